"""The encoder of a plain function: Python's answers, clear errors, private copies and identity."""

import collections
import concurrent.futures
import hashlib
import importlib
import itertools
import json
import multiprocessing
import pickle
import random
import subprocess
import sys
import threading
import warnings
from fractions import Fraction

import numba
import numpy as np
import pytest

from fninv._elements.evaluator import Evaluator, KeysTooNarrow, UnstableFunction
from fninv._functions.function import Function

M64 = 2**64 - 1
SIZE = 2**15
RARE = 12_347  # No probe falls here.
SIZES = pytest.mark.parametrize("size", [20_000, SIZE], ids=["python", "native"])


def digest(x):
    return int.from_bytes(hashlib.sha256(b"%d" % x).digest())


def columns(encoder, xs=None):
    """The keys that the engines see, and the encoder that gave them."""
    while True:
        try:
            evaluator = Evaluator(encoder)
            return evaluator.columns(np.arange(evaluator.size) if xs is None else np.array(xs)), encoder
        except KeysTooNarrow as recode:
            encoder = recode.encoder


def assert_gives(function, *oracles, xs=None):
    keys, encoder = columns(function.encoder(), xs)
    for line, coded, oracle in zip(keys.tolist(), encoder.maps, oracles, strict=True):
        assert line == [coded.key(oracle(x)) for x in xs or range(function.size)]
    return encoder


def growing(x):
    n = x
    for _ in range(70 if x == RARE else 3):
        n *= 3
    return n % 1009


def lingering(x):
    turns = 0
    while turns < (4_200_000 if x == RARE else 2):
        turns += 1
    return turns


@SIZES
@pytest.mark.parametrize(
    "f",
    [
        lambda x: (x * 0x9E3779B97F4A7C15) & M64,
        lambda x: -x * 2**50,
        lambda x: x * 2**200 - 2**210,
        lambda x: 2**90 if x == RARE else x,
        lambda x: -(2**63) - 1 if x == RARE else 2**63 - 1 - x,
        lambda x: (x << 62 if x == RARE else x) * 4 // 8 % 1009,
        lambda x: digest(x) % 1000 if x == RARE else x,
        lambda x: x % 3 == 0,
        growing,
        lingering,
        digest,
    ],
)
def test_keys_are_those_of_pythons_values(f, size):
    assert_gives(Function(f, size), lambda x: int(f(x)))


def test_only_the_element_that_misses_goes_to_python():
    calls = []

    def f(x):
        if x == RARE:
            calls.append(x)
        return x

    assert assert_gives(Function(f, SIZE), int).kernel is not None
    assert set(calls) == {RARE}


@SIZES
def test_tuples_with_key_and_weight(size):
    function = Function(
        lambda x, m: (x % m, -x, x << 49), size, (7,), key=lambda a, b, c: a * b, weight=lambda *p: p[2] ** 2
    )
    encoder = assert_gives(
        function,
        lambda x: x % 7 * -x,
        lambda x: x % 7,
        lambda x: -x,
        lambda x: x << 49,
        lambda x: x * x << 98,
    )
    assert (encoder.kernel is not None) == (size == SIZE)


