"""Points and regions in every form are read exactly, and bad ones are refused with their cause."""

import math
from decimal import Decimal
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from fninv_geometry import distances, hyperplane_distances, slopes, triangle_areas
from fninv_geometry._input.points import read_points
from fninv_geometry._input.regions import inside

ROWS = [(0.1, 2), (-3.25, 4), (5.0, 6)]
EXACT = [(Fraction(1, 10), 2), (Fraction(-13, 4), 4), (5, 6)]
FEATURES = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": list(row)}} for row in ROWS]


def rows_of(points):
    points = read_points(points)
    return [points.point(row) for row in range(len(points))]


def rows_inside(points, region):
    return np.flatnonzero(inside(read_points(points), region)).tolist()


@pytest.mark.parametrize(
    "points",
    [
        ROWS,
        EXACT,
        np.array(ROWS),
        np.array(ROWS, np.float32),
        np.asfortranarray(ROWS),
        np.array(ROWS, [("x", float), ("y", np.uint8)]),
        [("0.1", "2"), (Decimal("-3.25"), 4), ("5e0", np.int8(6))],
        pd.DataFrame(ROWS, index=[7, 5, 3]),
        pd.DataFrame(ROWS).convert_dtypes(),
        [row for _, row in pd.DataFrame(ROWS).iterrows()],
        {"x": [0.1, -3.25, 5], "y": range(2, 8, 2)},
        shapely.points(ROWS),
        list(shapely.points(ROWS)),
        shapely.MultiPoint(ROWS),
        {"type": "FeatureCollection", "features": FEATURES},
        FEATURES,
    ],
)
def test_forms_of_points(points):
    assert rows_of(points) == EXACT


@given(points=naive.point_sets())
def test_nothing_is_rounded(points):
    assert rows_of(points) == naive.exact(points)


def test_wide_integers_beside_floats_and_unsigned_ones():
    assert rows_of([(2**63 + 1, 0.5), (-1, 2**70 + 1)]) == [(2**63 + 1, Fraction(1, 2)), (-1, 2**70 + 1)]
    assert rows_of(np.array([[2**64 - 1], [0]], np.uint64)) == [(2**64 - 1,), (0,)]


def test_changing_the_array_afterwards_changes_nothing():
    for points in (np.array([[0, 0], [3, 4]]), np.array([[0, 1e-30 / 3], [3, 4 / 3]])):
        s = distances(points)
        before = s.select(0)
        points[1] = 9
        assert s.select(0) == before


@pytest.mark.parametrize(
    ("make", "points", "message"),
    [
        (distances, [], "too few points"),
        (distances, [(1, 2)], "too few points: it takes 2, and the set has 1"),
        (triangle_areas, [(1, 2), (3, 4)], "too few points: it takes 3"),
        (distances, [(1, 2), (3, 4), (5,)], "row 2 has 1 coordinates, but row 0 has 2"),
        (distances, [(1, 2), (3, math.nan)], "column 1, row 1: nan is not a finite"),
        (distances, np.array([(1, 2), (-math.inf, 4)]), "column 0, row 1: -inf is not a finite"),
        (distances, [(1, 2), (None, 4)], "row 1: expected a number"),
        (distances, [(1, 2), ("x", 4)], "row 1: 'x' is not a finite number"),
        (distances, np.ma.array(ROWS, mask=[[0, 0], [0, 0], [0, 1]]), "row 2: the value is masked"),
        (distances, np.zeros((2, 2), complex), "real numbers"),
        (distances, np.zeros((2, 2, 2)), "one row for each point"),
        (distances, {(0, 1), (2, 3)}, "in a fixed order"),
        (distances, {"x": [1, 2], "y": [1]}, "differ in length"),
        (distances, [shapely.Point(0, 0), shapely.Point()], "row 1 is an empty Point"),
        (distances, shapely.box(0, 0, 1, 1), "is a Polygon, not a Point"),
        (slopes, np.zeros((2, 5)), r"2 coordinates in each row, not 5"),
        (slopes, [(3, 1), (3, 2)], "there is no slope: every x is 3"),
        (hyperplane_distances, [(0, 0, 0), (1, 1, 1), (2, 2, 2), (5, 5, 5)], "span no hyperplane"),
        (lambda points: distances(points, [(1, 2, 3)]), ROWS, "other must have 2 coordinates"),
        (lambda points: distances(points, metric="minkowski"), ROWS, "metric must be"),
    ],
)
def test_bad_points(make, points, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(points)


@given(data=st.data())
def test_boxes(data):
    points = data.draw(naive.point_sets())
    box = data.draw(naive.boxes(naive.exact(points)))
    assert rows_inside(points, box) == naive.in_box(naive.exact(points), box)


@given(points=naive.point_sets())
def test_a_box_made_of_a_points_own_coordinates_holds_it(points):
    assert 0 in rows_inside(points, [(number, number) for number in points[0]])


def test_a_polygon_includes_its_boundary_and_not_its_holes():
    ring = shapely.box(0, 0, 10, 10).difference(shapely.box(4, 4, 6, 6))
    points = [(0, 0), (5, 10), (5, 5), (4, 5), (2, 2), (11, 5), (20, 20), (31, 31)]
    assert rows_inside(points, ring) == [0, 1, 3, 4]
    assert rows_inside(points, shapely.geometry.mapping(ring)) == [0, 1, 3, 4]
    others = [shapely.Point(20, 20), shapely.LineString([(30, 30), (33, 33)])]
    assert rows_inside(points, shapely.GeometryCollection([ring, *others])) == [0, 1, 3, 4, 6, 7]
    assert rows_inside(points, shapely.Polygon()) == []


def test_a_boundary_is_exact_for_decimals_and_beyond_floats():
    on_edge = [(k / 10, (10 - k) / 10) for k in range(11)]
    assert rows_inside(on_edge, shapely.Polygon([(0, 0), (1, 0), (0, 1)])) == list(range(11))
    assert rows_inside([(2**60 + step, 1) for step in (-1, 0, 1)], shapely.box(0, 0, 2**60, 2)) == [0, 1]


@pytest.mark.parametrize(
    ("region", "message"),
    [
        (shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), "not a valid Polygon: Self-intersection"),
        ([(0, 1)], "the box has 1 intervals"),
        ([(0, 1), (2, 1)], "dimension 1 of the box ends at 1, before its start 2"),
        ([(0, math.nan), None], "dimension 0 of the box: nan"),
        ((0, 1), r"must be \(lo, hi\)"),
        ("POINT (0 0)", "a region is"),
    ],
)
def test_bad_regions(region, message):
    with pytest.raises((TypeError, ValueError), match=message):
        distances(ROWS).within(region)
