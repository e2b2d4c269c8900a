"""Sums of many roots: exact where they are rational, and else the nearest float.

A sum of square roots of rational numbers is rational only if each root is.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial

import numpy as np

from fninv.encoding import Ints, Operands, Rational, exact_number, nearest_float, parallel_map
from fninv_geometry._native import entry, inlined

Batches = Callable[[], Iterable[Ints]]

_MOST_ROOT_DIGITS = 32  # Floats hold the squares of this many.
_BITS = Operands.DIGIT_BITS
_TASK = 1 << 12
_ERROR = Fraction(1, 2**84)  # of a task's sum: some 2^-103 for each digit and each root


@inlined
def _sum(high: float, low: float, other_high: float, other_low: float) -> tuple[float, float]:
    """Of two numbers that are each a float and what it leaves."""
    head = high + other_high
    part = head - high
    tail = (high - (head - part)) + (other_high - part) + low + other_low
    return head + tail, tail - ((head + tail) - head)


@entry
def _add_roots(digits: Ints, start: int) -> tuple[float, float, bool]:
    """The sum of the roots of some integers, as two floats, and whether one of them is surely not whole."""
    total = rest = 0.0
    broken = False
    for i in range(start, min(start + _TASK, digits.shape[1])):
        high = low = 0.0
        for place in range(len(digits) - 1, -1, -1):
            high, low = _sum(high * 2.0**_BITS, low * 2.0**_BITS, float(digits[place, i]), 0.0)
        root = math.sqrt(high)
        upper = root * (2**27 + 1)  # Dekker's halves, whose products are exact
        upper -= upper - root
        lower = root - upper
        short = (high - upper * upper - 2 * upper * lower - lower * lower + low) / (2 * root) if high else 0.0
        share = (root - np.rint(root)) + (short - np.rint(short))
        broken |= root * 2.0**-95 + 2.0**-40 < abs(share) < 0.5
        total, rest = _sum(total, rest, root, short)
    return total, rest, broken


def _nearest(least: Rational, most: Rational) -> float | None:
    """The float that is nearest to every number between these, if there is one."""
    nearest = nearest_float(least)
    return nearest if nearest == nearest_float(most) else None


def estimated_roots(batches: Iterable[Ints], unit: Fraction) -> float | None:
    """The sum of the roots of integers in digits, times `unit`, if floats can tell which is nearest."""
    total, irrational = Fraction(0), False
    for digits in batches:
        if len(digits) > _MOST_ROOT_DIGITS:
            return None
        parts = parallel_map(partial(_add_roots, digits), range(0, digits.shape[1], _TASK))
        total += sum(Fraction(high) + Fraction(low) for high, low, _ in parts)
        irrational |= any(broken for _, _, broken in parts)
    return _nearest(total * unit * (1 - _ERROR), total * unit * (1 + _ERROR)) if irrational else None


def sum_of_roots(
    batches: Callable[[], Iterable[Iterable[tuple[int, int]]]], scale: Fraction
) -> Rational | float:
    """Of the roots of `top / bottom * scale`, in Python's integers."""
    bits = 128
    while True:
        rational, floors, inexact = Fraction(0), 0, 0
        for results in batches():
            for (top, bottom), count in Counter(results).items():
                top, bottom = top * scale.numerator, bottom * scale.denominator
                if (root := math.isqrt(top * bottom)) ** 2 == top * bottom:
                    rational += Fraction(count * root, bottom)
                else:
                    floors = floors + count * math.isqrt((top << 2 * bits) // bottom)
                    inexact = inexact + count
        if not inexact:
            return exact_number(rational)
        if (
            nearest := _nearest(*(rational + Fraction(n, 1 << bits) for n in (floors, floors + inexact)))
        ) is not None:
            return nearest
        bits *= 4
