"""Points and regions from files: tables, TSPLIB, GeoJSON and WKT. Decimal text is read exactly."""

import argparse
import json
import re
import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from fninv import tables
from fninv.commands import add_file_flags, add_query_flags, open_table
from fninv_geometry._input.geojson import TYPES, features, has_geometry, positions
from fninv_geometry._input.points import GEOGRAPHIC, Points, read_points

POINTS = "a table or an array of points, a TSPLIB file or GeoJSON"
_MAX_EXPONENT, _MAX_DIGITS = 5000, 10_000
_OBJECT = re.compile(rb'[\xef\xbb\xbf\xff\xfe\x1e\s]*\{\s*"')
_TYPE = re.compile(rf'"type"\s*:\s*"({TYPES})"'.encode())
_BLANKS = re.compile(r"[\s\x1e]*")


class PointFile(NamedTuple):
    points: Points
    rows: tables.Rows | None
    labels: Sequence[str] | None


def add_point_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of a command that queries points: their columns, the queries, the regions and the files."""
    parser.add_argument("--columns", metavar="X,Y,...", help="the coordinates (default: the evident columns)")
    parser.add_argument("--label", metavar="NAME", help="name points by this column or GeoJSON property")
    add_query_flags(parser)
    parser.add_argument(
        "--region",
        metavar="FILE",
        dest="box",
        action="append",
        type=_region,
        help="like --box, for the polygons of a GeoJSON or WKT file",
    )
    add_file_flags(parser)


def labels_in(table: tables.Table, rows: tables.Rows, label: str | None) -> list[str] | None:
    return None if label is None else np.array(table.text(label), object)[rows.positions].tolist()


def open_points(
    args: argparse.Namespace, paths: Sequence[str], dimensions: int | None = None
) -> list[PointFile]:
    """The files of one set, in the same dimensions and with one reading for their floats.

    Each is read once, and the first two have the labels.
    """
    opened: dict[str, tuple[Points | None, tables.Rows | None, list[str] | None]] = {}
    for path in dict.fromkeys(paths):
        data, label = tables.read_bytes(path), args.label if path in paths[:2] else None
        if (document := _geojson(data, path, args.encoding)) is None:
            table = open_table(args, path, data=data)
            found = table.points(args.columns, dimensions=dimensions)
            opened[path], dimensions = (None, found, labels_in(table, found, label)), len(found.columns)
        elif args.columns:
            raise ValueError(f"{path} is GeoJSON, which has no columns. Leave out --columns")
        else:
            opened[path] = file = _of_geojson(document, path, dimensions, label)
            dimensions = len(file[0].axes)
    axes = iter(tables.exact_columns(c for _, rows, _ in opened.values() if rows for c in rows.columns))
    files = {}
    for path, (points, rows, labels) in opened.items():
        names = [column.name for column in rows.columns] if rows else []
        files[path] = PointFile(points or Points([next(axes) for _ in names], names), rows, labels)
    return [files[path] for path in paths]


def _geojson(data: bytes, path: str, encoding: str | None) -> object:
    """The GeoJSON object of a file, or `None` if it holds something else, such as JSON records."""
    if not _OBJECT.match(data[:4096].replace(b"\0", b"")) or not _TYPE.search(data.replace(b"\0", b"")):
        return None
    first, *more = documents = _json(tables.decode(data, encoding, name=path), path, _decimal)
    if not isinstance(first, dict) or not re.fullmatch(TYPES, str(first.get("type"))):
        return None
    return {"type": "FeatureCollection", "features": documents} if more else first


def _of_geojson(
    document: object, path: str, dimensions: int | None, label: str | None
) -> tuple[Points, tables.Rows | None, list[str] | None]:
    """A feature with no geometry is dropped, and keeps its place among the rows."""
    every = features(document, path)
    found = [positions(feature, where) if has_geometry(feature) else [] for where, feature in every]
    flat = [position for of_feature in found for position in of_feature]
    if dimensions == 2 and any(isinstance(position, list) and len(position) > 2 for position in flat):
        warnings.warn(f"{path}: heights are left out", stacklevel=2)
        flat = [position[:2] if isinstance(position, list) else position for position in flat]
    if not flat:
        raise ValueError(f"{path} has no points: none of its {len(every):,} features has a geometry")
    points, rows, counts = read_points(flat, path, dimensions), None, np.array(list(map(len, found)))
    warnings.warn(f"{path}: the coordinates are read as x and y on a plane", stacklevel=2)
    if len(points.axes) > 1 and all(axis.inside((-360, 360)).all() for axis in points.axes[:2]):
        points = Points(points.axes, GEOGRAPHIC)
    if len(lacking := np.flatnonzero(counts == 0)):
        warnings.warn(
            f"{path}: dropped {len(lacking):,} of {len(every):,} features that have no geometry, "
            f"the first is feature {lacking[0]}",
            stacklevel=2,
        )
        places = np.arange(len(flat)) + np.repeat(np.cumsum(counts == 0), counts)
        rows = tables.Rows((), places, np.zeros_like(places), lacking[:0])
    if label is None:
        return points, rows, None
    return points, rows, np.repeat(np.array(_properties(every, label, path), object), counts).tolist()


def _decimal(text: str) -> Decimal:
    if len(text) > _MAX_DIGITS:
        raise ValueError(f"{text[:60]}... has over {_MAX_DIGITS:,} digits, which is the limit")
    if abs((number := Decimal(text)).adjusted()) > _MAX_EXPONENT:
        raise ValueError(f"{text[:60]} has too large an exponent")
    return number


def _json(text: str, path: str, number: Callable[[str], object]) -> list[object]:
    """The values that follow one another in a text."""
    decoder = json.JSONDecoder(parse_float=number, parse_int=lambda text: int(_decimal(text)), strict=False)
    documents, end = [], 0
    try:
        while (blanks := _BLANKS.match(text, end)) and blanks.end() < len(text):
            document, end = decoder.raw_decode(text, blanks.end())
            documents.append(document)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    return documents


def _properties(every: Sequence[tuple[str, object]], name: str, path: str) -> list[str]:
    found = [feature.get("properties") if isinstance(feature, dict) else None for _, feature in every]
    each = [properties if isinstance(properties, dict) else {} for properties in found]
    if not any(name in properties for properties in each):
        raise ValueError(
            f'{path} has no property "{name}". Its first point has: {", ".join(each[0])[:160] or "none"}'
        )
    return ["" if properties.get(name) is None else str(properties[name]) for properties in each]


def _region(path: str) -> object:
    import shapely

    try:
        text = tables.decode(tables.read_bytes(path), name=path).strip()
        if not text.startswith("{"):
            return shapely.from_wkt(text)
        every = [feature for each in _json(text, path, float) for _, feature in features(each, path)]
        return {"type": "FeatureCollection", "features": list(filter(has_geometry, every))}
    except shapely.errors.ShapelyError as error:
        raise argparse.ArgumentTypeError(f"{path} is neither GeoJSON nor WKT: {str(error)[:120]}") from None
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
