"""Partial sums in the form that the sweeps compare: a top word of up to 61 bits, above any lower digits.

An array has the shape `(width, n)`, least digit first. Most sums have the width 1, and the top word decides
nearly every comparison of the others.
"""

from collections.abc import Sequence

import numpy as np

from fninv.encoding import ExactColumn, Ints, Operands
from fninv_kpol._terms import Factor, factor_at, factor_words

BITS = Operands.DIGIT_BITS
_MASK = (1 << BITS) - 1


def addends(factor: Factor, column: ExactColumn, most: int) -> Ints:
    """The factor at each row, where that and every sum lies in `0..most`."""
    lower = max(-(-(most.bit_length() - 61) // BITS), 0)
    if not lower:
        return factor_words(factor, column)[None]
    rows = np.arange(len(column))[None]
    digits = Operands([column]).digits(lambda row: factor_at(factor, row[0]), rows, lower + 3)
    digits[lower] += (digits[-2] << BITS) + (digits[-1] << 2 * BITS)
    return digits[:-2].copy()


def words_of(numbers: Sequence[int], width: int) -> Ints:
    lines = [[number >> BITS * place for number in numbers] for place in range(width)]
    return np.array([*([word & _MASK for word in line] for line in lines[:-1]), lines[-1]], np.int64)


def carry(words: Ints) -> None:
    """Brings the lower digits into `0..2^BITS-1`, and changes no number."""
    for place in range(len(words) - 1):
        words[place + 1] += words[place] >> BITS
        words[place] &= _MASK


def _rises(line: Ints) -> Ints:
    """How often a sorted line has risen, up to each of its entries."""
    rises = np.zeros(len(line), np.int64)
    np.cumsum(line[1:] != line[:-1], out=rises[1:])
    return rises


def ascending(words: Ints) -> tuple[Ints, Ints]:
    """The stable sorting order of fewer than 2^31 numbers, and in that order their dense ranks.

    It uses only NumPy's unstable sorts, which are vectorised, and lower digits only where upper ones tie.
    """
    order = np.argsort(words[-1])
    ranks = _rises(words[-1][order])
    for line in words[-2::-1]:
        tied = np.flatnonzero(np.bincount(ranks)[ranks] > 1)
        keys = ranks << BITS
        keys[tied] |= line[order[tied]]
        moved = tied[np.argsort(keys[tied])]
        order[tied], keys[tied] = order[moved], keys[moved]
        ranks = _rises(keys)
    if len(ranks) and ranks[-1] < len(ranks) - 1:
        order = np.sort(ranks << 32 | order) & 0xFFFFFFFF
    return order, ranks
