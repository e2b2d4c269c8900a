"""The regression of Passing and Bablok (1983), which compares two methods of measuring.

Its slopes are those of all pairs, less those of -1 and of equal points. The slopes below -1 count as if
they lay beyond the upright ones, so the estimate is the same whichever method is called x.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import fninv
from fninv.encoding import Rational, nearest_float, parallel_map, read_columns, without_compiling
from fninv_geometry._direct.slope_sweep import by_residual, lined_up
from fninv_geometry._grid import same_as_previous, tied_runs
from fninv_geometry._input.points import Points
from fninv_geometry._sets.slopes import Slopes
from fninv_geometry._trends.positions import deviate_for

_SHORT = 256  # values. Beyond, the direct method wins, and the planner need not compile a scan to time it.


class PassingBablokResult(NamedTuple):
    """The line `y = intercept + slope * x`, and the confidence intervals of both."""

    slope: float
    intercept: float
    low_slope: float
    high_slope: float
    low_intercept: float
    high_intercept: float


def _upright_pairs(encoder: Slopes) -> int:
    """How many pairs have equal x and different y, of points that are lined up."""
    x, y = (same_as_previous(column.raw) for column in encoder.grid)
    twins = np.diff(tied_runs(np.cumsum(~(x & y)))).ravel()
    return int(encoder.ties @ (encoder.ties - 1) - twins @ (twins - 1)) // 2


def _intercept(encoder: Slopes, slope: Rational | float) -> Rational | float:
    if isinstance(slope, float):
        return math.nan
    x, y = encoder.sets[0].axes

    def residual(row: int) -> Rational:
        return y.value(row) - slope * x.value(row)

    order = without_compiling(
        len(x),
        lambda: by_residual(encoder.operands, np.arange(len(x)), *encoder.result(slope)).order,
        lambda: np.array(sorted(range(len(x)), key=residual)),
    )
    return Fraction(residual(order[(len(x) - 1) // 2]) + residual(order[len(x) // 2]), 2)


def passing_bablok(x: object, y: object, alpha: float = 0.95) -> PassingBablokResult:
    """The line between two methods that measure the same samples, both with errors.

    `alpha` is the confidence of the intervals. An end of the slope's is infinite where it falls among
    pairs with equal x, and NaN where there are too few slopes for it.

    >>> print(*passing_bablok([1, 2, 3, 4, 5, 6], [3, 4, 7, 9, 10, 14])[:4])
    2.0 1.0 1.0 3.0
    """
    deviate = deviate_for(alpha)
    across, up = read_columns([("x", x), ("y", y)])
    if (size := len(across)) != len(up):
        raise ValueError(f"x has {size} values and y has {len(up)}. They must be equally long")
    order = lined_up(across, up, np.zeros(1, np.int64))
    encoder = Slopes([Points([across[order], up[order]])])
    slopes = fninv.ImplicitSet.from_encoder(encoder).using("direct" if size > _SHORT else "auto")
    below, skipped, finite = slopes.rank(-1), slopes.between(None, -1).count(), slopes.count()
    reached = finite + _upright_pairs(encoder)
    count = reached - (skipped - below)
    if not count or skipped + count // 2 >= finite:
        raise ValueError(
            "there is no slope: half of the pairs or more have equal x, or fall at a slope of -1 or steeper. "
            "Passing-Bablok regression is for x and y that rise together"
        )
    outside = round((count - deviate * math.sqrt(size * (size - 1) * (2 * size + 5) / 18)) / 2)
    places = [(count - 1) // 2, count // 2, *([outside - 1, count - outside] if outside > 0 else [])]
    found: list[Rational | float] = list(
        slopes.select_many([skipped + place for place in places if skipped + place < finite]).value.tolist()
    )
    found += [math.inf if skipped + place < reached else math.nan for place in places[len(found) :]]
    lower, upper, low, high, *_ = *found, math.nan, math.nan
    slope = (lower + upper) / Fraction(2)
    intercept, least, most = parallel_map(lambda each: _intercept(encoder, each), [slope, high, low])
    exact = slope, intercept, low, high, *((most, least) if most < least else (least, most))
    return PassingBablokResult(*np.array(list(map(nearest_float, exact))))
