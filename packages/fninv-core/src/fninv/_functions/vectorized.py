"""A rule whose functions take and return arrays, an entry for each element.

A matrix product, and so many a model, rounds an entry by where it stands in its batch. The probes show
that, and batches are then padded to a length at which all entries are treated alike.
"""

import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fninv._elements.containers import Array, unmasked
from fninv._elements.source import BATCH
from fninv._functions.rule import Arguments, Batch, Formula, Number, Rule
from fninv._native.jit import Ints
from fninv._native.threads import pieces

_MULTIPLES = (1, 64, BATCH)
_TRIED = 48


@dataclass(frozen=True, eq=False)
class VectorRule(Rule):
    multiple: int = 1
    """Of the length of every batch."""

    def shaped(self, batch: Batch) -> Self:
        rows = np.asarray(batch)
        result, count = self._call("f", self.f, self._taken(rows), self.args, rows), rows.shape[1]
        spans = [slice(at, at + 1 + at % 3 * (at % 7)) for at in range(0, count, count // _TRIED + 1)]
        for multiple in _MULTIPLES:
            rule = replace(self, length=self._length_of(result) or None, multiple=multiple)
            together = rule.table(rows)
            if all(rule.table(rows[:, span]) == [column[span] for column in together] for span in spans):
                break
        return rule

    def table(self, batch: Batch) -> list[list[Number]]:
        rows, table = np.asarray(batch), [list[Number]() for _ in range(self.columns)]
        for start, stop in pieces(0, rows.shape[1], BATCH):
            for column, values in zip(table, self.arrays(rows[:, start:stop]), strict=True):
                column += values.tolist()
        return table

    def arrays(self, rows: Ints) -> list[Array]:
        """Each column of a batch: as `int64`, `uint64`, `float64`, or Python's numbers."""
        count = rows.shape[1]
        rows = np.pad(rows, ((0, 0), (0, -count % self.multiple)), "edge") if count % self.multiple else rows

        def call(who: str, function: Formula, arguments: Arguments, args: Arguments) -> Array:
            # The functions may change their arguments in place.
            fresh = self._taken(rows) if self.tables else list(map(copy.copy, arguments))
            return self._array(who, self._call(who, function, fresh, args, rows), rows)

        result = self._call("f", self.f, self._taken(rows), self.args, rows)
        self._check_length(result, rows, 0)
        parts = result if self.length and isinstance(result, tuple) else [result]
        point = [self._array("f", part, rows) for part in parts]
        return [column[:count] for column in self.arranged(point, (), call)]

    def _taken(self, rows: Ints) -> list[Array]:
        """The arguments of `f`, each a new array."""
        taken = [np.asarray(table)[line] for table, line in zip(self.tables, rows, strict=False)]
        return taken or [rows[0].copy()]

    def _call(self, who: str, function: Formula, arguments: Arguments, args: Arguments, rows: Ints) -> object:
        try:
            return function(*arguments, *args)
        except Exception as error:
            error.add_note(f"raised by {who} in a batch of {rows.shape[1]} that starts {self.place(rows, 0)}")
            raise

    def _array(self, who: str, result: object, rows: Ints) -> Array:
        single, count = np.isscalar(result) or result is None, rows.shape[1]
        array = np.array(result) if single else unmasked(result, f"the result of {who}")
        if array.shape not in ((count,), (count, 1)):
            raise ValueError(
                f"a vectorized {who} must return an array with an entry for each x, but it gave the shape "
                f"{array.shape} in a batch of {count}. For several coordinates, return a tuple of arrays"
            )
        array, kind = array.ravel(), array.dtype.kind
        if kind in "biu":
            return array.astype(np.uint64 if array.dtype == np.uint64 else np.int64)
        if kind == "f" and array.itemsize <= 8 and not np.isnan(array).any():
            return array.astype(np.float64)
        return np.array(self._numbers(who, list(array), rows), object)
