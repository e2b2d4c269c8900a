"""Walks along a permutation, many in lock step.

One step takes a slot to an element by a fixed shuffle, and the element to its slot. The shuffle gives the
permutation long, random-looking cycles whatever `f` is. After the slots, the step leaves the elements' keys.
"""

from typing import NamedTuple

from fninv._engines.inversion.cycles.pointers import (
    Bitmaps,
    Pointers,
    Posts,
    is_marked,
    number_in_bitmap,
    number_in_list,
    prefetch_list,
    target,
)
from fninv._engines.inversion.labels import LANES, Labeller, label
from fninv._native.jit import Ints, bare, inner, shared, signed
from fninv._native.machine import U, atomic_or, choose, prefetch, stack, stack2
from fninv._native.pinned import unpin

POSTLESS = 64  # No walk passes the slots of so many posts without meeting one, but with odds below e^-64.
_HALF = U(0xFFFFFFFF)  # Products of half words vectorise.


class Spacing(NamedTuple):
    stride: int  # the steps from one mark to the next: at most so many, unless no post lies that near
    post_bits: int
    anchor_bits: int  # an anchor is a slot with so many low bits clear


class Walker(NamedTuple):
    labeller: Labeller
    pointers: Pointers
    bitmaps: Bitmaps
    longest: int  # the most steps between two marks, or round a cycle without one


@inner
def _element(size: int, slot: int, rows_too: bool) -> int:
    """The shuffle: with the slots in rows of 64, it rotates each full row, then each column, by a hash.

    Format version 1 leaves the rows as they are. Its perfect hashes scatter each of them anyway.
    """
    turn = (U(slot) >> U(6) & _HALF) * U(0x9E3779B1) & _HALF
    turn = ((turn ^ turn >> U(15)) * U(0x85EBCA6B) & _HALF) >> U(26)
    column = slot + (signed(turn) if rows_too and slot | 63 < size else 0) & 63
    height = signed(U(size - column + 63) >> U(6))
    turn = U(column + 1) * U(0x9E3779B1) & _HALF
    turn = (turn ^ turn >> U(15)) * U(0x85EBCA6B) & _HALF
    row = signed(U(slot) >> U(6)) + signed(turn * (U(min(size >> 6, 0xFFFFFFFF)) & _HALF) >> U(32))
    return (row - height if row >= height else row) << 6 | column


@bare
def lay_pointers(
    labeller: Labeller, spacing: Spacing, origins: Ints, visited: Ints, out: Posts
) -> tuple[int, int, int]:
    """Walks from each origin to the next anchor, or back to itself, and marks the last post of each stride.

    Writes each mark and the one before it to `out`. Returns their number, the steps taken and the longest
    gap. The number is -1 if a post was reached twice, a walk found none, or `out` is full.
    """
    (stride, post_bits, anchor_bits), post_mask = spacing, (1 << spacing.post_bits) - 1
    state, scratch, slots = stack2(5, LANES), stack2(2, LANES), stack(LANES * labeller.width)
    origin, back, gap, last_post, post_gap = state[0], state[1], state[2], state[3], state[4]
    xs, chosen = scratch[0], scratch[1]
    lanes = started = marks = steps = longest = 0
    while lanes or started < len(origins):
        while lanes < LANES and started < len(origins):
            slots[lanes] = origin[lanes] = back[lanes] = origins[started]
            gap[lanes] = post_gap[lanes] = 0
            lanes, started = lanes + 1, started + 1
        for i in range(lanes):
            xs[i] = _element(labeller.size, slots[i], True)
        posts, twice = 0, U(0)
        for i in range(lanes):
            chosen[U(posts)] = slots[i] >> post_bits
            posts += slots[i] & post_mask == 0
        for j in range(posts):
            prefetch(visited, chosen[j] >> 6)
        label(labeller, xs[:lanes], slots)
        for j in range(posts):
            bit = U(1) << U(chosen[j] & 63)
            twice |= atomic_or(visited, chosen[j] >> 6, bit) & bit
        steps += lanes
        if twice or marks + lanes > out.shape[1]:
            return -1, steps, longest
        due = 0
        for i in range(lanes):
            slot, at_post = slots[i], slots[i] & post_mask == 0
            gap[i] += 1
            last_post[i] = choose(at_post, slot, last_post[i])
            post_gap[i] = choose(at_post, gap[i], post_gap[i])
            chosen[U(due)] = i
            due += (slot & (1 << anchor_bits) - 1 == 0) | (slot == origin[i]) | (gap[i] >= stride)
        for j in range(due - 1, -1, -1):
            lane = U(chosen[j])
            if post_gap[lane]:
                out[0, marks], out[1, marks] = last_post[lane] >> post_bits, back[lane] >> post_bits
                marks += last_post[lane] != back[lane]  # A short cycle needs no pointer.
                longest = max(longest, post_gap[lane])
                back[lane], gap[lane], post_gap[lane] = last_post[lane], gap[lane] - post_gap[lane], 0
            elif gap[lane] > stride + (POSTLESS << post_bits):
                return -1, steps, longest
            if slots[lane] & (1 << anchor_bits) - 1 == 0 or slots[lane] == origin[lane]:
                lanes -= 1
                slots[lane] = slots[lanes]
                for line in range(len(state)):
                    state[line, lane] = state[line, lanes]
    return marks, steps, longest


