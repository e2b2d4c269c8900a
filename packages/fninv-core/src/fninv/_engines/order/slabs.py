"""Queries on a union of sorted slabs: the shards of an index, a filtered order, or the slabs of a box.

Time, in bins listed: a count takes two for each whole slab, and all that the range meets of a *border* slab,
whose elements must pass a test. A report takes about two for each slab, and as many as it returns. A select
is a count and a report. The search for how far to list evaluates nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fninv._elements.keys import MAX_KEY
from fninv._elements.marks import NOTHING, Elements, Mark, spread
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._engines.allowance import foresee, spend
from fninv._engines.order.order import Order, walk_runs
from fninv._engines.order.runs import SCALE, SHIFT, SLAB, bins_of_mark
from fninv._engines.order.seeking import CEILING, FLOOR, seek
from fninv._engines.order.summaries import stored_totals
from fninv._engines.way import MOST_LISTED, Engine
from fninv._native.jit import Ints, Mask, Matrix

_CALL_SECONDS = 3e-5
_PIECE = 1 << 10  # A long run is cut at multiples of this, or of a larger cell, to be shared among tasks.
_WHOLE = np.zeros(1, np.int64)


class Part(NamedTuple):
    """Some slabs of one order. To a query, an element is `x * copies + copy`, with the whole set's `x`."""

    order: Order
    slabs: Ints = _WHOLE
    border: Mask | bool = False
    copy: int = 0
    copies: int = 1


class Runs(NamedTuple):
    """Half-open ranges of positions, each in the slab of one line of the table. The lines ascend."""

    lines: Ints
    starts: Ints
    stops: Ints

    @property
    def size(self) -> int:
        return int((self.stops - self.starts).sum())

    def only(self, chosen: Mask | Ints | slice) -> "Runs":
        return Runs(self.lines[chosen], self.starts[chosen], self.stops[chosen])

    def cut(self, step: int) -> "Runs":
        """In pieces that end at the multiples of `step`."""
        first, stop = self.starts // step, np.where(self.starts < self.stops, -(-self.stops // step), 0)
        owners, numbers = np.arange(len(first)).repeat(np.maximum(stop - first, 0)), spread(first, stop)
        own = self.only(owners)
        return Runs(
            own.lines, np.maximum(own.starts, numbers * step), np.minimum(own.stops, (numbers + 1) * step)
        )


