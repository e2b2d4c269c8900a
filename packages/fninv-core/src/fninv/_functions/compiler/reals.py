"""Python's arithmetic on floats: IEEE doubles with no reordering, and the C library that Python itself calls.

Where Python may raise, a result that is not finite misses. A `float32` is worked out as a double and then
rounded, which gives the same for `+ - * /` and roots.
"""

import ctypes
import math
import operator
import platform
import sys

import numpy as np
from llvmlite import ir

from fninv._elements.floats import WHOLE
from fninv._functions.compiler.code import (
    F32,
    F64,
    REAL_KINDS,
    SINGLE,
    Code,
    Int,
    Kinds,
    Miss,
    Operator,
    Real,
)
from fninv._functions.compiler.integers import COMPARISONS, confined, from_machine
from fninv._native.machine import I64

_C_LIBRARY = "ucrtbase" if sys.platform == "win32" else None  # `None` is the process, with all that it links.
_STEPS: dict[Operator, str] = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
_LIBRARY, _VERSION = platform.libc_ver()
_CLOSE_POW = _LIBRARY == "glibc" and tuple(map(int, _VERSION.split(".")[:2])) >= (2, 28)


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


def single(code: Code, a: Real) -> Real:
    """Rounded to a `float32`."""
    return Real(code.builder.fpext(code.builder.fptrunc(a.value, F32), F64), SINGLE)


def unsigned_zero(code: Code, a: Real) -> Real:
    """Misses at -0.0 where the number may be an integer, which has no such value."""
    if int in a.kinds:
        bits = code.builder.bitcast(a.value, I64)
        code.require(
            code.builder.icmp_signed("!=", bits, I64(-(2**63))), "negates an integer zero among floats"
        )
    return a


def from_library(code: Code, name: str, *arguments: Real, kind: ir.Type = F64) -> Real:
    """Calls by address, so that LLVM cannot put a formula of its own in the function's place."""
    try:
        address = ctypes.cast(ctypes.CDLL(_C_LIBRARY)[name], ctypes.c_void_p).value
    except (AttributeError, OSError):
        raise Miss(f"needs {name} from the C library") from None
    builder = code.builder
    function = builder.inttoptr(I64(address), ir.FunctionType(kind, [kind] * len(arguments)).as_pointer())
    result = builder.call(function, [builder.fptrunc(a.value, kind) for a in arguments])
    return finite(code, Real(builder.fpext(result, F64)))


def _square(code: Code, a: Real) -> Real:
    """`pow(a, 2)`, which is not always `a * a`.

    For a result within 2^±64, glibc's `pow` is off by less than 0.514 of the last place. So it is the product
    wherever that is off by less than 0.486, which is to say that an error 1.029 times as large rounds away.
    """
    builder = code.builder
    product = builder.fmul(a.value, a.value)
    fma = builder.module.declare_intrinsic("llvm.fma", [F64], ir.FunctionType(F64, [F64] * 3))
    error = builder.call(fma, [a.value, a.value, builder.fneg(product)])
    clear = builder.fcmp_ordered("==", builder.fadd(product, builder.fmul(error, F64(1.029))), product)
    exponent = builder.sub(builder.lshr(builder.bitcast(product, I64), I64(52)), I64(1023 - 64))
    clear = builder.and_(clear, builder.icmp_unsigned("<", exponent, I64(128)))
    clear = builder.or_(clear, builder.fcmp_ordered("==", a.value, F64(0)))
    if code.doubts is not None:
        code.doubt(clear)
        return Real(product)
    quick, slow, onward = builder.block, code.block(), code.block()
    builder.cbranch(clear, onward, slow)
    builder.position_at_end(slow)
    power, slow = from_library(code, "pow", a, Real(F64(2))), builder.block
    builder.branch(onward)
    builder.position_at_end(onward)
    result = builder.phi(F64)
    result.add_incoming(product, quick)
    result.add_incoming(power.value, slow)
    return Real(result)


def _operands(code: Code, a: Int | Real, b: Int | Real, exact: bool) -> tuple[Real, Real, bool]:
    """Both as floats, and whether NumPy takes them as `float32`."""
    kinds = {type(one(1) * other(1)) for one in a.kinds for other in b.kinds}
    if np.float32 not in kinds:
        return to_real(code, a, exact), to_real(code, b, exact), False
    if kinds != SINGLE:
        raise Miss("mixes float32 with other floats in one variable")
    left, right = (to_real(code, n, True) for n in (a, b))
    return (
        left if a.kinds == SINGLE else single(code, left),
        right if b.kinds == SINGLE else single(code, right),
        True,
    )


def compare(code: Code, relation: Operator, a: Int | Real, b: Int | Real) -> Int:
    left, right, _ = _operands(code, a, b, exact=True)
    test = code.builder.fcmp_unordered if relation is operator.ne else code.builder.fcmp_ordered
    return code.truth(test(COMPARISONS[relation], left.value, right.value))


def arithmetic(code: Code, step: Operator, a: Int | Real, b: Int | Real, kinds: Kinds) -> Real:
    """`kinds` are those of the result."""
    # Python rounds a quotient of integers only once. A division by a power of two adds no second rounding.
    halves = step is operator.truediv and isinstance(b, Int) and b.fixed and b.lo.bit_count() == 1
    exact = not halves and all(number.kinds - REAL_KINDS for number in (a, b))
    (left, right, narrow), builder = _operands(code, a, b, exact), code.builder
    if step in _STEPS:
        result = Real(getattr(builder, _STEPS[step])(left.value, right.value), kinds)
        if int in kinds:
            return unsigned_zero(code, _below(code, result, WHOLE, "mixes floats with large integers"))
        result = finite(code, result) if step is operator.truediv else result
        return single(code, result) if narrow else result
    if narrow:
        if step is operator.pow:
            return from_library(code, "powf", left, right, kind=F32)
        raise Miss(f"applies {step.__name__} to float32")
    if step is operator.pow and int not in kinds and not exact:
        squared = _CLOSE_POW and getattr(right.value, "constant", None) == 2
        return _square(code, left) if squared else from_library(code, "pow", left, right)
    if step is operator.mod and not exact:
        code.require(builder.fcmp_ordered(">", right.value, F64(0)), "takes a float modulo a negative number")
        rest = from_library(code, "fmod", left, right)
        negative = builder.fcmp_ordered("<", rest.value, F64(0))
        raised = builder.fadd(rest.value, right.value)
        return Real(builder.select(negative, raised, intrinsic(code, "fabs", rest).value))
    raise Miss(f"applies {step.__name__} to floats")
