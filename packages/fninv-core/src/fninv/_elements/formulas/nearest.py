"""The nearest float to a quotient of wide integers, or to its root.

The work is done in pairs of floats, a number and what it leaves, with an error far below 2^-90. A result
that lies closer than that to the middle between two floats is left as NaN, unless nothing was rounded.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fninv._native.digits import BITS, Floats
from fninv._native.jit import Ints, bare, inner

Pair = tuple[float, float]
_LEADING = 5  # digits


class Scale(NamedTuple):
    """`(high + low) * 2**exponent`."""

    high: float
    low: float
    exponent: int


@inner
def _added(a: float, b: float) -> Pair:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inner
def _halves(a: float) -> Pair:
    """Dekker's, whose products are exact."""
    upper = a * (2**27 + 1)
    upper -= upper - a
    return upper, a - upper


@inner
def _multiplied(a: float, b: float) -> Pair:
    (p, q), (r, s) = _halves(a), _halves(b)
    return a * b, p * r - a * b + p * s + q * r + q * s


@inner
def _leading(digits: Ints, i: int) -> tuple[float, float, int, bool]:
    """Integer `i` as a pair and an exponent, and whether that is all of it."""
    top, high, low, whole = len(digits) - 1, 0.0, 0.0, True
    while top and not digits[top, i]:
        top -= 1
    last = max(top - _LEADING + 1, 0)
    for place in range(top, last - 1, -1):
        high, left = _added(high * 2.0**BITS, float(digits[place, i]))
        low, lost = _added(low * 2.0**BITS, left)
        whole &= lost == 0
    for place in range(last):
        whole &= digits[place, i] == 0
    high, low = _added(high, low)
    return high, low, last * BITS, whole


@bare
def _round(tops: Ints, bottoms: Ints, scale: Scale, root: bool, out: Floats) -> None:
    for i in range(len(out)):
        high, low, exponent, whole = _leading(tops, i)
        if len(bottoms):
            under, rest, shift, _ = _leading(bottoms, i)
            ratio = high / under
            back, more = _multiplied(ratio, under)
            high, low, exponent = ratio, (high - back - more + low - ratio * rest) / under, exponent - shift
        product, more = _multiplied(high, scale.high)
        high, low, exponent = product, more + (high * scale.low + low * scale.high), exponent + scale.exponent
        if root and high:
            size = math.sqrt(high)
            back, more = _multiplied(size, size)
            high, low, exponent = size, (high - back - more + low) / (2 * size), exponent // 2
        whole &= not (root or len(bottoms)) and scale.low == 0 and (scale.high == 1 or scale.high == 2)
        error = 0.0 if whole else abs(high) * 2.0**-90
        nearest = math.ldexp(high + (low + error), exponent)
        sure = high + (low + error) == high + (low - error) and (not high or abs(nearest) > 2.0**-1022)
        out[i] = nearest + 0.0 if sure else np.nan


def nearest_floats(tops: Ints, bottoms: Ints, scale: Fraction, root: bool) -> Floats:
    """Of `top / bottom * scale`, for integers in digits. With no digits, a bottom is 1."""
    exponent = (scale.numerator.bit_length() - scale.denominator.bit_length()) // 2 * 2
    rest, out = scale / Fraction(2) ** exponent, np.empty(tops.shape[1])
    _round(tops, bottoms, Scale(float(rest), float(rest - Fraction(float(rest))), exponent), root, out)
    return out
