"""Keys that are the exact result of a formula, rounded.

The kernel runs the formula on a block of tuples in floats. Where both ends of the result's interval round
to one key, that is the key. The few tuples left run the same steps in exact integers. So a key depends on
the exact result alone and rises with it, and a threshold falls on one key at most.
"""

from fractions import Fraction

import numpy as np

from fninv._elements.formulas.estimates import (
    GOLDEN,
    ROUNDOFF,
    UNSURE,
    Rounding,
    estimate,
    round_estimates,
    rounded,
    rounding_of,
)
from fninv._elements.formulas.exact import compute, lines_of
from fninv._elements.formulas.layout import assembled, header_of, instruction_of
from fninv._elements.formulas.operands import Keys, Operands, kernel_of
from fninv._elements.formulas.program import Formula, Program
from fninv._elements.formulas.shortcuts import NONE, TAME, shortcut_for, shortcut_keys
from fninv._elements.keys import ABSENT, Bracket
from fninv._native.digits import BITS, add_product, carry, clear, leading, put
from fninv._native.jit import Ints, native, shared
from fninv._native.machine import stack, stack2

_BLOCK = 256
_EXACT_BLOCK = 64


@shared
def _reaches(top: Ints, bottom: Ints, i: int, top_sign: int, bottom_sign: int, mark: int, shift: int) -> bool:
    """Whether `abs(top[i] / bottom[i])` is at least `2**shift` times the float with the bits `mark`."""
    shift += (mark >> 52) - 1075
    width = len(top) + len(bottom) + abs(shift) // BITS + 4
    total, factor, column = stack2(width, 1), stack2(width, 1), stack2(width, 1)
    n = total.shape[1]  # A literal would have `clear` compiled again.
    clear(total, n)
    for side in range(2):
        digits = bottom if side else top
        for place in range(len(digits)):
            column[place, 0] = digits[place, i]
        clear(factor, n)
        mantissa = -bottom_sign * (mark & ((1 << 52) - 1) | 1 << 52) if side else top_sign
        put(factor, 0, mantissa, max(shift if side else -shift, 0))
        add_product(total, column[: len(digits)], factor, n)
        carry(total, n)
    place = width - 1
    while place and not total[place, 0]:
        place -= 1
    return bool(total[place, 0] >= 0)


@shared
def _settle(table: Ints, constants: Ints, rows: Ints, out: Ints, unsure: int, registers: Ints) -> None:
    """Finds the keys that the estimates left. The last line of the registers is spare."""
    header, rounding, block = header_of(constants), rounding_of(constants), registers.shape[1]
    chosen, places, shifts = stack2(len(rows), block), stack(block), stack2(2, block)
    sizes = stack2(2, block).view(np.float64)
    top, bottom = registers[lines_of(constants, header.numerator)], registers[len(registers) - 1 :]
    scale, at = instruction_of(constants, header.numerator).scale, 0
    for i in range(block):
        bottom[0, i] = 1
    if header.denominator >= 0:
        bottom = registers[lines_of(constants, header.denominator)]
        scale -= instruction_of(constants, header.denominator).scale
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
        compute(table, constants, chosen, n, registers)
        leading(top, sizes[0], shifts[0], n)
        leading(bottom, sizes[1], shifts[1], n)
        for i in range(n):
            above, below = sizes[0, i], sizes[1, i]
            if not above or not below:
                out[places[i]] = rounding.zero if below else ABSENT
                continue
            ratio, shift, precision = above / below, shifts[0, i] - shifts[1, i], rounding.precision
            key = rounded(abs(ratio) * (1 + 4 * ROUNDOFF), precision)
            if key != rounded(abs(ratio) * (1 - 4 * ROUNDOFF), precision):
                mark = (key << (52 - precision)) - (GOLDEN >> precision)
                key -= not _reaches(
                    top, bottom, i, 1 if above > 0 else -1, 1 if below > 0 else -1, mark, shift
                )
            key += (rounding.bias + shift - scale) << precision
            out[places[i]] = -key if ratio < 0 else key


