"""A polynomial as terms that are products of factors, and its kernel where values fit 64 bits.

Space: one field for each different factor of a member, of 8 bytes a row.

Monomials that differ only in the power of their last variable make one term. A factor is a polynomial in a
single variable, whose values are worked out once into a field of that member's table. So
`x*x*y + 3*x*z + x*z*z` is `[x^2][y] + [x][3z + z^2]`.

The kernel's constants list the terms: for each, its number of factors, then a member and a field for each.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import ExactColumn, Ints, Kernel, native
from fninv_kpol._algebra import Monomial, Number, Polynomial
from fninv_kpol._native import fill, step

Factor = Mapping[int, int]
"""The coefficient of each power."""


def factor_at(factor: Factor, number: Number) -> Number:
    """By Horner's rule, on an integer or on whatever stands for many."""
    power, *lower = sorted({0, *factor}, reverse=True)
    total = factor.get(power, 0)
    for below in lower:
        total, power = total * number ** (power - below) + factor.get(below, 0), below
    return total


def _wrapped(number: int) -> int:
    """The `int64` that equals a number modulo 2^64."""
    return (number + 2**63) % 2**64 - 2**63


def factor_words(factor: Factor, column: ExactColumn) -> Ints:
    """The factor at each row, modulo 2^64."""
    words = (
        column.raw
        if column.raw.dtype == np.int64
        else (column.integers() % 2**64).astype(np.uint64).view(np.int64)
    )
    values = factor_at({power: _wrapped(c) for power, c in factor.items()}, words)
    return values if isinstance(values, np.ndarray) else np.full(len(words), values, np.int64)


class Terms(NamedTuple):
    products: list[list[tuple[int, int]]]
    """For each term, the member and the field of each factor."""
    factors: list[list[Factor]]
    """For each member and field."""

    def at(self, *members: Sequence[Number]) -> Number:
        """Their sum, as a formula for the core."""
        fields = [[factor_at(f, x) for f in own] for own, (x,) in zip(self.factors, members, strict=True)]
        return sum(math.prod(fields[member][field] for member, field in term) for term in self.products)


def as_terms(polynomial: Polynomial, members: int) -> Terms:
    """All but the constant term."""
    last_factors: dict[tuple[Monomial, int], dict[int, int]] = {}
    for monomial, coefficient in polynomial.items():
        if monomial:
            member, power = monomial[-1]
            last_factors.setdefault((monomial[:-1], member), {})[power] = coefficient
    terms = Terms([], [[] for _ in range(members)])
    for (others, last), last_factor in last_factors.items():
        terms.products.append([])
        for member, factor in [*((member, {power: 1}) for member, power in others), (last, last_factor)]:
            if factor not in terms.factors[member]:
                terms.factors[member].append(factor)
            terms.products[-1].append((member, terms.factors[member].index(factor)))
    return terms


@step
def _product(table: Ints, constants: Ints, start: int, stop: int, rows: Ints, i: int) -> int:
    """The product of the factors in `constants[start:stop]`, for tuple `i`."""
    product = 1
    for at in range(start, stop, 2):
        product *= table[constants[at + 1], rows[constants[at], i]]
    return product


@native(_nrt=False)
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    fill(out, constants[0])
    at = 1
    while at < len(constants):
        factors = constants[at]
        end = at + 1 + 2 * factors
        a_rows, a = rows[constants[at + 1]], table[constants[at + 2]]
        b_rows, b = rows[constants[end - 2]], table[constants[end - 1]]
        if factors == 1:
            for i in range(len(out)):
                out[i] += a[np.uint64(a_rows[i])]
        elif factors == 2:
            for i in range(len(out)):
                out[i] += a[np.uint64(a_rows[i])] * b[np.uint64(b_rows[i])]
        else:
            for i in range(len(out)):
                out[i] += _product(table, constants, at + 1, end, rows, i)
        at = end


@native(_nrt=False)
def _run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    """Terms without the last member add up to one number. Each other term is a multiple of a field."""
    last = len(rows) - 1
    fixed, at = constants[0], 1
    while at < len(constants):
        end = at + 1 + 2 * constants[at]
        if constants[end - 2] != last:
            fixed += _product(table, constants, at + 1, end, rows, 0)
        at = end
    filled, at = False, 1
    while at < len(constants):
        end = at + 1 + 2 * constants[at]
        if constants[end - 2] == last:
            scale = _product(table, constants, at + 1, end - 2, rows, 0)
            field = table[constants[end - 1], rows[last, 0] :]
            if filled:
                for i in range(len(out)):
                    out[i] += scale * field[i]
            else:
                for i in range(len(out)):
                    out[i] = fixed + scale * field[i]
            filled = True
        at = end
    if not filled:
        fill(out, fixed)


def narrow_kernel(terms: Terms, columns: Sequence[ExactColumn], constant: int) -> Kernel:
    """Keys that are the terms plus `constant`, modulo 2^64: steps on the way may overflow freely."""
    fields = max(1, *map(len, terms.factors))
    tables = [
        np.array([factor_words(factor, column) for factor in [*factors, *[{}] * fields][:fields]])
        for column, factors in zip(columns, terms.factors, strict=False)
    ]
    program = [number for term in terms.products for number in (len(term), *itertools.chain(*term))]
    return Kernel(_keys, tables, [_wrapped(constant), *program], _run)
