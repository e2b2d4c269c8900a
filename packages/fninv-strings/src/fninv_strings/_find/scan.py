"""Finding a pattern by reading the text, 64 starts at a time.

Each place of the pattern costs one vector comparison, and a block is left once no start survives.
That beats sorting a range of the suffix array when a pattern is frequent, degenerate, or wanted only
near a few anchors.
"""

import itertools
from typing import NamedTuple

import numpy as np

from fninv.encoding import native, parallel_map
from fninv_strings._find.pattern import Pattern, Symbols, fits
from fninv_strings._words import ONE, Ints, fitting, lowest_bit, popcount

_TASK = 1 << 23  # starts for one thread at a time
_UNROLLED = 8


class Stretches(NamedTuple):
    """The starts from `lo` to `hi` beyond any of the ascending `anchors`, and from `first` to `last`."""

    anchors: Ints
    lo: int
    hi: int
    first: int
    last: int


@native(inline="always")
def _block(symbols: Symbols, pattern: Pattern, at: int, width: int) -> np.uint64:
    """A bit for each of the `width` starts from `at` where the pattern stands."""
    length = len(pattern.masks)
    word = np.uint64(0)
    if at + 63 + length > len(symbols):
        for i in range(width):
            word |= np.uint64(fits(symbols, pattern, at + i, 0, length)) << np.uint64(i)
        return word
    word = ~word >> np.uint64(64 - width)
    for place in range(length):
        word &= fitting(symbols, at + place, pattern.masks[place], pattern.values[place])
        if place & 7 == 7 and not word:  # An earlier test would often be mispredicted.
            break
    return word


@native(_nrt=False)
def _scan(symbols: Symbols, pattern: Pattern, stretches: Stretches, out: Ints) -> int:
    """Counts the starts, and writes them to `out` unless it is empty."""
    found, done = 0, stretches.first
    for anchor in stretches.anchors:
        stop = min(anchor + stretches.hi, stretches.last) + 1
        for at in range(max(anchor + stretches.lo, done), stop, 64):
            word = _block(symbols, pattern, at, min(stop - at, 64))
            size = popcount(word)
            if size and len(out):
                written = found
                if found + _UNROLLED <= len(out):  # Writing too many is cheaper than a branch for each.
                    for _ in range(_UNROLLED):
                        out[np.uint64(written)] = at + lowest_bit(word)
                        word &= word - ONE
                        written += 1
                while word:
                    out[np.uint64(written)] = at + lowest_bit(word)
                    word &= word - ONE
                    written += 1
            found += size
        done = max(done, stop)
    return found


def scan(symbols: Symbols, pattern: Pattern, stretches: Stretches) -> Ints:
    """The ascending starts of a pattern within some stretches."""
    anchors, lo, hi, first, last = stretches
    last = min(last, len(symbols) - len(pattern.masks))
    step = _TASK if len(anchors) * (hi - lo + 64) > _TASK else max(len(symbols), 1)
    tasks = []
    for at in range(first, last + 1, step):
        end = min(at + step - 1, last)
        near = anchors[anchors.searchsorted(at - hi) : anchors.searchsorted(end - lo, "right")]
        tasks.append(Stretches(near, lo, hi, at, end))
    nowhere = np.empty(0, np.int64)
    offsets = [0, *itertools.accumulate(parallel_map(lambda t: _scan(symbols, pattern, t, nowhere), tasks))]
    starts = np.empty(offsets[-1], np.int64)
    filled = [i for i in range(len(tasks)) if offsets[i] < offsets[i + 1]]
    parallel_map(lambda i: _scan(symbols, pattern, tasks[i], starts[offsets[i] : offsets[i + 1]]), filled)
    return starts
