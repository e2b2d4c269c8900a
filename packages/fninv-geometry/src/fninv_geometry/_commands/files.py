"""Points and regions from files: tables, TSPLIB, GeoJSON and WKT. Decimal text is read exactly."""

import argparse
import json
import os
import re
import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from fninv import tables
from fninv.commands import add_file_flags, add_query_flags, open_table
from fninv.encoding import ExactColumn, read_columns
from fninv_geometry._input.geojson import positions
from fninv_geometry._input.points import Points, read_points

POINTS = "a table of points, a TSPLIB file or GeoJSON"
_MAX_EXPONENT = 5000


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


def exact_column(column: tables.Column) -> ExactColumn:
    """A column of a table. Dates count in days."""
    if column.values.dtype.kind == "M":
        return read_columns([(column.name, column.values)])[0]
    return ExactColumn.of(column.values, Fraction(1, 10**column.scale))


def from_rows(args: argparse.Namespace, table: tables.Table, rows: tables.Rows) -> PointFile:
    texts = None if args.label is None else table.text(args.label)
    labels = None if texts is None else [texts[position] for position in rows.positions]
    return PointFile(Points([exact_column(column) for column in rows.columns]), rows, labels)


def open_points(args: argparse.Namespace, path: str, dimensions: int | None = None) -> PointFile:
    if not _is_geojson(path):
        table = open_table(args, path)
        return from_rows(args, table, table.points(args.columns, dimensions=dimensions))
    if args.columns:
        raise ValueError(f"{path} is GeoJSON, which has no columns. Leave out --columns")
    document = _json(_text(path, args.encoding), path, _decimal)
    found = positions(document, path)
    if dimensions == 2 and any(isinstance(position, list) and len(position) > 2 for position in found):
        warnings.warn(f"{path}: heights are left out", stacklevel=2)
        found = [position[:2] if isinstance(position, list) else position for position in found]
    points = read_points(found, path, dimensions)
    warnings.warn(f"{path}: the coordinates are read as x and y on a plane", stacklevel=2)
    return PointFile(points, None, None if args.label is None else _properties(document, args.label, path))


def _is_geojson(path: str) -> bool:
    """A pipe can be read only once, so it goes by its name."""
    if re.search(r"\.(geo)?json(\.\w+)?$", path, re.I):
        return True
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', file.read(256)) is not None


def _text(path: str, encoding: str | None = None) -> str:
    return tables.decode(tables.read_bytes(path), encoding, name=path)


def _decimal(text: str) -> Decimal:
    if abs((number := Decimal(text)).adjusted()) > _MAX_EXPONENT:
        raise ValueError(f"{text} has too large an exponent")
    return number


def _json(text: str, path: str, number: Callable[[str], Any]) -> Any:
    try:
        return json.loads(text, parse_float=number, strict=False)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None


def _properties(document: Any, name: str, path: str) -> list[str]:
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    each = [feature.get("properties") for feature in features for _ in positions(feature, path)]
    each = [properties if isinstance(properties, dict) else {} for properties in each]
    if not any(name in properties for properties in each):
        raise ValueError(
            f'{path} has no property "{name}". Its first point has: {", ".join(each[0]) or "none"}'
        )
    return ["" if properties.get(name) is None else str(properties[name]) for properties in each]


def _region(path: str) -> Any:
    import shapely

    try:
        text = _text(path).strip()
        return _json(text, path, float) if text.startswith("{") else shapely.from_wkt(text)
    except shapely.errors.ShapelyError as error:
        raise argparse.ArgumentTypeError(f"{path} is neither GeoJSON nor WKT: {error}") from None
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
