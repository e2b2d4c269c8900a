"""Walks along the permutation of `cycles`, many in lock step so that their cache misses overlap.

One step takes a slot to an element by a fixed shuffle, and the element to its slot by `f`, the fences and
the pilots. The shuffle gives the permutation long, random-looking cycles whatever `f` is.

A step has three stages: `_pass_elements`, `locate` and `_enter_slots`. Whatever else a walk must read is
prefetched before one stage and read after it.
"""

from typing import NamedTuple

import numpy as np

from fninv._cells.fences import Fences, locate
from fninv._evaluation.keys import MAX_KEY
from fninv._evaluation.source import Source, evaluate
from fninv._inversion.inverter import UNKNOWN
from fninv._inversion.pilots import CELL, FEW_TIES, MANY_TIES, PILOTS, RECORD, fingerprint, salt_of, share_of_x, slot_of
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
def _pass_elements(source: Source, slots: Ints, xs: Ints, columns: Ints) -> None:
    for i in range(len(slots)):
        xs[i] = _element(source.size, slots[i])
    evaluate(source, xs[: len(slots)], columns)


@shared
def _enter_slots(permutation: Permutation, columns: Ints, xs: Ints, cells: Ints) -> None:
    """Turns the cells of the elements into their slots."""
    source, fences, records, seed = permutation
    keys, words = columns[fences.column * len(cells) :], stack(len(cells))
    for i in range(len(cells)):
        prefetch(records, cells[i] * RECORD)
        prefetch(records, cells[i] * RECORD + PILOTS)
        words[i] = fingerprint(seed, keys[i])
    for i in range(len(cells)):
        salt = salt_of(records, cells[i])
        slot = slot_of(records, cells[i], salt, U(words[i]) + share_of_x(salt, xs[i]))
        cells[i] = min(slot, source.size - 1)  # An `f` that has changed may hash past the end.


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
        _pass_elements(permutation.source, slots[:lanes], xs, columns)
        steps += lanes
        twice = U(0)
        for i in range(lanes):
            bit = U(1) << U(slots[i] & 63)
            twice |= atomic_or(visited, slots[i] >> 6, bit) & bit
        locate(permutation.fences, columns, xs[:lanes], slots)
        _enter_slots(permutation, columns, xs, slots[:lanes])
        if twice or marks + lanes > out.shape[1]:
            return -1, steps
        for i in range(lanes - 1, -1, -1):
            prefetch(visited, slots[i] >> 6)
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

    A lane looks for its mark while it steps on, so the step from the mark is spent in vain.
    Returns the steps taken, or -1 if a walk went astray.
    """
    state, columns = stack2(6, LANES), stack(LANES * permutation.source.columns)
    slots, passed, owner, goal, left, numbers = state[0], state[1], state[2], state[3], state[4], state[5]
    lanes = seekers = len(wanted)  # The first lanes seek their marks, and the others have jumped back.
    steps = 0
    for i in range(lanes):
        slots[i], goal[i], owner[i] = wanted[i], wanted[i], i
    for _ in range(stride + 1):
        for i in range(seekers):
            left[i] = slots[i]
            prefetch(pointers.offsets, slots[i] >> 8)
        _pass_elements(permutation.source, slots[:lanes], passed, columns)
        for i in range(seekers):
            at = list_start(pointers, left[i] >> 8)
            prefetch(pointers.low_bytes, at)
            prefetch(pointers.low_bytes, at + 31)
        locate(permutation.fences, columns, passed[:lanes], slots)
        for i in range(seekers):
            numbers[i] = find(pointers, left[i])
            prefetch(pointers.targets, max(numbers[i], 0) * pointers.width >> 3)
        _enter_slots(permutation, columns, passed, slots[:lanes])
        steps += lanes
        found = columns[permutation.fences.column * lanes :]
        for i in range(lanes - 1, -1, -1):
            arrived = slots[i] == goal[i]
            if arrived:
                keys[U(owner[i])], xs[U(owner[i])] = found[i], passed[i]
            place = i
            if i < seekers and (arrived or numbers[i] >= 0):
                seekers = place = seekers - 1
                slot = slots[i] if arrived else target(pointers, numbers[i])
                slots[i], slots[U(place)] = slots[U(place)], slot
                goal[i], goal[U(place)] = goal[U(place)], goal[i]
                owner[i], owner[U(place)] = owner[U(place)], owner[i]
            if arrived:
                lanes -= 1
                for line in (slots, goal, owner):
                    line[U(place)] = line[U(lanes)]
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
    """`Inverter.lookup`: one walk for a key, or four in a cell with a few ties. Returns the steps, or -1."""
    source, _, records, seed = permutation
    state, steps, asked = stack2(4, LANES), 0, 0
    wanted, askers, found_keys, found_xs = state[0], state[1], state[2], state[3]
    while asked < len(cells):
        lanes = 0
        while asked < len(cells) and lanes + 4 <= LANES:
            salt, word = salt_of(records, cells[asked]), fingerprint(seed, keys[asked])
            xs[asked] = -1 if salt < MANY_TIES else UNKNOWN
            for share in range(1 if salt < FEW_TIES else 4 if salt < MANY_TIES else 0):
                slot = slot_of(records, cells[asked], salt, word + (U(share) << U(62)))
                wanted[lanes], askers[lanes] = min(slot, source.size - 1), asked
                lanes += 1
            asked += 1
        if lanes:
            taken = _invert(permutation, pointers, stride, wanted[:lanes], found_keys, found_xs)
            if taken < 0:
                return -1
            steps += taken
        for i in range(lanes):
            if found_keys[i] == keys[askers[i]] and U(found_xs[i]) < U(xs[askers[i]]):
                xs[askers[i]] = found_xs[i]
    return steps
