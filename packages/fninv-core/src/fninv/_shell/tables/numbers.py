"""Cells as exact numbers: integers of any width over one power of ten.

Plain spellings of up to 36 digits are read natively. The rest go through `Decimal`, once for each spelling.
"""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Bytes, Ints, inner, native
from fninv._shell.tables.cells import Cells

MAX_EXPONENT = 1000
"""A larger power of ten would make every number in its column that wide."""

_LIMB = 18
_PLUS, _MINUS, _ZERO, _NINE, _E, _CAPITAL_E = b"+-09eE"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{other}'\u2019 ])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?([eEdD](?P<exponent>[-+]?\d{{1,9}}))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def spelled(text: str, mark: str) -> Decimal | None:
    """The number that a text spells with this decimal mark, if any.

    >>> spelled("1.234,5", ","), spelled("(12)", "."), spelled("1,23", ".")
    (Decimal('1234.5'), Decimal('-12'), None)
    """
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return None  # Normalising would turn ten squared into 102.
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    match = _SPELLINGS[mark].fullmatch(text)
    if match is None or abs(int(match["exponent"] or 0)) > MAX_EXPONENT:
        return None
    if match["gap"]:
        text = text.replace(match["gap"], "")
    return Decimal(text.replace(mark, ".").lower().replace("d", "e"))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first text that is a number with only one of the two."""
    for text in texts:
        if "." in text or "," in text:
            point, comma = (spelled(text, mark) is not None for mark in ".,")
            if point != comma:
                return "." if point else ","
    return None


class Digits(NamedTuple):
    """Cell `i` is `(head[i] * 10**tail_length[i] + tail[i]) * 10**exponent[i]`, if `plain[i]`."""

    head: Ints
    tail: Ints
    tail_length: Ints
    exponent: Ints
    plain: NDArray[np.bool_]


@inner
def _between_thousands(data: Bytes, at: int, end: int, gap: int, digits_before: int) -> bool:
    """Whether a gap stands here, after at most three digits or another group, and before exactly three."""
    if data[at] != gap or (digits_before > 3 and data[at - 4] != gap):
        return False
    after = at + 1
    while after < end and _ZERO <= data[after] <= _NINE:
        after += 1
    return after == at + 4


@native(_nrt=False)
def _read(cells: Cells, mark: int, gap: int, out: Digits) -> None:
    data = cells.data
    for i in range(len(cells.starts)):
        at, end = cells.starts[i], cells.ends[i]
        sign = -1 if data[at] == _MINUS else 1
        at += data[at] == _MINUS or data[at] == _PLUS
        head = tail = length = zeros = exponent = 0
        seen = fractional = False
        while at < end:
            if _ZERO <= data[at] <= _NINE:
                seen = True
                exponent -= fractional
                if data[at] == _ZERO:  # Zeros wait for a later digit, so that trailing ones cost no width.
                    zeros += length > 0
                else:
                    for left in range(zeros, -1, -1):
                        digit = 0 if left else int(data[at]) - _ZERO
                        if length < _LIMB:
                            head = head * 10 + digit
                        else:
                            tail = tail * 10 + digit
                        length += 1
                    zeros = 0
            elif data[at] == mark and not fractional:
                fractional = True
            elif fractional or length == 0 or not _between_thousands(data, at, end, gap, length + zeros):
                break
            at += 1
        if at + 1 < end and (data[at] == _E or data[at] == _CAPITAL_E):
            negative = data[at + 1] == _MINUS
            at += 2 if negative or data[at + 1] == _PLUS else 1
            seen &= at < end
            power = 0
            while at < end and _ZERO <= data[at] <= _NINE and power <= MAX_EXPONENT:
                power = power * 10 + int(data[at]) - _ZERO
                at += 1
            seen &= power <= MAX_EXPONENT
            exponent += -power if negative else power
        if seen and at == end and length <= 2 * _LIMB:
            out.plain[i] = True
            out.head[i] = sign * head
            out.exponent[i] = exponent + zeros if length else 0
            if length > _LIMB:
                out.tail[i], out.tail_length[i] = sign * tail, length - _LIMB


def read_digits(cells: Cells, mark: str, thousands: bool = True) -> Digits:
    """The cells that are plainly spelled. The others are left at zero."""
    size = len(cells.starts)
    head, tail, tail_length, exponent = np.zeros((4, size), np.int64)
    digits = Digits(head, tail, tail_length, exponent, np.zeros(size, np.bool_))
    _read(cells, ord(mark), ord(".,".replace(mark, "")) if thousands else -1, digits)
    return digits


def shifted(integers: NDArray[Any], places: Ints | int) -> NDArray[Any]:
    """`integers * 10**places`, as `int64` if every product fits and as Python integers otherwise."""
    most = int(np.max(places, initial=0))
    if most == 0:
        return integers
    if integers.dtype != object:
        capped = np.minimum(places, _LIMB + 1)
        powers = np.array([*(10**place for place in range(_LIMB + 1)), 0])
        limits = np.array([*((2**63 - 1) // 10**place for place in range(_LIMB + 2))])[capped]
        if np.all((-limits <= integers) & (integers <= limits)):
            return np.asarray(integers * powers[capped])
    wide = np.empty(most + 1, object)
    for place in np.flatnonzero(np.bincount(np.ravel(places))).tolist():
        wide[place] = 10**place
    return np.asarray(integers.astype(object) * wide[places])


def narrowed(integers: NDArray[Any]) -> NDArray[Any]:
    """As `int64` where all fit."""
    try:
        return integers.astype(np.int64, copy=False)
    except OverflowError:
        return integers


def assemble(digits: Digits, others: dict[int, Decimal]) -> tuple[NDArray[Any], int]:
    """The integers and the scale of a column, given the values of the cells that were not plain."""
    integers, exponents = digits.head, digits.exponent
    if digits.tail_length.any():
        integers = shifted(integers.astype(object), digits.tail_length) + digits.tail.astype(object)
    if others:
        integers = integers.astype(object)
        for row, number in others.items():
            sign, figures, exponent = number.as_tuple()
            integers[row], exponents[row] = int(Decimal((sign, figures, 0))), exponent
    scale = -int(exponents.min(initial=0))
    return shifted(narrowed(integers), exponents + scale), scale


def least_scale(integers: NDArray[Any], scale: int) -> tuple[NDArray[Any], int]:
    """The same numbers with no more decimal places than they need."""
    while scale and not (integers[:64] % 10).any() and not (integers % 10).any():
        integers, scale = integers // 10, scale - 1
    return narrowed(integers), scale
