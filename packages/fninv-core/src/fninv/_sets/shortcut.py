"""One select, rank or invert on a whole index, as a handful of Python calls around one native call.

Each returns `None` where it has no certain answer, such as for a position out of range or a threshold that
the keys cannot place. The general path then answers, or says what is wrong.
"""

import numpy as np

from fninv._elements.encoder import Hit, Value
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.numbers import simplest
from fninv._elements.trace import note_order
from fninv._engines.order.single import Table, invert_one, rank_one, select_one
from fninv._index.index import Index
from fninv._native.jit import Ints
from fninv._native.pinned import Pinned
from fninv._sets.conditions import cut_at

_NO_KEY = MAX_KEY + 1


class Shortcut:
    """For keys that never fall as values rise."""

    def __init__(self, index: Index) -> None:
        encoder, shards = index.whole.encoder, index.plain
        radix = encoder.numbering._radix
        self._table = Pinned(Table(shards.table, np.arange(len(shards.table)), radix.address), shards, radix)
        self._encoder, self._size, self._ordered = encoder, index.whole.size, index.budget.ordered
        self._shape, self._inexact = (len(encoder.numbering.sizes), 1), not encoder._decisive
        self._last_key = MAX_KEY - encoder.partial

    def _value(self, key: int, rows: Ints) -> Value:
        if (unit := self._encoder.unit) is None:
            return self._encoder.values(rows)[0]
        return key + self._encoder.offset if unit == 1 else simplest((key + self._encoder.offset) * unit)

    def select(self, k: int) -> Hit | None:
        encoder, rows = self._encoder, np.empty(self._shape, np.int64)
        k += self._size if k < 0 and not encoder.partial else 0
        if not (self._ordered and 0 <= k < self._size):
            return None
        key, settled, steps = select_one(self._table.address, k, self._inexact, rows)
        if steps < 0 or key > self._last_key:
            return None
        note_order(steps)
        value = self._value(key, rows)
        if not (settled or encoder.bracket(value).tied):
            return None
        x = tuple(rows.ravel().tolist())
        encoder._audit((x,), (key,))
        return encoder.hit(value, x)

    def _key(self, y: Value, absent: bool) -> tuple[int, Value]:
        """The key of a threshold or, with `absent`, the next key if no element can have it.

        Where other values may have that key, the threshold comes with it.
        """
        encoder = self._encoder
        if type(y) is int and encoder.unit == 1:
            return y - encoder.offset, None
        if y is None or (cut := cut_at(encoder, y)).side:
            return _NO_KEY, None
        lo, hi, tied = encoder.bracket(cut.value)
        return lo if lo == hi or (absent and lo > hi) else _NO_KEY, None if tied or lo > hi else cut.value

    def rank(self, y: Value) -> int | None:
        key, doubtful = self._key(y, True)
        if not (self._ordered and MIN_KEY <= key <= self._last_key):
            return None
        rank, steps = rank_one(self._table.address, key)
        if doubtful is not None and steps >= 0 and rank < self._size:
            note_order(steps)
            rows = np.empty(self._shape, np.int64)
            following, alone, steps = select_one(self._table.address, rank, True, rows)
            if following == key and steps >= 0:
                below = self._value(key, rows) < doubtful
                rank, steps = rank + int(below), steps if alone else -1
        note_order(max(steps, 0))
        self._encoder._audit()
        return rank if steps >= 0 else None

    def invert(self, y: Value) -> list[int] | None:
        """The first tuple with the value, or no rows if there is none."""
        key, doubtful = self._key(y, False)
        if not MIN_KEY <= key <= self._last_key:
            return None
        present, steps = invert_one(self._table.address, key, rows := np.empty(self._shape, np.int64))
        note_order(max(steps, 0))
        self._encoder._audit()
        if steps < 0 or (present and doubtful is not None and self._value(key, rows) != doubtful):
            return None
        return rows.ravel().tolist() if present else []
