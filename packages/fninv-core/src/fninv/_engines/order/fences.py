"""Fences: where each cell of a sorted order begins.

Space: 6 bits a cell for the heads, plus 2 to 10 bytes: two or three where keys are evenly spread.
Time: two pages of memory where the guide fits the keys; else a binary search among the heads comes first.

A fence is the shortest bit string that parts the last mark `(key, x)` of one cell from the first of the
next. So `x` costs bits only where a tie straddles the fence, and `(key, 0)` always falls in the cell that
holds the key's first element. Of the 32 fences in a *block* the first, its *head*, is kept whole. The
others lose the prefix that they share with it. Their next 16 bits, the *leads*, fill 64 bytes and
nearly always decide. The rest is stored in byte planes: all third bytes, then all fourth bytes, as far as
the longest needs.

The *lines* hold all that a step reads for a block, side by side, because a read from a new page of memory
costs several times one from the same page: the leads, a *bitmap* for the inverter, and a *record* for each
cell.

A layer's order is sorted within *slabs* of equally many cells. Blocks then restart with each slab, and
*stages* of cuts on other columns lead from an element to its slab. A plain order is a single slab.
"""

from typing import Any, NamedTuple

import numpy as np

from fninv._engines.order.guide import Guide, guess, on_scale
from fninv._engines.scan.search import narrow, search
from fninv._native.jit import Bytes, Ints, Matrix, inner, shared, signed
from fninv._native.machine import (
    U,
    at_most32,
    equal32,
    leading_zeros,
    less32,
    load_word,
    low_bits,
    pair_at_most,
    popcount,
    prefetch,
    shifted_high,
    stack2,
)
from fninv._native.pinned import unpin

BLOCK = 32
LEAD_BYTES = 2 * BLOCK
MOST_PLANES = 14


class Stages(NamedTuple):
    """The way from an element to its slab."""

    stages: Matrix  # a line `(column, fan-out, first cut)` for each coordinate that is cut
    cuts: Matrix  # marks, in shape `(n, 2)`: each slab of one stage has `fan-out` in the next


ONE_SLAB = Stages(np.empty((0, 3), np.int64), np.empty((0, 2), np.int64))


class Grain(NamedTuple):
    """How an order is cut, and the bytes that its lines keep free."""

    cell_size: int
    bins: int = 1  # in a cell
    record: int = 0  # for each cell
    bitmap: int = 0  # for each block


class Fences(NamedTuple):
    size: int  # elements
    cell_size: int
    slab_cells: int
    column: int  # the column that is sorted
    slabs: Stages
    guide: Guide
    heads: Matrix  # marks, in shape `(blocks, 2)`
    record: int
    lines: Bytes  # in place of a head's lead, the length of the shared prefix
    blocks: Ints  # for each block: first plane << 8 | planes
    planes: Bytes
    bins: int = 1
    bitmap: int = 0


@inner
def record_at(fences: Fences, cell: int) -> int:
    """Where in `lines` a cell's record starts."""
    return cell * fences.record + ((cell >> 5) + 1) * (LEAD_BYTES + fences.bitmap)


@inner
def leads_at(fences: Fences, cells: int, block: int) -> int:
    """Slabs can make more blocks than all the `cells` would fill. Those have only their leads."""
    full = min(block * BLOCK, cells) * fences.record + min(block, cells + BLOCK - 1 >> 5) * fences.bitmap
    return block * LEAD_BYTES + full


