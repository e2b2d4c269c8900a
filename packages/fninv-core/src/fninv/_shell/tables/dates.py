"""Cells as `datetime64`, in the coarsest of days, seconds and microseconds that holds them all.

NumPy reads ISO 8601 in bulk. Other dates in figures are reordered for it, once for each spelling, in one
order of day and month for the whole column. Rarer spellings go through dateutil.
"""

import datetime
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv._shell.tables.cells import Cells

ORDERS = ("dmy", "mdy", "ymd")
TIME = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?", re.I | re.A)

_FIGURES = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?:(?:T|,? +)(\d\d?:.*))?", re.A)
_MONTH = re.compile(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})", re.A)
_MONTH_NAME = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])",
    re.I,
)
_MONTH_NUMBERS = {
    name: number
    for number, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1
    )
}
_NAMED_DAYS = (
    re.compile(rf"(?P<day>\d\d?)[ -](?P<month>{_MONTH_NAME.pattern})[ -](?P<year>\d{{4}})", re.I | re.A),
    re.compile(rf"(?P<month>{_MONTH_NAME.pattern}) (?P<day>\d\d?),? (?P<year>\d{{4}})", re.I | re.A),
)
_ISO = np.frombuffer(b"0000-00-00T00:00:00.000000", np.uint8)
_ISO_LENGTHS = (10, 16, 19, *range(21, len(_ISO) + 1))
_MICROSECONDS = "datetime64[us]"

Where = Callable[[int], str]
"""Names the place of a row in a message."""


def looks_like_date(text: str) -> bool:
    if _FIGURES.fullmatch(text) or _MONTH.fullmatch(text):
        return True
    named = _MONTH_NAME.search(text) and re.search(r"\d\d", text)
    return bool(named) and not re.search(r"[a-z]{4}", re.sub(r"\w+day", "", _MONTH_NAME.sub("", text)), re.I)


def coarsest(dates: NDArray[Any]) -> NDArray[Any]:
    for unit in "Ds":
        rounded = dates.astype(f"datetime64[{unit}]")
        if np.array_equal(rounded, dates):
            return rounded
    return dates


def read_iso(cells: Cells) -> NDArray[Any]:
    """The cells in plain ISO 8601, and `NaT` for the others."""
    lengths = cells.ends - cells.starts
    dates = np.full(len(lengths), "NaT", _MICROSECONDS)
    for length in _ISO_LENGTHS:
        rows = np.flatnonzero(lengths == length)
        if len(rows) == 0:
            continue
        letters = np.lib.stride_tricks.sliding_window_view(cells.data, length)[cells.starts[rows]]
        letters[:, 10:11][letters[:, 10:11] == ord(" ")] = ord("T")
        shape = _ISO[:length]
        fits = letters - shape <= np.where(shape == ord("0"), 9, 0).astype(np.uint8)
        if not fits.all():
            iso = fits.all(axis=1)
            rows, letters = rows[iso], letters[iso]
        try:
            dates[rows] = letters.view(f"S{length}").ravel().astype(_MICROSECONDS)
        except ValueError:
            continue  # A day that does not exist: `read_spelled` names its line.
    return dates


def read_compact(integers: NDArray[Any]) -> NDArray[Any] | None:
    """The days that integers spell as YYYYMMDD, if they all do."""
    if integers.min() < 1500_01_01 or integers.max() > 2200_12_31:
        return None
    integers = integers.astype(np.int64)
    year, month, day = integers // 10000, integers // 100 % 100, integers % 100
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    return days if np.all((month >= 1) & (month <= 12) & (days.astype(months.dtype) == months)) else None


def read_spelled(texts: Sequence[str], order: str | None, where: Where) -> NDArray[Any]:
    """Dates in any usual spelling. `order` settles day and month where the year does not come first."""
    figures = {text: _FIGURES.fullmatch(text) for text in texts}
    unordered = {text: match for text, match in figures.items() if match and len(match[1]) < 4}
    if unordered:
        example = next(iter(unordered))
        order = order or _order(list(unordered.values()), f'{where(texts.index(example))}: "{example}"')
        if any(len(match[4]) < 4 for match in unordered.values()):
            warnings.warn(f"{where(0)}: years of two digits are read as 1969 to 2068", stacklevel=2)
    dates = {}
    for text, match in figures.items():
        try:
            dates[text] = _from_figures(match, order) if match else _from_words(text)
        except (ValueError, OverflowError):
            how = f" in the order {order}" if order and text in unordered else ""
            raise ValueError(
                f'{where(texts.index(text))}: "{text}" is not a date{how}. '
                f"To skip such rows, pass --missing {text!r}"
            ) from None
    return np.array([dates[text] for text in texts], _MICROSECONDS)


def _order(dates: Sequence[re.Match[str]], example: str) -> str:
    if all(date[2] == "." for date in dates):
        return "dmy"
    if any(len(date[4]) == 4 or date[2] == "/" for date in dates):
        for date in dates:
            if max(int(date[1]), int(date[3])) > 12 and int(date[1]) <= 31:
                return "dmy" if int(date[1]) > 12 else "mdy"
    raise ValueError(f"{example} may have the day or the month first. Pass --dates dmy, mdy or ymd")


def _from_figures(match: re.Match[str], order: str | None) -> str:
    parts = dict(zip("ymd" if len(match[1]) == 4 else order or "", match.group(1, 3, 4), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) < 4:
        year += 1900 if year >= 69 else 2000
    day = datetime.date(year, int(parts["m"]), int(parts["d"])).isoformat()
    if not match[5]:
        return day
    try:
        return _in_utc(datetime.datetime.fromisoformat(f"{day}T{match[5]}"))
    except ValueError:
        return _from_words(f"{day} {match[5]}")


def _from_words(text: str) -> str:
    if month := _MONTH.fullmatch(text):
        return datetime.date(int(month[1] or month[4]), int(month[2] or month[3]), 1).isoformat()
    for pattern in _NAMED_DAYS:  # The commonest spellings, on which dateutil is slow.
        if day := pattern.fullmatch(text):
            number = _MONTH_NUMBERS[day["month"][:3].lower()]
            return datetime.date(int(day["year"]), number, int(day["day"])).isoformat()
    if not looks_like_date(text):
        raise ValueError(text)
    import dateutil.parser

    def zone(name: str | None, offset: int | None) -> datetime.tzinfo | None:
        if name and offset is None:
            raise ValueError(f"{name} names several time zones")
        return None if offset is None else datetime.timezone(datetime.timedelta(seconds=offset))

    moment = dateutil.parser.parse(text, default=datetime.datetime(4, 1, 1), tzinfos=zone)
    if moment.year == 4:
        raise ValueError("no year")
    if not re.search(r"\d{4}", text):  # dateutil's own rule for the century moves with the calendar.
        moment = moment.replace(year=1969 + (moment.year - 1969) % 100)
    return _in_utc(moment)


def _in_utc(moment: datetime.datetime) -> str:
    return (moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())).isoformat()
