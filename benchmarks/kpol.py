"""Sums and polynomials, against plain native loops and NumPy's sort."""

import functools
import os
from pathlib import Path

import numba
import numpy as np
from measure import row, run, seconds, seconds_each

from fninv_kpol import polynomial, sums

POLYNOMIAL = "x*x*y + 3*x*z + y*z*z"


@numba.njit
def plain_loop(xs, ys, zs, threshold):
    below = 0
    for i in range(len(xs)):
        for j in range(len(ys)):
            x, y = xs[i], ys[j]
            for k in range(len(zs)):
                below += x * x * y + 3 * x * zs[k] + y * zs[k] * zs[k] < threshold
    return below


@numba.njit
def two_pointers(a, b, queries):
    """How many queries are a sum from two sorted arrays. Steps take no branch, which is the faster form."""
    found = 0
    for y in queries:
        i, j = 0, len(b) - 1
        while i < len(a) and j >= 0:
            total = a[np.uint64(i)] + b[np.uint64(j)]
            if total == y:
                found += 1
                break
            i += total < y
            j -= total > y
    return found


@functools.cache
def polynomial_case():
    """The set, some of its values, and the time of the plain loop."""
    rng = np.random.default_rng(0)
    x, y, z = inputs = rng.integers(2**20, size=(3, 1024))
    s = polynomial(POLYNOMIAL, x=x, y=y, z=z)
    x, y, z = (rng.choice(numbers, 2000) for numbers in inputs)
    values = (x * x * y + 3 * x * z + y * z * z).tolist()
    assert plain_loop(*inputs, values[0]) == s.rank(values[0])
    return s, values, seconds(lambda: plain_loop(*inputs, values[0]))


def polynomial_scan():
    s, values, loop = polynomial_case()
    assert s.invert(values[0] + 1) is None
    took = seconds_each(s.invert, [value + 1 for value in values[1:6]])
    measured = f"{took / loop:.2f} times ({took * 1e3:.0f} ms against {loop * 1e3:.0f} ms)"
    work = f"`{POLYNOMIAL}`, N = 2^30, `invert` of an absent value with no index"
    row(work, "at most twice the plain loop", measured, took <= 2 * loop)


def polynomial_index():
    s, values, loop = polynomial_case()
    index = s.indexed(bits=4)
    assert index.invert(values[0]) == s.invert(values[0])
    for kind, queries in {"a present": values[1:], "an absent": [y + 1 for y in values]}.items():
        took = seconds_each(index.invert, queries)
        measured = f"{loop / took:,.0f} times ({took * 1e6:.0f} µs; {8 * index.nbytes / 2**30:.2f} bits)"
        work = f"`{POLYNOMIAL}`, N = 2^30, `invert` of {kind} value at 4 bits"
        row(work, "2,000 times faster than the plain loop", measured, loop / took >= 2000)


def three_sum():
    rng = np.random.default_rng(0)
    a, b = rng.integers(2**40, size=(2, 32768))
    index = sums(a, b).indexed(bits=4).using("index")
    ascending = np.sort(a), np.sort(b)
    present = rng.choice(a, 20_000) + rng.choice(b, 20_000)
    assert two_pointers(*ascending, present[:100]) == 100
    for kind, queries in {"present": present, "random": rng.permutation(present) ^ 1023}.items():
        assert (index.invert_many(queries[:100])[:, 0] >= 0).sum() == two_pointers(*ascending, queries[:100])
        took = seconds(functools.partial(index.invert_many, queries[100:]), repeat=1) / len(queries[100:])
        plain = seconds(functools.partial(two_pointers, *ascending, queries[:2000])) / 2000
        measured = f"{plain / took:.1f} times ({took * 1e6:.1f} µs against {plain * 1e6:.0f} µs)"
        work = f"3SUM indexing, 2 sets of 32,768, 4 bits, `invert_many` of {kind} values"
        row(work, "10 times faster than two pointers", measured, plain / took >= 10)


def pair_median():
    rng = np.random.default_rng(0)
    kinds = {
        "40-bit integers": rng.integers(2**40, size=10**6),
        "decimals with many ties": rng.normal(size=10**6).round(2),
        "full-precision floats": rng.normal(size=10**6),
    }
    for kind, numbers in kinds.items():
        took = seconds(lambda numbers=numbers: sums(numbers, choose=2).median())
        sort = seconds(functools.partial(np.argsort, numbers, kind="stable"))
        measured = f"{took / sort:.1f} times ({took * 1e3:.0f} ms against {sort * 1e3:.0f} ms)"
        work = f"Median of the pair sums of 1,000,000 {kind}"
        row(work, "at most 10 times a stable `np.argsort`", measured, took <= 10 * sort)


def repeats():
    if "FNINV_DATA" not in os.environ:
        print("FNINV_DATA does not name the folder of real data")
        return
    cities = np.loadtxt(Path(os.environ["FNINV_DATA"], "integers/city_populations.txt"), np.int64)
    rng = np.random.default_rng(0)
    bits, times = [], []
    for numbers in (cities, rng.integers(2**40, size=len(cities))):
        index = sums(numbers, choose=2).indexed(bits=4).using("index")
        assert index.select(12345678) == index.using("direct").select(12345678)
        bits.append(8 * index.nbytes / index.count())
        times.append(seconds_each(index.select, rng.integers(index.count(), size=2000).tolist()))
    work = "Pair sums of `city_populations.txt`"
    row(f"{work}, index size", "at most 4 bits per element", f"{bits[0]:.2f} bits", bits[0] <= 4)
    measured = f"{times[0] / times[1]:.2f} times ({times[0] * 1e6:.0f} µs against {times[1] * 1e6:.0f} µs)"
    row(f"{work}, `select`", "within twice that for random values", measured, times[0] <= 2 * times[1])


if __name__ == "__main__":
    run(polynomial_scan, polynomial_index, three_sum, pair_median, repeats)
