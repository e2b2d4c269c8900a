"""Exact aggregates of many numbers."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from fninv._native.jit import Ints


def exact_sum(numbers: Ints) -> int:
    """The sum of fewer than 2^31 numbers, with no overflow."""
    return (int((numbers >> 32).sum()) << 32) + int((numbers & 0xFFFFFFFF).sum())


class Totals(NamedTuple):
    elements: int
    sum: Any
    min: Any  # `None` if there is no element
    max: Any

    @classmethod
    def of(cls, keys: Ints) -> "Totals":
        return cls(len(keys), exact_sum(keys), int(keys.min()), int(keys.max())) if len(keys) else NO_TOTALS

    def merged(self, others: Iterable["Totals"]) -> "Totals":
        elements, total, least, most = self
        for other in others:
            if other.elements:
                least = min(least, other.min) if elements else other.min
                most = max(most, other.max) if elements else other.max
                elements, total = elements + other.elements, total + other.sum
        return Totals(elements, total, least, most)


NO_TOTALS = Totals(0, 0, None, None)
