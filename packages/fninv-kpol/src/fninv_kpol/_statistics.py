"""The statistics that are ranks among the sums or the differences of pairs. See docs/statistics.md.

Space: O(n). Time: O(n log n) expected.
"""

import functools
import math
import warnings
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import ExactColumn, Rational, exact_number, nearest_float, read_columns
from fninv_kpol._sets import polynomial, sums

_EXACT_BELOW = 50  # values in each sample, as in R
_QN_FACTOR = Fraction(2.219144465985076)  # 1 / (sqrt(2) * the normal quantile of 5/8)

Counts = NDArray[np.object_]


class HodgesLehmannResult(NamedTuple):
    """A location or a shift, and its confidence interval."""

    estimate: float
    low: float
    high: float


def _samples(least: int, **samples: object) -> list[ExactColumn]:
    columns = read_columns(samples.items())
    for name, column in zip(samples, columns, strict=True):
        if len(column) < least:
            raise ValueError(f"too few values: it takes {least}, and {name} has {len(column)}")
    return columns


@functools.lru_cache(maxsize=64)
def _signed_ranks(size: int) -> Counts:
    """For each total, how many subsets of `1..size` have at most that total."""
    ways = np.ones(size * (size + 1) // 2 + 1, object)
    for rank in range(1, size + 1):
        ways[rank:] = ways[rank:] + ways[:-rank]
    return ways


@functools.lru_cache(maxsize=64)
def _rank_sums(size: int, other: int) -> Counts:
    """For each number, how many mergers of two samples have at most so many pairs the wrong way round.

    These are the sums of the coefficients of the Gaussian binomial, one factor after another.
    """
    ways = np.ones(size * other + 1, object)
    for step in range(1, size + 1):
        ways[other + step :] = ways[other + step :] - ways[: -other - step]
        for start in range(step):
            ways[start::step] = np.cumsum(ways[start::step])
    return ways


def _tie_term(column: ExactColumn) -> int:
    """The sum of `t^3 - t` over the groups of `t` equal values."""
    sizes, counts = np.unique(np.unique(column.raw, return_counts=True)[1], return_counts=True)
    return sum((t**3 - t) * count for t, count in zip(sizes.tolist(), counts.tolist(), strict=True))


def _depth(columns: list[ExactColumn], pairs: int, tail: Rational) -> int:
    """How many pairs lie at or below the interval's lower end. It is below 1 if no interval will do."""
    sizes, total = [len(column) for column in columns], sum(map(len, columns))
    if max(sizes) < _EXACT_BELOW:
        values = [column.value(row) for column in columns for row in range(len(column))]
        ranked = set(values) if len(columns) == 2 else {max(value, -value) for value in values if value}
        if len(ranked) == total:
            ways = _rank_sums(*sizes) if len(columns) == 2 else _signed_ranks(total)
            return int(np.searchsorted(ways, math.ceil(tail * ways[-1])))
    ties = sum(map(_tie_term, columns))
    if len(columns) == 2:
        variance = pairs * (total**3 - total - ties) / (12 * total * (total - 1))
    else:
        variance = (2 * total * (total + 1) * (2 * total + 1) - ties) / 48
    return math.ceil(
        Fraction(pairs - 1, 2) + Fraction(NormalDist().inv_cdf(float(tail)) * math.sqrt(variance))
    )


def hodges_lehmann(x: object, y: object = None, alpha: float = 0.95) -> HodgesLehmannResult:
    """The median of the means of all pairs of `x`, each value with itself too; or of all `x - y`.

    The interval, of confidence `alpha`, is that of Wilcoxon's test: exact for samples of under 50 values
    without ties, and otherwise from the normal approximation. It is NaN if all pairs give the same value.

    >>> print(*hodges_lehmann([1, 4, 9, 16, 25, 36, 49.5], [0.3, 2.2, 5.1, 7.7, 12.9]))
    10.9 -3.7 35.7
    """
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.95, not {alpha}")
    columns = _samples(1, x=x) if y is None else _samples(1, x=x, y=y)
    pairs = sums(*columns, repeat=True) if y is None else polynomial("x - y", x=columns[0], y=columns[1])
    count, share = pairs.count(), Fraction(1, 2 if y is None else 1)
    depth = _depth(columns, count, Fraction(min(exact_number(alpha), 1 - exact_number(alpha)), 2))
    places = [(count - 1) // 2, count // 2, max(depth, 1) - 1, count - max(depth, 1)]
    lower, upper, low, high = pairs.select_many(places).value.tolist()
    if all(len(set(column.extremes)) == 1 for column in columns):
        low = high = math.nan
    elif depth < 1:
        warnings.warn(
            f"too few values for a confidence of {max(alpha, 1 - alpha):g}: the interval spans all pairs",
            RuntimeWarning,
            stacklevel=2,
        )
    exact = Fraction(lower + upper, 2), low, high
    return HodgesLehmannResult(*(np.float64(nearest_float(number * share)) for number in exact))


def qn(x: object) -> float:
    """The scale of Rousseeuw and Croux (1993): about the first quartile of the distances between values.

    It is scaled to estimate the standard deviation of a normal sample, with no correction for small ones.

    >>> print(round(qn([1, 2, 4, 7, 1000]), 4))
    6.6574
    """
    [column] = _samples(2, x=x)
    size = len(column)
    # Below the distances lie their negatives, and a zero for each value with itself.
    position = math.comb(size + 1, 2) + math.comb(size // 2 + 1, 2) - 1
    differences = polynomial("x - y", x=column, y=column)
    return np.float64(nearest_float(differences.select(position).value * _QN_FACTOR))
