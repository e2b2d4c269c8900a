"""Every query with no index.

Space: a sample and one bracket of elements, under 100 MB together.
Time: one pass for a count, a head or any number of ranks. A select takes a sample, brackets the answer and
collects the bracket in one pass; past some 2^30 elements, a counting pass comes first.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from fninv._elements.allowance import spend
from fninv._elements.evaluator import START, Evaluator, Mark, UnstableFunction
from fninv._elements.keys import MAX_KEY
from fninv._elements.remote import on_workers, worker_count
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._keyed.keyed import MOST_LISTED, Keyed, after_key
from fninv._native.jit import Ints
from fninv._native.threads import pieces
from fninv._scan import passes
from fninv._scan.sorting import at_positions, in_order
from fninv._scan.sweep import NOTHING, Elements, Window, joined, sample, sample_part, stacked, sweep_seconds

R = TypeVar("R")
Likely = tuple[Mark, Mark, int]
"""A range that should hold some ranks, and about how many elements it has."""

_SMALL = 1 << 14  # So few elements are collected without a sample.
_MOST_PROBES = 1 << 20
_PROBE_SECONDS = 2e-8  # besides the evaluation
_SIGMAS = 3.0
_DEEPEST = 40
_LEAST_JOBS = 8
_JOB_SECONDS = 5.0
_OPENING_SECONDS = 4e-5


def brackets(ks: Ints, total: int, probes: int, room: int) -> Iterator[tuple[int, int]]:
    """Disjoint ascending ranges of a sorted sample that hold the ranks `ks`, but for bad luck.

    Where the ranks are many, each range is cut to stand for at most about `room` elements.
    """
    shares = (ks.astype(float) + 0.5) / float(total)
    margins = _SIGMAS * np.sqrt(probes * shares * np.maximum(1 - shares, 0)) + 4
    starts = np.minimum.accumulate(np.floor(shares * probes - margins)[::-1])[::-1].astype(np.int64)
    stops = np.maximum.accumulate(np.ceil(shares * probes + margins)).astype(np.int64)
    breaks = [0, *(np.flatnonzero(starts[1:] > stops[:-1]) + 1).tolist(), len(ks)]
    fitting = max(1, room * probes * 3 // (4 * total))
    for first, end in itertools.pairwise(breaks):
        start, stop = max(int(starts[first]), -1), min(int(stops[end - 1]), probes)
        # Neighbouring ranks share their margins, so cutting their range would only add a pass.
        parts = max(1, min(end - first, (stop - start) // int((stops - starts)[first:end].max())))
        yield from pieces(start, stop, max(fitting, -(-(stop - start) // parts)))


def _mark(keys: Ints, xs: Ints, i: int, lo: Mark, hi: Mark) -> Mark:
    return lo if i < 0 else hi if i >= len(keys) else (int(keys[i]), int(xs[i]))


class Scan(Keyed):
    neighbours = 1 << 12

    def __init__(
        self, evaluator: Evaluator, box: Sequence[Window] = (), executor: Executor | None = None
    ) -> None:
        self.evaluator, self._box, self._executor = evaluator, box, executor

    def _pass(self, job: Callable[..., R], windows: Sequence[Window], *args: Any) -> list[R]:
        """The job's results on consecutive ranges of `x`: one range here, or several on the executor."""
        evaluator, lines = self.evaluator, stacked([*windows, *self._box])
        if self._executor is None or evaluator.size == 0:
            return [job(evaluator, (0, evaluator.size), lines, *args)]
        least = max(_LEAST_JOBS, 2 * worker_count(self._executor))
        step = min(-(-evaluator.size // least), math.ceil(_JOB_SECONDS / sweep_seconds(evaluator)))
        jobs = [(evaluator, span, lines, *args) for span in pieces(0, evaluator.size, step)]
        return on_workers(self._executor, job, jobs)

    def _counts(self, lo: Mark, hi: Mark) -> tuple[int, int]:
        below, inside = zip(*self._pass(passes.count, [(0, lo, hi)]), strict=True)
        return sum(below), sum(inside)

    def count(self, lo: Mark, hi: Mark) -> int:
        if lo == START and hi == (MAX_KEY, self.evaluator.size) and not self._box:
            return self.evaluator.size
        return self._counts(lo, hi)[1] if lo < hi else 0

    def some(self, lo: Mark, hi: Mark) -> Elements:
        evaluator = self.evaluator
        # Where elements are plenty, a short opening finds one before any thread or index could.
        opening = min(evaluator.size, math.ceil(_OPENING_SECONDS / sweep_seconds(evaluator)))
        keys, xs = passes.earliest(evaluator, (0, opening), stacked([(0, lo, hi), *self._box]))
        if not len(keys) and opening < evaluator.size:
            spend(scan_seconds(evaluator, evaluator.size, 1))
            keys, xs = joined(self._pass(passes.earliest, [(0, lo, hi)]))
        return keys[:1], xs[:1]

    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        if lo >= hi:
            return NOTHING
        if limit == 1 and not reverse and hi <= after_key(lo[0]):
            return self.some(lo, hi)
        parts = self._pass(passes.head, [(0, lo, hi)], limit, reverse)
        keys, xs = parts[0] if len(parts) == 1 else in_order(*joined(parts))
        step = -1 if reverse else 1
        return keys[::step][:limit], xs[::step][:limit]

    def totals(self, lo: Mark, hi: Mark, column: int) -> Totals:
        everything = column, START, (MAX_KEY, self.evaluator.size)
        return NO_TOTALS.merged(self._pass(passes.totals, [everything, (0, lo, hi)]))

    def ranks(self, lo: Mark, hi: Mark, keys: Ints, xs: Ints) -> Ints:
        if len(keys) <= 2:
            return super().ranks(lo, hi, keys, xs)
        cuts = np.column_stack((keys, xs))
        first, last = (int(keys[0]), int(xs[0])), (int(keys[-1]), int(xs[-1]))
        below, counts, _ = zip(*self._pass(passes.tally, [(0, first, last), (0, lo, hi)], cuts), strict=True)
        between: Ints = np.sum(counts, axis=0)
        return int(sum(below)) + np.cumsum(between) - between

    def firsts(self, keys: Ints) -> Ints:
        if len(keys) <= 2:
            return super().firsts(keys)
        window = 0, (int(keys[0]), 0), min(after_key(int(keys[-1])), self.evaluator.end)
        cuts = np.column_stack((keys, np.zeros_like(keys)))
        xs = np.min([firsts for _, _, firsts in self._pass(passes.tally, [window], cuts)], axis=0)
        return np.where(xs < self.evaluator.size, xs, -1)

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints, depth: int = 0) -> Elements:
        if len(ks) == 0:
            return NOTHING
        if depth > _DEEPEST:
            raise UnstableFunction
        found, passed, done, start = [], 0, 0, lo

        def take(a: Mark, b: Mark, count: int, elements: Elements | None) -> None:
            """Answers the ranks among the next `count` elements, which lie from `a` up to `b`."""
            nonlocal passed, done
            if not 0 <= count <= total - passed:
                raise UnstableFunction
            own = ks[done : np.searchsorted(ks, passed + count)] - passed
            found.append(
                at_positions(*elements, own) if elements else self.select(a, b, count, own, depth + 1)
            )
            passed, done = passed + count, done + len(own)

        for a, b, expected in self._likely_ranges(lo, hi, total, ks):
            if done < len(ks):
                below, count, elements = self._collect(
                    lo, a, b, MOST_LISTED if expected <= MOST_LISTED else 0
                )
                take(start, a, below - passed, None)
                take(a, b, count, elements)
                start = b
        if start == hi and passed != total:
            raise UnstableFunction
        take(start, hi, total - passed, None)
        return joined(found)

    def _likely_ranges(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> list[Likely]:
        """Disjoint ascending ranges that should hold the ranks, each with about how many elements it has."""
        scattered = len(ks) > 16 and ks[-1] - ks[0] > total // 32
        if total <= _SMALL or (total <= MOST_LISTED and (scattered or total * 64 < self.evaluator.size)):
            return [(lo, hi, total)]
        share = total / self.evaluator.size
        wanted = min(max(1024, (total * share) ** (2 / 3) / 2), _MOST_PROBES)
        rng = np.random.default_rng((total, int(ks[0])))
        keys, xs = in_order(*sample(self.evaluator, [(0, lo, hi), *self._box], int(wanted / share), rng))
        if len(keys) == 0:
            raise UnstableFunction

        ranges = list(brackets(ks, total, len(keys), MOST_LISTED))
        marks = [
            (_mark(keys, xs, i, lo, hi), _mark(keys, xs, j, lo, hi), total * (j - i) // len(keys))
            for i, j in ranges
        ]
        return self._tightened(lo, hi, total, ks, marks[0], rng) if len(marks) == 1 else marks

    def _tightened(
        self, lo: Mark, hi: Mark, total: int, ks: Ints, likely: Likely, rng: np.random.Generator
    ) -> list[Likely]:
        """A range that one pass can hold, where the probes for it cost less than a second pass.

        Only the probes inside the first range are kept.
        """
        (a, b, expected), evaluator = likely, self.evaluator
        probes = int(1.2 * (_SIGMAS / MOST_LISTED) ** 2 * total * evaluator.size)
        seconds = probes * (evaluator.seconds + _PROBE_SECONDS)
        if (
            expected <= MOST_LISTED
            or ks[-1] - ks[0] > MOST_LISTED // 8
            or 2 * seconds > evaluator.size * sweep_seconds(evaluator)
        ):
            return [likely]
        below, drawn, elements = sample_part(evaluator, (0, a, b), [(0, lo, hi), *self._box], probes, rng)
        keys, xs = in_order(*elements)
        ranges = list(brackets(ks, total, drawn, 2 * MOST_LISTED))
        i, j = max(ranges[0][0] - below, -1), min(ranges[-1][1] - below, len(keys))
        return [
            (_mark(keys, xs, i, a, b), _mark(keys, xs, j, a, b), total * (j - i) // drawn)
            if i < j
            else likely
        ]

    def count_and_rim(self, lo: Mark, hi: Mark, end: Mark) -> tuple[int, Elements | None]:
        count, _, elements = self._collect(lo, hi, end, MOST_LISTED)
        return count, elements

    def _collect(self, lo: Mark, a: Mark, b: Mark, room: int) -> tuple[int, int, Elements | None]:
        """How many elements lie from `lo` to `a` and from `a` to `b`, and the latter if there is room."""
        windows: list[Window] = [(0, a, b)] if lo == START else [(0, a, b), (0, lo, b)]
        below, inside, parts = zip(*self._pass(passes.collect, windows, room + room // 4), strict=True)
        return sum(below), sum(inside), None if None in parts else joined(parts)


def scan_seconds(evaluator: Evaluator, size: int, windows: int) -> float:
    """About how long a pass takes over `size` elements that cost as much as those of `evaluator`."""
    alone = size * sweep_seconds(evaluator, windows)
    return 2e-5 + min(alone, 1e-4 + alone / evaluator.threads)
