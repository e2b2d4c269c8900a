"""Native code gives Python's answer or misses, on random programs and on those that people write."""

import bisect
import collections
import contextlib
import functools
import math
import random
import warnings

import numba
import numpy as np
import pytest

from fninv._elements.floats import Floating, floats_of
from fninv._elements.keys import Shifted
from fninv._elements.numbering import Product
from fninv._functions.compiler.code import Miss
from fninv._functions.compiler.program import Program
from fninv._functions.function import Function
from fninv._functions.rule import Rule

M64 = 2**64 - 1
EDGES = [2**bits + step for bits in (0, 1, 3, 8, 31, 32, 53, 63, 64, 65, 127, 128) for step in (-1, 0, 1)]
DATA = {
    "small": [3, -1, 4, 1, -5, 9, 2, 6],
    "wide": (2**100, -(2**64), 7, 2**63),
    "grid": [[1, 2, 3], [4, 5, -6]],
    "u8": np.array([0, 1, 200, 255], np.uint8),
    "i32": np.array([-(2**31), -1, 5, 2**31 - 1], np.int32),
    "i64": np.array([-(2**63), -7, 0, 2**62], np.int64)[::-1],
    "u64": np.array([0, 3, 2**63, M64], np.uint64),
    "flags": np.array([True, False, True, True]),
}


