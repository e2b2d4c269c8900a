"""Kernels, exact values and brackets agree with the definitions, for every kind of coordinate."""

import itertools
import pickle
from fractions import Fraction

import naive_geometry as naive
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fninv.encoding import ABSENT
from fninv_geometry import Root
from fninv_geometry._input.points import read_points
from fninv_geometry._sets.areas import Areas
from fninv_geometry._sets.distances import Distances
from fninv_geometry._sets.hyperplanes import Hyperplanes
from fninv_geometry._sets.slopes import Slopes

ENCODERS = {
    "distances": (2, lambda sets: Distances(sets, True, True), naive.distance),
    "distances in 5-D": (5, lambda sets: Distances(sets, False, True), naive.squared_distance),
    "no zeros": (1, lambda sets: Distances(sets, True, False), lambda p, q: naive.distance(p, q) or None),
    "areas": (2, Areas, naive.area),
    "slopes": (2, Slopes, naive.slope),
    "lines": (2, Hyperplanes, naive.hyperplane_distance),
    "planes": (3, Hyperplanes, naive.hyperplane_distance),
    "4-D": (4, Hyperplanes, naive.hyperplane_distance),
}


def keys_of(encoder, rows, count=None):
    kernel, out = encoder.kernel, np.empty(count or rows.shape[1], np.int64)
    (kernel.run if count else kernel.keys)(
        np.ascontiguousarray(kernel.tables[0]), kernel.constants, np.ascontiguousarray(rows), out
    )
    return out.tolist()


def nudged(value, step):
    return Root(max(value.square + step, 0)) if isinstance(value, Root) else value + step


@pytest.mark.parametrize("name", ENCODERS)
@settings(max_examples=40)
@given(data=st.data())
def test_keys_stand_for_the_exact_values(name, data):
    dimensions, make, value = ENCODERS[name]
    points = data.draw(naive.point_sets(dimensions, 4, 5 if name == "4-D" else 7))
    exact, members = naive.exact(points), dimensions if make is Hyperplanes else 2 + (make is Areas)
    tuples = naive.unordered(range(len(points)), members)
    values = [value(*(exact[row] for row in x)) for x in tuples]
    assume(any(value is not None for value in values))
    encoder, rows = pickle.loads(pickle.dumps(make([read_points(points)]))), np.array(tuples).T
    assert encoder.values(rows) == values
    assert encoder.values(rows[:, :1]) == values[:1]

    keys, run = keys_of(encoder, rows), len(points) - members + 1
    assert keys_of(encoder, rows[::-1]) == keys
    assert keys_of(encoder, rows[:, :1], run) == keys[:run]
    assert [key == ABSENT for key in keys] == [value is None for value in values]
    assert encoder.partial or None not in values
    pairs = sorted((value, key) for value, key in zip(values, keys, strict=True) if value is not None)
    for (a, low), (b, high) in itertools.pairwise(pairs):
        assert low == high if a == b else low < high if encoder.exact else low <= high

    y = data.draw(st.sampled_from(pairs))[0]
    steps = [0, 1, -1, Fraction(1, 10**40), Fraction(-1, 10**40), Fraction(1, 10**2000), 10**2000]
    for threshold in [-1, 0, *(nudged(y, step) for step in steps)]:
        lo, hi, tied = encoder.bracket(threshold)
        present = [(value, x) for value, x in zip(values, tuples, strict=True) if value is not None]
        finer = encoder.keys_from(threshold, np.array([x for _, x in sorted(present)]).T)
        if finer is not None:
            assert (np.diff(finer) >= 0).all()
            assert np.sign(finer).tolist() == [
                (value > threshold) - (value < threshold) for value, _ in pairs
            ]
        for value, key in pairs:
            assert value < threshold if key < lo else value > threshold if key > hi else True
            assert value == threshold or not (tied and lo <= key <= hi)


def test_values_at_the_border_of_two_keys():
    """Floats cannot tell these slopes apart, and yet the key changes among them."""
    run = 2**200
    encoder = Slopes([read_points([(0, 0), (run, run), (1, 1)])])
    lo, hi = run, 2 * run
    while hi - lo > 1:
        middle = (lo + hi) // 2
        lo, hi = (
            (middle, hi)
            if encoder.bracket(Fraction(middle, run)).lo == encoder.bracket(1).lo
            else (lo, middle)
        )
    encoder = Slopes([read_points([(0, 0), (1, 1), *((run, lo + step) for step in (-1, 0, 1, 2))])])
    keys = keys_of(encoder, np.array([[0] * 4, [2, 3, 4, 5]]))
    assert keys == [encoder.bracket(Fraction(lo + step, run)).lo for step in (-1, 0, 1, 2)]
    assert keys[0] == keys[1] == keys[2] - 1 == keys[3] - 1
