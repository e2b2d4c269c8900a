"""Reading what callers pass as exact numbers."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

Rational = int | Fraction


def simplest(number: Any) -> Any:
    """A whole `Fraction` as an `int`; anything else as it is."""
    return number.numerator if isinstance(number, Fraction) and number.denominator == 1 else number


def exact_number(number: object) -> Rational:
    """The exact value of an integer, fraction, `Decimal`, numeric text or float.

    A float that is a short decimal (15 digits; 6 for `float32`) counts as that decimal, any other at
    its binary value.

    >>> exact_number(0.1), exact_number("1e3"), exact_number(2.0**-60)
    (Fraction(1, 10), 1000, Fraction(1, 1152921504606846976))
    """
    if isinstance(number, int | np.integer | np.bool_):
        return int(number)
    if isinstance(number, float | np.floating):
        if not math.isfinite(number):
            raise ValueError(f"{number} is not a finite number")
        decimal = Decimal(str(number)).normalize()
        short = len(decimal.as_tuple().digits) <= np.finfo(type(number)).precision
        fraction = Fraction(decimal) if short else Fraction(*number.as_integer_ratio())
    elif isinstance(number, numbers.Rational | Decimal | str):
        try:
            fraction = Fraction(number)
        except (ValueError, ArithmeticError):
            raise ValueError(f"{number!r} is not a finite number") from None
    else:
        raise TypeError(f"expected a number, not {type(number).__name__} {number!r}")
    return fraction.numerator if fraction.denominator == 1 else fraction
