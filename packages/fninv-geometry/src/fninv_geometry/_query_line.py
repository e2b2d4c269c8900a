"""The line of a collinearity set, as formulas on the integers of its points."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fninv.encoding import ExactColumn, Operands, RoundedKeys
from fninv_geometry._encoder import Number, Point
from fninv_geometry._grid import whole_coefficients
from fninv_geometry._native import Mask
from fninv_geometry._root import Rational


class QueryLine:
    """`a*x + b*y = c`. A place on it is its y, or its x if it is horizontal."""

    def __init__(
        self, coefficients: Sequence[Rational], grid: Sequence[ExactColumn], operands: Operands
    ) -> None:
        self.coefficients = a, b, c = whole_coefficients(coefficients)
        self.along = 1 if a else 0
        *self._normal, self._level = whole_coefficients([a * grid[0].unit, b * grid[1].unit, c])
        self._operands, self._points = operands, len(grid[0])
        self.keys = RoundedKeys(self.crossing, 2, operands, 38)

    def _across(self, vector: Point) -> Number:
        return sum(part * factor for part, factor in zip(vector, self._normal, strict=True) if factor)

    def offset_of(self, point: Point) -> Number:
        """How far a point lies to one side, in some unit."""
        return self._across(point) - self._level

    def step(self, p: Point, q: Point) -> tuple[Number, Number]:
        """From one point to another: along the line, and across it."""
        vector = [b - a for a, b in zip(p, q, strict=True)]
        return vector[self.along], self._across(vector)

    def crossing(self, p: Point, q: Point) -> tuple[Number, Number]:
        """The place at which the line through two points crosses this one."""
        rise, run = self.step(p, q)
        return p[self.along] * run - self.offset_of(p) * rise, run

    @cached_property
    def holds(self) -> Mask:
        """For each point, whether it lies on the line."""
        return np.asarray(~self._operands.digits(self.offset_of, np.arange(self._points)[None]).any(axis=0))
