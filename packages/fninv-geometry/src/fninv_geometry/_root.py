"""The square root of a rational number, kept as its square."""

import math
import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from fninv.encoding import Rational, exact_number
from fninv_geometry._scalar import Ratio, Scalar


def _rational_root(square: Rational) -> Rational | None:
    root = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    return exact_number(root) if root * root == square else None


@numbers.Real.register
class Root(Scalar):
    """The exact square root of `square`. It compares exactly, and any query takes it as a threshold.

    Arithmetic is exact where the result is rational or a root, and gives a `float` elsewhere.

    >>> Root(2) < 1.5, Root(25) == 5, float(Root(2)), Root(2) + Root(8), Root(2) + 1
    (True, True, 1.4142135623730951, Root(18), 2.414213562373095)
    """

    __slots__ = ("_signed",)
    _signed: Rational  # the square, with the sign of the root

    def __init__(self, square: object) -> None:
        self._signed = exact_number(square)
        if self._signed < 0:
            raise ValueError(f"{square} is negative, so it has no square root")

    @property
    def square(self) -> Rational:
        """The square, an `int` or a `Fraction`."""
        return max(self._signed, -self._signed)

    def _simplest(self) -> "Root | Rational":
        root = _rational_root(self.square)
        if root is None:
            return self
        root = -root if self._signed < 0 else root
        return root if isinstance(root, int) else Ratio(root)

    def _compare(self, other: object, holds: Callable[[Rational, Rational | float], bool]) -> bool:
        if isinstance(other, Root):
            return holds(self._signed, other._signed)
        if isinstance(other, float | np.floating | Decimal):
            if other != other or other in (math.inf, -math.inf):
                return holds(0, float(other))
            other = Fraction(*other.as_integer_ratio())
        if isinstance(other, numbers.Rational):
            return holds(self._signed, signed_square(other))
        return NotImplemented  # type: ignore[no-any-return]

    def __eq__(self, other: object) -> bool:
        return self._compare(other, operator.eq)

    def __lt__(self, other: object) -> bool:
        return self._compare(other, operator.lt)

    def __le__(self, other: object) -> bool:
        return self._compare(other, operator.le)

    def __gt__(self, other: object) -> bool:
        return self._compare(other, operator.gt)

    def __ge__(self, other: object) -> bool:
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

    def __pos__(self) -> "Root":
        return self

    def _in_floats(self, operation: Callable[[float, "Number"], "Number"], other: "Number") -> "Number":
        return NotImplemented if isinstance(other, np.ndarray) else operation(float(self), other)

    def __add__(self, other: "Number") -> "Number":
        if not isinstance(other, _EXACT):
            return self._in_floats(operator.add, other)
        theirs = signed_square(other)
        if not theirs or not self._signed:
            return signed_root(self._signed + theirs)._simplest()
        ratio = signed_root(Fraction(theirs) / self._signed)._simplest()
        return float(self) + float(other) if isinstance(ratio, Root) else self * (1 + ratio)

    __radd__ = __add__

    def __sub__(self, other: "Number") -> "Number":
        return self + -(int(other) if isinstance(other, np.integer) else other)

    def __rsub__(self, other: "Number") -> "Number":
        return -self + other

    def __mul__(self, other: "Number") -> "Number":
        if not isinstance(other, _EXACT):
            return self._in_floats(operator.mul, other)
        return signed_root(self._signed * signed_square(other))._simplest()

    __rmul__ = __mul__

    def __truediv__(self, other: "Number") -> "Number":
        if not isinstance(other, _EXACT):
            return self._in_floats(operator.truediv, other)
        return signed_root(Fraction(self._signed) / signed_square(other))._simplest()

    def __rtruediv__(self, other: "Number") -> "Number":
        return (
            signed_root(1 / Fraction(self._signed)) * other
            if isinstance(other, _EXACT)
            else other / float(self)
        )

    def __pow__(self, power: "Number") -> "Number":
        if not isinstance(power, int | np.integer):
            return float(self) ** (float(power) if isinstance(power, Root) else power)
        half = int(power) // 2
        return (self if power % 2 else signed_root(1)) * Fraction(self.square) ** half

    def __rpow__(self, base: "Number") -> "Number":
        return base ** float(self)

    def __trunc__(self) -> int:
        whole = math.isqrt(math.floor(self.square))
        return -whole if self._signed < 0 else whole

    __int__ = __trunc__

    def __floor__(self) -> int:
        return int(self) - bool(int(self) > self)

    def __ceil__(self) -> int:
        return int(self) + bool(int(self) < self)

    def __round__(self, digits: int | None = None) -> float:
        shift = Fraction(10) ** (digits or 0)
        scaled = self * shift
        whole = (math.floor(2 * scaled) + 1) // 2 if isinstance(scaled, Root) else round(scaled)
        return whole if digits is None else float(whole / shift)

    def __floordiv__(self, other: "Number") -> "Number":
        return math.floor(self / other) if isinstance(other, _EXACT) else float(self) // other

    def __rfloordiv__(self, other: "Number") -> "Number":
        return math.floor(self.__rtruediv__(other)) if isinstance(other, _EXACT) else other // float(self)

    def __mod__(self, other: "Number") -> "Number":
        return self - other * (self // other)

    def __rmod__(self, other: "Number") -> "Number":
        return other - self * (other // self)

    def __divmod__(self, other: "Number") -> tuple["Number", "Number"]:
        return self // other, self % other

    def __rdivmod__(self, other: "Number") -> tuple["Number", "Number"]:
        return other // self, other % self

    def __str__(self) -> str:
        plain = self._simplest()
        return f"{'-' * (self._signed < 0)}sqrt({self.square})" if plain is self else str(plain)

    def __repr__(self) -> str:
        return f"{'-' * (self._signed < 0)}Root({self.square!r})"


Number = Root | Rational | float
_EXACT = Root | numbers.Rational | Decimal


def signed_square(number: object) -> Rational:
    """`number * abs(number)`, which is rational and rises with `number`."""
    if isinstance(number, Root):
        return number._signed
    exact = exact_number(number)
    return exact * max(exact, -exact)


def signed_root(signed: Rational) -> Root:
    """The inverse of `signed_square`."""
    root = object.__new__(Root)
    root._signed = signed.numerator if signed.denominator == 1 else signed
    return root
