"""Python's arithmetic on floats: IEEE doubles with no reordering, and the C library that Python itself calls.

A result that is not finite misses, so Python decides whether it is an error.
"""

import ctypes
import math
import operator
import sys
from typing import Any

from llvmlite import ir

from fninv._functions.compiler.code import F64, REAL_KINDS, WHOLE, Code, Int, Kinds, Miss, Real
from fninv._functions.compiler.integers import COMPARISONS, confined, from_machine
from fninv._native.machine import I64

_C_LIBRARY = "ucrtbase" if sys.platform == "win32" else None  # `None` is the process, with all that it links.
_STEPS: dict[Any, str] = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}


def intrinsic(code: Code, name: str, a: Real) -> Real:
    function = code.builder.module.declare_intrinsic(f"llvm.{name}", [F64])
    return Real(code.builder.call(function, [a.value]), a.kinds)


def _below(code: Code, a: Real, limit: float, reason: str) -> Real:
    code.require(code.builder.fcmp_ordered("<", intrinsic(code, "fabs", a).value, F64(limit)), reason)
    return a


def finite(code: Code, a: Real) -> Real:
    return _below(code, a, math.inf, "reaches a float that is not finite")


def to_real(code: Code, a: Int | Real, exact: bool = False) -> Real:
    """Rounds to nearest; or, if `exact`, misses where there may be a need to."""
    if isinstance(a, Real):
        return a
    if a.fixed and a.lo.bit_length() < 1000 and (not exact or float(a.lo) == a.lo):
        return Real(F64(float(a.lo)))
    lo, hi = (-WHOLE, WHOLE) if exact else (-(2**63), 2**63 - 1) if a.lo < 0 else (0, 2**64 - 1)
    a = confined(code, a, lo, hi, "mixes floats with large integers")
    return Real((code.builder.sitofp if a.hi < 2**63 else code.builder.uitofp)(a.value, F64))


def to_integer(code: Code, a: Real, rounding: str) -> Int:
    whole = _below(code, intrinsic(code, rounding, a), 2.0**63, "rounds a float of more than 63 bits")
    return from_machine(code, code.builder.fptosi(whole.value, I64), signed=True)


def from_library(code: Code, name: str, *arguments: Real) -> Real:
    """Calls by address, so that LLVM cannot put a formula of its own in the function's place."""
    try:
        address = ctypes.cast(ctypes.CDLL(_C_LIBRARY)[name], ctypes.c_void_p).value
    except (AttributeError, OSError):
        raise Miss(f"needs {name} from the C library") from None
    function = code.builder.inttoptr(I64(address), ir.FunctionType(F64, [F64] * len(arguments)).as_pointer())
    return finite(code, Real(code.builder.call(function, [a.value for a in arguments])))


def compare(code: Code, relation: Any, a: Int | Real, b: Int | Real) -> Int:
    left, right = to_real(code, a, exact=True), to_real(code, b, exact=True)
    return code.truth(code.builder.fcmp_ordered(COMPARISONS[relation], left.value, right.value))


def arithmetic(code: Code, step: Any, a: Int | Real, b: Int | Real, kinds: Kinds) -> Real:
    """`kinds` are those of the result."""
    # Python rounds a quotient of integers only once. A division by a power of two adds no second rounding.
    halves = step is operator.truediv and isinstance(b, Int) and b.fixed and b.lo.bit_count() == 1
    exact = not halves and all(number.kinds - REAL_KINDS for number in (a, b))
    left, right, builder = to_real(code, a, exact), to_real(code, b, exact), code.builder
    if step in _STEPS:
        result = Real(getattr(builder, _STEPS[step])(left.value, right.value))
        return (
            _below(code, result, WHOLE, "mixes floats with large integers")
            if int in kinds
            else finite(code, result)
        )
    if step is operator.pow and kinds == {float} and not exact:
        return from_library(code, "pow", left, right)
    if step is operator.mod and not exact:
        code.require(builder.fcmp_ordered(">", right.value, F64(0)), "takes a float modulo a negative number")
        rest = from_library(code, "fmod", left, right)
        negative = builder.fcmp_ordered("<", rest.value, F64(0))
        raised = builder.fadd(rest.value, right.value)
        return Real(builder.select(negative, raised, intrinsic(code, "fabs", rest).value))
    raise Miss(f"applies {step.__name__} to floats")
