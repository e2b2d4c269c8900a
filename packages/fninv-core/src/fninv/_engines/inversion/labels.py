"""Labels: the function of the elements that an inverter inverts.

It is a native *step*, which the inverters call through its address, so they know nothing of what it computes.
For an order on cycles, an element's label is its slot; for one on chains, its bin; for lookups, its key.

The *crowding* is how many elements share the label of a random element: `n` times the collision probability
of Fiat and Naor. The cost of a search along chains is proportional to it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from fninv._elements.evaluator import Evaluator
from fninv._elements.trace import note_evaluations
from fninv._native.internals import BaseContext, Signature, address_of, emit_call
from fninv._native.jit import Ints, bare, inner
from fninv._native.machine import U, instruction, prefetch, stack
from fninv._native.pinned import Pinned, unpin
from fninv._native.threads import pieces

LANES = 256
"""The most elements in one step. Walks advance side by side, so that their cache misses overlap."""
STEP_SECONDS = 2e-9
"""What a step along a chain costs besides its label."""

Step = Callable[[int, Ints, Ints], None]
"""`step(tables, xs, out)` is a `bare` kernel that starts `out` with the labels of the elements `xs`."""

_STEP = types.none(types.int64, types.int64[::1], types.int64[::1])
_MOST_REMEMBERED = 1 << 24
_READ_SECONDS = 4e-9


class Labeller(NamedTuple):
    """A step as kernels get it."""

    size: int
    step: int
    tables: int
    width: int  # `out` needs so many words for each element


@instruction(lambda step, tables, xs, out: types.none(types.int64, *_STEP.args))
def _call_step(
    context: BaseContext, builder: ir.IRBuilder, _: Signature, step: ir.Value, *values: ir.Value
) -> None:
    kind = context.call_conv.get_function_type(types.none, _STEP.args)
    emit_call(context, builder, builder.inttoptr(step, kind.as_pointer()), _STEP, values)


@inner
def label(labeller: Labeller, xs: Ints, out: Ints) -> None:
    _call_step(labeller.step, labeller.tables, xs, out)


@bare
def _label_all(labeller: Labeller, xs: Ints, labels: Ints) -> None:
    out = stack(LANES * labeller.width)
    for at in range(0, len(xs), LANES):
        batch = xs[at : at + LANES]
        label(labeller, batch, out)
        for i in range(len(batch)):
            labels[at + i] = out[i]


class _Remembered(NamedTuple):
    labels: Ints


@bare
def _recall(tables: int, xs: Ints, out: Ints) -> None:
    known = unpin(_Remembered, tables).labels
    for i in range(len(xs)):
        prefetch(known, xs[i])
    for i in range(len(xs)):
        out[i] = known[U(xs[i])]


class Labels:
    """The labels of an evaluator's elements. `extra` is the time that the step adds to an evaluation."""

    def __init__(self, evaluator: Evaluator, step: Step, tables: Pinned[Any], extra: float) -> None:
        self.evaluator, self.size, self._tables, self._extra = evaluator, evaluator.size, tables, extra
        self._evaluates, width = step is not _recall, max(2, evaluator.source.structure.columns)
        self.native = Labeller(self.size, address_of(step, _STEP.args), tables.address, width)

    @property
    def seconds(self) -> float:
        """About how long one step takes."""
        return STEP_SECONDS + self._extra + (self.evaluator.seconds if self._evaluates else 0)

    def note(self, steps: int) -> None:
        """Counts the evaluations that so many steps took."""
        note_evaluations(steps * self._evaluates)

    def of(self, xs: Ints) -> Ints:
        labels = np.empty_like(xs)
        tasks = [slice(*piece) for piece in pieces(0, len(xs), self.evaluator.task_size(self.seconds))]
        self.evaluator.map(lambda at: _label_all(self.native, xs[at], labels[at]), tasks)
        self.note(len(xs))
        return labels

    def for_building(self) -> "Labels":
        """The same labels; from an array, where that is small and faster than `f`."""
        if not worth_remembering(self.size, self.seconds):
            return self
        known = np.empty(self.size, np.int64)
        for start, stop in pieces(0, self.size, 1 << 20):
            known[start:stop] = self.of(np.arange(start, stop))
        return Labels(self.evaluator, _recall, Pinned(_Remembered(known)), _READ_SECONDS)


def worth_remembering(size: int, step_seconds: float) -> bool:
    return size <= _MOST_REMEMBERED and step_seconds > 2 * _READ_SECONDS


def build_costs(size: int, steps: float, step_seconds: float) -> tuple[float, int]:
    """The seconds on one thread and the bytes that the labels take, in a build of so many steps."""
    if worth_remembering(size, step_seconds):
        return size * step_seconds + steps * (STEP_SECONDS + _READ_SECONDS), 8 * size
    return steps * step_seconds, 0


class Crowds(NamedTuple):
    """How often each label stands in a random sample of different elements."""

    size: int
    copies: Ints

    @classmethod
    def sampled(cls, size: int, labels_of: Callable[[Ints], Ints]) -> "Crowds":
        """The sample has some 500 pairs of equal labels for each unit of crowding."""
        draws = min(32 * math.isqrt(size), 1 << 22)
        xs = (
            np.arange(size) if draws >= size else np.sort(np.random.default_rng(0).integers(size, size=draws))
        )
        labels = np.sort(labels_of(xs[np.diff(xs, prepend=-1) > 0]))
        ends = np.flatnonzero(np.append(labels[1:] != labels[:-1], True))
        return cls(size, np.diff(ends, prepend=-1))

    def crowding(self, below: float = math.inf) -> float:
        """As if each label with `below` copies or more were split into single elements."""
        drawn, copies = int(self.copies.sum()), self.copies[self.copies < below]
        return 1 + int(copies @ (copies - 1)) * (self.size - 1) / max(drawn * (drawn - 1), 1)
