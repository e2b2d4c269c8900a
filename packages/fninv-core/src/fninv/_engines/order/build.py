"""Building an order: one pass over its sorted elements for the fences and records, and then the inverter."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import END, NOTHING, START, Elements
from fninv._engines.inversion.budget import OverBudget
from fninv._engines.inversion.chains.cover import build_cover
from fninv._engines.inversion.cycles.build import lay_within
from fninv._engines.order.fence_writer import FenceWriter, blank_fences, usual_bytes
from fninv._engines.order.fences import ONE_SLAB, Fences, Grain, Stages
from fninv._engines.order.labelling import Cells, bin_labels, slot_labels
from fninv._engines.order.order import ChainTables, CycleTables, bitmaps_in
from fninv._engines.order.plan import OrderPlan, outlook_for, plan_for_alpha, unbinned, usual_bin
from fninv._engines.order.records import write_records
from fninv._engines.scan.waves import sorted_waves
from fninv._native.packed import bytes_of
from fninv._native.pinned import Pinned
from fninv._native.progress import progress
from fninv._native.threads import parallel_map, pieces

Visit = Callable[[Elements], None]
"""Sees the sorted elements go by, a wave at a time."""

_IN_TASK = 1 << 15
_UNEVEN = 2


class Layout(NamedTuple):
    """The elements of `evaluator`, cut into slabs of `slab_size` and sorted by value within each."""

    evaluator: Evaluator
    slab_size: int
    slabs: Stages
    waves: Callable[[int], Iterator[Elements]]  # as `sorted_waves`, given its `multiple`

    def blank(self, grain: Grain) -> Fences:
        return blank_fences(self.evaluator.size, grain, self.slab_size, 0, self.slabs)


def plain_layout(evaluator: Evaluator) -> Layout:
    return Layout(
        evaluator,
        evaluator.size,
        ONE_SLAB,
        partial(sorted_waves, evaluator, [(0, START, END)], evaluator.size),
    )


def _cut(
    layout: Layout, grain: Grain, seed: int = 0, visit: Visit = lambda wave: None
) -> tuple[Fences, float]:
    """The fences with their records, and how many elements share the bin of a random one."""
    size, writer, squares, held = layout.evaluator.size, FenceWriter(layout.blank(grain)), 0, NOTHING

    def records(position: int, cells: Elements) -> int:
        return write_records(writer.fences.address, seed, position, cells.keys, cells.xs)

    with progress("sorting", size) as advance:
        for wave in layout.waves(writer.multiple):
            start = writer.position
            writer.add(wave)
            jobs: list[Callable[[], int | None]] = [partial(visit, wave)]
            if grain.record:  # The last cell waits for the fence after it.
                ready = len(wave) - grain.cell_size * (writer.position < size)
                jobs.append(partial(records, start - len(held), held))
                step, held = max(_IN_TASK, grain.cell_size), wave[ready:].copy()
                jobs += [partial(records, start + a, wave[a:b]) for a, b in pieces(0, ready, step)]
            if layout.evaluator.encoder.kernel is None:  # `visit` may run `f`, which stays on this thread.
                jobs.pop(0)()
            squares += sum(filter(None, parallel_map(lambda job: job(), jobs)))
            advance(len(wave))
    return writer.finish(), squares / size if grain.record else min(grain.cell_size, size)


def _room(plan: OrderPlan, fences: Fences) -> int:
    grain = Grain(fences.cell_size, fences.bins, fences.record, fences.bitmap)
    return plan.nbytes - (usual_bytes(fences.size, grain) if plan.alpha else bytes_of(fences))


def _on_chains(layout: Layout, plan: OrderPlan, seed: int, fences: Fences, crowding: float) -> ChainTables:
    evaluator = layout.evaluator
    labels = bin_labels(evaluator, Pinned(Cells(fences, evaluator.source.address, 0)))
    try:
        return ChainTables(fences, build_cover(labels, crowding, _room(plan, fences), seed))
    except OverBudget as error:
        raise OverBudget(error.least + bytes_of(fences)) from None


def build_order(layout: Layout, plan: OrderPlan, seed: int, visit: Visit) -> CycleTables | ChainTables:
    """Raises `OverBudget` if the fences turn out too long for any inverter.

    Where the order proves to need other cells than were planned, it is sorted again. They then divide those.
    """
    evaluator, size = layout.evaluator, layout.evaluator.size
    hash_seed = int(np.random.default_rng(seed).integers(2**63))
    fences, crowding = _cut(layout, plan.grain, hash_seed, visit)
    if plan.alpha and crowding > _UNEVEN * usual_bin(plan.grain):
        plan = plan_for_alpha(evaluator, plan.alpha, binned=False)
        fences, crowding = _cut(layout, plan.grain, hash_seed)
    if plan.post_bits is not None:
        labels = slot_labels(evaluator, Pinned(Cells(fences, evaluator.source.address, hash_seed)))
        if laid := lay_within(labels, bitmaps_in(fences), plan.post_bits, _room(plan, fences)):
            return CycleTables(fences, hash_seed, *laid)
        fences, crowding = _cut(layout, Grain(plan.grain.cell_size))  # Chains need no hashes.
    elif plan.grain.bins > 1:
        grain = unbinned(size, plan.nbytes)
        binned = outlook_for(size, crowding, _room(plan, fences))
        plain = outlook_for(size, grain.cell_size, plan.nbytes - usual_bytes(size, grain))
        if plain and not (binned and binned.evaluations < plain.evaluations):
            fences, crowding = _cut(layout, grain)
    return _on_chains(layout, plan, seed, fences, crowding)