@inner
def _jump_back(walker: Walker, slots: Ints, jumped: Ints, lanes: Ints, numbers: Ints) -> None:
    """Takes each walk that is at its first mark to the mark before. The last two arguments are scratch."""
    pointers, post_bits, at_posts, marked = walker.pointers, walker.pointers.post_bits, 0, 0
    for i in range(len(slots)):
        lanes[U(at_posts)] = i
        at_posts += (slots[i] & (1 << post_bits) - 1) | jumped[i] == 0
    if len(pointers.bases):
        for j in range(at_posts):
            prefetch_list(pointers, slots[U(lanes[j])] >> post_bits)
        for j in range(at_posts):
            number = number_in_list(pointers, slots[U(lanes[j])] >> post_bits)
            lanes[U(marked)], numbers[U(marked)] = lanes[j], number
            marked += number >= 0
    else:
        for j in range(at_posts):
            lane = lanes[U(marked)] = lanes[j]
            marked += is_marked(walker.bitmaps, post_bits, slots[U(lane)] >> post_bits)
        for j in range(marked):
            numbers[j] = number_in_bitmap(walker.bitmaps, post_bits, slots[U(lanes[j])] >> post_bits)
    for j in range(marked):
        slots[U(lanes[j])], jumped[U(lanes[j])] = target(pointers, numbers[j]), 1


@shared
def invert(address: int, keys: Ints, xs: Ints) -> int:
    """Turns the slots in `xs` into their elements. Returns the steps taken, or -1 if a walk went astray."""
    walker, most = unpin(Walker, address), min(len(xs), LANES)
    state, scratch, slots = stack2(4, most), stack2(2, most), stack(most * walker.labeller.width)
    goal, owner, jumped, deadline, passed = state[0], state[1], state[2], state[3], scratch[0]
    lanes = started = steps = rounds = 0
    while lanes or started < len(xs):
        while lanes < most and started < len(xs):
            slots[lanes], goal[lanes], owner[lanes] = xs[started], xs[started], started
            jumped[lanes], deadline[lanes] = 0, rounds + walker.longest
            lanes, started = lanes + 1, started + 1
        _jump_back(walker, slots[:lanes], jumped, scratch[0], scratch[1])
        for i in range(lanes):
            passed[i] = _element(walker.labeller.size, slots[i], len(walker.pointers.bases) == 0)
        label(walker.labeller, passed[:lanes], slots)
        steps, rounds, found = steps + lanes, rounds + 1, slots[lanes:]
        for i in range(lanes - 1, -1, -1):
            if slots[i] == goal[i]:
                keys[U(owner[i])], xs[U(owner[i])] = found[i], passed[i]
                lanes -= 1
                slots[i] = slots[lanes]
                for line in range(len(state)):
                    state[line, i] = state[line, lanes]
            elif rounds > deadline[i]:
                return -1
    return steps
