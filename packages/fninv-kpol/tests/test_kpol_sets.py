"""The public sets: every query in every way, against the list of all tuples."""

import math
import pickle
import statistics
from fractions import Fraction

import naive_kpol as naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fninv
from fninv_kpol import polynomial, sums
from fninv_kpol._sets import polynomial_encoder, sum_encoder

INDEXES = {"index": {}, "layers": {"bits": 64, "boxes": True}, "alpha": {"alpha": 0.6}}
ways = st.sampled_from(["auto", "scan", *INDEXES])
ways_for_sums = ways | st.just("direct")


def answered(s, way):
    return s.indexed(**INDEXES[way]).using("index") if way in INDEXES else s.using(way)


def regions_of(numbers):
    ends = st.sampled_from(numbers or [0])
    return st.none() | st.tuples(ends, ends).map(sorted) | st.tuples(ends, st.none())


def check(s, elements, data):
    values = [value for value, _ in elements]
    assert s.count() == len(elements)
    assert list(s.report()) == elements
    if not elements:
        assert s.any() is s.invert(0) is s.nearest(0) is None
        return
    k = data.draw(st.integers(0, len(elements) - 1))
    y, rows = elements[k]
    tied = [x for value, x in elements if value == y]
    assert s.select(k) == elements[k]
    assert s.rank(y, rows) == k
    assert s.invert(y) in tied
    assert list(s.preimages(y)) == tied
    assert s.between(y, y).select(tied.index(rows)).x == rows
    assert s.median() == statistics.median(map(Fraction, values))
    for near in (y, y - 1, y + Fraction(1, 1000), y + 2**80):
        assert s.rank(near) == sum(value < near for value in values)
        assert (near in s) == (near in values)
        assert s.nearest(near).value == min(values, key=lambda value, near=near: abs(value - near))


@given(
    expression=st.sampled_from(list(naive.POLYNOMIALS)), sets=naive.sets(3, 7, 1), way=ways, data=st.data()
)
def test_polynomials(expression, sets, way, data):
    s, function = (
        answered(polynomial(expression, x=sets[0], y=sets[1], z=sets[2]), way),
        naive.POLYNOMIALS[expression],
    )
    check(s, naive.polynomial(function, sets), data)
    regions = [data.draw(regions_of(numbers)) for numbers in sets]
    check(s.within(*regions), naive.polynomial(function, sets, regions), data)


