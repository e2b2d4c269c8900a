"""What `between`, `within`, `distinct` and `using` ask for, checked and free of any keys."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from fninv._elements.containers import listed
from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._elements.floats import float_threshold
from fninv._elements.numbering import Unordered
from fninv._elements.numbers import unwrapped
from fninv._engines.ranges.box import Box, Interval
from fninv._engines.ranges.regions import Regions
from fninv._engines.ranges.restriction import Restriction
from fninv._native.jit import Mask
from fninv._sets.cuts import BOTTOM, TOP, Cut, after, before


def cut_at(encoder: Encoder, y: object, column: int = 0) -> Cut:
    """Just before the value `y`."""
    y = unwrapped(y)
    if encoder._holds_floats(column):
        return before(float_threshold(y))
    if isinstance(y, float | np.floating) and math.isinf(y):
        return TOP if y > 0 else BOTTOM
    return before(encoder.threshold(y))


def closed_range(encoder: Encoder, lo: object, hi: object, column: int = 0) -> tuple[Cut, Cut]:
    start = BOTTOM if lo is None else cut_at(encoder, lo, column)
    end = TOP if hi is None else cut_at(encoder, hi, column)
    if start > end:
        raise ValueError(f"the interval is empty: its lower end {lo} is above its upper end {hi}")
    return start, end if end.side else after(end.value)


def _intervals(encoder: Encoder, regions: Sequence[object]) -> list[tuple[Cut, Cut]]:
    if len(regions) != 1 or (items := listed(regions[0])) is None:
        raise TypeError(
            "within takes one box: a list with an interval (lo, hi), or None, for each coordinate"
        )
    dimensions = len(columns := encoder._columns.coordinates)
    box = [item if (ends := listed(item)) is None else ends for item in items]
    if dimensions == 1 and len(box) == 2 and list not in map(type, box) and box != [None, None]:
        box = [box]
    if len(box) != dimensions and encoder.numbering.size:
        raise ValueError(f"the box has dimension {len(box)}, but f has dimension {dimensions}")
    ranges = []
    for dimension, interval in enumerate(box):
        if interval is not None and not (isinstance(interval, list) and len(interval) == 2):
            raise ValueError(
                f"dimension {dimension}: expected an interval (lo, hi) or None, not {interval!r}"
            )
        try:
            lo, hi = interval or (None, None)
            ranges.append(closed_range(encoder, lo, hi, columns[dimension] if dimension < dimensions else 0))
        except (TypeError, ValueError) as error:
            raise type(error)(f"dimension {dimension}: {error}") from None
    return ranges


def _interval(lo: Cut, hi: Cut, floats: bool) -> Interval:
    if lo >= hi:
        return 1, 0
    if floats:
        return None if lo.side else lo.value, None if hi.side else hi.value
    return None if lo.side else math.ceil(lo.value), None if hi.side else math.floor(hi.value)


def _masks(encoder: Encoder, regions: Sequence[object]) -> list[Mask]:
    sizes, regions = encoder.numbering.sizes, [list(r) if isinstance(r, Iterator) else r for r in regions]
    if len(regions) not in (1, len(sizes)):
        raise ValueError(
            f"within takes one region, or one for each of the {len(sizes)} members, not {len(regions)}"
        )

    def mask(member: int, region: object) -> Mask:
        return (
            np.ones(sizes[member], bool)
            if region is None
            else np.asarray(encoder.inside(member, region), bool)
        )

    if len(regions) == 1 and isinstance(encoder.numbering, Unordered):
        return [mask(0, regions[0])] * len(sizes)
    return [mask(member, regions[member % len(regions)]) for member in range(len(sizes))]


def _both(masks: Sequence[Mask] | None, others: Sequence[Mask]) -> Sequence[Mask]:
    return others if masks is None else [a & b for a, b in zip(masks, others, strict=True)]


@dataclass(frozen=True, eq=False)
class Conditions:
    """All but the range of values, which needs no planner of its own."""

    box: dict[int, tuple[Cut, Cut]] = field(default_factory=dict)  # by column
    masks: Sequence[Mask] | None = None
    ordered: bool = False
    distinct: bool = False
    masks_after_distinct: Sequence[Mask] | None = None
    method: str = "auto"
    executor: Executor | None = None

    def restriction(self, whole: Evaluator) -> Restriction:
        if intervals := {
            column: _interval(*cuts, whole.encoder._holds_floats(column))
            for column, cuts in self.box.items()
            if cuts != (BOTTOM, TOP)
        }:
            return Box(whole, intervals)
        return Restriction(whole) if self.masks is None else Regions(whole, self.masks, self.ordered)

    def within(self, encoder: Encoder, regions: Sequence[object]) -> tuple["Conditions", Cut, Cut]:
        """The narrower conditions, and the range that the regions leave to the value."""
        if encoder._columns.coordinates:
            box = dict(self.box)
            for column, (lo, hi) in zip(
                encoder._columns.coordinates, _intervals(encoder, regions), strict=False
            ):
                start, end = box.get(column, (BOTTOM, TOP))
                box[column] = max(start, lo), min(end, hi)
            values = box.pop(0, (BOTTOM, TOP))
            return replace(self, box=box), *values
        masks = _masks(encoder, regions)
        ordered = len(regions) > 1 and isinstance(encoder.numbering, Unordered)
        if not self.distinct:
            return replace(self, masks=_both(self.masks, masks), ordered=self.ordered or ordered), BOTTOM, TOP
        if ordered and not self.ordered:
            raise ValueError(
                "a region for each member changes what the elements are: call within before distinct"
            )
        return replace(self, masks_after_distinct=_both(self.masks_after_distinct, masks)), BOTTOM, TOP
