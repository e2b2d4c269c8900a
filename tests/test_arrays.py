"""Every kind of set as a sorted array."""

import bisect
import pickle
from fractions import Fraction

import numpy as np
import pytest

import fninv
import fninv_geometry as geometry
import fninv_kpol as kpol

RNG = np.random.default_rng(3)
FLOATS = RNG.normal(size=(40, 2)) * 10.0 ** RNG.integers(-3, 3, (40, 1))
TIED = np.vstack([FLOATS[:12]] * 3)
GRID = RNG.integers(12, size=(40, 2)) / 10
SETS = {
    "distances": lambda: geometry.distances(FLOATS),
    "tied distances": lambda: geometry.distances(TIED, zeros=False),
    "grid distances": lambda: geometry.distances(GRID, GRID[:9] + 3),
    "regions": lambda: geometry.distances(GRID).within([(0, 0.8), None], [(0.3, 2), None]),
    "slopes": lambda: geometry.slopes(TIED),
    "grid slopes": lambda: geometry.slopes(GRID),
    "areas": lambda: geometry.triangle_areas(FLOATS[:14]),
    "hyperplanes": lambda: geometry.hyperplane_distances(FLOATS),
    "sums": lambda: kpol.sums(FLOATS[:, 0], FLOATS[:20, 1]),
    "decimal sums": lambda: kpol.sums(GRID[:, 0], choose=2),
    "polynomial": lambda: kpol.polynomial("x**9 - 3*y", x=range(-990, 990, 70), y=range(20)),
}


@pytest.mark.parametrize("name", SETS)
def test_arrays_agree_with_the_report(name):
    whole = SETS[name]()
    hits = list(whole.using("scan").report())
    assert [tuple(hit) for hit in hits] == sorted(map(tuple, hits))
    direct = ["direct"] if name not in ("areas", "hyperplanes", "polynomial") else []
    lo, hi = hits[20].value, hits[-30].value
    for method in ["scan", "index", *direct]:
        s = (whole.indexed(bits=8, shards=2) if method == "index" else whole).using(method)
        for view, own in (s, hits), (s.between(lo, hi), [hit for hit in hits if lo <= hit.value <= hi]):
            values, xs = [hit.value for hit in own], [list(hit.x) for hit in own]
            with fninv.trace() as t:
                found, unordered = view.hits(), view.hits(ordered=False)
                assert (found.x.tolist(), found.value.tolist()) == (xs, values)
                assert found.floats.tolist() == np.asarray(view, float).tolist() == list(map(float, values))
                assert sorted(unordered.x.tolist()) == sorted(xs)
                assert view.hits(200).x.tolist() == xs[:200]
                edges = [*values[::37], values[-2]]
                ranks = [
                    *(bisect.bisect_left(values, y) for y in edges[:-1]),
                    bisect.bisect(values, edges[-1]),
                ]
                assert view.histogram(edges).tolist() == np.diff(ranks).tolist()
                assert list(reversed(view)) == values[::-1]
            assert t.methods == {method}


def test_a_large_set_is_sorted_and_counted_as_by_numpy():
    keys = np.random.default_rng(0).integers(-5000, 5000, 200_000)
    s = fninv.ImplicitSet(lambda x: keys[x], len(keys))
    assert np.array_equal(s.hits().x, np.argsort(keys, kind="stable"))
    edges = np.linspace(-4000, 4000, 51)
    with fninv.trace() as t:
        assert np.array_equal(s.histogram(edges), np.histogram(keys, edges)[0])
    assert t.evaluations == len(keys)
    assert (np.median(s), bisect.bisect(s, 17)) == (np.median(keys), np.count_nonzero(keys <= 17))


@pytest.mark.parametrize("room", [1 << 21, 4000])
@pytest.mark.parametrize("values", [7, 10**9])
def test_quantiles_share_their_passes(values, room, monkeypatch):
    monkeypatch.setattr("fninv._engines.scan.scan.MOST_LISTED", room)
    keys = np.random.default_rng(0).integers(values, size=300_000)
    s, ks = fninv.ImplicitSet(lambda x: keys[x], len(keys)), np.arange(1, 10) * 30_001
    with fninv.trace() as t:
        assert np.array_equal(s.select_many(ks).x, np.argsort(keys, kind="stable")[ks])
    assert t.evaluations < 3.5 * len(keys)


def test_positions_masks_and_shares_keep_their_shape():
    s = fninv.ImplicitSet(lambda x: x * x, 5)
    assert s[np.array([[0, -1], [2, 2]])].tolist() == [[0, 16], [4, 4]]
    assert (s[np.arange(5) % 2 == 1].tolist(), s[np.int32(3)], s[[]].tolist()) == ([1, 9], 9, [])
    assert s.quantile([[0.5], ["1/8"]]).tolist() == [[4], [Fraction(1, 2)]]
    value, x = pickle.loads(pickle.dumps(s.hits(2)))
    assert (value.tolist(), x.tolist(), fninv.Hits(value, x).floats.dtype) == ([0, 1], [0, 1], float)


@pytest.mark.parametrize(
    ("query", "error", "words"),
    [
        (lambda s: s[5], IndexError, "out of range"),
        (lambda s: s[0.5], TypeError, "integer"),
        (lambda s: s[1, 2], IndexError, "one dimension"),
        (lambda s: s[[True, False]], IndexError, "mask"),
        (lambda s: s.histogram(10), TypeError, "edges"),
        (lambda s: s.histogram([2, 1]), ValueError, "ascending"),
        (lambda s: s.histogram([0, np.nan]), ValueError, "nan"),
        (lambda s: s.quantile([0.5, 2]), ValueError, "from 0 to 1"),
        (lambda s: s.hits(-1), ValueError, "limit"),
    ],
)
def test_bad_arguments_are_named(query, error, words):
    with pytest.raises(error, match=words):
        query(fninv.ImplicitSet(lambda x: x, 5))


def test_an_array_that_cannot_fit_is_refused_before_any_scan():
    s = kpol.sums(range(10**6), range(10**6))
    with fninv.trace() as t:
        for query in (np.asarray, lambda s: np.asarray(s, float), lambda s: s[1:], lambda s: s.hits()):
            with pytest.raises(MemoryError, match="elements needs"):
                query(s)
    assert t.evaluations == 0
