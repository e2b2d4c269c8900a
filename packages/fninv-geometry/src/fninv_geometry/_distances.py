"""The distances between pairs of points.

Where the squares fit 63 bits they are the keys. Two axes then share a word, so that a pair in the plane
costs two reads.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fninv
from fninv.encoding import ABSENT, Bracket, Encoder, Kernel, Product, Unordered, exact_number, native
from fninv_geometry._exact.root import Root, signed_root, signed_square

Ints = NDArray[np.int64]


@native(inline="always")
def _square(p: Any, q: Any) -> Any:
    across = np.int64(np.int32(p - q))
    up = np.int64(np.int32((p >> 32) - (q >> 32)))
    return across * across + up * up


@native(inline="always")
def _drop_zeros(out: Ints) -> None:
    for i in range(len(out)):
        out[i] = out[i] if out[i] else ABSENT


@native(_nrt=False)
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    for i in range(len(out)):
        out[i] = _square(table[0, np.uint64(rows[0, i])], table[0, np.uint64(rows[1, i])])
    for field in range(1, len(table)):
        for i in range(len(out)):
            out[i] += _square(table[field, np.uint64(rows[0, i])], table[field, np.uint64(rows[1, i])])
    if constants[0]:
        _drop_zeros(out)


@native(_nrt=False)
def _run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    first, start = rows[0, 0], rows[1, 0]
    p, others = table[0, first], table[0, start:]
    for i in range(len(out)):
        out[i] = _square(p, others[i])
    for field in range(1, len(table)):
        p, others = table[field, first], table[field, start:]
        for i in range(len(out)):
            out[i] += _square(p, others[i])
    if constants[0]:
        _drop_zeros(out)


def _packed(axes: Ints) -> Ints:
    words = axes[::2].copy()
    words[: len(axes) // 2] |= axes[1::2] << 32
    return words


class Distances(Encoder):
    exact = True

    def __init__(self, sets: Sequence[Any], root: bool, zeros: bool) -> None:
        self._sets = [np.asarray(points).astype(np.int64, casting="safe").T.copy() for points in sets]
        self._root, self.partial = root, not zeros
        both = np.hstack(self._sets)
        spreads = [int(axis.max()) - int(axis.min()) for axis in both]
        if max(spreads) >= 2**31 or sum(spread**2 for spread in spreads) >= ABSENT:
            raise ValueError("the squared distances do not fit 63 bits")
        sizes = [points.shape[1] for points in self._sets]
        self.numbering = Product(*sizes) if len(sets) == 2 else Unordered(sizes[0], 2)
        tables = [_packed(points - both.min(axis=1, keepdims=True)) for points in self._sets]
        self.kernel = Kernel(_keys, tables, [self.partial], _run)
        self.unit = None if root else 1

    def values(self, rows: Ints) -> Sequence[Any]:
        squares = ((self._sets[0][:, rows[0]] - self._sets[-1][:, rows[1]]) ** 2).sum(axis=0).tolist()
        return [None if self.partial and not s else signed_root(s) if self._root else s for s in squares]

    def threshold(self, y: Any) -> Any:
        return y if isinstance(y, Root) else exact_number(y)

    def bracket(self, y: Any) -> Bracket:
        square = signed_square(y) if self._root else y
        return Bracket(-(-square // 1), square // 1, square.denominator == 1)

    def inside(self, member: int, region: Any) -> NDArray[np.bool_]:
        points = self._sets[member % len(self._sets)]
        mask = np.ones(points.shape[1], bool)
        for axis, interval in zip(points, region, strict=True):
            lo, hi = interval or (None, None)
            mask &= (lo is None or axis >= lo) & (hi is None or axis <= hi)
        return mask

    def axes(self, member: int) -> Ints:
        return self._sets[member % len(self._sets)]


def distances(points: Any, other: Any = None, metric: str = "euclidean", *, zeros: bool = True) -> Any:
    """The distances between the pairs of `points`, or from each of `points` to each of `other`."""
    sets = [points] if other is None else [points, other]
    return fninv.ImplicitSet.from_encoder(Distances(sets, metric == "euclidean", zeros))
