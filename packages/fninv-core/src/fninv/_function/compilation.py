"""Whether a function runs as native code, and telling the caller when it does not.

The compiler is sound by construction. The probes only choose how wide its loops' variables are, and show
whether enough elements get through for native code to be of use.
"""

import functools
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fninv._evaluation.keys import Anchored, Shifted
from fninv._function.rule import Row, Rule

if TYPE_CHECKING:
    from fninv._function.compiler.program import Program

LEAST_COMPILED = 1 << 15
_LEAST_WARNED = 1 << 16  # elements that Python has to compute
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
    rule: Rule, size: int, maps: Sequence[Shifted | Anchored], probes: Mapping[int, Row], reach: int
) -> tuple["Program | None", float, str]:
    """The program, the share of the probes that it leaves to Python, and the commonest reason."""
    from fninv._function.compiler.code import Miss
    from fninv._function.compiler.program import Program

    try:
        program = Program(rule, size, maps, reach)
    except Miss as miss:
        return None, 1, str(miss)
    except Exception as error:  # Python can still answer, whatever numba or LLVM could not take.
        return None, 1, f"the compiler failed ({type(error).__name__}: {error})"
    keys, missing, reasons = program.keys(np.array(list(probes)))
    skipped = set(missing.tolist())
    for at, ((x, row), native) in enumerate(zip(probes.items(), keys.T.tolist(), strict=True)):
        if at not in skipped and native != [m.key(value) for m, value in zip(maps, row, strict=True)]:
            return None, 1, f"its native code gives another answer at x = {x}"
    reason = program.reasons[np.bincount(reasons).argmax()] if skipped else ""
    return program, len(skipped) / len(probes), reason


def compiled(
    rule: Rule, size: int, maps: Sequence[Shifted | Anchored], probes: Mapping[int, Row]
) -> "Program | None":
    if size < LEAST_COMPILED:
        return None
    for reach in _REACHES:
        program, share, reason = _attempt(rule, size, maps, probes, reach)
        if share < _FEW or not ("bits in a loop" in reason or "shifts too far" in reason):
            break
    if share > 1 - _FEW:
        program, share = None, 1
    if share >= _FEW and share * size >= _LEAST_WARNED:
        who = "f" if rule.key is rule.weight is None else "f, with its key and weight,"
        part = f" for about {share:.0%} of the elements" if program else ""
        warn(f"{who} runs uncompiled{part}, because {reason}. The answers are exact, but far slower")
    return program
