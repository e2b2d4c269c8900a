"""Named tuples of integers and arrays, at an address from which kernels read them.

Numba would unpack every array of such a tuple in every call, and copy them all from one kernel to the next.
An address costs nothing to pass, and a table of addresses lets one kernel visit many structures.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Annotated, Generic, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fninv._native.internals import BaseContext, Signature

T = TypeVar("T", bound=tuple[object, ...])
R = TypeVar("R")


@functools.cache
def native_type(hint: type) -> types.Type:
    if hint in (int, bool):
        return numba.typeof(hint())
    if isinstance(hint, type) and issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([native_type(field) for field in fields], hint)
    array, dimensions = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    return types.Array(numba.from_dtype(get_args(get_args(array)[1])[0]), dimensions, "C")


def _words(item: object, kind: types.Type) -> Iterator[int]:
    """As numba lays an item out: an array has two owners, its sizes, its address, its shape and strides."""
    if isinstance(item, tuple):
        for field, field_kind in zip(item, kind, strict=True):
            yield from _words(field, field_kind)
    elif not isinstance(kind, types.Array):
        yield cast(int, item)
    elif isinstance(item, np.ndarray) and item.flags.c_contiguous and item.ndim == kind.ndim:
        if item.dtype != kind.dtype.name:
            raise TypeError(f"expected an array of {kind.dtype}, not of {item.dtype}")
        yield from (0, 0, item.size, item.itemsize, item.ctypes.data, *item.shape, *item.strides)
    else:
        raise TypeError(f"expected {kind}")


class Pinned(Generic[T]):
    """`address` is good while this lives. It keeps the `owners` of any addresses in the structure alive."""

    def __init__(self, structure: T, *owners: object) -> None:
        self.structure, self._owners = structure, owners
        self._words = np.array(list(_words(structure, native_type(type(structure)))), np.int64)
        self.address: int = self._words.ctypes.data

    def __reduce__(self) -> tuple[object, ...]:
        return Pinned, (self.structure,)


class pinned_property(functools.cached_property[R]):
    """A cached property for which threads that race all get one value, so that no address goes stale."""

    def __get__(self, owner: object, kind: type | None = None) -> R:  # type: ignore[override]
        return cast(
            R, self if owner is None else vars(owner).setdefault(str(self.attrname), self.func(owner))
        )


def _unpin(_: object, cls: types.Type, address: types.Type) -> tuple[Signature, Callable[..., ir.Value]]:
    kind = native_type(cls.instance_class)

    def load(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: list[ir.Value]) -> ir.Value:
        return builder.load(builder.inttoptr(values[1], context.get_value_type(kind).as_pointer()))

    return kind(cls, types.int64), load


def unpin(cls: type[T], address: int) -> T:
    """In native code: the structure of this class at the address of a `Pinned`."""
    raise NotImplementedError


unpin = intrinsic(_unpin)  # noqa: F811
