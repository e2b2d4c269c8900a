"""Locks across `fork`. Only the forking thread lives on in the child, so no other may hold one there.

A fork waits for a compilation, whose half-made state the child could not use. Other locks are freed.
"""

import functools
import os
import sys
import threading
import weakref
from collections.abc import Iterator

from fninv._native.internals import compiler_locks

_locks: "weakref.WeakSet[threading.RLock]" = weakref.WeakSet()


def new_lock() -> "threading.RLock":
    """For every lock that outlives a call."""
    lock = threading.RLock()
    _locks.add(lock)
    return lock


def _property_locks() -> "Iterator[threading.RLock]":
    """Before Python 3.12, a `cached_property` has one lock for all the objects of its class."""
    modules = [module for name, module in sys.modules.items() if name.startswith("fninv") and module]
    for owner in {item for module in modules for item in vars(module).values() if isinstance(item, type)}:
        for member in vars(owner).values():
            if isinstance(member, functools.cached_property) and hasattr(member, "lock"):
                yield member.lock


def _free_locks() -> None:
    for lock in (*_locks, *_property_locks()):
        if lock.acquire(blocking=False):
            lock.release()
        else:
            lock._at_fork_reinit()  # type: ignore[attr-defined]


if sys.platform != "win32":
    for held in compiler_locks():
        os.register_at_fork(before=held.acquire, after_in_parent=held.release, after_in_child=held.release)
    os.register_at_fork(after_in_child=_free_locks)
