"""A formula on the coordinates of a tuple of points, recorded as a program for native code.

An encoder writes its formula once, with `+`, `-`, `*` and integers on their right. Run on arrays of Python
integers it gives exact values. Run on `Term`s it gives the steps, and a bound on every result.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Formula = Callable[..., tuple[Any, Any]]
"""From one list of coordinates for each member to a numerator and a denominator, or `None` for 1."""

DIFFERENCE, CONSTANT, ADD, SUBTRACT, MULTIPLY = range(5)
ORIGIN = -1


class Axis(NamedTuple):
    bound: int  # no integer on it is larger in size
    spread: int  # nor any difference of two
    scale: int  # its estimates are the integers over 2**scale


class Step(NamedTuple):
    """`DIFFERENCE` takes two members on an axis, or one and the `ORIGIN`. Arithmetic takes earlier steps."""

    operation: int
    left: int
    right: int
    axis: int
    bound: int
    scale: int
    constant: int = 0


class Term:
    """A coordinate, or the result of a step."""

    def __init__(self, steps: list[Step], step: Step) -> None:
        self._steps, self.step, self._index = steps, step, -1

    def index(self) -> int:
        """The place of its step. A coordinate that only enters differences never gets one."""
        if self._index < 0:
            self._index = len(self._steps)
            self._steps.append(self.step)
        return self._index

    def _then(self, operation: int, other: "Term", bound: int, scale: int) -> "Term":
        return Term(self._steps, Step(operation, self.index(), other.index(), 0, bound, scale))

    def _constant(self, number: int, scale: int) -> "Term":
        return Term(self._steps, Step(CONSTANT, 0, 0, 0, abs(number), scale, number))

    def _at(self, scale: int) -> "Term":
        """The same integer, with its estimate at a larger scale."""
        return self if scale == self.step.scale else self * self._constant(1, scale - self.step.scale)

    def _sum(self, operation: int, other: "Term | int") -> "Term":
        if other == 0:
            return self
        if isinstance(other, int):
            other = self._constant(other, max(self.step.scale, other.bit_length()))
        scale = max(self.step.scale, other.step.scale)
        return self._at(scale)._then(operation, other._at(scale), self.step.bound + other.step.bound, scale)

    def __add__(self, other: "Term | int") -> "Term":
        return self._sum(ADD, other)

    def __sub__(self, other: "Term | int") -> "Term":
        return self._sum(SUBTRACT, other)

    def __mul__(self, other: "Term | int") -> "Term":
        if other == 1:
            return self
        if isinstance(other, int):
            other = self._constant(other, other.bit_length())
        mine, theirs = self.step, other.step
        return self._then(MULTIPLY, other, mine.bound * theirs.bound, mine.scale + theirs.scale)


class _Coordinate(Term):
    def __init__(self, steps: list[Step], member: int, number: int, axis: Axis) -> None:
        super().__init__(steps, Step(DIFFERENCE, member, ORIGIN, number, axis.bound, axis.scale))
        self._spread = axis.spread

    def __sub__(self, other: Term | int) -> Term:
        if isinstance(other, _Coordinate) and other.step.axis == self.step.axis:
            return Term(self._steps, self.step._replace(right=other.step.left, bound=self._spread))
        return super().__sub__(other)


class Program(NamedTuple):
    steps: list[Step]
    numerator: int
    denominator: int | None

    def registers(self) -> list[int]:
        """Where each step leaves its result. A register is used again once nothing more reads it."""
        last = {self.numerator: len(self.steps), self.denominator: len(self.steps)}
        for index, step in reversed(list(enumerate(self.steps))):
            if step.operation >= ADD:
                last.setdefault(step.left, index)
                last.setdefault(step.right, index)
        registers: list[int] = []
        free: list[int] = []
        used = 0
        for index, step in enumerate(self.steps):
            registers.append(free.pop() if free else used)
            used = max(used, registers[-1] + 1)
            if step.operation >= ADD:
                free += [registers[read] for read in {step.left, step.right} if last[read] == index]
        return registers


def record(formula: Formula, members: int, axes: Sequence[Axis]) -> Program:
    steps: list[Step] = []
    points = [
        [_Coordinate(steps, m, number, axis) for number, axis in enumerate(axes)] for m in range(members)
    ]
    numerator, denominator = formula(*points)
    return Program(steps, numerator.index(), None if denominator is None else denominator.index())
