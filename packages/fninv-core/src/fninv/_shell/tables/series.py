"""Which columns are the x and the y of a series, and which part of a time each column of x holds."""

import re
from collections.abc import Sequence

from fninv._shell.tables.choice import Columns, Name, Names, folded
from fninv._shell.tables.kinds import CLOCK, DATE, EMPTY, NUMBER, TEXT
from fninv._shell.tables.limits import excerpt, listed
from fninv._shell.tables.parts import CALENDARS, PARTS, is_complete
from fninv._shell.tables.zones import is_zone

_MEASURES = "q|h|hours|minutes|seconds"
"""Names that as often belong to something measured."""
_FINER = r"(\w+ )?(period|half|semester|quarter|month|[a-z]*week|day|hour|minute)( of .*| number| \w{2,3})?"
_FINER += "".join(f"|{PARTS[role].names}" for role in ("month", "week", "doy", "day"))

Roles = dict[str, int]
"""The column of each part of a time. An x of one column is a `date`, even if it holds numbers."""


def choose_series(table: Columns, x: Names | None, y: Name | None) -> tuple[Roles, int]:
    """The columns that make up x, none if x is the row's position, and the column of y."""
    ys = table.named("y") if y is None else [table.find(y)]
    roles = _evident(table, ys) if x is None else _asked(table, x)
    if x is not None and y is not None:
        return _with_zone(table, roles), ys[0]
    others = [column for column in table.numbers if column not in [*roles.values(), *ys]]
    if not ys:
        if not roles and len(others) == 2:
            roles = {"date": others.pop(0)}
        if roles and len(others) > 1:
            others = [column for column in others if column not in table.matching("year|month|day")]
        if len(others) != 1:
            raise table.unclear("which column is y", "--y" if roles else "--x and --y")
        ys = [others.pop()]
    if not roles and len(table.filled) > 1:
        if len(others) != 1:
            raise table.unclear("which column is x", "--x")
        roles = {"date": others[0]}
    elif not roles and table.layout.row_names and table.kinds[0] in (NUMBER, TEXT):
        roles = {"date": 0}
    roles = _with_zone(table, roles)
    if x is None and roles:
        _check_finer_parts(table, roles, ys[0])
    table.announced([*roles.values(), *ys], "--x and --y")
    return roles, ys[0]


def _texts(table: Columns, column: int) -> list[str]:
    return [text[:100] for text in table.layout.spread(column) if text not in table.missing]


def _shows(table: Columns, column: int, role: str) -> bool:
    """Whether the cells of a column look like this part of a time."""
    cell = re.compile(rf"({PARTS[role].cells})(\.0)?", re.I)
    return column < table.layout.width and all(map(cell.fullmatch, _texts(table, column) or [""]))


def _repeats(table: Columns, roles: Roles) -> bool:
    """Whether these parts leave some of the first rows at one time."""
    rows = list(zip(*(table.layout.cells(c, slice(100)).texts() for c in roles.values()), strict=True))
    return len(set(rows)) < len(rows)


def _check_finer_parts(table: Columns, roles: Roles, y: int) -> None:
    """Times that repeat are not evident while a column that we cannot read as a part tells them apart."""
    for column in table.matching(_FINER):
        unused = column not in [*roles.values(), y] and table.kinds[column] != EMPTY
        if unused and _repeats(table, roles) and not _repeats(table, roles | {"finer": column}):
            names = listed(table.names[c] for c in roles.values())
            raise ValueError(
                f'{table.source}: the times in {names} repeat, and "{excerpt(table.names[column])}" may be a '
                "part of them. Pass --x, with its part if it is one, as in --x 1=year,2=week"
            )


def _evident(table: Columns, ys: Sequence[int]) -> Roles:
    """The column `x`, or a date or a year with every finer part that the table has."""
    if (named := table.named("x")) and named != ys and table.filled != named:
        return {"date": named[0]}
    dates = [column for column, kind in enumerate(table.kinds) if kind == DATE]
    if len(dates) > 1:
        raise table.unclear("which column is x", "--x")
    roles: Roles = {}

    def add(*wanted: str) -> bool:
        found = dict(roles)
        for role in wanted:
            columns = [c for c in table.matching(PARTS[role].names) if c not in [*ys, *found.values()]]
            columns = [c for c in columns if c in table.matching(role) or _shows(table, c, role)]
            columns = [c for c in columns if c not in table.matching(_MEASURES) or _repeats(table, found)]
            if not columns or (role == "time" and not _shows(table, columns[0], role)):
                return False
            found[role] = columns[0]
        if not ys and roles and {*table.numbers} <= {*found.values()}:
            return False  # That column is y.
        roles.update(found)
        return True

    if dates:
        roles["date"] = dates[0]
    elif not add("date"):
        if not add("year"):
            return next(({"date": c} for c in table.named("time|t|timestamp") if c not in ys), {})
        if not any(add(*calendar) for calendar in CALENDARS):
            return {"date": roles["year"]}
    if not roles.keys() & {"date", "day", "doy"} or (dates and ":" in "".join(_texts(table, dates[0]))):
        return roles
    if table.kinds[(after := max(roles.values()) + 1) % table.layout.width] == CLOCK:
        roles["time"] = after % table.layout.width
    elif not add("time") and add("hour") and not table.named("max", "min") and add("minute"):
        add("second")
    return roles


