"""The robust statistics, against their peers and NumPy's sort. With SMALL=1, at a tenth of the sizes."""

import functools
import os

import numpy as np
import pymannkendall
from measure import Memory, row, run, seconds, times
from scipy import stats

from fninv_geometry import mann_kendall, passing_bablok, theilslopes
from fninv_kpol import hodges_lehmann, qn

SHRINK = 10 if os.environ.get("SMALL") else 1


def series(size):
    rng = np.random.default_rng(0)
    x = rng.random(size)
    return x + rng.normal(size=size), x


def against(work, ours, theirs, peer, factor):
    measured = f"{theirs / ours:,.1f} times ({times(ours, theirs)})"
    row(
        work,
        f"{factor} times {peer}" if factor > 1 else f"faster than {peer}",
        measured,
        theirs >= factor * ours,
    )


def many_series():
    """SciPy takes one series after another, so it is timed on a fiftieth of them."""
    y = np.random.default_rng(0).normal(size=(100_000 // SHRINK, 40)) + np.arange(40) / 50
    kinds = {
        "floats": y,
        "`float32`": y.astype(np.float32),
        "decimals with ties": y.round(1),
        "floats on 256 levels": np.rint(20 * y) / 7 + 273.15,
    }
    for kind, y in kinds.items():
        ours, theirs = (functools.partial(f, axis=1) for f in (theilslopes, stats.theilslopes))
        assert np.allclose(ours(y[:200]), tuple(theirs(y[:200].astype(float))))
        took, base = seconds(functools.partial(ours, y)), 50 * seconds(functools.partial(theirs, y[::50]))
        against(f"`theilslopes`, {len(y):,} series of 40 {kind}", took, base, "SciPy", 30)


def one_series():
    for size, factor, repeat in (50, 1, 300), (10_000 // SHRINK, 50, 2):
        y, x = series(size)
        assert np.allclose(theilslopes(y, x), tuple(stats.theilslopes(y, x)))
        ours, theirs = (seconds(functools.partial(f, y, x), repeat) for f in (theilslopes, stats.theilslopes))
        against(f"`theilslopes`, {size:,} floats", ours, theirs, "SciPy", factor)


def trend_test():
    y, _ = series(10_000 // SHRINK)
    assert mann_kendall(y).s == pymannkendall.original_test(y).s
    ours, theirs = seconds(lambda: mann_kendall(y), 7), seconds(lambda: pymannkendall.original_test(y), 2)
    against(f"`mann_kendall`, {len(y):,} floats", ours, theirs, "pyMannKendall", 100)


def long_series():
    y, x = series(size := 1_000_000 // SHRINK)
    coarse = np.rint(3 * y), np.rint(1000 * x)
    methods = x + y / 50, x + y[::-1] / 50
    cases = {
        "`theilslopes`, {} floats": (4, theilslopes, y, x),
        "`theilslopes`, {} values with many ties": (12, theilslopes, *coarse),
        "`theilslopes`, {} points on a line": (12, theilslopes, 3 * np.arange(size) + 1, np.arange(size)),
        "`theilslopes`, {} floats within rounding of a line": (12, theilslopes, 0.3 * x + 0.1, x),
        "`mann_kendall`, {} floats": (10, mann_kendall, y),
        "`mann_kendall`, {} floats in 12 seasons": (10, functools.partial(mann_kendall, seasons=12), y),
        "`passing_bablok`, {} floats": (10, passing_bablok, *methods),
        "`passing_bablok`, {} decimals with ties": (10, passing_bablok, *np.round(methods, 3)),
        "`hodges_lehmann`, {} floats": (10, hodges_lehmann, y),
        "`hodges_lehmann`, two samples of {} floats": (10, hodges_lehmann, y, x),
        "`qn`, {} floats": (10, qn, y),
    }
    for work, (limit, function, *columns) in cases.items():
        function(*(column[:5000] for column in columns))
        sort = seconds(lambda: np.argsort(y, kind="stable"))
        with Memory() as memory:
            took = seconds(functools.partial(function, *columns), 2)
        measured = f"{took / sort:.1f} times ({times(took, sort)}); {memory.extra / 1e6:.0f} MB"
        target, met = f"{limit} times a stable `np.argsort`", took <= limit * sort
        if function is theilslopes:
            target, met = f"{target}; 300 MB", met and memory.extra < 300e6
        row(work.format(f"{size:,}"), target, measured, met)


if __name__ == "__main__":
    run(many_series, one_series, trend_test, long_series)
