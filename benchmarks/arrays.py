"""Floats in, arrays out: exact answers beside the inexact ones of NumPy and SciPy, all on every core.

python benchmarks/arrays.py [embeddings dimensions radius quantiles functions]
"""

import tracemalloc

import numpy as np
from measure import row, run, seconds
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

import fninv
from fninv_geometry import distances

RNG = np.random.default_rng(0)


def compared(work, ours, theirs, least, repeat=3):
    """The two take turns, so that both meet the same load."""
    ours()
    tracemalloc.start()
    ours()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    mine, other = np.min([[seconds(ours, 1), seconds(theirs, 1)] for _ in range(repeat)], axis=0)
    target = (
        f"{least:g} times as fast"
        if least > 1
        else f"within {1 / least:g} times"
        if least < 1
        else "no slower"
    )
    measured = f"{mine:.3f} s in {peak / 1e6:.0f} MB, against {other:.3f} s"
    row(work, target, measured, other / mine >= least)


def middle(values):
    values.partition(len(values) // 2)
    return values[len(values) // 2]


def by_product(points, metric):
    if metric == "cosine":
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
    products = points @ points.T
    norms = products.diagonal().copy()
    return middle(
        np.concatenate([norms[i] + norms[i + 1 :] - 2 * products[i, i + 1 :] for i in range(len(points))])
    )


def embeddings():
    for columns in (768, 128):
        points = RNG.normal(size=(10_000, columns)).astype(np.float32)
        for metric in ("euclidean", "cosine"):
            compared(
                f"Median {metric} distance, 10,000 by {columns} `float32`, against a product and a partition",
                lambda points=points, metric=metric: distances(points, metric=metric).median(),
                lambda points=points, metric=metric: by_product(points, metric),
                1,
            )


def dimensions():
    for columns in range(3, 9):
        points = RNG.normal(size=(10_000, columns))
        compared(
            f"Median distance, 10,000 floats in {columns} dimensions, against `pdist` and a partition",
            lambda points=points: distances(points).median(),
            lambda points=points: middle(pdist(points)),
            10,
            5,
        )


def radius():
    for columns, reach in (2, 0.00565), (3, 0.0291):
        points = RNG.random((100_000, columns))
        compared(
            f"500,000 pairs within a radius, of 100,000 points in {columns}-D, against `query_pairs`",
            lambda points=points, reach=reach: distances(points).between(None, reach).hits(ordered=False),
            lambda points=points, reach=reach: cKDTree(points).query_pairs(reach, output_type="ndarray"),
            1,
            7,
        )


def quantiles():
    points = RNG.random((100_000, 2))
    for work, ask in {
        "Deciles": lambda s: s.quantile(np.arange(1, 10) / 10),
        "A histogram of 50 bins": lambda s: s.histogram(np.linspace(0, 2**0.5, 51)),
    }.items():
        compared(
            f"{work} of the distances of 100,000 points, against their median",
            lambda ask=ask: ask(distances(points)),
            lambda: distances(points).median(),
            1 / 3,
        )


def multiplied(p, q):
    across, up = p[0] - q[0], p[1] - q[1]
    return across * across + up * up


def raised(p, q):
    return (p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2


def functions():
    for kind, points in (
        ("floats", RNG.random((10_000, 2))),
        ("integers", RNG.integers(10**6, size=(10_000, 2))),
    ):
        for f, how in (multiplied, "`d * d`"), (raised, "`d ** 2`"):
            compared(
                f"A scan for the median of `tuples` with {how} on {kind}, against `distances`",
                fninv.tuples(f, points, choose=2).using("scan").median,
                distances(points, metric="sqeuclidean").using("scan").median,
                1 / 2,
                5,
            )


if __name__ == "__main__":
    run(embeddings, dimensions, radius, quantiles, functions)
