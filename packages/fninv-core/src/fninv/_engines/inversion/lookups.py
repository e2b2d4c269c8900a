"""The queries that an index without an order can answer: those on a few keys."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import NOTHING, Elements, Mark
from fninv._engines.allowance import GiveUp, spend
from fninv._engines.way import Engine
from fninv._native.jit import Ints

_MOST_KEYS = 64


class Lookup(Protocol):
    """From a key to its preimages in one shard."""

    evaluator: Evaluator

    def lookup_seconds(self, keys: int) -> float: ...

    def first_preimages(self, keys: Ints) -> Ints:
        """The smallest `x` with each of these ascending keys, or -1."""

    def count_preimages(self, key: int) -> int: ...

    def preimages(self, key: int, start: int, stop: int, limit: int, reverse: bool) -> Ints:
        """The first `limit` elements with the key and `start <= x < stop`; or the last ones, descending."""


def invert_in_shards(lookups: Sequence[Lookup], keys: Ints) -> tuple[Elements, Ints]:
    """`Way.invert`. Each shard is asked only for the keys that the earlier ones lack."""
    xs = np.full(len(keys), -1)
    for lookup in lookups:
        if len(missing := np.flatnonzero(xs < 0)):
            spend(lookup.lookup_seconds(len(missing)))
            found = lookup.first_preimages(keys[missing])
            xs[missing] = np.where(found < 0, -1, found + lookup.evaluator.start)
    present = np.flatnonzero(xs >= 0)
    return Elements(keys, xs)[present], present


class Lookups(Engine):
    """One lookup for each shard, by ascending `x`. An element stands `copies` times, as `Permuted` needs."""

    nothing, ordered = NOTHING, False

    def __init__(self, lookups: Sequence[Lookup], copies: int = 1) -> None:
        self._lookups, self._copies = lookups, copies

    def _stretches(self, lo: Mark, hi: Mark, step: int = 1) -> Iterator[tuple[int, Lookup, int, int]]:
        """Each key with each shard, and the shard's own range of copies that lies between the marks."""
        if hi[0] - lo[0] > _MOST_KEYS:
            raise GiveUp
        for key in range(lo[0], hi[0] + 1)[::step]:
            for lookup in self._lookups[::step]:
                first, size = lookup.evaluator.start * self._copies, lookup.evaluator.size * self._copies
                start = max(lo[1] - first, 0) if key == lo[0] else 0
                stop = min(hi[1] - first, size) if key == hi[0] else size
                if start < stop:
                    spend(lookup.lookup_seconds(1))
                    yield key, lookup, start, stop

    def report(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        copies, step, parts = self._copies, -1 if reverse else 1, []
        for key, lookup, start, stop in self._stretches(lo, hi, step):
            wanted = limit if copies == 1 else limit // copies + 2
            xs = lookup.preimages(key, start // copies, -(-stop // copies), wanted, reverse)
            xs = (xs[:, None] * copies + np.arange(copies)[::step]).ravel()
            xs = xs[(xs >= start) & (xs < stop)][:limit] + lookup.evaluator.start * copies
            parts.append(Elements(np.full(len(xs), key), xs))
            if not (limit := limit - len(xs)):
                break
        return NOTHING.joined(parts)

    def count(self, lo: Mark, hi: Mark) -> int:
        if lo[1] or 0 < hi[1] < self._stop:
            return super().count(lo, hi)
        return sum(
            lookup.count_preimages(key) * self._copies for key, lookup, _, _ in self._stretches(lo, hi)
        )

    @property
    def _stop(self) -> int:
        evaluators = (lookup.evaluator for lookup in self._lookups)
        return max((each.start + each.size for each in evaluators), default=0) * self._copies

    def invert(self, ys: Ints) -> tuple[Elements, Ints]:
        found, present = invert_in_shards(self._lookups, ys)
        return Elements(found.keys, found.xs * self._copies), present
