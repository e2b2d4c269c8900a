"""A column of numbers, held exactly: an integer for each row, times one unit.

Space: 8 bytes a row, unless the integers are Python's own.

The integers are `int64` where they fit 62 bits and Python's own elsewhere. Binary floats that span more
stay `float64`, with a power of two for their unit, so that no Python loop ever visits them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv._elements.containers import Array, listed
from fninv._elements.dates import TICK, ticks_of
from fninv._elements.numbers import Rational, Reading, quotient, read_number, simplest, unwrapped
from fninv._native.jit import Ints

NARROW = 1 << 62

Rows = slice | Sequence[int] | Ints | NDArray[np.bool_]


def compact(integers: Array) -> Array:
    """A copy in the type that a column holds them in."""
    narrow = not len(integers) or -NARROW < int(integers.min()) <= int(integers.max()) < NARROW
    return integers.astype(np.int64 if narrow else object)


def exponent_of(power: Fraction) -> int:
    """The logarithm of a power of two."""
    return power.numerator.bit_length() - power.denominator.bit_length()


@dataclass(frozen=True, eq=False)
class ExactColumn:
    """Numbers that `read_columns` has read. Each is an integer times `unit`, and none ever changes."""

    raw: Array
    """Sorts as the rows do. It holds their integers, or as `float64` the rows themselves."""
    unit: Fraction = Fraction(1)
    reading: Reading = "float64"
    """`"binary"` if the floats of its set count at their binary value; else the type of its decimals."""
    dates: bool = False
    """The rows are dates, in days from 1970-01-01."""

    @classmethod
    def of(cls, integers: Array, unit: Rational = 1) -> "ExactColumn":
        """A copy of an array of integers of any type, each standing for so many times a positive `unit`."""
        return cls(compact(integers), Fraction(unit))

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, rows: Rows) -> "ExactColumn":
        return replace(self, raw=self.raw[rows])

    @cached_property
    def extremes(self) -> tuple[int, int]:
        """The least and the greatest integer, or zeros if there is none."""
        ends = (self.raw.argmin(), self.raw.argmax()) if len(self) else ()
        least, most = [self.integer(int(row)) for row in ends] or (0, 0)
        return least, most

    def integer(self, row: int) -> int:
        """The integer of one row."""
        raw: int | float = self.raw.item(row)
        if isinstance(raw, int):
            return raw
        try:
            return int(math.ldexp(raw, self._shift))
        except OverflowError:
            top, bottom = raw.as_integer_ratio()
            return (top << self._shift) // bottom

    @cached_property
    def _shift(self) -> int:
        return -exponent_of(self.unit)

    def integers(self, rows: Rows = slice(None)) -> NDArray[np.object_]:
        """The integers of some rows, as Python's own."""
        if self.raw.dtype.kind != "f":
            return self.raw[rows].astype(object)
        fractions, exponents = np.frexp(self.raw[rows])
        shifts = exponents - 53 - exponent_of(self.unit)
        mantissas = np.ldexp(fractions, 53).astype(np.int64) >> np.clip(-shifts, 0, 63)
        return np.asarray(mantissas.astype(object) << np.maximum(shifts, 0).astype(object))

    def value(self, row: int) -> Rational:
        """The number in one row."""
        value: Rational = simplest(self.integer(row) * self.unit)
        return value

    def floats(self) -> NDArray[np.float64]:
        """The rows to within a few last bits; infinite beyond the range of floats."""
        top, bottom = self.unit.as_integer_ratio()
        if self.raw.dtype.kind == "f":
            return self.raw
        if self.raw.dtype != object and max(top, bottom) < 2**900:
            return np.asarray(self.raw * float(top) / float(bottom))
        return np.array([quotient(integer * top, bottom) for integer in self.raw.tolist()], np.float64)

    def ranks(self) -> Ints:
        """For each row, how many distinct numbers are below it. `Encoder.axes` can return these."""
        return np.unique(self.raw, return_inverse=True)[1].astype(np.int64)

    def read(self, number: object) -> Rational:
        """A threshold or a coordinate, read as the set was: a float equals the row that was made from it."""
        if type(number) is int:
            return number
        number = unwrapped(number)
        time = None if isinstance(number, float | Fraction) else ticks_of(number)
        return read_number(number, self.reading) if time is None else simplest(time[0] * TICK)

    def inside(self, interval: object, name: str = "the interval") -> NDArray[np.bool_]:
        """Which rows lie in the closed interval `(lo, hi)`. `None` leaves an end, or the whole, open."""
        ends = [None, None] if interval is None else listed(interval)
        if ends is None or len(ends) != 2:
            raise TypeError(f"{name} must be (lo, hi) or None, not {interval!r}")
        try:
            lo, hi = self._end(ends[0], -math.inf), self._end(ends[1], math.inf)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
        if lo > hi:
            raise ValueError(f"{name} ends at {ends[1]}, before its start {ends[0]}: lo > hi")
        beyond = hi if isinstance(hi, float) else (hi // self.unit + 1) * self.unit
        return self._at_least(lo) & ~self._at_least(beyond)

    def _end(self, end: object, default: float) -> Rational | float:
        """An exact number or an infinity."""
        if isinstance(end := unwrapped(end), float | np.floating) and np.isinf(end):
            return float(end)
        if self.dates and isinstance(end, str) and len(end) in (4, 8) and end.isdigit():
            raise ValueError(f"{end!r} may be a date or a number of days. Write a date as YYYY-MM-DD")
        return default if end is None else self.read(end)

    def _at_least(self, number: Rational | float) -> NDArray[np.bool_]:
        if isinstance(number, float):
            return np.full(len(self), number < 0)
        if self.raw.dtype.kind != "f":
            return np.asarray(self.raw >= math.ceil(number / self.unit), bool)
        near = quotient(number.numerator, number.denominator)
        return np.asarray(self.raw >= near if near >= number else self.raw > near, bool)

    def in_unit(self, unit: Rational | None = None) -> "ExactColumn":
        """The same rows in a unit that divides them all; by default in the largest."""
        floating = self.raw.dtype.kind == "f"
        if unit is None:
            if floating or math.gcd(*self.raw[:: len(self) // 31 + 1].tolist()) == 1:
                return self
            factor = abs(int(np.gcd.reduce(self.raw, initial=0))) or 1
            return replace(self, raw=compact(self.raw // factor), unit=self.unit * factor)
        (factor, rest), bound = divmod(self.unit, unit), max(map(abs, self.extremes))
        if not bound:
            return replace(self, raw=np.zeros(len(self), np.int64), unit=Fraction(unit))
        if rest:
            raise ValueError(f"{unit} does not divide the column's unit, {self.unit}")
        if factor == 1 or (floating and factor.bit_count() == 1):
            return replace(self, unit=Fraction(unit))
        integers = self.raw if not floating and bound * factor < NARROW else self.integers()
        return replace(self, raw=compact(integers * factor), unit=Fraction(unit))

    def state(self, suffix: str) -> dict[str, object]:
        """Entries for `Encoder.state`, whose names end in `suffix`."""
        raw = self.raw
        if raw.dtype == object:
            size = max(map(abs, self.extremes)).bit_length() // 8 + 1
            spelled = b"".join([integer.to_bytes(size, "little", signed=True) for integer in raw])
            raw = np.frombuffer(spelled, np.uint8).reshape(len(raw), size)
        unit = [hex(number) for number in self.unit.as_integer_ratio()]
        fields = {"raw": raw, "unit": unit, "reading": self.reading, "dates": self.dates}
        return {name + suffix: field for name, field in fields.items()}

    @classmethod
    def restore(cls, state: Mapping[str, Any], suffix: str) -> "ExactColumn":
        """The column whose `state` is among these entries."""
        raw, (top, bottom) = state["raw" + suffix], state["unit" + suffix]
        if isinstance(raw, list):  # This and "binary" are format version 1.
            raw = np.array([int(text, 16) for text in raw], object)
        elif raw.ndim == 2:
            raw = np.array([int.from_bytes(row.tobytes(), "little", signed=True) for row in raw], object)
        reading: Any = state.get("reading" + suffix) or ("binary" if state["binary" + suffix] else "float64")
        unit = Fraction(int(top, 16), int(bottom, 16))
        return cls(np.array(raw), unit, reading, state.get("dates" + suffix, False))
