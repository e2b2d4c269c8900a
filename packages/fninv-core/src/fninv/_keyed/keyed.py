"""What every scan and index answers, and how the harder queries follow from `head` and `count`."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fninv._elements.evaluator import Evaluator, Mark, UnstableFunction
from fninv._elements.keys import MAX_KEY
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._native.jit import Ints
from fninv._scan.sweep import Elements, joined

MOST_LISTED = 1 << 21
"""How many elements a query holds at once."""

_NEAR = 512  # Positions this close are cheaper to walk to than to find afresh.


def beyond(elements: Elements, lo: Mark, hi: Mark, reverse: bool) -> tuple[Mark, Mark]:
    """What is left of a range once these, its first or last elements, are taken."""
    key, x = int(elements[0][-1]), int(elements[1][-1])
    return (lo, (key, x)) if reverse else ((key, x + 1), hi)


def after_key(key: int) -> Mark:
    return (key + 1, 0) if key < MAX_KEY else (MAX_KEY, MAX_KEY)


class Keyed(ABC):
    """Some elements in the order of `(key, x)`. Every query is about those from `lo` up to `hi`.

    The caller sees to it that `START <= lo <= hi <= evaluator.end`.
    """

    evaluator: Evaluator
    """It says which tuple an `x` stands for."""
    neighbours = 1
    """How many elements on each side of a position `select` gives at little further cost."""
    ordered = True
    """Unless set, it gives up on ranges of more than a few keys."""

    @abstractmethod
    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        """The first `limit` elements, or the last from the largest down. Fewer only if there are no more."""

    def count_and_rim(self, lo: Mark, hi: Mark, end: Mark) -> tuple[int, Elements | None]:
        """`count(lo, hi)`, and the elements from `hi` up to `end` if they come at no further cost."""
        return self.count(lo, hi), None

    def batches(
        self, lo: Mark, hi: Mark, limit: int = MOST_LISTED, reverse: bool = False
    ) -> Iterator[Elements]:
        """All the elements, in batches that grow from `limit`."""
        while lo < hi:
            elements = self.head(lo, hi, limit, reverse)
            yield elements
            if len(elements[0]) < limit:
                return
            lo, hi = beyond(elements, lo, hi, reverse)
            limit = min(8 * limit, MOST_LISTED)

    def count(self, lo: Mark, hi: Mark) -> int:
        return sum(len(keys) for keys, _ in self.batches(lo, hi))

    def some(self, lo: Mark, hi: Mark) -> Elements:
        """One element, whichever is cheapest, or none."""
        return self.head(lo, hi, 1)

    def totals(self, lo: Mark, hi: Mark, column: int) -> Totals:
        """Of the keys in a column."""
        parts = (Totals.of(self.evaluator.columns(xs)[column]) for _, xs in self.batches(lo, hi))
        return NO_TOTALS.merged(parts)

    def skip(self, lo: Mark, hi: Mark, most: int) -> tuple[Mark, int]:
        """A mark that is cheap to find with at most `most` elements before it, and their number."""
        return lo, 0

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> Elements:
        """Of the `total` elements, those at the strictly ascending positions `ks`."""
        run_ends = ks[np.append(np.diff(ks) > _NEAR, True)]
        parts, done, passed = [], 0, 0
        while done < len(ks):
            if ks[done] - passed > _NEAR:
                lo, skipped = self.skip(lo, hi, int(ks[done]) - passed)
                passed += skipped
            limit = min(int(run_ends[np.searchsorted(run_ends, ks[done])]) - passed + 1, MOST_LISTED)
            keys, xs = self.head(lo, hi, limit)
            if len(keys) < limit:
                raise UnstableFunction
            places = ks[done : np.searchsorted(ks, passed + limit)] - passed
            parts.append((keys[places], xs[places]))
            lo, hi = beyond((keys, xs), lo, hi, reverse=False)
            done, passed = done + len(places), passed + limit
        return joined(parts)

    def ranks(self, lo: Mark, hi: Mark, keys: Ints, xs: Ints) -> Ints:
        """How many of the elements come before each of these marks, which ascend from `lo` to `hi`."""
        marks = [lo, *zip(keys.tolist(), xs.tolist(), strict=True)]
        steps = [self.count(a, b) if a < b else 0 for a, b in itertools.pairwise(marks)]
        return np.cumsum(steps, dtype=np.int64)

    def firsts(self, keys: Ints) -> Ints:
        """The smallest `x` with each of these strictly ascending keys, or -1."""
        end = self.evaluator.end
        heads = (self.head((key, 0), min(after_key(key), end), 1)[1] for key in keys.tolist())
        return np.array([xs[0] if len(xs) else -1 for xs in heads], np.int64)


class Sieved(Keyed):
    """The elements of another way that pass a test on their `x`."""

    def __init__(self, inner: Keyed, passes: Callable[[Ints], NDArray[np.bool_]]) -> None:
        self.evaluator, self.ordered, self._inner, self._passes = (
            inner.evaluator,
            inner.ordered,
            inner,
            passes,
        )

    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        parts, found = [], 0
        for keys, xs in self._inner.batches(lo, hi, limit + 16, reverse):
            kept = self._passes(xs)
            parts.append((keys[kept], xs[kept]))
            found += len(parts[-1][0])
            if found >= limit:
                break
        keys, xs = joined(parts)
        return keys[:limit], xs[:limit]
