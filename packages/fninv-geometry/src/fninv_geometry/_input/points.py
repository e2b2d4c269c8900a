"""A set of points as exact columns, from rows, arrays, data frames, shapely or GeoJSON."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from fninv.encoding import ExactColumn, Rational, as_columns, read_columns
from fninv_geometry._input.geojson import positions

GEOGRAPHIC = ("longitude", "latitude")


@dataclass(frozen=True, eq=False)
class Points:
    axes: Sequence[ExactColumn]
    names: Sequence[str] = ()
    """Of the axes, where the input has any."""

    def __len__(self) -> int:
        return len(self.axes[0])

    def point(self, row: int) -> tuple[Rational, ...]:
        return tuple(axis.value(row) for axis in self.axes)


def read_sets(inputs: Mapping[str, object], dimensions: int | None = None) -> list[Points]:
    """The point sets of one call, by their names in errors. They must agree in their dimensions."""
    columns: dict[int, list[tuple[str, object]]] = {}
    for name, points in inputs.items():  # The same iterator may stand twice.
        if id(points) not in columns:
            columns[id(points)] = columns_of(points, name)
    read = iter(read_columns(column for each in columns.values() for column in each))
    names = {id(points): _names_of(points, columns[id(points)]) for points in inputs.values()}
    sets = {key: Points([next(read) for _ in each], names[key]) for key, each in columns.items()}
    for name, points in inputs.items():
        lengths = [len(axis) for axis in sets[id(points)].axes]
        if not any(lengths):
            raise ValueError(f"{name} is empty: there are too few points")
        if len(set(lengths)) > 1:
            raise ValueError(f"the columns of {name} differ in length: {', '.join(map(str, lengths))}")
        if len(lengths) != (dimensions := dimensions or len(lengths)):
            raise ValueError(
                f"{name} must have {dimensions} coordinates in each row, not {len(lengths)}: "
                f"its shape is ({lengths[0]}, {len(lengths)})"
            )
    return [sets[id(points)] for points in inputs.values()]


def _names_of(points: object, columns: Sequence[tuple[str, object]]) -> Sequence[str]:
    if isinstance(points, Points):
        return points.names
    if hasattr(type(points), "crs") and getattr(getattr(points, "crs", None), "is_geographic", False):
        return GEOGRAPHIC
    return [name.partition(", column ")[2] for name, _ in columns]


def read_points(points: object, name: str = "points", dimensions: int | None = None) -> Points:
    return read_sets({name: points}, dimensions)[0]


def _is_geometry(item: object) -> bool:
    return any(hasattr(owner, "__geo_interface__") for owner in (type(item), item)) or (
        isinstance(item, Mapping) and isinstance(item.get("type"), str)
    )


def columns_of(points: object, name: str) -> list[tuple[str, object]]:
    """`as_columns`, for geometries too."""
    if isinstance(points, Points):
        return [(name, axis) for axis in points.axes]
    if _is_geometry(points):
        return as_columns(positions(points, name), name)
    points = list(points) if isinstance(points, Iterator) else points
    one_line = isinstance(points, list | tuple) or getattr(points, "ndim", 0) == 1
    if one_line and isinstance(points, Iterable) and _is_geometry(next(iter(points), None)):
        points = [position(row, f"{name}, row {number}") for number, row in enumerate(points)]
    return as_columns(points, name)


def position(point: object, name: str) -> object:
    """The coordinates of one point, which may be a shapely or a GeoJSON point."""
    if not _is_geometry(point):
        return point
    found = positions(point, name)
    if len(found) != 1:
        raise ValueError(f"{name} holds {len(found)} points, not one")
    return found[0]
