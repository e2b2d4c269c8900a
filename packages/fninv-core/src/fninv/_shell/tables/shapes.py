"""Grouping the cells of a column by shape: a cell's text with every digit written as 0.

A column of a million numbers or dates has a few dozen shapes. Python works out once what each one means,
and arrays do the rest, so a guess sees the whole column and every spelling is read at about the same speed.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Bytes, Ints
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.limits import MAX_DIGITS

LIMB = 18
"""The digits that always fit an `int64`."""
LONGEST = 2 * MAX_DIGITS
"""No value has a longer cell."""

_ZERO = ord("0")
_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u00a0\u2007\u2009\u202f\u3000\u2212\u2013\u2019\uffe5", "     --'\u00a5"
)
_SHAPE = str.maketrans("123456789", "0" * 9)
_WIDE_DIGIT = re.compile("[\uff10-\uff19]")
_MULTIPLIERS = np.cumprod(np.full(LONGEST // 8 + 1, 0x9E3779B97F4A7C15, np.uint64))


def plain(text: str) -> str:
    """With typographic and full-width characters as their ASCII twins."""
    return text if text.isascii() else text.translate(_ASCII)


def shape_of(text: str) -> str:
    """
    >>> shape_of("\u22121,234.50 ")
    '-0,000.00'
    """
    return plain(text).translate(_SHAPE).strip()


class Group(NamedTuple):
    """The cells of one shape."""

    shape: str
    rows: Ints
    """In ascending order."""
    digits: Bytes
    """For each cell, the values of its digits."""

    def number(self, start: int, stop: int) -> Ints:
        """What these digits, at most `LIMB`, spell in each cell."""
        return np.asarray(
            np.einsum("ij,j->i", self.digits[:, start:stop], 10 ** np.arange(stop - start)[::-1])
        )


def _buckets(keys: NDArray[np.uint16]) -> Iterator[Ints]:
    """The places of each key, by a radix sort."""
    order = np.argsort(keys, kind="stable")
    edges = np.flatnonzero(np.diff(keys[order])) + 1
    return (order[start:stop] for start, stop in itertools.pairwise([0, *edges.tolist(), len(order)]))


def _alike(words: NDArray[np.uint64]) -> Iterator[Ints | slice]:
    """The classes of equal rows. A hash only brings them together."""
    if np.array_equal(words[1:], words[:-1]):
        yield slice(None)
        return
    hashes = np.einsum("ij,j->i", words, _MULTIPLIERS[: words.shape[1]])
    hashes ^= hashes >> 32
    for rows in _buckets((hashes * _MULTIPLIERS[0] >> 48).astype(np.uint16)):
        while not np.array_equal((bucket := words.take(rows, axis=0))[1:], bucket[:-1]):
            others = (bucket != bucket[0]).any(axis=1)
            yield rows[~others]
            rows = rows[others]
        yield rows


def groups(cells: Cells) -> Iterator[Group]:
    """The cells that are not empty, by shape. A cell beyond `LONGEST` is cut just after it."""
    lengths = np.minimum(cells.ends - cells.starts, LONGEST + 1).astype(np.uint16)
    for rows in _buckets(lengths):
        if len(rows) == 0 or (length := int(lengths[rows[0]])) == 0:
            continue
        shapes = cells.take(rows).letters(-(-length // 8) * 8)
        words = shapes.view(np.uint64)
        words[:, -1] &= np.uint64(2 ** (8 * (length % 8 or 8)) - 1)
        values = shapes - np.uint8(_ZERO)
        values *= values < 10
        shapes -= values
        for alike in _alike(words):
            first = shapes[0 if isinstance(alike, slice) else alike[0], :length]
            text = first.tobytes().decode(errors="replace")
            if _WIDE_DIGIT.search(text):
                narrow = Cells.of([plain(each) for each in cells.take(rows[alike]).texts()])
                yield from (group._replace(rows=rows[alike][group.rows]) for group in groups(narrow))
            else:
                digits = values if isinstance(alike, slice) else values.take(alike, axis=0)
                shape = text if length > LONGEST else shape_of(text)
                yield Group(shape, rows[alike], digits.take(np.flatnonzero(first == _ZERO), axis=1))
