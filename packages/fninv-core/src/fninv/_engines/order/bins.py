"""Bins: a cell cut by interpolation between its two fences, so that a query lists a few members and not all.

Space: the sizes of the bins. That is 96 bits a cell in unary for cycles, and a Rice code for chains, whose
cells are large: about 5 bits a bin.
Time: one division from a mark to its bin, and one pass over the sizes from a bin to its positions.

A mark's bin never falls as the mark rises, so each bin owns a run of positions. The last byte of a record is
its *mode*. Where that is even the cell is one bin: its members are too unevenly spread, or no fence follows
it. The idea is that of *Learned Monotone Minimal Perfect Hashing* (Ferragina, Lehmann, Sanders and
Vinciguerra, 2023). All arithmetic is on integers, so that a stored index means the same on every machine.
"""

import math

import numpy as np

from fninv._engines.order.fences import Fences, bits_from, fence_mark, leads_at, record_at
from fninv._native.jit import Bytes, Ints, inner, signed
from fninv._native.machine import U, leading_zeros, load_word, low_bits, popcount, trailing_zeros

BINNED, TIES = 1, 2
"""Bits of a mode. Without ties, `x` counts as 0, so that a key alone leads to its member."""
BY_LEADS, BY_FENCES, BY_TWO_KEYS = 0, 4, 8
"""The scale of a mode: the leads, which are at hand; the whole fences; or those with the gap between their
two keys closed up, for a cell that straddles two long ties."""

_EACH_BYTE = U(0x0101010101010101)
_NTH_BIT = np.array(
    [[*(i for i in range(8) if byte >> i & 1), *[8] * 8][:8] for byte in range(256)], np.uint8
)


@inner
def mode_of(fences: Fences, cell: int) -> int:
    if fences.record == 0:
        return 0
    return signed(fences.lines[U(record_at(fences, cell) + fences.record - 1)])


@inner
def is_binned(fences: Fences, mode: int) -> bool:
    return mode & BINNED != 0 and fences.bins > 1


@inner
def _by_leads(fences: Fences, cells: int, number: int, key: int, x: int) -> tuple[int, int]:
    """How far the mark lies into its cell, and the width of the cell, in 256ths of a lead."""
    block, place, heads = number >> 5, number & 31, fences.heads
    at = leads_at(fences, cells, block)
    prefix, leads = signed(fences.lines[U(at)]) & 127, signed(load_word(fences.lines, at + 2 * place))
    lo, hi = leads & 0xFFFF, leads >> 16 & 0xFFFF
    if place + 1 & 31 < 2:  # One of the two fences is a head.
        head = U(min(block + (place > 0), len(heads) - 1))
        lead = signed(bits_from(fences.size, heads[head, 0], heads[head, 1], prefix) >> U(48))
        lo, hi = (lo, lead) if place else (lead, hi)
    return signed(bits_from(fences.size, key, x, prefix) >> U(40)) - (lo << 8) - 128, hi - lo << 8


@inner
def by_fences(
    size: int, lo: tuple[int, int], hi: tuple[int, int], mode: int, key: int, x: int
) -> tuple[int, int]:
    """Likewise, with `size` steps from one key to the next. Where keys are far apart, `x` does not count."""
    keys, past = U(hi[0]) - U(lo[0]), U(key) - U(lo[0])
    if mode & BY_TWO_KEYS:
        if U(0) < past < keys:
            x = 0
        keys, past = min(keys, U(1)), min(past, U(1))
    if keys >> U(24):
        lost = U(40 - leading_zeros(keys))
        return signed(past >> lost), signed(keys >> lost) + 1
    return signed(past) * size + x - lo[1], signed(keys) * size + hi[1] - lo[1]


