"""The queries that an index without an order can answer: those on a few keys."""

from collections.abc import Iterator, Sequence

import numpy as np

from fninv._elements.allowance import GiveUp, spend
from fninv._elements.evaluator import Evaluator, Mark
from fninv._inversion.lookup import Lookup
from fninv._keyed.keyed import Keyed
from fninv._native.jit import Ints
from fninv._scan.sweep import Elements, joined

_MOST_KEYS = 64


class Lookups(Keyed):
    """One lookup for each shard, by ascending `x`. An element stands `copies` times, as for `Permuted`."""

    ordered = False

    def __init__(self, evaluator: Evaluator, lookups: Sequence[Lookup], copies: int = 1) -> None:
        self.evaluator, self._lookups, self._copies = evaluator, lookups, copies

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
                    spend(lookup.key_seconds)
                    yield key, lookup, start, stop

    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        copies, step, parts = self._copies, -1 if reverse else 1, []
        for key, lookup, start, stop in self._stretches(lo, hi, step):
            wanted = limit if copies == 1 else limit // copies + 2
            xs = lookup.preimages(key, start // copies, -(-stop // copies), wanted, reverse)
            xs = (xs[:, None] * copies + np.arange(copies)[::step]).ravel()
            xs = xs[(xs >= start) & (xs < stop)][:limit] + lookup.evaluator.start * copies
            parts.append((np.full(len(xs), key), xs))
            if not (limit := limit - len(xs)):
                break
        return joined(parts)

    def count(self, lo: Mark, hi: Mark) -> int:
        if lo[1] or 0 < hi[1] < self.evaluator.size * self._copies:
            return super().count(lo, hi)
        return sum(lookup.count(key) * self._copies for key, lookup, _, _ in self._stretches(lo, hi))

    def firsts(self, keys: Ints) -> Ints:
        xs = np.full(len(keys), -1)
        for lookup in self._lookups:
            if len(missing := np.flatnonzero(xs < 0)):
                spend(len(missing) * lookup.key_seconds)
                found = lookup.firsts(keys[missing])
                xs[missing] = np.where(found < 0, -1, (found + lookup.evaluator.start) * self._copies)
        return xs
