"""The elements `0..size-1` under a caller's function.

The *probes* are a fixed sample of the elements. Their values choose each column's keys, identify the function
of a stored index, and show when it has changed its answers.
"""

import contextlib
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fninv._elements.containers import Array
from fninv._elements.encoder import Encoder, Hit
from fninv._elements.evaluator import Evaluator, KeysTooNarrow, UnstableFunction
from fninv._elements.floats import Floating, floats_of, keys_of
from fninv._elements.key_columns import KeyColumns, KeyMap
from fninv._elements.keys import MAX_KEY, MIN_KEY, Bracket, Shifted, probe_points
from fninv._elements.numbering import MAX_SIZE, Numbering, Product
from fninv._elements.numbers import exact_number
from fninv._elements.source import BATCH
from fninv._functions import identity
from fninv._functions.codings import Coding, as_floats, coding_for, key_map, read, spelled
from fninv._functions.compilation import compiled, keys_of_values, warn
from fninv._functions.rule import Row, Rule, X
from fninv._functions.snapshot import snapshot
from fninv._functions.vectorized import VectorRule
from fninv._native.digits import Floats
from fninv._native.forks import new_lock
from fninv._native.jit import Ints
from fninv._native.threads import parallel_map, pieces

_AUDITED = 2
_BATCHES_BETWEEN_AUDITS = 64
_LEAST_RECHECKED = 256  # elements in a batch, for a second look at a few to cost little


def _checked_size(size: Any) -> int:
    if isinstance(size, bool) or not hasattr(size, "__index__"):
        hint = f". Write {int(size)}" if isinstance(size, float) and size.is_integer() else ""
        raise TypeError(f"size must be an integer, not {type(size).__name__} {size!r}{hint}")
    if not 0 <= operator.index(size) <= MAX_SIZE:
        raise ValueError(f"size must be from 0 to 2^63 - 1, not {size}")
    return operator.index(size)


def _changed(x: X, before: Row, now: Row) -> UnstableFunction:
    was, got = next((a, b) for a, b in zip(before, now, strict=True) if a != b)
    detail = f" from {was} to {got}" if max(abs(was), abs(got)) < 10**80 else ""
    return UnstableFunction(
        f"f changed its answer at x = {x}{detail}: "
        "f, key and weight must return the same value for the same x every time"
    )


class Function:
    """A checked snapshot of `f` and all that goes with it. Making one evaluates nothing."""

    def __init__(
        self,
        f: Callable[..., Any],
        size: int,
        args: tuple[Any, ...] = (),
        key: Callable[..., Any] | None = None,
        weight: Callable[..., Any] | None = None,
        vectorized: bool = False,
    ) -> None:
        for name, function in (("f", f), ("key", key), ("weight", weight)):
            if not callable(function) and (name == "f" or function is not None):
                raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        self.size = _checked_size(size)
        if not isinstance(args, tuple):
            raise TypeError(f"args must be a tuple, not {type(args).__name__}. For one argument, write (a,)")
        rule, self._ingredients = snapshot(Rule(f, args, key, weight))
        self._rule = (VectorRule if vectorized else Rule)(rule.f, rule.args, rule.key, rule.weight)
        self.numbering: Numbering = Product(self.size)
        self.lock = new_lock()
        """Held while Python runs the caller's code, which need not be safe for threads."""

    def _probe_points(self) -> list[X]:
        return probe_points(self.size).tolist()  # type: ignore[no-any-return]

    def _encoder_class(self) -> type["FunctionEncoder"]:
        return FunctionEncoder

    def encoder(self, state: Mapping[str, Any] | None = None) -> "FunctionEncoder":
        """Probes and compiles. With the `state` of a stored index, the keys are those of that index."""
        xs, kind = self._probe_points(), self._encoder_class()
        with self.lock:
            rule = self._rule.shaped(xs) if self.size else self._rule
            probes = dict(zip(xs, zip(*rule.table(xs), strict=True), strict=True))
            for x, row in zip(xs[::-1], zip(*rule.table(xs[::-1]), strict=True), strict=True):
                if row != probes[x]:
                    raise _changed(x, probes[x], row)
        if state is None:
            codings = [coding_for([row[c] for row in probes.values()]) for c in range(rule.columns)]
            return kind(self, rule, probes, tuple(codings))
        if state["fingerprint"] != identity.fingerprint(self.size, rule, probes):
            raise _other_function("its values differ")
        encoder = kind(self, rule, probes, tuple(map(read, state["maps"])))
        if "recipe" in state:
            encoder._adopt(state["recipe"], state["checksum"])
        return encoder

    @functools.cached_property
    def recipe(self) -> str:
        return identity.recipe(self._ingredients)

    @functools.cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        fields = {name: item for name, item in vars(self).items() if name not in ("lock", "_ingredients")}
        try:
            return bytes(cloudpickle.dumps((type(self), fields | {"recipe": self.recipe})))
        except Exception as error:
            error.add_note("f, its args and the data that it reads must pickle to reach another process")
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_function, (self._pickled,)


