"""Two-pointer sweeps over two sorted lists of partial sums.

Time: one pass over both lists for each outer tuple.

An element is an outer tuple, then an entry of the left list, then one of the right. For a left entry,
the right entries that bring the sum into `limits[:, 0] <= sum < limits[:, 1]` are one *window* of the
sorted list, and the windows only move down as the left entry rises.

Each sweep counts the elements in its windows and returns that number. On the way it writes those at the
ascending `positions` of its own order to `out`, as (outer tuple, left entry, right entry).
Numbers are in `_words`, whose sums cannot overflow.
"""

from typing import NamedTuple, cast

import numpy as np

from fninv.encoding import Ints, native
from fninv_kpol._native import fill, step
from fninv_kpol._words import BITS

_GROUP = 5  # log2 of the rows that share a counter of the upper level
_SPARSE = 32  # Searching beats walking where the right list is this many times longer.
_FLAT = cast(int, np.int64(0))  # A literal slope would have its functions compiled again.


class Half(NamedTuple):
    """The sums of the tuples of some members, ascending, and equal ones in lexicographic order."""

    sums: Ints
    numbers: Ints  # of each entry, its tuple's place in lexicographic order
    first: Ints  # of each entry, its first and last row, where rows must ascend
    last: Ints


class Lists(NamedTuple):
    left: Half
    right: Half
    rise: int  # least rise from one row of a tuple to the next, or -1 where members are independent
    twins: Ints  # for each left entry, the right entry with the same row, which it may not meet, or -1
    by_first: Ints  # right entries by first row, and within it ascending
    starts: Ints  # where each row's begin in `by_first`


class Task(NamedTuple):
    sums: Ints  # of the outer tuples
    least: Ints  # for each outer tuple, the least row that may follow it
    begin: int  # left entries
    end: int
    limits: Ints
    scratch: Ints  # two lines, each with room for the left entries and a limit


@step
def _is_below(left: Ints, i: int, right: Ints, j: int, limit: Ints) -> bool:
    """`left[:, i] + right[:, j] < limit`. Lower digits are read only while they can change the sign."""
    place = len(limit) - 1
    excess = left[place, np.uint64(i)] + right[place, np.uint64(j)] - limit[place]
    while place and np.uint64(excess + 3) < np.uint64(6):
        place -= 1
        excess = (excess << BITS) + left[place, i] + right[place, j] - limit[place]
    return bool(excess < 0)


@step
def _cut(left: Ints, right: Ints, limit: Ints, begin: int, slope: int, cuts: Ints) -> None:
    """`cuts[i]` is how many right entries bring left entry `begin + i` below `limit`.

    With `slope` 1, a cut that is not above its own entry's index is only promised to be so.
    """
    i, end, j = begin, begin + len(cuts), right.shape[1]
    while i < end:
        lo = 0
        while lo < j:
            middle = (lo + j) >> 1
            lo, j = (middle + 1, j) if _is_below(left, i, right, middle, limit) else (lo, middle)
        if right.shape[1] < _SPARSE * left.shape[1]:
            break
        cuts[i - begin] = j
        i += 1
    while i < end and j > slope * i:
        cuts[np.uint64(i - begin)] = j
        fits = int(_is_below(left, i, right, j - 1, limit))
        i += fits
        j += fits - 1
    fill(cuts[i - begin :], j)


@step
def _find_windows(lists: Lists, task: Task, outer: int, begin: int, slope: int) -> None:
    """Sets the two lines of the scratch to where each window starts and stops, from left entry `begin`."""
    count, width = task.end - begin, len(task.limits)
    for side in range(2):
        limit = task.scratch[side, count : count + width]
        for place in range(width):
            limit[place] = task.limits[place, side] - task.sums[place, outer]
        _cut(lists.left.sums, lists.right.sums, limit, begin, slope, task.scratch[side, :count])


@step
def _take(
    window: tuple[int, int, int], at: tuple[int, int], seen: int, taken: int, positions: Ints, out: Ints
) -> tuple[int, int]:
    """Passes a window `(start, stop, twin)`. Gives the new counts of elements seen and positions taken."""
    start, stop, twin = window
    skipped = start <= twin < stop
    after = seen + max(stop - start - skipped, 0)
    while taken < len(positions) and positions[taken] < after:
        j = start + positions[taken] - seen
        out[0, taken], out[1, taken], out[2, taken] = at[0], at[1], j + (skipped and j >= twin)
        taken += 1
    return after, taken


