"""The places where the lines through a point of each of two sets cross one line, the query line.

A place is its y, or its x on a horizontal line. Two points span no crossing, and are no element, if they
are equal or lie on a parallel to the query line or on that line itself.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Self

from fninv.encoding import Direct
from fninv_geometry._direct.crossing_sweep import CrossingSweep
from fninv_geometry._encoder import Number, Point, PointEncoder
from fninv_geometry._input.points import Points
from fninv_geometry._native import Ints
from fninv_geometry._query_line import QueryLine
from fninv_geometry._root import Rational
from fninv_geometry._sets.hyperplanes import HyperplaneHit


class Crossings(PointEncoder):
    hit_type = HyperplaneHit
    partial = True

    def __init__(self, sets: Sequence[Points], line: Sequence[int]) -> None:
        super().__init__(sets, 2)
        self.grid = [column.in_unit() for column in self.columns()]
        self._aim(line)

    def _aim(self, coefficients: Sequence[Rational]) -> None:
        self.line = QueryLine(coefficients, self.grid, self.operands)
        self.options = {"line": list(self.line.coefficients)}
        self.scale = self.grid[self.line.along].unit
        self.use(self.line.keys)

    def parallel(self, x: Rational, y: Rational) -> Self:
        """The crossings with the parallel through a point."""
        other, (a, b, _) = object.__new__(type(self)), self.line.coefficients
        vars(other).update(vars(self))
        other._aim((a, b, a * x + b * y))
        return other

    def formula(self, *points: Point) -> tuple[Number, Number]:
        return self.line.crossing(*points)

    def gap(self, y: Rational) -> Fraction:
        """No crossing lies this near `y` but those at it."""
        return self.scale / (2 * self.line.keys.denominators * self.result(y)[1])

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return CrossingSweep(self, self.line, rows)
