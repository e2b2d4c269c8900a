"""From local times to UTC. An offset counts as in ISO 8601: `UTC-05:00` is five hours behind."""

import datetime
import re
import zoneinfo
from collections.abc import Collection

import numpy as np

from fninv._native.jit import Ints
from fninv._shell.tables.numbers import Fault

Zone = datetime.tzinfo

MINUTE = 60 * 10**6
DAY = 1440 * MINUTE
"""Times count in microseconds."""

_NAMES = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT ART BRT",
    -2.5: "NDT",
    0: "Z UT UTC GMT WET",
    1: "CET MEZ WAT WEST",
    2: "CEST MESZ EET CAT SAST",
    3: "EEST EAT",
    5: "PKT",
    5.75: "NPT",
    7: "ICT WIB",
    8: "AWST HKT SGT PHT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _NAMES.items() for name in names.split()}
_PAIRED = {"CST": ("CDT", -6), "BST": ("GMT", 1), "AST": ("ADT", -4)}
"""Names with several meanings, of which the name for the rest of the year leaves one."""
_PLACES = {"MSK": "Europe/Moscow", "ET": "America/New_York", "PT": "America/Los_Angeles"}
"""Names whose offset has changed, or changes with the season."""
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?", re.I)
_EPOCH = datetime.datetime(1970, 1, 1)


def zone_named(name: str, beside: Collection[str] = ()) -> Zone | None:
    """The zone of an offset, of an IANA name, or of letters that have one meaning `beside` the others."""
    hours = _HOURS.get(name.upper())
    if name.upper() in _PAIRED and _PAIRED[name.upper()][0] in beside:
        hours = _PAIRED[name.upper()][1]
    if hours is not None:
        return datetime.timezone(datetime.timedelta(hours=hours))
    if offset := _OFFSET.fullmatch(name):
        ahead = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-ahead if offset[1] == "-" else ahead)
    name = _PLACES.get(name.upper(), name)
    try:
        return zoneinfo.ZoneInfo(name) if "/" in name else None
    except (KeyError, ValueError, OSError):
        return None


def is_zone(text: str) -> bool:
    return len(text) < 40 and (text.upper() in (*_PAIRED, "IST") or zone_named(text) is not None)


def offsets(zone: Zone, local: Ints, rows: Ints) -> Ints | int:
    """How far each local time is ahead of UTC. Only a day on which the clocks change is looked at closely."""
    tick = datetime.timedelta(microseconds=1)
    if (fixed := zone.utcoffset(None)) is not None:
        return fixed // tick

    def ahead(times: Ints, fold: int = 0) -> Ints:
        moments = ((_EPOCH + time * tick).replace(fold=fold) for time in times.tolist())
        return np.array([(zone.utcoffset(moment) or 0 * tick) // tick for moment in moments], np.int64)

    days, day = np.unique(local // DAY, return_inverse=True)
    early, late = ahead(days * DAY), ahead((days + 1) * DAY - 1, fold=1)
    found, changing = early[day], np.flatnonzero((early != late)[day])
    minutes, minute = np.unique(local[changing] // MINUTE * MINUTE, return_inverse=True)
    found[changing] = ahead(minutes)[minute]
    for row in rows[changing[found[changing] != ahead(minutes, fold=1)[minute]]][:1]:
        raise Fault(row, f"comes twice or never in {zone}, as the clocks change. Write it with its offset")
    return found