@native(_nrt=False)
def sweep_windows(lists: Lists, task: Task, positions: Ints, out: Ints) -> int:
    """For independent members, and for ascending ones where both lists are the sorted inputs.

    A sum does not depend on the order of its members, so there places in the list stand in for rows.
    """
    slope, has_twins = int(lists.rise >= 0), len(lists.twins) > 0
    starts, stops = task.scratch[0], task.scratch[1]
    seen = taken = 0
    for outer in range(len(task.least)):
        begin = min(max(task.begin, task.least[outer]), task.end)
        _find_windows(lists, task, outer, begin, slope)
        if not len(positions) and not has_twins:
            for i in range(task.end - begin):
                seen += max(stops[i] - max(starts[i], slope * (begin + i + lists.rise)), 0)
            continue
        for i in range(task.end - begin):
            start = max(starts[i], slope * (begin + i + lists.rise))
            window = start, stops[i], lists.twins[begin + i] if has_twins else -1
            seen, taken = _take(window, (outer, begin + i), seen, taken, positions, out)
    return seen


@step
def _in_window(rows: Ints, groups: Ints, least: int) -> int:
    """How many entries of the window have a first row of `least` or more."""
    group = (least >> _GROUP) + 1
    total = 0
    for row in range(least, group << _GROUP):
        total += rows[np.uint64(row)]
    for later in range(group, len(groups)):
        total += groups[np.uint64(later)]
    return total


@step
def _locate(rows: Ints, groups: Ints, row: int, offset: int) -> tuple[int, int]:
    """The first row of the entry `offset` places on from `row`, and its place among that row's."""
    while offset >= rows[row]:
        if row % (1 << _GROUP) == 0 and offset >= groups[row >> _GROUP]:
            row, offset = row + (1 << _GROUP), offset - groups[row >> _GROUP]
        else:
            row, offset = row + 1, offset - rows[row]
    return row, offset


@native
def sweep_ascending(lists: Lists, task: Task, positions: Ints, out: Ints) -> int:
    """For ascending rows in lists of any tuples: counts the window's entries by first row, on two levels."""
    first = lists.right.first
    groups = np.empty((len(lists.starts) >> _GROUP) + 1, np.int64)
    rows, left_behind = np.empty(len(groups) << _GROUP, np.int64), np.empty(len(lists.starts), np.int64)
    starts, stops = task.scratch[0], task.scratch[1]
    seen = taken = 0
    for outer in range(len(task.least)):
        _find_windows(lists, task, outer, task.begin, _FLAT)
        for counters in (groups, rows, left_behind):
            fill(counters, 0)
        start = stop = 0
        for i in range(task.end - 1, task.begin - 1, -1):
            for j in range(stop, stops[i - task.begin]):
                rows[first[j]] += 1
                groups[first[j] >> _GROUP] += 1
            for j in range(start, starts[i - task.begin]):
                rows[first[j]] -= 1
                groups[first[j] >> _GROUP] -= 1
                left_behind[first[j]] += 1
            start, stop = starts[i - task.begin], stops[i - task.begin]
            if start == stop or lists.left.first[i] < task.least[outer]:
                continue
            least = lists.left.last[i] + lists.rise
            after = seen + _in_window(rows, groups, least)
            while taken < len(positions) and positions[taken] < after:
                row, offset = _locate(rows, groups, least, positions[taken] - seen)
                j = lists.by_first[lists.starts[row] + left_behind[row] + offset]
                out[0, taken], out[1, taken], out[2, taken] = outer, i, j
                taken += 1
            seen = after
    return seen


@native
def sweep_ties(lists: Lists, task: Task, positions: Ints, out: Ints) -> int:
    """For limits that hold one value, over the whole left list: the elements in lexicographic order."""
    entries = np.empty(task.end, np.int64)
    starts, stops = task.scratch[0], task.scratch[1]
    seen = taken = 0
    for outer in range(len(task.least)):
        _find_windows(lists, task, outer, task.begin, _FLAT)
        fill(entries, -1)
        for i in range(task.end):
            if starts[i] < stops[i]:
                entries[lists.left.numbers[i]] = i
        for number in range(task.end):
            i = entries[number]
            if i < 0 or (lists.rise >= 0 and lists.left.first[i] < task.least[outer]):
                continue
            start, stop = starts[i], stops[i]
            hi = stop if lists.rise >= 0 else start
            while start < hi:
                middle = (start + hi) >> 1
                early = lists.right.first[middle] < lists.left.last[i] + lists.rise
                start, hi = (middle + 1, hi) if early else (start, middle)
            window = start, stop, lists.twins[i] if len(lists.twins) else -1
            seen, taken = _take(window, (outer, i), seen, taken, positions, out)
            if 0 < len(positions) == taken:
                return seen
    return seen
