"""How many of some ascending starts lie before a position.

Space: the starts, and where many queries will come, 2 bits for each position of the text.
Time: one cache line and a population count; or a binary search where few queries will come.

Each word of the bitmap lies beside the count of the bits before it.
"""

from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, native, popcount
from fninv_strings._words import ONE, Words

_POSITIONS_PER_QUERY = 1024  # Building this much of the bitmap takes as long as a binary search.


class Ranks(NamedTuple):
    starts: Ints
    bitmap: Words = np.empty((0, 2), np.uint64)


@native(_nrt=False)
def _fill(starts: Ints, bitmap: Words) -> None:
    word, last = np.uint64(0), -1
    for start in starts:
        word = (word & -np.uint64(start >> 6 == last)) | ONE << np.uint64(start & 63)
        last = start >> 6
        bitmap[np.uint64(last), 0] = word
    before = 0
    for i in range(len(bitmap)):
        bitmap[i, 1] = before
        before += popcount(bitmap[i, 0])


def ranks_of(starts: Ints, size: int, queries: int) -> Ranks:
    """Prepares for about `queries` calls of `rank`, with positions from 0 to `size`."""
    if queries * _POSITIONS_PER_QUERY < size + len(starts) * 64:
        return Ranks(starts)
    bitmap = np.zeros((size // 64 + 1, 2), np.uint64)
    _fill(starts, bitmap)
    return Ranks(starts, bitmap)


@native(_nrt=False, forceinline=True)
def bisect(starts: Ints, position: int) -> int:
    """How many of `starts` are below `position`, without a branch on the data."""
    base, span = 0, len(starts) + 1
    while span > 1:
        half = span >> 1
        base += half & ((starts[np.uint64(base + half - 1)] - position) >> 63)
        span -= half
    return base


@native(_nrt=False, forceinline=True)
def _bits_before(bitmap: Words, position: int) -> np.uint64:
    line = np.uint64(position >> 6)
    below = bitmap[line, 0] & ((ONE << np.uint64(position & 63)) - ONE)
    before: np.uint64 = bitmap[line, 1] + np.uint64(popcount(below))
    return before


@native(_nrt=False, forceinline=True)
def rank(ranks: Ranks, position: int) -> np.int64:
    if len(ranks.bitmap):
        return np.int64(_bits_before(ranks.bitmap, position))
    return np.int64(bisect(ranks.starts, position))


@native(_nrt=False)
def sum_of_ranks(ranks: Ranks, positions: Ints, shift: int, least: int, most: int) -> np.uint64:
    """Modulo 2^64, with each position shifted and then held within `least..most`. It needs the bitmap."""
    total = np.uint64(0)
    for i in range(len(positions)):
        total += _bits_before(ranks.bitmap, min(max(positions[i] + shift, least), most))
    return total