def test_small_sets_never_import_the_compiler():
    script = (
        "import sys, fninv; fninv.ImplicitSet(lambda x: x**9, 30000).rank(5);"
        "assert 'fninv._functions.compiler' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_njit_functions_are_taken_as_they_are():
    table = np.arange(5)
    wrapping = numba.njit(lambda x, t: x * 0x5851F42D4C957F2D + t[x % 5])
    typed = numba.njit("UniTuple(uint64, 2)(uint64)")(lambda x: (x, ~x))
    encoder = assert_gives(Function(wrapping, SIZE, (table,)), lambda x: wrapping(x, table))
    assert encoder.kernel is not None
    encoder = assert_gives(
        Function(typed, SIZE, key=lambda a, b: b - a), lambda x: M64 - 2 * x, int, M64.__sub__
    )
    assert not len(encoder._program.keys(np.arange(SIZE))[1])


def test_numpy_keeps_its_own_overflow():
    table = np.array([2**62, 1])
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert_gives(Function(lambda x: table[int(x != RARE)] * 4, SIZE), lambda x: 4 * (x != RARE))


def test_a_warning_says_why_a_large_set_is_slow():
    with pytest.warns(
        RuntimeWarning, match=r"uncompiled, because it calls str \(test_function.py, line"
    ) as seen:
        Function(lambda x: len(str(x)), 2**20).encoder()
    assert seen[0].filename == __file__
    with pytest.warns(RuntimeWarning, match=r"for about \d+% of the elements, because it calls hash"):
        Function(lambda x: hash(x) if x % 3 else x, 2**20).encoder()
    with warnings.catch_warnings(action="error"):
        Function(digest, SIZE).encoder()
        Function(lambda x: hash(x) if x == 0 else x, 2**40).encoder()


def test_digests_get_distinct_keys():
    def f(x):
        return 2**400 if x == RARE else digest(x)

    xs = range(RARE - 2000, RARE + 2000)
    with pytest.warns(RuntimeWarning, match="uncompiled"):
        encoder = assert_gives(Function(f, 2**30), f, xs=xs)
    assert len(set(columns(encoder, xs)[0][0])) == len(xs)


@numba.njit
def jitted_failure(x):
    return 1 // (x - RARE)


def asserting(x):
    assert x != RARE
    return x


@SIZES
@pytest.mark.parametrize(
    ("f", "error"),
    [
        (lambda x: 1 // (x - RARE), ZeroDivisionError),
        (lambda x: int(1 / (x - RARE)), ZeroDivisionError),
        (lambda x: (1, 2)[2 * (x == RARE)], IndexError),
        (lambda x: 1 << (x != RARE) - 1, ValueError),
        (lambda x: missing if x == RARE else x, NameError),  # noqa: F821
        (asserting, AssertionError),
        (jitted_failure, ZeroDivisionError),
    ],
)
def test_an_exception_is_fs_own_and_names_x(f, error, size):
    with pytest.raises(error) as raised:
        columns(Function(f, size).encoder())
    assert raised.value.__notes__ == [f"raised by f at x = {RARE}"]


@SIZES
@pytest.mark.parametrize(
    ("f", "options", "error", "message"),
    [
        (lambda x: float("nan") if x == RARE else x / 2, {}, ValueError, f"NaN at x = {RARE}"),
        (lambda x: 2**53 + 1 if x == RARE else x / 2, {}, TypeError, f"x = {RARE} an integer that no float"),
        (lambda x: None if x == RARE else x, {}, TypeError, f"at x = {RARE} it gave None"),
        (lambda x: [x, x] if x == RARE else (x, x), {}, TypeError, f"at x = {RARE}"),
        (lambda x: (x,) if x == RARE else (x, x), {}, ValueError, f"a tuple of 1 at x = {RARE}"),
        (lambda x: (), {}, ValueError, "at least one number"),
        (lambda x: (x, x), {"key": lambda a, b: "a" if a == RARE else b}, TypeError, "key must return"),
    ],
)
def test_a_wrong_result_is_named(f, options, error, message, size):
    with pytest.raises(error, match=message):
        columns(Function(f, size, **options).encoder())


@SIZES
def test_changing_answers_are_refused(size):
    counter = itertools.count()
    for f in (lambda x: next(counter), lambda x: random.getrandbits(30)):
        with pytest.raises(UnstableFunction, match="changed its answer at x"):
            Function(f, size).encoder()


def test_a_later_change_is_caught_by_the_audit():
    class Settings:
        shift = 0

    encoder = Function(lambda x: x + Settings.shift, SIZE).encoder()
    Settings.shift = 1
    with pytest.raises(UnstableFunction):
        encoder._audit()


TABLE = np.arange(8)


def reads_global(x):
    return TABLE[x % 8]


@SIZES
def test_the_callers_data_may_change_afterwards(size, monkeypatch, tmp_path):
    (tmp_path / f"boxes{size}.py").write_text("BOX = [5, 6]\ndef pick(x): return BOX[x & 1]")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(globals(), "boxes", importlib.import_module(f"boxes{size}"))
    monkeypatch.setitem(globals(), "TABLE", np.arange(8))
    argument, nested, counts, scale = np.arange(3), [[1, 2]], collections.Counter(a=1), 2

    def f(x, given, default=[7]):  # noqa: B006
        mine = reads_global(x) + given[x % 3] + nested[0][x & 1] + default[0] * scale
        return mine + boxes.BOX[0] + boxes.pick(x) + (counts["a"] if x == RARE else 0)  # noqa: F821

    expected = [int(f(x, argument)) for x in range(size)]
    function = Function(f, size, (argument,))
    TABLE[:] = argument[:] = nested[0][0] = counts["a"] = f.__defaults__[0][0] = scale = 99
    globals()["boxes"].BOX[0] = 99
    assert (assert_gives(function, expected.__getitem__).kernel is not None) == (size == SIZE)


def test_objects_keep_their_identity_in_the_copy(monkeypatch):
    class Reader:
        def __call__(self, x):
            return TABLE[x % 8] + ranks[self] + (self in chosen)

    monkeypatch.setitem(globals(), "TABLE", np.arange(8))
    reader = Reader()
    ranks, chosen = {reader: 10}, {reader}
    function = Function(reader, 50)
    TABLE[:] = 0
    assert_gives(function, lambda x: x % 8 + 11)


def test_helpers_that_share_state_go_on_sharing_it():
    names = {}
    exec(
        "cache, state = {}, 0\n"
        "def fill(x): cache[x] = x * x\n"
        "def seed(x):\n    global state\n    state = x\n"
        "def f(x): return (cache, fill(x), seed(x))[0][x] + state",
        names,
    )
    latest = 0

    def note(x):
        nonlocal latest
        latest = x

    assert_gives(Function(names["f"], SIZE), lambda x: x * x + x)
    assert_gives(Function(lambda x: note(x) or latest, SIZE), int)


def test_python_code_runs_on_one_thread_at_a_time():
    busy = threading.Lock()

    def f(x):
        if x % 97 == 5:
            assert busy.acquire(blocking=False)
            threading.Event().wait(1e-5)
            busy.release()
        return x

    encoder = Function(f, SIZE).encoder()
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        assert all(keys[0].tolist() == list(range(SIZE)) for keys, _ in pool.map(columns, [encoder] * 3))


def test_an_encoder_works_in_another_process():
    table = np.arange(9) ** 2
    keys, encoder = columns(Function(lambda x: 2**70 if x == RARE else table[x % 9] - x, SIZE).encoder())
    assert pickle.loads(pickle.dumps(encoder)).state() == encoder.state()
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert (pool.submit(Evaluator(encoder).columns, np.arange(SIZE)).result() == keys).all()


def reading(table, size):
    return Function(lambda x, t: t[x & 0x7FFF] * 3, size, (table,))


@pytest.mark.parametrize("size", [20_000, SIZE, 2**40])
def test_a_stored_state_refuses_any_other_function(size):
    table = np.arange(SIZE)
    state = json.loads(json.dumps(reading(table, size).encoder().state()))
    assert reading(table.copy(), size).encoder(state).state() == state
    altered = table.copy()
    altered[RARE] += 1
    others = [reading(altered, size), reading(table, size - 1), reading(table + 1, size)]
    others.append(Function(lambda x, t: 0 if x == RARE else t[x & 0x7FFF] * 3, size, (table,)))
    for other in others:
        with pytest.raises(ValueError, match="not the function that the index was built from"):
            other.encoder(state)


def test_a_stored_state_looks_past_an_object_that_it_cannot_compare():
    def spiked(where):
        return Function(lambda x: x + (x == where), 20_000)

    state = spiked(Fraction(RARE)).encoder().state()
    assert spiked(Fraction(RARE)).encoder(state).state() == state
    with pytest.raises(ValueError, match="some of its values differ"):
        spiked(Fraction(RARE + 1)).encoder(state)


@pytest.mark.parametrize("role", ["f", "key", "weight"])
def test_a_stop_iteration_ends_no_loop_of_ours(role):
    functions = {"f": abs, role: lambda x: next(y for y in [x] if y != RARE)}
    with pytest.raises(RuntimeError, match=f"{role} raised StopIteration") as raised:
        columns(Function(domain=20_000, **functions).encoder())
    assert raised.value.__notes__ == [f"raised by {role} at x = {RARE}"]


def test_a_stored_state_accepts_the_same_values_from_other_code():
    state = Function(lambda x: x * 3, SIZE).encoder().state()
    assert Function(lambda y: y + y + y, SIZE).encoder(state).maps[0].offset == 0
    state = Function(lambda x: x * 3, 2**40).encoder().state()
    with pytest.warns(RuntimeWarning, match="another version of Python"):
        Function(lambda x: x * 3, 2**40).encoder({**state, "recipe": "cpython 3.0 00"})
