"""Which pairs of points, one from each of two sets, are collinear with a query point.

On the query line that is a lookup among the `Crossings`, plus the pairs that lie along the line itself.
Any other point lies on a parallel, whose crossings the direct method searches in O(n log n).
"""

import heapq
import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from concurrent.futures import Executor
from typing import Self

import numpy as np

import fninv
from fninv.encoding import Encoder, ExactColumn, Ints, Mask, Rational, as_array
from fninv_geometry._direct.inversions import FIRST, SECOND
from fninv_geometry._direct.meetings import Meetings
from fninv_geometry._grid import same_as_previous, whole_coefficients
from fninv_geometry._input.points import columns_of, position, read_sets
from fninv_geometry._input.regions import Marked
from fninv_geometry._sets.crossings import Crossings

Point = tuple[Rational, Rational]

_BATCH = 1 << 12


def _items(container: object) -> list[object]:
    """The coordinates of a point or the parts of a line; none if it is something else."""
    if isinstance(container, str | bytes | Mapping | Set) or not isinstance(container, Iterable):
        return []
    return list(as_array(container) if hasattr(container, "__array__") else container)


def _read_point(axes: Sequence[ExactColumn], point: object, name: str) -> Point:
    if len(coordinates := _items(position(point, name))) != 2:
        raise ValueError(f"{name} must be a point (x, y), not {point!r}")
    try:
        return axes[0].read(coordinates[0]), axes[1].read(coordinates[1])
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def _read_line(axes: Sequence[ExactColumn], line: object) -> tuple[int, ...]:
    parts = _items(getattr(line, "coords", line) if hasattr(line, "__geo_interface__") else line)
    if len(parts) == 2:
        (px, py), (qx, qy) = (_read_point(axes, point, "each end of line") for point in parts)
        a, b, c = qy - py, px - qx, px * qy - py * qx
    elif len(parts) == 3 and not hasattr(line, "__geo_interface__"):
        a, b, c = map(axes[0].read, parts)
    else:
        raise ValueError(f"line must be two points, or (a, b, c) for a*x + b*y = c, not {line!r}")
    if not (a or b):
        raise ValueError(f"{line!r} is no line: its two points are equal, or a and b are both 0")
    return whole_coefficients([a, b, c])


class Collinearity(fninv.ImplicitSet):
    """The pairs whose line crosses the query line, with the y of the crossing as their value.

    On a horizontal query line the value is x, and "above" means to the right.
    """

    _crossings: Crossings
    _masks: Sequence[Mask] = ()
    _way: tuple[str, Executor | None] = "auto", None
    _narrowed = False

    @classmethod
    def from_encoder(cls, encoder: Encoder) -> Self:
        assert isinstance(encoder, Crossings)
        s = super().from_encoder(encoder)
        s._crossings = encoder
        return s

    def within(self, *regions: object) -> Self:
        """The view of the pairs in one region, or with a region for each of the two sets."""
        if len(regions) not in (1, 2):
            return super().within(*regions)
        regions = tuple(list(region) if isinstance(region, Iterator) else region for region in regions)
        masks = [self._crossings.inside(member, regions[member % len(regions)]) for member in range(2)]
        view = super().within(*map(Marked, masks))
        view._masks = list(map(operator.and_, masks, self._masks)) if self._masks else masks
        return view

    def using(self, method: str, executor: Executor | None = None) -> Self:
        view = super().using(method, executor)
        view._way = method, executor
        return view

    def between(self, lo: object, hi: object) -> Self:
        view = super().between(lo, hi)
        view._narrowed = True
        return view

    def distinct(self) -> Self:
        view = super().distinct()
        view._narrowed = True
        return view

    def _seen_from(self, q: Point) -> Self:
        """The same pairs, with a query line that passes through `q`."""
        if self._narrowed:
            raise ValueError("between and distinct restrict crossings, not points: ask the set before them")
        a, b, c = self._crossings.line
        if a * q[0] + b * q[1] == c:
            return self
        if self._way[0] == "index":
            raise ValueError(
                f"({q[0]}, {q[1]}) is off the line {a}*x + {b}*y = {c}, which alone the index serves. "
                'Use using("auto")'
            )
        other = self.from_encoder(self._crossings.parallel(*q)).using(*self._way)
        return other.within(*map(Marked, self._masks)) if self._masks else other

    def _along(self) -> Meetings:
        """The pairs of different points on the query line. Their places count through both sets."""
        encoder = self._crossings
        kept = np.concatenate(self._masks) if self._masks else True
        places = np.flatnonzero(encoder.on_line & kept)
        heights = encoder.grid[encoder.along].raw
        places = places[np.argsort(heights[places])]
        sides = np.where(places < encoder.starts[1], FIRST, SECOND).astype(np.uint8)
        return Meetings(places, sides, np.arange(len(places)) > 0, same_as_previous(heights[places]))

    def through(self, q: object) -> "Pairs":
        """The pairs of different points whose line passes through the point `q`."""
        return Pairs(self, _read_point(self._crossings.grid, q, "q"))

    def through_many(self, qs: object) -> Ints:
        """For each of many points, the rows of the first pair through it or -1s, in shape `(n, 2)`."""
        encoder = self._crossings
        columns = [as_array(column, name) for name, column in columns_of(qs, "qs")]
        if any(map(len, columns)) and (len(columns) != 2 or len(columns[0]) != len(columns[1])):
            raise ValueError("qs must have two coordinates in each row")
        if all(column.dtype.kind in "iu" and not np.ma.isMA(column) for column in columns):
            points = list(zip(*(column.tolist() for column in columns), strict=True))
        else:
            rows_of_qs = enumerate(zip(*columns, strict=True))
            points = [_read_point(encoder.grid, q, f"qs, row {row}") for row, q in rows_of_qs]
        (a, b, c), parallels = encoder.line, dict[Rational, list[int]]()
        for row, (x, y) in enumerate(points):
            parallels.setdefault(a * x + b * y - c, []).append(row)
        found = np.full((len(points), 2), -1)
        for rows in parallels.values():
            s = self._seen_from(points[rows[0]])
            pairs = s.invert_many([points[row][encoder.along] for row in rows])
            if (along := s._along()).count:
                i, j = along.at(np.zeros(1, np.int64))[:, 0] - encoder.starts
                pairs[(pairs[:, 0] < 0) | (pairs[:, 0] > i) | ((pairs[:, 0] == i) & (pairs[:, 1] > j))] = i, j
            found[rows] = pairs
        return found

    def above(self, q: object) -> fninv.Hit | None:
        """The pair whose line is met first on going up from `q`, parallel to the query line, or `None`.

        Lines through `q` itself do not count. The value is the height at which it is met.
        """
        point = _read_point(self._crossings.grid, q, "q")
        s, y = self._seen_from(point), point[self._crossings.along]
        return s.successor(y + s._crossings.gap(y))

    def below(self, q: object) -> fninv.Hit | None:
        """As `above`, going down."""
        point = _read_point(self._crossings.grid, q, "q")
        s, y = self._seen_from(point), point[self._crossings.along]
        return s.predecessor(y - s._crossings.gap(y))