@inner
def bin_at(bins: int, offset: int, width: int) -> int:
    width = max(width, 1)
    return min(signed(U(min(max(offset, 0), width - 1) * bins) // U(width)), bins - 1)


@inner
def place_in_cell(fences: Fences, cells: int, number: int, mode: int, key: int, x: int) -> tuple[int, int]:
    """For `bin_at`, in the binned cell that follows the fence `number`, of so many `cells` in all."""
    x = x if mode & TIES else 0
    if mode & (BY_FENCES | BY_TWO_KEYS):
        lo, hi = fence_mark(fences, cells, number), fence_mark(fences, cells, number + 1)
        return by_fences(fences.size, lo, hi, mode, key, x)
    return _by_leads(fences, cells, number, key, x)


@inner
def bin_of(fences: Fences, cells: int, number: int, mode: int, key: int, x: int) -> int:
    offset, width = place_in_cell(fences, cells, number, mode, key, x)
    return bin_at(fences.bins, offset, width)


@inner
def _rice(cell_size: int, bins: int) -> tuple[int, int]:
    """The mean size, from which large bins are coded as differences; and how many low bits those have."""
    mean = cell_size // bins
    return (mean, 64 - leading_zeros(U(mean)) >> 1) if mean >= 8 else (0, 0)


def record_bytes(cell_size: int, bins: int) -> int:
    """For large bins. Where members lie at random, one cell in some ten thousand needs more."""
    mean = cell_size // bins
    low = mean.bit_length() // 2
    deviation = math.sqrt(mean) / 2**low
    return math.ceil((bins * (low + 0.55 + 1.55 * deviation) + 4.5 * deviation * math.sqrt(bins)) / 8) + 1  # type: ignore[no-any-return]


@inner
def write_sizes(fences: Fences, record: Bytes, room: int, sizes: Ints) -> bool:
    """Codes the sizes into the first `room` bytes, which are zero, and tells whether they fit."""
    (mean, low), bit = _rice(fences.cell_size, fences.bins), 0
    for size in sizes:
        number = (size - mean << 1) ^ (size - mean >> 63) if mean else size
        ones = number >> low
        if ones + 1 + low > 56 or bit + ones + 1 + low > 8 * room:
            return False
        code = (low_bits(ones) | (U(number) & low_bits(low)) << U(ones + 1)) << U(bit & 7)
        for byte in range(bit >> 3, bit + ones + low + 8 >> 3):
            record[U(byte)] |= np.uint8(code >> U(8 * (byte - (bit >> 3))))
        bit += ones + 1 + low
    return True


@inner
def read_bin(fences: Fences, cell: int, wanted: int, position: int) -> tuple[int, int, int]:
    """The bin `wanted`, or the one that holds `position` if that comes first: its number, start and stop."""
    start = stop = cell * fences.cell_size
    end = min(start + fences.cell_size, fences.size)
    if not is_binned(fences, mode_of(fences, cell)):
        return 0, start, end
    mean, low = _rice(fences.cell_size, fences.bins)
    record = fences.lines[record_at(fences, cell) :]
    bit = 0
    for own in range(fences.bins):
        word = load_word(record, min(bit >> 3, fences.record)) >> U(bit & 7)
        ones = trailing_zeros(~word | U(1 << 56))
        number = ones << low | signed(word >> U(ones + 1) & low_bits(low))
        size = mean + (number >> 1 ^ -(number & 1)) if mean else number
        start, stop, bit = stop, min(stop + max(size, 0), end), bit + ones + 1 + low
        if own == wanted or stop > position:
            return own, start, stop
    return fences.bins - 1, start, end


@inner
def unary_bin(lines: Bytes, at: int, wanted: int) -> tuple[int, int]:
    """A small bin's start in its cell, and its size. The steps of a walk cannot afford `read_bin`."""
    first, second = ~load_word(lines, at), ~load_word(lines, at + 8)
    early = wanted <= popcount(first)
    zeros = first if early else second
    skipped = U(max(wanted - 1 - (0 if early else popcount(first)), 0))
    sums = zeros - (zeros >> U(1) & U(0x55) * _EACH_BYTE)
    sums = (sums & U(0x33) * _EACH_BYTE) + (sums >> U(2) & U(0x33) * _EACH_BYTE)
    sums = (sums + (sums >> U(4)) & U(0x0F) * _EACH_BYTE) * _EACH_BYTE  # the zeros up to each byte's end
    byte = U(popcount((skipped | U(0x80)) * _EACH_BYTE - sums & U(0x80) * _EACH_BYTE) & 7) << U(3)
    within = _NTH_BIT[zeros >> byte & U(255), skipped - (sums << U(8) >> byte) & U(7)]
    bit = ((0 if early else 64) + signed(byte) + signed(within) + 1) * (wanted > 0)
    return bit - wanted, trailing_zeros(~(load_word(lines, at + (bit >> 3)) >> U(bit & 7)))
