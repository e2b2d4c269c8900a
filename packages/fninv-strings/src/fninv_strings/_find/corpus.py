"""A text with its suffix array, and the cheapest way to the starts of each pattern.

Space: the symbols and the suffix array, so 5 bytes a symbol for an alphabet of up to 256.

Patterns are found rarest first. Each later one is read off the suffix array and sorted, or scanned for
in its window, or scanned for only where its link to an earlier one allows it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import note_method
from fninv_strings._find.pattern import Pattern, Symbols
from fninv_strings._find.scan import Stretches, scan
from fninv_strings._find.suffix_array import Suffixes, search, size_of, sort_suffixes, starts_in
from fninv_strings._shape import Shape, implied, link_from
from fninv_strings._words import Ints

# Nanoseconds. Only their ratios matter.
_SORT_START = 3.0
_SCAN_SYMBOL = 0.1
_SCAN_ANCHOR = 30.0
_SCAN_CALL = 15_000.0

_ORIGIN = np.zeros(1, np.int64)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view, so that built and stored arrays share their compiled kernels."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def _scan_cost(stretches: Stretches) -> float:
    anchors, lo, hi, first, last = stretches
    symbols = min(len(anchors) * (hi - lo + 1), last - first + 1)
    return _SCAN_CALL + _SCAN_ANCHOR * len(anchors) + _SCAN_SYMBOL * symbols


class Corpus(NamedTuple):
    """Without `suffixes`, every pattern is scanned for."""

    symbols: Symbols
    suffixes: Suffixes | None

    @classmethod
    def of(cls, symbols: Symbols, sort: bool) -> "Corpus":
        return cls(frozen(symbols), frozen(sort_suffixes(symbols)) if sort else None)

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> "Corpus":
        symbols, suffixes = frozen(state["symbols"]), frozen(state["suffixes"])
        if symbols.ndim != 1 or suffixes.shape != symbols.shape:
            raise ValueError("the stored suffix array does not belong to its text: build the index again")
        return cls(symbols, suffixes)

    @property
    def nbytes(self) -> int:
        return self.symbols.nbytes + (0 if self.suffixes is None else self.suffixes.nbytes)

    def using(self, method: str) -> "Corpus":
        """The corpus for a join that is about to run. A scan does without the suffix array."""
        scanned = method == "scan" or self.suffixes is None
        note_method("scan" if scanned else "direct")
        return Corpus(self.symbols, None) if scanned else self

    def ranges(self, pattern: Pattern) -> Ints | None:
        return None if self.suffixes is None else search(self.symbols, self.suffixes, pattern)

    def starts(self, pattern: Pattern) -> Ints:
        """Every start of one pattern."""
        return self._cheapest(pattern, self.ranges(pattern), [self._window(0, len(self.symbols))])

    def candidates(self, patterns: Sequence[Pattern], shape: Shape) -> list[Ints]:
        """For each pattern, ascending starts in its window that include those of every match."""
        ranges = [self.ranges(pattern) for pattern in patterns]
        windows = [self._window(*window) for window in shape.windows]
        rare = [own for own in ranges if own is not None and _SORT_START * size_of(own) < _SCAN_CALL]
        if len(rare) == len(patterns):  # No scan can be cheaper.
            return list(map(self._sorted, rare, windows))
        links = implied(shape.links, len(patterns))

        def size(member: int) -> int:
            own, width = ranges[member], windows[member].last - windows[member].first + 1
            return width if own is None else min(width, size_of(own))

        found: dict[int, Ints] = {}
        for member in sorted(range(len(patterns)), key=size):
            window = windows[member]
            ways = [window]
            for other, anchors in found.items():
                link = link_from(links, other, member)
                ways.append(Stretches(anchors, link.lo, link.hi, window.first, window.last))
            found[member] = self._cheapest(patterns[member], ranges[member], ways)
            if not len(found[member]):
                return [found[member]] * len(patterns)
        return [found[member] for member in range(len(patterns))]

    def _window(self, first: int, last: int) -> Stretches:
        last = min(last, len(self.symbols) - 1)
        return Stretches(_ORIGIN, first, last, first, last)

    def _cheapest(self, pattern: Pattern, ranges: Ints | None, ways: list[Stretches]) -> Ints:
        best = min(ways, key=_scan_cost)
        if ranges is None or _SORT_START * size_of(ranges) > _scan_cost(best):
            return scan(self.symbols, pattern, best)
        return self._sorted(ranges, best)

    def _sorted(self, ranges: Ints, window: Stretches) -> Ints:
        assert self.suffixes is not None
        starts = starts_in(self.suffixes, ranges)
        if window.first or window.last < len(self.symbols) - 1:
            return starts[starts.searchsorted(window.first) : starts.searchsorted(window.last, "right")]
        return starts
