"""Budgets below the reach of `cycles`, through the public interface."""

import _thread
import hashlib
import threading

import numpy as np
import pytest

import fninv
from fninv._index.index import Index

SIZE = 40_000
TABLE = np.where(np.arange(SIZE) % 3 == 0, 5, np.random.default_rng(0).integers(-SIZE, SIZE, SIZE))
ORDER = np.argsort(TABLE, kind="stable")


def listed(x, table):
    return table[x]


@pytest.fixture(scope="module")
def plain():
    return fninv.ImplicitSet(listed, SIZE, args=(TABLE,))


def check_lookups(s):
    for y in 5, int(TABLE[1]), int(TABLE[-2]), SIZE:
        xs = np.flatnonzero(y == TABLE).tolist()
        assert list(s.preimages(y)) == xs
        assert (s.invert(y), y in s, s.between(y, y).count()) == (min(xs, default=None), bool(xs), len(xs))
        if xs:
            assert s.between(y, y).select(len(xs) // 2).x == xs[len(xs) // 2]
    values, firsts = np.unique(TABLE, return_index=True)
    assert s.invert_many(np.append(values, SIZE)).tolist() == [*firsts.tolist(), -1]


def check_order(s):
    values = TABLE[ORDER]
    for k in 0, 777, SIZE // 2, SIZE - 1:
        y = int(values[k])
        assert s.select(k) == (y, ORDER[k])
        assert s.rank(y) == np.searchsorted(values, y)
        assert s.predecessor(y + 0.5).value == s.successor(y - 0.5).value == y
    assert s.median() == np.median(TABLE)
    assert [hit.x for hit in s.between(6, 900).report()] == ORDER[(values >= 6) & (values <= 900)].tolist()
    assert s.between(-50, 5000).aggregate("sum") == TABLE[(TABLE >= -50) & (TABLE <= 5000)].sum()
    assert s.distinct().count() == len(np.unique(TABLE))


@pytest.mark.parametrize("budget", [{"bits": 0.05}, {"bits": 0.7}, {"memory": "9kB"}, {"alpha": 0.75}])
def test_lookups(plain, budget):
    s = plain.indexed(**budget, ordered=False)
    with fninv.trace() as trace:
        check_lookups(s.using("index"))
    assert (trace.methods, trace.structures) == ({"index"}, {"lookup"})
    assert s.nbytes <= max(1024, budget.get("bits", 1.8) * SIZE / 8)
    check_order(s)


@pytest.mark.parametrize("bits", [0.5, 2])
def test_the_order(plain, bits):
    s = plain.indexed(bits=bits).using("index")
    assert s.nbytes <= bits * SIZE / 8
    with fninv.trace() as trace:
        check_lookups(s)
        check_order(s)
    assert trace.methods == {"index"}


def test_an_order_query_cannot_be_forced_onto_lookups(plain):
    s = plain.indexed(bits=1, ordered=False).using("index")
    for query in lambda: s.rank(7), lambda: s.select(3), lambda: s.predecessor(SIZE), s.median:
        with pytest.raises(ValueError, match="ordered"):
            query()


@pytest.mark.parametrize("ordered", [False, True])
def test_stored_chains(plain, ordered, tmp_path):
    s = plain.indexed(bits=1, ordered=ordered)
    s.save(tmp_path / "index")
    loaded = fninv.load(tmp_path / "index", listed, args=(TABLE,))
    assert loaded.nbytes == s.nbytes
    check_lookups(loaded.using("index"))


def test_layers_on_chains(monkeypatch):
    monkeypatch.setattr(Index, "box_seconds", lambda self, first_found: 0.0)
    points = np.random.default_rng(1).integers(0, 300, (SIZE, 2))
    s = fninv.ImplicitSet(lambda x: (points[x, 0], points[x, 1]), SIZE).indexed(bits=4, boxes=True)
    inside = ((points >= (20, 100)) & (points <= (250, 170))).all(axis=1)
    box = s.using("index").within([(20, 250), (100, 170)])
    with fninv.trace() as trace:
        assert box.count() == inside.sum()
    assert "layers" in trace.structures
    assert sorted(hit.x for hit in box.report()) == np.flatnonzero(inside).tolist()


def test_long_fences_never_fail_a_budget():
    """Ties among wide keys need the longest fences."""
    rng = np.random.default_rng(0)
    table = rng.choice(rng.integers(2**62, size=SIZE // 300), SIZE)
    s, k = fninv.ImplicitSet(listed, SIZE, args=(table,)), 12_345
    for budget in {"bits": 3.3}, {"bits": 3.6}, {"alpha": 0.8}, {"alpha": 0.99}:
        index = s.indexed(**budget).using("index")
        assert index.nbytes <= budget.get("bits", 5) * SIZE / 8
        assert index.select(k).x == np.argsort(table, kind="stable")[k]


@pytest.mark.parametrize("length", [32, 256])
def test_wide_values(length):
    def digest(x):
        return int.from_bytes(hashlib.shake_256(b"%d" % (x % 19_000)).digest(length))

    s = fninv.ImplicitSet(digest, 20_000).indexed(bits=2, ordered=False).using("index")
    with fninv.trace() as trace:
        assert s.invert(digest(7) + 1) is None
    assert trace.evaluations < 10_000
    assert (list(s.preimages(digest(7))), s.invert(digest(5000))) == ([7, 19_007], 5000)


@pytest.mark.parametrize("ordered", [False, True])
def test_an_interrupt_ends_a_build(ordered):
    """Uninterrupted, it would take many minutes."""
    s = fninv.ImplicitSet(lambda x: pow(3, x, 2**61 - 1), 2**28)
    s.estimate(bits=0.5, ordered=ordered)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        s.indexed(bits=0.5, ordered=ordered)
