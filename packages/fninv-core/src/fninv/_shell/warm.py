"""`fninv warm`: small jobs of every kind, run for the kernels that they leave in the cache."""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Iterator
from importlib import metadata

import numpy as np

from fninv._native.first_run import compilations, kernels
from fninv._sets.implicit_set import ImplicitSet
from fninv._sets.loading import load
from fninv._sets.tuples import tuples
from fninv._shell.output import note
from fninv._shell.shell import Command


def _scrambled(x: int) -> int:
    return x * x * 40503 % 65521 if x % 3 else 0


def _point(x: int) -> tuple[int, int, int]:
    return x % 17, x % 19, x * x % 101


def sets() -> Iterator[ImplicitSet]:
    """The core's own: each kind of index, and what loading checks of it."""
    plain, points = ImplicitSet(_scrambled, 1 << 16), ImplicitSet(_point, 4096)
    lookup, layered = plain.indexed(2, ordered=False), points.indexed(boxes=True)
    lookup.using("index").invert_many(range(9))
    list(lookup.using("index").preimages(0))
    for f, s in (_scrambled, plain.indexed(4)), (_scrambled, lookup), (_point, layered):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            s.save(folder)
            load(folder, f)
    boxes = layered.within([(2, 9), (3, 14), None])
    yield from (plain.indexed(2), plain.indexed(4, shards=3), boxes, boxes.distinct())
    yield ImplicitSet(lambda x: x**5 << 40, 1 << 17)
    yield ImplicitSet(lambda x: x / 7, 1 << 16)
    yield tuples(lambda a, b: a - b, np.arange(300), choose=2)


def _ask_in_every_way(s: ImplicitSet) -> None:
    views = [s.using("scan"), (s if s.nbytes else s.indexed(8)).using("index")]
    with contextlib.suppress(ValueError):  # It has no direct method.
        s.using("direct").count()
        views.append(s.using("direct"))
    for view in views:
        ks = np.arange(1, 10) * (view.count() // 10)
        ys, y = view.select_many(ks).value, view.select(ks[4]).value
        view.rank(y), view.invert(y), view.rank_many(ys), view.invert_many(ys), view.histogram(ys)
        view.between(ys[0], ys[1]).hits(ordered=False).floats, view.successor(y), view.any()
        view.between(ys[0], ys[1]).aggregate("sum")


def _run(args: argparse.Namespace) -> None:
    compilations.python_seconds, compilations.announced, start = 0, True, time.perf_counter()
    for entry in sorted(metadata.entry_points(group="fninv.warm"), key=lambda entry: entry.name):
        note(f"compiling {entry.name}")
        for s in entry.load()():
            _ask_in_every_way(s)
    ready = sum(len(kernel.signatures) for kernel in kernels)
    print(f"{ready} kernels are ready, after {time.perf_counter() - start:.0f} s")


command = Command(
    "Compile the native code of all installed packages now, for an image or a shared install.",
    "fninv warm",
    lambda parser: None,
    _run,
)
