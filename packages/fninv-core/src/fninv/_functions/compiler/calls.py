"""Attributes and calls. Plain functions are compiled in place; of the others, only those named here."""

import bisect
import functools
import inspect
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fninv._functions.compiler import integers, operators, reals, routines, sequences
from fninv._functions.compiler.code import (
    BOOL,
    FLOAT,
    INT,
    INTEGER_KINDS,
    Code,
    Int,
    Miss,
    Operator,
    Real,
    constant,
    described,
    lifted,
)
from fninv._functions.compiler.jitted import call_jitted
from fninv._functions.compiler.sequences import Iterator, Sequence, Table, Tables, as_index, is_row
from fninv._native.internals import Dispatcher

_ROUNDINGS = {int: "trunc", math.trunc: "trunc", math.floor: "floor", math.ceil: "ceil", round: "rint"}
_IN_C = (
    math.sin,
    math.cos,
    math.tan,
    math.atan,
    math.exp,
    math.log,
    math.log2,
    math.log10,
    math.tanh,
    math.asin,
    math.acos,
    math.sinh,
    math.cosh,
    math.log1p,
    math.expm1,
)
_FACTORS = {math.radians: math.pi / 180, math.degrees: 180 / math.pi}
_ON_INTEGERS: dict[tuple[Operator, int], Operator] = {
    (math.gcd, 2): routines.gcd,
    (math.isqrt, 1): routines.isqrt,
}
_ROUTINES: dict[tuple[Operator, int], Operator] = {
    (sum, 1): routines.total,
    (bisect.bisect_left, 2): routines.bisect_left,
    (bisect.bisect_right, 2): routines.bisect_right,
}
_ABSENT = object()


@dataclass(frozen=True, eq=False)
class _Method:
    """Of a number, and without arguments."""

    result: Int | Real


def _bound(
    function: FunctionType, arguments: list[object], named: dict[str, object]
) -> inspect.BoundArguments:
    try:
        return inspect.signature(function, follow_wrapped=False).bind(*arguments, **named)
    except TypeError:
        raise Miss(f"calls {function.__name__} with the wrong arguments") from None


def _stored_attribute(thing: object, name: str) -> object:
    """An attribute that takes no code to find, or `_ABSENT`."""
    if isinstance(thing, Int | Real | Table | Sequence | Iterator | _Method):
        return _ABSENT
    if is_row(thing) and name in getattr(thing, "_fields", ()):
        return getattr(thing, name)
    if isinstance(type(thing).__getattribute__, FunctionType):
        return _ABSENT
    found = inspect.getattr_static(thing, name, _ABSENT)
    stored_here = isinstance(thing, ModuleType) or name in getattr(thing, "__dict__", ())
    if isinstance(found, FunctionType | staticmethod | classmethod):
        return getattr(thing, name)
    return (
        found if not hasattr(found, "__get__") or (stored_here and isinstance(found, Dispatcher)) else _ABSENT
    )


