"""Meeting in the middle: counting and sampling sums with no index.

Space: two sorted lists of partial sums, within a memory budget.
Time: for two sets of n, O(n) a count after one sort. For k sets, O(n^ceil(k/2)) while the lists fit; each
member that they must leave out multiplies that by n and shortens one list by as much.

Sums are counted from the least possible one, so they lie in `0..span`.
"""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fninv.encoding import Direct, Ints, Rational, parallel_map
from fninv_kpol._lists import NOTHING, Members, Split, sorted_lists
from fninv_kpol._sweeps import Lists, Task, sweep_ascending, sweep_ties, sweep_windows
from fninv_kpol._words import words_of

MAX_STEPS = 1 << 44
"""A count that would take more steps than this, some hours, is not offered."""

_TASK_STEPS = 1 << 21
_PIECE = 1 << 16  # left entries in one task
_STEP_SECONDS = 1e-9
_CALL_SECONDS = 5e-5

Sweep = Callable[[Lists, Task, Ints, Ints], int]


class Scale(NamedTuple):
    """A value is `(sum + least) * unit`."""

    unit: Fraction
    least: int
    span: int

    def limit(self, y: Rational, inclusive: bool) -> int:
        """The least sum that is not below `y`, or that is above it if `inclusive`."""
        units = Fraction(y) / self.unit - self.least
        return min(max(math.floor(units) + 1 if inclusive else math.ceil(units), 0), self.span + 1)