@inner
def cell_count(fences: Fences) -> int:
    return signed(U(fences.size + fences.cell_size - 1) // U(fences.cell_size))


@inner
def shared_bits(size: int, key: int, x: int, other_key: int, other_x: int) -> int:
    """How many leading bits two marks share, with `x` written in just as many bits as `size` needs."""
    if key != other_key:
        return leading_zeros(U(key ^ other_key))  # type: ignore[no-any-return]
    return min(64 + leading_zeros(U(x ^ other_x)) - leading_zeros(U(size)), 127)


@inner
def bits_from(size: int, key: int, x: int, bit: Any) -> np.uint64:
    """The 64 bits of a mark from `bit` on."""
    return U(shifted_high(U(key) ^ U(1 << 63), U(x) << U(leading_zeros(U(size))), bit))


@inner
def _within_block(fences: Fences, block: int, at: int, key: int, x: int) -> int:
    """How many of the block's fences, its head aside, are not after the mark. Padding may count too."""
    head_key, head_x = fences.heads[U(block), 0], fences.heads[U(block), 1]
    prefix, layout = signed(fences.lines[U(at)]), fences.blocks[U(block)]
    if shared_bits(fences.size, key, x, head_key, head_x) < prefix:
        return BLOCK - 1 if pair_at_most(head_key, head_x, key, x) else 0
    lead = np.uint16(bits_from(fences.size, key, x, prefix) >> U(48))
    less, equal = less32(fences.lines, at, lead), equal32(fences.lines, at, lead)
    for plane in range(layout & 255):
        byte = np.uint8(bits_from(fences.size, key, x, prefix + 16 + 8 * plane) >> U(56))
        at = ((layout >> 8) + plane) * BLOCK
        less |= equal & less32(fences.planes, at, byte)
        equal &= equal32(fences.planes, at, byte)
    return popcount((less | equal) >> U(1))  # type: ignore[no-any-return]


@shared
def find_cells(address: int, keys: Ints, xs: Ints, cells: Ints, numbers: Ints) -> None:
    """Turns `cells[i]` from a slab into the cell of that slab in which the mark `(keys[i], xs[i])` falls.

    `numbers[i]` becomes the number of its fence, which counts 32 for each block. Each loop prefetches for the
    next, and the last for whoever reads the records.
    """
    fences = unpin(Fences, address)
    size, heads, lines, slab_cells = fences.size, fences.heads, fences.lines, fences.slab_cells
    slab_blocks, all_cells = slab_cells + BLOCK - 1 >> 5, cell_count(fences)
    count, span, doubts = len(cells), fences.guide.span, 0
    state = stack2(5, count)
    blocks, starts, firsts, places, doubtful = state[0], state[1], state[2], state[3], state[4]
    for i in range(count):
        places[i] = on_scale(fences.guide, keys[i])
    for i in range(count):
        blocks[i] = cells[i] * slab_blocks + guess(fences.guide, slab_blocks, places[i])
        prefetch(heads, 2 * blocks[i] + (span & ~1))
    span = narrow(heads, span, 2, keys, xs, blocks)
    for i in range(count):
        at = blocks[i] + span - 1
        block = blocks[i] + (pair_at_most(heads[U(at), 0], heads[U(at), 1], keys[i], xs[i]) & (span > 1))
        start = leads_at(fences, all_cells, block)
        prefetch(lines, start)
        prefetch(lines, start + LEAD_BYTES - 1)
        blocks[i], starts[i] = block, start
    for i in range(count):
        firsts[i] = blocks[i] * BLOCK - cells[i] * (slab_blocks * BLOCK - slab_cells)
        cells[i] = min((cells[i] + 1) * slab_cells, all_cells) - 1
    for i in range(count):
        block, key, x, start = blocks[i], keys[i], xs[i], starts[i]
        prefix = signed(lines[U(start)])
        lead = np.uint16(bits_from(size, key, x, prefix) >> U(48))
        place = popcount(at_most32(lines, start, lead) >> U(1))
        record = record_at(fences, firsts[i] + place)
        prefetch(lines, record)
        prefetch(lines, record + fences.record - 1)
        strays = shared_bits(size, key, x, heads[U(block), 0], heads[U(block), 1]) < prefix
        places[i], doubtful[U(doubts)] = place, i
        doubts += strays | (np.uint16(load_word(lines, start + 2 * place)) == lead)
    for j in range(doubts):
        prefetch(fences.planes, (fences.blocks[U(blocks[U(doubtful[j])])] >> 8) * BLOCK)
    for j in range(doubts):
        asker = U(doubtful[j])
        places[asker] = _within_block(fences, blocks[asker], starts[asker], keys[asker], xs[asker])
    for i in range(count):
        cells[i] = min(firsts[i] + places[i], cells[i])
        numbers[i] = max(blocks[i] * BLOCK + cells[i] - firsts[i], 0)


@inner
def find_slabs(fences: Fences, columns: Ints, xs: Ints, slabs: Ints) -> None:
    """The slabs of the elements `xs`, from their columns as `evaluate` lays them out."""
    count, (stages, cuts) = len(xs), fences.slabs
    for i in range(count):
        slabs[i] = 0
    for stage in range(len(stages)):
        column, fan_out, first = stages[stage, 0], stages[stage, 1], stages[stage, 2]
        for i in range(count):
            slabs[i] *= fan_out
        search(cuts[first:], fan_out, columns[column * count :], xs, slabs)


@inner
def fence_mark(fences: Fences, cells: int, number: int) -> tuple[int, int]:
    """A fence, put together again from its head, its lead and its planes."""
    block, place, spare = min(number >> 5, len(fences.heads) - 1), number & 31, leading_zeros(U(fences.size))
    key, x = fences.heads[U(block), 0], fences.heads[U(block), 1]
    if place == 0:
        return key, x
    at, layout = leads_at(fences, cells, block), fences.blocks[U(block)]
    prefix = signed(fences.lines[U(at)]) & 127
    high, low = load_word(fences.lines, at + 2 * place) << U(48), U(0)
    for plane in range(min(layout & 255, MOST_PLANES)):
        byte = U(fences.planes[U(((layout >> 8) + plane) * BLOCK + place)])
        high |= byte << U(40 - 8 * plane) if plane < 6 else U(0)
        low |= U(0) if plane < 6 else byte << U(104 - 8 * plane)
    if prefix < 64:
        top = (U(key) ^ U(1 << 63)) & ~low_bits(64 - prefix) | high >> U(prefix)
        return signed(top ^ U(1 << 63)), signed(shifted_high(high, low, 64 - prefix) >> U(spare))
    return key, signed((U(x) << U(spare) & ~low_bits(128 - prefix) | high >> U(prefix - 64)) >> U(spare))
