"""Fences: where each cell of a sorted order begins.

Space: 6 bits a cell for the heads, plus 2 to 10 bytes: two or three where keys are evenly spread.
Time: two pages of memory where the guide fits the keys; else a binary search among the heads comes first.

A fence is the shortest bit string that parts the last mark `(key, x)` of one cell from the first of the
next. So `x` costs bits only where a tie straddles the fence, and `(key, 0)` always falls in the cell that
holds the key's first element. Of the 32 fences in a *block* the first, its *head*, is kept whole. The
others lose the prefix that they share with it. Their next 16 bits, the *leads*, fill 64 bytes and
nearly always decide. The rest is stored in byte planes: all third bytes, then all fourth bytes, as far as
the longest needs.

An inverter may keep a *record* of some bytes for each cell. A block's records follow its leads, because a
read from a new page of memory costs several times one from the same page.

A layer's order is sorted within *slabs* of equally many cells. Blocks then restart with each slab, and
*stages* of cuts on other columns lead from an element to its slab. A plain order is a single slab.
"""

from typing import Any, NamedTuple

import numpy as np

from fninv._cells.guide import Guide, fit_guide, guess, no_guide, on_scale
from fninv._elements.keys import MAX_KEY
from fninv._native.jit import Bytes, Ints, bare, inner, shared
from fninv._native.machine import (
    U,
    at_most32,
    equal32,
    leading_zeros,
    less32,
    load_word,
    pair_at_most,
    popcount,
    prefetch,
    shifted_high,
    stack2,
)
from fninv._native.packed import aligned_zeros
from fninv._scan.search import narrow, search

BLOCK = 32
_LEAD_BYTES = 2 * BLOCK
_MOST_PLANES = 14


class Slabs(NamedTuple):
    """The way from an element to its slab."""

    stages: Ints  # a line `(column, fan-out, first cut)` for each coordinate that is cut
    cuts: Ints  # marks, in shape `(n, 2)`: each slab of one stage has `fan-out` in the next


ONE_SLAB = Slabs(np.empty((0, 3), np.int64), np.empty((0, 2), np.int64))


class Fences(NamedTuple):
    size: int  # elements
    cell_size: int
    slab_cells: int
    column: int  # the column that is sorted
    slabs: Slabs
    guide: Guide
    heads: Ints  # marks, in shape `(blocks, 2)`
    record: int  # bytes for each cell
    lines: Bytes  # leads and records; in place of a head's lead, the length of the shared prefix
    blocks: Ints  # for each block: first plane << 8 | planes
    planes: Bytes


@inner
def record_at(record: int, cell: int) -> int:
    """Where in `lines` a cell's record of so many bytes starts."""
    return cell * record + ((cell >> 5) + 1) * _LEAD_BYTES


@inner
def _leads_at(record: int, last_cell: int, block: int) -> int:
    """Slabs can make more blocks than there are records to go with them."""
    return block * _LEAD_BYTES + min(block * BLOCK, last_cell + 1) * record


@inner
def _difference(size: int, key: int, x: int, other_key: int, other_x: int) -> int:
    """How many leading bits two marks share, with `x` written in just as many bits as `size` needs."""
    if key != other_key:
        return leading_zeros(U(key ^ other_key))  # type: ignore[no-any-return]
    return min(64 + leading_zeros(U(x ^ other_x)) - leading_zeros(U(size)), 127)


@inner
def _bits(size: int, key: int, x: int, bit: Any) -> np.uint64:
    """The 64 bits of a mark from `bit` on."""
    return U(shifted_high(U(key) ^ U(1 << 63), U(x) << U(leading_zeros(U(size))), bit))


@inner
def _within_block(fences: Fences, block: int, at: int, key: int, x: int) -> int:
    """How many of the block's fences, its head aside, are not after the mark. Padding may count too."""
    head_key, head_x = fences.heads[U(block), 0], fences.heads[U(block), 1]
    prefix, layout = np.int64(fences.lines[U(at)]), fences.blocks[U(block)]
    if _difference(fences.size, key, x, head_key, head_x) < prefix:
        return BLOCK - 1 if pair_at_most(head_key, head_x, key, x) else 0
    lead = np.uint16(_bits(fences.size, key, x, prefix) >> U(48))
    less, equal = less32(fences.lines, at, lead), equal32(fences.lines, at, lead)
    for plane in range(layout & 255):
        byte = np.uint8(_bits(fences.size, key, x, prefix + 16 + 8 * plane) >> U(56))
        at = ((layout >> 8) + plane) * BLOCK
        less |= equal & less32(fences.planes, at, byte)
        equal &= equal32(fences.planes, at, byte)
    return popcount((less | equal) >> U(1))  # type: ignore[no-any-return]


