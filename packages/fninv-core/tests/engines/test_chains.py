"""The chains as a lookup and as an inverter, against a stable sort of all the keys."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from listed_keys import Listed

from fninv._cells.layout import bytes_of, plain_layout
from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.trace import trace
from fninv._inversion.chains import census, labels
from fninv._inversion.chains.cells import Chains, cell_size_for
from fninv._inversion.chains.heavy import DENSE, described
from fninv._inversion.chains.keys import ChainLookup, sampled_keys
from fninv._inversion.choice import bytes_for_alpha, plan_lookup, plan_order
from fninv._inversion.cycles import Cycles
from fninv._inversion.inverter import OverBudget
from fninv._order.order import Order
from fninv._scan import waves
from fninv.encoding import Kernel, Product, native

LEAST, MOST = -(2**63), 2**63 - 1


def lookup_of(keys, nbytes, seed=0, span=None):
    evaluator = Evaluator(Listed(keys), span=span)
    lookup = ChainLookup.build(evaluator, sampled_keys(evaluator), nbytes, seed)
    assert lookup.nbytes <= nbytes
    return lookup


def order_of(keys, nbytes):
    layout = plain_layout(Evaluator(Listed(keys)))
    chains = Chains.build(layout, cell_size_for(len(keys), nbytes), nbytes, 0, lambda *wave: None)
    assert chains.nbytes <= nbytes
    return Order(chains)


def distinct(rng, n):
    return rng.integers(LEAST, MOST, n)


SHAPES = {
    "distinct": distinct,
    "random": lambda rng, n: rng.integers(0, n, n),
    "identity": lambda rng, n: np.arange(n),
    "golden": lambda rng, n: np.arange(n) * -0x61C8864680B583EB,
    "constant": lambda rng, n: np.full(n, 7),
    "extremes": lambda rng, n: rng.choice([LEAST, MOST], n),
    "half on one": lambda rng, n: np.where(rng.random(n) < 0.5, 0, distinct(rng, n)),
    "zipf": lambda rng, n: np.exp(rng.random(n) * np.log(n)).astype(np.int64),
    "tens": lambda rng, n: rng.permutation(n) // 10,
    "hundreds": lambda rng, n: rng.permutation(n) // 100,
    "runs": lambda rng, n: np.arange(n) // 100,
    "scattered runs": lambda rng, n: rng.integers(0, n // 200 + 1, n)[np.arange(n) // 20],
    "periodic": lambda rng, n: np.arange(n) % 64,
}


def shaped(shape, size):
    return SHAPES[shape](np.random.default_rng(size), size)


def check_key(lookup, keys, key, rng):
    xs = np.flatnonzero(keys == key)
    assert lookup.count(key) == len(xs)
    assert lookup.preimages(key, 0, len(keys), len(keys), False).tolist() == xs.tolist()
    start, stop = sorted(rng.integers(0, len(keys) + 1, 2).tolist())
    inside, limit = xs[(start <= xs) & (xs < stop)].tolist(), int(rng.choice([1, 3, 50]))
    assert lookup.preimages(key, start, stop, limit, False).tolist() == inside[:limit]
    assert lookup.preimages(key, start, stop, limit, True).tolist() == inside[::-1][:limit]


def check_lookup(lookup, keys):
    rng = np.random.default_rng(0)
    values, firsts = np.unique(keys, return_index=True)
    assert np.array_equal(lookup.firsts(values[::-1]), firsts[::-1])
    absent = np.setdiff1d(np.append(values[:20] ^ 1, [LEAST, -1, 0, MOST]), values)
    assert lookup.firsts(absent).tolist() == [-1] * len(absent)
    for key in [*rng.choice(keys, 5), *rng.choice(values, 3), *absent[:2]]:
        check_key(lookup, keys, int(key), rng)


def check_order(order, keys):
    xs = np.argsort(keys, kind="stable")
    found_keys, found_xs = order.at(np.arange(len(keys)))
    assert np.array_equal(found_xs, xs)
    assert np.array_equal(found_keys, keys[xs])
    for k in {0, len(keys) // 3, len(keys) - 1}:
        assert order.at(np.array([k]))[1][0] == xs[k]
        assert order.ranks(keys[xs[k : k + 1]], xs[k : k + 1])[0] == k
        assert order.firsts(keys[k : k + 1])[0] == np.argmax(keys == keys[k])


@pytest.mark.parametrize("bits", [0.05, 0.7, 6])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_lookup_finds_every_preimage(shape, bits):
    keys = shaped(shape, 100_003)
    check_lookup(lookup_of(keys, int(bits * len(keys) / 8)), keys)


@pytest.mark.parametrize("bits", [0.3, 2.5])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_order_lists_every_cell(shape, bits):
    keys = shaped(shape, 50_021)
    check_order(order_of(keys, int(bits * len(keys) / 8)), keys)


@given(st.lists(st.integers(-3, 3) | st.integers(LEAST, MOST), min_size=1, max_size=300), st.integers(0, 9))
def test_small_sets(keys, seed):
    keys = np.array(keys)
    check_lookup(lookup_of(keys, 300, seed), keys)
    check_order(order_of(keys, 700), keys)


@pytest.mark.parametrize("shape", ["distinct", "random", "tens"])
def test_probes_alone_reach_every_element(shape):
    keys = shaped(shape, 6000)
    found, xs = lookup_of(keys, 1500).cover.probe(np.unique(keys))
    assert np.array_equal(xs, np.arange(len(keys)))
    assert np.array_equal(found, keys)


def test_probes_alone_list_every_cell():
    keys = shaped("zipf", 20_000)
    chains = order_of(keys, 7000).inverter
    cell_size = chains.fences.cell_size
    cells, xs = chains.cover.probe(np.arange(-(-len(keys) // cell_size)))
    assert np.array_equal(xs, np.arange(len(keys)))
    assert np.array_equal(cells[np.argsort(keys, kind="stable")], np.arange(len(keys)) // cell_size)


def sparse_heavy_keys():
    """Forty preimages each, further apart than a lookup is long."""
    keys = np.random.default_rng(0).permutation(1 << 19)
    return np.where(keys < 1 << 18, keys // 40, keys)


def test_heavy_keys_are_listed_in_proportion():
    keys = sparse_heavy_keys()
    lookup = lookup_of(keys, len(keys))
    assert (described(lookup.tables.heavy, np.arange(len(lookup.tables.heavy.keys)))[3] != DENSE).any()
    check_lookup(lookup, keys)
    costs = []
    for limit in 1, 4, 40:
        with trace() as record:
            lookup.preimages(5, 0, len(keys), limit, False)
        costs.append(record.evaluations)
    assert costs[0] == 0
    assert costs[1] < costs[2] / 2 < 40 * lookup.cover.evaluations


def test_where_every_key_is_heavy_an_absent_one_takes_no_search():
    keys = np.random.default_rng(0).permutation(1 << 19) // 40
    lookup = lookup_of(keys, len(keys))
    with trace() as record:
        assert (lookup.firsts(np.array([-1]))[0], lookup.count(-1), lookup.count(3)) == (-1, 0, 40)
    assert record.evaluations == 0 < lookup.cover.evaluations


def test_a_light_key_that_equals_a_heavy_label_stays_apart():
    keys = sparse_heavy_keys()
    keys[:2000] = -1
    before = lookup_of(keys, len(keys))
    light = np.flatnonzero(keys >= 1 << 18)[:40]
    heavy = np.append(np.arange(20), np.flatnonzero(keys == 5)[:20])
    keys[light] = before.cover.labels.of(heavy)
    after = lookup_of(keys, len(keys))
    assert np.array_equal(after.cover.labels.of(light), after.cover.labels.of(heavy))
    for key in [-1, 5, *keys[light].tolist()]:
        check_key(after, keys, key, np.random.default_rng(0))


@pytest.mark.parametrize("shape", ["zipf", "half on one", "hundreds", "runs"])
def test_heavy_keys_that_straddle_waves(shape, monkeypatch):
    monkeypatch.setattr(census, "sorted_waves", small_waves)
    keys = shaped(shape, 60_000)
    check_lookup(lookup_of(keys, 4000), keys)


def small_waves(*arguments):
    for keys, xs in waves.sorted_waves(*arguments):
        for at in range(0, len(keys), 777):
            yield keys[at : at + 777], xs[at : at + 777]


@pytest.mark.parametrize("shape", ["constant", "half on one", "zipf", "periodic", "golden"])
def test_no_function_makes_lookups_much_dearer(shape):
    def cost(keys):
        lookup = lookup_of(keys, len(keys) // 4)
        with trace() as record:
            assert lookup.firsts(np.array([-5]))[0] == -1
        return record.evaluations

    assert cost(shaped(shape, 1 << 19)) <= 4 * cost(shaped("distinct", 1 << 19)) < (1 << 19) / 4


def test_a_shard_counts_from_its_own_start():
    keys = shaped("zipf", 30_000)
    check_lookup(lookup_of(keys, 3000, span=(7001, 25_000)), keys[7001:25_000])


def test_the_tables_depend_on_the_seed_alone(monkeypatch):
    keys = shaped("random", 200_000)
    data = [lookup_of(keys, 20_000, seed).tables.cover.data.tobytes() for seed in (1, 2)]
    monkeypatch.setattr(Evaluator, "map", lambda self, task, items: list(map(task, items)))
    for remembered in False, True:
        monkeypatch.setattr(labels, "worth_remembering", lambda *_, answer=remembered: answer)
        assert lookup_of(keys, 20_000, 1).tables.cover.data.tobytes() == data[0] != data[1]


def test_a_changed_function_is_noticed():
    order = order_of(shaped("distinct", 50_000), 12_000)
    order.evaluator.source.table[0, ::50] += 1 << 62
    with pytest.raises(UnstableFunction):
        order.at(np.array([25_000]))


@pytest.mark.parametrize("size", [1, 100, 10_000, 300_000])
def test_too_small_a_budget_names_one_that_does(size):
    evaluator = Evaluator(Listed(shaped("zipf", size)))
    with pytest.raises(OverBudget) as error:
        plan_lookup(evaluator, 8)
    plan = plan_lookup(evaluator, error.value.least)
    assert plan is None or plan.build(0).nbytes <= error.value.least
    with pytest.raises(OverBudget) as error:
        plan_order(evaluator, 8)
    plan = plan_order(evaluator, error.value.least)
    assert plan.build(plain_layout(evaluator), 0, lambda *wave: None).nbytes <= error.value.least


def test_the_budget_picks_the_inverter():
    keys = shaped("distinct", 1 << 16)
    evaluator = Evaluator(Listed(keys))
    for bits, kind in (0.5, Chains), (2.5, Chains), (4, Cycles):
        plan = plan_order(evaluator, int(bits * len(keys) / 8))
        inverter = plan.build(plain_layout(evaluator), 0, lambda *wave: None)
        assert (type(inverter), inverter.fences.cell_size) == (kind, plan.cell_size)
    assert plan_lookup(evaluator, len(keys)) is None


def test_forecasts_come_true():
    keys = shaped("distinct", 1 << 20)
    evaluator = Evaluator(Listed(keys))
    plans = plan_lookup(evaluator, len(keys) // 8), plan_order(evaluator, len(keys) // 4)
    lookup, chains = plans[0].build(0), plans[1].build(plain_layout(evaluator), 0, lambda *wave: None)
    for plan, built in zip(plans, (lookup, chains), strict=True):
        with trace() as record:
            built.cover.find(np.array([5]))
        assert record.evaluations == pytest.approx(plan.forecast.evaluations, rel=0.3)
        assert bytes_of(built.tables) == pytest.approx(plan.forecast.nbytes, rel=0.05)


@pytest.mark.parametrize("alpha", [0.5, 0.75])
def test_alpha_follows_the_paper(alpha):
    class Any(Listed):
        def __init__(self, size):
            self.numbering, self.kernel = Product(size), Kernel(own_number, [])

    sizes = [1 << power for power in range(16, 45, 4)]
    evaluators = [Evaluator(Any(size)) for size in sizes]
    for ordered, exponent in (False, 1 - alpha / 3), (True, 1 - alpha / 4):
        budgets = [bytes_for_alpha(evaluator, alpha, ordered) for evaluator in evaluators]
        assert np.polyfit(np.log(sizes), np.log(budgets), 1)[0] < exponent + 0.08
    for evaluator, budget in zip(evaluators, budgets, strict=True):
        assert plan_order(evaluator, budget).forecast.evaluations <= 4 * evaluator.size**alpha


@native
def own_number(table, constants, rows, out):
    for i in range(len(out)):
        out[i] = rows[0, i]
