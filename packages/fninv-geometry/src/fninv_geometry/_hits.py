"""An answer that names the points behind it."""

from collections.abc import Sequence
from typing import Any

from fninv import Hit
from fninv.encoding import Rational, nearest_float
from fninv_geometry._input.points import Points


class PointHit(Hit):
    """A `Hit` whose `x` is a tuple of rows of points."""

    _sets: Sequence[Points]

    @property
    def points(self) -> tuple[tuple[Rational, ...], ...]:
        """The exact coordinates of each member."""
        return tuple(self._sets[member % len(self._sets)].point(row) for member, row in enumerate(self.x))

    @property
    def geometry(self) -> Any:
        """The segment of two members or the triangle of three, for shapely, in floats."""
        import shapely

        corners = [[nearest_float(number) for number in point] for point in self.points]
        if len(corners[0]) not in (2, 3):
            raise ValueError(f"shapely has no geometry in {len(corners[0])} dimensions")
        return shapely.LineString(corners) if len(corners) == 2 else shapely.Polygon(corners)

    def __repr__(self) -> str:
        return f"Hit(value={self.value!r}, x={self.x!r})"
