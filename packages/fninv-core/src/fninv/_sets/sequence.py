"""A view as a sorted array: its length, its items, and all of it at once."""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fninv._elements.containers import Array, listed, unmasked
from fninv._elements.encoder import Value
from fninv._engines.way import Numbers, integers
from fninv._native.resources import require_memory
from fninv._sets.arguments import checked_limit
from fninv._sets.conditions import cut_at
from fninv._sets.cuts import BOTTOM, TOP, ExactWay, Found, after
from fninv._sets.hits import OBJECT_BYTES, Hits, exact_values
from fninv._sets.queries import Queries

_SURE_BYTES = 1 << 30  # So much needs no count beforehand.
_POSITION_BYTES = 120
_WAY_OUT = "Narrow it with between or a limit, or ask for quantiles or a histogram."


class SortedArray(Queries):
    def __len__(self) -> int:
        return self._size()

    def __bool__(self) -> bool:
        """True even if the set is empty, which only a scan might show. Ask `any()` for that."""
        return True

    def __getitem__(self, at: Any) -> Value:
        """The value at a position, or an array of those at a slice, an array of positions or a mask."""
        if isinstance(at, slice):
            return self._sliced(at)
        if isinstance(at, tuple):
            raise IndexError("a set has one dimension. For several positions, pass a list")
        if not isinstance(at, Iterable) or isinstance(at, str) or getattr(at, "ndim", 1) == 0:
            return self.select(at).value
        if (ks := unmasked(at, "the positions")).dtype == bool or {*map(type, ks.flat[:1])} == {bool}:
            if ks.shape != (self._size(),):
                raise IndexError(f"a mask needs the shape ({self._size()},), not {ks.shape}")
            ks = np.flatnonzero(ks)
        return self.select_many(ks).value

    def _sliced(self, at: slice) -> Numbers:
        if at.start in (None, 0) and at.step in (None, 1) and (at.stop is None or at.stop >= 0):
            return self.hits(at.stop).value
        ks = range(self._size())[at]
        count = max(-((ks.start - ks.stop) // ks.step), 0)
        require_memory(count * _POSITION_BYTES, f"A slice of {count:,} elements", _WAY_OUT)
        return self.select_many(ks).value

    def __iter__(self) -> Iterator[Value]:
        return (value for found in self._batches(BOTTOM, TOP, math.inf) for value in found.values)

    def __reversed__(self) -> Iterator[Value]:
        return (value for found in self._batches(BOTTOM, TOP, math.inf, True) for value in found.values)

    def _require_room(self, each: int, most: float = math.inf) -> None:
        """For `each` bytes of each element, or of the first `most`."""
        numbering = self._encoder.numbering
        if each * min(most, math.prod(numbering.sizes)) > _SURE_BYTES:
            count = int(min(most, self._size()))
            require_memory(each * count, f"An array of {count:,} elements", _WAY_OUT)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a set stores no array, so NumPy cannot have one without a copy")
        if dtype is None or np.dtype(dtype).kind != "f":
            plain = self._encoder.floating or self._encoder.unit == 1
            self._require_room(64 if plain else 64 + OBJECT_BYTES)
            return np.asarray(exact_values(self._listed(None, True)), dtype)
        self._require_room(16)
        floats = np.concatenate(self._ask(lambda way: [[], *map(Found.floats, self._listing(way))]))
        if np.signbit(floats[floats == 0]).any():  # -0.0 and 0.0 stand in the order of their `x`.
            return self.hits().floats.astype(dtype, copy=False)
        floats.sort()  # Rounding keeps the order.
        return floats.astype(dtype, copy=False)

    def _listing(self, way: ExactWay) -> Iterable[Found]:
        return way.listing(self._lo, self._hi) if self._lo < self._hi else ()

    def _listed(self, limit: int | None, ordered: bool) -> Found:
        if limit is None or limit >= math.prod(self._encoder.numbering.sizes):
            found = self._ask(lambda way: way.nothing.joined(list(self._listing(way))))
            return found.in_order() if ordered else found
        if not limit:
            return Found.none(self._encoder)
        return self._ask(lambda way: way.gathered(way.batches(self._lo, self._hi, limit), limit))

    def hits(self, limit: int | None = None, ordered: bool = True) -> Hits:
        """The elements, or the first `limit`, as arrays. Unless `ordered`, in whichever order is quickest.

        >>> import fninv
        >>> hits = fninv.ImplicitSet(lambda x: -x / 4, 9).between(-1, -0.5).hits()
        >>> hits.floats, hits.x
        (array([-1.  , -0.75, -0.5 ]), array([4, 3, 2]))
        """
        members, limit = len(self._encoder.numbering.sizes), checked_limit(limit)
        self._require_room(16 * (members + 1) + 40 * bool(ordered), math.inf if limit is None else limit)
        found = self._listed(limit, ordered)
        return Hits._of(found, self._x(found.rows))

    def histogram(self, edges: Iterable[Value]) -> Numbers:
        """How many values lie from each edge up to the next. As in NumPy, the last bin includes its end.

        >>> import fninv
        >>> fninv.ImplicitSet(lambda x: x * x, 11).histogram([0, 10, 50, 100])
        array([4, 4, 3])
        """
        if (given := listed(edges)) is None:
            raise TypeError(f"histogram takes the edges of its bins, not {edges!r}: try numpy.linspace")
        cuts = [cut_at(self._encoder, edge) for edge in given]
        if len(cuts) < 2 or any(map(operator.gt, cuts, cuts[1:])):
            raise ValueError("a histogram needs at least two edges, in ascending order")
        cuts[-1] = cuts[-1] if cuts[-1].side else after(cuts[-1].value)
        cuts = [min(max(cut, self._lo), max(self._lo, self._hi)) for cut in cuts]
        bins = [start < end for start, end in itertools.pairwise(cuts)]
        bounds = [cuts[0], *(end for end, wide in zip(cuts[1:], bins, strict=True) if wide)]
        counts = iter(self._ask(lambda way: way.counts(bounds)).tolist() if any(bins) else ())
        return integers([next(counts) if wide else 0 for wide in bins])
