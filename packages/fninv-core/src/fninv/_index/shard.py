"""The index of one range of `x`, and its build: the plain order first, then one layer after another."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fninv._cells.layout import Layout, bytes_of, plain_layout
from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._functions.encoder import FunctionEncoder
from fninv._index.budget import Budget
from fninv._index.firsts import BY_BITMAP, UNKNOWN, Firsts, FirstsWriter
from fninv._index.plan import ShardPlan, SummarisedPlan, plan_layers, plan_shard
from fninv._inversion.inverter import OverBudget
from fninv._inversion.lookup import Lookup
from fninv._keyed.part import Mask
from fninv._native.jit import Ints
from fninv._order.lookup import OrderLookup
from fninv._order.order import Order
from fninv._order.summaries import Summaries, SummaryWriter
from fninv._ranges.columns import cut_columns, weight_column
from fninv._ranges.nesting import layer_layout
from fninv._ranges.shape import Levels, Shape
from fninv._ranges.slabs import RangeTree

Span = tuple[int, int]


class Layer(NamedTuple):
    order: Order
    summaries: Summaries

    @property
    def nbytes(self) -> int:
        return self.order.inverter.nbytes + bytes_of(self.summaries)


@dataclass(frozen=True)
class Shard:
    """Either `lookup` or `plain` is set. A `shape` comes with its `layers`."""

    evaluator: Evaluator
    lookup: Lookup | None = None
    plain: Layer | None = None
    firsts: Firsts = field(default=Firsts(UNKNOWN))
    shape: Shape | None = None
    layers: dict[Levels, Layer] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        parts = [self.lookup, self.plain, *self.layers.values()]
        return sum(part.nbytes for part in parts if part) + bytes_of(self.firsts)

    @property
    def any_lookup(self) -> Lookup:
        """Each shard takes the structure that suits its own keys, so one index may have both."""
        if self.lookup is not None:
            return self.lookup
        assert self.plain is not None
        return OrderLookup(self.plain.order)

    @cached_property
    def tree(self) -> RangeTree:
        assert self.shape is not None
        return RangeTree(
            self.shape, {at: layer.order.inverter.fences.slabs for at, layer in self.layers.items()}
        )


def evaluators(encoder: Encoder, span: Span, boxes: bool) -> tuple[Evaluator, Evaluator]:
    """For a shard's plain order, and for its layers."""
    plain = Evaluator(encoder, span=span)
    axes = boxes and not isinstance(encoder, FunctionEncoder)
    return plain, Evaluator(encoder, span=span, axes=True) if axes else plain


def plan(encoder: Encoder, span: Span, budget: Budget) -> ShardPlan:
    """Raises `OverBudget` with the least budget for which there is a plan."""
    plain, with_axes = evaluators(encoder, span, budget.boxes)

    def within(nbytes: int | None) -> ShardPlan | None:
        try:
            return plan_shard(plain, with_axes, budget._replace(nbytes=nbytes))
        except OverBudget:
            return None

    if (found := within(budget.nbytes)) is not None:
        return found
    short = least = budget.nbytes or 0
    while within(least := 2 * least + 16) is None:
        short = least
    while least - short > least // 64 + 16:
        middle = (short + least) // 2
        short, least = (middle, least) if within(middle) is None else (short, middle)
    raise OverBudget(max(least + least // 8, budget.ample_for_few))  # A build may outgrow its plan a little.


def _build_layer(
    layout: Layout, plan: SummarisedPlan, seed: int, kept: Callable[[Ints, Ints], Mask | None]
) -> tuple[Order, SummaryWriter]:
    evaluator, column = layout.evaluator, weight_column(layout.evaluator.encoder)
    writer = SummaryWriter(evaluator.size, plan.order.cell_size, plan.group_cells, plan.summed)

    def visit(position: int, keys: Ints, xs: Ints) -> None:
        weights = evaluator.columns(xs)[column] if column and plan.summed else keys
        writer.add(position, weights, kept(keys, xs))

    return Order(plan.order.build(layout, seed, visit)), writer


def build_shard(encoder: Encoder, span: Span, budget: Budget, seed: int) -> Shard:
    evaluator, lookup, plain_plan, kind, layers_plan = plan(encoder, span, budget)
    if plain_plan is None:
        assert lookup is not None
        return Shard(evaluator, lookup.build(seed))
    each = plain_plan
    try:
        finder = FirstsWriter(evaluator, kind)
        order, writer = _build_layer(plain_layout(evaluator), plain_plan, seed, finder.add)
        firsts = finder.finish()
        shard = Shard(evaluator, None, Layer(order, writer.finish(firsts.summarised)), firsts)
        if layers_plan is None:
            return shard
        room = None if budget.nbytes is None else budget.nbytes - shard.nbytes
        with_axes, shape, each = plan_layers(layers_plan.evaluator, budget, room, firsts.kind)
        layers, marked = {}, firsts.kind == BY_BITMAP
        for levels in shape.layers():
            layout = layer_layout(with_axes, cut_columns(with_axes), shape, levels)
            order, writer = _build_layer(layout, each, seed, lambda _, xs: firsts.of(xs) if marked else None)
            layers[levels] = Layer(order, writer.finish(marked))
    except OverBudget as error:
        raise OverBudget(
            (budget.nbytes or 0) * error.least // each.order.forecast.nbytes * 33 // 32
        ) from None
    return Shard(evaluator, None, shard.plain, firsts, shape, layers)
