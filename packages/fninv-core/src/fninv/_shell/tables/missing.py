"""Markers for a missing value: those that everyone uses, those declared, and those only suspected."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv._shell.tables.numbers import spelled

_USUAL = re.compile(r"|na|n/a|<na>|nan|nat|null|none|\*+|-+|[?.\u2013\u2014]|#n/a|#[a-z/0]+[!?]", re.I)
_SENTINEL = re.compile(r"-?9{2,}|-?10{20,}|-32768|-2147483648")


class Missing:
    """A declared number stands for that value in any spelling; other markers match in any case."""

    def __init__(self, declared: Iterable[str]) -> None:
        self.declared = {marker.strip().casefold() for marker in declared}
        numbers = (spelled(marker, ".") or spelled(marker, ",") for marker in self.declared)
        self._ratios = [number.as_integer_ratio() for number in numbers if number is not None]

    def __contains__(self, text: str) -> bool:
        return text.casefold() in self.declared or _USUAL.fullmatch(text) is not None

    def among(self, integers: NDArray[Any], scale: int) -> NDArray[np.bool_]:
        """Which numbers are declared markers."""
        found = np.zeros(len(integers), np.bool_)
        for numerator, denominator in self._ratios:
            marker, remainder = divmod(numerator * 10**scale, denominator)
            if remainder == 0:
                found |= integers == marker
        return found


def suspects(integers: NDArray[Any], scale: int) -> Iterable[tuple[str, NDArray[np.int64]]]:
    """Numbers such as -999.99 that lie far from the rest of their column, each with its rows."""
    if len(integers) == 0:
        return
    for extreme in int(integers.min()), int(integers.max()):
        sign, figures, _ = Decimal(extreme).as_tuple()
        text = format(Decimal((sign, figures, -scale)), "f")
        text = text.rstrip("0").rstrip(".") if scale else text
        if not _SENTINEL.fullmatch(text.replace(".", "")):
            continue
        rest = integers[integers != extreme]
        if len(rest) == 0:
            continue
        lo, hi = int(rest.min()), int(rest.max())
        gap = max(lo - extreme, extreme - hi)
        if extreme < 0 <= lo or (gap > hi - lo and text.count("9") != 2) or gap > 3 * (hi - lo) > 0:
            yield text, np.flatnonzero(integers == extreme)
