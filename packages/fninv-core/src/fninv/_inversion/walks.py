"""Walks along the permutation of `cycles`, many in lock step so that their cache misses overlap.

One step takes a slot to an element by a fixed shuffle, and the element to its slot by `f`, the fences and
the pilots. The shuffle gives the permutation long, random-looking cycles whatever `f` is.

Only every few slots is a *post*, which may be marked. So most steps need not look for a mark.

A step has three stages: `_pass_elements`, `locate` and `_enter_slots`. Whatever else a walk must read is
prefetched before one stage and read after it.
"""

from typing import NamedTuple

import numpy as np

from fninv._cells.fences import Fences, locate
from fninv._elements.keys import MAX_KEY
from fninv._elements.source import Source, evaluate
from fninv._inversion.inverter import UNKNOWN
from fninv._inversion.pilots import CELL, FEW_TIES, MANY_TIES, fingerprint, salt_of, share_of_x, slot_of
from fninv._inversion.pointers import Pointers, find, list_start, target
from fninv._native.jit import Ints, bare, inner, shared
from fninv._native.machine import (
    U,
    at_most64,
    atomic_or,
    choose,
    less64,
    popcount,
    prefetch,
    stack,
    stack2,
)

_HALF = U(0xFFFFFFFF)  # Products of half words vectorise.
LANES = 256
POSTLESS = 64  # No walk passes the slots of so many posts without meeting one, but with odds below e^-64.


class Permutation(NamedTuple):
    source: Source
    fences: Fences
    seed: int


class Spacing(NamedTuple):
    stride: int  # the steps from one mark to the next: at most so many, unless no post lies that near
    post_bits: int  # a post is a slot with so many low bits clear
    anchor_bits: int  # likewise


class Walker(NamedTuple):
    permutation: Permutation
    pointers: Pointers
    post_bits: int
    longest: int  # the most steps between two marks, or round a cycle without one


@inner
def _element(size: int, slot: int) -> int:
    """The shuffle: with the slots laid out in rows of 64, it rotates each column by an amount of its own."""
    column = slot & 63
    height = np.int64(U(size - column + 63) >> U(6))
    turn = U(column + 1) * U(0x9E3779B1) & _HALF
    turn = (turn ^ turn >> U(15)) * U(0x85EBCA6B) & _HALF
    row = np.int64(U(slot) >> U(6)) + np.int64(turn * (U(min(size >> 6, 0xFFFFFFFF)) & _HALF) >> U(32))
    return (row - height if row >= height else row) << 6 | column  # type: ignore[return-value]


@shared
def _pass_elements(source: Source, slots: Ints, xs: Ints, columns: Ints) -> None:
    for i in range(len(slots)):
        xs[i] = _element(source.size, slots[i])
    evaluate(source, xs[: len(slots)], columns)


@shared
def _enter_slots(fences: Fences, seed: int, columns: Ints, xs: Ints, cells: Ints) -> None:
    """Turns the cells of the elements into their slots."""
    keys, words = columns[fences.column * len(cells) :], stack(len(cells))
    for i in range(len(cells)):
        words[i] = fingerprint(seed, keys[i])
    for i in range(len(cells)):
        salt = salt_of(fences.lines, cells[i])
        slot = slot_of(fences.lines, cells[i], salt, U(words[i]) + share_of_x(salt, xs[i]))
        cells[i] = min(slot, fences.size - 1)  # An `f` that has changed may hash past the end.


@bare
def lay_pointers(
    permutation: Permutation, spacing: Spacing, origins: Ints, visited: Ints, out: Ints
) -> tuple[int, int, int]:
    """Walks from each origin to the next anchor, or back to itself, and marks the last post of each stride.

    Writes each mark and the one before it to `out`. Returns their number, the steps taken and the longest
    gap. The number is -1 if a post was reached twice, a walk found none, or `out` is full.
    """
    (source, fences, seed), (stride, post_bits, anchor_bits) = permutation, spacing
    state, columns, xs, posts = stack2(6, LANES), stack(LANES * source.columns), stack(LANES), stack(LANES)
    slots, origin, back, gap, last_post, post_gap = state[0], state[1], state[2], state[3], state[4], state[5]
    lanes = started = marks = steps = longest = 0
    while lanes or started < len(origins):
        while lanes < LANES and started < len(origins):
            slots[lanes] = origin[lanes] = back[lanes] = origins[started]
            gap[lanes] = post_gap[lanes] = 0
            lanes, started = lanes + 1, started + 1
        left, twice = 0, U(0)
        for i in range(lanes):
            posts[U(left)] = slots[i] >> post_bits
            left += slots[i] & (1 << post_bits) - 1 == 0
        for j in range(left):
            prefetch(visited, posts[j] >> 6)
        _pass_elements(source, slots[:lanes], xs, columns)
        for j in range(left):
            bit = U(1) << U(posts[j] & 63)
            twice |= atomic_or(visited, posts[j] >> 6, bit) & bit
        locate(fences, columns, xs[:lanes], slots)
        _enter_slots(fences, seed, columns, xs, slots[:lanes])
        steps += lanes
        if twice or marks + lanes > out.shape[1]:
            return -1, steps, longest
        for i in range(lanes - 1, -1, -1):
            slot, at_post = slots[i], slots[i] & (1 << post_bits) - 1 == 0
            gap[i] += 1
            last_post[i], post_gap[i] = (
                choose(at_post, slot, last_post[i]),
                choose(at_post, gap[i], post_gap[i]),
            )
            ended = slot & (1 << anchor_bits) - 1 == 0 or slot == origin[i]
            if not (ended or gap[i] >= stride):
                continue
            if post_gap[i]:
                out[0, marks], out[1, marks] = last_post[i] >> post_bits, back[i] >> post_bits
                marks += last_post[i] != back[i]  # A short cycle needs no pointer.
                longest = max(longest, post_gap[i])
                back[i], gap[i], post_gap[i] = last_post[i], gap[i] - post_gap[i], 0
            elif gap[i] > stride + (POSTLESS << post_bits):
                return -1, steps, longest
            if ended:
                lanes -= 1
                for line in range(len(state)):
                    state[line, i] = state[line, lanes]
    return marks, steps, longest


