"""Which points lie in a region: a box, or a shapely geometry with its boundary and without its holes.

Shapely works in floats, so it decides only the points that are clear of every edge. The few beside one
are decided in exact numbers.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import ExactColumn, Floats, Ints, Mask, as_array, read_columns
from fninv_geometry._grid import joined
from fninv_geometry._input.geojson import geometries
from fninv_geometry._input.points import Points

_CLEARANCE = 2.0**-44
_LARGEST = 2.0**300  # Shapely multiplies coordinates.


class Marked(NamedTuple):
    """A region whose rows are known already."""

    mask: Mask


def inside(points: Points, region: object) -> Mask:
    if isinstance(region, Marked):
        return region.mask
    if region is None:
        return np.ones(len(points), bool)
    if isinstance(region, Mapping) or hasattr(region, "__geo_interface__"):
        return _inside_geometry(points, region)
    return _inside_box(points, region)


def _inside_box(points: Points, box: object) -> Mask:
    if isinstance(box, str | Set) or not isinstance(box, Iterable):
        raise TypeError(f"a region is a list of (lo, hi) or a shapely geometry, not {type(box).__name__}")
    intervals = list(as_array(box, "the box") if hasattr(box, "__array__") else box)
    if len(intervals) != len(points.axes):
        raise ValueError(
            f"the box has {len(intervals)} intervals, but the points have {len(points.axes)} dimensions. "
            "Give one (lo, hi) for each"
        )
    mask = np.ones(len(points), bool)
    for dimension, (axis, interval) in enumerate(zip(points.axes, intervals, strict=True)):
        try:
            mask &= axis.inside(interval, f"dimension {dimension} of the box")
        except TypeError as error:
            raise ValueError(error) from None
    return mask


def _inside_geometry(points: Points, region: object) -> Mask:
    import shapely

    if len(points.axes) != 2:
        raise ValueError(
            f"a geometry is a region of the plane, but the points have {len(points.axes)} dimensions"
        )
    x, y = (axis.floats() for axis in points.axes)
    mask = np.zeros(len(points), bool)
    # A corner may stand for a decimal that was rounded to a narrow type.
    blur = np.finfo(points.axes[0].reading.replace("binary", "float64"))
    for part in _parts(region):
        lines = [shapely.get_coordinates(line) for line in (shapely.get_rings(part) if part.area else [part])]
        size = max(np.abs(lines[0]).max(), 1 / _LARGEST)
        if size > _LARGEST:
            raise ValueError(f"the region reaches {size:g}, which is too far for shapely. Use a box")
        left, bottom, right, top = part.bounds
        gap = max(size * _CLEARANCE, 4 * size * float(blur.eps), float(blur.tiny))
        rows = np.flatnonzero((x >= left - gap) & (x <= right + gap) & (y >= bottom - gap) & (y <= top + gap))
        outline = part.boundary if part.area else part
        shapely.prepare([part, outline])
        found = shapely.intersects_xy(part, x[rows], y[rows])
        near = shapely.dwithin(outline, shapely.points(x[rows], y[rows]), gap)
        if near.any():
            found[near] = _covered(points, rows[near], lines, bool(part.area))
        mask[rows] |= found
    return mask


def _parts(region: object) -> Iterator[Any]:
    """The polygons, lines and points of a region, each of them valid and not empty."""
    import shapely

    for where, geometry in geometries(region, "the region"):
        try:
            with np.errstate(invalid="ignore"):
                shape = shapely.geometry.shape(geometry)
        except (shapely.errors.ShapelyError, TypeError, ValueError, IndexError) as error:
            raise ValueError(f"{where} is not a valid {geometry['type']}: {error}") from None
        if not shape.is_valid:
            raise ValueError(f"{where} is not a valid {shape.geom_type}: {shapely.is_valid_reason(shape)}")
        yield from (part for part in shapely.get_parts(shape) if not part.is_empty)


def _covered(points: Points, rows: Ints, lines: list[Floats], filled: bool) -> Mask:
    """Whether each row is on one of the lines or, if `filled`, inside an odd number of them."""
    starts = np.concatenate([line[:-1] if len(line) > 1 else line for line in lines])
    stops = np.concatenate([line[1:] if len(line) > 1 else line for line in lines])
    (x, ax, bx), (y, ay, by) = (
        _on_one_grid(axis, rows, starts[:, number], stops[:, number])
        for number, axis in enumerate(points.axes)
    )
    order = np.argsort(y)
    x, y = x[order], y[order]
    touched, odd = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    firsts, lasts = np.searchsorted(y, np.minimum(ay, by)), np.searchsorted(y, np.maximum(ay, by), "right")
    for edge in np.flatnonzero(firsts < lasts):
        level = slice(firsts[edge], lasts[edge])
        across, up = x[level] - ax[edge], y[level] - ay[edge]
        side = (bx[edge] - ax[edge]) * up - (by[edge] - ay[edge]) * across
        touched[level] |= (side == 0) & (across * (x[level] - bx[edge]) <= 0)
        odd[level] ^= (y[level] < max(ay[edge], by[edge])) & ((side > 0) == (by[edge] > ay[edge]))
    covered = np.empty(len(rows), bool)
    covered[order] = touched | (odd & filled)
    return covered


def _on_one_grid(axis: ExactColumn, rows: Ints, starts: Floats, stops: Floats) -> list[NDArray[np.object_]]:
    corners, places = np.unique(np.concatenate([starts, stops]), return_inverse=True)
    ends = read_columns([("the region", list(map(axis.read, corners)))])[0][places]
    return np.split(joined([axis[rows], ends]).integers(), [len(rows), len(rows) + len(starts)])
