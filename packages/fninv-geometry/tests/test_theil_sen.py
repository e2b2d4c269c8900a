"""`theilslopes` agrees with SciPy, with exact arithmetic, and with the cases that other tools get wrong."""

import math
import statistics
import warnings
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from scipy import stats

from fninv.tables import read_table
from fninv_geometry import slopes, theilslopes


def agree(*arguments, oracle=stats.theilslopes, **options):
    ours, theirs = theilslopes(*arguments, **options), oracle(*arguments, **options)
    assert ours._fields == theirs._fields
    assert ours == pytest.approx(tuple(theirs), rel=1e-9, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("method", ["separate", "joint"])
@pytest.mark.parametrize("size", [2, 3, 10, 101, 700])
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
    assert theilslopes(y, x)[:2] == (float(slope), float(separate))
    assert theilslopes(y, x, method="joint").intercept == float(joint)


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
