"""Counting and sampling distances by pruning with bounding boxes.

The tree works in floats. They are exact for squares below 2^53 units. For larger ones the tree looks in a
slightly thicker shell, and exact values decide the few pairs that it finds there.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from fninv.encoding import ABSENT, Direct, ExactColumn, parallel_map
from fninv_geometry._direct.recent import Recent
from fninv_geometry._direct.tree import LEAF, Shell, Tree, grow, walk
from fninv_geometry._encoder import PointEncoder, Value
from fninv_geometry._grid import bound, quotient
from fninv_geometry._native import Floats, Ints, Mask

T = TypeVar("T")

MAX_DIMENSIONS = 4
_ERROR = 2.0**-48
_TASK_PAIRS = 1 << 26
_MOST_PICKED = 1 << 19


def _as_floats(axis: ExactColumn) -> Floats:
    """Its integers, rounded."""
    shift = axis.unit.denominator.bit_length() - axis.unit.numerator.bit_length()
    return np.ldexp(axis.raw, shift) if axis.raw.dtype.kind == "f" else axis.raw.astype(np.float64)


def _floats_hold(axis: ExactColumn) -> bool:
    if bound(axis) > 2**500 or axis.raw.dtype.kind == "f":
        return bound(axis) <= 2**500
    return bound(axis) <= 2**53 or bool((_as_floats(axis).astype(axis.raw.dtype) == axis.raw).all())


class Neighbours(Direct):
    """Thresholds become squares in the units of the encoder's grid. -1 is below them all."""

    @staticmethod
    def serves(grid: Sequence[ExactColumn]) -> bool:
        """Whether floats hold the coordinates exactly, and their squares at all."""
        return len(grid) <= MAX_DIMENSIONS and all(map(_floats_hold, grid))

    def __init__(self, encoder: PointEncoder, rows: Sequence[Ints], ordered: bool) -> None:
        self._encoder, self._rows = encoder, rows
        self._unordered = len(encoder.sets) == 1 and not ordered
        self._self_pairs = len(np.intersect1d(rows[0], rows[1], assume_unique=True)) if ordered else 0
        sizes = len(rows[0]), len(rows[1])
        self._pairs = math.comb(sizes[0], 2) if self._unordered else sizes[0] * sizes[1]
        dimensions = len(encoder.grid)
        cut = min(1.0, 3 * (LEAF / max(*sizes, 1)) ** (1 / dimensions))
        self.seconds = 1e-4 + 5e-8 * sum(sizes) + 4e-11 * dimensions * cut * self._pairs
        self.capacity = int(min(max(self.seconds * 2e7, 1 << 12), 1 << 20))
        self._counts: Recent[tuple[int, int]] = Recent(64)

    @cached_property
    def _trees(self) -> tuple[Tree, Tree]:
        coordinates = np.array([_as_floats(axis) for axis in self._encoder.grid])
        members = range(1 if self._unordered else 2)
        trees = parallel_map(
            lambda m: grow(coordinates[:, self._encoder.starts[m] :], self._rows[m]), members
        )
        return trees[0], trees[-1]

    def _square(self, y: Value) -> Fraction:
        return Fraction(*self._encoder.result(y))

    def _walk(
        self, shell: Shell, use: Callable[[Ints], T], offsets: Floats | None = None
    ) -> list[tuple[int, int, T]]:
        """For each of some tasks: its pairs inside the shell and in it, and the `use` of those picked."""
        if not self._pairs:
            return []
        ours, theirs = self._trees
        tasks = min(max(self._pairs // _TASK_PAIRS, 2), len(ours.nodes)) if self._pairs > 1 << 22 else 1
        phases = np.zeros(1) if offsets is None else offsets

        def visit(leaves: Ints, own: Floats, room: int) -> list[tuple[int, int, T]]:
            found, stack = np.empty((2, room), np.int64), np.empty((64, 3), np.int64)
            inside, within, picked = walk(ours, theirs, leaves, shell, own, stack, found)
            if picked > room:
                parts = np.array_split(leaves, min(picked // _MOST_PICKED + 1, len(leaves)))
                return [
                    result for part in parts for result in visit(part, own, picked * 9 // 8 // len(parts))
                ]
            rows = found[:, :picked]
            return [(inside, within, use(np.array([rows.min(0), rows.max(0)]) if self._unordered else rows))]

        def task(number: int) -> list[tuple[int, int, T]]:
            leaves, room = np.arange(number, len(ours.nodes), tasks), max(2 * len(phases) // tasks, 1 << 16)
            return visit(leaves, phases[number * len(phases) // tasks :], room)

        return [result for results in parallel_map(task, range(tasks)) for result in results]

    def _signs(self, rows: Ints, square: Fraction) -> Ints:
        """For each pair, -1, 0 or 1 as its square is below, at or above `square`."""
        encoder = self._encoder
        keys = encoder.keys.of(encoder.places(rows))
        if encoder.partial:
            keys[keys == ABSENT] = 0
        lo, hi, tied = encoder.keys.bracket(*square.as_integer_ratio())
        signs = (keys > hi).astype(np.int64) - (keys < lo)
        if not tied and len(open_ := np.flatnonzero(signs == 0)):
            signs[open_] = np.sign(encoder.keys_of_excess(square.as_integer_ratio(), rows[:, open_]))
        return signs

    def _around(self, square: Fraction, stride: float) -> Shell:
        """The thinnest shell that floats are sure holds every pair at `square`."""
        if square < 2**53 - 1:
            return Shell(
                float(max(math.ceil(square), -1)), float(max(math.floor(square), -1)), stride, self._unordered
            )
        near = quotient(*square.as_integer_ratio())
        return Shell(near * (1 - _ERROR), near * (1 + _ERROR), 1.0, self._unordered)

    def _below_and_at(self, square: Fraction) -> tuple[int, int]:
        shell = self._around(square, 0.0)
        parts = self._walk(shell, lambda rows: np.bincount(self._signs(rows, square) + 1, minlength=3))
        below = sum(inside + int(signs[0]) for inside, _, signs in parts)
        return below, sum(int(signs[1]) if shell.stride else within for _, within, signs in parts)

    def count(self, y: Value | None, inclusive: bool) -> int:
        count = self._pairs
        if y is not None:
            square = self._square(y)
            if square < 0 or (square == 0 and not inclusive):
                return 0
            below, at = self._counts.get(square, self._below_and_at)
            count = below + inclusive * at
        if self._encoder.partial:
            return count - self._counts.get(Fraction(0), self._below_and_at)[1]
        return count - self._self_pairs

    def _elements(self, rows: Ints) -> Mask:
        return np.asarray(rows[0] != rows[1]) if self._self_pairs else np.ones(rows.shape[1], bool)

    def sample(
        self, lo: Value | None, hi: Value | None, total: int, n: int, rng: np.random.Generator
    ) -> Ints:
        least = max(
            Fraction(-1) if lo is None else self._square(lo), Fraction(0 if self._encoder.partial else -1)
        )
        most = None if hi is None else self._square(hi)
        inner = self._around(Fraction(math.floor(least) + 1), 0.0).inner
        outer = math.inf if most is None else self._around(Fraction(math.ceil(most) - 1), 0.0).outer

        def keep(rows: Ints) -> Ints:
            kept = self._elements(rows)
            if outer >= 2**53 - 2:
                kept &= self._signs(rows, least) > 0
                kept &= most is None or self._signs(rows, most) < 0
            return rows if kept.all() else rows[:, kept]

        shell = Shell(inner, outer, max(total / max(n, 1), 1.0), self._unordered)
        parts = self._walk(shell, keep, rng.random(n + 1) if n < total else None) if total else []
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
        def equal(rows: Ints) -> Ints:
            return rows[:, self._elements(rows) & (self._signs(rows, square) == 0)]

        return [rows for _, _, rows in self._walk(self._around(square, 1.0), equal)]

    def ties(self, y: Value, positions: Ints) -> Ints:
        """Halves the first members until those around a position have few enough ties to list."""
        found = [np.empty((2, 0), np.int64)]

        def counted(start: int, stop: int) -> int:
            return sum(part.count(y, True) - part.count(y, False) for part in self._block(start, stop))

        def search(start: int, stop: int, count: int, wanted: Ints) -> None:
            if len(wanted) and count > _MOST_PICKED // 2 and stop - start > 1:
                early = counted(start, middle := (start + stop) // 2)
                search(start, middle, early, wanted[wanted < early])
                search(middle, stop, count - early, wanted[wanted >= early] - early)
            elif len(wanted):
                parts = (part._all_ties(self._square(y)) for part in self._block(start, stop))
                rows = np.hstack([each for part in parts for each in part])
                found.append(rows[:, np.lexsort(rows[::-1])[wanted]])

        search(0, len(self._rows[0]), counted(0, len(self._rows[0])), positions)
        return np.hstack(found)
