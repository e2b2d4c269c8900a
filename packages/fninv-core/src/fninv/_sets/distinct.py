"""The first element of each distinct `f(x)`, found by walking another way in order.

Equal images have equal values, so only ties are compared. Where the value is all there is to an image,
the walk jumps over the rest of each value's ties.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fninv._elements.images import SeenImages, images
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._engines.way import Numbers, counts_among
from fninv._native.jit import Ints, Mask
from fninv._sets.cuts import MOST_FOUND, TOP, Cut, ExactWay, Found, after, before, objects
from fninv._sets.planner import Planner


class Distinct(ExactWay):
    """`stored` counts the same elements from an index's summaries. `inside` filters them, by their tuples."""

    most_listed = MOST_FOUND

    def __init__(
        self, every: Planner, stored: ExactWay | None, inside: Callable[[Ints], Mask] | None
    ) -> None:
        self._every, self._inside, self._stored = every, inside, None if inside else stored
        self.nothing, self.first_batch, self.visited = every.nothing, every.first_batch, every.visited
        self._scalar = not every.whole.encoder._columns.open_coordinates

    def _walk(self, lo: Cut, hi: Cut, size: int = MOST_FOUND) -> Iterator[Found]:
        at = lo if lo.side or lo == after(lo.value) else before(lo.value)
        least = self.first_batch
        size = least if self._scalar and size == MOST_FOUND else max(size, least)
        seen, mid_value = SeenImages(), at != lo
        while at < hi:
            found = self._every.report(at, hi, size)
            levels = found.levels()
            if self._scalar:
                kept = found[np.append(True, levels[1:] != levels[:-1])[: len(found)]]
            else:
                kept = found[seen.new(levels, images(self._every.whole, found.rows[0]))]
            tied = self._scalar and len(kept) * least < 2 * len(found)
            kept = kept.between(lo, TOP) if mid_value else kept
            yield kept[self._inside(kept.rows)] if self._inside else kept
            if len(found) < size:
                return
            at = after(found.value(-1)) if self._scalar else found.after(-1)
            size, mid_value = least if tied else min(8 * size, MOST_FOUND), at < lo

    def _walk_back(self, lo: Cut, hi: Cut, size: int) -> Iterator[Found]:
        """Steps back by whole values, and walks each stretch forwards."""
        while lo < hi and len(found := self._every.report(lo, hi, size, reverse=True)):
            start = max(before(found.value(-1)), lo)
            yield self.nothing.joined(list(self._walk(start, hi, size)))[::-1]
            hi, size = start, min(8 * size, MOST_FOUND)

    def report(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        return self.gathered((self._walk_back if reverse else self._walk)(lo, hi, limit), limit)

    def count(self, lo: Cut, hi: Cut) -> int:
        return self._stored.count(lo, hi) if self._stored else sum(map(len, self._walk(lo, hi)))

    def counts(self, bounds: Sequence[Cut]) -> Numbers:
        if self._stored:
            return self._stored.counts(bounds)
        return counts_among(self._walk(bounds[0], bounds[-1]), bounds)

    def listing(self, lo: Cut, hi: Cut) -> Iterator[Found]:
        return self._walk(lo, hi)

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        return (self._stored.select if self._stored else super().select)(lo, hi, total, ks)

    def totals(self, lo: Cut, hi: Cut) -> Totals | None:
        return (
            self._stored.totals(lo, hi)
            if self._stored
            else NO_TOTALS.merged(map(Found.totals, self._walk(lo, hi)))
        )

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        if self._stored:
            return self._stored.ranks(lo, hi, ys)
        ranks, thresholds = np.zeros(len(ys), np.int64), ys.astype(object)
        for found in self._walk(lo, before(thresholds[-1])):
            ranks += np.searchsorted(objects(found.values), thresholds)
        return ranks

    def invert(self, ys: Numbers) -> tuple[Found, Ints]:
        return super().invert(ys) if self._inside else self._every.invert(ys)

    def any(self, lo: Cut, hi: Cut) -> Found:
        if self._inside:
            return self.report(lo, hi, 1)
        found = self._every.any(lo, hi)
        return self._every.report(before(found.value(0)), hi, 1) if len(found) else found
