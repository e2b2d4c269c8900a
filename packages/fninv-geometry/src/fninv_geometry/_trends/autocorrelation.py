"""Whether the residuals of a trend follow each other. The test and the interval assume that they do not."""

import math

import numpy as np

from fninv_geometry._trends.series import Block

_DEVIATIONS = 2.5  # Independent residuals pass so many once in 160 series, or less.
_NEGLIGIBLE = 0.1  # Below this, an interval is too narrow by a tenth at most.
_ROUNDING = 1e-12


def evident_autocorrelation(single: Block, slope: float) -> float | None:
    """That of the residuals' ranks from one x to the next, if it is neither chance nor too small to matter.

    Each season has a level of its own, and rows with one x count as their mean.
    """
    x, y, sizes = single.x.floats(), single.y.floats(), np.diff(single.seasons)
    seasons = np.repeat(np.arange(len(sizes)), sizes)
    with np.errstate(all="ignore"):
        residuals = y - slope * x
        ascending = residuals[np.lexsort((residuals, seasons))]
        middles = [ascending[single.seasons[:-1] + (sizes - step) // 2] for step in range(2)]
        residuals -= (middles[0] + middles[1])[seasons] / 2
        steps = np.rint(residuals / (_ROUNDING * np.median(abs(y) + abs(slope * x)) or 1))
    _, which, counts = np.unique(steps, return_inverse=True, return_counts=True)
    times = single.x.ranks()
    ranks = np.bincount(times, (np.cumsum(counts) - counts / 2)[which]) / np.bincount(times)
    ranks -= ranks.mean()
    correlation = float(ranks[1:] @ ranks[:-1] / (ranks @ ranks)) if np.ptp(ranks) else 0.0
    return correlation if correlation > max(_DEVIATIONS / math.sqrt(len(ranks)), _NEGLIGIBLE) else None
