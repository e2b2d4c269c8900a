"""What the order asks of an inverter."""

import math
from abc import ABC, abstractmethod
from typing import Any

from fninv._cells.fences import Fences
from fninv._elements.evaluator import Evaluator
from fninv._native.jit import Ints

UNKNOWN = -2
"""From `Inverter.lookup`: only a listing of the cell can tell."""


class OverBudget(ValueError):
    """An index cannot be made as small as asked. `least` bytes would do."""

    def __init__(self, least: int) -> None:
        super().__init__(least)
        self.least = least


class Inverter(ABC):
    """Lists the members of the cells that `fences` cut the elements of `evaluator` into."""

    evaluator: Evaluator
    fences: Fences
    tables: Any
    """A named tuple of integers and arrays, from which and `evaluator` the class makes it again."""
    nbytes: int
    """Every array, the fences included."""
    cell_seconds: float
    """About how long one thread takes to list a cell."""
    lookup_share = 1.0
    """The time to look up a key, as a share of that."""
    most_seconds = math.inf
    """The time of one thread to list any number of cells in one call of `members` stays below this."""
    shares_work = False
    """`members` cuts its work into short tasks for every thread, so it is best given all cells at once."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.evaluator, self.tables)  # Addresses mean nothing in another process.

    @abstractmethod
    def members(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        """Fills line `i` of `keys` and `xs` with the members of `cells[i]`, sorted.

        A short last cell is padded with `MAX_KEY` in both. Several threads may call at once.
        """

    def lookup(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        """Sets `xs[i]` to the first member of `cells[i]` with `keys[i]`, or -1, where that is cheap."""
        xs[:] = UNKNOWN
