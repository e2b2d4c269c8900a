"""Pair distances of random points: the median against SciPy, growth, start-up and Ctrl-C.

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
from pathlib import Path

import numpy as np
from measure import Memory, row, run, seconds, seconds_each, timed
from scipy.spatial.distance import pdist

import fninv
from fninv_geometry import distances

SHRINK = 6 if os.environ.get("SMALL") else 0
QUERIES = 2000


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
    """The seconds and the evaluations of a `select`. Rare cells cost twenty times as much, so ask many."""
    counted, ks = np.random.default_rng(1).integers(index.count(), size=(2, 3 * QUERIES)).tolist()
    with fninv.trace() as t:
        for k in counted:
            index.select(k)
    return seconds_each(index.select, ks), t.evaluations / len(counted)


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
    run(median, scaling, start_up, interrupt)
