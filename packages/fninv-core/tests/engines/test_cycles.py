"""The order on the inverter `cycles`, against a stable sort of all the keys."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from listed_keys import Listed

from fninv._cells.layout import plain_layout
from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.trace import trace
from fninv._inversion.cycles import Cycles
from fninv._inversion.inverter import OverBudget
from fninv._order.order import Order
from fninv._scan import waves
from fninv._scan.sorting import in_order

LEAST, MOST = -(2**63), 2**63 - 2


def order_of(keys, budget=None, seed=0):
    layout = plain_layout(Evaluator(Listed(keys)))
    return Order(Cycles.build(layout, budget or len(keys) // 2 + 1024, seed, lambda *wave: None))


SHAPES = {
    "random": lambda rng, n: rng.integers(LEAST, MOST, n),
    "few ties": lambda rng, n: rng.integers(0, 40 * n, n),
    "many ties": lambda rng, n: rng.integers(LEAST, MOST, n // 50 + 1)[rng.integers(0, n // 50 + 1, n)],
    "constant": lambda rng, n: np.full(n, 7),
    "two values": lambda rng, n: rng.choice([LEAST, MOST], n),
    "heavy tail": lambda rng, n: np.minimum(rng.pareto(0.5, n) * 1000, 1e18).astype(np.int64),
    "two tails": lambda rng, n: (rng.standard_cauchy(n) * 1e9).astype(np.int64),
    "negative": lambda rng, n: -(rng.integers(1, 2**31, n) ** 2),
    "clusters": lambda rng, n: (rng.integers(-8, 8, n) << 59) + rng.integers(0, 1000, n),
    "identity": lambda rng, n: np.arange(n),
    "reversed": lambda rng, n: MOST - np.arange(n),
}


def shaped(shape, size):
    return SHAPES[shape](np.random.default_rng(size), size)


def check(order, keys, positions):
    xs = np.argsort(keys, kind="stable")
    ascending = keys[xs]
    found = order.at(positions)
    assert np.array_equal(found, (ascending[positions], xs[positions]))
    assert np.array_equal(order.ranks(*found), positions)
    near = np.concatenate((found[0], found[0] + 1, np.maximum(found[0], LEAST + 1) - 1, [LEAST, 0, MOST]))
    near = np.minimum(near, MOST)
    ranks = np.searchsorted(ascending, near)
    assert np.array_equal(order.ranks(near, np.zeros_like(near)), ranks)
    at = np.minimum(ranks, len(keys) - 1)
    firsts = np.where(ascending[at] == near, xs[at], -1)
    assert np.array_equal(order.firsts(near), firsts)
    for i in range(0, len(near), len(near) // 7 + 1):
        assert order.ranks(near[i : i + 1], np.zeros(1, np.int64)) == ranks[i]
        assert order.firsts(near[i : i + 1]) == firsts[i]
        assert np.array_equal(order.at(at[i : i + 1]), [[ascending[at[i]]], [xs[at[i]]]])


@given(keys=st.lists(st.integers(-3, 3) | st.integers(LEAST, MOST), min_size=1, max_size=200))
def test_small_orders_are_sorted(keys):
    check(order_of(keys), np.array(keys), np.arange(len(keys)))


@pytest.mark.parametrize("size", [1, 2, 63, 64, 65, 2047, 2048, 2049, 4160])
@pytest.mark.parametrize("shape", ["random", "few ties", "constant"])
def test_sizes_around_cells_and_blocks(shape, size):
    keys = shaped(shape, size)
    check(order_of(keys), keys, np.arange(size))


@pytest.mark.parametrize("shape", SHAPES)
def test_hard_functions_fit_four_bits_and_cost_alike(shape):
    size = 300_001
    keys = shaped(shape, size)
    order = order_of(keys, size // 2)
    assert order.inverter.nbytes <= size // 2
    check(order, keys, np.random.default_rng(0).integers(0, size, 300))
    with trace() as t:
        order.at(np.array([size // 3]))
    assert t.evaluations <= 64 * (100 if shape == "many ties" else 36)  # Wide keys that tie make long fences.


def test_a_regular_function_may_make_many_short_cycles():
    keys = shaped("reversed", 1 << 22)  # One slot in some 4,000 lies on a cycle of two.
    check(order_of(keys), keys, np.arange(20_000))


@pytest.mark.parametrize("shape", ["random", "few ties", "two tails", "negative", "identity", "reversed"])
def test_the_guide_leaves_few_heads_to_search(shape):
    fences = order_of(shaped(shape, 600_000)).inverter.fences
    assert fences.guide.span <= 32 < len(fences.heads) // 8


@pytest.mark.parametrize(("shape", "walks"), [("random", 1), ("few ties", 8)])
def test_a_lookup_walks_few_slots(shape, walks):
    keys = shaped(shape, 50_000)
    order = order_of(keys)
    with trace() as t:
        order.firsts(keys[:500].copy())
    assert t.evaluations <= 500 * walks * (order.inverter.tables.stride + 1)


@pytest.mark.parametrize("bits", [3.3, 8, 64])
def test_any_budget_is_kept(bits):
    keys = shaped("few ties", 30_000)
    order = order_of(keys, int(len(keys) * bits / 8))
    assert order.inverter.nbytes <= len(keys) * bits / 8
    check(order, keys, np.arange(0, len(keys), 97))


def test_a_refused_budget_names_one_that_does():
    keys = shaped("many ties", 30_000)
    with pytest.raises(OverBudget) as refusal:
        order_of(keys, len(keys) * 5 // 16)
    assert order_of(keys, refusal.value.least).inverter.nbytes <= refusal.value.least


@pytest.mark.parametrize("shape", SHAPES)
def test_waves_of_several_passes_are_the_sorted_order(shape, monkeypatch):
    monkeypatch.setattr(waves, "BUCKET", 1 << 11)
    monkeypatch.setattr(waves, "LEAST_PASS", 1 << 15)
    keys = shaped(shape, 150_001)
    parts = [np.array(wave) for wave in plain_layout(Evaluator(Listed(keys))).waves(640)]
    assert all(part.shape[1] % 640 == 0 for part in parts[:-1])
    assert np.array_equal(np.hstack(parts), (np.sort(keys), np.argsort(keys, kind="stable")))


@pytest.mark.parametrize("size", [0, 1, 17, 1000, 70_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_sorting_is_stable(shape, size):
    keys = shaped(shape, size + 1)[:size]
    assert np.array_equal(in_order(keys, np.arange(size)), (np.sort(keys), np.argsort(keys, kind="stable")))


def test_threads_share_an_order():
    keys = shaped("few ties", 20_000)
    order = order_of(keys)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda start: check(order, keys, np.arange(start, len(keys), 101)), range(8)))


def test_a_changed_function_is_noticed():
    order = order_of(shaped("random", 20_000))
    order.evaluator.source.table[:] = shaped("random", 20_001)[1:]
    with pytest.raises(UnstableFunction):
        order.at(np.array([5000]))
