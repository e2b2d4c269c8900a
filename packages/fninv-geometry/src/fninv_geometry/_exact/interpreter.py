"""The kernel that rounds the exact value of any formula to a key.

It runs the formula's steps on a block of tuples in floats, each with a bound on its error. Where both
ends of the result's interval round to one key, that is the key. The few tuples left run the same steps
in exact integers. So a key depends on the exact value alone, and rises with it.
"""

from typing import Any

import numpy as np

from fninv.encoding import ABSENT, native
from fninv_geometry._exact.digits import BITS, add, add_product, carry, clear, leading, put
from fninv_geometry._exact.formula import ADD, CONSTANT, DIFFERENCE, MULTIPLY, ORIGIN
from fninv_geometry._exact.layout import (
    GOLDEN,
    ROUNDOFF,
    TINY,
    UNSURE,
    Instruction,
    header_of,
    instruction_of,
    power_of_two,
    rounded,
)
from fninv_geometry._exact.shortcuts import shortcut_keys
from fninv_geometry._native import NO_WRAPPERS, Floats, Ints, as_int64, inlined, subroutine

BLOCK = 256
EXACT_BLOCK = 64


@inlined
def _subtract(high: float, low: float, other_high: float, other_low: float) -> tuple[float, float]:
    head = high - other_high
    return head + (low - other_low), (abs(head) + 2 * (abs(low) + abs(other_low))) * (2 * ROUNDOFF) + TINY


@subroutine
def _differences(step: Instruction, table: Floats, rows: Ints, start: int, n: int, into: Floats) -> None:
    values, errors = into[0], into[1]
    high, low, wide, both = table[step.high], table[step.low], step.low >= 0, step.right != ORIGIN
    if rows.shape[1] > 1:
        lefts, rights = rows[step.left, start:], rows[step.right, start:]
        for i in range(n):
            a, b = np.uint64(lefts[i]), np.uint64(rights[i])
            other, other_low = high[b] if both else 0.0, low[b] if both and wide else 0.0
            values[i], errors[i] = _subtract(high[a], low[a] if wide else 0.0, other, other_low)
        return
    last = len(rows) - 1
    near, far, sign = (step.right, step.left, -1.0) if step.right == last else (step.left, step.right, 1.0)
    other = high[rows[far, 0]] if both else 0.0
    other_low = low[rows[far, 0]] if both and wide else 0.0
    at = rows[near, 0] + (start if near == last else 0)
    highs, lows = high[at:], low[at:]
    if near != last:
        value, error = _subtract(highs[0], lows[0] if wide else 0.0, other, other_low)
        for i in range(n):
            values[i], errors[i] = value, error
    else:
        for i in range(n):
            value, errors[i] = _subtract(highs[i], lows[i] if wide else 0.0, other, other_low)
            values[i] = sign * value


@subroutine
def _estimate(table: Floats, constants: Ints, rows: Ints, start: int, n: int, registers: Floats) -> None:
    for index in range(header_of(constants).steps):
        step = instruction_of(constants, index)
        into = registers[step.register]
        if step.operation == DIFFERENCE:
            _differences(step, table, rows, start, n, into)
            continue
        if step.operation == CONSTANT:
            value = np.int64(step.high).view(np.float64)
            for i in range(n):
                into[0, i], into[1, i] = value, abs(value) * ROUNDOFF + TINY
            continue
        a = registers[instruction_of(constants, step.left).register]
        b = registers[instruction_of(constants, step.right).register]
        if step.operation == MULTIPLY:
            for i in range(n):
                value = a[0, i] * b[0, i]
                spread = (abs(a[0, i]) + a[1, i]) * b[1, i] + abs(b[0, i]) * a[1, i]
                into[0, i], into[1, i] = value, spread + (abs(value) * ROUNDOFF + TINY)
        else:
            sign = 1.0 if step.operation == ADD else -1.0
            for i in range(n):
                value = a[0, i] + sign * b[0, i]
                into[0, i], into[1, i] = value, a[1, i] + b[1, i] + abs(value) * ROUNDOFF


@subroutine
def _round_estimates(constants: Ints, registers: Floats, out: Ints) -> int:
    """Sets the keys that the estimates decide, and counts the others. NaN fails every test."""
    head = header_of(constants)
    divides = head.denominator >= 0
    upper = instruction_of(constants, head.numerator)
    lower = instruction_of(constants, head.denominator if divides else head.numerator)
    top, bottom = registers[upper.register], registers[lower.register]
    top_one, bottom_one = power_of_two(-upper.scale - 1), power_of_two(-lower.scale - 1)
    unsure = 0
    for i in range(len(out)):
        least, most = abs(top[0, i]) - top[1, i], abs(top[0, i]) + top[1, i]
        negative, zero, absent, defined = top[0, i] < 0, most < top_one, False, True
        if divides:
            under, over = abs(bottom[0, i]) - bottom[1, i], abs(bottom[0, i]) + bottom[1, i]
            negative, absent, defined = negative != (bottom[0, i] < 0), over < bottom_one, under > 0
            least, most = least / over, most / under
        least, most = least * (1 - 2 * ROUNDOFF), most * (1 + 2 * ROUNDOFF)
        key = rounded(least, head.precision)
        sure = defined & (least > TINY) & (most < 1 / TINY) & (key == rounded(most, head.precision))
        key += head.bias << head.precision
        key = -key if negative & (head.signed != 0) else key
        key = key if sure else UNSURE
        key = head.zero if zero & defined else key
        out[i] = ABSENT if absent else key
        unsure += out[i] == UNSURE
    return unsure


