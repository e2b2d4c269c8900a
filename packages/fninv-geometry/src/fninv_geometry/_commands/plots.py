"""The pictures of `--plot`. Matplotlib is imported only for them, and opens no window."""

import argparse
import contextlib
import importlib.util
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fninv
from fninv.commands import printable
from fninv.encoding import Floats, Mask

_FORMATS = (".png", ".svg", ".pdf")
_AXES = {"euclidean": "distance", "sqeuclidean": "squared distance", "haversine": "kilometres"}
_BARS = 48
_MAX_MARKS = 9
_MAX_DOTS = 200_000


def add_plot_flag(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument("--plot", metavar="FILE.png", type=_target, help=f"draw {subject}")


def _target(text: str) -> Path:
    """What would stop the picture is found before the work."""
    path = Path(text)
    if importlib.util.find_spec("matplotlib") is None:
        raise argparse.ArgumentTypeError("it needs matplotlib. Install it with: pip install matplotlib")
    if path.suffix.lower() not in _FORMATS:
        raise argparse.ArgumentTypeError(f"{text} must end in one of {', '.join(_FORMATS)}")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {path.parent}")
    return path


@contextlib.contextmanager
def _chart(path: Path, title: str, across: str, up: str) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure

    # Names from a file are text, never formulas.
    with matplotlib.rc_context({"text.parse_math": False, "date.converter": "concise"}):
        figure = Figure(figsize=(9, 5), dpi=120, layout="constrained")
        axes = figure.subplots()
        axes.set(title=printable(title), xlabel=printable(across), ylabel=printable(up))
        axes.spines[["top", "right"]].set_visible(False)
        yield axes
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
        figure.savefig(path)


def _marks(results: Mapping[str, Any], args: argparse.Namespace) -> Iterator[tuple[str, float]]:
    if "median" in results:
        yield f"median: {float(results['median']):.6g}", float(results["median"])
    for name in ("select", "quantile", "invert", "predecessor", "successor"):
        for record in results.get(name, []):
            if record["value"] is not None:
                yield f"{name} {record['query']}: {float(record['value']):.6g}", float(record["value"])
    for (text, y), record in zip(args.rank, results.get("rank", []), strict=True):
        if math.isfinite(y):
            yield f"{record['value']:,} below {text}", float(y)


def distribution(s: fninv.ImplicitSet, results: Mapping[str, Any], args: argparse.Namespace) -> None:
    """A histogram of exact counts."""
    count = s.count()
    title = (
        f"{count:,} distances in {' and '.join(Path(name).name for name in (args.file, args.other) if name)}"
    )
    with _chart(args.plot, title, _AXES.get(args.metric, f"{args.metric} distance"), "pairs") as axes:
        if count:
            least, most = float(s.select(0).value), float(s.select(-1).value)
            margin = 0 if least < most else least / 2 or 0.5
            edges = np.linspace(least - margin, most + margin, _BARS + 1)
            below = [0, *s.rank_many([Fraction(edge) for edge in edges[1:-1]]), count]
            axes.stairs(np.diff(np.array(below, float)), edges, fill=True, color="#b8cbe0")
        for number, (label, value) in zip(range(_MAX_MARKS), _marks(results, args), strict=False):
            axes.axvline(value, color=f"C{(number + 3) % 10}", label=label)


def trend(
    path: Path,
    title: str,
    names: tuple[str, str],
    points: tuple[NDArray[np.generic], Floats],
    window: Mask,
    lines: Floats,
    label: str,
) -> None:
    """`lines` holds the heights of the fit and of its two bounds, at each x of the window."""
    x, y = points
    with _chart(path, title, *names) as axes:
        step, size = len(x) // _MAX_DOTS + 1, float(np.clip(60 / len(x) ** 0.5, 1, 5))
        for rows, color in ((~window, "0.75"), (window, "C0")):
            axes.plot(x[rows][::step], y[rows][::step], ".", color=color, markersize=size, rasterized=True)
        order = np.argsort(x[window])
        drawn = order[np.linspace(0, len(order) - 1, 201).astype(int)]
        across, (fit, low, high) = x[window][drawn], lines[:, drawn]
        if not window.all():
            axes.axvspan(across[0], across[-1], color="C0", alpha=0.08, linewidth=0, label="window")
        axes.plot(across, fit, color="C3", label=label, zorder=4)
        if np.isfinite(low).all():
            axes.fill_between(
                across, low, high, color="C3", alpha=0.2, linewidth=0, label="interval of the slope", zorder=3
            )
