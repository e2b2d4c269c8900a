"""Sorting points by an exact quantity that no word can hold.

Time: one vectorised sort of words, whether the quantities are spread out, nearly equal or equal.

A word holds the leading bits of a point's exact difference from a base point, above the point's number.
Points whose leading bits agree are sorted again from a base among them, until all that agree are equal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fninv.encoding import Operands, RoundedKeys
from fninv_geometry._encoder import Number, Point
from fninv_geometry._native import Ints, Mask, Shorts, entry

SHORT_RUN = 32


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
def _unpack(words: Ints, bits: int, runs: Ints, result: Arrangement, doubtful: Ints) -> int:
    """Records sorted runs of words, and lists the runs inside them that agree but may not be equal.

    Only zero is sure to be exact, unless there is no room for a list.
    """
    found = at = 0
    for run in range(len(runs)):
        start, previous = runs[run, 0], (words[at] >> bits) + 1
        for slot in range(start, runs[run, 1]):
            key = words[at] >> bits
            result.order[slot], result.tied[slot] = words[at] - (key << bits), key == previous
            if key == previous and key and len(doubtful):
                if not result.tied[slot - 1]:
                    doubtful[found, 0] = slot - 1
                    found += 1
                doubtful[found - 1, 1] = slot + 1
            previous, at = key, at + 1
    return found


def arranged(difference: Callable[[Point, Point], Number], operands: Operands, places: Ints) -> Arrangement:
    """Some points, numbered from 0, by a quantity whose `difference` from a base is a formula."""
    count, bits = len(places), len(places).bit_length()
    result = Arrangement(np.empty(count, np.int32), np.empty(count, bool))
    if not count:
        return result
    keys = RoundedKeys(difference, 2, operands, 34, room=63 - bits)

    def words_of(bases: Ints, rows: Ints, points: Ints) -> Ints:
        words = keys.of(np.stack([bases, rows]))
        words <<= bits
        return np.add(words, points, out=words)

    words = words_of(np.broadcast_to(places[count // 2], count), places, np.arange(count))
    words.sort()
    runs = np.array([[0, count]])
    while True:
        doubtful = np.empty((0 if keys.exact else len(words) // 2, 2), np.int64)
        runs = doubtful[: _unpack(words, bits, runs, result, doubtful)]
        if not len(runs):
            return result
        lengths = runs[:, 1] - runs[:, 0]
        stops = np.cumsum(lengths)
        points = result.order[np.arange(stops[-1]) + np.repeat(runs[:, 1] - stops, lengths)]
        bases = np.repeat(places[points[stops - 1 - lengths // 2]], lengths)
        _sort_runs(
            words := words_of(bases, places[points], points), np.stack([stops - lengths, stops], axis=1)
        )


def _sort_runs(words: Ints, runs: Ints) -> None:
    _sort_short_runs(words, runs)
    falls = np.concatenate([[False], words[1:] < words[:-1]])
    falls[runs[:, 0]] = False
    for start, stop in runs[np.logical_or.reduceat(falls, runs[:, 0])]:
        words[start:stop].sort()
