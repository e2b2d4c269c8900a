"""The kernels' keys and the brackets, against exact values."""

import itertools
from fractions import Fraction

import naive_kpol as naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fninv.encoding import Keys
from fninv_kpol._sets import polynomial_encoder, sum_encoder


def keys_of(encoder, elements):
    rows = np.array([rows for _, rows in elements]).T.copy()
    assert list(encoder.values(rows)) == [value for value, _ in elements]
    return Keys(encoder.kernel).of(rows).tolist()


@settings(max_examples=150)
@given(expression=st.sampled_from(list(naive.POLYNOMIALS)), sets=naive.sets(3, longest=7, shortest=1))
def test_brackets_place_every_key_on_the_right_side(expression, sets):
    encoder = polynomial_encoder(expression, dict(zip("xyz", sets, strict=True)))
    elements = naive.polynomial(naive.POLYNOMIALS[expression], sets)
    keys = keys_of(encoder, elements)
    assert keys == sorted(keys)
    steps = [-(2**400), -1, Fraction(-1, 10**9), 0, Fraction(1, 10**9), 1, 2**400]
    thresholds = sorted({value + step for value, _ in elements[::17] for step in steps})
    brackets = [encoder.bracket(y) for y in thresholds]
    assert all(a.lo <= b.lo and a.hi <= b.hi for a, b in itertools.pairwise(brackets))
    for y, (lo, hi, tied) in zip(thresholds, brackets, strict=True):
        assert lo <= hi + 1
        for key, (value, _) in zip(keys, elements, strict=True):
            assert value < y if key < lo else value > y if key > hi else value == y or not tied


@pytest.mark.parametrize("expression", naive.POLYNOMIALS)
@pytest.mark.parametrize("bits", [7, 62])
def test_a_run_gives_the_keys_of_its_tuples(expression, bits):
    x, y, z = np.random.default_rng(0).integers(-(2**bits), 2**bits, (3, 400))
    kernel = polynomial_encoder(expression, {"x": x, "y": y, "z": z}).kernel
    out = np.empty(397, np.int64)
    kernel.run(
        np.ascontiguousarray(np.hstack(kernel.tables)),
        np.array(kernel.constants),
        np.array([[5], [407], [803]]),
        out,
    )
    assert out.tolist() == Keys(kernel).of(np.array([[5] * 397, [7] * 397, range(3, 400)])).tolist()


@pytest.mark.parametrize(
    "make",
    [
        lambda near: sum_encoder((near, near), None, False),
        lambda near: polynomial_encoder("(x - y)**2", {"x": near, "y": near}),
        lambda near: polynomial_encoder("x*y", {"x": [v << 100 for v in range(9)], "y": [10**40, 10**41]}),
    ],
)
def test_wide_values_in_a_narrow_range_have_exact_keys(make):
    assert make([2**100 + small for small in range(50)]).unit is not None


@pytest.mark.parametrize("centres", [[0, 2**100], [-(3**90), 0, 2**100, 2**100 + 2**70, 5**200]])
def test_tight_clusters_far_apart_get_keys_of_their_own(centres):
    rng = np.random.default_rng(0)
    numbers = [centre + int(small) for centre in centres for small in rng.integers(0, 2**30, 80)]
    elements = naive.chosen(numbers, 2)
    keys = keys_of(sum_encoder((numbers,), 2, False), elements)
    assert keys == sorted(keys)
    assert len(set(keys)) == len({value for value, _ in elements})


def test_a_much_repeated_wide_value_is_tied():
    encoder = polynomial_encoder("x*y", {"x": [3**50] * 99 + [1], "y": [5**50] * 99 + [-7]})
    assert encoder.bracket(15**50).tied
