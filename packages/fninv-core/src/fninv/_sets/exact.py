"""Exact answers from an engine, which knows only keys.

A cut's *zone* is the range of marks in which keys cannot tell the side of the cut. It is empty where keys
are values in another unit. Where keys merely compare as values do, one element settles each of its keys.
Otherwise the elements of the zone, and only they, are compared by their exact values.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.marks import NOTHING, START, Elements, Mark, spread
from fninv._elements.totals import Totals
from fninv._engines.way import Engine, Numbers
from fninv._native.jit import Ints
from fninv._native.resources import require_memory
from fninv._sets.cuts import AFTER, BOTTOM, MOST_FOUND, TOP, Cut, ExactWay, Found, after, before, objects
from fninv._sets.zones import Zones, zones_of

Range = tuple[Mark, Mark]

_SMALL_ZONE = 256  # elements
_NARROW_ZONE = 8  # keys
_FOUND_BYTES = 200


def _merged(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Disjoint ranges that cover these, which about ascend."""
    starts, stops = np.minimum.accumulate(starts[::-1])[::-1], np.maximum.accumulate(stops)
    apart = starts[1:] >= stops[:-1]
    return starts[np.append(True, apart)], stops[np.append(apart, True)]


class Exact(ExactWay):
    """The `evaluator` says which tuple an `x` of the engine stands for."""

    most_listed = MOST_FOUND

    def __init__(self, evaluator: Evaluator, engine: Engine) -> None:
        self._engine = engine
        self._evaluator = evaluator
        self._encoder = evaluator.encoder
        self._end = evaluator.end
        self._decisive, self.nothing = self._encoder._decisive, Found.none(self._encoder)

    def _found(self, elements: Elements) -> Found:
        return Found(self._encoder, self._evaluator.rows(elements.xs), elements.keys)

    def _at(self, key: int) -> Mark:
        return START if key <= MIN_KEY else self._end if key > MAX_KEY else min((key, 0), self._end)

    def _among_ties(self, key: int, cut: Cut) -> Range:
        if cut.x in ((), AFTER) or not MIN_KEY <= key <= MAX_KEY:
            return (mark := self._at(key + (cut.x == AFTER))), mark
        return (mark := min((key, self._evaluator.before(list(map(int, cut.x)))), self._end)), mark

    def _bracketed(self, cut: Cut) -> Range:
        """The zone, as far as it is known without a look at any element."""
        if cut.side:
            return (START, START) if cut.side < 0 else (self._end, self._end)
        lo, hi, tied = self._encoder.bracket(cut.value)
        return self._among_ties(lo, cut) if tied else (self._at(lo), self._at(hi + 1))

    def _zone(self, cut: Cut) -> Range:
        a, b = self._bracketed(cut)
        while self._decisive and a < b and len(elements := self._engine.any(a, b)):
            key, value = elements.keys.item(), self._found(elements).values[0]
            if value == cut.value:
                return self._among_ties(key, cut)
            a, b = (self._at(key + 1), b) if value < cut.value else (a, self._at(key))
        return a, a if self._decisive else b

    def _ranges(self, lo: Cut, hi: Cut) -> tuple[Range, list[Range]]:
        """The marks that are surely between the cuts, and the zones that are in doubt."""
        (a, b), (c, d) = self._zone(lo), self._zone(hi)
        sure, zones = ((b, c), [(a, b), (c, d)]) if b <= c else ((a, a), [(a, d)])
        return sure, [zone for zone in zones if zone[0] < zone[1]]

    def _sifted(self, zones: list[Range], lo: Cut, hi: Cut) -> Iterator[Found]:
        for zone in zones:
            for batch in self._engine.batches(*zone, MOST_FOUND):
                yield self._found(batch).between(lo, hi)

    def _surroundings(self, lo: Cut, hi: Cut) -> tuple[Mark, Mark, int, int]:
        """The marks that hold the range, and how many of their elements lie before it and after it."""
        first, last = self._zone(lo), self._zone(hi)
        under = sum(map(len, self._sifted([first], BOTTOM, lo)))
        return first[0], last[1], under, sum(map(len, self._sifted([last], hi, TOP)))

    def count(self, lo: Cut, hi: Cut) -> int:
        (a, b), zones = self._ranges(lo, hi)
        if a < b and zones and zones[-1][0] == b:
            count, zone = self._engine.count_and_list(a, b, zones[-1][1])
            if zone is not None:
                count, zones = count + len(self._found(zone).between(lo, hi)), zones[:-1]
        else:
            count = self._engine.count(a, b) if a < b else 0
        return count + sum(map(len, self._sifted(zones, lo, hi)))

    def counts(self, bounds: Sequence[Cut]) -> Numbers:
        zones = list(map(self._bracketed, bounds))
        places = {mark: place for place, mark in enumerate(sorted({mark for zone in zones for mark in zone}))}
        if len(places) == 1:
            return np.zeros(len(bounds) - 1, np.int64)
        doubtful = np.zeros(len(places) - 1, bool)
        for a, b in zones:
            doubtful[places[a] : places[b]] = True
        counts, listed = self._engine.survey(list(places), doubtful)
        below, starts = np.append(0, np.cumsum(counts)), np.append(0, np.cumsum(counts * doubtful))

        def in_zone(cut: Cut, a: Mark, b: Mark) -> int:
            if (start := starts[places[a]]) == (stop := starts[places[b]]):
                return 0
            if listed is not None:
                return len(self._found(listed[start:stop]).between(BOTTOM, cut))
            zone = self._zone(cut)
            return self._engine.count(a, zone[0]) + sum(map(len, self._sifted([zone], BOTTOM, cut)))

        return np.diff(
            [below[places[a]] + in_zone(cut, a, b) for cut, (a, b) in zip(bounds, zones, strict=True)]
        )

    def listing(self, lo: Cut, hi: Cut) -> Iterator[Found]:
        (a, b), (c, d) = self._bracketed(lo), self._bracketed(hi)
        for batch in self._engine.listing(a, d):
            if (a, c) == (b, d) or (sure := batch.within(b, c)).all():
                yield self._found(batch)
            else:
                yield self._found(batch[sure])
                yield self._found(batch[~sure]).between(lo, hi)

    def any(self, lo: Cut, hi: Cut) -> Found:
        (a, b), zones = self._ranges(lo, hi)
        found = self._found(self._engine.any(a, b) if a < b else NOTHING)
        return self.report(lo, hi, 1) if zones and not len(found) else found

    def totals(self, lo: Cut, hi: Cut) -> Totals | None:
        if (scale := self._encoder._weights) is None:
            return None
        sure, zones = self._ranges(lo, hi)
        keys = self._engine.totals(*sure)
        return keys and scale.of(keys).merged(map(Found.totals, self._sifted(zones, lo, hi)))

    def report(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        a, b = self._zone(lo)[0], self._zone(hi)[1]
        if self._decisive:
            return self._found(self._engine.report(a, b, limit, reverse))
        best = self.nothing
        for batch in self._engine.batches(a, b, limit + 2, reverse):
            best = best.joined([self._found(batch).between(lo, hi)]).in_order()[:: -1 if reverse else 1][
                :limit
            ]
            if len(best) == limit and len(batch):
                least, most, tied = self._encoder.bracket(best.value(-1))
                if tied or not least <= int(batch.keys[-1]) <= most:
                    break
        return best

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        """The element at a position among the keys is the right one once its zone is sorted exactly."""
        if self._decisive:
            return self._found(self._engine.select(self._zone(lo)[0], self._zone(hi)[1], total, ks))
        a, b, under, over = self._surroundings(lo, hi)
        ks, total, reach = (
            ks + under,
            total + under + over,
            self._engine.neighbours
            if ks[-1] - ks[0] < 2
            else min(self._engine.neighbours, 1 + 256 // len(ks)),
        )
        positions = spread(*_merged(np.maximum(ks - reach, 0), np.minimum(ks + reach + 1, total)))
        known = self._engine.select(a, b, total, positions)
        chosen, places = known[positions.searchsorted(ks)], np.arange(len(ks))
        least, most, tied, *_ = zones_of(self._encoder, objects((found := self._found(chosen)).values))
        places, least, most = places[~tied], least[~tied], most[~tied]
        while len(places):
            starts, stops = known.keys.searchsorted(least), known.keys.searchsorted(most, "right")
            padded = np.concatenate(([-1], positions, [total]))
            if (unknown := padded[stops + 1] - padded[starts] != stops + 1 - starts).any():
                positions = self._with_zones(a, b, total, positions, least[unknown], most[unknown])
                known = self._engine.select(a, b, total, positions)
                continue
            if not (crowded := stops - starts != 1).any():
                break
            places, least, most = places[crowded], least[crowded], most[crowded]
            starts, stops = _merged(starts[crowded], stops[crowded])
            members = known[lines := spread(starts, stops)]
            order = np.lexsort((members.xs, self._found(members).levels(), starts.repeat(stops - starts)))
            if not np.isin(ks[places], positions[lines]).all():
                raise UnstableFunction
            better = members[order[positions[lines].searchsorted(ks[places])]]
            chosen.keys[places], chosen.xs[places] = better.keys, better.xs
            found, zones = self._found(chosen), zones_of(self._encoder, objects(self._found(better).values))
            wider = (zones.lo < least) | (zones.hi > most)
            places = places[wider]
            least = np.minimum(least, zones.lo)[wider]
            most = np.maximum(most, zones.hi)[wider]
        return found

    def _with_zones(self, a: Mark, b: Mark, total: int, positions: Ints, least: Ints, most: Ints) -> Ints:
        """Adds the positions of the keys from `least` to `most`, and one more on either side."""
        starts, stops = _merged(self._positions(a, b, least) - 1, self._positions(a, b, most, past=True) + 1)
        size = int((stops - starts).sum())
        job = f"Sorting {size:,} values that their keys cannot tell apart"
        require_memory(size * _FOUND_BYTES, job, "Round the input to fewer digits.")
        more = np.union1d(positions, spread(np.maximum(starts, 0), np.minimum(stops, total)))
        if len(more) == len(positions):
            raise UnstableFunction
        return more

    def _positions(self, a: Mark, b: Mark, keys: Ints, past: bool = False) -> Ints:
        """How many elements from `a` to `b` have a smaller key than each of these, or no greater one."""
        top = keys == MAX_KEY if past else np.zeros(len(keys), bool)
        keys = keys + (past & ~top)
        high = top | (keys > b[0]) | ((keys == b[0]) & (b[1] == 0))
        inner = ~high & (keys > a[0])
        distinct, lines = np.unique(keys[inner], return_inverse=True)
        positions = np.where(high, self._engine.count(a, b) if high.any() else 0, 0)
        if len(distinct):
            positions[inner] = self._engine.ranks(a, b, distinct)[lines]
        return positions

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        a, b, under, _ = self._surroundings(lo, hi)
        zones = zones_of(self._encoder, ys)
        ranks = self._positions(a, b, zones.lo)
        if zones.above.any():
            ranks[zones.above] = self._engine.count(a, b)
        doubtful = np.flatnonzero(zones.held & ~zones.tied)
        sizes = self._positions(a, b, zones.hi[doubtful], past=True) - ranks[doubtful]
        small, large = doubtful[(sizes > 0) & (sizes <= _SMALL_ZONE)], doubtful[sizes > _SMALL_ZONE]
        if len(small):
            sizes = sizes[(sizes > 0) & (sizes <= _SMALL_ZONE)]
            positions, lines = np.unique(spread(ranks[small], ranks[small] + sizes), return_inverse=True)
            values = objects(
                self._found(self._engine.select(a, b, self._engine.count(a, b), positions)).values
            )
            less = values[lines] < ys[small].astype(object).repeat(sizes)
            ranks[small] += np.add.reduceat(less.astype(np.int64), np.cumsum(sizes) - sizes)
        ranks -= under
        ranks[large] = super().ranks(lo, hi, ys[large])
        return ranks

    def invert(self, ys: Numbers) -> tuple[Found, Ints]:
        zones = zones_of(self._encoder, ys)
        held = np.flatnonzero(zones.held & ((zones.lo < self._end[0]) | (self._end[1] > 0)))
        if zones.tied[held].all():
            elements, present = self._engine.invert(zones.lo[held])
            return self._found(elements), held[present]
        found, present, unsettled = self._invert_narrow_zones(ys, zones, held)
        settle = self._invert_by_rank if len(unsettled) > 2 and self._engine.ordered else super().invert
        others, also = settle(ys[unsettled])
        order = np.argsort(present := np.append(present, unsettled[also]))
        return found.joined([others])[order], present[order]

    def _invert_narrow_zones(self, ys: Numbers, zones: Zones, held: Ints) -> tuple[Found, Ints, Ints]:
        """`invert` by a lookup of each key of the narrow zones, and which values that leaves open."""
        lo, hi, unsettled = zones.lo[held], zones.hi[held], np.zeros(len(ys), bool)
        narrow = ((hi - lo).view(np.uint64) < _NARROW_ZONE) & (hi < MAX_KEY)
        keys, lines = np.unique(spread(lo[narrow], hi[narrow] + 1), return_inverse=True)
        elements, present = self._engine.invert(keys)
        asked = np.isin(lines, present)
        askers = held[narrow].repeat((hi - lo)[narrow] + 1)[asked]
        elements = elements[present.searchsorted(lines[asked])]
        equal = np.asarray(objects(self._found(elements).values) == ys[askers].astype(object), bool)
        unsettled[held[~narrow]] = True
        unsettled[askers[~equal]] |= not self._decisive  # Another value may hide this one behind its key.
        order = np.argsort(elements.xs)
        order = order[(equal & ~unsettled[askers])[order]]
        present, earliest = np.unique(askers[order], return_index=True)
        return self._found(elements[order[earliest]]), present, np.flatnonzero(unsettled)

    def _invert_by_rank(self, ys: Numbers) -> tuple[Found, Ints]:
        lo, hi = before(ys[:1].tolist()[0]), after(ys[-1:].tolist()[0])
        ranks, total = self.ranks(lo, hi, ys), self.count(lo, hi)
        if not len(inside := np.flatnonzero(ranks < total)):
            return self.nothing, inside
        positions, lines = np.unique(ranks[inside], return_inverse=True)
        found = self.select(lo, hi, total, positions)[lines]
        equal = np.asarray(objects(found.values) == ys[inside].astype(object), bool)
        return found[equal], inside[equal]
