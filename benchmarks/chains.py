"""Indexes below one bit per element, against a plain native loop and NumPy's sort.

With SMALL=1, at sizes that take seconds. `figure` draws docs/budget.png, and needs matplotlib.
"""

import functools
import os
import time
from pathlib import Path

import numba
import numpy as np
from measure import Memory, row, run, seconds, seconds_each

import fninv

SMALL = bool(os.environ.get("SMALL"))
FULL, BUILD, FOUND, FIGURE = (24, 24, 14, 22) if SMALL else (30, 28, 18, 26)
GROWTH = range(16, 23 if SMALL else 27, 2)


def splitmix(x):
    z = (x + 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


@numba.njit(inline="always")
def native_splitmix(x):
    z = np.uint64(x) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@numba.njit
def plain_loop(size, y):
    for x in range(size):
        if native_splitmix(x) == y:
            return x
    return -1


@numba.njit
def all_values(size):
    values = np.empty(size, np.uint64)
    for x in range(size):
        values[x] = native_splitmix(x)
    return values


def indexed(power, bits, ordered=False):
    return fninv.ImplicitSet(splitmix, 2**power).indexed(bits=bits, ordered=ordered).using("index")


def elements(power, count):
    return np.random.default_rng(0).integers(2**power, size=count).tolist()


def evaluations_each(query, inputs):
    with fninv.trace() as trace:
        for item in inputs:
            query(item)
    return trace.evaluations / len(inputs)


def found_row(s, xs, work):
    found = sum(s.invert(splitmix(x)) == x for x in xs)
    row(work, "100% found", f"{found:,} of {len(xs):,}", found == len(xs))


def invert():
    """The loop stops at the preimage, so it does half the domain on average."""
    s, xs = indexed(FULL, 0.7), elements(FULL, 1000)
    plain_loop(1, np.uint64(0))
    evenly = [np.uint64(splitmix((2 * i + 1) << FULL - 4)) for i in range(8)]
    loop = seconds_each(functools.partial(plain_loop, 2**FULL), evenly)
    found_row(s, xs, f"A sample of 2^{FULL}, at 0.7 bit")
    ours = seconds_each(s.invert, [splitmix(x ^ 1) for x in xs])
    measured = f"{loop / ours:.0f} times: {1e3 * ours:.2f} ms against {1e3 * loop:.0f} ms"
    row(f"`invert` in 2^{FULL}, at 0.7 bit", "200 times a plain loop", measured, loop / ours >= 200)


def absent():
    s = indexed(FULL, 0.25)
    cost = evaluations_each(s.invert, [splitmix(2**FULL + i) for i in range(50)])
    row(f"An absent value in 2^{FULL}, at 0.25 bit", "6 million evaluations", f"{cost:,.0f}", cost <= 6e6)
    found_row(s, elements(FULL, 300), f"A sample of 2^{FULL}, at 0.25 bit")


def found():
    """In batches so small that each value is probed for, as a single one is."""
    values = all_values(2**FOUND)
    s = indexed(FOUND, 0.7)
    xs = np.concatenate([s.invert_many(batch) for batch in values.reshape(-1, 8)])
    count = np.count_nonzero(xs == np.arange(2**FOUND))
    row(
        f"Every element of 2^{FOUND}, at 0.7 bit", "100% found", f"{count:,} of {len(xs):,}", count == len(xs)
    )


def build():
    indexed(20, 0.7)
    all_values(1)
    with Memory() as memory:
        ours = seconds(lambda: indexed(BUILD, 0.7), repeat=1)
    theirs = seconds(lambda: np.argsort(all_values(2**BUILD)), repeat=1)
    work, allowed = f"Build of 2^{BUILD}, at 0.7 bit", 2**BUILD / 2 + 400e6
    row(work, "no slower than `np.argsort`", f"{ours:.1f} s against {theirs:.1f} s", ours <= theirs)
    row(work, f"a peak of {allowed / 1e6:.0f} MB", f"{memory.peak / 1e6:.0f} MB", memory.peak <= allowed)


def shuffled(x, power):
    """A permutation of `0..2**power - 1`."""
    x = x * 0x9E3779B97F4A7C15 % (1 << power)
    x = (x ^ x >> power // 2) * 0xBF58476D1CE4E5B9 % (1 << power)
    return x ^ x >> power // 2


FUNCTIONS = {
    "a hash": lambda x, power: splitmix(x),
    "a constant": lambda x, power: 7,
    "half on one value": lambda x, power: splitmix(x) if splitmix(x) & 1 else 0,
    "Zipf": lambda x, power: splitmix(splitmix(x) >> 64 - 1 - splitmix(x) % 2**16 % power),
    "values 10 times": lambda x, power: splitmix(shuffled(x, power) // 10),
    "values 1,000 times": lambda x, power: splitmix(shuffled(x, power) // 1000),
}


def growth_row(name, alpha, ordered):
    """Half of the values are present and half absent. A query of under one evaluation counts as one."""
    f, costs, nbytes = FUNCTIONS[name], [], []
    for power in GROWTH:
        s = fninv.ImplicitSet(f, 2**power, args=(power,)).indexed(alpha=alpha, ordered=ordered).using("index")
        ys = [f(x, power) + i % 2 for i, x in enumerate(elements(power, 20))]
        costs.append(max(1, evaluations_each(s.rank if ordered else s.invert, ys)))
        nbytes.append(s.nbytes)
    time_exponent, space_exponent = np.polyfit(GROWTH, np.log2([costs, nbytes]).T, 1)[0]
    paper = 1 - alpha / (4 if ordered else 3)
    row(
        f"Growth of `{'rank' if ordered else 'invert'}` on {name}, alpha {alpha}",
        f"time N^{alpha}, space N^{paper:.2f}, each within 0.12",
        f"N^{time_exponent:.2f} and N^{space_exponent:.2f}; "
        f"at 2^{power}, {costs[-1]:,.0f} evaluations and {8 * nbytes[-1] / 2**power:.2f} bits",
        time_exponent <= alpha + 0.12 and space_exponent <= paper + 0.12,
    )


def lookup_growth():
    for name in FUNCTIONS:
        for alpha in 0.5, 0.75:
            growth_row(name, alpha, ordered=False)


def rank_growth():
    for name in FUNCTIONS:
        for alpha in 0.5, 0.75:
            growth_row(name, alpha, ordered=True)


CURVES = {
    ("chains", "invert"): (0.1, 0.25, 0.7, 1.5, 2.5),
    ("chains", "select"): (0.8, 1.6, 2.5),
    ("cycles", "invert"): (3.1, 4, 6, 12),
    ("cycles", "select"): (3.1, 4, 6, 12),
}


def median_seconds(query, inputs):
    """Of as many inputs as take half a second, but at least five."""
    times = []
    for item in inputs:
        start = time.perf_counter()
        query(item)
        times.append(time.perf_counter() - start)
        if len(times) >= 5 and sum(times[1:]) > 0.5:
            break
    return float(np.median(times))


def measure_figure():
    """The points of each curve, the time of the scan, and the bits and time of the sorted array."""
    xs = elements(FIGURE, 1000)
    inputs = {"select": xs, "invert": [splitmix(x) for x in xs]}
    built, curves = functools.cache(indexed), {}
    for (inverter, query), budgets in CURVES.items():
        sets = [built(FIGURE, bits, inverter == "cycles" or query == "select") for bits in budgets]
        curves[inverter, query] = [
            (8 * s.nbytes / 2**FIGURE, median_seconds(getattr(s, query), inputs[query])) for s in sets
        ]
    scan = fninv.ImplicitSet(splitmix, 2**FIGURE)
    scans = {query: median_seconds(getattr(scan, query), inputs[query]) for query in inputs}
    values = all_values(2**FIGURE)
    order = np.argsort(values).astype(np.uint32)
    values.sort()
    search = median_seconds(lambda y: order[values.searchsorted(y)], np.array(inputs["invert"], np.uint64))
    return curves, scans, (8 * (values.itemsize + order.itemsize), search)


def draw_figure(curves, scans, sorted_array):
    from matplotlib.figure import Figure

    picture = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = picture.subplots()
    colours, lines = {"chains": "#c2571a", "cycles": "#1f6fb2"}, {"invert": "o-", "select": "s--"}
    for (inverter, query), points in curves.items():
        axes.plot(
            *zip(*points, strict=True), lines[query], color=colours[inverter], label=f"{inverter}: {query}"
        )
    for query, taken in scans.items():
        axes.plot(0, taken, lines[query][0], color="black", clip_on=False, zorder=3)
        offset = 5, 6 if taken == max(scans.values()) else -13
        axes.annotate(f"scan: {query}", (0, taken), xytext=offset, textcoords="offset points")
    axes.plot(*sorted_array, "o", color="black")
    axes.annotate("sorted array", sorted_array, xytext=(-8, -3), textcoords="offset points", ha="right")
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.4)
    axes.set(xlim=(0, 130), yscale="log", xlabel="bits per element", ylabel="time of one query")
    axes.set_title(f"A 64-bit hash of $2^{{{FIGURE}}}$ elements")
    ticks = (0, 0.1, 0.3, 1, 3, 10, 30, 100)
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_yticks(np.logspace(-6, 0, 7), ["1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s"])
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right")
    picture.savefig(Path(__file__).parents[1] / "docs" / "budget.png", dpi=110)


def figure():
    measured = measure_figure()
    if not SMALL:
        draw_figure(*measured)


if __name__ == "__main__":
    run(build, invert, absent, found, lookup_growth, rank_growth, figure)