@dataclass(frozen=True)
class Calls:
    code: Code
    tables: Tables
    inline: Callable[[FunctionType, dict[str, object]], object]
    """Compiles a function in place, given all its arguments by name."""

    def attribute(self, thing: object, name: str) -> object:
        if isinstance(thing, Int) and thing.kinds <= INT | BOOL and name in ("bit_length", "bit_count"):
            return _Method(getattr(integers, name)(self.code, thing))
        if (
            isinstance(thing, Int | Real)
            and name == "item"
            and not thing.kinds & {int, bool, float, np.bool_}
        ):
            return _Method(thing.typed(INT) if isinstance(thing, Int) else Real(thing.value))
        if name in ("shape", "size") and (table := self.tables.of(thing)) and table.numpy:
            return table.shape if name == "shape" else constant(math.prod(table.shape))
        if (found := _stored_attribute(thing, name)) is _ABSENT:
            owner = thing.__name__ if isinstance(thing, type | ModuleType) else described(thing)
            raise Miss(f"uses {owner}.{name}")
        return lifted(found)

    def binary(self, step: Operator, a: object, b: object) -> object:
        code = self.code
        if step in (operator.is_, operator.is_not) and (a is None or b is None):
            return lifted(step(a, b))
        if step is operator.contains:
            return sequences.contains(code, self.tables, a, b)
        if (type(a) is type(b) is tuple and step is operator.add) or (
            type(a) is type(b) is str and step in integers.COMPARISONS
        ):
            return lifted(step(a, b))
        return operators.binary(code, step, a, b, self._power)

    def _power(self, a: Int, b: Int) -> Int:
        return as_index(self.call(routines.power, [a, b], {}))

    def call(self, function: Any, arguments: list[object], named: dict[str, object]) -> object:
        kind = type(function)
        if kind is FunctionType:
            given = _bound(function, arguments, named)
            given.apply_defaults()
            return self.inline(function, {name: lifted(value) for name, value in given.arguments.items()})
        if isinstance(function, Dispatcher):
            self.tables.of(arguments)  # Native code holds their addresses, so they must stay alive.
            return call_jitted(self.code, function, _bound(function.py_func, arguments, named))
        if kind is functools.partial:
            preset = {name: lifted(value) for name, value in function.keywords.items()}
            return self.call(function.func, [*map(lifted, function.args), *arguments], preset | named)
        if kind is MethodType:
            return self.call(function.__func__, [function.__self__, *arguments], named)
        if isinstance(method := inspect.getattr_static(kind, "__call__", None), FunctionType):
            return self.call(method, [function, *arguments], named)
        if kind is type and function.__bases__ == (tuple,) and "_fields" in vars(function):
            given = _bound(function.__new__, [function, *arguments], named)
            return function(*given.args[1:], **given.kwargs)
        if function is zip and (strict := named.pop("strict", None)):
            lengths = [self.call(len, [thing], {}) for thing in arguments]
            shortest, longest = (self.call(end, [lengths], {}) for end in (min, max))
            differ = operators.compare(self.code, operator.ne, shortest, longest)
            refused = integers.bit_and(self.code, differ, operators.truth(self.code, strict))
            integers.confined(self.code, refused, 0, 0, "zips sequences of different lengths")
        result = None
        if kind is _Method and not arguments and not named:
            result = function.result
        elif kind in (type, type(len), np.ufunc) and arguments and not named:
            result = self._of_numbers(function, *arguments) or self._of_sequences(function, *arguments)
        if result is None:
            module = getattr(function, "__module__", None) or "builtins"
            name = getattr(function, "__name__", described(function)).removeprefix("openssl_")
            raise Miss(f"calls {name if module == 'builtins' else module.lstrip('_') + '.' + name}")
        return result

    def _of_numbers(self, function: Operator, *things: object) -> object:
        numbers = [thing for thing in things if isinstance(thing, Int | Real)]
        if len(numbers) < len(things):
            return None
        code, count, a = self.code, len(numbers), numbers[0]
        if routine := _ON_INTEGERS.get((function, count)):
            return self.call(routine, list(map(as_index, numbers)), {})
        if function is pow and count == 3 and all(number.kinds <= INT | BOOL for number in numbers):
            return self.call(routines.power_modulo, list(numbers), {})
        if function is pow and count == 2:
            return self.binary(operator.pow, *numbers)
        if function in (math.atan2, math.pow, math.copysign) and count == 2:
            floats = [reals.finite(code, reals.to_real(code, number)) for number in numbers]
            return reals.from_library(code, function.__name__, *floats)
        if function is divmod and count == 2:
            return self.binary(operator.floordiv, *numbers), self.binary(operator.mod, *numbers)
        if function in (min, max) and count > 1:
            for b in numbers[1:]:
                better = operators.compare(code, operator.lt if function is min else operator.gt, b, a)
                a = operators.choose(code, better, b, a)
            return a
        if function is range and count <= 3:
            return sequences.span(code, *numbers)
        return self._of_number(function, a) if count == 1 else None

    def _of_number(self, function: Operator, a: Int | Real) -> object:
        code = self.code
        if function in _ROUNDINGS and isinstance(a, Real):
            return reals.to_integer(code, a, _ROUNDINGS[function])
        if isinstance(a, Int) and (function is int or (function in _ROUNDINGS and a.kinds <= INT | BOOL)):
            return a.typed(INT)
        if function is operator.index:
            return as_index(a)
        if function is abs:
            return operators.unary(code, abs, a)
        if function in INTEGER_KINDS - {int, bool, np.bool_}:
            return operators.cast(code, function, a)
        if function is float:
            return Real(reals.to_real(code, a).value, FLOAT)
        if function is math.sqrt:
            return reals.finite(code, Real(reals.intrinsic(code, "sqrt", reals.to_real(code, a)).value))
        if function is math.fabs:
            return reals.intrinsic(code, "fabs", Real(reals.to_real(code, a).value))
        if function in _FACTORS:
            return self.binary(operator.mul, Real(reals.to_real(code, a).value), lifted(_FACTORS[function]))
        if function in (np.sqrt, np.absolute) and isinstance(a, Real) and int not in a.kinds:
            kinds = operators.result_kinds(function, a)
            result = Real(reals.intrinsic(code, "sqrt" if function is np.sqrt else "fabs", a).value, kinds)
            if function is np.sqrt and np.float32 in kinds:
                return reals.single(code, result) if len(kinds) == 1 else None
            return result
        if function in _IN_C:
            return reals.from_library(code, function.__name__, reals.to_real(code, a))
        return None

    def _of_sequences(self, function: Operator, *things: object) -> object:
        code, count = self.code, len(things)
        if function is bool and count == 1:
            return operators.truth(code, things[0])
        if function is slice and count <= 3 and all(a is None or as_index(a).fixed for a in things):
            return slice(*(a and as_index(a).lo for a in things))
        if routine := _ROUTINES.get((function, count)):
            return self.call(routine, list(things), {})
        if function in (tuple, min, max) and count == 1:
            items = sequences.unpacked(code, self.tables, things[0])
            return items if function is tuple else self.call(function, [*items, *items[:1]], {})
        if function is not zip and not (count == 1 and function in (len, reversed, enumerate)):
            return None
        parts = [sequences.sequence(code, self.tables, thing) for thing in things]
        length, item = parts[0].length, parts[0].item
        if function is len:
            return length
        if function is zip:
            shortest = as_index(self.call(min, [length, *(part.length for part in parts)], {}))
            length = code.known(shortest, shortest.lo, min(part.length.hi for part in parts))
            return sequences.iterator(code, Sequence(length, lambda at: tuple(p.item(at) for p in parts)))
        if function is enumerate:
            return sequences.iterator(code, Sequence(length, lambda at: (at, item(at))))

        def from_end(at: Int) -> object:
            position = integers.subtract(code, length, integers.add(code, at, integers.ONE))
            return item(code.known(position, 0, length.hi - 1))

        return sequences.iterator(code, Sequence(length, from_end))
