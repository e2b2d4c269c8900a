"""Collinear pairs and nearest lines agree with determinants, on the query line and off it."""

import itertools
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import fninv
from fninv_geometry import collinearity


def check(s, sets, rows, line, queries):
    pairs, (a, b, _), firsts = list(itertools.product(*rows)), line, []
    for q in queries:
        expected = [(i, j) for i, j in pairs if naive.collinear(sets[0][i], sets[1][j], q)]
        through = s.through(q)
        assert [hit.x for hit in through.report()] == expected
        assert [hit.x for hit in through.report(2)] == expected[:2]
        assert (through.count(), bool(through)) == (len(expected), bool(expected))
        assert not expected or through.any().x in expected
        firsts.append(list(expected[0]) if expected else [-1, -1])

        parallel, y = (a, b, a * q[0] + b * q[1]), q[1 if a else 0]
        crossings = naive.elements(lambda p, r, at=parallel: naive.crossing(p, r, at), sets, pairs)
        assert s.above(q) == min((element for element in crossings if element[0] > y), default=None)
        assert s.below(q) == max((element for element in crossings if element[0] < y), default=None)
    assert s.through_many(queries).tolist() == firsts


def on_line(line, y):
    a, b, c = line
    return (Fraction(c - b * y) / a, y) if a else (y, Fraction(c) / b)


@given(data=st.data())
def test_small_sets_of_every_kind_of_coordinate(data):
    first, second, line = data.draw(naive.two_sets_and_a_line())
    sets = naive.exact(first, second), naive.exact(second, first)
    p, r = (data.draw(st.sampled_from(points)) for points in sets)
    queries = [on_line(line, naive.crossing(p, r, line) or 0), p, (2 * r[0] - p[0], 2 * r[1] - p[1])]
    s = collinearity(first, second, line).using(data.draw(st.sampled_from(["direct", "scan"])))
    check(s, sets, [range(len(points)) for points in sets], line, queries)
    boxes = [data.draw(naive.boxes(points)) for points in sets]
    check(s.within(*boxes), sets, list(map(naive.in_box, sets, boxes)), line, queries[:2])


@pytest.mark.parametrize("line", [(1, 0, 0), (0, 2, 1), (1, -1, 0)])
def test_an_index_on_a_grid_with_every_degeneracy(line):
    grid = np.random.default_rng(0).integers(-2, 3, size=(2, 24, 2))
    sets = [naive.exact(points.tolist()) for points in grid]
    index = collinearity(*grid, line).indexed(bits=6).using("index")
    queries = [on_line(line, y) for y in (0, 1, Fraction(1, 3), Fraction(1, 77), 99)]
    with fninv.trace() as trace:
        check(index, sets, [range(24)] * 2, line, queries)
    assert set(trace.methods) == {"index"}
    box, other = [(0, None), None], [None, (None, 1)]
    rows = [naive.in_box(sets[0], box), naive.in_box(sets[1], [box[0], other[1]])]
    check(index.within(box).within(None, other), sets, rows, line, queries[:3])
    with pytest.raises(ValueError, match="off the line"):
        index.through((7, 9))
    check(index.using("auto"), sets, [range(24)] * 2, line, [(2, 1)])


def test_forms_of_lines_and_queries():
    first, second = [(0, 0), (0.1, 0.3)], [(0.4, 0.4)]
    for line in [(1, 1, 0.2), [(0, 0.2), (0.2, 0)], shapely.LineString([(0, 0.2), (0.2, 0)])]:
        s = collinearity(first, second, line)
        assert s.select(0) == (Fraction(1, 10), (0, 0))
        assert s.through(shapely.Point(0.1, 0.1)).any().coefficients == (1, -1, 0)
        assert s.through((0.1, 0.1)).within([(0.1, 1), None]).using("scan").count() == 0
    assert s.through_many(np.array([(0.1, 0.1), (0.7, 0.5), (5, 6)])).tolist() == [[0, 0], [1, 0], [-1, -1]]
    assert s.through_many([]).shape == (0, 2)


def test_a_float_query_is_the_point_that_was_made_from_it():
    first, second = np.array([[(0.1, 0.7), (1 / 3, 1 / 7)], [(2 / 3, 5 / 7), (0.3, 1 / 9)]])
    assert collinearity(first, second).through(first[0]).count() == 2
    assert (
        collinearity(first, second, (1, 0, 0.1)).indexed(bits=999).using("index").through((0.1, 0.7)).count()
        == 2
    )


def test_a_stored_index_answers_the_same_queries(tmp_path):
    s = collinearity(*np.random.default_rng(0).integers(-9, 9, size=(2, 30, 2)))
    s.indexed(bits=6).save(tmp_path / "index")
    loaded = fninv.load(tmp_path / "index").using("index")
    assert list(loaded.through((0, 1)).report()) == list(s.through((0, 1)).report()) != []


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: collinearity([], [(1, 2)]), "first is empty"),
        (lambda s: collinearity([(1, 2)], [(1, 2, 3)]), "second must have 2 coordinates"),
        (lambda s: collinearity([(1, 2)], [(1, 3)], (0, 0, 1)), "is no line"),
        (lambda s: collinearity([(1, 2)], [(1, 3)], [(1, 1), (1, 1)]), "is no line"),
        (lambda s: collinearity([(1, 2)], [(1, 3)], "x=1"), "line must be two points"),
        (lambda s: s.through(3), r"q must be a point \(x, y\)"),
        (lambda s: s.above((0, np.nan)), "q: nan is not a finite"),
        (lambda s: s.through_many([(0, 1), (0, np.inf)]), "qs, row 1: inf"),
        (lambda s: s.through_many([1, 2]), "two coordinates"),
        (lambda s: s.between(0, 1).through((0, 0)), "between and distinct"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(collinearity([(1, 2)], [(2, 3)]))
