"""Searching the marks for a position in a union of slabs, without an evaluation.

The bins of a mark bound its rank: from below by the sum of their starts, its *floor*, and from above by the
sum of their stops, its *ceiling*. So two marks enclose position `k` if the ceiling of one is at most `k` and
the floor of the other is above it, and only the bins from one to the other need listing: about two of each
slab.
"""

import numpy as np

from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.marks import Mark
from fninv._engines.order.fences import Fences
from fninv._engines.order.runs import CELLS, SCALE, SHIFT, SLAB, bins_of_mark
from fninv._native.jit import Matrix, inner, shared, signed
from fninv._native.machine import U, stack2
from fninv._native.pinned import unpin

FLOOR, CEILING = 0, 1


@inner
def _share_of(lo: int, hi: int, share: float) -> int:
    """A number strictly between two that lie at least 2 apart."""
    width = U(hi) - U(lo)
    step = U(min(np.float64(width) * share, 1.8e19))
    return signed(U(lo) + min(max(step, U(1)), width - U(1)))


@inner
def _between(near: Mark, far: Mark, xs: int, share: float) -> Mark:
    """A mark strictly between two others, or `near` if there is none. No element has an `x` from `xs` on."""
    if U(far[0]) - U(near[0]) > U(1):
        return _share_of(near[0], far[0], share), 0
    if far[0] > near[0] and far[1] > 0:
        return far[0], 0
    stop = min(far[1], xs) if far[0] == near[0] else xs
    return (near[0], _share_of(near[1], stop, share)) if stop - near[1] > 1 else near


@shared
def seek(
    table: Matrix, lo: Mark, hi: Mark, bound: int, goal: int, close: tuple[int, int]
) -> tuple[Mark, Mark]:
    """Narrows a range of marks to where the `FLOOR` or the `CEILING` passes the goal.

    Each end stays on its side of the goal, unless it was not there to begin with. The search ends once both
    are as `close` to it as asked, or one bin apart. It interpolates by the Illinois rule, and bisects every
    third step.
    """
    runs, xs, least, most = stack2(2, len(table)), 0, MAX_KEY, MIN_KEY
    for line in table:
        fences = unpin(Fences, line[CELLS])
        blocks = fences.slab_cells + 31 >> 5
        last = min((line[SLAB] + 1) * blocks, len(fences.heads)) - 1
        least, most = min(least, fences.heads[line[SLAB] * blocks, 0]), max(most, fences.heads[last, 0])
        xs = max(xs, fences.size * line[SCALE] + line[SHIFT])
    under = goal - bins_of_mark(table, lo[0], lo[1], runs)[bound]
    over = bins_of_mark(table, hi[0], hi[1], runs)[bound] - goal
    if under < 0 or over <= 0:
        return (lo, lo) if under < 0 else (hi, hi)
    pull_under, pull_over, step, side, widest = under + 0.5, over - 0.5, 0, 0, 0
    while (under > close[0] or over > close[1]) and under + over > widest:
        step += 1
        mark = _between(lo, hi, xs, 0.5 if step % 3 == 0 else pull_under / (pull_under + pull_over))
        if mark == lo:
            break
        for key in (most, least):  # Most keys lie between these two.
            mark = (key, 0) if lo[0] < key < hi[0] else mark
        excess = bins_of_mark(table, mark[0], mark[1], runs)[bound] - goal
        for i in range(len(table)):
            widest = max(widest, runs[1, i] - runs[0, i])
        if excess <= 0:
            lo, under, pull_under, pull_over = mark, -excess, 0.5 - excess, pull_over / (1 + (side < 0))
        else:
            hi, over, pull_over, pull_under = mark, excess, excess - 0.5, pull_under / (1 + (side > 0))
        side = -1 if excess <= 0 else 1
    return lo, hi


@shared
def enclose(table: Matrix, first: int, last: int, runs: Matrix) -> int:
    """Sets `runs` as `bins_of_mark` does, to hold the union's positions from `first` to `last`.

    Returns how many elements come before the runs.
    """
    other, close, end = stack2(2, len(table)), len(table), (MAX_KEY, MAX_KEY)
    lo, _ = seek(table, (MIN_KEY, 0), end, CEILING, first, (close, MAX_KEY))
    _, hi = seek(table, lo, end, FLOOR, last, (MAX_KEY, close))
    before, _ = bins_of_mark(table, lo[0], lo[1], runs)
    bins_of_mark(table, hi[0], hi[1], other)
    for i in range(len(table)):
        runs[1, i] = other[1, i]
    return before
