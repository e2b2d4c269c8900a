"""A box on the coordinates of a function."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from fninv._elements.encoder import Value
from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.marks import END, START
from fninv._engines.ranges.restriction import Restriction
from fninv._engines.scan.scan import Scan
from fninv._engines.scan.sweep import Window, inside, window
from fninv._engines.way import Engine, Filtered
from fninv._native.jit import Ints, Mask

Interval = tuple[Value, Value]


class Box(Restriction):
    """`intervals` has the closed interval of some columns besides column 0."""

    everything = False

    def __init__(self, whole: Evaluator, intervals: Mapping[int, Interval]) -> None:
        super().__init__(whole)
        self.size, self._intervals = None, intervals
        self._windows: dict[int, Window] = {}
        self._edges: list[tuple[int, int]] = []  # keys that values both inside and outside may have
        for column, interval in intervals.items():
            lo, hi = (
                None if end is None else self.encoder._columns.maps[column].bracket(end) for end in interval
            )
            self._windows[column] = window(column, lo.lo if lo else MIN_KEY, hi.hi if hi else MAX_KEY)
            self._edges += [(column, end.lo) for end in (lo, hi) if end and end.lo == end.hi and not end.tied]
        self.windows = list(self._windows.values())

    def passes(self, ids: Ints) -> Mask:
        columns = self.whole.columns(ids)
        mask = inside(columns, ids, self.windows)
        for column, key in self._edges:
            (lo, hi), doubtful = self._intervals[column], np.flatnonzero(mask & (columns[column] == key))
            values = self.encoder._column_values(column, self.whole.rows(ids[doubtful]))
            mask[doubtful] = [(lo is None or lo <= value) and (hi is None or value <= hi) for value in values]
        return mask

    def scan(self, executor: Executor | None) -> tuple[Evaluator, Engine]:
        scan = Scan(self.whole, self.windows, executor)
        return self.whole, Filtered(scan, self.passes) if self._edges else scan

    def hull(self, copy: int) -> tuple[Sequence[Window], bool]:
        return [self._windows.get(c, (c, START, END)) for c in self.whole.cut_columns], not self._edges
