"""The elements `0..size-1` under a caller's function.

The *probes* are a fixed sample of the elements. Their values choose each column's keys, identify the function
of a stored index, and show when it has changed its answers.
"""

import contextlib
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fninv._elements.encoder import Encoder, Hit
from fninv._elements.evaluator import Evaluator, KeysTooNarrow, UnstableFunction
from fninv._elements.key_columns import KeyColumns
from fninv._elements.keys import MAX_KEY, MIN_KEY, Anchored, Bracket, Shifted, fitting_keys, probe_points
from fninv._elements.numbering import MAX_SIZE, Product
from fninv._functions import identity
from fninv._functions.compilation import compiled, keys_of_values, warn
from fninv._functions.rule import Row, Rule
from fninv._functions.snapshot import snapshot
from fninv._native.forks import new_lock
from fninv._native.jit import Ints

Coding = int | tuple[int, ...]
"""A column's keys: the offset of a `Shifted`, or what an `Anchored` is made from besides the probes."""

_AUDITED = 2
_LEAST_RECHECKED = 256  # elements in a batch, for a second look at a few to cost little


def _checked_size(size: Any) -> int:
    if isinstance(size, bool) or not hasattr(size, "__index__"):
        hint = f". Write {int(size)}" if isinstance(size, float) and size.is_integer() else ""
        raise TypeError(f"size must be an integer, not {type(size).__name__} {size!r}{hint}")
    if not 0 <= operator.index(size) <= MAX_SIZE:
        raise ValueError(f"size must be from 0 to 2^63 - 1, not {size}")
    return operator.index(size)


def _changed(x: int, before: Row, now: Row) -> UnstableFunction:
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
    ) -> None:
        for name, function in (("f", f), ("key", key), ("weight", weight)):
            if not callable(function) and (name == "f" or function is not None):
                raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        self.size = _checked_size(size)
        if not isinstance(args, tuple):
            raise TypeError(f"args must be a tuple, not {type(args).__name__}. For one argument, write (a,)")
        self._rule, self._ingredients = snapshot(Rule(f, args, key, weight))
        self.lock = new_lock()
        """Held while Python runs the caller's code, which need not be safe for threads."""

    def encoder(self, state: Mapping[str, Any] | None = None) -> "FunctionEncoder":
        """Probes and compiles. With the `state` of a stored index, the keys are those of that index."""
        xs = probe_points(self.size).tolist()
        with self.lock:
            rule = self._rule.shaped() if self.size else self._rule
            probes = dict(zip(xs, zip(*rule.table(xs), strict=True), strict=True))
            for x in reversed(xs):
                if (row := rule.row(x)) != probes[x]:
                    raise _changed(x, probes[x], row)
        if state is None:
            codings = [_coding([row[c] for row in probes.values()], ()) for c in range(rule.columns)]
            return FunctionEncoder(self, rule, probes, tuple(codings))
        if state["fingerprint"] != identity.fingerprint(self.size, rule, probes):
            raise _other_function("its values differ")
        codings = [
            int(coded["offset"], 16) if "offset" in coded else tuple(int(v, 16) for v in coded["anchors"])
            for coded in state["maps"]
        ]
        encoder = FunctionEncoder(self, rule, probes, tuple(codings))
        if "recipe" in state:
            encoder._adopt(state["recipe"], state["checksum"])
        return encoder

    @functools.cached_property
    def recipe(self) -> str:
        return identity.recipe(self._ingredients)

    @functools.cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps((self.size, self._rule, self.recipe)))
        except Exception as error:
            error.add_note("f, its args and the data that it reads must pickle to reach another process")
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_function, (self._pickled,)


@functools.lru_cache(2)
def _unpickled_function(pickled: bytes) -> Function:
    import cloudpickle

    function = Function.__new__(Function)
    function.size, function._rule, function.recipe = cloudpickle.loads(pickled)
    function._pickled, function.lock = pickled, new_lock()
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
    maps = [{"offset": hex(c)} if isinstance(c, int) else {"anchors": list(map(hex, c))} for c in codings]
    return {"fingerprint": fingerprint, "maps": maps}


def _coding(probed: list[int], others: tuple[int, ...]) -> Coding:
    keys = fitting_keys([*probed, *others])
    return keys.offset if isinstance(keys, Shifted) else others


