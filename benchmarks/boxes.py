"""Boxes: the layers and the filtered order against the scan, and the planner against the best of them."""

import functools
import itertools
import statistics

import numpy as np
from measure import Memory, row, run, seconds, seconds_each

import fninv
from fninv_geometry import distances

SIDE = 1 << 32
MASK = 2**64 - 1


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def plane(x):
    h = mix(x)
    return h >> 32, h & (SIDE - 1)


def space(x):
    h = mix(x)
    return h >> 43 << 11, (h >> 22 & 0x1FFFFF) << 11, (h & 0x3FFFFF) << 10


def four(x):
    h = mix(x)
    return h >> 48 << 16, (h >> 32 & 0xFFFF) << 16, (h >> 16 & 0xFFFF) << 16, (h & 0xFFFF) << 16


def costly_space(x):
    for _ in range(200):
        x = mix(x + 1)
    return space(x)


def random_boxes(dimension, count):
    return np.sort(np.random.default_rng(0).integers(SIDE, size=(count, dimension, 2))).tolist()


@functools.cache
def layered(f, size):
    return fninv.ImplicitSet(f, size).indexed(bits=16, boxes=True)


def count_costs(s, boxes):
    """Mean evaluations and time of a count from the index, and the time of one by scan."""
    index, scan = s.using("index"), s.using("scan")
    assert index.within(boxes[0]).count() == scan.within(boxes[0]).count()
    with fninv.trace() as t:
        took = seconds_each(lambda box: index.within(box).count(), boxes[1:])
    return (
        t.evaluations / len(boxes[1:]),
        took,
        seconds_each(lambda box: scan.within(box).count(), boxes[1:5]),
    )


def plane_boxes(power=28):
    size, boxes = 1 << power, random_boxes(2, 101)
    layered(plane, 1 << 16)
    with Memory() as memory:
        built = seconds(lambda: layered(plane, size), repeat=1)
    s = layered(plane, size)
    work = f"d = 2, N = 2^{power}, {8 * s.nbytes / size:.1f} bits per element"
    row(f"Build, {work}", "", f"{built:.0f} s, {memory.extra / 1e6:,.0f} MB", True)
    evaluations, index, scan = count_costs(s, boxes)
    row(
        f"`count` in random boxes, {work}",
        "at most N/100 evaluations, 20 times faster than the scan",
        f"N/{size / evaluations:.0f}; {scan / index:.1f} times ({index * 1e3:.1f} ms, {scan * 1e3:.0f} ms)",
        evaluations <= size / 100 and scan >= 20 * index,
    )
    found = seconds_each(lambda box: s.using("index").within(box).any(), boxes)
    measured = f"{scan / found:,.0f} times ({found * 1e6:.0f} µs)"
    row("`any` in the same boxes", "100 times faster than `count` by scan", measured, scan >= 100 * found)


def growth():
    powers = [18, 20, 22, 24, 26]
    costs = [count_costs(layered(plane, 1 << power), random_boxes(2, 41))[0] for power in powers]
    exponent = np.polyfit(powers, np.log2(costs), 1)[0]
    work = "Evaluations of a `count`, d = 2, 16 bits, N from 2^18 to 2^26"
    row(work, "at most N^0.5", f"N^{exponent:.2f} ({costs[0]:,.0f} to {costs[-1]:,.0f})", exponent <= 0.5)


def filtered_order(points=30_000):
    rng = np.random.default_rng(0)
    s = distances(rng.integers(10**6, size=(points, 2))).indexed(bits=4)
    half = s.within([(None, 500_000), None])
    ys = rng.integers(200_000, 600_000, size=300).tolist()
    index, scan = half.using("index"), half.using("scan")
    assert index.successor(ys[0]) == scan.successor(ys[0])
    fast, slow = seconds_each(index.successor, ys[1:]), seconds_each(scan.successor, ys[1:20])
    row(
        f"`successor` in a box with half of {points:,} points, from the plain order",
        "50 times faster than the scan",
        f"{slow / fast:.0f} times ({fast * 1e6:.0f} µs, {slow * 1e3:.1f} ms)",
        slow >= 50 * fast,
    )


QUERIES = {
    "count": lambda view, y: view.count(),
    "any": lambda view, y: view.any(),
    "rank": lambda view, y: view.rank(y),
    "successor": lambda view, y: view.successor(y),
    "invert": lambda view, y: view.invert(y),
    "median": lambda view, y: view.median(),
    "report": lambda view, y: list(view.report(100)),
}


def _planner_cases():
    """Sets, each with the box that has a given share of each side, a value inside it, and its ways."""

    def square(share):
        return [(SIDE // 3 - int(share * SIDE / 3), SIDE // 3 + int(share * SIDE * 2 / 3))] * 2

    s = fninv.ImplicitSet(plane, 1 << 23)
    yield "layers", layered(plane, 1 << 23), square, lambda share: SIDE // 3, ["index", "scan"]
    yield "order", s.indexed(), square, lambda share: SIDE // 3, ["index", "scan"]
    pairs = distances(np.random.default_rng(0).integers(SIDE, size=(3000, 2)) >> 8 << 8).indexed()
    yield "distances", pairs, square, lambda share: int(share * SIDE / 3), ["index", "scan", "direct"]


def _query_seconds(s, box, y, query, way):
    """The view is made afresh each time, so that planning counts."""

    def once():
        query(s.using(way).within(box), y)

    first = seconds(once, repeat=1)
    return first if first > 3 else seconds(once, repeat=1 if first > 0.3 else 3 if first > 0.01 else 15)


def planner():
    results = []
    grid = itertools.product(_planner_cases(), [0.05, 0.2, 0.5, 0.95], QUERIES)
    for (name, s, box, value, ways), share, query in grid:
        time_of = functools.partial(_query_seconds, s, box(share), value(share), QUERIES[query])
        best, auto = min(map(time_of, ways)), time_of("auto")
        results.append((auto / (2 * best + 50e-6), auto / best, f"`{query}`, {name}, side {share}"))
    share, ratio, worst = max(results)
    row(
        f'`using("auto")` on {len(results)} cases: {len(QUERIES)} queries, 4 box sizes, 3 sets',
        "at most twice the best way, plus 50 µs",
        f"{sum(r[0] <= 1 for r in results)} within it; median {statistics.median(r[1] for r in results):.2f} "
        f"times the best, worst {ratio:.1f} ({worst})",
        share <= 1,
    )
    for result in sorted(results, reverse=True):
        if result[0] > 1:
            row(result[2], "", f"{result[1]:.1f} times the best", False)


def more_dimensions():
    for f, dimension, powers in [(space, 3, [22, 24, 26]), (costly_space, 3, [22]), (four, 4, [22, 24, 26])]:
        for power in powers:
            evaluations, index, scan = count_costs(layered(f, 1 << power), random_boxes(dimension, 21))
            measured = (
                f"{evaluations / 2**power:.2f} N evaluations; {index * 1e3:.0f} ms, scan {scan * 1e3:.0f} ms"
            )
            cost = "costly" if f is costly_space else "cheap"
            row(
                f"`count`, d = {dimension}, {cost} `f`, N = 2^{power}, 16 bits",
                "faster than the scan",
                measured,
                index < scan,
            )


def small():
    plane_boxes(22)
    filtered_order(5000)


if __name__ == "__main__":
    run(plane_boxes, growth, filtered_order, planner, more_dimensions, small)
