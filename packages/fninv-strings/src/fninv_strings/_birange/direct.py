"""Birange proximity without an index, from the two ranges of entries in sorted order.

Space: linear in the two ranges. Time: one sort, then two binary searches for each entry of the first.

The partners of an entry whose distance lies in an interval are two runs of the sorted second range, one
on each side of the entry.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Direct, Ints, Rational, native

Entries = NDArray[np.integer] | NDArray[np.object_]


class Side(NamedTuple):
    """Ascending entries, and their positions. Equal entries stand in the order of their positions."""

    entries: Entries
    positions: Ints


@native
def _from_merged(positions: Ints, begins: Ints, ends: Ints, ranks: Ints, out: Ints) -> None:
    """`out[i]` has the rank `ranks[i]` in the union of two ascending runs of `positions`."""
    for i, rank in enumerate(ranks):
        a, b = positions[begins[0, i] : ends[0, i]], positions[begins[1, i] : ends[1, i]]
        lo, hi = max(rank - len(b), 0), min(rank, len(a))  # how many of those before it come from `a`
        while lo < hi:
            middle = (lo + hi) >> 1
            if a[middle] < b[rank - middle - 1]:
                lo = middle + 1
            else:
                hi = middle
        from_a = lo < len(a) and (rank - lo == len(b) or a[lo] < b[rank - lo])
        out[i] = a[lo] if from_a else b[rank - lo]


def _locate(sizes: Ints, picks: Ints) -> tuple[Ints, Ints]:
    """With groups of these sizes laid end to end: the group of each pick, and its place there."""
    stops = np.cumsum(sizes)
    groups = stops.searchsorted(picks, "right")
    return groups, picks - stops[groups] + sizes[groups]


class SortedEntries(Direct):
    def __init__(self, entries: Entries, scale: int, first: Ints, second: Ints) -> None:
        self._entries, self._scale, self._rows = entries, scale, (first, second)
        self._reach = functools.lru_cache(4)(self._find_reach)
        self.seconds = 2e-5 + (len(first) + len(second)) * (1e-6 if entries.dtype == object else 3e-8)
        self.capacity = max(len(first), 1 << 12)

    def count(self, y: Rational | None, inclusive: bool) -> int:
        if y is None:
            return len(self._rows[0]) * len(self._rows[1])
        begins, ends = self._within(y, inclusive)
        return int((ends - begins).sum())

    def sample(
        self, lo: Rational | None, hi: Rational | None, total: int, n: int, rng: np.random.Generator
    ) -> Ints:
        begins, ends = self._runs(self._within(-1 if lo is None else lo, True), self._within(hi, False))
        picks = np.arange(total) if n == total else np.sort(rng.integers(total, size=n))
        runs, places = _locate((ends - begins).ravel(), picks)
        first, second = self._sides
        return np.stack([np.tile(first.positions, 2)[runs], second.positions[begins.ravel()[runs] + places]])

    def ties(self, y: Rational | None, positions: Ints) -> Ints:
        begins, ends = self._runs(self._within(y, False), self._within(y, True))
        first, second = self._sides
        by_position = first.positions.argsort()
        groups, ranks = _locate((ends - begins).sum(0)[by_position], positions)
        chosen, partners = by_position[groups], np.empty(len(positions), np.int64)
        _from_merged(second.positions, begins.take(chosen, 1), ends.take(chosen, 1), ranks, partners)
        return np.stack([first.positions[chosen], partners])

    @functools.cached_property
    def _sides(self) -> list[Side]:
        ordered = (rows[self._entries[rows].argsort(kind="stable")] for rows in self._rows)
        return [Side(self._entries[positions], positions) for positions in ordered]

    def _within(self, y: Rational | None, inclusive: bool) -> tuple[Ints, Ints]:
        """For each entry of the first side, the run of the second that lies closer than `y`, or as close."""
        widest = max((int(side.entries[-1]) for side in self._sides if len(side.entries)), default=0)
        if y is None:
            return self._reach(widest)
        most = math.floor(y * self._scale) if inclusive else math.ceil(y * self._scale) - 1
        return self._reach(max(-1, min(most, widest)))

    def _find_reach(self, most: int) -> tuple[Ints, Ints]:
        first, second = (side.entries for side in self._sides)
        begins = second.searchsorted(first - max(most, 0))
        return begins, begins if most < 0 else second.searchsorted(first + most, "right")

    @staticmethod
    def _runs(inner: tuple[Ints, Ints], outer: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
        """The begins and ends of what `outer` adds to `inner`, on the left and on the right."""
        return np.stack([outer[0], inner[1]]), np.stack([inner[0], outer[1]])
