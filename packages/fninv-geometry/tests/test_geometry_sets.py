"""Every way of answering gives the sorted list of all tuples, in every kind of region."""

import itertools
import math
import pickle
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fninv
from fninv_geometry import Root, distances, hyperplane_distances, slopes, triangle_areas

SETS = {  # dimensions, members, the set, its definition, and whether it has a direct method
    "distances": (2, 2, distances, naive.distance, True),
    "no zeros": (2, 2, lambda p: distances(p, zeros=False), lambda p, q: naive.distance(p, q) or None, True),
    "squares in 5-D": (5, 2, lambda p: distances(p, metric="sqeuclidean"), naive.squared_distance, False),
    "areas": (2, 3, triangle_areas, naive.area, False),
    "slopes": (2, 2, slopes, naive.slope, True),
    "lines": (2, 2, hyperplane_distances, naive.hyperplane_distance, False),
    "planes": (3, 3, hyperplane_distances, naive.hyperplane_distance, False),
}


def check(s, elements, rng):
    values = [value for value, _ in elements]
    assert s.count() == len(elements)
    assert list(s.report(30)) == elements[:30]
    for k in rng.integers(len(elements), size=2).tolist() if elements else []:
        y, tied = values[k], [x for value, x in elements if value == values[k]]
        assert s.select(k) == elements[k]
        assert s.rank(y) == values.index(y)
        assert list(s.preimages(y)) == tied
        assert s.between(None, y).count() == values.index(y) + len(tied)
        assert s.successor(y).value == s.predecessor(y).value == y


@pytest.mark.parametrize("name", SETS)
@settings(max_examples=12)
@given(data=st.data())
def test_small_sets_of_every_kind_of_coordinate(name, data):
    dimensions, members, make, value, _ = SETS[name]
    points = data.draw(naive.point_sets(dimensions, 4, 7))
    exact, rng = naive.exact(points), np.random.default_rng(0)
    everything = naive.elements(value, [exact] * members, naive.unordered(range(len(points)), members))
    assume(everything)
    s, boxes = make(points), [data.draw(naive.boxes(exact)) for _ in range(members)]
    rows = [naive.in_box(exact, box) for box in boxes]
    for way in (s, s.using("scan")):
        check(way, everything, rng)
        check(
            way.within(boxes[0]),
            naive.elements(value, [exact] * members, naive.unordered(rows[0], members)),
            rng,
        )
        check(way.within(*boxes), naive.elements(value, [exact] * members, naive.ordered(*rows)), rng)


def larger_sets(size, dimensions):
    rng = np.random.default_rng(size)
    line = rng.random((size, 1))
    return {
        "grid": rng.integers(-2, 3, size=(size, dimensions)),
        "floats": rng.normal(size=(size, dimensions)),
        "nearly on a line": line * np.arange(1, dimensions + 1) / 3 + 0.1,
    }


@pytest.mark.parametrize("kind", larger_sets(1, 1))
@pytest.mark.parametrize("name", SETS)
def test_indexes_and_direct_methods(name, kind):
    dimensions, members, make, value, direct = SETS[name]
    points = larger_sets(40 if members == 2 else 13, dimensions)[kind]
    exact, rng, s = naive.exact(points.tolist()), np.random.default_rng(0), make(points)
    elements = naive.elements(value, [exact] * members, naive.unordered(range(len(points)), members))
    box = [(None, sorted(exact)[-5][0])] + [None] * (dimensions - 1)
    rows = set(naive.in_box(exact, box))
    for way in [s.indexed(bits=6).using("index"), *([s.using("direct")] if direct else [])]:
        check(way, elements, rng)
        check(way.within(box), [element for element in elements if rows >= set(element[1])], rng)


@pytest.mark.parametrize("wobble", [0, 1])
def test_thousands_of_values_on_one_key(wobble):
    """More pairs than a sample holds, whose slopes are equal or agree to 60 bits."""
    noise = np.random.default_rng(0).integers(wobble * 5 + 1, size=200).tolist()
    points = [(row * 3**40, row * 5**27 + noise[row]) for row in range(200)]
    points[7] = points[7][0], 0
    elements = naive.elements(naive.slope, [naive.exact(points)] * 2, naive.unordered(range(200), 2))
    s, ks = slopes(points), np.arange(0, len(elements), 199)
    for way in (s.using("direct"), s.using("scan"), s.indexed(bits=6).using("index")):
        check(way, elements, np.random.default_rng(0))
        assert way.select_many(ks).x.tolist() == [list(elements[k][1]) for k in ks]


