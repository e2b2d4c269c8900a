"""The order and the scan on pair distances of random points, against a plain loop, NumPy and SciPy.

`SMALL=1` divides every size by 64. The targets are for the full sizes.
"""

import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numba
import numpy as np
from measure import Memory, row, run, seconds, seconds_each, timed
from scipy.spatial.distance import pdist

import fninv
from fninv_geometry import distances

SHRINK = 6 if os.environ.get("SMALL") else 0
QUERIES = 2000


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


def points_for(pairs):
    return np.random.default_rng(0).integers(2**30, size=(round(math.sqrt(2 * pairs)), 2))


def squares(points):
    return distances(points, metric="sqeuclidean")


def indexed(s):
    return s.indexed(bits=4).using("index")


def warm_up():
    index = indexed(squares(points_for(2**19)))
    index.rank(index.select(1000).value)


def select_cost(index):
    """The seconds and the evaluations of a `select`."""
    ks = np.random.default_rng(1).integers(index.count(), size=QUERIES).tolist()
    with fninv.trace() as t:
        for k in ks[:200]:
            index.select(k)
    return seconds_each(index.select, ks[200:]), t.evaluations / 200


def queries():
    power = 30 - SHRINK
    points = points_for(2**power)
    index, (xs, ys) = indexed(squares(points)), points.T.astype(np.int32, order="C")
    bits = 8 * index.nbytes / index.count()
    row(f"Index size, N = 2^{power}", "at most 4.0 bits per element", f"{bits:.2f} bits", bits <= 4)
    ks = np.random.default_rng(2).integers(index.count(), size=QUERIES)
    values = index.select_many(ks).value.tolist()
    assert plain_loop(xs, ys, values[0]) == index.rank(values[0])
    loop = seconds(lambda: plain_loop(xs, ys, values[0]))
    for name, took in ("select", select_cost(index)[0]), ("rank", seconds_each(index.rank, values[1:])):
        measured = f"{loop / took:,.0f} times ({took * 1e6:.0f} µs against {loop * 1e3:.0f} ms)"
        row(f"One `{name}`, N = 2^{power}", "1,000 times the plain loop", measured, loop >= 1000 * took)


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
    measured = f"{took:.1f} s against {computing + sorting:.1f} s"
    target = "no slower than the values and `np.argsort`"
    row(f"Build, N = 2^{power}", target, measured, took <= computing + sorting)
    most = 2 * size + 400e6
    measured = f"{peak / 1e6:,.0f} MB of {most / 1e6:,.0f} MB"
    row("Its peak memory, the whole process", "2 bytes per element and 400 MB", measured, peak <= most)


def median():
    points = points_for(2e8 / 2**SHRINK)

    def by_partition():
        values = pdist(points)
        middle = [(len(values) - 1) // 2, len(values) // 2]
        return np.partition(values, middle)[middle].mean()

    distances(points[:2000]).median()
    distances(points[:2000]).using("scan").median()
    with Memory() as memory:
        ours = distances(points).median()
    took = seconds(lambda: distances(points).median())
    theirs, other = timed(by_partition)
    other = min(other, seconds(by_partition, repeat=1))
    assert math.isclose(ours, theirs, rel_tol=1e-12)
    work = f"Median of {len(points):,} points with no index"
    measured = f"{other / took:.0f} times ({took * 1e3:.0f} ms against {other:.2f} s)"
    row(work, "20 times `pdist` and `np.partition`", measured, other >= 20 * took)
    row("Its extra memory", "under 200 MB", f"{memory.extra / 1e6:.0f} MB", memory.extra < 200e6)


def scaling():
    warm_up()
    size = 2 ** (24 - SHRINK)
    (small, short), (large, long) = (
        timed(lambda pairs=pairs: indexed(squares(points_for(pairs)))) for pairs in (size, 10 * size)
    )
    work = f"Ten times the elements, from 2^{24 - SHRINK}"
    measured = f"{long / short:.1f} times ({long:.1f} s against {short:.2f} s)"
    row(f"{work}: build", "at most 13 times", measured, long <= 13 * short)
    few, many = select_cost(small)[1], select_cost(large)[1]
    measured = f"{many:,.0f} against {few:,.0f}"
    row(f"{work}: evaluations per `select`", "within 25%", measured, abs(many / few - 1) <= 0.25)


def start_up():
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # An installed package has its bytecode.

    def python(*arguments):
        command = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True, env=environment))

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "points.csv")
        np.savetxt(file, points_for(5e5), "%d", ",", header="x,y", comments="")
        numba_alone = python("-c", "import numba")
        for flags in ["--median"], ["--median", "--bits", "4"]:
            took = python("-m", "fninv", "distances", str(file), *flags)
            measured = f"{took / numba_alone:.1f} times ({took:.2f} s against {numba_alone:.2f} s)"
            work = f"A second run of `fninv distances {' '.join(flags)}`, 1,000 points"
            row(work, "at most 4 times `import numba`", measured, took <= 4 * numba_alone)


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
        "Identity": lambda: np.arange(size),
        "Reversed": lambda: size - np.arange(size),
    }
    usual = None
    for name, make in tables.items():
        table = make()
        index = indexed(fninv.ImplicitSet(look_up, size, args=(table,)))
        assert index.select(size // 3).value == np.partition(table, size // 3)[size // 3]
        (took, evaluations), bits = select_cost(index), 8 * index.nbytes / size
        usual = usual or evaluations
        measured = f"{bits:.2f} bits, {evaluations:,.0f} evaluations and {took * 1e6:.0f} µs a `select`"
        met = bits <= 4 and evaluations <= 1.25 * usual
        row(f"{name}, N = 2^{power}", "4 bits; evaluations within 25% of random", measured, met)


def interrupt():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell turns it off in the background.
    warm_up()
    s, waits = squares(points_for(2 ** (26 - SHRINK))), []
    whole = seconds(lambda: indexed(s), repeat=1)
    for share in 0.1, 0.3, 0.7:
        timer = threading.Timer(share * whole, signal.raise_signal, [signal.SIGINT])
        start = time.perf_counter()
        try:
            timer.start()
            indexed(s)
            timer.join()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - start - share * whole)
    measured = f"{max(waits) * 1e3:.0f} ms at worst"
    row("Ctrl-C at three moments of a build", "within a second", measured, max(waits) <= 1)


if __name__ == "__main__":
    run(queries, build, median, scaling, start_up, hard_functions, interrupt)
