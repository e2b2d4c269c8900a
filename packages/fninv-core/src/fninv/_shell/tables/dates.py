"""Cells as `datetime64`. A column has one order of day, month and year, settled here from all its cells.

A month, a quarter or a week stands for its first day.
"""

import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Ints, Mask
from fninv._native.notes import warn
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.moments import ORDERS, Clock, Fields, Moment, is_date, moment
from fninv._shell.tables.numbers import Fault, skip_it
from fninv._shell.tables.shapes import Group
from fninv._shell.tables.zones import DAY, MINUTE, Zone, offsets, zone_named

Dates = NDArray[np.datetime64]
Column = Sequence[tuple[Group, Moment]]

NO_DAY = -(10**7)
TICKS = (60 * MINUTE, MINUTE, MINUTE // 60)


@functools.cache
def _month_starts() -> Ints:
    return np.arange("0000-01", "10001-02", dtype="datetime64[M]").astype("datetime64[D]").view(np.int64)


def days_of(fields: Mapping[str, Ints | int]) -> Ints:
    """Days from 1970, and `NO_DAY` for a date that does not exist."""
    starts, year = _month_starts(), fields.get("y", 2000)
    month = 3 * fields["q"] - 2 if "q" in fields else fields.get("m", 1)
    first = 12 * year + np.clip(month, 1, 12) - 1
    start, day = starts[first], fields.get("d", fields.get("j", 1))
    stop = starts[first + (1 if "d" in fields else 12)]
    valid = (year >= 1) & (month >= 1) & (month <= 12)
    if "w" in fields:  # The first week is the one with 4 January, and 1970 began on a Thursday.
        start, stop = (january + 3 - (january + 6) % 7 for january in (start, stop))
        weekday = fields.get("u", 1)
        day, valid = 7 * (fields["w"] - 1) + weekday, valid & (weekday >= 1) & (weekday <= 7)
    return np.where(valid & (day >= 1) & (day <= stop - start), start + day - 1, NO_DAY)


def _in_sequence(years: Ints) -> bool:
    steps = np.diff(years)
    return bool((steps >= 0).all() or (steps <= 0).all())


def full_year(short: Ints) -> Ints:
    """From 1969 to 2068, unless that would cut a column in two.

    Then the century turns at the widest gap that leaves the rows in sequence, or else at the widest of all.
    """
    used = np.flatnonzero(np.bincount((short + 31) % 100, minlength=1))
    gaps = np.diff(used, prepend=used[-1] - 100)
    if gaps[0] >= min(20, gaps.max()):
        return 1969 + (short - 69) % 100
    century_starts = [1869 + int(used[at]) for at in np.argsort(-gaps, kind="stable")]
    ends = (first for first in century_starts if first % 100 in (short[0], short[-1]))
    first = next((first for first in ends if _in_sequence((short - first) % 100)), century_starts[0])
    return first + (short - first) % 100


def _short_year(fields: Fields) -> bool:
    return isinstance(span := fields.get("y"), tuple) and span[1] - span[0] < 4


def _in_order(column: Column, order: str, size: int) -> Ints:
    days, years, short = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.bool_)
    forms = [(group, spelled.orders.get(order, {"m": 0})) for group, spelled in column]
    for group, fields in forms:
        if isinstance(span := fields.get("y"), tuple) and _short_year(fields):
            years[group.rows], short[group.rows] = group.number(*span), True
    if short.any():
        years[short] = full_year(years[short])
    for group, fields in forms:
        values = {name: group.number(*at) if isinstance(at, tuple) else at for name, at in fields.items()}
        days[group.rows] = days_of(values | {"y": years[group.rows]} if _short_year(fields) else values)
    return days


def _settled(column: Column, size: int) -> tuple[str, Ints]:
    """The order that fits the most rows from the top, and the days in it. A rival that fits too is refused.

    Custom puts the day first between points, and a year of two digits last. Such a custom holds unless
    the other reading makes a series with much shorter steps, and its own days start or end no months.
    """
    unsure = [
        (g, m) for g, m in column if any(m.orders.get(order) != m.orders.get("dmy") for order in ORDERS)
    ]
    if not unsure:
        return "", _in_order(column, "dmy", size)
    rows = np.sort(np.concatenate([group.rows for group, _ in unsure]))
    readings = {order: _in_order(column, order, size) for order in ORDERS}
    reach = {order: int(np.append(days == NO_DAY, True).argmax()) for order, days in readings.items()}
    customary = ["dmy", "mdy"]
    if any(
        re.match("00?-00?-", g.shape) or (g.number(0, 2) > 31).any() for g, _ in unsure if g.shape[:2] == "00"
    ):
        customary.append("ymd")
    order = max(customary, key=reach.__getitem__)
    if all(re.match(r"00?\.", group.shape) for group, _ in unsure):
        customary = [order]
    steps = {each: np.abs(np.diff(days[rows])).sum() for each, days in readings.items()}
    round_days = np.isin(readings[order][rows[:100], None] + [0, 1], _month_starts()).any(axis=1).all()
    round_days &= all("d" in spelled.orders.get(order, "") for _, spelled in unsure)
    for rival, days in readings.items():
        likely = rival in customary or (rival == "ymd" and 2 * steps[rival] < steps[order] and not round_days)
        if likely and reach[rival] == reach[order] == size and (days != readings[order]).any():
            row = int((days != readings[order]).argmax())
            if any("y" not in spelled.orders.get(rival, "y") for _, spelled in unsure):
                raise Fault(row, "may end in a year or in a day. If it is a year, pass --dates mdy")
            raise Fault(row, f"may have the order {order} or {rival}. Pass --dates dmy, mdy or ymd")
    return order, readings[order]


