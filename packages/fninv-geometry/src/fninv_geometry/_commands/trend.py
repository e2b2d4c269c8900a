"""`fninv trend`."""

import argparse
import math
import unicodedata
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fninv import tables
from fninv.commands import Command, add_file_flags, add_query_flags, open_table, show
from fninv.encoding import ExactColumn, Floats, Ints, Mask
from fninv_geometry._commands import plots, times
from fninv_geometry._input.points import Points
from fninv_geometry._trends.autocorrelation import evident_autocorrelation
from fninv_geometry._trends.mann_kendall import tested
from fninv_geometry._trends.positions import deviate_for
from fninv_geometry._trends.ranking import ranked, slopes_of
from fninv_geometry._trends.series import Block
from fninv_geometry._trends.theil_sen import METHODS, intercepts_of

_NO_SEASON = ("", "na", "n/a", "nan", "null")


class _Trend(NamedTuple):
    points: int
    slope: Fraction | None = None
    low: Fraction | None = None
    high: Fraction | None = None
    intercept: Fraction | None = None
    pvalue: float | None = None
    autocorrelation: float | None = None


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table with a series")
    add("--x", metavar="COLUMN", help="numbers or dates; or several columns, such as year,month,day")
    add("--y", metavar="COLUMN", help="the values (default for both: the evident column)")
    add("--window", metavar="LO:HI", help="only these x, both ends included: 1950:2000, or 1950-06-01:")
    add(
        "--per", metavar="UNIT", help=f"give the slope per {', '.join(times.DAYS)}, or per so many units of x"
    )
    add("--seasons", metavar="month|quarter|COLUMN", help="compare values only within a season")
    add("--by", metavar="COLUMN", help="a row of results for each label in this column, such as a station")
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


def _labels(
    table: tables.Table, column: str, rows: tables.Rows, missing: Sequence[str]
) -> tuple[list[str], Ints]:
    """The labels in a column as they first appear, and for each row the number of its own, or -1."""
    written = table.text(column)
    spelled = {text: unicodedata.normalize("NFKC", text).strip() for text in dict.fromkeys(written)}
    labels = [label for label in dict.fromkeys(spelled.values()) if label.casefold() not in missing]
    if not labels:
        raise ValueError(f'{table.source}: the column "{column}" holds no labels')
    if len(set(map(str.casefold, labels))) < len(labels):
        warnings.warn(
            f'{table.source}: labels in "{column}" that differ only in case count apart', stacklevel=1
        )
    numbers = {label: number for number, label in enumerate(labels)}
    found = np.array([numbers.get(spelled[text], -1) for text in written])[rows.positions]
    if len(dropped := rows.lines[found < 0]):
        warnings.warn(
            f'{table.source}: dropped {len(dropped):,} rows with no label in "{column}", '
            f"the first at line {dropped[0]}",
            stacklevel=1,
        )
    return labels, found


def _seasons(table: tables.Table, name: str, rows: tables.Rows) -> Ints:
    across, word = rows.columns[0], name.casefold()
    if word in times.MONTHS_IN and times.is_dates(across):
        return times.calendar_seasons(across, word)
    if word in times.MONTHS_IN and word not in map(str.casefold, table.names):
        raise ValueError(
            f'--seasons {name}: "{across.name[:60]}" holds no dates, and no column has that name. '
            "Give dates with --x, or name a column of seasons"
        )
    return _labels(table, name, rows, _NO_SEASON)[1]


def _trend(block: Block, args: argparse.Namespace) -> _Trend:
    if not len(block.x):
        return _Trend(0)
    tally, rows = ranked(block, deviate_for(args.confidence))
    slopes = slopes_of(block, rows)
    slope, low, high = slopes.fractions()
    if slope is None:
        return _Trend(len(block.x))
    [intercept], pvalue = intercepts_of(block, rows, slopes, args.method).fractions(), tested(tally).item(3)
    correlation = evident_autocorrelation(block, slopes.floats().item(0))
    return _Trend(
        len(block.x), slope, low, high, intercept, None if math.isnan(pvalue) else pvalue, correlation
    )


