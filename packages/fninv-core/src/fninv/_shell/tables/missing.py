"""Markers for a missing value: those that everyone uses, those declared, and those only suspected."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Ints, Mask
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.numbers import Integers, value_of
from fninv._shell.tables.shapes import Group, groups, plain, shape_of

Numbers = Integers | NDArray[np.floating]

_USUAL = re.compile(r"|na|n/a|<na>|nan|nat|null|none|\\n|\*+|-+|\.\.?|[?\u2014]|#n/a|#[a-z/0]+[!?]")
_FAULTS_SEEN = 100
_SENTINEL = re.compile(r"-?9{2,}|-?10{20,}|-32768|-2147483648")


class Missing:
    """A declared number stands for that value in any spelling; other markers match in any case."""

    def __init__(self, declared: Iterable[str] = ()) -> None:
        self.declared = {plain(marker).strip().casefold() for marker in declared}
        self._numbers = [number for number in map(value_of, self.declared) if number is not None]

    def __contains__(self, text: str) -> bool:
        text = plain(text).casefold()
        return text in self.declared or _USUAL.fullmatch(text) is not None

    def present(
        self, cells: Cells, readable: Callable[[str], object], *, nan: bool = True
    ) -> tuple[list[Group], Mask]:
        """The groups of the cells that are no marker, and which cells are absent.

        Text has as many shapes as cells, so the search ends after a hundred that are not `readable`.
        Without `nan`, that word is a marker only if it is declared.
        """
        found, absent, faults = [], np.ones(len(cells.starts), np.bool_), 0
        for group in groups(cells):
            shape = group.shape.casefold()
            if _USUAL.fullmatch(shape) and (nan or shape != "nan"):
                continue
            for marker in self.declared:
                if shape_of(marker) == shape:
                    kept = (group.digits != [int(digit) for digit in re.findall("[0-9]", marker)]).any(axis=1)
                    group = Group(group.shape, group.rows[kept], group.digits[kept])
            if len(group.rows):
                absent[group.rows] = False
                found.append(group)
                if (faults := faults + (not readable(group.shape))) == _FAULTS_SEEN:
                    break
        return found, absent

    def among(self, values: Numbers, scale: int) -> Mask:
        """Which numbers are declared markers."""
        found = np.zeros(len(values), np.bool_)
        for number in self._numbers:
            if values.dtype.kind == "f":
                with np.errstate(over="ignore"):
                    found |= values == float(Decimal(number.numerator) / number.denominator)
            elif (marker := number * 10**scale).denominator == 1:
                found |= values == marker.numerator
        return found


def suspects(values: Numbers, scale: int) -> Iterator[tuple[str, Ints]]:
    """Numbers such as -999.99 that lie far from the rest of their column, each with its rows."""
    number = float if values.dtype.kind == "f" else int
    for extreme in values.min(), values.max():
        sign, figures, exponent = Decimal(str(extreme) if number is float else int(extreme)).as_tuple()
        text = format(Decimal((sign, figures, int(exponent) - scale)), "f")
        text = text.rstrip("0").rstrip(".") if "." in text else text
        if not _SENTINEL.fullmatch(text.replace(".", "")) or not len(rest := values[values != extreme]):
            continue
        lo, hi = number(rest.min()), number(rest.max())
        gap = max(lo - number(extreme), number(extreme) - hi)
        if extreme < 0 <= lo or (gap > hi - lo and text.count("9") != 2) or gap > 3 * (hi - lo) > 0:
            yield text, np.flatnonzero(values == extreme)
