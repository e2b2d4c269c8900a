"""The build of one shard, the index of a range of `x`: the plain order, then layer after layer."""

from collections.abc import Callable

from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import Elements
from fninv._engines.inversion.budget import OverBudget
from fninv._engines.inversion.chains.keys import build_lookup
from fninv._engines.order.build import Layout, build_order, plain_layout
from fninv._engines.order.order import OrderTables
from fninv._engines.order.representatives import BY_BITMAP, RepresentativeFinder
from fninv._engines.order.summaries import SummaryWriter
from fninv._engines.ranges.nesting import layer_layout
from fninv._index.budget import Budget
from fninv._index.plan import LookupPlan, SummarisedPlan, plan_layers, plan_shard
from fninv._index.tables import ShardTables
from fninv._native.jit import Mask
from fninv._native.packed import bytes_of
from fninv._native.resources import require_memory


def build_shard(evaluator: Evaluator, budget: Budget, seed: int) -> ShardTables:
    plan, span = plan_shard(evaluator, budget), (evaluator.start, evaluator.start + evaluator.size)
    require_memory(
        plan.forecast.peak_bytes, f"A shard of {evaluator.size:,} elements", "Ask for more shards."
    )
    if isinstance(plan, LookupPlan):
        return ShardTables(*span, build_lookup(evaluator, plan.crowds, plan.nbytes, seed))

    def order(layout: Layout, own: SummarisedPlan, kept: Callable[[Elements], Mask | None]) -> OrderTables:
        writer = SummaryWriter(evaluator.size, own.group, own.summed)
        column = evaluator.encoder._columns.weight

        def visit(wave: Elements) -> None:
            writer.add(evaluator.columns(wave.xs)[column] if column and own.summed else wave.keys, kept(wave))

        try:
            inverter = build_order(layout, own.order, seed, visit)
        except OverBudget as error:
            raise OverBudget(
                (budget.nbytes or 0) * error.least // own.order.forecast.nbytes * 33 // 32
            ) from None
        distinct = finder.result.summarised if own is plan.plain else marked
        return OrderTables(inverter, writer.finish(inverter.fences.cell_size, distinct))

    finder = RepresentativeFinder(evaluator, plan.representatives)
    shard = ShardTables(
        *span, None, order(plain_layout(evaluator), plan.plain, finder.add), kept := finder.result
    )
    if not plan.layered:
        return shard
    with_axes, marked = evaluator.with_axes(), kept.kind == BY_BITMAP
    shape, each = plan_layers(with_axes, budget, budget.nbytes and budget.nbytes - bytes_of(shard), kept.kind)
    layouts = (layer_layout(with_axes, shape, levels) for levels in shape.layers())
    layers = [order(layout, each, lambda wave: kept.among(wave.xs) if marked else None) for layout in layouts]
    return shard._replace(shape=shape, layers=layers)
