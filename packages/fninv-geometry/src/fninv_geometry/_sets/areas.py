"""The areas of the triangles on a set of points in the plane. The keys stand for twice the area."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import fninv
from fninv.encoding import native
from fninv_geometry._encoder import PointEncoder
from fninv_geometry._exact.keys import Fields, Rounded, Whole, offset
from fninv_geometry._exact.shortcuts import CROSS
from fninv_geometry._grid import centred
from fninv_geometry._input.points import Points, read_points
from fninv_geometry._native import Ints


@native(inline="always")
def _doubled_area(a: int, b: int, c: int) -> Any:
    (bx, by), (cx, cy) = offset(a, b), offset(a, c)
    return abs(bx * cy - by * cx)


@native(_nrt=False)
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    words = table[0]
    for i in range(len(out)):
        a, b, c = np.uint64(rows[0, i]), np.uint64(rows[1, i]), np.uint64(rows[2, i])
        out[i] = _doubled_area(words[a], words[b], words[c])


@native(_nrt=False)
def _run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    a, b, others = table[0, rows[0, 0]], table[0, rows[1, 0]], table[0, rows[2, 0] :]
    for i in range(len(out)):
        out[i] = _doubled_area(a, b, others[i])


class Areas(PointEncoder):
    def __init__(self, sets: Sequence[Points]) -> None:
        super().__init__(sets, 3)
        self.grid = [centred(column) for column in self.columns()]
        self.scale = self.grid[0].unit * self.grid[1].unit / 2
        if Whole.fits(self.grid):
            self.use(Whole(self.grid, _keys, _run))
        else:
            self.use(Rounded(self.formula, 3, Fields(self.grid), precision=30, shortcut=CROSS, signed=False))

    def formula(self, *points: Sequence[Any]) -> tuple[Any, Any]:
        (ax, ay), (bx, by), (cx, cy) = points
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax), None

    def excess(self, top: Any, bottom: Any, y: tuple[int, int]) -> tuple[Any, Any]:
        return top * top * y[1] ** 2 - y[0] * abs(y[0]), None

    def value(self, top: int, bottom: int) -> Any:
        return super().value(abs(top), bottom)


def triangle_areas(points: Any) -> "fninv.ImplicitSet":
    """The area of the triangle on each three of `points`, an `int` or a `Fraction`. A flat one has area 0.

    >>> triangle_areas([(0, 0), (1, 0), (0, 1), (2, 0)]).select(1)
    Hit(value=Fraction(1, 2), x=(0, 1, 2))
    """
    return fninv.ImplicitSet.from_encoder(Areas([read_points(points, dimensions=2)]))
