"""Whether a function runs as native code, and telling the caller when it does not.

The compiler is sound by construction. The probes only choose how wide its loops' variables are, and show
whether enough elements get through for native code to be of use.
"""

import functools
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fninv._elements.formulas.anchored import NativeKeys
from fninv._elements.key_columns import KeyMap
from fninv._elements.keys import Anchored, Shifted
from fninv._elements.numbering import Numbering
from fninv._functions.rule import Row, Rule, X
from fninv._functions.vectorized import VectorRule
from fninv._native.jit import Ints

if TYPE_CHECKING:
    from fninv._functions.compiler.program import Program

LEAST_COMPILED = 1 << 15
_LEAST_WARNED = 1 << 16  # elements that Python has to compute
_LEAST_WIDE = 1 << 17  # elements, for native keys of Python's values to repay their compilation
_REACHES = (64, 128, 512)
_FEW = 1 / 32
_PACKAGE = str(Path(__file__).parents[1])


def warn(message: str) -> None:
    """At the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, functools.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _attempt(
    rule: Rule, numbering: Numbering, maps: Sequence[KeyMap], probes: Mapping[X, Row], reach: int
) -> tuple["Program | None", float, str]:
    """The program, the share of the probes that it leaves to Python, and the commonest reason."""
    from fninv._functions.compiler.code import Miss
    from fninv._functions.compiler.program import Program

    try:
        program = Program(rule, numbering, maps, reach)
    except Miss as miss:
        return None, 1, str(miss)
    except Exception as error:  # Python can still answer, whatever numba or LLVM could not take.
        return None, 1, f"the compiler failed ({type(error).__name__}: {error})"
    keys, missing, reasons = program.keys(np.array(list(probes)).T)
    skipped = set(missing.tolist())
    for at, ((x, row), native) in enumerate(zip(probes.items(), keys.T.tolist(), strict=True)):
        if at not in skipped and native != [m.key(value) for m, value in zip(maps, row, strict=True)]:
            return None, 1, f"its native code gives another answer at x = {x}"
    reason = program.reasons[np.bincount(reasons).argmax()] if skipped else ""
    return program, len(skipped) / len(probes), reason


def compiled(
    rule: Rule, numbering: Numbering, maps: Sequence[KeyMap], probes: Mapping[X, Row]
) -> "Program | None":
    if (size := numbering.size) < LEAST_COMPILED or isinstance(rule, VectorRule):
        return None
    for reach in _REACHES:
        program, share, reason = _attempt(rule, numbering, maps, probes, reach)
        if share < _FEW or not ("bits in a loop" in reason or "shifts too far" in reason):
            break
    if share > 1 - _FEW:
        program, share = None, 1
    if share >= _FEW and share * size >= _LEAST_WARNED:
        who = "f" if rule.key is rule.weight is None else "f, with its key and weight,"
        part = f" for about {share:.0%} of the elements" if program else ""
        warn(f"{who} runs uncompiled{part}, because {reason}. The answers are exact, but far slower")
    return program


def keys_of_values(keys: Shifted | Anchored, size: int) -> Callable[[list[int]], Ints]:
    """`keys.key` for a batch of values. It raises `OverflowError` if one has no key."""

    def in_python(values: list[int]) -> Ints:
        if isinstance(keys, Anchored):
            return np.array(list(map(keys.key, values)), np.int64)
        offset = keys.offset
        return np.array([value - offset for value in values] if offset else values, np.int64)

    return in_python if isinstance(keys, Shifted) or size < _LEAST_WIDE else NativeKeys(keys)
