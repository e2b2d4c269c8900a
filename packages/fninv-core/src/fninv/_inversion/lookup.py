"""Lookups without an order: from a key to its preimages."""

from abc import ABC, abstractmethod
from typing import Any

from fninv._elements.evaluator import Evaluator
from fninv._native.jit import Ints


class Lookup(ABC):
    evaluator: Evaluator
    nbytes: int
    tables: Any
    key_seconds: float
    """About how long one key takes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.evaluator, self.tables)  # Addresses mean nothing in another process.

    @abstractmethod
    def firsts(self, keys: Ints) -> Ints:
        """The smallest `x` with each key, or -1."""

    @abstractmethod
    def count(self, key: int) -> int:
        """How many elements have the key."""

    @abstractmethod
    def preimages(self, key: int, start: int, stop: int, limit: int, reverse: bool) -> Ints:
        """The first `limit` elements with the key and `start <= x < stop`; or the last ones, descending."""
