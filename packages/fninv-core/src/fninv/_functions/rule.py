"""The columns of an element, as Python computes them. These are the answers that native code must match."""

import operator
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Row = tuple[int, ...]
"""The exact value of each column: the one that orders, the other coordinates, then the weight."""


def _integer(value: Any, who: str, x: int, result: Any = None) -> int:
    try:
        return int(value) if isinstance(value, np.bool_) else operator.index(value)
    except TypeError:
        wanted = "an integer or a tuple of integers" if who == "f" else "an integer"
        hint = ""
        if isinstance(value, float | np.floating):
            hint = ". Scale it and round it, as in round(1000 * y)"
        elif isinstance(value, bytes):
            hint = ". Convert it with int.from_bytes"
        shown = reprlib.repr(value if result is None else result)
        raise TypeError(
            f"{who} must return {wanted}, but at x = {x} it gave {shown} ({type(value).__name__}){hint}"
        ) from None


def _describe(length: int | None) -> str:
    return "a single integer" if length is None else f"a tuple of {length}"


class Rule(NamedTuple):
    f: Callable[..., Any]
    args: tuple[Any, ...]
    key: Callable[..., Any] | None
    weight: Callable[..., Any] | None
    length: int | None = None
    """Of the tuples that `f` returns, or `None` if it returns integers."""

    def shaped(self) -> "Rule":
        """The rule with the `length` that `f` has at 0."""
        result = self._call("f", self.f, 0, (0, *self.args))
        if isinstance(result, tuple) and not result:
            raise ValueError("f must return at least one integer, but at x = 0 it gave ()")
        return self._replace(length=len(result) if isinstance(result, tuple) else None)

    @property
    def coordinate_columns(self) -> tuple[int, ...]:
        dimension = self.length or 1
        return (*range(1, dimension), 0 if self.key is None else dimension)

    @property
    def columns(self) -> int:
        return (self.length or 1) + (self.key is not None) + (self.weight is not None)

    def row(self, x: int) -> Row:
        return self._row(x, self._call("f", self.f, x, (x, *self.args)))

    def table(self, xs: list[int]) -> list[list[int]]:
        """Each column of these elements."""
        f, args = self.f, self.args
        results: list[Any] = []
        try:
            for x in xs:
                results.append(f(x, *args) if args else f(x))
        except Exception as error:
            error.add_note(f"raised by f at x = {x}")
            raise
        if self.length is None and self.columns == 1 and {int}.issuperset(map(type, results)):
            return [results]
        rows = list(map(self._row, xs, results))
        return [[row[column] for row in rows] for column in range(self.columns)]

    @staticmethod
    def _call(who: str, function: Callable[..., Any], x: int, arguments: tuple[Any, ...]) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            error.add_note(f"raised by {who} at x = {x}")
            raise

    def _row(self, x: int, result: Any) -> Row:
        length = len(result) if isinstance(result, tuple) else None
        point = (
            (_integer(result, "f", x),)
            if length is None
            else tuple([item if type(item) is int else _integer(item, "f", x, result) for item in result])
        )
        if length != self.length:
            raise ValueError(
                f"f must always return the same number of integers, but it gave {_describe(self.length)} "
                f"at x = 0 and {_describe(length)} at x = {x}"
            )
        if self.key is None:
            row = point[-1:] + point[:-1]
        else:
            row = (_integer(self._call("key", self.key, x, point), "key", x), *point)
        if self.weight is None:
            return row
        return (*row, _integer(self._call("weight", self.weight, x, point), "weight", x))
