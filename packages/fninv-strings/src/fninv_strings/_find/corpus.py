"""A text with its suffix array, and the cheapest way to the starts of each pattern.

Space: the symbols and the suffix array, so 5 bytes a symbol for an alphabet of up to 256.

Patterns are found rarest first. Each exact piece of a later one is read off the suffix array and sorted,
or scanned for in its window, or scanned for only where its link to an earlier pattern allows it.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fninv.encoding import Ints, note_method, without_compiling
from fninv_strings._find.pattern import Key, Pattern, Symbols, confirmed, union
from fninv_strings._find.scan import Stretches, scan, scan_in_numpy
from fninv_strings._find.seeds import Seeds, is_rare
from fninv_strings._find.suffix_array import Suffixes, search, size_of, sort_suffixes, starts_in
from fninv_strings._shape import FAR, Shape, implied, link_from

# Nanoseconds. Only their ratios matter.
_SORT_START = 3.0
_CONFIRM_START = 30.0
_SCAN_SYMBOL = 0.1
_SCAN_ANCHOR = 30.0
_SCAN_CALL = 15_000.0

_PLACES_PER_ELEMENT = 1 << 15  # NumPy sweeps this many while Python handles one element of a set.

_ORIGIN = np.zeros(1, np.int64)


def frozen(array: Symbols) -> Symbols:
    """A read-only view, so that built and stored arrays share their compiled kernels."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def _scan_cost(stretches: Stretches) -> float:
    anchors, lo, hi, first, last = stretches
    symbols = min(len(anchors) * (hi - lo + 1), last - first + 1)
    return _SCAN_CALL + _SCAN_ANCHOR * len(anchors) + _SCAN_SYMBOL * symbols


class Panel:
    """The rare ones of many patterns, which are found together before any search asks for them."""

    def __init__(self, patterns: Iterable[Pattern]) -> None:
        distinct = {pattern.key: pattern for pattern in patterns}
        self.patterns = {key: pattern for key, pattern in distinct.items() if is_rare(pattern)}

    @cached_property
    def seeds(self) -> Seeds:
        return Seeds(list(self.patterns.values()))


class Piece(NamedTuple):
    """An exact part of a pattern. Without `ranges` of the suffix array, its `size` is `FAR`."""

    offset: int
    pattern: Pattern
    ranges: Ints | None
    size: int


