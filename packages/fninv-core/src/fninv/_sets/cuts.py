"""Places in the exact order of `(value, tuple)`, and the elements that a way finds there."""

import math
import numbers
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fninv._elements.encoder import Encoder, Hit, Value
from fninv._elements.evaluator import TupleKeys
from fninv._elements.floats import float_totals, floats_of, nearest_float, scaled_floats
from fninv._elements.numbers import simplest
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._engines.scan.sorting import sort_elements
from fninv._engines.way import Way
from fninv._native.digits import Floats
from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints, Mask
from fninv._native.threads import pieces

AFTER = (math.inf,)
_FEW = 128  # values, which Python compares in less time than `keys_from` takes to start
_MANY = 1 << 16


class Cut(NamedTuple):
    """A range of cuts includes its start and excludes its end. Cuts compare as tuples."""

    side: int  # -1 below every value, 1 above every value, else 0
    value: Value = 0
    x: tuple[float, ...] = ()  # `()` before the value's ties, `AFTER` after them, else just before this tuple


BOTTOM, TOP = Cut(-1), Cut(1)


def before(y: Value) -> Cut:
    return Cut(0, y)


def after(y: Value) -> Cut:
    return Cut(0, y, AFTER)


def objects(values: Sequence[Value]) -> NDArray[np.object_]:
    return np.fromiter(values, object, len(values))