@given(sets=st.integers(2, 4).flatmap(lambda k: naive.sets(k, 24 // k)), way=ways_for_sums, data=st.data())
def test_sums_of_several_sets(sets, way, data):
    s, region = answered(sums(*sets), way), data.draw(regions_of(sets[0]))
    check(s, naive.sums(sets), data)
    check(s.within(region), naive.sums(sets, [region] * len(sets)), data)


@given(
    sets=naive.sets(1, 10), choose=st.integers(1, 4), repeat=st.booleans(), way=ways_for_sums, data=st.data()
)
def test_sums_of_rows_of_one_set(sets, choose, repeat, way, data):
    way = "scan" if (way, choose) == ("direct", 1) else way
    s, region = answered(sums(*sets, choose=choose, repeat=repeat), way), data.draw(regions_of(sets[0]))
    check(s, naive.chosen(sets[0], choose, repeat), data)
    check(s.within(region), naive.chosen(sets[0], choose, repeat, region), data)


@given(sets=naive.sets(1, 8), choose=st.integers(2, 3), repeat=st.booleans(), data=st.data())
def test_one_set_with_a_region_for_each_member(sets, choose, repeat, data):
    regions = [data.draw(regions_of(sets[0])) for _ in range(choose)]
    s = sums(*sets, choose=choose, repeat=repeat).within(*regions)
    elements = naive.chosen_in_order(sets[0], repeat, regions)
    check(answered(s, data.draw(ways_for_sums if choose == 2 or repeat else ways)), elements, data)
    lookups = s.indexed(ordered=False).using("index")
    for y, _ in elements[:1] + elements[-1:]:
        assert list(lookups.preimages(y)) == [x for value, x in elements if value == y]


@pytest.mark.parametrize("way", ["scan", "direct", "index"])
@pytest.mark.parametrize("kind", ["random", "ties", "clusters", "floats"])
def test_sets_that_take_several_rounds_of_narrowing(kind, way):
    rng = np.random.default_rng(0)
    numbers = {
        "random": rng.integers(2**40, size=400).tolist(),
        "ties": rng.integers(3, size=400).tolist(),
        "clusters": [(int(big) << 100) + int(small) for big, small in rng.integers(0, [3, 999], (400, 2))],
        "floats": rng.normal(size=400).tolist(),
    }[kind]
    scale = 2**80 if kind == "floats" else 1
    elements = naive.chosen([int(number * scale) for number in numbers], 2)
    s = answered(sums(numbers), way)
    for k in [0, len(elements) - 1, *rng.integers(len(elements), size=5).tolist()]:
        value, rows = s.select(k)
        assert (value * scale, rows) == elements[k]
        assert s.rank(value, rows) == k


def test_the_tolerance_window():
    matches = sums([100, 200, 300, 400], choose=2).between(499.99, 500.01)
    assert [hit.x for hit in matches.report()] == [(0, 3), (1, 2)]


def test_a_large_set_of_equal_numbers_is_answered_directly():
    s = sums(np.full(100_000, 7, np.uint8))
    with fninv.trace() as trace:
        assert s.select(-2) == (14, (99_997, 99_999))
    assert set(trace.methods) == {"direct"}


def test_more_sets_meet_in_the_middle():
    s = sums(range(300), choose=4)
    with fninv.trace() as trace:
        assert (s.count(), s.median(), s.rank(9)) == (math.comb(300, 4), 598, 4)
    assert set(trace.methods) == {"direct"}


def test_too_many_tuples_for_an_index_are_refused():
    s = polynomial("a*b*c*d*e*f*g", **dict.fromkeys("abcdefg", range(1000)))
    assert s.count() == 10**21
    with pytest.raises(ValueError, match=r"2\^63"):
        s.indexed(bits=4)
    assert s.within((1, 3)).select(-1).value == 3**7


def test_the_callers_arrays_may_change():
    numbers = np.arange(5)
    s = sums(numbers, numbers)
    numbers[:] = 99
    assert s.using("scan").select(-1) == s.using("direct").select(-1) == (8, (4, 4))


@pytest.mark.parametrize(
    "encoder",
    [
        sum_encoder([[0.1, 1 / 3, 5.0]], 3, True),
        polynomial_encoder("x*y - 2^70", {"y": [3**50, 3**50 + 1] * 20, "x": ["0.5", 5**50] * 20}),
    ],
)
def test_an_encoder_survives_pickling(encoder):
    original, copy = map(fninv.ImplicitSet.from_encoder, [encoder, pickle.loads(pickle.dumps(encoder))])
    assert list(copy.report()) == list(original.report())


def test_real_populations(data):
    numbers = np.loadtxt(data / "integers/city_populations.txt", np.int64)
    s = sums(numbers)
    assert s.using("direct").median_low() == s.using("scan").median_low()


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: sums(), TypeError, "at least one set"),
        (lambda: sums([1], [2], choose=2), ValueError, "one set"),
        (lambda: sums([1], [2], repeat=True), ValueError, "one set"),
        (lambda: sums([1], choose=0), ValueError, "from 1 to 64"),
        (lambda: sums([1], choose=10**12), ValueError, "from 1 to 64"),
        (lambda: sums([1], choose=2.5), TypeError, "choose must be an integer"),
        (lambda: sums([1], [2, "two"]), ValueError, "set 1, row 1"),
        (lambda: sums([1, 2]).within((2, 1)), ValueError, "lo > hi"),
        (lambda: sums([1, 2]).within([(1, 2)]), TypeError, "interval"),
        (lambda: polynomial(lambda x: x, x=[1]), TypeError, "must be text"),
        (lambda: polynomial("x*y", x=[1], y=[2]).using("direct").select(0), ValueError, "direct"),
    ],
)
def test_mistakes_name_their_cause(make, error, cause):
    with pytest.raises(error, match=cause):
        make()
