"""A time that is not written as one: spread over several columns, or packed into one number."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fninv._native.jit import Ints
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.dates import Dates, compact_dates


class Part(NamedTuple):
    names: str
    """What a column of it may be called."""
    cells: str
    """What its cells look like. A column that is not called by the part's own name must show it so."""
    glue: bytes
    """What stands before it when the parts are written as one date."""


_DAY, _SIXTY = r"[0-2]?\d|3[01]", r"[0-5]?\d(\.\d+)?"
PARTS = {  # In the order in which they are written.
    "date": Part("date", ".*", b""),
    "year": Part("year|yr|yy|yyyy|iso year|jahr|ann[e\u00e9]e|a[n\u00f1]o|anno", r"\d\d(\d\d)?", b""),
    "quarter": Part("quarter|qtr|qrt|q|quartal|trimestre", "q?0?[1-4]", b"-Q"),
    "month": Part("month|mon?|mnth|mth|mm|monat|mois|mes|mese", r"m?(0?\d|1[0-2])|[a-z]{3,9}", b"-"),
    "week": Part(
        "(iso ?)?week( ?(no|num|number|of year))?|wk|woy|kw|woche|semaine|semana", r"w?[0-5]?\d", b"-W"
    ),
    "doy": Part("doy|ddd|[jy]day|day ?of ?(the )?year|julian( ?day)?|ordinal day", r"[0-3]?\d?\d", b"-D"),
    "day": Part("day|dy|dd|da|dom|mday|day of month|tag|jour|d[i\u00ed]a|giorno", _DAY, b"-"),
    "time": Part("time|hhmm(ss)?|hrmn|zeit|uhrzeit", r"\d{4}|\d{6}|\d\d?:\d\d.*", b" T"),
    "hour": Part(
        "hours|hh|h|((utc|local) )?(hour|hr)( (of day|ending|utc|gmt|lst|local))?|stunde|heure|hora",
        r"[01]?\d|2[0-4]",
        b" T",
    ),
    "minute": Part("minute|minutes|min|mi|mn|mm", _SIXTY, b":"),
    "second": Part("second|seconds|sec|ss", _SIXTY, b":"),
    "half": Part("am ?/? ?pm", r"[ap]\.?m\.?", b" "),
    "zone": Part("tz( cd)?|time ?zone|utc offset", ".*", b" "),
}
CALENDARS = (("month", "day"), ("doy",), ("week", "day"), ("week",), ("month",), ("quarter",), ("day",))
"""What may follow a year, the finest first."""

_TIME_WORD = re.compile(r"date|month|period|day|week|quarter|yyyy|^(ym|mon?|monat|mois|mes|datum)$")


def joined(parts: Mapping[str, Cells]) -> Cells:
    """The parts as the text of one date in each row."""
    if "day" in parts and not parts.keys() & {"month", "week"}:
        parts = {"doy" if role == "day" else role: cells for role, cells in parts.items()}
    whole = np.array(b"")
    for role in filter(parts.__contains__, PARTS):
        strings = parts[role].strings(64)
        if role in ("quarter", "week"):
            strings = np.strings.lstrip(strings, b"QqWw")
        if np.strings.endswith(
            strings[:100], b".0"
        ).any():  # A data frame writes whole numbers so, beside NaN.
            strings = np.where(
                np.strings.endswith(strings, b".0"), np.strings.replace(strings, b".0", b""), strings
            )
        whole = np.strings.add(np.strings.add(whole, PARTS[role].glue), strings)
    return Cells.of_strings(whole)


def is_complete(roles: Sequence[str]) -> bool:
    """Whether these parts, with no gap between them, fix a time."""
    order = " ".join(filter(roles.__contains__, PARTS))
    day = "(date|year (month day|doy|week day|day))"
    clock = "( (time|hour( minute( second)?)?)( half)?)?( zone)?"
    return len(set(roles)) == len(roles) and bool(
        re.fullmatch(f"{day}{clock}|year (month|week|quarter)", order)
    )


def packed_dates(integers: Ints, name: str, order: str | None) -> tuple[str, Dates] | None:
    """The form and the dates of numbers such as 20240131, which as numbers would jump at each month's end.

    Eight digits or more are dates if they all can be. Fewer need a second sign: the column's name,
    a declared `order`, or months or days that run on into another year.
    """
    digits, named = len(str(integers.max())), bool(order or _TIME_WORD.search(name))
    forms = ["yyyymmddHHMMSS"[:digits]] if digits in (8, 10, 12, 14) else []
    if digits == 6 and (named or 0 < np.ptp(integers // 100) < len(np.unique(integers))):
        forms = ["yyyyww" if re.search("week|ww", name) else "yyyymm"]
    elif digits == 7 and (named or np.isin([365, 1], integers % 1000).all()):
        forms = ["yyyyjjj"]
    elif digits == 5 and re.search("quarter|qtr|yyyyq|period", name):
        forms = ["yyyyq"]
    if order and digits in (6, 8):
        spelled = "".join(letter * (digits - 4 if letter == "y" else 2) for letter in order)
        forms = [*forms, spelled] if order == "ymd" else [spelled, *forms]
    return next(
        ((form, dates) for form in forms if (dates := compact_dates(integers, form)) is not None), None
    )


def are_months(hundredths: Ints, name: str) -> bool:
    """Whether numbers such as 2023.12 and 2024.01 are years and months, not decimal years."""
    shown = re.search("month|date", name) or np.isin([12, 1], hundredths % 100).all()
    return bool(shown) and compact_dates(hundredths, "yyyymm") is not None


def looks_packed(integers: Ints, name: str) -> bool:
    """Whether numbers that are no dates in any certain form were still meant as dates."""
    digits = {len(str(integers.min())), len(str(integers.max()))}
    return (
        digits in ({6}, {8}, {7, 8})
        and re.fullmatch(r"date|datum|month|(year ?)?week|yy.*", name) is not None
    )
