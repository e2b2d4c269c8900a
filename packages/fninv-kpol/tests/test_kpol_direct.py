"""Meeting in the middle, against the list of all tuples, under every way of cutting up the work."""

from collections import Counter
from fractions import Fraction
from unittest import mock

import naive_kpol as naive
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fninv_kpol import _lists, _middle, sums
from fninv_kpol._sets import polynomial_encoder, sum_encoder


def as_tuples(rows):
    return [tuple(line) for line in rows.T.tolist()]


def direct_for(encoder, rows, ordered, data):
    """The method under any split and with tiny tasks."""

    def any_split(members, entries):
        return data.draw(st.sampled_from(list(_lists._splits(members, entries))))

    sizes = {
        "_PIECE": data.draw(st.sampled_from([3, 999])),
        "_TASK_STEPS": data.draw(st.sampled_from([99, 9999])),
    }
    with mock.patch.multiple(_middle, **sizes), mock.patch("fninv_kpol._encoder.best_split", any_split):
        return encoder.direct([np.array(line) for line in rows], ordered)


def check(direct, elements, data):
    assert direct.count(None, False) == len(elements)
    values = st.sampled_from(elements).map(lambda element: element[0])
    y = data.draw(values)
    for near in (y, y + Fraction(1, 1000), y - 1, y + 2**300, y - 2**300):
        assert direct.count(near, False) == sum(value < near for value, _ in elements)
        assert direct.count(near, True) == sum(value <= near for value, _ in elements)
    tied = [rows for value, rows in elements if value == y]
    assert as_tuples(direct.ties(y, np.arange(len(tied)))) == tied
    assert as_tuples(direct.ties(y, np.arange(len(tied))[1::3])) == tied[1::3]
    rng = np.random.default_rng(0)
    for lo, hi in [(None, None), (None, y), (y, None), sorted([y, data.draw(values)])]:
        between = [
            rows for value, rows in elements if (lo is None or lo < value) and (hi is None or value < hi)
        ]
        assert sorted(as_tuples(direct.sample(lo, hi, len(between), len(between), rng))) == sorted(between)
        assert set(as_tuples(direct.sample(lo, hi, len(between), len(between) // 2, rng))) <= set(between)


@settings(max_examples=80)
@given(
    sets=st.integers(2, 5).flatmap(lambda k: naive.sets(k, longest=30 // k - 2, shortest=1)), data=st.data()
)
def test_sums_of_several_sets(sets, data):
    direct = direct_for(sum_encoder(sets, None, False), [range(len(s)) for s in sets], False, data)
    check(direct, naive.sums(sets), data)


@settings(max_examples=150)
@given(
    sets=naive.sets(1, longest=9, shortest=5), choose=st.integers(2, 5), repeat=st.booleans(), data=st.data()
)
def test_sums_of_rows_of_one_set(sets, choose, repeat, data):
    direct = direct_for(sum_encoder(sets, choose, repeat), [range(len(sets[0]))] * choose, False, data)
    check(direct, naive.chosen(sets[0], choose, repeat), data)


@given(sets=naive.sets(1, longest=12, shortest=2), repeat=st.booleans(), data=st.data())
def test_pairs_with_a_region_for_each_member(sets, repeat, data):
    regions = [sorted(data.draw(st.tuples(*[st.sampled_from(sets[0])] * 2))) for _ in range(2)]
    elements = naive.chosen_in_order(sets[0], repeat, regions)
    assume(elements)
    encoder = sum_encoder(sets, 2, repeat)
    rows = [np.flatnonzero(encoder.inside(0, region)) for region in regions]
    check(direct_for(encoder, rows, True, data), elements, data)


@given(sets=naive.sets(3, longest=6, shortest=1), data=st.data())
def test_a_polynomial_without_mixed_terms(sets, data):
    expression = "-x**3 + 5*y**2 - y + z - 7"
    encoder = polynomial_encoder(expression, dict(zip("xyz", sets, strict=True)))
    direct = direct_for(encoder, [range(len(s)) for s in sets], False, data)
    check(direct, naive.polynomial(naive.POLYNOMIALS[expression], sets), data)


@settings(max_examples=3)
@given(data=st.data())
def test_lists_long_enough_for_searches_and_upper_counters(data):
    numbers = np.random.default_rng(1).integers(0, 300, 70).tolist()
    check(
        direct_for(sum_encoder([numbers[:40]], 3, False), [range(40)] * 3, False, data),
        naive.chosen(numbers[:40], 3),
        data,
    )
    sets = [[5, 90], numbers]
    check(
        direct_for(sum_encoder(sets, None, False), [range(2), range(70)], False, data), naive.sums(sets), data
    )


@pytest.mark.parametrize("choose", [2, 3, 4])
def test_samples_are_uniform(choose):
    encoder = sum_encoder([[3, 1, 4, 1, 5, 9, 2]], choose, False)
    direct, total = encoder.direct([np.arange(7)] * choose, False), encoder.numbering.size
    drawn = Counter(as_tuples(direct.sample(None, None, total, 1000 * total, np.random.default_rng(0))))
    assert len(drawn) == total
    assert 850 < min(drawn.values()) <= max(drawn.values()) < 1150


@pytest.mark.parametrize("kind", ["smooth", "gaps at every scale", "heavy tails"])
def test_guessed_cuts_find_a_position_however_the_values_lie(kind):
    rng = np.random.default_rng(0)
    a, b = {
        "smooth": rng.integers(2**50, size=(2, 1500)),
        "gaps at every scale": rng.integers(2, size=(2, 1500, 24)) @ 5 ** np.arange(24),
        "heavy tails": (2 ** (60 * rng.random((2, 1500)))).astype(np.int64),
    }[kind]
    ascending, s = np.sort(np.add.outer(a, b).ravel()), sums(a, b).using("direct")
    for ks in rng.integers(len(ascending), size=(8, 3)):
        assert s.select_many(ks).value.tolist() == ascending[ks].tolist()
