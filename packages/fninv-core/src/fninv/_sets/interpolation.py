"""Guessing the value at a position from the ranks of two values around it.

Over a narrow range, ranks tend to rise in a straight line with the values. A guess then narrows the range
more than a sample would, for one count in place of a sample and two. A bad guess costs only that count.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from fninv._elements.encoder import Value
from fninv._engines.way import Numbers

_MOST_POSITIONS = 8


def _aim(first: int, last: int, size: int, capacity: int) -> float:
    """Where to cut for some close positions: past them, if the nearer end is then near enough to list."""
    reach = min(last + 1, size - first)
    beyond = reach * 1.25 + 4 * math.sqrt(reach) + 8
    if beyond > 0.9 * capacity:
        return (first + last + 1) / 2
    return beyond if reach == last + 1 else size - beyond


def guesses(lo: Value, hi: Value, size: int, ks: Numbers, capacity: int) -> Iterator[Fraction]:
    """Values at which to cut the `size` elements from `lo` to `hi`, for a few ascending positions."""
    try:
        least, most = float(lo), float(hi)
    except OverflowError:
        return
    for close in (
        np.split(ks, np.flatnonzero(np.diff(ks) > capacity // 4) + 1) if len(ks) <= _MOST_POSITIONS else ()
    ):
        guess = least + (most - least) * (_aim(int(close[0]), int(close[-1]), size, capacity) / size)
        if least < guess < most:
            yield Fraction(guess)
