"""Every query from a `Direct`, which only counts and samples.

Time: a round takes a sample and two counts, and narrows the range by about the square root of the sample's
size. The last round lists what is left.
"""

import bisect
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fninv._evaluation.encoder import Direct, Encoder
from fninv._evaluation.evaluator import TupleKeys
from fninv._keyed.scan import brackets
from fninv._native.jit import Ints
from fninv._ways.cuts import AFTER, BOTTOM, TOP, Cut, Found, after, before
from fninv._ways.way import Numbers, Way, integers

_LARGEST_WINDOW = 512  # Beyond so many values that keys cannot tell apart, two counts are cheaper.
_TIES_IN_ROUND = 256
_SORT_SECONDS = 4e-8  # for each sampled element


def select_seconds(direct: Direct, size: int) -> float:
    """About how long it takes to find one position among `size` elements."""
    gain = math.log(max(math.sqrt(direct.capacity) / 3, 2))
    rounds = math.ceil(max(math.log(size + 1) - math.log(direct.capacity), 0) / gain)
    return (3 * rounds + 1) * direct.seconds + (rounds + 1) * (
        1e-4 + min(size, direct.capacity) * _SORT_SECONDS
    )


def _open_end(cut: Cut) -> Any:
    return None if cut.side else cut.value


class Narrowed(Way):
    def __init__(self, encoder: Encoder, direct: Direct) -> None:
        self.encoder, self._direct = encoder, direct
        self._count = functools.lru_cache(16)(direct.count)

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

    def head(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        total = self.count(lo, hi)
        ks = np.arange(min(limit, total)).astype(np.int64 if total < 2**63 else object)
        found = self.select(lo, hi, total, ks + (total - len(ks)) if reverse else ks)
        return found[::-1] if reverse else found

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        """Keeps the cuts whose ranks are known, and splits the gap around the first position still open."""
        ends = {lo if lo.side or lo.x == AFTER else before(lo.value), hi if not hi.x else after(hi.value)}
        known = sorted((self._rank(cut), cut) for cut in ends)
        ks = ks.astype(np.int64 if known[-1][0] < 2**63 else object) + self._rank(lo)
        rng, parts = np.random.default_rng(0), []
        while len(ks):
            gap = bisect.bisect(known, ks[0], key=lambda pair: pair[0])
            (start, a), (stop, b) = known[gap - 1 : gap + 1]
            own = ks[: np.searchsorted(ks, stop)] - start
            for step in self._advance(a, b, stop - start, own, rng):
                if isinstance(step, Found):
                    parts.append(step)
                    ks = ks[len(step) :]
                else:
                    bisect.insort(known, (self._rank(step), step))
        return Found.joined(self.encoder, parts)

    def _advance(
        self, a: Cut, b: Cut, size: int, ks: Numbers, rng: np.random.Generator
    ) -> Iterator[Found | Cut]:
        """The first few of the elements asked for, or new cuts between `a` and `b`."""
        if a != BOTTOM and not a.x and b == after(a.value):
            yield Found(self.encoder, self._direct.ties(a.value, ks), None, [a.value] * len(ks))
        elif a != BOTTOM and not a.x:
            yield after(a.value)
        elif b != TOP and b.x:
            yield before(b.value)
        else:
            wanted = min(size, self._direct.capacity)
            rows = self._direct.sample(_open_end(a), _open_end(b), size, wanted, rng)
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
        places = [place for place, _ in ends]
        order = np.argpartition(keys, places) if len(places) <= 2 else np.argsort(keys)
        return {cut(value) for (_, cut), value in zip(ends, sample[order[places]].values, strict=True)}

    def _pick(self, found: Found, keys: Ints, ks: Ints) -> Iterator[Found | Cut]:
        if len(ks) * 16 > len(found) or (self.encoder._decisive and len(ks) > 64):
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
                if end - first > _LARGEST_WINDOW and not self.encoder._decisive:
                    yield after(found.value(order[k]))
                    return
                start, stop = first, end
                chosen = found[order[start:stop]].in_order()[k - start : k - start + 1]
                if not self.encoder._decisive:
                    least, most, _ = self.encoder.bracket(chosen.values[0])
            yield chosen
