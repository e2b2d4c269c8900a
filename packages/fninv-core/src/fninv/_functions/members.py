"""The arrays whose rows make the tuples of `fninv.tuples`: private copies, their regions and their state."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fninv._elements.containers import as_columns, listed, unmasked
from fninv._elements.numbering import MAX_SIZE, Numbering, Product, Unordered
from fninv._elements.reading import read_columns
from fninv._native.jit import Ints, Mask


def _table(rows: object, name: str, vectorized: bool) -> Any:
    """Python's own rows stay as they are, since its integers do not overflow. Any others are NumPy's."""
    if isinstance(rows, list | tuple | range) and not vectorized:
        shapes = {getattr(row, "shape", None) for row in rows}
        if None in shapes or len(shapes) != 1:
            return copy.deepcopy(list(rows))
    array = np.array(unmasked(rows, name), order="C")
    if not array.ndim:
        raise TypeError(f"{name} must be an array of rows, not a single number")
    return array


class Members:
    def __init__(self, arrays: Sequence[object], choose: int | None, repeat: bool, vectorized: bool) -> None:
        if not arrays:
            raise TypeError("tuples takes at least one array after f")
        if choose is not None and len(arrays) > 1:
            raise ValueError(f"choose picks rows of one array, but there are {len(arrays)}")
        if repeat and choose is None:
            raise ValueError("repeat goes with choose. For every ordered pair, pass the array twice")
        own = [_table(rows, f"array {number}", vectorized) for number, rows in enumerate(arrays)]
        self._own, self._choose, self._repeat = own, choose, bool(repeat)
        sizes = list(map(len, own))
        self.numbering: Numbering = Product(*sizes) if choose is None else Unordered(sizes[0], choose, repeat)
        if self.numbering.size > MAX_SIZE:
            raise ValueError(f"{self.numbering.size:,} tuples are too many: the limit is 2^63 - 1")
        self.tables = tuple(own if choose is None else own * len(self.numbering.sizes))
        """One for each member."""

    def _columns(self, member: int) -> list[tuple[str, object]]:
        return as_columns(self.tables[member], f"array {member % len(self._own)}")

    def inside(self, member: int, region: object) -> Mask:
        mask, columns = np.ones(len(self.tables[member]), bool), self._columns(member)
        if (box := listed(region)) is None:
            raise TypeError(f"a region is (lo, hi) or a list of those, not {type(region).__name__}")
        if len(columns) == 1 and len(box) != 1:
            box = [box]
        if len(box) != len(columns) and len(mask):
            raise ValueError(f"the box has dimension {len(box)}, but the rows have {len(columns)} values")
        for dimension, (column, interval) in enumerate(zip(columns, box, strict=False)):
            if interval is not None:
                mask &= read_columns([column])[0].inside(interval, f"dimension {dimension} of the region")
        return mask

    def axes(self, member: int) -> Ints:
        return np.array([read_columns([column])[0].ranks() for column in self._columns(member)])

    def state(self) -> dict[str, object]:
        arrays = [
            t.tolist() if isinstance(t, np.ndarray) and t.dtype.kind not in "biuf" else t for t in self._own
        ]
        return {"arrays": arrays, "choose": self._choose, "repeat": self._repeat}

    @classmethod
    def restore(cls, state: Mapping[str, Any], vectorized: bool) -> "Members":
        return cls(state["arrays"], state["choose"], state["repeat"], vectorized)
