"""Every query across shards, against a sorted list; and shards that cross to other threads and processes."""

import itertools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from naive_core import Naive, check, check_lookups

import fninv
from fninv._index import build
from fninv._index.budget import parse_memory
from fninv.encoding import Encoder, Product, Unordered

SIZE = 1501
FUNCTIONS = {
    "spread": lambda x: x * x * 2654435761 % 1000003 - 500000,
    "ties": lambda x: x * x % 7,
    "constant": lambda x: 5,
    "rising": lambda x: x // 3,
    "falling": lambda x: -x,
    "wide": lambda x: (x * x % 101 << 200) + x % 3,
}


def point(x):
    return x * x % 89, x * 31 % 97, x * x * x % 211


def weight(a, b, c):
    return a - b


class Sums(Encoder):
    unit = 1

    def __init__(self, numbering, partial=False):
        self.numbering, self.partial = numbering, partial
        self.numbers = np.arange(max(numbering.sizes)) ** 2 % 53

    def value(self, rows):
        total = int(self.numbers[list(rows)].sum())
        return None if self.partial and total % 3 == 0 else total

    def values(self, rows):
        totals = self.numbers[rows].sum(axis=0).tolist()
        return [None if self.partial and total % 3 == 0 else total for total in totals]

    def inside(self, member, region):
        numbers = self.numbers[: self.numbering.sizes[member]]
        return (region[0] <= numbers) & (numbers <= region[1])

    def axes(self, member):
        return self.numbers[None, : self.numbering.sizes[member]]


def check_on_index(s, naive):
    with fninv.trace() as t:
        check(s.using("index"), naive)
    assert t.methods <= {"index"}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(("shards", "bits"), [(2, 16), (5, 4)])
