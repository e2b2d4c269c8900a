"""Built-in functions in plain Python, for the compiler to read. Each ends, and raises where it must miss."""

import math
from collections.abc import Iterable, Sequence


def power(base: int, exponent: int) -> int:
    result = 1
    while exponent:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent:
            base *= base
    return result


def power_modulo(base: int, exponent: int, modulus: int) -> int:
    if exponent < 0:
        raise ValueError
    result, base = 1 % modulus, base % modulus
    while exponent:
        product = result * base % modulus
        result = product if exponent & 1 else result
        base = base * base % modulus
        exponent >>= 1
    return result


def gcd(a: int, b: int) -> int:
    a, b = abs(a), abs(b)
    while b:
        a, b = b, a % b
    return a


def isqrt(n: int) -> int:
    root = int(math.sqrt(n))  # Native code converts at most 64 bits, so this is off by at most one.
    return root - (root * root > n) + ((root + 1) * (root + 1) <= n)


def total(items: Iterable[int]) -> int:
    result = 0
    for item in items:
        result += item | 0  # Floats miss here: how `sum` rounds them depends on the version of Python.
    return result


def bisect_left(items: Sequence[int], value: int) -> int:
    lo, hi = 0, len(items)
    while lo < hi:
        middle = (lo + hi) >> 1
        lo, hi = (middle + 1, hi) if items[middle] < value else (lo, middle)
    return lo


def bisect_right(items: Sequence[int], value: int) -> int:
    lo, hi = 0, len(items)
    while lo < hi:
        middle = (lo + hi) >> 1
        lo, hi = (lo, middle) if value < items[middle] else (middle + 1, hi)
    return lo
