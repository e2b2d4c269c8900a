"""The variance of Kendall's score, and where Sen's slope and its interval stand among the sorted slopes.

The same lines serve native code and NumPy, so they only use arithmetic.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fninv.encoding import Floats, Ints


class Tally(NamedTuple):
    """Sums over the seasons, for each series."""

    score: Floats  # rising pairs less falling ones
    pairs: Floats
    sloped: Floats  # pairs whose x differ
    variance: Floats  # of the score, times 3


class Ranked(NamedTuple):
    tally: Tally
    rows: Ints
    """In shape (4, 2, series): the pairs of the two middle slopes, and of the ends of the interval.

    Where there is no such slope, both rows are 0.
    """


def deviate_for(alpha: float) -> float:
    """How many standard deviations an interval of this confidence reaches to either side."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.95, not {alpha}")
    return -NormalDist().inv_cdf(min(float(alpha), 1 - float(alpha)) / 2)


def variances(size: int, x_pairs: int, x_triples: int, y_pairs: int, y_triples: int) -> tuple[float, float]:
    """Three times the variance of one season's score, given its tied pairs and triples.

    The first is Kendall's. The second is equation 2.6 of Sen (1968) with SciPy's term for ties in y, which
    falls short where both x and y have ties.
    """
    pairs = size * (size - 1) // 2
    triples = pairs * (size - 2) // 3
    of_pairs = (pairs - x_pairs) / (pairs + (pairs == 0)) * (pairs - y_pairs)
    of_triples = (triples - x_triples) / (triples + (triples == 0)) * (triples - y_triples)
    return (
        3 * of_pairs + 2 * of_triples,
        3 * (pairs - x_pairs - y_pairs) + 2 * (triples - x_triples - y_triples),
    )


def positions(slopes: int, sens_variance: float, deviate: float) -> tuple[int, int, int, int]:
    """Those of `Ranked.rows`, from 0, or -1."""
    if not slopes:
        return -1, -1, -1, -1
    if sens_variance < 0:
        return (slopes - 1) // 2, slopes // 2, -1, -1
    reach = deviate * np.sqrt(sens_variance / 3)
    low, high = int(np.rint((slopes - reach) / 2)) - 1, int(np.rint((slopes + reach) / 2))
    return (slopes - 1) // 2, slopes // 2, max(low, 0), min(high, slopes - 1)
