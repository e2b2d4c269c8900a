"""A box on the coordinates of a plain function."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor

import numpy as np

from fninv._elements.evaluator import START, Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._functions.encoder import FunctionEncoder
from fninv._keyed.keyed import Keyed, Sieved
from fninv._keyed.part import Mask
from fninv._keyed.scan import Scan
from fninv._native.jit import Ints
from fninv._ranges.columns import image_columns
from fninv._ranges.restriction import Filter, Restriction
from fninv._scan.sweep import Window, inside

OPEN_END = MAX_KEY, MAX_KEY


def window(column: int, least: int, most: int) -> Window:
    """The elements with keys from `least` to `most`, which need not fit 64 bits."""
    if least > min(most, MAX_KEY) or most < MIN_KEY:
        return column, START, START
    return column, (max(least, MIN_KEY), 0), (most + 1, 0) if most < MAX_KEY else OPEN_END


class Box(Restriction):
    """`intervals` has the closed integer interval of some columns besides column 0."""

    everything = False

    def __init__(
        self, encoder: FunctionEncoder, intervals: Mapping[int, tuple[int | None, int | None]]
    ) -> None:
        super().__init__(encoder)
        self.size, self._function, self._intervals = None, encoder, intervals
        self._windows: dict[int, Window] = {}
        self._edges: list[tuple[int, int]] = []  # keys that values both inside and outside may have
        for column, (lo, hi) in intervals.items():
            ends = [None if end is None else encoder.maps[column].bracket(end) for end in (lo, hi)]
            self._windows[column] = window(
                column, ends[0].lo if ends[0] else MIN_KEY, ends[1].hi if ends[1] else MAX_KEY
            )
            self._edges += [(column, end.lo) for end in ends if end and not end.tied]
        self.windows_of_scan = list(self._windows.values())

    def _inside(self, whole: Evaluator, xs: Ints) -> Mask:
        columns = whole.columns(xs)
        mask = inside(columns, xs, self.windows_of_scan)
        for column, key in self._edges:
            (lo, hi), doubtful = self._intervals[column], np.flatnonzero(mask & (columns[column] == key))
            values = self._function.column_values(column, xs[doubtful]) if len(doubtful) else []
            mask[doubtful] = [(lo is None or lo <= value) and (hi is None or value <= hi) for value in values]
        return mask

    def scan(self, whole: Callable[[], Evaluator], executor: Executor | None) -> Keyed:
        scan = Scan(whole(), self.windows_of_scan, executor)
        return Sieved(scan, lambda xs: self._inside(whole(), xs)) if self._edges else scan

    def filters(self, whole: Evaluator) -> list[Filter]:
        hull = [
            self._windows.get(column, (column, START, OPEN_END)) for column in image_columns(self.encoder)
        ]
        return [Filter(lambda xs: self._inside(whole, xs), lambda: (hull, not self._edges))]