@native
def _rounded_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    header, rounding, floats, unsure = header_of(constants), rounding_of(constants), table.view(np.float64), 0
    if rounding.shortcut and len(out):
        unsure = shortcut_keys(floats, rounding, rows, out)
    else:
        registers = np.empty((2 * header.registers, min(len(out), _BLOCK)), np.int64).view(np.float64)
        for start in range(0, len(out), _BLOCK):
            n = min(len(out) - start, _BLOCK)
            estimate(floats, constants, rows, start, n, registers)
            unsure += round_estimates(constants, registers, out[start : start + n])
    if unsure:
        digits = np.empty((header.registers * header.digits + 1, min(unsure, _EXACT_BLOCK)), np.int64)
        _settle(table, constants, rows, out, unsure, digits)


class RoundedKeys(Keys):
    """Keys for a formula that gives an integer, or a numerator and a denominator, of any size.

    A key is the result rounded to `precision` bits, or to fewer if it must fit `room` bits and a sign. More
    bits leave fewer unequal results on one key, and fewer tuples that floats can decide. A zero denominator
    gives `ABSENT`, and without `zeros` so does a zero result.
    """

    def __init__(
        self,
        formula: Formula,
        members: int,
        operands: Operands,
        precision: int = 36,
        *,
        room: int = 63,
        zeros: bool = True,
    ) -> None:
        table, fields = operands._estimated, operands._scaled
        program = Program(formula, members, fields, scaled=True)
        results = [index for index in (program.numerator, program.denominator) if index is not None]
        top, *bottom = (program.steps[index] for index in results)
        self.numerators, self.denominators = top.bound, max(bottom[0].bound, 1) if bottom else 1
        """No numerator and no denominator is larger in size."""
        exponents = 1026 + self.numerators.bit_length() + self.denominators.bit_length()
        self._precision = min(precision, room - exponents.bit_length())
        if not 1 <= self._precision <= 48 or room > 63:
            raise ValueError(
                f"a key needs 1 to 48 bits of precision in at most 63, not {precision} in {room}"
            )
        self._scale = top.scale - (bottom[0].scale if bottom else 0)
        self._bias = self.denominators.bit_length() + self._scale
        self.exact = self._apart(top.bound)
        tame = all(place.low < 0 for place in table.places) and max(field.bound for field in fields) < TAME
        shortcut = shortcut_for(program, members, len(fields)) if tame else NONE
        rounding = Rounding(self._precision, self._bias, 0 if zeros else ABSENT, shortcut, len(fields))
        constants = [*assembled(program.steps, results, table.places), *rounding]
        super().__init__(kernel_of(operands, _rounded_keys, table, constants))

    def _apart(self, top: int) -> bool:
        """Whether a fraction with this numerator shares its key with no other result.

        Two fractions differ by at least one over the product of their denominators.
        """
        return abs(top) * self.denominators < 1 << (self._precision - 1)

    def _key(self, top: int, bottom: int) -> int:
        """The kernel's key for a positive fraction. It is below 1 for some that no result is as small as."""
        shift = 54 - top.bit_length() + bottom.bit_length()
        mantissa = (top << shift) // bottom if shift > 0 else top // (bottom << -shift)
        extra = mantissa.bit_length() - 53
        exponent = 1074 + extra - shift - self._scale + self._bias
        return ((exponent << 52) + (mantissa >> extra) + (GOLDEN >> self._precision)) >> (
            52 - self._precision
        )

    def bracket(self, top: int, bottom: int = 1) -> Bracket:
        if top < 0:
            lo, hi, tied = self.bracket(-top, bottom)
            return Bracket(-hi, -lo, tied)
        if top == 0:
            return Bracket(0, 0, True)
        key = self._key(top, bottom)
        if key < 1:
            return Bracket(1, 0)
        if self._apart(top):
            return Bracket(key, key, True)
        if bottom > self.denominators and self._apart(1):
            # No result is this fraction, but it may lie beside one that many tuples share.
            near = Fraction(top, bottom).limit_denominator(self.denominators)
            if near and self._apart(near.numerator) and self._key(*near.as_integer_ratio()) == key:
                return Bracket(key, key - 1) if top < near * bottom else Bracket(key + 1, key)
        return Bracket(key, key)
