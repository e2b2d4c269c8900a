"""Stored chains: from the hash of a chain's end to its start, in Elias-Fano form.

Space: about 5.4 bits a chain, plus log2 of the range of the starts, less log2 of the number of tables.
Time: three dependent reads, and one false answer in 6 to 12 probes.

A *generation* is some tables of equally long chains. A chain's start chooses its table, so an entry holds
only the quotient of the start by the number of tables. Table and hash choose a *slot*. Slots are grouped in
buckets, one for each chain on average; an entry holds its slot's place in the bucket, and the sizes of the
buckets are written in unary, with a directory.
"""

from typing import NamedTuple

import numpy as np

from fninv._native.jit import Bytes, Ints, bare, inner, signed
from fninv._native.machine import (
    U,
    load_word,
    low_bits,
    mix,
    multiply_high,
    popcount,
    prefetch,
    trailing_zeros,
)
from fninv._native.packed import read_packed, write_packed
from fninv._native.threads import pieces

PADDING = 8
"""Bytes after the last generation, so that a read may take a whole word."""
FEWEST_PLACES = 6

_BLOCK_BITS = 7
_WINDOW = 56
_TASK = 1 << 18
_AHEAD = 16


class Header(NamedTuple):
    """All that is stored of a generation besides its bytes."""

    length: int
    tables: int
    chains: int
    base: int  # the least start
    quotients: int


class Generation(NamedTuple):
    """A header, and what follows from it."""

    length: int
    tables: int
    chains: int
    base: int
    salt: int
    width: int  # of an entry
    places: int  # slots in a bucket
    slots: int  # in a table
    buckets: int
    count_width: int  # of a line of the directory
    directory_at: int  # this and the next three are bytes
    unary_at: int
    entries_at: int
    stop: int


