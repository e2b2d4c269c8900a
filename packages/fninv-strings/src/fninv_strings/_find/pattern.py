"""A pattern as kernels read it. One test serves both literal text and nucleotide codes."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from fninv.encoding import native

Symbols = NDArray[Any]
"""A text as unsigned integers of 1, 2 or 4 bytes."""


class Pattern(NamedTuple):
    """A symbol fits place `j` if `symbol & masks[j] == values[j]`. Both have the text's type."""

    masks: Symbols
    values: Symbols


@native
def fits(symbols: Symbols, pattern: Pattern, at: int, first: int, stop: int) -> bool:
    """Whether the places `first..stop - 1` of a pattern fit the symbols from `at` on."""
    place = first
    while place < stop and symbols[at + place - first] & pattern.masks[place] == pattern.values[place]:
        place += 1
    return place == stop