@functools.lru_cache(2)
def _unpickled_function(pickled: bytes) -> Function:
    import cloudpickle

    kind, fields = cloudpickle.loads(pickled)
    function: Function = kind.__new__(kind)
    vars(function).update(fields, _pickled=pickled, lock=new_lock())
    return function


@functools.lru_cache(2)
def _unpickled_encoder(
    function: Function, codings: tuple[Coding, ...], fingerprint: str, strays: tuple[Any, ...]
) -> "FunctionEncoder":
    """One encoder for all the tasks that a process receives."""
    try:
        encoder = function.encoder(_state(codings, fingerprint))
    except ValueError as error:
        error.add_note("in a copy of f that was sent to another process")
        raise
    encoder._strays = dict(strays)  # Without them, two workers could widen the keys back and forth for ever.
    return encoder


def _other_function(evidence: str) -> ValueError:
    return ValueError(
        f"this is not the function that the index was built from: {evidence}. "
        "Pass the same f, args, key and weight, or build the index again"
    )


def _state(codings: Iterable[Coding], fingerprint: str) -> dict[str, Any]:
    return {"fingerprint": fingerprint, "maps": list(map(spelled, codings))}


class FunctionEncoder(Encoder):
    """Column 0 orders the elements. `maps[c]` takes the values of column `c` to keys."""

    monotone = _python_decides = _plain_x = True
    _most_key = MAX_KEY

    def __init__(
        self,
        function: Function,
        rule: Rule,
        probes: Mapping[X, Row],
        codings: tuple[Coding, ...],
        strays: Mapping[int, tuple[int, ...]] | None = None,
    ) -> None:
        self._function, self._rule, self._probes, self._codings = function, rule, probes, codings
        self._strays = strays or {}
        xs = list(probes)
        pairs = (xs[at : at + _AUDITED] for at in range(0, len(xs) + (not xs), _AUDITED))
        self._rotation = itertools.cycle([(pair, [probes[x] for x in pair]) for pair in pairs])
        self.numbering = function.numbering
        self.maps = tuple(key_map(coding, self._probed(column)) for column, coding in enumerate(codings))
        weight = 0 if rule.weight is None else rule.columns - 1
        self._columns = KeyColumns(self.maps, rule.coordinate_columns, weight)
        if isinstance(self.maps[0], Shifted):
            self.unit, self.offset = 1, self.maps[0].offset
        self.floating = isinstance(self.maps[0], Floating)
        self._program = compiled(rule, self.numbering, self.maps, probes)
        self.kernel = self._program.kernel if self._program else None
        in_python = 0 if self._program else function.size
        self._keys_of_integers = {
            column: keys_of_values(keys, in_python)
            for column, keys in enumerate(self.maps)
            if not isinstance(keys, Floating)
        }
        self._batches = itertools.count()

    def values(self, rows: Ints) -> list[Any]:
        return self._column_values(0, rows)

    def _column_values(self, column: int, rows: Ints) -> list[Any]:
        values = self._table(self._xs(rows))[column]
        return values if column in self._keys_of_integers else list(map(float, values))

    def _column_floats(self, column: int, rows: Ints) -> Floats:
        if isinstance(rule := self._rule, VectorRule):
            with self._function.lock:
                parts = [
                    rule.arrays(self._members(rows[:, a:b]))[column]
                    for a, b in pieces(0, rows.shape[1], BATCH)
                ]
            return np.concatenate([[], *parts]).astype(np.float64)
        if (program := self._program) is None:
            return super()._column_floats(column, rows)

        def task(span: tuple[int, int]) -> Floats:
            keys, missing, _ = program.keys(self._members(own := rows[:, slice(*span)]), negative_zero=-1)
            floats = floats_of(keys[column])
            floats[missing] = self._column_values(column, own[:, missing])
            return floats

        return np.concatenate([[], *parallel_map(task, pieces(0, rows.shape[1], 1 << 15))])

    def threshold(self, y: Any) -> Any:
        """Beside integers, a float that is not whole counts at its binary value: `f` may yet return it."""
        if type(number := exact_number(y)) is not int:
            self._unsettled = True
        return (
            Fraction(*y.as_integer_ratio())
            if type(number) is not int and isinstance(y, float | np.floating)
            else number
        )

    def bracket(self, y: Any) -> Bracket:
        return self.maps[0].bracket(y)

    def hit(self, value: Any, x: tuple[int, ...]) -> Hit:
        return Hit(value, int(x[0]))

    def state(self) -> Mapping[str, Any]:
        digests = {"recipe": self._function.recipe, "checksum": self._checksum}
        vectorized = {"vectorized": True} if isinstance(self._rule, VectorRule) else {}
        return _state(self._codings, self._fingerprint) | digests | vectorized

    def _with_keys(self, state: Mapping[str, Any] | None) -> Encoder | None:
        with contextlib.suppress(ValueError, LookupError, TypeError):  # It is the state of something else.
            return None if state is None else self._function.encoder(state)
        return None

    def _stored(self) -> tuple[str, dict[str, object]]:
        return "function", {"size": self.numbering.size, "state": self.state()}

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_encoder, (
            self._function,
            self._codings,
            self._fingerprint,
            tuple(self._strays.items()),
        )

    @functools.cached_property
    def _fingerprint(self) -> str:
        return identity.fingerprint(self._function.size, self._rule, self._probes)

    @functools.cached_property
    def _checksum(self) -> str | None:
        return self._summed() if identity.can_sum(self._function.size, self.kernel is not None) else None

    def _summed(self) -> str | None:
        with contextlib.suppress(KeysTooNarrow):
            return identity.checksum(Evaluator(self))
        return None

    def _adopt(self, recipe: str, checksum: str | None) -> None:
        """Refuses a function that agrees with a stored index on the probes, and may differ elsewhere."""
        if recipe == self._function.recipe:
            pass
        elif checksum is not None:
            if checksum != self._summed():
                raise _other_function("some of its values differ")
        elif recipe.startswith(f"{identity.PYTHON} "):
            raise _other_function("its code or its data differ")
        else:
            warn("the index was built under another version of Python, so only a sample of f was checked")
        self._checksum = checksum

    def _members(self, rows: Ints) -> Ints:
        """Tuples as the rule takes them."""
        return rows

    def _xs(self, rows: Ints) -> list[X]:
        return rows[0].tolist()  # type: ignore[no-any-return]

    def _table(self, xs: list[X]) -> list[list[Any]]:
        with self._function.lock:
            return self._rule.table(xs)

    def _probed(self, column: int) -> list[Any]:
        return [row[column] for row in self._probes.values()]

    def _keys_in_python(self, rows: Ints) -> Sequence[Any]:
        if self._program is None:
            return self._python_keys(rows)
        keys, missing, _ = self._program.keys(self._members(rows))
        if len(missing):
            keys[:, missing] = self._python_keys(rows[:, missing])
        return list(keys)

    def _python_keys(self, rows: Ints) -> list[Ints]:
        if isinstance(rule := self._rule, VectorRule):
            with self._function.lock:
                arrays = rule.arrays(self._members(rows))
            if not next(self._batches) % _BATCHES_BETWEEN_AUDITS:
                self._audit()
            quick = list(map(self._keys_of_array, self.maps, arrays))
            if len(keys := [line for line in quick if line is not None]) == len(quick):
                return keys
            xs, table = self._xs(rows), [array.tolist() for array in arrays]
        else:
            table = self._table(xs := self._xs(rows))
            if len(xs) >= _LEAST_RECHECKED:
                self._audit()
                before, now = (tuple(values[-1] for values in own) for own in (table, self._table(xs[-1:])))
                if now != before:
                    raise _changed(xs[-1], before, now)
        with contextlib.suppress(OverflowError), self._function.lock:
            return [self._keys_of_list(column, values, xs) for column, values in enumerate(table)]
        self._audit()
        raise KeysTooNarrow(self._widened(table))

    def _keys_of_array(self, keys: KeyMap, values: Array) -> Ints | None:
        """Where NumPy alone can find them."""
        if isinstance(keys, Floating) and values.dtype.kind == "f":
            return keys_of(values)
        if isinstance(keys, Shifted) and values.dtype.kind in "iu":
            least, most = keys.key(int(values.min())), keys.key(int(values.max()))
            if least >= MIN_KEY and most <= self._most_key:
                return (values.view(np.uint64) - np.uint64(keys.offset % 2**64)).view(np.int64)
        return None

    def _keys_of_list(self, column: int, values: list[Any], xs: list[X]) -> Ints:
        """It raises `OverflowError` if a value has no key."""
        if column not in self._keys_of_integers:
            return keys_of(as_floats(values, xs))
        if (
            float in set(map(type, values))
            or (keys := self._keys_of_integers[column](values)).max(initial=0) > self._most_key
        ):
            raise OverflowError
        return keys

    def _widened(self, table: list[list[Any]]) -> "FunctionEncoder":
        """An encoder with keys for these values too. A column that overflows twice gets keys for any."""
        codings, strays = list(self._codings), dict(self._strays)
        for column in self._keys_of_integers:
            keys, ends = self.maps[column], (min(table[column]), max(table[column]))
            if float in set(map(type, table[column])):
                codings[column] = "floats"
            elif keys.key(ends[0]) < MIN_KEY or keys.key(ends[1]) > self._most_key:
                again = column in strays
                strays[column] = strays.get(column, ()) + ends
                codings[column] = strays[column] if again else coding_for(self._probed(column), ends)
        return type(self)(self._function, self._rule, self._probes, tuple(codings), strays)

    def _x_of(self, rows: Sequence[int]) -> X:
        return rows[0]

    def _audit(self, xs: Sequence[Sequence[int]] = (), keys: Sequence[int] = ()) -> None:
        probes, before = next(self._rotation)
        found = list(map(self._x_of, xs[:_AUDITED])) if xs else []
        with self._function.lock:
            table = self._rule.table(probes + found)
        for x, row, now in zip(probes, before, zip(*table, strict=True), strict=False):
            if now != row:
                raise _changed(x, row, now)
        for x, key, value in zip(found, keys, table[0][len(probes) :], strict=False):
            if self.maps[0].key(value) != key:  # type: ignore[arg-type]
                raise UnstableFunction(
                    f"f changed its answer at x = {x}: it must always return the same value for the same x"
                )
