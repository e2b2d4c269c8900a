"""`passing_bablok` follows the steps of the paper."""

import naive_geometry as naive
import numpy as np
import pytest
from hypothesis import given, settings

from fninv_geometry import passing_bablok


def check(points, alpha):
    expected, (x, y) = naive.passing_bablok(naive.exact(points), alpha), zip(*points, strict=True)
    if expected is None:
        with pytest.raises(ValueError, match="there is no slope"):
            passing_bablok(x, y, alpha)
    else:
        np.testing.assert_array_equal(passing_bablok(x, y, alpha), list(map(naive.nearest, expected)))


@settings(max_examples=150)
@given(points=naive.point_sets())
def test_every_kind_of_number(points):
    check(points, 0.7)


@pytest.mark.parametrize("size", [4, 5, 9, 30, 200])
def test_two_methods_with_ties_and_slopes_of_minus_one(size):
    rng = np.random.default_rng(size)
    check((rng.integers(8, size=(size, 1)) + rng.integers(4, size=(size, 2))).tolist(), 0.95)


def test_figures_from_the_r_package_mcr():
    x = np.arange(1, 21)
    found = passing_bablok(x, (x + x * 7 % 5 / 2 + x / 10).round(1))
    assert found == pytest.approx((1.1, 1, 1.02857142857, 1.1625, 0.3125, 1.78571428571))


def test_the_methods_can_change_places():
    rng = np.random.default_rng(0)
    x, y = rng.random(1002) + rng.normal(size=(2, 1002)) / 9
    there, back = passing_bablok(x, y), passing_bablok(y, x)
    assert (there.slope, there.low_slope) == pytest.approx((1 / back.slope, 1 / back.high_slope), rel=1e-14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "too few points"),
        (([1], [1]), "too few points"),
        (([1, 2], [1, 2, 3]), "equally long"),
        (([2, 2, 2], [2, 2, 2]), "every x is 2"),
        (([1, 2, 3], [9, 6, 1]), "rise together"),
        (([1, 2], [1, np.inf]), "y, row 1: inf"),
        (([np.nan, 2], [1, 2]), "x, row 0: nan"),
        (([1, 2], [1, 2], 95), "alpha"),
    ],
)
def test_bad_samples(arguments, message):
    with pytest.raises(ValueError, match=message):
        passing_bablok(*arguments)
