"""One float is one number, wherever it stands in a set or a query, and whatever holds it."""

import itertools
import json
import math
import pickle
from fractions import Fraction

import containers
import mixed_readings
import naive_geometry as naive
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import fninv
from fninv_geometry import collinearity, distances, slopes, theilslopes, triangle_areas
from fninv_kpol import polynomial, sums

SHORT = st.integers(-9, 9).map(lambda n: n / 10)
LONG = st.sampled_from([1 / 3, 0.1 + 0.2, -math.pi, 1e-9 / 7])


@st.composite
def columns(draw, count, rows=5):
    """Columns of short floats, some of which also hold long ones."""
    kinds = st.sampled_from([SHORT, SHORT, SHORT | LONG])
    return [draw(st.lists(draw(kinds), min_size=rows, max_size=rows)) for _ in range(count)]


def test_a_long_float_elsewhere_leaves_equal_floats_equal():
    assert triangle_areas([(0.1, 0.1), (0.2, 0.2), (0.3, 0.3), (5, 1 / 3)]).between(0, 0).count() == 1
    assert slopes([(0.1, 0.1), (0.2, 0.2), (5, 1 / 3)]).between(1, 1).count() == 1
    assert distances([0.1], [0.1, 1 / 3], zeros=False).count() == 1
    assert polynomial("x - y", x=[0.1], y=[0.1, 1 / 3]).between(0, 0).count() == 1
    assert distances([0, 0.1, 1 / 3]).between(None, 0.1).count() == 1


@given(data=st.data(), kind=st.sampled_from([float, np.float32]))
def test_equal_floats_are_equal_numbers(data, kind):
    x, y, other = (np.array(column, kind) for column in data.draw(columns(3)))
    number = data.draw(st.sampled_from([x[0], x[0].item()]))
    equal = int((x == x[0]).sum())
    assert polynomial("x - y", x=x, y=y).between(0, 0).count() == (x[:, None] == y).sum()
    assert distances(x, y, zeros=False).count() == (x[:, None] != y).sum()
    alone = polynomial("x + 0*y", x=x, y=other[:1])
    assert alone.between(number, number).count() == alone.within((number, number), None).count() == equal
    assert alone.rank_many(x).tolist() == [(x < each).sum() for each in x]
    assert alone.invert(number) == tuple(alone.invert_many([number])[0]) == (0, 0)
    assert distances([0], np.append(x, other)).invert(abs(number)) is not None

    points = np.stack([x, other], axis=1)
    s = distances(points, [(0, 0)])
    assert s.within([(number, number), None], None).count() == equal
    corners = shapely.MultiPoint(points)
    assert s.within(corners, None).count() == len(x)
    lines = collinearity(points, [(7, 9)])
    assert all(lines.through(point) for point in points.tolist())
    assert (lines.through_many(points) >= 0).all()


def ways(s, direct=True):
    yield s.using("scan")
    yield s.indexed(bits=400).using("index")
    if direct:
        yield s.using("direct")


@settings(max_examples=15)
@given(floats=columns(4))
def test_every_way_agrees_with_fractions(floats):
    first, second = (list(zip(*pair, strict=True)) for pair in (floats[:2], floats[2:]))
    points, both = naive.exact(first), [naive.exact(first, second), naive.exact(second, first)]
    pairs, across = naive.unordered(range(5), 2), list(itertools.product(range(5), repeat=2))
    x, y = zip(*points, strict=True)
    cases = [
        (ways(distances(first, second), False), naive.elements(naive.distance, both, across)),
        (ways(distances(first), False), naive.elements(naive.distance, [points] * 2, pairs)),
        (
            ways(triangle_areas(first), False),
            naive.elements(naive.area, [points] * 3, naive.unordered(range(5), 3)),
        ),
        (ways(sums(*floats[:2])), naive.elements(lambda a, b: a + b, [x, y], across)),
        (
            ways(polynomial("x*y - x", x=floats[0], y=floats[1]), False),
            naive.elements(lambda a, b: a * b - a, [x, y], across),
        ),
        ([distances(first)], naive.elements(naive.distance, [points] * 2, pairs)),
    ]
    if len(set(x)) > 1:
        cases.append((ways(slopes(first)), naive.elements(naive.slope, [points] * 2, pairs)))
    for views, elements in cases:
        middle = elements[len(elements) // 2][0]
        for s in views:
            assert list(s.report()) == elements
            assert s.rank(middle) == sum(value < middle for value, _ in elements)


X, Y = [0.1, 0.7, 0.25, 1.5], [0.1, 1 / 3, 2.0, 0.7]
ROWS = list(zip(X, Y, strict=True))


@pytest.mark.parametrize("container", containers.COLUMNS)
def test_answers_do_not_depend_on_the_container_of_a_column(container):
    def answers(make):
        s, lines = sums(make(X), make(Y)), collinearity(ROWS, [(7, 9)], make([1.0, 0.1, 0.7]))
        return (
            list(s.within(make([0.1, 0.7])).report()),
            s.rank_many(make(Y)).tolist(),
            list(distances({"x": make(X), "y": make(Y)}).within([make([0.1, 0.7]), None]).report()),
            theilslopes(make(Y), make(X)),
            list(lines.report()),
            lines.through(make([*ROWS[1]])).count(),
        )

    assert answers(containers.COLUMNS[container]) == answers(list)


@pytest.mark.parametrize("container", containers.TABLES)
def test_answers_do_not_depend_on_the_container_of_rows(container):
    def answers(make):
        same = make(ROWS)
        return list(distances(same, same).report()), collinearity(ROWS, [(7, 9)]).through_many(
            make(ROWS)
        ).tolist()

    assert answers(containers.TABLES[container]) == answers(list)
    assert list(distances(containers.TABLES[container]([(0, 0, 0, 0), (3, 4, 0, 0)])).report()) == [
        (5, (0, 1))
    ]


@pytest.mark.parametrize("container", containers.MASKED)
def test_masked_rows_are_left_out_of_a_trend_and_refused_elsewhere(container):
    y = containers.MASKED[container]([0, 1, 2, 900, 900], [0, 0, 0, 1, 1])
    assert theilslopes(y).slope == theilslopes([0, 1, 2, 3, 4], y).slope == 1
    for make in (sums, distances):
        with pytest.raises(ValueError, match="row 3: the value is masked"):
            make(y)


def test_dates_in_every_package():
    days = ["2024-01-01", "2024-01-02", "2024-01-11"]
    assert theilslopes([0, 1, 10], days).slope == 1
    assert polynomial("x - y", x=days, y=days).within(("2024-01-02", None), None).select(-1).value == 10
    assert distances(days).rank(np.timedelta64(36, "h")) == 1
    assert slopes(zip(days, [0, 0.5, 5], strict=True)).median() == Fraction(1, 2)


@pytest.mark.parametrize("name", mixed_readings.SETS)
def test_a_version_1_index_keeps_its_reading(name, tmp_path):
    expected = json.loads((mixed_readings.FOLDER / "answers.json").read_text())[name]
    s = fninv.load(mixed_readings.FOLDER / name.replace(" ", "_"))
    s.save(tmp_path)
    for each in (s, fninv.load(tmp_path), pickle.loads(pickle.dumps(s))):
        assert mixed_readings.answers(each, name) == expected
