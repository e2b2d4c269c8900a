"""Dividing one shard's budget among its orders, their summaries and the bitmap of `distinct()`."""

import math
from typing import NamedTuple

from fninv._elements.evaluator import Evaluator
from fninv._engines.inversion.budget import Forecast, OverBudget
from fninv._engines.inversion.labels import Crowds
from fninv._engines.order.plan import (
    OrderPlan,
    lookup_bytes_for_alpha,
    plan_for_alpha,
    plan_lookup,
    plan_order,
    usual_bin,
)
from fninv._engines.order.representatives import BY_BITMAP, UNKNOWN, Representatives, expected_kind
from fninv._engines.order.summaries import group_cells, summary_bytes
from fninv._engines.ranges.nesting import nesting_bytes
from fninv._engines.ranges.shape import Shape, best_shape, dyadic_shape
from fninv._index.budget import Budget

MOST_COORDINATES = 16
_MOST_LAYERS = 1 << 12


class SummarisedPlan(NamedTuple):
    order: OrderPlan
    group: int  # elements in a summary
    summed: bool
    nbytes: int


class LayersPlan(NamedTuple):
    shape: Shape
    each: SummarisedPlan

    @property
    def bins_listed(self) -> float:
        """By a usual count."""
        bin_size = usual_bin(self.each.order.grain)
        return self.shape.usual_listing(bin_size) / bin_size


class LookupPlan(NamedTuple):
    forecast: Forecast
    crowds: Crowds
    nbytes: int


class OrderedPlan(NamedTuple):
    forecast: Forecast
    plain: SummarisedPlan
    representatives: str
    layered: bool


def _summarised(evaluator: Evaluator, budget: Budget, nbytes: int | None, kind: str) -> SummarisedPlan:
    """One order and its summaries within `nbytes`, or at the budget's `alpha`."""
    summed = budget.ordered and evaluator.encoder._weights is not None
    each = summary_bytes(summed, Representatives(kind).summarised)
    if nbytes is None and not budget.ordered:
        nbytes = lookup_bytes_for_alpha(evaluator.size, budget.alpha or 0)
    order = plan_for_alpha(evaluator, budget.alpha or 0) if nbytes is None else None
    available = order.nbytes if order else nbytes or 0
    if evaluator.encoder._columns.weight:
        room = available // 8
    else:
        room = available // 16 if budget.boxes else min(available // 32, 64 * math.isqrt(evaluator.size))
    room = max(room, each * (1 + (evaluator.size >> 29))) if each else 0
    order = order or plan_order(evaluator, max(available - room - 8, 0))
    cell_size = order.grain.cell_size
    group = cell_size * group_cells(-(-evaluator.size // cell_size), cell_size, room, each)
    return SummarisedPlan(order, group, summed, order.forecast.nbytes + room + 8)


def plan_layers(
    evaluator: Evaluator, budget: Budget, room: int | None, kind: str, spare: int = 0
) -> LayersPlan:
    """The layers that count fastest within `room` bytes, which `spare` more orders share equally."""
    size, coordinates = evaluator.size, len(evaluator.cut_columns)
    if coordinates > MOST_COORDINATES:
        raise ValueError(
            f"layers cut at most {MOST_COORDINATES} coordinates, and these elements have {coordinates}"
        )
    kind = kind if kind == BY_BITMAP else UNKNOWN
    if room is None:
        each = _summarised(evaluator, budget, None, kind)
        return LayersPlan(dyadic_shape(size, coordinates, each.order.grain.cell_size), each)
    plans: list[LayersPlan] = []
    for height in range(1, size.bit_length() // coordinates + 2):
        share = room // (height**coordinates + spare)
        try:
            each = _summarised(evaluator, budget, share, kind)
            grain = each.order.grain
            shape = best_shape(size, coordinates, height, grain.cell_size, usual_bin(grain), share // 8)
            _summarised(evaluator, budget, share - shape.slab_bytes(grain.cell_size), kind)  # fits too
        except OverBudget:
            if plans:
                break
            raise
        plans.append(LayersPlan(shape, each))
        if shape.fan_out == 2 or (height + 1) ** coordinates > _MOST_LAYERS:
            break
    return min(plans, key=lambda plan: plan.bins_listed * plan.each.order.forecast.evaluations)


def _plan_within(evaluator: Evaluator, budget: Budget) -> LookupPlan | OrderedPlan:
    nbytes, size = budget.nbytes, evaluator.size
    if not budget.ordered:
        room = lookup_bytes_for_alpha(size, budget.alpha or 0) if nbytes is None else nbytes
        if lookup := plan_lookup(evaluator, room):
            return LookupPlan(*lookup, room)
    layered = budget.boxes and bool((with_axes := evaluator.with_axes()).cut_columns)
    kind = (
        expected_kind(evaluator, bitmap_fits=layered and (nbytes or 0) >= size) if budget.ordered else UNKNOWN
    )
    if not layered:
        plain = _summarised(evaluator, budget, nbytes, kind)
        return OrderedPlan(plain.order.forecast._replace(nbytes=plain.nbytes), plain, kind, False)
    bitmap = (kind == BY_BITMAP) * -(-size // 8)
    layers = plan_layers(with_axes, budget, nbytes and nbytes - bitmap, kind, spare=1)
    count, layer = layers.shape.layer_count, layers.each.order.forecast
    plain = _summarised(evaluator, budget, nbytes and (nbytes - bitmap) // (count + 1), kind)
    total = plain.nbytes + count * layers.each.nbytes + bitmap
    forecast = Forecast(
        total,
        total + layer.peak_bytes - layer.nbytes + nesting_bytes(size),
        plain.order.forecast.build_seconds + count * layer.build_seconds * (1 + layers.shape.coordinates / 2),
        layers.bins_listed * layer.evaluations,
        layers.bins_listed * layer.query_seconds / evaluator.threads,
    )
    return OrderedPlan(forecast, plain, kind, True)


def plan_shard(evaluator: Evaluator, budget: Budget) -> LookupPlan | OrderedPlan:
    """Raises `OverBudget` with the least budget for which there is a plan."""

    def within(nbytes: int | None) -> LookupPlan | OrderedPlan | None:
        try:
            return _plan_within(evaluator, budget._replace(nbytes=nbytes))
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
