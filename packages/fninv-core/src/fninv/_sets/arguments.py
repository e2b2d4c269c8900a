"""The arrays that batch queries take and give."""

import bisect
import operator
from typing import NamedTuple

import numpy as np

from fninv._elements.containers import unmasked
from fninv._elements.encoder import Encoder
from fninv._engines.way import Numbers
from fninv._native.jit import Ints
from fninv._sets.conditions import cut_at
from fninv._sets.cuts import AFTER, Cut, before, objects


def checked_limit(limit: int | None) -> int | None:
    if limit is not None and operator.index(limit) < 0:
        raise ValueError(f"limit must be at least 0, not {limit}")
    return None if limit is None else operator.index(limit)


def position(k: object, total: int | None = None) -> int:
    """`k` as an integer and, given the `total`, as a position from 0."""
    if not hasattr(k, "__index__"):
        raise TypeError(f"a position must be an integer, not {type(k).__name__} {k!r}")
    k = operator.index(k)
    if total is not None and not -total <= k < total:
        raise IndexError(f"position {k:,} is out of range: the set has {total:,} elements")
    return int(k + total if total and k < 0 else k)


def positions(ks: object, total: int) -> Numbers:
    array = unmasked(ks, "the positions")
    if array.dtype.kind not in "iu":
        array = objects([position(k) for k in array.flat]).reshape(array.shape)
    for k in (array.min(), array.max()) if array.size else ():
        position(k, total)
    array = array.astype(np.int64 if total < 2**63 else object)
    array[array < 0] += total
    return array


class Thresholds(NamedTuple):
    distinct: Numbers
    """Those in the range, ascending."""
    places: Ints
    """For each one asked about, its place in `distinct` from 1; 0 below the range, and one more above."""


def thresholds(encoder: Encoder, ys: object, lo: Cut, hi: Cut) -> Thresholds:
    array = unmasked(ys, "the values")
    distinct: Numbers
    if encoder.floating and array.dtype.kind == "f" and array.itemsize <= 8 and not np.isnan(array).any():
        (distinct, lines), infinite = np.unique(array.astype(np.float64), return_inverse=True), 0
    elif array.dtype.kind in "iu" and (
        encoder.unit == 1 or encoder._python_decides or type(encoder).threshold is Encoder.threshold
    ):
        distinct, lines = np.unique(array, return_inverse=True)
        infinite = 0
    else:
        cuts = [cut_at(encoder, y) for y in array.flat]
        numbers = {cut: number for number, cut in enumerate(sorted(set(cuts)))}
        lines = np.array([numbers[cut] for cut in cuts], np.int64)
        distinct, infinite = objects([cut.value for cut in numbers if not cut.side]), Cut(-1) in numbers
    start, stop = (_how_many_before(distinct, cut) for cut in (lo, max(lo, hi)))
    places = np.clip(lines - infinite - start + 1, 0, stop - start + 1)
    return Thresholds(distinct[start:stop], places.reshape(array.shape))


def _how_many_before(ys: Numbers, cut: Cut) -> int:
    if cut.side:
        return len(ys) if cut.side > 0 else 0
    assert cut.x in ((), AFTER)
    return bisect.bisect_left(range(len(ys)), cut, key=lambda i: before(ys[i : i + 1].tolist()[0]))
