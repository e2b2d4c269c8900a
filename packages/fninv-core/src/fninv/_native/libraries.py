"""Holding the thread pools of other libraries, BLAS and OpenMP, to our own number of threads.

OpenMP's number belongs to the calling thread. That of BLAS belongs to the process, so the least that any
thread asks for holds until the last of them is done.
"""

import contextlib
import functools
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fninv._native.forks import new_lock
from fninv._native.threads import thread_count

if TYPE_CHECKING:
    from threadpoolctl import LibController

_lock = new_lock()
_asked: dict[str, list[int]] = {}
"""For each BLAS in use, by its file: its own number, and those of the blocks that are open."""


@functools.lru_cache(1)
def _pools(imports: int) -> "list[LibController]":
    """The search takes milliseconds, and only a new import is likely to bring a new pool."""
    from threadpoolctl import ThreadpoolController

    return [pool for pool in ThreadpoolController().lib_controllers if pool.num_threads]


def _set(pool: "LibController", threads: int) -> None:
    """Newer versions of threadpoolctl heed only the first thread that sets a number. We have our own lock."""
    release = getattr(pool, "clear_controlling_thread", lambda force: None)
    release(force=True)
    pool.set_num_threads(threads)
    release(force=True)


@contextlib.contextmanager
def _limited(pool: "LibController", threads: int) -> Iterator[None]:
    per_thread = pool.user_api == "openmp" or getattr(pool, "threading_layer", "") == "openmp"
    with _lock:
        asked = [] if per_thread else _asked.setdefault(pool.filepath, [])
        asked[:] = asked if len(asked) > 1 else [pool.num_threads]
        asked.append(threads)
        _set(pool, min(asked))
    try:
        yield
    finally:
        with _lock:
            del asked[asked.index(threads, 1)]
            _set(pool, min(asked))


@contextlib.contextmanager
def _all_limited(threads: int) -> Iterator[None]:
    with contextlib.ExitStack() as block:
        for pool in _pools(len(sys.modules)):
            block.enter_context(_limited(pool, threads))
        yield


def library_threads() -> "contextlib._GeneratorContextManager[None]":
    """A block in which the BLAS and OpenMP libraries that are loaded use no more threads than fninv may.

    Inside a task of `parallel_map`, that is one. As a decorator, it takes the limit to another thread.
    """
    return _all_limited(thread_count())