def test_layers_serve_a_box_for_each_member():
    points = larger_sets(60, 2)["floats"].tolist()
    exact, boxes = naive.exact(points), ([(-1, 1), (None, 0.5)], [None, (-0.5, None)])
    elements = naive.elements(
        naive.slope, [exact] * 2, naive.ordered(*(naive.in_box(exact, b) for b in boxes))
    )
    check(
        slopes(points).indexed(bits=200, boxes=True).using("index").within(*boxes),
        elements,
        np.random.default_rng(0),
    )


def test_distances_between_two_sets():
    first, second = [(0.1, 0), (2.5, 1e30), (3, 4)], [(1 / 3, 2), (3, 4)]
    exact = [naive.exact(first, second), naive.exact(second, first)]
    elements = naive.elements(naive.distance, exact, itertools.product(range(3), range(2)))
    check(distances(first, second), elements, np.random.default_rng(0))
    assert distances(first, second, zeros=False).select(0) == elements[1]
    assert [hit.x for hit in distances(first, second).within(shapely.box(0, 0, 1, 1), None).report()] == [
        (0, 0),
        (0, 1),
    ]


@pytest.mark.parametrize("name", SETS)
def test_a_stored_or_pickled_index_still_names_its_points(name, tmp_path):
    dimensions, _, make, _, _ = SETS[name]
    s = make(
        [
            [(row * 7 + axis) ** 3 % 11 * 3**50 + row / Fraction(4) for axis in range(dimensions)]
            for row in range(9)
        ]
    )
    s.indexed(bits=6).save(tmp_path / "index")
    for copy in (fninv.load(tmp_path / "index").using("index"), pickle.loads(pickle.dumps(s))):
        assert copy.select(5) == s.select(5)
        assert copy.select(5).points == s.select(5).points


def test_hits_name_their_points():
    points = [(0, 0.5), (4, 0.5), (0, 3.5)]
    hit = distances(points).select(-1)
    assert (hit.value, hit.points) == (5, ((4, Fraction(1, 2)), (0, Fraction(7, 2))))
    assert hit.geometry == shapely.LineString(points[1:])
    assert triangle_areas(points).select(0).geometry == shapely.Polygon(points)
    assert slopes(points).select(0).coefficients == (3, 4, 14)
    plane = hyperplane_distances([(1, 0, 0), (0, 2, 0), (0, 0, 3)]).select(0)
    assert (plane.value, plane.coefficients) == (Fraction(6, 7), (6, 3, 2, 6))


def test_a_distance_used_as_a_radius():
    s = distances([(0, 0), (1, 1), (3, 4)])
    assert s.between(None, s.select(1).value).count() == 2
    assert (s.rank(-1), s.rank(5), s.rank(5.000001), s.median()) == (0, 2, 3, Root(13))
    assert float(s.quantile(0.25)) == pytest.approx((math.sqrt(2) + math.sqrt(13)) / 2)


def test_counts_past_32_bits():
    s = distances(np.random.default_rng(0).integers(10**6, size=(70_000, 2)))
    assert s.count() == s.rank(10**7) == 2_449_965_000


def test_one_outlier_blurs_nothing():
    s = distances([(0, 0), (0.001, 0), (0.0021, 0), (1e30, 0)], metric="sqeuclidean")
    assert [hit.x for hit in s.report()] == [(0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (0, 3)]
    assert s.select(0).value == Fraction(1, 10**6)


def test_a_median_among_values_that_share_its_key_takes_one_pass():
    s = distances(np.indices((30, 30)).reshape(2, -1).T / 7).using("scan")
    with fninv.trace() as trace:
        middle = s.median_low()
    assert middle == s.using("direct").median_low()
    assert trace.evaluations < 1.5 * s.count()


def test_a_scan_that_must_tighten_its_range_to_hold_it(monkeypatch):
    monkeypatch.setattr("fninv._engines.scan.scan.MOST_LISTED", 1 << 17)
    monkeypatch.setattr("fninv._engines.scan.scan._PROBE_SECONDS", -1)
    s = slopes(np.random.default_rng(0).normal(size=(6000, 2)))
    for view in (s, s.between(-5, None)):
        with fninv.trace() as trace:
            middle = view.using("scan").median_low()
        assert middle == view.using("direct").median_low()
        assert view is not s or trace.evaluations < 1.2 * s.count()
