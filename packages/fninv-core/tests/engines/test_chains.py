"""The chains as a lookup and as an inverter, against a stable sort of all the keys."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from listed_keys import Listed, evaluations, indexed

import fninv
from fninv import trace
from fninv._elements.evaluator import Evaluator
from fninv._engines.inversion import labels
from fninv._engines.inversion.chains import census
from fninv._engines.inversion.chains.heavy import DENSE, described
from fninv._engines.inversion.chains.keys import ChainLookup, build_lookup, sampled_keys
from fninv._engines.order.plan import lookup_bytes_for_alpha, plan_for_alpha
from fninv._engines.scan import waves
from fninv._native.packed import bytes_of
from fninv.encoding import Kernel, Product, native

LEAST, MOST = -(2**63), 2**63 - 1


def lookup_of(keys, nbytes, seed=0, span=None):
    evaluator = Evaluator(Listed(keys)).part(*span or (0, len(keys)))
    tables = build_lookup(evaluator, sampled_keys(evaluator), nbytes, seed)
    assert bytes_of(tables) <= nbytes
    return ChainLookup(evaluator, tables)


def order_in(s):
    return s._backing.index.plain.orders[0]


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
    assert lookup.count_preimages(key) == len(xs)
    assert lookup.preimages(key, 0, len(keys), len(keys), False).tolist() == xs.tolist()
    start, stop = sorted(rng.integers(0, len(keys) + 1, 2).tolist())
    inside, limit = xs[(start <= xs) & (xs < stop)].tolist(), int(rng.choice([1, 3, 50]))
    assert lookup.preimages(key, start, stop, limit, False).tolist() == inside[:limit]
    assert lookup.preimages(key, start, stop, limit, True).tolist() == inside[::-1][:limit]


def check_lookup(lookup, keys):
    rng = np.random.default_rng(0)
    values, firsts = np.unique(keys, return_index=True)
    assert np.array_equal(lookup.first_preimages(values[::-1]), firsts[::-1])
    absent = np.setdiff1d(np.append(values[:20] ^ 1, [LEAST, -1, 0, MOST]), values)
    assert lookup.first_preimages(absent).tolist() == [-1] * len(absent)
    for key in [*rng.choice(keys, 5), *rng.choice(values, 3), *absent[:2]]:
        check_key(lookup, keys, int(key), rng)


def check_order(keys, nbytes):
    s, xs = indexed(keys, memory=nbytes), np.argsort(keys, kind="stable")
    assert s.nbytes <= nbytes
    found = s.select_many(range(len(keys)))
    assert np.array_equal((found.value, found.x[:, 0]), (keys[xs], xs))
    for k in {0, len(keys) // 3, len(keys) - 1}:
        y = int(keys[xs[k]])
        assert (s.select(k).x, s.rank(y, xs[k]), s.invert(y)) == ((xs[k],), k, (np.argmax(keys == y),))
    return order_in(s)


@pytest.mark.parametrize("bits", [0.05, 0.7, 6])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_lookup_finds_every_preimage(shape, bits):
    keys = shaped(shape, 100_003)
    check_lookup(lookup_of(keys, int(bits * len(keys) / 8)), keys)


@pytest.mark.parametrize("bits", [0.3, 2.5])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_order_lists_every_cell(shape, bits):
    keys = shaped(shape, 50_021)
    assert check_order(keys, int(bits * len(keys) / 8)).cover


@given(st.lists(st.integers(-3, 3) | st.integers(LEAST, MOST), min_size=1, max_size=300), st.integers(0, 9))
def test_small_sets(keys, seed):
    keys = np.array(keys)
    check_lookup(lookup_of(keys, 300, seed), keys)
    check_order(keys, 700)


@pytest.mark.parametrize("shape", ["distinct", "random", "tens"])
def test_probes_alone_reach_every_element(shape):
    keys = shaped(shape, 6000)
    found, xs = lookup_of(keys, 1500).cover.probe(np.unique(keys))
    assert np.array_equal(xs, np.arange(len(keys)))
    assert np.array_equal(found, keys)


@pytest.mark.parametrize(("size", "bins"), [(8000, 1), (20_000, 64)])
def test_probes_alone_list_every_bin(size, bins):
    keys = shaped("distinct", size)
    order = order_in(indexed(keys, bits=2.5))
    expected = order.bins_at(np.arange(size))[:, 0]
    found, xs = order.cover.probe(np.unique(expected))
    assert (order.fences.bins, xs.tolist()) == (bins, list(range(size)))
    assert np.array_equal(found[np.argsort(keys)], expected)


@pytest.mark.parametrize("shape", ["distinct", "constant", "hundreds", "runs"])
def test_bins_make_an_order_on_chains_cheaper_and_never_dearer(shape, monkeypatch):
    keys, positions = shaped(shape, 1 << 19), list(range(9999, 1 << 19, 170_000))
    s = indexed(keys, bits=2)
    assert s.select_many(positions).value.tolist() == np.sort(keys)[positions].tolist()
    monkeypatch.setattr("fninv._engines.order.plan.BLOCK", 1 << 30)
    share = evaluations(s.select, positions) / evaluations(indexed(keys, bits=2).select, positions)
    assert share < (0.5 if shape in ("distinct", "constant") else 1.1)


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
        assert (
            lookup.first_preimages(np.array([-1]))[0],
            lookup.count_preimages(-1),
            lookup.count_preimages(3),
        ) == (-1, 0, 40)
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
    for wave in waves.sorted_waves(*arguments):
        yield from (wave[at : at + 777] for at in range(0, len(wave), 777))


@pytest.mark.parametrize("shape", ["constant", "half on one", "zipf", "periodic", "golden"])
def test_no_function_makes_lookups_much_dearer(shape):
    def cost(keys):
        lookup = lookup_of(keys, len(keys) // 4)
        with trace() as record:
            assert lookup.first_preimages(np.array([-5]))[0] == -1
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
    encoder = Listed(shaped("distinct", 50_000))
    s = fninv.ImplicitSet.from_encoder(encoder).indexed(memory=12_000).using("index")
    encoder.keys[::5] += 1 << 62
    with pytest.raises(RuntimeError, match="changed its answers"):
        s.select(25_000)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("size", [1, 100, 10_000, 300_000])
def test_too_small_a_budget_names_one_that_does(size, ordered):
    keys = shaped("zipf", size)
    with pytest.raises(ValueError, match="too small") as error:
        indexed(keys, memory=8, ordered=ordered)
    least = re.search(r'memory="(.*)kB"', str(error.value))[1]
    assert indexed(keys, memory=f"{least}kB", ordered=ordered).nbytes <= 1000 * float(least)


@pytest.mark.parametrize(
    ("bits", "ordered", "inverter"),
    [(0.5, True, "chains"), (2.5, True, "chains"), (4, True, "cycles"), (8, False, "cycles")],
)
def test_the_budget_picks_the_inverter(bits, ordered, inverter):
    order = order_in(indexed(shaped("distinct", 1 << 16), bits=bits, ordered=ordered))
    assert ("chains" if order.cover else "cycles") == inverter


@pytest.mark.parametrize("budget", [{"bits": 1, "ordered": False}, {"bits": 2}, {"bits": 4}])
def test_forecasts_come_true(budget):
    keys = shaped("distinct", 1 << 20)
    expected, s = fninv.ImplicitSet.from_encoder(Listed(keys)).estimate(**budget), indexed(keys, **budget)
    query = s.select if budget.get("ordered", True) else s.invert
    assert evaluations(query, range(5, 1 << 20, 30_000)) == pytest.approx(expected.evaluations, rel=0.3)
    assert s.nbytes == pytest.approx(expected.nbytes, rel=0.05)


@pytest.mark.parametrize("alpha", [0.5, 0.75])
def test_alpha_follows_the_paper(alpha):
    class Any(Listed):
        def __init__(self, size):
            self.numbering, self.kernel = Product(size), Kernel(own_number, [])

    sizes = [1 << power for power in range(16, 45, 4)]
    plans = [plan_for_alpha(Evaluator(Any(size)), alpha) for size in sizes]
    orders, lookups = [plan.nbytes for plan in plans], [lookup_bytes_for_alpha(size, alpha) for size in sizes]
    for budgets, exponent in (lookups, 1 - alpha / 3), (orders, 1 - alpha / 4):
        assert np.polyfit(np.log(sizes), np.log(budgets), 1)[0] < exponent + 0.08
    assert all(plan.forecast.evaluations <= 4 * size**alpha for plan, size in zip(plans, sizes, strict=True))


@pytest.mark.parametrize("alpha", [0.4, 0.7])
@pytest.mark.parametrize("shape", ["distinct", "runs"])
def test_alpha_holds_whether_or_not_the_keys_suit_bins(shape, alpha):
    s = indexed(shaped(shape, 1 << 18), alpha=alpha)
    assert evaluations(s.select, range(999, 1 << 18, 900 if alpha < 0.5 else 9000)) <= 6 * 2 ** (18 * alpha)


@native
def own_number(table, constants, rows, out):
    for i in range(len(out)):
        out[i] = rows[0, i]
