"""Reading a million rows, against `np.loadtxt`."""

import tempfile
from pathlib import Path

import numpy as np
from measure import row, run, seconds

from fninv.tables import read_table

ROWS = 1_000_000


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


if __name__ == "__main__":
    run(reading)
