"""`mann_kendall` agrees with pyMannKendall, with SciPy's test of tau, and with its definition."""

import itertools
import math
import statistics

import naive_geometry as naive
import numpy as np
import pandas as pd
import pymannkendall
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from fninv_geometry import mann_kendall, theilslopes


@pytest.mark.parametrize(("size", "period"), [(3, 1), (50, 1), (50, 12), (900, 1), (1701, 4)])
@pytest.mark.parametrize("places", [0, 20])
def test_series_agree_with_pymannkendall(size, period, places):
    rng = np.random.default_rng(size)
    y = (rng.normal(size=size) + np.arange(size) / size**1.3 + np.arange(size) % period).round(places)
    y[5::11] = np.nan
    ours = mann_kendall(y, seasons=period if period > 1 else None)
    theirs = pymannkendall.seasonal_test(y, period) if period > 1 else pymannkendall.original_test(y)
    expected = theirs.s, theirs.var_s, theirs.z, theirs.p, theirs.Tau, theirs.slope / period
    assert ours[:6] == pytest.approx(expected, rel=1e-9, abs=1e-14)
    assert period > 1 or ours[5:] == tuple(np.array(theilslopes(y, nan_policy="omit"))[[0, 2, 3]])


@settings(max_examples=100)
@given(points=naive.point_sets(most=14), labels=st.text("abc", min_size=14, max_size=14))
def test_seasons_of_every_kind_of_number(points, labels):
    labels, exact = list(labels[: len(points)]), naive.exact(points)
    seasons = [[point for point, own in zip(exact, labels, strict=True) if own == name] for name in "abc"]
    expected = [naive.nearest(slope) for slope in naive.sens_slopes(seasons, 0.6)]
    assume(not math.isnan(expected[0]))
    x, y = zip(*points, strict=True)
    found = mann_kendall(y, x, labels, 0.6)
    assert found.s == sum(map(naive.score, seasons))
    np.testing.assert_array_equal(found[5:], expected)


def test_the_variance_is_that_over_all_orders_with_ties_in_both():
    x, y = [0, 0, 0, 1, 1, 2], [5, 7, 5, 5, 8, 8]
    scores = [naive.score(list(zip(x, order, strict=True))) for order in itertools.permutations(y)]
    assert mann_kendall(y, x).variance == pytest.approx(statistics.pvariance(scores))


def test_a_long_series_with_ties_in_both_agrees_with_the_test_of_tau():
    x, y = np.random.default_rng(0).integers(6, size=(2, 5000))
    found = mann_kendall(y, x)
    assert 2 * stats.norm.sf(abs(found.s) / found.variance**0.5) == pytest.approx(
        stats.kendalltau(x, y).pvalue
    )


def test_long_seasons_that_share_their_x():
    x, y, labels = np.random.default_rng(0).integers([[20], [9], [3]], size=(3, 1500))
    x += 19 * labels
    seasons = [list(zip(x[labels == n].tolist(), y[labels == n].tolist(), strict=True)) for n in range(3)]
    found = mann_kendall(y, x, labels)
    assert (found.s, *found[5:]) == (sum(map(naive.score, seasons)), *naive.sens_slopes(seasons))


def test_an_axis_gives_the_result_of_each_series():
    rng = np.random.default_rng(0)
    y = rng.integers(9, size=(2, 36, 3)).astype(np.float32)
    y[rng.random(y.shape) < 0.2], y[1, :, 2] = np.nan, np.nan
    months = pd.date_range("2020-01-01", periods=36, freq="MS")
    with pytest.warns(RuntimeWarning, match="1 of 6 series"):
        found = np.array(mann_kendall(y, months, months.quarter, axis=1))
    assert np.isnan(found[:, 1, 2]).all()
    for a, b in list(np.ndindex(2, 3))[:-1]:
        assert tuple(found[:, a, b]) == mann_kendall(y[a, :, b], months, months.quarter.astype(str))


def test_equal_values_have_no_test_and_tiny_p_values_keep_their_digits():
    np.testing.assert_array_equal(mann_kendall([7] * 5), [0, 0, np.nan, np.nan, 0, 0, 0, 0])
    assert np.isnan(mann_kendall([1, np.nan, 3], nan_policy="propagate")).all()
    found = mann_kendall(range(100))
    assert found.pvalue == pytest.approx(2 * stats.norm.sf(found.z), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": [1, np.nan]}, "too few points"),
        ({"y": [1, 2, np.inf]}, "y, row 2: inf"),
        ({"x": [1, 2]}, "equally long"),
        ({"x": [4, 4, 4]}, "every x is 4"),
        ({"seasons": 12}, "no season has two"),
        ({"seasons": 0}, "whole period"),
        ({"seasons": 1.5}, "whole period"),
        ({"seasons": "month"}, "a period or a label"),
        ({"seasons": ["a", "b"]}, "2 labels for 3 rows"),
        ({"seasons": ["a", None, "a"]}, "row 1 has no label"),
        ({"alpha": 1}, "alpha"),
    ],
)
def test_bad_series(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mann_kendall(**{"y": [1, 2, 4]} | options)


def test_the_nile(data):
    flow = pd.read_csv(data / "series/nile.csv")["volume"]
    found = mann_kendall(flow)
    assert found[:2] == (-1387, 338185 / 3)
    assert found[2:6] == pytest.approx((-4.1280665, 3.65826e-05, -0.2802020, -2.6), rel=1e-5)
    found = mann_kendall(flow, seasons=4)
    assert (*found[:2], found.pvalue, 4 * found.slope) == pytest.approx(
        (-318, 21988 / 3, 2.13256e-04, -9.535885), rel=1e-5
    )
