"""Python's arithmetic on integers of any width.

Each step first works out the range of its result, then computes modulo a word that holds that range. So
nothing overflows, and no check is needed. Where a mask drops the high words, LLVM drops the work on them.
"""

import operator
from collections.abc import Callable

from llvmlite import ir

from fninv._functions.compiler.code import (
    BOOL,
    MOST_BITS,
    Code,
    Int,
    Miss,
    Operator,
    bits_for,
    constant,
    word_for,
)
from fninv._native.machine import I1, I32, I64

ZERO, ONE, MINUS_ONE = constant(0), constant(1), constant(-1)
COMPARISONS: dict[Operator, str] = {
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
    operator.eq: "==",
    operator.ne: "!=",
}

_LONGEST_FREE_SHIFT = 256  # A shift that may be longer is checked against the code's reach.


def _modular(code: Code, step: str, a: Int, b: Int, lo: int, hi: int) -> Int:
    if lo == hi:
        return constant(lo)
    word = word_for(lo, hi)
    return Int(getattr(code.builder, step)(code.resized(a, word), code.resized(b, word)), lo, hi)


def _corners(step: Callable[[int, int], int], a: Int, b: Int) -> tuple[int, int]:
    corners = [step(p, q) for p in (a.lo, a.hi) for q in (b.lo, b.hi)]
    return min(corners), max(corners)


def compare(code: Code, relation: Operator, a: Int, b: Int) -> Int:
    least, most = a.lo - b.hi, a.hi - b.lo
    answers = {relation(difference, 0) for difference in (least, most, min(max(least, 0), most))}
    if len(answers) == 1:
        return constant(1 if answers.pop() else 0, BOOL)
    lo = min(a.lo, b.lo)
    word = word_for(lo, max(a.hi, b.hi))
    test = code.builder.icmp_signed if lo < 0 else code.builder.icmp_unsigned
    return code.truth(test(COMPARISONS[relation], code.resized(a, word), code.resized(b, word)))


def confined(code: Code, a: Int, lo: int, hi: int, reason: str) -> Int:
    """`a`, or a miss if it is not from `lo` to `hi`."""
    lo, hi = max(lo, a.lo), min(hi, a.hi)
    if lo > hi:
        raise Miss(reason)
    for relation, end in ((operator.ge, lo), (operator.le, hi)):
        if not (inside := compare(code, relation, a, constant(end))).fixed:
            code.require(code.test(inside), reason)
    return code.known(a, lo, hi)


def select(code: Code, test: Int, a: Int, b: Int) -> Int:
    if test.fixed:
        return a if test.lo else b
    lo, hi = min(a.lo, b.lo), max(a.hi, b.hi)
    word = word_for(lo, hi)
    chosen = code.builder.select(code.test(test), code.resized(a, word), code.resized(b, word))
    return Int(chosen, lo, hi, a.kinds | b.kinds)


def add(code: Code, a: Int, b: Int) -> Int:
    return _modular(code, "add", a, b, a.lo + b.lo, a.hi + b.hi)


def subtract(code: Code, a: Int, b: Int) -> Int:
    return _modular(code, "sub", a, b, a.lo - b.hi, a.hi - b.lo)


def multiply(code: Code, a: Int, b: Int) -> Int:
    lo, hi = _corners(operator.mul, a, b)
    return _modular(code, "mul", a, b, max(lo, 0) if a is b else lo, hi)


def absolute(code: Code, a: Int) -> Int:
    size = select(code, compare(code, operator.lt, a, ZERO), subtract(code, ZERO, a), a)
    return code.known(size, max(a.lo, -a.hi, 0), max(a.hi, -a.lo))


def _any_bits(a: Int, b: Int) -> tuple[int, int]:
    lo = min(a.lo, b.lo)
    bits = bits_for(lo, max(a.hi, b.hi))
    return (0, (1 << bits) - 1) if lo >= 0 else (-(1 << bits - 1), (1 << bits - 1) - 1)


def bit_and(code: Code, a: Int, b: Int) -> Int:
    if a.fixed and b.fixed:
        return constant(a.lo & b.lo)
    # A constant mask gives its whole range, so that a loop's ranges settle at once.
    masks = [n.hi for n in (a, b) if n.lo >= 0 and n.fixed] or [n.hi for n in (a, b) if n.lo >= 0]
    return _modular(code, "and_", a, b, *((0, min(masks)) if masks else _any_bits(a, b)))


def bit_or(code: Code, a: Int, b: Int) -> Int:
    return constant(a.lo | b.lo) if a.fixed and b.fixed else _modular(code, "or_", a, b, *_any_bits(a, b))


def bit_xor(code: Code, a: Int, b: Int) -> Int:
    return constant(a.lo ^ b.lo) if a.fixed and b.fixed else _modular(code, "xor", a, b, *_any_bits(a, b))


def shift_left(code: Code, a: Int, by: Int) -> Int:
    most = by.hi if by.fixed or by.hi <= _LONGEST_FREE_SHIFT else code.reach
    by = confined(code, by, 0, min(most, MOST_BITS), "shifts too far")
    return _modular(code, "shl", a, by, *_corners(operator.lshift, a, by))


