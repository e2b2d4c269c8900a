"""Geometry, against SciPy, plain native loops and NumPy's sort. With SMALL=1, at sizes that take seconds."""

import functools
import math
import os
from pathlib import Path

import numba
import numpy as np
from measure import row, run, seconds, seconds_each, times
from scipy import spatial

from fninv.tables import read_table
from fninv_geometry import collinearity, distances, hyperplane_distances, slopes, triangle_areas

SMALL = bool(os.environ.get("SMALL"))


@numba.njit
def plain_loop(x, y, threshold):
    below = 0
    for i in range(len(x)):
        for j in range(i + 1, len(x)):
            ax, ay, bx, by, xs, ys = x[i], y[i], x[j] - x[i], y[j] - y[i], x[j + 1 :], y[j + 1 :]
            for k in range(len(xs)):
                below += abs(bx * (ys[k] - ay) - by * (xs[k] - ax)) < threshold
    return below


def pairs_within_a_radius():
    if "FNINV_DATA" not in os.environ:
        print("FNINV_DATA does not name the folder of real data")
        return
    name = "brd14051" if SMALL else "pla85900"
    rows = read_table(Path(os.environ["FNINV_DATA"], f"points/{name}.tsp.gz")).points()
    points = np.stack([column.values for column in rows.columns], axis=1)

    def ours(radius):
        return distances(points).between(None, radius).count()

    def theirs(radius):
        tree = spatial.cKDTree(points)
        return (tree.count_neighbors(tree, radius) - len(points)) // 2

    median = math.floor(float(distances(points).median())) + 0.5
    for kind, radius in {"small": median // 100 + 0.5, "the median": median}.items():
        assert ours(radius) == theirs(radius)
        took, base = (seconds(functools.partial(count, radius)) for count in (ours, theirs))
        work = f"Pairs within a radius on `{name}`, {kind} ({radius:,}), each building its tree"
        measured = f"{base / took:.1f} times ({times(took, base)})"
        row(work, "twice as fast as `cKDTree.count_neighbors`", measured, base >= 2 * took)


def median_area():
    rng, size = np.random.default_rng(0), 1000 if SMALL else 2000
    for kind, points in {
        "integer": rng.integers(2**20, size=(size, 2)),
        "float": rng.random((size, 2)),
    }.items():
        x, y = points.T.copy()
        doubled = x.dtype.type(2 * triangle_areas(points).median_low().value)
        assert abs(plain_loop(x, y, doubled) - math.comb(size, 3) // 2) < 10
        took = seconds(lambda points=points: triangle_areas(points).median(), 2)
        loop = seconds(functools.partial(plain_loop, x, y, doubled), 2)
        work = f"Median triangle area, {size:,} {kind} points, no index"
        row(
            work,
            "within twice the plain loop",
            f"{took / loop:.2f} times ({times(took, loop)})",
            took <= 2 * loop,
        )


def collinear_batches():
    rng, size = np.random.default_rng(0), 2048 if SMALL else 16_384
    first, second = rng.integers(1, 2**30, size=(2, size, 2))
    second[:1000, 0] = 2 * first[:1000, 0]  # These pairs cross the axis at integers.
    s = collinearity(first, second)
    index, direct = s.indexed(bits=4).using("index"), s.using("direct")
    present = 2 * first[:1000, 1] - second[:1000, 1]
    for kind, heights in {"present": present, "random": rng.integers(2**30, size=1000)}.items():
        queries = np.stack([0 * heights, heights], axis=1)
        assert np.array_equal(index.through_many(queries[:20]), direct.through_many(queries[:20]))
        took = seconds(functools.partial(index.through_many, queries[100:]), 1) / 900
        base = seconds(functools.partial(direct.through_many, queries[20:100]), 1) / 80
        work = f"Collinearity, 2 sets of {size:,}, 4 bits, `through_many` of {kind} points"
        measured = f"{base / took:.0f} times ({times(took, base)})"
        row(work, "20 times faster than the direct method", measured, base >= 20 * took)


def indexed_select():
    rng, power = np.random.default_rng(0), 22 if SMALL else 26

    def select_seconds(make, members, dimensions):
        size = round((2**power * math.factorial(members)) ** (1 / members))
        s = make(rng.integers(-(2**20), 2**20, size=(size, dimensions)))
        index = s.indexed(bits=4).using("index")
        assert index.select(12345) == s.select(12345)
        return min(
            seconds_each(index.select, rng.integers(index.count(), size=300).tolist()) for _ in range(3)
        )

    base = select_seconds(distances, 2, 2)
    for kind, case in {
        "slopes": (slopes, 2, 2),
        "triangle areas": (triangle_areas, 3, 2),
        "distances to lines": (hyperplane_distances, 2, 2),
        "distances to planes": (hyperplane_distances, 3, 3),
    }.items():
        took = select_seconds(*case)
        measured = f"{took / base:.1f} times ({times(took, base)})"
        row(
            f"`select` on {kind}, N = 2^{power}, 4 bits",
            "within 3 times that for distances",
            measured,
            took <= 3 * base,
        )


if __name__ == "__main__":
    run(
        pairs_within_a_radius,
        median_area,
        collinear_batches,
        indexed_select,
    )
