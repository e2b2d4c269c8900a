"""The queries of a view, on top of its way."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from fninv._elements.containers import listed, unmasked
from fninv._elements.encoder import Encoder, Hit, Value
from fninv._elements.floats import interpolated, nearest_float
from fninv._elements.numbers import Rational, exact_number, simplest
from fninv._engines.way import Numbers, integers
from fninv._native.jit import Ints
from fninv._sets.arguments import checked_limit, position, positions, thresholds
from fninv._sets.conditions import closed_range, cut_at
from fninv._sets.cuts import BOTTOM, MOST_FOUND, TOP, Cut, ExactWay, Found, objects
from fninv._sets.hits import Hits, array_of
from fninv._sets.shortcut import Shortcut

R = TypeVar("R")

_NEAR_END = 64  # Positions this close to an end are listed, which needs no count.
_HITS_AT_ONCE = 1 << 12


def _hit(found: Found) -> Hit | None:
    return next(found.hits()) if len(found) else None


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
        return self._report(BOTTOM, TOP, math.inf if (limit := checked_limit(limit)) is None else limit)

    def _report(self, lo: Cut, hi: Cut, left: float) -> Iterator[Hit]:
        return (hit for found in self._batches(lo, hi, left) for hit in found.hits())

    def _batches(self, lo: Cut, hi: Cut, left: float, reverse: bool = False) -> Iterator[Found]:
        """Short ones, in order."""
        size = int(left) if left <= _HITS_AT_ONCE else self._ask(lambda way: way.first_batch)
        while left:
            found = self._first(lo, hi, size := int(min(size, left, MOST_FOUND)), reverse)
            for at in range(0, len(found), _HITS_AT_ONCE):
                yield found[at : at + _HITS_AT_ONCE]
            if len(found) < size:
                return
            lo, hi = (lo, found.before(-1)) if reverse else (found.after(-1), hi)
            left, size = left - size, 8 * size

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
            return next(found[-1:].hits())
        return next(self._at(integers([position(k, self._size())])).hits())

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
            if self._encoder.nearer_below(below.value, cut_at(self._encoder, y).value, above.value)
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
        """The value at the share `q` of the order, interpolated as by `numpy.quantile`, but exactly.

        A list or an array of shares gives an array, for little more than the cost of one.
        """
        single = isinstance(q, str) or not isinstance(q, Iterable) or getattr(q, "ndim", 1) == 0
        given = objects([q]) if single else unmasked(q, "q")
        shares = list(map(exact_number, given.flat))
        for share, written in zip(shares, given.flat, strict=True):
            if not 0 <= share <= 1:
                raise ValueError(f"q must be from 0 to 1, not {written}")
        last = self._last("quantile")
        places = [divmod(share * last, 1) for share in shares]
        ks = sorted({int(k) + step for k, fraction in places for step in range(1 + bool(fraction))})
        at = dict(zip(ks, self._at(integers(ks)).hits(), strict=True)) if ks else {}
        values = [self._on_the_way(at[k].value, at[k + bool(rest)].value, rest) for k, rest in places]
        return values[0] if single else array_of(values).reshape(given.shape)

    def _on_the_way(self, low: Value, high: Value, share: Rational) -> Value:
        if low == high:
            return low
        return (
            interpolated(low, high, share) if self._encoder.floating else simplest(low + (high - low) * share)
        )

    def _tuples(self) -> Iterator[Ints]:
        return (found.rows for found in self._ask(lambda way: way.listing(self._lo, self._hi)))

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
        if result != result:
            raise ValueError("the sum of inf and -inf is not a number")
        floating = self._encoder._holds_floats(self._encoder._columns.weight)
        return nearest_float(result) if floating else simplest(result)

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
        return Hits._of(found, self._x(found.rows[:, lines]), lines)

    def invert_many(self, ys: Iterable[Value]) -> Ints:
        """`invert` for each of an array of values, with -1 where there is no `x`."""
        distinct, places = thresholds(self._encoder, ys, self._lo, self._hi)
        rows = np.full((len(self._encoder.numbering.sizes), len(distinct) + 2), -1)
        if len(distinct):
            found, present = self._ask(lambda way: way.invert(distinct))
            rows[:, present + 1] = found.rows
        return self._x(rows[:, places])