class MeetInTheMiddle(Direct):
    """Work is cut into tasks: a group of outer tuples, and a piece of the left list."""

    def __init__(self, parts: Split, scale: Scale, rows: Sequence[Ints], different: bool) -> None:
        """Member `m` has an addend for each of `rows[m]`. A `different` pair may not use one row twice."""
        self._parts, self._scale, self._rows, self._different = parts, scale, rows, different
        self._width = len(parts.right.addends[0])
        self._group = max(_TASK_STEPS // parts.steps_each, 1)
        self._groups = -(-parts.outer.size // self._group)
        self._piece = max(_PIECE, parts.right.size // 4) if parts.by_counters else _PIECE
        self._pieces = -(-parts.left.size // self._piece)
        self._sweep = sweep_ascending if parts.by_counters else sweep_windows
        self._below = functools.lru_cache(maxsize=64)(self._count_below)
        self._tied = functools.lru_cache(maxsize=2)(self._count_tied)
        self.seconds = _CALL_SECONDS + _STEP_SECONDS * parts.steps
        self.capacity = min(max(parts.steps // 16, 1 << 12), 1 << 20)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._parts, self._scale, self._rows, self._different)

    @functools.cached_property
    def _lists(self) -> Lists:
        return sorted_lists(self._parts, (self._rows[0], self._rows[1]) if self._different else None)

    def _by_place(self, sweep: Sweep) -> bool:
        """Whether the sweep wants outer tuples of places in the sorted list, not of rows."""
        return sweep is sweep_windows and self._parts.right.rise >= 0

    def _run(self, sweep: Sweep, task: int, limits: tuple[int, int], positions: Ints) -> tuple[int, Ints]:
        """The count of one task, and its tuples at `positions`. A task of `sweep_ties` is a whole group."""
        lists, (outer, left, right) = self._lists, self._parts
        if sweep is sweep_ties:
            group, begin, end = task, 0, left.size
        else:
            group, piece = divmod(task, self._pieces)
            begin, end = piece * self._piece, min((piece + 1) * self._piece, left.size)
        if self._by_place(sweep):
            outer = Members([lists.left.sums] * len(outer.addends), outer.rise)
        heads = outer.rows(np.arange(group * self._group, min((group + 1) * self._group, outer.size)))
        least = (
            heads[-1] + outer.rise if len(heads) and outer.rise >= 0 else np.zeros(heads.shape[1], np.int64)
        )
        found = np.empty((3, len(positions)), np.int64)
        scratch = np.empty((2, end - begin + self._width), np.int64)
        work = Task(outer.sums(heads, self._width), least, begin, end, words_of(limits, self._width), scratch)
        count = sweep(lists, work, positions, found)
        if not len(positions):
            return count, NOTHING
        heads = heads[:, found[0]]
        tails = [left.rows(lists.left.numbers[found[1]]), right.rows(lists.right.numbers[found[2]])]
        if self._by_place(sweep):
            return count, _ascending_rows(np.concatenate([lists.left.numbers[heads], *tails]))
        return count, np.concatenate([heads, *tails])

    def _counts(self, sweep: Sweep, tasks: int, limits: tuple[int, int]) -> Ints:
        _ = self._lists  # before the threads start, so that the sorts have them
        return np.array(parallel_map(lambda task: self._run(sweep, task, limits, NOTHING)[0], range(tasks)))

    def _count_below(self, limit: int) -> Ints:
        tasks = self._groups * self._pieces
        return self._counts(self._sweep, tasks, (0, limit)) if limit else np.zeros(tasks, np.int64)

    def _count_tied(self, limits: tuple[int, int]) -> Ints:
        if self._by_place(self._sweep) and self._groups > 1:
            return self._counts(sweep_ties, self._groups, limits)
        counts = self._below(limits[1]) - self._below(limits[0])
        return np.asarray(counts.reshape(self._groups, -1).sum(axis=1))

    def _tuples(self, sweep: Sweep, limits: tuple[int, int], wanted: dict[int, Ints]) -> Ints:
        """The tuples at the positions that are `wanted` of each task, in the encoder's row numbers."""
        found = parallel_map(lambda task: self._run(sweep, task, limits, wanted[task])[1], wanted)
        local = np.concatenate([np.empty((len(self._rows), 0), np.int64), *found], axis=1)
        return np.stack([rows[line] for rows, line in zip(self._rows, local, strict=True)])

    def count(self, y: Rational | None, inclusive: bool) -> int:
        if y is not None:
            return int(sum(self._below(self._scale.limit(y, inclusive)).tolist()))
        whole = Members([addend for part in self._parts for addend in part.addends], self._parts.right.rise)
        return whole.size - (int(np.isin(self._rows[0], self._rows[1]).sum()) if self._different else 0)

    def sample(
        self, lo: Rational | None, hi: Rational | None, total: int, n: int, rng: np.random.Generator
    ) -> Ints:
        start = 0 if lo is None else self._scale.limit(lo, True)
        stop = self._scale.span + 1 if hi is None else max(self._scale.limit(hi, False), start)
        counts = self._below(stop) - self._below(start)
        if n == total:
            wanted = {task: np.arange(counts[task]) for task in np.flatnonzero(counts).tolist()}
        else:
            tasks = np.flatnonzero(counts)
            draws = zip(tasks.tolist(), rng.multinomial(n, counts[tasks] / float(total)), strict=True)
            wanted = {task: np.sort(rng.integers(counts[task], size=size)) for task, size in draws if size}
        return self._tuples(self._sweep, (start, stop), wanted)

    def ties(self, y: Rational, positions: Ints) -> Ints:
        limits = self._scale.limit(y, False), self._scale.limit(y, True)
        counts = self._tied(limits)
        wanted, before = {}, 0
        for group in np.flatnonzero(counts).tolist():
            first, after = np.searchsorted(positions, [before, before + int(counts[group])])
            if first < after:
                wanted[group] = np.array(positions[first:after] - before, np.int64)
            before += int(counts[group])
        return self._tuples(sweep_ties, limits, wanted)


def _ascending_rows(rows: Ints) -> Ints:
    if len(rows) == 2:  # NumPy sorts short lines slowly.
        return np.stack([np.minimum(*rows), np.maximum(*rows)])
    return np.sort(rows, axis=0)
