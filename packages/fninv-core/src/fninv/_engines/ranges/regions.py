"""Regions on the members of a tuple: the paper's lemma on searching tuples of points.

A scan visits only the tuples of rows inside. To the layers, each coordinate of each member is a dimension.
"""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from fninv._elements.encoder import Direct
from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.numbering import Unordered
from fninv._engines.ranges.permuted import Permuted
from fninv._engines.ranges.restriction import Restriction
from fninv._engines.scan.scan import Scan
from fninv._engines.scan.sweep import Window, window
from fninv._engines.way import Engine
from fninv._native.jit import Ints, Mask


def tuples_inside(masks: Sequence[Mask], rows: Ints) -> Mask:
    result: Mask = np.logical_and.reduce([mask[line] for mask, line in zip(masks, rows, strict=True)])
    return result


class Regions(Restriction):
    """`masks[m]` says which rows member `m` may take. `ordered` is as in `Encoder.direct`."""

    everything = keeps_images_whole = False

    def __init__(self, whole: Evaluator, masks: Sequence[Mask], ordered: bool) -> None:
        super().__init__(whole)
        self._masks, self._ordered, encoder = masks, ordered, whole.encoder
        numbering, sizes = encoder.numbering, [int(np.count_nonzero(mask)) for mask in masks]
        self._repeat = isinstance(numbering, Unordered) and numbering.repeat
        unordered = isinstance(numbering, Unordered) and not ordered
        self.tuples = Unordered(sizes[0], len(sizes), self._repeat).size if unordered else math.prod(sizes)
        self.share = min(max(self.tuples / max(numbering.size, 1), 1e-9), 1.0)
        self.size = None if encoder.partial else self.tuples
        if ordered and not self._repeat and self.size is not None:
            pair = len(masks) == 2
            self.size = self.tuples - int(np.count_nonzero(masks[0] & masks[1])) if pair else None
        self.copies = math.factorial(len(masks)) if ordered else 1

    @cached_property
    def _kept(self) -> list[Ints]:
        return [np.flatnonzero(mask) for mask in self._masks]

    @cached_property
    def _orders(self) -> Ints:
        """For each copy of a tuple, the order of its members."""
        return np.array(list(itertools.islice(itertools.permutations(range(len(self._masks))), self.copies)))

    def scan(self, executor: Executor | None) -> tuple[Evaluator, Engine]:
        return (inside := Evaluator(self.encoder, self._kept, self._ordered)), Scan(inside, (), executor)

    def direct(self) -> Direct | None:
        return self.encoder.direct(self._kept, self._ordered) if self.tuples else None

    def passes(self, ids: Ints) -> Mask:
        xs, copies = np.divmod(ids, self.copies)
        orders, rows = self._orders[copies].T, self.whole.rows(xs)
        rows = np.take_along_axis(rows, orders, axis=0) if self._ordered else rows
        mask = tuples_inside(self._masks, rows)
        if self._ordered and self._repeat:  # Orders that swap equal rows give the same tuple again.
            for first, second in itertools.combinations(range(len(rows)), 2):
                mask &= (rows[first] != rows[second]) | (orders[first] < orders[second])
        return mask

    def renamed(self, index: Engine) -> tuple[Evaluator, Engine]:
        if not self._ordered:
            return self.whole, index
        return (permuted := Permuted(self.whole, index, self._orders)).evaluator, permuted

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

    def hull(self, copy: int) -> tuple[Sequence[Window], bool]:
        boxes = [self._hulls[region][0] for region in np.argsort(self._orders[copy])]
        axes = max(map(len, boxes))
        intervals = [end for box in boxes for end in box + [(MIN_KEY, MAX_KEY)] * (axes - len(box))]
        windows = [
            window(self.encoder._columns.width + column, *interval)
            for column, interval in enumerate(intervals)
        ]
        return windows, all(full for _, full in self._hulls) and not (self._ordered and self._repeat)
