"""Distances that add up the steps along each axis, take the longest, or count them. All are exact.

Where a distance fits a word, it is its own key. Wider coordinates are cut into limbs, and a key is the
leading limbs of the exact distance as a float. So a key depends on the distance alone and rises with it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np

from fninv.encoding import ABSENT, Bracket, ExactColumn, Kernel, Keys, exact_number, float_key, native
from fninv_geometry._grid import aligned, spread
from fninv_geometry._input.points import Points
from fninv_geometry._native import Floats, Ints, inlined, subroutine
from fninv_geometry._root import Rational, Root
from fninv_geometry._totals import Batches
from fninv_geometry._tuples import PointTuples

Whole = TypeVar("Whole", int, Ints)

STEP_METRICS = CITYBLOCK, CHEBYSHEV, HAMMING = "cityblock", "chebyshev", "hamming"
_SUM, _MAX, _COUNT = range(3)
_HEADER = 4  # how steps combine, whether zeros are dropped, the bits of a limb, the limbs; then a level
_SUMMED = 1 << 16
_LOWEST = 2.0**-1000  # What the lowest bit counts for, so that floats reach 2,000 bits.
_FULL = 2.0**52 * _LOWEST


@subroutine
def _steps(line: Ints, rows: Ints, into: Ints) -> None:
    """For some pairs, or for the run that a single one starts."""
    if rows.shape[1] > 1:
        for i in range(len(into)):
            into[i] = line[np.uint64(rows[1, i])] - line[np.uint64(rows[0, i])]
    else:
        start, others = line[rows[0, 0]], line[rows[1, 0] :]
        for i in range(len(into)):
            into[i] = others[i] - start


@inlined
def _drop_zeros(constants: Ints, out: Ints) -> None:
    for i in range(len(out) if constants[1] else 0):
        out[i] = out[i] if out[i] else ABSENT


@native
def _whole_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    steps, how = np.empty(len(out), np.int64), constants[0]
    for i in range(len(out)):
        out[i] = 0
    for axis in range(len(table)):
        _steps(table[axis], rows, steps)
        for i in range(len(out)):
            size = abs(steps[i])
            out[i] = max(out[i], size) if how == _MAX else out[i] + (min(size, 1) if how == _COUNT else size)
    _drop_zeros(constants, out)


@subroutine
def _raise_to(totals: Ints, bits: int, rounded: Floats, out: Ints) -> None:
    """Raises each key to that of its total, whose limbs are least first and not yet carried."""
    for limb in range(len(totals) - 1):
        line, above = totals[limb], totals[limb + 1]
        for i in range(len(out)):
            line[i], above[i] = line[i] & ((1 << bits) - 1), above[i] + (line[i] >> bits)
    for i in range(len(out)):
        rounded[i] = 0.0
    for limb in range(len(totals) - 1, -1, -1):
        line = totals[limb]
        for i in range(len(out)):
            rounded[i] = rounded[i] * (1 << bits) + (line[i] * _LOWEST if abs(rounded[i]) < _FULL else 0.0)
    for i in range(len(out)):
        out[i] = max(out[i], float_key(rounded[i]))


@native
def _wide_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    """Of the distance less a level. Each axis has a line of ranks, and then its limbs."""
    how, bits, limbs, n = constants[0], constants[2], constants[3], len(out)
    scratch = np.empty((3 + limbs, n), np.int64)
    signs, steps, totals = scratch[0], scratch[1], scratch[3:]
    for i in range(n):
        out[i] = -ABSENT
    for first in range(0, len(table), limbs + 1):
        _steps(table[first], rows, signs)
        for limb in range(limbs):
            total, level = totals[limb], constants[_HEADER + limb]
            for i in range(n if how == _MAX or not first else 0):
                total[i] = -level
            _steps(table[first + 1 + limb], rows, steps)
            for i in range(n):
                total[i] += -steps[i] if signs[i] < 0 else steps[i]
        if how == _MAX or first + limbs + 1 == len(table):
            _raise_to(totals, bits, scratch[2].view(np.float64), out)
    _drop_zeros(constants, out)


class Steps(PointTuples):
    """The `grid` holds integers, and a distance between them is so many times `scale`."""

    def __init__(self, sets: Sequence[Points], metric: str, zeros: bool) -> None:
        super().__init__(sets, 2, metric=metric, zeros=zeros)
        self.partial, self._how, columns = not zeros, STEP_METRICS.index(metric), self.columns()
        self.grid = [ExactColumn(axis.ranks()) for axis in columns] if metric == HAMMING else aligned(columns)
        self.scale = Fraction(1, len(columns)) if metric == HAMMING else self.grid[0].unit
        self._span = (max if metric == CHEBYSHEV else sum)(map(spread, self.grid))
        if self._span < ABSENT:
            table = np.array([self._counted(axis).astype(np.int64) for axis in self.grid])
            self.unit = exact_number(self.scale)
            self.use(Keys(Kernel(_whole_keys, [table], [self._how, not zeros], _whole_keys)))
            return
        self._bits = min(52, 61 - len(columns).bit_length())
        self._limbs = -(-self._span.bit_length() // self._bits)
        lines = (line for axis in self.grid for line in (axis.ranks(), *self._cut(self._counted(axis, True))))
        self._table = np.array(list(lines), np.int64)
        self.use(self._keys_above(0, not zeros))
        self.exact = False

    @staticmethod
    def _counted(axis: ExactColumn, wide: bool = False) -> Ints:
        """From the least."""
        return (axis.raw if axis.raw.dtype == np.int64 and not wide else axis.integers()) - axis.extremes[0]

    def _cut(self, number: Whole) -> list[Whole]:
        return [number >> self._bits * limb & (1 << self._bits) - 1 for limb in range(self._limbs)]

    def _keys_above(self, level: int, dropping: bool) -> Keys:
        constants = [self._how, dropping, self._bits, self._limbs, *self._cut(level)]
        return Keys(Kernel(_wide_keys, [self._table], constants, _wide_keys))

    def _wholes(self, rows: Ints) -> list[int]:
        """The distances on the grid."""
        (firsts, seconds), totals = self.places(rows), np.zeros(rows.shape[1], object)
        for axis in self.grid:
            sizes = abs(axis.integers(seconds) - axis.integers(firsts))
            sizes = np.minimum(sizes, 1) if self._how == _COUNT else sizes
            totals = np.maximum(totals, sizes) if self._how == _MAX else totals + sizes
        return list(totals)

    def values(self, rows: Ints) -> Sequence[Rational | None]:
        wholes = self._wholes(rows)
        values = {
            whole: exact_number(whole * self.scale) for whole in set(wholes) if whole or not self.partial
        }
        return list(map(values.get, wholes))

    def total(self, batches: Batches) -> Rational | None:
        if self.unit is not None:
            return None
        parts = (rows[:, at : at + _SUMMED] for rows in batches() for at in range(0, rows.shape[1], _SUMMED))
        return exact_number(sum(sum(self._wholes(rows)) for rows in parts) * self.scale)

    def floats(self, rows: Ints) -> Floats | None:
        """Two limbs take a single rounding."""
        top, bottom = self.scale.as_integer_ratio()
        if (
            self.unit is not None
            or self._limbs > 2
            or (top * bottom).bit_count() > 1
            or top * bottom > 2**800
        ):
            return None
        return self.keys.of(self.places(rows)).view(np.float64) / _LOWEST * float(self.scale)

    def threshold(self, y: object) -> Rational | Root:
        """Beside shares of the axes, the float of one stands for it."""
        number = super().threshold(y)
        if self._how == _COUNT and isinstance(y, float | np.floating):
            share = round(number / self.scale) * self.scale
            return exact_number(share) if type(y)(share) == y else number
        return number

    def bracket(self, y: Rational) -> Bracket:
        if self.unit is not None:
            return super().bracket(y)
        whole = math.floor(level := y / self.scale)
        if not 0 <= whole <= self._span:
            return Bracket(0, -1) if whole < 0 else Bracket(ABSENT, ABSENT - 1)
        rounded = 0.0
        for limb in reversed(self._cut(whole)):
            rounded = rounded * (1 << self._bits) + (limb * _LOWEST if rounded < _FULL else 0.0)
        key, alone = int(np.float64(rounded).view(np.int64)), whole < 2**53
        return Bracket(key + 1, key) if alone and whole != level else Bracket(key, key, alone)

    def keys_from(self, y: Rational, rows: Ints) -> Ints | None:
        if self.unit is not None or (level := y / self.scale).denominator > 1 or not 0 <= level <= self._span:
            return None
        return self._keys_above(int(level), False).of(self.places(rows))
