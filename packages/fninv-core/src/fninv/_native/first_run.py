"""While the kernel cache is empty, small jobs do without native code, and large ones say why they wait.

A small job first tries its kernels, which are the quickest way once they are cached. If one would have to be
compiled, the job runs in Python. That goes on until Python has taken about as long as compiling would, so a
loop over many small sets still ends up native.
"""

import contextvars
import gc
import sys
import time
import weakref
from collections.abc import Callable
from typing import TypeVar

from numba.core import event

from fninv._native.internals import Dispatcher
from fninv._native.progress import watched

R = TypeVar("R")

SMALL = 1 << 16
"""Python answers for fewer elements than this in a fraction of a second."""

kernels: weakref.WeakSet[Dispatcher] = weakref.WeakSet()
"""Those made by `native`. What a user compiles with numba is none of our business."""

_NOTICE = "fninv: this first run compiles native code, and keeps it. `fninv warm` compiles it ahead."
_ATTEMPT_SECONDS = 2e-3
_cached_only = contextvars.ContextVar("cached_kernels_only", default=False)


class _WouldCompile(BaseException):
    """No `except Exception` on its way takes it for a fault."""


def note_miss() -> None:
    """The cache lacks a kernel. That breaks off a small job, before numba starts to compile."""
    if _cached_only.get():
        raise _WouldCompile


class _Compilations(event.Listener):  # type: ignore[misc]
    python_seconds = 2.0
    """What small jobs may still spend in Python."""
    announced = False
    _paused_for: Dispatcher | None = None

    def on_start(self, started: event.Event) -> None:
        if (kernel := started.data["dispatcher"]) not in kernels:
            return
        if gc.isenabled():  # Collections would take a tenth of numba's time.
            self._paused_for = kernel
            gc.disable()
        function = kernel.py_func
        engine = str(function.__module__).startswith("fninv") and not function.__closure__
        if engine and not self.announced and watched():
            self.announced = True
            print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


compilations = _Compilations()
event.register("numba:compile", compilations)


def without_compiling(size: int, natively: Callable[[], R], in_python: Callable[[], R]) -> R:
    """`natively()`, unless the job has few elements and that would compile a kernel: then `in_python()`.

    Both give the same result. The first may be broken off, so it changes nothing that outlives it.
    """
    if size >= SMALL or compilations.python_seconds <= 0:
        return natively()
    token = _cached_only.set(True)
    try:
        return natively()
    except _WouldCompile:
        pass
    finally:
        _cached_only.reset(token)
    start = time.process_time() - _ATTEMPT_SECONDS
    try:
        return in_python()
    finally:
        compilations.python_seconds -= time.process_time() - start
