"""The encoder of a caller's function: its keys, from native code or from Python, and wider ones on demand."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from fninv._elements.containers import Array
from fninv._elements.encoder import Encoder, Hit, Value
from fninv._elements.evaluator import Evaluator, KeysTooNarrow, UnstableFunction
from fninv._elements.floats import Floating, floats_of, keys_of
from fninv._elements.key_columns import KeyColumns, KeyMap
from fninv._elements.keys import MAX_KEY, MIN_KEY, Bracket, Shifted
from fninv._elements.numbering import Numbering
from fninv._elements.numbers import exact_number
from fninv._elements.source import BATCH
from fninv._functions import identity
from fninv._functions.codings import Coding, as_floats, coding_for, key_map, spelled
from fninv._functions.compilation import compiled, keys_of_values, warn
from fninv._functions.rule import Row, Rule, X
from fninv._functions.vectorized import VectorRule
from fninv._native.digits import Floats
from fninv._native.jit import Ints
from fninv._native.threads import parallel_map, pieces

_AUDITED = 2
_BATCHES_BETWEEN_AUDITS = 64
_LEAST_RECHECKED = 256  # elements in a batch, for a second look at a few to cost little


class Snapshot(Protocol):
    """What an encoder needs of the `Function` that made it."""

    size: int
    numbering: Numbering

    @property
    def lock(self) -> contextlib.AbstractContextManager[bool]: ...

    @property
    def recipe(self) -> str: ...

    def encoder(self, state: Mapping[str, Any] | None = None) -> "FunctionEncoder": ...


@functools.lru_cache(2)
def _unpickled_encoder(
    function: Snapshot,
    codings: tuple[Coding, ...],
    fingerprint: str,
    strays: tuple[tuple[int, tuple[int, ...]], ...],
) -> "FunctionEncoder":
    """One encoder for all the tasks that a process receives."""
    try:
        encoder = function.encoder(_state(codings, fingerprint))
    except ValueError as error:
        error.add_note("in a copy of f that was sent to another process")
        raise
    encoder._strays = dict(strays)  # Without them, two workers could widen the keys back and forth for ever.
    return encoder


def _state(codings: Iterable[Coding], fingerprint: str) -> dict[str, object]:
    return {"fingerprint": fingerprint, "maps": list(map(spelled, codings))}


class FunctionEncoder(Encoder):
    """Column 0 orders the elements. `maps[c]` takes the values of column `c` to keys."""

    monotone = _python_decides = _plain_x = True
    _most_key = MAX_KEY

    def __init__(
        self,
        function: Snapshot,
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

    def values(self, rows: Ints) -> list[Value]:
        return self._column_values(0, rows)

    def _column_values(self, column: int, rows: Ints) -> list[Value]:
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
            keys, missing, _ = program.keys(self._members(part := rows[:, slice(*span)]), negative_zero=-1)
            floats = floats_of(keys[column])
            floats[missing] = self._column_values(column, part[:, missing])
            return floats

        return np.concatenate([[], *parallel_map(task, pieces(0, rows.shape[1], 1 << 15))])

    def threshold(self, y: Value) -> Value:
        """Beside integers, a float that is not whole counts at its binary value: `f` may yet return it."""
        if type(number := exact_number(y)) is not int:
            self._unsettled = True
        return (
            Fraction(*y.as_integer_ratio())
            if type(number) is not int and isinstance(y, float | np.floating)
            else number
        )

    def bracket(self, y: Value) -> Bracket:
        return self.maps[0].bracket(y)

    def hit(self, value: Value, x: tuple[int, ...]) -> Hit:
        return Hit(value, int(x[0]))

    def state(self) -> Mapping[str, object]:
        digests = {"recipe": self._function.recipe, "checksum": self._checksum}
        vectorized = {"vectorized": True} if isinstance(self._rule, VectorRule) else {}
        return _state(self._codings, self._fingerprint) | digests | vectorized

    def _with_keys(self, state: Mapping[str, Any] | None) -> Encoder | None:
        with contextlib.suppress(ValueError, LookupError, TypeError):  # It is the state of something else.
            return None if state is None else self._function.encoder(state)
        return None

    def _stored(self) -> tuple[str, dict[str, object]]:
        return "function", {"size": self.numbering.size, "state": self.state()}

    def __reduce__(self) -> tuple[object, ...]:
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

    def adopt(self, recipe: str, checksum: str | None) -> None:
        """Refuses a function that agrees with a stored index on the probes, and may differ elsewhere."""
        if recipe == self._function.recipe:
            pass
        elif checksum is not None:
            if checksum != self._summed():
                raise identity.other_function("some of its values differ")
        elif recipe.startswith(f"{identity.PYTHON} "):
            raise identity.other_function("its code or its data differ")
        else:
            warn("the index was built under another version of Python, so only a sample of f was checked")
        self._checksum = checksum

    def _members(self, rows: Ints) -> Ints:
        """Tuples as the rule takes them."""
        return rows

    def _xs(self, rows: Ints) -> list[X]:
        return rows[0].tolist()  # type: ignore[no-any-return]

    def _table(self, xs: list[X]) -> list[list[Value]]:
        with self._function.lock:
            return self._rule.table(xs)

    def _probed(self, column: int) -> list[Value]:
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
                before, now = (
                    tuple(values[-1] for values in columns) for columns in (table, self._table(xs[-1:]))
                )
                if now != before:
                    raise identity.changed_answer(xs[-1], before, now)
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

    def _keys_of_list(self, column: int, values: list[Value], xs: list[X]) -> Ints:
        """It raises `OverflowError` if a value has no key."""
        if column not in self._keys_of_integers:
            return keys_of(as_floats(values, xs))
        if (
            float in set(map(type, values))
            or (keys := self._keys_of_integers[column](values)).max(initial=0) > self._most_key
        ):
            raise OverflowError
        return keys

    def _widened(self, table: list[list[Value]]) -> "FunctionEncoder":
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
                raise identity.changed_answer(x, row, now)
        for x, key, value in zip(found, keys, table[0][len(probes) :], strict=False):
            if self.maps[0].key(value) != key:  # type: ignore[arg-type]
                raise UnstableFunction(
                    f"f changed its answer at x = {x}: it must always return the same value for the same x"
                )
