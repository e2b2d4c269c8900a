"""Distances that add up the steps along each axis, take the longest, or count them. All are exact.

Where a distance fits a word, it is its own key.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fninv.encoding import (
    ABSENT,
    ExactColumn,
    Ints,
    Kernel,
    Keys,
    Rational,
    RoundedKeys,
    exact_number,
    native,
)
from fninv_geometry._encoder import Number, Point, PointEncoder, Value
from fninv_geometry._grid import aligned, centred, spread
from fninv_geometry._input.points import Points
from fninv_geometry._totals import Batches

STEP_METRICS = CITYBLOCK, CHEBYSHEV, HAMMING = "cityblock", "chebyshev", "hamming"
_SUM, _MAX, _COUNT = range(3)


@native
def _whole_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    """For some pairs, or for the run that a single one starts."""
    steps, how, zero = np.empty(len(out), np.int64), constants[0], constants[1]
    for i in range(len(out)):
        out[i] = 0
    for axis in range(len(table)):
        line = table[axis]
        if rows.shape[1] > 1:
            for i in range(len(out)):
                steps[i] = line[np.uint64(rows[1, i])] - line[np.uint64(rows[0, i])]
        else:
            start, others = line[rows[0, 0]], line[rows[1, 0] :]
            for i in range(len(out)):
                steps[i] = others[i] - start
        for i in range(len(out)):
            size = abs(steps[i])
            out[i] = max(out[i], size) if how == _MAX else out[i] + (min(size, 1) if how == _COUNT else size)
    for i in range(len(out) if zero else 0):
        out[i] = out[i] if out[i] else zero


def _largest(numbers: Sequence[Number]) -> tuple[Number, int]:
    """As a fraction, because a formula has no `max`. Twice the larger of two is `a + b + abs(a - b)`."""
    factor = 1
    while len(numbers) > 1:
        pairs = zip(numbers[::2], [*numbers[1::2], numbers[-1]], strict=False)
        numbers, factor = [a + b + abs(a - b) for a, b in pairs], 2 * factor
    return numbers[0], factor


class Steps(PointEncoder):
    def __init__(self, sets: Sequence[Points], metric: str, zeros: bool) -> None:
        super().__init__(sets, 2, metric=metric, zeros=zeros)
        self._how, self.zeros, self.partial = STEP_METRICS.index(metric), zeros, not zeros
        if metric == HAMMING:
            self.grid = [ExactColumn(column.ranks()) for column in self.columns()]
            self.scale = Fraction(1, len(self.grid))
        else:
            self.grid = aligned([centred(column) for column in self.columns()])
            self.scale = self.grid[0].unit
        if (max if metric == CHEBYSHEV else sum)(map(spread, self.grid)) < ABSENT:
            lines = [axis.raw if axis.raw.dtype == np.int64 else axis.integers() for axis in self.grid]
            table = np.array([line - line.min() for line in lines], np.int64)
            self.use(Keys(Kernel(_whole_keys, [table], [self._how, 0 if zeros else ABSENT], _whole_keys)))
        else:
            self.use(RoundedKeys(self.formula, 2, self.operands, 36, zeros=zeros))

    def formula(self, *points: Point) -> tuple[Number, Number]:
        sizes = [abs(b - a) for a, b in zip(*points, strict=True)]
        if self._how == _COUNT:
            return sum(size + 1 - abs(size - 1) for size in sizes), 2
        return _largest(sizes) if self._how == _MAX else (sum(sizes), 1)

    def total(self, batches: Batches) -> Rational | None:
        if self.unit:
            return None
        _, bottom = self.formula(*[[0] * len(self.grid)] * 2)
        return self.sum_of(lambda p, q: self.formula(p, q)[0], batches, self.scale / bottom)

    def threshold(self, y: object) -> Value:
        """Beside shares of the axes, the float of one stands for it."""
        number = super().threshold(y)
        if self._how == _COUNT and isinstance(y, float | np.floating):
            share = round(number / self.scale) * self.scale
            return exact_number(share) if type(y)(share) == y else number
        return number