class FunctionEncoder(Encoder):
    """Column 0 orders the elements. `maps[c]` takes the values of column `c` to keys."""

    _python_decides = _plain_x = True

    def __init__(
        self,
        function: Function,
        rule: Rule,
        probes: Mapping[int, Row],
        codings: tuple[Coding, ...],
        strays: Mapping[int, tuple[int, ...]] | None = None,
    ) -> None:
        self._function, self._rule, self._probes, self._codings = function, rule, probes, codings
        self._strays = strays or {}
        xs = list(probes)
        pairs = (xs[at : at + _AUDITED] for at in range(0, len(xs) + (not xs), _AUDITED))
        self._rotation = itertools.cycle([(pair, [probes[x] for x in pair]) for pair in pairs])
        self.numbering = Product(function.size)
        self.maps = tuple(
            Shifted(coding) if isinstance(coding, int) else Anchored([*self._probed(column), *coding])
            for column, coding in enumerate(codings)
        )
        weight = 0 if rule.weight is None else rule.columns - 1
        self._columns = KeyColumns(self.maps, rule.coordinate_columns, weight)
        if isinstance(self.maps[0], Shifted):
            self.unit, self.offset = 1, self.maps[0].offset
        self._program = compiled(rule, function.size, self.maps, probes)
        self.kernel = self._program.kernel if self._program else None
        in_python = 0 if self._program else function.size
        self._keys_of_values = [keys_of_values(keys, in_python) for keys in self.maps]

    def values(self, rows: Ints) -> list[int]:
        return self._column_values(0, rows)

    def _column_values(self, column: int, rows: Ints) -> list[int]:
        return self._table(rows[0])[column]

    def bracket(self, y: Any) -> Bracket:
        return self.maps[0].bracket(y)

    def hit(self, value: Any, x: tuple[int, ...]) -> Hit:
        return Hit(value, int(x[0]))

    def state(self) -> Mapping[str, Any]:
        digests = {"recipe": self._function.recipe, "checksum": self._checksum}
        return _state(self._codings, self._fingerprint) | digests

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

    def _table(self, xs: Ints | Sequence[int]) -> list[list[int]]:
        with self._function.lock:
            return self._rule.table(np.asarray(xs, np.int64).tolist())

    def _row(self, x: int) -> Row:
        with self._function.lock:
            return self._rule.row(x)

    def _probed(self, column: int) -> list[int]:
        return [row[column] for row in self._probes.values()]

    def _keys_in_python(self, rows: Ints) -> Sequence[Any]:
        if self._program is None:
            return self._python_keys(rows[0])
        keys, missing, _ = self._program.keys(rows[0])
        keys[:, missing] = self._python_keys(rows[0, missing])
        return list(keys)

    def _python_keys(self, xs: Ints) -> list[Ints]:
        table = self._table(xs)
        if len(xs) >= _LEAST_RECHECKED:
            self._audit()
            x, before = int(xs[-1]), tuple(values[-1] for values in table)
            if (now := self._row(x)) != before:
                raise _changed(x, before, now)
        with contextlib.suppress(OverflowError), self._function.lock:
            return [keys(values) for keys, values in zip(self._keys_of_values, table, strict=True)]
        self._audit()
        raise KeysTooNarrow(self._widened(table))

    def _widened(self, table: list[list[int]]) -> "FunctionEncoder":
        """An encoder with keys for these values too. A column that overflows twice gets keys for any."""
        codings, strays = list(self._codings), dict(self._strays)
        for column, (keys, values) in enumerate(zip(self.maps, table, strict=True)):
            ends = min(values), max(values)
            if keys.key(ends[0]) < MIN_KEY or keys.key(ends[1]) > MAX_KEY:
                again = column in strays
                strays[column] = strays.get(column, ()) + ends
                codings[column] = strays[column] if again else _coding(self._probed(column), ends)
        return FunctionEncoder(self._function, self._rule, self._probes, tuple(codings), strays)

    def _audit(self, xs: Sequence[int] = (), keys: Sequence[int] = ()) -> None:
        probes, before = next(self._rotation)
        with self._function.lock:
            table = self._rule.table([*probes, *xs[:_AUDITED]])
        for x, row, now in zip(probes, before, zip(*table, strict=True), strict=False):
            if now != row:
                raise _changed(x, row, now)
        for x, key, value in zip(xs, keys, table[0][len(probes) :], strict=False):
            if self.maps[0].key(value) != key:
                raise UnstableFunction(
                    f"f changed its answer at x = {x}: it must always return the same value for the same x"
                )
