"""The characters of a text, numbered densely so that most texts take one byte a character.

Every character has exactly one symbol, so a position in the symbols is a position in the text.
"""

from collections.abc import Sequence

import numpy as np

from fninv_strings._find.pattern import Pattern, Symbols
from fninv_strings._shape import Text


def _folded(point: int, binary: bool) -> int:
    """Unicode's simple case folding, which keeps one character as one. Bytes fold only A to Z."""
    if binary and point > 127:
        return point
    character = chr(point)
    return ord(next((f for f in (character.casefold(), character.lower()) if len(f) == 1), character))


def _points(text: Text) -> Symbols:
    if not isinstance(text, str):
        return np.frombuffer(text, np.uint8)
    if text.isascii():
        return np.frombuffer(text.encode(), np.uint8)
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")


class Alphabet:
    """A *letter* numbers a character of the text. A *symbol* is the first letter with the same folding."""

    def __init__(self, points: Sequence[int], binary: bool, ignore_case: bool) -> None:
        self.points, self.binary, self.ignore_case = list(points), binary, ignore_case
        # A character that the text lacks gets the number after the last, if there can be such a character.
        self._type = np.min_scalar_type(min(len(points), 255) if binary else len(points))
        self._symbols: dict[int, int] = {}
        for letter, point in enumerate(points):
            self._symbols.setdefault(self._key(point), letter)

    @classmethod
    def of(cls, text: Text, ignore_case: bool) -> tuple["Alphabet", Symbols]:
        """The alphabet of a text, and the text in its letters."""
        points = _points(text)
        present = np.zeros(int(points.max(initial=0)) + 1, np.bool_)
        present[points] = True
        alphabet = cls(np.flatnonzero(present).tolist(), not isinstance(text, str), ignore_case)
        return alphabet, (np.cumsum(present) - 1).astype(alphabet._type)[points]

    def symbols(self, letters: Symbols) -> Symbols:
        if len(self._symbols) == len(self.points):
            return letters
        table: Symbols = np.array([self._symbols[self._key(point)] for point in self.points], self._type)
        return table[letters]

    def pattern(self, pattern: Text, budget: int) -> Pattern:
        if isinstance(pattern, str) == self.binary:
            kind = "bytes" if self.binary else "str"
            raise TypeError(f"the text is {kind}, so its patterns must be {kind} too, and {pattern!r} is not")
        points = map(ord, pattern) if isinstance(pattern, str) else pattern
        absent = len(self.points)
        values = np.array([self._symbols.get(self._key(point), absent) for point in points], self._type)
        return Pattern(values | ~values, values, min(budget, len(values)))

    def spell(self, letters: Symbols) -> str:
        """Letters as text, with each byte as the character of that number."""
        points = np.array(self.points, "<u4")[letters]
        return points.tobytes().decode("utf-32-le", "surrogatepass")

    def _key(self, point: int) -> int:
        return _folded(point, self.binary) if self.ignore_case else point
