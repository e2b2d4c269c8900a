"""Sorting points by an exact quantity that no word can hold.

Time: one vectorised sort of words, whether the quantities are spread out, nearly equal or equal.

A word holds the leading bits of a point's exact difference from a base point, above the point's number.
Points whose leading bits agree are sorted again from a base among them, until all that agree are equal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, Mask, Operands, RoundedKeys
from fninv_geometry._encoder import Number
from fninv_geometry._native import Shorts, entry

SHORT_RUN = 64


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


def _spread(runs: Ints) -> tuple[Ints, Ints]:
    """The slots in some runs, each a start and a stop, and where the same runs stand among those."""
    lengths = runs[:, 1] - runs[:, 0]
    stops = np.cumsum(lengths)
    slots = np.arange(lengths.sum()) + np.repeat(runs[:, 1] - stops, lengths)
    return slots, np.stack([stops - lengths, stops], axis=1)


def arranged(
    difference: Callable[..., Number], operands: Operands, places: Ints, runs: Ints | None = None
) -> Arrangement:
    """Some points or tuples, numbered from 0, by a quantity whose `difference` from a base is a formula.

    That takes the members of the base, and then those of the other. `runs` cut the numbers into
    stretches, each of which is sorted on its own.
    """
    places = np.atleast_2d(places)
    members, count = places.shape
    result, bits = Arrangement(np.empty(count, np.int32), np.empty(count, bool)), count.bit_length()
    if not count:
        return result
    keys = RoundedKeys(difference, 2 * members, operands, 34, room=63 - bits)

    def sorted_words(numbers: Ints | Shorts, rows: Ints, runs: Ints) -> Ints:
        bases = rows[:, (runs[:, 0] + runs[:, 1]) // 2]
        bases = (
            np.repeat(bases, np.diff(runs).ravel(), 1)
            if len(runs) > 1
            else np.broadcast_to(bases, rows.shape)
        )
        words = keys.of(np.concatenate([bases, rows]))
        words <<= bits
        words += numbers
        _sort_runs(words, runs)
        return words

    runs = np.array([[0, count]]) if runs is None else runs
    words = sorted_words(np.arange(count), places, runs)
    while True:
        doubtful = np.empty((0 if keys.exact else len(words) // 2, 2), np.int64)
        runs = doubtful[: _unpack(words, bits, runs, result, doubtful)]
        if not len(runs):
            return result
        slots, packed = _spread(runs)
        numbers = result.order[slots]
        words = sorted_words(numbers, places.take(numbers, axis=1), packed)


def _sort_runs(words: Ints, runs: Ints) -> None:
    if len(runs) == 1:
        words.sort()
        return
    _sort_short_runs(words, runs)
    falls = np.concatenate([[False], words[1:] < words[:-1]])
    falls[runs[:, 0]] = False
    for start, stop in runs[np.logical_or.reduceat(falls, runs[:, 0])].tolist():
        words[start:stop].sort()
