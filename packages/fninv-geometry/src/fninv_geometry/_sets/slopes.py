"""The slopes of the lines through pairs of points in the plane."""

from collections.abc import Sequence

import fninv
from fninv.encoding import Direct, Ints, RoundedKeys
from fninv_geometry._direct.slope_sweep import SlopeSweep
from fninv_geometry._encoder import Number, Point, PointEncoder
from fninv_geometry._grid import centred, repeats, spread
from fninv_geometry._input.points import Points, read_points
from fninv_geometry._sets.hyperplanes import HyperplaneHit


class Slopes(PointEncoder):
    hit_type = HyperplaneHit

    def __init__(self, sets: Sequence[Points]) -> None:
        super().__init__(sets, 2)
        self.grid = x, y = [centred(column) for column in self.columns()]
        if not spread(x):
            raise ValueError(f"there is no slope: every x is {sets[0].axes[0].value(0)}")
        self.ties = repeats(x)
        self.partial = bool(len(self.ties))
        self.scale = y.unit / x.unit
        self.use(RoundedKeys(self.formula, 2, self.operands, 37))

    def formula(self, *points: Point) -> tuple[Number, Number]:
        (ax, ay), (bx, by) = points
        return by - ay, bx - ax

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return SlopeSweep(self, rows, ordered)


def slopes(points: object) -> "fninv.ImplicitSet":
    """The slope of the line through each two of `points`, an `int` or a `Fraction`.

    Two points with equal x have no slope, and are no element. The median is the Theil-Sen estimator.

    >>> slopes([(0, 0), (0, 10), (1, 1), (2, 2)]).median()
    1
    """
    return fninv.ImplicitSet.from_encoder(Slopes([read_points(points, dimensions=2)]))
