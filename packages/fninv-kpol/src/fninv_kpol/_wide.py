"""Monotone 64-bit keys for values whose range is wider than 64 bits.

Time: about `width^2 / 2` vectorised steps for each product, where `width` counts 32-bit digits.

The kernel works out the exact value in digits. Its key is the number of the nearest *anchor*, then its
distance from that anchor as a small float: an exponent and some leading bits. One anchor, at zero, serves
scattered values. A tight cluster far from zero, or a much repeated value, would fall on one key and leave
the core to tell its elements apart in Python; so a sample finds those, and each gets an anchor of its own.
Close to an anchor a key stands for a single value.

Here a value is counted from the least possible one, so it lies in `0..span`.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from fninv.encoding import Bracket, Kernel, native
from fninv_kpol._digits import BITS, MASK, Ints, fill, horner, multiply_add, split, step
from fninv_kpol._terms import Terms

MAX_ANCHORS = 1 << 12
_BATCH = 256
_HEADER = 4  # width, anchors, mantissa bits, code bits; then the constant, the anchors, their borders


@step
def _gather(table: Ints, factor: Ints, rows: Ints, start: int, out: Ints) -> None:
    """The digits of a factor, `[member, field]`, for the tuples from `start` on. One tuple starts a run."""
    member, fields = factor[0], len(table) // len(out)
    for place in range(len(out)):
        source, line = table[place * fields + factor[1]], out[place]
        if rows.shape[1] > 1:
            chosen = rows[member, start : start + len(line)]
            for i in range(len(chosen)):
                line[i] = source[np.uint64(chosen[i])]
        elif member < len(rows) - 1:
            fill(line, source[rows[member, 0]])
        else:
            source = source[rows[member, 0] + start :]
            for i in range(min(len(line), len(source))):
                line[i] = source[i]


@step
def _add_terms(table: Ints, program: Ints, rows: Ints, start: int, scratch: Ints, carries: Ints) -> None:
    """Adds the terms of the tuples from `start` on to `scratch[0]`."""
    total, factor, product, spare = scratch[0], scratch[1], scratch[2], scratch[3]
    at = 0
    while at < len(program):
        end = at + 1 + 2 * program[at]
        _gather(table, program[at + 1 :], rows, start, product)
        for pair in range(at + 3, end, 2):
            _gather(table, program[pair:], rows, start, factor)
            if pair + 2 == end:
                multiply_add(product, factor, total, carries)
            else:
                for place in range(len(spare)):
                    fill(spare[place], 0)
                multiply_add(product, factor, spare, carries)
                product, spare = spare, product
        if program[at] == 1:
            _add(product, total, carries)
        at = end


@step
def _add(addends: Ints, total: Ints, carries: Ints) -> None:
    fill(carries, 0)
    for place in range(len(total)):
        line, addend = total[place], addends[place]
        for i in range(len(line)):
            column = line[i] + addend[i] + carries[i]
            line[i], carries[i] = column & MASK, column >> BITS


@step
def _subtract(values: Ints, marks: Ints, chosen: Ints, out: Ints, signs: Ints) -> None:
    """`out = values - marks[:, chosen]`, and `signs` is -1 where that is negative, else 0."""
    count = len(marks) // len(values)
    fill(signs, 0)
    for place in range(len(values)):
        value, mark, line = values[place], marks[place * count :], out[place]
        for i in range(len(line)):
            column = value[i] - mark[np.uint64(chosen[i])] + signs[i]
            line[i], signs[i] = column & MASK, column >> BITS


@step
def _float_code(distances: Ints, i: int, sign: int, mantissa_bits: int) -> int:
    """`Anchors._code` of distance `i`, or of its ones' complement if `sign` is -1."""
    place = len(distances) - 1
    while place > 2 and not (distances[place, i] ^ sign) & MASK:
        place -= 1
    high = (distances[place, i] ^ sign) & MASK
    low = (distances[place - 1, i] << BITS | distances[place - 2, i]) ^ sign
    length = 128 - leading_zeros(high) if high else 64 - leading_zeros(low)
    shift = max(length - mantissa_bits, 0)
    if shift >= 64:
        mantissa = high >> (shift - 64)
    else:
        mantissa = np.int64(np.uint64(low) >> np.uint64(shift)) | high << 1 << (63 - shift)
    return int(((shift + BITS * (place - 2)) << (mantissa_bits - 1)) + mantissa)


