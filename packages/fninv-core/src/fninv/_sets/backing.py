"""What all views of one set share: its elements and its index."""

from collections.abc import Callable
from typing import TypeVar

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator, KeysTooNarrow, UnstableFunction
from fninv._elements.marks import START
from fninv._elements.trace import trace
from fninv._engines.scan.scan import Scan
from fninv._functions.function import Function
from fninv._index.index import Index
from fninv._native.forks import new_lock

R = TypeVar("R")

_MOST_SETTLED = 1 << 32


class Backing:
    """A function is first evaluated by the first query. Its keys may widen later, unless it has an index."""

    def __init__(self, elements: Function | Encoder | Index) -> None:
        self._function = elements if isinstance(elements, Function) else None
        self.index = elements if isinstance(elements, Index) else None
        self._whole = self.index.whole if self.index else None
        if isinstance(elements, Encoder):
            self._whole = Evaluator(elements)
        self.size: int = elements.size if isinstance(elements, Function) else self.whole.size
        self._lock = new_lock()
        self._scanned: Evaluator | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return Backing, (self.index or (self._whole.encoder if self._whole else self._function),)

    @property
    def whole(self) -> Evaluator:
        if self._whole is None:
            with self._lock:
                assert self._function is not None
                self._whole = self._whole or Evaluator(self._function.encoder())
        return self._whole

    def _settled(self, job: Callable[[Evaluator], R], whole: Evaluator) -> R:
        """Keys for integers would say that no value is 0.5 without a look, though a rare one may be."""
        with trace() as record:
            result = job(whole)
        if self.index is None and not record.evaluations and self.size <= _MOST_SETTLED:
            Scan(whole).count(START, (0, 0))
            self._scanned = whole
        return result

    def run(self, job: Callable[[Evaluator], R]) -> R:
        """Runs a job, and again with wider keys whenever a value has none."""
        while True:
            (whole := self.whole).encoder._audit()
            try:
                return (
                    self._settled(job, whole)
                    if whole.encoder._unsettled and whole is not self._scanned
                    else job(whole)
                )
            except KeysTooNarrow as error:
                if self.index is not None:  # Its build met every value.
                    raise UnstableFunction from None
                self._whole = Evaluator(error.encoder)
