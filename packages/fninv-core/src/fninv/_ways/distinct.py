"""The first element of each distinct `f(x)`, found by walking another way in order.

Equal images have equal values, so only ties are compared. Where the value is all there is to an image,
the walk jumps over the rest of each value's ties.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fninv._elements.totals import NO_TOTALS, Totals
from fninv._index.images import FirstOfEach
from fninv._native.jit import Ints
from fninv._ranges.columns import image_columns, images
from fninv._ways.cuts import TOP, Cut, Found, after, before, objects
from fninv._ways.planner import Planner
from fninv._ways.way import MOST_FOUND, Numbers, Way, totals_of


class Distinct(Way):
    """`stored` counts the same elements from an index's summaries. `inside` filters them, by their tuples."""

    def __init__(
        self, inner: Planner, stored: Way | None, inside: Callable[[Ints], NDArray[np.bool_]] | None
    ) -> None:
        self.encoder, self._inner, self._inside = inner.encoder, inner, inside
        self._stored = None if inside else stored
        self.first_batch = inner.first_batch
        self._scalar = not image_columns(self.encoder)

    def _walk(self, lo: Cut, hi: Cut, size: int = MOST_FOUND) -> Iterator[Found]:
        at = lo if lo.side or lo == after(lo.value) else before(lo.value)
        least = self.first_batch
        size = least if self._scalar and size == MOST_FOUND else max(size, least)
        firsts, mid_value = FirstOfEach(), at != lo
        while at < hi:
            found = self._inner.head(at, hi, size)
            if self._scalar:
                levels = found.levels()
                kept = found[np.append(True, levels[1:] != levels[:-1])[: len(found)]]
            else:
                kept = found[firsts.keep(found.levels(), images(self._inner.whole, found.rows[0]))]
            tied = self._scalar and len(kept) * least < 2 * len(found)
            kept = kept.between(lo, TOP) if mid_value else kept
            yield kept[self._inside(kept.rows)] if self._inside else kept
            if len(found) < size:
                return
            at = after(found.value(-1)) if self._scalar else found.past(-1)
            size, mid_value = least if tied else min(8 * size, MOST_FOUND), at < lo

    def count(self, lo: Cut, hi: Cut) -> int:
        return self._stored.count(lo, hi) if self._stored else sum(map(len, self._walk(lo, hi)))

    def totals(self, lo: Cut, hi: Cut) -> Totals:
        if self._stored:
            return self._stored.totals(lo, hi)
        return NO_TOTALS.merged(map(totals_of, self._walk(lo, hi)))

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        if self._stored:
            return self._stored.select(lo, hi, total, ks)
        parts = []
        for found in self._walk(lo, hi):
            own = np.searchsorted(ks, len(found))
            parts.append(found[ks[:own]])
            if not len(ks := ks[own:] - len(found)):
                break
        return Found.joined(self.encoder, parts)

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        if self._stored:
            return self._stored.ranks(lo, hi, ys)
        ranks, thresholds = np.zeros(len(ys), np.int64), ys.astype(object)
        for found in self._walk(lo, before(thresholds[-1])):
            ranks += np.searchsorted(objects(found.values), thresholds)
        return ranks

    def firsts(self, ys: Numbers) -> Ints:
        return super().firsts(ys) if self._inside else self._inner.firsts(ys)

    def some(self, lo: Cut, hi: Cut) -> Found:
        if self._inside:
            return self.head(lo, hi, 1)
        found = self._inner.some(lo, hi)
        return self._inner.head(before(found.value(0)), hi, 1) if len(found) else found

    def head(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        parts: list[Found] = []
        for found in self._walk_back(lo, hi, limit) if reverse else self._walk(lo, hi, limit):
            parts.append(found)
            if sum(map(len, parts)) >= limit:
                break
        return Found.joined(self.encoder, parts)[:limit]

    def _walk_back(self, lo: Cut, hi: Cut, size: int) -> Iterator[Found]:
        """Steps back by whole values, and walks each stretch forwards."""
        while lo < hi and len(found := self._inner.head(lo, hi, size, reverse=True)):
            start = max(before(found.value(-1)), lo)
            yield Found.joined(self.encoder, list(self._walk(start, hi, size)))[::-1]
            hi, size = start, min(8 * size, MOST_FOUND)
