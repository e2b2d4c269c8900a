"""Ranking the slopes of short series by listing their pairs.

Space: a few words for each pair of one series. Time: a few nanoseconds for each pair.

A word holds the leading bits of a slope in floats, above the number of its pair. Words whose leading bits
differ by two or more are in the exact order. Where a wanted one has closer neighbours, those are sorted
exactly.
"""

from typing import NamedTuple

import numpy as np

from fninv.encoding import ABSENT, ExactColumn, Ints, Mask, Operands
from fninv_geometry._direct.sorting import arranged
from fninv_geometry._encoder import Number, Point
from fninv_geometry._native import as_int64, entry, inlined, subroutine
from fninv_geometry._trends import positions as sen
from fninv_geometry._trends.picking import SCRATCH_LINES, Picks, pick
from fninv_geometry._trends.series import Block, pairs_within

_MOST_PAIRS = 1 << 18
_MOST_WIDE_PAIRS = 1 << 14
_TINY = 2.0**-1000

_variances, _positions = inlined(sen.variances), inlined(sen.positions)


class _Axis(NamedTuple):
    words: Ints
    floating: bool


class _Flat(NamedTuple):
    """A `Block`, for native code."""

    x: _Axis
    y: _Axis
    kept: Mask
    seasons: Ints
    ranked: bool  # An axis holds only the ranks of integers that no word can hold.


class _Row(NamedTuple):
    """Of the pairs that one row makes with the later ones."""

    same_x: int
    same_y: int
    score: int
    wild: int  # slopes that floats cannot hold


@inlined
def _step(axis: _Axis, a: int, b: int) -> float:
    """From one row to another, rounded once."""
    start, end = np.int64(axis.words[np.uint64(a)]), np.int64(axis.words[np.uint64(b)])
    if axis.floating:
        return float(np.int64(end).view(np.float64) - np.int64(start).view(np.float64))
    return float(end - start)


@inlined
def _list_row(x: _Axis, y: _Axis, kept: Mask, a: int, first: int, bits: int, words: Ints) -> _Row:
    """The words of the pairs that start at `a`, whose numbers start at `first`. No step takes a branch."""
    same_x = same_y = score = wild = 0
    for i in range(len(words)):
        run, rise, counts = _step(x, a, a + 1 + i), _step(y, a, a + 1 + i), kept[np.uint64(a + 1 + i)]
        steepness, sloped = abs(rise / run), counts & (run != 0)
        size, slants = int(np.float64(steepness).view(np.int64)) >> bits << bits, sloped & (rise != 0)
        falls = (rise < 0) != (run < 0)
        words[i] = (-size if falls else size) + first + i if sloped else ABSENT - first - i
        same_x, same_y = same_x + (counts & (run == 0)), same_y + (counts & (rise == 0))
        score += slants - 2 * (slants & falls)
        wild += slants & (not (steepness > _TINY) & (steepness < 1 / _TINY))
    return _Row(same_x, same_y, score, wild)


@inlined
def _spread(axis: _Axis, start: int, stop: int) -> float:
    """Of some integers. Floats have no steps, so theirs counts as infinite."""
    least = most = axis.words[start] if start < stop else 0
    for row in range(start, stop):
        least, most = min(least, axis.words[row]), max(most, axis.words[row])
    return np.inf if axis.floating else float(most - least)


@subroutine
def _list(block: _Flat, series: int, bits: int, words: Ints, tally: sen.Tally) -> float:
    """The words and the tally of one series. It returns Sen's variance. No two words are equal."""
    (x, y, kept, seasons, ranked), at, score, wild = block, 0, 0, 0
    base, sens_variance = series * seasons[-1], 0.0
    for season in range(len(seasons) - 1):
        size = x_pairs = x_triples = y_pairs = y_triples = 0
        for a in range(seasons[season], seasons[season + 1]):
            row_words = words[at : at + seasons[season + 1] - a - 1]
            if kept[base + a]:
                row = _list_row(x, y, kept, base + a, at, bits, row_words)
                size, score, wild = size + 1, score + row.score, wild + row.wild
                x_pairs, x_triples = x_pairs + row.same_x, x_triples + row.same_x * (row.same_x - 1) // 2
                y_pairs, y_triples = y_pairs + row.same_y, y_triples + row.same_y * (row.same_y - 1) // 2
            else:
                for i in range(len(row_words)):
                    row_words[i] = ABSENT - at - i
            at += len(row_words)
        kendalls, sens = _variances(size, x_pairs, x_triples, y_pairs, y_triples)
        sens_variance += sens
        tally.variance[series] += kendalls
        tally.pairs[series] += size * (size - 1) // 2
        tally.sloped[series] += size * (size - 1) // 2 - x_pairs
    tally.score[series] = score
    for at in range(len(words) if wild or ranked else 0):  # Floats decide nothing: all are in doubt.
        words[at] = words[at] if words[at] == ABSENT - at else (1 << bits) + at
    return sens_variance