@shared
def _invert(walker: Walker, wanted: Ints, keys: Ints, xs: Ints) -> int:
    """The element in each of at most `LANES` slots: on to the next mark, back to the one before, and on.

    A lane looks for its mark while it steps on, so the step from the mark is spent in vain.
    Returns the steps taken, or -1 if a walk went astray.
    """
    (source, fences, seed), pointers, post_bits, longest = walker
    state, scratch, columns = stack2(4, LANES), stack2(3, LANES), stack(LANES * source.columns)
    slots, goal, owner, jumped = state[0], state[1], state[2], state[3]
    passed, seekers, posts = scratch[0], scratch[1], scratch[2]
    lanes, steps = len(wanted), 0
    for i in range(lanes):
        slots[i], goal[i], owner[i], jumped[i] = wanted[i], wanted[i], i, 0
    for _ in range(longest + 1):
        seeking = jumps = 0
        for i in range(lanes):
            seekers[U(seeking)] = i
            seeking += (slots[i] & (1 << post_bits) - 1) | jumped[i] == 0
        for j in range(seeking):
            posts[j] = slots[U(seekers[j])] >> post_bits
            prefetch(pointers.offsets, posts[j] >> 8)
        _pass_elements(source, slots[:lanes], passed, columns)
        for j in range(seeking):
            at = list_start(pointers, posts[j] >> 8)
            prefetch(pointers.low_bytes, at)
            prefetch(pointers.low_bytes, at + 40)
        locate(fences, columns, passed[:lanes], slots)
        numbers = posts
        for j in range(seeking):
            number = find(pointers, posts[j])
            prefetch(pointers.targets, max(number, 0) * pointers.width >> 3)
            seekers[U(jumps)], numbers[U(jumps)] = seekers[j], number
            jumps += number >= 0
        _enter_slots(fences, seed, columns, passed, slots[:lanes])
        steps += lanes
        for j in range(jumps):
            lane = U(seekers[j])
            if slots[lane] != goal[lane]:
                slots[lane], jumped[lane] = target(pointers, numbers[j]) << post_bits, 1
        found = columns[fences.column * lanes :]
        for i in range(lanes - 1, -1, -1):
            if slots[i] == goal[i]:
                keys[U(owner[i])], xs[U(owner[i])] = found[i], passed[i]
                lanes -= 1
                for line in range(len(state)):
                    state[line, i] = state[line, lanes]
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
def list_cells(walker: Walker, cells: Ints, keys: Ints, xs: Ints) -> int:
    """`Inverter.members`. Returns the steps taken, or -1 if a walk went astray."""
    state, steps, size = stack2(3, LANES), 0, walker.permutation.source.size
    wanted, found_keys, found_xs = state[0], state[1], state[2]
    for first in range(0, len(cells), LANES // CELL):
        group = cells[first : first + LANES // CELL]
        for i in range(len(group) * CELL):
            wanted[i] = min(group[i >> 6] * CELL + (i & 63), size - 1)
        taken = _invert(walker, wanted[: len(group) * CELL], found_keys, found_xs)
        if taken < 0:
            return -1
        steps += taken
        for j in range(len(group)):
            for i in range(j * CELL + size - group[j] * CELL, (j + 1) * CELL):
                found_keys[i] = found_xs[i] = MAX_KEY
            _sort_cell(found_keys[j * CELL :], found_xs[j * CELL :], keys[first + j], xs[first + j])
    return steps


@bare
def look_up(walker: Walker, cells: Ints, keys: Ints, xs: Ints) -> int:
    """`Inverter.lookup`: one walk for a key, or four in a cell with a few ties. Returns the steps, or -1."""
    source, fences, seed = walker.permutation
    state, steps, asked = stack2(4, LANES), 0, 0
    wanted, askers, found_keys, found_xs = state[0], state[1], state[2], state[3]
    while asked < len(cells):
        lanes = 0
        while asked < len(cells) and lanes + 4 <= LANES:
            salt, word = salt_of(fences.lines, cells[asked]), fingerprint(seed, keys[asked])
            xs[asked] = -1 if salt < MANY_TIES else UNKNOWN
            for share in range(1 if salt < FEW_TIES else 4 if salt < MANY_TIES else 0):
                slot = slot_of(fences.lines, cells[asked], salt, word + (U(share) << U(62)))
                wanted[lanes], askers[lanes] = min(slot, source.size - 1), asked
                lanes += 1
            asked += 1
        if lanes:
            taken = _invert(walker, wanted[:lanes], found_keys, found_xs)
            if taken < 0:
                return -1
            steps += taken
        for i in range(lanes):
            if found_keys[i] == keys[askers[i]] and U(found_xs[i]) < U(xs[askers[i]]):
                xs[askers[i]] = found_xs[i]
    return steps
