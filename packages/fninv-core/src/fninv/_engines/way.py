"""The one interface between a query and whatever answers it.

A way holds some elements in order, and has three primitives on those from `lo` up to `hi`: `count`, `select`
and `report`. Only the last is a must. Every other query is written here, once, and a way overrides it where
it knows something quicker. The engines are ways whose bounds are marks, `(key, x)`. Above them, exact values
and direct methods make ways whose bounds are cuts, `(value, tuple)`.
"""

import bisect
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from fninv._elements.encoder import Value
from fninv._elements.evaluator import UnstableFunction
from fninv._elements.marks import NOTHING, Elements, Mark
from fninv._elements.totals import Totals
from fninv._native.jit import Ints, Mask

MOST_LISTED = 1 << 21
"""How many elements a query holds at once."""
_NEAR = 512  # Positions this close are cheaper to walk to than to find afresh.

Numbers = NDArray[Any]
"""Thresholds, positions or counts: of a NumPy integer type where they fit, else objects."""


def integers(counts: list[int]) -> Numbers:
    return np.array(counts, np.int64 if max(counts, default=0) < 2**63 else object)


Bound = TypeVar("Bound", bound=tuple[Any, ...])
Told = TypeVar("Told", covariant=True)


class Batch(Protocol[Told]):
    """Some elements, which can tell the bounds around them."""

    def __len__(self) -> int: ...
    def __getitem__(self, chosen: Ints | Mask | slice) -> Self: ...
    def joined(self, others: Sequence[Self]) -> Self: ...
    def before(self, i: int) -> Told: ...
    def after(self, i: int) -> Told: ...
    def around(self, y: Value) -> tuple[Told, Told]: ...


Listed = TypeVar("Listed", bound=Batch[Any])


