"""The inverter `cycles`: Hellman's trade-off for permutations, on the map from an element to its slot.

Space: 2.375 bits per element for the pilots, the fences, and (8 + log2 n) / stride for the pointers.
Time: about `stride` evaluations for one slot, and 64 times that for a cell.

Every cycle longer than `stride` has a mark about every `stride` steps, and each mark points to the one
before it. The build walks all cycles at once from *anchors*, the slots at multiples of a power of two, and
then the few short cycles that hold no anchor. The stride is the least that fits the budget.
"""

import bisect
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv._cells.fences import Fences, usual_bytes
from fninv._cells.layout import Layout, Records, build_fences, bytes_of
from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.trace import note_evaluations
from fninv._inversion.inverter import Inverter, OverBudget
from fninv._inversion.pilots import CELL, RECORD, mean_walks, write_records
from fninv._inversion.pointers import Pointers, pack_pointers, pointer_bytes
from fninv._inversion.walks import (
    LANES,
    POSTLESS,
    Permutation,
    Spacing,
    Walker,
    lay_pointers,
    list_cells,
    look_up,
)
from fninv._native.jit import Bytes, Ints, pinned
from fninv._native.resources import progress
from fninv._native.threads import parallel_map, pieces
from fninv._scan.waves import working_bytes

LONGEST_STRIDE = 1024
STEP_SECONDS = 5e-8  # one step of a walk, less the evaluation


class CycleTables(NamedTuple):
    fences: Fences
    seed: int
    stride: int
    longest: int
    pointers: Pointers


def _spacing(stride: int) -> Spacing:
    """Each anchor wastes half a pointer, so they stand far apart. A stride holds eight posts or more."""
    return Spacing(stride, min(max(stride.bit_length() - 4, 0), 3), stride.bit_length() + 4)


def post_count(size: int, stride: int) -> int:
    return -(-size >> _spacing(stride).post_bits)


def _mean_gap(stride: int) -> int:
    return stride + 1 - (1 << _spacing(stride).post_bits)


