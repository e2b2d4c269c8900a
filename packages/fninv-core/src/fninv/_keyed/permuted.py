"""Ordered tuples from an index of unordered ones, for a region on each member.

The index serves each order of the members as a box of its own. Keys come out right from that, but among
equal keys the tuples must be listed and sorted again.
"""

import numpy as np

from fninv._elements.evaluator import Evaluator, Mark
from fninv._elements.totals import Totals
from fninv._keyed.keyed import Keyed, after_key
from fninv._native.jit import Ints
from fninv._scan.sweep import NOTHING, Elements, joined, precedes


class Permuted(Keyed):
    """To `inner`, tuple `x` with its members in the order `orders[i]` is `x * len(orders) + i`."""

    def __init__(self, inner: Keyed, orders: Ints) -> None:
        self._inner, self._orders, self.ordered = inner, orders, inner.ordered
        self.evaluator = Evaluator(inner.evaluator.encoder, ordered=True)

    def _renamed(self, elements: Elements) -> Elements:
        xs, orders = np.divmod(elements[1], len(self._orders))
        rows = np.take_along_axis(self._inner.evaluator.rows(xs), self._orders[orders].T, axis=0)
        return elements[0], np.ravel_multi_index(tuple(rows), self.evaluator.numbering.sizes).astype(np.int64)

    def _ties_before(self, mark: Mark) -> int:
        if mark[1] == 0:
            return 0
        batches = self._inner.batches((mark[0], 0), after_key(mark[0]))
        return sum(int(np.count_nonzero(self._renamed(batch)[1] < mark[1])) for batch in batches)

    def _floor(self, mark: Mark) -> Mark:
        """`ABSENT` ends the ordered tuples, but an index of full ones has nothing there to leave out."""
        whole = self._inner.evaluator
        return (
            (whole.end[0], whole.end[1] * len(self._orders)) if mark == self.evaluator.end else (mark[0], 0)
        )

    def count(self, lo: Mark, hi: Mark) -> int:
        if lo >= hi:
            return 0
        last_ties = 0 if hi == self.evaluator.end else self._ties_before(hi)
        return self._inner.count(self._floor(lo), self._floor(hi)) - self._ties_before(lo) + last_ties

    def totals(self, lo: Mark, hi: Mark, column: int) -> Totals:
        if lo[1] or (hi[1] and hi != self.evaluator.end):
            return super().totals(lo, hi, column)
        return self._inner.totals(self._floor(lo), self._floor(hi), column)

    def some(self, lo: Mark, hi: Mark) -> Elements:
        if lo[1] or (hi[1] and hi != self.evaluator.end):
            return self.head(lo, hi, 1)
        return self._renamed(self._inner.some(self._floor(lo), self._floor(hi)))

    def skip(self, lo: Mark, hi: Mark, most: int) -> tuple[Mark, int]:
        mark = self._inner.skip(self._floor(lo), self._floor(hi), most)[0][0], 0
        skipped = self.count(lo, mark) if lo < mark < hi else most + 1
        return (mark, skipped) if skipped <= most else (lo, 0)

    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        if lo >= hi:
            return NOTHING
        a, b = (
            self._floor(lo),
            self._floor(hi) if hi[1] == 0 or hi == self.evaluator.end else after_key(hi[0]),
        )
        parts, found = [], 0
        for batch in self._inner.batches(a, b, limit + 1, reverse):
            keys, xs = self._renamed(batch)
            mask = precedes(keys, xs, hi) & ~precedes(keys, xs, lo)
            parts.append((keys[mask], xs[mask]))
            found += len(parts[-1][0])
            if len(keys) and found - sum(np.count_nonzero(part[0] == keys[-1]) for part in parts) >= limit:
                break
        keys, xs = joined(parts)
        chosen = np.lexsort((xs, keys))[:: -1 if reverse else 1][:limit]
        return keys[chosen], xs[chosen]
