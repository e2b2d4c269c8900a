"""A shard as plain data: named tuples of integers and arrays, with no address and no encoder in them.

This is what a worker sends back, and what a file holds.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fninv._evaluation.encoder import Encoder
from fninv._evaluation.evaluator import Evaluator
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
    """An array may arrive read-only or out of line, and kernels are compiled for neither."""
    if array.flags.writeable and array.flags.aligned:
        return array
    copy = aligned_zeros(array.nbytes).view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def shard_from(encoder: Encoder, tables: ShardTables) -> Shard:
    start, stop, lookup, plain, firsts, shape, layers = _each_array(_as_built, tables)
    evaluator, with_axes = evaluators(encoder, (start, stop), shape is not None)
    return Shard(
        evaluator,
        ChainLookup(evaluator, lookup) if lookup else None,
        _layer(evaluator, plain) if plain else None,
        firsts,
        shape,
        {at: _layer(with_axes, own) for at, own in zip(shape.layers() if shape else (), layers, strict=True)},
    )
