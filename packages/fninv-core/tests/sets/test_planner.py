"""Which way runs, and what a caller hears when none can."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fninv
from fninv._elements.evaluator import Evaluator

SIZE = 1 << 20


def diagonal(x):
    value = x * 0x9E3779B1 % SIZE
    return value // 2 + x % 3, x % 2, value


@pytest.fixture(scope="module")
def s():
    with pytest.MonkeyPatch.context() as patch:  # The plans must not hang on the noise of a measurement.
        patch.setattr(Evaluator, "_measure", lambda self, consecutive: 1e-7)
        yield fninv.ImplicitSet(diagonal, SIZE).indexed(bits=8)


def ran(query):
    with fninv.trace() as t:
        query()
    return t.structures or t.methods


def test_the_cheapest_way_runs(s):
    half = s.within([None, (1, 1), None])
    assert ran(s.median) == {"order"}
    assert ran(lambda: half.successor(1000)) == {"filtered order"}
    assert ran(half.count) == {"scan"}
    assert ran(half.between(5000, 5100).count) == {"filtered order"}


def test_the_filtered_order_gives_up_where_value_and_box_are_correlated(s):
    far = s.within([(SIZE // 2 - 9, None), None, None])
    with fninv.trace() as t:
        first = far.successor(0)
    assert t.methods == {"scan"}
    assert t.evaluations < 2.5 * SIZE
    with fninv.trace() as t:
        assert far.using("index").successor(0) == first
    assert t.methods == {"index"}


def test_a_report_costs_what_is_consumed(s):
    with fninv.trace() as t:
        hits = s.report()
        assert [next(hits).value for _ in range(100)] == list(range(100))
    assert t.evaluations < SIZE / 50


def test_threads_share_an_index(s):
    ks = np.random.default_rng(0).integers(SIZE, size=400).tolist()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda k: s.rank(s.select(k).value), ks)) == ks


def test_batches_keep_their_shape_and_order(s):
    ks = np.array([[5, -1], [5, 70_000]])
    hits = s.select_many(ks)
    assert hits.value.tolist() == [[5, SIZE - 1], [5, 70_000]]
    assert np.array_equal(s.invert_many(hits.value), hits.x)
    assert s.rank_many([2**64, -1, 0.5, math.inf]).tolist() == [SIZE, 0, 1, SIZE]
    assert s.between(3, 9).rank_many(np.array([0, 5, 200], np.uint8)).tolist() == [0, 2, 7]
    assert s.between(3, 9).invert_many([2, 10]).tolist() == [-1, -1]
    assert (s.rank_many([]).shape, s.select_many([]).x.shape, s.invert_many([]).shape) == ((0,),) * 3


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: s.using("index"), ValueError, "no index"),
        (lambda s: s.using("direct"), ValueError, "no direct method"),
        (lambda s: s.using("fast"), ValueError, "method must be"),
        (lambda s: s.using("scan", executor=4), TypeError, "Executor"),
        (lambda s: s.indexed(bits=4, alpha=0.5), ValueError, "one budget, not bits and alpha"),
        (lambda s: s.indexed(alpha=1), ValueError, "between 0 and 1"),
        (lambda s: s.indexed(alpha=0), ValueError, "between 0 and 1"),
        (lambda s: s.indexed(bits=-1), ValueError, "positive"),
        (lambda s: s.indexed(bits="4"), TypeError, "must be a number"),
        (lambda s: s.indexed(memory="lots"), ValueError, "such as"),
        (lambda s: s.indexed(memory=3), ValueError, "smallest that will do"),
        (lambda s: s.indexed(boxes=True, ordered=False), ValueError, "needs an order"),
        (lambda s: s.indexed(ordered=False).using("index").select(3), ValueError, "ordered=False"),
        (lambda s: s.indexed(ordered=False).using("index").rank(3), ValueError, "ordered=False"),
        (lambda s: s.select(1.0), TypeError, "must be an integer"),
        (lambda s: s.select_many([0.5]), TypeError, "must be an integer"),
        (lambda s: s.select_many([0, 100]), IndexError, "100 elements"),
        (lambda s: s.rank(math.nan), ValueError, "not a finite number"),
        (lambda s: s.rank(None), TypeError, "expected a number"),
        (lambda s: s.between(5, 4), ValueError, "lower end 5 is above"),
        (lambda s: s.quantile(1.5), ValueError, "from 0 to 1"),
        (lambda s: s.report(-1), ValueError, "at least 0"),
        (lambda s: s.aggregate("mean"), ValueError, "operation must be"),
    ],
)
def test_a_mistake_names_its_cause(call, error, message):
    with pytest.raises(error, match=message):
        call(fninv.ImplicitSet(lambda x: x % 7, 100))


def test_a_build_that_cannot_fit_is_refused_before_it_starts():
    with fninv.trace() as t, pytest.raises(MemoryError, match=r"needs [\d.]+[TP]B of memory"):
        fninv.ImplicitSet(lambda x: x, 1 << 50).indexed(bits=4)
    assert t.evaluations < SIZE
