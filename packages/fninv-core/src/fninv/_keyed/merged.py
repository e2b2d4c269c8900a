"""Select in the union of whole orders, one for each shard.

Time: a search through the fences, which evaluates nothing, and about one cell of each order; at worst three.

The *floor* of a mark is the number of elements in the cells before its own, over all orders. Its rank lies
above that by at most one cell of each order, and usually by about half of that. So two marks whose floors
are far enough apart enclose position `k`, and only the cells between them are listed. A narrow pair is
tried first, and positions that lie close together share one pair.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from fninv._cells.fences import BLOCK
from fninv._elements.allowance import spend
from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._keyed.keyed import MOST_LISTED
from fninv._keyed.part import Mask, Part, spread
from fninv._native.jit import Ints
from fninv._scan.sweep import Elements, joined

R = TypeVar("R")

_MARKS_IN_ROUND = 512
_WORTH_THREADS, _LONGEST_TASK = 1e-3, 0.02


def for_each(whole: Evaluator, parts: Sequence[Part], seconds: float, job: Callable[[Part], R]) -> list[R]:
    """Short jobs on many shards go side by side. A long one takes all threads by itself."""
    if len(parts) >= whole.threads and _WORTH_THREADS < seconds < _LONGEST_TASK * len(parts):
        return whole.map(job, parts)
    return [job(part) for part in parts]


def _not_after(a: Elements | Ints, b: Elements | Ints) -> Mask:
    return np.where(a[0] == b[0], a[1] <= b[1], a[0] < b[0])


def _union(firsts: Ints, lasts: Ints) -> Ints:
    return np.arange(firsts[0], lasts[0] + 1) if len(firsts) == 1 else np.unique(spread(firsts, lasts + 1))


class Merged:
    def __init__(self, evaluator: Evaluator, parts: Sequence[Part]) -> None:
        self._evaluator, self._parts = evaluator, parts
        self._slack = sum(part.order.cell_size for part in parts)
        self._cell = self._slack // len(parts)

    def _cells(self, keys: Ints, xs: Ints) -> list[Ints]:
        if not xs.any():
            return [part.order.cells(keys, xs) for part in self._parts]
        return [part.order.cells(keys, part.locals(xs)) for part in self._parts]

    def _floors(self, keys: Ints, xs: Ints) -> Ints:
        floors = np.zeros_like(keys)
        for part, cells in zip(self._parts, self._cells(keys, xs), strict=True):
            floors += cells * part.order.cell_size
        return floors

    def _first_keys(self, goals: Ints) -> tuple[Ints, Ints]:
        """Keys on either side of each goal: heads of the blocks around its share of every order."""
        shares = goals / self._evaluator.size
        lo, hi = np.full(len(goals), MAX_KEY), np.full(len(goals), MIN_KEY)
        for part in self._parts:
            heads = part.order.inverter.fences.heads[:, 0]
            blocks = (shares * (part.order.size / part.order.cell_size / BLOCK)).astype(np.int64)
            lo = np.minimum(lo, np.where(blocks > 0, heads.take(blocks - 1, mode="clip"), MIN_KEY))
            hi = np.maximum(
                hi, np.where(blocks + 2 < len(heads), heads.take(blocks + 2, mode="clip"), MAX_KEY)
            )
        return np.maximum(lo, MIN_KEY + 1) - 1, np.minimum(hi, MAX_KEY - 1) + 1

    def _narrow(self, goals: Ints, lo: Ints, hi: Ints, floors_at: Callable[[Ints, Ints], Ints]) -> Mask:
        """Moves `lo` and `hi` towards where the floor passes the goal. Tells where they meet in a leap."""
        enough = self._cell + self._slack // 16
        leaps, asked = np.zeros(len(goals), bool), np.arange(len(goals))
        while len(asked):
            count = max(_MARKS_IN_ROUND // len(asked), 6)
            width = (hi[asked] - lo[asked]).view(np.uint64)[:, None]
            numbers = np.arange(count + 1, dtype=np.uint64)
            steps = numbers * (width // count) + np.minimum(numbers, width % count)
            points = lo[asked, None] + steps.view(np.int64)
            floors = floors_at(asked.repeat(count + 1), points.ravel()).reshape(points.shape)
            passed = (floors[:, 1:] <= goals[asked, None]) & (steps[:, 1:] < width)
            left = np.arange(len(asked)), passed.sum(axis=1)
            right = left[0], left[1] + 1
            lo[asked], hi[asked] = points[left], points[right]
            leaps[asked] = (floors[right] - floors[left] > enough) | (floors[right] <= goals[asked])
            asked = asked[leaps[asked] & (steps[right] - steps[left] > 1)]
        return leaps

    def _around(self, goals: Ints) -> tuple[Elements, Elements]:
        """Marks whose floors are at most the goals, or the start; and above them, or the end."""
        lo, hi = self._first_keys(goals)
        tied = np.flatnonzero(self._narrow(goals, lo, hi, lambda _, keys: self._floors(keys, 0 * keys)))
        lo_x, hi_x = np.zeros_like(lo), np.zeros_like(lo)
        if len(tied):
            at_end = (hi[tied] == MAX_KEY) & (self._floors(hi[tied], hi_x[tied]) <= goals[tied])
            lo[tied] = hi[tied] = keys = np.where(at_end, MAX_KEY, lo[tied])
            starts, stops = lo_x[tied], np.full(len(tied), self._evaluator.size)
            self._narrow(goals[tied], starts, stops, lambda asked, xs: self._floors(keys[asked], xs))
            lo_x[tied], hi_x[tied] = starts, stops
        return (lo, lo_x), (hi, hi_x)

    def _listed(self, cells: list[Ints]) -> list[Elements]:
        own = dict(zip((part.order for part in self._parts), cells, strict=True))
        spend(seconds := sum(order.seconds(len(listed)) for order, listed in own.items()))
        return for_each(
            self._evaluator, self._parts, seconds, lambda part: part.order.members(own[part.order])
        )

    def _groups(self, ks: Ints) -> Ints:
        """Where each run of close positions starts, and where the last ends."""
        runs = np.concatenate(([-1], ks // self._slack, [-1]))
        return np.flatnonzero(runs[1:] != runs[:-1])

    def _attempt(self, ks: Ints, margin: int) -> tuple[Elements, Mask]:
        """The elements at these positions if the margin was enough, and where it certainly was."""
        bounds, middles = self._groups(ks), ks - (self._slack + 1) // 2
        firsts, lasts, sizes, count = bounds[:-1], bounds[1:] - 1, bounds[1:] - bounds[:-1], len(bounds) - 1
        lows, highs = self._around(np.concatenate((middles[firsts] - margin, middles[lasts] + margin)))
        keys, xs = (np.concatenate((a[:count], b[count:])) for a, b in zip(lows, highs, strict=True))
        ends = self._cells(keys, xs)
        cells = [_union(own[:count], own[count:]) for own in ends]
        unlisted, batches, borders = np.zeros(count, np.int64), [], []
        for part, own, listed, members in zip(self._parts, ends, cells, self._listed(cells), strict=True):
            lines, (own_keys, own_xs) = listed.searchsorted(own), members
            unlisted += (own[:count] - lines[:count]) * part.order.cell_size
            real = own_xs < part.order.size
            own_xs = np.where(real, own_xs + part.shift, MAX_KEY)
            batches.append((own_keys[real], own_xs[real]))
            first, last = (lines[:count], 0), (lines[count:], -1)
            borders.append((own_keys[first], own_xs[first], own_keys[last], own_xs[last]))
        (all_keys, all_xs), places = joined(batches), ks - unlisted.repeat(sizes)
        chosen = np.argsort(all_keys, kind="stable").take(places, mode="clip")  # Shards ascend by `x`.
        least, most = ((all_keys[at], all_xs[at]) for at in (chosen[firsts], chosen[lasts]))
        edges = np.array(borders).transpose(1, 0, 2)
        after = _not_after((keys[:count], xs[:count]), least) | _not_after(edges[:2], least).all(axis=0)
        before = ~_not_after((keys[count:], xs[count:]), most) | _not_after(most, edges[2:]).all(axis=0)
        certain = after & before & (places[firsts] >= 0) & (places[lasts] < len(all_keys))
        return (all_keys[chosen], all_xs[chosen]), certain.repeat(sizes)

    def select(self, ks: Ints) -> Elements:
        """The elements at these ascending positions."""
        keys, xs = np.empty_like(ks), np.empty_like(ks)
        narrow = int(self._cell * (math.sqrt(len(self._parts)) - 1) / 2)
        starts = self._groups(ks)[: -1 : max(1, MOST_LISTED // (8 * self._slack))].tolist()
        for start, stop in itertools.pairwise([*starts, len(ks)]):
            (keys[start:stop], xs[start:stop]), certain = self._attempt(ks[start:stop], narrow)
            if len(missed := start + np.flatnonzero(~certain)):
                keys[missed], xs[missed] = self._attempt(ks[missed], (self._slack + 1) // 2)[0]
        return keys, xs
