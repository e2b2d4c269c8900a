"""A rounded key, and the constants of the kernel that finds it.

A key is a float with fewer bits of mantissa and more of exponent. Zero has the key 0 to itself.
"""

from typing import Any, NamedTuple

import numpy as np

from fninv_geometry._native import Ints, inlined

UNSURE = -(2**63)
ROUNDOFF = 2.0**-52  # twice the true one, which covers the rounding of the error bounds themselves
TINY = 2.0**-900  # covers underflow
# Keys change at the golden section between round numbers, which no simple fraction comes near.
GOLDEN = int(2**52 * (3 - 5**0.5) / 2)


class Header(NamedTuple):
    """The first constants of the kernel. `Instruction`s follow, and then the digits of their integers."""

    shortcut: int
    axes: int
    steps: int
    registers: int
    digits: int  # the width of the widest step
    numerator: int  # an instruction
    denominator: int  # an instruction, or -1
    precision: int  # bits of mantissa in a key
    bias: int  # added to its exponent
    signed: int  # whether a key keeps the sign of its value
    zero: int  # the key of zero


class Instruction(NamedTuple):
    operation: int
    left: int  # a member, or an earlier instruction
    right: int
    register: int
    width: int
    scale: int
    high: int  # for a difference, the field of its axis's estimates; for a constant, the bits of its estimate
    low: int  # the field of what they leave, or -1
    words: int  # the first field of its digits, two in a word; or the place of a constant's digits
    digits: int  # how many digits those are


HEADER, INSTRUCTION = len(Header._fields), len(Instruction._fields)


@inlined
def header_of(c: Ints) -> Header:
    return Header(c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10])


@inlined
def instruction_of(constants: Ints, index: int) -> Instruction:
    c = constants[HEADER + index * INSTRUCTION :]
    return Instruction(c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9])


@inlined
def rounded(size: float, precision: int) -> Any:
    return np.int64(
        np.uint64(np.float64(size).view(np.int64) + (GOLDEN >> precision)) >> np.uint64(52 - precision)
    )


@inlined
def power_of_two(exponent: int) -> Any:
    return np.int64(min(max(exponent + 1023, 0), 2046) << 52).view(np.float64)
