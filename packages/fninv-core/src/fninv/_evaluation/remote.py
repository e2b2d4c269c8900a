"""Running jobs on a `concurrent.futures.Executor`, and counting their evaluations here."""

import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from fninv._evaluation.trace import note_evaluations, trace

R = TypeVar("R")


def _traced(job: Callable[..., R], *args: Any) -> tuple[R, int]:
    def run() -> tuple[R, int]:
        with trace() as record:
            return job(*args), record.evaluations

    return contextvars.Context().run(run)


def on_workers(executor: Executor, job: Callable[..., R], arguments: Sequence[Sequence[Any]]) -> list[R]:
    """`[job(*args) for args in arguments]`. After an error or Ctrl-C, jobs that wait are cancelled."""
    futures = [executor.submit(_traced, job, *args) for args in arguments]
    try:
        results = [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
    note_evaluations(sum(evaluations for _, evaluations in results))
    return [result for result, _ in results]
