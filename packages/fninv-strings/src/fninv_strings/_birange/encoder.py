"""The ordered pairs of positions of an array, valued by the distance between their entries.

Entries are held as integers over one denominator, less the least of them. Where they span under 2^62 the
key is the value. Otherwise it is taken from their leading 62 bits, and is off by less than one.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import fninv
from fninv.encoding import Bracket, Direct, Encoder, Ints, Kernel, Product, Rational, exact_number, native
from fninv_strings._birange.direct import Entries, SortedEntries
from fninv_strings._shape import interval

_KEY_BITS = 62


@native
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    for i in range(len(out)):
        out[i] = abs(table[0, np.uint64(rows[0, i])] - table[0, np.uint64(rows[1, i])])


@native
def _run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    entry, others = table[0, rows[0, 0]], table[0, rows[1, 0] :]
    for i in range(len(out)):
        out[i] = abs(entry - others[i])


def _whole_entries(array: ArrayLike) -> tuple[Entries, int]:
    """Integers, and the denominator that makes them the caller's numbers."""
    if np.ma.is_masked(array):
        raise ValueError("the array has masked entries: drop or fill them")
    # NumPy would round a list that mixes wide integers with floats or with negative numbers.
    entries = np.asarray(array) if hasattr(array, "dtype") else np.array(array, object)
    if entries.ndim != 1:
        raise ValueError(f"the array must have one dimension, not {entries.ndim}")
    if entries.dtype.kind in "iub":
        return entries, 1
    if entries.dtype.kind in "mM":
        raise TypeError("the array holds dates or durations: convert them to numbers of one unit")
    numbers = [exact_number(entry) for entry in entries]
    scale = math.lcm(*{number.denominator for number in numbers})
    return np.array([number.numerator * (scale // number.denominator) for number in numbers], object), scale


class Birange(Encoder):
    def __init__(self, entries: Entries, scale: int) -> None:
        least, most = (int(entries.min()), int(entries.max())) if len(entries) else (0, 0)
        self._shift = max((most - least).bit_length() - _KEY_BITS, 0)
        if self._shift or not -(2**_KEY_BITS) < least < 2**_KEY_BITS:
            entries, least = entries.astype(object) - least, 0
        self._entries = entries if self._shift else entries.astype(np.int64) - least
        self._scale = scale
        table = (self._entries >> self._shift).astype(np.int64)[None]
        self.numbering = Product(len(entries), len(entries))
        self.kernel = Kernel(_keys, [table, table], run=_run)
        self.unit = None if self._shift else exact_number(Fraction(1, scale))

    def __reduce__(self) -> tuple[object, ...]:
        return Birange, (self._entries, self._scale)

    def values(self, rows: Ints) -> Sequence[Rational]:
        wholes: list[int] = abs(self._entries[rows[0]] - self._entries[rows[1]]).tolist()
        return (
            wholes if self._scale == 1 else [exact_number(Fraction(whole, self._scale)) for whole in wholes]
        )

    def bracket(self, y: Rational) -> Bracket:
        if not self._shift:
            return super().bracket(y)
        keys = Fraction(y) * self._scale / 2**self._shift
        return Bracket(math.floor(keys), math.ceil(keys))

    def inside(self, member: int, region: object) -> NDArray[np.bool_]:
        lo, hi = interval(region, "a region of positions", least=-(2**_KEY_BITS))
        positions = np.arange(len(self._entries))
        return (lo <= positions) & (positions <= hi)

    def axes(self, member: int) -> Ints:
        return np.arange(len(self._entries))[None]

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct:
        return SortedEntries(self._entries, self._scale, rows[0], rows[1])

    def state(self) -> Mapping[str, object]:
        entries = list(map(hex, self._entries)) if self._shift else self._entries
        return {"entries": entries, "scale": hex(self._scale)}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        entries = state["entries"]
        if isinstance(entries, list):
            entries = np.array([int(entry, 16) for entry in entries], object)
        return cls(np.asarray(entries), int(state["scale"], 16))


def birange(array: ArrayLike) -> fninv.ImplicitSet:
    """The n² ordered pairs of positions `(x, y)`, each with the value `|array[x] - array[y]|`.

    As in the paper, `x` may equal `y`. A region is an interval of positions.

    >>> near = birange([5, 1, 9, 4]).within((0, 1), (2, 3)).between(1, 3)
    >>> near.count(), [hit.x for hit in near.report()]
    (2, [(0, 3), (1, 3)])
    """
    return fninv.ImplicitSet.from_encoder(Birange(*_whole_entries(array)))
