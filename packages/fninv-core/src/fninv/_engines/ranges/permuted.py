"""Ordered tuples from an index of unordered ones, for a region on each member.

The index serves each order of the members as a box of its own. Keys come out right from that, but among
equal keys the tuples must be listed and sorted again.
"""

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import NOTHING, Elements, Mark, after_key
from fninv._elements.totals import Totals
from fninv._engines.way import Engine
from fninv._native.jit import Ints


class Permuted(Engine):
    """To the `index`, tuple `x` with its members in the order `orders[i]` is `x * len(orders) + i`."""

    nothing = NOTHING

    def __init__(self, whole: Evaluator, index: Engine, orders: Ints) -> None:
        self._whole, self._index, self._orders, self.ordered = whole, index, orders, index.ordered
        self.evaluator = Evaluator(whole.encoder, ordered=True)

    def _renamed(self, found: Elements) -> Elements:
        xs, orders = np.divmod(found.xs, len(self._orders))
        rows = np.take_along_axis(self._whole.rows(xs), self._orders[orders].T, axis=0)
        return Elements(
            found.keys, np.ravel_multi_index(tuple(rows), self.evaluator.numbering.sizes).astype(np.int64)
        )

    def _among_ties(self, mark: Mark) -> bool:
        return 0 < mark[1] < self.evaluator.size

    def _floor(self, mark: Mark) -> Mark:
        """The mark of the index before the ties that this one is among."""
        return after_key(mark[0]) if mark[1] >= self.evaluator.size else (mark[0], 0)

    def _ties_before(self, mark: Mark) -> int:
        batches = self._index.batches(*NOTHING.around(mark[0])) if self._among_ties(mark) else ()
        return sum(int(np.count_nonzero(self._renamed(batch).xs < mark[1])) for batch in batches)

    def count(self, lo: Mark, hi: Mark) -> int:
        return (
            self._index.count(self._floor(lo), self._floor(hi))
            - self._ties_before(lo)
            + self._ties_before(hi)
        )

    def totals(self, lo: Mark, hi: Mark) -> Totals | None:
        if self._among_ties(lo) or self._among_ties(hi):
            return None
        return self._index.totals(self._floor(lo), self._floor(hi))

    def any(self, lo: Mark, hi: Mark) -> Elements:
        if self._among_ties(lo) or self._among_ties(hi):
            return self.report(lo, hi, 1)
        return self._renamed(self._index.any(self._floor(lo), self._floor(hi)))

    def skip(self, lo: Mark, hi: Mark, most: int) -> tuple[Mark, int]:
        mark = self._index.skip(self._floor(lo), self._floor(hi), most)[0][0], 0
        skipped = self.count(lo, mark) if lo < mark < hi else most + 1
        return (mark, skipped) if skipped <= most else (lo, 0)

    def report(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        found, end = NOTHING, after_key(hi[0]) if hi[1] else hi
        for batch in map(self._renamed, self._index.batches(self._floor(lo), end, limit + 1, reverse)):
            found = found.joined([batch[batch.within(lo, hi)]])
            if len(batch) and np.count_nonzero(found.keys != batch.keys[-1]) >= limit:
                break
        return found.in_order()[:: -1 if reverse else 1][:limit]
