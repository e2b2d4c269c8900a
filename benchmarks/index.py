"""The order: its queries and its build, on the squared distances of random points and on lumpy data.

`SMALL=1` divides every size by 64. The targets are for the full sizes.
"""

import functools
import gc
import mmap
import os
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numba
import numpy as np
from core import QUERIES, SHRINK, indexed, points_for, select_cost, squares, warm_up
from measure import Memory, row, run, seconds, seconds_each, timed
from storage import evict

import fninv
from fninv.tables import read_table
from fninv_kpol import sums


@numba.njit
def plain_loop(xs, ys, threshold):
    """On 32-bit coordinates, which is the faster exact form."""
    below = 0
    for i in range(len(xs)):
        x, y, later_xs, later_ys = xs[i], ys[i], xs[i + 1 :], ys[i + 1 :]
        for j in range(len(later_xs)):
            across, up = np.int32(x - later_xs[j]), np.int32(y - later_ys[j])
            below += across * across + up * up < threshold
    return below


@numba.njit
def all_squares(xs, ys):
    squares, at = np.empty(len(xs) * (len(xs) - 1) // 2, np.int64), 0
    for i in range(len(xs)):
        x, y, later_xs, later_ys, out = xs[i], ys[i], xs[i + 1 :], ys[i + 1 :], squares[at:]
        for j in range(len(later_xs)):
            out[j] = (x - later_xs[j]) ** 2 + (y - later_ys[j]) ** 2
        at += len(later_xs)
    return squares


@numba.njit
def empty(x):
    return x


def loop_seconds(points):
    xs, ys = points.T.astype(np.int32, order="C")
    return seconds(lambda: plain_loop(xs, ys, 2**28), repeat=4)


def positions(index, count=QUERIES):
    return np.random.default_rng(2).integers(index.count(), size=count)


def evaluations(query, inputs):
    with fninv.trace() as t:
        for item in inputs:
            query(item)
    return t.evaluations / len(inputs)


def against_loop(work, target, took, loop):
    measured = f"{loop / took:,.0f} times ({took * 1e6:.1f} µs against {loop * 1e3:.0f} ms)"
    row(work, f"{target:,} times the plain loop", measured, loop >= target * took)


def queries():
    power = 30 - SHRINK
    warm_up()
    index = indexed(squares(points := points_for(2**power)))
    bits, loop, ks = 8 * index.nbytes / index.count(), loop_seconds(points), positions(index, 50 * QUERIES)
    row(f"Index size, N = 2^{power}", "at most 4.0 bits per element", f"{bits:.2f} bits", bits <= 4)
    values = index.select_many(ks).value
    assert index.rank_many(values[:9])[0] == squares(points).using("scan").rank(int(values[0]))
    for name, inputs in ("select", ks), ("rank", values):
        one, many = getattr(index, name), getattr(index, f"{name}_many")
        count = evaluations(one, inputs[-QUERIES:].tolist())
        row(f"Evaluations for a `{name}`", "200", f"{count:.0f}", count <= 200)
        against_loop(f"One `{name}`", 8000, seconds_each(one, inputs[: 10 * QUERIES].tolist()), loop)
        took = seconds(functools.partial(many, inputs)) / len(inputs)
        against_loop(f"`{name}_many`, for each query", 30_000, took, loop)


def three_bits():
    power = 30 - SHRINK
    index = squares(points := points_for(2**power)).indexed(bits=3).using("index")
    took, count = select_cost(index)
    work = f"One `select` at 3.0 bits, N = 2^{power}, {count:,.0f} evaluations"
    against_loop(work, 1500, took, loop_seconds(points))


def sublinear():
    power = 30 - SHRINK
    index = squares(points_for(2**power)).indexed(bits=0.7).using("index")
    ks = positions(index, 10)
    for name, inputs in ("select", ks), ("rank", index.select_many(ks).value):
        count, took = timed(functools.partial(evaluations, getattr(index, name), inputs.tolist()))
        measured = f"{count / 1e6:.1f} million, in {took / len(ks) * 1e3:.0f} ms"
        row(f"Evaluations for a `{name}` at 0.7 bit, N = 2^{power}", "15 million", measured, count <= 15e6)


def python_share():
    """An upper bound: whole queries with the shortest walks, on an index that stays in cache."""
    index = squares(points_for(2**16)).indexed(bits=24).using("index")
    ks = positions(index)
    values, call = index.select_many(ks).value.tolist(), min(seconds_each(empty, ks.tolist()) for _ in "123")
    for name, inputs in ("select", ks.tolist()), ("rank", values), ("invert", values):
        took = min(seconds_each(getattr(index, name), inputs) for _ in "123")
        measured = f"{took * 1e6:.1f} µs, {took / call:.0f} calls"
        row(
            f"Python in one `{name}`",
            "15 µs, or 40 empty numba calls",
            measured,
            took <= max(15e-6, 40 * call),
        )


def build_alone(points):
    warm_up()
    with Memory() as memory:
        index, took = timed(lambda: indexed(squares(points)))
    return took, memory.peak, index.count(), index.select(index.count() // 3).value


def build():
    power = 28 - SHRINK
    points = points_for(2**power)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # so that the peak is the build's own
        took, peak, size, value = fresh.submit(build_alone, points).result()
    xs, ys = points.T.copy()
    all_squares(xs[:9], ys[:9])
    values, computing = timed(lambda: all_squares(xs, ys))
    order, sorting = timed(values.argsort)
    assert values[order[size // 3]] == value
    measured = f"{took / (computing + sorting):.2f} ({took:.1f} s against {computing + sorting:.1f} s)"
    target = "0.12 of the values and `np.argsort`"
    row(f"Build, N = 2^{power}", target, measured, took <= 0.12 * (computing + sorting))
    row("Its peak memory, the whole process", "700 MB", f"{peak / 1e6:,.0f} MB", peak <= 700e6)


def floats():
    whole = points_for(2 ** (26 - SHRINK))
    indexes = indexed(squares(whole)), indexed(squares(np.random.default_rng(0).random(whole.shape)))
    usual, took = np.min([[select_cost(index)[0] for index in indexes] for _ in "123"], axis=0)
    measured = f"{took / usual:.2f} times ({took * 1e6:.0f} µs against {usual * 1e6:.0f})"
    row("`select` on full-precision floats", "1.3 times that on integers", measured, took <= 1.3 * usual)


def shards():
    power, rng = 26 - SHRINK, np.random.default_rng(0)
    s, costs = squares(points_for(2**power)), {name: [np.inf] * 4 for name in ("select", "rank", "invert")}
    indexes = {count: s.indexed(4, shards=count).using("index") for count in (1, 4, 16, 64)}
    for _ in range(8):  # in turns, so that a slow moment of the machine favours none
        for at, (count, index) in enumerate(indexes.items()):
            ks = rng.integers(index.count(), size=QUERIES // count).tolist()
            values = rng.integers(2**59, size=(2, len(ks))).tolist()
            for name, inputs in zip(costs, (ks, *values), strict=True):
                costs[name][at] = min(costs[name][at], seconds_each(getattr(index, name), inputs) / count)
    for name, (alone, *each) in costs.items():
        measured = f"{', '.join(f'{took / alone:.2f}' for took in each)} times {alone * 1e6:.0f} µs"
        work = f"`{name}` on 4, 16 and 64 shards, for each shard, N = 2^{power}"
        row(work, "no more than on one", measured, max(each) <= alone)


def sorted_output():
    index = indexed(squares(points_for(2 ** (26 - SHRINK))))
    ks = np.arange(index.count() // 2, index.count() // 2 + 2**18)
    start = index.between(index.select(int(ks[0])).value, None)
    for work, query in [
        ("`select_many` of a run", lambda: index.select_many(ks)),
        ("`report`", lambda: list(start.report(len(ks)))),
    ]:
        row(work, "", f"{seconds(query) / len(ks) * 1e9:,.0f} ns an element", True)


def cold_pages():
    power = 28 - SHRINK
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        squares(points_for(2**power)).indexed(4, path=folder)
        reads = []
        for k in np.random.default_rng(0).integers(2**power // 2, size=10).tolist():
            index = None
            gc.collect()  # Pages that are mapped, or not yet written, would stay.
            os.sync()
            evict(folder)
            index = fninv.load(folder, verify=False).using("index")
            index.select(0)
            before = resource.getrusage(resource.RUSAGE_SELF).ru_inblock
            _, took = timed(functools.partial(index.select, k))
            reads.append(((resource.getrusage(resource.RUSAGE_SELF).ru_inblock - before) * 512, took))
    nbytes, took = np.mean(reads, axis=0)
    measured = f"{nbytes / mmap.PAGESIZE:,.0f} of {index.nbytes // mmap.PAGESIZE:,}, in {took * 1e3:.0f} ms"
    row(f"Pages read by a cold `select`, N = 2^{power}", "", measured, True)


def lumpy(name, make):
    """The budget, the evaluations of each query, and how well the build was foreseen."""
    s = make()
    s.estimate(bits=4)
    forecast = s.estimate(bits=4)
    with Memory() as memory:
        index, took = timed(lambda: indexed(s))
    ks = positions(index, 300).tolist()
    values, bits = [index.select(k).value for k in ks], 8 * index.nbytes / index.count()
    assert index.select(ks[0]) == s.using("scan").select(ks[0])
    counts = [
        evaluations(*query) for query in [(index.select, ks), (index.rank, values), (index.invert, values)]
    ]
    measured = (
        f"{bits:.2f} bits; {', '.join(f'{count:,.0f}' for count in counts)} evaluations; "
        f"built in {took:.1f} s and {memory.extra / 1e6:,.0f} MB: {took / forecast.build_seconds:.2f} "
        f"and {memory.extra / forecast.peak_bytes:.2f} times the estimates"
    )
    row(f"{name}: size; `select`, `rank`, `invert`; time and memory", "4 bits", measured, bits <= 4)


def look_up(x, table):
    return table[x]


def hard_functions():
    power = 24 - SHRINK
    size, rng = 2**power, np.random.default_rng(0)
    tables = {
        "Random values": lambda: rng.integers(2**60, size=size),
        "Constant": lambda: np.zeros(size, np.int64),
        "Two values": lambda: rng.integers(2, size=size),
        "Heavy tail": lambda: np.minimum(rng.pareto(0.5, size) * 1e3, 1e18).astype(np.int64),
        "Tight clusters far apart": lambda: (
            (rng.integers(16, size=size) << 58) + rng.integers(1000, size=size)
        ),
        "Values 50 times each": lambda: rng.integers(2**60, size=size // 50)[
            rng.integers(size // 50, size=size)
        ],
        "Identity": lambda: np.arange(size),
        "Reversed": lambda: size - np.arange(size),
    }
    warm_up()
    for name, make in tables.items():
        lumpy(name, lambda make=make: fninv.ImplicitSet(look_up, size, args=(make(),)))


def real_points(file):
    rows = read_table(Path(os.environ["FNINV_DATA"], "points", file)).points()
    return squares(np.stack([column.values for column in rows.columns], axis=1))


def real_files():
    warm_up()
    for file in "pr1002.tsp", "usa13509.tsp.gz":
        lumpy(file, functools.partial(real_points, file))
    cities = np.loadtxt(Path(os.environ["FNINV_DATA"], "integers/city_populations.txt"), np.int64)
    lumpy("Pair sums of city_populations.txt", lambda: sums(cities, choose=2))


def largest_file():
    warm_up()
    lumpy("pla85900.tsp.gz", functools.partial(real_points, "pla85900.tsp.gz"))


if __name__ == "__main__":
    run(
        queries,
        three_bits,
        sublinear,
        python_share,
        build,
        floats,
        shards,
        sorted_output,
        cold_pages,
        hard_functions,
        real_files,
        largest_file,
    )