def _warn(trends: Sequence[_Trend], groups: Sequence[str] | None) -> None:
    """Once for each cause, however many groups have it."""
    strongest = max(trend.autocorrelation or 0 for trend in trends)
    causes = {
        "there is no slope: it takes two values with different x in one season": [
            t.slope is None for t in trends
        ],
        "there is no interval: so many values are equal that Sen's variance is negative": [
            t.slope is not None and t.low is None for t in trends
        ],
        "there is no p-value: no two values that are compared differ": [
            t.slope is not None and t.pvalue is None for t in trends
        ],
        f"the residuals have an autocorrelation of {'up to ' * bool(groups)}{strongest:.2f} at lag 1, so the "
        "p-value and the interval are too hopeful. Try means over longer periods, or --seasons for a cycle": [
            t.autocorrelation is not None for t in trends
        ],
    }
    for cause, holds in causes.items():
        if any(holds):
            names = [groups[at][:30] for at in np.flatnonzero(holds).tolist()] if groups else []
            some = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
            where = f"in {len(names):,} of {len(holds):,} groups ({some}), " if groups else ""
            warnings.warn(where + cause, stacklevel=1)


def _heights(line: _Trend, x: ExactColumn) -> Floats:
    """The fit and its two bounds, which turn about the middle of the window."""
    assert line.slope is not None
    assert line.intercept is not None
    across = x.floats()
    middle = float(np.median(across))
    height = float(line.intercept + line.slope * Fraction(middle))
    slopes = np.array(
        [np.nan if slope is None else float(slope) for slope in (line.slope, line.low, line.high)]
    )
    return np.asarray(height + slopes[:, None] * (across - middle))


def _plot(
    args: argparse.Namespace, source: str, rows: tables.Rows, window: Mask, line: _Trend, per: times.Per
) -> None:
    across, up = rows.columns
    x, y = tables.exact_columns(rows.columns)
    slope, low, high = (f"{float(per.times(s) or 0):.4g}" for s in (line.slope, line.low, line.high))
    bounds = "" if line.low is None else f" ({100 * args.confidence:g}%: {low} to {high})"
    plots.trend(
        args.plot,
        f"Theil\N{EN DASH}Sen trend in {Path(source).name}",
        (across.name, up.name),
        (across.values if times.is_dates(across) else x.floats(), y.floats()),
        window,
        _heights(line, x[window]),
        f"{slope} per {per.name}{bounds}",
    )


def _run(args: argparse.Namespace) -> None:
    if not 0.5 <= args.confidence < 1:
        raise ValueError(f"--confidence must be from 0.5 up to 1, such as 0.95, not {args.confidence:g}")
    if args.by and args.plot:
        raise ValueError("--plot draws one series, so it does not go with --by")
    table = open_table(args, args.file)
    aside = [name for name in (args.by, args.seasons) if name and name.casefold() not in times.MONTHS_IN]
    rows = table.series(args.x, args.y, aside=aside)
    across, (x, y) = rows.columns[0], tables.exact_columns(rows.columns)
    if args.by and across.name == "row" and "row" not in table.names:
        raise ValueError(f"--by needs a column of times for x, and {table.source} has none")
    window, per = times.window_of(args.window, across, Points([x, y])), times.per_of(args.per, across, x)
    if (seasons := _seasons(table, args.seasons, rows) if args.seasons else None) is not None:
        window &= seasons >= 0

    def block_of(chosen: Ints) -> Block:
        return Block.of(x[chosen], y[chosen], None if seasons is None else seasons[chosen])

    def results(trend: _Trend) -> dict[str, object]:
        return {
            "points": trend.points,
            "slope": per.times(trend.slope),
            "per": per.name,
            "low": per.times(trend.low),
            "high": per.times(trend.high),
            "confidence": args.confidence,
            "intercept": trend.intercept,
            "origin": np.datetime64("1970-01-01") if times.is_dates(across) else 0,
            "pvalue": trend.pvalue,
        }

    chosen = np.flatnonzero(window)
    if args.by:
        groups, numbers = _labels(table, args.by, rows, [""])
        chosen = chosen[np.argsort(numbers[chosen], kind="stable")]
        _, *members = np.split(chosen, numbers[chosen].searchsorted(range(len(groups))))
        trends = [_trend(block_of(own), args) for own in members]
        _warn(trends, groups)
        show(args, {"trends": ({"group": g} | results(t) for g, t in zip(groups, trends, strict=True))})
        return
    if (trend := _trend(block := block_of(chosen), args)).slope is None:
        block.refuse()
    _warn([trend], None)
    show(args, results(trend))
    if args.plot:
        _plot(args, table.source, rows, window, trend, per)


command = Command(
    "The trend of a series: the Theil-Sen line, Sen's interval and the Mann-Kendall p-value.",
    """
    fninv trend nile.csv
    fninv trend co2.csv --x date --y ppm --window 1990:2019 --per year --plot co2.png
    fninv trend rivers.csv --x date --y nitrate --seasons month --by station
    """,
    _configure,
    _run,
)
