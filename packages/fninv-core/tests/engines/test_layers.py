"""The layered range tree by itself: exact, within its budget, and cheaper than a scan."""

import re

import numpy as np
import pytest
from naive_core import Naive, check

import fninv
from fninv._engines.ranges import nesting
from fninv._index.index import Index


def look_up(x, table):
    return table[x, 0], table[x, 1]


def points(size, dimension, side, seed=0):
    return np.random.default_rng(seed).integers(side, size=(size, dimension))


def boxes(dimension, side, count):
    ends = np.sort(np.random.default_rng(1).integers(-2, side + 2, size=(count, dimension, 2)))
    return [[tuple(interval) for interval in box] for box in ends.tolist()]


def shape_of(s):
    return s._backing.index.shards[0].shape


@pytest.fixture
def layers_only(monkeypatch):
    """The filtered order gets no time."""
    monkeypatch.setattr(Index, "box_seconds", lambda self, first_found: 0.0)


@pytest.mark.usefixtures("layers_only")
@pytest.mark.parametrize(
    ("dimension", "side", "in_memory"),
    [(2, 30, 100), (2, 10**6, 1 << 21), (3, 9, 1 << 21), (3, 9, 100), (4, 5, 100)],
)
@pytest.mark.parametrize("budget", [{"bits": 200}, {"alpha": 0.5}])
def test_layers_answer_every_query(monkeypatch, budget, dimension, side, in_memory):
    monkeypatch.setattr(nesting, "IN_MEMORY", in_memory)
    table = [tuple(point) for point in points(1000, dimension, side).tolist()]
    options = {"weight": lambda *point: point[0] - 7} | (
        {"key": lambda *point: sum(point)} if side == 30 else {}
    )
    s = (
        fninv.ImplicitSet(table.__getitem__, len(table), **options)
        .indexed(boxes=True, **budget)
        .using("index")
    )
    naive = Naive.of_function(table.__getitem__, len(table), **options)
    [box] = boxes(dimension, side, 1)
    box[0], box[-1] = (side // 5, side - 2), None
    with fninv.trace() as t:
        check(s.within(box), naive.within(box))
        check(s.within(box).distinct(), naive.within(box).distinct())
        for box in boxes(dimension, side, 20):
            assert s.within(box).count() == len(naive.within(box).hits)
    assert "layers" in t.structures
    assert t.methods == {"index"}


def test_alpha_gives_the_dyadic_hierarchy():
    table = points(1 << 15, 2, 10**6)
    s = fninv.ImplicitSet(look_up, len(table), (table,)).indexed(alpha=0.5, boxes=True).using("index")
    shape = shape_of(s)
    assert (shape.fan_out, list(shape.layers())) == (2, [(level,) for level in range(1, shape.height + 1)])
    assert shape.height > 1
    for box in boxes(2, 10**6, 10):
        lows, highs = np.array(box).T
        assert s.within(box).count() == ((table >= lows) & (table <= highs)).all(axis=1).sum()


@pytest.fixture(scope="module")
def large():
    table = points(1 << 20, 2, 3000)
    s = fninv.ImplicitSet(look_up, len(table), (table,), weight=lambda a, b: a * b + 2**62)
    return table, s.indexed(bits=32, boxes=True).using("index")


def test_a_box_costs_its_border_and_not_its_content(large):
    table, s = large
    assert s.nbytes * 8 <= 32 * len(table)
    for box in boxes(2, 3000, 5):
        lows, highs = np.array(box).T
        inside = table[((table >= lows) & (table <= highs)).all(axis=1)]
        images = np.unique(inside[:, 0] * 3000 + inside[:, 1])
        for query, answer, share in [
            (lambda view: view.count(), len(inside), 4),
            (lambda view: view.aggregate("sum"), int(inside.prod(axis=1).sum()) + 2**62 * len(inside), 2),
            (lambda view: view.distinct().count(), len(images), 2),
            (lambda view: view.any() is not None, len(inside) > 0, 16),
            (lambda view: [hit.value for hit in view.report(9)], np.sort(inside[:, 1])[:9].tolist(), 4),
        ]:
            with fninv.trace() as t:
                assert query(s.within(box)) == answer
            assert t.evaluations < len(table) / share


@pytest.mark.parametrize("method", ["index", "scan"])
@pytest.mark.parametrize("distinct", [False, True])
def test_far_positions_and_long_reports_in_a_large_box(large, method, distinct):
    table, s = large
    xs = np.flatnonzero((table[:, 0] >= 123) & (table[:, 0] <= 2777))
    xs = np.sort(xs[np.unique(table[xs] @ [3000, 1], return_index=True)[1]]) if distinct else xs
    xs = xs[np.argsort(table[xs, 1], kind="stable")]
    view = s.using(method).within([(123, 2777), None])
    view = view.distinct() if distinct else view
    ks = [600, len(xs) // 3, len(xs) // 3 + 900, len(xs) - 99]
    assert view.select_many(ks).x.tolist() == xs[ks].tolist()
    assert view.rank(table[xs[ks[1]], 1], xs[ks[1]]) == ks[1]
    assert view.select(-1).x == xs[-1]
    assert [hit.x for hit in view.report(30_000)] == xs[:30_000].tolist()


def test_layers_that_do_not_fit_are_refused_with_a_budget_that_does():
    table = points(40_000, 2, 10**6)
    s = fninv.ImplicitSet(look_up, len(table), (table,))
    with pytest.raises(ValueError, match="too small for an index with boxes") as error:
        s.indexed(memory=100, boxes=True)
    least = re.search(r'memory="(.*)"', str(error.value))[1]
    nbytes = s.indexed(memory=least, boxes=True).nbytes
    assert nbytes <= 1000 * float(least.removesuffix("kB"))
    assert nbytes == pytest.approx(s.estimate(memory=least, boxes=True).nbytes, rel=0.1)


@pytest.mark.parametrize(
    ("box", "message"),
    [
        ([(0, 1)], "box has dimension 1, but f has dimension 2"),
        ([None, None, None], "box has dimension 3"),
        ([(0, 1), (5, 4)], "dimension 1: .* lower end 5 is above its upper end 4"),
        ([(0, 1, 2), None], "dimension 0: expected an interval"),
        ((3, 4), "dimension 0: expected an interval"),
        ([None, (float("nan"), 4)], "dimension 1: nan is not"),
    ],
)
def test_a_bad_box_names_the_dimension(box, message):
    with pytest.raises(ValueError, match=message):
        fninv.ImplicitSet(lambda x: (x, -x), 9).within(box)
