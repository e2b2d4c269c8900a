"""Numbering tuples of rows as `0..size-1`, in lexicographic order.

A batch of tuples is always an array of shape `(members, n)`: one line for each member.
"""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints, Matrix, inner, shared
from fninv._native.machine import float_bits
from fninv._native.pinned import Pinned, pinned_property, unpin

MAX_SIZE = 2**63 - 1


class Radix(NamedTuple):
    """A numbering as kernels read it."""

    size: int
    sizes: Ints  # rows of each member
    step: int  # least rise from one member to the next, or -1 where members are independent
    binomials: Matrix  # line j - 3 holds C(c, j), for j from 3 up


@inner
def _unrank_product(radix: Radix, rows: Ints) -> None:
    for member in range(len(radix.sizes) - 1, 0, -1):
        size = np.uint64(radix.sizes[member])
        for i in range(rows.shape[1]):
            rest = np.uint64(rows[0, i])
            rows[0, i] = rest // size
            rows[member, i] = rest % size


@inner
def _unrank_unordered(radix: Radix, rows: Ints) -> None:
    """Counted from the last tuple, x is a sum of binomials C(c, j), one for each member."""
    members, count = rows.shape
    spread = 1 - radix.step  # Adding m to member m turns a tuple with repeats into one without.
    top = radix.sizes[0] - 1 + spread * (members - 1)
    rest = rows[members - 1]
    for i in range(count):
        rest[i] = radix.size - 1 - rows[0, i]
    for member in range(members - 2):
        binomials, found = radix.binomials[members - member - 3], rows[member]
        for i in range(count):
            found[i] = 0
        span = top + 1
        while span > 1:
            half = span >> 1
            for i in range(count):
                found[i] += half * (binomials[np.uint64(found[i] + half)] <= rest[i])
            span -= half
        for i in range(count):
            rest[i] -= binomials[np.uint64(found[i])]
            found[i] = top - found[i] - spread * member
    if members > 1:
        found = rows[members - 2]
        for i in range(count):
            root = math.sqrt(2.0 * np.float64(np.uint64(rest[i])) + 0.25)
            c = float_bits(root + 2.0**52) & 0x1FFFFFFFF  # Rounded this way, the loop vectorises.
            left = rest[i] - (c >> 1) * ((c - 1) | 1)  # c(c - 1)/2 without overflow
            under, over = left < 0, left >= c  # The square root is off by at most one.
            rest[i] = left + (c - 1) * under - c * over
            found[i] = top - (c - under + over) - spread * (members - 2)
    for i in range(count):
        rest[i] = top - rest[i] - spread * (members - 1)


@shared
def unrank(radix: int, rows: Ints) -> None:
    """Turns the numbers in `rows[0]` into their tuples, given the address of a `Radix`."""
    numbering = unpin(Radix, radix)
    if numbering.step < 0:
        _unrank_product(numbering, rows)
    else:
        _unrank_unordered(numbering, rows)


class Numbering(ABC):
    """The tuples of an encoder: `Product` or `Unordered`."""

    sizes: tuple[int, ...]
    """How many rows each member ranges over."""
    size: int
    """How many tuples there are."""

    def rows(self, xs: ArrayLike) -> Ints:
        """The tuples numbered `xs`, in shape `(members, len(xs))`."""
        xs = np.asarray(xs, np.int64)
        if len(xs) and not 0 <= xs.min() <= xs.max() < self.size:
            raise IndexError(f"tuples are numbered from 0 to {self.size - 1}")
        return without_compiling(self.size, lambda: self._rows(xs), lambda: self._every().take(xs, axis=1))

    def _every(self) -> Ints:
        """All tuples. Our two numberings list them with no native code."""
        return self._rows(np.arange(self.size))

    @abstractmethod
    def number(self, rows: Sequence[int]) -> int:
        """How many tuples come before `rows`, which need not be one of them."""

    def _rows(self, xs: Ints) -> Ints:
        rows = np.empty((len(self.sizes), len(xs)), np.int64)
        rows[0] = xs
        if len(self.sizes) > 1:
            unrank(self._radix.address, rows)
        return rows

    @pinned_property
    def _radix(self) -> Pinned[Radix]:
        if self.size > MAX_SIZE:
            raise ValueError(f"{self.size:,} tuples are too many to index or scan: the limit is 2^63 - 1")
        return Pinned(Radix(self.size, np.array(self.sizes, np.int64), *self._steps()))

    def _steps(self) -> tuple[int, Ints]:
        return -1, np.empty((0, 0), np.int64)


def _count(number: int, what: str, least: int = 0) -> int:
    if operator.index(number) < least:
        raise ValueError(f"{what} must be at least {least}, not {number}")
    return operator.index(number)


class Product(Numbering):
    """One row from each of several tables.

    >>> Product(2, 3).rows([0, 1, 5]).T.tolist()
    [[0, 0], [0, 1], [1, 2]]
    """

    def __init__(self, *sizes: int) -> None:
        _count(len(sizes), "the number of members", 1)
        self.sizes = tuple(_count(size, "a size") for size in sizes)
        self.size = math.prod(self.sizes)

    def _every(self) -> Ints:
        return np.indices(self.sizes, np.int64).reshape(len(self.sizes), self.size)

    def number(self, rows: Sequence[int]) -> int:
        before, each = 0, self.size
        for row, size in zip(rows, self.sizes, strict=True):
            each //= max(size, 1)
            before += min(max(row, 0), size) * each
            if not 0 <= row < size:
                break
        return before


class Unordered(Numbering):
    """`choose` rows of one table, ascending; with `repeat`, a row may stand more than once.

    >>> Unordered(3, 2).rows([0, 1, 2]).T.tolist()
    [[0, 1], [0, 2], [1, 2]]
    >>> Unordered(3, 2, repeat=True).size
    6
    """

    def __init__(self, size: int, choose: int, repeat: bool = False) -> None:
        self.sizes = (_count(size, "size"),) * _count(choose, "choose", 1)
        self.repeat = bool(repeat)
        self.size = self._tuples_from(0, len(self.sizes))

    def _every(self) -> Ints:
        choose = itertools.combinations_with_replacement if self.repeat else itertools.combinations
        rows = itertools.chain.from_iterable(choose(range(self.sizes[0]), len(self.sizes)))
        return np.fromiter(rows, np.int64).reshape(self.size, len(self.sizes)).T.copy()

    def _tuples_from(self, row: int, members: int) -> int:
        """How many tuples of `members` use no row before `row`."""
        rows = self.sizes[0] - row
        return math.comb(rows + self.repeat * (members - 1), members) if rows > 0 else 0

    def number(self, rows: Sequence[int]) -> int:
        before = least = 0
        for row, members in zip(rows, range(len(self.sizes), 0, -1), strict=True):
            if row < least:
                break
            before += self._tuples_from(least, members) - self._tuples_from(row, members)
            least = row + 1 - self.repeat
        return before

    def _steps(self) -> tuple[int, Ints]:
        members = len(self.sizes)
        width = self.sizes[0] + self.repeat * (members - 1)
        lines = [[min(math.comb(c, j), MAX_SIZE) for c in range(width)] for j in range(3, members + 1)]
        return 1 - self.repeat, np.array(lines, np.int64).reshape(len(lines), width)
