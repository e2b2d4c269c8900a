"""Counting the work of the queries inside a `with` block."""

import contextlib
import contextvars
from collections.abc import Iterator
from dataclasses import dataclass, field

from fninv._native.forks import new_lock


@dataclass
class Trace:
    """What ran inside a `trace()` block, on this thread and on the threads that worked for it."""

    evaluations: int = 0
    """Evaluations of `f`."""
    methods: set[str] = field(default_factory=set)
    """The ways that ran, as `using` names them: "index", "scan", "direct"."""
    structures: set[str] = field(default_factory=set)
    """The parts of an index that ran: "order", "filtered order", "layers", "lookup"."""


_active: contextvars.ContextVar[tuple[Trace, ...]] = contextvars.ContextVar("traces", default=())
_lock = new_lock()


@contextlib.contextmanager
def trace() -> Iterator[Trace]:
    """Records the queries inside the block. Blocks may nest.

    >>> import fninv
    >>> with fninv.trace() as t:
    ...     fninv.ImplicitSet(lambda x: x % 7, 100).rank(3)
    44
    >>> t.methods, t.evaluations >= 100
    ({'scan'}, True)
    """
    record = Trace()
    token = _active.set((*_active.get(), record))
    try:
        yield record
    finally:
        _active.reset(token)


def note_evaluations(count: int) -> None:
    for record in _active.get():
        with _lock:
            record.evaluations += count


def note_method(method: str, structure: str | None = None) -> None:
    """Tells any open `trace()` which way ran. Only a query that bypasses `ImplicitSet` has to."""
    for record in _active.get():
        record.methods.add(method)
        if structure:
            record.structures.add(structure)


def note_order(evaluations: int) -> None:
    """Both of the above for a query on the plain order, in less time where nothing is traced."""
    if _active.get():
        note_evaluations(evaluations)
        note_method("index", "order")
