"""Every query with no index.

Space: a sample and one bracket of elements, under 100 MB together.
Time: one pass for a count, a head or any number of ranks. A select takes a sample, brackets the answer and
collects the bracket in one pass; past some 2^30 elements, a counting pass comes first. Several selects share
those passes.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import TypeVar

import numpy as np

from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.keys import MAX_KEY
from fninv._elements.marks import END, NOTHING, START, Elements, Mark, after_key
from fninv._elements.remote import on_workers, worker_count
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._engines.allowance import foresee
from fninv._engines.scan import passes
from fninv._engines.scan.sorting import at_positions, in_order
from fninv._engines.scan.survey import Survey, gaps_of, survey
from fninv._engines.scan.sweep import Window, sample, sample_part, stacked, sweep_seconds
from fninv._engines.way import MOST_LISTED, Engine, Numbers
from fninv._native.jit import Ints, Mask, Matrix
from fninv._native.progress import progress
from fninv._native.threads import pieces

R = TypeVar("R")
Likely = tuple[Mark, Mark, int]
"""A range that should hold some ranks, and about how many elements it has."""

_SMALL = 1 << 14  # So few elements are collected without a sample.
_MOST_PROBES = 1 << 20
_PROBE_SECONDS = 2e-8  # besides the evaluation
_SIGMAS = 3.0
_DEEPEST = 40
_MOST_SURVEYED = 1 << 12
_LISTED_SPAN = 1 << 22
_LEAST_JOBS = 8
_JOB_SECONDS = 1.0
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


def _mark(drawn: Elements, i: int, lo: Mark, hi: Mark) -> Mark:
    return lo if i < 0 else hi if i >= len(drawn) else drawn.before(i)


def _divided(a: Mark, b: Mark, parts: int, size: int) -> list[Mark]:
    """Evenly spaced marks from `a` to `b`, as if every key had every `x`."""
    start, stop = (key * size + min(x, size - 1) for key, x in (a, b))
    return [a, b, *(max(divmod(start + (stop - start) * step // parts, size), a) for step in range(1, parts))]


class Scan(Engine):
    nothing, neighbours = NOTHING, 1 << 12

    def __init__(
        self, evaluator: Evaluator, box: Sequence[Window] = (), executor: Executor | None = None
    ) -> None:
        self.evaluator, self._box, self._executor = evaluator, box, executor

    def _pass(
        self, job: Callable[..., R], windows: Sequence[Window], *args: object, longest: int = MAX_KEY
    ) -> Iterator[R]:
        """The job's results on consecutive ranges of `x`. They come as they are read, so none pile up."""
        evaluator, executor, size = self.evaluator, self._executor, self.evaluator.size
        foresee(scan_seconds(evaluator, size, 1))
        lines, step = stacked([*windows, *self._box]), math.ceil(_JOB_SECONDS / sweep_seconds(evaluator))
        if executor and size:
            step = min(4 * step, longest, -(-size // max(_LEAST_JOBS, 2 * worker_count(executor))))
        elif size <= (step := min(step * evaluator.threads, longest)):
            yield job(evaluator, (0, size), lines, *args)
            return
        jobs = ((evaluator, (at, min(at + step, size)), lines, *args) for at in range(0, size, step))
        with progress("scanning", size, coarse=True) as advance:
            for result in on_workers(executor, job, jobs) if executor else itertools.starmap(job, jobs):
                advance(step)
                yield result

    def count(self, lo: Mark, hi: Mark) -> int:
        if lo == START and hi == (MAX_KEY, self.evaluator.size) and not self._box:
            return self.evaluator.size
        return sum(inside for _, inside in self._pass(passes.count, [(0, lo, hi)])) if lo < hi else 0

    def any(self, lo: Mark, hi: Mark) -> Elements:
        evaluator = self.evaluator
        # Where elements are plenty, a short opening finds one before any thread or index could.
        opening = min(evaluator.size, math.ceil(_OPENING_SECONDS / sweep_seconds(evaluator)))
        found = passes.earliest(evaluator, (0, opening), stacked([(0, lo, hi), *self._box]))
        if len(found) or opening == evaluator.size:
            return found
        return next(filter(len, self._pass(passes.earliest, [(0, lo, hi)])), NOTHING)

    def report(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        if lo >= hi:
            return NOTHING
        if limit == 1 and not reverse and hi <= after_key(lo[0]):
            return self.any(lo, hi)
        best = NOTHING
        for part in self._pass(passes.first_few, [(0, lo, hi)], limit, reverse):
            best = in_order(best.joined([part])) if len(best) else part
            best = best[-limit:] if reverse else best[:limit]
        return best[::-1] if reverse else best

    def totals(self, lo: Mark, hi: Mark) -> Totals | None:
        every_weight = self.evaluator.encoder._columns.weight, START, END
        return NO_TOTALS.merged(self._pass(passes.totals, [every_weight, (0, lo, hi)]))

    def listing(self, lo: Mark, hi: Mark) -> Iterator[Elements]:
        parts = (
            self._pass(passes.collect, [(0, lo, hi)], _LISTED_SPAN, longest=_LISTED_SPAN) if lo < hi else ()
        )
        return (found for _, _, found in parts if found)

    def counts(self, bounds: Sequence[Mark]) -> Numbers:
        return self.survey(bounds, np.zeros(len(bounds) - 1, bool))[0]

    def _survey(self, marks: Matrix, wanted: Mask) -> Survey:
        lo, hi = map(tuple, marks[[0, -1]].tolist())
        return functools.reduce(Survey.then, self._pass(survey, [(0, lo, hi)], gaps_of(marks, wanted)))

    def survey(self, bounds: Sequence[Mark], wanted: Mask) -> tuple[Numbers, Elements | None]:
        counts, _, listed = self._survey(np.array(bounds, np.int64), wanted)
        return counts, in_order(NOTHING.joined(listed)) if counts[wanted].sum() <= MOST_LISTED else None

    def ranks(self, lo: Mark, hi: Mark, ys: Ints) -> Ints:
        if len(ys) <= 2:
            return super().ranks(lo, hi, ys)
        marks = np.column_stack((np.append(lo[0], ys), np.append(lo[1], (ys == lo[0]) * lo[1])))
        return np.cumsum(self._survey(marks, np.zeros(len(ys), bool)).counts)

    def invert(self, ys: Ints) -> tuple[Elements, Ints]:
        if len(ys) <= 2:
            return super().invert(ys)
        marks = np.column_stack((ys.repeat(2), np.tile([0, MAX_KEY], len(ys))))
        xs = self._survey(marks, np.zeros(len(marks) - 1, bool)).earliest[::2]
        present = np.flatnonzero(xs < MAX_KEY)
        return Elements(ys, xs)[present], present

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
            local_ks = ks[done : np.searchsorted(ks, passed + count)] - passed
            found.append(
                self.select(a, b, count, local_ks, depth + 1)
                if elements is None
                else at_positions(elements, local_ks)
            )
            passed, done = passed + count, done + len(local_ks)

        likely = self._likely_ranges(lo, hi, total, ks)
        if len(likely) > 2 and len(ks) <= _MOST_SURVEYED:
            return self._select_together(lo, hi, total, ks, likely, depth)
        for a, b, expected in likely:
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
        return NOTHING.joined(found)

    def _select_together(
        self, lo: Mark, hi: Mark, total: int, ks: Ints, likely: list[Likely], depth: int
    ) -> Elements:
        """One pass lists all the likely ranges. If they are too full, it counts in fine parts of them."""
        fits = sum(expected for _, _, expected in likely) <= MOST_LISTED
        parts = 1 if fits else max(_MOST_SURVEYED // len(likely), 16)
        marks = sorted(
            {
                lo,
                hi,
                *(
                    mark
                    for a, b, _ in likely
                    for mark in _divided(a, b, 1 if a == lo or b == hi else parts, self.evaluator.size)
                ),
            }
        )
        likely_starts = {a for a, _, _ in likely} if fits else set()
        wanted = np.array([mark in likely_starts for mark in marks[:-1]])
        counts, listed = self.survey(marks, wanted)
        if counts.sum() != total:
            raise UnstableFunction
        ends = np.cumsum(counts)
        gaps = ends.searchsorted(ks, "right")
        if listed is None or not wanted[gaps].any():
            needed = np.unique(gaps)[np.argsort(counts[np.unique(gaps)])]
            wanted[:] = False
            wanted[needed[np.cumsum(counts[needed]) <= MOST_LISTED]] = True
            kept = np.flatnonzero(np.append(wanted, False) | np.append(False, wanted))
            listed = self.survey([marks[at] for at in kept], wanted[kept[:-1]])[1] if len(kept) else NOTHING
        if listed is None or len(listed) != counts[wanted].sum():
            raise UnstableFunction
        found, listed_ends = [], np.cumsum(counts * wanted)
        for gap in np.unique(gaps).tolist():
            local_ks, count = ks[gaps == gap] - ends[gap], int(counts[gap])
            if wanted[gap]:
                found.append(listed[local_ks + listed_ends[gap]])
            else:
                found.append(self.select(marks[gap], marks[gap + 1], count, local_ks + count, depth + 1))
        return NOTHING.joined(found)

    def _likely_ranges(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> list[Likely]:
        """Disjoint ascending ranges that should hold the ranks, each with about how many elements it has."""
        scattered = len(ks) > 16 and ks[-1] - ks[0] > total // 32
        if total <= _SMALL or (total <= MOST_LISTED and (scattered or total * 64 < self.evaluator.size)):
            return [(lo, hi, total)]
        foresee(scan_seconds(self.evaluator, self.evaluator.size, 1))
        share = total / self.evaluator.size
        wanted = min(max(1024, (total * share) ** (2 / 3) / 2), _MOST_PROBES)
        rng = np.random.default_rng((total, int(ks[0])))
        drawn = in_order(sample(self.evaluator, [(0, lo, hi), *self._box], int(wanted / share), rng))
        if len(drawn) == 0:
            raise UnstableFunction

        ranges = list(brackets(ks, total, len(drawn), MOST_LISTED))
        marks = [
            (_mark(drawn, i, lo, hi), _mark(drawn, j, lo, hi), total * (j - i) // len(drawn))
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
        below, count, elements = sample_part(evaluator, (0, a, b), [(0, lo, hi), *self._box], probes, rng)
        drawn = in_order(elements)
        ranges = list(brackets(ks, total, count, 2 * MOST_LISTED))
        i, j = max(ranges[0][0] - below, -1), min(ranges[-1][1] - below, len(drawn))
        return [(_mark(drawn, i, a, b), _mark(drawn, j, a, b), total * (j - i) // count) if i < j else likely]

    def count_and_list(self, lo: Mark, hi: Mark, end: Mark) -> tuple[int, Elements | None]:
        count, _, elements = self._collect(lo, hi, end, MOST_LISTED)
        return count, elements

    def _collect(self, lo: Mark, a: Mark, b: Mark, room: int) -> tuple[int, int, Elements | None]:
        """How many elements lie from `lo` to `a` and from `a` to `b`, and the latter if there is room."""
        windows: list[Window] = [(0, a, b)] if lo == START else [(0, a, b), (0, lo, b)]
        room, below, inside, parts = room + room // 4, 0, 0, list[Elements]()
        for under, count, found in self._pass(passes.collect, windows, room):
            below, inside = below + under, inside + count
            if found and inside <= room:
                parts.append(found)
        return below, inside, NOTHING.joined(parts) if inside <= room else None


def scan_seconds(evaluator: Evaluator, size: int, windows: int) -> float:
    """About how long a pass takes over `size` elements that cost as much as those of `evaluator`."""
    alone = size * sweep_seconds(evaluator, windows)
    return 2e-5 + min(alone, 1e-4 + alone / evaluator.threads)
