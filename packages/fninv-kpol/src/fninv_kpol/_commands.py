"""`fninv sums` and `fninv poly`."""

import argparse
import functools
import os
import re
import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import fninv
from fninv.commands import Command, add_file_flags, add_query_flags, answer, interval, open_table
from fninv.encoding import ExactColumn, exact_number
from fninv.tables import Rows, Table, exact_columns
from fninv_kpol._parser import parse
from fninv_kpol._sets import polynomial, sums

_SET = "FILE, FILE:COLUMN, or LO:HI for the integers from LO to HI"
_SHARES = {"%": Fraction(1, 100), "ppm": Fraction(1, 10**6), "ppb": Fraction(1, 10**9)}

_End = int | Fraction | float | None


class _Set(NamedTuple):
    column: ExactColumn | range
    rows: Rows | None


class _Tolerance(NamedTuple):
    amount: int | Fraction
    relative: bool

    def window(self, y: _End) -> tuple[_End, _End]:
        if y is None or isinstance(y, float):  # an open end
            return y, y
        margin = self.amount * max(y, -y) if self.relative else self.amount
        return y - margin, y + margin


def _tolerance(text: str) -> _Tolerance:
    found = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(%|ppm|ppb)?\s*", text.lower())
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is no tolerance. Write one such as 0.01, 20ppm or 0.5%")
    return _Tolerance(exact_number(found[1]) * _SHARES.get(found[2], 1), bool(found[2]))


def _integers(text: str) -> range:
    lo, hi = interval(text)
    if not isinstance(lo, int) or not isinstance(hi, int):
        raise ValueError(f"the set {text} needs a whole number at both ends, such as 1:1000")
    return range(lo, hi + 1)


def _read_set(text: str, column: str | None, table: Callable[[str], Table]) -> Rows | range:
    """A file's own name comes first, whatever colons it has."""
    path = text
    if ":" in text and not os.path.exists(text):
        colons = [at for at, character in enumerate(text) if character == ":"]
        files = [at for at in colons if text[:at] == "-" or os.path.isfile(text[:at])]
        if not files and re.fullmatch(r"[-+\d.e_/ ]*:[-+\d.e_/ ]*", text):
            return _integers(text)
        colon = (files or colons)[-1]
        path, column = text[:colon], text[colon + 1 :]
    return table(path).numbers(column, flag="--column or FILE:COLUMN")


def _read_sets(args: argparse.Namespace, texts: Sequence[str]) -> list[_Set]:
    """Each file is read once, so that standard input can give several sets."""
    table = functools.cache(functools.partial(open_table, args))
    found = {text: _read_set(text, args.column, table) for text in dict.fromkeys(texts)}
    columns = iter(exact_columns(rows.columns[0] for rows in found.values() if isinstance(rows, Rows)))
    sets = {
        text: _Set(next(columns), each) if isinstance(each, Rows) else _Set(each, None)
        for text, each in found.items()
    }
    return [sets[text] for text in texts]


def _widened(args: argparse.Namespace) -> argparse.Namespace:
    """The flags with the tolerance applied to `--between`. A lookup beside a listing stands in for that."""
    if args.tolerance is None:
        return args
    ends = args.between
    if ends is None and not args.invert:
        raise ValueError("--tolerance widens --invert Y and --between LO:HI. Give one of them")
    if ends is None and (args.count or args.report or args.limit is not None):
        if len(args.invert) > 1:
            raise ValueError("with --tolerance, --count and --report cover the matches of one --invert only")
        text, y = args.invert[0]
        warnings.warn(f"every answer covers only the values within the tolerance of {text}", stacklevel=2)
        ends = y, y
    between = ends and (args.tolerance.window(ends[0])[0], args.tolerance.window(ends[1])[1])
    return argparse.Namespace(**vars(args) | {"between": between})


def _answer(s: fninv.ImplicitSet, args: argparse.Namespace, members: Sequence[_Set]) -> None:
    window = args.tolerance.window if args.tolerance else None
    answer(s, args, rows=[member.rows for member in members], window=window)


def _add_shared_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--column", metavar="NAME", help="the column of each file that names none")
    parser.add_argument(
        "--tolerance",
        metavar="T",
        type=_tolerance,
        help="widen --invert and --between by T on each side: 0.01, 20ppm or 0.5%%",
    )
    add_query_flags(parser, region=interval)
    add_file_flags(parser)


def _configure_sums(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sets", metavar="SET", nargs="+", help=_SET)
    parser.add_argument("--choose", metavar="K", type=int, help="of a single set, add K rows (default: 2)")
    parser.add_argument("--repeat", action="store_true", help="a row may be chosen more than once")
    _add_shared_flags(parser)


def _run_sums(args: argparse.Namespace) -> None:
    args, sets = _widened(args), _read_sets(args, args.sets)
    s = sums(*(each.column for each in sets), choose=args.choose, repeat=args.repeat)
    _answer(s, args, sets if len(sets) > 1 else sets * (args.choose or 2))


def _configure_poly(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("expression", metavar="EXPRESSION", help="with integers, + - * ** ^ and parentheses")
    parser.add_argument("sets", metavar="NAME=SET", nargs="*", help=f"each variable's set: {_SET}")
    _add_shared_flags(parser)


def _run_poly(args: argparse.Namespace) -> None:
    texts: dict[str, str] = {}
    for binding in args.sets:
        name, _, text = binding.partition("=")
        if not name.isidentifier() or not text:
            raise ValueError(f'"{binding}" gives no variable a set. Write NAME=SET, such as x=1:100')
        if name in texts:
            raise ValueError(f"the variable {name} has two sets")
        texts[name] = text
    parse(args.expression, list(texts))  # A mistake in it should not wait for the files.
    args, sets = _widened(args), _read_sets(args, list(texts.values()))
    columns = {name: each.column for name, each in zip(texts, sets, strict=True)}
    _answer(polynomial(args.expression, **columns), args, sets)


sums_command = Command(
    "Sums of one number from each set, or of several numbers from one set.",
    """
    fninv sums 1:1000 1:1000 1:1000 --median --rank 100
    fninv sums peaks.csv:mass --invert 500 --tolerance 20ppm --report
    """,
    _configure_sums,
    _run_sums,
)

poly_command = Command(
    "Values of a polynomial, with a set of numbers for each variable.",
    """
    fninv poly 'x^3 + y^3' x=1:100 y=1:100 --between 1729:1729 --report
    fninv poly 'x*y - z' x=a.txt y=table.csv:price z=0:9 --median
    """,
    _configure_poly,
    _run_poly,
)
