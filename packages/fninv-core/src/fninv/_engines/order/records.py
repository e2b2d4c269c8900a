"""Writing the record of each cell: the scale that spreads its members best, its bins' sizes, and a hash.

For cycles a record is 19 bytes: 12 of sizes and 7 of seeds, which end in the mode; or else pilots.
For chains it is the sizes and the mode.
"""

import numpy as np

from fninv._engines.order.bins import (
    BINNED,
    BY_FENCES,
    BY_LEADS,
    BY_TWO_KEYS,
    TIES,
    bin_at,
    bin_of,
    by_fences,
    write_sizes,
)
from fninv._engines.order.fences import (
    BLOCK,
    Fences,
    cell_count,
    fence_mark,
    leads_at,
    record_at,
    shared_bits,
)
from fninv._engines.order.pilots import CELL, fingerprint, write_pilots
from fninv._engines.order.seeds import LARGEST_BIN, find_seeds
from fninv._native.jit import Bytes, Ints, bare, inner, shared
from fninv._native.machine import U, stack, stack2
from fninv._native.pinned import unpin

SMALL_BINS, SEEDS_AT = 32, 11  # The first byte of the word of seeds is the last of the sizes.
_FEWEST_FILLED = 21  # bins; with fewer, the seeds cannot suffice


@inner
def member_hash(mode: int, print_of_key: np.uint64, x: int) -> np.uint64:
    return print_of_key + U(x if mode & TIES else 0) * U(0x9E3779B97F4A7C15)


@inner
def _leads_enclose(fences: Fences, cells: int, number: int) -> bool:
    """Whether every mark of the cell has the prefix of its block."""
    if number & 31 < BLOCK - 1:
        return True
    head, following = fences.heads[U(number >> 5)], fences.heads[U((number >> 5) + 1)]
    prefix = fences.lines[U(leads_at(fences, cells, number >> 5))]
    return shared_bits(fences.size, head[0], head[1], following[0], following[1]) >= prefix  # type: ignore[no-any-return]


@shared
def _best_bins(address: int, number: int, ties: int, keys: Ints, xs: Ints, best: Ints) -> int:
    """The mode, and in `best` the sizes. The first scale will do that is about as even as random members."""
    fences = unpin(Fences, address)
    cells, count, sizes = cell_count(fences), len(keys), stack(len(best))
    enough, least, chosen = count * (count + len(best)) * 5 // (4 * len(best)), count * count, 0
    for scale in (BY_LEADS, BY_FENCES, BY_TWO_KEYS):
        mode = BINNED | scale | (TIES if ties else 0)
        if least <= enough or (scale == BY_LEADS and not _leads_enclose(fences, cells, number)):
            continue
        for own in range(len(sizes)):
            sizes[own] = 0
        if scale == BY_LEADS:
            for i in range(count):
                sizes[U(bin_of(fences, cells, number, mode & TIES, keys[i], xs[i]))] += 1
        else:
            lo, hi = fence_mark(fences, cells, number), fence_mark(fences, cells, number + 1)
            for i in range(count):
                offset, width = by_fences(fences.size, lo, hi, mode, keys[i], xs[i] if ties else 0)
                sizes[U(bin_at(len(sizes), offset, width))] += 1
        squares = 0
        for own in range(len(sizes)):
            squares += sizes[own] ** 2
        if squares < least:
            least, chosen = squares, mode
            for own in range(len(sizes)):
                best[own] = sizes[own]
    return chosen


@inner
def _write_seeds(record: Bytes, mode: int, sizes: Ints, prints: Ints, xs: Ints, members: Ints) -> bool:
    largest = filled = 0
    for size in sizes:
        largest, filled = max(largest, size), filled + (size > 0)
    if largest > LARGEST_BIN or filled < _FEWEST_FILLED:
        return False
    for i in range(CELL):
        members[i] = member_hash(mode, U(prints[i]), xs[i])
    seeds = find_seeds(mode, sizes, members)
    for byte in range(1, 8):
        record[SEEDS_AT + byte] = seeds >> U(8 * byte)
    return seeds != 0  # type: ignore[no-any-return]


@bare
def write_records(address: int, seed: int, position: int, keys: Ints, xs: Ints) -> int:
    """Writes the records of the cells from `position` on, whose fences and the next one must stand.

    Returns the sum of the squared sizes of their bins.
    """
    fences, scratch, squares = unpin(Fences, address), stack2(2, CELL), 0
    sizes, hashed, cells = stack(fences.bins), fences.bins == SMALL_BINS, cell_count(fences)
    for first in range(0, len(keys), fences.cell_size):
        own_keys, own_xs = keys[first : first + fences.cell_size], xs[first : first + fences.cell_size]
        cell, ties, mode = (position + first) // fences.cell_size, 0, 0
        slab, place = divmod(cell, fences.slab_cells)
        record = fences.lines[record_at(fences, cell) :][: fences.record]
        for i in range(1, len(own_keys)):
            ties += own_keys[i] == own_keys[i - 1]
        if place + 1 < fences.slab_cells and cell + 1 < cells:
            number = slab * (fences.slab_cells + BLOCK - 1 & -BLOCK) + place
            mode = _best_bins(address, number, ties, own_keys, own_xs, sizes)
        if mode and not write_sizes(fences, record, SEEDS_AT + 1 if hashed else len(record) - 1, sizes):
            mode = 0
        record[-1] = mode
        if hashed:
            prints = scratch[0, : len(own_keys)]
            for i in range(len(prints)):
                prints[i] = fingerprint(seed, own_keys[i])
            if not (mode and _write_seeds(record, mode, sizes, prints, own_xs, scratch[1])):
                mode = 0
                write_pilots(record, ties, prints, own_xs)
        for size in sizes:
            squares += size * size * (mode > 0)
        squares += len(own_keys) ** 2 * (mode == 0)
    return squares
