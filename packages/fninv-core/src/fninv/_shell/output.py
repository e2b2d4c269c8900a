"""Printing results as text or JSON. Numbers stay exact, and text from a file stays text."""

import argparse
import csv
import itertools
import json
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat

import numpy as np

from fninv._elements.floats import nearest_float

FORMS = ("text", "json", "csv")

_LONGEST_NOTE = 1000
_UNCHANGED = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_ACTIVE = re.compile(
    r"\s*[-=+@'\uff0b\uff0d\uff1d\uff20]|\W*\d[\W\deapm]*$|(true|false)$"
    rf"|{_MONTH}[-/. ]*\d[\W\d]*$|\d+[-/. ]*{_MONTH}[\W\d]*$",
    re.I,
)
"""Text that a spreadsheet would run as a formula, or turn into a number or a date."""


class FloatValue(float):
    """The value of an element. In JSON it has the shape of any other, and so an infinity is not lost."""


def printable(text: str) -> str:
    r"""Text that cannot move the cursor, recolour a terminal, reverse its direction or break a line.

    >>> print(printable("caf\u00e9\t\x1b[31m"))
    café\t\x1b[31m
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or _harmless(c) else ascii(c)[1:-1] for c in text)


def _harmless(character: str) -> bool:
    """Spaces, and the joiners that some scripts and emoji are spelled with."""
    return unicodedata.category(character) == "Zs" or character in "\u200c\u200d"


def note(message: str) -> None:
    """Tells the user something that is no result."""
    if len(message) > _LONGEST_NOTE:  # A library may quote any amount of its input.
        message = f"{message[: _LONGEST_NOTE // 2]} ... {message[-_LONGEST_NOTE // 4 :]}"
    print("fninv:", printable(message), file=sys.stderr)


def show(args: argparse.Namespace, results: Mapping[str, object]) -> None:
    """Prints named results: one line each, one JSON object if `args.json`, or a table for `--output csv`.

    A result is a number, text, `None`, a sequence, a record (a mapping), a list of records, or an iterator
    of records, which is streamed. A `Fraction` or another exact type comes with its `float`; inside a
    sequence, such as a point, it is written out in decimals where they end.

    >>> results = {"slope": Fraction(-13, 5), "point": (Fraction(1, 4), 2)}
    >>> show(argparse.Namespace(json=False), results)
    slope: -13/5 (-2.6)
    point: (0.25, 2)
    >>> show(argparse.Namespace(json=True), results)
    {"slope": {"exact": "-13/5", "float": -2.6}, "point": [0.25, 2]}
    """
    if getattr(args, "output_form", None) == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows(_csv_rows(results))
    else:
        sys.stdout.writelines(_json_pieces(results) if args.json else _text_lines(results))


def _records(result: object) -> list[object]:
    return result if isinstance(result, list) and result and isinstance(result[0], Mapping) else [result]


def _text_lines(results: Mapping[str, object]) -> Iterator[str]:
    for name, result in results.items():
        if isinstance(result, Iterator):
            yield from (_text(record) + "\n" for record in result)
            continue
        for each in _records(result):
            asked = f" {_text(each['query'])}" if isinstance(each, Mapping) and "query" in each else ""
            yield f"{printable(name)}{asked}: {_text(each)}\n"


def _text(item: object, nested: bool = False) -> str:
    if isinstance(item, np.ndarray | np.number | np.bool_):
        item = item.tolist()
    if isinstance(item, int | float | Decimal):
        return str(item)
    if item is None:
        return "none"
    if isinstance(item, Mapping):
        return "\t".join(
            _text(field) if name == "value" else f"{printable(name)} {_text(field)}"
            for name, field in item.items()
            if name != "query"
        )
    if isinstance(item, list | tuple):
        return f"({', '.join(_text(part, nested=True) for part in item)})"
    if nested or not isinstance(item, SupportsFloat) or isinstance(item, str | np.datetime64):
        return printable(_decimals(item) or str(item))
    exact, near = str(item), _float(item)
    return exact if near is None or exact.lstrip("-").isdigit() else f"{exact} ({near})"


def _json_pieces(results: Mapping[str, object]) -> Iterable[str]:
    yield "{"
    for position, (name, result) in enumerate(results.items()):
        yield f"{', ' if position else ''}{json.dumps(name)}: "
        if isinstance(result, Iterator):
            yield "["
            yield from (f"{',' if row else ''}\n{_json(record)}" for row, record in enumerate(result))
            yield "]"
        else:
            yield _json(result)
    yield "}\n"


def _json(item: object, nested: bool = False) -> str:
    """The `json` module would round a decimal to a float, so only the leaves go through it."""
    if isinstance(item, np.ndarray | np.number | np.bool_):
        item = item.tolist()
    if item is None or isinstance(item, int | str):
        return json.dumps(item)
    if isinstance(item, FloatValue):
        return _json({"exact": str(item), "float": float(item)})
    if isinstance(item, float | Decimal):
        return str(item) if Decimal(item).is_finite() else "null"
    if isinstance(item, Mapping):
        return f"{{{', '.join(f'{json.dumps(str(name))}: {_json(field)}' for name, field in item.items())}}}"
    if isinstance(item, list | tuple):
        return f"[{', '.join(_json(part, nested=True) for part in item)}]"
    if nested or not isinstance(item, SupportsFloat) or isinstance(item, np.datetime64):
        return _decimals(item) or json.dumps(str(item))
    return _json({"exact": str(item), "float": _float(item)})


def _csv_rows(results: Mapping[str, object]) -> Iterator[Iterable[str]]:
    """A header, and a row for each answer. The first record of a stream shows the fields of all."""
    leading_rows: list[dict[str, str]] = []
    streams: list[Iterable[dict[str, str]]] = []
    for name, result in results.items():
        rows = map(
            _csv_row, itertools.repeat(name), result if isinstance(result, Iterator) else _records(result)
        )
        ahead = list(itertools.islice(rows, 1 if isinstance(result, Iterator) else None))
        leading_rows += ahead
        streams += ahead, rows
    names = dict.fromkeys(["result", *["query"] * any("query" in row for row in leading_rows), "value"])
    names |= dict.fromkeys(itertools.chain(*leading_rows))
    yield map(_kept_as_text, names)
    yield from ([row.get(name, "") for name in names] for row in itertools.chain(*streams))


def _csv_row(name: str, record: object) -> dict[str, str]:
    fields = record if isinstance(record, Mapping) else {"value": record}
    row = {"result": _kept_as_text(name)}
    for key, field in fields.items():
        number = key == "query" and re.fullmatch(r"-?\d+(\.\d+)?", str(field))
        row |= {key: str(field)} if number else _csv_cells(str(key), field)
    return row


def _csv_cells(name: str, item: object) -> dict[str, str]:
    """A sequence takes a column for each member. An exact value has its decimal, and its text beside it."""
    if isinstance(item, np.ndarray | np.number | np.bool_):
        item = item.tolist()
    if isinstance(item, Mapping | list | tuple):
        parts = item.items() if isinstance(item, Mapping) else enumerate(item, 1)
        return {
            key: cell for place, part in parts for key, cell in _csv_cells(f"{name}_{place}", part).items()
        }
    if item is None or isinstance(item, int | float | Decimal | np.datetime64):
        return {name: "" if item is None else str(item)}
    if isinstance(item, str) or not isinstance(item, SupportsFloat):
        return {name: _kept_as_text(str(item))}
    near = _decimals(item) or _csv_cells(name, _float(item))[name]
    return {name: near} | ({"exact": _kept_as_text(str(item))} if name == "value" else {})


def _kept_as_text(text: str) -> str:
    """An apostrophe in front tells a spreadsheet that a cell is text."""
    return printable("'" + text if _ACTIVE.match(text) and not _UNCHANGED.fullmatch(text) else text)


def _float(number: SupportsFloat) -> float | None:
    return nearest if math.isfinite(nearest := nearest_float(number)) else None


def _decimals(number: object) -> str | None:
    """A fraction written out in full, if its decimals end."""
    if not isinstance(number, Fraction):
        return None
    places = number.denominator.bit_length()
    whole, remainder = divmod(abs(number.numerator) * 10**places, number.denominator)
    if remainder:
        return None
    digits = str(whole).zfill(places + 1)
    return f"{'-' * (number < 0)}{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")
