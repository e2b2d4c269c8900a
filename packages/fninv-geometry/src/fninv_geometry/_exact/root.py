"""The square root of a rational number, kept as its square."""

import math
import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from fninv.encoding import exact_number

Rational = int | Fraction


def simplest(number: Rational) -> Rational:
    """A whole `Fraction` as an `int`."""
    return number.numerator if number.denominator == 1 else number


def _rational_root(square: Rational) -> Rational | None:
    root = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    return simplest(root) if root * root == square else None


class Root:
    """The exact square root of `square`. It compares exactly, and any query takes it as a threshold.

    Arithmetic is exact where the result is rational or a root, and gives a `float` elsewhere.

    >>> Root(2) < 1.5, Root(25) == 5, float(Root(2)), Root(2) + Root(8), Root(2) + 1
    (True, True, 1.4142135623730951, Root(18), 2.414213562373095)
    """

    __slots__ = ("_signed",)
    _signed: Rational  # the square, with the sign of the root

    def __init__(self, square: Any) -> None:
        self._signed = exact_number(square)
        if self._signed < 0:
            raise ValueError(f"{square} is negative, so it has no square root")

    @property
    def square(self) -> Rational:
        """The square, an `int` or a `Fraction`."""
        return max(self._signed, -self._signed)

    def _simplest(self) -> "Root | Rational":
        root = _rational_root(self.square)
        return self if root is None else -root if self._signed < 0 else root

    def _compare(self, other: object, holds: Callable[[Any, Any], bool]) -> Any:
        if isinstance(other, Root):
            return holds(self._signed, other._signed)
        if isinstance(other, float | np.floating | Decimal):
            if other != other or other in (math.inf, -math.inf):
                return holds(0, float(other))
            other = Fraction(*other.as_integer_ratio())
        if isinstance(other, numbers.Rational):
            return holds(self._signed, signed_square(other))
        return NotImplemented

    def __eq__(self, other: object) -> Any:
        return self._compare(other, operator.eq)

    def __lt__(self, other: object) -> Any:
        return self._compare(other, operator.lt)

    def __le__(self, other: object) -> Any:
        return self._compare(other, operator.le)

    def __gt__(self, other: object) -> Any:
        return self._compare(other, operator.gt)

    def __ge__(self, other: object) -> Any:
        return self._compare(other, operator.ge)

    def __hash__(self) -> int:
        plain = self._simplest()
        return hash((self._signed, 2) if plain is self else plain)

    def __bool__(self) -> bool:
        return bool(self._signed)

    def __float__(self) -> float:
        """The nearest float: a root of over 60 bits, made odd if inexact, rounds as the true one does."""
        top, bottom = self.square.numerator, self.square.denominator
        shift = max(0, 64 - (top.bit_length() - bottom.bit_length()) // 2)
        root = math.isqrt((top << 2 * shift) // bottom)
        root |= root * root * bottom != top << 2 * shift
        return (-root if self._signed < 0 else root) / (1 << shift)

    def __neg__(self) -> "Root":
        return signed_root(-self._signed)

    def __abs__(self) -> "Root":
        return signed_root(self.square)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Root | numbers.Rational):
            return float(self) + other
        theirs = signed_square(other)
        if not theirs or not self._signed:
            return signed_root(self._signed + theirs)._simplest()
        ratio = signed_root(Fraction(theirs) / self._signed)._simplest()
        return float(self) + float(other) if isinstance(ratio, Root) else self * (1 + ratio)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Root | numbers.Rational):
            return float(self) * other
        return signed_root(self._signed * signed_square(other))._simplest()

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, Root | numbers.Rational):
            return float(self) / other
        return signed_root(Fraction(self._signed) / signed_square(other))._simplest()

    def __rtruediv__(self, other: Any) -> Any:
        return signed_root(1 / Fraction(self._signed)) * other

    def __pow__(self, power: Any) -> Any:
        if not isinstance(power, int):
            return float(self) ** power
        whole = simplest(Fraction(self.square) ** (power // 2))
        return self * whole if power % 2 else whole

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __str__(self) -> str:
        plain = self._simplest()
        return f"{'-' * (self._signed < 0)}sqrt({self.square})" if plain is self else str(plain)

    def __repr__(self) -> str:
        return f"{'-' * (self._signed < 0)}Root({self.square!r})"


def signed_square(number: Any) -> Rational:
    """`number * abs(number)`, which is rational and rises with `number`."""
    if isinstance(number, Root):
        return number._signed
    exact = exact_number(number)
    return exact * max(exact, -exact)


def signed_root(signed: Rational) -> Root:
    """The inverse of `signed_square`."""
    root = Root.__new__(Root)
    root._signed = simplest(signed)
    return root
