"""The inverter `cycles`: Hellman's trade-off for permutations, on the map from an element to its slot.

Space: 2.375 bits per element for the pilots, the fences, and (8 + log2 n) / stride for the pointers.
Time: at most `stride + 1` evaluations for one slot, and 64 times that for a cell.

Every cycle longer than `stride` has a mark at least every `stride` steps, and each mark points to the one
before it. The build walks all cycles at once from *anchors*, the slots at multiples of a power of two, and
then the few short cycles that hold no anchor. The stride is the least that fits the budget.
"""

import bisect
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv._cells.fences import BLOCK, Fences
from fninv._cells.layout import Layout, build_fences, bytes_of
from fninv._evaluation.evaluator import Evaluator, UnstableFunction
from fninv._evaluation.trace import note_evaluations
from fninv._inversion.inverter import Inverter, OverBudget
from fninv._inversion.pilots import CELL, RECORD, write_records
from fninv._inversion.pointers import Pointers, pack_pointers, pointer_bytes
from fninv._inversion.walks import LANES, Permutation, lay_pointers, list_cells, look_up
from fninv._native.jit import Bytes, Ints
from fninv._native.resources import progress
from fninv._native.threads import parallel_map, pieces
from fninv._scan.waves import working_bytes

LONGEST_STRIDE = 1024
_STEP_SECONDS = 3e-8  # one step of a walk, less the evaluation
_USUAL_PLANES = 3


class CycleTables(NamedTuple):
    fences: Fences
    records: Bytes
    seed: int
    stride: int
    pointers: Pointers


def _anchor_spacing(stride: int) -> int:
    """Each anchor wastes half a pointer, so they stand far apart."""
    return 16 << stride.bit_length()


def _most_pointers(size: int, stride: int) -> int:
    """Short cycles may add a few; the build checks."""
    return min(size, size // stride + -(-size // _anchor_spacing(stride)))


def _stride_within(size: int, room: int) -> int:
    """The least stride whose pointers fit in `room` bytes, or one past the longest."""
    strides = range(1, LONGEST_STRIDE + 1)
    return 1 + bisect.bisect(
        strides, False, key=lambda t: pointer_bytes(size, _most_pointers(size, t)) <= room
    )


def _usual_fixed_bytes(size: int) -> int:
    cells = -(-size // CELL)
    return cells * RECORD + -(-cells // BLOCK) * (25 + _USUAL_PLANES * BLOCK)


def _lay_all(evaluator: Evaluator, permutation: Permutation, stride: int) -> list[Ints]:
    size, spacing = evaluator.size, _anchor_spacing(stride)
    visited = np.zeros(-(-size // 64), np.int64)

    def lay(origins: Ints) -> Ints:
        # A walk's length is geometric with mean `spacing`: this much room runs out with odds below e^-60.
        out = np.empty((2, min(size, (2 * len(origins) + 64) * (spacing // stride + 1)) + LANES), np.int64)
        marks, steps = lay_pointers(permutation, origins, spacing - 1, stride, visited, out)
        note_evaluations(steps)
        if marks < 0:
            raise UnstableFunction
        advance(steps)
        return out[:, :marks].copy()

    with progress("linking", size) as advance:
        # A task ends on its longest walk with idle lanes, so it is several times the usual length.
        in_task = 8 * evaluator.task_size(spacing * (evaluator.seconds + _STEP_SECONDS))
        tasks = pieces(0, size, spacing * in_task)
        parts = evaluator.map(lambda task: lay(np.arange(*task, spacing)), tasks)
        visited[-1] |= -1 << (size % 64) if size % 64 else 0
        for word in np.flatnonzero(visited != -1).tolist():
            while (missing := ~int(visited[word]) % 2**64) != 0:
                parts.append(lay(np.array([word * 64 + missing.bit_length() - 1])))
    return parts


class Cycles(Inverter):
    def __init__(self, evaluator: Evaluator, tables: CycleTables) -> None:
        self.evaluator, self.tables, self.fences = evaluator, tables, tables.fences
        self.nbytes = bytes_of(tables)
        permutation = Permutation(evaluator.source, tables.fences, tables.records, tables.seed)
        self._walker = permutation, tables.pointers, tables.stride

    @staticmethod
    def usual_stride(size: int, budget: int) -> int:
        """The stride to expect; past `LONGEST_STRIDE` if the budget is too small."""
        return _stride_within(size, budget - _usual_fixed_bytes(size))

    @staticmethod
    def peak_bytes(size: int, budget: int) -> int:
        pointers = _most_pointers(size, Cycles.usual_stride(size, budget))
        index = _usual_fixed_bytes(size) + pointer_bytes(size, pointers)
        return index + max(working_bytes(size), size // 6 + 16 * pointers)

    @classmethod
    def build(
        cls, layout: Layout, budget: int, seed: int, visit: Callable[[int, Ints, Ints], None]
    ) -> "Cycles":
        """Raises `OverBudget` if the fences turn out too long for `budget` bytes."""
        evaluator, size = layout.evaluator, layout.evaluator.size
        seed = int(np.random.default_rng(seed).integers(2**63))
        records = np.empty(-(-size // CELL) * RECORD, np.uint8)

        def hash_cells(position: int, keys: Ints, xs: Ints) -> None:
            def task(piece: tuple[int, int]) -> None:
                part = slice(*piece)
                write_records(seed, keys[part], xs[part], records[(position + piece[0]) // CELL * RECORD :])

            parallel_map(task, pieces(0, len(keys), 1 << 15))
            visit(position, keys, xs)

        fences = build_fences(layout, CELL, hash_cells)
        fixed = bytes_of((fences, records))
        permutation = Permutation(evaluator.source, fences, records, seed)
        stride = _stride_within(size, budget - fixed)
        while stride <= LONGEST_STRIDE:
            pointers = pack_pointers(size, _lay_all(evaluator, permutation, stride))
            if fixed + bytes_of(pointers) <= budget:
                return cls(evaluator, CycleTables(fences, records, seed, stride, pointers))
            stride += 1 + stride // 8
        raise OverBudget(fixed + pointer_bytes(size, _most_pointers(size, LONGEST_STRIDE) + 8))

    @cached_property
    def cell_seconds(self) -> float:  # type: ignore[override]
        return CELL * self.tables.stride * (self.evaluator.seconds + _STEP_SECONDS)

    def members(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        self._account(list_cells(*self._walker, cells, keys, xs))

    def lookup(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        self._account(look_up(*self._walker, cells, keys, xs))

    @staticmethod
    def _account(steps: int) -> None:
        if steps < 0:
            raise UnstableFunction
        note_evaluations(steps)
