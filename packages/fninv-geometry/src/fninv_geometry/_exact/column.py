"""A column as native code reads it."""

from fractions import Fraction

import numpy as np

from fninv.encoding import ExactColumn, native
from fninv_geometry._exact.digits import digits_of, put, width_for
from fninv_geometry._grid import bound, quotient
from fninv_geometry._native import Floats, Ints, Shorts, entry


@native(inline="always")
def _parts(word: int) -> tuple[int, int]:
    """The float with the bits `word`, as `mantissa * 2**exponent`."""
    biased = (word >> 52) & 0x7FF
    mantissa = (word & ((1 << 52) - 1)) | (min(biased, 1) << 52)
    return -mantissa if word < 0 else mantissa, max(biased, 1) - 1075


@entry
def _spell(words: Ints, floating: bool, lowest: int, digits: Shorts) -> None:
    for i in range(len(words)):
        mantissa, exponent = _parts(words[i]) if floating else (words[i], 0)
        shift = exponent - lowest
        put(digits, i, mantissa >> min(max(-shift, 0), 63), max(shift, 0))


def _log2(power: Fraction) -> int:
    return power.numerator.bit_length() - power.denominator.bit_length()


def estimates(column: ExactColumn, scale: int) -> tuple[Floats, Floats]:
    """The nearest float to each `integer / 2**scale`, and the nearest to what that leaves."""
    if column.raw.dtype.kind == "f":
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(column.raw, -_log2(column.unit) - scale), np.zeros(len(column))
    if column.raw.dtype != object:
        high = column.raw.astype(np.float64)
        return np.ldexp(high, -scale), np.ldexp(column.raw - high.astype(np.int64), -scale)
    cuts = [max(integer.bit_length() - 53, 0) for integer in column.raw]
    heads = np.array([(i + (1 << c >> 1)) >> c << c for i, c in zip(column.raw, cuts, strict=True)], object)
    high, low = (np.array([quotient(i, 1 << scale) for i in part]) for part in (heads, column.raw - heads))
    return high, low


def typical_bits(column: ExactColumn) -> int:
    """The median width of a few integers that are not zero."""
    widths = sorted(
        integer.bit_length()
        for integer in column.integers(slice(None, None, len(column) // 31 + 1))
        if integer
    )
    return widths[len(widths) // 2] if widths else 0


def spelled(column: ExactColumn) -> Shorts:
    """The integers in shape `(width, rows)`."""
    if column.raw.dtype == object:
        wide: Shorts = digits_of(column.raw, width_for(bound(column)))
        return wide
    digits = np.zeros((width_for(bound(column)), len(column)), np.int32)
    words = np.ascontiguousarray(column.raw).view(np.int64)
    _spell(
        words,
        (column.raw.dtype.kind == "f"),
        _log2(column.unit) if (column.raw.dtype.kind == "f") else 0,
        digits,
    )
    return digits
