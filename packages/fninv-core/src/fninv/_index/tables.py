"""A shard as plain data: named tuples of integers and arrays, with no address and no encoder in them.

This is what a worker sends back, and what a file holds.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._index.firsts import Firsts
from fninv._index.shard import Layer, Shard, evaluators
from fninv._inversion.chains.cells import CellTables, Chains
from fninv._inversion.chains.keys import ChainLookup, KeyTables
from fninv._inversion.cycles import Cycles, CycleTables
from fninv._native.packed import aligned_zeros
from fninv._order.order import Order
from fninv._order.summaries import Summaries
from fninv._ranges.shape import Shape


class OrderTables(NamedTuple):
    inverter: CycleTables | CellTables
    summaries: Summaries


class ShardTables(NamedTuple):
    start: int
    stop: int
    lookup: KeyTables | None
    plain: OrderTables | None
    firsts: Firsts
    shape: Shape | None
    layers: list[OrderTables]  # in the order of `shape.layers()`

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, tuple(self)


def _order_tables(layer: Layer) -> OrderTables:
    return OrderTables(layer.order.inverter.tables, layer.summaries)


def tables_of(shard: Shard) -> ShardTables:
    start, shape = shard.evaluator.start, shard.shape
    return ShardTables(
        start,
        start + shard.evaluator.size,
        shard.lookup.tables if shard.lookup else None,
        _order_tables(shard.plain) if shard.plain else None,
        shard.firsts,
        shape,
        [_order_tables(shard.layers[levels]) for levels in shape.layers()] if shape else [],
    )


def _layer(evaluator: Evaluator, tables: OrderTables) -> Layer:
    own = tables.inverter
    inverter = Cycles(evaluator, own) if isinstance(own, CycleTables) else Chains(evaluator, own)
    return Layer(Order(inverter), tables.summaries)


def _each_array(change: Callable[[Any], Any], item: Any) -> Any:
    if isinstance(item, tuple):
        return type(item)(*(_each_array(change, field) for field in item))
    if isinstance(item, list):
        return [_each_array(change, field) for field in item]
    return change(item) if isinstance(item, np.ndarray) else item


def _as_built(array: Any) -> Any:
    """Kernels are compiled for writable arrays, and tables are laid out for cache lines."""
    if array.flags.writeable and array.ctypes.data % 64 == 0:
        return array
    copy = aligned_zeros(array.nbytes).view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def _arrived(*fields: Any) -> ShardTables:
    return ShardTables(*_each_array(_as_built, list(fields)))


def for_layers(whole: Evaluator, shards: Sequence[ShardTables]) -> Evaluator:
    layered = any(tables.shape for tables in shards)
    return evaluators(whole.encoder, (0, whole.size), boxes=True)[1] if layered else whole


def shards_from(whole: Evaluator, shards: Sequence[ShardTables]) -> list[Shard]:
    with_axes = for_layers(whole, shards)

    def shard(tables: ShardTables) -> Shard:
        start, stop, lookup, plain, firsts, shape, layers = tables
        own, own_with_axes = whole.part(start, stop), with_axes.part(start, stop)
        levels = shape.layers() if shape else ()
        return Shard(
            own,
            ChainLookup(own, lookup) if lookup else None,
            _layer(own, plain) if plain else None,
            firsts,
            shape,
            {at: _layer(own_with_axes, layer) for at, layer in zip(levels, layers, strict=True)},
        )

    return list(map(shard, shards))
