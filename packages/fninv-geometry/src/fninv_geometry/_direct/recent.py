"""The results for the last few thresholds: narrowing comes back to each one."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")
Y = TypeVar("Y", bound=Hashable)


class Recent(Generic[T]):
    """Unlike `functools.lru_cache` on a method, it holds no reference to its owner, so both go at once."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: dict[Hashable, T] = {}

    def __contains__(self, y: object) -> bool:
        return y in self._results

    def get(self, y: Y, compute: Callable[[Y], T]) -> T:
        result = self._results.pop(y, None)
        if result is None:
            result = compute(y)
        self._results[y] = result
        for oldest in list(self._results)[: -self._size]:  # Each step is atomic, so threads need no lock.
            self._results.pop(oldest, None)
        return result
