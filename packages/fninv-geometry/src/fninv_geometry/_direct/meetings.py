"""The pairs of points that share one value, counted and picked without being listed.

Space and time: linear in the points, however many pairs they make.

The points fall into groups, and each two of a group are a pair unless they are twins: the same point.
One group may be a hub, whose points are twins and pair with every other point.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, Mask, without_compiling
from fninv_geometry._direct.inversions import BOTH, FIRST, SECOND, Sides
from fninv_geometry._native import entry

NO_HUB = -1


class _Members(NamedTuple):
    groups: Ints
    twins: Ints
    sides: Sides
    hub: int
    unordered: bool


def _pick(members: _Members, scratch: Ints, wanted: Ints, found: Ints) -> None:
    groups, twins, sides, hub, unordered = members
    end = len(groups)
    in_group, in_twins, later, heads, links = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    seconds = 0
    for b in range(end - 1, -1, -1):
        later[b] = in_group[groups[b]] - in_twins[twins[b]]
        if sides[b] & SECOND:
            links[b], heads[groups[b]] = heads[groups[b]] if in_group[groups[b]] else end, b
            in_group[groups[b]] += 1
            in_twins[twins[b]] += 1
            seconds += 1
    hubs = 0 if hub == NO_HUB else in_group[hub]
    passed = picked = 0
    for a in range(end):
        group = groups[a]
        partners = seconds - hubs if group == hub else in_group[group] - in_twins[twins[a]] + hubs
        b, number = -1, passed
        passed += later[a] if unordered else partners * int(sides[a] & FIRST)
        mate = links[a] if unordered else heads[group] if in_group[group] else end
        spoke = heads[hub] if hubs else end
        while picked < len(wanted) and wanted[picked] < passed:
            if group == hub:
                b += 1
            elif mate < spoke:
                b, mate = mate, links[mate]
            else:
                b, spoke = spoke, links[spoke]
            if sides[b] & SECOND and twins[b] != twins[a]:
                while picked < len(wanted) and wanted[picked] == number:
                    found[0, picked], found[1, picked] = a, b
                    picked += 1
                number += 1


_native_pick = entry(_pick)


class Meetings:
    """The pairs among points that are listed group by group, with twins together.

    `tied` and `twin` say whether each point is in the group of the one before it, and its twin. With no
    `sides` the pairs are unordered. The last `hubs` points are the hub.
    """

    def __init__(self, places: Ints, sides: Sides | None, tied: Mask, twin: Mask, hubs: int = 0) -> None:
        self._places, self._sides, self._tied, self._twin, self._hubs = places, sides, tied, twin, hubs

    def _pairs_within(self, starts: Ints) -> int:
        """Ordered pairs, a point with itself included, within each run of points."""
        if self._sides is None:
            return int((np.diff(starts, append=len(self._places)) ** 2).sum())
        firsts, seconds = (
            np.add.reduceat(self._sides & s > 0, starts, dtype=np.int64) for s in (FIRST, SECOND)
        )
        return int(firsts @ seconds)

    @cached_property
    def count(self) -> int:
        if not len(self._places):
            return 0
        count = self._pairs_within(np.flatnonzero(~self._tied)) - self._pairs_within(
            np.flatnonzero(~self._twin)
        )
        if self._hubs and self._hubs < len(self._places):
            apart = np.array([0, len(self._places) - self._hubs])
            count += self._pairs_within(apart[:1]) - self._pairs_within(apart)
        return count // 2 if self._sides is None else count

    @cached_property
    def _by_place(self) -> tuple[Ints, _Members]:
        slots = np.full(self._places.max() + 1, -1)
        slots[self._places] = np.arange(len(self._places))
        order = slots[slots >= 0]
        groups, twins = np.cumsum(~self._tied) - 1, np.cumsum(~self._twin) - 1
        sides = np.full(len(order), BOTH, np.uint8) if self._sides is None else self._sides[order]
        hub = int(groups[-1]) if self._hubs else NO_HUB
        return self._places[order], _Members(groups[order], twins[order], sides, hub, self._sides is None)

    def at(self, positions: Ints) -> Ints:
        """The places of the pairs at the ascending `positions` of their lexicographic order."""
        found = np.empty((2, len(positions)), np.int64)
        if not len(positions):
            return found
        places, members = self._by_place
        arguments = (
            members,
            np.zeros((5, len(places)), np.int64),
            np.ascontiguousarray(positions, np.int64),
            found,
        )
        without_compiling(len(places) ** 2, lambda: _native_pick(*arguments), lambda: _pick(*arguments))
        return places[found]