@subroutine
def _compute(table: Ints, constants: Ints, rows: Ints, n: int, registers: Ints) -> None:
    for index in range(header_of(constants).steps):
        step = instruction_of(constants, index)
        into = registers[step.register][: step.width]
        clear(into, n)
        if step.operation == DIFFERENCE:
            for place in range(min(step.width, step.digits)):
                words, shift = table[step.words + place // 2], 32 * (place % 2)
                for i in range(n):
                    other = np.int32(words[rows[step.right, i]] >> shift) if step.right != ORIGIN else 0
                    into[place, i] = np.int32(words[rows[step.left, i]] >> shift) - other
        elif step.operation == CONSTANT:
            for place in range(step.width):
                for i in range(n):
                    into[place, i] = constants[step.words + place]
        else:
            left, right = instruction_of(constants, step.left), instruction_of(constants, step.right)
            a, b = registers[left.register][: left.width], registers[right.register][: right.width]
            if step.operation == MULTIPLY:
                add_product(into, a, b, n)
                continue
            add(into, a, as_int64(1), n)
            add(into, b, 1 if step.operation == ADD else -1, n)
        carry(into, n)


@native(**NO_WRAPPERS)
def _reaches(top: Ints, bottom: Ints, i: int, signs: tuple[int, int], mark: int, shift: int) -> Any:
    """Whether `abs(top[i] / bottom[i])` is at least `2**shift` times the float with the bits `mark`."""
    shift += (mark >> 52) - 1075
    width, one = len(top) + len(bottom) + abs(shift) // BITS + 4, as_int64(1)
    total, factor = np.zeros((width, 1), np.int64), np.zeros((width, 1), np.int64)
    put(factor, 0, signs[0], max(-shift, 0))
    add_product(total, top[:, i : i + 1].copy(), factor, one)
    clear(factor, one)
    put(factor, 0, -signs[1] * (mark & ((1 << 52) - 1) | 1 << 52), max(shift, 0))
    add_product(total, bottom[:, i : i + 1].copy(), factor, one)
    mantissa = np.empty(1)
    leading(total, mantissa, factor[0], one)
    return mantissa[0] >= 0


@native(**NO_WRAPPERS)
def _settle(table: Ints, constants: Ints, rows: Ints, out: Ints, unsure: int) -> None:
    """Finds the keys that the estimates left, from exact integers."""
    head, block = header_of(constants), min(unsure, EXACT_BLOCK)
    registers = np.empty((head.registers + 1, head.digits, block), np.int64)
    chosen, floats = np.empty((len(rows) + 3, block), np.int64), np.empty((2, block))
    places, top_shifts, bottom_shifts = chosen[-1], chosen[-2], chosen[-3]
    upper = instruction_of(constants, head.numerator)
    top, bottom, scale = registers[upper.register][: upper.width], registers[-1][:1], upper.scale
    for i in range(block):
        bottom[0, i] = 1
    if head.denominator >= 0:
        lower = instruction_of(constants, head.denominator)
        bottom, scale = registers[lower.register][: lower.width], scale - lower.scale
    at = 0
    while unsure:
        n = min(unsure, block)
        unsure -= n
        for i in range(n):
            while out[at] != UNSURE:
                at += 1
            for member in range(len(rows)):
                along = at if member == len(rows) - 1 else 0
                chosen[member, i] = rows[member, at] if rows.shape[1] > 1 else rows[member, 0] + along
            places[i] = at
            at += 1
        _compute(table, constants, chosen, n, registers)
        leading(top, floats[0], top_shifts, n)
        leading(bottom, floats[1], bottom_shifts, n)
        for i in range(n):
            if not floats[0, i] or not floats[1, i]:
                out[places[i]] = head.zero if floats[1, i] else ABSENT
                continue
            ratio, shift = floats[0, i] / floats[1, i], top_shifts[i] - bottom_shifts[i]
            key = rounded(abs(ratio) * (1 + 4 * ROUNDOFF), head.precision)
            if key != rounded(abs(ratio) * (1 - 4 * ROUNDOFF), head.precision):
                signs = (1 if floats[0, i] > 0 else -1, 1 if floats[1, i] > 0 else -1)
                mark = (key << (52 - head.precision)) - (GOLDEN >> head.precision)
                key -= not _reaches(top, bottom, i, signs, mark, shift)
            key += (head.bias + shift - scale) << head.precision
            out[places[i]] = -key if ratio < 0 and head.signed else key


@native
def rounded_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    """Both the `keys` and the `run` of a kernel: a single tuple in `rows` is the start of a run."""
    head, floats, unsure = header_of(constants), table.view(np.float64), as_int64(0)
    if head.shortcut and len(out):
        unsure = shortcut_keys(floats, head, rows, out)
    else:
        registers = np.empty((head.registers, 2, min(len(out), BLOCK)))
        for start in range(0, len(out), BLOCK):
            n = min(len(out) - start, BLOCK)
            _estimate(floats, constants, rows, start, n, registers)
            unsure += _round_estimates(constants, registers, out[start : start + n])
    if unsure:
        _settle(table, constants, rows, out, unsure)
