"""Printing results as text or JSON. Numbers stay exact, and text from a file stays text."""

import argparse
import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np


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
    print("fninv:", printable(message), file=sys.stderr)


def show(args: argparse.Namespace, results: Mapping[str, Any]) -> None:
    """Prints named results: one line each, or one JSON object if `args.json`.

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
    sys.stdout.writelines(_json_pieces(results) if args.json else _text_lines(results))


def _text_lines(results: Mapping[str, Any]) -> Iterator[str]:
    for name, result in results.items():
        if isinstance(result, Iterator):
            yield from (_text(record) + "\n" for record in result)
            continue
        several = isinstance(result, list) and result and isinstance(result[0], Mapping)
        for each in result if several else [result]:
            asked = f" {_text(each['query'])}" if isinstance(each, Mapping) and "query" in each else ""
            yield f"{printable(name)}{asked}: {_text(each)}\n"


def _text(item: Any, nested: bool = False) -> str:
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
    if nested or not hasattr(item, "__float__") or isinstance(item, str | np.datetime64):
        return printable(_decimals(item) or str(item))
    exact, near = str(item), _float(item)
    return exact if near is None or exact.lstrip("-").isdigit() else f"{exact} ({near})"


def _json_pieces(results: Mapping[str, Any]) -> Iterable[str]:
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


def _json(item: Any, nested: bool = False) -> str:
    """The `json` module would round a decimal to a float, so only the leaves go through it."""
    if isinstance(item, np.ndarray | np.number | np.bool_):
        item = item.tolist()
    if item is None or isinstance(item, int | str):
        return json.dumps(item)
    if isinstance(item, float | Decimal):
        return str(item) if Decimal(item).is_finite() else "null"
    if isinstance(item, Mapping):
        return f"{{{', '.join(f'{json.dumps(str(name))}: {_json(field)}' for name, field in item.items())}}}"
    if isinstance(item, list | tuple):
        return f"[{', '.join(_json(part, nested=True) for part in item)}]"
    if nested or not hasattr(item, "__float__") or isinstance(item, np.datetime64):
        return _decimals(item) or json.dumps(str(item))
    return _json({"exact": str(item), "float": _float(item)})


def _float(number: Any) -> float | None:
    try:
        return float(number) if math.isfinite(float(number)) else None
    except OverflowError:
        return None


def _decimals(number: Any) -> str | None:
    """A fraction written out in full, if its decimals end."""
    if not isinstance(number, Fraction):
        return None
    places = number.denominator.bit_length()
    whole, remainder = divmod(abs(number.numerator) * 10**places, number.denominator)
    if remainder:
        return None
    digits = str(whole).zfill(places + 1)
    return f"{'-' * (number < 0)}{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")