class Slabs(Engine):
    """`passes` tests the elements of border slabs, and `share` is about how many of the listed ones count."""

    nothing = NOTHING

    def __init__(
        self, parts: Sequence[Part], passes: Callable[[Ints], Mask] | None = None, share: float = 1.0
    ) -> None:
        self._passes, self._share = passes, share
        self.orders, counts = [part.order for part in parts], [len(part.slabs) for part in parts]
        self._owners = np.arange(len(parts)).repeat(counts)
        self._lines, self._border = np.arange(len(self._owners)), np.zeros(len(self._owners), bool)
        self.table = np.array([order.line for order in self.orders], np.int64).reshape(-1, 5)[self._owners]
        for part, stop in zip(parts, np.cumsum(counts).tolist(), strict=True):
            own = slice(stop - len(part.slabs), stop)
            shift = part.order.evaluator.start * part.copies + part.copy
            self.table[own, SLAB] = part.slabs
            self.table[own, SCALE] = part.copies
            self.table[own, SHIFT] = shift
            self._border[own] = part.border
        self.on_cycles = not any(order.cover for order in self.orders)
        self._piece = max([_PIECE, *(order.fences.cell_size for order in self.orders)])

    def _bins(self, mark: Mark) -> Matrix:
        """The starts and the stops of the mark's bins."""
        runs = np.empty((2, len(self.table)), np.int64)
        bins_of_mark(self.table, *mark, runs)
        return runs

    def _seconds(self, elements: float) -> float:
        return _CALL_SECONDS + self.orders[0].seconds(elements) if elements else 0.0

    def _listed(self, runs: Runs) -> Elements:
        """Every element of these runs."""
        spend(self._seconds(runs.size))
        if self.on_cycles:
            return walk_runs(self.orders[0].evaluator, self.orders[0].element_seconds, self.table, *runs)
        owners = self._owners[runs.lines]
        parts = [
            self.orders[owner].listed(self.table, *runs.only(owners == owner)) for owner in np.unique(owners)
        ]
        return NOTHING.joined(parts)

    def _members(self, runs: Runs, lo: Mark, hi: Mark) -> Elements:
        """Those that count and lie in the range."""
        found = self._listed(runs)
        kept = self._counting(runs, found) & found.within(lo, hi)
        if self._passes:
            tested = np.flatnonzero(kept & self._border[runs.lines].repeat(runs.stops - runs.starts))
            kept[tested] = self._passes(found.xs[tested])
        return found[kept]

    def _counting(self, runs: Runs, found: Elements) -> Mask | bool:
        return True

    def _in_batches(self, runs: Runs, lo: Mark, hi: Mark) -> Iterator[Elements]:
        if (size := runs.size) <= self._piece:
            yield self._members(runs, lo, hi) if size else NOTHING
            return
        runs = runs.cut(self._piece)
        batches = np.cumsum(runs.stops - runs.starts) // (MOST_LISTED // 4)
        for chosen in np.split(np.arange(len(batches)), np.flatnonzero(np.diff(batches)) + 1):
            yield self._members(runs.only(chosen), lo, hi)

    def _split(self, lo: Mark, hi: Mark, grains: Ints | int = 1) -> tuple[Runs, Runs]:
        """What lies wholly in the range, from one multiple of each slab's grain to another; and the rest."""
        (start, first), (last, stop) = self._bins(lo), self._bins(max(lo, hi))
        first = np.where(self._border, start, np.minimum(-(-first // grains) * grains, stop))
        last = np.where(self._border, start, np.maximum(last // grains * grains, first))
        ends = np.array([[start, last], [first, stop]]).transpose(0, 2, 1).reshape(2, -1)
        edges = Runs(self._lines.repeat(2), *ends)
        foresee(self._seconds(edges.size))
        return Runs(self._lines, first, last), edges

    def count(self, lo: Mark, hi: Mark) -> int:
        inside, edges = self._split(lo, hi)
        return inside.size + sum(map(len, self._in_batches(edges, lo, hi)))

    def listing(self, lo: Mark, hi: Mark) -> Iterator[Elements]:
        inside, edges = self._split(lo, hi)
        foresee(self._seconds(inside.size + edges.size))
        for runs in (inside, edges):
            yield from self._in_batches(runs, lo, hi)

    def _groups(self) -> Ints:
        """For each slab, how many elements a summary covers."""
        return np.array([o.summaries.group_cells * o.fences.cell_size for o in self.orders], np.int64)[
            self._owners
        ]

    def _stored_totals(self, order: Order, firsts: Ints, stops: Ints, size: int) -> Totals:
        return stored_totals(order.summaries.totals, spread(firsts, stops), size)

    def totals(self, lo: Mark, hi: Mark) -> Totals | None:
        groups, result = self._groups(), NO_TOTALS
        inside, edges = self._split(lo, hi, groups)
        for owner, order in enumerate(self.orders):
            runs, group = inside.only(self._owners == owner), groups[self._owners == owner]
            result = result.merged(
                [self._stored_totals(order, runs.starts // group, runs.stops // group, runs.size)]
            )
        return result.merged(Totals.of(self._weights(found)) for found in self._in_batches(edges, lo, hi))

    def _weights(self, found: Elements) -> Ints:
        if not (len(found) and (column := self.orders[0].evaluator.encoder._columns.weight)):
            return found.keys
        return self.orders[0].evaluator.whole.columns(found.xs // self.table[0, SCALE])[column]  # type: ignore[no-any-return]

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> Elements:
        if self._passes:  # Every border slab is listed up to the last position.
            met = (self._bins(hi)[1] - self._bins(lo)[0])[self._border].sum()
            foresee(self._seconds(float(ks[-1]) / total * met))
        return super().select(lo, hi, total, ks)

    def skip(self, lo: Mark, hi: Mark, most: int) -> tuple[Mark, int]:
        goal = int(self._bins(lo)[0].sum()) + most
        mark, _ = seek(self.table, lo, hi, CEILING, goal, (len(self.table), MAX_KEY))
        return mark, self.count(lo, mark)

    def any(self, lo: Mark, hi: Mark) -> Elements:
        if len(self.table) > 1 and not self._border.all():
            starts, stops = self._bins(lo)[1], self._bins(max(lo, hi))[0]
            for line in np.flatnonzero((starts < stops) & ~self._border)[:1]:
                bins = self.orders[self._owners[line]].bins_at(starts[line : line + 1])
                if len(
                    found := self._members(Runs(self._lines[line : line + 1], bins[:, 1], bins[:, 2]), lo, hi)
                ):
                    return found[:1]
        return self.report(lo, hi, 1)

    def report(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        if lo >= hi or not len(self.table):
            return NOTHING
        wanted = int(min(limit / self._share, MOST_LISTED))
        # Its first bins start before the range, and a batch that falls short is followed by a longer one.
        wanted += min(wanted // 8, self._piece * len(self.table))
        batches = (self._along_slab if len(self.table) == 1 else self._across_slabs)(lo, hi, wanted, reverse)
        return self.gathered((batch[::-1] if reverse else batch for batch in batches), limit)

    def _along_slab(self, lo: Mark, hi: Mark, wanted: int, reverse: bool) -> Iterator[Elements]:
        start, stop = self._bins(lo).item(0), self._bins(hi).item(1)
        while start < stop:
            reached = max(stop - wanted, start) if reverse else min(start + wanted, stop) - 1
            _, first, end = self.orders[self._owners[0]].bins_at(np.array([reached]))[0].tolist()
            taken, (start, stop) = ((first, stop), (start, first)) if reverse else ((start, end), (end, stop))
            yield NOTHING.joined(list(self._in_batches(Runs(self._lines, *np.array(taken)[:, None]), lo, hi)))
            wanted = min(2 * wanted, MOST_LISTED)

    def _across_slabs(self, lo: Mark, hi: Mark, wanted: int, reverse: bool) -> Iterator[Elements]:
        slack = len(self.table)  # Each round lists a bin of every slab anyway.
        while lo < hi:
            goal = int(self._bins(hi if reverse else lo)[0].sum()) + (wanted + slack) * (-1 if reverse else 1)
            far = seek(self.table, lo, hi, FLOOR, goal, (slack + wanted // 16,) * 2)[not reverse]
            (a, b), (lo, hi) = ((far, hi), (lo, far)) if reverse else ((lo, far), (far, hi))
            runs = Runs(self._lines, self._bins(a)[0], self._bins(b)[1])
            yield NOTHING.joined(list(self._in_batches(runs, a, b))).in_order()
            wanted = min(2 * wanted + slack, MOST_LISTED)
