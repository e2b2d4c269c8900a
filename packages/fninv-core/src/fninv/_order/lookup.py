"""An order that serves as a lookup, for a shard that has one beside shards that have none."""

import numpy as np

from fninv._inversion.lookup import Lookup
from fninv._native.jit import Ints
from fninv._order.order import Order


class OrderLookup(Lookup):
    def __init__(self, order: Order) -> None:
        self._order, self.evaluator = order, order.evaluator
        self.key_seconds = order.seconds(1)

    def __reduce__(self) -> tuple[object, ...]:
        return OrderLookup, (self._order,)

    def _positions(self, key: int, start: int, stop: int) -> range:
        return range(*self._order.ranks(np.array([key, key]), np.array([start, stop])).tolist())

    def firsts(self, keys: Ints) -> Ints:
        return self._order.firsts(np.ascontiguousarray(keys))

    def count(self, key: int) -> int:
        return len(self._positions(key, 0, self._order.size))

    def preimages(self, key: int, start: int, stop: int, limit: int, reverse: bool) -> Ints:
        positions = self._positions(key, start, stop)[:: -1 if reverse else 1][:limit]
        return self._order.at(np.arange(positions.start, positions.stop, positions.step))[1]
