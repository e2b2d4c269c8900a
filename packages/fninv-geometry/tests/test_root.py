"""A root is exact where it can be, and passes wherever a float does."""

import math
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fninv_geometry import Root, distances, hyperplane_distances


@given(square=st.fractions(0, 10**30), other=st.fractions(-10, 10**15))
def test_roots_compare_and_convert_exactly(square, other):
    root = Root(square)
    assert (root < other, root == other) == (
        other > 0 and square < other**2,
        other >= 0 and square == other**2,
    )
    assert root * root == root**2 == square
    near = float(root)
    assert math.nextafter(near, -1) < root < math.nextafter(near, math.inf)
    assert hash(Root(other**2)) == hash(abs(other))


@given(whole=st.integers(2, 10**40), step=st.sampled_from([-1, 0, 1]))
def test_rounding_is_exact(whole, step):
    root = Root(whole**2 + step)
    assert (
        math.floor(root)
        == int(root)
        == -math.ceil(-root)
        == -math.trunc(-root)
        == root // 1
        == whole - (step < 0)
    )
    assert math.ceil(root) == whole + (step > 0)
    half = Root((whole + Fraction(1, 2)) ** 2 + step)
    assert round(half) == -round(-half) == whole + (step > 0 if step else whole % 2)


USES = [
    *(np.exp, np.log1p, np.sqrt, np.isfinite, np.isnan, np.sign, np.floor, np.rint, np.square, np.mean),
    *(math.exp, math.floor, math.ceil, math.trunc, int, round, complex),
    lambda d: np.exp(-(d**2) / 8),
    lambda d: np.exp(-d / 3),
    lambda d: np.exp(-np.arange(3) / d),
    lambda d: np.exp(d * np.array([0.5, 1])),
    lambda d: np.hypot(d, 1),
    lambda d: np.round(d, 2),
    lambda d: np.isclose(1.5, d),
    lambda d: np.allclose([d, d], d),
    lambda d: np.exp(np.linspace(0, d, 3)),
    lambda d: np.clip(np.arange(3.0), 0, d),
    lambda d: np.float32(2) * d + np.uint8(1),
    lambda d: d - np.uint8(1),
    lambda d: np.arange(3) < d,
    lambda d: round(d, 3),
    lambda d: (2**d, d**d, +d, d % 1, 7 // d, 7.0 % d, *divmod(d, 0.25)),
    lambda d: [ord(letter) for letter in f"{d:.3f} {d:>9.2e} {d / 7:.1%}" + "%.2f" % d],  # noqa: UP031
]


@pytest.mark.parametrize("use", USES)
def test_an_answer_works_where_its_float_does(use):
    between_whole_roots = distances([0], [1, 2]).median()
    for answer in (distances([(0, 0), (1, 1)]).median(), Root(4), Root(Fraction(9, 4)), between_whole_roots):
        assert np.array(use(answer), complex) == pytest.approx(np.array(use(float(answer)), complex))


def test_arrays_of_roots():
    values = distances([(0, 0), (1, 1), (3, 4)]).select_many(range(3)).value
    assert np.exp(-values).tolist() == pytest.approx(np.exp(-np.sqrt([2, 13, 25])))
    assert np.allclose(np.sqrt([2, 13, 25]), values[1], atol=9)
    assert (values * values[0]).tolist() == (values[0] * values).tolist() == [2, Root(26), Root(50)]


def test_numpy_compares_exactly():
    near = np.array([math.sqrt(2)])
    assert (near > Root(2)).all()
    assert np.searchsorted(near, Root(2), "right") == 0
    assert not np.isin(Root(2), near)
    assert np.maximum(Root(2), 1).square == 2


def test_a_rational_result_is_a_fraction():
    half = Root(9) / 2
    assert isinstance(half, Fraction)
    assert (repr(half), f"{half}", pickle.loads(pickle.dumps(half))) == (
        "Fraction(3, 2)",
        "3/2",
        Decimal("1.5"),
    )


def sum_of(roots):
    if not any(isinstance(root * 1, Root) for root in roots):
        return sum(root * 1 for root in roots)
    with localcontext(prec=2000):
        return float(sum((Decimal(r.square.numerator) / r.square.denominator).sqrt() for r in roots))


@given(points=st.integers(1, 3).flatmap(naive.point_sets), part=st.booleans())
def test_a_sum_of_distances_is_exact_or_the_nearest_float(points, part):
    exact, s = naive.exact(points), distances(points)
    roots = sorted(naive.distance(exact[i], exact[j]) for i, j in naive.unordered(range(len(points)), 2))
    if part:
        s, roots = s.between(roots[-2], None), [root for root in roots if root >= roots[-2]]
    total, expected = s.aggregate("sum"), sum_of(roots)
    assert (total, isinstance(total, float)) == (expected, isinstance(expected, float))


@given(points=naive.point_sets(most=6))
def test_a_sum_of_distances_to_lines(points):
    assume(len(set(points)) > 1)
    s = hyperplane_distances(points)
    assert s.aggregate("sum") == sum_of([hit.value for hit in s.report()])


def test_known_sums():
    s = distances([1, 2, 4, 5])
    assert distances([1, 2, 4]).aggregate("sum") == 6
    assert (s.distinct().aggregate("sum"), s.within([(2, 5)]).aggregate("sum")) == (10, 6)
    assert s.between(9, None).aggregate("sum") == 0
    assert distances([(0, 0), (1, 1), (2, 2)]).aggregate("sum") == math.sqrt(32)
