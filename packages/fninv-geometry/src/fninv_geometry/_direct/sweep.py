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
from numpy.typing import NDArray

from fninv.encoding import Direct
from fninv_geometry._direct.inversions import FIRST, SECOND, Sides, inversions
from fninv_geometry._direct.meetings import Meetings
from fninv_geometry._direct.recent import Recent
from fninv_geometry._direct.sorting import Arrangement
from fninv_geometry._encoder import PointEncoder
from fninv_geometry._native import Floats, Ints, Mask, Shorts, as_int64, entry
from fninv_geometry._root import Rational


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


@entry
def _spread(offsets: Floats, total: int, wanted: Ints) -> None:
    """One number from each of equal stretches of `0..total-1`."""
    stretch = total / len(wanted)
    for i in range(len(wanted)):
        wanted[i] = min(as_int64((i + offsets[i]) * stretch), total - 1)


def same_as_previous(array: NDArray[np.generic]) -> Mask:
    same = np.zeros(len(array), bool)
    same[1:] = array[1:] == array[:-1]
    return same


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
        self._cuts: Recent[Cut] = Recent(8)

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
        arrangement = self.arrange(y)
        return Cut(
            arrangement, inversions(arrangement.order, self.lines.sides)[0], self.meetings(arrangement).count
        )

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
        cut = self._cuts.get(y, self._cut)
        return cut.below + inclusive * cut.equal

    def sample(
        self, lo: Rational | None, hi: Rational | None, total: int, n: int, rng: np.random.Generator
    ) -> Ints:
        places, sides, _ = self.lines
        entries = (
            self.passed(self.everything()) if hi is None else self._cuts.get(hi, self._cut).arrangement.order
        )
        before = None if lo is None else self.passed(self._cuts.get(lo, self._cut).arrangement)
        if before is not None:
            after, entries = entries, np.empty_like(entries)
            _renumber(before, after, np.empty_like(after), entries)
            sides = None if sides is None else sides[before]
        wanted = np.arange(min(n, total))
        if 0 < n < total:
            _spread(rng.random(n), total, wanted)
        there, found = inversions(entries, sides, wanted)
        if there != total:
            raise ValueError(f"there are {there} elements between {lo} and {hi}, not {total}")
        return self._rows(places[found if before is None else before[found]])

    def ties(self, y: Rational, positions: Ints) -> Ints:
        return self._rows(self.meetings(self._cuts.get(y, self._cut).arrangement).at(positions))

    def _rows(self, places: Ints) -> Ints:
        if self.sides is None:
            places[0], places[1] = np.minimum(*places), np.maximum(*places)
        places[1] -= self.encoder.starts[1]
        return places
