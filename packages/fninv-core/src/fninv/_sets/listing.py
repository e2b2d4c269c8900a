"""A small view as a sorted list of exact values, made in Python. It answers while nothing is compiled."""

import bisect
import contextlib
from collections.abc import Iterable, Sequence

import numpy as np

from fninv._elements.encoder import Encoder, Value
from fninv._elements.evaluator import Evaluator
from fninv._elements.numbering import Unordered
from fninv._elements.totals import Totals
from fninv._elements.trace import note_evaluations, note_method
from fninv._engines.ranges.regions import tuples_inside
from fninv._engines.way import Numbers
from fninv._native.jit import Ints
from fninv._sets.conditions import Conditions
from fninv._sets.cuts import Cut, ExactWay, Found


def _tuples(encoder: Encoder, conditions: Conditions) -> Ints:
    """Those inside the regions, in lexicographic order."""
    kept = [np.flatnonzero(mask) for mask in conditions.masks] if conditions.masks else None
    rows = Evaluator(encoder, kept, conditions.ordered).numbering._every()
    rows = np.array([inside[line] for inside, line in zip(kept, rows, strict=True)]) if kept else rows
    if conditions.ordered and isinstance(encoder.numbering, Unordered) and not encoder.numbering.repeat:
        return rows[:, np.diff(np.sort(rows, axis=0), axis=0).all(axis=0)]
    return rows


def _ascending(values: Sequence[Value]) -> Ints:
    """A stable order. Floats sort all but close values, which leaves few exact comparisons."""
    order: Iterable[int] = range(len(values))
    with contextlib.suppress(OverflowError, TypeError):
        order = np.argsort([float(value) for value in values], kind="stable").tolist()
    return np.array([at for _, at in sorted((values[at], at) for at in order)], np.int64)


class Listing(ExactWay):
    def __init__(self, encoder: Encoder, conditions: Conditions) -> None:
        rows = _tuples(encoder, conditions)
        note_evaluations(rows.shape[1])
        found = Found(encoder, rows, None)
        found = found[np.array([value is not None for value in found.values], bool)]
        for column, (lo, hi) in conditions.box.items():
            coordinates = encoder._column_values(column, found.rows)
            found = found[np.array([lo <= Cut(0, value) < hi for value in coordinates], bool)]
        if conditions.distinct:
            others = (encoder._column_values(c, found.rows) for c in encoder._columns.open_coordinates)
            earliest: dict[tuple[Value, ...], int] = {}
            for at, image in enumerate(zip(found.values, *others, strict=True)):
                earliest.setdefault(image, at)
            found = found[np.array(list(earliest.values()), np.int64)]
        if conditions.masks_after_distinct:
            found = found[tuples_inside(conditions.masks_after_distinct, found.rows)]
        self._sorted, self.nothing = found[_ascending(found.values)], Found(encoder, rows[:, :0], None, [])
        self.size, self.visited, self.first_batch = len(found), rows.shape[1], len(found) + 1

    def _span(self, lo: Cut, hi: Cut) -> Ints:
        """The positions from one cut up to another."""
        note_method("scan")
        positions = range(len(self._sorted))
        return np.arange(*(bisect.bisect_left(positions, cut, key=self._sorted.before) for cut in (lo, hi)))

    def count(self, lo: Cut, hi: Cut) -> int:
        return len(self._span(lo, hi))

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        return self._sorted[self._span(lo, hi)[ks]]

    def report(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        return self._sorted[self._span(lo, hi)[:: -1 if reverse else 1][:limit]]

    def totals(self, lo: Cut, hi: Cut) -> Totals:
        return self._sorted[self._span(lo, hi)].totals()