class Way(ABC, Generic[Bound, Listed]):
    """Every query is about the elements from `lo` up to `hi`, with `lo <= hi`."""

    nothing: Listed
    neighbours = 1
    """How many elements on each side of a position `select` gives at little further cost."""
    ordered = True
    """Unless set, it gives up on ranges of more than a few keys."""
    most_listed = MOST_LISTED
    size: int | None = None
    """How many elements there are in all, where that takes no evaluation."""
    visited = 0
    """How many tuples a scan of them would visit, where a planner knows it."""
    first_batch = 64
    """How many elements a report may return for about the cost of one."""

    @abstractmethod
    def report(self, lo: Bound, hi: Bound, limit: int, reverse: bool = False) -> Listed:
        """The first `limit` elements, or the last from the largest down. Fewer only if there are no more."""

    def count(self, lo: Bound, hi: Bound) -> int:
        return sum(map(len, self.listing(lo, hi)))

    def select(self, lo: Bound, hi: Bound, total: int, ks: Numbers) -> Listed:
        """Of the `total` elements, those at the strictly ascending positions `ks`."""
        run_ends = ks[np.append(np.diff(ks) > _NEAR, True)]
        parts, done, passed = [], 0, 0
        while done < len(ks):
            if ks[done] - passed > _NEAR:
                lo, skipped = self.skip(lo, hi, int(ks[done]) - passed)
                passed += skipped
            limit = min(int(run_ends[np.searchsorted(run_ends, ks[done])]) - passed + 1, self.most_listed)
            if len(found := self.report(lo, hi, limit)) < limit:
                raise UnstableFunction
            parts.append(found[ks[done : np.searchsorted(ks, passed + limit)] - passed])
            lo, done, passed = found.after(-1), done + len(parts[-1]), passed + limit
        return self.nothing.joined(parts)

    def skip(self, lo: Bound, hi: Bound, most: int) -> tuple[Bound, int]:
        """A bound that is cheap to find with at most `most` elements before it, and their number."""
        return lo, 0

    def batches(
        self, lo: Bound, hi: Bound, limit: int = MOST_LISTED, reverse: bool = False
    ) -> Iterator[Listed]:
        """All the elements, in batches that grow from `limit`."""
        while lo < hi:
            yield (found := self.report(lo, hi, limit := min(limit, self.most_listed), reverse))
            if len(found) < limit:
                return
            lo, hi = (lo, found.before(-1)) if reverse else (found.after(-1), hi)
            limit *= 8

    def listing(self, lo: Bound, hi: Bound) -> Iterable[Listed]:
        """All the elements, in any order."""
        return self.batches(lo, hi)

    def gathered(self, batches: Iterator[Listed], limit: int) -> Listed:
        """The first `limit` elements of a stream, which is read no further."""
        parts, found = [], 0
        for batch in batches:
            parts.append(batch)
            if (found := found + len(batch)) >= limit:
                break
        return self.nothing.joined(parts)[:limit]

    def any(self, lo: Bound, hi: Bound) -> Listed:
        """One element, whichever is cheapest, or none."""
        return self.report(lo, hi, 1)

    def count_and_list(self, lo: Bound, hi: Bound, end: Bound) -> tuple[int, Listed | None]:
        """`count(lo, hi)`, and the elements from `hi` up to `end` if they come at no further cost."""
        return self.count(lo, hi), None

    def counts(self, bounds: Sequence[Bound]) -> Numbers:
        """How many elements lie from each of the strictly ascending `bounds` up to the next."""
        return integers([self.count(lo, hi) for lo, hi in itertools.pairwise(bounds)])

    def survey(self, bounds: Sequence[Bound], wanted: Mask) -> tuple[Numbers, Listed | None]:
        """`counts`, and the elements of the `wanted` gaps in order if they come at no further cost."""
        return self.counts(bounds), None

    def ranks(self, lo: Bound, hi: Bound, ys: Numbers) -> Numbers:
        """How many elements are below each of the strictly ascending `ys`, which lie in the range."""
        bounds = [lo, *(max(lo, self.nothing.around(y)[0]) for y in ys.tolist())]
        steps = (self.count(a, b) if a < b else 0 for a, b in itertools.pairwise(bounds))
        return integers(list(itertools.accumulate(steps)))

    def invert(self, ys: Numbers) -> tuple[Listed, Ints]:
        """The first element with each of the strictly ascending `ys` that is present, and which those are."""
        parts = [self.report(*self.nothing.around(y), 1) for y in ys.tolist()]
        return self.nothing.joined(parts), np.flatnonzero(list(map(len, parts)))

    def totals(self, lo: Bound, hi: Bound) -> Totals | None:
        """Of the weights, or in an engine of their keys. `None` if they have to be listed for it."""
        return None


def counts_among(batches: Iterable[Batch[Bound]], bounds: Sequence[Bound]) -> Ints:
    """`Way.counts` of the elements in some batches, each of which is in order."""
    below = np.zeros(len(bounds), np.int64)
    for batch in batches:
        below += [bisect.bisect_left(range(len(batch)), bound, key=batch.before) for bound in bounds]
    return np.diff(below)


Engine = Way[Mark, Elements]


class Filtered(Engine):
    """The elements of an engine that pass a test on their `x`."""

    nothing = NOTHING

    def __init__(self, engine: Engine, passes: Callable[[Ints], Mask]) -> None:
        self._engine, self._passes, self.ordered = engine, passes, engine.ordered

    def report(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        batches = self._engine.batches(lo, hi, limit + 16, reverse)
        return self.gathered((batch[self._passes(batch.xs)] for batch in batches), limit)

    def listing(self, lo: Mark, hi: Mark) -> Iterable[Elements]:
        return (batch[self._passes(batch.xs)] for batch in self._engine.listing(lo, hi))

    def counts(self, bounds: Sequence[Mark]) -> Numbers:
        return counts_among(map(Elements.in_order, self.listing(bounds[0], bounds[-1])), bounds)
