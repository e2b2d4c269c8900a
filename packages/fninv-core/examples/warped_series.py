"""Quantiles of a costly distance: dynamic time warping between all seasons of a daily temperature record.

python warped_series.py [hadcet_daily_mean.txt.gz]

The file is the Met Office Hadley Centre's Central England temperature (Parker et al., 1992). With none, it
makes up a record. A scan warps every pair for each query, and an index a few of them.
"""

import math
import sys
import time

import numba
import numpy as np

import fninv

DAYS, BAND = 91, 7
if len(sys.argv) > 1:
    degrees = np.loadtxt(sys.argv[1], skiprows=2, usecols=1)
else:
    degrees = 6 * np.sin(np.arange(300 * DAYS) / 58.13) + np.random.default_rng(0).normal(0, 2.5, 300 * DAYS)
seasons = degrees[: len(degrees) // DAYS * DAYS].reshape(-1, DAYS)


@numba.njit
def warped(a, b):
    costs = np.full(len(b) + 1, np.inf)
    costs[0] = 0.0
    for i in range(len(a)):
        start = max(i - BAND, 0)
        diagonal, costs[start] = costs[start], np.inf
        for j in range(start, min(i + BAND + 1, len(b))):
            best = min(diagonal, costs[j], costs[j + 1])
            diagonal, costs[j + 1] = costs[j + 1], best + (a[i] - b[j]) ** 2
    return math.sqrt(costs[-1])


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


s = fninv.tuples(warped, seasons, choose=2)
closest = s.select(0)
print(f"Of {len(s):,} pairs of seasons, the most alike are {closest.x}, at {closest.value:.2f}")
index, build = timed(lambda: s.indexed(bits=8))
shares = [0.1, 0.25, 0.5, 0.75, 0.9]
index.median()
by_scan, scan = timed(lambda: [s.quantile(q) for q in shares])
by_index, lookup = timed(lambda: [index.quantile(q) for q in shares])
assert by_index == by_scan
print(f"Quantiles {shares}: {np.round(by_index, 2)}")
scan, lookup = scan / len(shares), lookup / len(shares)
print(f"Each: {scan * 1e3:.0f} ms by a scan, and {lookup * 1e3:.2f} ms from {index.nbytes:,} bytes of index")
print(f"Built in {build:.2f} s, it has paid for itself after {math.ceil(build / (scan - lookup))} queries")
