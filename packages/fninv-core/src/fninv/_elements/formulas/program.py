"""A formula on the rows of a tuple, recorded as a list of steps.

An encoder writes its formula once. Run on Python's integers it gives exact values. Run on `Term`s it gives
the steps, and a bound on every result.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Formula = Callable[..., Any]
"""From a list of integers for each member to an integer, or to a numerator and a denominator.

It may use `+`, `-`, `*`, `abs`, whole powers and constants.
"""

DIFFERENCE, CONSTANT, ADD, SUBTRACT, MULTIPLY, ABSOLUTE = range(6)
ORIGIN = -1


class Field(NamedTuple):
    bound: int  # no integer of it is larger in size
    spread: int  # nor any difference of two
    scale: int = 0  # its estimates are the integers over 2**scale


class Step(NamedTuple):
    """`DIFFERENCE` takes a field of two members, or of one and the `ORIGIN`. The rest take earlier steps."""

    operation: int
    left: int
    right: int
    field: int
    bound: int
    scale: int
    constant: int = 0

    @property
    def reads(self) -> set[int]:
        return {self.left, self.right} if self.operation >= ADD else set()


class Program:
    """The steps of a formula. Only a `scaled` one can run in floats: its estimates stay near 1."""

    def __init__(self, formula: Formula, members: int, fields: Sequence[Field], scaled: bool = False) -> None:
        self.steps: list[Step] = []
        self.scaled = scaled
        result = formula(*([_Entry(self, m, *each) for each in enumerate(fields)] for m in range(members)))
        top, bottom = result if isinstance(result, tuple) else (result, 1)
        self.numerator = self.term(top).index()
        self.denominator = None if bottom == 1 else self.term(bottom).index()

    def term(self, number: "Term | int", scale: int = 0) -> "Term":
        if isinstance(number, Term):
            return number
        if not isinstance(number, int):
            raise TypeError(f"a formula takes only Python's integers as constants, not {number!r}")
        return self.constant(number, max(scale, number.bit_length()) if self.scaled else 0)

    def constant(self, number: int, scale: int) -> "Term":
        return Term(self, Step(CONSTANT, 0, 0, 0, abs(number), scale, number))


class Term:
    """An entry of a row, or the result of a step."""

    def __init__(self, program: Program, step: Step) -> None:
        self._program, self.step, self._index = program, step, -1

    def index(self) -> int:
        """The place of its step. An entry that only enters differences never gets one."""
        if self._index < 0:
            self._index = len(self._program.steps)
            self._program.steps.append(self.step)
        return self._index

    def _then(self, operation: int, other: "Term", bound: int, scale: int) -> "Term":
        return Term(self._program, Step(operation, self.index(), other.index(), 0, bound, scale))

    def _at(self, scale: int) -> "Term":
        """The same integer, with its estimate at a larger scale."""
        return self if scale == self.step.scale else self * self._program.constant(1, scale - self.step.scale)

    def _sum(self, operation: int, other: "Term | int") -> "Term":
        if other == 0:
            return self
        other = self._program.term(other, self.step.scale)
        scale = max(self.step.scale, other.step.scale)
        return self._at(scale)._then(operation, other._at(scale), self.step.bound + other.step.bound, scale)

    def __add__(self, other: "Term | int") -> "Term":
        return self._sum(ADD, other)

    def __sub__(self, other: "Term | int") -> "Term":
        return self._sum(SUBTRACT, other)

    def __rsub__(self, other: int) -> "Term":
        return -self + other

    def __neg__(self) -> "Term":
        return self * -1

    def __abs__(self) -> "Term":
        return self._then(ABSOLUTE, self, self.step.bound, self.step.scale)

    def __mul__(self, other: "Term | int") -> "Term":
        if other == 1:
            return self
        other = self._program.term(other)
        mine, theirs = self.step, other.step
        return self._then(MULTIPLY, other, mine.bound * theirs.bound, mine.scale + theirs.scale)

    def __pow__(self, power: int) -> "Term | int":
        if power < 0:
            raise ValueError(f"a formula has no negative powers, such as {power}")
        if power < 2:
            return self if power else 1
        half = self ** (power // 2)
        return half * half * (self if power % 2 else 1)

    __radd__, __rmul__ = __add__, __mul__


class _Entry(Term):
    def __init__(self, program: Program, member: int, number: int, field: Field) -> None:
        super().__init__(program, Step(DIFFERENCE, member, ORIGIN, number, field.bound, field.scale))
        self._spread = field.spread

    def __sub__(self, other: Term | int) -> Term:
        if isinstance(other, _Entry) and other.step.field == self.step.field:
            return Term(self._program, self.step._replace(right=other.step.left, bound=self._spread))
        return super().__sub__(other)
