"""The results for the last few thresholds: narrowing comes back to each one."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """Unlike `functools.lru_cache` on a method, it holds no reference to its owner, so both go at once."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: dict[Any, T] = {}
        self._lock = threading.Lock()

    def get(self, y: Any, compute: Callable[[Any], T]) -> T:
        with self._lock:
            result = self._results.pop(y, None)
        if result is None:
            result = compute(y)
        with self._lock:
            self._results[y] = result
            if len(self._results) > self._size:
                del self._results[next(iter(self._results))]
        return result