def laid_out(header: Header, salt: int = 0, at: int = 0) -> Generation:
    length, tables, chains, base, quotients = header
    width = (quotients * FEWEST_PLACES - 1).bit_length()
    places = (1 << width) // quotients
    slots = -(-chains * places // tables)
    buckets, count_width = -(-slots * tables // places), chains.bit_length()
    unary_at = at + (((buckets >> _BLOCK_BITS) + 1) * count_width + 7) // 8
    entries_at = unary_at + (buckets + chains + 7) // 8
    stop = entries_at + (chains * width + 7) // 8
    sizes = width, places, slots, buckets, count_width
    return Generation(length, tables, chains, base, salt, *sizes, at, unary_at, entries_at, stop)


@inner
def generation_in(line: Ints) -> Generation:
    a, b, c, d, e, f, g, h, i, j, k, m, n, o = line
    return Generation(a, b, c, d, e, f, g, h, i, j, k, m, n, o)


@inner
def _turn(generation: Generation, quotient: int) -> int:
    return signed(multiply_high(mix(U(quotient + generation.salt)), U(generation.tables)))


@inner
def table_of(generation: Generation, start: int) -> int:
    """The remainder, turned by a hash of the quotient so that no pattern in `f` lines up with it."""
    quotient = (start - generation.base) // generation.tables
    return (start - generation.base + _turn(generation, quotient)) % generation.tables


@inner
def start_of(generation: Generation, table: int, quotient: int) -> int:
    remainder = (table - _turn(generation, quotient)) % generation.tables
    return generation.base + quotient * generation.tables + remainder


@inner
def slot_of(generation: Generation, table: int, end: int) -> int:
    return table * generation.slots + signed(multiply_high(U(end), U(generation.slots)))


@inner
def read_entry(generation: Generation, data: Bytes, number: int) -> tuple[int, int]:
    """The quotient of the chain's start, and the place of its slot."""
    return divmod(read_packed(data[generation.entries_at :], generation.width, number), generation.places)


@inner
def _unary(generation: Generation, data: Bytes, bit: int) -> np.uint64:
    return load_word(data, generation.unary_at + (bit >> 3)) >> U(bit & 7)  # type: ignore[no-any-return]


@inner
def _ones_from(generation: Generation, data: Bytes, bit: int) -> int:
    ones, run = 0, _WINDOW
    while run == _WINDOW:
        run = trailing_zeros(~_unary(generation, data, bit + ones) | U(1 << _WINDOW))
        ones += run
    return ones


@inner
def find_buckets(generation: Generation, data: Bytes, buckets: Ints, starts: Ints, stops: Ints) -> None:
    """The entries in each bucket."""
    directory = data[generation.directory_at :]
    for i in range(len(buckets)):
        prefetch(directory, (buckets[i] >> _BLOCK_BITS) * generation.count_width >> 3)
    for i in range(len(buckets)):
        block = buckets[i] >> _BLOCK_BITS
        starts[i] = read_packed(directory, generation.count_width, block) + (block << _BLOCK_BITS)
        prefetch(data, generation.unary_at + (starts[i] >> 3))
        prefetch(data, generation.unary_at + (starts[i] >> 3) + 32)
    for i in range(len(buckets)):
        bit, skipped, window = starts[i], buckets[i] & ((1 << _BLOCK_BITS) - 1), _WINDOW
        while skipped:  # Passes that many zeros, in windows that shrink once one holds the last of them.
            zeros = popcount(~_unary(generation, data, bit) & low_bits(window))
            if zeros < skipped or window == 1:
                bit, skipped = bit + window, skipped - zeros
            else:
                window = (window + 1) >> 1
        starts[i] = bit - buckets[i]
        stops[i] = starts[i] + _ones_from(generation, data, bit)
        prefetch(data, generation.entries_at + (starts[i] * generation.width >> 3))


@bare
def _count(generation: Generation, starts: Ints, ends: Ints, counts: Ints) -> None:
    """Turns the ends into slots, and counts them in their buckets."""
    for i in range(len(starts)):
        ends[i] = slot_of(generation, table_of(generation, starts[i]), ends[i])
    for i in range(len(starts)):
        counts[ends[i] // generation.places + 1] += 1


@bare
def _fill(generation: Generation, starts: Ints, slots: Ints, free: Ints, data: Bytes) -> None:
    for i in range(len(starts)):
        prefetch(free, slots[min(i + 2 * _AHEAD, len(starts) - 1)] // generation.places)
        soon = free[slots[min(i + _AHEAD, len(starts) - 1)] // generation.places]
        prefetch(data, generation.entries_at + (soon * generation.width >> 3))
        bucket, place = divmod(slots[i], generation.places)
        number, quotient = free[bucket], (starts[i] - generation.base) // generation.tables
        free[bucket] += 1
        data[generation.unary_at + ((number + bucket) >> 3)] |= 1 << ((number + bucket) & 7)
        write_packed(
            data[generation.entries_at :], generation.width, number, quotient * generation.places + place
        )


@bare
def _write_directory(generation: Generation, firsts: Ints, data: Bytes) -> None:
    for block in range((generation.buckets >> _BLOCK_BITS) + 1):
        write_packed(data, generation.count_width, block, firsts[block << _BLOCK_BITS])


def pack_ends(generation: Generation, starts: Ints, ends: Ints) -> Bytes:
    """The bytes of a generation that is laid out from byte 0. Overwrites `ends`."""
    data, firsts = np.zeros(generation.stop + PADDING, np.uint8), np.zeros(generation.buckets + 1, np.int64)
    tasks = [slice(*piece) for piece in pieces(0, len(starts), _TASK)]
    for at in tasks:
        _count(generation, starts[at], ends[at], firsts)
    np.cumsum(firsts, out=firsts)
    _write_directory(generation, firsts, data)
    for at in tasks:
        _fill(generation, starts[at], ends[at], firsts, data)
    return data[: generation.stop]


@bare
def _unpack(generation: Generation, data: Bytes, first: int, bucket: int, starts: Ints) -> int:
    for number in range(first, first + len(starts)):
        while _unary(generation, data, number + bucket) & U(1) == 0:
            bucket += 1
        quotient, place = read_entry(generation, data, number)
        table = (bucket * generation.places + place) // generation.slots
        starts[number - first] = start_of(generation, table, quotient)
    return bucket


def stored_starts(generation: Generation, data: Bytes) -> Ints:
    starts, bucket = np.empty(generation.chains, np.int64), 0
    for first, stop in pieces(0, generation.chains, _TASK):
        bucket = _unpack(generation, data, first, bucket, starts[first:stop])
    return starts
