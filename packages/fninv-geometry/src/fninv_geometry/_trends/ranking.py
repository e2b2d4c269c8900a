"""The pairs behind Sen's slope and its interval, and exact arithmetic on them.

Space: O(n) for a series of n. Time: O(n log n) expected.
"""

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import fninv
from fninv.encoding import Direct, ExactColumn, Floats, Ints, without_compiling
from fninv_geometry._direct.slope_sweep import SlopeSweep, lined_up
from fninv_geometry._encoder import Number, Point
from fninv_geometry._grid import ascending, quotient, tied_runs
from fninv_geometry._input.points import Points
from fninv_geometry._sets.slopes import Slopes
from fninv_geometry._trends.listing import is_listable, ranked_by_listing
from fninv_geometry._trends.positions import Ranked, Tally, positions, variances
from fninv_geometry._trends.series import Block, pairs_within

Integers = NDArray[np.object_]
Finder = Callable[[Block, list[int], bool], tuple[Ints, int]]

_SERIES_PAIRS = 64  # However short, a series costs Python as much as so many pairs.


class Quotients(NamedTuple):
    """`tops / bottoms * unit` for each series. A bottom is zero where there is no number."""

    tops: Integers
    bottoms: Integers
    unit: Fraction

    def floats(self) -> Floats:
        """The nearest ones, or NaN."""
        top, bottom = self.unit.as_integer_ratio()
        tops = self.tops if top == 1 else self.tops * top
        bottoms = self.bottoms if bottom == 1 else self.bottoms * bottom
        try:
            found = tops / bottoms
        except ArithmeticError:
            found = np.frompyfunc(quotient, 2, 1)(tops, bottoms)
        return np.asarray(found.astype(float) + 0.0)  # No zero has a sign.

    def fractions(self) -> list[Fraction | None]:
        pairs = zip(self.tops.ravel().tolist(), self.bottoms.ravel().tolist(), strict=True)
        return [Fraction(top, bottom) * self.unit if bottom else None for top, bottom in pairs]


def mean_slope(a: Point, b: Point, c: Point, d: Point) -> tuple[Number, Number]:
    """Of the pair `a`, `b` and the pair `c`, `d`."""
    run, other_run = b[0] - a[0], d[0] - c[0]
    return (b[1] - a[1]) * other_run + (d[1] - c[1]) * run, run * other_run * 2


def slopes_of(block: Block, rows: Ints) -> Quotients:
    """Three lines: Sen's slope, and the two ends of its interval."""
    xs, ys = (column.integers(rows) for column in (block.x, block.y))
    rises, runs = ys[:, 1] - ys[:, 0], xs[:, 1] - xs[:, 0]
    rises[1], runs[1] = rises[0] * runs[1] + rises[1] * runs[0], runs[0] * runs[1] * 2
    return Quotients(rises[1:], runs[1:], block.y.unit / block.x.unit)


class _SeasonalSlopes(Slopes):
    """The slopes within each run of rows. Only the direct method knows the runs, so it alone may answer."""

    def __init__(self, block: Block) -> None:
        super().__init__([Points([block.x, block.y])])
        self._runs = np.stack([block.seasons[:-1], block.seasons[1:]], axis=1)
        self.partial |= len(self._runs) > 1

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return SlopeSweep(self, rows, ordered, self._runs)


def _ties(column: ExactColumn, seasons: Ints) -> Integers:
    """Two lines: how many pairs and how many triples of each season's rows are equal."""
    keys, tied = column.raw, np.zeros((2, len(seasons) - 1), object)
    if len(seasons) > 2:
        keys = np.repeat(seasons[:-1] * len(column), np.diff(seasons)) + column.ranks()
    starts, stops = tied_runs(ascending(keys)).T
    kinds, counts = np.unique(
        (seasons.searchsorted(starts, "right") - 1) * (len(column) + 1) + stops - starts, return_counts=True
    )
    owners, sizes = np.divmod(kinds, len(column) + 1)
    pairs = (sizes * (sizes - 1) // 2 * counts).astype(object)
    np.add.at(tied[0], owners, pairs)
    np.add.at(tied[1], owners, pairs * (sizes - 2) // 3)
    return tied


def _in_set(single: Block, wanted: list[int], scored: bool) -> tuple[Ints, int]:
    """The pairs at some positions among the slopes, and the score."""
    slopes = fninv.ImplicitSet.from_encoder(_SeasonalSlopes(single)).using("direct")
    score = slopes.count() - slopes.between(None, 0).count() - slopes.rank(0) if scored else 0
    return slopes.select_many(wanted).x, score


def _in_python(single: Block, wanted: list[int], scored: bool) -> tuple[Ints, int]:
    """Likewise, with no native code. Nearest floats sort all but the closest slopes."""
    seasons = itertools.pairwise(single.seasons.tolist())
    rows = np.hstack([np.add(np.triu_indices(stop - start, 1), start) for start, stop in seasons])
    rows = rows[:, single.x.raw[rows[0]] != single.x.raw[rows[1]]]
    rises, runs = (column.integers(rows[1]) - column.integers(rows[0]) for column in (single.y, single.x))
    floats, pairs = Quotients(rises, runs, Fraction(1)).floats(), []
    for at, nearest in zip(wanted, np.sort(floats)[wanted], strict=True):
        close = sorted(np.flatnonzero(floats == nearest), key=lambda i: Fraction(rises[i], runs[i]))
        pairs.append(rows[:, close[at - np.count_nonzero(floats < nearest)]])
    return np.array(pairs), int(np.sign(rises * runs).sum())


def _ranked_alone(single: Block, deviate: float, scored: bool, find: Finder) -> Ranked:
    sizes, rows = np.diff(single.seasons).astype(object), np.zeros((4, 2, 1), np.int64)
    order = lined_up(single.x, single.y, single.seasons[:-1])
    single = single._replace(x=single.x[order], y=single.y[order])  # The sweep then needs no copy of its own.
    (x_pairs, x_triples), y_ties = (_ties(column, single.seasons) for column in (single.x, single.y))
    variance, sens_variance = map(np.sum, variances(sizes, x_pairs, x_triples, *y_ties))  # type: ignore[arg-type]
    pairs, score = sum(sizes * (sizes - 1)) // 2, 0
    if sloped := pairs - sum(x_pairs):
        wanted = [at for at in positions(sloped, float(sens_variance), deviate) if at >= 0]
        found, score = find(single, wanted, scored)
        rows[: len(wanted), :, 0] = np.arange(len(single.x))[order][found]
    return Ranked(Tally(*np.array([[score], [pairs], [sloped], [variance]], float)), rows)


def _ranked(block: Block, deviate: float, scored: bool, find: Finder) -> Ranked:
    if find is _in_set and is_listable(block):
        return ranked_by_listing(block, deviate)
    tallies, found = [], []
    for series, kept in enumerate(block.kept):
        tally, rows = _ranked_alone(block.single(series), deviate, scored, find)
        tallies.append(tally)
        found.append(np.append(np.flatnonzero(kept), 0)[rows] + series * len(kept))
    return Ranked(Tally(*np.hstack(tallies)), np.concatenate(found, axis=2))


def ranked(block: Block, deviate: float, scored: bool = True) -> Ranked:
    """Unless it is `scored`, the tally may lack its score."""
    return without_compiling(
        len(block.kept) * max(pairs_within(block.seasons), _SERIES_PAIRS),
        lambda: _ranked(block, deviate, scored, _in_set),
        lambda: _ranked(block, deviate, scored, _in_python),
    )
