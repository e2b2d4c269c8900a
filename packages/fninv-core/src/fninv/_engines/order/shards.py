"""Queries on all elements of an ordered index, where positions answer most of them.

Time: one bin of each shard for a rank. A select lists one bin of a single shard, and about two of each of
several.
"""

from collections.abc import Sequence

import numpy as np

from fninv._elements.evaluator import UnstableFunction
from fninv._elements.keys import MAX_KEY
from fninv._elements.marks import NOTHING, START, Elements, Mark
from fninv._engines.allowance import spend
from fninv._engines.inversion.lookups import invert_in_shards
from fninv._engines.order.order import Order
from fninv._engines.order.seeking import enclose
from fninv._engines.order.slabs import Part, Runs, Slabs
from fninv._engines.way import MOST_LISTED
from fninv._native.jit import Ints, Matrix, bare
from fninv._native.threads import pieces


@bare
def _enclose_groups(table: Matrix, ks: Ints, bounds: Ints, runs: Ints) -> None:
    """Encloses each group of positions, from one bound to the next, and counts them within its runs."""
    for group in range(len(bounds) - 1):
        before = enclose(table, ks[bounds[group]], ks[bounds[group + 1] - 1], runs[group])
        for i in range(bounds[group], bounds[group + 1]):
            ks[i] -= before


class Shards(Slabs):
    """Its slabs are whole orders, by ascending `x`. They need not be all of an index."""

    def __init__(self, orders: Sequence[Order]) -> None:
        super().__init__([Part(order) for order in orders])
        self._size = sum(order.size for order in orders)
        self._end = MAX_KEY, max((order.evaluator.start + order.size for order in orders), default=0)

    def _positions(self, keys: Ints, xs: Ints) -> Ints:
        spend(sum(order.seconds(min(len(keys) * order.bin_size, order.size)) for order in self.orders))
        ranks = np.zeros_like(keys)
        for order in self.orders:
            ranks += order.ranks(keys, np.clip(xs - order.evaluator.start, 0, order.size))
        return ranks

    def _position(self, mark: Mark) -> int:
        return 0 if mark == START else self.count(START, mark)

    def count(self, lo: Mark, hi: Mark) -> int:
        return self._size if lo == START and hi >= self._end else super().count(lo, hi)

    def counts(self, bounds: Sequence[Mark]) -> Ints:
        return np.diff(self._positions(*np.array(bounds, np.int64).T.copy()))

    def ranks(self, lo: Mark, hi: Mark, ys: Ints) -> Ints:
        return self._positions(ys, np.zeros_like(ys)) - self._position(lo)

    def invert(self, ys: Ints) -> tuple[Elements, Ints]:
        return invert_in_shards(self.orders, ys)

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> Elements:
        ks, width = ks + self._position(lo), sum(order.bin_size for order in self.orders)
        if len(self.orders) == 1:
            spend(self._seconds(min(len(ks) * width, ks[-1] - ks[0] + width)))
            found = self.orders[0].at(ks)
            return Elements(found.keys, found.xs + self.orders[0].evaluator.start)
        # Positions that lie close together share their runs.
        bounds = np.flatnonzero(np.diff(ks // int(8 * width), prepend=-1, append=-1))
        step = max(1, MOST_LISTED // int(16 * width))
        groups = [bounds[start : stop + 1] for start, stop in pieces(0, len(bounds) - 1, step)]
        return NOTHING.joined([self._merged(ks[own[0] : own[-1]], own - own[0]) for own in groups])

    def _merged(self, ks: Ints, bounds: Ints) -> Elements:
        runs = np.empty((len(bounds) - 1, 2, len(self.table)), np.int64)
        for start, stop in pieces(0, len(runs), max(1, 4096 // len(self.table))):
            _enclose_groups(self.table, ks, bounds[start : stop + 1], runs[start:])
        starts, stops = runs[:, 0].T, np.maximum(runs[:, 0], runs[:, 1]).T
        found = self._listed(Runs(self._lines.repeat(len(runs)), starts.ravel(), stops.ravel()))
        groups = np.tile(np.arange(len(runs)), len(self.table)).repeat((stops - starts).ravel())
        sizes = (stops - starts).sum(axis=0)
        if ((ks < 0) | (ks >= sizes.repeat(np.diff(bounds)))).any():
            raise UnstableFunction
        order = np.lexsort((found.keys, groups))  # It is stable, and ties come by ascending `x`.
        return found[order[ks + (np.cumsum(sizes) - sizes).repeat(np.diff(bounds))]]
