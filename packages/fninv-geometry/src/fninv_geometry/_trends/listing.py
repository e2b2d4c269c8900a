"""Ranking the slopes of short series by listing their pairs.

Space and time: a word and a few nanoseconds for each pair.

A word holds the leading bits of a slope in floats, above the number of its pair. Words whose leading bits
differ by two or more are in the exact order. Where a wanted one has closer neighbours, those are sorted
exactly.
"""

from typing import NamedTuple

import numpy as np

from fninv.encoding import ABSENT, ExactColumn, Operands
from fninv_geometry._direct.sorting import arranged, spread_runs
from fninv_geometry._encoder import Number, Point
from fninv_geometry._native import Floats, Ints, Mask, entry, inlined
from fninv_geometry._trends import positions as sen
from fninv_geometry._trends.series import Block, pairs_within

MOST_PAIRS = 1 << 18
_TINY = 2.0**-1000

_variances, _positions = inlined(sen.variances), inlined(sen.positions)


class _Axis(NamedTuple):
    words: Ints
    floating: bool


class _Lists(NamedTuple):
    words: Ints  # in shape (series, pairs)
    bits: int  # of the number of a pair
    pairs: Ints  # the two rows of each
    wanted: Ints  # for each series, the four positions
    settled: Mask  # for each series, whether slopes with equal leading bits are equal


@inlined
def _step(axis: _Axis, a: int, b: int) -> float:
    """From one row to another, rounded once."""
    start, end = np.int64(axis.words[np.uint64(a)]), np.int64(axis.words[np.uint64(b)])
    if axis.floating:
        return float(np.int64(end).view(np.float64) - np.int64(start).view(np.float64))
    return float(end - start)


@entry
def _list(
    x: _Axis, y: _Axis, kept: Mask, seasons: Ints, deviate: float, lists: _Lists, tally: Floats
) -> None:
    bits = lists.bits
    for series in range(len(kept)):
        words, keeps, base = lists.words[series], kept[series], series * kept.shape[1]
        at = score = pairs = sloped = 0
        variance = sens_variance = widest = tallest = 0.0
        wild = False
        for season in range(len(seasons) - 1):
            size = x_pairs = x_triples = y_pairs = y_triples = 0
            for a in range(seasons[season], seasons[season + 1]):
                same_x = same_y = 0
                for b in range(a + 1, seasons[season + 1]):
                    word = ABSENT
                    if keeps[np.uint64(a)] & keeps[np.uint64(b)]:
                        run, rise = _step(x, base + a, base + b), _step(y, base + a, base + b)
                        same_x, same_y = same_x + (run == 0), same_y + (rise == 0)
                        if run:
                            steepness = abs(rise / run)
                            sign = (rise != 0) - 2 * ((rise != 0) & ((rise < 0) != (run < 0)))
                            word = (sign * (int(np.float64(steepness).view(np.int64)) >> bits) << bits) + at
                            wild |= (rise != 0) & (not _TINY < steepness < 1 / _TINY)
                            widest, tallest = max(widest, abs(run)), max(tallest, abs(rise))
                            score += sign
                    words[np.uint64(at)] = word
                    if not series:
                        lists.pairs[0, at], lists.pairs[1, at] = a, b
                    at += 1
                size += keeps[a]
                x_pairs, x_triples = x_pairs + same_x, x_triples + same_x * (same_x - 1) // 2
                y_pairs, y_triples = y_pairs + same_y, y_triples + same_y * (same_y - 1) // 2
            kendalls, sens = _variances(size, x_pairs, x_triples, y_pairs, y_triples)
            variance, sens_variance = variance + kendalls, sens_variance + sens
            pairs, sloped = pairs + size * (size - 1) // 2, sloped + size * (size - 1) // 2 - x_pairs
        for at in range(len(words) if wild else 0):  # Floats have overflowed, so they decide nothing.
            words[at] = ABSENT if words[at] == ABSENT else (1 << bits) + at
        # Unequal fractions differ by at least one part in the product of a numerator and a denominator.
        lists.settled[series] = not (x.floating or y.floating) and widest * tallest < 1 << (49 - bits)
        tally[0, series], tally[1, series], tally[2, series], tally[3, series] = (
            score,
            pairs,
            sloped,
            variance,
        )
        for which, position in enumerate(_positions(sloped, sens_variance, deviate)):
            lists.wanted[which, series] = position


