"""The estimates of the three commonest formulas, each in one loop: several times faster than step by step.

They need coordinates that floats hold exactly and that are `TAME`, so that nothing overflows or
underflows and every rounding error is relative. They give the interpreter's keys, or leave them `UNSURE`.
"""

from typing import Any

import numpy as np

from fninv.encoding import ABSENT, native
from fninv_geometry._exact.layout import GOLDEN, ROUNDOFF, TINY, UNSURE, Header
from fninv_geometry._native import NO_WRAPPERS, Floats, Ints, inlined

NONE, SQUARES, CROSS, RATIO = range(4)
TAME = 2**400


@inlined
def _key(size: float, error: float, head: Header) -> Any:
    """For a positive error. An interval that reaches zero has two different keys."""
    offset, shift = np.uint64(GOLDEN >> head.precision), np.uint64(52 - head.precision)
    most, least = (
        np.float64(size + error).view(np.uint64) + offset,
        np.float64(size - error).view(np.uint64) + offset,
    )
    return np.int64(most >> shift) + (head.bias << head.precision) if not (most ^ least) >> shift else UNSURE


@inlined
def _cross(bx: float, by: float, cx: float, cy: float, head: Header) -> Any:
    """Each term is off by three roundings, and the right one is at most the left one plus the result."""
    left = bx * cy
    size = abs(left - by * cx)
    return _key(size, (abs(left) + size) * (4 * ROUNDOFF) + TINY, head)


@inlined
def _crosses(x: Floats, y: Floats, head: Header, rows: Ints, out: Ints) -> int:
    unsure = 0
    if rows.shape[1] > 1:
        for i in range(len(out)):
            a, b, c = np.uint64(rows[0, i]), np.uint64(rows[1, i]), np.uint64(rows[2, i])
            out[i] = key = _cross(x[b] - x[a], y[b] - y[a], x[c] - x[a], y[c] - y[a], head)
            unsure += key == UNSURE
    else:
        ax, ay, xs, ys = x[rows[0, 0]], y[rows[0, 0]], x[rows[2, 0] :], y[rows[2, 0] :]
        bx, by = x[rows[1, 0]] - ax, y[rows[1, 0]] - ay
        for i in range(len(out)):
            out[i] = key = _cross(bx, by, xs[i] - ax, ys[i] - ay, head)
            unsure += key == UNSURE
    return unsure


@inlined
def _ratios(x: Floats, y: Floats, rows: Ints, out: Floats) -> None:
    if rows.shape[1] > 1:
        for i in range(len(out)):
            a, b = np.uint64(rows[0, i]), np.uint64(rows[1, i])
            out[i] = (y[b] - y[a]) / (x[b] - x[a])
    else:
        ax, ay, xs, ys = x[rows[0, 0]], y[rows[0, 0]], x[rows[1, 0] :], y[rows[1, 0] :]
        for i in range(len(out)):
            out[i] = (ys[i] - ay) / (xs[i] - ax)


@inlined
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


@native(_nrt=False, fastmath={"contract"}, **NO_WRAPPERS)
def shortcut_keys(table: Floats, head: Header, rows: Ints, out: Ints) -> int:
    """Sets the keys that floats decide, and counts the others."""
    if head.shortcut == CROSS:
        return _crosses(table[0], table[1], head, rows, out)
    if head.shortcut == RATIO:
        _ratios(table[0], table[1], rows, out.view(np.float64))
    else:
        for axis in range(head.axes):
            _add_squares(table[axis], rows, out.view(np.float64), axis == 0)
    error, unsure = (head.axes + 2) * ROUNDOFF, 0
    for i in range(len(out)):
        size = abs(np.int64(out[i]).view(np.float64))
        key = _key(size, size * error, head)
        key = -key if out[i] < 0 else key  # UNSURE is its own negative.
        key = key if size else head.zero
        out[i] = key = key if size < np.inf else ABSENT
        unsure += key == UNSURE
    return unsure
