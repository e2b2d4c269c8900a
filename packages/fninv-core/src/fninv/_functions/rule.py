"""The columns of an element, as Python computes them. These are the answers that native code must match."""

import contextlib
import math
import operator
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fninv._elements.encoder import Value

Number = int | float
Row = tuple[Value, ...]
"""The exact value of each column: the one that orders, the other coordinates, then the weight."""
X = Any
"""An integer or, where elements are tuples of rows, a tuple of them."""

_FLOATS = frozenset({float, np.float64, np.float32, np.float16})


def number_from(value: Any, who: str, x: X, result: object = None) -> Number:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, float) or type(value) in _FLOATS:
        if math.isnan(value):
            raise ValueError(f"{who} gave NaN at x = {x}, and NaN has no place in an order")
        return float(value)
    try:
        return int(value) if isinstance(value, np.bool_) else operator.index(value)
    except TypeError:
        wanted = "an integer or a float" + (", or a tuple of them" if who == "f" and type(x) is int else "")
        hint = ". Convert it with int.from_bytes" if isinstance(value, bytes) else ""
        shown = reprlib.repr(value if result is None else result)
        raise TypeError(
            f"{who} must return {wanted}, but at x = {x} it gave {shown} ({type(value).__name__}){hint}"
        ) from None


def _describe(length: int | None) -> str:
    return "a single number" if length is None else f"a tuple of {length}"


def _plain(numbers: Iterable[Any]) -> list[Number]:
    column = list(numbers)
    if (kinds := set(map(type, column))) <= {int}:
        return column
    if kinds <= _FLOATS and not any(map(math.isnan, column)):
        return list(map(float, column))
    raise TypeError


@dataclass(frozen=True, eq=False)
class Rule:
    f: Callable[..., object]
    args: tuple[object, ...]
    key: Callable[..., object] | None
    weight: Callable[..., object] | None
    length: int | None = None
    """Of the tuples that `f` returns, or `None` if it returns numbers."""
    tables: tuple[Any, ...] = ()
    """For each member, the rows that `f` and `weight` take. With none, `f` takes `x`."""
    weight_args: tuple[object, ...] = ()

    def shaped(self, xs: Sequence[X]) -> Self:
        """The rule with the `length` that `f` has at the first of these."""
        result = self._call("f", self.f, xs[0], (*self._members(xs[0]), *self.args))
        if isinstance(result, tuple) and not result:
            raise ValueError(f"f must return at least one number, but at x = {xs[0]} it gave ()")
        return replace(self, length=len(result) if isinstance(result, tuple) and not self.tables else None)

    @property
    def coordinate_columns(self) -> tuple[int, ...]:
        dimension = self.length or 1
        return () if self.tables else (*range(1, dimension), 0 if self.key is None else dimension)

    @property
    def columns(self) -> int:
        return (self.length or 1) + (self.key is not None) + (self.weight is not None)

    def table(self, xs: list[X]) -> list[list[Number]]:
        """Each column of these elements."""
        f, args, tables = self.f, self.args, self.tables
        results: list[Any] = []
        try:
            for x in xs:
                results.append(
                    f(*map(operator.getitem, tables, x), *args) if tables else f(x, *args) if args else f(x)
                )
        except Exception as error:
            error.add_note(f"raised by f at x = {x}")
            raise
        with contextlib.suppress(Exception):  # Row by row, whatever is unusual gets converted or named.
            return self._plain_columns(results)
        rows = list(map(self._row, xs, results))
        return [[row[column] for row in rows] for column in range(self.columns)]

    def _plain_columns(self, results: list[Any]) -> list[list[Number]]:
        """Raises unless each column holds only `int`s, or only floats."""
        if self.length and (set(map(type, results)) != {tuple} or len(results[0]) != self.length):
            raise TypeError
        point = list(map(_plain, zip(*results, strict=True))) if self.length else [_plain(results)]
        columns = [_plain(map(self.key, *point)), *point] if self.key is not None else point[-1:] + point[:-1]
        if self.weight is not None and self.tables:
            raise TypeError
        return columns if self.weight is None else [*columns, _plain(map(self.weight, *point))]

    def _members(self, x: X) -> tuple[object, ...]:
        return tuple(map(operator.getitem, self.tables, x)) if self.tables else (x,)

    def _call(self, who: str, function: Callable[..., object], x: X, arguments: Sequence[object]) -> object:
        try:
            return function(*arguments)
        except Exception as error:
            error.add_note(f"raised by {who} {self._place(x)}")
            raise

    def _place(self, x: X) -> str:
        return f"at x = {x}"

    def _checked(self, value: Any, who: str, x: X, result: object = None) -> Any:
        return value if type(value) is int else number_from(value, who, x, result)

    def _row(self, x: X, result: object) -> Row:
        checked = self._checked
        if isinstance(result, tuple) and not self.tables:
            point, length = tuple([checked(item, "f", x, result) for item in result]), len(result)
        else:
            point, length = (checked(result, "f", x),), None
        if length != self.length:
            raise ValueError(
                f"f must always return the same number of values, but it gave {_describe(self.length)} "
                f"at x = 0 and {_describe(length)} {self._place(x)}"
            )
        if self.key is None:
            row = point[-1:] + point[:-1]
        else:
            row = (checked(self._call("key", self.key, x, point), "key", x), *point)
        if self.weight is None:
            return row
        weighed = (*self._members(x), *self.weight_args) if self.tables else point
        return (*row, checked(self._call("weight", self.weight, x, weighed), "weight", x))
