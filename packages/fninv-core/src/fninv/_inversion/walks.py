"""Walks along the permutation of `cycles`, many in lock step so that their cache misses overlap.

One step takes a slot to an element by a fixed shuffle, and the element to its slot by `f`, the fences and
the pilots. The shuffle gives the permutation long, random-looking cycles whatever `f` is.
"""

from typing import NamedTuple

import numpy as np

from fninv._cells.fences import Fences, locate
from fninv._evaluation.keys import MAX_KEY
from fninv._evaluation.source import Source, evaluate
from fninv._inversion.inverter import UNKNOWN
from fninv._inversion.pilots import CELL, PILOTS, RECORD, TIED, slot_of
from fninv._inversion.pointers import Pointers, find, list_start, target
from fninv._native.jit import Bytes, Ints, bare, inner, shared
from fninv._native.machine import (
    U,
    at_most64,
    atomic_or,
    less64,
    multiply_high,
    popcount,
    prefetch,
    stack,
    stack2,
)

LANES = 256
_TURNS = np.array([pow(i + 2, 65537, 2**64 - 59) for i in range(CELL)], np.uint64)


class Permutation(NamedTuple):
    source: Source
    fences: Fences
    records: Bytes
    seed: int


@inner
def _element(size: int, slot: int) -> int:
    """The shuffle: with the slots laid out in rows of 64, it rotates each column by an amount of its own."""
    column = slot & 63
    height = (size - column + 63) >> 6
    row = (slot >> 6) + np.int64(multiply_high(_TURNS[U(column)], U(height)))
    return (row - height * (row >= height)) << 6 | column  # type: ignore[return-value]


@shared
def _step(permutation: Permutation, slots: Ints, xs: Ints, columns: Ints) -> None:
    """Advances each slot, and leaves the element that it passed in `xs` and that element's `columns`."""
    source, fences, records, seed = permutation
    count = len(slots)
    for i in range(count):
        xs[i] = _element(source.size, slots[i])
    evaluate(source, xs[:count], columns)
    locate(fences, columns, xs[:count], slots)
    for i in range(count):
        prefetch(records, slots[i] * RECORD)
        prefetch(records, slots[i] * RECORD + PILOTS)
    keys = columns[fences.column * count :]
    for i in range(count):  # An `f` that has changed may hash past the end.
        slots[i] = min(slot_of(records, seed, slots[i], keys[i], xs[i]), source.size - 1)


@bare
def lay_pointers(
    permutation: Permutation, origins: Ints, anchor_mask: int, stride: int, visited: Ints, out: Ints
) -> tuple[int, int]:
    """Walks from each origin to the next anchor, or back to itself, and marks every `stride`-th slot.

    Writes each mark and the one before it to `out`. Returns their number and the steps taken, or -1 if a
    slot was reached twice or `out` is full.
    """
    state, columns = stack2(5, LANES), stack(LANES * permutation.source.columns)
    slots, xs, origin, back, gap = state[0], state[1], state[2], state[3], state[4]
    lanes = started = marks = steps = 0
    while lanes or started < len(origins):
        while lanes < LANES and started < len(origins):
            slots[lanes] = origin[lanes] = back[lanes] = origins[started]
            gap[lanes] = 0
            lanes, started = lanes + 1, started + 1
        _step(permutation, slots[:lanes], xs, columns)
        steps += lanes
        for i in range(lanes):
            prefetch(visited, slots[i] >> 6)
        twice = U(0)
        for i in range(lanes):
            bit = U(1) << U(slots[i] & 63)
            twice |= atomic_or(visited, slots[i] >> 6, bit) & bit
        if twice or marks + lanes > out.shape[1]:
            return -1, steps
        for i in range(lanes - 1, -1, -1):
            gap[i] += 1
            ended = slots[i] & anchor_mask == 0 or slots[i] == origin[i]
            if (ended or gap[i] == stride) and slots[i] != back[i]:  # A short cycle needs no pointer.
                out[0, marks], out[1, marks] = slots[i], back[i]
                marks, back[i], gap[i] = marks + 1, slots[i], 0
            if ended:
                lanes -= 1
                slots[i], origin[i], back[i], gap[i] = slots[lanes], origin[lanes], back[lanes], gap[lanes]
    return marks, steps


