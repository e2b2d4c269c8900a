"""The tuples of rows of some arrays under a caller's function."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fninv._elements.encoder import Hit, Value
from fninv._elements.keys import MAX_KEY
from fninv._elements.numbering import Unordered
from fninv._functions.encoder import FunctionEncoder
from fninv._functions.function import Function
from fninv._functions.members import Members
from fninv._functions.rule import X
from fninv._native.jit import Ints, Mask


def _takes(function: Callable[..., object] | None, count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


class TupleEncoder(FunctionEncoder):
    """Unordered members reach `f` ascending, in whichever order a region for each has put them."""

    _function: "TupleFunction"
    _plain_x = False
    _most_key = MAX_KEY - 1  # That key stands for a tuple that is no element.

    def _members(self, rows: Ints) -> Ints:
        unordered = isinstance(self.numbering, Unordered) and (rows[1:] < rows[:-1]).any()
        return np.sort(rows, axis=0) if unordered else rows

    def _xs(self, rows: Ints) -> list[X]:
        return list(zip(*self._members(rows).tolist(), strict=True))

    def _x_of(self, rows: Sequence[int]) -> X:
        return tuple(sorted(rows) if isinstance(self.numbering, Unordered) else rows)

    def _python_keys(self, rows: Ints) -> list[Ints]:
        """A scan of ordered tuples also visits those that repeat a row, where `f` need have no value."""
        if not isinstance(self.numbering, Unordered) or self.numbering.repeat:
            return super()._python_keys(rows)
        keys, proper = (
            np.zeros((self._rule.columns, rows.shape[1]), np.int64),
            np.diff(self._members(rows), axis=0).all(axis=0),
        )
        if proper.any():
            keys[:, proper] = super()._python_keys(rows[:, proper])
        return list(keys)

    def hit(self, value: Value, x: tuple[int, ...]) -> Hit:
        return Hit(value, x)

    def inside(self, member: int, region: object) -> Mask:
        return self._function.members.inside(member, region)

    def axes(self, member: int) -> Ints:
        return self._function.members.axes(member)

    def state(self) -> Mapping[str, object]:
        return {**super().state(), "members": self._function.members.state()}


class TupleFunction(Function):
    """`weight` gets the `args` too, if it can take them."""

    def __init__(
        self,
        f: Callable[..., object],
        members: Members,
        args: tuple[object, ...],
        weight: Callable[..., object] | None,
        vectorized: bool,
    ) -> None:
        super().__init__(f, members.numbering.size, args, None, weight, vectorized)
        self.members, self.numbering, tables = members, members.numbering, members.tables
        weight_args = self._rule.args if _takes(weight, len(tables) + len(args)) else ()
        self._rule = replace(self._rule, tables=tables, weight_args=weight_args)

    def _probe_points(self) -> list[X]:
        return list(zip(*self.numbering.rows(super()._probe_points()).tolist(), strict=True))

    def _encoder_class(self) -> type[FunctionEncoder]:
        return TupleEncoder
