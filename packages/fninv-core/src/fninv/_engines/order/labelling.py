"""From an element to its label in an order: the functions that the inverters invert.

On cycles the label is a *slot*. Slots are positions, but in any order within a bin, which makes `x -> slot` a
permutation. On chains the label is the number of the bin.
"""

from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.source import columns_of, evaluate
from fninv._engines.inversion.labels import Labels
from fninv._engines.order.bins import bin_of, is_binned, mode_of, unary_bin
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

SLOT_SECONDS, BIN_SECONDS = 4e-8, 2.5e-8
"""What a label costs besides the evaluation."""


class Cells(NamedTuple):
    """The fences come first, so the address of this is theirs too."""

    fences: Fences
    source: int
    seed: int


@inner
def slot_in_cell(fences: Fences, cell: int, mode: int, own_bin: int, print_of_key: np.uint64, x: int) -> int:
    record = fences.lines[record_at(fences, cell) :]
    if not is_binned(fences, mode):
        return slot_by_pilots(record, mode, print_of_key + share_of_x(mode, x))
    start, size = unary_bin(record, own_bin)
    return start + slot_in_bin(
        load_word(record, SEEDS_AT), start + size, size, member_hash(mode, print_of_key, x)
    )


@inner
def _find_bins(address: int, xs: Ints, found: Ints) -> None:
    """Fills the lines of `found` with each element's key, cell, mode and bin."""
    fences, source, _ = unpin(Cells, address)
    columns, all_cells = stack(len(xs) * columns_of(source)), cell_count(fences)
    keys, cells, modes, bins = columns[fences.column * len(xs) :], found[1], found[2], found[3]
    evaluate(source, xs, columns)
    find_slabs(fences, columns, xs, cells)
    find_cells(address, keys, xs, cells, bins)
    for i in range(len(xs)):
        number, mode = bins[i], mode_of(fences, cells[i])
        prefetch(fences.lines, leads_at(fences, all_cells, number >> 5) + LEAD_BYTES + fences.bitmap - 1)
        found[0, i], modes[i] = keys[i], mode
        bins[i] = bin_of(fences, all_cells, number, mode, keys[i], xs[i]) if is_binned(fences, mode) else 0


@bare
def _slots(address: int, xs: Ints, out: Ints) -> None:
    (fences, _, seed), found = unpin(Cells, address), stack2(4, len(xs))
    _find_bins(address, xs, found)
    for i in range(len(xs)):
        key, cell = found[0, i], found[1, i]
        slot = cell * CELL + slot_in_cell(
            fences, cell, found[2, i], found[3, i], fingerprint(seed, key), xs[i]
        )
        out[i] = min(U(slot), U(fences.size - 1))  # An `f` that has changed may hash past the end.
        out[U(len(xs) + i)] = key


@bare
def _bins(address: int, xs: Ints, out: Ints) -> None:
    found = stack2(4, len(xs))
    _find_bins(address, xs, found)
    for i in range(len(xs)):
        out[i] = found[1, i] * unpin(Fences, address).bins + found[3, i]


def slot_labels(evaluator: Evaluator, cells: Pinned[Cells]) -> Labels:
    return Labels(evaluator, _slots, cells, SLOT_SECONDS)


def bin_labels(evaluator: Evaluator, cells: Pinned[Cells]) -> Labels:
    return Labels(evaluator, _bins, cells, BIN_SECONDS)
