"""Whether a function runs as native code, and telling the caller when it does not.

The compiler is sound by construction. The probes only choose how wide its loops' variables are, and show
whether enough elements get through for native code to be of use.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fninv._elements.formulas.anchored import NativeKeys
from fninv._elements.key_columns import KeyMap
from fninv._elements.keys import Anchored, Shifted
from fninv._elements.numbering import Numbering
from fninv._functions.identity import Probes
from fninv._functions.rule import Rule
from fninv._functions.vectorized import VectorRule
from fninv._native.jit import Ints
from fninv._native.notes import warn

if TYPE_CHECKING:
    from fninv._functions.compiler.program import Program

LEAST_COMPILED = 1 << 15
_LEAST_WARNED = 1 << 16  # elements that Python has to compute
_LEAST_WIDE = 1 << 17  # elements, for native keys of Python's values to repay their compilation
_REACHES = (64, 128, 512)
_FEW = 1 / 32


def _attempt(
    rule: Rule, numbering: Numbering, maps: Sequence[KeyMap], probes: Probes, reach: int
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
    keys, missing, reasons = program.keys(np.array(probes.batch))
    for column, values, natives in zip(maps, probes.table, keys.tolist(), strict=True):
        for at in sorted({*range(len(values))} - {*missing.tolist()}):
            if natives[at] != column.key(values[at]):
                return None, 1, f"its native code gives another answer {rule.place(probes.batch, at)}"
    reason = program.reasons[np.bincount(reasons).argmax()] if len(missing) else ""
    return program, len(missing) / keys.shape[1], reason


def compiled(rule: Rule, numbering: Numbering, maps: Sequence[KeyMap], probes: Probes) -> "Program | None":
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
        slow = f"{who} runs uncompiled{part}, because {reason}. The answers are exact, but far slower"
        warn(slow, RuntimeWarning)
    return program


def keys_of_values(keys: Shifted | Anchored, size: int) -> Callable[[list[int]], Ints]:
    """`keys.key` for a batch of values. It raises `OverflowError` if one has no key."""

    def in_python(values: list[int]) -> Ints:
        if isinstance(keys, Anchored):
            return np.array(list(map(keys.key, values)), np.int64)
        offset = keys.offset
        return np.array([value - offset for value in values] if offset else values, np.int64)

    return in_python if isinstance(keys, Shifted) or size < _LEAST_WIDE else NativeKeys(keys)
