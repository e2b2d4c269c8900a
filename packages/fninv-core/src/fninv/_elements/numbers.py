"""One number, read exactly. See docs/numbers.md."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeVar

import numpy as np

T = TypeVar("T")
Rational = int | Fraction
Float = float | np.floating[Any]

Reading = Literal["binary", "float64", "float32", "float16"]
"""How the floats of a set count: at their binary value, or as decimals that were rounded to this type."""


class Written(Fraction):
    """A number from a command line. Beside floats, it stands for the nearest one."""

    def __repr__(self) -> str:
        return repr(Fraction(self))


def simplest(number: T) -> T | int:
    """A whole `Fraction` as an `int`; anything else as it is."""
    return number.numerator if isinstance(number, Fraction) and number.denominator == 1 else number


def quotient(top: int, bottom: int) -> float:
    """The nearest float to `top / bottom`, for a positive `bottom`; infinite if there is none."""
    try:
        return top / bottom
    except OverflowError:
        return math.inf if top > 0 else -math.inf


def unwrapped(entry: Any) -> Any:
    """The number inside an Arrow scalar or an array of no dimensions, or `np.ma.masked`."""
    kind = type(entry)
    if hasattr(kind, "as_py"):
        return entry.as_py()
    if isinstance(entry, np.generic) or not hasattr(kind, "__array__") or getattr(entry, "ndim", 1) != 0:
        return entry
    entry = entry.compute() if hasattr(kind, "compute") else entry
    if np.any(getattr(entry, "mask", False)):
        return np.ma.masked
    return entry if getattr(entry, "unit", None) else np.asarray(entry)[()]


def short_decimal(number: Float) -> Decimal | None:
    """The decimal that a finite float was rounded from, if it has so few digits that it is certain."""
    if isinstance(number, float):
        decimal = Decimal(text := f"{number:.15g}")
        if abs(number) > 1e-307:  # Below that, many such decimals round to one float.
            return decimal if float(text) == number else None
    text = np.format_float_scientific(number, trim="-")
    digits = len(text.partition("e")[0].lstrip("-").replace(".", ""))
    return Decimal(text) if digits <= np.finfo(type(number)).precision else None


def _float_value(number: Float, reading: Reading) -> Fraction:
    if not np.isfinite(number):
        raise ValueError(f"{number} is not a finite number")
    decimal = None if reading == "binary" else short_decimal(number)
    if reading in ("float32", "float16") and (decimal is None or number % 1):
        # Python, shapely and others widen such floats. They still stand for the same decimals.
        with np.errstate(over="ignore"):
            narrow = np.dtype(reading).type(number)
        if float(narrow) == number:
            decimal = short_decimal(narrow) or decimal
    return Fraction(*(number if decimal is None else decimal).as_integer_ratio())


def read_number(number: object, reading: Reading) -> Rational:
    """`exact_number` beside a set with this reading."""
    if isinstance(number, int | np.integer | np.bool_) and not isinstance(number, np.timedelta64):
        return int(number)
    if isinstance(number, float | np.floating):
        fraction = _float_value(number, reading)
    elif isinstance(number, numbers.Rational | Decimal | str) and not isinstance(number, np.timedelta64):
        try:
            fraction = number if type(number) is Fraction else Fraction(number)
        except (ValueError, ArithmeticError):
            raise ValueError(f"{number!r} is not a finite number") from None
    elif (inner := unwrapped(number)) is np.ma.masked:
        raise ValueError("the value is masked")
    elif inner is not number:
        return read_number(inner, reading)
    else:
        raise TypeError(f"expected a number, not {type(number).__name__} {number!r}")
    return simplest(fraction)


def exact_number(number: object) -> Rational:
    """The exact value of an integer, fraction, `Decimal`, numeric text or float.

    A float that is a short decimal (15 digits; 6 for `float32`) counts as that decimal, any other at
    its binary value.

    >>> exact_number(0.1), exact_number("1e3"), exact_number(2.0**-60)
    (Fraction(1, 10), 1000, Fraction(1, 1152921504606846976))
    """
    if type(number) is int:
        return number
    return simplest(number) if type(number) is Fraction else read_number(number, "float64")
