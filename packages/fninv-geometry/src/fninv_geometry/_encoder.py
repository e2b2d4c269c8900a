"""What every encoder of tuples of points does in the same way: values, brackets, regions and storage."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np

from fninv.encoding import Bracket, Encoder, ExactColumn, Kernel, Product, Unordered
from fninv_geometry._exact.keys import Keys, Rounded
from fninv_geometry._exact.root import Root, signed_root, signed_square, simplest, sum_of_roots
from fninv_geometry._grid import joined
from fninv_geometry._hits import PointHit
from fninv_geometry._input.points import Points
from fninv_geometry._input.regions import inside
from fninv_geometry._native import Ints, Mask


class PointEncoder(Encoder):
    """Tuples of one set of points, or pairs from two, whose value is `formula` times `scale`.

    A subclass sets `grid` and `scale`, and then calls `use`. It must take its `options` as keywords.
    """

    hit_type: ClassVar[type[PointHit]] = PointHit
    grid: Sequence[ExactColumn]
    """The integers that the formula reads: a column for each axis, with the second set after the first."""
    scale: Fraction
    root = False
    """The value is the square root of that."""

    def __init__(self, sets: Sequence[Points], members: int, **options: Any) -> None:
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
        self.keys, self.exact = keys, keys.exact
        tables = [
            np.ascontiguousarray(part) for part in np.hsplit(keys.table, self.starts[1 : len(self.sets)])
        ]
        self.kernel = Kernel(keys.keys, tables, keys.constants, keys.run)
        self.unit = simplest(self.scale) if keys.whole and not self.root else None

    @abstractmethod
    def formula(self, *points: Sequence[Any]) -> tuple[Any, Any]:
        """A numerator and a denominator, or `None` for 1, from the coordinates of each member."""

    def value(self, top: int, bottom: int) -> Any:
        """The value for a result of the formula."""
        if not bottom:
            return None
        top, bottom = top * self.scale.numerator, bottom * self.scale.denominator
        rational = Fraction(top, bottom) if top % bottom else top // bottom
        return signed_root(rational) if self.root else rational

    def results(self, rows: Ints) -> tuple[Any, Any]:
        """The formula on some tuples, in arrays of Python's integers."""
        members = zip(rows, self.starts, strict=True)
        return self.formula(*([axis.integers(row + start) for axis in self.grid] for row, start in members))

    def values(self, rows: Ints) -> Sequence[Any]:
        if rows.shape[1] == 1:  # Python's integers are quicker than arrays of one.
            places = [row + start for (row,), start in zip(rows.tolist(), self.starts, strict=True)]
            top, bottom = self.formula(*([axis.integer(place) for axis in self.grid] for place in places))
            return [self.value(top, 1 if bottom is None else bottom)]
        tops, bottoms = self.results(rows)
        results = list(zip(tops, [1] * len(tops) if bottoms is None else bottoms, strict=True))
        values = {result: self.value(*result) for result in set(results)}
        return [values[result] for result in results]

    def threshold(self, y: Any) -> Any:
        return y if isinstance(y, Root) and self.root else self._reader.read(y)

    def result(self, y: Any) -> tuple[int, int]:
        """The result of the formula that a threshold stands for, with a positive denominator."""
        top, bottom = (signed_square(y) if self.root else y).as_integer_ratio()
        top, bottom = top * self.scale.denominator, bottom * self.scale.numerator
        common = math.gcd(top, bottom)
        return top // common, bottom // common

    def bracket(self, y: Any) -> Bracket:
        return self.keys.bracket(*self.result(y))

    def excess(self, top: Any, bottom: Any, y: tuple[int, int]) -> tuple[Any, Any]:
        """A fraction that rises with a result of the formula, and is zero where that is the fraction `y`."""
        return top * y[1] - (y[0] if bottom is None else bottom * y[0]), bottom

    def keys_from(self, y: Any, rows: Ints) -> Ints | None:
        return self.keys_of_excess(self.result(y), rows) if isinstance(self.keys, Rounded) else None

    def keys_of_excess(self, level: tuple[int, int], rows: Ints) -> Ints:
        assert isinstance(self.keys, Rounded)
        keys = Rounded(
            lambda *points: self.excess(*self.formula(*points), level), len(rows), self.keys.fields, 32
        )
        return keys.of(rows + np.array(self.starts)[:, None])

    def nearer_below(self, below: Any, y: Any, above: Any) -> bool:
        """For roots: whether `2 * y <= below + above`, squared twice."""
        if not self.root or not below < y < above:
            return bool(y <= below) if self.root else super().nearer_below(below, y, above)
        a, b = below.square, above.square
        excess = 4 * signed_square(y) - a - b
        return bool(excess <= 0 or excess * excess <= 4 * a * b)

    def total(self, batches: Callable[[], Iterable[Ints]]) -> Any:
        if not self.root:
            return None
        return sum_of_roots(lambda: ((v.square for v in self.values(rows)) for rows in batches()))

    def hit(self, value: Any, x: tuple[int, ...]) -> PointHit:
        hit = self.hit_type(value, x)
        hit._sets = self.sets
        return hit

    def describe(self, hit: Any) -> Mapping[str, Any]:
        return {"points": hit.points}

    def inside(self, member: int, region: Any) -> Mask:
        return inside(self.sets[member % len(self.sets)], region)

    def axes(self, member: int) -> Ints:
        return np.array([axis.ranks() for axis in self.sets[member % len(self.sets)].axes])

    def state(self) -> Mapping[str, Any]:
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

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restore, (self.state(),)
