"""The points and polygons of a GeoJSON object."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_SHAPES = "(Multi)?(Point|LineString|Polygon)|LinearRing"


def geometries(item: Any, where: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each geometry inside an object or anything with a `__geo_interface__`, with words for its place."""
    item = getattr(item, "__geo_interface__", item)
    if item is None:
        raise ValueError(f"{where} has no geometry")
    if not isinstance(item, Mapping) or not isinstance(item.get("type"), str):
        raise ValueError(f'{where} is not GeoJSON: it has no "type"')
    if item["type"] == "Feature":
        yield from geometries(item.get("geometry"), where)
        return
    collections = {"FeatureCollection": ("features", "feature"), "GeometryCollection": ("geometries", "part")}
    if item["type"] not in collections and not re.fullmatch(_SHAPES, item["type"]):
        raise ValueError(f"{where} has the type {item['type']!r}, which GeoJSON does not know")
    content, part = collections.get(item["type"], ("coordinates", None))
    if not isinstance(item.get(content), list | tuple):
        raise ValueError(f'{where} is a {item["type"]} with no list of "{content}"')
    if part is None:
        yield where, item
    else:
        for number, each in enumerate(item[content]):
            yield from geometries(each, f"{where}, {part} {number}")


def positions(item: Any, name: str) -> list[Any]:
    """The coordinates of every point, in the object's order."""
    found: list[Any] = []
    for where, geometry in geometries(item, name):
        if geometry["type"] not in ("Point", "MultiPoint"):
            raise ValueError(f"{where} is a {geometry['type']}, not a Point or a MultiPoint")
        if geometry["type"] == "Point" and not geometry["coordinates"]:
            raise ValueError(f"{where} is an empty Point")
        found += [geometry["coordinates"]] if geometry["type"] == "Point" else geometry["coordinates"]
    return found
