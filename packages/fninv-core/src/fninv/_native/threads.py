"""Running short native tasks on every core.

Tasks last well under a second, so Ctrl-C and errors take effect between two of them.
"""

import contextvars
import functools
import math
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numba

from fninv._native.cgroups import cpu_quota
from fninv._native.progress import progress

T = TypeVar("T")
R = TypeVar("R")

_inside_task = contextvars.ContextVar("inside_task", default=False)


@functools.cache
def _most_threads() -> int:
    """Numba counts the cores that we may run on, but knows of no quota."""
    cores = int(numba.config.NUMBA_NUM_THREADS)
    return cores if "NUMBA_NUM_THREADS" in os.environ else math.ceil(min(cores, cpu_quota()))


def thread_count() -> int:
    """Threads for one job: every core, or what `NUMBA_NUM_THREADS` and `numba.set_num_threads` allow."""
    if _inside_task.get():
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # Nobody has set a number, and asking would start a pool of numba's own.
        return _most_threads()
    return min(int(numba.get_num_threads()), _most_threads())


def keep_to_one_thread() -> None:
    """For the rest of this context, which is one task of many."""
    _inside_task.set(True)


def parallel_map(task: Callable[[T], R], items: Iterable[T], threads: int | None = None) -> list[R]:
    """`[task(item) for item in items]` on every core. Tasks must release the GIL to gain from it.

    After an error no further task starts, and the error of the earliest item is raised.
    """
    items = list(items)
    if len(items) <= 1:
        return [task(item) for item in items]
    with progress("working", len(items)) as advance:

        def counted(item: T) -> R:
            result = task(item)
            advance(1)
            return result

        helpers = min(threads or thread_count(), len(items)) - 1
        return _on_threads(counted, items, helpers) if helpers else list(map(counted, items))


def _on_threads(task: Callable[[T], R], items: list[T], helpers: int) -> list[R]:
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    turns = iter(range(len(items)))

    def work() -> None:
        keep_to_one_thread()
        turn = -1
        try:
            while not errors and (turn := next(turns, -1)) >= 0:
                results[turn] = task(items[turn])
        except BaseException as error:
            errors[turn if isinstance(error, Exception) else -1] = error

    threads = [threading.Thread(target=contextvars.copy_context().run, args=(work,)) for _ in range(helpers)]
    try:
        for thread in threads:
            thread.start()
        contextvars.copy_context().run(work)
        for thread in threads:
            thread.join()
    except BaseException as error:
        errors[-1] = error
    if errors:
        raise errors[min(errors)]
    return results


def pieces(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    """`start..stop` cut into half-open ranges of at most `step`."""
    return [(at, min(at + step, stop)) for at in range(start, stop, step)]
