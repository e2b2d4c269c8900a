"""Places in the order of `(key, x)`, and batches of elements in it."""

from collections.abc import Sequence

import numpy as np

from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._native.jit import Ints, Mask

Mark = tuple[int, int]
"""A key and an `x`. A range of marks includes its start and excludes its end."""

START: Mark = MIN_KEY, 0
END: Mark = MAX_KEY, MAX_KEY


def after_key(key: int) -> Mark:
    return (key + 1, 0) if key < MAX_KEY else END


def spread(starts: Ints, stops: Ints) -> Ints:
    """Every number in these half-open ranges."""
    lengths = np.maximum(stops - starts, 0)
    ends = np.cumsum(lengths)
    numbers: Ints = np.repeat(stops - ends, lengths) + np.arange(ends[-1] if len(ends) else 0)
    return numbers


class Elements:
    """Some elements: the key and the `x` of each."""

    __slots__ = ("keys", "xs")

    def __init__(self, keys: Ints, xs: Ints) -> None:
        self.keys, self.xs = keys, xs

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, chosen: Ints | Mask | slice) -> "Elements":
        return Elements(self.keys[chosen], self.xs[chosen])

    def copy(self) -> "Elements":
        return Elements(self.keys.copy(), self.xs.copy())

    def joined(self, others: Sequence["Elements"]) -> "Elements":
        parts = [part for part in (self, *others) if len(part)] or [self]
        if len(parts) == 1:
            return parts[0]
        return Elements(np.concatenate([p.keys for p in parts]), np.concatenate([p.xs for p in parts]))

    def in_order(self) -> "Elements":
        return self[np.lexsort((self.xs, self.keys))]

    def before(self, i: int) -> Mark:
        return int(self.keys[i]), int(self.xs[i])

    def after(self, i: int) -> Mark:
        return int(self.keys[i]), int(self.xs[i]) + 1

    @staticmethod
    def around(y: int) -> tuple[Mark, Mark]:
        return (y, 0), after_key(y)

    def precede(self, mark: Mark) -> Mask:
        below = self.keys < mark[0]
        return below | ((self.keys == mark[0]) & (self.xs < mark[1])) if mark[1] else below

    def within(self, lo: Mark, hi: Mark) -> Mask:
        return self.precede(hi) if lo == START else self.precede(hi) & ~self.precede(lo)


NOTHING = Elements(np.empty(0, np.int64), np.empty(0, np.int64))
