"""Polynomials with integer coefficients, expanded into their terms.

A polynomial maps each monomial to a coefficient that is never zero. A monomial is a tuple of
`(member, power)` pairs, ascending by member, with powers from 1: `3*x*z**2` is `{((0, 1), (2, 2)): 3}`.
"""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from fninv.encoding import Rational

Number = Any
"""What a formula computes with: an integer, an array of them, or the core's stand-in."""
Monomial = tuple[tuple[int, int], ...]
Polynomial = dict[Monomial, int]
Interval = tuple[int, int]

MAX_DEGREE = 64
MAX_TERMS = 4096
MAX_COEFFICIENT_BITS = 8192


class LimitError(ValueError):
    """A polynomial is past one of the stated limits."""


def constant(number: int) -> Polynomial:
    return {(): number} if number else {}


def variable(member: int) -> Polynomial:
    return {((member, 1),): 1}


def degree(polynomial: Polynomial) -> int:
    return max((sum(power for _, power in monomial) for monomial in polynomial), default=0)


def collect(terms: Iterable[tuple[Monomial, int]]) -> Polynomial:
    """The sum of the terms. It stops as soon as that is past a limit."""
    total: Polynomial = {}
    for monomial, coefficient in terms:
        total[monomial] = total.get(monomial, 0) + coefficient
        if total[monomial].bit_length() > MAX_COEFFICIENT_BITS:
            raise LimitError(f"a coefficient is past the limit of {MAX_COEFFICIENT_BITS:,} bits")
        if not total[monomial]:
            del total[monomial]
        if len(total) > MAX_TERMS:
            raise LimitError(f"the expanded polynomial is past the limit of {MAX_TERMS:,} terms")
    return total


def _check_degree(found: int) -> None:
    if found > MAX_DEGREE:
        raise LimitError(f"the degree is past the limit of {MAX_DEGREE}")


def _join(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for member, power in second:
        powers[member] = powers.get(member, 0) + power
    return tuple(sorted(powers.items()))


def multiply(first: Polynomial, second: Polynomial) -> Polynomial:
    _check_degree(degree(first) + degree(second))
    return collect((_join(m, n), c * d) for m, c in first.items() for n, d in second.items())


def raised(base: Polynomial, power: int) -> Polynomial:
    _check_degree(degree(base) * power)
    result = constant(1)
    for bit in f"{power:b}":
        result = multiply(result, result)
        if bit == "1":
            result = multiply(result, base)
    return result


def evaluate(polynomial: Polynomial, inputs: Sequence[Number]) -> Number:
    """The value at one input for each member: integers, or arrays of them."""
    return sum(
        math.prod((inputs[member] ** power for member, power in monomial), start=coefficient)
        for monomial, coefficient in polynomial.items()
    )


def in_units(polynomial: Polynomial, units: Sequence[Fraction]) -> tuple[Polynomial, Fraction]:
    """The `q` and the largest `unit` with `polynomial(units * u) == q(u) * unit`."""
    scaled = {monomial: evaluate({monomial: c}, units) for monomial, c in polynomial.items()}
    unit = common_unit(list(scaled.values()))
    return {monomial: int(c / unit) for monomial, c in scaled.items()}, unit


def common_unit(numbers: Sequence[Rational]) -> Fraction:
    """The largest number that divides them all, or 1 if they are all zero."""
    numerator = math.gcd(*(number.numerator for number in numbers))
    return Fraction(numerator or 1, math.lcm(*{number.denominator for number in numbers}))


def _bounds_by_term(polynomial: Polynomial, box: Sequence[Interval]) -> Interval:
    least = most = 0
    for monomial, coefficient in polynomial.items():
        ends = [coefficient]
        for member, power in monomial:
            lo, hi = box[member]
            ends = [end * x**power for end in (min(ends), max(ends)) for x in (lo, min(max(lo, 0), hi), hi)]
        least, most = least + min(ends), most + max(ends)
    return least, most


def _shifted(polynomial: Polynomial, member: int, origin: int) -> Iterator[tuple[Monomial, int]]:
    """The terms of the polynomial with `origin` added to one variable."""
    for monomial, coefficient in polynomial.items():
        others = dict(monomial)
        power = others.pop(member, 0)
        for kept in range(power + 1):
            term = _join(tuple(others.items()), ((member, kept),) if kept else ())
            yield term, coefficient * math.comb(power, kept) * origin ** (power - kept)


def bounds(polynomial: Polynomial, box: Sequence[Interval]) -> Interval:
    """An interval that holds every value over the box.

    Far from zero large terms may cancel, as in `(x - y)**2`. The expansion about the box's centre shows it.

    >>> bounds({((0, 2),): 1, ((0, 1), (1, 1)): -2, ((1, 2),): 1}, [(999, 1001), (999, 1001)])
    (-2, 4)
    """
    least, most = _bounds_by_term(polynomial, box)
    if degree(polynomial) > 1:
        with contextlib.suppress(LimitError):
            centres = [(lo + hi) // 2 for lo, hi in box]
            for member, centre in enumerate(centres):
                polynomial = collect(_shifted(polynomial, member, centre))
            about = [(lo - centre, hi - centre) for (lo, hi), centre in zip(box, centres, strict=True)]
            lo, hi = _bounds_by_term(polynomial, about)
            least, most = max(least, lo), min(most, hi)
    return least, most