@native
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    width, count, mantissa_bits, code_bits = constants[0], constants[1], constants[2], constants[3]
    anchors = constants[_HEADER + width :][: width * count]
    borders = constants[_HEADER + width * (1 + count) :][: width * count]
    program = constants[_HEADER + width * (1 + 2 * count) :]
    batch = max(min(len(out), _BATCH), 1)
    scratch, lines = np.zeros((4, width, batch), np.int64), np.zeros((3, batch), np.int64)
    values, distances, nearest, probes, signs = scratch[0], scratch[1], lines[0], lines[1], lines[2]
    for start in range(0, len(out), batch):
        for place in range(width):
            fill(values[place], constants[_HEADER + place])
        _add_terms(table, program, rows, start, scratch, signs)
        fill(nearest, 0)
        left = count
        while left > 1:
            half = left >> 1
            for i in range(batch):
                probes[i] = nearest[i] + half
            _subtract(values, borders, probes, distances, signs)
            for i in range(batch):
                nearest[i] += half & ~signs[i]
            left -= half
        _subtract(values, anchors, nearest, distances, signs)
        for i in range(min(batch, len(out) - start)):
            code = _float_code(distances, i, signs[i], mantissa_bits)
            out[start + i] = (nearest[i] << (code_bits + 1)) + (code ^ signs[i])


def _width(span: int) -> int:
    return max(-(-span.bit_length() // BITS), 3)


def wide_tables(terms: Terms, columns: Sequence[Ints], span: int) -> list[Ints]:
    """For each column, digit 0 of all its fields, then digit 1 of them all, and so on."""
    width = _width(span)
    tables = [np.zeros((width * terms.fields, column.shape[1]), np.int64) for column in columns]
    for table, column, factors in zip(tables, columns, terms.factors, strict=False):
        for field, factor in enumerate(factors):
            table[field :: terms.fields] = horner(factor, column, width)
    return tables


class Anchors:
    """The map from values in `0..span` to keys."""

    def __init__(self, span: int, values: Sequence[int]) -> None:
        self.span = span
        self.values = sorted(set(values))
        self._borders = [0, *((a + b + 1) // 2 for a, b in itertools.pairwise(self.values))]
        self._code_bits = 62 - len(self.values).bit_length()
        self._mantissa_bits = self._code_bits + 1 - (span.bit_length() + 2).bit_length()

    def _code(self, distance: int) -> int:
        shift = max(distance.bit_length() - self._mantissa_bits, 0)
        return (shift << self._mantissa_bits - 1) + (distance >> shift)

    def key(self, value: int) -> tuple[int, bool]:
        """The key of a value, and whether no other value has it."""
        nearest = bisect.bisect_right(self._borders, value) - 1
        distance = value - self.values[nearest]
        sign = -(distance < 0)
        code = self._code(distance ^ sign)
        return (nearest << self._code_bits + 1) + (code ^ sign), code < 1 << self._mantissa_bits

    def bracket(self, y: Fraction) -> Bracket:
        floor, ceiling = math.floor(y), math.ceil(y)
        hi, alone = self.key(min(max(floor, 0), self.span))
        if y < 0 or y > self.span:
            return Bracket(hi, hi - 1) if y < 0 else Bracket(hi + 1, hi)
        return Bracket(min(self.key(ceiling)[0], hi + 1), hi, alone and floor == ceiling)

    def kernel(self, tables: Sequence[Ints], program: Sequence[int], constant: int) -> Kernel:
        """The keys of the terms plus `constant`."""
        width = _width(self.span)
        header = [width, len(self.values), self._mantissa_bits, self._code_bits]
        marks = [split(numbers, width).ravel() for numbers in ([constant], self.values, self._borders)]
        return Kernel(_keys, tables, np.concatenate([header, *marks, np.array(program, np.int64)]), _keys)

    def refined(self, keys: Ints, values_at: Callable[[Ints], Sequence[int]]) -> "Anchors":
        """With an anchor at each inexact key that a sample holds twice or more, commonest first."""
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        crowded = firsts[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]]
        blurred = [value for value in values_at(crowded) if not self.key(value)[1]]
        added = blurred[: MAX_ANCHORS - len(self.values)]
        return Anchors(self.span, self.values + added) if added else self
