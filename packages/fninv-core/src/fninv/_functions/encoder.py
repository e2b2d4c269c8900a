"""The encoder of a caller's function: its keys, from native code or from Python, and wider ones on demand."""

import contextlib
import functools
import itertools
import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from fninv._elements.containers import Array
from fninv._elements.encoder import Encoder, Hit, Value
from fninv._elements.evaluator import Evaluator, KeysTooNarrow, UnstableFunction
from fninv._elements.floats import WHOLE, Floating, floats_of, keys_of, nearest_float
from fninv._elements.key_columns import KeyColumns, KeyMap
from fninv._elements.keys import MAX_KEY, MIN_KEY, Bracket, Shifted
from fninv._elements.numbering import Numbering, Unordered
from fninv._elements.numbers import exact_number
from fninv._elements.source import BATCH
from fninv._functions import identity
from fninv._functions.codings import Coding, coding_for, key_map
from fninv._functions.compilation import compiled, keys_of_values
from fninv._functions.members import Members
from fninv._functions.rule import Batch, Rule
from fninv._functions.vectorized import VectorRule
from fninv._native.digits import Floats
from fninv._native.jit import Ints, Mask
from fninv._native.notes import warn
from fninv._native.threads import parallel_map, pieces

_AUDITED = 2
_BATCHES_BETWEEN_AUDITS = 64
_LEAST_RECHECKED = 256  # elements in a batch, for a second look at a few to cost little


class Snapshot(Protocol):
    """What an encoder needs of the `Function` that made it."""

    numbering: Numbering
    members: Members | None
    opaque: bool

    @property
    def lock(self) -> contextlib.AbstractContextManager[bool]: ...

    @property
    def recipe(self) -> str: ...

    def encoder(self, state: Mapping[str, Any] | None = None) -> "FunctionEncoder": ...


@functools.lru_cache(2)
def _unpickled_encoder(
    function: Snapshot, keys: str, strays: tuple[tuple[int, ...], ...]
) -> "FunctionEncoder":
    """One encoder for all the tasks that a process receives."""
    try:
        encoder = function.encoder(json.loads(keys))
    except ValueError as error:
        error.add_note("in a copy of f that was sent to another process")
        raise
    encoder._strays = strays  # Without them, two workers could widen the keys back and forth for ever.
    return encoder


