"""A set of points as exact columns, from rows, arrays, data frames, shapely or GeoJSON."""

from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from fninv_geometry._exact.column import Column
from fninv_geometry._exact.reading import read_column
from fninv_geometry._exact.root import Rational
from fninv_geometry._input.geojson import positions


@dataclass(frozen=True, eq=False)
class Points:
    axes: Sequence[Column]

    def __len__(self) -> int:
        return len(self.axes[0])

    def point(self, row: int) -> tuple[Rational, ...]:
        return tuple(axis.value(row) for axis in self.axes)


def read_points(points: Any, name: str = "points", dimensions: int | None = None) -> Points:
    """Points that share nothing with the caller's. Errors call them `name`."""
    if not isinstance(points, Points):
        columns = columns_of(points, name)
        points = Points([read_column(column, f"{name}, column {label}") for label, column in columns])
    lengths = [len(axis) for axis in points.axes]
    if not any(lengths):
        raise ValueError(f"{name} is empty: there are too few points")
    if len(set(lengths)) > 1:
        raise ValueError(f"the columns of {name} differ in length: {', '.join(map(str, lengths))}")
    if dimensions is not None and len(points.axes) != dimensions:
        raise ValueError(
            f"{name} must have {dimensions} coordinates in each row, not {len(points.axes)}: "
            f"its shape is ({len(points)}, {len(points.axes)})"
        )
    read: Points = points
    return read


def _is_geometry(item: Any) -> bool:
    return hasattr(item, "__geo_interface__") or (
        isinstance(item, Mapping) and isinstance(item.get("type"), str)
    )


def columns_of(points: Any, name: str) -> list[tuple[Any, Any]]:
    """Each column with its label. Columns of a frame keep their own types."""
    if _is_geometry(points):
        return _transposed(positions(points, name), name)
    if isinstance(points, Mapping):
        return list(points.items())
    if hasattr(points, "iloc") and hasattr(points, "columns"):
        return [(label, points.iloc[:, number]) for number, label in enumerate(points.columns)]
    if isinstance(points, str | bytes | Set) or not (
        isinstance(points, Iterable) or hasattr(points, "__array__")
    ):
        raise TypeError(f"{name} must be rows of coordinates in a fixed order, not {type(points).__name__}")
    if labels := getattr(points, "column_names", None) or getattr(points, "columns", None):
        return [(label, points[label]) for label in labels]
    if hasattr(points, "__array__"):
        array = points if np.ma.isMaskedArray(points) else np.asarray(points)
        if array.dtype.names:
            return [(label, array[label]) for label in array.dtype.names]
        if array.ndim not in (1, 2):
            raise ValueError(f"{name} must have one row for each point, not the shape {array.shape}")
        if array.ndim == 2:
            return list(enumerate(array.T))
        if array.dtype != object:
            return [(0, array)]
    rows = list(points)
    if rows and all(hasattr(row, "iloc") for row in rows):
        return list(enumerate(rows))
    if rows and _is_geometry(rows[0]):
        rows = [position(row, f"{name}, row {number}") for number, row in enumerate(rows)]
    return _transposed(rows, name)


def position(point: Any, name: str) -> Any:
    """The coordinates of one point, which may be a shapely or a GeoJSON point."""
    if not _is_geometry(point):
        return point
    found = positions(point, name)
    if len(found) != 1:
        raise ValueError(f"{name} holds {len(found)} points, not one")
    return found[0]


def _transposed(rows: Sequence[Any], name: str) -> list[tuple[Any, Any]]:
    lengths = [len(row) if isinstance(row, Sized) and not isinstance(row, str) else None for row in rows]
    for number, length in enumerate(lengths):
        if isinstance(rows[number], Mapping | Set | bytes):
            raise TypeError(f"{name}, row {number}: expected coordinates, not {type(rows[number]).__name__}")
        if length != lengths[0]:
            mine, first = (
                "a single value" if n is None else f"{n} coordinates" for n in (length, lengths[0])
            )
            raise ValueError(f"{name}, row {number} has {mine}, but row 0 has {first}")
    return [(0, rows)] if None in lengths else list(enumerate(zip(*rows, strict=True)))
