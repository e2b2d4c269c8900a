"""From a budget to an inverter and all of its parameters, before anything is built."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._engines.inversion.budget import Forecast, OverBudget
from fninv._engines.inversion.chains import cover
from fninv._engines.inversion.chains.ends import PADDING
from fninv._engines.inversion.chains.keys import lookup_forecast, outlook_within, sampled_keys
from fninv._engines.inversion.chains.sizing import Outlook, Sizing
from fninv._engines.inversion.cycles.build import best_spacing, mean_steps, most_pointers
from fninv._engines.inversion.cycles.pointers import bitmap_bytes
from fninv._engines.inversion.labels import STEP_SECONDS, Crowds
from fninv._engines.order.bins import record_bytes
from fninv._engines.order.fence_writer import usual_bytes
from fninv._engines.order.fences import BLOCK, Grain
from fninv._engines.order.labelling import BIN_SECONDS, SLOT_SECONDS
from fninv._engines.order.order import ROUND_SECONDS
from fninv._engines.order.pilots import CELL, RECORD
from fninv._engines.order.records import SMALL_BINS
from fninv._engines.scan.waves import sorting_seconds, working_bytes
from fninv._native.threads import thread_count

LARGE_BINS = 64
_LEAST_BYTES = 1024
_ALPHA_FACTOR = 4
_SEEDLESS = 0.009  # the share of cells for which no seeds are found
_BITS_IN_CELL = 100  # three times the usual fence, and more than the longest
_BITS_IN_BIN = 14  # likewise
_RECORD_SECONDS = 4.5e-8
_START_SECONDS = 0.04  # for planning, and for threads that a small build leaves idle
_CACHED_BITS, _MISS_SECONDS = 24, 1.5e-8  # Each doubling beyond adds so much to a step, in cache misses.
_CYCLE_STEP = 10  # A step of one walk along a cycle waits for memory; a step along many chains does not.


class OrderPlan(NamedTuple):
    """Only the build learns how long the fences are, and how large the bins.

    With an `alpha` the size makes up for them, and otherwise the time of a query.
    """

    grain: Grain
    post_bits: int | None  # for cycles
    nbytes: int
    forecast: Forecast
    alpha: float | None = None


def usual_bin(grain: Grain) -> float:
    """How many elements share the bin of a random one, where keys are evenly spread."""
    unbinned_share = _SEEDLESS * (grain.bins == SMALL_BINS)
    return grain.cell_size * (1 / grain.bins + unbinned_share) + (grain.bins > 1)


def _plan_cycles(evaluator: Evaluator, nbytes: int) -> OrderPlan | None:
    size, grain = evaluator.size, Grain(CELL, SMALL_BINS, RECORD)
    if (spacing := best_spacing(size, nbytes - usual_bytes(size, grain))) is None:
        return None
    stride, post_bits, _ = spacing
    steps, step = mean_steps(stride, post_bits), evaluator.seconds + SLOT_SECONDS
    misses = _MISS_SECONDS * max(size.bit_length() - _CACHED_BITS, 0)
    linking = size * (step + misses) / evaluator.threads
    forecast = Forecast(
        nbytes,
        nbytes
        + max(working_bytes(size), (size >> post_bits) // 8 + 8 * most_pointers(size, stride, post_bits)),
        min(_START_SECONDS, size * 1e-7)
        + sorting_seconds(evaluator)
        + size * _RECORD_SECONDS / thread_count()
        + linking,
        usual_bin(grain) * steps,
        steps * (ROUND_SECONDS + usual_bin(grain) * step),
    )
    return OrderPlan(grain._replace(bitmap=bitmap_bytes(size, post_bits)), post_bits, nbytes, forecast)


def _power_for(size: int, nbytes: int, bits: int) -> int:
    """The least power of two of elements that get so many bits of the budget."""
    return 1 << max(2, (min(size, bits * size // max(8 * nbytes, 1)) - 1).bit_length())


def unbinned(size: int, nbytes: int) -> Grain:
    """Cells for chains. The cost is least where the fences take a third of the budget."""
    return Grain(_power_for(size, nbytes, _BITS_IN_CELL))


def outlook_for(size: int, crowding: float, room: int) -> Outlook | None:
    return Sizing(size, min(crowding, size)).plan(size, room - PADDING)


def _plan_chains(evaluator: Evaluator, nbytes: int, binned: bool = True) -> OrderPlan:
    size, grains = evaluator.size, [unbinned(evaluator.size, nbytes)]
    cell_size = LARGE_BINS * max(8, _power_for(size, nbytes, _BITS_IN_BIN))
    if binned and BLOCK * cell_size <= size:
        grains.append(Grain(cell_size, LARGE_BINS, record_bytes(cell_size, LARGE_BINS)))
    outlooks = {
        grain: outlook_for(size, usual_bin(grain), nbytes - usual_bytes(size, grain)) for grain in grains
    }
    if not (
        choices := [(outlook.evaluations, grain, outlook) for grain, outlook in outlooks.items() if outlook]
    ):
        raise OverBudget(max(2 * Sizing(size, min(grains[0].cell_size, size)).least_bytes + 256, 2 * nbytes))
    _, grain, outlook = min(choices)
    step, fences = evaluator.seconds + STEP_SECONDS + BIN_SECONDS, usual_bytes(size, grain)
    chains = cover.forecast(Sizing(size, min(usual_bin(grain), size)), outlook, step, evaluator.threads)
    forecast = chains._replace(
        nbytes=fences + chains.nbytes,
        peak_bytes=fences + max(chains.peak_bytes, working_bytes(size)),
        build_seconds=chains.build_seconds + sorting_seconds(evaluator),
    )
    return OrderPlan(grain, None, nbytes, forecast)


def plan_order(evaluator: Evaluator, nbytes: int) -> OrderPlan:
    """The fastest order within `nbytes`: cycles if they fit, else chains. Raises `OverBudget` if none."""
    return _plan_cycles(evaluator, nbytes) or _plan_chains(evaluator, nbytes)


def plan_lookup(evaluator: Evaluator, nbytes: int) -> tuple[Forecast, Crowds] | None:
    """A lookup on chains within `nbytes`, with a sample of the keys; or `None` where an order is faster."""
    cycles = _plan_cycles(evaluator, nbytes)
    try:
        outlook_within(Sizing(evaluator.size, 1), nbytes)  # Refuses a hopeless budget before the sample.
        crowds = sampled_keys(evaluator)
        forecast = lookup_forecast(evaluator, crowds, nbytes)
    except OverBudget:
        if cycles:
            return None
        raise
    if cycles:
        ties = (crowds.crowding() - 1) * CELL / 2  # in a cell; one with many may have to be listed
        slots = 1 + 3 * ties if ties < 2 else CELL
        if (
            cycles.forecast.evaluations / usual_bin(cycles.grain) * slots * _CYCLE_STEP
            <= forecast.evaluations
        ):
            return None
    return forecast, crowds


def lookup_bytes_for_alpha(size: int, alpha: float) -> int:
    """The paper's `size ** (1 - alpha / 3)` words, which do for every function."""
    return max(math.ceil(size ** (1 - alpha / 3) * size.bit_length() / 8), Sizing(size, 1).least_bytes)


def plan_for_alpha(evaluator: Evaluator, alpha: float, binned: bool = True) -> OrderPlan:
    """The least order on which a query takes some `size ** alpha` evaluations, if its cells are `binned`."""
    allowed = max(CELL, _ALPHA_FACTOR * evaluator.size**alpha)

    def within(nbytes: int) -> OrderPlan:
        return _plan_cycles(evaluator, nbytes) or _plan_chains(evaluator, nbytes, binned)

    def fast_enough(nbytes: int) -> bool:
        try:
            grain, _, _, forecast, _ = within(nbytes)
        except OverBudget:
            return False
        return forecast.evaluations * (1 if binned else grain.cell_size / usual_bin(grain)) <= allowed

    budgets = list(map(int, np.geomspace(_LEAST_BYTES, _LEAST_BYTES + 10 * evaluator.size, 4096)))
    return within(budgets[bisect.bisect(budgets, False, hi=len(budgets) - 1, key=fast_enough)])._replace(
        alpha=alpha
    )
