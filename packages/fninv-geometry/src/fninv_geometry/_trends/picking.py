"""Picking four positions among the words of one series, and listing the words that leave them in doubt.

Time: about four steps for each word, of which none takes a branch.
"""

from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints
from fninv_geometry._native import inlined, subroutine

SCRATCH_LINES = 5
"""The words, two lines that their parts move between, and the stop and the line of each part still open.

Each has one entry more than there are words.
"""
_ASCENDING = (2, 0, 1, 3)


class Picks(NamedTuple):
    """All but the first have the shape (4, series), and start as -1."""

    doubts: Ints  # runs of numbers of pairs, one after another
    pairs: Ints
    starts: Ints  # of the run that holds a pick, if it is in doubt
    stops: Ints
    slots: Ints  # where it stands once that run is sorted


@inlined
def _part(source: Ints, target: Ints, seed: int) -> int:
    """Moves two or more different words, the lower ones first, and counts those. Neither part is empty."""
    half = np.uint64(len(source) >> 1)
    first = (np.uint64(seed) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) * half >> np.uint64(32)
    a, b, c = source[first], source[first + half], source[-1]
    pivot = max(a, b) if b == c else max(min(a, b), min(max(a, b), c))
    lower, upper = 0, len(source) - 1
    for word in source:
        target[np.uint64(lower)] = target[np.uint64(upper)] = word
        lower += word < pivot
        upper -= word >= pivot
    return lower


@inlined
def _around(words: Ints, least: int, beyond: int) -> tuple[int, int]:
    """How many words lie below `least`, and how many from there up to `beyond`."""
    below = above = 0
    for i in range(len(words)):
        below += words[i] < least
        above += words[i] >= beyond
    return below, len(words) - below - above


@subroutine
def pick(
    scratch: Ints, wanted: tuple[int, ...], bits: int, settled: bool, picks: Picks, series: int, doubts: int
) -> int:
    """Returns the number of `doubts` after this series. If it is `settled`, equal leading bits are a tie."""
    words, stops, lines = scratch[0, :-1], scratch[3], scratch[4]
    start = top = leading = below = crowd = 0
    stops[0], lines[0] = len(words), 0
    for which in _ASCENDING:
        position = wanted[which]
        if position < 0:
            continue
        while stops[top] <= position:
            start, top = stops[top], top - 1
        while stops[top] - start > 1:
            line, stop = 1 + (lines[top] & 1), stops[top]
            middle = start + _part(scratch[lines[top], start:stop], scratch[line, start:stop], start + stop)
            lines[top] = lines[top + 1] = line
            stops[top + 1] = middle
            start, top = (start, top + 1) if position < middle else (middle, top)
        word = scratch[lines[top], start]
        picks.pairs[which, series] = word & ((1 << bits) - 1)
        if settled or not word >> bits:  # A zero is exact.
            continue
        if word >> bits != leading:
            leading = word >> bits
            least, beyond = (leading - 1) << bits, (leading + 2) << bits
            below, crowd = _around(words, least, beyond)
            for other in words[: len(words) * (crowd > 1)]:
                picks.doubts[np.uint64(doubts)] = other & ((1 << bits) - 1)
                doubts += (least <= other) & (other < beyond)
        if crowd > 1:
            picks.starts[which, series], picks.stops[which, series] = doubts - crowd, doubts
            picks.slots[which, series] = doubts - crowd + position - below
    return doubts