class Corpus(NamedTuple):
    """Without `suffixes`, every pattern is scanned for, unless its starts are `known`."""

    symbols: Symbols
    suffixes: Suffixes | None
    known: Mapping[Key, Ints] = {}
    forced: bool = False
    """Whether the suffix array is asked for by name, so that a first run may not do without it."""

    @classmethod
    def of(cls, symbols: Symbols, sort: bool) -> "Corpus":
        return cls(frozen(symbols), frozen(sort_suffixes(symbols)) if sort else None)

    def state(self) -> dict[str, Symbols | None]:
        return {"symbols": self.symbols, "suffixes": self.suffixes}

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
        return Corpus(self.symbols, None, self.known) if scanned else Corpus(*self[:3], method == "direct")

    def knowing(self, panel: Panel) -> "Corpus":
        """The corpus with the starts of a panel's patterns, from one pass if that is the cheapest way."""
        if not (patterns := panel.patterns.values()):
            return self

        def natively() -> list[Ints]:
            scans = sum(pattern.budget + 1 for pattern in patterns) * _SCAN_SYMBOL * (self.suffixes is None)
            if panel.seeds.cost < scans + _CONFIRM_START * panel.seeds.density:
                return panel.seeds.starts(self.symbols)
            return [self._candidates([pattern], pattern.alone)[0] for pattern in patterns]

        lists = self._found(natively, patterns, [(0, FAR)] * len(patterns))
        return self._replace(known=dict(zip(panel.patterns, lists, strict=True)))

    def lacks(self, pattern: Pattern) -> bool:
        """Whether a pattern is known to stand nowhere."""
        return not len(self.known.get(pattern.key, _ORIGIN))

    def starts(self, pattern: Pattern) -> Ints:
        """Every start of one pattern."""
        return self.candidates([pattern], pattern.alone)[0]

    def candidates(self, patterns: Sequence[Pattern], shape: Shape) -> list[Ints]:
        """For each pattern, ascending starts in its window that include those of every match."""
        return self._found(lambda: self._candidates(patterns, shape), patterns, shape.windows)

    def _found(
        self,
        natively: Callable[[], list[Ints]],
        patterns: Collection[Pattern],
        windows: Sequence[tuple[int, int]],
    ) -> list[Ints]:
        def in_numpy() -> list[Ints]:
            lists = (
                self.known[p.key] if p.key in self.known else scan_in_numpy(self.symbols, p) for p in patterns
            )
            return [
                self._within(starts, self._window(*window))
                for starts, window in zip(lists, windows, strict=True)
            ]

        size = len(self.symbols) * sum(len(pattern.masks) for pattern in patterns) // _PLACES_PER_ELEMENT
        return without_compiling(FAR if self.forced else size, natively, in_numpy)

    def _candidates(self, patterns: Sequence[Pattern], shape: Shape) -> list[Ints]:
        pieces = [self._pieces(pattern) for pattern in patterns]
        windows = [self._window(*window) for window in shape.windows]
        sizes = [sum(piece.size for piece in of_pattern) for of_pattern in pieces]
        if _SORT_START * max(sizes) < _SCAN_CALL:  # No scan can be cheaper.
            return list(map(self._starts, patterns, pieces, windows))
        links = implied(shape.links, len(patterns))
        found: dict[int, Ints] = {}
        for member in sorted(
            range(len(patterns)), key=lambda m: min(sizes[m], windows[m].last - windows[m].first)
        ):
            window = windows[member]
            ways = [window]
            for other, anchors in found.items():
                link = link_from(links, other, member)
                ways.append(Stretches(anchors, link.lo, link.hi, window.first, window.last))
            found[member] = self._starts(patterns[member], pieces[member], min(ways, key=_scan_cost))
            if not len(found[member]):
                return [found[member]] * len(patterns)
        return [found[member] for member in range(len(patterns))]

    def _window(self, first: int, last: int) -> Stretches:
        last = min(last, len(self.symbols) - 1)
        return Stretches(_ORIGIN, first, last, first, last)

    def _pieces(self, pattern: Pattern) -> list[Piece]:
        """None at all for a pattern whose starts are known."""
        pieces = []
        for offset, exact in [] if self.known and pattern.key in self.known else pattern.pieces():
            ranges = None
            if self.suffixes is not None and exact.masks[0]:  # Every symbol fits a mask of 0.
                ranges = search(self.symbols, self.suffixes, exact)
            pieces.append(Piece(offset, exact, ranges, FAR if ranges is None else size_of(ranges)))
        return pieces

    def _starts(self, pattern: Pattern, pieces: list[Piece], way: Stretches) -> Ints:
        if not pieces:
            return self._within(self.known[pattern.key], way)
        if not pattern.budget:
            return self._exact(pieces[0], way)
        proposed = (self._exact(piece, way.shifted(piece.offset)) - piece.offset for piece in pieces)
        return union([confirmed(self.symbols, pattern, starts) for starts in proposed])

    def _exact(self, piece: Piece, way: Stretches) -> Ints:
        if piece.ranges is None or self.suffixes is None or _SORT_START * piece.size > _scan_cost(way):
            return scan(self.symbols, piece.pattern, way)
        return self._within(starts_in(self.suffixes, piece.ranges), way)

    def _within(self, starts: Ints, way: Stretches) -> Ints:
        if way.first or way.last < len(self.symbols) - 1:
            return starts[starts.searchsorted(way.first) : starts.searchsorted(way.last, "right")]
        return starts