@entry
def _rank(block: _Flat, deviate: float, bits: int, scratch: Ints, tally: sen.Tally, picks: Picks) -> int:
    """Returns how many words are in doubt."""
    doubts, length = as_int64(0), block.seasons[-1]
    for series in range(len(tally.score)):
        sens_variance = _list(block, series, bits, scratch[0, :-1], tally)
        wanted = _positions(int(tally.sloped[series]), sens_variance, deviate)
        # Unequal fractions differ by at least one part in the product of a numerator and a denominator.
        start, stop = series * length, (series + 1) * length
        settled = _spread(block.x, start, stop) * _spread(block.y, start, stop) < 1 << (49 - bits)
        doubts = pick(scratch, wanted, bits, settled and not block.ranked, picks, series, doubts)
    return int(doubts)


def _rows(block: Block, pairs: Ints, series: Ints) -> Ints:
    """The two rows of each pair, which is given by its number."""
    later = np.repeat(block.seasons[1:], block.seasons[1:] - block.seasons[:-1]) - np.arange(
        1, block.seasons[-1] + 1
    )
    stops = later.cumsum()
    firsts = stops.searchsorted(pairs, "right")
    rows = np.array([firsts, firsts + 1 + pairs - (stops - later)[firsts]])
    return np.asarray(rows + series * len(later))


def _steeper(a: Point, b: Point, c: Point, d: Point) -> tuple[Number, Number]:
    """The slope from `c` to `d`, less that from `a` to `b`."""
    run, other_run = b[0] - a[0], d[0] - c[0]
    return (d[1] - c[1]) * run - (b[1] - a[1]) * other_run, run * other_run


def _settle(block: Block, picks: Picks, doubts: int) -> None:
    """Picks again among the pairs in doubt, by their exact slopes."""
    doubtful = picks.stops > picks.starts
    starts, each = np.unique(picks.starts[doubtful], return_index=True)
    runs = np.stack([starts, picks.stops[doubtful][each]], axis=1)
    pairs = picks.doubts[:doubts]
    rows = _rows(block, pairs, np.repeat(doubtful.nonzero()[1][each], runs[:, 1] - starts))
    if rows.size < len(block.x):  # Only the rows in doubt are worth their digits.
        operands = Operands([block.x[rows.ravel()], block.y[rows.ravel()]])
        rows = np.arange(rows.size).reshape(rows.shape)
    else:
        operands = Operands([block.x, block.y])
    picks.pairs[doubtful] = pairs[arranged(_steeper, operands, rows, runs).order[picks.slots[doubtful]]]


def _axis(column: ExactColumn) -> _Axis:
    words = column.ranks() if column.raw.dtype == object else column.raw.view(np.int64)
    return _Axis(words, column.raw.dtype.kind == "f")


def _is_wide(block: Block) -> bool:
    return object in (block.x.raw.dtype, block.y.raw.dtype)


def is_listable(block: Block) -> bool:
    return pairs_within(block.seasons) <= (_MOST_WIDE_PAIRS if _is_wide(block) else _MOST_PAIRS)


def ranked_by_listing(block: Block, deviate: float) -> sen.Ranked:
    count, pairs = len(block.kept), pairs_within(block.seasons)
    tally, rows = sen.Tally(*np.zeros((4, count))), np.zeros((4, 2, count), np.int64)
    if pairs:
        bits = max(pairs.bit_length(), 4)  # Three roundings must stay within one step of the leading bits.
        flat = _Flat(_axis(block.x), _axis(block.y), block.kept.ravel(), block.seasons, _is_wide(block))
        picks = Picks(np.empty(4 * count * pairs + 1, np.int64), *np.full((4, 4, count), -1))
        if doubts := _rank(flat, deviate, bits, np.empty((SCRATCH_LINES, pairs + 1), np.int64), tally, picks):
            _settle(block, picks, doubts)
        rows = (_rows(block, picks.pairs, np.arange(count)) * (picks.pairs >= 0)).swapaxes(0, 1)
    return sen.Ranked(tally, rows)
