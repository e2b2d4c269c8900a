"""A gapped search in one text, and the choice between the direct way and the paper's index.

Both costs are estimated from the intervals of the suffix array, before either way does any work. Reports
take the direct way unless they are forced, as only it is lazy.
"""

import collections
import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from fninv.encoding import Ints, note_method
from fninv_strings._find.corpus import Corpus
from fninv_strings._find.pattern import Pattern, mismatches
from fninv_strings._find.suffix_array import search, size_of
from fninv_strings._join import counting, walk
from fninv_strings._join.reach import Join
from fninv_strings._matches import Search
from fninv_strings._shape import Shape
from fninv_strings._text.tuples import TupleIndex, TupleSearch

_STEP_SECONDS = 5e-9  # for each start or partial match that the direct way visits

MISMATCHES_ON_INDEX = "the paper's index finds exact patterns only: search for mismatches without it"


class TextMatch(tuple[int, ...]):
    """The start of each pattern."""

    @functools.cached_property
    def mismatches(self) -> tuple[int, ...]:
        """How many each pattern has."""
        return (0,) * len(self)


class TextSearch(Search[TextMatch]):
    def __init__(
        self, corpus: Corpus, tuples: TupleIndex | None, patterns: list[Pattern], shape: Shape
    ) -> None:
        self._corpus, self._tuples, self._patterns, self._shape = corpus, tuples, patterns, shape
        self._exact = not any(pattern.budget for pattern in patterns)

    def check(self, method: str) -> None:
        needed = max(len(self._patterns), 2)
        if method == "index" and not self._exact:
            raise ValueError(MISMATCHES_ON_INDEX)
        if method == "index" and self._tuples is None:
            raise ValueError(f"this text has no index over tuples: call indexed(patterns={needed}) first")
        if method == "index" and self._tuples is not None and self._tuples.members < needed:
            raise ValueError(
                f"this index serves up to {self._tuples.members} patterns, and the search has {needed}. "
                f'Build it with indexed(patterns={needed}), or use using("auto")'
            )

    def count(self, method: str) -> int:
        if method == "index" or (method == "auto" and self._index_counts_faster()):
            note_method("index")
            return self._on_index().count()
        return counting.count(self._join(method))

    def batches(self, method: str) -> Iterator[Ints]:
        if method == "index":
            note_method("index")
            yield from self._on_index().batches()
        else:
            yield from walk.batches(self._join(method))

    def matches(self, batch: Ints) -> Iterable[TextMatch]:
        lazy = map(TextMatch, zip(*batch.T.tolist(), strict=True))
        if self._exact:
            return lazy
        found, symbols = list(lazy), self._corpus.symbols
        counts = (
            mismatches(symbols, *placed).tolist() for placed in zip(self._patterns, batch.T, strict=True)
        )
        collections.deque(map(setattr, found, itertools.repeat("mismatches"), zip(*counts, strict=True)), 0)
        return found

    def _index_counts_faster(self) -> bool:
        if not self._exact or self._tuples is None or self._tuples.members < len(self._patterns):
            return False
        direct = _STEP_SECONDS * counting.steps([size_of(one) for one in self._ranges()], self._shape.links)
        return self._tuples.count_seconds < direct and self._on_index().seconds < direct

    def _ranges(self) -> list[Ints]:
        symbols, suffixes, *_ = self._corpus
        assert suffixes is not None
        found = [search(symbols, suffixes, pattern) for pattern in self._patterns]
        return [ranges for ranges in found if ranges is not None]  # A literal pattern always has them.

    def _on_index(self) -> TupleSearch:
        assert self._tuples is not None
        assert self._corpus.suffixes is not None
        return TupleSearch(self._tuples, self._corpus.suffixes, self._ranges(), self._shape)

    def _join(self, method: str) -> Join:
        lists = self._corpus.using(method).candidates(self._patterns, self._shape)
        return Join(lists, self._shape.links, np.array([0, len(self._corpus.symbols)], np.int64))
