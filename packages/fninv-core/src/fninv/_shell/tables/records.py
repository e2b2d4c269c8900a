"""JSON as a table: a list of records, of rows or of values; one of them on each line; or named columns.

Numbers keep their text. An object inside a record gives the columns `a.b`, and a list `a[1]`, `a[2]`.
"""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from fninv._native.resources import require_memory
from fninv._shell.tables.arrays import Named, layout_of, member
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.kinds import TEXT, kind_of
from fninv._shell.tables.layout import Layout
from fninv._shell.tables.limits import MAX_JSON_VALUES, check_table, listed
from fninv._shell.tables.numbers import typed

Json: TypeAlias = "str | bool | list[Json] | dict[str, Json] | None"

_START = re.compile(
    rb'[\xef\xbb\xbf\xff\xfe\s]*(\{\s*["}]|\[\s*([\[{"]|\]\s*$|(-?\d[-+.\deE]*|null|NaN)\s*(,|\]\s*($|\n\s*\[))))'
)
_GEOJSON = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPoint", "Topology")
_BLANKS = re.compile(r"[\s\x1e]*")


def is_json(data: bytes) -> bool:
    """A header such as `[m],[s]` and R's `[1] 0.5` are not."""
    return _START.match(data[:4096].replace(b"\0", b"")) is not None


def json_layout(text: str, decimal: str | None, name: str) -> Layout:
    if text.count(",") > MAX_JSON_VALUES:
        raise ValueError(f"{name} has over {MAX_JSON_VALUES:,} values, the limit for JSON. Save it as CSV")
    require_memory(20 * len(text), f"Reading {name}", "Save it as CSV or Parquet")
    try:
        documents, lines = _documents(text, decimal)
        if isinstance(first := documents[0], dict) and first.get("type") in _GEOJSON:
            raise ValueError(f"{name} is GeoJSON, not a table of rows and columns")
        rows = documents if len(documents) > 1 else _rows(documents[0], name)
        layout = layout_of(_columns("", rows, name), name)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    return layout._replace(lines=np.array(lines)) if len(lines) == len(rows) > 1 else layout


def _documents(text: str, decimal: str | None) -> tuple[list[Json], list[int]]:
    """The values that follow one another in a text, and the line on which each starts."""
    decoder = json.JSONDecoder(
        parse_int=str, parse_float=lambda number: typed(number, decimal), parse_constant=str, strict=False
    )
    documents, lines, line, start, end = [], [], 1, 0, 0
    while (blanks := _BLANKS.match(text, end)) and blanks.end() < len(text):
        line, start = line + text.count("\n", start, blanks.end()), blanks.end()
        document, end = decoder.raw_decode(text, start)
        documents.append(document)
        lines.append(line)
    return documents, lines


def _rows(document: Json, name: str) -> Sequence[Json]:
    """The rows of one document, in any of the orientations that pandas writes, or inside an envelope."""
    if isinstance(document, list):
        first = document[0] if len(document) > 1 and isinstance(document[0], list) else []
        named = first and all(isinstance(text, str) and kind_of(text) == TEXT for text in first)
        return _rows({"columns": first, "data": document[1:]}, name) if named else document
    assert isinstance(document, dict)
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    if "columns" in lists and all(isinstance(row, list) for row in lists.get("data", [""])):
        names = list(map(str, lists["columns"]))
        rows = [row for row in lists["data"] if isinstance(row, list)]
        if len(set(names)) < len(names) or any(len(row) != len(names) for row in rows):
            raise ValueError(f"{name}: its rows do not have one value for each of the names {listed(names)}")
        return [dict(zip(names, row, strict=True)) for row in rows]
    tables = [key for key, value in lists.items() if value and isinstance(value[0], dict)]
    if len(tables) > 1 or len({len(value) for value in lists.values()}) > 1 > len(tables):
        raise ValueError(f"{name} has several lists that are no single table: {listed(tables or lists)}")
    if tables or len(lists) == 1:
        return lists[next(iter(tables or lists))]
    if lists:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    objects = {key: value for key, value in document.items() if isinstance(value, dict)}
    if not objects or len(objects) < len(document):
        return [document]
    inner = list(dict.fromkeys(itertools.chain.from_iterable(objects.values())))
    outer_words, inner_words = (all(kind_of(key) == TEXT for key in keys) for keys in (objects, inner))
    if outer_words == inner_words:
        raise ValueError(f"{name}: cannot tell the rows of its objects from the columns. Save it as records")
    if inner_words:
        return [{"index": key} | record for key, record in objects.items()]
    check_table(len(inner), len(objects), name)
    return [{"index": row} | {key: column.get(row) for key, column in objects.items()} for row in inner]


def _columns(key: str, values: Sequence[Json], name: str) -> Iterator[Named]:
    types = set(map(type, values)) - {type(None)}
    if types == {dict}:
        records = [value if isinstance(value, dict) else {} for value in values]
        fields = dict.fromkeys(itertools.chain.from_iterable(records))
        check_table(len(records), len(fields), name)
        for field in fields:
            inner = f"{key}.{field}" if key else field
            yield from _columns(inner, [each.get(field) for each in records], name)
    elif types == {list} and len(sizes := {len(v) for v in values if isinstance(v, list)}) == 1:
        check_table(len(values), size := sizes.pop(), name)
        nothing: list[Json] = [None] * size
        lists = [value if isinstance(value, list) else nothing for value in values]
        for number, column in enumerate(zip(*lists, strict=True)):
            yield from _columns(member(key, number), column, name)
    elif not key and list in types:
        raise ValueError(f"{name}: its rows are not lists of one length")
    else:
        yield key, Cells.of([v if isinstance(v, str) else "" if v is None else json.dumps(v) for v in values])
