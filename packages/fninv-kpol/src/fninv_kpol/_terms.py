"""A polynomial as data that one compiled kernel can read, and that kernel for 64-bit values.

Space: one field for each different factor of a member, of 8 bytes a row.

Monomials that differ only in the power of their last variable make one term. A term is a product of
factors, each a polynomial in a single variable, whose values are worked out once into a field of that
member's table. So `x*x*y + 3*x*z + x*z*z` is `[x^2][y] + [x][3z + z^2]`.

A program lists the terms: for each, its number of factors, then a member and a field for each factor.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import Kernel, native
from fninv_kpol._algebra import Monomial, Polynomial
from fninv_kpol._digits import Ints, fill, horner_word, step, wrapped


class Terms(NamedTuple):
    program: list[int]
    factors: list[list[Mapping[int, int]]]
    """For each member and field, the coefficient of each power."""

    @property
    def fields(self) -> int:
        return max(1, *map(len, self.factors))


def as_terms(polynomial: Polynomial, members: int) -> Terms:
    """All but the constant term."""
    last_factors: dict[tuple[Monomial, int], dict[int, int]] = {}
    for monomial, coefficient in polynomial.items():
        if monomial:
            member, power = monomial[-1]
            last_factors.setdefault((monomial[:-1], member), {})[power] = coefficient
    terms = Terms([], [[] for _ in range(members)])
    for (others, last), last_factor in last_factors.items():
        terms.program.append(len(others) + 1)
        for member, factor in [*((member, {power: 1}) for member, power in others), (last, last_factor)]:
            if factor not in terms.factors[member]:
                terms.factors[member].append(factor)
            terms.program.extend([member, terms.factors[member].index(factor)])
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


def narrow_kernel(terms: Terms, columns: Sequence[Ints], constant: int) -> Kernel:
    """Keys that are the terms plus `constant`, modulo 2^64: steps on the way may overflow freely."""
    tables = [np.zeros((terms.fields, column.shape[1]), np.int64) for column in columns]
    for table, column, factors in zip(tables, columns, terms.factors, strict=False):
        for field, factor in enumerate(factors):
            table[field] = horner_word(factor, column)
    return Kernel(_keys, tables, [wrapped(constant), *terms.program], _run)
