"""Every kind of input is read exactly."""

import math
from decimal import Decimal
from fractions import Fraction

import naive_kpol as naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fninv_kpol._digits import ascending, extremes, join
from fninv_kpol._inputs import read_column


def read(numbers):
    column = read_column(numbers, "x")
    return [number * column.unit for number in join(column.digits)]


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4"])
def test_integer_arrays_keep_the_ends_of_their_type(kind):
    ends = [np.iinfo(kind).min, 0, np.iinfo(kind).max]
    for numbers in (ends, ends[:1], ends[:2], ends[1:]):
        assert read(np.array(numbers, kind)) == numbers


@pytest.mark.parametrize(
    ("numbers", "exact"),
    [
        ([2**63, -1], [2**63, -1]),
        ([2**53 + 1, 0.5], [2**53 + 1, Fraction(1, 2)]),
        (range(9, -9, -7), [9, 2, -5]),
        (range(2**70, 2**70 + 2), [2**70, 2**70 + 1]),
        (range(5, 0), []),
        ((number for number in (1, 2)), [1, 2]),
        (
            ["0.10", Decimal("1e-3"), Fraction(1, 3), np.uint8(7)],
            [Fraction(1, 10), Fraction(1, 1000), Fraction(1, 3), 7],
        ),
        (np.array(["1.5", "2"]), [Fraction(3, 2), 2]),
        ([0.1, 1e30, -0.0, 1e-30], [Fraction(1, 10), 10**30, 0, Fraction(1, 10**30)]),
        (np.array([0.1, 123.456], np.float32), [Fraction(1, 10), Fraction(123456, 1000)]),
        ([0.1, 1 / 3], [Fraction(0.1), Fraction(1 / 3)]),
        ([0.1] * 99 + [1 / 3], [Fraction(0.1)] * 99 + [Fraction(1 / 3)]),
        ([0.1, 1 / 3, 1], [Fraction(0.1), Fraction(1 / 3), 1]),
        (pd.Series([3, 1], index=[7, 0]), [3, 1]),
        (np.array([True, False]), [1, 0]),
    ],
)
def test_known_inputs(numbers, exact):
    assert read(numbers) == exact


@settings(max_examples=150)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(-9, 9), max_size=6))
def test_floats_beside_a_long_one_count_at_their_binary_value(floats):
    assert read([*floats, math.pi]) == [Fraction(number) for number in [*floats, math.pi]]


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(-(10**15) + 1, 10**15 - 1), st.integers(-30, 20)), max_size=6))
def test_short_decimals_agree_with_their_text(pairs):
    texts = [f"{digits}e{exponent}" for digits, exponent in pairs]
    assert read(np.array(texts, float)) == read(texts) == [Fraction(text) for text in texts]


@settings(max_examples=150)
@given(sets=naive.sets(1, longest=12, shortest=1), nudge=st.sampled_from([0, Fraction(1, 999), 2**300]))
def test_order_and_intervals(sets, nudge):
    numbers, column = sets[0], read_column(sets[0], "x")
    assert [end * column.unit for end in extremes(column.digits)] == [min(numbers), max(numbers)]
    assert ascending(column.digits)[0].tolist() == sorted(range(len(numbers)), key=numbers.__getitem__)
    assert column.ranks().tolist() == [sorted(set(numbers)).index(number) for number in numbers]
    lo, hi = min(numbers[0], numbers[-1]) - nudge, max(numbers[0], numbers[-1]) + nudge
    assert column.inside((lo, hi)).tolist() == [lo <= number <= hi for number in numbers]
    assert column.inside((hi, None)).tolist() == [hi <= number for number in numbers]
    assert column.inside((-math.inf, lo)).tolist() == [number <= lo for number in numbers]


def test_a_float_bound_meets_the_same_float_in_a_binary_set():
    assert read_column([0.1, 1 / 3], "x").inside((0.1, 0.1)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("numbers", "error", "cause"),
    [
        ([1.0, math.nan], ValueError, "x, row 1: nan is not a finite number"),
        ([1, math.inf], ValueError, "x, row 1: inf"),
        ([1, "n.d."], ValueError, "x, row 1: 'n.d.'"),
        ([1, None], TypeError, "x, row 1: expected a number"),
        ([[1, 2], [3, 4]], TypeError, "x, row 0: expected a number"),
        (np.ma.array([1, 2], mask=[0, 1]), ValueError, "x, row 1: the number is masked"),
        (np.zeros((2, 2)), ValueError, "one dimension"),
        (np.array([1j]), TypeError, "real numbers"),
        (np.array(["2020-01-01"], "datetime64[D]"), TypeError, "real numbers"),
        ("123", TypeError, "sequence of numbers"),
        (5, TypeError, "sequence of numbers"),
        (range(2**70), ValueError, "limit for one set"),
    ],
)
def test_bad_input_names_its_cause(numbers, error, cause):
    with pytest.raises(error, match=cause):
        read_column(numbers, "x")
