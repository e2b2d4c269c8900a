"""Pairs in shells of distances, from blocks of a matrix product in `float32`.

Space: the points, and one block on each thread.
Time: half of one product of all points, for any number of shells.

For centred points, `|a|² + |b|² - 2ab` is off by less than `(d + 16) u (|a|² + |b|²) / (1 - (d + 16) u)`,
with u = 2^-24, in whichever order BLAS adds. `d u` is for the product; the rest covers rounding the points,
their norms, two additions and a shell's ends. Where the sift adds each term to a norm, `d` counts twice.

Near points cancel, so the bound is not relative to the result. Points go in the order of their norms, so that
an outlier widens the shells of its own blocks alone.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Floats, Ints, library_threads, native, parallel_map, popcount, trailing_zeros
from fninv_geometry._direct.vectors import LANES, compare_products, in_registers
from fninv_geometry._native import Shorts, as_int64, entry

T = TypeVar("T")
Singles = NDArray[np.float32]
Listed = tuple[int, int, Shorts, Singles]
"""Of a block: its first column, its width, some places in it, and their products if BLAS made those."""

_UNDERFLOW = 2.0**-100
_FEW_AXES = 12  # BLAS is slow on so few, so the sift multiplies for itself.
_HELD = 1 << 16
_TASK_SECONDS = 0.05
_COPIED = 1 << 16


class Sifted(NamedTuple):
    """Of some pairs: how many are surely inside a shell, and those that may lie in it."""

    inside: int
    pairs: Ints  # of places among the points
    squares: Floats
    errors: Floats | None
    """Bounds, unless the squares are as good as `squares_of` makes them."""


@native(_nrt=False, fastmath={"reassoc", "contract"})
def _squares(ours: Floats, theirs: Floats, firsts: Ints, seconds: Ints, out: Floats) -> None:
    for i in range(len(out)):
        a, b, total = np.uint64(firsts[i]), np.uint64(seconds[i]), 0.0
        for axis in range(ours.shape[1]):
            total += (ours[a, axis] - theirs[b, axis]) ** 2
        out[i] = total


def squares_of(ours: Floats, theirs: Floats, pairs: Ints) -> Floats:
    """Of pairs of places among points in shape `(points, dimensions)`."""
    out, step = np.empty(len(pairs[0])), max((1 << 20) // ours.shape[1], 1)
    firsts, seconds = map(np.ascontiguousarray, pairs)

    def task(at: int) -> None:
        _squares(ours, theirs, firsts[at:], seconds[at:], out[at : at + step])

    parallel_map(task, range(0, len(out), step))
    return out


def pair_seconds(dimensions: int) -> float:
    """About what a pair costs in a pass, on one thread."""
    return 3e-10 + 2e-11 * dimensions


class _Block(NamedTuple):
    """Less twice the product of points `i` and `j` is the sum of `factors[i, k]` times line `k` of point `j`.

    The lines of row `i` start at `i * down`, and take turns, a vector of points at a time.
    """

    factors: Singles
    shape: tuple[int, ...]  # as long as a row of those, so that the sum unrolls
    lines: Singles
    down: int
    ours: Singles  # norms
    theirs: Singles
    above: bool  # Only the pairs above the diagonal count.


@entry
def _sift(block: _Block, inner: float, outer: float, found: Shorts) -> tuple[int, int]:
    """Counts the pairs inside a shell, and lists those in it as `i * width + j`."""
    factors, shape, lines, down, ours, theirs, above = block
    inside, listed, width = 0, 0, len(theirs)
    places = found[len(found) - width // LANES :]
    for i in range(len(ours)):
        own, first, held = in_registers(factors[i], shape), (i + 1) * above, 0
        shell, kept = (np.float32(inner - ours[i]), np.float32(outer - ours[i])), -1 << first % LANES
        for vector in range(first // LANES, width // LANES):
            j = vector * LANES
            nearer, reached = compare_products(own, lines, i * down + j * len(shape), theirs, j, shell)
            inside, marks, kept = inside + popcount(nearer & kept), reached & ~nearer & kept, -1
            # Neither a branch nor an address waits for the marks. A row has at most 64 vectors.
            places[np.uint64(vector)] = marks
            held |= as_int64(marks != 0) << vector
        while held:
            at, held = trailing_zeros(held), held & (held - 1)
            start, marks = i * width + at * LANES, places[np.uint64(at)] & 0xFFFFFFFF
            while marks:
                found[np.uint64(listed)] = start + trailing_zeros(marks)
                listed, marks = listed + 1, marks & (marks - 1)
    return inside, listed


class _Side(NamedTuple):
    """By ascending norm, and filled up to whole lanes with points whose norm is NaN."""

    places: Ints
    points: Singles
    norms: Singles

    def reach(self, stop: int) -> float:
        """The largest norm before this place."""
        return float(self.norms[min(stop, len(self.places)) - 1])


def _aligned(numbers: Floats | Singles) -> Singles:
    """A flat copy that starts a cache line, so that no vector straddles two."""
    room = np.empty(numbers.size + 16, np.float32)
    flat = room[-room.ctypes.data % 64 // 4 :][: numbers.size]
    flat.reshape(numbers.shape)[:] = numbers
    return flat


def _padded(points: Singles) -> Singles:
    """To a multiple of two axes, which halves the kernels to compile."""
    return np.pad(points, ((0, 0), (0, points.shape[1] % 2))) if points.shape[1] % 2 else points


def _interleaved(points: Singles) -> Singles:
    return _aligned(_padded(points).reshape(len(points) // LANES, LANES, -1).transpose(0, 2, 1))


def _side(points: Floats, centre: Floats, scale: float) -> _Side:
    count, dimensions = points.shape
    narrow, norms = np.empty(points.shape, np.float32), np.empty(count)
    step = max(_COPIED // dimensions, 1)

    def task(at: int) -> None:
        centred = (points[at : at + step] - centre) * scale
        narrow[at : at + step] = centred
        norms[at : at + step] = np.einsum("ij,ij->i", centred, centred)

    parallel_map(task, range(0, len(points), step))
    places, spare = np.argsort(norms), -len(points) % LANES
    norms = np.append(norms[places], np.full(spare, np.nan))
    return _Side(places, narrow[np.append(places, np.zeros(spare, np.int64))], _aligned(norms))


class Blocks:
    """If `ours is theirs`, each pair counts once. With `whole`, coordinates are integers."""

    def __init__(self, ours: Floats, theirs: Floats, whole: bool) -> None:
        centre, dimensions = np.median(ours[:: len(ours) // 101 + 1], axis=0), ours.shape[1]
        centre, sets = np.rint(centre) if whole else centre, [ours] if ours is theirs else [ours, theirs]
        size = max(max(points.max(), -points.min()) for points in sets)
        scale = 2.0 ** (40 - max(int(np.frexp(size)[1]), -400))
        sides = [_side(points, centre, scale) for points in sets]
        self._ours, self._theirs, self._unit = sides[0], sides[-1], scale**2
        small = whole and 4 * max(float(np.nanmax(side.norms)) for side in sides) < 2**23 * self._unit
        share = (dimensions + 16 + dimensions * (dimensions <= _FEW_AXES)) * 2.0**-24
        self._error = 0.0 if small else share / (1 - share)
        self._side = 384 if _FEW_AXES < dimensions <= 64 else 768
        self._axes = _interleaved(self._theirs.points) if dimensions <= _FEW_AXES else None
        self._factors = -2 * _padded(self._ours.points[: None if dimensions <= _FEW_AXES else 0])
        self._points = ours, theirs
        self._run = max(int(_TASK_SECONDS / pair_seconds(dimensions)) // self._side**2, 1) * self._side

    def walk(self, shells: Sequence[tuple[float, float]], use: Callable[[int, Sifted], T]) -> list[list[T]]:
        """For each shell of squared distances, `use(its number, some pairs)` for parts of all pairs."""
        side, count, one = self._side, len(self._theirs.norms), self._ours is self._theirs
        tasks = [
            (a, b) for a in range(0, len(self._ours.norms), side) for b in range(a * one, count, self._run)
        ]
        ends = [[min(max(end * self._unit, -(2.0**120)), 2.0**120) for end in shell] for shell in shells]
        parts = parallel_map(lambda task: self._strip(*task, ends, use), tasks)
        return [[result for part in parts for result in part[number]] for number in range(len(shells))]

    def _strip(
        self, a: int, start: int, shells: list[list[float]], use: Callable[[int, Sifted], T]
    ) -> list[list[T]]:
        side, theirs = self._side, self._theirs
        room, found = np.empty(side * side, np.float32), np.empty(side * (side + 1), np.int32)
        results, insides = [list[T]() for _ in shells], [0] * len(shells)
        held: list[list[Listed]] = [[] for _ in shells]
        starts = range(start, min(start + self._run, len(theirs.norms)), side)
        with library_threads() if self._axes is None else contextlib.nullcontext():
            for b in starts:
                block = self._block(a, b, room)
                reach = self._ours.reach(a + side) + theirs.reach(b + side)
                error = self._error * reach + _UNDERFLOW * bool(self._error)
                for number, (inner, outer) in enumerate(shells):
                    inside, listed = _sift(block, inner - error, outer + error, found)
                    insides[number], places = insides[number] + inside, found[:listed].copy()
                    held[number].append(
                        (b, len(block.theirs), places, room[places if block.down else places[:0]])
                    )
                    if b == starts[-1] or sum(len(own[2]) for own in held[number]) > _HELD:
                        results[number].append(use(number, self._sifted(a, insides[number], held[number])))
                        insides[number], held[number] = 0, []
        return results

    def _block(self, a: int, b: int, room: Singles) -> _Block:
        ours, theirs = self._ours, self._theirs
        rows, columns = slice(a, a + self._side), slice(b, b + self._side)
        rest = ours.norms[rows], theirs.norms[columns], ours is theirs and a == b
        if self._axes is not None:
            factors = self._factors[rows]
            return _Block(factors, (0,) * factors.shape[1], self._axes[b * factors.shape[1] :], 0, *rest)
        height, width = len(rest[0]), len(rest[1])
        np.matmul(
            ours.points[rows], theirs.points[columns].T, out=room[: height * width].reshape(height, width)
        )
        return _Block(np.full((height, 1), -2, np.float32), (0,), room, width, *rest)

    def _sifted(self, a: int, inside: int, blocks: list[Listed]) -> Sifted:
        starts, widths, places, dots = zip(*blocks, strict=True)
        i, j = (
            np.concatenate(lines) for lines in zip(*map(_unravelled, places, widths, starts), strict=True)
        )
        pairs = np.array([self._ours.places[a:].take(i), self._theirs.places.take(j)])
        if self._axes is not None:
            return Sifted(inside, pairs, squares_of(*self._points, pairs), None)
        norms = (self._ours.norms[a:][i].astype(np.float64) + self._theirs.norms[j]) / self._unit
        errors = self._error * norms + _UNDERFLOW * bool(self._error) / self._unit
        return Sifted(
            inside, pairs, norms - np.concatenate(dots).astype(np.float64) * (2 / self._unit), errors
        )


def _unravelled(places: Shorts, width: int, start: int) -> tuple[Shorts, Shorts]:
    rows = places // width
    return rows, places - rows * width + start
