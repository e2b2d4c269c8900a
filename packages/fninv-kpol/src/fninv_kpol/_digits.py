"""Arrays of integers of any width, as 32-bit digits.

An array has shape `(width, n)` and type `int64`, with the least significant digit in line 0. The lower
digits lie in `0..2^32-1`. The top digit is any `int64` and carries the sign, so a plain `int64` array is
the case of width 1. Arithmetic is modulo `2^(32 * width)`, and leaves the top digit unsigned too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import ExactColumn, native

Ints = NDArray[np.int64]

BITS = 32
MASK = (1 << BITS) - 1

step = native(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""A part of a kernel. Python cannot call it, so it compiles faster.

It counts no references, so it must neither allocate nor return an array.
"""


def split(numbers: Any, width: int) -> Ints:
    """The digits of Python integers, modulo `2^(32 * width)`."""
    modulus = 1 << BITS * width
    raw = b"".join([(number % modulus).to_bytes(4 * width, "little") for number in numbers])
    return np.frombuffer(raw, "<u4").reshape(-1, width).T.astype(np.int64, order="C")


def digits_of(column: ExactColumn) -> Ints:
    if column.raw.dtype == np.int64:
        return column.raw[None]
    bits = max(map(abs, column.extremes)).bit_length()
    return signed(split(column.integers().tolist(), max(bits // BITS + 1, 2)))


def signed(digits: Ints) -> Ints:
    """Reads digits as a two's complement, in place. Width 2 becomes width 1."""
    digits[-1] = digits[-1].astype(np.int32)
    return merged(digits) if len(digits) == 2 else digits


def merged(digits: Ints) -> Ints:
    """The same numbers with the two top digits as one, in place. That digit wraps as an `int64`."""
    digits[-2] |= digits[-1] << BITS
    return digits[:-1]


def join(digits: Ints) -> NDArray[np.object_]:
    """The numbers as Python integers."""
    numbers: NDArray[np.object_] = digits[-1].astype(object)
    for line in digits[-2::-1]:
        numbers = (numbers << BITS) + line.astype(object)
    return numbers


def carry(digits: Ints) -> None:
    """Brings the lower digits into their range, and changes no number."""
    for place in range(len(digits) - 1):
        digits[place + 1] += digits[place] >> BITS
        digits[place] &= MASK


def resized(digits: Ints, width: int) -> Ints:
    """The same numbers modulo `2^(32 * width)`."""
    out = np.zeros((width, digits.shape[1]), np.int64)
    out[: len(digits)] = digits[:width]
    carry(out)
    out[-1] &= MASK
    return out


@step
def fill(line: Ints, number: int) -> None:
    for i in range(len(line)):
        line[i] = number


@native(_nrt=False)
def multiply_add(first: Ints, second: Ints, total: Ints, carries: Ints) -> None:
    """`total += first * second`. `carries` is scratch for one line."""
    width = len(total)
    for low in range(width):
        fill(carries, 0)
        for high in range(width - low):
            a, b, line = first[low], second[high], total[low + high]
            for i in range(len(line)):
                column = (a[i] & MASK) * (b[i] & MASK) + line[i] + carries[i]  # below 2^64, so it only wraps
                line[i] = column & MASK
                carries[i] = (column >> BITS) & MASK


def horner(coefficients: Mapping[int, int], digits: Ints, width: int) -> Ints:
    """The sum of `coefficients[power] * number**power` for each number, modulo `2^(32 * width)`."""
    count = digits.shape[1]
    numbers, carries = resized(digits, width), np.empty(count, np.int64)
    columns = split([coefficients.get(power, 0) for power in range(max(coefficients, default=0) + 1)], width)
    total = columns[:, -1:].repeat(count, axis=1)
    for power in reversed(range(columns.shape[1] - 1)):
        higher, total = total, columns[:, power, None].repeat(count, axis=1)
        multiply_add(higher, numbers, total, carries)
    return total


def wrapped(number: int) -> int:
    """The `int64` that equals a number modulo 2^64."""
    return (number + 2**63) % 2**64 - 2**63


def horner_word(coefficients: Mapping[int, int], digits: Ints) -> Ints:
    """`horner` modulo 2^64, as one line of `int64`."""
    numbers = digits[0] if len(digits) == 1 else digits[0] | digits[1] << BITS
    total = np.zeros(len(numbers), np.int64)
    for power in reversed(range(max(coefficients, default=0) + 1)):
        total *= numbers
        total += wrapped(coefficients.get(power, 0))
    return total


def roomy(coefficients: Mapping[int, int], digits: Ints, most: int) -> Ints:
    """`horner` for results in `0..most`, in the fewest digits that keep the top one below 2^61."""
    width = -(-(most.bit_length() + 3) // BITS)
    if width <= 2:
        return horner_word(coefficients, digits)[None]
    return merged(horner(coefficients, digits, width))


def _rises(line: Ints) -> Ints:
    """How often a sorted line has risen, up to each of its entries."""
    rises = np.zeros(len(line), np.int64)
    np.cumsum(line[1:] != line[:-1], out=rises[1:])
    return rises


def ascending(digits: Ints) -> tuple[Ints, Ints]:
    """The stable sorting order of fewer than 2^31 numbers, and in that order their dense ranks.

    It uses only NumPy's unstable sorts, which are vectorised, and lower digits only where upper ones tie.
    """
    order = np.argsort(digits[-1])
    ranks = _rises(digits[-1][order])
    for line in digits[-2::-1]:
        tied = np.flatnonzero(np.bincount(ranks)[ranks] > 1)
        keys = ranks << BITS
        keys[tied] |= line[order[tied]]
        moved = tied[np.argsort(keys[tied])]
        order[tied], keys[tied] = order[moved], keys[moved]
        ranks = _rises(keys)
    if len(ranks) and ranks[-1] < len(ranks) - 1:
        order = np.sort(ranks << BITS | order) & MASK
    return order, ranks
