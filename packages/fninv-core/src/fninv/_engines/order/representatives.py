"""Which elements `distinct()` keeps, as far as an index can tell without a walk: one for each image.

Where the value is the whole image, they are the first of each key, which the fences show. Images with more
coordinates take a bitmap of one bit per element, unless no two of them are equal. The summaries count them.
"""

import bisect
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.images import SeenImages, images
from fninv._elements.marks import Elements, Mark, spread
from fninv._elements.totals import Totals
from fninv._engines.order.order import Order
from fninv._engines.order.seeking import CEILING, seek
from fninv._engines.order.slabs import Part, Runs, Slabs
from fninv._engines.order.summaries import stored_totals
from fninv._native.jit import Bytes, Ints, Mask

UNKNOWN, ALL, BY_KEY, BY_BITMAP = "unknown", "all", "by key", "by bitmap"
_MOST_SEEN = 1 << 22  # images of one value


class Representatives(NamedTuple):
    kind: str
    bitmap: Bytes = np.empty(0, np.uint8)

    @property
    def summarised(self) -> bool:
        return self.kind in (BY_KEY, BY_BITMAP)

    def among(self, xs: Ints) -> Mask:
        return np.asarray(self.bitmap[xs >> 3] >> (xs & 7) & 1, bool)


def expected_kind(evaluator: Evaluator, bitmap_fits: bool) -> str:
    """What `RepresentativeFinder` will need at most. Only an index of one shard can know."""
    encoder = evaluator.encoder
    if evaluator.size < encoder.numbering.size or not encoder._keys_tell_images:
        return UNKNOWN
    return BY_KEY if not encoder._columns.open_coordinates else BY_BITMAP if bitmap_fits else ALL


class RepresentativeFinder:
    """Sees the plain order go by."""

    def __init__(self, evaluator: Evaluator, kind: str) -> None:
        self._evaluator, self._kind, self._repeats = evaluator, kind, False
        self._last: int | None = None
        self._images = SeenImages()
        self._bitmap = np.full(-(-evaluator.size // 8) if kind == BY_BITMAP else 0, 255, np.uint8)

    def add(self, wave: Elements) -> Mask | None:
        """Which elements of a wave are kept, if the summaries need to know."""
        if self._kind == UNKNOWN:
            return None
        keys, xs = wave.keys, wave.xs
        kept = np.append(keys[0] != self._last, keys[1:] != keys[:-1])
        self._last = int(keys[-1])
        if self._kind != BY_KEY:
            tied = np.flatnonzero(~(kept & np.append(kept[1:], False)))
            kept[tied] = self._images.new(keys[tied], images(self._evaluator, xs[tied]))
        self._repeats = self._repeats or not kept.all()
        if self._kind == BY_BITMAP:
            dropped = xs[~kept]
            np.subtract.at(self._bitmap, dropped >> 3, (1 << (dropped & 7)).astype(np.uint8))
        if (self._kind == ALL and self._repeats) or self._images.seen.shape[1] > _MOST_SEEN:
            self._kind = UNKNOWN
        return kept if Representatives(self._kind).summarised else None

    @property
    def result(self) -> Representatives:
        if self._kind == UNKNOWN or not self._repeats:
            return Representatives(UNKNOWN if self._kind == UNKNOWN else ALL)
        return Representatives(self._kind, self._bitmap)


class DistinctSlabs(Slabs):
    """The representatives among the elements of some slabs of one shard. They are counted by whole groups."""

    def __init__(
        self, parts: Sequence[Part], passes: Callable[[Ints], Mask] | None, kept: Representatives
    ) -> None:
        super().__init__(parts, passes)
        self._kept, self._sizes = kept, self._groups()

    def _held(self, runs: Runs) -> Ints:
        """How many representatives lie in the groups that each run meets."""
        held, sizes = np.zeros_like(runs.lines), self._sizes[runs.lines]
        for owner, order in enumerate(self.orders):
            own = (self._owners[runs.lines] == owner) & (runs.starts < runs.stops)
            before = order.summaries.distinct_before
            held[own] = before[-(-runs.stops[own] // sizes[own])] - before[runs.starts[own] // sizes[own]]
        return held

    def _in_batches(self, runs: Runs, lo: Mark, hi: Mark) -> Iterator[Elements]:
        runs = runs.cut(self._piece)
        return super()._in_batches(runs.only(self._held(runs) > 0), lo, hi)

    def _counting(self, runs: Runs, found: Elements) -> Mask:
        if self._kept.kind == BY_BITMAP:
            return self._kept.among(found.xs)
        # A run's first element is the first of its key, unless the one before it has that key too.
        order, sizes = self.orders[0], runs.stops - runs.starts
        kept = np.append(True, found.keys[1:] != found.keys[:-1])
        firsts = (np.cumsum(sizes) - sizes)[sizes > 0]
        keys = found.keys[firsts]
        kept[firsts] = order.first_preimages(keys) == found.xs[firsts]
        return kept

    def count(self, lo: Mark, hi: Mark) -> int:
        inside, edges = self._split(lo, hi, self._sizes)
        return int(self._held(inside).sum()) + sum(map(len, self._in_batches(edges, lo, hi)))

    def _stored_totals(self, order: Order, firsts: Ints, stops: Ints, size: int) -> Totals:
        _, _, before, totals = order.summaries
        return stored_totals(totals, spread(firsts, stops), int((before[stops] - before[firsts]).sum()))

    def skip(self, lo: Mark, hi: Mark, most: int) -> tuple[Mark, int]:
        starts = self._bins(lo)[0]

        def mark_at(goal: int) -> Mark:
            return seek(self.table, lo, hi, CEILING, goal, (len(self.table),) * 2)[0]

        def at_most(goal: int) -> int:
            return int(self._held(Runs(self._lines, starts, self._bins(mark_at(goal))[1])).sum())

        goals = range(int(starts.sum()), int(self._bins(hi)[1].sum()), int(self._sizes.sum()) // 2 + 1)
        if not (fitting := bisect.bisect(goals, most, key=at_most)):
            return lo, 0
        return (mark := mark_at(goals[fitting - 1])), self.count(lo, mark)
