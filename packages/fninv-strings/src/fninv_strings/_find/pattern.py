"""A pattern as kernels read it. One test serves literal text, nucleotide codes and amino acids.

A pattern that may have K mismatches is cut into K + 1 pieces, of which one must fit exactly. So every way
of finding an exact pattern also proposes the starts of an inexact one, and `mismatches` settles them.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints, native, parallel_map, popcount, without_compiling
from fninv_strings._join.ranks import bisect
from fninv_strings._shape import FAR, Shape
from fninv_strings._words import LANES, misfits

Symbols = NDArray[np.unsignedinteger]
"""A text as integers of 1, 2 or 4 bytes."""
Key = tuple[bytes, bytes, int, int, int]

_NO_RECORDS = np.empty(0, np.int64)
_TASK = 1 << 15  # starts for one thread at a time
_PLACES_PER_ELEMENT = 64  # NumPy checks this many while Python handles one element of a set.


class Pattern(NamedTuple):
    """A symbol fits place `j` if `symbol & masks[j] == values[j]`. Both have the text's type.

    Up to `budget` places may be mismatches, but none of the places `exact_first..exact_stop - 1`.
    """

    masks: Symbols
    values: Symbols
    budget: int = 0
    exact_first: int = 0
    exact_stop: int = 0

    @property
    def key(self) -> Key:
        return self.masks.tobytes(), self.values.tobytes(), self.budget, self.exact_first, self.exact_stop

    @property
    def bits(self) -> NDArray[np.float64]:
        """About how much each place tells: 2 for one base or character, and 0 for `N`."""
        free = np.bitwise_count(~self.masks).clip(1, 4)
        return np.asarray(np.log2(4 / free))

    @property
    def alone(self) -> Shape:
        """The shape of a search for just this pattern."""
        return Shape([len(self.masks)], {}, [(0, FAR)])

    @property
    def costs(self) -> Ints:
        """What a mismatch takes from the budget at each place."""
        costs = np.ones(len(self.masks), np.int64)
        costs[self.exact_first : self.exact_stop] += self.budget
        return costs

    @property
    def head(self) -> Symbols:
        """The masks and the values of the first `LANES` places, for `misfits`. Spare places fit anything."""
        head = np.zeros((2, LANES), self.masks.dtype)
        head[0, : len(self.masks)], head[1, : len(self.masks)] = self.masks[:LANES], self.values[:LANES]
        return head

    def pieces(self) -> list[tuple[int, "Pattern"]]:
        """Exact patterns with their offsets. One of them fits wherever this pattern does."""
        if not self.budget:
            return [(0, self)]
        bits, count = self.bits, self.budget + 1
        telling = np.flatnonzero(bits)
        if len(telling) < count:
            return [(0, Pattern(np.zeros_like(self.masks[:1]), np.zeros_like(self.masks[:1])))]
        # Each piece tells about as much as the others, and has at least one place that tells anything.
        middles, turns = np.cumsum(bits[telling]) - bits[telling] / 2, np.arange(count + 1)
        cuts = middles.searchsorted(bits.sum() * turns / count)
        cuts = np.maximum.accumulate(cuts - turns).clip(0, len(telling) - count) + turns
        spans = [(int(telling[a]), int(telling[b - 1]) + 1) for a, b in itertools.pairwise(cuts)]
        return [(lo, Pattern(self.masks[lo:stop], self.values[lo:stop])) for lo, stop in spans]


@native(_nrt=False)
def _count(symbols: Symbols, pattern: Pattern, head: Symbols, starts: Ints, circles: Ints, out: Ints) -> None:
    length, begin, end = len(pattern.masks), 0, -1
    for i in range(len(starts)):
        at, found, place = starts[i], 0, 0
        if len(circles):
            record = bisect(circles, at + 1)
            begin, end = circles[record - 1], circles[record] - 1
        elif at + length > len(symbols):
            found = pattern.budget + 1
        elif at + LANES <= len(symbols) and popcount(misfits(symbols, at, head, 0)) > pattern.budget:
            found = pattern.budget + 1  # Most starts end here, so their cache misses overlap.
        while place < length and found <= pattern.budget:
            cost = pattern.budget + 1 if pattern.exact_first <= place < pattern.exact_stop else 1
            symbol, j = symbols[np.uint64(at)], np.uint64(place)
            found += cost * (symbol & pattern.masks[j] != pattern.values[j])
            at, place = begin if at + 1 == end else at + 1, place + 1
        out[i] = found


def mismatches(symbols: Symbols, pattern: Pattern, starts: Ints, circles: Ints = _NO_RECORDS) -> Ints:
    """How many places do not fit at each start; or, where the pattern does not stand, more than its budget.

    With `circles`, which says where each record begins, a record's start follows its end.
    """

    def natively() -> Ints:
        contiguous, head, out = np.ascontiguousarray(starts), pattern.head, np.empty(len(starts), np.int64)
        parts = [slice(at, at + _TASK) for at in range(0, len(starts), _TASK)]
        parallel_map(lambda part: _count(symbols, pattern, head, contiguous[part], circles, out[part]), parts)
        return out

    def in_numpy() -> Ints:
        at = starts[:, None] + np.arange(len(pattern.masks))
        if len(circles):
            record = circles.searchsorted(starts, "right")[:, None]
            at = np.where(at < circles[record] - 1, at, at - circles[record] + 1 + circles[record - 1])
        wrong = symbols.take(at, mode="clip") & pattern.masks != pattern.values
        return np.where(at[:, -1] < len(symbols), wrong @ pattern.costs, pattern.budget + 1)

    return without_compiling(len(starts) * len(pattern.masks) // _PLACES_PER_ELEMENT, natively, in_numpy)


def confirmed(symbols: Symbols, pattern: Pattern, starts: Ints, circles: Ints = _NO_RECORDS) -> Ints:
    """The starts at which a pattern stands."""
    return starts[mismatches(symbols, pattern, starts, circles) <= pattern.budget]


def union(lists: list[Ints]) -> Ints:
    """Ascending, and each number once. `np.unique` would hash them first."""
    numbers = np.sort(np.concatenate([np.empty(0, np.int64), *lists]))
    return numbers[np.diff(numbers, prepend=-1) > 0]
