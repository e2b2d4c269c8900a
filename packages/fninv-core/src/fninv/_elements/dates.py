"""Dates and durations as exact numbers of days. Dates count from 1970-01-01, in UTC if they have a zone."""

import datetime
import re
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Ints

TICK = Fraction(1, 86400 * 10**18)
"""An attosecond in days. Every date and duration is a whole number of them."""

Kind = Literal["date", "date with a time zone", "duration"]

_TICKS = {"W": 604800 * 10**18, "D": 86400 * 10**18, "h": 3600 * 10**18, "m": 60 * 10**18} | {
    name: 1000**power for power, name in enumerate(["as", "fs", "ps", "ns", "us", "ms", "s"])
}
_ISO = re.compile(
    r"\s*(?P<day>\d{4}-(?:W\d\d(?:-\d)?|\d\d(?P<whole>-\d\d)?))"
    r"(?:(?P<time>[T ]\d\d(?::\d\d(?::\d\d)?)?)(?:(?<=:\d\d:\d\d)[.,](?P<share>\d{1,18}))?"
    r" ?(?P<zone>Z|[-+]\d\d(?::?\d\d)?)?)?\s*"
)
_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)


def counted(times: NDArray[Any]) -> tuple[Ints, int]:
    """An array of `datetime64` or `timedelta64` as integers, and the `TICK`s in their unit."""
    name, count = np.datetime_data(times.dtype)
    if name in ("Y", "M") and times.dtype.kind == "M":
        return counted(times.astype("datetime64[D]"))
    if name not in _TICKS:
        raise ValueError(f"{times.dtype} has no fixed length in days")
    return times.astype(np.int64), _TICKS[name] * count


def _parsed(text: str) -> tuple[int, Kind] | None:
    if not (parts := _ISO.fullmatch(text)):
        return None
    day = parts["day"] + ("" if parts["whole"] or "W" in parts["day"] else "-01")
    try:
        time = datetime.datetime.fromisoformat(day + (parts["time"] or "") + (parts["zone"] or ""))
    except ValueError as error:
        raise ValueError(f"{text!r} is no date: {error}") from None
    ticks, kind = _since_epoch(time)
    return ticks + int((parts["share"] or "").ljust(18, "0")), kind


def _since_epoch(time: datetime.datetime) -> tuple[int, Kind]:
    offset = time.utcoffset()
    since = time - _EPOCH if offset is None else time.replace(tzinfo=None) - _EPOCH - offset
    return since // _MICROSECOND * _TICKS["us"], "date" if offset is None else "date with a time zone"


def ticks_of(entry: Any) -> tuple[int, Kind] | None:
    """The `TICK`s of a date, a duration, ISO 8601 text or the start of a period. Else `None`."""
    if isinstance(entry, str):
        return _parsed(entry)
    zoned, kind = getattr(entry, "tzinfo", None) is not None, type(entry)
    if hasattr(kind, "start_time") and hasattr(kind, "ordinal"):
        return ticks_of(entry.start_time)
    if issubclass(kind, datetime.date | datetime.timedelta) and hasattr(kind, "to_numpy"):
        entry = entry.to_numpy()  # pandas keeps nanoseconds
    if isinstance(entry, np.datetime64 | np.timedelta64):
        if np.isnat(entry):
            raise ValueError("NaT is not a finite number")
        count, ticks = counted(np.asarray(entry))
        dated: Kind = "date with a time zone" if zoned else "date"
        return int(count) * ticks, dated if isinstance(entry, np.datetime64) else "duration"
    if isinstance(entry, datetime.datetime):
        return _since_epoch(entry)
    if isinstance(entry, datetime.date):
        return (entry - _EPOCH.date()).days * _TICKS["D"], "date"
    if isinstance(entry, datetime.timedelta):
        return entry // _MICROSECOND * _TICKS["us"], "duration"
    return None
