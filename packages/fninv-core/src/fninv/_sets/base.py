"""What all views of one set share: the encoder and the index."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._functions.encoder import Function, FunctionEncoder, Recode
from fninv._index.index import Index
from fninv._native.forks import new_lock
from fninv._ranges.box import Box
from fninv._ranges.regions import Regions, tuples_inside
from fninv._ranges.restriction import Restriction
from fninv._sets.conditions import Conditions
from fninv._ways.distinct import Distinct
from fninv._ways.planner import Planner
from fninv._ways.way import Way

R = TypeVar("R")


class Whole:
    """An encoder with its evaluator, which is made on demand: a direct method needs none."""

    def __init__(self, encoder: Encoder, evaluator: Evaluator | None = None) -> None:
        self.encoder, self._evaluator = encoder, evaluator

    def __call__(self) -> Evaluator:
        if self._evaluator is None:
            self._evaluator = Evaluator(self.encoder)
        return self._evaluator


class Base:
    """A function is first evaluated by the first query. Its keys may widen later, unless it has an index."""

    def __init__(self, source: Function | Encoder, index: Index | None = None) -> None:
        self._source, self.index = source, index
        self._whole = Whole(source, index.whole if index else None) if isinstance(source, Encoder) else None
        self._lock = new_lock()

    def __reduce__(self) -> tuple[object, ...]:
        return Base, (self._source if self._whole is None else self.encoder, self.index)

    @property
    def size(self) -> int:
        return self._source.size if isinstance(self._source, Function) else self._source.numbering.size

    @property
    def whole(self) -> Whole:
        if self._whole is None:
            with self._lock:
                assert isinstance(self._source, Function)
                self._whole = self._whole or Whole(self._source.encoder())
        return self._whole

    @property
    def encoder(self) -> Encoder:
        return self.whole.encoder

    def with_keys(self, state: Mapping[str, Any]) -> "Base":
        """The same function with the keys of a stored state. Raises `ValueError` if that is of another."""
        encoder = self.encoder
        return Base(encoder._function.encoder(state)) if isinstance(encoder, FunctionEncoder) else self

    def run(self, job: Callable[[Whole], R]) -> R:
        """Runs a job, and again with wider keys whenever a value has none."""
        while True:
            whole = self.whole
            whole.encoder._audit()
            try:
                return job(whole)
            except Recode as recode:
                if self.index is not None:  # Its build met every value.
                    raise UnstableFunction from None
                self._whole = Whole(recode.encoder)

    def way(self, whole: Whole, conditions: Conditions) -> Way:
        encoder, index, method = whole.encoder, self.index, conditions.method
        restriction = Restriction(encoder)
        if isinstance(encoder, FunctionEncoder) and (intervals := conditions.intervals):
            restriction = Box(encoder, intervals)
        elif conditions.masks is not None:
            restriction = Regions(encoder, conditions.masks, conditions.ordered)
        planner = Planner(whole, restriction, index, method, conditions.executor)
        if not conditions.distinct:
            return planner
        counted = index is not None and method in ("auto", "index") and index.counts_distinct(restriction)
        stored = Planner(whole, restriction, index, "index", distinct=True) if counted else None
        masks = conditions.masks_after_distinct
        return Distinct(planner, stored, None if masks is None else partial(tuples_inside, masks))
