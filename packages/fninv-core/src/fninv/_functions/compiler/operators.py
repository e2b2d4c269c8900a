"""Operators on numbers, by the rules of their types.

The type of a result is found by trying the operator on ones. Where it is one of NumPy's, an unsigned result
wraps as NumPy's does. Any other overflow misses, so that NumPy gives its own answer, warning or error.
"""

import functools
import itertools
import operator
import warnings
from collections.abc import Callable

import numpy as np

from fninv._functions.compiler import integers, reals
from fninv._functions.compiler.code import (
    BOOL,
    F64,
    INT,
    INTEGER_KINDS,
    REAL_KINDS,
    Code,
    Int,
    Kinds,
    Miss,
    Operator,
    Real,
    constant,
    described,
    promoted,
)
from fninv._functions.compiler.integers import COMPARISONS, MINUS_ONE, ZERO, confined

_PYTHONS = {int, bool, float}
_INT64: Kinds = frozenset({np.int64})
_LOGICAL = {operator.and_, operator.or_, operator.xor}
_BINARY: dict[Operator, Callable[[Code, Int, Int], Int]] = {
    operator.add: integers.add,
    operator.sub: integers.subtract,
    operator.mul: integers.multiply,
    operator.floordiv: integers.divide,
    operator.mod: integers.remainder,
    operator.and_: integers.bit_and,
    operator.or_: integers.bit_or,
    operator.xor: integers.bit_xor,
    operator.lshift: integers.shift_left,
    operator.rshift: integers.shift_right,
}
_UNARY: dict[Operator, Callable[[Code, Int], Int]] = {
    operator.pos: lambda code, a: a,
    operator.neg: lambda code, a: integers.subtract(code, ZERO, a),
    operator.invert: lambda code, a: integers.subtract(code, MINUS_ONE, a),
    abs: integers.absolute,
}


@functools.cache
def _tried(step: Operator, *operands: Kinds) -> Kinds:
    with warnings.catch_warnings(action="ignore"):
        try:
            return frozenset(
                type(step(*(kind(1) for kind in kinds))) for kinds in itertools.product(*operands)
            )
        except TypeError:
            return frozenset()


def _inapplicable(step: Operator, *operands: object) -> Miss:
    return Miss(f"applies {step.__name__.strip('_')} to {' and '.join(map(described, operands))}")


def result_kinds(step: Operator, *operands: Int | Real) -> Kinds:
    kinds = _tried(step, *(a.kinds for a in operands))
    whole = all(isinstance(a, Int) for a in operands) and step is not operator.truediv
    allowed = INTEGER_KINDS if whole or step in COMPARISONS else REAL_KINDS | INT
    if kinds and kinds <= allowed and (np.bool_ not in kinds or step in COMPARISONS or step in _LOGICAL):
        return kinds
    raise _inapplicable(step, *operands)


def _within_types(code: Code, a: Int, kinds: Kinds) -> Int:
    for kind in sorted(kinds - _PYTHONS - {np.bool_}, key=str):
        limits: np.iinfo[np.integer] = np.iinfo(kind)
        a = confined(code, a, limits.min, limits.max, f"overflows NumPy's {kind.__name__}")
    return a


def _result(code: Code, a: Int, kinds: Kinds) -> Int:
    kind, *others = kinds
    if not others and issubclass(kind, np.unsignedinteger) and (a.lo < 0 or a.hi > np.iinfo(kind).max):
        a = integers.wrapped(code, a, np.iinfo(kind).bits, signed=False)
    return _within_types(code, a, kinds).typed(kinds)


def _power(code: Code, a: Int, b: Int, by_squaring: Callable[[Int, Int], Int]) -> Int:
    b = confined(code, b, 0, b.hi, "raises an integer to a negative power")
    if b.fixed:
        return integers.power(code, a, confined(code, b, 0, 2**64, "raises to too high a power").lo)
    if a.fixed and a.lo == 2:
        return integers.shift_left(code, integers.ONE, b)
    return by_squaring(a.typed(ZERO.kinds), b.typed(ZERO.kinds))


def compare(code: Code, step: Operator, a: object, b: object) -> Int:
    if not isinstance(a, Int | Real) or not isinstance(b, Int | Real):
        raise _inapplicable(step, a, b)
    kinds = result_kinds(step, a, b)
    if isinstance(a, Real) or isinstance(b, Real):
        return reals.compare(code, step, a, b).typed(kinds)
    if np.bool_ in a.kinds | b.kinds:
        a, b = (_within_types(code, n, _INT64) for n in (a, b))
    return integers.compare(code, step, a, b).typed(kinds)


def binary(
    code: Code, step: Operator, a: object, b: object, by_squaring: Callable[[Int, Int], Int]
) -> Int | Real:
    """`by_squaring` compiles a power whose exponent varies."""
    if step in COMPARISONS:
        return compare(code, step, a, b)
    if not isinstance(a, Int | Real) or not isinstance(b, Int | Real):
        raise _inapplicable(step, a, b)
    kinds = result_kinds(step, a, b)
    if isinstance(a, Real) or isinstance(b, Real) or step is operator.truediv:
        if np.float64 in kinds:
            a, b = (_within_types(code, n, _INT64) if isinstance(n, Int) else n for n in (a, b))
        return Real(reals.arithmetic(code, step, a, b, kinds).value, kinds)
    same = a is b
    a = _within_types(code, a, kinds)
    b = a if same else _within_types(code, b, kinds)
    if step is operator.pow:
        return _result(code, _power(code, a, b, by_squaring), kinds)
    return _result(code, _BINARY[step](code, a, b), kinds)


def unary(code: Code, step: Operator, a: object) -> Int | Real:
    if step is operator.not_:
        return integers.compare(code, operator.eq, truth(code, a), ZERO)
    if not isinstance(a, Int | Real):
        raise _inapplicable(step, a)
    kinds = result_kinds(step, a)
    if isinstance(a, Int):
        return _result(code, _UNARY[step](code, a), kinds)
    if step is abs:
        return reals.intrinsic(code, "fabs", a)
    return reals.unsigned_zero(code, Real(code.builder.fneg(a.value), kinds)) if step is operator.neg else a


def truth(code: Code, a: object) -> Int:
    if isinstance(a, Int):
        return integers.compare(code, operator.ne, a, ZERO)
    if isinstance(a, Real):
        return reals.compare(code, operator.ne, Real(a.value), Real(F64(0)))
    if a is None or type(a) in (tuple, list, str, bytes):
        return constant(int(bool(a)), BOOL)
    raise Miss(f"tests the truth of a {described(a)}")


def choose(code: Code, test: Int, a: object, b: object) -> Int | Real:
    """`a if test else b`, with both computed."""
    if isinstance(a, Int) and isinstance(b, Int):
        return integers.select(code, test, a, b)
    a, b = promoted(a), promoted(b)
    if isinstance(a, Real) and isinstance(b, Real):
        return Real(code.builder.select(code.test(test), a.value, b.value), a.kinds | b.kinds)
    raise Miss(f"chooses between {described(a)} and {described(b)}")


def cast(code: Code, kind: type, a: object) -> Int:
    """`np.uint32(a)` and the like: one of NumPy's integers wraps, and one of Python's must fit."""
    if not isinstance(a, Int):
        raise Miss(f"converts {described(a)} to {kind.__name__}")
    if not a.kinds & _PYTHONS:
        a = integers.wrapped(code, a, np.iinfo(kind).bits, signed=np.iinfo(kind).min < 0)
    return _within_types(code, a, frozenset({kind})).typed(frozenset({kind}))