def _most_pointers(size: int, stride: int) -> int:
    """Chance and short cycles may add a few; the build checks."""
    return min(size, size // _mean_gap(stride) + -(-size >> _spacing(stride).anchor_bits))


def _pointer_bytes(size: int, stride: int) -> int:
    return pointer_bytes(post_count(size, stride), _most_pointers(size, stride))


def _stride_within(size: int, room: int) -> int:
    """The least stride whose pointers fit in `room` bytes, or one past the longest."""
    strides = range(1, LONGEST_STRIDE + 1)
    return 1 + bisect.bisect(strides, False, key=lambda stride: _pointer_bytes(size, stride) <= room)


def _usual_fixed_bytes(size: int) -> int:
    cells = -(-size // CELL)
    return cells * RECORD + usual_bytes(cells)


def _lay_all(evaluator: Evaluator, permutation: Permutation, stride: int) -> tuple[Pointers, int]:
    """The pointers, and the longest walk from one to the next."""
    size, spacing, posts = evaluator.size, _spacing(stride), post_count(evaluator.size, stride)
    apart, visited = 1 << spacing.anchor_bits, np.zeros(-(-posts // 64), np.int64)
    permutation = pinned(permutation)

    def lay(origins: Ints) -> tuple[Ints, int, int]:
        # A walk's length is geometric with mean `apart`: this much room runs out with odds below e^-60.
        room = min(size, (2 * len(origins) + 64) * (apart // _mean_gap(stride) + 2))
        out = np.empty((2, room + LANES), np.int64)
        marks, steps, longest = lay_pointers(permutation, spacing, origins, visited, out)
        note_evaluations(steps)
        if marks < 0:
            raise UnstableFunction
        advance(steps)
        return out[:, :marks].copy(), steps, longest

    with progress("linking", size) as advance:
        # A task ends on its longest walk with idle lanes, so it is several times the usual length.
        in_task = 8 * evaluator.task_size(apart * (evaluator.seconds + STEP_SECONDS))
        in_task = min(in_task, max(LANES, -(-size // (apart * evaluator.threads))))
        results = evaluator.map(lambda task: lay(np.arange(*task, apart)), pieces(0, size, apart * in_task))
        visited[-1] |= -1 << (posts % 64) if posts % 64 else 0
        for word in np.flatnonzero(visited != -1).tolist():
            while (missing := ~int(visited[word]) % 2**64) != 0:
                results.append(lay(np.array([word * 64 + missing.bit_length() - 1 << spacing.post_bits])))
    parts, steps, longest = zip(*results, strict=True)
    # These lie on cycles without a post. Each such cycle is short, but a regular `f` can make many.
    unseen = size - sum(steps)
    if unseen < 0:
        raise UnstableFunction
    return pack_pointers(posts, parts), max(min(unseen, POSTLESS << spacing.post_bits), *longest)


class Cycles(Inverter):
    def __init__(self, evaluator: Evaluator, tables: CycleTables) -> None:
        self.evaluator, self.tables, self.fences = evaluator, tables, tables.fences
        self.nbytes = bytes_of(tables)
        permutation = Permutation(evaluator.source, tables.fences, tables.seed)
        post_bits = _spacing(tables.stride).post_bits
        self._walker = pinned(Walker(permutation, tables.pointers, post_bits, tables.longest))

    @staticmethod
    def usual_stride(size: int, budget: int) -> int:
        """The stride to expect; past `LONGEST_STRIDE` if the budget is too small."""
        return _stride_within(size, budget - _usual_fixed_bytes(size))

    @staticmethod
    def peak_bytes(size: int, budget: int) -> int:
        stride = Cycles.usual_stride(size, budget)
        index = _usual_fixed_bytes(size) + _pointer_bytes(size, stride)
        return index + max(working_bytes(size), size // 6 + 16 * _most_pointers(size, stride))

    @classmethod
    def build(
        cls,
        layout: Layout,
        budget: int,
        seed: int,
        visit: Callable[[int, Ints, Ints], None],
        firm: bool = True,
    ) -> "Cycles":
        """Raises `OverBudget` if the fences turn out too long for `budget` bytes, and that is `firm`."""
        evaluator, size = layout.evaluator, layout.evaluator.size
        seed = int(np.random.default_rng(seed).integers(2**63))

        def hash_cells(lines: Bytes, position: int, keys: Ints, xs: Ints) -> None:
            def task(piece: tuple[int, int]) -> None:
                write_records(seed, lines, position + piece[0], keys[slice(*piece)], xs[slice(*piece)])

            parallel_map(task, pieces(0, len(keys), 1 << 15))

        fences = build_fences(layout, CELL, visit, Records(RECORD, hash_cells))
        fixed, permutation = bytes_of(fences), Permutation(evaluator.source, fences, seed)
        stride = _stride_within(size, budget - fixed) if firm else cls.usual_stride(size, budget)
        while stride <= LONGEST_STRIDE:
            pointers, longest = _lay_all(evaluator, permutation, stride)
            if not firm or fixed + bytes_of(pointers) <= budget:
                return cls(evaluator, CycleTables(fences, seed, stride, longest, pointers))
            stride += 1 + stride // 8
        raise OverBudget(fixed + _pointer_bytes(size, LONGEST_STRIDE) + 48)

    @cached_property
    def cell_seconds(self) -> float:  # type: ignore[override]
        return CELL * (_mean_gap(self.tables.stride) + 1) * (self.evaluator.seconds + STEP_SECONDS)

    @cached_property
    def lookup_share(self) -> float:  # type: ignore[override]
        cells = np.linspace(0, (self.fences.size - 1) // CELL, 64, dtype=np.int64)
        return mean_walks(self.fences.lines, cells) / CELL

    def members(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        self._account(list_cells(self._walker, cells, keys, xs))

    def lookup(self, cells: Ints, keys: Ints, xs: Ints) -> None:
        self._account(look_up(self._walker, cells, keys, xs))

    @staticmethod
    def _account(steps: int) -> None:
        if steps < 0:
            raise UnstableFunction
        note_evaluations(steps)
