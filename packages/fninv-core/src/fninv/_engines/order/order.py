"""One order, ready for queries: it lists any runs of its positions, by whichever inverter it has.

Time: one bin for a select, and a fence search and one bin for a rank. Ties need no special case, because
elements are sorted by `(key, x)`. Positions count from the start of the whole order, through all of its
slabs.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.marks import Elements, spread
from fninv._elements.trace import note_evaluations
from fninv._engines.inversion.chains.cover import Cover, CoverTables
from fninv._engines.inversion.cycles.build import mean_steps
from fninv._engines.inversion.cycles.pointers import Bitmaps, Pointers
from fninv._engines.inversion.cycles.walks import Walker
from fninv._engines.order.fences import BLOCK, LEAD_BYTES, Fences
from fninv._engines.order.labelling import Cells, bin_labels, slot_labels
from fninv._engines.order.runs import (
    LOOKUP_RUNS,
    SCALE,
    SHIFT,
    bin_of_mark,
    bin_of_position,
    count_before,
    list_runs,
    runs_of_key,
)
from fninv._engines.order.summaries import Summaries
from fninv._engines.way import MOST_LISTED
from fninv._native.jit import Ints, Matrix, bare
from fninv._native.pinned import Pinned
from fninv._native.threads import pieces

ROUND_SECONDS = 3e-7
"""One step of a walk that has no others to hide its cache misses behind."""
_THREAD_SECONDS = 2e-4
_IN_TASK = 1 << 14


class CycleTables(NamedTuple):
    fences: Fences
    seed: int
    stride: int
    longest: int
    pointers: Pointers


class ChainTables(NamedTuple):
    fences: Fences
    cover: CoverTables


class OrderTables(NamedTuple):
    inverter: CycleTables | ChainTables
    summaries: Summaries


def bitmaps_in(fences: Fences) -> Bitmaps:
    return Bitmaps(fences.lines[LEAD_BYTES:], LEAD_BYTES + fences.bitmap + BLOCK * fences.record)


@bare
def _bins_of_positions(address: int, positions: Ints, bins: Matrix) -> None:
    for i in range(len(positions)):
        if i and bins[i - 1, 1] <= positions[i] < bins[i - 1, 2]:
            bins[i, 0], bins[i, 1], bins[i, 2] = bins[i - 1, 0], bins[i - 1, 1], bins[i - 1, 2]
        else:
            bins[i, 0], bins[i, 1], bins[i, 2] = bin_of_position(address, positions[i])


@bare
def _bins_of_marks(address: int, keys: Ints, xs: Ints, runs: Matrix) -> None:
    for i in range(len(keys)):
        runs[i, 0], runs[i, 1] = bin_of_mark(address, 0, keys[i], xs[i])


@bare
def _runs_of_keys(line: Ints, keys: Ints, runs: Matrix) -> None:
    for i in range(len(keys)):
        runs_of_key(line, keys[i], runs[LOOKUP_RUNS * i : LOOKUP_RUNS * (i + 1)])


@bare
def _search_runs(
    listed: tuple[Ints, Ints], starts: Ints, stops: Ints, keys: Ints, xs: Ints, places: Ints
) -> None:
    for i in range(len(keys)):
        own = slice(starts[i], stops[i])
        places[i] = starts[i] + count_before(listed[0][own], listed[1][own], keys[i], xs[i])


def walk_runs(
    evaluator: Evaluator, seconds: float, table: Matrix, lines: Ints, starts: Ints, stops: Ints
) -> Elements:
    """`list_runs`, on every core where that pays. `seconds` is for one element."""
    ends = np.cumsum(stops - starts)
    count = int(ends[-1]) if len(ends) else 0
    keys, xs = np.empty((2, count), np.int64)

    def task(piece: tuple[int, int]) -> None:
        runs, at = slice(*piece), ends[piece[0] - 1] if piece[0] else 0
        if (steps := list_runs(table, lines[runs], starts[runs], stops[runs], keys[at:], xs[at:])) < 0:
            raise UnstableFunction
        note_evaluations(steps)

    if count * seconds < 2 * _THREAD_SECONDS:
        task((0, len(lines)))
    else:
        step = min(evaluator.task_size(seconds), -(-count // (2 * evaluator.threads)))
        bounds = np.unique([0, *np.searchsorted(ends, range(step, count, step)), len(lines)]).tolist()
        evaluator.map(task, itertools.pairwise(bounds))
    return Elements(keys, xs)


class Order:
    """It is a `Lookup` too, where it is a single slab."""

    def __init__(self, evaluator: Evaluator, tables: OrderTables) -> None:
        own, self.summaries = tables
        self.evaluator, self.fences, self.size = evaluator, own.fences, own.fences.size
        self._cells = Pinned(Cells(own.fences, evaluator.source.address, getattr(own, "seed", 0)))
        self.cover, self._walker = None, None
        if isinstance(own, ChainTables):
            self.cover = Cover(bin_labels(evaluator, self._cells), own.cover)
            self._bin_size = own.cover.crowding / 16
        else:
            self._labels = slot_labels(evaluator, self._cells)
            self._steps = mean_steps(own.stride, own.pointers[0])
            self._walker = Pinned(
                Walker(self._labels.native, own.pointers, bitmaps_in(own.fences), own.longest)
            )
        self.line = self._cells.address, self._walker.address if self._walker else 0, 0, 1, 0
        """Its line in a table, as a single slab."""

    @cached_property
    def bin_size(self) -> float:
        """How many elements share the bin of a random one."""
        if self.cover:
            return self._bin_size
        bins = self.bins_at(np.linspace(0, self.size - 1, 64, dtype=np.int64))
        return float((bins[:, 2] - bins[:, 1]).mean())

    @cached_property
    def element_seconds(self) -> float:
        """About how long one thread takes for each element of a long listing."""
        return self.cover.seconds(1) / self._bin_size if self.cover else self._steps * self._labels.seconds

    def seconds(self, elements: float) -> float:
        """About how long it takes to list so many elements."""
        if elements <= 0:
            return 0.0
        if self.cover:
            return self.cover.seconds(max(elements / self._bin_size, 1))
        alone = elements * self.element_seconds
        return self._steps * ROUND_SECONDS + min(alone, _THREAD_SECONDS + alone / self.evaluator.threads)

    def bins_at(self, positions: Ints) -> Matrix:
        """For each position, a line with the label, the start and the stop of its bin."""
        bins = np.empty((len(positions), 3), np.int64)
        _bins_of_positions(self.line[0], positions, bins)
        return bins

    def bins_of(self, keys: Ints, xs: Ints) -> Matrix:
        """For each mark, a line with the start and the stop of its bin."""
        runs = np.empty((len(keys), 2), np.int64)
        for start, stop in pieces(0, len(keys), _IN_TASK):
            _bins_of_marks(self.line[0], keys[start:stop], xs[start:stop], runs[start:stop])
        return runs

    def listed(self, table: Matrix, lines: Ints, starts: Ints, stops: Ints) -> Elements:
        """The elements of each run, sorted. Each lies in the slab of this order that its line names."""
        if not self.cover:
            return walk_runs(self.evaluator, self.element_seconds, table, lines, starts, stops)
        positions = spread(starts, stops)
        labels, firsts, ends = self.bins_at(positions).T
        asked, chosen, own = np.unique(labels, return_index=True, return_inverse=True)
        (found, xs), sizes = self.cover.find(asked), (ends - firsts)[chosen]
        keys = self.evaluator.columns(xs)[self.fences.column]
        order = np.lexsort((keys, found))
        if not np.array_equal(found[order], asked.repeat(sizes)):
            raise UnstableFunction
        order = order[(np.cumsum(sizes) - sizes)[own] + positions - firsts]
        lines = lines.repeat(stops - starts)
        return Elements(keys[order], xs[order] * table[lines, SCALE] + table[lines, SHIFT])

    def _visit(self, runs: Matrix) -> Iterator[tuple[Ints, Elements, Ints]]:
        """Lists each of these runs once. Yields some of them, their elements, and where each starts there."""
        askers = np.flatnonzero(runs[:, 0] < runs[:, 1])
        if len(askers) > 1:
            askers = askers[np.lexsort(runs[askers].T[::-1])]
        starts, stops = runs[askers].T
        new = np.concatenate(([True], (starts[1:] != starts[:-1]) | (stops[1:] != stops[:-1])))[: len(askers)]
        ends, first = np.cumsum((stops - starts) * new), 0
        while first < len(askers):
            passed = ends[first] - (stops[first] - starts[first])
            part = slice(first, first := int(np.searchsorted(ends, ends[first] + MOST_LISTED // 2, "right")))
            own = starts[part][new[part]], stops[part][new[part]]
            found = self.listed(np.array([self.line]), np.zeros_like(own[0]), *own)
            yield askers[part], found, ends[part] - (stops[part] - starts[part]) - passed

    def _searched(self, runs: Matrix, keys: Ints, xs: Ints) -> Iterator[tuple[Ints, Elements, Ints, Ints]]:
        """`_visit`, and the place of the first element of each run that is not before its mark."""
        for askers, found, starts in self._visit(runs):
            places, stops = np.empty_like(starts), starts + runs[askers, 1] - runs[askers, 0]
            _search_runs((found.keys, found.xs), starts, stops, keys[askers], xs[askers], places)
            yield askers, found, starts, places

    def at(self, positions: Ints) -> Elements:
        runs, result = self.bins_at(positions)[:, 1:], Elements(*np.empty((2, len(positions)), np.int64))
        for askers, found, starts in self._visit(runs):
            places = starts + positions[askers] - runs[askers, 0]
            result.keys[askers], result.xs[askers] = found.keys[places], found.xs[places]
        return result

    def ranks(self, keys: Ints, xs: Ints) -> Ints:
        """The position of the first element that is not before each mark."""
        runs = self.bins_of(keys, xs)
        ranks = runs[:, 0].copy()
        for askers, _, starts, places in self._searched(runs, keys, xs):
            ranks[askers] += places - starts
        return ranks

    def lookup_seconds(self, keys: int) -> float:
        return self.seconds(min(keys * (self.bin_size if self.cover else self.bin_size / 3), self.size))

    def first_preimages(self, keys: Ints) -> Ints:
        runs, line = np.empty((LOOKUP_RUNS * len(keys), 2), np.int64), np.array(self.line)
        for start, stop in pieces(0, len(keys), _IN_TASK):
            _runs_of_keys(line, keys[start:stop], runs[LOOKUP_RUNS * start :])
        keys, xs = keys.repeat(LOOKUP_RUNS), np.full(len(runs), -1)
        for askers, found, _, places in self._searched(runs, keys, np.zeros_like(keys)):
            first = found[np.minimum(places, len(found) - 1)]
            xs[askers] = np.where(first.keys == keys[askers], first.xs, -1)
        return xs.view(np.uint64).reshape(-1, LOOKUP_RUNS).min(axis=1).view(np.int64)  # type: ignore[no-any-return]

    def _positions(self, key: int, start: int, stop: int) -> range:
        return range(*self.ranks(np.array([key, key]), np.array([start, stop])).tolist())

    def count_preimages(self, key: int) -> int:
        return len(self._positions(key, 0, self.size))

    def preimages(self, key: int, start: int, stop: int, limit: int, reverse: bool) -> Ints:
        positions = self._positions(key, start, stop)[:: -1 if reverse else 1][:limit]
        return self.at(np.arange(positions.start, positions.stop, positions.step)).xs
