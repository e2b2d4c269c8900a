"""A sorted array that is not stored: position `k` lies in cell `k // cell_size`, which the inverter lists.

Time: one cell for a select, and a fence search and one cell for a rank. Ties need no special case,
because elements are sorted by `(key, x)`.
"""

from collections.abc import Callable

import numpy as np

from fninv._cells.fences import cells_of_marks
from fninv._inversion.inverter import UNKNOWN, Inverter
from fninv._native.jit import Ints, bare, pinned
from fninv._native.machine import pair_at_most
from fninv._native.threads import pieces
from fninv._scan.sweep import Elements

_MOST_LISTED = 1 << 20  # elements in memory at once
_FIRST_LINE = np.zeros(1, np.int64)
_CALL_SECONDS, _THREAD_SECONDS = 3e-5, 2e-4


@bare
def _count_before(cell_keys: Ints, cell_xs: Ints, lines: Ints, keys: Ints, xs: Ints, counts: Ints) -> None:
    for i in range(len(lines)):
        lo, hi = 0, cell_keys.shape[1]
        while lo < hi:
            middle = (lo + hi) >> 1
            if pair_at_most(keys[i], xs[i], cell_keys[lines[i], middle], cell_xs[lines[i], middle]):
                hi = middle
            else:
                lo = middle + 1
        counts[i] += lo


class Order:
    """Positions count from the start of the whole order, through all of its slabs."""

    def __init__(self, inverter: Inverter) -> None:
        self.inverter, self.evaluator, self._fences = inverter, inverter.evaluator, pinned(inverter.fences)
        self.size, self.cell_size = inverter.fences.size, inverter.fences.cell_size

    def _in_tasks(self, count: int, seconds_each: float, task: Callable[[slice], None]) -> None:
        """Threads start only where the work would outlast their start."""
        if self.inverter.shares_work or count * seconds_each < 2 * _THREAD_SECONDS:
            return task(slice(None))
        step = min(self.evaluator.task_size(seconds_each), -(-count // (2 * self.evaluator.threads)))
        self.evaluator.map(lambda piece: task(slice(*piece)), pieces(0, count, step))
        return None

    def seconds(self, cells: float) -> float:
        """About how long it takes to list so many cells."""
        inverter = self.inverter
        alone = min(cells * inverter.cell_seconds, inverter.most_seconds)
        if alone <= _THREAD_SECONDS:
            return _CALL_SECONDS * (cells > 0) + alone
        threads = self.evaluator.threads
        busy = threads if inverter.shares_work else min(threads, cells or 1)
        return _CALL_SECONDS * (cells > 0) + min(alone, _THREAD_SECONDS + alone / busy)

    def members(self, cells: Ints) -> Elements:
        """The sorted members of each cell, in shape `(len(cells), cell_size)`."""
        shape, inverter = (len(cells), self.cell_size), self.inverter
        keys, xs = np.empty(shape, np.int64), np.empty(shape, np.int64)
        if len(cells) == 1:
            inverter.members(cells, keys, xs)
            return keys, xs
        self._in_tasks(
            len(cells), inverter.cell_seconds, lambda at: inverter.members(cells[at], keys[at], xs[at])
        )
        return keys, xs

    def _visit(self, cells: Ints, answer: Callable[[Ints | slice, Ints, Ints, Ints], None]) -> None:
        """Lists each cell once, and calls `answer(askers, their lines, keys, xs)` for a batch at a time."""
        if len(cells) == 1 or (len(cells) == 2 and cells[0] == cells[1]):
            return answer(slice(None), np.zeros(len(cells), np.int64), *self.members(cells[:1]))
        askers = np.argsort(cells)
        distinct, lines = np.unique(cells[askers], return_inverse=True)
        for first, stop in pieces(0, len(distinct), max(1, _MOST_LISTED // self.cell_size)):
            part = slice(*np.searchsorted(lines, [first, stop]))
            answer(askers[part], lines[part] - first, *self.members(distinct[first:stop]))
        return None

    def cells(self, keys: Ints, xs: Ints, slabs: Ints | None = None) -> Ints:
        """The cell of its slab in which each mark falls. It costs no evaluation."""
        cells = np.empty(len(keys), np.int64)
        cells_of_marks(
            self._fences, np.zeros(len(keys), np.int64) if slabs is None else slabs, keys, xs, cells
        )
        return cells

    def ranks(self, keys: Ints, xs: Ints, slabs: Ints | None = None) -> Ints:
        """The position of the first element of its slab that is not before each mark."""
        cells = self.cells(keys, xs, slabs)
        ranks = cells * self.cell_size
        if len(cells) == 1:
            _count_before(*self.members(cells), _FIRST_LINE, keys, xs, ranks)
            return ranks

        def answer(askers: Ints | slice, lines: Ints, cell_keys: Ints, cell_xs: Ints) -> None:
            counts = np.zeros_like(lines)
            _count_before(cell_keys, cell_xs, lines, keys[askers], xs[askers], counts)
            ranks[askers] += counts

        self._visit(cells, answer)
        return ranks

    def at(self, positions: Ints) -> Elements:
        if len(positions) == 1:
            cell, place = divmod(positions.item(), self.cell_size)
            keys, xs = self.members(np.array([cell]))
            return keys[0, place : place + 1], xs[0, place : place + 1]
        cells, places = np.divmod(positions, self.cell_size)
        keys, xs = np.empty_like(positions), np.empty_like(positions)

        def answer(askers: Ints | slice, lines: Ints, cell_keys: Ints, cell_xs: Ints) -> None:
            keys[askers], xs[askers] = cell_keys[lines, places[askers]], cell_xs[lines, places[askers]]

        self._visit(cells, answer)
        return keys, xs

    def firsts(self, keys: Ints) -> Ints:
        """The smallest `x` with each key, or -1."""
        cells, xs = self.cells(keys, np.zeros(len(keys), np.int64)), np.empty(len(keys), np.int64)
        inverter = self.inverter
        if len(keys) == 1:
            inverter.lookup(cells, keys, xs)
            if xs.item() != UNKNOWN:
                return xs
        else:
            each = inverter.cell_seconds * inverter.lookup_share
            self._in_tasks(len(keys), each, lambda at: inverter.lookup(cells[at], keys[at], xs[at]))
        open_ones = np.flatnonzero(xs == UNKNOWN)

        def answer(askers: Ints | slice, lines: Ints, cell_keys: Ints, cell_xs: Ints) -> None:
            wanted, places = keys[open_ones[askers]], np.zeros_like(lines)
            _count_before(cell_keys, cell_xs, lines, wanted, np.zeros_like(wanted), places)
            at = lines, np.minimum(places, self.cell_size - 1)
            xs[open_ones[askers]] = np.where(
                (cell_keys[at] == wanted) & (cell_xs[at] < self.size), cell_xs[at], -1
            )

        if len(open_ones):
            self._visit(cells[open_ones], answer)
        return xs
