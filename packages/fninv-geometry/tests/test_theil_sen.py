"""`theilslopes` agrees with SciPy, with exact arithmetic, and with the cases that other tools get wrong."""

import math
import statistics
import warnings
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from fninv.tables import read_table
from fninv_geometry import slopes, theilslopes


def agree(*arguments, oracle=stats.theilslopes, **options):
    ours, theirs = theilslopes(*arguments, **options), oracle(*arguments, **options)
    assert ours._fields == theirs._fields
    assert ours == pytest.approx(tuple(theirs), rel=1e-9, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("method", ["separate", "joint"])
@pytest.mark.parametrize("size", [2, 3, 10, 101, 800])
def test_random_series_agree_with_scipy(size, method):
    rng = np.random.default_rng(size)
    x, y = rng.normal(size=(2, size))
    for alpha in (0.95, 0.2):
        agree(y, alpha=alpha, method=method)
        agree(x + y, x, alpha, method)
        agree(np.rint(3 * y), np.arange(size) % 7, alpha, method)


def test_ties_that_leave_no_interval():
    with np.errstate(invalid="ignore"):
        agree([0] * 9 + [1], [1] + [0] * 9)


@settings(max_examples=150)
@given(points=naive.point_sets())
def test_the_result_is_the_float_nearest_the_exact_one(points):
    exact = naive.exact(points)
    found = naive.elements(naive.slope, [exact] * 2, naive.unordered(range(len(exact)), 2))
    assume(found)
    slope, (xs, ys) = statistics.median(value for value, _ in found), zip(*exact, strict=True)
    separate = statistics.median(ys) - slope * statistics.median(xs)
    joint = statistics.median(y - slope * x for x, y in exact)
    assume(max(map(abs, (slope, separate, joint))) < 1e308)
    x, y = zip(*points, strict=True)
    _, low, high = map(naive.nearest, naive.sens_slopes([exact]))
    np.testing.assert_equal(theilslopes(y, x), (float(slope), float(separate), low, high))
    assert theilslopes(y, x, method="joint").intercept == float(joint)


@settings(max_examples=100)
@given(points=naive.point_sets(least=18, most=18), gaps=st.sets(st.integers(0, 17), max_size=9))
def test_each_series_of_an_array_is_exact(points, gaps):
    kept = [row for row in range(18) if row not in gaps]
    exact = dict(zip(kept, naive.exact([points[row] for row in kept]), strict=True))
    x, y = np.array(points, object).T.reshape(2, 3, 6).copy()
    y.flat[list(gaps)] = None
    with warnings.catch_warnings(action="ignore"):
        apart, joint = (theilslopes(y, x, 0.5, m, "omit", axis=1) for m in ("separate", "joint"))
    for series in range(3):
        own = [exact[row] for row in kept if row // 6 == series]
        slope, low, high = naive.sens_slopes([own], 0.5)
        intercepts = [None, None]
        if slope is not None:
            across, up = (statistics.median(axis) for axis in zip(*own, strict=True))
            intercepts = up - slope * across, statistics.median(b - slope * a for a, b in own)
        for result, intercept in zip((apart, joint), intercepts, strict=True):
            expected = [naive.nearest(number) for number in (slope, intercept, low, high)]
            np.testing.assert_array_equal(np.array(result)[:, series], expected)


@pytest.mark.parametrize("keepdims", [False, True])
@pytest.mark.parametrize("axis", [None, 0, -1, (0, 2), (2, 1, 0)])
def test_axes_agree_with_scipy(axis, keepdims):
    x, y = np.random.default_rng(0).normal(size=(2, 5, 3, 4))
    y[0, 0, 0] = np.nan
    for arguments, policy in [((y,), "propagate"), ((y[1:],), "raise"), ((y, x), "omit")]:
        options = {"axis": axis, "keepdims": keepdims, "nan_policy": policy}
        ours, theirs = theilslopes(*arguments, **options), stats.theilslopes(*arguments, **options)
        np.testing.assert_allclose(np.array(ours), np.array(tuple(theirs)), rtol=1e-9, strict=True)


def test_one_x_for_all_series_or_one_y():
    rng = np.random.default_rng(0)
    days, y = np.datetime64("2020-01-01") + np.arange(6) ** 2, rng.normal(size=(6, 6, 6))
    expected = stats.theilslopes(y, days.astype(int)[:, None, None], axis=0)
    for x in days, days[:, None, None], days.tolist():
        np.testing.assert_allclose(theilslopes(y, x, axis=0), tuple(expected), rtol=1e-9)
    np.testing.assert_allclose(theilslopes(y[0, 0], y, axis=2), tuple(stats.theilslopes(y[0, 0], y, axis=2)))
    with pytest.raises(ValueError, match="incompatible for broadcasting"):
        theilslopes(y, days[1:], axis=0)


@pytest.mark.parametrize("shape", [(3000, 30), (3, 800)])
def test_many_blocks_and_long_series_of_nearly_tied_slopes(shape):
    rng = np.random.default_rng(0)
    y = np.ma.array(rng.integers(4, size=shape) / 3 + np.arange(shape[1]) / 7, mask=rng.random(shape) < 0.05)
    for method in ("separate", "joint"):
        found = np.array(theilslopes(y, method=method, axis=1))
        for series in (0, shape[0] // 2, -1):
            assert tuple(found[:, series]) == theilslopes(y[series], method=method)
            agree(y[series], method=method, oracle=stats.mstats.theilslopes)


def test_long_series_with_no_rows_or_one_x():
    y, x = np.random.default_rng(0).normal(size=(2, 4, 800))
    y[0], y[1, 1:], x[2] = np.nan, np.nan, 7
    with pytest.warns(RuntimeWarning, match="3 of 4 series"):
        found = np.array(theilslopes(y, x, method="joint", nan_policy="omit", axis=1))
    assert np.isnan(found[:, :3]).all()
    assert tuple(found[:, 3]) == theilslopes(y[3], x[3], method="joint")


def test_series_without_a_slope_give_one_warning():
    y, x = [[1, 2, 4], [1, np.nan, np.nan], [np.nan] * 3, [1, 2, 3]], [[0, 1, 2]] * 3 + [[5, 5, 5]]
    with pytest.warns(RuntimeWarning, match="3 of 4 series have no slope") as caught:
        found = theilslopes(y, x, nan_policy="omit", axis=1)
    assert (len(caught), found.slope[0]) == (1, 1.5)
    assert np.isnan(np.array(found)[:, 1:]).all()
    with pytest.warns(RuntimeWarning, match="2 of 2"):
        assert np.isnan(theilslopes(np.empty((2, 0)), axis=1)).all()
    assert theilslopes(np.empty((2, 0)), axis=0).slope.shape == (0,)


def test_sens_example():
    x, y = [1, 2, 3, 4, 10, 12, 18], [9, 15, 19, 20, 45, 55, 78]
    assert theilslopes(y, x, 0.07) == (4, 4, 26 / 7, 35 / 8)
    assert theilslopes(y, x, 0.07, "joint").intercept == 6


def test_long_series_of_distinct_equal_and_nearly_equal_slopes():
    x = np.arange(200_000)
    assert theilslopes(x**2, x).slope == 199_999
    assert theilslopes(3 * x + 1) == (3, 1, 3, 3)
    x = np.random.default_rng(0).random(20_000)
    assert theilslopes(0.3 * x + 0.1, x) == pytest.approx((0.3, 0.1, 0.3, 0.3), rel=1e-14)


def test_equal_x_and_narrow_types():
    assert theilslopes([0, 10, 1, 2], [0, 0, 1, 2]).slope == 1
    assert theilslopes(np.array([30, 20, 10], np.uint8)).slope == -10
    assert theilslopes(np.array([[1], [3], [5]]), pd.DataFrame({"x": [0, 1, 2]})).slope == 2


def test_dates_give_a_slope_per_day():
    days = np.array(["2024-01-01", "2024-01-02", "2024-01-11"], "datetime64[D]")
    index = pd.DatetimeIndex(days)
    for x in (
        days,
        days.astype("datetime64[ns]"),
        days.tolist(),
        index,
        index.tz_localize("UTC").to_series(),
    ):
        assert theilslopes([0, 1, 10], x)[:2] == (1, -19723)
    assert theilslopes([0, 1, 10], days - days[0])[:2] == (1, 0)


@pytest.mark.parametrize(
    "y",
    [
        [0, math.nan, 2, 3],
        np.array([0, np.nan, 2, 3]),
        [0, None, 2, 3],
        pd.Series([0, None, 2, 3], dtype="Int64"),
    ],
)
def test_missing_values_keep_their_place(y):
    assert theilslopes(y, nan_policy="omit").slope == 1
    assert np.isnan(theilslopes(y)).all()
    with pytest.raises(ValueError, match="y, row 1 is"):
        theilslopes(y, nan_policy="raise")


def test_masked_rows_are_left_out():
    rng = np.random.default_rng(0)
    x, y = np.ma.array(rng.normal(size=(2, 50)), mask=rng.random((2, 50)) < 0.2)
    y.data[y.mask] = np.inf
    agree(y, x, oracle=stats.mstats.theilslopes)
    agree(y, oracle=stats.mstats.theilslopes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [5, 5, 5]), "there is no slope"),
        (([1],), "too few points"),
        (([],), "too few points"),
        (([1, math.nan], None, 0.95, "joint", "omit"), "too few points"),
        (([math.nan, 1, math.inf], None, 0.95, "joint", "omit"), "y, row 2: inf"),
        (([1, 2, 3], [1, 2]), "equally long"),
        (([1, 2], None, 95), "alpha"),
        (([1, 2], None, 0.95, "both"), "method"),
        (([1, 2], None, 0.95, "joint", "drop"), "nan_policy"),
    ],
)
def test_bad_series(arguments, message):
    with pytest.raises(ValueError, match=message):
        theilslopes(*arguments)


@pytest.mark.parametrize(
    ("name", "x", "y", "median"),
    [
        ("nile.csv", "year", "volume", Fraction(-13, 5)),
        ("gistemp_global.csv", "Year", "J-D", Fraction(23, 2950)),
        ("co2_weekly_mlo.csv", "decimal", "average", None),
        ("co2_daily_mlo.csv", 4, 5, None),
        ("hadcet_daily_mean.txt.gz", "Date", "Value", None),
    ],
)
def test_real_series(data, name, x, y, median):
    with warnings.catch_warnings(action="ignore"):
        columns = read_table(data / "series" / name, missing="-999.99").series(x, y).columns
    x, y = (column.values[:2000].astype(np.int64) / 10**column.scale for column in columns)
    agree(y, x)
    agree(y, x, 0.9, "joint")
    assert median is None or slopes({"x": x, "y": y}).median() == median