class Pairs:
    """The pairs that are collinear with one point, in the order of their rows. True if there are any."""

    def __init__(self, whole: Collinearity, q: Point) -> None:
        self._whole, self._q, self._y = whole, q, q[whole._crossings.along]
        s = whole._seen_from(q)
        self._encoder, self._crossing, self._along = s._crossings, s.between(self._y, self._y), s._along()

    def count(self) -> int:
        """How many pairs there are."""
        return self._crossing.count() + self._along.count

    def any(self) -> fninv.Hit | None:
        """Some pair, or `None`."""
        return next(self._lying_along(), None) or self._crossing.any()

    def __bool__(self) -> bool:
        return self.any() is not None

    def report(self, limit: int | None = None) -> Iterator[fninv.Hit]:
        """The pairs, or the first `limit`. They are found as they are consumed."""
        hits = heapq.merge(self._crossing.report(limit), self._lying_along(), key=operator.attrgetter("x"))
        return itertools.islice(hits, limit)

    def within(self, *regions: object) -> "Pairs":
        """Those in one region, or with a region for each of the two sets."""
        return Pairs(self._whole.within(*regions), self._q)

    def using(self, method: str, executor: Executor | None = None) -> "Pairs":
        """The same pairs, found only in this way."""
        return Pairs(self._whole.using(method, executor), self._q)

    def _lying_along(self) -> Iterator[fninv.Hit]:
        for start in range(0, self._along.count, _BATCH):
            places = self._along.at(np.arange(start, min(start + _BATCH, self._along.count)))
            for x in (places.T - self._encoder.starts).tolist():
                yield self._encoder.hit(self._y, tuple(x))


def collinearity(first: object, second: object, line: object = None) -> Collinearity:
    """The lines through a point of `first` and a different point of `second`, for queries on one `line`.

    That is the vertical axis by default; or two points, or `(a, b, c)` for `a*x + b*y = c`.

    >>> s = collinearity([(1, 1), (1, 5)], [(2, 0), (3, 11)])
    >>> [hit.x for hit in s.through((0, 2)).report()], s.above((0, 2))
    ([(0, 0), (1, 1)], Hit(value=10, x=(1, 0)))
    """
    sets = read_sets({"first": first, "second": second}, 2)
    coefficients = (1, 0, 0) if line is None else _read_line(sets[0].axes, line)
    return Collinearity.from_encoder(Crossings(sets, coefficients))
