"""Dividing one shard's budget among its orders, their summaries and the bitmap of `distinct()`."""

import math
from typing import NamedTuple

from fninv._elements.evaluator import Evaluator
from fninv._index.budget import Budget
from fninv._index.firsts import BY_BITMAP, UNKNOWN, Firsts, expected_kind
from fninv._inversion.choice import Forecast, LookupPlan, OrderPlan, bytes_for_alpha, plan_lookup, plan_order
from fninv._inversion.inverter import OverBudget
from fninv._order.summaries import group_cells, summary_bytes
from fninv._ranges.columns import cut_columns, weight_column, weight_keys
from fninv._ranges.nesting import nesting_bytes
from fninv._ranges.shape import Shape, best_shape, dyadic_shape

MOST_COORDINATES = 16
_MOST_LAYERS = 1 << 12


class SummarisedPlan(NamedTuple):
    order: OrderPlan
    group_cells: int
    summed: bool
    nbytes: int


class LayersPlan(NamedTuple):
    evaluator: Evaluator
    shape: Shape
    each: SummarisedPlan


class ShardPlan(NamedTuple):
    """Either `lookup` or `plain` is set."""

    evaluator: Evaluator
    lookup: LookupPlan | None
    plain: SummarisedPlan | None = None
    firsts: str = UNKNOWN
    layers: LayersPlan | None = None

    @property
    def forecast(self) -> Forecast:
        if self.plain is None:
            assert self.lookup is not None
            return self.lookup.forecast
        plain = self.plain.order.forecast._replace(nbytes=self.plain.nbytes)
        if self.layers is None:
            return plain
        size, (_, shape, each) = self.evaluator.size, self.layers
        layer, cells = each.order.forecast, shape.usual_cells(each.order.cell_size)
        nbytes = plain.nbytes + shape.layer_count * each.nbytes + (self.firsts == BY_BITMAP) * -(-size // 8)
        return Forecast(
            nbytes,
            nbytes + layer.peak_bytes - layer.nbytes + nesting_bytes(size),
            plain.build_seconds + shape.layer_count * layer.build_seconds * (1 + shape.coordinates / 2),
            cells * layer.evaluations,
            cells * layer.query_seconds / self.evaluator.threads,
        )


def _summarised(evaluator: Evaluator, budget: Budget, nbytes: int | None, firsts: str) -> SummarisedPlan:
    """One order and its summaries within `nbytes`, or at the budget's `alpha`."""
    summed = budget.ordered and weight_keys(evaluator.encoder) is not None
    each = summary_bytes(summed, Firsts(firsts).summarised)
    available = bytes_for_alpha(evaluator, budget.alpha or 0, budget.ordered) if nbytes is None else nbytes
    if weight_column(evaluator.encoder):
        room = available // 8
    else:
        room = available // 16 if budget.boxes else min(available // 32, 64 * math.isqrt(evaluator.size))
    room = max(room, each * (1 + (evaluator.size >> 29))) if each else 0
    firm = nbytes is not None
    order = plan_order(evaluator, max(available - room - 8, 0) if firm else available, firm)
    cells = group_cells(-(-evaluator.size // order.cell_size), order.cell_size, room, each)
    return SummarisedPlan(order, cells, summed, order.forecast.nbytes + room + 8)


def plan_layers(
    evaluator: Evaluator, budget: Budget, room: int | None, firsts: str, spare: int = 0
) -> LayersPlan:
    """The layers that count fastest within `room` bytes, which `spare` more orders share equally."""
    coordinates = len(cut_columns(evaluator))
    if coordinates > MOST_COORDINATES:
        raise ValueError(
            f"layers cut at most {MOST_COORDINATES} coordinates, and these elements have {coordinates}"
        )
    firsts = firsts if firsts == BY_BITMAP else UNKNOWN
    if room is None:
        each = _summarised(evaluator, budget, None, firsts)
        return LayersPlan(evaluator, dyadic_shape(evaluator.size, coordinates, each.order.cell_size), each)
    plans: list[LayersPlan] = []
    for height in range(1, evaluator.size.bit_length() // coordinates + 2):
        share = room // (height**coordinates + spare)
        try:
            each = _summarised(evaluator, budget, share, firsts)
            shape = best_shape(evaluator.size, coordinates, height, each.order.cell_size)
            _summarised(evaluator, budget, share - shape.slab_bytes(each.order.cell_size), firsts)  # fits too
        except OverBudget:
            if plans:
                break
            raise
        plans.append(LayersPlan(evaluator, shape, each))
        if shape.fan_out == 2 or (height + 1) ** coordinates > _MOST_LAYERS:
            break
    return min(
        plans, key=lambda p: p.shape.usual_cells(p.each.order.cell_size) * p.each.order.forecast.evaluations
    )


def plan_shard(evaluator: Evaluator, with_axes: Evaluator, budget: Budget) -> ShardPlan:
    """Raises `OverBudget` if there is no such index."""
    nbytes, size = budget.nbytes, evaluator.size
    if not budget.ordered:
        lookup = plan_lookup(
            evaluator, bytes_for_alpha(evaluator, budget.alpha or 0, False) if nbytes is None else nbytes
        )
        return ShardPlan(
            evaluator, lookup, None if lookup else _summarised(evaluator, budget, nbytes, UNKNOWN)
        )
    layered = budget.boxes and bool(cut_columns(with_axes))
    firsts = expected_kind(evaluator, bitmap_fits=layered and (nbytes or 0) >= size)
    if not layered:
        return ShardPlan(evaluator, None, _summarised(evaluator, budget, nbytes, firsts), firsts)
    room = None if nbytes is None else nbytes - (firsts == BY_BITMAP) * -(-size // 8)
    layers = plan_layers(with_axes, budget, room, firsts, spare=1)
    own = None if room is None else room // (layers.shape.layer_count + 1)
    return ShardPlan(evaluator, None, _summarised(evaluator, budget, own, firsts), firsts, layers)
