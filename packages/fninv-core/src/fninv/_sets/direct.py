"""Every query from a `Direct`, which only counts and samples.

Time: a round takes a sample and two counts, and narrows the range by about the square root of the sample's
size. The last round lists what is left. Several ranges advance in the same round. Where the first
sample shows no ties, the next few rounds go by `interpolation`.
"""

import bisect
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from fninv._elements.encoder import Direct, Encoder, Value
from fninv._elements.evaluator import TupleKeys
from fninv._engines.scan.scan import brackets
from fninv._engines.way import Numbers, integers
from fninv._native.jit import Ints
from fninv._native.progress import Advance, progress
from fninv._native.threads import parallel_map, pieces
from fninv._sets.cuts import AFTER, BOTTOM, MOST_FOUND, TOP, Cut, ExactWay, Found, after, before, objects
from fninv._sets.interpolation import guesses

T = TypeVar("T")
R = TypeVar("R")

_GAPS_IN_ROUND = 4
_THREAD_SECONDS = 1e-3  # Shorter calls gain nothing from threads.
_LARGEST_WINDOW = 512  # Beyond so many values that keys cannot tell apart, two counts are cheaper.
_TIES_IN_ROUND = 256
_MOST_GUESSES = 3  # for one position
_NARROWED = 8  # times fewer elements than at first, before a range counts as straight
_MOST_LISTED = 1 << 22
_SORT_SECONDS = 4e-8  # for each sampled element


def _rounds(direct: Direct, size: int) -> int:
    """Those before the last, to find one position among `size` elements."""
    gain = math.log(max(math.sqrt(direct.capacity) / 3, 2))
    return math.ceil(max(math.log(size + 1) - math.log(direct.capacity), 0) / gain)


def select_seconds(direct: Direct, size: int) -> float:
    """About how long it takes to find one position among `size` elements."""
    if direct.select_seconds is not None:
        return direct.select_seconds
    rounds, sorting = _rounds(direct, size), 1e-4 + min(size, direct.capacity) * _SORT_SECONDS
    return (3 * rounds + 1) * direct.seconds + (rounds + 1) * sorting


def _open_end(cut: Cut) -> Value:
    return None if cut.side else cut.value


class _Gap(NamedTuple):
    """The elements between two cuts with none known between them, and the positions wanted among those."""

    a: Cut
    b: Cut
    start: int
    size: int
    ks: Numbers


