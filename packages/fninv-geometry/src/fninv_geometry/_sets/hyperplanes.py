"""The distances from the origin to the hyperplanes that points span. The keys stand for their squares."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import cast

import numpy as np

import fninv
from fninv.encoding import ExactColumn, RoundedKeys
from fninv_geometry._encoder import Number, Point, PointEncoder
from fninv_geometry._grid import aligned, whole_coefficients
from fninv_geometry._hits import PointHit
from fninv_geometry._input.points import Points, read_points

MAX_DIMENSIONS = 10


def _minors(lines: Sequence[Point]) -> list[Number]:
    """The determinants of `lines` with each column left out in turn, or of a square matrix itself."""
    columns = range(len(lines[0]))
    minors: dict[tuple[int, ...], Number] = {(column,): entry for column, entry in enumerate(lines[-1])}
    for size, line in enumerate(reversed(lines[:-1]), 2):
        minors = {
            kept: _alternating(
                [line[c] for c in kept], [minors[kept[:i] + kept[i + 1 :]] for i in range(size)]
            )
            for kept in combinations(columns, size)
        }
    return list(minors.values())[::-1]


def _alternating(entries: Sequence[Number], minors: Sequence[Number]) -> Number:
    total = entries[0] * minors[0]
    for i in range(1, len(entries)):
        total = total - entries[i] * minors[i] if i % 2 else total + entries[i] * minors[i]
    return total


def _plane(points: Sequence[Point]) -> tuple[list[Number], Number]:
    """A normal with every second sign turned, and the normal's product with any of the points."""
    normal = _minors([[b - a for a, b in zip(points[0], point, strict=True)] for point in points[1:]])
    return normal, _alternating(points[0], normal)


class HyperplaneHit(PointHit):
    """A hit whose points span a hyperplane."""

    @property
    def coefficients(self) -> tuple[int, ...]:
        """`(a, b, ..., c)` with `a*x + b*y + ... = c` on the hyperplane, as integers with no common factor.

        The first of them that is not zero is positive.
        """
        normal, product = _plane(self.points)
        return whole_coefficients([-entry if i % 2 else entry for i, entry in enumerate(normal)] + [product])


def _spans(grid: Sequence[ExactColumn]) -> bool:
    """Whether some hyperplane is spanned: elimination finds a pivot for all axes but one."""
    lines = np.array([axis.integers() - axis.integer(0) for axis in grid])
    for _ in range(len(grid) - 1):
        pivots = np.argwhere(lines != 0)
        if not len(pivots):
            return False
        axis, row = pivots[0]
        lines = lines * lines[axis, row] - lines[:, row : row + 1] * lines[axis]
        lines //= math.gcd(*lines.flat) or 1
    return True


class Hyperplanes(PointEncoder):
    hit_type = HyperplaneHit
    root = partial = True

    def __init__(self, sets: Sequence[Points]) -> None:
        dimensions = len(sets[0].axes)
        if not 2 <= dimensions <= MAX_DIMENSIONS:
            raise ValueError(
                f"points must have 2 to {MAX_DIMENSIONS} coordinates in each row, not {dimensions}"
            )
        super().__init__(sets, dimensions)
        self.grid = aligned([column.in_unit() for column in self.columns()])
        if not _spans(self.grid):
            raise ValueError(
                f"the points span no hyperplane: every {dimensions} of them are affinely dependent"
            )
        self.scale = self.grid[0].unit ** 2
        self.use(RoundedKeys(self.formula, dimensions, self.operands, 34))

    def formula(self, *points: Point) -> tuple[Number, Number]:
        normal, product = _plane(points)
        return product * product, sum(entry * entry for entry in normal)

    def describe(self, hit: fninv.Hit) -> Mapping[str, object]:
        return {**super().describe(hit), "coefficients": cast(HyperplaneHit, hit).coefficients}


def hyperplane_distances(points: object) -> "fninv.ImplicitSet":
    """For points in `d` dimensions, the distance from the origin to the hyperplane through each `d` of them.

    A distance is a `Root`. Points that are affinely dependent span no hyperplane, and are no element.

    >>> hit = hyperplane_distances([(1, 0), (0, 1), (5, 5)]).select(1)
    >>> hit, hit.coefficients
    (Hit(value=Root(Fraction(25, 41)), x=(0, 2)), (5, -4, 5))
    """
    return fninv.ImplicitSet.from_encoder(Hyperplanes([read_points(points)]))
