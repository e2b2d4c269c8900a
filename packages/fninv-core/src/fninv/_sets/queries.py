"""The queries of a view, on top of its way."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from fninv._elements.containers import listed
from fninv._elements.encoder import Encoder, Hit, Value
from fninv._elements.numbers import exact_number, simplest
from fninv._engines.way import Numbers, integers
from fninv._native.jit import Ints
from fninv._sets.arguments import Hits, position, positions, thresholds, values_of
from fninv._sets.conditions import closed_range, cut_at
from fninv._sets.cuts import BOTTOM, MOST_FOUND, TOP, Cut, ExactWay, Found
from fninv._sets.shortcut import Shortcut

R = TypeVar("R")

_NEAR_END = 64  # Positions this close to an end are listed, which needs no count.
_HITS_AT_ONCE = 1 << 12


def _hit(found: Found) -> Hit | None:
    return found.hits()[0] if len(found) else None


class Queries(ABC):
    _lo: Cut
    _hi: Cut
    _total: int | None
    _shortcut: Shortcut | None

    @property
    @abstractmethod
    def _encoder(self) -> Encoder: ...

    @abstractmethod
    def _ask(self, job: Callable[[ExactWay], R]) -> R: ...

    def _clipped(self, lo: Cut, hi: Cut) -> tuple[Cut, Cut]:
        return max(lo, self._lo), min(hi, self._hi)

    def _first(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        lo, hi = self._clipped(lo, hi)
        if lo >= hi:
            return Found.none(self._encoder)
        return self._ask(lambda way: way.report(lo, hi, limit, reverse))

    def _count(self, lo: Cut, hi: Cut) -> int:
        lo, hi = self._clipped(lo, hi)
        return int(self._ask(lambda way: way.count(lo, hi))) if lo < hi else 0

    def _size(self) -> int:
        """The count, from memory or by arithmetic where possible."""
        if self._total is None and (self._lo, self._hi) == (BOTTOM, TOP):
            self._total = self._ask(lambda way: way.size)
        return self.count() if self._total is None else self._total

    def _at(self, ks: Numbers) -> Found:
        total = self._size()
        return self._ask(lambda way: way.select(self._lo, self._hi, total, ks))

    def _last(self, what: str) -> int:
        if not (total := self._size()):
            raise ValueError(f"an empty set has no {what}")
        return total - 1

    def _x(self, rows: Ints) -> Ints:
        return rows[0] if self._encoder._plain_x else np.moveaxis(rows, 0, -1)

    def _equal(self, y: Value) -> tuple[Cut, Cut]:
        if y is None:
            raise TypeError("expected a number, not None")
        return closed_range(self._encoder, y, y)

    def count(self) -> int:
        """How many elements there are."""
        self._total = self._count(BOTTOM, TOP)
        return self._total

    def any(self) -> Hit | None:
        """Some element, whichever is quickest to find, or `None` if there is none."""
        return _hit(self._ask(lambda way: way.any(self._lo, self._hi))) if self._lo < self._hi else None

    def report(self, limit: int | None = None) -> Iterator[Hit]:
        """The elements, or the first `limit`, in ascending order. They are found as they are consumed."""
        if limit is not None and operator.index(limit) < 0:
            raise ValueError(f"limit must be at least 0, not {limit}")
        return self._report(BOTTOM, TOP, math.inf if limit is None else operator.index(limit))

    def _report(self, lo: Cut, hi: Cut, left: float) -> Iterator[Hit]:
        size = int(left) if left <= _HITS_AT_ONCE else self._ask(lambda way: way.first_batch)
        while left:
            found = self._first(lo, hi, size := int(min(size, left, MOST_FOUND)))
            for at in range(0, len(found), _HITS_AT_ONCE):
                yield from found[at : at + _HITS_AT_ONCE].hits()
            if len(found) < size:
                return
            lo, left, size = found.after(-1), left - size, 8 * size

    def invert(self, y: Value) -> Any:
        """The smallest `x` with the value `y`, or `None`."""
        if not self._shortcut or (x := self._shortcut.invert(y)) is None:
            lo, hi = self._clipped(*self._equal(y))
            ys = np.array([lo.value], np.int64 if type(lo.value) is int and abs(lo.value) < 2**63 else object)
            x = self._ask(lambda way: way.invert(ys))[0].rows.ravel().tolist() if lo < hi else []
        return None if not x else x[0] if len(x) == 1 and self._encoder._plain_x else tuple(x)

    def preimages(self, y: Value) -> Iterator[Any]:
        """Every `x` with the value `y`, ascending. They are found as they are consumed."""
        return (hit.x for hit in self._report(*self._equal(y), math.inf))

    def __contains__(self, y: Value) -> bool:
        return self.invert(y) is not None

    def rank(self, y: Value, x: Any = None) -> int:
        """How many values are below `y`. With `x`, how many elements come before `(y, x)`."""
        if x is None and self._shortcut and (rank := self._shortcut.rank(y)) is not None:
            return rank
        cut, members = cut_at(self._encoder, y), len(self._encoder.numbering.sizes)
        if x is not None:
            rows = tuple(map(position, [x] if (members_of := listed(x)) is None else members_of))
            if len(rows) != members:
                raise ValueError(
                    f"x must be {f'a tuple of {members} rows' if members > 1 else 'one integer'}, not {x!r}"
                )
            cut = cut if cut.side else cut._replace(x=rows)
        return self._count(BOTTOM, cut)

    def select(self, k: int) -> Hit:
        """The element at position `k` of the ascending order, from 0. A negative `k` counts from the end."""
        k = position(k)
        if self._shortcut and (hit := self._shortcut.select(k)):
            return hit
        if -_NEAR_END <= k < _NEAR_END:
            limit = -k if k < 0 else k + 1
            found = self._first(BOTTOM, TOP, limit, reverse=k < 0)
            position(k, len(found))
            return found[-1:].hits()[0]
        return self._at(integers([position(k, self._size())])).hits()[0]

    def predecessor(self, y: Value) -> Hit | None:
        """The last element with a value of at most `y`, or `None`."""
        return _hit(self._first(BOTTOM, self._equal(y)[1], 1, reverse=True))

    def successor(self, y: Value) -> Hit | None:
        """The first element with a value of at least `y`, or `None`."""
        return _hit(self._first(self._equal(y)[0], TOP, 1))

    def nearest(self, y: Value) -> Hit | None:
        """The closer to `y` of `predecessor(y)` and `successor(y)`; the former if they are as close."""
        below, above = self.predecessor(y), self.successor(y)
        if below is None or above is None:
            return below or above
        return (
            below
            if self._encoder.nearer_below(below.value, self._encoder.threshold(y), above.value)
            else above
        )

    def median_low(self) -> Hit:
        """The middle element, or the lower of the two middle ones."""
        return self.select(self._last("median") // 2)

    def median_high(self) -> Hit:
        """The middle element, or the higher of the two middle ones."""
        return self.select((self._last("median") + 1) // 2)

    def median(self) -> Value:
        """The middle value, or the mean of the two middle ones."""
        self._last("median")
        return self.quantile("1/2")

    def quantile(self, q: Value) -> Value:
        """The value at the share `q` of the order, interpolated as by `numpy.quantile`, but exactly."""
        share = exact_number(q)
        if not 0 <= share <= 1:
            raise ValueError(f"q must be from 0 to 1, not {q}")
        k, fraction = divmod(share * self._last("quantile"), 1)
        hits = self._at(integers([int(k), int(k) + 1] if fraction else [int(k)])).hits()
        low, high = hits[0].value, hits[-1].value
        return low if low == high else simplest(low + (high - low) * fraction)

    def _tuples(self) -> Iterator[Ints]:
        return (found.rows for found in self._ask(lambda way: way.batches(self._lo, self._hi)))

    def aggregate(self, operation: str) -> Value:
        """The exact "sum", "min" or "max" of the weights, or of the values if the set has no `weight`."""
        if operation not in ("sum", "min", "max"):
            raise ValueError(f'the operation must be "sum", "min" or "max", not {operation!r}')
        if operation != "sum" and not self._encoder._columns.weight:
            hit = _hit(self._first(BOTTOM, TOP, 1, reverse=operation == "max"))
            result = hit and hit.value
        elif self._lo < self._hi:
            result = self._encoder.total(self._tuples) if operation == "sum" else None
            if result is None:
                result = getattr(self._ask(lambda way: way.totals(self._lo, self._hi)), operation)
        else:
            result = 0 if operation == "sum" else None
        if result is None:
            raise ValueError(f"an empty set has no {operation}")
        return simplest(result)

    def rank_many(self, ys: Iterable[Value]) -> Numbers:
        """`rank` for each of an array of values."""
        distinct, places = thresholds(self._encoder, ys, self._lo, self._hi)
        ranks = (
            self._ask(lambda way: way.ranks(self._lo, self._hi, distinct)) if len(distinct) else integers([])
        )
        above = self._size() if (places > len(distinct)).any() else 0
        return np.asarray(np.concatenate((integers([0]), ranks, integers([above])))[places])

    def select_many(self, ks: Iterable[int]) -> Hits:
        """`select` for each of an array of positions."""
        wanted = positions(ks, self._size())
        distinct, lines = np.unique(wanted, return_inverse=True)
        found = self._at(distinct) if len(distinct) else Found.none(self._encoder)
        lines = lines.reshape(wanted.shape)
        return Hits(values_of(found)[lines], self._x(found.rows[:, lines]))

    def invert_many(self, ys: Iterable[Value]) -> Ints:
        """`invert` for each of an array of values, with -1 where there is no `x`."""
        distinct, places = thresholds(self._encoder, ys, self._lo, self._hi)
        rows = np.full((len(self._encoder.numbering.sizes), len(distinct) + 2), -1)
        if len(distinct):
            found, present = self._ask(lambda way: way.invert(distinct))
            rows[:, present + 1] = found.rows
        return self._x(rows[:, places])
