"""Native code under construction, and the numbers that it computes with.

While compiling, a Python number is an `Int` or a `Real`. Anything known in advance, such as a function or an
array, stands for itself, and a tuple is a tuple of such things.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from llvmlite import ir

from fninv._elements.floats import WHOLE
from fninv._native.internals import JITCodeLibrary
from fninv._native.machine import I64

F32, F64 = ir.FloatType(), ir.DoubleType()
Kinds = frozenset[type]
"""The types that a number may have in Python. NumPy's have their own rules of arithmetic."""

INT: Kinds = frozenset({int})
BOOL: Kinds = frozenset({bool})
FLOAT: Kinds = frozenset({float})
INTEGER_KINDS: Kinds = INT | BOOL | {np.dtype(letter).type for letter in "?bhilqBHILQ"}
SINGLE: Kinds = frozenset({np.float32})
REAL_KINDS: Kinds = FLOAT | {np.float64} | SINGLE

MOST_BITS = 2048


class Miss(Exception):
    """Native code ends here. The message completes "it ...", to tell the user why."""


def bits_for(lo: int, hi: int) -> int:
    """Bits that hold a range: unsigned if it has no negative number, else in two's complement."""
    return max(hi, 1).bit_length() if lo >= 0 else max(hi, ~lo).bit_length() + 1


def word_for(lo: int, hi: int) -> ir.IntType:
    if (bits := bits_for(lo, hi)) > MOST_BITS:
        raise Miss(f"may reach integers of more than {MOST_BITS} bits")
    return ir.IntType(-(-bits // 64) * 64)


@dataclass(frozen=True, eq=False)
class Int:
    """An integer from `lo` to `hi`, held in `word_for(lo, hi)`."""

    value: ir.Value
    lo: int
    hi: int
    kinds: Kinds = INT

    @property
    def fixed(self) -> bool:
        return self.lo == self.hi

    def typed(self, kinds: Kinds) -> "Int":
        return Int(self.value, self.lo, self.hi, kinds)


@dataclass(frozen=True, eq=False)
class Real:
    """A double or a `float32`. With `int` among its `kinds`, it may stand for an equal integer."""

    value: ir.Value
    kinds: Kinds = FLOAT


Operator = Callable[..., object]
"""As its function: `operator.add`, `abs`."""


def constant(number: int, kinds: Kinds = INT) -> Int:
    return Int(word_for(number, number)(number), number, number, kinds)


def lifted(thing: object) -> object:
    """A number as an `Int` or `Real`; anything else as it is."""
    kinds = frozenset({type(thing)})
    if kinds <= INTEGER_KINDS and isinstance(thing, int | np.integer | np.bool_):
        return constant(int(thing), kinds)
    if kinds <= REAL_KINDS and isinstance(thing, float | np.floating):
        return Real(F64(float(thing)), kinds)
    return thing


def promoted(thing: object) -> object:
    """`lifted`, with a small constant integer as a `Real`: the 0 that a sum of floats starts from."""
    number = lifted(thing)
    if isinstance(number, Int) and number.fixed and number.kinds == INT and abs(number.lo) <= WHOLE:
        return Real(F64(float(number.lo)), INT)
    return number


def described(thing: object) -> str:
    if isinstance(thing, Int | Real):
        return " or ".join(sorted(kind.__name__ for kind in thing.kinds))
    return type(thing).__name__.lower()


class Code:
    """The body of one native function. `reach` is how many bits a number gets where no bound is proven."""

    def __init__(self, function: ir.Function, reach: int) -> None:
        self.reach = reach
        self._entry = function.append_basic_block()
        self.builder = ir.IRBuilder(self._entry)
        self.missed = self.block()
        self.why = ir.IRBuilder(self.missed).phi(I64)
        """In the block `missed`: an index into `reasons`."""
        self.reasons: list[str] = []
        self.obstacle = ""
        """The reason of the first dead end, not counting an exception that is raised on purpose."""
        self.place = ""
        """The line of Python that is being compiled."""
        self.doubts: ir.Value | None = None
        """In a loop that is to vectorise: a variable that is set, with no branch, to make an element miss at
        its end. Slower native code then gets that element."""
        self.libraries: list[JITCodeLibrary] = []
        """Numba's code that this calls."""

    def block(self) -> ir.Block:
        return self.builder.function.append_basic_block()

    def slot(self, start: int) -> ir.Value:
        """A 64-bit variable, set to `start` here."""
        here = self.builder.block
        self.builder.position_at_start(self._entry)
        slot = self.builder.alloca(I64)
        self.builder.position_at_end(here)
        self.builder.store(I64(start), slot)
        return slot

    def _note(self, reason: str) -> None:
        self.why.add_incoming(I64(len(self.reasons)), self.builder.block)
        self.reasons.append(f"it {reason}{self.place}")

    def miss(self, reason: str) -> None:
        self._note(reason)
        if not self.obstacle and not reason.endswith(("Error", "exception")):
            self.obstacle = self.reasons[-1]
        self.builder.branch(self.missed)

    def require(self, test: ir.Value, reason: str) -> None:
        """Goes on only if `test` holds."""
        self._note(reason)
        onward = self.block()
        self.builder.cbranch(test, onward, self.missed).set_weights([1000, 1])
        self.builder.position_at_end(onward)

    def doubt(self, test: ir.Value) -> None:
        """Unless `test` holds."""
        builder = self.builder
        builder.store(
            builder.or_(builder.load(self.doubts), builder.zext(builder.not_(test), I64)), self.doubts
        )

    def resized(self, a: Int, word: ir.IntType) -> ir.Value:
        """`a` modulo the size of another word."""
        if a.fixed:
            return word(a.lo % (1 << word.width))
        if word.width < a.value.type.width:
            return self.builder.trunc(a.value, word)
        return (self.builder.sext if a.lo < 0 else self.builder.zext)(a.value, word)

    def known(self, a: Int, lo: int, hi: int) -> Int:
        """`a`, where the caller has proof that it lies from `lo` to `hi`."""
        return Int(self.resized(a, word_for(lo, hi)), lo, hi, a.kinds)

    def truth(self, test: ir.Value) -> Int:
        return Int(self.builder.zext(test, I64), 0, 1, BOOL)

    def test(self, a: Int) -> ir.Value:
        """Whether `a` is not zero, as one bit."""
        return self.builder.icmp_unsigned("!=", a.value, a.value.type(0))
