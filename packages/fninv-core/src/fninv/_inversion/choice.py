"""From a budget to an inverter and all of its parameters, before anything is built."""

from collections.abc import Callable
from typing import NamedTuple

from fninv._cells.layout import Layout
from fninv._evaluation.evaluator import Evaluator
from fninv._inversion.cycles import LONGEST_STRIDE, Cycles
from fninv._inversion.inverter import Inverter, OverBudget
from fninv._inversion.lookup import Lookup
from fninv._inversion.pilots import CELL
from fninv._native.jit import Ints

Visit = Callable[[int, Ints, Ints], None]
"""Sees the sorted elements go by, as in `build_fences`."""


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


def plan_order(evaluator: Evaluator, nbytes: int) -> OrderPlan:
    """The fastest order within `nbytes`. Raises `OverBudget` if there is none."""
    size = evaluator.size
    stride = Cycles.usual_stride(size, nbytes)
    if stride > LONGEST_STRIDE:
        raise OverBudget(size // 2 + 1024)
    step = evaluator.seconds + 3e-8
    build_seconds = size * (12 * evaluator.run_seconds + step + 6e-8) / evaluator.threads
    forecast = Forecast(
        nbytes, Cycles.peak_bytes(size, nbytes), build_seconds, CELL * stride, CELL * stride * step
    )
    return OrderPlan(CELL, forecast, lambda layout, seed, visit: Cycles.build(layout, nbytes, seed, visit))


def plan_lookup(evaluator: Evaluator, nbytes: int) -> LookupPlan | None:
    """The fastest lookup within `nbytes`, or `None` where that is an order."""
    return None


def bytes_for_alpha(evaluator: Evaluator, alpha: float, ordered: bool) -> int:
    """The budget at which a query takes on the order of `size ** alpha` evaluations."""
    size = evaluator.size
    stride = min(max(1, int(4 * size**alpha) // CELL), LONGEST_STRIDE)
    return 1024 + int(size * (3 + (8 + size.bit_length()) / stride) / 8)
