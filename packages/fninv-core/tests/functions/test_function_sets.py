"""Plain functions through `ImplicitSet` and the command, against a sorted list."""

import bisect
import hashlib
import itertools
import random

import pytest

import fninv
from fninv._elements.keys import probe_points
from fninv.commands import main

SIZE = 40_000
RARE = 12_347  # No probe falls here.
FUNCTIONS = {
    "hash": lambda x: (x * 0x9E3779B97F4A7C15) & (2**64 - 1),
    "negative": lambda x: -(x * x % 1009),
    "wide": lambda x: (x - 20_000) ** 9 + x % 3,
    "far clusters": lambda x: (x % 3 - 1) * 2**300 + x * x % 1009,
    "one overflow": lambda x: (2**40 if x == RARE else x) ** 2,
    "two outliers": lambda x: {RARE: 2**64, 2 * RARE: -(2**999)}.get(x, x),
    "digest": lambda x: int.from_bytes(hashlib.sha256(b"%d" % (x // 2)).digest()),
}


@pytest.mark.parametrize("way", ["scan", "index"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_answers_are_those_of_a_sorted_list(name, way):
    f = FUNCTIONS[name]
    hits = sorted((f(x), x) for x in range(SIZE))
    s = fninv.ImplicitSet(f, SIZE)
    s = (s.indexed(bits=8) if way == "index" else s).using(way)
    for k in (0, SIZE // 3, -1):
        value = hits[k][0]
        first = bisect.bisect(hits, (value,))
        assert s.select(k) == hits[k]
        assert s.rank(value) == first
        assert f(s.invert(value)) == value
        assert s.between(value + 1, value + 1).count() == sum(y == value + 1 for y, _ in hits)
    assert s.aggregate("sum") == sum(y for y, _ in hits)


def test_tuples_are_ordered_by_key_and_summed_by_weight():
    def f(x):
        return x % 101 - 50, x**5, x * 2**49

    s = fninv.ImplicitSet(f, SIZE, key=lambda a, b, c: a * c, weight=lambda a, b, c: b - a)
    inside = [x for x in range(SIZE) if f(x)[0] <= 3 and f(x)[1] >= 777**5 + 1]
    view = s.within([(None, 3), (777**5 + 1, None), None])
    assert view.select(9) == sorted((f(x)[0] * f(x)[2], x) for x in inside)[9]
    assert view.aggregate("sum") == sum(f(x)[1] - f(x)[0] for x in inside)


@pytest.mark.parametrize("ask", [lambda s: s.median(), lambda s: s.indexed(bits=8)], ids=["scan", "build"])
def test_errors_of_f_reach_the_caller(ask):
    with pytest.raises(ZeroDivisionError) as raised:
        ask(fninv.ImplicitSet(lambda x: x // (x - RARE), SIZE))
    assert f"raised by f at x = {RARE}" in raised.value.__notes__
    with pytest.raises(TypeError, match=f"at x = {RARE} it gave 0.5j"):
        ask(fninv.ImplicitSet(lambda x: 0.5j if x == RARE else x, SIZE))


def test_a_scan_refuses_a_function_that_changes_on_the_way():
    calls, probes = itertools.count(), set(probe_points(SIZE).tolist())
    for f in (
        lambda x: x + (next(calls) > SIZE // 2),
        lambda x: x if x in probes else random.getrandbits(200),
    ):
        with pytest.raises(RuntimeError, match="changed its answer"):
            fninv.ImplicitSet(f, SIZE).rank(5000)


def test_an_index_refuses_a_function_that_has_changed():
    class Settings:
        factor = 3

    s = fninv.ImplicitSet(lambda x: x * Settings.factor % 1009, SIZE).indexed(bits=8)
    Settings.factor = 5
    for _ in range(3):
        with pytest.raises(RuntimeError, match="changed its answer"):
            s.select(SIZE // 2)


def test_the_command_takes_a_file_with_helpers(tmp_path, capsys):
    path = tmp_path / "cubes.py"
    path.write_text("def cube(n): return n**3\ndef f(x): return cube(x << 20) - 7\n")
    main(["function", f"{path}:f", "--size", "1e6", "--select", "-1"])
    assert str((999_999 << 20) ** 3 - 7) in capsys.readouterr().out