def _time_of_day(group: Group, clock: Clock) -> tuple[Ints, Mask]:
    """Microseconds from midnight, less any offset that is written in figures, and whether they are valid."""
    hour, *finer = (group.number(*span) for span in clock.parts[:3])
    valid = hour <= (12 if clock.half else 24)
    time = (hour % 12 + 12 * (clock.half == "p") if clock.half else hour) * TICKS[0]
    for part, tick in zip(finer, TICKS[1:], strict=False):
        valid &= part < 60
        time += part * tick
    for start, stop in clock.parts[3:]:
        places = min(stop - start, 6)
        time += group.number(start, start + places) * 10 ** (6 - places)
    valid &= time <= DAY
    for span, tick, most in zip(clock.offset, TICKS, (23, 59), strict=False):
        part = group.number(*span)
        valid &= part <= most
        time -= part * (clock.sign * tick)
    return time, valid


def _to_utc(column: Column, times: Ints, zone: Zone | None) -> None:
    """`zone` is that of the times that name none, or name one with several meanings.

    A day alone stays as it is, but among times it is a midnight: spreadsheets write those so.
    """
    clocks = [(group, spelled.clock) for group, spelled in column if spelled.clock]
    names = {clock.zone.upper() for _, clock in clocks}
    moved = any(group.number(*span).any() for group, clock in clocks for span in clock.offset)
    by_name: dict[str, list[Ints]] = {}
    for group, (_, clock) in column if clocks else ():
        if not (clock and clock.sign):
            by_name.setdefault(clock.zone if clock else "", []).append(group.rows)
    for name in sorted(by_name, reverse=True):  # The times with no zone come last.
        rows = np.concatenate(by_name[name])
        if their_zone := zone_named(name, names) or zone:
            ahead = offsets(their_zone, times[rows], rows)
            times[rows] -= ahead
            moved |= bool(np.any(ahead))
        elif name or moved:
            cause = "a zone with several meanings or none" if name else "no zone, while other times have one"
            raise Fault(rows.min(), f"has {cause}. Pass --zone, with an offset such as -06:00 or a name")


def read_dates(
    cells: Cells, present: Sequence[Group], order: str | None, zone: Zone | None, name: str
) -> Dates:
    """The times of a column in UTC. Cells that are not `present` are left at 1970."""
    size, column = len(cells.starts), [(g, m) for g in present if (m := moment(g.shape)) and m.orders]
    faults = [int(group.rows[0]) for group in present if not is_date(group.shape)]
    if not faults and not order:
        _check_seasons(column)
    _check_hours(column)
    order, days = (order, _in_order(column, order, size)) if order else _settled(column, size)
    times, valid = days * DAY, days != NO_DAY
    for group, spelled in column:
        if spelled.clock:
            time, fits = _time_of_day(group, spelled.clock)
            times[group.rows] += time
            valid[group.rows[~fits]] = False
    if faults := faults + np.flatnonzero(~valid)[:1].tolist():
        how = f" in the order {order}" if order else ""
        raise Fault(min(faults), f"is not a date{how}. {skip_it(cells.text(min(faults)))}")
    for group, spelled in column:
        if "y" not in spelled.orders[order or "dmy"]:
            way = "mdy" if order == "ymd" else "ymd"
            raise Fault(group.rows[0], f"has no year. If its number is the year, pass --dates {way}")
    forms = [spelled.orders[order or "dmy"] for _, spelled in column]
    if any(map(_short_year, forms)):
        rows = np.sort(np.concatenate([group.rows for group, _ in column]), kind="stable")
        years = np.searchsorted(_month_starts()[::12], days[rows], "right") - 1
        first, last = years.min(), years.max()
        if last - first > 80 and all(map(_short_year, forms)) and not _in_sequence(years):
            raise Fault(column[0][0].rows[0], "is among years of two digits that fill a century. Write four")
        warn(f"{name}: years of two digits are read as {first}" + f" to {last}" * bool(last > first))
    _to_utc(column, times, zone)
    return times.view("datetime64[us]")


def _check_seasons(column: Column) -> None:
    if len(column) == 1 and re.fullmatch("0000[-/]00", (group := column[0][0]).shape):
        first, second = group.number(0, 4), group.number(4, 6)
        if np.ptp(first) and np.all((first + 1) % 100 == second):
            raise Fault(group.rows[0], "may be a span of two years. If it is a month, pass --dates ymd")


def _check_hours(column: Column) -> None:
    """In `10:00-11:00` and `11:00-12:00`, what looks like an offset keeps step with the time."""
    for group, (_, clock) in column:
        if clock and clock.sign < 0 and len(clock.parts) == len(clock.offset) == 2:
            start, end = (60 * group.number(*h) + group.number(*m) for h, m in (clock.parts, clock.offset))
            if np.ptp(end) > 60 and not np.ptp((end - start) % 1440):
                raise Fault(group.rows[0], "is a span of two times, not a time with an offset. Keep one")


def coarsest(dates: Dates) -> Dates:
    """In days or in seconds, where that loses nothing."""
    for unit in "Ds":
        rounded = dates.astype(f"datetime64[{unit}]")
        if np.array_equal(rounded, dates):
            return rounded
    return dates
