"""The Mann-Kendall test. Its score is the number of slopes above zero, less the number below."""

import math
from typing import NamedTuple

import numpy as np

from fninv.encoding import Floats
from fninv_geometry._trends.positions import Tally, deviate_for
from fninv_geometry._trends.ranking import ranked, slopes_of
from fninv_geometry._trends.series import Axis, Block, Series


class MannKendallResult(NamedTuple):
    """The score with its two-sided test, and Sen's slope with its interval. With `axis`, arrays."""

    s: float
    variance: float
    z: float
    pvalue: float
    tau: float
    slope: float
    low_slope: float
    high_slope: float


def tested(tally: Tally) -> Floats:
    """A line for each field of the result, up to `tau`."""
    score, variance = tally.score, tally.variance / 3
    with np.errstate(all="ignore"):
        z = np.where(variance > 0, (score - np.sign(score)) / np.sqrt(variance), np.nan)
        pvalue = list(map(math.erfc, (abs(z) / math.sqrt(2)).tolist()))
        return np.where(tally.sloped > 0, np.array([score, variance, z, pvalue, score / tally.pairs]), np.nan)


def mann_kendall(
    y: object,
    x: object = None,
    seasons: object = None,
    alpha: float = 0.95,
    axis: Axis = None,
    nan_policy: str = "omit",
) -> MannKendallResult:
    """The Mann-Kendall test for a monotonic trend, with Sen's slope per unit of `x`.

    `seasons` is a period in rows, or a label for each row; pairs are then taken within a season.
    The variance allows for ties, and `z` for continuity. If all values are equal, `z` and `pvalue` are NaN.
    The other arguments are those of `theilslopes`.

    >>> result = mann_kendall([1, 9, 2, 11, 4, 12, 5, 15], seasons=2)
    >>> print(result.s, round(result.pvalue, 4), result.slope)
    12 0.0082 0.75
    """
    deviate = deviate_for(alpha)

    def lines(block: Block) -> Floats:
        tally, rows = ranked(block, deviate)
        return np.vstack([tested(tally), slopes_of(block, rows).floats()])

    s, *others = Series(y, x, axis, nan_policy, seasons).results(lines, 8, 5, False)
    return MannKendallResult(s if s.ndim or np.isnan(s) else int(s), *others)
