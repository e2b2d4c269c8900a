"""What every way of answering offers, and how the harder queries follow from `head`, `count` and `select`."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv._elements.encoder import Encoder
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._native.jit import Ints
from fninv._ranges.columns import weights
from fninv._ways.cuts import Cut, Found, after, before

MOST_FOUND = 1 << 20
"""How many elements a stream holds at once."""

Numbers = NDArray[Any]
"""Thresholds, positions or counts: of a NumPy integer type where they fit, else objects."""


def integers(counts: list[int]) -> Numbers:
    return np.array(counts, np.int64 if max(counts, default=0) < 2**63 else object)


def totals_of(found: Found) -> Totals:
    """Of the weights, in Python."""
    exact = weights(found.encoder, found.rows, lambda: found.values)
    if not all(issubclass(kind, numbers.Rational) for kind in set(map(type, exact))):
        raise TypeError("these values are not rational, so they have no exact sum")
    return Totals(len(exact), sum(exact), min(exact), max(exact)) if len(exact) else NO_TOTALS


class Way(ABC):
    """Some elements in their exact order. Every query is about those from `lo` up to `hi`, with `lo < hi`."""

    encoder: Encoder
    size: int | None = None
    """How many elements there are in all, where that takes no evaluation."""
    first_batch = 64
    """How many elements a head may return for about the cost of one."""

    @abstractmethod
    def count(self, lo: Cut, hi: Cut) -> int: ...

    @abstractmethod
    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        """Of the `total` elements, those at the strictly ascending positions `ks`."""

    @abstractmethod
    def head(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        """The first `limit` elements, or the last from the largest down. Fewer only if there are no more."""

    def some(self, lo: Cut, hi: Cut) -> Found:
        """One element, whichever is cheapest, or none."""
        return self.head(lo, hi, 1)

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        """How many elements are below each of the strictly ascending `ys`, which lie in the range."""
        return integers([self.count(lo, cut) if lo < cut else 0 for cut in map(before, ys.tolist())])

    def firsts(self, ys: Numbers) -> Ints:
        """The first tuple with each of the strictly ascending values, or -1s, in shape `(members, n)`."""
        rows = self._no_tuples(len(ys))
        for i, y in enumerate(ys.tolist()):
            if len(found := self.head(before(y), after(y), 1)):
                rows[:, i] = found.rows[:, 0]
        return rows

    def totals(self, lo: Cut, hi: Cut) -> Totals:
        """Of the weights, or of the values where there are none."""
        return NO_TOTALS.merged(map(totals_of, self._batches(lo, hi)))

    def _batches(self, lo: Cut, hi: Cut) -> Iterator[Found]:
        while lo < hi:
            yield (found := self.head(lo, hi, MOST_FOUND))
            if len(found) < MOST_FOUND:
                return
            lo = found.past(-1)

    def _no_tuples(self, count: int) -> Ints:
        return np.full((len(self.encoder.numbering.sizes), count), -1)