@shared
def cells_in_slabs(fences: Fences, keys: Ints, xs: Ints, cells: Ints) -> None:
    """Turns `cells[i]` from a slab into the cell of that slab in which the mark `(keys[i], xs[i])` falls.

    Each loop prefetches for the next, and the last for whoever reads the records.
    """
    size, heads, lines, slab_cells = fences.size, fences.heads, fences.lines, fences.slab_cells
    slab_blocks, last_cell = (slab_cells + BLOCK - 1) // BLOCK, (size - 1) // fences.cell_size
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
        start = _leads_at(fences.record, last_cell, block)
        prefetch(lines, start)
        prefetch(lines, start + _LEAD_BYTES - 1)
        blocks[i], starts[i] = block, start
    for i in range(count):
        firsts[i] = blocks[i] * BLOCK - cells[i] * (slab_blocks * BLOCK - slab_cells)
        cells[i] = min((cells[i] + 1) * slab_cells - 1, last_cell)
    for i in range(count):
        block, key, x, start = blocks[i], keys[i], xs[i], starts[i]
        prefix = np.int64(lines[U(start)])
        lead = np.uint16(_bits(size, key, x, prefix) >> U(48))
        place = popcount(at_most32(lines, start, lead) >> U(1))
        record = record_at(fences.record, firsts[i] + place)
        prefetch(lines, record)
        prefetch(lines, record + fences.record - 1)
        strays = _difference(size, key, x, heads[U(block), 0], heads[U(block), 1]) < prefix
        places[i], doubtful[U(doubts)] = place, i
        doubts += strays | (np.uint16(load_word(lines, start + 2 * place)) == lead)
    for j in range(doubts):
        prefetch(fences.planes, (fences.blocks[U(blocks[U(doubtful[j])])] >> 8) * BLOCK)
    for j in range(doubts):
        asker = U(doubtful[j])
        places[asker] = _within_block(fences, blocks[asker], starts[asker], keys[asker], xs[asker])
    for i in range(count):
        cells[i] = min(firsts[i] + places[i], cells[i])


@shared
def locate(fences: Fences, columns: Ints, xs: Ints, cells: Ints) -> None:
    """The cells of the elements `xs`, from their columns as `evaluate` lays them out."""
    count, stages = len(xs), fences.slabs.stages
    for i in range(count):
        cells[i] = 0
    for stage in range(len(stages)):
        column, fan_out, first = stages[stage, 0], stages[stage, 1], stages[stage, 2]
        for i in range(count):
            cells[i] *= fan_out
        search(fences.slabs.cuts[first:], fan_out, columns[column * count :], xs, cells[:count])
    cells_in_slabs(fences, columns[fences.column * count :], xs, cells[:count])


@bare
def cells_of_marks(fences: Fences, slabs: Ints, keys: Ints, xs: Ints, cells: Ints) -> None:
    for at in range(0, len(cells), 256):
        batch = cells[at : at + 256]
        for i in range(len(batch)):
            batch[i] = slabs[at + i]
        cells_in_slabs(fences, keys[at:], xs[at:], batch)


@inner
def _fence(size: int, last_key: int, last_x: int, key: int, x: int) -> tuple[int, int, int]:
    """The shortest mark after one cell's last that is not after the next one's first, and its bit length."""
    length = _difference(size, key, x, last_key, last_x) + 1
    if length <= 64:
        return key >> (64 - length) << (64 - length), 0, length
    dropped = 128 - leading_zeros(U(size)) - length
    return key, x >> dropped << dropped, length


