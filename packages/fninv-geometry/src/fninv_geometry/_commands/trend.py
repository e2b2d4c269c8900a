"""`fninv trend`."""

import argparse
import re
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np

from fninv import tables
from fninv.commands import Command, add_file_flags, add_query_flags, interval, open_table, show
from fninv.encoding import ExactColumn, exact_number
from fninv_geometry._commands import plots
from fninv_geometry._input.points import Points
from fninv_geometry._input.regions import inside
from fninv_geometry._native import Floats, Mask
from fninv_geometry._theil_sen import METHODS, Fit, fit

_YEAR = Fraction(1461, 4)
_DAYS = {
    "second": Fraction(1, 86400),
    "minute": Fraction(1, 1440),
    "hour": Fraction(1, 24),
    "day": Fraction(1),
    "week": Fraction(7),
    "month": _YEAR / 12,
    "year": _YEAR,
    "decade": 10 * _YEAR,
    "century": 100 * _YEAR,
}
_YEARS = r"(?<![a-z])(year|yr)s?(?![a-z])"
_NAMED_UNITS = {
    _YEARS: _YEAR,
    r"^(days?|doy|m?jd)$|[(\[_ ](d|days)[)\]]?$": _DAYS["day"],
    r"^hours?$|[(\[_ ](h|hours)[)\]]?$": _DAYS["hour"],
    r"^minutes?$|[(\[_ ](min|minutes)[)\]]?$": _DAYS["minute"],
    r"^seconds?$|[(\[_ ](s|sec|seconds)[)\]]?$": _DAYS["second"],
    r"^milliseconds$|(^|[(\[_ ])(ms|millis)[)\]]?$": _DAYS["second"] / 1000,
}
_UNIX = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_DATE = r"(\d{4}(?:-\d\d(?:-\d\d(?:[T ]\d\d(?::\d\d){0,2})?)?)?)?"


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table with a series")
    add("--x", metavar="COLUMN", help="numbers or dates; or several columns, such as year,month,day")
    add("--y", metavar="COLUMN", help="the values (default for both: the evident column)")
    add("--window", metavar="LO:HI", help="only these x, both ends included: 1950:2000, or 1950-06-01:")
    add("--per", metavar="UNIT", help=f"give the slope per {', '.join(_DAYS)}, or per so many units of x")
    add("--confidence", metavar="C", type=float, default=0.95, help="of the interval (default: 0.95)")
    add(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="the intercept: from the medians, or the residuals",
    )
    plots.add_plot_flag(parser, "the points, the window and the line")
    add_query_flags(parser, only=["json"])
    add_file_flags(parser)


def _is_dates(x: tables.Column) -> bool:
    return x.values.dtype.kind == "M"


def _window(text: str | None, x: tables.Column, points: Points) -> Mask:
    """A date stands for the whole year, month or day that it names."""
    if text is None or not _is_dates(x):
        try:
            return inside(points, [None if text is None else interval(text), None])
        except ValueError as error:
            raise ValueError(f'--window: {error}. The column "{x.name}" holds numbers') from None
    if not (ends := re.fullmatch(rf"\s*{_DATE}\s*:\s*{_DATE}\s*", text)):
        raise ValueError(
            f'--window {text}: "{x.name}" holds dates, so write 1950:2000 or 1950-06-01:1959-12-31'
        )
    first, last = (np.datetime64(end) if end else None for end in ends.groups())
    inner = np.ones(len(points), bool)
    if first is not None:
        inner &= x.values >= first
    if last is not None:
        inner &= x.values < last + np.timedelta64(1, np.datetime_data(last.dtype)[0])  # type: ignore[call-overload]
    return inner


