"""The leading bits of each point's exact residual from a line, `y - slope * x`, to sort the points by.

Time: a few vectorised steps for each digit of a residual, on every core.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fninv.encoding import ExactColumn, parallel_map
from fninv_geometry._direct.sorting import Arrangement, arranged
from fninv_geometry._exact.column import spelled
from fninv_geometry._exact.digits import BITS, add, carry, clear, digits_of, leading, width_for
from fninv_geometry._grid import spread
from fninv_geometry._native import Floats, Ints, Shorts, as_int64, entry

BLOCK = 256
TASK = 1 << 17


class _Sum(NamedTuple):
    """The sum over both axes of a coordinate times a factor, and how it is packed."""

    axes: tuple[Shorts, Shorts]
    factors: tuple[Shorts, Shorts]
    width: int
    precision: int
    number_bits: int


@entry
def _pack(
    terms: _Sum, points: Ints, bases: Ints, words: Ints, scratch: tuple[Ints, Ints, Floats, Ints]
) -> None:
    """The word of each point, from its base. One point and one base stand for a run from that point."""
    total, steps, mantissas, shifts = scratch
    for start in range(0, len(words), BLOCK):
        n = min(len(words) - start, BLOCK)
        clear(total, n)
        for number in range(2):
            axis, factor = terms.axes[number], terms.factors[number]
            for place in range(len(axis)):
                digits, into = axis[place], steps[place]
                if len(points) > 1:
                    for i in range(n):
                        into[i] = digits[np.uint64(points[start + i])] - digits[np.uint64(bases[start + i])]
                else:
                    run, base = digits[points[0] + start :], digits[bases[0]]
                    for i in range(n):
                        into[i] = run[i] - base
            for place in range(min(len(factor), len(total))):
                if factor[place]:
                    add(total[place:], steps[: len(axis)], as_int64(factor[place]), n)
                if place % 32 == 31:
                    carry(total, n)
        carry(total, n)
        leading(total, mantissas, shifts, n)
        out = words[start:]
        for i in range(n):
            size = as_int64(np.float64(abs(mantissas[i])).view(np.int64) - (1022 << 52))
            size >>= 52 - terms.precision
            size = size + (shifts[i] << terms.precision) if mantissas[i] else 0
            out[i] = (-size if mantissas[i] < 0 else size) << terms.number_bits
        for i in range(n):
            out[i] += points[start + i] if len(points) > 1 else points[0] + start + i


class Residuals:
    """The points with the integers of `x` and `y`, numbered from 0."""

    def __init__(self, x: ExactColumn, y: ExactColumn) -> None:
        self._axes, self._spreads = (spelled(x), spelled(y)), (spread(x), spread(y))
        self._count = len(x)

    def lexicographic(self) -> Arrangement:
        """The points by x, and then by y."""
        return self.at(-1 << self._spreads[1].bit_length(), 1)

    def at(self, rise: int, run: int) -> Arrangement:
        """The points by their residual from the slope `rise / run`, for a positive `run`."""
        width = width_for(abs(rise) * self._spreads[0] + run * self._spreads[1])
        number_bits = self._count.bit_length()
        precision = min(63 - number_bits - (BITS * width + 1).bit_length(), 51)
        factors = digits_of(-rise, width_for(abs(rise))), digits_of(run, width_for(run))
        terms = _Sum(self._axes, factors, width, precision, number_bits)
        return arranged(self._count, partial(self._words, terms), (precision + 2) << precision)

    def _words(self, terms: _Sum, points: Ints | None, bases: Ints) -> Ints:
        words = np.empty(self._count if points is None else len(points), np.int64)

        def task(start: int) -> None:
            part = slice(start, start + TASK)
            total, steps = (np.empty((w, BLOCK), np.int64) for w in (terms.width, max(map(len, self._axes))))
            scratch = total, steps, np.empty(BLOCK), np.empty(BLOCK, np.int64)
            if points is None:
                _pack(terms, np.array([start]), bases, words[part], scratch)
            else:
                _pack(terms, points[part], bases[part], words[part], scratch)

        parallel_map(task, range(0, len(words), TASK))
        return words