def _finely(found: Found, k: int) -> tuple[Found, int] | None:
    """Of many elements that keys cannot tell apart: those with the value at `k`, and how many lie below.

    It is `None` if the encoder has no finer keys.
    """
    below = 0
    while len(found) > _LARGEST_WINDOW:
        if (keys := found.keys_from(found.value(len(found) // 2))) is None:
            return None
        key = np.partition(keys, k - below)[k - below]
        found, below = found[keys == key], below + int((keys < key).sum())
        if key == 0:
            return found, below
    levels = found.levels()
    level = np.sort(levels)[k - below]
    return found[levels == level], below + int((levels < level).sum())


def _at(window: Found, k: int) -> Found | None:
    if window.encoder._decisive or len(window) <= _LARGEST_WINDOW:
        return window.in_order()[k : k + 1]
    if (result := _finely(window, k)) is None:
        return None
    tied, below = result
    return tied[np.lexsort(tied.rows[::-1])[k - below : k - below + 1]]


def _among(found: Found, places: Ints) -> Found | None:
    if len(places) > 4 or len(found) <= _LARGEST_WINDOW:
        return found.in_order()[places]
    chosen = [element for place in places.tolist() if (element := _at(found, place)) is not None]
    return chosen[0].joined(chosen[1:]) if len(chosen) == len(places) else None


class DirectWay(ExactWay):
    most_listed = MOST_FOUND

    def __init__(self, encoder: Encoder, direct: Direct) -> None:
        self.encoder, self._direct, self.nothing = encoder, direct, Found.none(encoder)
        self._count = functools.lru_cache(16)(direct.count)
        self._lumpy = False  # A sample has held a value twice.

    @functools.cached_property
    def _keys(self) -> TupleKeys:
        return TupleKeys(self.encoder)

    def _rank(self, cut: Cut) -> int:
        if cut.side:
            return int(self._count(None, True)) if cut.side > 0 else 0
        if cut.x in ((), AFTER):
            return int(self._count(cut.value, cut.x == AFTER))
        below = self._rank(before(cut.value))
        start, stop = 0, self._rank(after(cut.value)) - below
        while start < stop:
            positions = list(range(start, stop, -(-(stop - start) // _TIES_IN_ROUND)))
            tuples = self._direct.ties(cut.value, integers(positions)).T.tolist()
            earlier = bisect.bisect_left(tuples, list(cut.x))
            start = positions[earlier - 1] + 1 if earlier else start
            stop = positions[earlier] if earlier < len(positions) else stop
        return below + start

    def count(self, lo: Cut, hi: Cut) -> int:
        return self._rank(hi) - self._rank(lo)

    def counts(self, bounds: Sequence[Cut]) -> Numbers:
        plain = [cut for cut in bounds if not cut.side and cut.x in ((), AFTER)]
        ranks = dict(
            zip(plain, self._direct.counts([(c.value, bool(c.x)) for c in plain]) or (), strict=False)
        )
        others = [cut for cut in bounds if cut not in ranks]
        with progress("counting", len(others), coarse=True) as advance:
            ranks.update(zip(others, self._map(self._rank, others, advance), strict=True))
        return np.diff(integers([ranks[cut] for cut in bounds]))

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        return np.cumsum(self.counts([lo, *(max(lo, before(y)) for y in ys.tolist())]))

    def listing(self, lo: Cut, hi: Cut) -> Iterator[Found]:
        """The values between the ends, and the ties at each. Too many are first cut at their median."""
        if lo.x not in ((), AFTER) or hi.x not in ((), AFTER):
            yield from self.batches(lo, hi)
        elif lo >= hi or not (total := self.count(lo, hi)):
            return
        elif lo != BOTTOM and not lo.x and hi == after(lo.value):
            for span in pieces(0, total, _MOST_LISTED):
                yield Found(self.encoder, self._direct.ties(lo.value, np.arange(*span)), None)
        else:
            if lo != BOTTOM and not lo.x:
                y = lo.value
            elif hi.x:
                y = hi.value
            elif total > _MOST_LISTED:
                y = self.select(lo, hi, total, integers([total // 2])).value(0)
            else:
                rows = self._direct.sample(
                    _open_end(lo), _open_end(hi), total, total, np.random.default_rng(0)
                )
                yield Found(self.encoder, rows, None)
                return
            for a, b in itertools.pairwise((lo, before(y), after(y), hi)):
                yield from self.listing(a, b)

    def report(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        total = self.count(lo, hi)
        ks = np.arange(min(limit, total)).astype(np.int64 if total < 2**63 else object)
        found = self.select(lo, hi, total, ks + (total - len(ks)) if reverse else ks)
        return found[::-1] if reverse else found

    def _map(self, task: Callable[[T], R], items: Sequence[T], advance: Advance) -> list[R]:
        def counted(item: T) -> R:
            result = task(item)
            advance(1)
            return result

        apart = not self._direct.threaded and self._direct.seconds > _THREAD_SECONDS
        return parallel_map(counted, items) if apart else list(map(counted, items))

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        targets = 1 + int(np.count_nonzero(np.diff(ks // self._direct.capacity)))
        with progress("selecting", targets * (3 * _rounds(self._direct, total) + 1), coarse=True) as advance:
            return self._select(lo, hi, ks, advance)

    def _select(self, lo: Cut, hi: Cut, ks: Numbers, advance: Advance) -> Found:
        """Keeps the cuts whose ranks are known, and splits the gaps around the first positions still open."""
        ends = {lo if lo.side or lo.x == AFTER else before(lo.value), hi if not hi.x else after(hi.value)}
        known = sorted((self._rank(cut), cut) for cut in ends)
        ks = ks.astype(np.int64 if known[-1][0] < 2**63 else object) + self._rank(lo)
        seeds, parts, tries = np.random.SeedSequence(0), dict[int, Found](), Counter[int]()
        narrow = (known[-1][0] - known[0][0]) // _NARROWED
        for rows, places in self._direct.candidates(ks) if ks.dtype != object and len(ks) else ():
            if (found := _among(Found(self.encoder, rows, None), places)) is None:
                break
            parts[int(ks[0])], ks = found, ks[len(found) :]
        while len(ks):
            gaps = list[_Gap]()
            while len(ks) and len(gaps) < _GAPS_IN_ROUND:
                at = bisect.bisect(known, ks[0], key=lambda pair: pair[0])
                (start, a), (stop, b) = known[at - 1 : at + 1]
                in_gap, ks = np.split(ks, [np.searchsorted(ks, stop)])
                gaps.append(_Gap(a, b, start, stop - start, in_gap - start))
            guessed = [self._guessed(gap, tries) if gap.size < narrow else [] for gap in gaps]
            jobs, cuts, left = list(zip(guessed, gaps, seeds.spawn(len(gaps)), strict=True)), list[Cut](), []
            outcomes = self._map(lambda job: job[0] or list(self._split(*job[1:])), jobs, advance)
            for gap, steps in zip(gaps, outcomes, strict=True):
                in_gap = gap.ks + gap.start
                for step in steps:
                    if isinstance(step, Found):
                        parts[int(in_gap[0])], in_gap = step, in_gap[len(step) :]
                    else:
                        cuts.append(step)
                left.append(in_gap)
            # One count often serves both sides of a value, so those share a task.
            sides = [list(both) for _, both in itertools.groupby(sorted(cuts), lambda cut: cut.value)]
            for pairs in self._map(lambda both: [(self._rank(cut), cut) for cut in both], sides, advance):
                for pair in pairs:
                    bisect.insort(known, pair)
            ks = np.concatenate([*left, ks])
        return self.nothing.joined([parts[k] for k in sorted(parts)])

    def _guessed(self, gap: _Gap, tries: Counter[int]) -> list[Found | Cut]:
        a, b, start, size, ks = gap
        tries[position := start + int(ks[0])] += 1
        capacity = self._direct.capacity
        if self._lumpy or a.side or b.side or size <= capacity or tries[position] > _MOST_GUESSES:
            return []
        values = map(self.encoder.threshold, guesses(a.value, b.value, size, ks, capacity))
        return [cut for y in set(values) if a.value < y < b.value for cut in Found.around(y)]

    def _split(self, gap: _Gap, seed: np.random.SeedSequence) -> Iterator[Found | Cut]:
        """The first few of the elements asked for, or new cuts inside the gap."""
        a, b, _, size, ks = gap
        if a != BOTTOM and not a.x and b == after(a.value):
            yield Found(self.encoder, self._direct.ties(a.value, ks), None, [a.value] * len(ks))
        elif a != BOTTOM and not a.x:
            yield after(a.value)
        elif b != TOP and b.x:
            yield before(b.value)
        else:
            wanted = min(size, self._direct.capacity)
            rows = self._direct.sample(_open_end(a), _open_end(b), size, wanted, np.random.default_rng(seed))
            found = Found(self.encoder, rows, keys := self._keys(rows))
            if wanted == size != len(found):
                raise RuntimeError(
                    f"{type(self._direct).__name__} counted {size} tuples but listed {len(found)}"
                )
            if wanted == size:
                yield from self._pick(found, keys, ks.astype(np.int64))
            elif len(found):
                yield from self._pivots(found, keys, size, ks)

    def _pivots(self, sample: Found, keys: Ints, size: int, ks: Numbers) -> set[Cut]:
        ranges = list(brackets(ks, size, len(sample), self._direct.capacity))
        ends = [(i, after) for i, _ in ranges if i >= 0] + [(j, before) for _, j in ranges if j < len(sample)]
        ends = ends or [(len(sample) // 2, after)]
        places = np.array([place for place, _ in ends])
        order = np.argsort(keys)
        values, keys = objects(sample[order[places]].values), keys[order]
        starts, stops = np.searchsorted(keys, keys[places]), np.searchsorted(keys, keys[places], "right")
        self._lumpy |= bool((stops - starts > 1).any())
        crowded = (stops - starts > _LARGEST_WINDOW) & (not self.encoder._decisive)
        while crowded.any():
            i = crowded.argmax()
            if (result := _finely(sample[order[starts[i] : stops[i]]], places[i] - starts[i])) is None:
                break
            tied, first = result[0], starts[i] + result[1]
            settled = (first <= places) & (places < first + len(tied))
            values[settled], crowded[settled] = objects([tied.value(0)]), False
        return {cut(value) for (_, cut), value in zip(ends, values, strict=True)}

    def _pick(self, found: Found, keys: Ints, ks: Ints) -> Iterator[Found | Cut]:
        native = self.encoder._decisive or type(self.encoder).keys_from is not Encoder.keys_from
        if len(ks) * 16 > len(found) or (native and len(ks) > 64):
            yield found.in_order()[ks]
            return
        order = np.argsort(keys)
        keys = keys[order]
        for k in ks.tolist():
            start, stop, least, most = k, k, int(keys[k]), int(keys[k])
            while True:
                first = min(start, bisect.bisect_left(keys, least, key=int))
                end = max(stop, bisect.bisect_right(keys, most, key=int))
                if (first, end) == (start, stop):
                    break
                start, stop = first, end
                if (chosen := _at(found[order[start:stop]], k - start)) is None:
                    yield after(found.value(order[k]))
                    return
                if not self.encoder._decisive:
                    least, most, _ = self.encoder.bracket(chosen.values[0])
            assert chosen is not None
            yield chosen
