"""The columns of some elements, as Python computes them. These are the answers that native code must match.

An element is a tuple of row numbers. For a function of `x`, it has one member, whose row is `x` itself.
"""

import itertools
import math
import operator
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, SupportsIndex, TypeVar, cast

import numpy as np

from fninv._functions.members import Table
from fninv._native.jit import Ints

T = TypeVar("T")
Number = int | float
Batch = Sequence[Sequence[int]] | Ints
"""Some elements, with a line for each member."""
Formula = Callable[..., object]
Arguments = Sequence[object]

_FLOATS = frozenset({float, np.float64, np.float32, np.float16})


@dataclass(frozen=True, eq=False)
class Rule:
    f: Formula
    args: tuple[object, ...]
    key: Formula | None
    weight: Formula | None
    length: int | None = None
    """Of the tuples that `f` returns, or `None` if it returns numbers."""
    tables: tuple[Table, ...] = ()
    """For each member, the rows that `f` and `weight` take. With none, `f` takes `x`."""
    weight_args: tuple[object, ...] = ()

    def shaped(self, batch: Batch) -> Self:
        """The rule with the `length` that `f` has at the first of these."""
        first = [line[:1] for line in batch]
        (result,) = self._results("f", self.f, self._members(first), self.args, first)
        if self._length_of(result) == 0:
            raise ValueError(f"f must return at least one number, but {self.place(first, 0)} it gave ()")
        return replace(self, length=self._length_of(result))

    @property
    def coordinate_columns(self) -> tuple[int, ...]:
        dimension = self.length or 1
        return () if self.tables else (*range(1, dimension), 0 if self.key is None else dimension)

    @property
    def columns(self) -> int:
        return (self.length or 1) + (self.key is not None) + (self.weight is not None)

    def arranged(
        self, point: list[T], members: Arguments, call: Callable[[str, Formula, Arguments, Arguments], T]
    ) -> list[T]:
        """The columns of the `point` that `f` gave: the one that orders, the others, then the weight.

        `call` applies `key` or `weight`: to lists, to arrays, or in native code.
        """
        columns = point[-1:] + point[:-1] if self.key is None else [call("key", self.key, point, ()), *point]
        if self.weight is not None:
            columns.append(call("weight", self.weight, members if self.tables else point, self.weight_args))
        return columns

    def table(self, batch: Batch) -> list[list[Number]]:
        """Each column of these elements."""
        members = self._members(batch)
        results = self._results("f", self.f, members, self.args, batch)
        if self.length is None:
            point = [self._numbers("f", results, batch)]
        else:
            tuples = cast(list[tuple[object, ...]], results)
            if set(map(type, tuples)) != {tuple} or set(map(len, tuples)) != {self.length}:
                for at, result in enumerate(results):
                    self._check_length(result, batch, at)
            coordinates = (list(map(operator.itemgetter(c), tuples)) for c in range(self.length))
            point = [self._numbers("f", coordinate, batch) for coordinate in coordinates]

        def call(who: str, function: Formula, lists: Arguments, args: Arguments) -> list[Number]:
            return self._numbers(who, self._results(who, function, lists, args, batch), batch)

        return self.arranged(point, members, call)

    def place(self, batch: Batch, at: int) -> str:
        x = tuple(int(line[at]) for line in batch)
        return f"at x = {x if self.tables else x[0]}"

    def _members(self, batch: Batch) -> Arguments:
        """The arguments of `f`, in a list for each."""
        if not self.tables:
            return cast(Arguments, batch)
        return [list(map(table.__getitem__, line)) for table, line in zip(self.tables, batch, strict=True)]

    def _results(
        self, who: str, function: Formula, arguments: Arguments, args: Arguments, batch: Batch
    ) -> list[object]:
        results: list[object] = []
        try:
            results += map(function, *cast(list[list[object]], arguments), *map(itertools.repeat, args))
            if len(results) < len(batch[0]):  # Passed on, it would end whichever loop it met.
                raise RuntimeError(f"{who} raised StopIteration")
        except Exception as error:
            error.add_note(f"raised by {who} {self.place(batch, len(results))}")
            raise
        return results

    def _length_of(self, result: object) -> int | None:
        return len(result) if isinstance(result, tuple) and not self.tables else None

    def _check_length(self, result: object, batch: Batch, at: int) -> None:
        if (length := self._length_of(result)) != self.length:
            usual = "no tuple" if self.length is None else f"a tuple of {self.length}"
            other = f"a {type(result).__name__}" if length is None else f"a tuple of {length}"
            raise (TypeError if isinstance(result, list) else ValueError)(
                f"f must always return the same number of values, but it gave {usual} at x = 0 "
                f"and {other} {self.place(batch, at)}"
            )

    def _numbers(self, who: str, values: list[object], batch: Batch) -> list[Number]:
        numbers = cast(list[Number], values)
        if (kinds := set(map(type, values))) <= {int}:
            return numbers
        if kinds <= _FLOATS and not any(map(math.isnan, numbers)):
            return list(map(float, numbers))
        return [self._number(who, value, batch, at) for at, value in enumerate(values)]

    def _number(self, who: str, value: object, batch: Batch, at: int) -> Number:
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if isinstance(value, float | np.float32 | np.float16):
            if math.isnan(value):
                raise ValueError(f"{who} gave NaN {self.place(batch, at)}, and NaN has no place in an order")
            return float(value)
        try:
            return int(value) if isinstance(value, np.bool_) else operator.index(cast(SupportsIndex, value))
        except TypeError:
            if who == "f" and self.length is None:
                self._check_length(value, batch, at)
            wanted = "an integer or a float" + ", or a tuple of them" * (who == "f" and not self.tables)
            hint = ". Convert it with int.from_bytes" if isinstance(value, bytes) else ""
            raise TypeError(
                f"{who} must return {wanted}, but {self.place(batch, at)} it gave {reprlib.repr(value)} "
                f"({type(value).__name__}){hint}"
            ) from None
