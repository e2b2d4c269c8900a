"""The pairs of some points of a `Space` whose squared distances, in floats, lie in given shells.

In a few dimensions a k-d tree prunes them. In more, blocks of a matrix product sift them. Both give a pair as
its places among the points of each member.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from fninv.encoding import Floats, Ints, Mask, parallel_map
from fninv_geometry._direct import forecast
from fninv_geometry._direct.blocks import Blocks, Sifted, pair_seconds, squares_of
from fninv_geometry._direct.space import Space
from fninv_geometry._direct.tree import LEAF, Shell, Tree, grow, walk

T = TypeVar("T")
Walked = list[tuple[int, int, T]]
"""For each of some tasks: its pairs inside a shell and in it, and the `use` of those picked."""

MOST_PICKED = 1 << 19
_TREE_DIMENSIONS = 4
_TASK_PAIRS = 1 << 26
_FEW_PAIRS = 1 << 15
_BANDS_IN_PASS = 10


class Crowded(Exception):
    """A band holds too many pairs to list, which ties can cause."""


class Band(NamedTuple):
    """Every pair of a shell, and perhaps some beside it. `inside` counts the others that are nearer."""

    inner: float
    outer: float
    inside: int
    pairs: Sequence[Ints]  # in parts
    squares: Floats
    errors: Floats | None


class Pairs:
    def __init__(self, space: Space, rows: Sequence[Ints], unordered: bool) -> None:
        self._space, self._rows, self._unordered = space, rows, unordered
        sizes, dimensions = (len(rows[0]), len(rows[1])), space.dimensions
        self.count = math.comb(sizes[0], 2) if unordered else sizes[0] * sizes[1]
        self.room = max(MOST_PICKED, 3 * sum(sizes))
        """How many pairs a band should hold at most."""
        cut = min(1.0, 3 * (LEAF / max(*sizes, 1)) ** (1 / dimensions))
        by_tree = 1e-4 + 5e-8 * sum(sizes) + 4e-11 * dimensions * cut * self.count
        by_blocks = 1e-3 + 3e-9 * dimensions * sum(sizes) + pair_seconds(dimensions) * self.count / 2
        self._pruned = dimensions <= _TREE_DIMENSIONS
        self.seconds = by_tree if self._pruned else by_blocks
        self.further = 1 if self._pruned else pair_seconds(0) / pair_seconds(dimensions) / 2
        self._bands_pruned = dimensions <= 2 or (self._pruned and 4 * by_tree < by_blocks)
        self.band_seconds = by_tree if self._bands_pruned else by_blocks

    def _gathered(self, member: int) -> Floats:
        places, dimensions = self._rows[member] + self._space.starts[member], self._space.dimensions
        points, step = np.empty((len(places), dimensions)), max((1 << 16) // dimensions, 512)

        def task(at: int) -> None:
            batch = places[at : at + step]
            unbroken = batch[-1] - batch[0] == len(batch) - 1
            points[at : at + step] = self._space.embedded(
                slice(batch[0], batch[-1] + 1) if unbroken else batch
            ).T

        parallel_map(task, range(0, len(places), step))
        return points

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        """Of each member, in shape `(points, dimensions)`."""
        ours = self._gathered(0)
        return ours, ours if self._unordered else self._gathered(1)

    @cached_property
    def _trees(self) -> list[Tree]:
        return parallel_map(lambda points: grow(points.T), self._points[: 2 - self._unordered])

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(*self._points, self._space.whole)

    def squares(self, pairs: Ints) -> Floats:
        return squares_of(*self._points, pairs)

    def rows(self, pairs: Ints) -> Ints:
        """The encoder's tuples."""
        rows = np.array([np.minimum(*pairs), np.maximum(*pairs)]) if self._unordered else pairs.copy()
        for line, kept in zip(rows, self._rows, strict=True):
            if kept[-1] >= len(kept):
                line[:] = kept[line]
        return rows

    def walk(
        self, shells: Sequence[Shell], use: Callable[[int, Ints], T], offsets: Floats | None = None
    ) -> list[Walked[T]]:
        """`use` gets the number of a shell and some of its picks, which `offsets` place in their strides."""
        if not (self.count and shells):
            return [[] for _ in shells]
        if self._pruned:
            return self._prune(shells, use, offsets)

        def settled(number: int, sifted: Sifted) -> tuple[int, int, T]:
            (inner, outer, stride, _), (inside, pairs, squares, errors) = shells[number], sifted
            if errors is not None:
                doubtful = np.flatnonzero((squares - errors < inner) | (squares + errors > outer))
                squares[doubtful] = self.squares(pairs[:, doubtful])
            within = picks = np.flatnonzero((inner <= squares) & (squares <= outer))
            if stride != 1:
                rng = np.random.default_rng([inside, len(within)])
                picks = within[rng.random(len(within)) * stride < 1] if stride else within[:0]
            return inside + int((squares < inner).sum()), len(within), use(number, pairs[:, picks])

        return self._blocks.walk([shell[:2] for shell in shells], settled)

    def _prune(
        self, shells: Sequence[Shell], use: Callable[[int, Ints], T], offsets: Floats | None
    ) -> list[Walked[T]]:
        ours, theirs, phases = self._trees[0], self._trees[-1], np.zeros(1) if offsets is None else offsets
        tasks = min(max(self.count // _TASK_PAIRS, 2), len(ours.nodes)) if self.count > 1 << 22 else 1
        first_room = max(2 * max(len(phases), MOST_PICKED) // tasks, 1 << 16)

        def visit(number: int, task: int, leaves: Ints, room: int) -> Walked[T]:
            """If the picks do not fit the room, it starts again in parts."""
            found, stack = np.empty((2, room), np.int64), np.empty((64, 3), np.int64)
            own_phases = phases[task * len(phases) // tasks :]
            inside, within, picked = walk(ours, theirs, leaves, shells[number], own_phases, stack, found)
            if picked <= room:
                return [(inside, within, use(number, found[:, :picked]))]
            parts = np.array_split(leaves, min(picked // MOST_PICKED + 1, len(leaves)))
            return [
                each for part in parts for each in visit(number, task, part, picked * 9 // 8 // len(parts))
            ]

        jobs = itertools.product(range(len(shells)), range(tasks))
        done = parallel_map(
            lambda job: visit(*job, np.arange(job[1], len(ours.nodes), tasks), first_room), jobs
        )
        return [list(itertools.chain(*done[at : at + tasks])) for at in range(0, len(done), tasks)]

    def bands(
        self, shares: Sequence[forecast.Shares], draws: int, rng: np.random.Generator
    ) -> Iterator[Band]:
        """One that should hold each range of shares of the pairs."""
        likely = [(-math.inf, math.inf, 1.0)] * len(shares)
        if self.count > _FEW_PAIRS:
            likely = forecast.shells(*self._points, shares, draws, rng)
        if any(share * self.count > 4 * self.room for _, _, share in likely):
            raise Crowded
        blur = self._space.blur
        shells = [(max(a - 2 * blur(max(a, 0)), -1.0), b + 2 * blur(min(b, 1e300))) for a, b, _ in likely]
        pruned = self._bands_pruned or (self._pruned and shares[-1][1] < 0.02)
        step = 1 if pruned else _BANDS_IN_PASS
        for first in range(0, len(shells), step):
            yield from self._listed(shells[first : first + step], pruned)

    def _listed(self, shells: list[tuple[float, float]], pruned: bool) -> Iterator[Band]:
        sizes = [0]

        def held(_: int, sifted: Sifted) -> Sifted:
            sizes.append(len(sifted.squares))
            if sum(sizes) > 8 * self.room * len(shells):
                raise Crowded
            return sifted

        def measured(number: int, pairs: Ints) -> Sifted:
            return held(number, Sifted(0, pairs := pairs.copy(), self.squares(pairs), None))

        if pruned:
            walked = self._prune([Shell(*shell, 1.0, self._unordered) for shell in shells], measured, None)
            every = [[sifted._replace(inside=inside) for inside, _, sifted in parts] for parts in walked]
        else:
            every = self._blocks.walk(shells, held)
        for shell, parts in zip(shells, every, strict=True):
            insides, pairs, squares, errors = zip(*parts, strict=True)
            bounds = None if errors[0] is None else np.hstack(errors)
            yield Band(*shell, sum(insides), pairs, np.hstack(squares), bounds)

    def window(self, band: Band, first: int, last: int) -> tuple[int, Ints] | None:
        """The pairs that floats cannot tell from those at some positions, after how many are nearer.

        It is `None` if the band has missed them.
        """
        inner, outer, below, parts, squares, errors = band
        if not below <= first <= last < below + len(squares):
            return None
        for spread in (None,) if errors is None else (errors, None):
            if spread is None:
                lower = upper = squares
                later = np.partition(squares, first - below)[first - below :]
                least, most = float(later[0]), float(np.partition(later, last - first)[last - first])
            else:
                lower, upper = squares - spread, squares + spread
                least, most = (
                    float(np.partition(s, k - below)[k - below]) for s, k in ((lower, first), (upper, last))
                )
            blur = self._space.blur(most) * (1 if spread is None else 2)
            least, most = least - blur, most + blur
            nearer = upper < least
            below, pairs = below + int(np.count_nonzero(nearer)), _chosen(parts, ~nearer & (lower <= most))
            parts, squares = [pairs], squares if spread is None else self.squares(pairs)
        return (below, self.rows(pairs)) if inner <= max(least, -1) and most <= outer else None


def _chosen(parts: Sequence[Ints], mask: Mask) -> Ints:
    places, ends = np.flatnonzero(mask), np.cumsum([part.shape[1] for part in parts])
    by_part = np.split(places, places.searchsorted(ends[:-1]))
    return np.hstack([part[:, inside - end] for part, inside, end in zip(parts, by_part, ends, strict=True)])
