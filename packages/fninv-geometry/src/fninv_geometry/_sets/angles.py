"""Distances that have no exact form: each value is the float of the formula in docs/geometry.md.

Both rise with the straight distance between two points on a unit sphere, so that is where they are sought.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from fninv.encoding import (
    ABSENT,
    Direct,
    ExactColumn,
    Floats,
    Ints,
    Kernel,
    Keys,
    Rational,
    float_key,
    native,
)
from fninv_geometry._direct.neighbours import Neighbours
from fninv_geometry._direct.space import Space
from fninv_geometry._grid import bound, quotient
from fninv_geometry._input.points import Points
from fninv_geometry._native import entry

EARTH_RADIUS = 6371.0088
"""The mean radius, in kilometres."""


def _nearest_floats(column: ExactColumn) -> Floats:
    top, bottom = column.unit.as_integer_ratio()
    binary = (top * bottom).bit_count() == 1 and top * bottom < 2**800
    if column.raw.dtype != np.int64 or binary or max(bound(column) * top, bottom) <= 2**53:
        return column.floats()
    return np.array([quotient(integer * top, bottom) for integer in column.raw.tolist()])


@native
def _cosine_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    """The last line of the table holds each point's product with itself."""
    lines, dots = table.view(np.float64), out.view(np.float64)
    run, firsts, seconds = rows.shape[1] == 1, rows[0], rows[1]
    for i in range(len(out)):
        dots[i] = 0.0
    for axis in range(len(lines) - 1):
        line = lines[axis]
        if run:
            coordinate, others = line[firsts[0]], line[seconds[0] :]
            for i in range(len(out)):
                dots[i] += coordinate * others[i]
        else:
            for i in range(len(out)):
                dots[i] += line[np.uint64(firsts[i])] * line[np.uint64(seconds[i])]
    line, zero = lines[-1], ABSENT if constants[0] else 0
    for i in range(len(out)):
        first, second = (firsts[0], seconds[0] + i) if run else (firsts[i], seconds[i])
        cosine = dots[i] / math.sqrt(line[np.uint64(first)] * line[np.uint64(second)])
        key = float_key(min(max(1.0 - cosine, 0.0), 2.0))
        dots[i] = np.int64(key if key else zero).view(np.float64)


def _haversine(east: float, north: float, cosines: float) -> float:
    across, up = math.sin(east / 2), math.sin(north / 2)
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(up * up + cosines * (across * across), 1.0)))


_native_haversine = native(_haversine)


@entry
def _haversine_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    lines = table.view(np.float64)
    for i in range(len(out)):
        a, b = (rows[0, 0], rows[1, 0] + i) if rows.shape[1] == 1 else (rows[0, i], rows[1, i])
        east, north = lines[0, b] - lines[0, a], lines[1, b] - lines[1, a]
        key = float_key(_native_haversine(east, north, lines[2, a] * lines[2, b]))
        out[i] = ABSENT if constants[0] and not key else key


class Angles(Space):
    """A level is the distance itself."""

    floating = True

    def __init__(self, sets: Sequence[Points], zeros: bool) -> None:
        super().__init__(sets, 2, zeros=zeros)
        self.partial = not zeros

    def _use_lines(self, kernel: Callable[..., None], lines: Floats) -> None:
        self._lines = lines
        self.use(Keys(Kernel(kernel, [lines.view(np.int64)], [self.partial], kernel)))

    @abstractmethod
    def _distances(self, firsts: Ints, seconds: Ints) -> list[float]: ...

    def values(self, rows: Ints) -> Sequence[float | None]:
        distances = self._distances(*self.places(rows))
        return [distance or None for distance in distances] if self.partial else distances

    def level(self, y: Rational | float) -> Fraction:
        return Fraction(min(max(y, -1), 10**6))

    def signs(self, rows: Ints, level: Fraction) -> Ints:
        keys, (lo, hi, _) = self.keys.of(self.places(rows)), self.bracket(level)
        keys[keys == ABSENT] = 0
        return (keys > hi).astype(np.int64) - (keys < lo)

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return Neighbours(self, rows, ordered)


class Cosine(Angles):
    def __init__(self, sets: Sequence[Points], zeros: bool) -> None:
        super().__init__(sets, zeros)
        columns = self.columns()
        self.dimensions, self.tolerance = len(columns), (0.0, (len(columns) + 8) * 2.0**-48)
        lines, largest = np.zeros((len(columns) + 1, len(columns[0]))), np.zeros(len(columns[0]))
        for line, column in zip(lines, columns, strict=False):
            line[:] = _nearest_floats(column)
            np.maximum(largest, abs(line), out=largest)
        if len(bad := np.flatnonzero((largest == 0) | np.isinf(largest))):
            name, row = ("points", bad[0]) if bad[0] < len(sets[0]) else ("other", bad[0] - len(sets[0]))
            fault = "is too large for floats" if largest[bad[0]] else "is all zeros, so it has no direction"
            raise ValueError(f"{name}, row {row} {fault} and no cosine distance")
        extreme = np.flatnonzero((largest > 2.0**200) | (largest < 2.0**-200))
        lines[:, extreme] = np.ldexp(lines[:, extreme], -np.frexp(largest[extreme])[1])
        for line in lines[:-1]:
            lines[-1] += line * line
        self._use_lines(_cosine_keys, lines)

    def _distances(self, firsts: Ints, seconds: Ints) -> list[float]:
        products = self._lines[:, firsts] * self._lines[:, seconds]
        cosines = np.cumsum(products[:-1], axis=0)[-1] / np.sqrt(products[-1])
        return np.clip(1 - cosines, 0, 2).tolist()  # type: ignore[no-any-return]

    def embedded(self, places: Ints | slice) -> Floats:
        return self._lines[:-1, places] / np.sqrt(self._lines[-1, places])

    def square(self, level: Fraction) -> float:
        return 2 * float(level)


class Haversine(Angles):
    dimensions, tolerance = 3, (0.0, 2.0**-44)

    def __init__(self, sets: Sequence[Points], zeros: bool) -> None:
        super().__init__(sets, zeros)
        east, north = (_nearest_floats(column) * (math.pi / 180) for column in self.columns())
        self._use_lines(_haversine_keys, np.array([east, north, list(map(math.cos, north.tolist()))]))

    def _distances(self, firsts: Ints, seconds: Ints) -> list[float]:
        a, b = self._lines[:, firsts], self._lines[:, seconds]
        return list(map(_haversine, *(b - a)[:2].tolist(), (a[2] * b[2]).tolist()))

    def embedded(self, places: Ints | slice) -> Floats:
        east, north, cosines = self._lines[:, places]
        return np.array([cosines * np.cos(east), cosines * np.sin(east), np.sin(north)])

    def square(self, level: Fraction) -> float:
        half = float(level) / (2 * EARTH_RADIUS)
        return half if half < 0 else 4 * math.sin(min(half, math.pi / 2)) ** 2
