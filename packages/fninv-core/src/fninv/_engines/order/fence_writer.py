"""Writing the fences of an order, as its sorted elements go by."""

import numpy as np

from fninv._elements.keys import MAX_KEY
from fninv._elements.marks import Elements, Mark
from fninv._engines.order.fences import (
    BLOCK,
    LEAD_BYTES,
    MOST_PLANES,
    Fences,
    Grain,
    Stages,
    bits_from,
    cell_count,
    leads_at,
    shared_bits,
)
from fninv._engines.order.guide import fit_guide, no_guide
from fninv._native.jit import Ints, bare, inner
from fninv._native.machine import U, leading_zeros, stack2
from fninv._native.packed import aligned_zeros
from fninv._native.pinned import Pinned, unpin

BLOCK_BYTES = 25 + LEAD_BYTES + BLOCK
"""As a rule: a head, its share of the guide, the leads and one plane."""


@inner
def _fence(size: int, last_key: int, last_x: int, key: int, x: int) -> tuple[int, int, int]:
    """The shortest mark after one cell's last that is not after the next one's first, and its bit length."""
    length = shared_bits(size, key, x, last_key, last_x) + 1
    if length <= 64:
        return key >> (64 - length) << (64 - length), 0, length
    dropped = 128 - leading_zeros(U(size)) - length
    return key, x >> dropped << dropped, length


@bare
def _write_blocks(address: int, position: int, used: int, last: Mark, keys: Ints, xs: Ints) -> int:
    """Writes the blocks from `position` on, after the element `last`, and returns the planes `used` then."""
    fences = unpin(Fences, address)
    size, cell_size, slab_cells = fences.size, fences.cell_size, fences.slab_cells
    slab_blocks = (slab_cells + BLOCK - 1) // BLOCK
    marks, at = stack2(2, BLOCK), 0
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
        prefix = shared_bits(size, marks[0, 0], marks[1, 0], marks[0, count - 1], marks[1, count - 1])
        depth = max(longest - prefix - 9, 0) // 8
        block = slab * slab_blocks + cell // BLOCK
        leads = fences.lines[leads_at(fences, cell_count(fences), block) :]
        for i in range(BLOCK):
            lead = bits_from(size, marks[0, i], marks[1, i], prefix) >> U(48) if i < count else U(0xFFFF)
            leads[2 * i], leads[2 * i + 1] = lead & U(255), lead >> U(8)
            for plane in range(depth):
                byte = bits_from(size, marks[0, i], marks[1, i], prefix + 16 + 8 * plane) >> U(56)
                fences.planes[(used + plane) * BLOCK + i] = byte if i < count else U(255)
        fences.heads[block, 0], fences.heads[block, 1] = marks[0, 0], marks[1, 0]
        leads[0], fences.blocks[block] = prefix, used << 8 | depth
        used += depth
        at += count * cell_size
    return used


def usual_bytes(size: int, grain: Grain) -> int:
    """The size of the fences and their lines, where keys are evenly spread."""
    cells = -(-size // grain.cell_size)
    return -(-cells // BLOCK) * (BLOCK_BYTES + grain.bitmap) + cells * grain.record + 24


def blank_fences(size: int, grain: Grain, slab_size: int, column: int, slabs: Stages) -> Fences:
    cell_size, bins, record, bitmap = grain
    cells, slab_cells = -(-size // cell_size), -(-min(slab_size, size) // cell_size)
    slab_blocks = -(-slab_cells // BLOCK)
    count = -(-size // slab_size) * slab_blocks
    heads = np.full((count, 2), MAX_KEY, np.int64)  # The padding of a short last slab is never reached.
    lines = aligned_zeros(LEAD_BYTES * count + -(-cells // BLOCK) * bitmap + cells * record + 8)
    arrays = heads, record, lines, np.zeros(count, np.int64), np.empty(0, np.uint8)
    return Fences(size, cell_size, slab_cells, column, slabs, no_guide(slab_blocks), *arrays, bins, bitmap)


class FenceWriter:
    """Takes the sorted elements in waves, each a multiple of `multiple` but the last."""

    def __init__(self, blank: Fences) -> None:
        self.fences, self.position = Pinned(blank), 0
        self._used, self._last = 0, (0, 0)
        whole_blocks = len(blank.heads) == blank.guide.span or blank.slab_cells % BLOCK == 0
        self.multiple = blank.cell_size * (BLOCK if whole_blocks else blank.slab_cells)

    def add(self, wave: Elements) -> None:
        fences = self.fences.structure
        cells = -(-len(wave) // fences.cell_size)
        room = (self._used + (cells // BLOCK + cells // fences.slab_cells + 2) * MOST_PLANES) * BLOCK
        if room > len(fences.planes):
            planes = np.empty(2 * room, np.uint8)
            planes[: self._used * BLOCK] = fences.planes[: self._used * BLOCK]
            self.fences = Pinned(fences._replace(planes=planes))
        self._used = _write_blocks(
            self.fences.address, self.position, self._used, self._last, wave.keys, wave.xs
        )
        self.position, self._last = self.position + len(wave), wave.before(-1)

    def finish(self) -> Fences:
        fences = self.fences.structure
        guide = fit_guide(fences.heads[:, 0]) if len(fences.heads) == fences.guide.span else fences.guide
        return fences._replace(planes=fences.planes[: self._used * BLOCK].copy(), guide=guide)
