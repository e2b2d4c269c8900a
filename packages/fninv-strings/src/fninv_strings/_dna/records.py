"""Where records lie in the joined sequence, and how circular ones are unrolled.

A circular record is never stored twice. In *unrolled* positions every record takes twice its length,
and each start on a circle stands there a second time, one turn later. A match begins in the first turn.
"""

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import native
from fninv_strings._find.pattern import Pattern, Symbols, fits
from fninv_strings._words import Ints


@native(_nrt=False)
def _unroll(
    symbols: Symbols, pattern: Pattern, starts: Ints, bounds: Ints, circular: NDArray[np.bool_], out: Ints
) -> int:
    length = len(pattern.masks)
    taken = size = 0
    for record in range(len(circular)):
        begin, end = bounds[record], bounds[record + 1] - 1
        first, shift = size, begin - 2 * record
        while taken < len(starts) and starts[taken] < end:
            out[size] = starts[taken] + shift
            size += 1
            taken += 1
        if circular[record] and length <= end - begin:
            for at in range(end - length + 1, end):  # These starts straddle the origin.
                if fits(symbols, pattern, at, 0, end - at) and fits(
                    symbols, pattern, begin, end - at, length
                ):
                    out[size] = at + shift
                    size += 1
            for i in range(first, size):
                out[size] = out[i] + end - begin
                size += 1
    return size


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

    def unroll(self, symbols: Symbols, pattern: Pattern, starts: Ints) -> Ints:
        """A pattern's starts in unrolled positions, with those across an origin added."""
        seams = np.minimum(self.lengths[self.circular], len(pattern.masks)).sum()
        out = np.empty(2 * (len(starts) + seams), np.int64)
        return out[: _unroll(symbols, pattern, starts, self.stored, self.circular, out)]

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

    def _for_each(self, starts: Ints, by_record: Symbols) -> Symbols:
        return np.repeat(by_record, np.diff(starts.searchsorted(self.bounds)))
