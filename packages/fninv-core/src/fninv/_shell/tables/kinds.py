"""What a cell holds, what a column holds, and the first rows of a text as a sample of both."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from fninv._shell.tables.cells import Grid
from fninv._shell.tables.limits import MAX_COLUMNS
from fninv._shell.tables.missing import Missing
from fninv._shell.tables.moments import is_date, moment
from fninv._shell.tables.numbers import is_number
from fninv._shell.tables.shapes import shape_of

NUMBER, DATE, CLOCK, TEXT, EMPTY = "number", "date", "time", "text", "empty"
VALUES = (NUMBER, DATE)

SAMPLE_ROWS = 200
SAMPLE_CELLS = 30_000

_TELLING = 200
"""The start of a cell tells its kind."""
_FAULTY_NUMBER = re.compile(
    r"[-+]?(inf(inity)?|\u221e|[0.]+e[-+]?0+)|([<>\u2264\u2265~\u2248]=?|ca\.?|approx\.?|about) ?[-+]?[0.,]+",
    re.I,
)


@functools.lru_cache(4096)
def _kind(shape: str) -> str:
    """A number that cannot be used still counts as one, so that it is refused and not passed over."""
    if is_number(shape) or _FAULTY_NUMBER.fullmatch(shape):
        return NUMBER
    return DATE if is_date(shape) else CLOCK if moment(shape) else TEXT


def kind_of(text: str, missing: Missing | None = None) -> str:
    return EMPTY if text in (missing or _NOTHING_DECLARED) else _kind(shape_of(text[:_TELLING]))


_NOTHING_DECLARED = Missing()


def column_kind(kinds: Iterable[str]) -> str:
    """A column holds values if a third of its cells do, so that a few faults cannot pass it off as text."""
    votes = Counter(kind for kind in kinds if kind != EMPTY)
    kind = max((NUMBER, DATE, CLOCK), key=votes.__getitem__)
    return EMPTY if not votes else kind if 3 * votes[kind] >= votes.total() else TEXT


class Sample:
    """The first rows of a grid as text, the kind of each cell, and the width that most of the rows fit."""

    def __init__(self, grid: Grid, missing: Missing | None = None) -> None:
        affordable = int(np.searchsorted(np.cumsum(grid.counts[:SAMPLE_ROWS]), SAMPLE_CELLS))
        self.grid = grid.take(slice(max(affordable, 5)))
        self.rows = [self.grid.row(row, MAX_COLUMNS + 1) for row in range(len(self.grid.lines))]
        self.kinds = [[kind_of(text, missing) for text in row] for row in self.rows]
        self.valued = np.array([any(kind in VALUES for kind in row) for row in self.kinds], np.bool_)
        # Titles and notes must not outvote a short table.
        weights = np.where(self.valued, 8, np.where(self.grid.filled > 1, 3, 1))
        self.width: int = max(
            np.union1d(self.grid.filled, self.grid.counts).tolist(),
            key=lambda width: (weights[self.grid.fit(width)].sum(), self.grid.fit(width)[-1], -width),
            default=0,
        )

    @functools.cached_property
    def fitting(self) -> list[int]:
        return list(np.flatnonzero(self.grid.fit(self.width)).tolist())

    def unquoted(self, row: int) -> list[str]:
        first = self.grid.first_cells[row]
        quoted = self.grid.cells.take(slice(first, first + len(self.rows[row]))).quoted()
        return list(itertools.compress(self.rows[row], ~quoted))

    def column_kinds(self) -> list[str]:
        return [
            column_kind(column) for column in zip(*(self.kinds[row] for row in self.fitting), strict=False)
        ][: self.width]
