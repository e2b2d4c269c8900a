"""Counting the inversions of a permutation, and picking them by number.

Space: one and a half bits for each entry.
Time: one step for each factor of 32 in the length, for each entry and for each inversion picked.

The entries seen so far are bits in words. Above them stands a tree with 32 children to a node, and each
child holds how many entries lie under its greater siblings. One vector instruction updates a node.
"""

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints, native, popcount
from fninv_geometry._direct.vectors import LANES, count_above, raise_before
from fninv_geometry._native import Shorts, entry

FAN = LANES
FAN_BITS = FAN.bit_length() - 1
FIRST, SECOND = 1, 2
BOTH = FIRST | SECOND
Sides = NDArray[np.uint8]
"""For each entry, whether it may be the `FIRST` member of a pair, the `SECOND`, or `BOTH`."""


@native(inline="always")
def _from_top(words: Ints, tree: Shorts, levels: Ints, k: int) -> int:
    """The entry seen so far that has `k` greater ones."""
    at = 0
    for level in range(len(levels) - 1, -1, -1):
        at <<= FAN_BITS
        at += count_above(tree, levels[level] + at, k)
        k -= tree[np.uint64(levels[level] + at)]
    word, bit = np.uint64(words[np.uint64(at)]), 0
    for step in (32, 16, 8, 4, 2, 1):
        bit += step * (popcount(word >> np.uint64(bit + step)) > k)
    return (at << 6) + bit


@entry
def _walk(
    entries: Shorts, sides: Sides, earlier: int, tally: tuple[Ints, Shorts, Ints], wanted: Ints, found: Ints
) -> int:
    words, tree, levels = tally
    total, picked = 0, 0
    for i in range(len(entries)):
        entry = np.int64(entries[i])
        side = sides[np.uint64(entry)] if len(sides) else BOTH
        word, bit = np.uint64(entry >> 6), entry & 63
        if side & (BOTH ^ earlier):
            greater = popcount(words[word] & (-2 << bit))
            for level in range(len(levels)):
                greater += tree[np.uint64(levels[level] + (entry >> (6 + FAN_BITS * level)))]
            while picked < len(wanted) and wanted[picked] < total + greater:
                found[0, picked] = _from_top(words, tree, levels, wanted[picked] - total)
                found[1, picked] = entry
                picked += 1
            total += greater
        if side & earlier:
            words[word] |= 1 << bit
            for level in range(len(levels)):
                at = entry >> (6 + FAN_BITS * level)
                raise_before(tree, levels[level] + (at & -FAN), at & (FAN - 1))
    return total


def _tally(length: int) -> tuple[Ints, Shorts, Ints]:
    """Empty words, an empty tree whose nodes do not straddle cache lines, and where its levels start."""
    children = (length >> 6) + 1
    words, levels = np.zeros(children, np.int64), [0]
    while children > 1:
        children = -(-children // FAN)
        levels.append(levels[-1] + children * FAN)
    tree = np.zeros(levels[-1] + 16, np.int32)
    return words, tree[-tree.ctypes.data // 4 % 16 :], np.array(levels[:-1], np.int64)


def inversions(entries: Shorts, sides: Sides | None, wanted: Ints | None = None) -> tuple[int, Ints]:
    """How many pairs of entries stand greater first, and those with the ascending numbers `wanted`.

    With `sides`, indexed by entry, a pair counts once for each way to take it as a first and a second
    member, and is returned in that way.
    """
    wanted = np.empty(0, np.int64) if wanted is None else wanted
    found = np.empty((2, len(wanted)), np.int64)
    marks = np.empty(0, np.uint8) if sides is None else sides
    total = _walk(entries, marks, FIRST, _tally(len(entries)), wanted, found)
    if sides is not None:
        done = np.searchsorted(wanted, total)
        turned = np.empty((2, len(wanted) - done), np.int64)
        total += _walk(entries, marks, SECOND, _tally(len(entries)), wanted[done:] - total, turned)
        found[:, done:] = turned[::-1]
    return total, found