def _days_in_unit(across: tables.Column, x: ExactColumn, per: str) -> Fraction:
    """How long a unit of x is: as its name says, or as only one way of counting time allows."""
    if _is_dates(across):
        return Fraction(1)
    for pattern, days in _NAMED_UNITS.items():
        if re.search(pattern, across.name, re.I):
            return days
    least, most = (end * x.unit for end in x.extremes)
    counts: dict[str, tuple[int, int, Fraction]] = {
        f"Unix time in {unit}": (10**8 * 1000**k, 5 * 10**9 * 1000**k, _DAYS["second"] / 1000**k)
        for k, unit in enumerate(_UNIX)
    }
    if _DAYS[per] >= 1:  # With a shorter unit, 2000 is as likely a count of seconds.
        counts["years"] = (1500, 2200, _YEAR)
    if across.name.casefold() == "date":
        counts["a spreadsheet's days"] = (10_000, 80_000, Fraction(1))
    for meaning, (lo, hi, days) in counts.items():
        if lo <= least and most <= hi:
            warnings.warn(f'column "{across.name[:60]}" is read as {meaning}', stacklevel=1)
            return days
    raise ValueError(
        f'--per {per}: "{across.name[:60]}" holds neither dates nor years nor Unix times. '
        "Give a number, such as --per 10"
    )


def _per(text: str | None, across: tables.Column, x: ExactColumn) -> tuple[int | Fraction, str]:
    """How many units of x the slope is given for, and their name."""
    years = re.search(_YEARS, across.name, re.I)
    own = "day" if _is_dates(across) else "year" if years else None
    if text is None:
        return 1, own or f"unit of {across.name}"
    if (name := text.lower().removesuffix("s")) in _DAYS:
        return _DAYS[name] / _days_in_unit(across, x, name), name
    if not re.fullmatch(r"\d*\.?\d+", text) or not exact_number(text):
        raise ValueError(f"--per takes a positive number or one of {', '.join(_DAYS)}, not {text!r}")
    return exact_number(text), f"{text} {own}s" if own else f"{text} units of {across.name}"


def _heights(line: Fit, x: ExactColumn) -> Floats:
    """The fit and its two bounds, which turn about the middle of the window."""
    across = x.floats()
    middle = float(np.median(across))
    height = float(line.intercept + line.slope * Fraction(middle))
    slopes = np.array(
        [np.nan if slope is None else float(slope) for slope in (line.slope, line.low, line.high)]
    )
    return np.asarray(height + slopes[:, None] * (across - middle))


def _run(args: argparse.Namespace) -> None:
    if not 0.5 <= args.confidence < 1:
        raise ValueError(f"--confidence must be from 0.5 up to 1, such as 0.95, not {args.confidence:g}")
    table = open_table(args, args.file)
    across, up = table.series(args.x, args.y).columns
    x, y = tables.exact_columns([across, up])
    window, (units, per) = _window(args.window, across, Points([x, y])), _per(args.per, across, x)
    if args.window and window.sum() < 2:
        first, last = (
            across.values[r] if _is_dates(across) else f"{float(x.value(r)):g}"
            for r in np.argsort(x.raw)[[0, -1]]
        )
        raise ValueError(
            f"too few points: --window {args.window} holds {window.sum()}. x runs from {first} to {last}"
        )
    line = fit(x[window], y[window], args.confidence, args.method)
    if line.low is None:
        warnings.warn(
            "there is no interval: so many values are equal that Sen's variance is negative", stacklevel=1
        )
    slope, low, high = (None if s is None else Fraction(s * units) for s in (line.slope, line.low, line.high))
    results = {"points": int(window.sum()), "slope": slope, "per": per, "low": low, "high": high}
    origin = np.datetime64("1970-01-01") if _is_dates(across) else 0
    show(
        args,
        results | {"confidence": args.confidence, "intercept": Fraction(line.intercept), "origin": origin},
    )
    if args.plot:
        bounds = (
            ""
            if low is None or high is None
            else f" ({100 * args.confidence:g}%: {float(low):.4g} to {float(high):.4g})"
        )
        plots.trend(
            args.plot,
            f"Theil\N{EN DASH}Sen trend in {Path(table.source).name}",
            (across.name, up.name),
            (across.values if _is_dates(across) else x.floats(), y.floats()),
            window,
            _heights(line, x[window]),
            f"{float(line.slope * units):.4g} per {per}{bounds}",
        )


command = Command(
    "The Theil-Sen trend of a series: its slope, Sen's interval and the intercept.",
    """
    fninv trend nile.csv
    fninv trend co2.csv --x date --y ppm --window 1990:2019 --per year --plot co2.png
    """,
    _configure,
    _run,
)
