"""`hodges_lehmann` and `qn` against all pairs, SciPy's exact tests, statsmodels and figures from R."""

import itertools
import math
import statistics
import warnings
from fractions import Fraction

import naive_kpol as naive
import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from statsmodels.robust.scale import qn_scale

from fninv_kpol import hodges_lehmann, qn


@given(sets=naive.sets(2, longest=9, shortest=2))
def test_estimates_are_ranks_among_all_pairs(sets):
    x, y = sets
    with warnings.catch_warnings(action="ignore"):
        location, shift = hodges_lehmann(x).estimate, hodges_lehmann(x, y).estimate
    means = [Fraction(a + b, 2) for a, b in itertools.combinations_with_replacement(x, 2)]
    assert location == float(statistics.median(means))
    assert shift == float(statistics.median(Fraction(a - b) for a in x for b in y))
    distances = sorted(abs(a - b) for a, b in itertools.combinations(x, 2))
    assert qn(x) == pytest.approx(2.2191444659851 * distances[math.comb(len(x) // 2 + 1, 2) - 1], rel=1e-13)


@pytest.mark.parametrize(
    ("size", "other"), [(6, 0), (23, 0), (49, 0), (300, 0), (4, 5), (49, 30), (50, 9), (200, 90)]
)
@pytest.mark.parametrize("tied", [False, True])
def test_the_interval_holds_the_shifts_that_the_test_accepts(size, other, tied):
    rng = np.random.default_rng(size)
    x, y = (rng.choice(10**6, n, replace=False) / 8 for n in (size, other))
    x[1::2] = x[: size // 2 * 2 : 2] if tied else x[1::2]
    exact = not tied and size < 50

    def pvalue(shift):
        if other:
            return stats.mannwhitneyu(x - shift, y, method="exact" if exact else "asymptotic").pvalue
        return stats.wilcoxon(x - shift, correction=True, method="exact" if exact else "asymptotic").pvalue

    _, low, high = hodges_lehmann(x, y if other else None, 0.9)
    assert (
        max(pvalue(low - 1 / 64), pvalue(high + 1 / 64))
        < 0.1
        <= min(pvalue(low + 1 / 64), pvalue(high - 1 / 64))
    )


def test_intervals_from_r():
    x, y = [1, 4, 9, 16, 25, 36, 49.5], [0.3, 2.2, 5.1, 7.7, 12.9]
    assert hodges_lehmann(x, y) == hodges_lehmann(x, y, 0.05) == (10.9, -3.7, 35.7)
    k = np.arange(1, 61)
    assert hodges_lehmann(k[:12] ** 2 + 0.5) == (51.75, 19, 85.5)
    assert hodges_lehmann(k * 37 % 23 + 0.5) == (11.5, 10, 13.5)
    assert hodges_lehmann(k[:30] * 37 % 23, k[:20] * 11 % 7) == (8, 4, 11)


@pytest.mark.parametrize("size", [2, 3, 10, 2001])
def test_qn_agrees_with_statsmodels(size):
    x = np.random.default_rng(size).normal(size=size)
    for sample in x, x.round(1):
        assert qn(sample) == pytest.approx(qn_scale(sample), rel=1e-12)


def test_samples_that_are_tiny_or_all_tied():
    with pytest.warns(RuntimeWarning, match="too few values for a confidence of 0.95"):
        assert hodges_lehmann([1, 2, 6]) == (2.75, 1, 6)
    np.testing.assert_array_equal(hodges_lehmann([3] * 9), [3, np.nan, np.nan])
    np.testing.assert_array_equal(hodges_lehmann([3, 3], [1]), [2, np.nan, np.nan])
    assert qn([3] * 9) == 0


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (hodges_lehmann, ([],), "too few values"),
        (hodges_lehmann, ([1], []), "y has 0"),
        (hodges_lehmann, ([1, 2], [np.inf]), "y, row 0: inf"),
        (hodges_lehmann, ([1, 2], None, 95), "alpha"),
        (qn, ([1],), "too few values"),
        (qn, ([1, np.nan],), "x, row 1: nan"),
        (qn, ([[1, 2], [3, 4]],), "one dimension"),
    ],
)
def test_bad_samples(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


def test_the_nile(data):
    flow = np.loadtxt(data / "series/nile.csv", delimiter=",", skiprows=1)[:, 1]
    assert (hodges_lehmann(flow).estimate, qn(flow)) == pytest.approx((913.5, 170.874124))
