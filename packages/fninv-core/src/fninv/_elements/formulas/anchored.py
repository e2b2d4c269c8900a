"""`Anchored` keys in native code: for the results of a formula, and for integers that Python has computed.

Time: one subtraction of digits for each halving of the anchors, and one more.

One anchor serves scattered values. A tight cluster far from it, or a much repeated value, would fall on one
key and leave its elements to be told apart in Python. So a sample finds those, and each gets an anchor.
"""

import contextlib
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fninv._elements.formulas.exact import BLOCK, choose, compute, lines_of
from fninv._elements.formulas.layout import assembled, header_of
from fninv._elements.formulas.operands import Keys, Operands, Table, kernel_of
from fninv._elements.formulas.program import ADD, DIFFERENCE, ORIGIN, Formula, Program, Step
from fninv._elements.keys import Anchored, Bracket
from fninv._native.digits import BITS, MASK, digits_of, digits_of_many, width_for
from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints, bare, inner, native, shared
from fninv._native.machine import leading_zeros

_MOST_ANCHORS = 1 << 12
_ROUNDS = 4  # A round finds the clusters inside those of the round before.
_HEADER = 5  # width, anchors, mantissa bits, room, skew; then the digits of the anchors and of their borders
_LINES = 3  # of scratch, before the distances: the nearest anchor, a probe, a sign


@shared
def _subtract(values: Ints, marks: Ints, first: int, chosen: Ints, scratch: Ints, n: int) -> None:
    """The distances from the chosen marks, in two's complement. Signs start as borrows, and end 0 or -1."""
    width, count, signs = marks[0], marks[1], scratch[2]
    for place in range(len(scratch) - _LINES):
        line = scratch[_LINES + place]
        if place < len(values):
            value = values[place]
            for i in range(n):
                signs[i] += value[i]
        if place < width:
            mark = marks[first + place * count :]
            for i in range(n):
                signs[i] -= mark[np.uint64(chosen[i])]
        for i in range(n):
            line[i], signs[i] = signs[i] & MASK, signs[i] >> BITS


@inner
def _code(scratch: Ints, i: int, sign: int, precision: int) -> int:
    """The exponent and leading bits of distance `i`, or of its ones' complement if `sign` is -1."""
    line = len(scratch) - 1
    while line > _LINES + 2 and not (scratch[line, i] ^ sign) & MASK:
        line -= 1
    high = (scratch[line, i] ^ sign) & MASK
    low = ((scratch[line - 1, i] << BITS | scratch[line - 2, i]) ^ sign) & ((1 << 2 * BITS) - 1)
    lost = max((2 * BITS + 64 - leading_zeros(high) if high else 64 - leading_zeros(low)) - precision, 0)
    exponent = min(lost + BITS * (line - _LINES - 2), 1 << (63 - precision))
    return int((exponent << (precision - 1)) + (high << (2 * BITS - lost) | low >> lost))


@shared
def _place(values: Ints, marks: Ints, scratch: Ints, out: Ints) -> None:
    """`Anchored.key`. The scratch has lines for a digit more than values and anchors have, and at least 3."""
    width, left, precision, room, skew, n = marks[0], marks[1], marks[2], marks[3], marks[4], len(out)
    nearest, probes, signs = scratch[0], scratch[1], scratch[2]
    for i in range(n):
        nearest[i] = signs[i] = 0
    while left > 1:
        half = left >> 1
        for i in range(n):
            probes[i] = nearest[i] + half
        _subtract(values, marks, _HEADER + width * marks[1], probes, scratch, n)
        for i in range(n):
            nearest[i], signs[i] = nearest[i] + (half & ~signs[i]), 0
        left -= half
    for _ in range(2 - skew):  # A second borrow makes the ones' complement the distance itself.
        _subtract(values, marks, _HEADER, nearest, scratch, n)
    for i in range(n):
        code = min(_code(scratch, i, signs[i], precision), (1 << room) - 1)
        out[i] = (nearest[i] << (room + 1)) + (-skew - code if signs[i] else code)


@bare
def _place_all(values: Ints, marks: Ints, scratch: Ints, out: Ints) -> None:
    _place(values, marks, scratch, out)


@native
def _anchored_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    header, block = header_of(constants), min(len(out), BLOCK)
    marks, lines = constants[header.end :], len(rows) + header.registers * header.digits
    scratch = np.empty((lines + _LINES + max(header.digits, marks[0], 2) + 1, block), np.int64)
    registers = scratch[len(rows) :]
    for start in range(0, len(out), BLOCK):
        n = min(len(out) - start, BLOCK)
        choose(rows, start, n, scratch)
        compute(table, constants, scratch, n, registers)
        _place(
            registers[lines_of(constants, header.numerator)], marks, scratch[lines:], out[start : start + n]
        )


