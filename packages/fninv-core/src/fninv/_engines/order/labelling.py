"""From an element to its label in an order: the functions that the inverters invert.

On cycles the label is a *slot*. Slots are positions, but in any order within a bin, which makes `x -> slot` a
permutation. On chains the label is the number of the bin.
"""

from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.source import columns_of, evaluate
from fninv._engines.inversion.labels import Labels
from fninv._engines.order.bins import bin_at, is_binned, mode_of, place_in_cell, unary_bin
from fninv._engines.order.fences import (
    LEAD_BYTES,
    Fences,
    cell_count,
    find_cells,
    find_slabs,
    leads_at,
    record_at,
)
from fninv._engines.order.pilots import CELL, fingerprint, share_of_x, slot_by_pilots
from fninv._engines.order.records import SEEDS_AT, member_hash
from fninv._engines.order.seeds import slot_in_bin
from fninv._native.jit import Ints, bare, inner
from fninv._native.machine import U, load_word, prefetch, stack, stack2
from fninv._native.pinned import Pinned, unpin

SLOT_SECONDS, BIN_SECONDS = 5.5e-8, 3e-8
"""What a label costs besides the evaluation."""


class Cells(NamedTuple):
    """The fences come first, so the address of this is theirs too."""

    fences: Fences
    source: int
    seed: int


@inner
def slot_in_cell(
    fences: Fences, at: int, mode: int, own: tuple[int, int], print_of_key: np.uint64, x: int
) -> int:
    """Given where the cell's record starts, and the member's `unary_bin`."""
    if not is_binned(fences, mode):
        return slot_by_pilots(fences.lines[at:], mode, print_of_key + share_of_x(mode, x))
    (start, size), seeds = own, load_word(fences.lines, at + SEEDS_AT)
    return start + slot_in_bin(seeds, start + size, size, member_hash(mode, print_of_key, x))


@inner
def _find_bins(address: int, xs: Ints, found: Ints) -> None:
    """Fills the lines of `found` with each element's key, cell, mode and bin. The fifth is scratch.

    Short loops let the processor overlap the work of several elements.
    """
    fences, source, _ = unpin(Cells, address)
    columns, all_cells = stack(len(xs) * columns_of(source)), cell_count(fences)
    keys = columns[fences.column * len(xs) :]
    cells = found[1]
    modes = found[2]
    bins = found[3]
    widths = found[4]
    evaluate(source, xs, columns)
    find_slabs(fences, columns, xs, cells)
    find_cells(address, keys, xs, cells, bins)
    for i in range(len(xs)):
        prefetch(fences.lines, leads_at(fences, all_cells, bins[i] >> 5) + LEAD_BYTES + fences.bitmap - 1)
        found[0, i], modes[i] = keys[i], mode_of(fences, cells[i])
    for i in range(len(xs)):
        binned = is_binned(fences, modes[i])
        bins[i], widths[i] = (
            place_in_cell(fences, all_cells, bins[i], modes[i], keys[i], xs[i]) if binned else (0, 1)
        )
    for i in range(len(xs)):
        bins[i] = bin_at(fences.bins, bins[i], widths[i])


@bare
def _slots(address: int, xs: Ints, out: Ints) -> None:
    (fences, _, seed), found = unpin(Cells, address), stack2(6, len(xs))
    keys, cells, modes, starts, sizes, records = found[0], found[1], found[2], found[3], found[4], found[5]
    _find_bins(address, xs, found)
    for i in range(len(xs)):
        records[i] = record_at(fences, cells[i])
        out[U(len(xs) + i)] = keys[i]
        keys[i] = fingerprint(seed, keys[i])
    for i in range(len(xs)):
        starts[i], sizes[i] = unary_bin(fences.lines, records[i], starts[i])
    for i in range(len(xs)):
        slot = slot_in_cell(fences, records[i], modes[i], (starts[i], sizes[i]), U(keys[i]), xs[i])
        out[i] = min(
            U(cells[i] * CELL + slot), U(fences.size - 1)
        )  # An `f` that has changed may hash past the end.


@bare
def _bins(address: int, xs: Ints, out: Ints) -> None:
    found = stack2(5, len(xs))
    _find_bins(address, xs, found)
    for i in range(len(xs)):
        out[i] = found[1, i] * unpin(Fences, address).bins + found[3, i]


def slot_labels(evaluator: Evaluator, cells: Pinned[Cells]) -> Labels:
    return Labels(evaluator, _slots, cells, SLOT_SECONDS)


def bin_labels(evaluator: Evaluator, cells: Pinned[Cells]) -> Labels:
    return Labels(evaluator, _bins, cells, BIN_SECONDS)
