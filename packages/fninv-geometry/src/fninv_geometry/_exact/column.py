"""One coordinate of many points, held exactly: an integer for each row, times one unit.

The integers are `int64` where they fit 62 bits and Python's own elsewhere. Binary floats that span more
stay `float64`, with a power of two for their unit, so that no Python loop ever visits them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import native
from fninv_geometry._exact.digits import digits_of, put, width_for
from fninv_geometry._exact.root import Rational, simplest
from fninv_geometry._native import Floats, Ints, Mask, Shorts, as_int64, entry

NARROW = 1 << 62


@native(inline="always")
def _parts(word: int) -> tuple[int, int]:
    """The float with the bits `word`, as `mantissa * 2**exponent`."""
    biased = (word >> 52) & 0x7FF
    mantissa = (word & ((1 << 52) - 1)) | (min(biased, 1) << 52)
    return -mantissa if word < 0 else mantissa, max(biased, 1) - 1075


@entry
def _lowest_bit(words: Ints) -> int:
    lowest = 1024
    for word in words:
        mantissa, exponent = _parts(word)
        if mantissa:
            lowest = min(
                lowest, exponent + (as_int64(np.float64(mantissa & -mantissa).view(np.int64)) >> 52) - 1023
            )
    return lowest


@entry
def _spell(words: Ints, floating: bool, lowest: int, digits: Shorts) -> None:
    for i in range(len(words)):
        mantissa, exponent = _parts(words[i]) if floating else (words[i], 0)
        shift = exponent - lowest
        put(digits, i, mantissa >> min(max(-shift, 0), 63), max(shift, 0))


def _log2(power: Fraction) -> int:
    return power.numerator.bit_length() - power.denominator.bit_length()


@dataclass(frozen=True, eq=False)
class Column:
    """Row `i` is `raw[i] * unit`, or `raw[i]` itself where that is a float. `raw` sorts as the rows do."""

    raw: NDArray[Any]
    unit: Fraction = Fraction(1)
    binary: bool = False
    """It was read from floats at their binary value, so a float that is compared with it counts so too."""

    @classmethod
    def of_integers(cls, integers: NDArray[Any], unit: Rational = 1, binary: bool = False) -> "Column":
        narrow = not len(integers) or -NARROW < int(integers.min()) <= int(integers.max()) < NARROW
        return cls(integers.astype(np.int64 if narrow else object), Fraction(unit), binary)

    @classmethod
    def of_rationals(cls, rationals: Sequence[Rational], binary: bool = False) -> "Column":
        common = math.lcm(*{number.denominator for number in rationals})
        integers = [number.numerator * (common // number.denominator) for number in rationals]
        return cls.of_integers(np.array(integers, object), Fraction(1, common), binary)

    @classmethod
    def of_binary(cls, floats: Floats) -> "Column":
        lowest = _lowest_bit(floats.view(np.int64))
        column = cls(floats, Fraction(2) ** lowest, True)
        if column.bound < NARROW:
            return replace(column, raw=np.ldexp(floats, -lowest).astype(np.int64))
        return column

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, rows: Any) -> "Column":
        return replace(self, raw=self.raw[rows])

    @property
    def floating(self) -> bool:
        return self.raw.dtype.kind == "f"

    @cached_property
    def extremes(self) -> tuple[int, int]:
        """The least and the greatest integer."""
        least, greatest = self.integers([self.raw.argmin(), self.raw.argmax()]) if len(self) else (0, 0)
        return least, greatest

    @property
    def bound(self) -> int:
        return max(-self.extremes[0], self.extremes[1])

    @property
    def spread(self) -> int:
        return self.extremes[1] - self.extremes[0]

    def integers(self, rows: Any = slice(None)) -> NDArray[Any]:
        """The integers of some rows, as Python's own."""
        if not self.floating:
            return np.asarray(self.raw[rows], object)
        fractions, exponents = np.frexp(self.raw[rows])
        shifts = exponents - 53 - _log2(self.unit)
        mantissas = np.ldexp(fractions, 53).astype(np.int64) >> np.clip(-shifts, 0, 63)
        shifted: NDArray[Any] = mantissas.astype(object) << np.maximum(shifts, 0).astype(object)
        return shifted

    def integer(self, row: int) -> int:
        raw = self.raw.item(row)
        if not isinstance(raw, float):
            return int(raw)
        top, bottom = raw.as_integer_ratio()
        return top * self.unit.denominator // (bottom * self.unit.numerator)

    def value(self, row: int) -> Rational:
        raw = self.raw[row]
        return simplest(Fraction(raw) if self.floating else int(raw) * self.unit)

    def floats(self) -> Floats:
        """The rows to within a few last bits; infinite beyond the range of floats."""
        if self.floating:
            return self.raw
        if self.raw.dtype != object and max(self.unit.numerator, self.unit.denominator) < 2**900:
            return np.asarray(self.raw * float(self.unit.numerator) / float(self.unit.denominator))
        top, bottom = self.unit.as_integer_ratio()
        return np.array([quotient(integer * top, bottom) for integer in self.raw.tolist()], np.float64)

    def estimates(self, scale: int) -> tuple[Floats, Floats]:
        """The nearest float to each `integer / 2**scale`, and the nearest to what that leaves."""
        if self.floating:
            with np.errstate(over="ignore", under="ignore"):
                return np.ldexp(self.raw, -_log2(self.unit) - scale), np.zeros(len(self))
        if self.raw.dtype != object:
            high = self.raw.astype(np.float64)
            return np.ldexp(high, -scale), np.ldexp(self.raw - high.astype(np.int64), -scale)
        cuts = [max(integer.bit_length() - 53, 0) for integer in self.raw]
        heads = np.array([(i + (1 << c >> 1)) >> c << c for i, c in zip(self.raw, cuts, strict=True)], object)
        high, low = (np.array([quotient(i, 1 << scale) for i in part]) for part in (heads, self.raw - heads))
        return high, low

    def typical_bits(self) -> int:
        """The median width of a few integers that are not zero."""
        widths = sorted(integer.bit_length() for integer in self.integers(self._probe) if integer)
        return widths[len(widths) // 2] if widths else 0

    @property
    def _probe(self) -> slice:
        return slice(None, None, len(self) // 31 + 1)

    def digits(self) -> Shorts:
        """The integers in shape `(width, rows)`."""
        if self.raw.dtype == object:
            spelled: Shorts = digits_of(self.raw, width_for(self.bound))
            return spelled
        digits = np.zeros((width_for(self.bound), len(self)), np.int32)
        words = np.ascontiguousarray(self.raw).view(np.int64)
        _spell(words, self.floating, _log2(self.unit) if self.floating else 0, digits)
        return digits

    @cached_property
    def repeats(self) -> Ints:
        """How many rows hold each value that more than one does."""
        ascending = np.sort(self.raw)
        again = np.concatenate([[False], ascending[1:] == ascending[:-1], [False]])
        edges = np.flatnonzero(again[1:] != again[:-1])
        return edges[1::2] - edges[::2] + 1

    def ranks(self) -> Ints:
        """For each row, how many distinct values are below it."""
        return np.unique(self.raw, return_inverse=True)[1].astype(np.int64)

    def at_least(self, number: Rational) -> Mask:
        if not self.floating:
            return np.asarray(self.raw >= math.ceil(number / self.unit), bool)
        near = quotient(number.numerator, number.denominator)
        return np.asarray(self.raw >= near if near >= number else self.raw > near, bool)

    def at_most(self, number: Rational) -> Mask:
        return ~self.at_least((number // self.unit + 1) * self.unit)

    def centred(self) -> "Column":
        """The same differences between rows, in small integers. Floats stay floats."""
        if self.floating or (self.binary and self.spread > 2**53):
            return self
        probe = np.sort(self.raw[self._probe])
        return replace(self, raw=self.raw - probe[len(probe) // 2]).reduced()

    def reduced(self) -> "Column":
        """The same rows, in the largest unit."""
        if self.floating:
            return self
        factor = math.gcd(*self.integers(self._probe))
        if factor != 1:
            factor = abs(int(np.gcd.reduce(self.raw))) or 1
        return Column.of_integers(self.raw // factor, self.unit * factor, self.binary)

    def in_unit(self, unit: Fraction) -> "Column":
        """The same rows, in a unit that divides them all."""
        factor = int(self.unit / unit)
        if factor == 1 or not self.bound:
            return replace(self, raw=self.raw if self.bound else np.zeros(len(self), np.int64), unit=unit)
        if self.floating and factor.bit_count() == 1:
            return replace(self, unit=unit)
        integers = self.raw if not self.floating and self.bound * factor < NARROW else self.integers()
        return Column.of_integers(integers * factor, unit, self.binary)

    def state(self) -> dict[str, Any]:
        raw = [hex(integer) for integer in self.raw] if self.raw.dtype == object else self.raw
        return {"raw": raw, "unit": [hex(n) for n in self.unit.as_integer_ratio()], "binary": self.binary}

    @classmethod
    def restore(cls, raw: Any, unit: Sequence[str], binary: bool) -> "Column":
        raw = np.array([int(text, 16) for text in raw], object) if isinstance(raw, list) else np.array(raw)
        return cls(raw, Fraction(int(unit[0], 16), int(unit[1], 16)), binary)


def quotient(top: int, bottom: int) -> float:
    """The nearest float to `top / bottom`, for a positive `bottom`; infinite if there is none."""
    try:
        return top / bottom
    except OverflowError:
        return math.inf if top > 0 else -math.inf


def aligned(columns: Sequence[Column]) -> list[Column]:
    """The same columns in one unit."""
    units = [column.unit for column in columns if column.bound] or [Fraction(1)]
    unit = Fraction(math.gcd(*(u.numerator for u in units)), math.lcm(*(u.denominator for u in units)))
    return [column.in_unit(unit) for column in columns]


def joined(columns: Sequence[Column]) -> Column:
    """The rows of several columns, one after another."""
    if len(columns) == 1:
        return columns[0]
    columns, binary = aligned(columns), all(column.binary for column in columns)
    if len({column.raw.dtype for column in columns}) == 1:
        return Column(np.concatenate([column.raw for column in columns]), columns[0].unit, binary)
    return Column(np.concatenate([column.integers() for column in columns]), columns[0].unit, binary)