def shift_right(code: Code, a: Int, by: Int) -> Int:
    by = confined(code, by, 0, by.hi, "shifts by a negative count")
    lo, hi = _corners(operator.rshift, a, by)
    if lo == hi:
        return constant(lo)
    word, builder = a.value.type, code.builder
    shifted = (builder.ashr if a.lo < 0 else builder.lshr)(a.value, code.resized(by, word))
    if by.hi >= word.width:
        sign = builder.ashr(a.value, word(word.width - 1)) if a.lo < 0 else word(0)
        shifted = builder.select(
            code.test(compare(code, operator.lt, by, constant(word.width))), shifted, sign
        )
    return code.known(Int(shifted, min(a.lo, 0), max(a.hi, 0)), lo, hi)


def _long_division(code: Code, n: ir.Value, d: ir.Value) -> ir.Value:
    """One instruction if both fit 64 bits, else bit by bit: LLVM's own way needs a C runtime library."""
    builder, word = code.builder, n.type
    short, long, end = code.block(), code.block(), code.block()
    start = builder.block
    builder.cbranch(builder.icmp_unsigned("<", builder.or_(n, d), word(1 << 64)), short, long)
    builder.position_at_end(short)
    quick = builder.zext(builder.udiv(builder.trunc(n, I64), builder.trunc(d, I64)), word)
    builder.branch(end)
    builder.position_at_end(long)
    left, rest, bits = builder.phi(I64), builder.phi(word), builder.phi(word)
    doubled = builder.or_(builder.shl(rest, word(1)), builder.lshr(bits, word(word.width - 1)))
    fits = builder.icmp_unsigned(">=", doubled, d)
    quotient = builder.or_(builder.shl(bits, word(1)), builder.zext(fits, word))
    for phi, first, following in (
        (left, I64(word.width), builder.sub(left, I64(1))),
        (rest, word(0), builder.select(fits, builder.sub(doubled, d), doubled)),
        (bits, n, quotient),
    ):
        phi.add_incoming(first, start)
        phi.add_incoming(following, long)
    builder.cbranch(builder.icmp_unsigned("==", left, I64(1)), end, long)
    builder.position_at_end(end)
    result = builder.phi(word)
    result.add_incoming(quick, short)
    result.add_incoming(quotient, long)
    return result


def _divide_naturals(code: Code, n: Int, d: Int) -> Int:
    lo, hi, top = n.lo // d.hi, n.hi // d.lo, max(n.hi, d.hi)
    if lo == hi:
        return constant(lo)
    if top < 1 << 64:
        word = I32 if top < 1 << 32 else I64
        quotient = code.builder.udiv(code.resized(n, word), code.resized(d, word))
        return Int(code.builder.zext(quotient, I64), lo, hi)
    if d.fixed:  # Granlund and Montgomery: a reciprocal of this precision, rounded up, is exact.
        shift = n.hi.bit_length() + d.lo.bit_length()
        product = multiply(code, n, constant(-(-(1 << shift) // d.lo)))
        return shift_right(code, product, constant(shift))
    word = word_for(0, top)
    return code.known(Int(_long_division(code, code.resized(n, word), code.resized(d, word)), 0, top), lo, hi)


def _is_power_of_two(a: Int) -> bool:
    return a.fixed and a.lo > 0 and a.lo.bit_count() == 1


def divide(code: Code, a: Int, b: Int) -> Int:
    """Rounds down."""
    if _is_power_of_two(b):
        return shift_right(code, a, constant(b.lo.bit_length() - 1))
    if b.lo < 0:
        a = select(code, compare(code, operator.lt, b, ZERO), subtract(code, ZERO, a), a)
        b = absolute(code, b)
    b = confined(code, b, 1, b.hi, "divides by zero")
    if a.fixed and b.fixed:
        return constant(a.lo // b.lo)
    if a.lo >= 0:
        return _divide_naturals(code, a, b)
    sign = shift_right(code, a, constant(a.value.type.width - 1))  # a // b is ~(~a // b)
    natural = code.known(bit_xor(code, a, sign), 0, max(a.hi, ~a.lo))
    quotient = bit_xor(code, _divide_naturals(code, natural, b), sign)
    return code.known(quotient, *_corners(operator.floordiv, a, b))


def remainder(code: Code, a: Int, b: Int) -> Int:
    """Has the sign of `b`."""
    if _is_power_of_two(b):
        return bit_and(code, a, constant(b.lo - 1))
    rest = subtract(code, a, multiply(code, divide(code, a, b), b))
    return rest if rest.fixed else code.known(rest, min(b.lo + 1, 0), max(b.hi - 1, 0))


def power(code: Code, a: Int, exponent: int) -> Int:
    if exponent < 2:
        return a if exponent else ONE
    half = power(code, a, exponent // 2)
    square = multiply(code, half, half)
    return multiply(code, square, a) if exponent % 2 else square


def bit_length(code: Code, a: Int) -> Int:
    size = absolute(code, a)
    word = size.value.type
    length = code.builder.sub(word(word.width), code.builder.ctlz(size.value, I1(0)))
    return code.known(Int(length, 0, size.hi), size.lo.bit_length(), size.hi.bit_length())


def bit_count(code: Code, a: Int) -> Int:
    size = absolute(code, a)
    return code.known(Int(code.builder.ctpop(size.value), 0, size.hi), 0, size.hi.bit_length())


def from_machine(code: Code, value: ir.Value, signed: bool) -> Int:
    """Any integer of a machine type of up to 64 bits."""
    bits = value.type.width
    lo = -(1 << bits - 1) if signed else 0
    extend = code.builder.sext if signed else code.builder.zext
    return Int(extend(value, I64), lo, lo + (1 << bits) - 1)


def wrapped(code: Code, a: Int, bits: int, signed: bool) -> Int:
    return from_machine(code, code.resized(a, ir.IntType(bits)), signed)
