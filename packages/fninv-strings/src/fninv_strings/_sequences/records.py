"""Where records lie in the joined sequence, and how circular ones are unrolled.

A circular record is never stored twice. In *unrolled* positions every record takes twice its length,
and each start on a circle stands there a second time, one turn later. A match begins in the first turn.
"""

from collections.abc import Collection
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints
from fninv_strings._find.corpus import Corpus
from fninv_strings._find.pattern import Pattern, Symbols, confirmed
from fninv_strings._sequences.codes import Codes

T = TypeVar("T", bound=np.generic)
Circular = bool | Collection[str]


class Records:
    """The names and lengths of a genome's records. A separator follows each in the joined sequence."""

    def __init__(self, names: list[str], lengths: Ints, circular: NDArray[np.bool_]) -> None:
        self.names, self.lengths, self.circular = names, lengths, circular
        self.stored: Ints = np.concatenate([[0], np.cumsum(lengths + 1)])
        self.unrolled = bool(circular.any())
        self.bounds: Ints = 2 * (self.stored - np.arange(len(self.stored))) if self.unrolled else self.stored
        """Where each record begins in the positions of a join, and where the last one ends."""

    @property
    def nbytes(self) -> int:
        arrays = self.lengths.nbytes + self.circular.nbytes + self.stored.nbytes * (1 + self.unrolled)
        return arrays + len("".join(self.names).encode(errors="replace"))

    def placed(self, symbols: Symbols, pattern: Pattern, starts: Ints) -> Ints:
        """A pattern's starts as those of a join, each within a record or round a circle."""
        length = len(pattern.masks)
        if pattern.budget:  # A separator may have passed for a mismatch.
            starts = starts[starts + length < self.stored[self.stored.searchsorted(starts, "right")]]
        if not self.unrolled:
            return starts
        ends = self.stored[1:][self.circular & (self.lengths >= length)] - 1
        across = confirmed(symbols, pattern, (ends[:, None] + np.arange(1 - length, 0)).ravel(), self.stored)
        if len(across):
            starts = np.insert(starts, starts.searchsorted(across), across)
        counts = np.diff(starts.searchsorted(self.stored))
        first = starts + np.repeat((self.bounds - self.stored)[:-1], counts)
        second = (first + np.repeat(self.lengths, counts))[np.repeat(self.circular, counts)]
        return np.sort(np.concatenate([first, second]), kind="stable")  # It merges the two runs.

    def select(self, starts: Ints, chosen: NDArray[np.bool_]) -> Ints:
        """Of ascending starts, those in the chosen records."""
        return starts[self._for_each(starts, chosen)]

    def first_turn(self, starts: Ints) -> Ints:
        """Of ascending unrolled starts, those before the origin comes round again."""
        return starts[starts < self._for_each(starts, self.bounds[:-1] + self.lengths)]

    def in_window(self, starts: Ints, lo: int, hi: int) -> Ints:
        """Of ascending starts, those from `lo` to `hi` in their own record."""
        places = starts - self._for_each(starts, self.bounds[:-1])
        if self.unrolled:
            places %= self._for_each(starts, self.lengths)
        return starts[(lo <= places) & (places <= hi)]

    def _for_each(self, starts: Ints, by_record: NDArray[T]) -> NDArray[T]:
        return np.repeat(by_record, np.diff(starts.searchsorted(self.bounds)))


class Sequences(NamedTuple):
    """Some records with their symbols: a whole genome, or one part of a file."""

    corpus: Corpus
    records: Records
    codes: Codes

    def with_circles(self, circular: Circular) -> "Sequences":
        """`True` makes every record circular, names make just those, and `False` changes none."""
        names, circles = self.records.names, self.records.circular
        if isinstance(circular, bool | np.bool_):
            circles = circles | circular
        elif isinstance(circular, Collection):
            chosen = {circular} if isinstance(circular, str) else set(circular)
            if unknown := chosen.difference(names):
                known = ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
                raise ValueError(f"no record {min(unknown)!r} to make circular: the records are {known}")
            circles = np.array([name in chosen for name in names], np.bool_)
        else:
            raise TypeError(f"circular must be True, False or the names of records, not {circular!r}")
        return self._replace(records=Records(names, self.records.lengths, circles))

    def sorted(self) -> "Sequences":
        """With the suffix array."""
        if self.corpus.suffixes is not None:
            return self
        return self._replace(corpus=Corpus.of(self.corpus.symbols, sort=True))
