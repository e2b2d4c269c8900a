"""The arrays whose rows make the tuples of `fninv.tuples`: private copies, their regions and their state."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fninv._elements.containers import Array, as_array, as_columns, listed, unmasked
from fninv._elements.numbering import MAX_SIZE, Numbering, Product, Unordered
from fninv._elements.reading import read_columns
from fninv._native.jit import Ints, Mask

Table = list[object] | Array


def _table(rows: object, name: str, vectorized: bool) -> Table:
    """Python's own rows stay as they are, since its integers do not overflow. Any others are NumPy's."""
    if isinstance(rows, list | tuple | range) and not vectorized:
        shapes = {getattr(row, "shape", None) for row in rows}
        if None in shapes or len(shapes) != 1:
            return copy.deepcopy(list(rows))
    # A frame of mixed columns takes two steps.
    array = np.array(as_array(unmasked(rows, name), name), order="C")
    if not array.ndim:
        raise TypeError(f"{name} must be an array of rows, not a single number")
    return array


def _stored(table: Table) -> object:
    if not isinstance(table, np.ndarray) or table.dtype.kind in "biuf":
        return table
    times = table.dtype.kind in "mM"
    return {"ticks": table.view(np.int64), "type": table.dtype.str} if times else table.tolist()


class Members:
    def __init__(self, arrays: Sequence[object], choose: int | None, repeat: bool, vectorized: bool) -> None:
        if not arrays:
            raise TypeError("tuples takes at least one array after f")
        if choose is not None and len(arrays) > 1:
            raise ValueError(f"choose picks rows of one array, but there are {len(arrays)}")
        if repeat and choose is None:
            raise ValueError("repeat goes with choose. For every ordered pair, pass the array twice")
        tables: dict[int, Table] = {}
        for number, rows in enumerate(arrays):  # The same iterator may stand twice.
            if id(rows) not in tables:
                tables[id(rows)] = _table(rows, f"array {number}", vectorized)
        copies = [tables[id(rows)] for rows in arrays]
        self._copies, self._choose, self._repeat = copies, choose, bool(repeat)
        sizes = list(map(len, copies))
        self.numbering: Numbering = Product(*sizes) if choose is None else Unordered(sizes[0], choose, repeat)
        if self.numbering.size > MAX_SIZE:
            raise ValueError(f"{self.numbering.size:,} tuples are too many: the limit is 2^63 - 1")
        self.tables = tuple(copies if choose is None else copies * len(self.numbering.sizes))
        """One for each member."""

    def _columns(self, member: int) -> list[tuple[str, object]]:
        return as_columns(self.tables[member], f"array {member % len(self._copies)}")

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
        return {"arrays": list(map(_stored, self._copies)), "choose": self._choose, "repeat": self._repeat}

    @classmethod
    def restore(cls, state: Mapping[str, Any], vectorized: bool) -> "Members":
        arrays = [a["ticks"].view(a["type"]) if isinstance(a, dict) else a for a in state["arrays"]]
        return cls(arrays, state["choose"], state["repeat"], vectorized)