@shared
def _invert(
    permutation: Permutation, pointers: Pointers, stride: int, wanted: Ints, keys: Ints, xs: Ints
) -> int:
    """The element in each of at most `LANES` slots: on to the next mark, back to the one before, and on.

    Returns the steps taken, or -1 if a walk went astray.
    """
    state, columns = stack2(6, LANES), stack(LANES * permutation.source.columns)
    slots, passed, owner, jumped, jumping, numbers = (
        state[0],
        state[1],
        state[2],
        state[3],
        state[4],
        state[5],
    )
    lanes, steps = len(wanted), 0
    for i in range(lanes):
        slots[i], owner[i], jumped[i] = wanted[i], i, 0
    for _ in range(stride):
        waiting = jumps = 0
        for i in range(lanes):
            jumping[U(waiting)] = i
            waiting += 1 - jumped[i]
        for j in range(waiting):
            prefetch(pointers.low_bytes, list_start(pointers, slots[U(jumping[j])] >> 8))
        for j in range(waiting):
            number = find(pointers, slots[U(jumping[j])])
            if number >= 0:
                prefetch(pointers.targets, number * pointers.width >> 3)
                jumping[U(jumps)], numbers[U(jumps)] = jumping[j], number
                jumps += 1
        for j in range(jumps):
            slots[U(jumping[j])], jumped[U(jumping[j])] = target(pointers, numbers[j]), 1
        _step(permutation, slots[:lanes], passed, columns)
        steps += lanes
        found = columns[permutation.fences.column * lanes :]
        for i in range(lanes - 1, -1, -1):
            if slots[i] == wanted[U(owner[i])]:
                keys[U(owner[i])], xs[U(owner[i])] = found[i], passed[i]
                lanes -= 1
                slots[i], owner[i], jumped[i] = slots[lanes], owner[lanes], jumped[lanes]
        if lanes == 0:
            return steps
    return -1


@inner
def _sort_cell(keys: Ints, xs: Ints, sorted_keys: Ints, sorted_xs: Ints) -> None:
    """Puts each member where the count of those before it says."""
    for i in range(CELL):
        sorted_keys[i] = sorted_xs[i] = MAX_KEY
    for i in range(CELL):
        place = popcount(less64(keys, 0, keys[i]) | (at_most64(keys, 0, keys[i]) & less64(xs, 0, xs[i])))
        sorted_keys[U(place)], sorted_xs[U(place)] = keys[i], xs[i]


@bare
def list_cells(
    permutation: Permutation, pointers: Pointers, stride: int, cells: Ints, keys: Ints, xs: Ints
) -> int:
    """`Inverter.members`. Returns the steps taken, or -1 if a walk went astray."""
    state, steps = stack2(3, LANES), 0
    wanted, found_keys, found_xs = state[0], state[1], state[2]
    for first in range(0, len(cells), LANES // CELL):
        group = cells[first : first + LANES // CELL]
        for i in range(len(group) * CELL):
            wanted[i] = min(group[i >> 6] * CELL + (i & 63), permutation.source.size - 1)
        taken = _invert(permutation, pointers, stride, wanted[: len(group) * CELL], found_keys, found_xs)
        if taken < 0:
            return -1
        steps += taken
        for j in range(len(group)):
            for i in range(j * CELL + permutation.source.size - group[j] * CELL, (j + 1) * CELL):
                found_keys[i] = found_xs[i] = MAX_KEY
            _sort_cell(found_keys[j * CELL :], found_xs[j * CELL :], keys[first + j], xs[first + j])
    return steps


@bare
def look_up(
    permutation: Permutation, pointers: Pointers, stride: int, cells: Ints, keys: Ints, xs: Ints
) -> int:
    """`Inverter.lookup`: one walk for a key whose cell has no ties. Returns the steps, or -1."""
    state, steps = stack2(4, LANES), 0
    wanted, askers, found_keys, found_xs = state[0], state[1], state[2], state[3]
    for first in range(0, len(cells), LANES):
        lanes = 0
        for i in range(first, min(first + LANES, len(cells))):
            xs[i] = UNKNOWN
            slot = slot_of(permutation.records, permutation.seed, cells[i], keys[i], 0)
            wanted[lanes], askers[lanes] = min(slot, permutation.source.size - 1), i
            lanes += permutation.records[cells[i] * RECORD + PILOTS] < TIED
        if lanes:
            taken = _invert(permutation, pointers, stride, wanted[:lanes], found_keys, found_xs)
            if taken < 0:
                return -1
            steps += taken
        for i in range(lanes):
            xs[askers[i]] = found_xs[i] if found_keys[i] == keys[askers[i]] else -1
    return steps
