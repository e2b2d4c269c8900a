"""The direct methods count, list, sample and pick ties as the list of all pairs does."""

import itertools
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fninv_geometry._direct.inversions import inversions
from fninv_geometry._input.points import read_points
from fninv_geometry._sets.crossings import Crossings
from fninv_geometry._sets.distances import Distances
from fninv_geometry._sets.slopes import Slopes


def tuples_of(rows):
    return [tuple(x) for x in rows.T.tolist()]


def check(direct, elements, rng):
    values = [value for value, _ in elements]
    assert direct.count(None, False) == len(elements)
    picked = [values[i] for i in rng.integers(len(values), size=3)] if values else [1, 2, 3]
    ends = sorted([*picked, 0, Fraction(-1, 3), Fraction(22, 7)])
    for y in ends:
        tied = [x for value, x in elements if value == y]
        assert direct.count(y, False) == sum(value < y for value in values)
        assert direct.count(y, True) - direct.count(y, False) == len(tied)
        assert tuples_of(direct.ties(y, np.arange(len(tied)))) == tied
        assert tuples_of(direct.ties(y, np.arange(len(tied))[1::3])) == tied[1::3]
    for lo, hi in [(None, None), (None, ends[3]), (ends[2], None), (ends[0], ends[-1]), (ends[1], ends[4])]:
        if lo is None or lo != hi:
            inside = [x for value, x in elements if (lo is None or lo < value) and (hi is None or value < hi)]
            total = len(inside)
            assert sorted(tuples_of(direct.sample(lo, hi, total, total, rng))) == sorted(inside)
            assert set(tuples_of(direct.sample(lo, hi, total, total // 2, rng))) <= set(inside)


def check_regions(encoder, value, points, rng):
    everything, exact = np.arange(len(points)), naive.exact(points)
    some, others = (everything[rng.random(len(points)) < 0.7] for _ in range(2))
    for rows, ordered, tuples in [
        ([everything] * 2, False, naive.unordered(everything.tolist(), 2)),
        ([some] * 2, False, naive.unordered(some.tolist(), 2)),
        ([some, others], True, naive.ordered(some.tolist(), others.tolist())),
    ]:
        check(encoder.direct(rows, ordered), naive.elements(value, [exact] * 2, tuples), rng)


@settings(max_examples=80)
@given(points=naive.point_sets(), seed=st.integers(0, 99))
def test_slopes(points, seed):
    assume(len({x for x, _ in points}) > 1)
    check_regions(Slopes([read_points(points)]), naive.slope, points, np.random.default_rng(seed))


@settings(max_examples=80)
@given(points=naive.point_sets(), zeros=st.booleans(), seed=st.integers(0, 99))
def test_distances(points, zeros, seed):
    encoder = Distances([read_points(points)], True, zeros)
    assume(encoder.direct([np.arange(2)] * 2, False))
    value = naive.distance if zeros else lambda p, q: naive.distance(p, q) or None
    check_regions(encoder, value, points, np.random.default_rng(seed))


@settings(max_examples=150)
@given(data=st.data(), seed=st.integers(0, 99))
def test_crossings(data, seed):
    first, second, line = data.draw(naive.two_sets_and_a_line())
    encoder, rng = Crossings([read_points(first), read_points(second)], line), np.random.default_rng(seed)
    rows = [np.flatnonzero(rng.random(len(points)) < 0.9) for points in (first, second)]
    pairs = itertools.product(*(each.tolist() for each in rows))
    elements = naive.elements(
        lambda p, q: naive.crossing(p, q, line),
        [naive.exact(first, second), naive.exact(second, first)],
        pairs,
    )
    check(encoder.direct(rows, False), elements, rng)
    places = np.array([x for _, x in elements], np.int64).reshape(-1, 2).T
    assert encoder.values(places) == [value for value, _ in elements]
    keys = encoder.keys.of(places + np.array([[0], [len(first)]]))
    assert all(
        encoder.bracket(value)[:2] == (key, key) for (value, _), key in zip(elements, keys, strict=True)
    )


def larger_sets():
    rng = np.random.default_rng(0)
    line = rng.random(90)
    return {
        "grid": rng.integers(6, size=(90, 2)),
        "floats": rng.normal(size=(90, 2)),
        "on a line": np.stack([np.arange(90), 3 * np.arange(90)], axis=1),
        "nearly on a line": np.stack([line, line * 0.3 + 0.1], axis=1),
    }


@pytest.mark.parametrize("name", larger_sets())
def test_more_points_than_a_word_or_a_leaf_holds(name):
    points, rng = larger_sets()[name], np.random.default_rng(1)
    sets = [read_points(points)]
    check_regions(Slopes(sets), naive.slope, points.tolist(), rng)
    check_regions(Distances(sets, False, True), naive.squared_distance, points.tolist(), rng)


@pytest.mark.parametrize("step", [1, 1 / 3])
def test_more_ties_than_are_listed_at_once(step, monkeypatch):
    monkeypatch.setattr("fninv_geometry._direct.neighbours.MOST_PICKED", 256)
    monkeypatch.setattr("fninv_geometry._direct.pairs.MOST_PICKED", 256)
    rng = np.random.default_rng(0)
    points = rng.integers(3, size=(50, 2)) * step
    check_regions(Distances([read_points(points)], False, True), naive.squared_distance, points.tolist(), rng)


def test_distances_between_two_sets_in_space():
    rng = np.random.default_rng(0)
    sets = [rng.integers(5, size=(n, 3)).tolist() for n in (70, 33)]
    direct = Distances(list(map(read_points, sets)), False, True).direct(
        [np.arange(70), np.arange(33)], False
    )
    check(direct, naive.elements(naive.squared_distance, sets, itertools.product(range(70), range(33))), rng)


@pytest.mark.parametrize("length", [0, 1, 63, 64, 65, 2047, 2048, 2100])
def test_inversions(length):
    entries = np.random.default_rng(length).permutation(length).astype(np.int32)
    earlier, later = np.nonzero(np.triu(entries[:, None] > entries))
    total, found = inversions(entries, None, np.arange(len(earlier)))
    assert total == len(earlier)
    expected = entries[earlier] * length + entries[later]
    assert np.array_equal(np.sort(found[0] * length + found[1]), np.sort(expected))


@pytest.mark.parametrize("make", [Slopes, lambda sets: Distances(sets, False, True)])
def test_samples_are_uniform(make):
    rng = np.random.default_rng(0)
    encoder = make([read_points(rng.integers(10**6, size=(3000, 2)))])
    direct = encoder.direct([np.arange(3000)] * 2, False)
    total = direct.count(None, False)
    drawn = sorted(encoder.values(direct.sample(None, None, total, 10_000, rng)))
    assert 9000 < len(drawn) < 11_000
    for share in (0.1, 0.5, 0.9):
        assert direct.count(drawn[int(share * len(drawn))], False) / total == pytest.approx(share, abs=0.02)
