"""Cutting a tuple's members into outer, left and right, and sorting the partial sums of the last two.

Space: `bytes_each` for each entry of the two lists. The outer tuples are never stored.
"""

import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, Numbering, Product, Unordered, parallel_map
from fninv_kpol._sweeps import Half, Lists
from fninv_kpol._words import ascending, carry

NOTHING = np.empty(0, np.int64)
_CHUNK = 1 << 16
_SORT_STEPS = 4  # what sorting adds for each entry, in steps of a sweep, when some queries share it
_COUNTER_STEPS = 16  # what an entry costs `sweep_ascending`


class Members(NamedTuple):
    """Consecutive members of a tuple. Each adds one of its `addends`: words, and never negative."""

    addends: Sequence[Ints]
    rise: int
    """The least rise from one row to the next, or -1 where members are independent."""

    def part(self, start: int, stop: int | None) -> "Members":
        return Members(self.addends[start:stop], self.rise)

    @property
    def size(self) -> int:
        return self._numbering().size if self.addends else 1

    def _numbering(self) -> Numbering:
        sizes = [addend.shape[1] for addend in self.addends]
        return Product(*sizes) if self.rise < 0 else Unordered(sizes[0], len(sizes), repeat=self.rise == 0)

    def rows(self, numbers: Ints) -> Ints:
        """The tuples at these places in lexicographic order."""
        return self._numbering().rows(numbers) if self.addends else np.empty((0, len(numbers)), np.int64)

    def sums(self, rows: Ints, width: int) -> Ints:
        total = np.zeros((width, rows.shape[1]), np.int64)
        for addend, line in zip(self.addends, rows, strict=True):
            total += addend.take(line, axis=1)
        carry(total)
        return total


class Split(NamedTuple):
    outer: Members
    left: Members
    right: Members

    @property
    def by_counters(self) -> bool:
        """Whether only `sweep_ascending` can keep the rows ascending."""
        return self.right.rise >= 0 and len(self.left.addends) + len(self.right.addends) > 2

    @property
    def entries(self) -> int:
        """How many entries the lists hold. Equal halves of an unordered tuple share a list."""
        return self.right.size + (0 if self.shared else self.left.size)

    @property
    def shared(self) -> bool:
        left, right = self.left.addends, self.right.addends
        return len(left) == len(right) and all(map(operator.is_, left, right))

    @property
    def steps_each(self) -> int:
        """About how many steps a sweep takes for one outer tuple."""
        left, right = self.left.size, self.right.size
        if self.by_counters:
            return (left + right) * _COUNTER_STEPS
        return 20 + min(left + right, left * 2 * right.bit_length())

    @property
    def steps(self) -> int:
        return self.outer.size * self.steps_each


def bytes_each(width: int) -> int:
    """Memory for an entry, with what it takes to sort it and to sweep it."""
    return 8 * (2 * width + 8)


def _splits(members: Members, entries: int) -> Iterator[Split]:
    """Every split whose lists fit, and the one whose lists are just two of the inputs."""
    count = len(members.addends)
    for middle in reversed(range(1, count)):
        for start in reversed(range(middle)):
            split = Split(members.part(0, start), members.part(start, middle), members.part(middle, None))
            if count - start > 2 and split.entries > entries:
                break
            yield split


def best_split(members: Members, entries: int) -> Split:
    """The quickest split of two or more members whose lists have at most `entries`."""
    splits = itertools.islice(_splits(members, entries), 1000)
    return min(splits, key=lambda split: split.steps + _SORT_STEPS * split.entries)


def _sorted_half(members: Members) -> Half:
    width, size = len(members.addends[0]), members.size
    sums = np.empty((width, size), np.int64)
    ends = np.empty((2, size if members.rise >= 0 else 0), np.int64)
    for start in range(0, size, _CHUNK):
        rows = members.rows(np.arange(start, min(start + _CHUNK, size)))
        sums[:, start : start + _CHUNK] = members.sums(rows, width)
        if members.rise >= 0:
            ends[:, start : start + _CHUNK] = rows[[0, -1]]
    order, _ = ascending(sums)
    first, last = ends.take(order, axis=1) if members.rise >= 0 else ends
    return Half(sums.take(order, axis=1), order, first, last)


def sorted_lists(split: Split, names: tuple[Ints, Ints] | None) -> Lists:
    """`names` are the ascending row numbers of the two members of a pair that may not use one row twice."""
    halves = parallel_map(_sorted_half, [split.left] if split.shared else [split.left, split.right])
    left, right = halves[0], halves[-1]
    twins = by_first = starts = NOTHING
    if names is not None:
        places = np.full(max(names[0][-1], names[1][-1]) + 1, -1)
        places[names[1][right.numbers]] = np.arange(len(right.numbers))
        twins = places[names[0][left.numbers]]
    if split.by_counters:
        by_first, _ = ascending(right.first[None])
        starts = np.searchsorted(right.first[by_first], np.arange(split.right.addends[0].shape[1] + 1))
    return Lists(left, right, split.right.rise, twins, by_first, starts)
