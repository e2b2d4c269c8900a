"""A time that is spread over several columns."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fninv._shell.tables.cells import Cells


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


def joined(parts: Mapping[str, Cells]) -> Cells:
    """The parts as the text of one date in each row."""
    if "day" in parts and not parts.keys() & {"month", "week"}:
        parts = {"doy" if role == "day" else role: cells for role, cells in parts.items()}
    whole = np.array(b"")
    for role in filter(parts.__contains__, PARTS):
        strings = parts[role].strings(64)
        if role in ("quarter", "week"):
            strings = np.strings.lstrip(strings, b"QqWw")
        if np.strings.endswith(strings[:100], b".0").any():  # A data frame writes whole numbers so.
            floats = np.strings.endswith(strings, b".0")
            strings = np.where(floats, np.strings.replace(strings, b".0", b""), strings)
        if role in ("time", "hour") and strings.itemsize > 2:  # Beside 100 and 1230, 15 is 00:15.
            figures = np.strings.isdigit(strings)
            if (width := np.strings.str_len(strings[figures]).max(initial=0)) > 2:
                strings = np.where(figures, np.strings.zfill(strings, width + width % 2), strings)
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
