"""Gapped search in one text."""

import copy
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, Self

import numpy as np

from fninv.encoding import save
from fninv_strings._find.corpus import Corpus, frozen
from fninv_strings._matches import Matches
from fninv_strings._shape import Distance, Each, Gap, Text, Windows, for_each, pattern_list, shape_of
from fninv_strings._text.alphabet import Alphabet
from fninv_strings._text.search import TextMatch, TextSearch
from fninv_strings._text.tuples import TupleIndex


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
        self._tuples: TupleIndex | None = None
        return self

    def __len__(self) -> int:
        return len(self._letters)

    def __repr__(self) -> str:
        indexed = f", indexed for {self._tuples.members} patterns" if self._tuples else ""
        return f"<TextIndex of {len(self):,} {'bytes' if self._alphabet.binary else 'characters'}{indexed}>"

    @property
    def nbytes(self) -> int:
        """Every byte that is kept, the text included."""
        letters = self._letters.nbytes * (self._letters is not self._corpus.symbols)
        return self._corpus.nbytes + letters + (self._tuples.tuples.nbytes if self._tuples else 0)

    def indexed(
        self,
        patterns: int = 2,
        bits: float | None = None,
        *,
        memory: int | str | None = None,
        alpha: float | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Self:
        """The same text with the paper's index, for searches of up to `patterns` patterns.

        It covers `len(text) ** patterns` tuples, so it is for short texts. The budget is that of
        `ImplicitSet.indexed`: `bits` for each tuple (16 by default), `memory` in all, or `alpha`.

        >>> index = TextIndex("ACACTGTG").indexed(patterns=2)
        >>> index.gapped(["AC", "TG"], gap=(0, 4)).using("index").count()
        4
        """
        assert self._corpus.suffixes is not None
        budget, indexed = {"bits": bits, "memory": memory, "alpha": alpha}, copy.copy(self)
        indexed._tuples = TupleIndex.build(
            self._corpus.suffixes, patterns, budget, seed=seed, executor=executor
        )
        return indexed

    def gapped(
        self,
        patterns: Iterable[Text],
        gap: Gap | None = None,
        distance: Distance | None = None,
        windows: Windows | None = None,
        *,
        mismatches: Each = 0,
    ) -> Matches[TextMatch]:
        """Every tuple of starts, one for each pattern, that meets all the conditions given.

        `gap=(lo, hi)` counts the characters between each pattern and the next; a list gives one
        interval for each gap. `distance={(i, j): (lo, hi)}` bounds `|x[i] - x[j]|` for any pairs of
        patterns; with two patterns a bare interval will do. `windows` has an interval of starts, or
        `None`, for each pattern. Intervals are closed, `None` leaves an end open, and one number
        stands for itself. `mismatches` allows that many other characters in each pattern: one number,
        or one for each. A match tells how many it has in its `mismatches`.
        """
        listed = pattern_list(patterns)
        shape = shape_of([len(pattern) for pattern in listed], gap, distance, windows)
        found = list(map(self._alphabet.pattern, listed, for_each(mismatches, len(listed), "mismatches")))
        return Matches(TextSearch(self._corpus, self._tuples, found, shape))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Stores the text, its suffix array and any index from `indexed` in a folder, for `fninv.load`."""
        save(self, path)

    def state(self) -> Mapping[str, object]:
        """What `restore` needs, for a stored index."""
        return {
            "points": np.array(self._alphabet.points, np.uint32),
            "binary": self._alphabet.binary,
            "ignore_case": self._alphabet.ignore_case,
            "letters": None if self._letters is self._corpus.symbols else self._letters,
            **self._corpus.state(),
            "tuples": self._tuples and self._tuples._asdict(),
        }

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        """The text of a stored index. Its arrays stay on disk."""
        index = cls.__new__(cls)
        index._alphabet = Alphabet(state["points"].tolist(), state["binary"], state["ignore_case"])
        index._corpus = Corpus.restore(state)
        index._letters = index._corpus.symbols if state["letters"] is None else frozen(state["letters"])
        index._tuples = state["tuples"] and TupleIndex(**state["tuples"])
        return index
