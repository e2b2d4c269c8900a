"""The shape of a range tree: which layers it has, and how large their slabs are.

A layer has a *level* for each cut coordinate. It cuts the elements by the first coordinate into
`fan_out ** level` slabs of equal size, each of those by the second, and so on, and sorts each slab by value.
The layer whose levels are all 0 is the plain order.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fninv._engines.order.fence_writer import BLOCK_BYTES
from fninv._engines.order.fences import BLOCK

Levels = tuple[int, ...]

_FEWEST_SLABS = 8


class Shape(NamedTuple):
    size: int
    coordinates: int
    fan_out: int
    height: int
    dyadic: bool
    """As in the paper, levels from 0 add up to at most `height`. Else each is from 1 to `height`."""
    base: int
    """The size of the smallest slabs."""

    def choices(self, prefix: Levels) -> range:
        """The levels that the next coordinate has."""
        return range(self.height - sum(prefix) + 1) if self.dyadic else range(1, self.height + 1)

    def layers(self, prefix: Levels = ()) -> Iterator[Levels]:
        """The levels of every layer but the plain order."""
        if len(prefix) < self.coordinates:
            for level in self.choices(prefix):
                yield from self.layers((*prefix, level))
        elif any(prefix):
            yield prefix

    @property
    def layer_count(self) -> int:
        if self.dyadic:
            return math.comb(self.height + self.coordinates, self.coordinates) - 1
        return int(self.height**self.coordinates)

    def slab_size(self, prefix: Levels) -> int:
        deepest = self.height if self.dyadic else self.height * self.coordinates
        return int(self.base * self.fan_out ** (deepest - sum(prefix)))

    def slab_count(self, prefix: Levels) -> int:
        return -(-self.size // self.slab_size(prefix))

    def slab_bytes(self, cell_size: int) -> int:
        """What the smallest slabs cost their layer: a cut each, and a block of fences that is not full."""
        return -(-self.size // self.base) * (32 + BLOCK_BYTES * bool(self.base // cell_size % BLOCK))

    def usual_listing(self, bin_size: float) -> float:
        """About how many elements a count lists, for a box that takes a third of each coordinate."""
        cuts = self.coordinates
        whole: float
        border: float
        if self.dyadic:
            whole = self.layer_count
            border = self.base * 2**cuts * math.comb(self.height + cuts - 1, cuts - 1)
        else:
            whole = ((self.height - 1) * (self.fan_out - 1) + self.fan_out / 3 + 1) ** cuts
            border = 2 * cuts * self.size / self.fan_out**self.height / 3 ** (cuts - 1)
        return float(2 * whole * bin_size + min(border, self.size) / 3)


def _grain(size: int, cell_size: int) -> int:
    """Slabs are whole blocks of fences, so that they cost no space, unless the set is too small for that."""
    return cell_size * min(BLOCK, max(1, size // (cell_size * _FEWEST_SLABS)))


def dyadic_shape(size: int, coordinates: int, cell_size: int) -> Shape:
    grain = _grain(size, cell_size)
    return Shape(size, coordinates, 2, max(1, (-(-size // grain) - 1).bit_length()), True, grain)


def best_shape(size: int, coordinates: int, height: int, cell_size: int, bin_size: float, room: int) -> Shape:
    """The fan-out at which a count lists the fewest elements, with slabs that cost at most `room` bytes."""
    grain, depth = _grain(size, cell_size), height * coordinates
    widest = max(2, math.ceil((size / grain) ** (1 / depth)))
    shapes = (
        Shape(size, coordinates, fan_out, height, False, grain * -(-size // (grain * fan_out**depth)))
        for fan_out in sorted({max(2, round(widest * 0.8**step)) for step in range(40)})
    )
    return min(
        shapes, key=lambda shape: (max(shape.slab_bytes(cell_size), room), shape.usual_listing(bin_size))
    )
