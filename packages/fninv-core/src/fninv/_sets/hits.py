"""Many elements as arrays. Their values are worked out only when they are asked for."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fninv._elements.containers import narrowest
from fninv._elements.encoder import Value
from fninv._elements.floats import nearest_float
from fninv._engines.way import Numbers
from fninv._native.digits import Floats
from fninv._native.first_run import SMALL
from fninv._native.jit import Ints
from fninv._native.resources import require_memory
from fninv._sets.cuts import Found, objects

OBJECT_BYTES = 160


class _Pair(NamedTuple):
    value: Numbers
    x: Ints


def array_of(values: list[Value]) -> Numbers:
    """In a NumPy type that changes none of them, or else as objects."""
    kinds = set(map(type, values))
    return (
        np.array(values)
        if kinds == {float}
        else (narrowest if kinds <= {int} else np.asarray)(objects(values))
    )


def exact_values(found: Found) -> Numbers:
    encoder = found.encoder
    if encoder.floating:
        return found.floats()
    if encoder.unit == 1 and len(found) and (found.keys is not None or len(found) >= SMALL):
        keys = found.keyed()
        kind = narrowest(objects([int(keys.min()) + encoder.offset, int(keys.max()) + encoder.offset])).dtype
        if kind.kind != "O":
            return (keys.view(np.uint64) + np.uint64(encoder.offset % 2**64)).view(kind)
    require_memory(len(found) * OBJECT_BYTES, f"An array of {len(found):,} exact values", "Ask for floats.")
    return array_of(found.values)


class Hits(_Pair):
    """Many elements, which unpack as `(value, x)`.

    Where elements are tuples of rows, `x` has one more axis, for the members.
    """

    _value: Callable[[], Numbers] | None = None
    _floats: Callable[[], Floats] | None = None

    @classmethod
    def _of(cls, found: Found, x: Ints, lines: Ints | slice = slice(None)) -> Self:
        """The `lines` of some elements, with their `x`."""
        hits = cls(np.empty(0), x)
        hits._value = lambda: np.asarray(exact_values(found)[lines])
        hits._floats = lambda: np.asarray(found.floats()[lines])
        return hits

    @cached_property
    def value(self) -> Numbers:
        """Of `int64`, `uint64` or `float64` where that holds all values exactly, else of objects."""
        return self._value() if self._value else super().value

    @cached_property
    def floats(self) -> Floats:
        """The nearest `float64` to each value."""
        return self._floats() if self._floats else np.vectorize(nearest_float, [float])(self.value)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.x))

    def __getitem__(self, at: Any) -> Any:
        return self.x if at in (1, -1) else tuple(self)[at]

    def __repr__(self) -> str:
        return f"Hits(value={self.value!r}, x={self.x!r})"

    def __reduce__(self) -> tuple[object, ...]:
        return Hits, tuple(self)
