"""Keys: the 64-bit integers that the engines sort in place of values.

Two maps take integers of any width to keys. `Shifted` is exact, for values that span at most 2^64.
`Anchored` takes any integer, never reverses an order, and is exact near the values of a sample.
"""

import bisect
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fninv._elements.numbers import Rational
from fninv._native.jit import Ints

ABSENT = 2**63 - 1
"""The key of a tuple that is no element, in an encoder that sets `partial`."""

MIN_KEY, MAX_KEY = -(2**63), 2**63 - 1


class Bracket(NamedTuple):
    """Where a value `y` falls among the keys.

    An element with a key below `lo` is less than `y`, and one with a key above `hi` is greater.
    `lo == hi + 1` says that no element equals `y`. The core compares the elements from `lo` to `hi` by
    their exact values, unless `tied` promises that `lo == hi` and that they all equal `y`.
    The ends may lie outside the 64-bit range.
    """

    lo: int
    hi: int
    tied: bool = False


class Shifted(NamedTuple):
    """`key = value - offset`. The key of a value outside the span does not fit 64 bits."""

    offset: int

    def key(self, value: int) -> int:
        return value - self.offset

    def bracket(self, y: Rational) -> Bracket:
        lo, hi = math.ceil(y) - self.offset, math.floor(y) - self.offset
        return Bracket(lo, hi, lo == hi)


class Anchored:
    """The number of the nearest anchor, then the distance from it in floating point.

    Anchors come from a sample, so each tight cluster of wide values that holds more than a small share of
    the elements has one, and with it exact keys. Where all values are known to lie within a `span`, each
    value of the sample is an anchor, and distances below one count from the integer before it.
    """

    def __init__(self, sample: Iterable[int], span: int | None = None) -> None:
        self.anchors = values = sorted(set(sample)) or [0]
        self.skew = int(span is not None)
        # Each anchor owns 2^room keys either side: exact ones, then enough exponents for the span.
        self.room = 61 + self.skew - len(values).bit_length()
        if span is not None:
            self.precision = min(self.room + 1 - (span.bit_length() + 2).bit_length(), 56)
        else:
            self.precision = self.room - max(8, ((values[-1] - values[0]).bit_length() - 1).bit_length() - 1)
            self.anchors = values[:1]
            for value in values:
                if value - self.anchors[-1] >= 1 << (self.precision - 1):
                    self.anchors.append(value)
        self.borders = [(a + b + self.skew) // 2 for a, b in itertools.pairwise(self.anchors)]

    def _place(self, value: int) -> tuple[int, bool]:
        """The key, and whether no other value has it."""
        nearest = bisect.bisect(self.borders, value)
        distance = value - self.anchors[nearest]
        size = abs(distance + self.skew * (distance < 0))
        if (lost := size.bit_length() - self.precision) > 0:
            size = min((lost << (self.precision - 1)) + (size >> lost), (1 << self.room) - 1)
        return (nearest << (self.room + 1)) + (size if distance >= 0 else -self.skew - size), lost <= 0

    def key(self, value: int) -> int:
        return self._place(value)[0]

    def bracket(self, y: Rational) -> Bracket:
        key, alone = self._place(math.floor(y))
        return Bracket(key + 1, key) if alone and y != math.floor(y) else Bracket(key, key, alone)


def fitting_keys(sample: list[int]) -> Shifted | Anchored:
    """The map for values like those of the sample."""
    lo, hi = min(sample, default=0), max(sample, default=0)
    for offset in (0, 2**63, (lo + hi) // 2):
        if lo - offset >= MIN_KEY and hi - offset <= MAX_KEY:
            return Shifted(offset)
    return Anchored(sample)


def probe_points(size: int) -> Ints:
    """A fixed sample of `0..size-1`: both ends, the powers of two, and 512 spread over the rest."""
    spread = (i * 0x9E3779B97F4A7C15 % 2**64 * size >> 64 for i in range(512))
    edges = (2**power + step for power in range(size.bit_length()) for step in (-1, 0))
    return np.array(sorted({x for x in (size - 1, *edges, *spread) if 0 <= x < size}), np.int64)
