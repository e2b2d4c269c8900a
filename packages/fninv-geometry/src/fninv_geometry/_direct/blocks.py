"""Pairs in shells of distances, from blocks of a matrix product in `float32`.

Space: the points, and one block on each thread.
Time: half of one product of all points, for any number of shells.

For centred points, `|a|² + |b|² - 2ab` is off by less than `(d + 16) u (|a|² + |b|²) / (1 - (d + 16) u)`,
with u = 2^-24, in whichever order BLAS adds. `d u` is for the product; the rest covers rounding the points,
their norms, two additions and a shell's ends. Near points cancel, so the bound is not relative to the result.
Points go in the order of their norms, so that an outlier widens the shells of its own blocks alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import library_threads, native, parallel_map, popcount, trailing_zeros
from fninv_geometry._direct.vectors import LANES, compare_products
from fninv_geometry._native import Floats, Ints, Shorts, entry

T = TypeVar("T")
Singles = NDArray[np.float32]

MOST_DIMENSIONS = 1 << 16
_UNDERFLOW = 2.0**-100
_HELD = 1 << 16
_TASK_SECONDS = 0.05
_COPIED = 1 << 16


class Sifted(NamedTuple):
    """Of some pairs: how many are surely inside a shell, and those that may lie in it."""

    inside: int
    pairs: Ints  # of places among the points
    squares: Floats
    errors: Floats


@native(_nrt=False, fastmath={"reassoc", "contract"}, no_cfunc_wrapper=True)
def _squares(ours: Floats, theirs: Floats, firsts: Ints, seconds: Ints, out: Floats) -> None:
    for i in range(len(out)):
        a, b, total = np.uint64(firsts[i]), np.uint64(seconds[i]), 0.0
        for axis in range(ours.shape[1]):
            total += (ours[a, axis] - theirs[b, axis]) ** 2
        out[i] = total


def squares_of(ours: Floats, theirs: Floats, pairs: Ints | Sequence[Ints]) -> Floats:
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


@entry
def _sift(
    dots: Singles, ours: Singles, theirs: Singles, above: bool, inner: float, outer: float, found: Shorts
) -> tuple[int, int]:
    """Counts the pairs inside a shell, or only those `above` the diagonal. Lists those in it."""
    inside = listed = 0
    lo, hi, width, flat = np.float32(inner), np.float32(outer), dots.shape[1], dots.reshape(dots.size)
    for i in range(len(dots)):
        for j in range((i + 1) // LANES * LANES if above else 0, width, LANES):
            nearer, reached = compare_products(flat, i * width + j, theirs, j, ours[i], lo, hi)
            kept = -1 << max(i + 1 - j, 0) if above else -1
            marks = reached & ~nearer & kept
            inside += popcount(nearer & kept)
            while marks:
                found[np.uint64(listed)] = i * width + j + trailing_zeros(marks)
                listed, marks = listed + 1, marks & (marks - 1)
    return inside, listed


class _Side(NamedTuple):
    """By ascending norm, and filled up to whole lanes with points whose norm is NaN."""

    places: Ints
    points: Singles
    norms: Singles


def _side(points: Floats, centre: Floats, scale: float) -> _Side:
    narrow, norms = np.empty(points.shape, np.float32), np.empty(len(points))
    step = max(_COPIED // points.shape[1], 1)

    def task(at: int) -> None:
        centred = (points[at : at + step] - centre) * scale
        narrow[at : at + step], norms[at : at + step] = centred, np.einsum("ij,ij->i", centred, centred)

    parallel_map(task, range(0, len(points), step))
    places, spare = np.argsort(norms), -len(points) % LANES
    norms = np.append(norms[places], np.full(spare, np.nan))
    return _Side(places, narrow[np.append(places, np.zeros(spare, np.int64))], norms.astype(np.float32))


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
        share = (dimensions + 16) * 2.0**-24
        self._error = 0.0 if small else share / (1 - share)
        self._side = 384 if dimensions <= 64 else 768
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
        side, ours, theirs = self._side, self._ours, self._theirs
        room, found = np.empty(side * side, np.float32), np.empty(side * side, np.int32)
        points, norms = ours.points[a : a + side], ours.norms[a : a + side]
        results, insides = [list[T]() for _ in shells], [0] * len(shells)
        held: list[list[tuple[int, int, Shorts, Singles]]] = [[] for _ in shells]
        reach, starts = float(np.nanmax(norms)), range(start, min(start + self._run, len(theirs.norms)), side)
        with library_threads():
            for b in starts:
                others = theirs.points[b : b + side]
                dots = np.matmul(
                    points, others.T, out=room[: len(points) * len(others)].reshape(len(points), -1)
                )
                error = self._error * (reach + theirs.norms.item(min(b + side, len(theirs.places)) - 1))
                error += _UNDERFLOW * bool(self._error)
                for number, (inner, outer) in enumerate(shells):
                    above = ours is theirs and a == b
                    inside, listed = _sift(
                        dots, norms, theirs.norms[b:], above, inner - error, outer + error, found
                    )
                    insides[number] += inside
                    held[number].append((b, len(others), places := found[:listed].copy(), room[places]))
                    if b == starts[-1] or sum(len(block[2]) for block in held[number]) > _HELD:
                        results[number].append(use(number, self._sifted(a, insides[number], held[number])))
                        insides[number], held[number] = 0, []
        return results

    def _sifted(self, a: int, inside: int, blocks: list[tuple[int, int, Shorts, Singles]]) -> Sifted:
        starts, widths, places, dots = zip(*blocks, strict=True)
        sizes = list(map(len, places))
        i, j = np.divmod(np.concatenate(places), np.repeat(np.array(widths, np.int32), sizes))
        i, j = i + a, j + np.repeat(starts, sizes)
        norms = (self._ours.norms[i].astype(np.float64) + self._theirs.norms[j]) / self._unit
        errors = self._error * norms + _UNDERFLOW * bool(self._error) / self._unit
        squares = norms - np.concatenate(dots).astype(np.float64) * (2 / self._unit)
        return Sifted(inside, np.array([self._ours.places[i], self._theirs.places[j]]), squares, errors)
