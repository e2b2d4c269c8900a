"""Labels: the function that the chains invert.

For an order, an element's label is its cell. For lookups it is its key, unless that is heavy: then it is
its strip, or in a dense piece a label of its own, through which chains pass without merging.

The *crowding* is how many elements share the label of a random element: `n` times the collision probability
of Fiat and Naor. The cost of a search is proportional to it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fninv._cells.fences import ONE_SLAB, Fences, FenceWriter, locate
from fninv._elements.evaluator import Evaluator
from fninv._elements.source import Source, evaluate
from fninv._elements.trace import note_evaluations
from fninv._inversion.chains.heavy import (
    DENSE,
    NO_HEAVY,
    Heavy,
    piece_of,
    prefetch_directory,
    prefetch_pieces,
    strip_shift,
)
from fninv._native.jit import Ints, bare, pinned, shared
from fninv._native.machine import U, prefetch, stack
from fninv._native.threads import pieces

LANES = 256
STEP_SECONDS, HEAVY_SECONDS, CELL_SECONDS = 2e-9, 1e-8, 2.5e-8
"""A step of a chain less the evaluation; and what heavy keys or the fences add to it."""

_NO_FENCES = FenceWriter(1, 1, 1, 0, ONE_SLAB).finish()._replace(size=0)
_UNKNOWN = np.empty(0, np.int64)
_PIECE_STRIDE = 0x2545F4914F6CDD1D
_OWN = 0x5851F42D4C957F2D
_MOST_REMEMBERED = 1 << 24
_READ_SECONDS = 4e-9


class Labeller(NamedTuple):
    source: Source
    fences: Fences  # of size 0 for lookups
    heavy: Heavy
    known: Ints  # every element's label, or empty


def strip_labels(piece: int, strips: Ints) -> Ints:
    labels: Ints = np.array([piece + 1]) * _PIECE_STRIDE + strips  # An array wraps as native code does.
    return labels


@shared
def label(labeller: Labeller, xs: Ints, out: Ints) -> None:
    """Starts `out` with the labels of at most `LANES` elements. It needs room for all of their columns."""
    source, fences, heavy, known = labeller
    count = len(xs)
    if len(known):
        for i in range(count):
            prefetch(known, xs[i])
        for i in range(count):
            out[i] = known[U(xs[i])]
        return
    evaluate(source, xs, out)
    if fences.size:
        cells = stack(LANES)
        locate(fences, out, xs, cells)
        for i in range(count):
            out[i] = cells[i]
    elif len(heavy.keys):
        for i in range(count):
            prefetch_directory(heavy, out[i])
        for i in range(count):
            prefetch_pieces(heavy, out[i])
        for i in range(count):
            piece = piece_of(heavy, out[i], xs[i])
            if piece >= 0:
                shift = strip_shift(heavy, piece)
                out[i] = xs[i] + _OWN if shift == DENSE else (piece + 1) * _PIECE_STRIDE + (xs[i] >> shift)


@bare
def _label_all(labeller: Labeller, xs: Ints, labels: Ints) -> None:
    out = stack(LANES * labeller.source.columns)
    for at in range(0, len(xs), LANES):
        batch = xs[at : at + LANES]
        label(labeller, batch, out)
        for i in range(len(batch)):
            labels[at + i] = out[i]


class Labels:
    """The labels of an evaluator's elements. Two keys may share one, so the caller checks what it finds."""

    def __init__(
        self,
        evaluator: Evaluator,
        fences: Fences = _NO_FENCES,
        heavy: Heavy = NO_HEAVY,
        known: Ints = _UNKNOWN,
    ) -> None:
        self.evaluator, self.size = evaluator, evaluator.size
        self._labeller = Labeller(evaluator.source, fences, heavy, known)
        self.native = pinned(self._labeller)

    @property
    def seconds(self) -> float:
        """About how long one step of a chain takes."""
        _, fences, heavy, known = self._labeller
        if len(known):
            return STEP_SECONDS + _READ_SECONDS
        extra = CELL_SECONDS if fences.size else HEAVY_SECONDS * (len(heavy.keys) > 0)
        return STEP_SECONDS + extra + self.evaluator.seconds

    def note(self, steps: int) -> None:
        """Counts the evaluations that so many steps took."""
        if len(self._labeller.known) == 0:
            note_evaluations(steps)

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
        return Labels(self.evaluator, known=known)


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
