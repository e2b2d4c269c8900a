"""The Theil-Sen line with Sen's interval: four order statistics of the slopes, worked out exactly.

Space: O(n). Time: O(n log n) expected.
"""

import math
from fractions import Fraction
from statistics import NormalDist
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

import fninv
from fninv.encoding import ExactColumn, as_array, read_columns
from fninv_geometry._direct.slope_sweep import by_residual
from fninv_geometry._grid import quotient, repeats
from fninv_geometry._input.points import Points
from fninv_geometry._native import Ints, Mask
from fninv_geometry._root import Rational
from fninv_geometry._sets.slopes import Slopes

METHODS = ("separate", "joint")
_POLICIES = ("propagate", "omit", "raise")


class TheilslopesResult(NamedTuple):
    """The line `intercept + slope * x`, and the confidence interval of its slope."""

    slope: float
    intercept: float
    low_slope: float
    high_slope: float


class Fit(NamedTuple):
    """The same, exactly. There is no interval where ties make Sen's variance negative."""

    slope: Rational
    intercept: Rational
    low: Rational | None
    high: Rational | None


def _middle(count: int) -> list[int]:
    return [(count - 1) // 2, count // 2]


def _median(column: ExactColumn) -> Fraction:
    middle = _middle(len(column))
    parted = ExactColumn(np.partition(column.raw, middle), column.unit)
    return Fraction(sum(map(parted.value, middle)), 2)


def _sum_over(ties: Ints, term: Any) -> int:
    sizes, counts = np.unique(ties, return_counts=True)
    return sum(term(size) * count for size, count in zip(sizes.tolist(), counts.tolist(), strict=True))


def _interval(points: int, pairs: int, ties: Ints, alpha: float) -> list[int]:
    """Where the interval ends: equation 2.6 of Sen (1968), with ties in x and in y as in SciPy."""

    def term(k: int) -> int:
        return k * (k - 1) * (2 * k + 5)

    variance = (term(points) - _sum_over(ties, term)) / 18
    if variance < 0:
        return []
    reach = -NormalDist().inv_cdf(min(alpha, 1 - alpha) / 2) * math.sqrt(variance)
    return [max(round((pairs - reach) / 2) - 1, 0), min(round((pairs + reach) / 2), pairs - 1)]


def fit(x: ExactColumn, y: ExactColumn, alpha: float, method: str) -> Fit:
    encoder = Slopes([Points([x, y])])
    up = encoder.grid[1]
    pairs = math.comb(len(x), 2) - _sum_over(encoder.ties, lambda k: math.comb(k, 2))
    positions = _middle(pairs) + _interval(len(x), pairs, np.concatenate([encoder.ties, repeats(up)]), alpha)
    rows = fninv.ImplicitSet.from_encoder(encoder).using("direct").select_many(positions).x
    lower, upper, *ends = cast(list[Rational], encoder.values(rows.T))
    slope = Fraction(lower + upper, 2)
    if method == "separate":
        intercept = _median(y) - slope * _median(x)
    else:
        middle = by_residual(encoder.operands, len(x), *encoder.result(slope)).order[_middle(len(x))]
        intercept = sum(y.value(row) - slope * x.value(row) for row in middle) / Fraction(2)
    return Fit(slope, intercept, *(ends or (None, None)))


def _series(numbers: Any, name: str) -> tuple[NDArray[Any], Mask]:
    """The entries in one dimension, and which of them are masked."""
    if isinstance(numbers, set | frozenset):
        raise TypeError(f"{name} must be numbers in a fixed order, not a set")
    array = as_array(numbers, name).ravel()
    return np.ma.getdata(array), np.ma.getmaskarray(array)


def _missing(array: NDArray[Any]) -> Mask:
    """Which entries are NaN, NaT or `None`. The NA of pandas is neither equal nor unequal to itself."""
    if array.dtype != object:
        return np.asarray(array != array)
    return np.array([e is None or not ((same := e == e) is True or same is np.True_) for e in array], bool)


def _filled(array: NDArray[Any], kept: Mask) -> NDArray[Any]:
    """Rows that are left out get a stand-in, so that an error names the caller's own row."""
    return array if kept.all() else array[np.where(kept, np.arange(len(kept)), kept.argmax())]


def theilslopes(
    y: Any, x: Any = None, alpha: float = 0.95, method: str = "separate", nan_policy: str = "propagate"
) -> TheilslopesResult:
    """The median of the slopes between all pairs of points, as `scipy.stats.theilslopes` for one series.

    `x` defaults to the positions 0, 1, ...; dates and durations count in days, dates from 1970-01-01.
    `alpha` is the confidence of the interval: 0.95 and 0.05 mean the same. The intercept is
    `median(y) - slope * median(x)`, or with `method="joint"` the median of `y - slope * x`.
    Masked rows are left out. A NaN, NaT or `None` makes every result NaN, unless `nan_policy` is `"omit"` or
    `"raise"`. Rows that are left out keep their positions. Each result is the float nearest the exact one.

    >>> result = theilslopes([9, 15, 19, 20, 45, 55, 78], [1, 2, 3, 4, 10, 12, 18], alpha=0.93)
    >>> print(*result)
    4.0 4.0 3.7142857142857144 4.375
    """
    if method not in METHODS:
        raise ValueError(f'method must be "separate" or "joint", not {method!r}')
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.95, not {alpha}")
    if nan_policy not in _POLICIES:
        raise ValueError(f'nan_policy must be "propagate", "omit" or "raise", not {nan_policy!r}')
    ys, masked = _series(y, "y")
    xs, also_masked = _series(np.arange(len(ys)) if x is None else x, "x")
    if len(xs) != len(ys):
        raise ValueError(f"x has {len(xs)} values and y has {len(ys)}. They must be equally long")
    kept = ~(masked | also_masked)
    for name, array in (("y", ys), ("x", xs)):
        absent = _missing(array) & kept
        if absent.any() and nan_policy == "raise":
            row = absent.argmax()
            raise ValueError(f'{name}, row {row} is {array[row]}. To skip such rows, pass nan_policy="omit"')
        if absent.any() and nan_policy == "propagate":
            return TheilslopesResult(*np.full(4, np.nan))
        kept &= ~absent
    if kept.sum() < 2:
        raise ValueError(f"too few points: a slope takes 2, and there are values for {kept.sum()}")
    columns = read_columns([("x", _filled(xs, kept)), ("y", _filled(ys, kept))])
    across, up = columns if kept.all() else (column[kept] for column in columns)
    exact = fit(across, up, float(alpha), method)
    return TheilslopesResult(
        *np.array([np.nan if r is None else quotient(*r.as_integer_ratio()) for r in exact])
    )
