"""Integers of any width in native code, many at a time.

An array of shape `(width, n)` holds `n` integers, least digit first, so every loop runs across the
integers and vectorises. Digits are balanced, from -2^27 up to 2^27: there is no sign to keep, and 256
products add up in a word before a carry is due. Arithmetic wraps at the width of its result.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Bytes, Ints, bare, inner, shared
from fninv._native.machine import load_word

Digits = NDArray[np.int32] | Ints
Floats = NDArray[np.float64]

BITS = 28
HALF = 1 << (BITS - 1)
MASK = (1 << BITS) - 1


def width_for(bound: int) -> int:
    """How many digits hold every integer from `-bound` to `bound`."""
    return (bound.bit_length() + 1) // BITS + 1


def digits_of(integer: int, width: int) -> list[int]:
    raised = integer + HALF * ((1 << BITS * width) - 1) // MASK
    return [((raised >> BITS * place) & MASK) - HALF for place in range(width)]


@bare
def _from_bytes(spelled: Bytes, size: int, digits: Ints) -> None:
    for i in range(digits.shape[1]):
        rest = 0
        for pair in range(size // 7):
            word = int(np.int64(load_word(spelled, i * size + 7 * pair))) << 8
            rest += HALF + (word >> 8 if 7 * pair + 7 == size else (word >> 8) & ((1 << 56) - 1))
            digits[2 * pair, i], rest = (rest & MASK) - HALF, (rest >> BITS) + HALF
            digits[2 * pair + 1, i], rest = (rest & MASK) - HALF, rest >> BITS
        digits[-1, i] = rest


def digits_of_many(integers: Sequence[int], bits: int) -> Ints:
    """It raises `OverflowError` only if one has more than `bits` bits."""
    pairs = bits // (2 * BITS) + 1
    size, digits = 7 * pairs, np.empty((2 * pairs + 1, len(integers)), np.int64)
    spelled = [integer.to_bytes(size, "little", signed=True) for integer in integers]
    spelled.append(b"\0")  # The last word is read whole.
    _from_bytes(np.frombuffer(b"".join(spelled), np.uint8), size, digits)
    return digits


@inner
def put(digits: Digits, i: int, mantissa: int, shift: int) -> None:
    """Sets integer `i`, which is zero, to `mantissa << shift`."""
    place, shift, rest = shift // BITS, shift % BITS, 0
    while (mantissa or rest) and place < len(digits):
        low = ((mantissa + HALF) & MASK) - HALF
        mantissa = (mantissa - low) >> BITS
        rest += (low << shift) + HALF
        digits[place, i] = (rest & MASK) - HALF
        rest >>= BITS
        place += 1


@inner
def clear(digits: Ints, n: int) -> None:
    for place in range(len(digits)):
        line = digits[place]
        for i in range(n):
            line[i] = 0


@shared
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


@inner
def _times(digit: int, other: int) -> np.int64:
    """On half words, which every vector unit multiplies."""
    return np.int64(np.int32(digit)) * np.int32(other)


@shared
def add(total: Ints, left: Ints, right: Ints, sign: int, n: int) -> None:
    """Sets `total` to `left + sign * right`, for a sign of 1 or -1. It leaves the carry to the caller."""
    flip = sign >> 1
    for place in range(len(total)):
        into, a, b = total[place], left[min(place, len(left) - 1)], right[min(place, len(right) - 1)]
        has_a, has_b = -np.int64(place < len(left)), -np.int64(place < len(right))
        for i in range(n):
            into[i] = (a[i] & has_a) + (((b[i] & has_b) ^ flip) - flip)


@inner
def absolute(sizes: Ints, digits: Ints, n: int) -> None:
    """An integer has the sign of its highest digit that is not zero. It leaves the carry to the caller."""
    signs = sizes[0]
    for place in range(len(digits)):
        line = digits[place]
        for i in range(n):
            signs[i] = line[i] if line[i] or not place else signs[i]
    for place in range(len(digits) - 1, -1, -1):
        line, into = digits[place], sizes[place]
        for i in range(n):
            into[i] = -line[i] if signs[i] < 0 else line[i]


@shared
def add_product(total: Ints, left: Ints, right: Ints, n: int) -> None:
    """It takes two digits of `left` at a time, which halves the passes. It leaves the carry to the caller."""
    for a in range(0, len(left), 2):
        low, high = left[a], left[min(a + 1, len(left) - 1)]
        for b in range(min(len(right) + (a + 1 < len(left)), len(total) - a)):
            into, one, other = total[a + b], right[min(b, len(right) - 1)], right[max(b - 1, 0)]
            if 0 < b < len(right) and a + 1 < len(left):
                for i in range(n):
                    into[i] += _times(low[i], one[i]) + _times(high[i], other[i])
            else:
                digit = low if b < len(right) else high
                for i in range(n):
                    into[i] += _times(digit[i], one[i])
        if a % 256 == 254:
            carry(total, n)


@shared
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
