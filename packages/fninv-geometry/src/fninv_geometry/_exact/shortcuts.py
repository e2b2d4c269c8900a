"""The estimates of the three commonest formulas, each in one loop: several times faster than step by step.

They need coordinates that floats hold exactly and that are `TAME`, so that nothing overflows or
underflows and every rounding error is relative. They give the interpreter's keys, or leave them `UNSURE`.
"""

from typing import Any

import numpy as np

from fninv.encoding import ABSENT
from fninv_geometry._exact.layout import ROUNDOFF, UNSURE, Header, rounded
from fninv_geometry._native import Floats, Ints, inlined, subroutine

NONE, SQUARES, CROSS, RATIO = range(4)
TAME = 2**400


@inlined
def _key(size: float, error: float, head: Header) -> Any:
    """A size with no error may be zero. Any other interval that reaches zero has two different keys."""
    key = rounded(size + error, head.precision)
    sure = key == rounded(size - error, head.precision)
    key = key + (head.bias << head.precision) if size else head.zero
    return key if sure else UNSURE


@inlined
def _cross(bx: float, by: float, cx: float, cy: float, head: Header) -> Any:
    left, right = bx * cy, by * cx
    return _key(abs(left - right), (abs(left) + abs(right)) * (3 * ROUNDOFF), head)


@inlined
def _crosses(x: Floats, y: Floats, head: Header, rows: Ints, out: Ints) -> None:
    if rows.shape[1] > 1:
        for i in range(len(out)):
            a, b, c = np.uint64(rows[0, i]), np.uint64(rows[1, i]), np.uint64(rows[2, i])
            out[i] = _cross(x[b] - x[a], y[b] - y[a], x[c] - x[a], y[c] - y[a], head)
    else:
        ax, ay, xs, ys = x[rows[0, 0]], y[rows[0, 0]], x[rows[2, 0] :], y[rows[2, 0] :]
        bx, by = x[rows[1, 0]] - ax, y[rows[1, 0]] - ay
        for i in range(len(out)):
            out[i] = _cross(bx, by, xs[i] - ax, ys[i] - ay, head)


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


@subroutine
def shortcut_keys(table: Floats, head: Header, rows: Ints, out: Ints) -> int:
    """Sets the keys that floats decide, and counts the others."""
    if head.shortcut == CROSS:
        _crosses(table[0], table[1], head, rows, out)
    else:
        if head.shortcut == RATIO:
            _ratios(table[0], table[1], rows, out.view(np.float64))
        else:
            for axis in range(head.axes):
                _add_squares(table[axis], rows, out.view(np.float64), axis == 0)
        error = (head.axes + 2) * ROUNDOFF
        for i in range(len(out)):
            size = abs(np.int64(out[i]).view(np.float64))
            key = _key(size, size * error, head)
            key = -key if out[i] < 0 else key  # UNSURE is its own negative.
            out[i] = key if size < np.inf else ABSENT
    unsure = 0
    for i in range(len(out)):
        unsure += out[i] == UNSURE
    return unsure
