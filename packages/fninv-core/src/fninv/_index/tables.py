"""A shard as plain data: named tuples of integers and arrays, with no address and no encoder in them.

This is what a build makes, what a worker sends back, and what a file holds.
"""

from typing import NamedTuple, TypeVar, cast

import numpy as np

from fninv._engines.inversion.chains.keys import KeyTables
from fninv._engines.order.order import OrderTables
from fninv._engines.order.representatives import UNKNOWN, Representatives
from fninv._engines.ranges.shape import Shape
from fninv._native.packed import aligned_zeros

T = TypeVar("T")


class ShardTables(NamedTuple):
    """Either `lookup` or `plain` is set. A `shape` comes with its `layers`."""

    start: int
    stop: int
    lookup: KeyTables | None
    plain: OrderTables | None = None
    representatives: Representatives = Representatives(UNKNOWN)
    shape: Shape | None = None
    layers: list[OrderTables] = []  # noqa: RUF012 - in the order of `shape.layers()`

    def __reduce__(self) -> tuple[object, ...]:
        return _arrived, tuple(self)


def _as_built(item: T) -> T:
    """Kernels are compiled for writable arrays, and tables are laid out for cache lines."""
    if isinstance(item, tuple):
        return cast(T, type(item)(*map(_as_built, item)))
    if isinstance(item, list):
        return cast(T, list(map(_as_built, item)))
    if not isinstance(item, np.ndarray) or (item.flags.writeable and item.ctypes.data % 64 == 0):
        return item
    copy = aligned_zeros(item.nbytes).view(item.dtype).reshape(item.shape)
    copy[...] = item
    return cast(T, copy)


def _arrived(*fields: object) -> ShardTables:
    return _as_built(ShardTables._make(fields))
