"""Integers of any width in native code, many at a time.

An array of shape `(width, n)` holds `n` integers, least digit first, so every loop runs across the
integers and vectorises. Digits are balanced, from -2^27 up to 2^27: there is no sign to keep, and 256
products add up in a word before a carry is due. Arithmetic wraps at the width of its result.
"""

from typing import Any

import numpy as np

from fninv.encoding import native
from fninv_geometry._native import Floats, Ints, subroutine

BITS = 28
HALF = 1 << (BITS - 1)
MASK = (1 << BITS) - 1


def width_for(bound: int) -> int:
    """How many digits hold every integer from `-bound` to `bound`."""
    return (bound.bit_length() + 1) // BITS + 1


def digits_of(integers: Any, width: int) -> Any:
    """The digits of a Python integer, or of an array of them, one line for each digit."""
    raised = integers + sum(HALF << BITS * place for place in range(width))
    return np.array([((raised >> BITS * place) & MASK) - HALF for place in range(width)], np.int32)


@native(inline="always")
def put(digits: Any, i: int, mantissa: int, shift: int) -> None:
    """Sets integer `i`, which is zero, to `mantissa << shift`."""
    place, shift, carry = shift // BITS, shift % BITS, 0
    while (mantissa or carry) and place < len(digits):
        low = ((mantissa + HALF) & MASK) - HALF
        mantissa = (mantissa - low) >> BITS
        carry += (low << shift) + HALF
        digits[place, i] = (carry & MASK) - HALF
        carry >>= BITS
        place += 1


@subroutine
def clear(digits: Ints, n: int) -> None:
    for place in range(len(digits)):
        for i in range(n):
            digits[place, i] = 0


@subroutine
def carry(digits: Ints, n: int) -> None:
    """Brings the digits of the first `n` integers back into their range."""
    for place in range(len(digits) - 1):
        low, high = digits[place], digits[place + 1]
        for i in range(n):
            raised = low[i] + HALF
            low[i] = (raised & MASK) - HALF
            high[i] += raised >> BITS
    top = digits[-1]
    for i in range(n):
        top[i] = ((top[i] + HALF) & MASK) - HALF


@subroutine
def add(total: Ints, term: Ints, factor: int, n: int) -> None:
    """Adds `term * factor`, for a factor of one digit. It leaves the carry to the caller."""
    for place in range(min(len(total), len(term))):
        into, line = total[place], term[place]
        for i in range(n):
            into[i] += np.int64(np.int32(line[i])) * np.int32(factor)


@subroutine
def add_product(total: Ints, left: Ints, right: Ints, n: int) -> None:
    for a in range(len(left)):
        for b in range(min(len(right), len(total) - a)):
            into, one, other = total[a + b], left[a], right[b]
            for i in range(n):
                into[i] += np.int64(np.int32(one[i])) * np.int32(other[i])
        if a % 256 == 255 or a == len(left) - 1:
            carry(total, n)


@subroutine
def leading(digits: Ints, mantissas: Floats, shifts: Ints, n: int) -> None:
    """Each integer as `mantissa * 2**shift`: exact below 2^53, within 2^-52 above, and monotone."""
    for i in range(n):
        mantissas[i] = 0.0
    for place in range(len(digits) - 1, -1, -1):
        line = digits[place]
        for i in range(n):
            room = abs(mantissas[i]) < 2.0**53
            mantissas[i] = mantissas[i] * 2.0**BITS + np.int32(line[i]) if room else mantissas[i]
            shifts[i] = place * BITS if room else shifts[i]
