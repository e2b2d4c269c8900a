"""Queries on the union of sorted slabs: a filtered order, the slabs of a box, or the shards of an index.

Time, in cells listed: a count takes two for each whole slab, and every touched one of the others. A head
takes one for each slab, and then as many as it returns. A select is a count and a head.

The fences alone tell a mark's rank to within a cell in each slab. So a search through the marks, which
evaluates nothing, finds how far to list.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fninv._elements.allowance import foresee
from fninv._elements.evaluator import Evaluator, Mark
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._keyed.keyed import MOST_LISTED, Keyed
from fninv._keyed.part import Part, Runs, length, spread
from fninv._native.jit import Ints
from fninv._order.summaries import stored_totals
from fninv._scan.sorting import in_order
from fninv._scan.sweep import NOTHING, Elements, joined

_MARKS_IN_ROUND = 1024


def _sorted(elements: Elements) -> Elements:
    by_x = np.argsort(elements[1])
    return in_order(elements[0][by_x], elements[1][by_x])


class Pieces(Keyed):
    """`share` is about how many of the listed elements pass the parts' tests."""

    def __init__(self, evaluator: Evaluator, parts: Sequence[Part], share: float = 1.0) -> None:
        self.evaluator, self._share = evaluator, share
        self.parts = [part for part in parts if len(part.slabs)]
        self.slabs = sum(len(part.slabs) for part in self.parts)
        self._ids = 1 + max((part.order.size * part.scale + part.shift for part in self.parts), default=0)

    def _split(self, lo: Mark, hi: Mark, grain: Callable[[Part], int]) -> list[tuple[Part, Runs, Runs]]:
        splits = [(part, *part.split(lo, hi, grain(part))) for part in self.parts] if lo < hi else []
        foresee(sum(part.order.seconds(length(border)) for part, _, border in splits))
        return splits

    def count(self, lo: Mark, hi: Mark) -> int:
        return sum(
            part.held(interior) + sum(len(keys) for keys, _ in part.listed(border, lo, hi))
            for part, interior, border in self._split(lo, hi, lambda part: part.grain)
        )

    def totals(self, lo: Mark, hi: Mark, column: int) -> Totals:
        result = NO_TOTALS
        for part, interior, border in self._split(lo, hi, lambda part: part.summaries.group_cells):
            grain, columns = part.summaries.group_cells, part.order.evaluator.columns
            lines = part.summaries.distinct_totals if part.distinct else part.summaries.totals
            stored = stored_totals(
                lines, spread(interior[0] // grain, interior[1] // grain), part.held(interior)
            )
            listed = (
                Totals.of(columns(xs)[column] if column else keys) for keys, xs in part.listed(border, lo, hi)
            )
            result = result.merged([stored, *listed])
        return result

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> Elements:
        passed = float(ks[-1]) / total  # Where there is a test, all cells up to the last position are listed.
        filtered = (part for part in self.parts if part.inside)
        foresee(sum(part.order.seconds(passed * length(part.touched(lo, hi))) for part in filtered))
        return super().select(lo, hi, total, ks)

    def some(self, lo: Mark, hi: Mark) -> Elements:
        if self.slabs > 1 and lo < hi:
            for part in self.parts:
                if not (part.inside or part.distinct):
                    (first, last), _ = part.split(lo, hi, 1)
                    if (first < last).any():
                        keys, xs = part.renamed(part.members(first[first < last][:1], lo, hi))
                        return keys[:1], xs[:1]
        return self.head(lo, hi, 1)

    def head(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        if lo >= hi or not self.parts:
            return NOTHING
        order, step = self.parts[0].order, -1 if reverse else 1
        cells = int(min(limit / self._share, MOST_LISTED)) // order.cell_size + 1
        batches, found = [], 0
        for keys, xs in (self._one_slab if self.slabs == 1 else self._all_slabs)(lo, hi, cells, reverse):
            batches.append((keys[::step], xs[::step]))
            found += len(keys)
            if found >= limit:
                break
        keys, xs = joined(batches)
        return keys[:limit], xs[:limit]

    def _more(self, cells: int) -> int:
        return min(2 * cells, MOST_LISTED // self.parts[0].order.cell_size + 1)

    def _one_slab(self, lo: Mark, hi: Mark, cells: int, reverse: bool) -> Iterator[Elements]:
        [part] = self.parts
        start, stop = (int(run[0]) for run in part.touched(lo, hi))
        while start < stop:
            taken = (max(stop - cells, start), stop) if reverse else (start, min(start + cells, stop))
            yield part.renamed(part.members(np.arange(*taken), lo, hi))
            start, stop = (start, taken[0]) if reverse else (taken[1], stop)
            cells = self._more(cells)

    def _all_slabs(self, lo: Mark, hi: Mark, cells: int, reverse: bool) -> Iterator[Elements]:
        cells += self.slabs  # Each round lists a cell of every slab anyway.
        while lo < hi:
            far = self._reach(lo, hi, reverse, cells, lambda part, a, b: (b - a).sum(axis=1))
            a, b = (far, hi) if reverse else (lo, far)
            batches = (
                part.renamed(batch) for part in self.parts for batch in part.listed(part.touched(a, b), a, b)
            )
            yield _sorted(joined(list(batches)))
            lo, hi = (lo, far) if reverse else (far, hi)
            cells = self._more(cells) + self.slabs

    def skip(self, lo: Mark, hi: Mark, most: int) -> tuple[Mark, int]:
        def at_most(part: Part, first: Ints, last: Ints) -> Ints:
            held: Ints = (part.before(last + 1) - part.before(first // part.grain * part.grain)).sum(axis=1)
            return held

        if 2 * sum(len(part.slabs) * part.grain * part.order.cell_size for part in self.parts) > most:
            return lo, 0
        mark = self._reach(lo, hi, False, most, at_most)
        skipped = self.count(lo, mark)
        return (mark, skipped) if skipped <= most else (lo, 0)

    def _reach(
        self, lo: Mark, hi: Mark, reverse: bool, most: int, size: Callable[[Part, Ints, Ints], Ints]
    ) -> Mark:
        """A mark about as far from the range's start, or end, as it can be with a `size` of at most `most`.

        `size(part, first cells, last cells)` is summed over the parts. The mark is at least one step away.
        """
        ids = self._ids

        def cells(part: Part, points: Sequence[int]) -> Ints:
            keys, xs = np.array([divmod(point, ids) for point in points], np.int64).T
            return part.cells(keys, xs)

        near, far = (key * ids + min(x, ids - 1) for key, x in ((hi, lo) if reverse else (lo, hi)))
        origins = [cells(part, [near]) for part in self.parts]
        count = min(max(_MARKS_IN_ROUND // self.slabs, 4), 32)
        start = near
        while True:
            points = [near + (far - near) * i // count for i in range(count + 1)]
            found = [cells(part, points) for part in self.parts]
            sizes = sum(
                size(part, at, origin) if reverse else size(part, origin, at)
                for part, origin, at in zip(self.parts, origins, found, strict=True)
            )
            fitting = max(int(np.searchsorted(sizes, most, "right")) - 1, 0)
            if fitting == count:
                return lo if reverse else hi
            near, far = points[fitting], points[fitting + 1]
            between = sum(int(np.abs(at[fitting + 1] - at[fitting]).sum()) for at in found)
            if abs(far - near) <= 1 or (between <= self.slabs and near != start):
                key, x = divmod(near if near != start else far, ids)
                return min(max((key, x), lo), hi)
