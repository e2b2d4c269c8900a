"""The places where the lines through a point of each of two sets cross one line, the query line.

A place is its y, or its x on a horizontal line. Two points span no crossing, and are no element, if they
are equal or lie on a parallel to the query line or on that line itself.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from operator import add
from typing import Any, Self

import numpy as np

from fninv.encoding import Direct
from fninv_geometry._direct.crossing_sweep import CrossingSweep
from fninv_geometry._encoder import PointEncoder
from fninv_geometry._exact.keys import Fields, Rounded
from fninv_geometry._exact.root import Rational
from fninv_geometry._input.points import Points
from fninv_geometry._native import Ints, Mask
from fninv_geometry._sets.hyperplanes import HyperplaneHit, whole_coefficients


class Crossings(PointEncoder):
    hit_type = HyperplaneHit
    partial = True

    def __init__(self, sets: Sequence[Points], line: Sequence[int]) -> None:
        super().__init__(sets, 2)
        self.grid = [column.in_unit() for column in self.columns()]
        self.fields = Fields(self.grid)
        self.along = 1 if line[0] else 0
        self.scale = self.grid[self.along].unit
        self._aim(line)

    def _aim(self, line: Sequence[Rational]) -> None:
        self.line = a, b, c = whole_coefficients(line)
        self.options = {"line": list(self.line)}
        *self._normal, self._level = whole_coefficients([a * self.grid[0].unit, b * self.grid[1].unit, c])
        keys = Rounded(self.formula, 2, self.fields, precision=38)
        self.reach, self._denominators = keys.numerators, keys.denominators
        self.use(keys)

    def parallel(self, x: Rational, y: Rational) -> Self:
        """The crossings with the parallel through a point."""
        other, (a, b, _) = object.__new__(type(self)), self.line
        vars(other).update({name: item for name, item in vars(self).items() if name != "on_line"})
        other._aim((a, b, a * x + b * y))
        return other

    def _across(self, vector: Sequence[Any]) -> Any:
        return reduce(
            add, (part * factor for part, factor in zip(vector, self._normal, strict=True) if factor)
        )

    def offset_of(self, point: Sequence[Any]) -> Any:
        """How far a point lies to one side of the query line, in some unit."""
        return self._across(point) - self._level

    def step(self, p: Sequence[Any], q: Sequence[Any]) -> tuple[Any, Any]:
        """From one point to another: along the query line, and across it."""
        vector = [b - a for a, b in zip(p, q, strict=True)]
        return vector[self.along], self._across(vector)

    def formula(self, *points: Sequence[Any]) -> tuple[Any, Any]:
        rise, run = self.step(*points)
        return points[0][self.along] * run - self.offset_of(points[0]) * rise, run

    @cached_property
    def on_line(self) -> Mask:
        """For each row of the grid."""
        offsets = Rounded(lambda point: (self.offset_of(point), None), 1, self.fields, precision=1)
        return np.asarray(offsets.of(np.arange(len(self.grid[0]))[None]) == 0)

    def gap(self, y: Rational) -> Fraction:
        """No crossing lies this near `y` but those at it."""
        return self.scale / (2 * self._denominators * self.result(y)[1])

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return CrossingSweep(self, rows)
