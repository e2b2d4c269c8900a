"""The areas of the triangles on a set of points in the plane. The keys stand for twice the area."""

from collections.abc import Sequence

import numpy as np

import fninv
from fninv.encoding import Ints, Rational, RoundedKeys
from fninv_geometry._encoder import Number, Point, PointEncoder
from fninv_geometry._grid import centred
from fninv_geometry._input.points import Points, read_points
from fninv_geometry._native import entry, inlined
from fninv_geometry._packed import fits_half_words, offset, packed_keys
from fninv_geometry._totals import Batches


@inlined
def _doubled_area(a: int, b: int, c: int) -> np.int64:
    (bx, by), (cx, cy) = offset(a, b), offset(a, c)
    return abs(bx * cy - by * cx)


@entry
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    words = table[0]
    for i in range(len(out)):
        a, b, c = np.uint64(rows[0, i]), np.uint64(rows[1, i]), np.uint64(rows[2, i])
        out[i] = _doubled_area(words[a], words[b], words[c])


@entry
def _run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    a, b, others = table[0, rows[0, 0]], table[0, rows[1, 0]], table[0, rows[2, 0] :]
    for i in range(len(out)):
        out[i] = _doubled_area(a, b, others[i])


class Areas(PointEncoder):
    def __init__(self, sets: Sequence[Points]) -> None:
        super().__init__(sets, 3)
        self.grid = [centred(column) for column in self.columns()]
        self.scale = self.grid[0].unit * self.grid[1].unit / 2
        if fits_half_words(self.grid):
            self.use(packed_keys(self.grid, _keys, _run))
        else:
            self.use(RoundedKeys(self.formula, 3, self.operands, 30))

    def formula(self, *points: Point) -> tuple[Number, Number]:
        (ax, ay), (bx, by), (cx, cy) = points
        return abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)), 1

    def total(self, batches: Batches) -> Rational | None:
        return None if self.unit else self.sum_of(self.formula, batches, self.scale)


def triangle_areas(points: object) -> "fninv.ImplicitSet":
    """The area of the triangle on each three of `points`, an `int` or a `Fraction`. A flat one has area 0.

    >>> triangle_areas([(0, 0), (1, 0), (0, 1), (2, 0)]).select(1)
    Hit(value=Fraction(1, 2), x=(0, 1, 2))
    """
    return fninv.ImplicitSet.from_encoder(Areas([read_points(points, dimensions=2)]))
