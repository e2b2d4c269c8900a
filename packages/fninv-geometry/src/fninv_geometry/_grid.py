"""The columns of points, brought to the integers that a formula reads."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import ExactColumn, Ints, Mask, nearest_float


def bound(column: ExactColumn) -> int:
    """No integer of the column is larger in size."""
    return max(map(abs, column.extremes))


def spread(column: ExactColumn) -> int:
    return column.extremes[1] - column.extremes[0]


def ascending(array: NDArray[np.generic]) -> NDArray[np.generic]:
    """NumPy takes as long to sort an array that is sorted already."""
    return array if (array[1:] >= array[:-1]).all() else np.sort(array)  # type: ignore[operator]


def same_as_previous(array: NDArray[np.generic]) -> Mask:
    same = np.zeros(len(array), bool)
    same[1:] = array[1:] == array[:-1]
    return same


def tied_runs(line: NDArray[np.generic]) -> Ints:
    """In shape (runs, 2): the start and the stop of each run of two or more equal entries."""
    again = np.append(same_as_previous(line), False)
    runs = np.flatnonzero(again[1:] != again[:-1]).reshape(-1, 2)
    runs[:, 1] += 1
    return runs


def repeats(column: ExactColumn) -> Ints:
    """How many rows hold each value that more than one does."""
    return np.diff(tied_runs(ascending(column.raw))).ravel()


def centred(column: ExactColumn) -> ExactColumn:
    """The same differences between rows, in small integers. Floats stay floats."""
    if column.raw.dtype.kind == "f" or (column.reading == "binary" and spread(column) > 2**53):
        return column
    probe = np.sort(column.raw[:: len(column) // 31 + 1])
    return replace(column, raw=ExactColumn.of(column.raw - probe[len(probe) // 2]).raw).in_unit()


def _common_unit(numbers: Collection[int | Fraction]) -> Fraction:
    return Fraction(math.gcd(*(n.numerator for n in numbers)), math.lcm(*(n.denominator for n in numbers)))


def aligned(columns: Sequence[ExactColumn]) -> list[ExactColumn]:
    """The same columns in one unit."""
    unit = _common_unit({column.unit for column in columns if bound(column)}) or 1
    return [column.in_unit(unit) for column in columns]


def joined(columns: Sequence[ExactColumn]) -> ExactColumn:
    """The rows of several columns, one after another."""
    if len(columns) == 1:
        return columns[0]
    columns = aligned(columns)
    alike = len({column.raw.dtype for column in columns}) == 1
    raw = np.concatenate([column.raw if alike else column.integers() for column in columns])
    # Only in format version 1 can the columns differ in their reading.
    return replace(min(columns, key=lambda column: column.reading == "binary"), raw=raw)


def quotient(top: int, bottom: int) -> float:
    """The nearest float, without the cost of reducing a fraction. NaN if `bottom` is zero."""
    try:
        return top / bottom if bottom else np.nan
    except OverflowError:
        return nearest_float(Fraction(top, bottom))


def whole_coefficients(coefficients: Sequence[int | Fraction]) -> tuple[int, ...]:
    """Their multiple in integers with no common factor, of which the first that is not zero is positive."""
    unit = _common_unit(coefficients) * (1 if next(filter(None, coefficients)) > 0 else -1)
    return tuple(coefficient // unit for coefficient in coefficients)
