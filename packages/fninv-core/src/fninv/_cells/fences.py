"""Fences: where each cell of a sorted order begins.

Space: 6 bits a cell for the heads, plus 1 to 10 bytes: two or three where keys are evenly spread.
Time: a binary search among the heads, then two vector comparisons for each byte that is looked at.

A fence is the shortest bit string that parts the last mark `(key, x)` of one cell from the first of the
next. So `x` costs bits only where a tie straddles the fence, and `(key, 0)` always falls in the cell that
holds the key's first element. Of the 32 fences in a *block* the first, its *head*, is kept whole. The
others lose the prefix that they share with it, and are stored in byte planes: all first bytes, then all
second bytes, as far as the longest needs.

A layer's order is sorted within *slabs* of equally many cells. Blocks then restart with each slab, and
*stages* of cuts on other columns lead from an element to its slab. A plain order is a single slab.
"""

from typing import NamedTuple

import numpy as np

from fninv._evaluation.keys import MAX_KEY
from fninv._native.jit import Bytes, Ints, bare, inner, shared
from fninv._native.machine import (
    U,
    equal32,
    leading_zeros,
    less32,
    pair_at_most,
    popcount,
    prefetch,
    shifted_high,
    stack2,
)
from fninv._scan.search import search

BLOCK = 32
_MOST_PLANES = 16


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
    heads: Ints  # marks, in shape `(blocks, 2)`
    blocks: Ints  # for each block: first plane << 16 | length of the shared prefix << 8 | planes
    planes: Bytes


@inner
def _difference(size: int, key: int, x: int, other_key: int, other_x: int) -> int:
    """How many leading bits two marks share, with `x` written in just as many bits as `size` needs."""
    if key != other_key:
        return leading_zeros(U(key ^ other_key))  # type: ignore[no-any-return]
    return min(64 + leading_zeros(U(x ^ other_x)) - leading_zeros(U(size)), 127)  # type: ignore[no-any-return]


@inner
def _byte(size: int, key: int, x: int, bit: int) -> np.uint8:
    """The eight bits of a mark from `bit` on."""
    return np.uint8(shifted_high(U(key) ^ U(1 << 63), U(x) << U(leading_zeros(U(size))), bit) >> U(56))


@inner
def _within_block(fences: Fences, block: int, key: int, x: int) -> int:
    """How many of the block's fences, its head aside, are not after the mark. Padding may count too."""
    head_key, head_x, layout = fences.heads[U(block), 0], fences.heads[U(block), 1], fences.blocks[U(block)]
    prefix = (layout >> 8) & 255
    if _difference(fences.size, key, x, head_key, head_x) < prefix:
        return BLOCK - 1 if pair_at_most(head_key, head_x, key, x) else 0
    less, equal = U(0), U(0xFFFFFFFE)
    for plane in range(layout & 255):
        byte, at = _byte(fences.size, key, x, prefix + 8 * plane), ((layout >> 16) + plane) * BLOCK
        less |= equal & less32(fences.planes, at, byte)
        equal &= equal32(fences.planes, at, byte)
    return popcount(less | equal)  # type: ignore[no-any-return]


@shared
def cells_in_slabs(fences: Fences, keys: Ints, xs: Ints, cells: Ints) -> None:
    """Turns `cells[i]` from a slab into the cell of that slab in which the mark `(keys[i], xs[i])` falls."""
    slab_blocks = (fences.slab_cells + BLOCK - 1) // BLOCK
    last_cell = (fences.size - 1) // fences.cell_size
    blocks = stack2(1, len(cells))[0]
    for i in range(len(cells)):
        blocks[i] = cells[i] * slab_blocks
    search(fences.heads, slab_blocks, keys, xs, blocks)
    for i in range(len(cells)):
        at = (fences.blocks[U(blocks[i])] >> 16) * BLOCK
        prefetch(fences.planes, at)
        prefetch(fences.planes, at + 2 * BLOCK)
    for i in range(len(cells)):
        cell = (blocks[i] - cells[i] * slab_blocks) * BLOCK + _within_block(fences, blocks[i], keys[i], xs[i])
        cells[i] = min(cells[i] * fences.slab_cells + min(cell, fences.slab_cells - 1), last_cell)


@inner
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
        depth = (longest - prefix + 7) // 8 if count > 1 else 0
        for plane in range(depth):
            for i in range(BLOCK):
                byte = (
                    _byte(size, marks[0, i], marks[1, i], prefix + 8 * plane) if i < count else np.uint8(255)
                )
                planes[(used + plane) * BLOCK + i] = byte
        block = slab * slab_blocks + cell // BLOCK
        fences.heads[block, 0], fences.heads[block, 1] = marks[0, 0], marks[1, 0]
        fences.blocks[block] = used << 16 | prefix << 8 | depth
        used += depth
        at += count * cell_size
    return used


class FenceWriter:
    """Takes the sorted elements in waves, each a multiple of `multiple` but the last."""

    def __init__(self, size: int, cell_size: int, slab_size: int, column: int, slabs: Slabs) -> None:
        slab_cells = -(-min(slab_size, size) // cell_size)
        self._slab_blocks = -(-slab_cells // BLOCK)
        blocks = -(-size // slab_size) * self._slab_blocks
        heads = np.full((blocks, 2), MAX_KEY, np.int64)  # The padding of a short last slab is never reached.
        empty = np.empty(0, np.uint8)
        self._fences = Fences(
            size, cell_size, slab_cells, column, slabs, heads, np.zeros(blocks, np.int64), empty
        )
        self._planes, self._used, self._position, self._last = [empty], 0, 0, (0, 0)
        self.multiple = cell_size * (BLOCK if slab_size >= size or slab_cells % BLOCK == 0 else slab_cells)

    def add(self, keys: Ints, xs: Ints) -> None:
        first = self._blocks_before(self._position)
        stop = self._blocks_before(self._position + len(keys))
        planes = np.empty((stop - first) * _MOST_PLANES * BLOCK, np.uint8)
        used = _write_blocks(self._fences, self._position, self._last, keys, xs, planes)
        self._fences.blocks[first:stop] += self._used << 16
        self._planes.append(planes[: used * BLOCK].copy())
        self._used += used
        self._position += len(keys)
        self._last = int(keys[-1]), int(xs[-1])

    def _blocks_before(self, position: int) -> int:
        slab, cell = divmod(-(-position // self._fences.cell_size), self._fences.slab_cells)
        return slab * self._slab_blocks + -(-cell // BLOCK)

    def finish(self) -> Fences:
        return self._fences._replace(planes=np.concatenate(self._planes))
