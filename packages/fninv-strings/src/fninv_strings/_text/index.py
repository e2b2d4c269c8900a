"""Gapped search in one text."""

from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from fninv_strings._find.corpus import Corpus
from fninv_strings._find.pattern import Pattern
from fninv_strings._join import counting, walk
from fninv_strings._join.reach import Join
from fninv_strings._matches import Matches, Search
from fninv_strings._shape import Distance, Gap, Shape, Windows, pattern_list, shape_of
from fninv_strings._text.alphabet import Alphabet, Text
from fninv_strings._words import Ints


class TextSearch(Search[tuple[int, ...]]):
    def __init__(self, corpus: Corpus, patterns: list[Pattern], shape: Shape) -> None:
        self._corpus, self._patterns, self.shape = corpus, patterns, shape

    def check(self, method: str) -> None:
        if method == "index":
            raise ValueError("this text has no index over tuples")

    def count(self, method: str) -> int:
        return counting.count(self._join(method))

    def batches(self, method: str) -> Iterator[Ints]:
        yield from walk.batches(self._join(method))

    def matches(self, batch: Ints) -> Iterable[tuple[int, ...]]:
        return zip(*batch.T.tolist(), strict=True)

    def _join(self, method: str) -> Join:
        corpus = self._corpus.unsorted() if method == "scan" else self._corpus
        lists = corpus.candidates(self._patterns, self.shape)
        return Join(lists, self.shape.links, np.array([0, len(corpus.symbols)], np.int64))


class TextIndex:
    """A text and its suffix array, for finding patterns that stand near each other.

    Positions count characters in a `str` and bytes in `bytes`, from 0. `ignore_case` folds each
    character on its own, so `ß` matches `ẞ` but not `ss`.

    >>> list(TextIndex("ACACTGTG").gapped(["AC", "TG"], gap=(0, 4)).report())
    [(0, 4), (0, 6), (2, 4), (2, 6)]
    """

    def __init__(self, text: Text, ignore_case: bool = False) -> None:
        self._read(text, ignore_case, sort=True)

    def _read(self, text: Text, ignore_case: bool, sort: bool) -> Self:
        if not isinstance(text, str | bytes | bytearray):
            raise TypeError(f"the text must be str or bytes, not {type(text).__name__}")
        self._alphabet, letters = Alphabet.of(text, bool(ignore_case))
        symbols = self._alphabet.symbols(letters)
        self._corpus = Corpus.of(symbols, sort)
        self._letters = self._corpus.symbols if symbols is letters else letters
        return self

    def __len__(self) -> int:
        return len(self._letters)

    def __repr__(self) -> str:
        return f"<TextIndex of {len(self):,} {'bytes' if self._alphabet.binary else 'characters'}>"

    @property
    def nbytes(self) -> int:
        """Every byte that is kept, the text included."""
        return self._corpus.nbytes + self._letters.nbytes * (self._letters is not self._corpus.symbols)

    def gapped(
        self,
        patterns: Iterable[Text],
        gap: Gap | None = None,
        distance: Distance | None = None,
        windows: Windows | None = None,
    ) -> Matches[tuple[int, ...]]:
        """Every tuple of starts, one for each pattern, that meets all the conditions given.

        `gap=(lo, hi)` counts the characters between each pattern and the next; a list gives one
        interval for each gap. `distance={(i, j): (lo, hi)}` bounds `|x[i] - x[j]|` for any pairs of
        patterns; with two patterns a bare interval will do. `windows` has an interval of starts, or
        `None`, for each pattern. Intervals are closed, `None` leaves an end open, and one number
        stands for itself.
        """
        listed = pattern_list(patterns)
        shape = shape_of([len(pattern) for pattern in listed], gap, distance, windows)
        return Matches(TextSearch(self._corpus, [self._alphabet.pattern(p) for p in listed], shape))
