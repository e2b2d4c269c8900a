"""The Theil-Sen line with Sen's interval: four order statistics of the slopes, and an intercept."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fninv.encoding import ExactColumn, Floats, Ints, Operands
from fninv_geometry._direct.slope_sweep import by_residual
from fninv_geometry._direct.sorting import arranged
from fninv_geometry._encoder import Number, Point
from fninv_geometry._trends.positions import deviate_for
from fninv_geometry._trends.ranking import Integers, Quotients, mean_slope, ranked, slopes_of
from fninv_geometry._trends.series import Axis, Block, Series

METHODS = ("separate", "joint")
_FEW = 500  # points, which Python sorts in less time than native code takes to start


class TheilslopesResult(NamedTuple):
    """The line `intercept + slope * x`, and the confidence interval of its slope. With `axis`, arrays."""

    slope: float
    intercept: float
    low_slope: float
    high_slope: float


def _middles(counts: Ints) -> Ints:
    return np.array([(counts - 1) >> 1, counts >> 1])


def _doubled_medians(block: Block) -> Iterator[Integers]:
    """Of x, and then of y."""
    kept, whole = block.kept, np.count_nonzero(block.kept) == block.kept.size
    middles = _middles(kept.sum(axis=1)) + np.arange(len(kept)) * kept.shape[1]
    for column in block.x, block.y:
        lines = column.raw.reshape(kept.shape)
        lines = lines.copy() if whole else np.where(kept, lines, column.raw.max())
        lines.sort()
        doubled = ExactColumn(lines.ravel(), column.unit).integers(middles)
        yield doubled[0] + doubled[1]


def _higher(base: Point, *others: Point) -> Number:
    """Of two points of one series: the difference of their residuals, times the run of its slope.

    Each point is followed by the two middle pairs of its series.
    """
    (rise, run), point = mean_slope(*others[:4]), others[4]
    return (point[1] - base[1]) * run - (point[0] - base[0]) * rise


def _middle_residuals(block: Block, rows: Ints, rise: Integers, run: Integers) -> Ints:
    """In shape (2, series): the rows with the two middle residuals. A negative run only swaps them."""
    kept = block.kept & (run != 0)[:, None]
    places, counts = np.flatnonzero(kept), kept.sum(axis=1)
    stops, found = np.cumsum(counts), np.zeros((2, len(kept)), np.int64)
    runs = np.stack([stops - counts, stops], axis=1)[counts > 0]
    if len(kept) > 1:
        tuples = np.vstack([places, np.repeat(rows[:2].reshape(4, -1), counts, axis=1)])
        order = arranged(_higher, Operands([block.x, block.y]), tuples, runs).order
    elif len(places) > _FEW:
        order = by_residual(Operands([block.x, block.y]), places, rise[0], run[0]).order
    else:
        order = np.argsort(block.y.integers(places) * run - block.x.integers(places) * rise).astype(np.int32)
    found[:, counts > 0] = places[order[runs[:, 0] + _middles(counts[counts > 0])]]
    return found


def intercepts_of(block: Block, rows: Ints, slopes: Quotients, method: str) -> Quotients:
    rise, run = slopes.tops[0], slopes.bottoms[0]
    if method == "joint":
        middle = _middle_residuals(block, rows, rise, run)
        across, up = (column.integers(middle).sum(axis=0) for column in (block.x, block.y))
    else:
        across, up = _doubled_medians(block)
    return Quotients(up * run - across * rise, run * 2, block.y.unit)


def theilslopes(
    y: object,
    x: object = None,
    alpha: float = 0.95,
    method: str = "separate",
    nan_policy: str = "propagate",
    *,
    axis: Axis = None,
    keepdims: bool = False,
) -> TheilslopesResult:
    """The median of the slopes between all pairs of points, as `scipy.stats.theilslopes`.

    `x` defaults to the positions 0, 1, ...; dates and durations count in days, dates from 1970-01-01.
    `alpha` is the confidence of the interval: 0.95 and 0.05 mean the same. The intercept is
    `median(y) - slope * median(x)`, or with `method="joint"` the median of `y - slope * x`.
    Masked rows are left out. A NaN, NaT or `None` makes every result NaN, unless `nan_policy` is `"omit"` or
    `"raise"`. Rows that are left out keep their positions. Each result is the float nearest the exact one.

    With `axis`, there is a result for each series along it, and `x` may be one line that all of them share.
    Series that have no slope then give NaN and one warning.

    >>> result = theilslopes([9, 15, 19, 20, 45, 55, 78], [1, 2, 3, 4, 10, 12, 18], alpha=0.93)
    >>> print(*result)
    4.0 4.0 3.7142857142857144 4.375
    >>> theilslopes([[0, 5], [1, 3], [2, 1]], axis=0).slope
    array([ 1., -2.])
    """
    if method not in METHODS:
        # SciPy's words to the letter, which its callers match.
        raise ValueError(f"method must be either 'joint' or 'separate'.{method!r} is invalid.")
    deviate = deviate_for(alpha)

    def lines(block: Block) -> Floats:
        rows = ranked(block, deviate, scored=False).rows
        slopes = slopes_of(block, rows)
        found, intercepts = slopes.floats(), intercepts_of(block, rows, slopes, method).floats()
        return np.array([found[0], intercepts, found[1], found[2]])

    return TheilslopesResult(*Series(y, x, axis, nan_policy).results(lines, 4, 0, keepdims))
