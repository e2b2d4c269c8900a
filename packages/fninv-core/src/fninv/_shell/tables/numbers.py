"""Cells as exact numbers: integers of any width over one power of ten.

A column has one decimal mark and one unit. Both are settled here, from all of its cells.
"""

import functools
import re
import shlex
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Ints
from fninv._native.resources import require_memory
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.limits import MAX_DIGITS, MAX_EXPONENT, excerpt
from fninv._shell.tables.shapes import LIMB, LONGEST, Group, groups, plain, shape_of

Integers = NDArray[np.int64 | np.object_]
"""`int64` where all fit, and Python's own otherwise."""

MARKS = ".,"
_UNIT = (
    "[%\u2030]|[A-Z]{0,2}[$\u00a3\u00a5\u20a0-\u20bf]"
    "|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|kr|z\u0142|K\u010d"
)
_WITH_UNIT = re.compile(rf"^([-+(]?) *({_UNIT}) *| *({_UNIT})(?=[-)]?$)")
_POINT_CURRENCIES = ("$", "US$", "\u00a3", "\u00a5", "\u20b9")
_SPELLINGS = {
    mark: re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?0)"
        rf"(?P<whole>0*|0{{1,3}}(?P<gap>[{other}' ])000((?P=gap)000)*|00?([{other}]00)+[{other}]000)"
        rf"([{mark}](?P<fraction>0*))?([eEdD](?P<power>[-+]?0{{1,9}}))?"
    )
    for mark, other in (".,", ",.")
}


class Fault(Exception):
    """What is wrong with a cell. The table adds where it stands, and its text."""

    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = int(row), cause


def skip_it(text: str) -> str:
    return f"To skip such rows, pass --missing {shlex.quote(text)}" if text == excerpt(text) else "Mend it"


class Spelling(NamedTuple):
    """What a shape means with one decimal mark."""

    negative: bool
    figures: int
    """How many of its digits stand before the exponent."""
    decimals: int
    small: bool
    """The exponent is negative."""
    grouped: bool
    """It has gaps between thousands, so it cannot start with a zero."""
    unit: str


@functools.lru_cache(4096)
def spelling(shape: str, mark: str) -> Spelling | None:
    if len(shape) > LONGEST or not 0 < shape.count("0") <= MAX_DIGITS:
        return None
    shape, unit = re.sub(" +", " ", shape), ""
    if found := _WITH_UNIT.search(shape):
        shape, unit = shape[: found.start()] + (found[1] or "") + shape[found.end() :], found[2] or found[3]
    if shape.startswith("(") and shape.endswith(")"):
        shape = "-" + shape[1:-1]
    elif shape.endswith("-"):
        shape = "-" + shape[:-1]
    if not (parts := _SPELLINGS[mark].fullmatch(shape)):
        return None
    whole, decimals = parts["whole"].count("0"), len(parts["fraction"] or "")
    small, grouped = "-" in (parts["power"] or ""), whole < len(parts["whole"])
    if grouped and parts["power"]:  # The comma of 1,234E+05 can only be a decimal mark.
        return None
    return Spelling(parts["sign"] == "-", whole + decimals, decimals, small, grouped, unit)


def is_number(shape: str) -> bool:
    return any(spelling(shape, mark) for mark in MARKS)


def marks_of(text: str) -> str:
    """The decimal marks with which a text is a number.

    >>> marks_of("1.234,5"), marks_of("1,234"), marks_of("0,234"), marks_of("1,2,3")
    (',', '.,', ',', '')
    """
    spellings = {mark: spelling(shape_of(text), mark) for mark in MARKS}
    zero = re.match(r"\D*0", plain(text))
    return "".join(mark for mark, found in spellings.items() if found and not (found.grouped and zero))


def value_of(text: str) -> Fraction | None:
    """The number that one text spells, with a decimal point if it can."""
    cells = Cells.of([text])
    try:
        integers, scale = read_numbers(cells, list(groups(cells)), marks_of(text)[:1] or ".")
    except Fault:
        return None
    return Fraction(int(integers[0]), 10**scale) if text.strip() else None


def typed(number: str, decimal: str | None) -> str:
    """The text of a number that a file holds as a number, in a spelling that has only one meaning."""
    return (number + "0" * (number[-4:-3] == "." and number[-3:].isdigit())).replace(".", decimal or ".")


class Hints(NamedTuple):
    """What the rest of a table says about a column whose own cells fit both decimal marks."""

    separator: str = ""
    neighbours: Callable[[], Iterable[str]] = tuple
    """Some numbers from every column."""


def read_numbers(
    cells: Cells, present: Sequence[Group], decimal: str | None, hints: Hints | None = None
) -> tuple[Integers, int]:
    """The integers and the scale of a column. Cells that are not `present` are left at zero."""
    size, marks = len(cells.starts), decimal or MARKS
    first_fault = {mark: min((_first_fault(g, mark, size) for g in present), default=size) for mark in marks}
    mark = max(marks, key=first_fault.__getitem__)
    if (row := first_fault[mark]) < size:
        raise Fault(row, _why_not(cells, present, row, mark))
    if not decimal and min(first_fault.values()) == size:
        mark = _settled(present, hints or Hints())
    spelled = [(group, found) for group in present if (found := spelling(group.shape, mark))]
    _check_units(spelled)
    return _assembled(spelled, size)


def _first_fault(group: Group, mark: str, otherwise: int) -> int:
    if (found := spelling(group.shape, mark)) is None:
        return int(group.rows[0])
    return int(group.rows[group.digits[:, 0] == 0].min(initial=otherwise)) if found.grouped else otherwise


