"""From a budget to an inverter and all of its parameters, before anything is built."""

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fninv._cells.layout import Layout
from fninv._elements.evaluator import Evaluator
from fninv._inversion.chains.cells import Chains, cell_size_for, order_costs
from fninv._inversion.chains.cover import Costs
from fninv._inversion.chains.keys import ChainLookup, lookup_costs, outlook_within, sampled_keys
from fninv._inversion.chains.sizing import Sizing
from fninv._inversion.cycles import LONGEST_STRIDE, STEP_SECONDS, Cycles
from fninv._inversion.inverter import Inverter, OverBudget
from fninv._inversion.lookup import Lookup
from fninv._inversion.pilots import CELL
from fninv._native.jit import Ints

Visit = Callable[[int, Ints, Ints], None]
"""Sees the sorted elements go by, as in `build_fences`."""

_LEAST_BYTES = 1024
_ALPHA_FACTOR = 4
_CYCLE_STEP = 10  # A step of one walk along a cycle waits for memory; a step along many chains does not.


class Forecast(NamedTuple):
    """What to expect of a structure that is not built yet."""

    nbytes: int
    peak_bytes: int  # while it is built, itself included
    build_seconds: float
    evaluations: float  # to list one cell, or to look up one absent key
    query_seconds: float  # likewise


class OrderPlan(NamedTuple):
    cell_size: int
    forecast: Forecast
    build: Callable[[Layout, int, Visit], Inverter]  # given a seed; it may still raise `OverBudget`


class LookupPlan(NamedTuple):
    forecast: Forecast
    build: Callable[[int], Lookup]  # given a seed


def _forecast(nbytes: int, costs: Costs) -> Forecast:
    return Forecast(nbytes, nbytes + costs.working_bytes, *costs[1:])


def _plan_cycles(evaluator: Evaluator, nbytes: int, firm: bool = True) -> OrderPlan | None:
    size = evaluator.size
    stride = Cycles.usual_stride(size, nbytes)
    if stride > LONGEST_STRIDE:
        return None

    def build(layout: Layout, seed: int, visit: Visit) -> Inverter:
        try:
            return Cycles.build(layout, nbytes, seed, visit, firm)
        except OverBudget:  # The fences are long. Chains need no pilots, and `visit` has seen the order.
            return Chains.build(layout, CELL, nbytes, seed, lambda *wave: None)

    step = evaluator.seconds + STEP_SECONDS
    build_seconds = size * (12 * evaluator.run_seconds + step + 6e-8) / evaluator.threads
    forecast = Forecast(
        nbytes, Cycles.peak_bytes(size, nbytes), build_seconds, CELL * stride, CELL * stride * step
    )
    return OrderPlan(CELL, forecast, build)


def _plan_chains(evaluator: Evaluator, nbytes: int, firm: bool) -> OrderPlan:
    cell_size = cell_size_for(evaluator.size, nbytes)
    return OrderPlan(
        cell_size,
        _forecast(*order_costs(evaluator, nbytes)),
        lambda layout, seed, visit: Chains.build(layout, cell_size, nbytes, seed, visit, firm),
    )


def plan_order(evaluator: Evaluator, nbytes: int, firm: bool = True) -> OrderPlan:
    """The fastest order within `nbytes`: cycles if they fit, else chains. Raises `OverBudget` if none.

    Only the build learns how long the fences are. If the budget is `firm`, the time of a query makes up
    for them; otherwise the size does.
    """
    return _plan_cycles(evaluator, nbytes, firm) or _plan_chains(evaluator, nbytes, firm)


def plan_lookup(evaluator: Evaluator, nbytes: int) -> LookupPlan | None:
    """The fastest lookup within `nbytes`, or `None` where that is an order."""
    cycles = _plan_cycles(evaluator, nbytes)
    try:
        outlook_within(Sizing(evaluator.size, 1), nbytes)  # Refuses a hopeless budget before the sample.
        crowds = sampled_keys(evaluator)
        forecast = _forecast(*lookup_costs(evaluator, crowds, nbytes))
    except OverBudget:
        if cycles:
            return None
        raise
    if cycles:
        ties = (crowds.crowding() - 1) * CELL / 2  # in a cell; one with more than a few must be listed
        slots = 1 + 3 * ties if ties < 2 else CELL
        if cycles.forecast.evaluations * slots / CELL * _CYCLE_STEP <= forecast.evaluations:
            return None
    return LookupPlan(forecast, lambda seed: ChainLookup.build(evaluator, crowds, nbytes, seed))


def bytes_for_alpha(evaluator: Evaluator, alpha: float, ordered: bool) -> int:
    """The budget at which a query takes on the order of `size ** alpha` evaluations.

    For lookups that is the paper's `size ** (1 - alpha / 3)` words, which suffice for every function.
    The cost of an order is the same for all functions, so it gets the least budget that meets the time.
    """
    size = evaluator.size
    if not ordered:
        return max(math.ceil(size ** (1 - alpha / 3) * size.bit_length() / 8), Sizing(size, 1).least_bytes)
    allowed = max(CELL, _ALPHA_FACTOR * size**alpha)

    def fast_enough(nbytes: int) -> bool:
        try:
            return plan_order(evaluator, nbytes).forecast.evaluations <= allowed
        except OverBudget:
            return False

    budgets = list(map(int, np.geomspace(_LEAST_BYTES, _LEAST_BYTES + 10 * size, 4096)))
    return budgets[bisect.bisect(budgets, False, hi=len(budgets) - 1, key=fast_enough)]
