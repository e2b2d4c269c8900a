"""A name of its own for each record.

Space: 8 bytes for each name that is remembered from an earlier part of the file.
"""

import collections
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints

_FIRST_WORD = re.compile(r"[^\S\n]*(\S*).*\n")


def _hashes(names: list[str]) -> Ints:
    return np.fromiter(map(hash, names), np.int64, len(names))


class Names:
    """Names the records of one file, a part at a time. `note` is told of each that gets a number."""

    def __init__(self, note: Callable[[str], None], remember: bool) -> None:
        self._note, self._remember = note, remember
        self._taken, self._records = np.empty(0, np.int64), 0

    def of(self, headers: str) -> list[str]:
        r"""The first word of each header, or all its words where the first does not tell records apart.

        >>> Names(print, True).of("E coli\nE other\n\nb two\nb two\n")
        two records are named 'b_two', so the later one is called 'b_two_5'
        ['E_coli', 'E_other', 'record_3', 'b_two', 'b_two_5']
        """
        names: list[str] = _FIRST_WORD.findall(headers)
        words = _hashes(names)
        ordered = np.sort(words)
        shared = np.isin(words, np.append(ordered[1:][ordered[1:] == ordered[:-1]], hash(""))) | self._met(
            words
        )
        if shared.any():
            lines = headers.split("\n")
            for i in np.flatnonzero(shared).tolist():
                names[i] = "_".join(lines[i].split()) or f"record_{self._records + i + 1}"
            names = self.distinct(names)
            ordered = np.union1d(ordered, _hashes(names))
        if self._remember:
            self._taken = np.insert(self._taken, self._taken.searchsorted(ordered), ordered)
        self._records += len(names)
        return names

    def distinct(self, names: list[str]) -> list[str]:
        """A name that an earlier record has is followed by the number of its own."""
        uses, met, given = collections.Counter(names), self._met(_hashes(names)).tolist(), set()
        for i, name in enumerate(names):
            if met[i] or name in given:
                while names[i] in uses:
                    names[i] += f"_{self._records + i + 1}"
                self._note(f"two records are named {name!r}, so the later one is called {names[i]!r}")
            given.add(name)
        return names

    def _met(self, hashes: Ints) -> NDArray[np.bool_]:
        if not len(self._taken):
            return np.zeros(len(hashes), np.bool_)
        met: NDArray[np.bool_] = self._taken.take(self._taken.searchsorted(hashes), mode="clip") == hashes
        return met