def _marks(keys: Anchored) -> list[int]:
    width = width_for(max(-keys.anchors[0], keys.anchors[-1]))
    lists = keys.anchors, [0, *keys.borders]
    lines = [line for marks in lists for line in zip(*(digits_of(m, width) for m in marks), strict=True)]
    return [width, len(keys.anchors), keys.precision, keys.room, keys.skew, *(d for ln in lines for d in ln)]


class NativeKeys:
    """`keys.key` for a batch of Python's integers, such as digests. In Python it is slower than SHA-256."""

    def __init__(self, keys: Anchored) -> None:
        self._marks = np.array(_marks(keys), np.int64)
        self._bits = max(-keys.anchors[0], keys.anchors[-1]).bit_length()

    def __call__(self, values: list[int]) -> Ints:
        digits = None
        with contextlib.suppress(OverflowError):
            digits = digits_of_many(values, self._bits)
        digits = digits_of_many(values, max(map(int.bit_length, values))) if digits is None else digits
        scratch = np.empty((_LINES + max(len(digits), self._marks[0]) + 1, len(values)), np.int64)
        _place_all(digits, self._marks, scratch, out := np.empty(len(values), np.int64))
        return out


def _tabulated(program: Program, operands: Operands, width: int) -> tuple[list[Step], Table]:
    """Works out once for each row the parts of a formula that read a single member, as further fields."""
    steps, members = list(program.steps), list[set[int]]()
    for step in steps:
        direct = {step.left, step.right} - {ORIGIN} if step.operation == DIFFERENCE else set()
        members.append(direct.union(*(members[read] for read in step.reads)))
    joined = {read for step, used in zip(steps, members, strict=True) if len(used) > 1 for read in step.reads}
    alone = [
        step._replace(left=0, right=min(step.right, 0)) if step.operation == DIFFERENCE else step
        for step in steps
    ]
    tables, starts = operands._spelled(), operands._starts
    for index in sorted(read for read in joined if len(members[read]) == 1 and steps[read].operation >= ADD):
        (member,), bound = members[index], steps[index].bound
        table, digits = member % len(tables), min(width_for(bound), width)
        rows = np.arange(starts[table], starts[table + 1])[None]
        steps[index] = Step(DIFFERENCE, member, ORIGIN, len(tables[table]), bound, 0)
        tables[table].append(
            operands._run(assembled(alone, [index], operands._exact.places, digits), rows, digits)
        )
    return steps, operands._packed(tables)


class AnchoredKeys(Keys):
    """Keys for a formula whose integer results lie in `0..span`. They are exact near each of the `anchors`.

    Results that are common among the tuples of a `sample` become anchors too, up to 4,096 in all. An encoder
    stores `anchors`, and passes them again with no sample.
    """

    exact = False

    def __init__(
        self,
        formula: Formula,
        members: int,
        operands: Operands,
        span: int,
        anchors: Sequence[int] = (0,),
        sample: Ints | None = None,
    ) -> None:
        program, width = Program(formula, members, operands._fields), width_for(span)
        if program.denominator is not None:
            raise TypeError("a formula with a denominator needs RoundedKeys")
        steps, table = without_compiling(
            operands._starts[-1],
            lambda: _tabulated(program, operands, width),
            lambda: (list(program.steps), operands._exact),
        )
        constants = assembled(steps, [program.numerator], table.places, width)
        for turn in range(_ROUNDS + 1):
            self._map = Anchored(anchors, span)
            self.anchors = self._map.anchors
            super().__init__(kernel_of(operands, _anchored_keys, table, constants + _marks(self._map)))
            added = (
                [] if sample is None or turn == _ROUNDS else self._blurred(formula, operands, sample, width)
            )
            if not (added := added[: _MOST_ANCHORS - len(self.anchors)]):
                break
            anchors = self.anchors + added

    def _blurred(self, formula: Formula, operands: Operands, sample: Ints, width: int) -> list[int]:
        """A result for each inexact key that the sample holds twice or more, commonest first."""

        def results(rows: Ints) -> list[int]:
            lines = enumerate(operands.digits(formula, rows, width).astype(object))
            return list(sum((line << BITS * place for place, line in lines), np.zeros(rows.shape[1], object)))

        keys = without_compiling(
            sample.shape[1],
            lambda: self.of(sample),
            lambda: np.array(list(map(self._map.key, results(sample)))),
        )
        _, earliest, counts = np.unique(keys, return_index=True, return_counts=True)
        crowded = earliest[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]]
        return [result for result in results(sample[:, crowded]) if not self._map.bracket(result).tied]

    def bracket(self, top: int, bottom: int = 1) -> Bracket:
        return self._map.bracket(top if bottom == 1 else Fraction(top, bottom))
