"""Formulas in native code agree with the same formulas on Python's integers."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fninv.encoding import ABSENT, AnchoredKeys, ExactColumn, Operands, RoundedKeys

FORMULAS = [
    lambda p, q: p[0] - q[0],
    lambda p, q: 7 - (p[0] - q[1]) ** 3 * q[0] + 3**70 * p[1],
    lambda p, q: (p[0] + q[0]) * (p[0] - q[0]) - p[0] ** 2 + q[0] ** 2 + p[1],
    lambda p, q: abs(abs(p[0] - q[0]) - abs(p[1])) * q[1] - abs(p[0] * q[1] + 2**27),
]
EDGES = [sign * 2**bits + step for sign in (1, -1) for bits in (27, 28, 55, 62, 300) for step in (-1, 0, 1)]
integers = st.integers(-3, 3) | st.sampled_from(EDGES) | st.integers(-(2**200), 2**200)
tables = st.lists(st.tuples(integers, integers), min_size=1, max_size=6)


def every_pair(table, formula):
    operands = Operands([ExactColumn.of(np.array(field, object)) for field in zip(*table, strict=True)])
    pairs = list(itertools.product(range(len(table)), repeat=2))
    return operands, np.array(pairs).T, [formula(table[a], table[b]) for a, b in pairs]


def assert_keys_follow(keys, found, results):
    pairs = sorted(zip(results, found, strict=True))
    for (a, low), (b, high) in itertools.pairwise(pairs):
        assert low == high if a == b else low < high if keys.exact else low <= high
    for y in {result + step for result in results[::5] for step in (-1, 0, Fraction(1, 3**90))}:
        lo, hi, tied = keys.bracket(*y.as_integer_ratio())
        for result, key in pairs:
            assert result < y if key < lo else result > y if key > hi else result == y or not tied


@given(table=tables, formula=st.sampled_from(FORMULAS))
def test_digits_spell_the_exact_result(table, formula):
    operands, rows, results = every_pair(table, formula)
    digits = operands.digits(formula, rows).astype(object)
    assert sum(line << Operands.DIGIT_BITS * place for place, line in enumerate(digits)).tolist() == results


@given(table=tables, top=st.sampled_from(FORMULAS), bottom=st.sampled_from(FORMULAS))
def test_rounded_keys_follow_a_fraction(table, top, bottom):
    def formula(p, q):
        return top(p, q), bottom(q, p)

    operands, rows, results = every_pair(table, formula)
    keys = RoundedKeys(formula, 2, operands, 20)
    found = keys.of(rows)
    assert (found == ABSENT).tolist() == [not below for _, below in results]
    assert_keys_follow(keys, found[found != ABSENT].tolist(), [Fraction(*r) for r in results if r[1]])


@given(table=tables, formula=st.sampled_from(FORMULAS[:-1]), sampled=st.booleans())
def test_anchored_keys_follow_an_integer(table, formula, sampled):
    operands, rows, results = every_pair(table, formula)
    least, span = min(results), max(results) - min(results) + 1
    sample = np.tile(rows, 2) if sampled else None
    keys = AnchoredKeys(lambda p, q: formula(p, q) - least, 2, operands, span, sample=sample)
    assert_keys_follow(keys, keys.of(rows).tolist(), [result - least for result in results])


def test_what_is_no_formula_or_no_tuple_is_refused():
    operands, rows, _ = every_pair([(1, 2), (3, 4)], FORMULAS[0])
    with pytest.raises(TypeError, match="only Python's integers"):
        operands.digits(lambda p, q: p[0] * 0.5, rows)
    with pytest.raises(TypeError, match="denominator"):
        operands.digits(lambda p, q: (p[0], q[0]), rows)
    with pytest.raises(ValueError, match="abs needs all 3 digits"):
        operands.digits(lambda p, q: abs(p[0] * 2**60), rows, 2)
    with pytest.raises(IndexError, match="a row that its table lacks"):
        RoundedKeys(FORMULAS[0], 2, operands).of(rows + 1)
