"""Running jobs on a `concurrent.futures.Executor`, and counting their evaluations here.

A job takes one thread, so that the executor alone decides how many cores are busy.
"""

import collections
import contextvars
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, wait
from typing import Generic, TypeVar

from fninv._elements.cluster import Cluster
from fninv._elements.trace import note_evaluations, trace
from fninv._native.threads import keep_to_one_thread

R = TypeVar("R")

_USUAL_WORKERS = 4
_JOBS_AHEAD = 2


class _Call(Generic[R]):
    """One opaque object, since Dask would search the arguments of a job for tasks and rebuild them."""

    def __init__(self, job: Callable[..., R], args: Sequence[object]) -> None:
        self._job, self._args = job, args

    def run(self) -> tuple[R, int]:
        keep_to_one_thread()
        with trace() as record:
            return self._job(*self._args), record.evaluations


def fninv_job(call: _Call[R]) -> tuple[R, int]:
    """A scheduler shows the task under this name."""
    return contextvars.Context().run(call.run)


def worker_count(executor: Executor) -> int:
    """How many jobs run at once. The interface does not say, so this knows the usual executors."""
    if isinstance(executor, Cluster):
        return sum(executor.threads().values()) or _USUAL_WORKERS
    return int(getattr(executor, "_max_workers", _USUAL_WORKERS))


def _result(future: Future[tuple[R, int]]) -> R:
    result, evaluations = future.result()
    note_evaluations(evaluations)
    return result


def on_workers(
    executor: Executor, job: Callable[..., R], arguments: Iterable[Sequence[object]]
) -> Generator[R, None, None]:
    """`job(*args)` for each of the arguments, in order. Few are ahead, so results cannot pile up.

    After an error or Ctrl-C, jobs that wait are cancelled.
    """
    futures, ahead = collections.deque[Future[tuple[R, int]]](), _JOBS_AHEAD * worker_count(executor)
    try:
        for args in arguments:
            futures.append(executor.submit(fninv_job, _Call(job, args)))
            if len(futures) >= ahead:
                yield _result(futures.popleft())
        while futures:
            yield _result(futures.popleft())
    finally:
        for future in futures:
            future.cancel()


class WorkerLost(RuntimeError):
    pass


def on_chosen_workers(
    cluster: Cluster, job: Callable[..., R], arguments: Sequence[tuple[str, Sequence[object]]]
) -> list[R]:
    """`job(*args)` on the worker whose address stands beside them. It fails if one of those is lost."""
    futures: dict[Future[tuple[R, int]], str] = {}
    try:
        for worker, args in arguments:
            futures[cluster.submit(fninv_job, _Call(job, args), worker=worker)] = worker
        while waiting := wait(futures, 0.5, FIRST_EXCEPTION).not_done:
            for future in filter(Future.done, futures):
                future.result()
            if lost := {futures[future] for future in waiting} - cluster.threads().keys():
                raise WorkerLost(f"the worker {min(lost)} was lost, as were others. Give them more memory")
        return list(map(_result, futures))
    finally:
        for future in futures:
            future.cancel()