class FunctionEncoder(Encoder):
    """Column 0 orders the elements. `maps[c]` takes the values of column `c` to keys.

    Unordered members reach `f` ascending, in whichever order a region for each has put them.
    """

    monotone = _python_decides = True

    def __init__(
        self, function: Snapshot, rule: Rule, probes: identity.Probes, codings: Sequence[Coding]
    ) -> None:
        self._function, self._rule, self._probes, self._codings = function, rule, probes, list(codings)
        self._strays: tuple[tuple[int, ...], ...] = ((),) * rule.columns
        """For each column, the values that have outgrown its keys."""
        spans = [slice(at, at + _AUDITED) for at in range(0, len(probes.batch[0]) or 1, _AUDITED)]
        self._rotation = itertools.cycle(list(map(probes.part, spans)))
        self.numbering, self._plain_x = function.numbering, not rule.tables
        self._unordered = isinstance(self.numbering, Unordered)
        self._most_key = MAX_KEY - bool(rule.tables)  # To tuples, that key means no element.
        self.maps = tuple(map(key_map, codings, probes.table))
        weight = 0 if rule.weight is None else rule.columns - 1
        self._columns = KeyColumns(self.maps, rule.coordinate_columns, weight)
        if isinstance(self.maps[0], Shifted):
            self.unit, self.offset = 1, self.maps[0].offset
        self.floating = isinstance(self.maps[0], Floating)
        self._program = compiled(rule, self.numbering, self.maps, probes)
        self.kernel = self._program.kernel if self._program else None
        self._keys_of_integers = {
            column: keys_of_values(keys, 0 if self._program else self.numbering.size)
            for column, keys in enumerate(self.maps)
            if not isinstance(keys, Floating)
        }
        self._batches = itertools.count()

    def values(self, rows: Ints) -> list[Value]:
        return self._column_values(0, rows)

    def _column_values(self, column: int, rows: Ints) -> list[Value]:
        values = self._table(self._ascending(rows).tolist())[column]
        return values if column in self._keys_of_integers else list(map(float, values))

    def _column_floats(self, column: int, rows: Ints) -> Floats:
        rows = self._ascending(rows)
        if isinstance(rule := self._rule, VectorRule):
            with self._function.lock:
                parts = [rule.arrays(rows[:, a:b])[column] for a, b in pieces(0, rows.shape[1], BATCH)]
            return np.concatenate([[], *parts]).astype(np.float64)
        if (program := self._program) is None:
            return super()._column_floats(column, rows)

        def task(span: tuple[int, int]) -> Floats:
            keys, missing, _ = program.keys(part := rows[:, slice(*span)], negative_zero=-1)
            floats = floats_of(keys[column])
            floats[missing] = self._column_values(column, part[:, missing])
            return floats

        return np.concatenate([[], *parallel_map(task, pieces(0, rows.shape[1], 1 << 15))])

    def threshold(self, y: Value) -> Value:
        """Beside integers, a float that is not whole counts at its binary value: `f` may yet return it."""
        if type(number := exact_number(y)) is int:
            return number
        self._unsettled = True
        return Fraction(*y.as_integer_ratio()) if isinstance(y, float | np.floating) else number

    def bracket(self, y: Value) -> Bracket:
        return self.maps[0].bracket(y)

    def hit(self, value: Value, x: tuple[int, ...]) -> Hit:
        return Hit(value, int(x[0]) if self._plain_x else x)

    def inside(self, member: int, region: object) -> Mask:
        members = self._function.members
        return members.inside(member, region) if members else super().inside(member, region)

    def axes(self, member: int) -> Ints:
        members = self._function.members
        return members.axes(member) if members else super().axes(member)

    def _keys_state(self) -> dict[str, object]:
        return {"fingerprint": self._fingerprint, "maps": self._codings}

    def state(self) -> Mapping[str, object]:
        state = self._keys_state() | {"recipe": self._function.recipe, "checksum": self._checksum}
        state |= {"vectorized": True} if isinstance(self._rule, VectorRule) else {}
        return state | ({"members": self._function.members.state()} if self._function.members else {})

    def _with_keys(self, state: Mapping[str, Any] | None) -> Encoder | None:
        with contextlib.suppress(ValueError, LookupError, TypeError):  # It is the state of something else.
            return None if state is None else self._function.encoder(state)
        return None

    def _stored(self) -> tuple[str, dict[str, object]]:
        return "function", {"size": self.numbering.size, "state": self.state()}

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled_encoder, (self._function, json.dumps(self._keys_state()), self._strays)

    @functools.cached_property
    def _fingerprint(self) -> str:
        return identity.fingerprint(self.numbering.size, self._rule, self._probes)

    @functools.cached_property
    def _checksum(self) -> str | None:
        return self._summed() if identity.can_sum(self.numbering.size, self.kernel is not None) else None

    def _summed(self) -> str | None:
        with contextlib.suppress(KeysTooNarrow):
            return identity.checksum(Evaluator(self))
        return None

    def adopt(self, recipe: str, checksum: str | None) -> None:
        """Refuses a function that agrees with a stored index on the probes, and may differ elsewhere."""
        same = recipe == self._function.recipe
        if checksum is not None:
            if (not same or self._function.opaque) and checksum != self._summed():
                raise identity.other_function("some of its values differ")
        elif not same and recipe.startswith(f"{identity.PYTHON} "):
            raise identity.other_function("its code or its data differ")
        elif not same:
            doubt = "the index was built under another version of Python, so only a sample of f was checked"
            warn(doubt, RuntimeWarning)
        self._checksum = checksum

    def _ascending(self, rows: Ints) -> Ints:
        return np.sort(rows, axis=0) if self._unordered and (rows[1:] < rows[:-1]).any() else rows

    def _table(self, batch: Batch) -> list[list[Value]]:
        with self._function.lock:
            return self._rule.table(batch)

    def _keys_in_python(self, rows: Ints) -> Sequence[Any]:
        rows = self._ascending(rows)
        if self._program is not None:
            keys, missing, _ = self._program.keys(rows)
        elif self._unordered:
            keys, missing = np.zeros((len(self.maps), rows.shape[1]), np.int64), np.arange(rows.shape[1])
        else:
            return self._python_keys(rows)
        if isinstance(self.numbering, Unordered) and not self.numbering.repeat:
            # A scan of ordered tuples also visits those that repeat a row, where `f` need have no value.
            missing = missing[np.diff(rows.take(missing, axis=1), axis=0).all(axis=0)]
        if len(missing):
            keys[:, missing] = self._python_keys(rows.take(missing, axis=1))
        return list(keys)

    def _python_keys(self, rows: Ints) -> list[Ints]:
        if isinstance(rule := self._rule, VectorRule):
            with self._function.lock:
                arrays = rule.arrays(rows)
            if not next(self._batches) % _BATCHES_BETWEEN_AUDITS:
                self._audit()
            quick = list(map(self._keys_of_array, self.maps, arrays))
            if len(keys := [line for line in quick if line is not None]) == len(quick):
                return keys
            table = [array.tolist() for array in arrays]
        else:
            table = self._table(rows.tolist())
            if rows.shape[1] >= _LEAST_RECHECKED:
                self._audit()
                last = rows[:, -1:].tolist()
                identity.check_unchanged(rule, last, [column[-1:] for column in table], self._table(last))
        with contextlib.suppress(OverflowError), self._function.lock:
            return [self._keys_of_list(column, values, rows) for column, values in enumerate(table)]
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

    def _keys_of_list(self, column: int, values: list[Value], rows: Ints) -> Ints:
        """It raises `OverflowError` if a value has no key."""
        kinds = set(map(type, values))
        if column in self._keys_of_integers:
            keys = None if float in kinds else self._keys_of_integers[column](values)
            if keys is None or keys.max(initial=0) > self._most_key:
                raise OverflowError
            return keys
        for at, value in enumerate(values if int in kinds else ()):
            if abs(value) > WHOLE and nearest_float(value) != value:
                raise TypeError(
                    f"the function returns floats, and {self._rule.place(rows, at)} an integer that no float "
                    "equals. Return only floats or only integers"
                )
        return keys_of(np.array(values, np.float64))

    def _widened(self, table: list[list[Value]]) -> "FunctionEncoder":
        """An encoder with keys for these values too. A column that overflows twice gets keys for any."""
        codings, strays = list(self._codings), list(self._strays)
        for column in self._keys_of_integers:
            keys, ends = self.maps[column], (min(table[column]), max(table[column]))
            if float in set(map(type, table[column])):
                codings[column] = {"floats": True}
            elif keys.key(ends[0]) < MIN_KEY or keys.key(ends[1]) > self._most_key:
                anchored: Coding = {"anchors": list(map(hex, strays[column] + ends))}
                codings[column] = anchored if strays[column] else coding_for(self._probes.table[column], ends)
                strays[column] += ends
        wider = FunctionEncoder(self._function, self._rule, self._probes, codings)
        wider._strays = tuple(strays)
        return wider

    def _audit(self, xs: Sequence[Sequence[int]] = (), keys: Sequence[int] = ()) -> None:
        probes, before = next(self._rotation)
        batch = probes
        for x in xs[:_AUDITED]:
            rows = sorted(x) if self._unordered else x
            batch = [[*line, row] for line, row in zip(batch, rows, strict=True)]
        if (table := self._table(batch)) == before:
            return
        identity.check_unchanged(self._rule, batch, before, table)
        for at, key in enumerate(keys[:_AUDITED], len(probes[0])):
            if self.maps[0].key(table[0][at]) != key:
                raise UnstableFunction(
                    f"f changed its answer {self._rule.place(batch, at)}: "
                    "it must always return the same value for the same x"
                )
