"""Exact answers from a way that knows only keys.

A cut's *zone* is the range of marks in which keys cannot tell the side of the cut. It is empty where keys
are values in another unit. Where keys merely compare as values do, one element settles each of its keys.
Otherwise the elements of the zone, and only they, are compared by their exact values.
"""

import bisect
from collections.abc import Iterator

import numpy as np

from fninv._elements.evaluator import START, Mark, UnstableFunction
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.numbers import simplest
from fninv._elements.totals import Totals
from fninv._keyed.keyed import Keyed
from fninv._keyed.part import spread
from fninv._native.jit import Ints
from fninv._native.resources import require_memory
from fninv._ranges.columns import weight_keys
from fninv._scan.sweep import Elements
from fninv._ways.cuts import AFTER, Cut, Found, after, before, objects
from fninv._ways.thresholds import Zones, zones_of
from fninv._ways.way import MOST_FOUND, Numbers, Way, totals_of

Range = tuple[Mark, Mark]

_SMALL_ZONE = 256  # elements
_NARROW_ZONE = 8  # keys
_FOUND_BYTES = 200


class Refined(Way):
    def __init__(self, keyed: Keyed) -> None:
        self._keyed, self._evaluator = keyed, keyed.evaluator
        self.encoder, self._end = keyed.evaluator.encoder, keyed.evaluator.end
        self._decisive = self.encoder._decisive

    def _found(self, elements: Elements) -> Found:
        return Found(self.encoder, self._evaluator.rows(elements[1]), elements[0])

    def _at(self, key: int) -> Mark:
        return START if key <= MIN_KEY else self._end if key > MAX_KEY else min((key, 0), self._end)

    def _among_ties(self, key: int, cut: Cut) -> Mark:
        if cut.x in ((), AFTER) or not MIN_KEY <= key <= MAX_KEY:
            return self._at(key + (cut.x == AFTER))
        return min((key, self._evaluator.before(cut.x)), self._end)

    def _zone(self, cut: Cut) -> Range:
        if cut.side:
            return (START, START) if cut.side < 0 else (self._end, self._end)
        lo, hi, tied = self.encoder.bracket(cut.value)
        if tied:
            return (mark := self._among_ties(lo, cut)), mark
        a, b = self._at(lo), self._at(hi + 1)
        while self._decisive and a < b and len(found := self._found(self._keyed.some(a, b))):
            key, value = int(found.keys[0]), found.values[0]  # type: ignore[index]
            if value == cut.value:
                return (mark := self._among_ties(key, cut)), mark
            a, b = (self._at(key + 1), b) if value < cut.value else (a, self._at(key))
        return a, a if self._decisive else b

    def _ranges(self, lo: Cut, hi: Cut) -> tuple[Range, list[Range]]:
        """The marks that are surely between the cuts, and the zones that are in doubt."""
        (a, b), (c, d) = self._zone(lo), self._zone(hi)
        sure, zones = ((b, c), [(a, b), (c, d)]) if b <= c else ((a, a), [(a, d)])
        return sure, [zone for zone in zones if zone[0] < zone[1]]

    def _sifted(self, zones: list[Range], lo: Cut, hi: Cut) -> Iterator[Found]:
        for zone in zones:
            for batch in self._keyed.batches(*zone, MOST_FOUND):
                yield self._found(batch).between(lo, hi)

    def count(self, lo: Cut, hi: Cut) -> int:
        (a, b), zones = self._ranges(lo, hi)
        if a < b and zones and zones[-1][0] == b:
            count, rim = self._keyed.count_and_rim(a, b, zones[-1][1])
            if rim is not None:
                count, zones = count + len(self._found(rim).between(lo, hi)), zones[:-1]
        else:
            count = self._keyed.count(a, b) if a < b else 0
        return count + sum(map(len, self._sifted(zones, lo, hi)))

    def some(self, lo: Cut, hi: Cut) -> Found:
        (a, b), zones = self._ranges(lo, hi)
        found = self._found(self._keyed.some(a, b)) if a < b else Found.joined(self.encoder, [])
        return self.head(lo, hi, 1) if zones and not len(found) else found

    def totals(self, lo: Cut, hi: Cut) -> Totals:
        if (scale := weight_keys(self.encoder)) is None:
            return super().totals(lo, hi)
        (a, b), zones = self._ranges(lo, hi)
        count, total, least, most = result = self._keyed.totals(a, b, scale.column)
        if count:
            wholes = total + count * scale.offset, least + scale.offset, most + scale.offset
            result = Totals(count, *(simplest(whole * scale.unit) for whole in wholes))
        return result.merged(map(totals_of, self._sifted(zones, lo, hi)))

    def head(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        a, b = self._zone(lo)[0], self._zone(hi)[1]
        if self._decisive:
            return self._found(self._keyed.head(a, b, limit, reverse))
        best = Found.joined(self.encoder, [])
        for batch in self._keyed.batches(a, b, limit + 8, reverse):
            best = Found.joined(self.encoder, [best, self._found(batch).between(lo, hi)]).in_order()
            best = best[:: -1 if reverse else 1][:limit]
            if len(best) == limit and len(batch[0]):
                least, most, tied = self.encoder.bracket(best.value(-1))
                if tied or not least <= int(batch[0][-1]) <= most:
                    break
        return best

    def _surroundings(self, lo: Cut, hi: Cut) -> tuple[Mark, Mark, int, int]:
        """The marks that hold the range, and how many of their elements lie before it and after it."""
        first, last = self._zone(lo), self._zone(hi)
        under = sum(map(len, self._sifted([first], Cut(-1), lo)))
        return first[0], last[1], under, sum(map(len, self._sifted([last], hi, Cut(1))))

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        if self._decisive:
            return self._found(self._keyed.select(self._zone(lo)[0], self._zone(hi)[1], total, ks))
        a, b, under, over = self._surroundings(lo, hi)
        ks, total = ks + under, total + under + over
        if ks[-1] - ks[0] < 2 and (found := self._among_neighbours(a, b, total, int(ks[0]), int(ks[-1]) + 1)):
            return found
        # An element is at its exact position if the keys of both neighbours lie outside its zone.
        near = np.unique(np.clip(np.concatenate((ks - 1, ks, ks + 1)), 0, total - 1))
        keys, xs = self._keyed.select(a, b, total, near)
        at = np.searchsorted(near, ks)
        zones = zones_of(self.encoder, objects(self._found((keys[at], xs[at])).values))
        clear_below = (ks == 0) | (keys[at - 1] < zones.lo)
        clear_above = (ks == total - 1) | (keys[np.minimum(at + 1, len(near) - 1)] > zones.hi)
        keys, xs = keys[at], xs[at]
        open_ones = np.flatnonzero(~(zones.tied | (clear_below & clear_above)))
        least, most = zones.lo[open_ones], zones.hi[open_ones]
        while len(open_ones):
            keys[open_ones], xs[open_ones] = self._sorted_within(a, b, total, ks[open_ones], least, most)
            zones = zones_of(self.encoder, objects(self._found((keys[open_ones], xs[open_ones])).values))
            wider = (zones.lo < least) | (zones.hi > most)
            open_ones = open_ones[wider]
            least, most = np.minimum(least, zones.lo)[wider], np.maximum(most, zones.hi)[wider]
        return self._found((keys, xs))

    def _among_neighbours(self, a: Mark, b: Mark, total: int, start: int, stop: int) -> Found | None:
        """The elements from `start` up to `stop`, if the neighbours that come with them hold their zones."""
        least, most = max(start - self._keyed.neighbours, 0), min(stop + self._keyed.neighbours, total)
        keys, xs = self._keyed.select(a, b, total, np.arange(least, most))
        first, end = own = start - least, stop - least
        while (first > 0 or least == 0) and (end < len(keys) or most == total):
            window = self._found((keys[first:end], xs[first:end])).in_order()
            found = window if (first, end) == own else window[own[0] - first : own[1] - first]
            zones = list(map(self.encoder.bracket, found.values))
            if (first, end) == own and all(zone.tied for zone in zones):
                return found
            wider = (
                min(first, bisect.bisect_left(keys, zones[0].lo, key=int)),
                max(end, bisect.bisect_right(keys, zones[-1].hi, key=int)),
            )
            if wider == (first, end):
                return found
            first, end = wider
        return None

    def _positions(self, a: Mark, b: Mark, keys: Ints, past: bool = False) -> Ints:
        """How many elements from `a` to `b` have a smaller key than each of these, or no greater one."""
        top = keys == MAX_KEY if past else np.zeros(len(keys), bool)
        keys = keys + (past & ~top)
        high = top | (keys > b[0]) | ((keys == b[0]) & (b[1] == 0))
        inner = ~high & (keys > a[0])
        distinct, lines = np.unique(keys[inner], return_inverse=True)
        positions = np.full(len(keys), self._keyed.count(a, b) if high.any() else 0)
        positions[~high] = 0
        if len(distinct):
            positions[inner] = self._keyed.ranks(a, b, distinct, np.zeros_like(distinct))[lines]
        return positions

    def _sorted_within(self, a: Mark, b: Mark, total: int, ks: Ints, least: Ints, most: Ints) -> Elements:
        """The element at each position, once those with keys from `least` to `most` are in exact order."""
        starts = np.minimum.accumulate(self._positions(a, b, least)[::-1])[::-1]
        stops = np.maximum.accumulate(self._positions(a, b, most, past=True))
        breaks = np.flatnonzero(starts[1:] >= stops[:-1]) + 1
        starts, stops = starts[np.append(0, breaks)], stops[np.append(breaks - 1, -1)]
        size = int((stops - starts).sum())
        job = f"Sorting {size:,} values that their keys cannot tell apart"
        require_memory(size * _FOUND_BYTES, job, "Round the input to fewer digits.")
        positions = spread(starts, stops)
        if (stops < starts).any() or not np.isin(ks, positions).all():
            raise UnstableFunction
        keys, xs = self._keyed.select(a, b, total, positions)
        windows = np.repeat(starts, stops - starts)
        chosen = np.lexsort((xs, self._found((keys, xs)).levels(), windows))[np.searchsorted(positions, ks)]
        return keys[chosen], xs[chosen]

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        a, b, under, _ = self._surroundings(lo, hi)
        zones = zones_of(self.encoder, ys)
        ranks = self._positions(a, b, zones.lo)
        if zones.above.any():
            ranks[zones.above] = self._keyed.count(a, b)
        doubtful = np.flatnonzero(zones.held & ~zones.tied)
        sizes = self._positions(a, b, zones.hi[doubtful], past=True) - ranks[doubtful]
        small, large = doubtful[(sizes > 0) & (sizes <= _SMALL_ZONE)], doubtful[sizes > _SMALL_ZONE]
        if len(small):
            sizes = sizes[(sizes > 0) & (sizes <= _SMALL_ZONE)]
            positions, lines = np.unique(spread(ranks[small], ranks[small] + sizes), return_inverse=True)
            values = objects(self._found(self._keyed.select(a, b, self._keyed.count(a, b), positions)).values)
            less = values[lines] < ys[small].astype(object).repeat(sizes)
            ranks[small] += np.add.reduceat(less.astype(np.int64), np.cumsum(sizes) - sizes)
        ranks -= under
        ranks[large] = super().ranks(lo, hi, ys[large])
        return ranks

    def firsts(self, ys: Numbers) -> Ints:
        if len(ys) == 1:  # One value that is a key is answered quicker without arrays of zones.
            key, _, tied = self.encoder.bracket(ys.item())
            if tied and START <= (key, 0) < self._end:
                xs = self._keyed.firsts(np.array([key]))
                return self._evaluator.rows(xs) if xs.item() >= 0 else self._no_tuples(1)
        zones = zones_of(self.encoder, ys)
        xs, unsettled = self._first_candidates(ys, zones)
        rows = self._no_tuples(len(ys))
        rows[:, xs >= 0] = self._evaluator.rows(xs[xs >= 0])
        if len(unsettled) > 2 and self._keyed.ordered:
            rows[:, unsettled] = self._firsts_by_rank(ys[unsettled])
        else:
            rows[:, unsettled] = super().firsts(ys[unsettled])
        return rows

    def _first_candidates(self, ys: Numbers, zones: Zones) -> tuple[Ints, Ints]:
        """Looks up each key of the narrow zones. Returns the answers, and which values that leaves open."""
        held = zones.held & (zones.lo < self._end[0] if self._end[1] == 0 else True)
        xs = np.full(len(ys), -1)
        if zones.tied[held].all():
            xs[held] = self._keyed.firsts(zones.lo[held]) if held.any() else -1
            return xs, xs[:0]
        widths = (zones.hi - zones.lo).view(np.uint64)
        narrow = np.flatnonzero(held & (widths < _NARROW_ZONE) & (zones.hi < MAX_KEY))
        unsettled = held.copy()
        unsettled[narrow] = False
        askers = narrow.repeat(zones.hi[narrow] - zones.lo[narrow] + 1)
        keys, lines = np.unique(spread(zones.lo[narrow], zones.hi[narrow] + 1), return_inverse=True)
        found = self._keyed.firsts(keys)[lines] if len(keys) else keys
        askers, keys, found = askers[found >= 0], keys[lines][found >= 0], found[found >= 0]
        equal = np.asarray(objects(self._found((keys, found)).values) == ys[askers].astype(object), bool)
        descending = np.argsort(-found[equal])
        xs[askers[equal][descending]] = found[equal][descending]  # The last write, of the least x, stays.
        unsettled[askers[~equal]] |= not self._decisive  # Another value may hide this one behind its key.
        return xs, np.flatnonzero(unsettled)

    def _firsts_by_rank(self, ys: Numbers) -> Ints:
        lo, hi = before(ys[:1].tolist()[0]), after(ys[-1:].tolist()[0])
        ranks, total = self.ranks(lo, hi, ys), self.count(lo, hi)
        rows, inside = self._no_tuples(len(ys)), np.flatnonzero(ranks < total)
        if len(inside):
            positions, lines = np.unique(ranks[inside], return_inverse=True)
            found = self.select(lo, hi, total, positions)[lines]
            equal = np.asarray(objects(found.values) == ys[inside].astype(object), bool)
            rows[:, inside[equal]] = found.rows[:, equal]
        return rows
