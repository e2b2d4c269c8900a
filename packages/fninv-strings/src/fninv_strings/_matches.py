"""The answer to a gapped search. It holds the question, and works only when it is asked."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from fninv.encoding import Ints
from fninv_strings._shape import whole_number

M = TypeVar("M")

METHODS = ("auto", "index", "scan", "direct")


class Search(ABC, Generic[M]):
    """One question to a text or a genome. `method` is one of `METHODS`."""

    @abstractmethod
    def check(self, method: str) -> None:
        """Raises if the search cannot be answered that way."""

    @abstractmethod
    def count(self, method: str) -> int: ...

    @abstractmethod
    def batches(self, method: str) -> Iterator[Ints]:
        """Every match in order, as the lines of arrays."""

    @abstractmethod
    def matches(self, batch: Ints) -> Iterable[M]:
        """The lines of a batch as the caller sees them."""


class Matches(Generic[M]):
    """Every match of a gapped search, overlapping ones included."""

    def __init__(self, search: Search[M], method: str = "auto") -> None:
        self._search, self._method = search, method

    def count(self) -> int:
        """How many matches there are, exactly and without listing them."""
        return self._search.count(self._method)

    def any(self) -> M | None:
        """The first match, or `None`."""
        return next(self.report(1), None)

    def report(self, limit: int | None = None) -> Iterator[M]:
        """The matches in ascending order, found as they are needed: at most `limit` of them."""
        return itertools.chain.from_iterable(map(self._search.matches, self._batches(limit)))

    def using(self, method: str) -> "Matches[M]":
        """The same matches, found one way.

        `"direct"` joins the lists of starts that the suffix array gives, `"scan"` reads the text for
        them instead, `"index"` asks the paper's structure, and `"auto"` takes the cheapest.
        """
        if method not in METHODS:
            raise ValueError(f"no method {method!r}: choose from {', '.join(METHODS)}")
        self._search.check(method)
        return Matches(self._search, method)

    def _batches(self, limit: int | None) -> Iterator[Ints]:
        if limit is None:
            return self._search.batches(self._method)
        if (limit := whole_number(limit, "limit")) < 0:
            raise ValueError(f"limit must be at least 0, not {limit}")
        return _first_lines(self._search.batches(self._method), limit)


def _first_lines(batches: Iterator[Ints], left: int) -> Iterator[Ints]:
    while left > 0 and (batch := next(batches, None)) is not None:
        yield batch[:left]
        left -= len(batch)
