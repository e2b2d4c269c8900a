"""Queries on all elements of an ordered index, where positions answer most of them."""

import numpy as np

from fninv._elements.allowance import spend
from fninv._elements.evaluator import START, Mark
from fninv._elements.keys import MAX_KEY
from fninv._keyed.merged import Merged, for_each
from fninv._keyed.pieces import Pieces
from fninv._native.jit import Ints
from fninv._scan.sweep import NOTHING, Elements, joined


class Plain(Pieces):
    """Its parts are whole orders: one for each shard, by ascending `x`."""

    def _positions(self, keys: Ints, xs: Ints) -> Ints:
        seconds = 0.0
        for part in self.parts:
            seconds += part.order.seconds(min(len(keys), part.order.size / part.order.cell_size + 1))
        spend(seconds)
        if self.slabs == 1:
            return self.parts[0].order.ranks(keys, xs)
        ranks = for_each(self.evaluator, self.parts, seconds, lambda at: at.order.ranks(keys, at.locals(xs)))
        return sum(ranks, np.zeros_like(keys))

    def _position(self, mark: Mark) -> int:
        if mark == START:
            return 0
        if mark == (MAX_KEY, self.evaluator.size):
            return self.evaluator.size
        return int(self._positions(np.array(mark[:1]), np.array(mark[1:]))[0])

    def count(self, lo: Mark, hi: Mark) -> int:
        if lo == START or hi == (MAX_KEY, self.evaluator.size):
            return self._position(hi) - self._position(lo)
        first, last = self._positions(np.array((lo[0], hi[0])), np.array((lo[1], hi[1]))).tolist()
        return int(last - first)

    def ranks(self, lo: Mark, hi: Mark, keys: Ints, xs: Ints) -> Ints:
        return self._positions(keys, xs) - self._position(lo)

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> Elements:
        if self.slabs != 1:
            return Merged(self.evaluator, self.parts).select(ks + self._position(lo)) if len(ks) else NOTHING
        order = self.parts[0].order
        spend(order.seconds(min(len(ks), (ks[-1] - ks[0]) / order.cell_size + 1)))
        return order.at(ks if lo == START else ks + self._position(lo))

    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        if self.slabs <= 1 or limit > self.parts[0].order.cell_size:
            return super().head(lo, hi, limit, reverse)
        step = -1 if reverse else 1  # So few cost each shard a cell or two, which is less than a search.
        heads = [Pieces(self.evaluator, [part]).head(lo, hi, limit, reverse) for part in self.parts]
        keys, xs = joined(heads)
        chosen = np.lexsort((xs, keys))[::step][:limit]
        return keys[chosen], xs[chosen]

    def firsts(self, keys: Ints) -> Ints:
        if self.slabs == 1:
            order = self.parts[0].order
            spend(order.seconds(len(keys) * order.inverter.lookup_share))
            return order.firsts(keys)
        xs = np.full(len(keys), -1)
        for part in self.parts:
            missing = np.flatnonzero(xs < 0)
            spend(part.order.seconds(len(missing) * part.order.inverter.lookup_share))
            found = part.order.firsts(keys[missing])
            xs[missing] = np.where(found < 0, -1, found + part.shift)
        return xs
