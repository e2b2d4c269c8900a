"""Shells of squared distances that should hold some positions, from one sample for them all.

Space: a small sample and a histogram, however many pairs are drawn.

The sample is so large that each shell can be listed in a single pass. In a few dimensions, shuffled points
are paired at fixed offsets, which vectorises, and which uses every point equally often.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import Floats, Ints, native, parallel_map
from fninv_geometry._direct.blocks import squares_of

Shares = tuple[float, float]

_SIGMAS = 3.3
_PILOT, _MOST_KEPT = 1 << 13, 1 << 20
_BIN_BITS, _BLOCK = 17, 512
_NARROW = 16  # dimensions
_LISTED_SECONDS = 5e-8


class Plan(NamedTuple):
    draws: int
    seconds: float
    """On one thread."""


def plan(pairs: int, shares: Sequence[Shares], room: int, dimensions: int) -> Plan:
    """Enough draws for each shell to fit the `room`, and more while they save more than they cost."""
    spread = 2 * _SIGMAS * pairs * max(math.sqrt(p * (1 - p)) for ends in shares for p in ends)
    each = 6e-10 + 1.5e-10 * dimensions if dimensions <= _NARROW else 2e-8 + 5e-10 * dimensions
    balanced = (len(shares) * spread * _LISTED_SECONDS / (2 * each)) ** (2 / 3)
    draws = int(max((spread / room) ** 2 + 20 * pairs / room, min(balanced, pairs / 8), _PILOT))
    return Plan(draws, draws * each + len(shares) * spread / math.sqrt(draws) * _LISTED_SECONDS)


def _places(shares: Shares, draws: int) -> tuple[int, int]:
    """In a sorted sample. They may lie beyond its ends."""
    lo, hi = (_SIGMAS * math.sqrt(draws * p * (1 - p)) + 5 for p in shares)
    return math.floor(shares[0] * draws - lo), math.ceil(shares[1] * draws + hi)


@native(no_cfunc_wrapper=True)
def _tally(ours: Floats, theirs: Floats, offsets: Ints, least: int, shift: int, counts: Ints) -> None:
    """Counts squares by their leading bits. Those out of range go to four bins at each end, in turn."""
    squares, bins = np.empty(_BLOCK), np.empty(_BLOCK, np.int64)
    words, top = squares.view(np.int64), len(counts) - 4
    for start in range(0, ours.shape[1], _BLOCK):
        n = min(_BLOCK, ours.shape[1] - start)
        for offset in offsets:
            for axis in range(len(ours)):
                mine, others = ours[axis, start:], theirs[axis, start + offset :]
                for i in range(n):
                    squares[i] = (squares[i] if axis else 0.0) + (mine[i] - others[i]) ** 2
            for i in range(n):
                place = (max(words[i] - least, 0) >> shift) + 4
                bins[i] = i & 3 if words[i] < least else top + (i & 3) if place >= top else place
            for i in range(n):
                counts[np.uint64(bins[i])] += 1


def _histogram(
    ours: Floats, theirs: Floats, draws: int, least: int, shift: int, bins: int, rng: np.random.Generator
) -> Ints:
    one, (ours, theirs) = ours is theirs, sorted((ours, theirs), key=len, reverse=True)
    mine = np.ascontiguousarray(ours[rng.permutation(len(ours))].T)
    others = mine if one else theirs[rng.permutation(len(theirs))].T
    others = np.ascontiguousarray(np.tile(others, 2 + len(ours) // len(theirs)))
    every = np.arange(1, len(ours) // 2 + 1) if one else np.arange(len(theirs))
    wanted = min(-(-draws // len(ours)), len(every))
    offsets = every[:wanted] if one else every[np.arange(wanted) * len(every) // wanted]

    def task(task_offsets: Ints) -> Ints:
        _tally(mine, others, task_offsets, least, shift, counts := np.zeros(bins + 8, np.int64))
        return counts

    parts, total = np.array_split(offsets, 2 + (draws >> 25)), np.zeros(bins + 8, np.int64)
    for first in range(0, len(parts), 16):
        total += sum(parallel_map(task, parts[first : first + 16]))
    return np.delete(np.cumsum(total)[3:], [-4, -3, -2])


def shells(
    ours: Floats, theirs: Floats, shares: Sequence[Shares], draws: int, rng: np.random.Generator
) -> list[tuple[float, float, float]]:
    """For ascending ranges of shares of the pairs: the ends of a shell, and about what share it holds."""
    narrow = ours.shape[1] <= _NARROW and draws > _PILOT
    kept = _PILOT if narrow else min(draws, _MOST_KEPT)
    firsts = np.sort(rng.integers(len(ours), size=kept))
    seconds = (firsts + rng.integers(ours is theirs, len(theirs), size=kept)) % len(theirs)
    lows = highs = np.sort(squares_of(ours, theirs, np.array([firsts, seconds])))
    below = np.arange(1, kept + 1)
    if narrow:
        ends = np.clip([_places(shares[0], kept)[0], _places(shares[-1], kept)[1]], 0, kept - 1)
        least, most = lows[ends].view(np.int64).tolist()
        least = (
            max(least, most - (64 << 52)) if _places(shares[0], kept)[0] >= 0 else max(least - (48 << 52), 0)
        )
        shift = max((most - least).bit_length() - min(_BIN_BITS, draws.bit_length() - 7), 0)
        edges = least + (np.arange(((most - least) >> shift) + 2) << shift)
        below = _histogram(ours, theirs, draws, least, shift, len(edges) - 1, rng)
        lows = np.append(-np.inf, edges.view(np.float64))
        highs = np.append(edges.view(np.float64), np.inf)
    found, drawn = [], int(below[-1])
    for first, last in (_places(ends, drawn) for ends in shares):
        i, j = below.searchsorted([first, last], "right")
        inner, outer = -np.inf if first < 0 else lows[i], np.inf if last >= drawn else highs[j]
        start, stop = highs.searchsorted(inner), lows.searchsorted(outer, "right")
        found.append(
            (float(inner), float(outer), float(below[stop - 1] - (start and below[start - 1])) / drawn)
        )
    return found