class Writer:
    """Random Python on the variables `x`, `a` and `b`."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.numpy, self.floats = seed % 4 == 1, seed % 4 == 2

    def atom(self):
        rng = self.rng
        numbers = [rng.choice(EDGES), -rng.choice(EDGES), rng.randrange(-9, 99), rng.getrandbits(64)]
        return rng.choice(["x", "x", "a", "b", f"({rng.choice(numbers)})", f"({rng.randrange(-3, 9)})"])

    def real(self, depth):
        if depth <= 0:
            return self.rng.choice(
                [
                    "0.1",
                    "(-2.5)",
                    "1e15",
                    "(x / 7)",
                    "(a / 2**64)",
                    "float(b)",
                    "(3 if x & 2 else 0.5)",
                    "max(0, x / 3 - 2)",
                ]
            )
        p, q, n = self.real(depth - 1), self.real(depth - 1), self.integer(depth - 1)
        forms = [f"({p} {step} {right})" for step in "+-*/%" for right in (q, n)]
        forms += [f"math.{name}({p})" for name in ("sqrt", "sin", "exp", "log")]
        return self.rng.choice(
            [*forms, f"abs({p})", f"(-{p})", f"min({p}, {q})", f"({p} ** 2)", f"({p} ** 0.5)"]
        )

    def integer(self, depth):
        rng = self.rng
        if depth <= 0:
            return self.atom()
        p, q, r = self.integer(depth - 1), self.integer(rng.randrange(depth)), self.atom()
        relation = rng.choice(["<", "<=", "==", "!=", ">", ">="])
        if self.numpy and rng.random() < 0.4:
            name = rng.choice(["u8", "i32", "i64", "u64", "flags"])
            cast = rng.choice(["np.uint8", "np.int32", "np.uint64", "np.int64", "int"])
            return rng.choice([f"{name}[int({p}) % 4]", f"{name}[x % 9 - 4]", f"{cast}({p})"])
        if self.floats and rng.random() < 0.4:
            real = self.real(depth - 1)
            rounding = rng.choice(["int", "round", "math.floor", "math.ceil"])
            return rng.choice(
                [f"{rounding}({real})", f"{rounding}({real} * 2**40)", f"({real} {relation} {q})"]
            )
        forms = [f"({p} {step} {q})" for step in ("+", "-", "*", "//", "%", "&", "|", "^", relation)] * 2
        forms += [
            f"({p} {step} {by})" for step in ("<<", ">>") for by in (f"({q} % 140 - 2)", rng.randrange(70))
        ]
        forms += [
            f"(-{p})",
            f"(~{p})",
            f"(not {p})",
            f"abs({p})",
            f"({p} ** {rng.randrange(4)})",
            f"({p} >> {q})",
        ]
        forms += [f"({p} if {r} {relation} {q} else {q})", f"({p} and {q})", f"({p} or {q})", f"(a := {p})"]
        forms += [f"min({p}, {q})", f"max({p}, {q}, {r})", f"({r} < {p} <= {q})", f"({p} in (0, 1, {r}))"]
        forms += [
            f"int({p}).bit_length()",
            f"int({p}).bit_count()",
            f"math.gcd({p}, {q})",
            f"math.isqrt({p})",
        ]
        forms += [f"pow({p}, {q} % 99, {r})", f"({r} ** (x % 5))", f"divmod({p}, {q})[x & 1]"]
        forms += [
            f"small[{p} % 18 - 9]",
            f"wide[{p} & 3]",
            f"grid[x & 1][{p} % 3]",
            f"({p}, {q}, {r})[x % 3]",
        ]
        return rng.choice(forms)

    def lines(self, depth, looping=False):
        rng = self.rng
        for _ in range(rng.randrange(1, 3)):
            p, q = self.integer(2), self.integer(1)
            kind = rng.randrange(8 if depth else 4)
            if kind < 3:
                mask = (
                    rng.choice(["", f" & {M64}", " % 1000003"]) if not looping else f" % {rng.choice(EDGES)}"
                )
                yield rng.choice([f"a = {p}{mask}", f"b ^= {p}{mask}", f"a, b = b, {p}{mask}", "b -= a"])
            elif kind == 3:
                yield f"if {q} & 1: {rng.choice(['break', 'continue']) if looping else 'a = b = x'}"
            else:
                counter = f"n{depth}"
                items = ["range(x % 5)", "range(7, x % 9 - 3, -2)", "small", "reversed(wide)", "(x, a)"]
                if kind == 4:
                    yield f"{counter} = x % 6"
                    yield f"while {counter} > 0:"
                    yield f"    {counter} -= 1"
                else:
                    yield f"if {q}:" if kind == 5 else f"for {rng.choice('ab_')} in {rng.choice(items)}:"
                yield from ("    " + line for line in self.lines(depth - 1, looping or kind != 5))
                if rng.random() < 0.3:
                    yield "else:"
                    yield from ("    " + line for line in self.lines(0, looping))

    def source(self):
        lines = ["a, b = x - 2**20, x * x", *self.lines(2), f"y = int({self.integer(2)})"]
        parts = "y % 2**62, (y >> 62) % 2**62, (y >> 124) % (2**61 - 1), int(a) % 251, int(b) % 241"
        return "def f(x):\n" + "".join(f"    {line}\n" for line in [*lines, f"return {parts}"])


def checked_share(seed):
    """The share of the elements with an answer that native code gave."""
    source, names = Writer(seed).source(), {"math": math, "np": np, **DATA}
    exec(source, names)
    rule, rng = Rule(names["f"], (), None, None, 5), random.Random(seed)
    size = 2 ** rng.choice([8, 31, 40, 62])
    try:
        program = Program(rule, Product(size), [Shifted(0)] * 5, rng.choice([64, 128]))
    except Miss:
        return 0
    xs = [x % size for x in [*range(20), *EDGES, *(rng.getrandbits(62) for _ in range(100))]]
    keys, missing, _ = program.keys(np.array(xs))
    with warnings.catch_warnings(action="ignore"):
        for at in set(range(len(xs))) - set(missing.tolist()):
            assert tuple(keys[:, at].tolist()) == next(zip(*rule.table([[xs[at]]]), strict=True)), (
                f"x = {xs[at]} in\n{source}"
            )
    return 1 - len(missing) / len(xs)


def test_random_programs_agree_with_python():
    assert np.mean([checked_share(seed) for seed in range(60)]) > 0.4


FLOATS = {"f32": np.float32([0.1, -3.7, 1e-3, 5]), "f64": np.array([0.1, -0.0, np.inf, 1e200])}


@pytest.mark.parametrize("seed", range(40))
def test_random_floats_agree_with_python_bit_for_bit(seed):
    writer = Writer(4 * seed)
    source = f"def f(x):\n    a, b = x - 2**20, x * x\n    return {writer.real(2)}"
    for old, new in [("0.1", "f32[x % 4]"), ("1e15", "f64[x % 4]"), ("float(b)", "f32[x % 3]")][: seed % 4]:
        source = source.replace(old, new)
    exec(source, names := {"math": math, **FLOATS})
    rule, xs = Rule(names["f"], (), None, None), np.arange(500) * 7919
    with contextlib.suppress(Miss), warnings.catch_warnings(action="ignore"):
        keys, missing, _ = Program(rule, Product(2**30), [Floating()], 64).keys(xs, negative_zero=-1)
        native, (python,) = (
            np.delete(floats_of(keys[0]), missing),
            rule.table([np.delete(xs, missing).tolist()]),
        )
        assert native.tobytes() == np.array(python, float).tobytes(), source


@pytest.mark.parametrize("kind", [float, np.float64, np.float32])
def test_a_square_is_the_one_that_pow_gives(kind):
    values = np.random.default_rng(0).normal(size=50_000)
    values = values.tolist() if kind is float else values.astype(kind)
    encoder = Function(lambda x: values[x] ** 2, len(values)).encoder()
    keys, missing, _ = encoder._program.keys(np.arange(len(values)))
    assert (floats_of(keys[0]).tolist(), len(missing)) == ([float(value**2) for value in values], 0)


def splitmix(z):
    z = (z + 0x9E3779B97F4A7C15) & M64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB & M64
    return z ^ z >> 31


def rotated(word, by=7):
    return (word << by | word >> 64 - by) & M64


def collatz(x):
    n, steps = x + 1, 0
    while n != 1:
        n = 3 * n + 1 if n % 2 else n // 2
        steps += 1
    return steps


def lehmer(x):
    state = x | 1
    for _ in range(5):
        state = state * 0xDA942042E4DD58B5 & (1 << 128) - 1
    return state >> 64


def fnv(x):
    h = 0xCBF29CE484222325
    for shift in range(0, 64, 8):
        h = ((h ^ x >> shift & 255) * 0x100000001B3) & M64
    return h


def feistel(x):
    left, right = divmod(x, 1 << 20)
    for turn, secret in enumerate(b"secret"):
        left, right = right, left ^ splitmix(right + secret + turn) >> 44
    return left << 20 | right


def dot(x):
    total = 0
    for a, b in zip(DATA["small"], range(9), strict=False):
        total += a * b * x
    return total + sum(DATA["small"]) + len(DATA["u8"]) + max(DATA["small"])


def harmonic(x):
    total = 0
    for k in range(1, x % 7):
        total += 1 / k
    return round(1e9 * total)


def passing_on(function):
    @functools.wraps(function)
    def wrapper(*arguments):
        return function(*arguments) + 1

    return wrapper


class Generator:
    MODULUS = 2**31 - 1

    def __init__(self, multiplier):
        self.multiplier = multiplier

    def step(self, state):
        return state * self.multiplier % self.MODULUS

    def __call__(self, x):
        return self.step(self.step(x))


@numba.njit
def wrapping(x, table, scale=3):
    return x * 0x5851F42D4C957F2D * scale + table[x % len(table)], x > 9


Point = collections.namedtuple("Point", "east north")
GRID = np.asfortranarray(np.arange(35).reshape(5, 7) ** 2)
SAMPLES = np.random.default_rng(0).normal(size=64)
NATIVE = {
    "splitmix": splitmix,
    "helpers": lambda x: rotated(splitmix(x)) ^ rotated(x, by=x % 64),
    "collatz": collatz,
    "lehmer": lehmer,
    "fnv": fnv,
    "feistel": feistel,
    "dot": dot,
    "harmonic": harmonic,
    "decorated": passing_on(splitmix),
    "instance": Generator(48271),
    "method": Generator(16807).step,
    "partial": functools.partial(rotated, by=13),
    "negative": lambda x: -(x**2) // 3,
    "wide": lambda x: x**5 - splitmix(x),
    "power": lambda x: pow(5, x, 2**61 - 1) + 3 ** (x % 30),
    "any modulus": lambda x: pow(2, x, x + 1),
    "root": lambda x: math.isqrt(x) + int(x**0.5) + math.gcd(x, 360),
    "wave": lambda x: round(1000 * math.sin(x / 100)),
    "grid": lambda x: GRID[x % 5, x % GRID.shape[1]] - GRID[-1][x % 7],
    "samples": lambda x: int(SAMPLES[x % SAMPLES.size] * 1e6),
    "bisect": lambda x: bisect.bisect_left(EDGES, x) + bisect.bisect([1, 2, 2, 9], x),
    "numpy hash": lambda x: np.uint64(x) * np.uint64(3) >> np.uint64(1),
    "named": lambda x: Point(x % 5, north=splitmix(x)),
    "angles": lambda x: math.degrees(math.atan2(x, 3.0)) + math.asin(1 / (x + 1)) + math.radians(x),
    "single": lambda x: np.sqrt(abs(FLOATS["f32"][x % 4] * 0.3 + 1)) / 3,
    "infinite": lambda x: math.inf if x % 3 else -x / 7,
    "slices": lambda x: (x, -x, x % 3)[1:] + (x > 5,),  # noqa: RUF005
    "njit helper": lambda x: wrapping(x, DATA["i32"]),
}


@pytest.mark.parametrize("name", NATIVE)
def test_usual_functions_run_natively(name):
    encoder = Function(NATIVE[name], 2**40).encoder()
    xs = np.random.default_rng(1).integers(0, 2**40, 300)
    keys, missing, _ = encoder._program.keys(xs)
    assert not len(missing)
    for column, coded in enumerate(encoder.maps):
        assert keys[column].tolist() == [
            coded.key(value) for value in encoder._column_values(column, xs[None])
        ]
