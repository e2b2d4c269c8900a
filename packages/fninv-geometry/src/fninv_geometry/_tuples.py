"""What every encoder of tuples of points does in the same way: numbering, hits, regions and storage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from fninv.encoding import (
    Encoder,
    ExactColumn,
    Ints,
    Kernel,
    Keys,
    Mask,
    Product,
    Rational,
    Unordered,
)
from fninv_geometry._grid import joined
from fninv_geometry._hits import PointHit
from fninv_geometry._input.points import Points
from fninv_geometry._input.regions import inside
from fninv_geometry._root import Root


class PointTuples(Encoder):
    """Tuples of one set of points, or pairs from two. A subclass must take its `options` as keywords."""

    hit_type: ClassVar[type[PointHit]] = PointHit

    def __init__(self, sets: Sequence[Points], members: int, **options: object) -> None:
        self.sets, self.options = tuple(sets), options
        if len(sets) == 1 and len(sets[0]) < members:
            raise ValueError(f"too few points: it takes {members}, and the set has {len(sets[0])}")
        self.numbering = Unordered(len(sets[0]), members) if len(sets) == 1 else Product(*map(len, sets))
        self._reader = sets[0].axes[0]
        self.starts = [0] * members if len(sets) == 1 else [0, len(sets[0])]

    def columns(self) -> list[ExactColumn]:
        """The coordinates of all the points."""
        return [joined(axes) for axes in zip(*(points.axes for points in self.sets), strict=True)]

    def use(self, keys: Keys) -> None:
        self.keys, self.exact, self.kernel = keys, keys.exact, self._kernel_of(keys)

    def _kernel_of(self, keys: Keys) -> Kernel:
        return keys.kernel._replace(tables=np.hsplit(keys.kernel.tables[0], self.starts[1 : len(self.sets)]))

    def places(self, rows: Ints) -> Ints:
        """Tuples in the rows of the grid."""
        return rows if len(self.sets) == 1 else rows + np.array(self.starts)[:, None]

    def threshold(self, y: object) -> Rational | Root:
        return self._reader.read(y)

    def hit(self, value: object, x: tuple[int, ...]) -> PointHit:
        hit = self.hit_type(value, x)
        hit._sets = self.sets
        return hit

    def describe(self, hit: Any) -> Mapping[str, object]:
        return {"points": hit.points}

    def inside(self, member: int, region: object) -> Mask:
        return inside(self.sets[member % len(self.sets)], region)

    def axes(self, member: int) -> Ints:
        return np.array([axis.ranks() for axis in self.sets[member % len(self.sets)].axes])

    def state(self) -> Mapping[str, object]:
        state = {"sets": len(self.sets), "dimensions": len(self.sets[0].axes), "options": self.options}
        for number, points in enumerate(self.sets):
            for dimension, axis in enumerate(points.axes):
                state |= axis.state(f"_{number}_{dimension}")
        return state | {"thresholds": self._reader.reading}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        axes = range(state["dimensions"])
        sets = [Points([ExactColumn.restore(state, f"_{n}_{d}") for d in axes]) for n in range(state["sets"])]
        encoder = cls(sets, **state["options"])
        # Format version 1 read a float threshold on its own, whatever its columns held.
        encoder._reader = replace(encoder._reader, reading=state.get("thresholds", "float64"))
        return encoder

    def __reduce__(self) -> tuple[object, ...]:
        return self.restore, (self.state(),)
