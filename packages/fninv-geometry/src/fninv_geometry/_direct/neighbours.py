"""Counting, sampling and selecting distances: floats sort out most pairs, and exact values the rest."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from fninv.encoding import Direct, Ints, Mask
from fninv_geometry._direct import forecast
from fninv_geometry._direct.pairs import MOST_PICKED, Crowded, Pairs
from fninv_geometry._direct.space import Space
from fninv_geometry._direct.tree import Shell
from fninv_geometry._encoder import Value

_BOTTOM = Fraction(0), False  # No pair lies below this.
_MOST_GROUPS = 128
_KEPT_COUNTS = 1024
_NEAR = 64
_FORECASTS = 3
_MOST_FORECAST = 50  # counts that a forecast may cost for each group, or else rounds of samples are quicker


class Neighbours(Direct):
    """Thresholds become the encoder's levels. -1 is below them all."""

    def __init__(self, encoder: Space, rows: Sequence[Ints], ordered: bool) -> None:
        self._encoder, self._rows = encoder, rows
        self._unordered = len(encoder.sets) == 1 and not ordered
        self._self_pairs = len(np.intersect1d(rows[0], rows[1], assume_unique=True)) if ordered else 0
        self._pairs = pairs = Pairs(encoder, rows, self._unordered)
        self.seconds, self.further = pairs.seconds, pairs.further
        self.capacity = int(min(max(self.seconds * 2e7 / max(encoder.dimensions / 4, 1), 1 << 12), 1 << 20))
        if plan := self._plan([(0.5, 0.5)]):
            self.select_seconds = 5e-4 + plan.seconds / 2 + pairs.band_seconds
        self._counts: dict[Fraction, tuple[int, int]] = {}

    def _around(self, level: Fraction, stride: float) -> Shell:
        """The thinnest shell that floats are sure holds every pair at the level."""
        if self._encoder.whole and level < 2**52:
            inner, outer = (float(max(end, -1)) for end in (math.ceil(level), math.floor(level)))
            return Shell(inner, outer, stride, self._unordered)
        blur = self._encoder.blur(near := self._encoder.square(level))
        return Shell(near - blur, near + blur, 1.0, self._unordered)

    def _below_and_at(self, levels: Sequence[Fraction]) -> list[tuple[int, int]]:
        known = self._counts if len(self._counts) < _KEPT_COUNTS else {}
        new = [level for level in set(levels) if level not in known]

        def tally(number: int, pairs: Ints) -> Ints:
            return np.bincount(self._signs(self._pairs.rows(pairs), new[number]) + 1, minlength=3)

        shells = [self._around(level, 0.0) for level in new]
        for level, shell, parts in zip(new, shells, self._pairs.walk(shells, tally), strict=True):
            below = sum(inside + int(signs[0]) for inside, _, signs in parts)
            known[level] = below, sum(int(signs[1]) if shell.stride else within for _, within, signs in parts)
        self._counts = known
        return [known[level] for level in levels]

    def _signs(self, rows: Ints, level: Fraction) -> Ints:
        return self._encoder.signs(rows, level) if rows.size else rows[0]

    @cached_property
    def _dropped(self) -> int:
        """How many pairs are no elements. They are all at zero."""
        return self._below_and_at([Fraction(0)])[0][1] if self._encoder.partial else self._self_pairs

    def count(self, y: Value | None, inclusive: bool) -> int:
        return self._pairs.count - self._dropped if y is None else self.counts([(y, inclusive)])[0]

    def counts(self, thresholds: Sequence[tuple[Value, bool]]) -> list[int]:
        cuts = [(self._encoder.level(y), inclusive) for y, inclusive in thresholds]
        found = iter(self._below_and_at([cut[0] for cut in cuts if cut > _BOTTOM]))
        return [sum(next(found)[: 1 + cut[1]]) - self._dropped if cut > _BOTTOM else 0 for cut in cuts]

    def _plan(self, shares: Sequence[forecast.Shares]) -> forecast.Plan | None:
        plan = forecast.plan(self._pairs.count, shares, self._pairs.room, self._encoder.dimensions)
        return plan if plan.seconds < _MOST_FORECAST * len(shares) * self.seconds else None

    def candidates(self, positions: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Where a forecast misses, another takes over from there."""
        left, rng = positions + self._dropped, np.random.default_rng(0)
        with contextlib.suppress(Crowded):
            for _ in range(_FORECASTS):
                for rows, places in self._windows(left, rng) if len(left) else ():
                    left = left[len(places) :]
                    yield rows, places

    def _windows(self, positions: Ints, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
        """One forecast brackets every group of positions among all pairs, and one pass lists each bracket."""
        pairs, zeros = self._pairs, self._encoder.partial and self._dropped
        groups = np.split(positions, np.flatnonzero(np.diff(positions) > pairs.room // 8) + 1)
        if len(groups) > _MOST_GROUPS or any(ks[-1] - ks[0] > pairs.room for ks in groups):
            return
        shares = [(int(ks[0]) / pairs.count, int(ks[-1]) / pairs.count) for ks in groups]
        if (plan := self._plan(shares)) is None:
            return
        for group, band in zip(groups, pairs.bands(shares, plan.draws, rng), strict=True):
            runs = np.split(group, np.flatnonzero(np.diff(group) > _NEAR) + 1)
            for ks in runs if len(runs) <= _MOST_GROUPS else [group]:
                if (window := pairs.window(band, int(ks[0]), int(ks[-1]))) is None:
                    return
                below, rows = window
                kept = self._signs(rows, Fraction(0)) > 0 if zeros else self._elements(rows)
                yield rows[:, kept], ks - below - np.count_nonzero(~kept)

    def _elements(self, rows: Ints) -> Mask:
        return np.asarray(rows[0] != rows[1]) if self._self_pairs else np.ones(rows.shape[1], bool)

    def sample(
        self, lo: Value | None, hi: Value | None, total: int, n: int, rng: np.random.Generator
    ) -> Ints:
        least = max(
            Fraction(-1) if lo is None else self._encoder.level(lo),
            Fraction(0 if self._encoder.partial else -1),
        )
        most = None if hi is None else self._encoder.level(hi)
        whole = self._encoder.whole
        inner = self._around(Fraction(math.floor(least) + 1) if whole else least, 0.0).inner
        outer = math.inf
        if most is not None:
            outer = self._around(Fraction(math.ceil(most) - 1) if whole else most, 0.0).outer

        def keep(_: int, pairs: Ints) -> Ints:
            kept = self._elements(rows := self._pairs.rows(pairs))
            if outer >= 2**52 - 2 or not whole:
                squares = self._pairs.squares(pairs)
                for level, sign in (least, 1), (most, -1):
                    if level is not None and level >= 0:
                        shell = self._around(level, 0.0)
                        near = np.flatnonzero(squares <= shell.outer if sign > 0 else squares >= shell.inner)
                        kept[near] &= self._signs(rows[:, near], level) == sign
            return rows if kept.all() else rows[:, kept]

        shell = Shell(inner, outer, max(total / max(n, 1), 1.0), self._unordered)
        parts = self._pairs.walk([shell], keep, rng.random(n + 1) if n < total else None)[0] if total else []
        return np.hstack([np.empty((2, 0), np.int64), *(rows for _, _, rows in parts)])

    def _block(self, start: int, stop: int) -> list["Neighbours"]:
        """The pairs whose first member is in this part of its rows."""
        firsts = self._rows[0][start:stop]
        if len(firsts) == len(self._rows[0]):
            return [self]
        if not self._unordered:
            return [Neighbours(self._encoder, [firsts, self._rows[1]], len(self._encoder.sets) == 1)]
        later = self._rows[0][stop:]
        return [
            Neighbours(self._encoder, [firsts] * 2, False),
            Neighbours(self._encoder, [firsts, later], True),
        ]

    def _all_ties(self, square: Fraction) -> list[Ints]:
        def equal(_: int, pairs: Ints) -> Ints:
            rows = self._pairs.rows(pairs)
            return rows[:, self._elements(rows) & (self._signs(rows, square) == 0)]

        return [rows for _, _, rows in self._pairs.walk([self._around(square, 1.0)], equal)[0]]

    def ties(self, y: Value, positions: Ints) -> Ints:
        """Halves the first members until those around a position have few enough ties to list."""
        found = [np.empty((2, 0), np.int64)]

        def counted(start: int, stop: int) -> int:
            return sum(part.count(y, True) - part.count(y, False) for part in self._block(start, stop))

        def search(start: int, stop: int, count: int, wanted: Ints) -> None:
            if len(wanted) and count > MOST_PICKED // 2 and stop - start > 1:
                early = counted(start, middle := (start + stop) // 2)
                search(start, middle, early, wanted[wanted < early])
                search(middle, stop, count - early, wanted[wanted >= early] - early)
            elif len(wanted):
                parts = (part._all_ties(self._encoder.level(y)) for part in self._block(start, stop))
                rows = np.hstack([each for part in parts for each in part])
                found.append(rows[:, np.lexsort(rows[::-1])[wanted]])

        search(0, len(self._rows[0]), counted(0, len(self._rows[0])), positions)
        return np.hstack(found)
