"""The order on cycles: exact for every shape of keys, within its budget, and cheap."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from listed_keys import Listed, check_positions, evaluations, indexed

import fninv
from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import Elements
from fninv._engines.order.build import plain_layout
from fninv._engines.scan import waves
from fninv._engines.scan.sorting import in_order

LEAST, MOST = -(2**63), 2**63 - 1

SHAPES = {
    "random": lambda rng, n: rng.integers(LEAST, MOST, n),
    "few ties": lambda rng, n: rng.integers(0, 40 * n, n),
    "many ties": lambda rng, n: rng.integers(LEAST, MOST, n // 50 + 1)[rng.integers(0, n // 50 + 1, n)],
    "dense": lambda rng, n: rng.integers(0, n // 5 + 1, n),
    "long ties": lambda rng, n: rng.integers(0, n // 300 + 1, n) * 1_000_003,
    "runs": lambda rng, n: np.arange(n) // 20 * 7,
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


def order_in(s):
    return s._backing.index.plain.orders[0]


@given(keys=st.lists(st.integers(-3, 3) | st.integers(LEAST, MOST), min_size=1, max_size=300))
def test_small_orders_are_sorted(keys):
    check_positions(indexed(keys), np.array(keys), np.arange(len(keys)))


@pytest.mark.parametrize("size", [1, 2, 63, 64, 65, 128, 129, 2047, 2048, 2049, 2112, 4160])
@pytest.mark.parametrize("shape", ["random", "few ties", "constant"])
def test_sizes_around_cells_and_blocks(shape, size):
    keys = shaped(shape, size)
    check_positions(indexed(keys, bits=6), keys, np.arange(size))


@pytest.mark.parametrize("shape", SHAPES)
def test_hard_functions_fit_four_bits_and_list_about_one_bin(shape):
    size = 200_001
    keys, positions = shaped(shape, size), np.random.default_rng(0).integers(0, size, 300)
    s = indexed(keys, bits=4)
    assert s.nbytes <= size // 2
    check_positions(s, keys, np.flatnonzero(np.arange(size) % 20_000 < 4000))
    most = {"many ties": 64 * 100, "runs": 64 * 32, "clusters": 400}.get(shape, 200)  # These defeat the bins.
    assert evaluations(s.select, positions.tolist()) <= most
    assert evaluations(s.rank, keys[positions].tolist()) <= most


def test_a_long_report_lists_each_element_once():
    s = indexed(shaped("random", 50_000), bits=4)
    later = s.between(s.select(1001).value, None)
    assert evaluations(lambda n: list(later.report(n)), [20_000]) < 1.3 * evaluations(
        s.select_many, [range(20_000)]
    )


def test_a_regular_function_may_make_many_short_cycles():
    keys = shaped("reversed", 1 << 22)
    check_positions(indexed(keys), keys, np.arange(20_000))


@pytest.mark.parametrize("shape", ["random", "few ties", "two tails", "negative", "identity", "reversed"])
def test_the_guide_leaves_few_heads_to_search(shape):
    fences = order_in(indexed(shaped(shape, 600_000))).fences
    assert fences.guide.span <= 32 < len(fences.heads) // 8


@pytest.mark.parametrize(("shape", "walks"), [("random", 1), ("few ties", 3)])
def test_a_lookup_walks_few_slots(shape, walks):
    keys = shaped(shape, 50_000)
    assert evaluations(indexed(keys).invert, keys[:500].tolist()) <= walks * 32


def test_a_report_lists_little_more_than_it_returns():
    s = indexed(shaped("random", 50_000))
    assert evaluations(lambda limit: list(s.report(limit)), [3000]) <= 3000 * 32


@pytest.mark.parametrize("bits", [3, 3.3, 5, 8, 16, 64])
def test_any_budget_is_kept(bits):
    keys = shaped("few ties", 30_000)
    s = indexed(keys, bits=bits)
    assert s.nbytes <= len(keys) * bits / 8
    check_positions(s, keys, np.arange(0, len(keys), 97))


def test_a_refused_budget_names_one_that_does():
    keys = shaped("many ties", 30_000)
    with pytest.raises(ValueError, match="too small") as refusal:
        indexed(keys, memory=200)
    least = re.search(r'memory="(.*)kB"', str(refusal.value))[1]
    assert indexed(keys, memory=f"{least}kB").nbytes <= 1000 * float(least)


@pytest.fixture
def short_waves(monkeypatch):
    monkeypatch.setattr(waves, "BUCKET", 1 << 11)
    monkeypatch.setattr(waves, "LEAST_PASS", 1 << 15)


@pytest.mark.usefixtures("short_waves")
@pytest.mark.parametrize("shape", SHAPES)
def test_waves_of_several_passes_are_the_sorted_order(shape):
    keys = shaped(shape, 150_001)
    parts = [np.array((wave.keys, wave.xs)) for wave in plain_layout(Evaluator(Listed(keys))).waves(640)]
    assert all(part.shape[1] % 640 == 0 for part in parts[:-1])
    assert np.array_equal(np.hstack(parts), (np.sort(keys), np.argsort(keys, kind="stable")))


@pytest.mark.parametrize("shape", ["random", "long ties"])
def test_the_tables_do_not_depend_on_the_waves(shape, request):
    keys = shaped(shape, 150_001)
    lines = order_in(indexed(keys)).fences.lines
    request.getfixturevalue("short_waves")
    assert np.array_equal(order_in(indexed(keys)).fences.lines, lines)


@pytest.mark.parametrize("size", [0, 1, 17, 1000, 70_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_sorting_is_stable(shape, size):
    keys = shaped(shape, size + 1)[:size]
    found = in_order(Elements(keys, np.arange(size)))
    assert np.array_equal((found.keys, found.xs), (np.sort(keys), np.argsort(keys, kind="stable")))


def test_threads_share_an_order():
    keys = shaped("few ties", 20_000)
    s = indexed(keys)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda start: check_positions(s, keys, np.arange(start, len(keys), 101)), range(8)))


def test_a_changed_function_is_noticed():
    encoder = Listed(shaped("random", 20_000))
    s = fninv.ImplicitSet.from_encoder(encoder).indexed().using("index")
    encoder.keys[:] = shaped("random", 20_001)[1:]
    with pytest.raises(RuntimeError, match="changed its answers"):
        s.select(5000)
