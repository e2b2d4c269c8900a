"""Keys for the exact values of a formula, and where a threshold falls among them.

`Whole` keys are the values themselves, for formulas that fit a word. `Rounded` keys serve every other.
Both rise with the value, so a threshold falls on one key at most.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from fninv.encoding import ABSENT, Bracket, ExactColumn, native, parallel_map
from fninv_geometry._exact.column import estimates, spelled, typical_bits
from fninv_geometry._exact.digits import digits_of, width_for
from fninv_geometry._exact.formula import CONSTANT, DIFFERENCE, Axis, Formula, record
from fninv_geometry._exact.interpreter import rounded_keys
from fninv_geometry._exact.layout import GOLDEN, HEADER, INSTRUCTION, Header, Instruction
from fninv_geometry._exact.shortcuts import NONE, TAME
from fninv_geometry._grid import bound, spread
from fninv_geometry._native import Ints, Shorts

Native = Callable[[Ints, Ints, Ints, Ints], None]
_TASK = 1 << 15


class Keys(ABC):
    """A kernel with its table, which has the rows of all sets."""

    table: Ints
    constants: Ints
    keys: Native
    run: Native
    exact: bool
    whole: bool

    @abstractmethod
    def bracket(self, top: int, bottom: int) -> Bracket:
        """Where the formula's result `top / bottom` falls, for a positive `bottom`."""

    def of(self, places: Ints) -> Ints:
        """The keys of some tuples of the table's rows."""
        out = np.empty(places.shape[1], np.int64)

        def task(start: int) -> None:
            part = np.ascontiguousarray(places[:, start : start + _TASK])
            self.keys(self.table, self.constants, part, out[start : start + _TASK])

        parallel_map(task, range(0, len(out), _TASK))
        return out


@native(inline="always")
def offset(p: int, q: int) -> tuple[Any, Any]:
    """From the word `p` of a `Whole` table to the word `q`, on its two axes."""
    return np.int64(np.int32(q - p)), np.int64(np.int32((q - p + (1 << 31)) >> 32))


class Whole(Keys):
    """Keys from a kernel in plain integers. Two axes share a word of the table, the first in its low half."""

    exact = whole = True

    def __init__(
        self, axes: Sequence[ExactColumn], keys: Native, run: Native, constants: Sequence[int] = ()
    ) -> None:
        halves = np.array([axis.raw - axis.extremes[0] for axis in axes])
        self.table = halves[::2].copy()
        self.table[: len(halves) // 2] |= halves[1::2] << 32
        self.keys, self.run, self.constants = keys, run, np.array(constants, np.int64)

    @staticmethod
    def fits(axes: Sequence[ExactColumn]) -> bool:
        return all(axis.raw.dtype == np.int64 and spread(axis) < 2**31 for axis in axes)

    def bracket(self, top: int, bottom: int) -> Bracket:
        whole, rest = divmod(top, bottom)
        return Bracket(whole + (rest > 0), whole, not rest)


class Fields:
    """The table that `Rounded` keys read: a line of estimates for each axis, then the rest of each."""

    def __init__(self, columns: Sequence[ExactColumn]) -> None:
        typical: dict[Fraction, int] = {}  # Axes of one unit get one scale, so that they add as they are.
        for column in columns:
            typical[column.unit] = max(typical.get(column.unit, 0), typical_bits(column))
        self.axes = [Axis(bound(column), spread(column), typical[column.unit]) for column in columns]
        floats = [estimates(column, typical[column.unit]) for column in columns]
        fields = [high.view(np.int64) for high, _ in floats]
        self.places = []  # the last four fields of an `Instruction`
        for number, (column, (_, low)) in enumerate(zip(columns, floats, strict=True)):
            wide, digits = bool(low.any()), spelled(column)
            self.places.append((number, len(fields) if wide else -1, len(fields) + wide, len(digits)))
            fields += [low.view(np.int64)] * wide + _in_words(digits)
        self.table = np.array(fields)
        self.tame = all(low < 0 for _, low, _, _ in self.places) and max(a.bound for a in self.axes) < TAME


class Rounded(Keys):
    """The result of a formula, rounded to `precision` bits, or to fewer if the key must fit in `room` bits.

    More bits leave fewer unequal values on one key, and fewer tuples that floats can decide.
    """

    whole = False

    def __init__(
        self,
        formula: Formula,
        members: int,
        fields: Fields,
        precision: int,
        *,
        shortcut: int = NONE,
        room: int = 63,
        signed: bool = True,
        zeros: bool = True,
    ) -> None:
        self.table, self.keys, self.run = fields.table, rounded_keys, rounded_keys
        self.fields = fields
        program = record(formula, members, fields.axes)
        top = program.steps[program.numerator]
        bottom = None if program.denominator is None else program.steps[program.denominator]
        self.numerators, self.denominators = top.bound, max(bottom.bound, 1) if bottom else 1
        exponents = 1026 + self.numerators.bit_length() + self.denominators.bit_length()
        self._precision = min(precision, room - exponents.bit_length())
        self._scale = top.scale - (bottom.scale if bottom else 0)
        self._bias = self.denominators.bit_length() + self._scale
        self.exact = self._apart(top.bound)

        instructions, digits = [], list[int]()
        for step, register in zip(program.steps, program.registers(), strict=True):
            width = width_for(step.bound)
            source = fields.places[step.axis] if step.operation == DIFFERENCE else (0, 0, 0, 0)
            if step.operation == CONSTANT:
                estimate = int(np.float64(step.constant / (1 << step.scale)).view(np.int64))
                source = estimate, 0, HEADER + INSTRUCTION * len(program.steps) + len(digits), width
                digits += digits_of(step.constant, width).tolist()
            instructions.append(
                Instruction(step.operation, step.left, step.right, register, width, step.scale, *source)
            )
        header = Header(
            shortcut=shortcut if fields.tame else NONE,
            axes=len(fields.axes),
            steps=len(instructions),
            registers=max(instruction.register for instruction in instructions) + 1,
            digits=max(instruction.width for instruction in instructions),
            numerator=program.numerator,
            denominator=-1 if program.denominator is None else program.denominator,
            precision=self._precision,
            bias=self._bias,
            signed=signed,
            zero=0 if zeros else ABSENT,
        )
        self.constants = np.array([*header, *chain.from_iterable(instructions), *digits], np.int64)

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

    def bracket(self, top: int, bottom: int) -> Bracket:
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


def _in_words(digits: Shorts) -> list[Ints]:
    words = np.zeros(((len(digits) + 1) // 2, digits.shape[1], 2), np.int32)
    for place, line in enumerate(digits):
        words[place // 2, :, place % 2] = line
    return list(words.view(np.int64)[..., 0])
