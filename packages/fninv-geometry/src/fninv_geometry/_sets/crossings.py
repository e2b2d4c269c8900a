"""The places where the lines through a point of each of two sets cross one line, the query line.

A place is its y, or its x on a horizontal line. Two points span no crossing, and are no element, if they
are equal or lie on a parallel to the query line or on that line itself.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from fninv.encoding import ABSENT, Direct, Ints, Mask, Rational, RoundedKeys
from fninv_geometry._direct.meetings import Meetings
from fninv_geometry._direct.sorting import Arrangement, arranged
from fninv_geometry._direct.sweep import Lines, Sweep
from fninv_geometry._encoder import Number, Point, PointEncoder
from fninv_geometry._grid import whole_coefficients
from fninv_geometry._input.points import Points
from fninv_geometry._native import Shorts
from fninv_geometry._sets.hyperplanes import HyperplaneHit


class Crossings(PointEncoder):
    """The `line` is `(a, b, c)` for `a*x + b*y = c`. Places are on the axis `along`."""

    hit_type = HyperplaneHit
    partial = True
    keys: RoundedKeys

    def __init__(self, sets: Sequence[Points], line: Sequence[int]) -> None:
        super().__init__(sets, 2)
        self.grid = [column.in_unit() for column in self.columns()]
        self._aim(line)

    def _aim(self, line: Sequence[Rational]) -> None:
        self.line = a, b, c = whole_coefficients(line)
        self.options, self.along = {"line": list(self.line)}, 1 if a else 0
        *self._normal, self._level = whole_coefficients([a * self.grid[0].unit, b * self.grid[1].unit, c])
        self.scale = self.grid[self.along].unit
        self.use(RoundedKeys(self.formula, 2, self.operands, 38))

    def parallel(self, x: Rational, y: Rational) -> Self:
        """The crossings with the parallel through a point."""
        other, (a, b, _) = object.__new__(type(self)), self.line
        vars(other).update((name, item) for name, item in vars(self).items() if name != "on_line")
        other._aim((a, b, a * x + b * y))
        return other

    def _across(self, vector: Point) -> Number:
        return sum(part * factor for part, factor in zip(vector, self._normal, strict=True) if factor)

    def offset_of(self, point: Point) -> Number:
        """How far a point lies to one side of the line, in some unit."""
        return self._across(point) - self._level

    def step(self, p: Point, q: Point) -> tuple[Number, Number]:
        """From one point to another: along the line, and across it."""
        vector = [b - a for a, b in zip(p, q, strict=True)]
        return vector[self.along], self._across(vector)

    def formula(self, *points: Point) -> tuple[Number, Number]:
        rise, run = self.step(*points)
        return points[0][self.along] * run - self.offset_of(points[0]) * rise, run

    @cached_property
    def on_line(self) -> Mask:
        """For each row of the grid."""
        offsets = self.operands.digits(self.offset_of, np.arange(len(self.grid[0]))[None])
        return np.asarray(~offsets.any(axis=0))

    def gap(self, y: Rational) -> Fraction:
        """No crossing lies this near `y` but those at it."""
        return self.scale / (2 * self.keys.denominators * self.result(y)[1])

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return CrossingSweep(self, rows)


class CrossingSweep(Sweep):
    """A point at the offset `u` from the query line and the position `v` along it is seen from the place `t`
    in the direction `(v - t) / u`. That is a line in `t`, and two of them cross where their points are
    collinear with `t`. A point on the query line has an upright one: it stands after all others until `t`
    reaches `v`, crosses them all at once, and then stands before them.
    """

    encoder: Crossings

    def __init__(self, encoder: Crossings, rows: Sequence[Ints]) -> None:
        super().__init__(encoder, rows, True)
        self.seconds = 4e-4 + 4e-8 * len(self.places)
        self._on_line = encoder.on_line[self.places]
        self._off = len(self.places) - int(self._on_line.sum())

    def _by_direction(self, places: Ints, top: int, bottom: int) -> Arrangement:
        """Points off the query line, as they are seen from `top / bottom` on it."""
        encoder = self.encoder

        def turn(base: Point, point: Point) -> tuple[Number, Number]:
            start, (rise, run) = encoder.offset_of(base), encoder.step(base, point)
            height = base[encoder.along] * bottom - top
            return rise * bottom * start - height * run, start * encoder.offset_of(point)

        return arranged(turn, encoder.operands, places)

    @cached_property
    def lines(self) -> Lines:
        encoder, off, on = self.encoder, np.flatnonzero(~self._on_line), np.flatnonzero(self._on_line)
        off = off[self._by_direction(self.places[off], -encoder.keys.numerators - 1, 1).order]
        order = np.concatenate([off, on[np.argsort(encoder.grid[encoder.along].raw[self.places[on]])]])
        places, bundles = self.places[order], np.zeros(len(order), np.int32)
        np.cumsum(encoder.keys.of(np.stack([places[:-1], places[1:]])) != ABSENT, out=bundles[1:])
        return Lines(places, None if self.sides is None else self.sides[order], bundles)

    def arrange(self, y: Rational) -> Arrangement:
        places, off = self.lines.places, self._off
        seen = self._by_direction(places[:off], *self.encoder.result(y))
        if off == len(places):
            return seen
        positions = self.encoder.grid[self.encoder.along][places[off:]]
        upright, later = np.arange(off, len(places), dtype=np.int32), positions.inside((y, None))
        order = np.concatenate([upright[~later], seen.order, upright[later]])
        tied = np.concatenate([later[~later], seen.tied, positions.inside((None, y))[later]])
        return Arrangement(order, tied)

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
