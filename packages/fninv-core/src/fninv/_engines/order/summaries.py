"""Stored aggregates of an order: one for each *group* of consecutive cells.

Space: up to 72 bytes a group.
Time: a range of positions costs its two border groups, which are listed.

A second set covers only the elements that `distinct()` keeps.
"""

from typing import NamedTuple

import numpy as np

from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.totals import NO_TOTALS, Totals, exact_sum
from fninv._native.jit import Ints, Mask, bare

_LINES = 4  # The sums of the high and of the low halves, the least, the greatest.
_LARGEST_GROUP = 1 << 30


class Summaries(NamedTuple):
    group_cells: int
    totals: Ints  # shape `(4, groups)`, or no lines where weights cannot be summed as keys
    distinct_before: Ints  # for each group and the end, how many distinct elements come before; or empty
    distinct_totals: Ints


def summary_bytes(summed: bool, distinct: bool) -> int:
    """The size of one group's summary."""
    return 8 * (distinct + _LINES * summed * (1 + distinct))


def group_cells(cells: int, cell_size: int, room: int, each: int) -> int:
    """The fewest cells in a group for which summaries of `each` bytes fit `room`. One group always does."""
    return min(-(-cells // max(1, room // max(each, 1))), max(1, _LARGEST_GROUP // cell_size))


def stored_totals(lines: Ints, groups: Ints, elements: int) -> Totals:
    if elements == 0:
        return NO_TOTALS
    high, low, least, most = lines[:, groups]
    return Totals(elements, (exact_sum(high) << 32) + exact_sum(low), int(least.min()), int(most.max()))


@bare
def _add(position: int, group: int, weights: Ints, kept: Mask, counts: Ints, lines: Ints) -> None:
    """Adds the weights from `position` on to their groups: all of them, or those `kept` if that is given."""
    start = 0
    while start < len(weights):
        at = (position + start) // group
        part = weights[start : (at + 1) * group - position]
        flags = kept[start:]
        count, high, low, least, most = 0, 0, 0, MAX_KEY, MIN_KEY
        for i in range(len(part)):
            if len(kept) == 0 or flags[i]:
                count, high, low = count + 1, high + (part[i] >> 32), low + (part[i] & 0xFFFFFFFF)
                least, most = min(least, part[i]), max(most, part[i])
        counts[at] += count
        lines[0, at], lines[1, at] = lines[0, at] + high, lines[1, at] + low
        lines[2, at], lines[3, at] = min(lines[2, at], least), max(lines[3, at], most)
        start += len(part)


class SummaryWriter:
    """Sees the sorted elements go by, in groups of `group` elements."""

    def __init__(self, size: int, group: int, summed: bool) -> None:
        self._group, self._summed, self._position, groups = group, summed, 0, -(-size // group)
        self._counts = np.zeros((2, groups), np.int64)
        self._lines = np.zeros((2, _LINES, groups), np.int64)
        self._lines[:, 2], self._lines[:, 3] = MAX_KEY, MIN_KEY

    def add(self, weights: Ints, distinct: Mask | None) -> None:
        if self._summed:
            _add(self._position, self._group, weights, np.empty(0, bool), self._counts[0], self._lines[0])
        if distinct is not None:
            _add(self._position, self._group, weights, distinct, self._counts[1], self._lines[1])
        self._position += len(weights)

    def finish(self, cell_size: int, distinct: bool) -> Summaries:
        before = np.append(0, np.cumsum(self._counts[1])) if distinct else np.empty(0, np.int64)
        lines = _LINES * self._summed
        totals, distinct_totals = self._lines[0, :lines].copy(), self._lines[1, : lines * distinct].copy()
        return Summaries(self._group // cell_size, totals, before, distinct_totals)
