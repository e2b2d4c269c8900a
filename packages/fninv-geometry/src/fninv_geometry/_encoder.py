"""Values and brackets, for tuples of points under an exact formula."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from operator import add
from typing import Any

import numpy as np

from fninv.encoding import (
    Bracket,
    ExactColumn,
    Floats,
    Ints,
    Keys,
    Operands,
    Rational,
    RoundedKeys,
    exact_number,
)
from fninv_geometry._root import Root, signed_root, signed_square
from fninv_geometry._totals import Batches, sum_of_roots
from fninv_geometry._tuples import PointTuples

Number = Any
"""What a formula computes with: an integer, an array of them, or the core's stand-in."""
Point = Sequence[Number]
Value = Rational | Root

_FEW = 4


class PointEncoder(PointTuples):
    """Tuples whose value is `formula` times `scale`.

    A subclass sets `grid` and `scale`, and then calls `use`.
    """

    grid: Sequence[ExactColumn]
    """The integers that the formula reads: a column for each axis, with the second set after the first."""
    scale: Fraction
    monotone = True
    root = False
    """The value is the square root of that."""
    zeros = True
    """Tuples with the value 0 are elements."""

    @cached_property
    def operands(self) -> Operands:
        return Operands(self.grid)

    def use(self, keys: Keys) -> None:
        super().use(keys)
        self._scale = self.scale.as_integer_ratio()
        self.unit = None if self.root or isinstance(keys, RoundedKeys) else exact_number(self.scale)

    @abstractmethod
    def formula(self, *points: Point) -> tuple[Number, Number]:
        """A numerator and a denominator, from the coordinates of each member."""

    def value(self, top: int, bottom: int) -> Value | None:
        """The value for a result of the formula."""
        if not bottom or not (top or self.zeros):
            return None
        above, below = self._scale
        top, bottom = top * above, bottom * below
        rational = Fraction(top, bottom) if top % bottom else top // bottom
        return signed_root(rational) if self.root else rational

    def results(self, rows: Ints) -> list[tuple[int, int]]:
        """The formula on some tuples, in Python's integers."""
        tops, bottoms = self.formula(
            *([axis.integers(line) for axis in self.grid] for line in self.places(rows))
        )
        return list(zip(tops, np.broadcast_to(np.asarray(bottoms, object), len(tops)), strict=True))

    def values(self, rows: Ints) -> Sequence[Value | None]:
        if rows.shape[1] <= _FEW:  # Python's integers are quicker than short arrays.
            return list(map(self._value_of, rows.T.tolist()))
        results = self.results(rows)
        values = {result: self.value(*result) for result in set(results)}
        return [values[result] for result in results]

    def floats(self, rows: Ints) -> Floats:
        return self.operands.floats(self.formula, self.places(rows), self.scale, self.root)

    def _value_of(self, x: Sequence[int]) -> Value | None:
        points: list[Point] = []
        for place in map(add, x, self.starts):
            point = []
            for read in self._readers:
                point.append(read(place))
            points.append(point)
        return self.value(*self.formula(*points))

    @cached_property
    def _readers(self) -> list[Callable[[int], int]]:
        return [axis.integer if axis.raw.dtype.kind == "f" else axis.raw.item for axis in self.grid]

    def threshold(self, y: object) -> Value:
        return y if isinstance(y, Root) and self.root else super().threshold(y)

    def result(self, y: Value) -> tuple[int, int]:
        """The result of the formula that a threshold stands for, with a positive denominator."""
        top, bottom = (signed_square(y) if self.root or isinstance(y, Root) else y).as_integer_ratio()
        above, below = self._scale
        top, bottom = top * below, bottom * above
        common = math.gcd(top, bottom)
        return top // common, bottom // common

    def bracket(self, y: Value) -> Bracket:
        return self.keys.bracket(*self.result(y))

    def keys_from(self, y: Value, rows: Ints) -> Ints | None:
        return self.keys_of_excess(self.result(y), rows) if isinstance(self.keys, RoundedKeys) else None

    def keys_of_excess(self, level: tuple[int, int], rows: Ints) -> Ints:
        """They rise with the results of some tuples, and are zero where that is the fraction `level`."""

        def excess(*points: Point) -> tuple[Number, Number]:
            top, bottom = self.formula(*points)
            return top * level[1] - bottom * level[0], bottom

        return RoundedKeys(excess, len(rows), self.operands, 32).of(self.places(rows))

    def nearer_below(self, below: Any, y: Any, above: Any) -> bool:
        """For roots: whether `2 * y <= below + above`, squared twice."""
        if not self.root or not below < y < above:
            return bool(y <= below) if self.root else super().nearer_below(below, y, above)
        a, b = below.square, above.square
        excess = 4 * signed_square(y) - a - b
        return bool(excess <= 0 or excess * excess <= 4 * a * b)

    def sum_of(self, formula: Callable[..., Number], batches: Batches, unit: Fraction) -> Rational:
        """Of a formula with no denominator over some tuples, times `unit`."""
        total = 0
        for rows in batches():
            for place, digits in enumerate(self.operands.digits(formula, self.places(rows))):
                total += int(digits.sum()) << Operands.DIGIT_BITS * place
        return exact_number(total * unit)

    def total(self, batches: Batches) -> Rational | float | None:
        if not self.root:
            return None
        return sum_of_roots(lambda: map(self.results, batches()), self.scale)
