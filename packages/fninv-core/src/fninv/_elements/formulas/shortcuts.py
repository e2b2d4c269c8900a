"""The estimates of the three commonest formulas, each in one loop: several times faster than step by step.

They need integers that floats hold exactly and that are `TAME`, so that nothing overflows or
underflows and every rounding error is relative. They give the interpreter's keys, or leave them `UNSURE`.
"""

import functools
from collections.abc import Sequence

import numpy as np

from fninv._elements.formulas.estimates import GOLDEN, ROUNDOFF, TINY, UNSURE, Rounding
from fninv._elements.formulas.program import Field, Formula, Program, Term
from fninv._elements.keys import ABSENT
from fninv._native.digits import Floats
from fninv._native.jit import Ints, inner, native
from fninv._native.machine import bits_as_float, float_bits

NONE, SQUARES, CROSS, RATIO = range(4)
TAME = 2**400


def _squares(p: Sequence[Term], q: Sequence[Term]) -> Term | int:
    return sum((b - a) ** 2 for a, b in zip(p, q, strict=True))


def _doubled_area(p: Sequence[Term], q: Sequence[Term], r: Sequence[Term]) -> Term:
    return abs((q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]))


def _ratio(p: Sequence[Term], q: Sequence[Term]) -> tuple[Term, Term]:
    return q[1] - p[1], q[0] - p[0]


def _shape(program: Program) -> tuple[object, ...]:
    return program.numerator, program.denominator, *(step[:4] for step in program.steps)


@functools.lru_cache(maxsize=16)
def _known(members: int, fields: int) -> dict[tuple[object, ...], int]:
    formulas: list[tuple[int, Formula, bool]] = [
        (SQUARES, _squares, members == 2),
        (CROSS, _doubled_area, (members, fields) == (3, 2)),
        (RATIO, _ratio, (members, fields) == (2, 2)),
    ]
    return {_shape(Program(f, members, [Field(1, 1)] * fields)): which for which, f, fits in formulas if fits}


def shortcut_for(program: Program, members: int, fields: int) -> int:
    """The shortcut whose formula has the same steps, or `NONE`."""
    return _known(members, fields).get(_shape(program), NONE)


@inner
def _key(size: float, error: float, rounding: Rounding) -> int:
    """For a positive error. An interval that reaches zero has two different keys."""
    offset, shift = np.uint64(GOLDEN >> rounding.precision), np.uint64(52 - rounding.precision)
    most, least = np.uint64(float_bits(size + error)) + offset, np.uint64(float_bits(size - error)) + offset
    return (
        int(np.int64(most >> shift)) + (rounding.bias << rounding.precision)
        if not (most ^ least) >> shift
        else UNSURE
    )


@inner
def _cross(bx: float, by: float, cx: float, cy: float, rounding: Rounding) -> int:
    """Each term is off by three roundings, and the right one is at most the left one plus the result."""
    left = bx * cy
    size = abs(left - by * cx)
    return _key(size, (abs(left) + size) * (4 * ROUNDOFF) + TINY, rounding)


@inner
def _crosses(x: Floats, y: Floats, rounding: Rounding, rows: Ints, out: Ints) -> int:
    unsure = 0
    if rows.shape[1] > 1:
        for i in range(len(out)):
            a, b, c = np.uint64(rows[0, i]), np.uint64(rows[1, i]), np.uint64(rows[2, i])
            out[i] = key = _cross(x[b] - x[a], y[b] - y[a], x[c] - x[a], y[c] - y[a], rounding)
            unsure += key == UNSURE
    else:
        ax, ay, xs, ys = x[rows[0, 0]], y[rows[0, 0]], x[rows[2, 0] :], y[rows[2, 0] :]
        bx, by = x[rows[1, 0]] - ax, y[rows[1, 0]] - ay
        for i in range(len(out)):
            out[i] = key = _cross(bx, by, xs[i] - ax, ys[i] - ay, rounding)
            unsure += key == UNSURE
    return unsure


@inner
def _ratios(x: Floats, y: Floats, rows: Ints, out: Floats) -> None:
    if rows.shape[1] > 1:
        for i in range(len(out)):
            a, b = np.uint64(rows[0, i]), np.uint64(rows[1, i])
            out[i] = (y[b] - y[a]) / (x[b] - x[a])
    else:
        ax, ay, xs, ys = x[rows[0, 0]], y[rows[0, 0]], x[rows[1, 0] :], y[rows[1, 0] :]
        for i in range(len(out)):
            out[i] = (ys[i] - ay) / (xs[i] - ax)


@inner
def _add_squares(line: Floats, rows: Ints, out: Floats, first: bool) -> None:
    if rows.shape[1] > 1:
        for i in range(len(out)):
            out[i] = (0.0 if first else out[i]) + (
                line[np.uint64(rows[1, i])] - line[np.uint64(rows[0, i])]
            ) ** 2
    else:
        start, others = line[rows[0, 0]], line[rows[1, 0] :]
        for i in range(len(out)):
            out[i] = (0.0 if first else out[i]) + (others[i] - start) ** 2


@native(_nrt=False, fastmath={"contract"}, no_cpython_wrapper=True)
def shortcut_keys(table: Floats, rounding: Rounding, rows: Ints, out: Ints) -> int:
    """Sets the keys that floats decide, and counts the others."""
    if rounding.shortcut == CROSS:
        return _crosses(table[0], table[1], rounding, rows, out)
    if rounding.shortcut == RATIO:
        _ratios(table[0], table[1], rows, out.view(np.float64))
    else:
        for axis in range(rounding.fields):
            _add_squares(table[axis], rows, out.view(np.float64), axis == 0)
    error, unsure = (rounding.fields + 2) * ROUNDOFF, 0
    for i in range(len(out)):
        size = abs(bits_as_float(out[i]))
        key = _key(size, size * error, rounding)
        key = -key if out[i] < 0 else key  # UNSURE is its own negative.
        key = key if size else rounding.zero
        out[i] = key = key if size < np.inf else ABSENT
        unsure += key == UNSURE
    return unsure
