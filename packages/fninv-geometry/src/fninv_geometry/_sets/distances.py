"""The distances between pairs of points. The keys of Euclidean ones stand for their squares."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul, sub

import numpy as np

import fninv
from fninv.encoding import (
    ABSENT,
    Direct,
    Encoder,
    ExactColumn,
    Floats,
    Ints,
    Kernel,
    Keys,
    Rational,
    RoundedKeys,
    nearest_float,
    without_compiling,
)
from fninv_geometry._direct.neighbours import Neighbours
from fninv_geometry._direct.space import Space
from fninv_geometry._encoder import Number, Point, PointEncoder, Value
from fninv_geometry._grid import aligned, bound, centred, spread
from fninv_geometry._input.globe import on_globe, warn_if_on_globe
from fninv_geometry._input.points import Points, read_sets
from fninv_geometry._native import entry, inlined
from fninv_geometry._packed import fits_half_words, offset, packed_keys
from fninv_geometry._sets.angles import Cosine, Haversine
from fninv_geometry._sets.steps import CHEBYSHEV, CITYBLOCK, STEP_METRICS, Steps
from fninv_geometry._totals import Batches, estimated_roots

METRICS = ("euclidean", "sqeuclidean", *STEP_METRICS, "cosine", "haversine")
_FEW = 64  # pairs, which Python compares in less time than a kernel takes to make


@inlined
def _square(p: int | np.int64, q: int) -> np.int64:
    across, up = offset(p, q)
    return across * across + up * up


@inlined
def _drop_zeros(out: Ints) -> None:
    for i in range(len(out)):
        out[i] = out[i] if out[i] else ABSENT


@entry
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    # The reads do not vectorise, so they get a loop to themselves.
    for i in range(len(out)):
        out[i] = table[0, np.uint64(rows[1, i])] - table[0, np.uint64(rows[0, i])]
    for i in range(len(out)):
        out[i] = _square(np.int64(0), out[i])
    for field in range(1, len(table)):
        for i in range(len(out)):
            out[i] += _square(table[field, np.uint64(rows[0, i])], table[field, np.uint64(rows[1, i])])
    if constants[0]:
        _drop_zeros(out)


@entry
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


def _as_floats(axis: ExactColumn, rows: Ints | slice = slice(None)) -> Floats:
    """Its integers, rounded."""
    raw, shift = axis.raw[rows], axis.unit.denominator.bit_length() - axis.unit.numerator.bit_length()
    return np.ldexp(raw, shift) if raw.dtype.kind == "f" else raw.astype(np.float64)


def _floats_hold(axis: ExactColumn) -> bool:
    """Whether floats hold its integers exactly, and their squares at all."""
    if bound(axis) > 2**440 or axis.raw.dtype.kind == "f":
        return bound(axis) <= 2**440
    return bound(axis) <= 2**53 or bool((_as_floats(axis).astype(axis.raw.dtype) == axis.raw).all())


class Distances(PointEncoder, Space):
    whole = True

    def __init__(self, sets: Sequence[Points], root: bool, zeros: bool) -> None:
        super().__init__(sets, 2, root=root, zeros=zeros)
        self.root, self.zeros, self.partial = root, zeros, not zeros
        self.grid = aligned([centred(column) for column in self.columns()])
        self.scale = self.grid[0].unit ** 2
        self.dimensions, self.tolerance = len(self.grid), ((len(self.grid) + 8) * 2.0**-52, 0.0)
        if fits_half_words(self.grid) and sum(spread(axis) ** 2 for axis in self.grid) < ABSENT:
            self.use(packed_keys(self.grid, _keys, _run, [not zeros]))
        elif self.dimensions > 2:
            self.run_seconds, self._scale = 1e-9 + 2e-10 * self.dimensions, self.scale.as_integer_ratio()
        else:
            self.use(self.keys)

    @cached_property
    def keys(self) -> Keys:  # type: ignore[override]
        return RoundedKeys(self.formula, 2, self.operands, 36, zeros=self.zeros)

    @cached_property
    def kernel(self) -> Kernel:  # type: ignore[override]
        """Beyond the plane it takes a good part of the time of a median, which seldom needs it."""
        return self._kernel_of(self.keys)

    def formula(self, *points: Point) -> tuple[Number, Number]:
        steps = list(map(sub, points[1], points[0]))
        return sum(map(mul, steps, steps)), 1

    def total(self, batches: Batches) -> Rational | float | None:
        unit, varying = self.grid[0].unit, [number for number, axis in enumerate(self.grid) if spread(axis)]
        if not self.root:
            return None if self.unit else self.sum_of(self.formula, batches, self.scale)
        if len(varying) == 1:
            return self.sum_of(lambda p, q: abs(q[varying[0]] - p[varying[0]]), batches, unit)
        squares = (self.operands.digits(self.formula, self.places(rows)) for rows in batches())
        estimate = without_compiling(
            self.numbering.size, lambda: estimated_roots(squares, unit), lambda: None
        )
        return estimate or super().total(batches)

    def embedded(self, places: Ints | slice) -> Floats:
        return np.array([_as_floats(axis, places) for axis in self.grid])

    def level(self, y: Value) -> Fraction:
        return Fraction(*self.result(y))

    def square(self, level: Fraction) -> float:
        return min(nearest_float(level), 2.0**1000)

    def signs(self, rows: Ints, level: Fraction) -> Ints:
        if rows.shape[1] <= _FEW and "keys" not in vars(self):
            return np.array([(top > level) - (top < level) for top, _ in self.results(rows)], np.int64)
        keys = self.keys.of(self.places(rows))
        if self.partial:
            keys[keys == ABSENT] = 0
        lo, hi, tied = self.keys.bracket(*level.as_integer_ratio())
        signs = (keys > hi).astype(np.int64) - (keys < lo)
        if not tied and len(open_ := np.flatnonzero(signs == 0)):
            signs[open_] = np.sign(self.keys_of_excess(level.as_integer_ratio(), rows[:, open_]))
        return signs

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct | None:
        return Neighbours(self, rows, ordered) if all(map(_floats_hold, self.grid)) else None


def distances(
    points: object, other: object = None, metric: str = "euclidean", *, zeros: bool = True
) -> "fninv.ImplicitSet":
    """The distances between the pairs of `points`, or from each of `points` to each of `other`.

    A Euclidean distance is a `Root`; with `metric="sqeuclidean"` it is the square, an `int` or a `Fraction`.
    "cityblock", "chebyshev" and "hamming" are exact too. "cosine" gives floats, and so does "haversine", in
    kilometres from longitudes and latitudes in degrees. `zeros=False` leaves out the pairs at distance 0.

    >>> s = distances([(0, 0), (1, 1), (3, 4)])
    >>> s.select(1)
    Hit(value=Root(13), x=(1, 2))
    >>> s.between(None, s.select(1).value).count()
    2
    """
    if metric not in METRICS:
        raise ValueError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
    inputs = {"points": points} if other is None else {"points": points, "other": other}
    sets = read_sets(inputs)
    if metric in ("euclidean", "sqeuclidean", CITYBLOCK, CHEBYSHEV):
        warn_if_on_globe(sets)
    encoder: Encoder
    if metric == "haversine":
        encoder = Haversine(list(map(on_globe, sets, inputs)), bool(zeros))
    elif metric == "cosine":
        encoder = Cosine(sets, bool(zeros))
    elif metric in STEP_METRICS:
        encoder = Steps(sets, metric, bool(zeros))
    else:
        encoder = Distances(sets, metric == "euclidean", bool(zeros))
    return fninv.ImplicitSet.from_encoder(encoder)
