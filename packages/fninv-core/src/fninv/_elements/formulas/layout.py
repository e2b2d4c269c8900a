"""A program as the constants of a kernel: a header, the instructions, and the digits of their integers."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv._elements.formulas.program import ABSOLUTE, ADD, CONSTANT, DIFFERENCE, MULTIPLY, ORIGIN, Step
from fninv._native.digits import digits_of, width_for
from fninv._native.jit import Ints, inner


class Header(NamedTuple):
    steps: int
    registers: int
    digits: int  # the width of the widest step, and so the lines of a register
    numerator: int  # an instruction
    denominator: int  # an instruction, or -1
    end: int  # where the constants of the map to keys begin


class Place(NamedTuple):
    """Where a field stands among the lines of a table."""

    words: int  # the first line of its digits, two in a word
    digits: int  # how many digits those are
    high: int = 0  # the line of its estimates
    low: int = -1  # the line of what they leave, if they leave anything


class Instruction(NamedTuple):
    operation: int
    left: int  # a member, or an earlier instruction
    right: int
    register: int
    width: int
    scale: int
    carries: int  # whether it must bring its digits back into their range
    words: int  # From here on a `Place`. A constant has the place of its digits, and its estimate's bits.
    digits: int
    high: int
    low: int


HEADER, INSTRUCTION = len(Header._fields), len(Instruction._fields)
_MOST_LOAD = 100


@inner
def header_of(c: Ints) -> Header:
    return Header(c[0], c[1], c[2], c[3], c[4], c[5])


@inner
def instruction_of(c: Ints, index: int) -> Instruction:
    at = HEADER + index * INSTRUCTION
    return Instruction(
        c[at],
        c[at + 1],
        c[at + 2],
        c[at + 3],
        c[at + 4],
        c[at + 5],
        c[at + 6],
        c[at + 7],
        c[at + 8],
        c[at + 9],
        c[at + 10],
    )


def _carrying(steps: Sequence[Step], widths: dict[int, int], results: Sequence[int]) -> set[int]:
    """The steps that carry. One that only enters sums of its own width leaves that to them, while it can."""
    needed, carrying, loads = set(results), set[int](), dict.fromkeys(widths, 0)
    for index, width in widths.items():
        adds = steps[index].operation not in (MULTIPLY, ABSOLUTE)
        needed.update(read for read in steps[index].reads if not adds or widths[read] != width)
    for index, width in widths.items():
        operation, left, right, *_ = steps[index]
        if operation == CONSTANT or (operation == DIFFERENCE and right == ORIGIN):
            continue
        # No digit is larger than so many products of two digits.
        load = width if operation == MULTIPLY else 1 + (loads[left] + loads[right] if operation >= ADD else 0)
        if index in needed or load > _MOST_LOAD:
            carrying.add(index)
        else:
            loads[index] = load
    return carrying


def assembled(
    steps: Sequence[Step], results: Sequence[int], places: Sequence[Place], most_digits: int | None = None
) -> list[int]:
    """The steps that lead to the numerator and any denominator. Wider steps wrap at `most_digits`."""
    last_read = dict.fromkeys(results, len(steps))
    for index in reversed(range(len(steps))):
        for read in steps[index].reads if index in last_read else ():
            last_read.setdefault(read, index)
    numbers = {index: number for number, index in enumerate(sorted(last_read))}
    start, instructions, digits = HEADER + INSTRUCTION * len(numbers), list[Instruction](), list[int]()
    free, fresh = list[int](), itertools.count()
    widths = {index: min(width := width_for(steps[index].bound), most_digits or width) for index in numbers}
    carrying = _carrying(steps, widths, results)
    for index, width in widths.items():
        operation, left, right, field, _, scale, constant = step = steps[index]
        if operation == ABSOLUTE and width < width_for(step.bound):
            raise ValueError(f"abs needs all {width_for(step.bound)} digits of its integer, not {width}")
        place = places[field] if operation == DIFFERENCE else Place(start + len(digits), width)
        if operation == CONSTANT:
            estimate = constant / (1 << max(scale, constant.bit_length()))
            place = place._replace(high=int(np.float64(estimate).view(np.int64)))
            digits += digits_of(constant, width)
        elif operation >= ADD:
            left, right = numbers[left], numbers[right]
        register = free.pop() if free else next(fresh)
        instructions.append(
            Instruction(operation, left, right, register, width, scale, index in carrying, *place)
        )
        free += [instructions[numbers[read]].register for read in step.reads if last_read[read] == index]
    numerator, denominator, *_ = *(numbers[index] for index in results), -1
    widest = max(instruction.width for instruction in instructions)
    header = Header(len(numbers), next(fresh), widest, numerator, denominator, start + len(digits))
    return [*header, *itertools.chain.from_iterable(instructions), *digits]
