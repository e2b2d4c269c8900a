"""A stored, sorted list with the queries of an `ImplicitSet`, and a check of one against the other."""

import bisect
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest


class Naive:
    """`elements` are `(value, x, image, weight)`."""

    def __init__(self, elements):
        self.elements = sorted(elements, key=lambda element: element[:2])
        self.hits = [element[:2] for element in self.elements]
        self.values = [element[0] for element in self.elements]

    @classmethod
    def of_function(cls, f, size, key=None, weight=None):
        def element(x):
            image = f(x) if isinstance(f(x), tuple) else (f(x),)
            value = key(*image) if key else image[-1]
            return value, x, image, weight(*image) if weight else value

        return cls(map(element, range(size)))

    @classmethod
    def of_tuples(cls, tuples, value):
        values = ((value(rows), rows) for rows in tuples)
        return cls((value, rows, value, value) for value, rows in values if value is not None)

    def where(self, test):
        return Naive(element for element in self.elements if test(*element))

    def between(self, lo, hi):
        return self.where(lambda value, *_: contains((lo, hi), value))

    def within(self, box):
        return self.where(lambda value, x, image, weight: all(map(contains, box, image)))

    def distinct(self):
        return Naive({element[2]: element for element in reversed(self.elements)}.values())


def contains(interval, number):
    lo, hi = interval or (None, None)
    return (lo is None or lo <= number) and (hi is None or number <= hi)


def probes(naive, rng, count=4):
    """Values that are present, their neighbours, and some far away."""
    present = [naive.values[i] for i in rng.integers(len(naive.values), size=count)] if naive.values else [0]
    near = [y + step for y, step in zip(present, itertools.cycle((1, Fraction(-1, 3), -1)))]
    return [*present, *near, -(2**70), 2**700]


def check_lookups(s, naive, rng):
    ys = probes(naive, rng)
    preimages = [[x for value, x in naive.hits if value == y] for y in ys]
    for y, xs in zip(ys, preimages, strict=True):
        assert list(s.preimages(y)) == xs
        assert s.invert(y) == (xs[0] if xs else None)
        assert (y in s) == bool(xs)
        assert s.between(y, y).count() == len(xs)
        if xs:
            assert s.between(y, y).select(-1).x == xs[-1]
            assert s.between(y, y).median_low().x == xs[(len(xs) - 1) // 2]
    for found, xs in zip(s.invert_many(ys), preimages, strict=True):
        assert np.array_equal(found, xs[0]) if xs else (found == -1).all()


def check_order(s, naive, rng):
    hits, values, total = naive.hits, naive.values, len(naive.hits)
    ks = [0, -1, total - 1, -total, *rng.integers(total, size=4).tolist()] if total else []
    assert [s.select(k) for k in ks] == [hits[k] for k in ks]
    assert s.count() == total
    for k in (total, -total - 1):
        with pytest.raises(IndexError):
            s.select(k)
    ks += rng.integers(total, size=30).tolist() if total else []
    many = s.select_many(ks)
    assert many.value.tolist() == [values[k] for k in ks]
    assert many.x.tolist() == [np.array(hits[k][1]).tolist() for k in ks]
    assert [s.rank(*hits[k]) for k in ks[:6]] == [k % total for k in ks[:6]]
    ys = [*probes(naive, rng), math.inf, -math.inf]
    assert s.rank_many(ys).tolist() == [bisect.bisect_left(values, y) for y in ys]
    for y in ys[2:]:
        below, upto = bisect.bisect_left(values, y), bisect.bisect_right(values, y)
        assert s.rank(y) == below
        assert s.successor(y) == (hits[below] if below < total else None)
        assert s.predecessor(y) == (hits[upto - 1] if upto else None)
    assert list(s.report()) == hits
    assert list(s.report(limit=70)) == hits[:70]
    assert s.any() in hits if total else s.any() is None


def check_statistics(s, naive):
    hits, values, weights = naive.hits, naive.values, [element[3] for element in naive.elements]
    assert s.aggregate("sum") == sum(weights)
    if not hits:
        for query in (s.median, s.median_low, lambda: s.quantile(0.5), lambda: s.aggregate("min")):
            with pytest.raises(ValueError, match="empty"):
                query()
        return
    assert (s.aggregate("min"), s.aggregate("max")) == (min(weights), max(weights))
    low, high = hits[(len(hits) - 1) // 2], hits[len(hits) // 2]
    assert (s.median_low(), s.median_high(), s.median()) == (low, high, Fraction(low[0] + high[0]) / 2)
    k, tenths = divmod(9 * (len(hits) - 1), 10)
    assert s.quantile(0.9) == values[k] + (tenths and Fraction(tenths, 10) * (values[k + 1] - values[k]))


def check_arrays(s, naive, rng):
    hits, values, total = naive.hits, naive.values, len(naive.hits)
    assert (len(s), bool(s), list(s), list(reversed(s))) == (total, True, values, values[::-1])
    for cut in (slice(None), slice(3), slice(-5, None), slice(None, None, -7)):
        assert s[cut].tolist() == values[cut]
    floats = list(map(float, values))
    assert np.asarray(s, dtype=float).tolist() == floats
    xs = [np.array(x).tolist() for _, x in hits]
    for limit in (None, 0, 70):
        found = s.hits(limit)
        assert (found.floats.tolist(), found.x.tolist()) == (floats[:limit], xs[:limit])
        assert found.value.tolist() == values[:limit]
    value, x = s.hits(ordered=False)
    assert sorted(zip(value.tolist(), x.tolist(), strict=True)) == list(zip(values, xs, strict=True))
    edges = sorted(probes(naive, rng) * 2)[1:-1]
    for own in (edges, edges[1:-2], [-math.inf, edges[5], math.inf]):
        ranks = [bisect.bisect_left(values, edge) for edge in own[:-1]] + [bisect.bisect(values, own[-1])]
        assert s.histogram(own).tolist() == np.diff(ranks).tolist()
    if total:
        assert s[total // 2] == values[total // 2]
        assert s.quantile([0.9, 0, 0.5]).tolist() == [s.quantile(0.9), values[0], s.median()]


def check(s, naive, seed=0):
    """Every query."""
    rng = np.random.default_rng(seed)
    check_order(s, naive, rng)
    check_lookups(s, naive, rng)
    check_arrays(s, naive, rng)
    check_statistics(s, naive)
