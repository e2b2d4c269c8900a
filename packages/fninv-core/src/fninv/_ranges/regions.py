"""Regions on the members of a tuple: the paper's lemma on searching tuples of points.

A scan visits only the tuples of rows inside. To the layers, each coordinate of each member is a dimension.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial

import numpy as np

from fninv._elements.allowance import GiveUp
from fninv._elements.encoder import Direct, Encoder
from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.numbering import Unordered
from fninv._keyed.keyed import Keyed
from fninv._keyed.part import Mask
from fninv._keyed.scan import Scan
from fninv._native.jit import Ints
from fninv._ranges.box import window
from fninv._ranges.restriction import Filter, Restriction
from fninv._scan.sweep import Window

MOST_PERMUTED = 6
"""An index serves a region for each member of unordered tuples up to this length."""


def tuples_inside(masks: Sequence[Mask], rows: Ints) -> Mask:
    result: Mask = np.logical_and.reduce([mask[line] for mask, line in zip(masks, rows, strict=True)])
    return result


class Regions(Restriction):
    """`masks[m]` says which rows member `m` may take. `ordered` is as in `Encoder.direct`."""

    everything = keeps_images_whole = False

    def __init__(self, encoder: Encoder, masks: Sequence[Mask], ordered: bool) -> None:
        super().__init__(encoder)
        self._masks, self._ordered = masks, ordered
        numbering, sizes = encoder.numbering, [int(np.count_nonzero(mask)) for mask in masks]
        self._repeat = isinstance(numbering, Unordered) and numbering.repeat
        unordered = isinstance(numbering, Unordered) and not ordered
        self.tuples = Unordered(sizes[0], len(sizes), self._repeat).size if unordered else math.prod(sizes)
        self.share = min(max(self.tuples / max(numbering.size, 1), 1e-9), 1.0)
        self.size = None if encoder.partial else self.tuples
        if ordered and not self._repeat and self.size is not None:
            pair = len(masks) == 2
            self.size = self.tuples - int(np.count_nonzero(masks[0] & masks[1])) if pair else None
        self.too_many_orders = ordered and len(masks) > MOST_PERMUTED
        if ordered and not self.too_many_orders:
            self.orders = np.array(list(itertools.permutations(range(len(masks)))))

    @cached_property
    def _kept(self) -> list[Ints]:
        return [np.flatnonzero(mask) for mask in self._masks]

    def scan(self, whole: Callable[[], Evaluator], executor: Executor | None) -> Keyed:
        return Scan(Evaluator(self.encoder, self._kept, self._ordered), (), executor)

    def direct(self) -> Direct | None:
        return self.encoder.direct(self._kept, self._ordered) if self.tuples else None

    def filters(self, whole: Evaluator) -> list[Filter]:
        if self.too_many_orders:
            raise GiveUp
        orders = [np.arange(len(self._masks))] if self.orders is None else list(self.orders)
        return [Filter(partial(self._inside, whole, order), partial(self._hull, order)) for order in orders]

    def _inside(self, whole: Evaluator, order: Ints, xs: Ints) -> Mask:
        rows = whole.rows(xs)[order]
        mask = tuples_inside(self._masks, rows)
        if self._ordered and self._repeat:  # Orders that swap equal rows give the same tuple again.
            for first, second in itertools.combinations(range(len(order)), 2):
                mask &= (rows[first] != rows[second]) | (order[first] < order[second])
        return mask

    @cached_property
    def _hulls(self) -> list[tuple[list[tuple[int, int]], bool]]:
        """For each member, the smallest box around its rows, and whether it holds no others."""
        hulls = []
        for member, mask in enumerate(self._masks):
            axes = self.encoder.axes(member)
            least = axes.min(axis=1, where=mask, initial=MAX_KEY)
            most = axes.max(axis=1, where=mask, initial=MIN_KEY)
            full = np.array_equal(((axes >= least[:, None]) & (axes <= most[:, None])).all(axis=0), mask)
            least[least == axes.min(axis=1, initial=MAX_KEY)] = MIN_KEY
            most[most == axes.max(axis=1, initial=MIN_KEY)] = MAX_KEY
            hulls.append((list(zip(least.tolist(), most.tolist(), strict=True)), full))
        return hulls

    def _hull(self, order: Ints) -> tuple[list[Window], bool]:
        boxes = [self._hulls[region][0] for region in np.argsort(order)]
        axes = max(map(len, boxes))
        intervals = [end for box in boxes for end in box + [(MIN_KEY, MAX_KEY)] * (axes - len(box))]
        windows = [window(1 + column, *interval) for column, interval in enumerate(intervals)]
        return windows, all(full for _, full in self._hulls) and not (self._ordered and self._repeat)
