"""Native keys for wide values that Python has computed, such as digests.

In Python, `Anchored.key` takes longer than SHA-256 itself. This is the same code, compiled.
"""

import sys

import numpy as np

from fninv._elements.keys import Anchored
from fninv._elements.source import BATCH
from fninv._functions.compiler.code import INT
from fninv._functions.compiler.program import Program
from fninv._functions.compiler.sequences import Table
from fninv._functions.rule import Rule
from fninv._native.jit import Ints

MOST_WORDS = 9


def _item(at: int, values: list[int]) -> int:
    return values[at]


class WideKeys:
    """For values of `words` words, sign included. It has one buffer, so one thread uses it at a time."""

    def __init__(self, keys: Anchored, words: int) -> None:
        self._width, limit = 8 * words, 1 << 64 * words - 1
        self._buffer = np.zeros(BATCH, f"V{self._width}")
        table = Table(self._buffer, (BATCH,), (self._width,), INT, (-limit, limit - 1), numpy=False)
        self._program = Program(Rule(_item, (table,), None, None), BATCH, [keys], 64 * (words + 1))

    def __call__(self, values: list[int]) -> Ints | None:
        """`None` if they are too many or too wide."""
        width, order = self._width, sys.byteorder
        try:
            packed = b"".join([value.to_bytes(width, order, signed=True) for value in values])
            self._buffer[: len(values)] = np.frombuffer(packed, self._buffer.dtype)
        except (OverflowError, ValueError):
            return None
        keys, missing, _ = self._program.keys(np.arange(len(values)))
        return None if len(missing) else keys[0]
