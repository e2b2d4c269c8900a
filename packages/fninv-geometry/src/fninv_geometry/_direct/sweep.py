"""Selecting among the crossings of lines, by counting inversions.

Space: O(m) for m lines. Time: O(m log m) for each count or sample, and a few of those for a rank.

Each point stands for a line, and a pair's value is where their lines cross. Lines that cross between two
values stand in opposite orders at those two, so the crossings there are the inversions between the orders.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv.encoding import Direct, Ints, Mask, Rational
from fninv_geometry._direct.inversions import FIRST, SECOND, Sides, inversions
from fninv_geometry._direct.meetings import Meetings
from fninv_geometry._direct.sorting import Arrangement
from fninv_geometry._encoder import PointEncoder
from fninv_geometry._grid import same_as_previous
from fninv_geometry._native import Shorts, entry

_KEPT_CUTS = 8


class Lines(NamedTuple):
    """Lines are numbered in their order before any crossing."""

    places: Ints  # the row of each in the encoder's grid
    sides: Sides | None
    bundles: Shorts  # equal for parallel lines, which never cross


class Cut(NamedTuple):
    """The lines at one value."""

    arrangement: Arrangement
    below: int
    equal: int


@entry
def _reverse_runs(order: Shorts, joined: Mask) -> None:
    start = 0
    for stop in range(1, len(order) + 1):
        if stop == len(order) or not joined[stop]:
            for i in range((stop - start) // 2):
                order[start + i], order[stop - 1 - i] = order[stop - 1 - i], order[start + i]
            start = stop


@entry
def _renumber(before: Shorts, after: Shorts, slots: Shorts, entries: Shorts) -> None:
    for slot in range(len(before)):
        slots[np.uint32(before[slot])] = slot
    for i in range(len(after)):
        entries[i] = slots[np.uint32(after[i])]


def members_of(encoder: PointEncoder, rows: Sequence[Ints], ordered: bool) -> tuple[Ints, Sides | None]:
    """The rows of the encoder's grid that stand in a pair, and on which side if the sides differ."""
    if len(encoder.sets) == 1 and not ordered:
        return rows[0], None
    sides = np.zeros(len(encoder.grid[0]), np.uint8)
    sides[rows[0]] |= FIRST
    sides[rows[1] + encoder.starts[1]] |= SECOND
    places = np.flatnonzero(sides)
    return places, sides[places]


class Sweep(Direct):
    threaded = False

    def __init__(self, encoder: PointEncoder, rows: Sequence[Ints], ordered: bool) -> None:
        self.encoder = encoder
        self.places, self.sides = members_of(encoder, rows, ordered)
        self.capacity = max(len(self.places) // 4, 1 << 14)
        self._cuts: dict[Rational, Cut] = {}

    @property
    @abstractmethod
    def lines(self) -> Lines: ...

    @abstractmethod
    def arrange(self, y: Rational) -> Arrangement:
        """The lines at `y`. Those that cross there are tied, and stand as they did before."""

    def meetings(self, arrangement: Arrangement) -> Meetings:
        order, tied = arrangement
        busy = tied.copy()
        busy[:-1] |= tied[1:]
        return self.meetings_of(order[busy], tied[busy])

    def meetings_of(self, order: Shorts, tied: Mask, hubs: int = 0) -> Meetings:
        places, sides, bundles = self.lines
        twin = tied & same_as_previous(bundles[order])
        return Meetings(places[order], None if sides is None else sides[order], tied, twin, hubs)

    def passed(self, arrangement: Arrangement) -> Shorts:
        """The order just after the value of an arrangement."""
        order = arrangement.order.copy()
        _reverse_runs(order, arrangement.tied)
        if self._parallels:
            _reverse_runs(order, arrangement.tied & same_as_previous(self.lines.bundles[order]))
        return order

    @cached_property
    def _parallels(self) -> bool:
        return int(self.lines.bundles.max(initial=0)) < len(self.places) - 1

    def _cut(self, y: Rational) -> Cut:
        """Narrowing comes back to the last few. A `functools` cache would keep a dropped sweep in memory."""
        if (cut := self._cuts.pop(y, None)) is None:
            lines = self.arrange(y)
            cut = Cut(lines, inversions(lines.order, self.lines.sides)[0], self.meetings(lines).count)
        self._cuts[y] = cut
        for oldest in list(self._cuts)[:-_KEPT_CUTS]:  # Each step is atomic, so threads need no lock.
            self._cuts.pop(oldest, None)
        return cut

    def everything(self) -> Arrangement:
        """All lines as one tie: passing it crosses every pair."""
        numbers = np.arange(len(self.places), dtype=np.int32)
        return Arrangement(numbers, numbers > 0)

    @cached_property
    def _total(self) -> int:
        return self.meetings_of(*self.everything()).count

    def count(self, y: Rational | None, inclusive: bool) -> int:
        if y is None:
            return self._total
        cut = self._cut(y)
        return cut.below + inclusive * cut.equal

    def sample(
        self, lo: Rational | None, hi: Rational | None, total: int, n: int, rng: np.random.Generator
    ) -> Ints:
        places, sides, _ = self.lines
        entries = self.passed(self.everything()) if hi is None else self._cut(hi).arrangement.order
        before = None if lo is None else self.passed(self._cut(lo).arrangement)
        if before is not None:
            after, entries = entries, np.empty_like(entries)
            _renumber(before, after, np.empty_like(after), entries)
            sides = None if sides is None else sides[before]
        wanted = np.arange(min(n, total))
        if 0 < n < total:
            wanted = ((wanted + rng.random(n)) * (total / n)).astype(np.int64)  # one from each stretch
            wanted[-1] = min(wanted[-1], total - 1)
        there, found = inversions(entries, sides, wanted)
        if there != total:
            raise ValueError(f"there are {there} elements between {lo} and {hi}, not {total}")
        return self._rows(places[found if before is None else before[found]])

    def ties(self, y: Rational, positions: Ints) -> Ints:
        return self._rows(self.meetings(self._cut(y).arrangement).at(positions))

    def _rows(self, places: Ints) -> Ints:
        if self.sides is None:
            places[0], places[1] = np.minimum(*places), np.maximum(*places)
        places[1] -= self.encoder.starts[1]
        return places
