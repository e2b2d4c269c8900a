"""A box as a union of slabs: the canonical pieces of a range tree.

Time: no evaluation. Each coordinate yields up to `2 * (fan_out - 1)` whole slabs on each level, and two
*border* slabs on the last, in which only some elements are inside.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from fninv._elements.marks import END, START, Mark, spread
from fninv._engines.order.fences import Stages
from fninv._engines.ranges.shape import Levels, Shape
from fninv._engines.scan.search import search
from fninv._engines.scan.sweep import Window
from fninv._native.jit import Ints, Mask, bare


@bare
def _search(cuts: Ints, span: int, keys: Ints, xs: Ints, places: Ints) -> None:
    search(cuts, span, keys, xs, places)


def _children_at(cuts: Ints, fan_out: int, parents: Ints, mark: Mark) -> Ints:
    places = parents * fan_out
    _search(cuts, fan_out, np.full(len(places), mark[0]), np.full(len(places), mark[1]), places)
    return places


class RangeTree:
    def __init__(self, shape: Shape, slabs: Mapping[Levels, Stages]) -> None:
        self._shape = shape
        self._cuts = {}
        """For the first few levels of a layer, the cuts of the last of them."""
        for levels, (stages, cuts) in slabs.items():
            for coordinate, first in zip(np.flatnonzero(levels), stages[:, 2], strict=True):
                self._cuts[levels[: coordinate + 1]] = cuts[first:]

    def pieces(
        self, box: Sequence[Window], foresee: Callable[[int], None]
    ) -> Iterator[tuple[Levels, Ints, Mask]]:
        """For some layers, the slabs that the box meets, and which of them are on its border.

        `foresee` hears how many slabs there will be at least, before they are listed.
        """
        pending: list[tuple[Levels, Ints, Mask]] = [((), np.zeros(1, np.int64), np.zeros(1, bool))]
        while pending and all(lo < hi for _, lo, hi in box):
            prefix, parents, border = pending.pop()
            if len(prefix) == len(box):
                yield prefix, parents, border
                continue
            for level, starts, stops, flags in self._children(prefix, parents, border, box[len(prefix)]):
                stops = np.minimum(stops, self._shape.slab_count((*prefix, level)))
                lengths = np.maximum(stops - starts, 0)
                foresee(count := int(lengths.sum()))
                if count:
                    pending.append(
                        ((*prefix, level), spread(starts, starts + lengths), flags.repeat(lengths))
                    )

    def _children(
        self, prefix: Levels, parents: Ints, border: Mask, window: Window
    ) -> Iterator[tuple[int, Ints, Ints, Mask]]:
        """For each level of the next coordinate, runs of slabs and whether each is on the border."""
        (_, lo, hi), levels, step = window, self._shape.choices(prefix), self._shape.fan_out
        if levels[-1] == 0:
            yield 0, parents, parents + 1, border | ((lo, hi) != (START, END))
            return
        cuts, fan_out = self._cuts[*prefix, levels[-1]], step ** levels[-1]
        first = _children_at(cuts, fan_out, parents, lo)
        start = first + (cuts[first, 0] < lo[0])
        stop = end = (parents + 1) * fan_out
        if hi != END:
            stop = _children_at(cuts, fan_out, parents, hi)
            end = stop + (cuts[stop, 0] < hi[0])
        stop = np.maximum(stop, start)
        runs = [(first, start, np.ones_like(border)), (stop, end, np.ones_like(border))]
        for level in reversed(levels):
            inner_start = inner_stop = stop
            if level > levels[0]:
                inner_start = np.minimum(-(-start // step) * step, stop)
                inner_stop = np.maximum(stop // step * step, inner_start)
            runs += [(start, inner_start, border), (inner_stop, stop, border)]
            starts, stops, flags = map(np.concatenate, zip(*runs, strict=True))
            yield level, starts, stops, flags
            start, stop, runs = inner_start // step, inner_stop // step, []
