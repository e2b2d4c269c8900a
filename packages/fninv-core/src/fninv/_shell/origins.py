"""Where the rows of a set stand in their files, kept with a stored index so that its hits still name them.

Space: three integers for each run of rows that follow one another in the file.
"""

import copy
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fninv._native.jit import Ints
from fninv._sets.implicit_set import ImplicitSet
from fninv._shell.tables.table import Rows

S = TypeVar("S", bound=ImplicitSet)
Files = Rows | Sequence[Rows | None] | None


def _runs(rows: Rows) -> Ints:
    """Three lines: the first row of each run, and how far positions and lines are ahead of the rows there."""
    ahead = np.array([rows.positions, rows.lines], np.int64) - np.arange(len(rows.lines))
    starts = np.flatnonzero(np.diff(ahead, prepend=-1).any(axis=0))
    return np.vstack([starts, ahead[:, starts]])


def _rows(runs: Ints, count: int) -> Rows:
    numbers = np.arange(count)
    positions, lines = runs[1:, np.searchsorted(runs[0], numbers, "right") - 1] + numbers
    return Rows((), positions, lines, numbers[:0])


def with_rows(s: S, rows: Files) -> S:
    if rows is None:
        return s
    files = [rows] * len(s._encoder.numbering.sizes) if isinstance(rows, Rows) else rows
    noted = copy.copy(s)
    noted._notes = {"rows": [file and _runs(file) for file in files]}
    return noted


def rows_of(s: ImplicitSet) -> Files:
    if "rows" not in s._notes:
        return None
    members = zip(s._notes["rows"], s._encoder.numbering.sizes, strict=True)
    return [None if runs is None else _rows(runs, count) for runs, count in members]
