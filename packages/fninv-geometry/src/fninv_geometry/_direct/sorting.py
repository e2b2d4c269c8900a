"""Sorting points by an exact quantity that no word can hold.

Time: one vectorised sort of words, whether the quantities are spread out, nearly equal or equal.

A word holds the leading bits of a point's exact difference from a base point, above the point's number.
Points whose leading bits agree are sorted again from a base among them, until all that agree are equal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fninv_geometry._native import Ints, Mask, Shorts, entry

SHORT_RUN = 32

Words = Callable[[Ints | None, Ints], Ints]
"""The words of some points, each from its base. `None` stands for all points, from a single base."""


class Arrangement(NamedTuple):
    order: Shorts  # ascending, and by number among equals
    tied: Mask  # whether each equals the one before it


@entry
def _sort_short_runs(words: Ints, runs: Ints) -> None:
    for run in range(len(runs)):
        start, stop = runs[run, 0], runs[run, 1]
        for i in range(start + 1, stop if stop - start <= SHORT_RUN else start):
            word = words[i]
            while i > start and words[i - 1] > word:
                words[i] = words[i - 1]
                i -= 1
            words[i] = word


@entry
def _unpack(words: Ints, bits: int, exact: int, runs: Ints, result: Arrangement, doubtful: Ints) -> int:
    """Records sorted runs of words, and lists the runs inside them that agree but may not be equal."""
    found = at = 0
    for run in range(len(runs)):
        start, previous = runs[run, 0], (words[at] >> bits) + 1
        for slot in range(start, runs[run, 1]):
            key = words[at] >> bits
            result.order[slot], result.tied[slot] = words[at] - (key << bits), key == previous
            if abs(key) >= exact and key == previous:
                if not result.tied[slot - 1]:
                    doubtful[found, 0] = slot - 1
                    found += 1
                doubtful[found - 1, 1] = slot + 1
            previous, at = key, at + 1
    return found


def arranged(count: int, words_of: Words, exact: int) -> Arrangement:
    """Numbers take `count.bit_length()` bits of a word. Leading bits smaller than `exact` lose nothing."""
    result = Arrangement(np.empty(count, np.int32), np.empty(count, bool))
    if not count:
        return result
    words, runs = words_of(None, np.array([count // 2])), np.array([[0, count]])
    words.sort()
    while True:
        doubtful = np.empty((len(words) // 2, 2), np.int64)
        runs = doubtful[: _unpack(words, count.bit_length(), exact, runs, result, doubtful)]
        if not len(runs):
            return result
        words = _sorted_again(words_of, result.order, runs)


def _sorted_again(words_of: Words, order: Shorts, runs: Ints) -> Ints:
    lengths = runs[:, 1] - runs[:, 0]
    stops = np.cumsum(lengths)
    points = order[np.arange(stops[-1]) + np.repeat(runs[:, 1] - stops, lengths)].astype(np.int64)
    words = words_of(points, np.repeat(points[stops - 1 - lengths // 2], lengths))
    packed = np.stack([stops - lengths, stops], axis=1)
    _sort_short_runs(words, packed)
    falls = np.concatenate([[False], words[1:] < words[:-1]])
    falls[packed[:, 0]] = False
    for start, stop in packed[np.logical_or.reduceat(falls, packed[:, 0])]:
        words[start:stop].sort()
    return words
