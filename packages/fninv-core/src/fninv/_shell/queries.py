"""Putting the query flags to a set, and printing what it answers."""

import argparse
from collections.abc import Callable, Mapping
from fractions import Fraction

from fninv._elements.encoder import Hit, Value
from fninv._shell.method import prepared
from fninv._shell.origins import Files, S, with_rows
from fninv._shell.output import FloatValue, show
from fninv._shell.tables.table import Rows

_QUERIES = ("count", "select", "rank", "median", "quantile", "invert", "predecessor", "successor", "report")


def answer(
    s: S,
    args: argparse.Namespace,
    *,
    rows: Files = None,
    describe: Callable[[Hit], Mapping[str, object]] | None = None,
    window: Callable[[Value], tuple[Value, Value]] | None = None,
    own: Callable[[S, Callable[[Hit | None], dict[str, object]]], Mapping[str, object]] | None = None,
) -> dict[str, object]:
    """Applies the flags of `add_query_flags` to `s` and prints the answers. Returns them, but for the report.

    `rows` says which rows of a file the set was made from: one for all members, or one for each, with
    `None` where a member has no file. Hits then name their rows and lines in the file, whatever was dropped.
    `describe` adds fields to those of `Encoder.describe`, such as labels; it sees the set's own row numbers.
    `window` widens the `Y` of `--invert` to an interval, for a tolerance.
    `own(view, record)` gives the results of a command's own queries; `record(hit)` describes a hit.
    """

    def record(hit: Hit | None) -> dict[str, object]:
        if hit is None:
            return {"value": None}
        more = {**s._encoder.describe(hit), **(describe(hit) if describe else {})}
        return {"value": _exact(hit.value), **_place(hit.x, rows), **more}

    listing = args.report or args.limit is not None
    summary = not (listing or own or args.save or any(getattr(args, query) for query in _QUERIES))
    with prepared(with_rows(s, rows) if args.save else s, args) as view:
        asked: dict[str, Callable[[Value], dict[str, object]]] = {
            "select": lambda k: record(view.select(k)),
            "rank": lambda y: {"value": view.rank(y)},
            "quantile": lambda q: {"value": _exact(view.quantile(q))},
            "invert": lambda y: record(
                next(view.between(*(window(y) if window else (y, y))).report(1), None)
            ),
            "predecessor": lambda y: record(view.predecessor(y)),
            "successor": lambda y: record(view.successor(y)),
        }
        results: dict[str, object] = {}
        if args.count or summary:
            results["count"] = view.count()
        if args.median or (summary and results["count"] and not args.lookup_only):
            results["median"] = _exact(view.median())
        for name, ask in asked.items():
            if questions := getattr(args, name):
                results[name] = [{"query": text, **ask(argument)} for text, argument in questions]
        results |= own(view, record) if own else {}
        show(args, results | ({"report": map(record, view.report(args.limit))} if listing else {}))
    return results


def _exact(value: object) -> object:
    """Every value takes the same shape in JSON."""
    if isinstance(value, float):
        return FloatValue(value)
    return Fraction(value) if isinstance(value, int) else value


def _place(x: int | tuple[int, ...], rows: Files) -> dict[str, object]:
    if not isinstance(x, tuple):
        return {"x": x}
    files = [rows] * len(x) if rows is None or isinstance(rows, Rows) else rows
    members = list(zip(x, files, strict=True))
    place: dict[str, object] = {"rows": [int(file.positions[row]) if file else row for row, file in members]}
    lines = [int(file.lines[row]) or None if file else None for row, file in members]  # 0 is no line.
    return place | {"lines": lines} if any(lines) else place
