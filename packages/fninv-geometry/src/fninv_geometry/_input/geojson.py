"""The points and polygons of a GeoJSON object."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_SHAPES = "(Multi)?(Point|LineString|Polygon)|LinearRing"
TYPES = f"Feature|FeatureCollection|GeometryCollection|{_SHAPES}"


def features(item: object, where: str) -> list[tuple[str, object]]:
    """The features of a collection, or else the object itself, with words for their places."""
    if isinstance(item, Mapping) and isinstance(every := item.get("features"), list):
        return [(f"{where}, feature {number}", feature) for number, feature in enumerate(every)]
    return [(where, item)]


def has_geometry(item: object) -> bool:
    """False for a feature whose geometry is `null` or empty."""
    if not isinstance(item, Mapping) or item.get("type") != "Feature":
        return True
    geometry = item.get("geometry")
    return geometry is not None and not (isinstance(geometry, Mapping) and geometry.get("coordinates") == [])


def geometries(item: object, where: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each geometry inside an object or anything with a `__geo_interface__`, with words for its place."""
    try:
        item = getattr(item, "__geo_interface__", item)
    except IndexError:  # Shapely 2.0 has none for an empty point.
        item = {"type": "Point", "coordinates": ()}
    if item is None:
        raise ValueError(f"{where} has no geometry")
    if not isinstance(item, Mapping) or not isinstance(item.get("type"), str):
        raise ValueError(f'{where} is not GeoJSON: it has no "type"')
    if item["type"] == "Feature":
        yield from geometries(item.get("geometry"), where)
        return
    collections = {"FeatureCollection": ("features", "feature"), "GeometryCollection": ("geometries", "part")}
    if item["type"] not in collections and not re.fullmatch(_SHAPES, item["type"]):
        raise ValueError(f"{where} has the type {item['type'][:60]!r}, which GeoJSON does not know")
    content, part = collections.get(item["type"], ("coordinates", None))
    if not isinstance(item.get(content), list | tuple):
        raise ValueError(f'{where} is a {item["type"]} with no list of "{content}"')
    if part is None:
        yield where, item
    else:
        for number, each in enumerate(item[content]):
            yield from geometries(each, f"{where}, {part} {number}")


def positions(item: object, name: str) -> list[object]:
    """The coordinates of every point, in the object's order."""
    found: list[object] = []
    for where, geometry in geometries(item, name):
        if geometry["type"] not in ("Point", "MultiPoint"):
            raise ValueError(f"{where} is a {geometry['type']}, not a Point or a MultiPoint")
        if geometry["type"] == "Point" and not geometry["coordinates"]:
            raise ValueError(f"{where} is an empty Point")
        found += [geometry["coordinates"]] if geometry["type"] == "Point" else geometry["coordinates"]
    return found