def _why_not(cells: Cells, present: Sequence[Group], row: int, mark: str) -> str:
    if marks_of(text := cells.text(row)):
        return f'is not a number with the decimal mark "{mark}". Mend it, or pass --decimal'
    if shape_of(text[:LONGEST]).count("0") > MAX_DIGITS:
        return f"has over {MAX_DIGITS:,} digits, which is the limit"
    if re.fullmatch(r"[-+]?[\d.,]+[eE][-+]?\d+", text):
        return f"has an exponent beyond {MAX_EXPONENT}, which is the limit"
    if text.startswith(("<", ">", "\u2264", "\u2265")):
        return f"is not a number but a bound, such as a detection limit. {skip_it(text)}"
    if 1 < len(cells.starts) == sum(len(group.rows) for group in present if not is_number(group.shape)):
        return "is not a number, and nor is any other cell of its column"
    return f"is not a number. {skip_it(text)}"


def _settled(column: Sequence[Group], hints: Hints) -> str:
    """The mark of a column in which any mark has just three digits after it."""
    unsure = [group for group in column if spelling(group.shape, ".") != spelling(group.shape, ",")]
    if not unsure:
        return "."
    shown = {marks for text in hints.neighbours() if len(marks := marks_of(text)) == 1}
    shapes = " ".join(group.shape for group in unsure)
    if len(shown) == 1 and not ("." in shapes and "," in shapes):
        return shown.pop()
    if "," in shapes:
        prices = all(group.shape.lstrip("-(").startswith(_POINT_CURRENCIES) for group in unsure)
        certain = prices and hints.separator not in (";", "\t", "|")
    else:  # A point is in doubt only where decimal commas are at home, or beside hundreds that have none.
        hundreds = any(group.shape.lstrip("-") == "000" for group in column)
        certain = hints.separator == "," or not (hints.separator == ";" or hundreds)
    if certain:
        return "."
    raise Fault(
        min(group.rows[0] for group in unsure),
        "may have its mark before decimals or between thousands. "
        "Name the decimal mark: --decimal , or --decimal .",
    )


def _check_units(spelled: Sequence[tuple[Group, Spelling]]) -> None:
    """A bare number may stand among prices, but among percentages it could be a fraction."""
    first_rows: dict[str, int] = {}
    for group, found in sorted(spelled, key=lambda pair: int(pair[0].rows[0])):
        if found.unit or group.digits.any():
            first_rows.setdefault(found.unit, int(group.rows[0]))
    if not first_rows.keys() & {"%", "\u2030"}:
        first_rows.pop("", None)
    if len(first_rows) > 1:
        first, second = list(first_rows)[:2]
        raise Fault(
            first_rows[second],
            f"is in another unit than the {first or 'plain'} values above it. Give them one unit",
        )


def _assembled(spelled: Sequence[tuple[Group, Spelling]], size: int) -> tuple[Integers, int]:
    pieces = [_piece(group, found) for group, found in spelled]
    scale = max([0, *(-int(np.min(exponents)) for _, exponents in pieces)])
    require_memory(size * scale // 2, f"A column with {scale:,} decimal places", "Round its longest numbers")
    parts = [shifted(integers, exponents + scale) for integers, exponents in pieces]
    column = np.zeros(size, np.result_type(np.int64, *{part.dtype for part in parts}))
    for (group, _), part in zip(spelled, parts, strict=True):
        column[group.rows] = part
    return column, scale


def _piece(group: Group, found: Spelling) -> tuple[Integers, Ints | int]:
    """A group as `integers * 10**exponents`. Zeros that all of its cells have at an end cost no width."""
    start, stop = 0, found.figures
    if stop > LIMB:
        used = np.flatnonzero(group.digits[:, :stop].any(axis=0))
        start, stop = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 1)
    integers: Integers = group.number(start, min(start + LIMB, stop))
    for at in range(start + LIMB, stop, LIMB):
        end = min(at + LIMB, stop)
        integers = integers.astype(object) * 10 ** (end - at) + group.number(at, end)
    exponents: Ints | int = found.figures - stop - found.decimals
    if group.digits.shape[1] > found.figures:
        powers = group.number(found.figures, group.digits.shape[1])
        for row in group.rows[powers > MAX_EXPONENT][:1]:
            raise Fault(row, f"has an exponent beyond {MAX_EXPONENT}, which is the limit")
        exponents = np.where(integers == 0, 0, exponents + (-powers if found.small else powers))
    return -integers if found.negative else integers, exponents


def shifted(integers: Integers, places: Ints | int) -> Integers:
    """`integers * 10**places`, as `int64` if every product fits."""
    most = int(np.max(places, initial=0))
    if most == 0:
        return integers
    if integers.dtype != object and most <= LIMB:
        narrow, limits = integers.view(np.int64), (2**63 - 1) // 10**places
        if np.all((-limits <= narrow) & (narrow <= limits)):
            return np.asarray(narrow * 10**places)
    powers = np.empty(most + 1, object)
    for place in np.flatnonzero(np.bincount(np.ravel(places))).tolist():
        powers[place] = 10**place
    return np.asarray(integers.astype(object) * powers[places])


def least_scale(integers: Integers, scale: int) -> tuple[Integers, int]:
    """The same numbers with no more decimal places than they need, as `int64` where all fit."""
    for places in (4096, 256, 16, 1) if integers.dtype == object else (1,):
        while scale >= places and not any((tried % 10**places).any() for tried in (integers[:64], integers)):
            integers, scale = integers // 10**places, scale - places
    try:
        return integers.astype(np.int64, copy=False), scale
    except OverflowError:
        return integers, scale
