"""Which elements `distinct()` keeps, as far as an index can tell without a walk.

Where the value is the whole image, they are the first of each key, which the fences show. Images with
more coordinates take a bitmap of one bit per element, unless no two of them are equal.
"""

from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._index.images import FirstOfEach
from fninv._keyed.part import Mask
from fninv._native.jit import Bytes, Ints
from fninv._order.order import Order
from fninv._ranges.columns import exact_image_keys, image_columns, images

UNKNOWN, ALL, BY_KEY, BY_BITMAP = "unknown", "all", "by key", "by bitmap"

_MOST_SEEN = 1 << 22  # images of one value


class Firsts(NamedTuple):
    kind: str
    bitmap: Bytes = np.empty(0, np.uint8)

    @property
    def summarised(self) -> bool:
        return self.kind in (BY_KEY, BY_BITMAP)

    def of(self, xs: Ints) -> Mask:
        xs = np.minimum(xs, 8 * len(self.bitmap) - 1)  # A short cell is padded.
        return np.asarray(self.bitmap[xs >> 3] >> (xs & 7) & 1, bool)

    def in_cells(self, order: Order, cells: Ints, keys: Ints, xs: Ints) -> Mask:
        if self.kind == BY_BITMAP:
            return self.of(xs)
        opening = order.cells(keys[:, 0].copy(), np.zeros_like(cells)) == cells
        return np.column_stack((opening, keys[:, 1:] != keys[:, :-1]))


def expected_kind(evaluator: Evaluator, bitmap_fits: bool) -> str:
    """What `FirstsWriter` will need at most. Only an index of one shard can know."""
    encoder = evaluator.encoder
    if evaluator.size < encoder.numbering.size or not exact_image_keys(encoder):
        return UNKNOWN
    return BY_KEY if not image_columns(encoder) else BY_BITMAP if bitmap_fits else ALL


class FirstsWriter:
    """Sees the plain order go by."""

    def __init__(self, evaluator: Evaluator, kind: str) -> None:
        self._evaluator, self._kind, self._repeats = evaluator, kind, False
        self._last: int | None = None
        self._firsts = FirstOfEach()
        self._bitmap = np.full(-(-evaluator.size // 8) if kind == BY_BITMAP else 0, 255, np.uint8)

    def add(self, keys: Ints, xs: Ints) -> Mask | None:
        """Which elements of a wave are kept, if the summaries need to know."""
        if self._kind == UNKNOWN:
            return None
        kept = np.append(keys[0] != self._last, keys[1:] != keys[:-1])
        self._last = int(keys[-1])
        if self._kind != BY_KEY:
            tied = np.flatnonzero(~(kept & np.append(kept[1:], False)))
            kept[tied] = self._firsts.keep(keys[tied], images(self._evaluator, xs[tied]))
        self._repeats = self._repeats or not kept.all()
        if self._kind == BY_BITMAP:
            dropped = xs[~kept]
            np.subtract.at(self._bitmap, dropped >> 3, (1 << (dropped & 7)).astype(np.uint8))
        if (self._kind == ALL and self._repeats) or self._firsts.seen.shape[1] > _MOST_SEEN:
            self._kind = UNKNOWN
        return kept if Firsts(self._kind).summarised else None

    def finish(self) -> Firsts:
        if self._kind == UNKNOWN or not self._repeats:
            return Firsts(UNKNOWN if self._kind == UNKNOWN else ALL)
        return Firsts(self._kind, self._bitmap)
