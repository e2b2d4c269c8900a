"""Values that are floats. Each is its own key, so nothing about them is ever in doubt.

-0.0 equals 0.0 and has its key, 0. That leaves the key -1 free, and `floats_of` reads it as -0.0.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fninv._elements.keys import MAX_KEY, Bracket
from fninv._elements.numbers import Rational, Written, quotient, read_number
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._native.digits import Floats
from fninv._native.jit import Ints, inner
from fninv._native.machine import float_bits

WHOLE = 2**53
"""Every integer up to here is a float."""


@inner
def float_key(value: float) -> int:
    """In a kernel: the key of a value, for an encoder that sets `floating`."""
    bits = float_bits(value + 0.0)
    return bits ^ ((bits >> 63) & MAX_KEY)  # type: ignore[no-any-return]


def _flipped(words: Ints) -> Ints:
    return words ^ ((words >> 63) & MAX_KEY)


def keys_of(values: Floats) -> Ints:
    return _flipped((values + 0.0).view(np.int64))


def floats_of(keys: Ints) -> Floats:
    return _flipped(keys).view(np.float64)


def nearest_float(number: object) -> float:
    """`float(number)`, or an infinity beyond the range of floats."""
    try:
        return float(number)  # type: ignore[arg-type]
    except OverflowError:
        return math.inf if number > 0 else -math.inf  # type: ignore[operator]


class Floating(NamedTuple):
    """The map from floats to keys."""

    def key(self, value: float) -> int:
        bits = int(np.float64(value + 0.0).view(np.int64))
        return bits ^ ((bits >> 63) & MAX_KEY)

    def bracket(self, y: Rational | float) -> Bracket:
        key = self.key(near := nearest_float(y))
        return Bracket(key + (near < y), key - (near > y), near == y)


def float_threshold(y: object) -> Rational | float:
    """Beside floats, a float is itself, and text is the float that Python reads from it."""
    if isinstance(y, float | np.floating) and float(y) == y:
        return float(y)
    return (
        nearest_float(read_number(y, "binary")) if isinstance(y, str | Written) else read_number(y, "binary")
    )


def interpolated(low: float, high: float, share: Rational) -> float:
    """The nearest float to the number that lies this share, above 0 and below 1, of the way."""
    if math.isinf(low) or math.isinf(high):
        return low + high
    return float(Fraction(low) + (Fraction(high) - Fraction(low)) * share)


def float_totals(values: Floats) -> Totals:
    """Of fewer than 2^26 floats. The sum is a `Fraction`, unless a value is infinite."""
    if not len(values):
        return NO_TOTALS
    least, most = float(values.min()), float(values.max())
    if math.isinf(least) or math.isinf(most):
        return Totals(len(values), sum(filter(math.isinf, (least, most))), least, most)
    fractions, exponents = np.frexp(values)
    low, high = np.modf(np.ldexp(fractions, 26))
    highs, lows = (np.bincount(exponents + 1073, part) for part in (high, np.ldexp(low, 27)))
    places = np.flatnonzero((highs != 0) | (lows != 0)).tolist()
    total = sum(((int(highs[place]) << 27) + int(lows[place])) << place for place in places)
    return Totals(len(values), Fraction(total, 1 << (1073 + 53)), least, most)


def scaled_floats(keys: Ints, offset: int, unit: Rational) -> Floats | None:
    """The nearest floats to `(keys + offset) * unit`, where that takes a single rounding."""
    least, most = int(keys.min()) + offset, int(keys.max()) + offset
    size, (top, bottom) = max(-least, most, 1), unit.as_integer_ratio()
    if least < -(2**63) or most >= 2**63 + 2**63 * (least >= 0):
        return None
    wholes: Floats = (
        (keys.view(np.uint64) + np.uint64(offset % 2**64))
        .view(np.int64 if least < 0 else np.uint64)
        .astype(np.float64)
    )
    if (top * bottom).bit_count() == 1 and top * bottom < 2**900:
        return wholes * quotient(top, bottom)
    return wholes * float(top) / float(bottom) if size * top <= WHOLE and bottom <= WHOLE else None