@bare
def _write_blocks(
    fences: Fences, position: int, last: tuple[int, int], keys: Ints, xs: Ints, planes: Bytes
) -> int:
    """Writes the blocks from `position` on, after the element `last`, and returns how many planes they took.

    Planes are numbered from this call's first.
    """
    size, cell_size, slab_cells = fences.size, fences.cell_size, fences.slab_cells
    slab_blocks = (slab_cells + BLOCK - 1) // BLOCK
    marks, used, at = stack2(2, BLOCK), 0, 0
    while at < len(keys):
        slab, cell = divmod((position + at) // cell_size, slab_cells)
        count = min(BLOCK, slab_cells - cell, (len(keys) - at + cell_size - 1) // cell_size)
        longest = 0
        marks[0, 0], marks[1, 0] = keys[at], 0
        for i in range(0 if cell else 1, count):
            first = at + i * cell_size
            last_key, last_x = (keys[first - 1], xs[first - 1]) if first else last
            marks[0, i], marks[1, i], length = _fence(size, last_key, last_x, keys[first], xs[first])
            longest = max(longest, length if i else 0)
        prefix = _difference(size, marks[0, 0], marks[1, 0], marks[0, count - 1], marks[1, count - 1])
        depth = max(longest - prefix - 9, 0) // 8
        block = slab * slab_blocks + cell // BLOCK
        leads = fences.lines[_leads_at(fences.record, (size - 1) // cell_size, block) :]
        for i in range(BLOCK):
            lead = _bits(size, marks[0, i], marks[1, i], prefix) >> U(48) if i < count else U(0xFFFF)
            leads[2 * i], leads[2 * i + 1] = lead & U(255), lead >> U(8)
            for plane in range(depth):
                byte = _bits(size, marks[0, i], marks[1, i], prefix + 16 + 8 * plane) >> U(56)
                planes[(used + plane) * BLOCK + i] = byte if i < count else U(255)
        fences.heads[block, 0], fences.heads[block, 1] = marks[0, 0], marks[1, 0]
        leads[0], fences.blocks[block] = prefix, used << 8 | depth
        used += depth
        at += count * cell_size
    return used


def usual_bytes(cells: int) -> int:
    """The size of the fences where keys are evenly spread."""
    return -(-cells // BLOCK) * (25 + _LEAD_BYTES + BLOCK) + 24


class FenceWriter:
    """Takes the sorted elements in waves, each a multiple of `multiple` but the last."""

    def __init__(
        self, size: int, cell_size: int, slab_size: int, column: int, slabs: Slabs, record: int = 0
    ) -> None:
        slab_cells = -(-min(slab_size, size) // cell_size)
        self._slab_blocks = -(-slab_cells // BLOCK)
        blocks = -(-size // slab_size) * self._slab_blocks
        heads = np.full((blocks, 2), MAX_KEY, np.int64)  # The padding of a short last slab is never reached.
        self.lines = aligned_zeros(_LEAD_BYTES * blocks + -(-size // cell_size) * record + 8)
        layouts = np.zeros(blocks, np.int64)
        guide, empty = no_guide(self._slab_blocks), np.empty(0, np.uint8)
        self.fences = Fences(
            size, cell_size, slab_cells, column, slabs, guide, heads, record, self.lines, layouts, empty
        )
        self._planes, self._used, self._position, self._last = [empty], 0, 0, (0, 0)
        self.multiple = cell_size * (BLOCK if slab_size >= size or slab_cells % BLOCK == 0 else slab_cells)

    def add(self, keys: Ints, xs: Ints) -> None:
        first = self._blocks_before(self._position)
        stop = self._blocks_before(self._position + len(keys))
        planes = np.empty((stop - first) * _MOST_PLANES * BLOCK, np.uint8)
        used = _write_blocks(self.fences, self._position, self._last, keys, xs, planes)
        self.fences.blocks[first:stop] += self._used << 8
        self._planes.append(planes[: used * BLOCK].copy())
        self._used += used
        self._position += len(keys)
        self._last = int(keys[-1]), int(xs[-1])

    def _blocks_before(self, position: int) -> int:
        slab, cell = divmod(-(-position // self.fences.cell_size), self.fences.slab_cells)
        return slab * self._slab_blocks + -(-cell // BLOCK)

    def finish(self) -> Fences:
        fences = self.fences._replace(planes=np.concatenate(self._planes))
        one_slab = len(fences.heads) == self._slab_blocks
        return fences._replace(guide=fit_guide(fences.heads[:, 0])) if one_slab else fences
