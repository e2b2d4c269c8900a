"""Selecting among the places where spanned lines cross the query line.

A point at the offset `u` from that line and the position `v` along it is seen from the place `t` in the
direction `(v - t) / u`. That is a line in `t`, and two of them cross where their points are collinear
with `t`. A point on the query line has an upright one: it stands after all others until `t` reaches `v`,
crosses them all at once, and then stands before them.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fninv.encoding import ABSENT
from fninv_geometry._direct.meetings import Meetings
from fninv_geometry._direct.sorting import Arrangement, arranged
from fninv_geometry._direct.sweep import Lines, Sweep
from fninv_geometry._encoder import Number, Point, PointEncoder
from fninv_geometry._native import Ints, Shorts
from fninv_geometry._query_line import QueryLine
from fninv_geometry._root import Rational


class CrossingSweep(Sweep):
    def __init__(self, encoder: PointEncoder, line: QueryLine, rows: Sequence[Ints]) -> None:
        super().__init__(encoder, rows, True)
        self.seconds = 4e-4 + 4e-8 * len(self.places)
        self._line, self._on_line = line, line.holds[self.places]
        self._off = len(self.places) - int(self._on_line.sum())

    def _by_direction(self, places: Ints, top: int, bottom: int) -> Arrangement:
        """Points off the query line, as they are seen from `top / bottom` on it."""
        line = self._line

        def turn(base: Point, point: Point) -> tuple[Number, Number]:
            start, (rise, run) = line.offset_of(base), line.step(base, point)
            height = base[line.along] * bottom - top
            return rise * bottom * start - height * run, start * line.offset_of(point)

        return arranged(turn, self.encoder.operands, places)

    @cached_property
    def lines(self) -> Lines:
        encoder, off, on = self.encoder, np.flatnonzero(~self._on_line), np.flatnonzero(self._on_line)
        off = off[self._by_direction(self.places[off], -self._line.keys.numerators - 1, 1).order]
        order = np.concatenate([off, on[np.argsort(encoder.grid[self._line.along].raw[self.places[on]])]])
        places, bundles = self.places[order], np.zeros(len(order), np.int32)
        np.cumsum(encoder.keys.of(np.stack([places[:-1], places[1:]])) != ABSENT, out=bundles[1:])
        return Lines(places, None if self.sides is None else self.sides[order], bundles)

    def arrange(self, y: Rational) -> Arrangement:
        places, off = self.lines.places, self._off
        seen = self._by_direction(places[:off], *self.encoder.result(y))
        if off == len(places):
            return seen
        positions = self.encoder.grid[self._line.along][places[off:]]
        upright, later = np.arange(off, len(places), dtype=np.int32), positions.inside((y, None))
        order = np.concatenate([upright[~later], seen.order, upright[later]])
        return Arrangement(
            order, np.concatenate([later[~later], seen.tied, positions.inside((None, y))[later]])
        )

    def meetings(self, arrangement: Arrangement) -> Meetings:
        order, tied = arrangement
        upright = order >= self._off
        if not (hubs := int((upright & tied).sum())):
            return super().meetings(arrangement)
        order, tied = order[~upright | tied], tied[~upright | tied]
        tied[-hubs] = False
        return self.meetings_of(order, tied, hubs)

    def passed(self, arrangement: Arrangement) -> Shorts:
        order, tied = arrangement
        off = order < self._off
        upright, early = order[~off], int(off.argmax() if self._off else 0) + int(tied[~off].sum())
        seen = super().passed(Arrangement(order[off], tied[off]))
        return np.concatenate([upright[:early], seen, upright[early:]])