def _with_zone(table: Columns, roles: Roles) -> Roles:
    """AM or PM and the zone belong to a time, even where nobody asks for their columns."""
    if not roles:
        return roles
    last = max(roles.values())
    texts = "" if roles.keys() & {"time", "hour"} else "".join(_texts(table, roles.get("date", last)))
    if texts and (":" not in texts or re.search(r":\d\d ?[-+a-z]", texts, re.I)):
        return roles
    if "half" not in roles and _shows(table, last + 1, "half"):
        roles, last = roles | {"half": last + 1}, last + 1
    named = table.matching(PARTS["zone"].names)
    for column in [*named, last + 1][: "zone" not in roles]:
        zones = set(_texts(table, column)) if column < table.layout.width else set()
        spelled = all(is_zone(zone) and re.search(r"[A-Z]{3}|/|:|^[-+]\d{4}$", zone) for zone in zones)
        if len(zones) > 1 and spelled and (column in named or not table.layout.headers):
            roles = roles | {"zone": column}
    return roles


def _asked(table: Columns, x: Names) -> Roles:
    """A part is declared as in `3=week`, or else told by a column's name, its cells or its place."""
    names, declared = list(table.split(x)), {}
    for place, name in enumerate(names):
        bare, _, role = str(name).rpartition("=")
        if bare and role in PARTS:
            names[place], declared[place] = bare, role
    columns = table.find_all(names)
    if len(columns) == 1:
        return {"date": columns[0]}
    roles: list[str] = []
    for place, column in enumerate(columns):
        roles.append(declared.get(place) or _role(table, column, roles))
    if roles[:3] == ["", "", ""]:  # The order of these three is a question for the dates.
        roles[:3] = "year", "month", "day"
    for place, column in enumerate(columns):
        roles[place] = roles[place] or _by_place(table, column, roles[:place], len(columns) - place)
    if roles[0] == "year" and len(roles) > 1 and roles[1] in ("time", "hour"):
        roles[0] = "date"
    no_month = "day" in roles and not {"month", "week"} & {*roles} and table.named("month")
    if no_month or not is_complete(roles):
        raise ValueError(
            f"{table.source}: cannot tell how {listed(table.names[c] for c in columns)} make up a time. "
            f"Name the part that each holds, as in --x 1=year,2=month. The parts are: {', '.join(PARTS)}"
        )
    return dict(zip(roles, columns, strict=True))


def _role(table: Columns, column: int, taken: Sequence[str]) -> str:
    kind = table.layout.kind(column, table.missing)
    if kind in (DATE, CLOCK):
        return "date" if kind == DATE else "time"
    if kind == TEXT:
        texts = _texts(table, column)
        for role, letter in ("quarter", "q"), ("week", "w"), ("half", ""), ("month", ""):
            spelled = all(folded(text).startswith(letter) and not is_zone(text) for text in texts)
            if spelled and _shows(table, column, role):
                return role
        return "zone"
    called = (role for role, part in PARTS.items() if column in table.matching(part.names))
    return next((role for role in called if role not in taken), "")


def _by_place(table: Columns, column: int, before: Sequence[str], left: int) -> str:
    """What usually comes next. A lone number after a year is a month only if it runs like one."""
    if not before:
        return "year" if all(len(text) > 3 for text in _texts(table, column)) else "day"
    following = {"year": "month", "month": "day", "date": "hour", "day": "hour", "hour": "minute"}
    role = (following | {"doy": "hour", "minute": "second"}).get(before[-1], "")
    if "year" not in before and "date" not in before:
        return "year" if left == 1 or len(before) > 1 else role
    if role == "month" and left == 1:
        largest = max((int(text) for text in _texts(table, column) if text.isdecimal()), default=0)
        return role if (12 if table.layout.headers else 5) <= largest <= 12 else ""
    return role
