"""Functions that return floats, take arrays, or take rows, against a sorted list."""

import itertools
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numba
import numpy as np
import pytest
from naive_core import Naive, check, check_arrays, check_lookups, check_order, contains

import fninv
from fninv._functions import compilation

RNG = np.random.default_rng(5)
POINTS = RNG.normal(size=(30, 2)).round(1)
ENDS = np.array([0.0, -0.0, 5e-324, -5e-324, 0.1, 0.1, 1e300, -2.5, 3.0, 1 / 3, -0.0])
WAYS = {"scan": None, "index": {"bits": 6}, "shards": {"bits": 60, "boxes": True, "shards": 2}}


@pytest.fixture(params=["python", "compiled", "vectorized"])
def options(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(compilation, "LEAST_COMPILED", 1)
    return {"vectorized": request.param == "vectorized"}


def ways(s):
    assert (s._encoder.kernel is not None) == (compilation.LEAST_COMPILED == 1)
    return [s.indexed(**budget).using("index") if budget else s.using("scan") for budget in WAYS.values()]


def check_floats(s, naive):
    for part in (check_order, check_lookups, check_arrays):
        part(s, naive, np.random.default_rng(0))
    values, weights = naive.values, [element[3] for element in naive.elements]
    assert s.hits().value.tobytes() == np.asarray(s, float).tobytes() == np.array(values).tobytes()
    assert s.median() == np.median(values)
    assert [s.aggregate(name) for name in ("sum", "min", "max")] == [
        math.fsum(weights),
        min(weights),
        max(weights),
    ]


def test_floats_in_every_column(options):
    def f(x):
        return ENDS[x % 11], x % 5, ENDS[x * x % 13 % 11] * (x % 3)

    def weight(a, b, c):
        return a * 1e-290 + b / 7

    naive, box = Naive.of_function(f, 400, None, weight), [(-0.0, 0.1), (0.5, 3), None]
    for s in ways(fninv.ImplicitSet(f, 400, weight=weight, **options)):
        check_floats(s, naive)
        check_floats(s.within(box), naive.within(box))
        check_floats(s.distinct().between(0, 1), naive.distinct().between(0, 1))


def test_infinities_are_values():
    whole = fninv.ImplicitSet(lambda x: [math.inf, 1.0, -math.inf, math.inf, 2.0][x], 5)
    for s in (whole, whole.indexed().using("index")):
        assert (s.rank(math.inf), s.invert(-math.inf), list(s.preimages(math.inf))) == (3, 2, [0, 3])
        assert (s.rank(10**400), s.nearest(1e308).x, s.between(1, None).aggregate("sum")) == (3, 4, math.inf)
        assert s.histogram([-math.inf, 2, math.inf]).tolist() == [2, 3]
        assert s.rank_many(np.array([np.inf, -np.inf])).tolist() == [3, 0]
        with pytest.raises(ValueError, match="inf and -inf"):
            s.aggregate("sum")


def test_a_float_threshold_is_that_float():
    s = fninv.ImplicitSet(lambda x: x / 10, 10)
    assert (s.invert(0.1), s.invert("0.1"), s.invert(Fraction(1, 10)), s.invert(np.float32(0.5))) == (
        1,
        1,
        None,
        5,
    )


@pytest.mark.parametrize("size", [3000, 70_000])
def test_a_float_that_no_sample_shows_is_found(size):
    def rare():
        return fninv.ImplicitSet(lambda x: 0.1 if x == 1234 else 0, size)

    assert (rare().invert(0.1), rare().between(0.05, 0.2).count(), rare().indexed()[-1]) == (1234, 1, 0.1)


def test_a_matrix_product_can_be_the_function():
    table, weights = RNG.normal(size=(3000, 37)), RNG.normal(size=37)
    s = fninv.ImplicitSet(lambda x: table[x] @ weights, 3000, vectorized=True)
    assert np.allclose(s, np.sort(table @ weights))
    index = s.indexed().using("index")
    assert [index.select(k) for k in range(0, 3000, 97)] == list(s.report())[::97]


def test_vectorized_integers_of_any_width():
    for f in (lambda x: x % 7 - 3, lambda x: x.astype(np.uint64) << 56, lambda x: x.astype(object) ** 11):
        values = f(np.arange(250)).tolist()
        check(
            fninv.ImplicitSet(f, 250, vectorized=True).indexed(), Naive.of_function(values.__getitem__, 250)
        )


@pytest.mark.parametrize(
    ("f", "error", "words"),
    [
        (lambda x: np.where(x == 777, np.nan, x), ValueError, "NaN at x = 777"),
        (lambda x: x.sum(), ValueError, "an entry for each x"),
        (lambda x: np.column_stack([x, x]), ValueError, "tuple of arrays"),
        (lambda x: x * 1j, TypeError, "integer or a float"),
        (lambda x: x - x.mean(), RuntimeError, "changed its answer"),
    ],
)
def test_a_wrong_vectorized_result_is_named(f, error, words):
    with pytest.raises(error, match=words):
        fninv.ImplicitSet(f, 5000, vectorized=True).median()


@pytest.mark.parametrize("repeat", [False, True])
def test_pairs_of_rows(options, repeat):
    rows, shift = np.arange(26) ** 2 / 7, int(repeat)

    def f(a, b, shift):  # It is not symmetric, and has no value where a row repeats.
        return (a + 1) / (b - a + shift)

    def weight(a, b):
        return a * 3 - b

    def naive(pairs):
        members = {pair: rows[sorted(pair)] for pair in pairs}
        return Naive((f(*own, shift), pair, 0, weight(*own)) for pair, own in members.items())

    every = [(i, j) for i, j in itertools.product(range(26), repeat=2) if repeat or i != j]
    low, high = ({i for i in range(26) if contains(ends, rows[i])} for ends in ((0, 40), (2, None)))
    for s in ways(fninv.tuples(f, rows, choose=2, repeat=repeat, weight=weight, args=(shift,), **options)):
        check_floats(s, naive((i, j) for i, j in every if i <= j))
        check_floats(s.within((0, 40)), naive((i, j) for i, j in every if i <= j and {i, j} <= low))
        check_floats(s.within((2, None), (0, 40)), naive((i, j) for i, j in every if i in high and j in low))


def test_rows_of_several_arrays(options):
    def f(k, p, q):
        return k * (p.T[0] - q.T[1]) if options["vectorized"] else k * (p[0] - q[1])

    def g(k, p, q):
        return k * (p[0] - q[1])

    arrays, box = (np.array([-1, 4]), POINTS[:5].astype(np.float32), POINTS), [(-1, 1.1), None]
    naive = Naive.of_tuples(
        itertools.product(range(2), range(5), range(30)),
        lambda x: float(g(*map(np.ndarray.__getitem__, arrays, x))),
    )
    for s in ways(fninv.tuples(f if options["vectorized"] else g, *arrays, **options)):
        check_floats(s, naive)
        check_floats(
            s.within((0, 9), None, box), naive.where(lambda _, x, *__: x[0] and -1 <= POINTS[x[2], 0] <= 1.1)
        )


@numba.njit
def largest_gap(p, q):
    return np.abs(p - q).max()


@pytest.mark.parametrize(
    ("f", "rows"),
    [
        (largest_gap, RNG.normal(size=(300, 5)).astype(np.float32)),
        (lambda p, q: (p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2, RNG.integers(-(10**9), 10**9, (300, 2))),
        (lambda a, b: a**9 - b, list(range(300))),
        (lambda a, b: 2**63 - 1 - (a ^ b) // 4, range(300)),
    ],
)
def test_many_pairs_are_compiled(f, rows):
    s = fninv.tuples(f, rows, choose=2)
    assert s._encoder.kernel is not None
    pairs = list(itertools.combinations(range(300), 2))
    assert list(s.report()) == sorted((f(rows[i], rows[j]), (i, j)) for i, j in pairs)
    assert s.indexed().using("index")[::999].tolist() == s[::999].tolist()


@pytest.mark.parametrize(
    ("make", "f"),
    [
        (lambda f: fninv.tuples(f, POINTS, choose=3), lambda p, q, r: p[0] * q[1] - r[0]),
        (lambda f: fninv.tuples(f, ["one", "three"], [[1], [2, 10**30]]), lambda a, b: len(a) * b[-1]),
        (lambda f: fninv.tuples(f, POINTS, POINTS, vectorized=True), lambda p, q: np.abs(p - q).sum(axis=1)),
        (lambda f: fninv.ImplicitSet(f, 900, vectorized=True), lambda x: (x % 3, np.sqrt(x[::1]))),
        (
            lambda f: fninv.tuples(f, np.arange(9).astype("M8[D]"), choose=2),
            lambda a, b: (b - a).item().days,
        ),
        (lambda f: fninv.ImplicitSet(f, 900), lambda x: x**0.5),
    ],
)
def test_they_are_stored_and_pickled(make, f, tmp_path):
    s = make(f)
    s.indexed(shards=2, path=tmp_path / "built")
    s.indexed().save(tmp_path / "saved")
    for twin in (
        *(fninv.load(tmp_path / name, f) for name in ("built", "saved")),
        pickle.loads(pickle.dumps(s.indexed())),
    ):
        assert list(twin.using("index").report()) == list(s.report()) != []
    with pytest.raises(ValueError, match="not the function"):
        fninv.load(tmp_path / "saved", lambda *rows: f(*rows) * 2)


def test_other_processes_scan_and_build():
    sets = [
        fninv.tuples(lambda p, q: p[0] * q[1], POINTS, choose=2, weight=lambda p, q: p[1]),
        fninv.ImplicitSet(lambda x: np.cos(x), 900, vectorized=True),
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for s in sets:
            for twin in s.using("scan", pool), s.indexed(shards=2, executor=pool).using("index"):
                assert twin.hits().x.tolist() == s.hits().x.tolist()
                assert twin.histogram([-1, 0, 0.5, 1]).tolist() == s.histogram([-1, 0, 0.5, 1]).tolist()
                assert twin.aggregate("sum") == s.aggregate("sum")


def test_a_set_of_tuples_keeps_its_own_rows():
    rows = np.arange(4.0)
    s = fninv.tuples(max, rows, choose=2)
    rows[:] = 0
    assert list(fninv.tuples(max, *[iter([1, 2])] * 2)) == [1, 2, 2, 2]
    assert (list(s), len(fninv.tuples(max, [1], choose=2)), list(fninv.tuples(max, [], [1]))) == (
        [1, 2, 2, 3, 3, 3],
        0,
        [],
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: fninv.tuples(max), TypeError, "at least one array"),
        (lambda: fninv.tuples(max, [1], [2], choose=2), ValueError, "one array"),
        (lambda: fninv.tuples(max, [1], [2], repeat=True), ValueError, "goes with choose"),
        (lambda: fninv.tuples(largest_gap, POINTS, POINTS).within([(0, 1)]), ValueError, "dimension 1"),
        (lambda: fninv.tuples(lambda a, b: a - b, [1, math.inf], [math.inf])[0], ValueError, r"x = \(1, 0\)"),
        (lambda: fninv.tuples(divmod, [1], [2])[0], TypeError, "an integer or a float"),
    ],
)
def test_mistakes_with_tuples_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
