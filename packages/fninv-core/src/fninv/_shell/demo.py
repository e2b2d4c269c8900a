"""`fninv demo`: an index over the pairs of some random points, checked and timed against the scan."""

import argparse
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

import fninv
from fninv._native.jit import Ints
from fninv._shell.aside import compiling_aside
from fninv._shell.flags import checked, natural, positive
from fninv._shell.output import note
from fninv._shell.shell import Command
from fninv.encoding import Encoder, Kernel, Unordered, native

_SIDE = 1_000_000
_SORTED_POINTS = 3000


@native
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    for i in range(len(out)):
        a, b = rows[0, i], rows[1, i]
        out[i] = (table[0, a] - table[0, b]) ** 2 + (table[1, a] - table[1, b]) ** 2


@native
def _run_of_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    x, y = table[0, rows[0, 0]], table[1, rows[0, 0]]
    xs, ys = table[0, rows[1, 0] :], table[1, rows[1, 0] :]
    for i in range(len(out)):
        out[i] = (xs[i] - x) ** 2 + (ys[i] - y) ** 2


class _Pairs(Encoder):
    """Squared distances between points in the plane, given in shape `(2, points)`."""

    unit = 1

    def __init__(self, points: Ints) -> None:
        self._points = points
        self.numbering = Unordered(points.shape[1], 2)
        self.kernel = Kernel(_keys, [points], run=_run_of_keys)

    def values(self, rows: Ints) -> Sequence[int]:
        return list(((self._points[:, rows[0]] - self._points[:, rows[1]]) ** 2).sum(axis=0).tolist())


R = TypeVar("R")


def _timed(work: Callable[..., R], *arguments: object) -> tuple[R, float]:
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def _sort_all(points: Ints) -> int:
    xs, ys = points
    values = np.concatenate(
        [(xs[i:] - xs[i - 1]) ** 2 + (ys[i:] - ys[i - 1]) ** 2 for i in range(1, len(xs))]
    )
    return len(np.argsort(values))


def _duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{seconds * 1e3:.1f} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.0f} us"


def _compare(index: fninv.ImplicitSet, scan: fninv.ImplicitSet, size: int) -> None:
    """Each query is timed once, after another of its kind has loaded the code."""
    third = index.select(size // 3).value
    queries: list[tuple[str, Callable[[fninv.ImplicitSet, int], object], int, int]] = [
        ("closest pair", lambda s, k: s.select(k), 0, 1),
        ("middle pair", lambda s, k: s.select(k), size // 2, size // 4),
        ("farthest pair", lambda s, k: s.select(k), -1, -2),
        ("pairs closer than 100,000", lambda s, y: s.rank(y), 100_000**2, 200_000**2),
        (f"first pair at {third:,}", lambda s, y: min(s.preimages(y)), third, index.select(1).value),
    ]
    print(f"{'query':<32}{'answer':<42}{'index':>9}{'scan':>10}")
    for label, ask, argument, warm_up in queries:
        ask(index, warm_up), ask(scan, warm_up)
        (found, fast), (expected, slow) = _timed(ask, index, argument), _timed(ask, scan, argument)
        if found != expected:
            raise AssertionError(f"{label}: the index says {found}, but the scan says {expected}")
        if isinstance(found, fninv.Hit):
            text = f"{found.value:,} for points {found.x}"
        else:
            text = f"points {found}" if isinstance(found, tuple) else f"{found:,}"
        print(f"{label:<32}{text:<42}{_duration(fast):>9}{_duration(slow):>10}", flush=True)
    print("The scan confirms every answer.\n")


def _configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--points", metavar="N", type=checked(natural), default=10_000, help="default: 10000")
    parser.add_argument("--bits", metavar="B", type=checked(positive), default=4, help="per pair; default: 4")


def _run(args: argparse.Namespace) -> None:
    if args.points < 1000:
        raise ValueError("--points must be at least 1000: an index has nothing to show on fewer")
    points = np.random.default_rng(0).integers(_SIDE, size=(2, args.points))
    pairs = fninv.ImplicitSet.from_encoder(_Pairs(points))
    size = pairs.count()
    print(
        f"{args.points:,} random points make {size:,} pairs. Their values are squared distances.\n",
        flush=True,
    )
    note("building the index")
    with compiling_aside():  # A small index first, so that no time below includes compilation.
        few = fninv.ImplicitSet.from_encoder(_Pairs(points[:, :1000].copy())).indexed(bits=8).using("index")
        few.rank(few.select(1000).value)
    index, building = _timed(lambda: pairs.indexed(bits=args.bits))
    _compare(index.using("index"), pairs.using("scan"), size)
    sorted_pairs, sorting = _timed(_sort_all, points[:, :_SORTED_POINTS])
    print(f"{'':<16}{'size':>12}{'bits per pair':>16}{'build':>12}")
    for label, nbytes, built in [
        ("sorted array", 16 * size, _duration(sorting * size / sorted_pairs)),
        ("fninv index", index.nbytes, _duration(building)),
        ("scan", 0, "none"),
    ]:
        print(f"{label:<16}{nbytes / 1e6:>9,.1f} MB{8 * nbytes / size:>16.2f}{built:>12}")
    print("The sorted array holds a 64-bit value and a 64-bit position for each pair, from np.argsort.")
    if sorted_pairs < size:
        print(f"Its time is scaled up from {sorted_pairs:,} pairs. Sorting them all would take longer.")


command = Command(
    "Index the distances between random points, and compare with a scan and a sorted array.",
    "fninv demo --points 20000",
    _configure,
    _run,
)
