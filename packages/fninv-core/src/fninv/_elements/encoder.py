"""What a package tells the core about its elements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fninv._elements.floats import Floating, keys_of
from fninv._elements.key_columns import KeyColumns, WeightKeys
from fninv._elements.keys import ABSENT, Anchored, Bracket, Shifted, probe_points
from fninv._elements.numbering import Numbering
from fninv._elements.numbers import Rational, exact_number
from fninv._native.digits import Floats
from fninv._native.jit import Ints

Value = Any
"""An exact value, of whatever type its encoder chooses: it compares, hashes and converts to `float`."""


class Hit(NamedTuple):
    """An element: its exact value, and its `x` or its tuple of row numbers."""

    value: Value
    x: Any


class Kernel(NamedTuple):
    """Native code from tuples to 64-bit keys, and the data that it reads.

    `keys(table, constants, rows, out)` is a `@native` function of C-contiguous `int64` arrays. It sets
    `out[i]` to the key of the tuple `rows[:, i]`. There `table[:, rows[m, i]]` holds the fields of member
    `m`: the core joins the `tables` side by side, keeps only the rows inside a region, and renumbers
    `rows` to match. So a kernel reads its rows through `table` alone. Floats travel as `.view(np.int64)`.

    `run` has the same arguments and gives the same keys, for the scan: `rows` holds a single tuple, and
    `out[i]` is the key of that tuple with `i` added to its last member. Such a loop vectorises.
    """

    keys: Callable[[Ints, Ints, Ints, Ints], None]
    tables: Sequence[Ints]
    """Arrays of shape `(fields, rows)`: one for each member of a `Product`, one in all for `Unordered`."""
    constants: Sequence[int] | Ints = ()
    run: Callable[[Ints, Ints, Ints, Ints], None] | None = None


class Direct(ABC):
    """A method that beats the scan without an index, for the tuples inside some regions.

    It counts and samples; the core narrows in on a rank from there. Thresholds are exact values, and
    tuples are in the encoder's own row numbers, in shape `(members, n)`. Threads may share one.
    """

    seconds: float
    """About how long one call of `count` takes. The planner compares it with the other ways."""
    capacity: int = 1 << 20
    """How many tuples to ask of `sample` at once: as many as take about the time of a `count`."""
    threaded: bool = True
    """A call keeps every core busy. If not, the core makes several calls at once."""

    further: float = 1
    """What each further threshold adds to a call of `counts` or `candidates`, as a share of the first."""
    select_seconds: float | None = None
    """About how long `candidates` takes for the median, if it serves that."""

    @abstractmethod
    def count(self, y: Value, inclusive: bool) -> int:
        """How many elements are below `y`, or not above it if `inclusive`. For `y=None`, all of them."""

    @abstractmethod
    def sample(self, lo: Value, hi: Value, total: int, n: int, rng: np.random.Generator) -> Ints:
        """Of the `total` elements with `lo < value < hi`, about `n` drawn uniformly, in any order.

        If `n == total`, each of them exactly once. `None` leaves an end open.
        """

    @abstractmethod
    def ties(self, y: Value, positions: Ints) -> Ints:
        """Of the elements equal to `y` in lexicographic order, those at the ascending `positions`."""

    def counts(self, thresholds: Sequence[tuple[Value, bool]]) -> Sequence[int] | None:
        """`count(y, inclusive)` for each, where they can share their work. `None` leaves it to the core."""
        return None

    def candidates(self, positions: Ints) -> Iterable[tuple[Ints, Ints]]:
        """A short cut to the ascending `positions`: batches of tuples, each with the places that the next
        few positions have in its exact order. It may stop at any point, and the core finds the rest."""
        return ()


class Encoder(ABC):
    """A set of tuples of rows, each with an exact value. `ImplicitSet.from_encoder` answers queries on it.

    `numbering` and `values` are enough where values are integers. A `kernel` makes it fast, and needs
    either a `unit` or its own `bracket`. An encoder must never change: copy the caller's arrays.
    """

    numbering: Numbering
    """With `Unordered`, the value and the key must not depend on the order of the members."""
    kernel: Kernel | None = None
    run_seconds: float | None = None
    """About what a tuple costs in a scan. If it is set, planning leaves a lazily made `kernel` alone."""
    unit: Rational | None = None
    """If set, it is positive and every value is exactly `(key + offset) * unit`."""
    offset: int = 0
    exact: bool = False
    """Keys compare exactly as values do, ties included. A `unit` implies it."""
    floating: bool = False
    """Every value is a `float`, never NaN, and its key is `float_key(value)`."""
    monotone: bool = False
    """A key depends on the value alone and never falls as that rises, but unequal values may share one."""
    partial: bool = False
    """Some tuples are not elements. Their key is `ABSENT` and their value `None`."""

    @abstractmethod
    def values(self, rows: Ints) -> Sequence[Value]:
        """The exact value of each tuple `rows[:, i]`. Values must compare, hash and convert to `float`."""

    def threshold(self, y: Value) -> Value:
        """A caller's `y` as something that compares exactly with values. The core handles infinities."""
        return exact_number(y)

    def bracket(self, y: Value) -> Bracket:
        """Where a value or threshold falls among the keys. Neither end may fall as `y` rises.

        A lookup-only index inverts each key of a bracket, so it wants equal keys for equal values.
        """
        if self.floating:
            return Floating().bracket(y)
        if self.unit is not None:
            return Shifted(self.offset).bracket(y if self.unit == 1 else Fraction(y) / self.unit)
        if self.kernel is not None:
            raise NotImplementedError(f"{type(self).__name__} has a kernel, so it needs a unit or a bracket")
        return self._anchored.bracket(y)

    def floats(self, rows: Ints) -> Floats | None:
        """The nearest float to each value, or NaN to leave one to the core, which calls `values` for it."""
        return None

    def keys_from(self, y: Value, rows: Ints) -> Ints | None:
        """Keys for `value - y` of some elements: they never fall as it rises, and are 0 only where it is.

        Where many elements share a key, they spare the core from comparing their values in Python.
        """
        return None

    def nearer_below(self, below: Value, y: Value, above: Value) -> bool:
        """Whether `y` is at least as close to `below` as to `above`. For values whose differences round."""
        if self.floating and (math.isinf(below) or math.isinf(above)):
            return bool(y == below or (y != above and above == math.inf))
        if self.floating:
            below, y, above = map(Fraction, (below, y, above))
        return bool(y - below <= above - y)

    def total(self, batches: Callable[[], Iterable[Ints]]) -> Value:
        """The sum of the values for `aggregate`, where they are not rational. `None` leaves it to the core.

        Each call of `batches` lists the elements anew, as arrays of tuples.
        """
        return None

    def hit(self, value: Value, x: tuple[int, ...]) -> Hit:
        """The answer that the caller sees. A subclass of `Hit` can carry more."""
        return Hit(value, x)

    def describe(self, hit: Hit) -> Mapping[str, object]:
        """More fields for a hit that a command prints, such as its points."""
        return {}

    def inside(self, member: int, region: Any) -> NDArray[np.bool_]:
        """Which rows of a member lie in a region given to `within`."""
        raise TypeError(f"{type(self).__name__} has no regions")

    def axes(self, member: int) -> Ints:
        """The coordinates of a member's rows for `indexed(boxes=True)`, in shape `(axes, rows)`.

        Only their order matters, so ranks will do. The layers serve any region that is a box in them.
        """
        raise TypeError(f"{type(self).__name__} has no boxes")

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct | None:
        """A direct method for the tuples whose member `m` is one of the ascending `rows[m]`, if any.

        `ordered` is set where an `Unordered` set has a region for each member: every order of a tuple
        that fits the regions is then an element of its own. Leave costly preparation to the first count.
        """
        return None

    def state(self) -> Mapping[str, object]:
        """What `restore` needs, for a stored index: NumPy arrays (not of objects) and JSON data."""
        raise TypeError(f"{type(self).__name__} cannot be saved: it defines no state")

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        """The encoder of a stored index. Its class must be an entry point in the group `fninv.encoders`."""
        raise TypeError(f"{cls.__name__} cannot be loaded: it defines no restore")

    # The rest is the core's side of an encoder.

    _columns = KeyColumns()
    _plain_x = False  # Callers know an element by one integer, not by a tuple of rows.
    _python_decides = False  # Where the kernel raises, ask `_keys_in_python` instead of passing the error on.

    @property
    def _decisive(self) -> bool:
        return self.exact or self.floating or self.unit is not None

    def _holds_floats(self, column: int) -> bool:
        return isinstance(self._columns.maps[column], Floating) if column else self.floating

    @cached_property
    def _anchored(self) -> Anchored:
        values = self.values(self.numbering.rows(probe_points(self.numbering.size)))
        return Anchored([self._whole(value) for value in values if value is not None])

    def _whole(self, value: Value) -> int:
        if not isinstance(value, int | np.integer):
            raise TypeError(f"{type(self).__name__} has no kernel, so its values must be integers: {value!r}")
        return int(value)

    def _keys_in_python(self, rows: Ints) -> Sequence[Sequence[int]]:
        """The columns of a batch, with no native code."""
        if self.floating:
            floats = np.array(self.values(rows), np.float64)
            return [np.where(np.isnan(floats), ABSENT, keys_of(floats)).tolist()]
        unit = self.unit
        key = self._anchored.key if unit is None else lambda value: value // unit - self.offset
        return [[ABSENT if value is None else key(self._whole(value)) for value in self.values(rows)]]

    def _column_values(self, column: int, rows: Ints) -> Sequence[Value]:
        """The exact values of one of the `_columns`."""
        return self.values(rows)

    def _column_floats(self, column: int, rows: Ints) -> Floats:
        """The same, where it holds floats."""
        return np.array(self._column_values(column, rows), np.float64)

    @property
    def _weights(self) -> WeightKeys | None:
        """How weights can be summed as keys, if they can."""
        if not (column := self._columns.weight):
            return None if self.unit is None else WeightKeys(0, self.offset, self.unit)
        keys = self._columns.maps[column]
        return WeightKeys(column, keys.offset, 1) if isinstance(keys, Shifted) else None

    @property
    def _keys_tell_images(self) -> bool:
        """Whether equal keys in all columns mean equal images."""
        maps = self._columns.maps
        return self._decisive and not any(isinstance(maps[c], Anchored) for c in self._columns.coordinates)

    def _with_keys(self, state: Mapping[str, Any] | None) -> "Encoder | None":
        """The same elements with the keys of a stored state, where an encoder can choose its keys."""
        return None

    _unsettled = False
    """A threshold may equal values of a kind that no sample has shown: only a scan can rule those out."""

    def _audit(self, xs: Sequence[Sequence[int]] = (), keys: Sequence[int] = ()) -> None:
        """A spot check, and one of the keys that a query found: raises if values have changed."""
        return