@entry
def _find_doubts(lists: _Lists, runs: Ints) -> int:
    """Lists the runs of sorted words, around the wanted ones, whose order may be wrong."""
    found, bits, length = 0, lists.bits, lists.words.shape[1]
    for series in range(len(lists.words)):
        words, first = lists.words[series], found
        for which in range(0 if lists.settled[series] else 4):
            start = stop = lists.wanted[which, series]
            if start < 0 or not words[start] >> bits:  # A zero is exact.
                continue
            while start and (words[start - 1] >> bits) + 1 >= words[start] >> bits:
                start -= 1
            while stop + 1 < length and (words[stop] >> bits) + 1 >= words[stop + 1] >> bits:
                stop += 1
            new = start < stop
            for earlier in range(first, found):
                new &= runs[earlier, 0] != series * length + start
            runs[found, 0], runs[found, 1] = series * length + start, series * length + stop + 1
            found += new
    return found


@entry
def _pick(lists: _Lists, length: int, rows: Ints) -> None:
    for which in range(4):
        for series in range(len(lists.words)):
            position = lists.wanted[which, series]
            if position >= 0:
                pair = lists.words[series, position] & ((1 << lists.bits) - 1)
                for member in range(2):
                    rows[which, member, series] = series * length + lists.pairs[member, pair]


def _steeper(a: Point, b: Point, c: Point, d: Point) -> tuple[Number, Number]:
    """The slope from `c` to `d`, less that from `a` to `b`."""
    run, other_run = b[0] - a[0], d[0] - c[0]
    return (d[1] - c[1]) * run - (b[1] - a[1]) * other_run, run * other_run


def _sort_exactly(block: Block, lists: _Lists, runs: Ints) -> None:
    words, (slots, packed) = lists.words.ravel(), spread_runs(runs)
    rows = lists.pairs[:, words[slots] & ((1 << lists.bits) - 1)]
    rows += slots // lists.words.shape[1] * block.kept.shape[1]
    if rows.size < len(block.x):  # Only the rows in doubt are worth their digits.
        operands = Operands([block.x[rows.ravel()], block.y[rows.ravel()]])
        rows = np.arange(rows.size).reshape(rows.shape)
    else:
        operands = Operands([block.x, block.y])
    words[slots] = words[slots[arranged(_steeper, operands, rows, packed).order]]


def _axis(column: ExactColumn) -> _Axis:
    return _Axis(column.raw.view(np.int64), column.raw.dtype.kind == "f")


def is_listable(block: Block) -> bool:
    return pairs_within(block.seasons) <= MOST_PAIRS and object not in (block.x.raw.dtype, block.y.raw.dtype)


def ranked_by_listing(block: Block, deviate: float) -> sen.Ranked:
    (count, length), pairs = block.kept.shape, pairs_within(block.seasons)
    lists = _Lists(
        np.empty((count, pairs), np.int64),
        max(pairs.bit_length(), 4),  # Three roundings must stay within one step of the leading bits.
        np.empty((2, pairs), np.int64),
        np.empty((4, count), np.int64),
        np.empty(count, bool),
    )
    tally, runs = np.empty((4, count)), np.empty((4 * count, 2), np.int64)
    _list(_axis(block.x), _axis(block.y), block.kept, block.seasons, deviate, lists, tally)
    lists.words.sort()
    if doubts := _find_doubts(lists, runs):
        _sort_exactly(block, lists, runs[:doubts])
    _pick(lists, length, rows := np.zeros((4, 2, count), np.int64))
    return sen.Ranked(sen.Tally(*tally), rows)
