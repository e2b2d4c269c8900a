"""The x of `fninv trend` as a time: its window, its unit and its seasons."""

import re
import warnings
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fninv import tables
from fninv.commands import interval
from fninv.encoding import ExactColumn, Ints, Mask, exact_number
from fninv_geometry._input.points import Points
from fninv_geometry._input.regions import inside

MONTHS_IN = {"month": 1, "quarter": 3}
_YEAR = Fraction(1461, 4)
DAYS = {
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
    r"^(days?|doy|m?jd)$|[(\[_ ](d|days)[)\]]?$": DAYS["day"],
    r"^hours?$|[(\[_ ](h|hours)[)\]]?$": DAYS["hour"],
    r"^minutes?$|[(\[_ ](min|minutes)[)\]]?$": DAYS["minute"],
    r"^seconds?$|[(\[_ ](s|sec|seconds)[)\]]?$": DAYS["second"],
    r"^milliseconds$|(^|[(\[_ ])(ms|millis)[)\]]?$": DAYS["second"] / 1000,
}
_UNIX = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_DATE = r"(\d{4}(?:-\d\d(?:-\d\d(?:[T ]\d\d(?::\d\d){0,2})?)?)?)?"


class Per(NamedTuple):
    """How many units of x a slope is given for, and their name."""

    units: int | Fraction
    name: str

    def times(self, slope: Fraction | None) -> Fraction | None:
        return None if slope is None else slope * self.units


def is_dates(x: tables.Column) -> bool:
    return x.values.dtype.kind == "M"


def _inside(text: str | None, x: tables.Column, points: Points) -> Mask:
    """A date stands for the whole year, month or day that it names."""
    if text is None or not is_dates(x):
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


def window_of(text: str | None, across: tables.Column, points: Points) -> Mask:
    window, x = _inside(text, across, points), points.axes[0]
    if text and window.sum() < 2:
        first, last = (
            across.values[r] if is_dates(across) else f"{float(x.value(r)):g}"
            for r in np.argsort(x.raw)[[0, -1]]
        )
        raise ValueError(
            f"too few points: --window {text} holds {window.sum()}. x runs from {first} to {last}"
        )
    return window


def _days_in_unit(across: tables.Column, x: ExactColumn, per: str) -> Fraction:
    """How long a unit of x is: as its name says, or as only one way of counting time allows."""
    if is_dates(across):
        return Fraction(1)
    for pattern, days in _NAMED_UNITS.items():
        if re.search(pattern, across.name, re.I):
            return days
    least, most = (end * x.unit for end in x.extremes)
    counts: dict[str, tuple[int, int, Fraction]] = {
        f"Unix time in {unit}": (10**8 * 1000**k, 5 * 10**9 * 1000**k, DAYS["second"] / 1000**k)
        for k, unit in enumerate(_UNIX)
    }
    if DAYS[per] >= 1:  # With a shorter unit, 2000 is as likely a count of seconds.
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


def per_of(text: str | None, across: tables.Column, x: ExactColumn) -> Per:
    years = re.search(_YEARS, across.name, re.I)
    time_unit = "day" if is_dates(across) else "year" if years else None
    if text is None:
        return Per(1, time_unit or f"unit of {across.name}")
    if (name := text.lower().removesuffix("s")) in DAYS:
        return Per(DAYS[name] / _days_in_unit(across, x, name), name)
    if not re.fullmatch(r"\d*\.?\d+", text) or not exact_number(text):
        raise ValueError(f"--per takes a positive number or one of {', '.join(DAYS)}, not {text!r}")
    return Per(exact_number(text), f"{text} {time_unit}s" if time_unit else f"{text} units of {across.name}")


def calendar_seasons(x: tables.Column, name: str) -> Ints:
    """The month or the quarter of each date, from 0."""
    return x.values.astype("datetime64[M]").astype(np.int64) % 12 // MONTHS_IN[name]
