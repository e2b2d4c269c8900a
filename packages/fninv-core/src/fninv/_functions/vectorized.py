"""A rule whose functions take and return arrays, an entry for each element.

A matrix product, and so many a model, rounds an entry by where it stands in its batch. The probes show
that, and batches are then padded to a length at which all entries are treated alike.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fninv._elements.containers import Array, unmasked
from fninv._elements.source import BATCH
from fninv._functions.rule import Number, Rule, X, number_from
from fninv._native.jit import Ints
from fninv._native.threads import pieces

_MULTIPLES = (1, 64, BATCH)
_TRIED = 48


@dataclass(frozen=True, eq=False)
class VectorRule(Rule):
    """Inside, the `x` of a batch is an array of shape `(members, n)`."""

    multiple: int = 1
    """Of the length of every batch."""

    def shaped(self, xs: Sequence[X]) -> Self:
        rows = self._rows(xs)
        result = self._call("f", self.f, rows, (*self._members(rows), *self.args))
        length = len(result) or None if isinstance(result, tuple) and not self.tables else None
        for multiple in _MULTIPLES:
            rule = replace(self, length=length, multiple=multiple)
            together = list(zip(*rule.table(list(xs)), strict=True))
            spans = [(at, at + 1 + at % 3 * (at % 7)) for at in range(0, len(xs), len(xs) // _TRIED + 1)]
            if all(list(zip(*rule.table(list(xs[a:b])), strict=True)) == together[a:b] for a, b in spans):
                break
        return rule

    def _rows(self, xs: Sequence[X]) -> Ints:
        return np.array(xs, np.int64).reshape(len(xs), len(self.tables) or 1).T

    def table(self, xs: list[X]) -> list[list[Number]]:
        rows, table = self._rows(xs), [list[Number]() for _ in range(self.columns)]
        for start, stop in pieces(0, len(xs), BATCH):
            for column, values in zip(table, self.arrays(rows[:, start:stop]), strict=True):
                column += values.tolist()
        return table

    def arrays(self, rows: Ints) -> list[Array]:
        """Each column of a batch: as `int64`, `uint64`, `float64`, or Python's numbers."""
        count = rows.shape[1]
        rows = np.pad(rows, ((0, 0), (0, -count % self.multiple)), "edge") if count % self.multiple else rows
        result = self._call("f", self.f, rows, (*self._members(rows), *self.args))
        return [column[:count] for column in self._row(rows, result)]

    def _members(self, x: Ints) -> tuple[object, ...]:
        return super()._members(x) if self.tables else (x[0].copy(),)

    def _call(
        self, who: str, function: Callable[..., object], x: Ints, arguments: Sequence[object]
    ) -> object:
        reused = who != "f" and not self.tables  # They may change their arguments in place.
        return super()._call(who, function, x, list(map(copy.copy, arguments)) if reused else arguments)

    def _at(self, x: Ints, i: int) -> X:
        return tuple(x[:, i].tolist()) if self.tables else int(x[0, i])

    def _place(self, x: Ints) -> str:
        return f"in a batch of {x.shape[1]} that starts at x = {self._at(x, 0)}"

    def _checked(self, value: object, who: str, x: Ints, result: object = None) -> Array:
        single = np.isscalar(value) or value is None
        array = np.array(value) if single else unmasked(value, f"the result of {who}")
        if array.shape not in ((x.shape[1],), (x.shape[1], 1)):
            raise ValueError(
                f"a vectorized {who} must return an array with an entry for each x, but it gave the shape "
                f"{array.shape} {self._place(x)}. For several coordinates, return a tuple of arrays"
            )
        array, kind = array.ravel(), array.dtype.kind
        if kind in "biu":
            return array.astype(np.uint64 if array.dtype == np.uint64 else np.int64)
        if kind == "f" and array.itemsize <= 8 and not np.isnan(array).any():
            return array.astype(np.float64)
        return np.array([number_from(item, who, self._at(x, i)) for i, item in enumerate(array)], object)
