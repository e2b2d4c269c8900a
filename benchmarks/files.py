"""Reading a million rows: against `np.loadtxt`, and each spelling of a time against plain dates."""

import datetime
import gzip
import tempfile
import warnings
from pathlib import Path

import numpy as np
from measure import Memory, row, run, seconds, timed

from fninv.tables import read_table

ROWS = 1_000_000
SPELLINGS = (
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%dT%H:%M:%S.%f-05:00",
    "%Y-%m-%d %H:%M EST",
    "%m/%d/%Y %I:%M:%S %p",
    "%d-%b-%y %H:%M",
    '"%B %d, %Y %I:%M %p"',
    "%a %b %d %Y %H:%M:%S GMT+0300",
    "%Y-%m-%d %H:%M Asia/Tokyo",
    "%Y,%m,%d,%H",
)


def _tables():
    """For each file: its lines, how we read it, and the options with which np.loadtxt reads it."""
    rng = np.random.default_rng(0)
    whole, real = rng.integers(10**6, size=(ROWS, 2)).tolist(), rng.normal(size=(ROWS, 2)).tolist()
    days = (np.datetime64("1990-01-01") + np.arange(ROWS) // 50).tolist()
    dated = {"delimiter": ",", "dtype": "datetime64[D],f8"}
    yield "one column of integers", (f"{x}" for x, _ in whole), "numbers", {}
    yield "two columns of integers", (f"{x},{y}" for x, y in whole), "points", {"delimiter": ","}
    yield "two columns of short decimals", (f"{x:.3f} {y:.3f}" for x, y in real), "points", {}
    yield "two columns of full floats", (f"{x},{y}" for x, y in real), "points", {"delimiter": ","}
    yield "two columns from `np.savetxt`", (f"{x:.18e} {y:.18e}" for x, y in real), "points", {}
    yield (
        "dates and decimals",
        (f"{d},{y:.2f}" for d, (_, y) in zip(days, real, strict=True)),
        "series",
        dated,
    )


def reading():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        for name, lines, method, options in _tables():
            path.write_text("\n".join(lines) + "\n")
            ours = seconds(lambda method=method: getattr(read_table(path), method)())
            theirs = seconds(lambda options=options: np.loadtxt(path, **options))
            measured = f"{ours / theirs:.1f} times ({ours:.2f} s against {theirs:.2f} s)"
            row(f"A million rows, {name}", "at most 5 times `np.loadtxt`", measured, ours <= 5 * theirs)


def times():
    moments = (np.datetime64("1990-01-01T00:00:00") + np.arange(ROWS // 10) * 9973).tolist()
    values = np.random.default_rng(0).normal(size=len(moments)).tolist()

    def measured(spelling):
        header = "year,month,day,hour,v\n" if spelling.startswith("%Y,") else "t,v\n"
        lines = (f"{moment:{spelling}},{v:.2f}\n" for moment, v in zip(moments, values, strict=True))
        data = (header + "".join(lines) * 10).encode()
        return seconds(lambda: read_table("times.csv", data=data).series())

    plain = measured("%Y-%m-%d")
    for spelling in SPELLINGS:
        ours, example = measured(spelling), f"{datetime.datetime(2024, 1, 31, 13, 5):{spelling}}"
        result = f"{ours / plain:.1f} times ({ours:.2f} s against {plain:.2f} s)"
        row(f"A million rows, `{example}`", "at most 3 times plain dates", result, ours <= 3 * plain)


def arrays():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "vectors.npy")
        np.save(path, np.random.default_rng(0).normal(size=(10_000, 768)).astype(np.float32))
        ours = seconds(lambda: read_table(path).points())
        row("10,000 by 768 `float32` from `.npy`", "under a second", f"{ours:.2f} s", ours < 1)


def limits():
    def refusal(path):
        try:
            read_table(path).numbers()
        except ValueError as error:
            return "limit" in str(error)

    files = {
        "a number of ten million digits": lambda: b"1\n" + b"7" * 10**7,
        "a line of 200 MB": lambda: b"1," * 10**8,
        "a line of 200 MB of JSON": lambda: b"[" + b"1," * 10**8 + b"1]",
        "a gzip file that unpacks to 10 GB": lambda: gzip.compress(b"1\n" * 5 * 10**6) * 1000,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large")
        for name, content in files.items():
            path.write_bytes(content())
            with Memory() as memory:
                refused, time = timed(lambda: refusal(path))
            result = f"{time:.1f} s, {memory.extra / 1e6:.0f} MB"
            row(f"Refusing {name}", "within seconds", result, refused and time < 10)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run(reading, times, arrays, limits)