def test_every_query_merges_across_shards(name, shards, bits):
    f = FUNCTIONS[name]
    s, naive = fninv.ImplicitSet(f, SIZE).indexed(bits, shards=shards), Naive.of_function(f, SIZE)
    assert len(s._backing.index.shards) == shards
    ends = naive.values[SIZE // 5], naive.values[SIZE // 2]
    check_on_index(s, naive)
    check_on_index(s.between(*ends), naive.between(*ends))
    check_on_index(s.distinct(), naive.distinct())
    check(s, naive)


@pytest.mark.parametrize("name", [*FUNCTIONS, "ends"])
@pytest.mark.parametrize(("size", "shards", "bits"), [(20_000, 2, 8), (20_001, 9, 8)])
def test_each_position_is_found_in_about_one_cell_of_each_shard(name, size, shards, bits):
    f = FUNCTIONS.get(name, lambda x: (2**63 - 1, -(2**63), 2**63 - 2)[x * x % 11 % 3])
    s = fninv.ImplicitSet(f, size).indexed(bits, shards=shards).using("index")
    naive = Naive.of_function(f, size)
    assert s.select_many(range(size)).x.tolist() == [x for _, x in naive.hits]
    ks = [*range(64, size, size // 20), size - 65]
    with fninv.trace() as selects:
        assert [s.select(k) for k in ks] == [naive.hits[k] for k in ks]
    with fninv.trace() as ranks:
        assert [s.rank(*naive.hits[k]) for k in ks] == ks
    assert name == "wide" or selects.evaluations < 4 * ranks.evaluations


def test_positions_are_found_across_shards_of_chains_and_cycles():
    f, size = FUNCTIONS["spread"], 30_000
    s = fninv.ImplicitSet(f, size).indexed(1.2, shards=3)
    s._backing.index.shards[1] = s.indexed(8, shards=3)._backing.index.shards[1]
    assert len({shard.plain.inverter.fences.cell_size for shard in s._backing.index.shards}) == 2
    s, hits = s.using("index"), Naive.of_function(f, size).hits
    assert [s.select(k) for k in range(70, size, 1999)] == hits[70::1999]


@pytest.mark.parametrize(("size", "shards"), [(0, 3), (1, 1), (3, 3), (5, 99), (129, 2), (200, 40)])
def test_shards_may_be_tiny(size, shards):
    f = FUNCTIONS["ties"]
    check_on_index(fninv.ImplicitSet(f, size).indexed(shards=shards), Naive.of_function(f, size))


@pytest.mark.parametrize("budget", [{"bits": 4}, {"bits": 60, "boxes": True}, {"alpha": 0.6, "boxes": True}])
def test_boxes_merge_across_shards(budget):
    s = fninv.ImplicitSet(point, SIZE, weight=weight).indexed(**budget, shards=3)
    naive = Naive.of_function(point, SIZE, weight=weight)
    for box in [(10, 70), (5, 60), None], [None, (50, None), (20, 150)], [(3, 3), (99, None), None]:
        check_on_index(s.within(box), naive.within(box))
        check_on_index(s.within(box).distinct(), naive.within(box).distinct())


@pytest.mark.parametrize("budget", [{"bits": 12}, {"bits": 80, "boxes": True}, {"bits": 2, "ordered": False}])
@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("numbering", [Product(40, 50), Unordered(60, 2)], ids=["product", "unordered"])
def test_regions_merge_across_shards(numbering, partial, budget):
    encoder, unordered = Sums(numbering, partial), isinstance(numbering, Unordered)
    s = fninv.ImplicitSet.from_encoder(encoder).indexed(**budget, shards=3).using("index")
    for regions in [(0, 99)], [(5, 40)], [(0, 30), (20, 50)]:
        pairs = itertools.product(*map(range, numbering.sizes))
        masks = [encoder.inside(member, regions[member % len(regions)]) for member in range(2)]
        pairs = [(i, j) for i, j in pairs if masks[0][i] and masks[1][j]]
        pairs = [(i, j) for i, j in pairs if not unordered or i < j or (len(regions) > 1 and i != j)]
        view, naive = s.within(*regions), Naive.of_tuples(pairs, encoder.value)
        if budget.get("ordered", True):
            check(view, naive)
        else:
            check_lookups(view, naive, np.random.default_rng(0))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_lookups_merge_across_shards(name):
    f, size = FUNCTIONS[name], 9000
    s = fninv.ImplicitSet(f, size).indexed(1, ordered=False, shards=3).using("index")
    check_lookups(s, Naive.of_function(f, size), np.random.default_rng(0))


def test_lookups_merge_across_shards_of_different_kinds():
    def f(x):
        return x * x % 1009

    lookups = fninv.ImplicitSet(f, 30_000).indexed(1, ordered=False, shards=3)
    index, orders = lookups._backing.index, lookups.indexed(4, shards=3)._backing.index
    assert [bool(shard.lookup) for shard in index.shards] == [True] * 3
    index.shards[1] = orders.shards[1]
    check_lookups(lookups.using("index"), Naive.of_function(f, 30_000), np.random.default_rng(0))


def test_a_set_beyond_one_shard_is_cut_without_being_asked(monkeypatch):
    monkeypatch.setattr(build, "LARGEST_SHARD", 800)
    f = FUNCTIONS["spread"]
    s = fninv.ImplicitSet(f, SIZE).indexed(16)
    assert [shard.stop - shard.start for shard in s._backing.index.shards] == [375, 375, 375, 376]
    check_on_index(s, Naive.of_function(f, SIZE))


def test_shards_share_the_budget():
    s = fninv.ImplicitSet(FUNCTIONS["spread"], 200_000)
    assert 90_000 < s.indexed(memory=100_000, shards=5).nbytes <= 100_000
    assert s.estimate(4, shards=8).peak_bytes < s.estimate(4).peak_bytes


def test_a_refusal_counts_what_all_shards_need():
    def least(size, shards):
        with pytest.raises(ValueError, match="too small") as refusal:
            fninv.ImplicitSet(FUNCTIONS["spread"], size).indexed(memory=16 * shards, shards=shards)
        return parse_memory(str(refusal.value).split('"')[1])

    assert least(63_000, 7) == pytest.approx(7 * least(9000, 1), 0.15)


@pytest.mark.parametrize(
    ("size", "shards", "error", "words"),
    [
        (9, 0, ValueError, "at least 1"),
        (9, 2.0, TypeError, "integer"),
        (9, True, TypeError, "integer"),
        (2**34, 3, ValueError, r"at least 4, since one holds at most 2\^32"),
    ],
)
def test_a_bad_number_of_shards_is_refused(size, shards, error, words):
    with pytest.raises(error, match=words):
        fninv.ImplicitSet(abs, size).indexed(shards=shards)


@pytest.mark.parametrize("budget", [{"bits": 12}, {"bits": 1}, {"bits": 60, "boxes": True, "shards": 2}])
def test_an_indexed_view_pickles(budget):
    box = [(10, 70), None, None]
    s = fninv.ImplicitSet(point, SIZE).indexed(**budget).within(box)
    buffers = []
    pickled = pickle.dumps(s, 5, buffer_callback=buffers.append)
    for copy in pickle.loads(pickle.dumps(s)), pickle.loads(pickled, buffers=map(bytes, buffers)):
        assert copy.nbytes == s.nbytes
        check_on_index(copy, Naive.of_function(point, SIZE).within(box))


def test_threads_build_one_shard_each_and_the_same_tables():
    s = fninv.ImplicitSet(FUNCTIONS["spread"], 60_000)
    with ThreadPoolExecutor(3) as threads, fninv.trace() as t:
        built = s.indexed(4, executor=threads)
    assert t.evaluations > 60_000
    assert pickle.dumps(built._backing.index) == pickle.dumps(s.indexed(4, shards=3)._backing.index)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_another_process_builds_scans_and_answers(processes):
    f = FUNCTIONS["spread"]
    s, naive = (
        fninv.ImplicitSet(f, SIZE).indexed(12, shards=3, executor=processes),
        Naive.of_function(f, SIZE),
    )
    check_on_index(s, naive)
    assert s.using("scan", processes).select(777) == naive.hits[777]
    assert processes.submit(s.using("index").select, 777).result() == naive.hits[777]
    lookups = s.indexed(1, ordered=False).using("index")
    assert processes.submit(lookups.invert, f(5)).result() == 5


def test_keys_widen_for_values_that_only_workers_meet(processes):
    def f(x):
        return 2**63 + 9 if x == 10_007 else -(2**63) - 9 if x == 50_021 else x % 1000

    s = fninv.ImplicitSet(f, 60_000).indexed(12, shards=4, executor=processes).using("index")
    assert (s.select(0), s.select(-1), s.rank(1)) == ((-(2**63) - 9, 50_021), (2**63 + 9, 10_007), 61)


def test_an_error_of_f_comes_back_from_a_worker(processes):
    with pytest.raises(ZeroDivisionError) as error:
        fninv.ImplicitSet(lambda x: 1 // (x - 50_021), 60_000).indexed(shards=4, executor=processes)
    assert "x = 50021" in error.value.__notes__[0]
