"""Some slabs of one order, as a query sees them: which cells to list, and what the others hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fninv._elements.allowance import spend
from fninv._elements.evaluator import START, Mark
from fninv._elements.keys import MAX_KEY
from fninv._keyed.keyed import MOST_LISTED
from fninv._native.jit import Ints
from fninv._order.order import Order
from fninv._order.summaries import Summaries
from fninv._scan.sweep import Elements, precedes

Mask = NDArray[np.bool_]
Runs = tuple[Ints, Ints]
"""The starts and stops of some half-open ranges."""


def spread(starts: Ints, stops: Ints) -> Ints:
    """Every number in these ranges."""
    lengths = np.maximum(stops - starts, 0)
    ends = np.cumsum(lengths)
    numbers: Ints = np.repeat(stops - ends, lengths) + np.arange(ends[-1] if len(ends) else 0)
    return numbers


def length(runs: Runs) -> int:
    return int((runs[1] - runs[0]).sum())


@dataclass(frozen=True)
class Part:
    order: Order
    summaries: Summaries
    slabs: Ints
    inside: Callable[[Ints], Mask] | None = None
    """Which elements count, given their `x` in this order. Without it the slabs are *whole*."""
    distinct: Callable[[Ints, Ints, Ints], Mask] | None = None
    """Given cells, and their keys and `x`s in lines: which elements `distinct()` keeps."""
    scale: int = 1
    shift: int = 0
    """To the query, an element is `x * scale + shift`."""

    def local(self, x: int) -> int:
        return min(max(-((self.shift - x) // self.scale), 0), self.order.size)

    def locals(self, xs: Ints) -> Ints:
        return np.minimum(np.maximum(-((self.shift - xs) // self.scale), 0), self.order.size)

    def cells(self, keys: Ints, xs: Ints) -> Ints:
        """The cell in which each mark falls, in shape `(marks, slabs)`."""
        marks, slabs = len(keys), len(self.slabs)
        cells = self.order.cells(
            keys.repeat(slabs), self.locals(xs).repeat(slabs), np.tile(self.slabs, marks)
        )
        return cells.reshape(marks, slabs)

    def touched(self, lo: Mark, hi: Mark) -> Runs:
        """For each slab, the cells that may hold elements of the range."""
        slabs = len(self.slabs)
        marks = np.array([[lo[0], hi[0]], [self.local(lo[1]), self.local(hi[1])]]).repeat(slabs, axis=1)
        cells = self.order.cells(marks[0], marks[1], np.concatenate((self.slabs, self.slabs)))
        return cells[:slabs], cells[slabs:] + 1

    def split(self, lo: Mark, hi: Mark, grain: int) -> tuple[Runs, Runs]:
        """The cells wholly in the range, in runs of `grain`, and the other touched ones."""
        starts, stops = self.touched(lo, hi)
        if self.inside:
            return (starts, starts), (starts, stops)
        open_end = hi[0] == MAX_KEY and self.local(hi[1]) == self.order.size
        first = np.minimum(-(-(starts + (lo != START)) // grain) * grain, stops)
        last = np.maximum((stops - (not open_end)) // grain * grain, first)
        return (first, last), (np.concatenate((starts, last)), np.concatenate((first, stops)))

    @property
    def grain(self) -> int:
        """`before` is known at multiples of this many cells."""
        return self.summaries.group_cells if self.distinct else 1

    def before(self, cells: Ints) -> Ints:
        """How many elements lie before these cells, rounded up to the grain."""
        if self.distinct:
            return self.summaries.distinct_before[-(-cells // self.grain)]
        return np.minimum(cells * self.order.cell_size, self.order.size)

    def held(self, runs: Runs) -> int:
        return length((self.before(runs[0]), self.before(runs[1])))

    def listed(self, runs: Runs, lo: Mark, hi: Mark) -> Iterator[Elements]:
        """The elements of these cells that count and are in the range, with their `x` in this order."""
        ends = np.cumsum(runs[1] - runs[0])
        step = max(1, MOST_LISTED // 4 // self.order.cell_size)
        for at in range(0, int(ends[-1]), step):
            numbers = np.arange(at, min(at + step, ends[-1]))
            yield self.members(numbers + (runs[1] - ends)[np.searchsorted(ends, numbers, "right")], lo, hi)

    def members(self, cells: Ints, lo: Mark, hi: Mark) -> Elements:
        if self.distinct:
            groups = cells // self.grain
            cells = cells[self.summaries.distinct_before[groups] < self.summaries.distinct_before[groups + 1]]
        spend(self.order.seconds(len(cells)))
        keys, xs = self.order.members(cells)
        mask = precedes(keys, xs, (hi[0], self.local(hi[1])))
        if lo != START:
            mask &= ~precedes(keys, xs, (lo[0], self.local(lo[1])))
        if self.distinct:
            mask &= self.distinct(cells, keys, xs)
        keys, xs = keys[mask], xs[mask]
        if self.inside:
            mask = self.inside(xs)
            keys, xs = keys[mask], xs[mask]
        return keys, xs

    def renamed(self, elements: Elements) -> Elements:
        return (
            elements
            if (self.scale, self.shift) == (1, 0)
            else (elements[0], elements[1] * self.scale + self.shift)
        )
