"""Dates packed into one number, such as 20240131. As numbers, they would jump at each month's end."""

import re

import numpy as np

from fninv._native.jit import Ints
from fninv._shell.tables.dates import NO_DAY, TICKS, Dates, days_of, full_year
from fninv._shell.tables.zones import DAY

_TIME_WORD = re.compile(r"date|month|period|day|week|quarter|yyyy|^(ym|mon?|monat|mois|mes|datum)$")


def _unpacked(integers: Ints, form: str) -> Dates | None:
    """The times that integers spell in a form such as `yyyymmddHH`, if they all do."""
    if not 0 < integers.min() <= integers.max() < 10 ** len(form):
        return None
    fields = {
        run[1]: integers // 10 ** (len(form) - run.end()) % 10 ** len(run[0])
        for run in re.finditer(r"(.)\1*", form)
    }
    year = fields["y"] = fields["y"] if "yyyy" in form else full_year(fields["y"])
    days = days_of(fields)
    hour, minute, second = clock = [fields.get(name, 0) for name in "HMS"]
    # Ten digits that start below 1900 are likelier a Unix time, and six a count.
    earliest = {8: 1500, 10: 1900}.get(len(form), 1750)
    valid = (days != NO_DAY) & (earliest <= year) & (year <= 2200)
    valid &= (hour <= 24) & (minute < 60) & (second < 60)
    times = days * DAY + sum(part * tick for part, tick in zip(clock, TICKS, strict=True))
    return times.view("M8[us]") if np.all(valid) else None


def _forms(integers: Ints, name: str, order: str | None) -> list[str]:
    """Eight digits or more are dates if they all can be. Fewer need a second sign.

    That is the column's name, a declared `order`, or months or days that run on into another year.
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
    return forms


def packed_dates(integers: Ints, scale: int, name: str, order: str | None) -> tuple[str, Dates] | None:
    """The form and the dates of `integers / 10**scale`. 2023.12 and 2024.01 are months, not decimal years."""
    months = scale == 2 and (re.search("month|date", name) or np.isin([12, 1], integers % 100).all())
    for form in ["yyyymm"] if months else [] if scale else _forms(integers, name, order):
        if (dates := _unpacked(integers, form)) is not None:
            return form.upper(), dates
    return None


def looks_packed(integers: Ints, name: str) -> bool:
    """Whether numbers that are no dates in any certain form were still meant as dates."""
    digits = {len(str(integers.min())), len(str(integers.max()))}
    return digits in ({6}, {8}, {7, 8}) and bool(re.fullmatch(r"date|datum|month|(year ?)?week|yy.*", name))
