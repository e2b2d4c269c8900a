"""Running a program in exact integers, on a block of tuples.

Time: about `width^2 / 2` vectorised steps for each product, where `width` counts its digits.
"""

import numpy as np

from fninv._elements.formulas.layout import header_of, instruction_of
from fninv._elements.formulas.program import ABSOLUTE, ADD, CONSTANT, DIFFERENCE, MULTIPLY, ORIGIN
from fninv._native.digits import absolute, add, add_product, carry, clear
from fninv._native.jit import Ints, inner, native, shared

BLOCK = 256


@inner
def lines_of(constants: Ints, index: int) -> slice:
    """Where an instruction leaves its digits. Each register has `Header.digits` lines."""
    step = instruction_of(constants, index)
    start = step.register * header_of(constants).digits
    return slice(start, start + step.width)


@shared
def choose(rows: Ints, start: int, n: int, chosen: Ints) -> None:
    """Copies `n` tuples from `start` on. A single tuple in `rows` is the first of a run."""
    for member in range(len(rows)):
        line, into = rows[member], chosen[member]
        if len(line) > 1:
            for i in range(n):
                into[i] = line[np.uint64(start + i)]
        else:
            first, step = line[0], np.int64(member == len(rows) - 1)
            for i in range(n):
                into[i] = first + step * (start + i)


@inner
def _stride(rows: Ints, n: int) -> int:
    """0 if the first `n` rows are all one, 1 if they are consecutive, and otherwise -1."""
    stride, strays = min(max(rows[n - 1] - rows[0], 0), 1), 0
    for i in range(n if rows[n - 1] - rows[0] == stride * (n - 1) else 0):
        strays |= rows[i] - rows[0] - (i & -stride)
    return stride if not strays and rows[n - 1] - rows[0] == stride * (n - 1) else -1


@shared
def _add_field(into: Ints, table: Ints, line: int, digits: int, rows: Ints, sign: int, n: int) -> None:
    """The rows of a run need no gather, so their loops vectorise."""
    stride = _stride(rows, n)
    for place in range(min(len(into), digits)):
        words, total, shift = table[line + place // 2], into[place], 32 * (place & 1)
        if stride < 0:
            for i in range(n):
                total[i] += sign * np.int32(words[np.uint64(rows[i])] >> shift)
        elif stride:
            words = words[rows[0] :]
            for i in range(n):
                total[i] += np.int64(np.int32(sign)) * np.int32(words[i] >> shift)
        else:
            digit = sign * np.int32(words[rows[0]] >> shift)
            for i in range(n):
                total[i] += digit


@shared
def compute(table: Ints, constants: Ints, rows: Ints, n: int, registers: Ints) -> None:
    for index in range(header_of(constants).steps):
        step, into = instruction_of(constants, index), registers[lines_of(constants, index)]
        if step.operation == DIFFERENCE:
            clear(into, n)
            _add_field(into, table, step.words, step.digits, rows[step.left], 1, n)
            if step.right != ORIGIN:
                _add_field(into, table, step.words, step.digits, rows[step.right], -1, n)
        elif step.operation == CONSTANT:
            for place in range(step.width):
                line, digit = into[place], constants[step.words + place]
                for i in range(n):
                    line[i] = digit
        else:
            a, b = registers[lines_of(constants, step.left)], registers[lines_of(constants, step.right)]
            if step.operation == MULTIPLY:
                clear(into, n)
                add_product(into, a, b, n)
            elif step.operation == ABSOLUTE:
                absolute(into, a, n)
            else:
                add(into, a, b, 1 if step.operation == ADD else -1, n)
        if step.carries:
            carry(into, n)


@native(no_cfunc_wrapper=True)
def fill_digits(table: Ints, constants: Ints, rows: Ints, out: Ints, start: int, stop: int) -> None:
    """Writes the numerators of the tuples from `start` to `stop` over zeros."""
    header, block = header_of(constants), min(stop - start, BLOCK)
    scratch = np.empty((len(rows) + header.registers * header.digits, block), np.int64)
    registers = scratch[len(rows) :]
    result = registers[lines_of(constants, header.numerator)]
    for at in range(start, stop, BLOCK):
        n = min(stop - at, BLOCK)
        choose(rows, at, n, scratch)
        compute(table, constants, scratch, n, registers)
        for place in range(len(result)):
            for i in range(n):
                out[place, np.uint64(at + i)] = result[place, i]
