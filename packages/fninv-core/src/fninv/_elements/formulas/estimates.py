"""Running a program in floats, each with a bound on its error, and the rounded keys that those decide.

A rounded key is a float with fewer bits of mantissa and more of exponent. Zero has the key 0 to itself.
"""

from typing import NamedTuple

import numpy as np

from fninv._elements.formulas.layout import Instruction, header_of, instruction_of
from fninv._elements.formulas.program import ABSOLUTE, ADD, CONSTANT, DIFFERENCE, MULTIPLY, ORIGIN
from fninv._elements.keys import ABSENT
from fninv._native.digits import Floats
from fninv._native.jit import Ints, inner, shared
from fninv._native.machine import bits_as_float, float_bits

UNSURE = -(2**63)
ROUNDOFF = 2.0**-52  # twice the true one, which covers the rounding of the error bounds themselves
TINY = 2.0**-900  # covers underflow
# Keys change at the golden section between round numbers, which no simple fraction comes near.
GOLDEN = int(2**52 * (3 - 5**0.5) / 2)


class Rounding(NamedTuple):
    """The constants that follow the program."""

    precision: int  # bits of mantissa in a key
    bias: int  # added to its exponent
    zero: int  # the key of zero
    shortcut: int
    fields: int


@inner
def rounding_of(c: Ints) -> Rounding:
    at = header_of(c).end
    return Rounding(c[at], c[at + 1], c[at + 2], c[at + 3], c[at + 4])


@inner
def rounded(size: float, precision: int) -> int:
    return int(np.int64(np.uint64(float_bits(size) + (GOLDEN >> precision)) >> np.uint64(52 - precision)))


@inner
def _power_of_two(exponent: int) -> float:
    return float(bits_as_float(min(max(exponent + 1023, 0), 2046) << 52))


@inner
def _subtract(high: float, low: float, other_high: float, other_low: float) -> tuple[float, float]:
    head = high - other_high
    return head + (low - other_low), (abs(head) + 2 * (abs(low) + abs(other_low))) * (2 * ROUNDOFF) + TINY


@shared
def _differences(step: Instruction, table: Floats, rows: Ints, start: int, n: int, registers: Floats) -> None:
    values, errors = registers[2 * step.register], registers[2 * step.register + 1]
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


@shared
def estimate(table: Floats, constants: Ints, rows: Ints, start: int, n: int, registers: Floats) -> None:
    """A register has two lines: the values, and their errors."""
    for index in range(header_of(constants).steps):
        step = instruction_of(constants, index)
        values, errors = registers[2 * step.register], registers[2 * step.register + 1]
        if step.operation == DIFFERENCE:
            _differences(step, table, rows, start, n, registers)
            continue
        if step.operation == CONSTANT:
            value = bits_as_float(step.high)
            for i in range(n):
                values[i], errors[i] = value, abs(value) * ROUNDOFF + TINY
            continue
        left = 2 * instruction_of(constants, step.left).register
        right = 2 * instruction_of(constants, step.right).register
        a = registers[left]
        a_errors = registers[left + 1]
        b = registers[right]
        b_errors = registers[right + 1]
        if step.operation == MULTIPLY:
            for i in range(n):
                value, spread = a[i] * b[i], (abs(a[i]) + a_errors[i]) * b_errors[i] + abs(b[i]) * a_errors[i]
                values[i], errors[i] = value, spread + (abs(value) * ROUNDOFF + TINY)
        elif step.operation == ABSOLUTE:
            for i in range(n):
                values[i], errors[i] = abs(a[i]), a_errors[i]
        else:
            sign = 1.0 if step.operation == ADD else -1.0
            for i in range(n):
                value = a[i] + sign * b[i]
                values[i], errors[i] = value, a_errors[i] + b_errors[i] + abs(value) * ROUNDOFF


@shared
def round_estimates(constants: Ints, registers: Floats, out: Ints) -> int:
    """Sets the keys that the estimates decide, and counts the others. NaN fails every test."""
    header, rounding = header_of(constants), rounding_of(constants)
    divides = header.denominator >= 0
    upper = instruction_of(constants, header.numerator)
    lower = instruction_of(constants, header.denominator if divides else header.numerator)
    tops, top_errors = registers[2 * upper.register], registers[2 * upper.register + 1]
    bottoms, bottom_errors = registers[2 * lower.register], registers[2 * lower.register + 1]
    top_one, bottom_one = _power_of_two(-upper.scale - 1), _power_of_two(-lower.scale - 1)
    unsure = 0
    for i in range(len(out)):
        least, most = abs(tops[i]) - top_errors[i], abs(tops[i]) + top_errors[i]
        negative, zero, absent, defined = tops[i] < 0, most < top_one, False, True
        if divides:
            under, over = abs(bottoms[i]) - bottom_errors[i], abs(bottoms[i]) + bottom_errors[i]
            negative, absent, defined = negative != (bottoms[i] < 0), over < bottom_one, under > 0
            least, most = least / over, most / under
        least, most = least * (1 - 2 * ROUNDOFF), most * (1 + 2 * ROUNDOFF)
        key = rounded(least, rounding.precision)
        sure = defined & (least > TINY) & (most < 1 / TINY) & (key == rounded(most, rounding.precision))
        key += rounding.bias << rounding.precision
        key = -key if negative else key
        key = key if sure else UNSURE
        key = rounding.zero if zero & defined else key
        out[i] = ABSENT if absent else key
        unsure += out[i] == UNSURE
    return unsure
