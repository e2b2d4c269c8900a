"""The order on chains: an element's label is its cell, so one search lists a cell.

Space: the fences take up to a third of the budget, and the chains the rest.
Time: a search at a crowding of the cell size. It grows with the cube of `1 / bits`.

All cells are equally large, so ties and heavy keys need no special case.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv._cells.fences import Fences, usual_bytes
from fninv._cells.layout import Layout, build_fences, bytes_of
from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.keys import MAX_KEY
from fninv._inversion.chains.cover import Costs, Cover, CoverTables, build_cover, expected_costs
from fninv._inversion.chains.ends import PADDING
from fninv._inversion.chains.labels import CELL_SECONDS, STEP_SECONDS, Labels
from fninv._inversion.chains.sizing import Sizing
from fninv._inversion.inverter import Inverter, OverBudget
from fninv._native.jit import Ints
from fninv._scan.waves import working_bytes

_BITS_IN_CELL = 100  # three times the usual fence, and more than the longest
_SORT_SECONDS = 3e-8


class CellTables(NamedTuple):
    fences: Fences
    cover: CoverTables


def cell_size_for(size: int, nbytes: int) -> int:
    """A power of two. The cost is least where the fences take a third of the budget."""
    return 1 << max(2, (min(size, _BITS_IN_CELL * size // max(8 * nbytes, 1)) - 1).bit_length())


def order_costs(evaluator: Evaluator, nbytes: int) -> tuple[int, Costs]:
    """The size and the costs to expect. Raises `OverBudget` if the chains cannot fit."""
    size = evaluator.size
    cell_size = cell_size_for(size, nbytes)
    fences = usual_bytes(-(-size // cell_size))
    sizing = Sizing(size, min(cell_size, size))
    outlook = sizing.plan(size, nbytes - fences - PADDING)
    if outlook is None:
        raise OverBudget(max(2 * sizing.least_bytes + 256, 2 * nbytes))
    costs = expected_costs(
        sizing, outlook, evaluator.seconds + STEP_SECONDS + CELL_SECONDS, evaluator.threads
    )
    sorting = size * (12 * evaluator.run_seconds + _SORT_SECONDS) / evaluator.threads
    return fences + outlook.nbytes + PADDING, costs._replace(
        working_bytes=max(costs.working_bytes, working_bytes(size)),
        build_seconds=costs.build_seconds + sorting,
    )


class Chains(Inverter):
    shares_work = True

    def __init__(self, evaluator: Evaluator, tables: CellTables) -> None:
        self.evaluator, self.tables, self.fences = evaluator, tables, tables.fences
        self.nbytes = bytes_of(tables)
        self.cover = Cover(Labels(evaluator, tables.fences), tables.cover)

    @classmethod
    def build(
        cls,
        layout: Layout,
        cell_size: int,
        budget: int,
        seed: int,
        visit: Callable[[int, Ints, Ints], None],
        firm: bool = True,
    ) -> "Chains":
        """Raises `OverBudget` if the fences turn out too long for `budget` bytes, and that is `firm`."""
        evaluator, fences = layout.evaluator, build_fences(layout, cell_size, visit)
        size = evaluator.size
        crowding = min(cell_size, size)
        room = budget - (bytes_of(fences) if firm else usual_bytes(-(-size // cell_size)))
        try:
            cover = build_cover(Labels(evaluator, fences), crowding, room, seed)
        except OverBudget as error:
            raise OverBudget(error.least + bytes_of(fences)) from None
        return cls(evaluator, CellTables(fences, cover))

    @cached_property
    def cell_seconds(self) -> float:  # type: ignore[override]
        return self.cover.seconds

    @cached_property
    def most_seconds(self) -> float:  # type: ignore[override]
        return self.cover.replay_seconds

    def members(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        size, cell_size = self.fences.size, self.fences.cell_size
        asked, lines = np.unique(cells, return_inverse=True)
        found, found_xs = self.cover.find(asked)
        counts = np.minimum(size - asked * cell_size, cell_size)
        by_cell = np.argsort(found, kind="stable")
        if not np.array_equal(found[by_cell], asked.repeat(counts)):
            raise UnstableFunction
        members = np.full((2, len(asked) * cell_size), MAX_KEY)  # Only the last cell can be short.
        members[1, : len(found)] = found_xs[by_cell]
        members[0, : len(found)] = self.evaluator.columns(found_xs[by_cell])[self.fences.column]
        in_lines = members.reshape(2, len(asked), cell_size)
        order = np.argsort(in_lines[0], axis=1, kind="stable")
        keys[:], xs[:] = np.take_along_axis(in_lines, order[None], axis=2)[:, lines]