class Found:
    """Some elements: their tuples in shape `(members, n)`, their keys if known, and values on demand."""

    def __init__(
        self, encoder: Encoder, rows: Ints, keys: Ints | None, values: list[Value] | None = None
    ) -> None:
        self.encoder, self.rows, self.keys = encoder, rows, keys
        if values is not None:
            self.values = values

    @classmethod
    def none(cls, encoder: Encoder) -> "Found":
        return cls(encoder, rows := np.empty((len(encoder.numbering.sizes), 0), np.int64), rows[0])

    def joined(self, others: Sequence["Found"]) -> "Found":
        parts = [part for part in (self, *others) if len(part)] or [self]
        if len(parts) == 1:
            return parts[0]
        rows = np.hstack([part.rows for part in parts])
        keys = [part.keys for part in parts if part.keys is not None]
        keyed = len(keys) == len(parts)
        valued = not keyed or any("values" in vars(part) for part in parts)
        values = [value for part in parts for value in part.values] if valued else None
        return Found(self.encoder, rows, np.concatenate(keys) if keyed else None, values)

    def __len__(self) -> int:
        return int(self.rows.shape[1])

    def __getitem__(self, chosen: Ints | Mask | slice) -> "Found":
        taken = isinstance(chosen, np.ndarray) and chosen.dtype != bool  # That is several times quicker.
        rows = self.rows.take(cast(Ints, chosen), axis=1) if taken else self.rows[:, chosen]
        keys = None if self.keys is None else self.keys[chosen]
        if "values" not in vars(self):
            return Found(self.encoder, rows, keys)
        return Found(
            self.encoder, rows, keys, [self.values[i] for i in np.arange(len(self))[chosen].tolist()]
        )

    @cached_property
    def values(self) -> list[Value]:
        unit, offset = self.encoder.unit, self.encoder.offset
        if self.encoder.floating and len(self) > 2:
            return without_compiling(len(self), lambda: self._native_floats().tolist(), self._computed)
        if unit is None or self.keys is None:
            return self._computed()
        wholes: list[int] = self.keys.tolist()
        wholes = [key + offset for key in wholes] if offset else wholes
        return wholes if unit == 1 else [simplest(whole * unit) for whole in wholes]

    def _computed(self) -> list[Value]:
        return list(self.encoder.values(np.ascontiguousarray(self.rows))) if len(self) else []

    def keyed(self) -> Ints:
        if self.keys is None:
            self.keys = TupleKeys(self.encoder)(self.rows)
        return self.keys

    def floats(self) -> Floats:
        """The nearest to each value."""
        return without_compiling(
            len(self), self._native_floats, lambda: np.array(list(map(nearest_float, self.values)))
        )

    def _native_floats(self) -> Floats:
        encoder, rows = self.encoder, self.rows
        if not len(self):
            return np.empty(0)
        if encoder.floating:
            floats = floats_of(self.keyed())
            if len(zeros := np.flatnonzero(floats == 0)):  # Keys do not tell their signs.
                floats[zeros] = encoder._column_floats(0, rows[:, zeros])
            return floats
        quick = None if encoder.unit is None else scaled_floats(self.keyed(), encoder.offset, encoder.unit)
        if quick is None and len(self) > _FEW:
            quick = encoder.floats(rows)
        floats = np.full(len(self), np.nan) if quick is None else quick
        left = np.flatnonzero(np.isnan(floats))
        for start, stop in pieces(0, len(left), 1 << 16):
            floats[left[start:stop]] = list(map(nearest_float, self[left[start:stop]].values))
        return floats

    def value(self, i: int) -> Value:
        return self.values[i] if "values" in vars(self) else self[np.array([i])].values[0]

    def before(self, i: int) -> Cut:
        return Cut(0, self.value(i), tuple(self.rows[:, i].tolist()))

    def after(self, i: int) -> Cut:
        _, value, x = self.before(i)
        return Cut(0, value, (*x[:-1], x[-1] + 1))

    @staticmethod
    def around(y: Value) -> tuple[Cut, Cut]:
        return before(y), after(y)

    def hits(self) -> Iterator[Hit]:
        """Made one by one: thousands that live together would set off the garbage collector."""
        if self.keys is not None:
            self.encoder._audit(self.rows[:, :2].T.tolist(), self.keys[:2].tolist())
        return map(self.encoder.hit, self.values, zip(*self.rows.tolist(), strict=True))

    def totals(self) -> Totals:
        """Of the weights, or of the values where there are none."""
        column, scale = self.encoder._columns.weight, self.encoder._weights
        if scale and not column and (self.keys is not None or "values" not in vars(self)):
            return scale.of(Totals.of(self.keyed()))
        if self.encoder._holds_floats(column):
            return float_totals(self.encoder._column_floats(column, self.rows) if column else self.floats())
        weights = self.encoder._column_values(column, self.rows) if column else self.values
        if not all(issubclass(kind, numbers.Rational) for kind in set(map(type, weights))):
            raise TypeError("these values are not rational, so they have no exact sum")
        return Totals(len(weights), sum(weights), min(weights), max(weights)) if len(weights) else NO_TOTALS

    def keys_from(self, y: Value) -> Ints | None:
        """The encoder's finer keys, where they are the quicker way to compare these elements with `y`."""
        return None if len(self) <= _FEW or "values" in vars(self) else self.encoder.keys_from(y, self.rows)

    def levels(self) -> Ints:
        """Integers that compare as the values do."""
        if self.encoder._decisive and (self.keys is not None or len(self) > _FEW):
            return without_compiling(len(self), self.keyed, self._exact_levels)
        if len(self) <= _FEW or "values" in vars(self) or type(self.encoder).floats is Encoder.floats:
            return self._exact_levels()
        order = np.argsort(floats := self.floats())
        floats, levels = floats[order], np.empty(len(self), np.int64)
        levels[order] = floats.searchsorted(floats)
        tied = floats[1:] == floats[:-1]
        if len(doubtful := order[np.append(tied, False) | np.append(False, tied)]):
            coarse, fine = np.sort(levels[doubtful]), self[doubtful]._exact_levels()
            levels[doubtful] += np.sort(fine).searchsorted(fine) - coarse.searchsorted(levels[doubtful])
        return levels

    def _exact_levels(self) -> Ints:
        if len(self) > _FEW and (keys := self.keys_from(self.value(len(self) // 2))) is not None:
            _, coarse, counts = np.unique(keys, return_inverse=True, return_counts=True)
            doubtful, fine = (counts[coarse] > 1) & (keys != 0), np.zeros(len(self), np.int64)
            if doubtful.sum() <= len(self) * 15 // 16:
                fine[doubtful] = self[doubtful]._exact_levels()
                return np.unique(coarse * len(self) + fine, return_inverse=True)[1]
        seen: dict[Value, int] = {}
        shared = {id(value): value for value in self.values}  # Ties often are one object, and hashes costly.
        places = {name: seen.setdefault(value, len(seen)) for name, value in shared.items()}
        ids = np.array([places[id(value)] for value in self.values], np.int64)
        distinct = list(seen)
        return np.argsort(sorted(range(len(distinct)), key=distinct.__getitem__))[ids]

    def in_order(self) -> "Found":
        sizes = self.encoder.numbering.sizes
        if len(self) < _MANY or math.prod(sizes) >= 2**63:
            return self[np.lexsort((*self.rows[::-1], self.levels()))] if len(self) > 1 else self
        xs = np.ravel_multi_index(tuple(self.rows), sizes) if len(sizes) > 1 else self.rows[0]
        order = np.arange(len(xs)) if (xs[1:] > xs[:-1]).all() else np.argsort(xs)
        sort_elements(self.levels()[order], order)
        return self[order]

    def _precede(self, cut: Cut) -> Mask:
        if cut.side or not len(self):
            return np.full(len(self), cut.side > 0)
        keys = self.keys_from(cut.value)
        values, bound = (objects(self.values), objects([cut.value])) if keys is None else (keys, 0)
        if cut.x in ((), AFTER):
            return np.asarray(values <= bound if cut.x else values < bound, bool)
        earlier = np.zeros(len(self), bool)
        for line, row in zip(self.rows[::-1], cut.x[::-1], strict=True):
            earlier = (line < row) | ((line == row) & earlier)
        return np.asarray((values < bound) | ((values == bound) & earlier), bool)

    def between(self, lo: Cut, hi: Cut) -> "Found":
        return self if (lo, hi) == (BOTTOM, TOP) else self[self._precede(hi) & ~self._precede(lo)]


ExactWay = Way[Cut, Found]
MOST_FOUND = 1 << 20
"""How many exact values a query holds at once."""
