"""The elements in the order of a layer: slab by slab, and by value within each.

Space: a few slabs of at most a 64th of the elements, or of `IN_MEMORY` if that is more.
Time: one sort of all elements for each cut coordinate and one by value. Each larger slab takes passes of
its own.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY
from fninv._elements.marks import END, NOTHING, START, Elements, Mark
from fninv._engines.order.build import Layout
from fninv._engines.order.fences import Stages
from fninv._engines.ranges.shape import Levels, Shape
from fninv._engines.scan.sorting import in_order
from fninv._engines.scan.sweep import Window
from fninv._engines.scan.waves import sorted_waves
from fninv._native.jit import Ints
from fninv._native.threads import pieces

IN_MEMORY = 1 << 21
_IN_TASK = 1 << 16


def nesting_bytes(size: int) -> int:
    """The most memory that this takes on top of `sorted_waves`."""
    return 80 * min(size, max(IN_MEMORY, size // 64))


def _regrouped(waves: Iterable[Elements], multiple: int) -> Iterator[Elements]:
    rest = NOTHING
    for wave in waves:
        both = rest.joined([wave])
        whole = len(both) - len(both) % multiple
        rest = both[whole:].copy()
        if whole:
            yield both[:whole]
    if len(rest):
        yield rest


def _sorted_in_slabs(evaluator: Evaluator, column: int, xs: Ints, slab: int) -> Elements:
    def task(piece: tuple[int, int]) -> Elements:
        piece_xs = xs[slice(*piece)].copy()
        whole = len(piece_xs) - len(piece_xs) % slab
        piece_xs[:whole].reshape(-1, slab).sort()
        piece_xs[whole:].sort()
        places = in_order(Elements(evaluator.columns(piece_xs)[column], np.arange(len(piece_xs))))
        if len(piece_xs) > slab:
            places = places[np.argsort((places.xs // slab).astype(np.uint16), kind="stable")]
        return Elements(places.keys, piece_xs[places.xs])

    return NOTHING.joined(evaluator.map(task, pieces(0, len(xs), slab * max(1, _IN_TASK // slab))))


class _Nesting:
    """Stage `i` sorts by `columns[i]` and cuts into slabs of `sizes[i]`. The last stage only sorts."""

    def __init__(self, evaluator: Evaluator, columns: list[int], sizes: list[int], cuts: list[Ints]) -> None:
        self._evaluator, self._columns, self._sizes, self._cuts = evaluator, columns, sizes, cuts

    def _record(self, stage: int, position: int, elements: Elements) -> None:
        """Notes the first mark of each slab that starts among these elements."""
        size = self._sizes[stage]
        openers = elements[-position % size :: size]
        marks = np.column_stack((openers.keys, openers.xs))
        self._cuts[stage][-(-position // size) :][: len(marks)] = marks

    def waves(self, stage: int, box: Sequence[Window], start: int, count: int) -> Iterator[Elements]:
        """The `count` elements of one slab of the stage before, which begins at position `start`."""
        column, windows = self._columns[stage], [(self._columns[stage], START, END), *box]
        if stage == len(self._sizes):
            yield from sorted_waves(self._evaluator, windows, count, 1)
            return
        size, position = self._sizes[stage], start
        small = size <= max(IN_MEMORY, self._evaluator.size // 64)
        for wave in sorted_waves(self._evaluator, windows, count, size if small else 1):
            self._record(stage, position, wave)
            if small:
                yield self._finished(stage, position, wave)
            position += len(wave)
        if not small:
            slabs = pieces(start, start + count, size)
            marks: list[Mark] = [tuple(self._cuts[stage][first // size].tolist()) for first, _ in slabs]
            for (first, stop), lo, hi in zip(slabs, marks, [*marks[1:], END], strict=True):
                yield from self.waves(stage + 1, [*box, (column, lo, hi)], first, stop - first)

    def _finished(self, stage: int, position: int, wave: Elements) -> Elements:
        for later in range(stage + 1, len(self._columns)):
            wave = _sorted_in_slabs(self._evaluator, self._columns[later], wave.xs, self._sizes[later - 1])
            if later < len(self._sizes):
                self._record(later, position, wave)
        return wave


def layer_layout(evaluator: Evaluator, shape: Shape, levels: Levels) -> Layout:
    """The cuts of its slabs are filled in as its waves go by."""
    stages, sizes, first = [], [], 0
    for coordinate, level in enumerate(levels):
        if level:
            stages.append((evaluator.cut_columns[coordinate], shape.fan_out**level, first))
            sizes.append(min(shape.slab_size(levels[: coordinate + 1]), 2 * shape.size))
            first += shape.slab_count(levels[:coordinate]) * shape.fan_out**level
    slabs = Stages(np.array(stages, np.int64), np.full((first, 2), MAX_KEY))
    nesting = _Nesting(evaluator, [*(s[0] for s in stages), 0], sizes, [slabs.cuts[s[2] :] for s in stages])
    return Layout(
        evaluator,
        min(sizes[-1], shape.size),
        slabs,
        lambda multiple: _regrouped(nesting.waves(0, [], 0, shape.size), multiple),
    )
