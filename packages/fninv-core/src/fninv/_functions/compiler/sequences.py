"""Reading arrays, lists, tuples and ranges. Every index is checked, unless its range proves it good.

An array is read in place. A list or tuple of constants is copied once into words that hold its widest item.
"""

import array
import functools
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np
from llvmlite import ir

from fninv._elements.containers import Array
from fninv._functions.compiler import integers, operators
from fninv._functions.compiler.code import (
    BOOL,
    F32,
    F64,
    INT,
    INTEGER_KINDS,
    REAL_KINDS,
    Code,
    Int,
    Kinds,
    Miss,
    Real,
    constant,
    described,
    lifted,
    word_for,
)
from fninv._functions.compiler.integers import ONE, ZERO, confined
from fninv._native.machine import I64

Row = tuple[object, ...] | list[object]

MOST_UNROLLED = 64
_FLAT = (bytes, bytearray, array.array)


def is_row(thing: object) -> TypeGuard[Row]:
    """Whether this is a list, a tuple or a named tuple."""
    kind = type(thing)
    return kind in (tuple, list) or (kind.__bases__ == (tuple,) and "_fields" in vars(kind))


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers in memory, from `offset` bytes into `data` on."""

    data: Array
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    kinds: Kinds
    bounds: tuple[int, int] | None
    """Of the items, where they cannot change. Without them, the items are of the type of `data`."""
    numpy: bool
    offset: Int = ZERO


@dataclass(frozen=True, eq=False)
class Sequence:
    length: Int
    item: Callable[[Int], object]
    """Takes a position that is in range, or 0."""


@dataclass(frozen=True, eq=False)
class Iterator:
    sequence: Sequence
    position: ir.Value


def _packed(thing: object) -> Table | None:
    """Nested lists as a table, if they are rectangular and hold constants of one sort."""
    shape: list[int] = []
    items: list[Any] = [thing]
    while items and all(is_row(item) or type(item) in _FLAT for item in items):
        if len(lengths := set(map(len, items))) > 1 or len(shape) > 8:
            return None
        shape.append(lengths.pop())
        items = [inner for item in items for inner in item]
    kinds, bounds = frozenset(map(type, items)), None
    if items and kinds <= INTEGER_KINDS:
        items = list(map(int, items))
        bounds = min(items), max(items)
        size, signed = word_for(*bounds).width // 8, bounds[0] < 0
        data = np.frombuffer(
            b"".join(n.to_bytes(size, sys.byteorder, signed=signed) for n in items), f"V{size}"
        )
    elif items and kinds <= REAL_KINDS:
        data = np.array(items, np.float64)
    else:
        return None
    return Table(data, tuple(shape), data.reshape(shape).strides, kinds, bounds, numpy=False)


class Tables:
    """The tables of one program. They live as long as this does. Nobody writes to the `private` ones."""

    def __init__(self, private: tuple[object, ...]) -> None:
        self._private = set(map(id, private))
        self._tables: dict[int, tuple[object, Table | None]] = {}

    def of(self, thing: object) -> Table | None:
        if isinstance(thing, Table):
            return thing
        if id(thing) not in self._tables:
            table = None
            if not isinstance(thing, np.ndarray) or type(thing) not in (np.ndarray, np.memmap):
                table = _packed(thing) if is_row(thing) or type(thing) in _FLAT else None
            elif thing.ndim and thing.size and thing.dtype.isnative:
                kinds = frozenset({thing.dtype.type})
                if kinds <= INTEGER_KINDS | REAL_KINDS:
                    known = id(thing) in self._private and thing.dtype.kind in "iu"
                    bounds = (int(thing.min()), int(thing.max())) if known else None
                    table = Table(thing, thing.shape, thing.strides, kinds, bounds, numpy=True)
            self._tables[id(thing)] = thing, table
        return self._tables[id(thing)][1]


def address_in(code: Code, table: Table, pointer: ir.PointerType) -> ir.Value:
    """Of the table's first item."""
    start = I64(table.data.ctypes.data).inttoptr(ir.IntType(8).as_pointer())
    return code.builder.bitcast(code.builder.gep(start, [code.resized(table.offset, I64)]), pointer)


def _table_item(code: Code, table: Table, at: Int) -> Table | Int | Real:
    offset = integers.add(code, table.offset, integers.multiply(code, at, constant(table.strides[0])))
    if len(table.shape) > 1:
        return replace(table, shape=table.shape[1:], strides=table.strides[1:], offset=offset)
    builder, dtype = code.builder, table.data.dtype
    word = (F64 if dtype.itemsize == 8 else F32) if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
    value = builder.load(address_in(code, replace(table, offset=offset), word.as_pointer()), align=1)
    if dtype.kind == "f":
        return Real(builder.fpext(value, F64), table.kinds)
    if table.bounds and not table.numpy:
        return Int(value, *table.bounds, table.kinds)
    number = integers.from_machine(code, value, signed=dtype.kind == "i")
    if table.bounds and -(2**31) <= table.bounds[0] <= table.bounds[1] < 2**31:  # LLVM is to know it too.
        number = integers.from_machine(code, code.resized(number, ir.IntType(32)), signed=True)
    number = code.known(number, *table.bounds) if table.bounds else number
    return (operators.truth(code, number) if dtype.kind == "b" else number).typed(table.kinds)


def _row_item(code: Code, row: Row, at: Int) -> object:
    item = lifted(row[at.lo]) if row else None
    for position in range(at.lo + 1, at.hi + 1):
        here = integers.compare(code, operator.eq, at, constant(position))
        item = operators.choose(code, here, lifted(row[position]), item)
    return item


def as_index(thing: object) -> Int:
    """What `operator.index` gives."""
    if not isinstance(thing, Int) or np.bool_ in thing.kinds:
        raise Miss(f"uses {described(thing)} as an integer")
    return thing.typed(INT)


def span(code: Code, *arguments: object) -> Sequence:
    """`range`."""
    ends = list(map(as_index, arguments))
    start, stop, step = (ZERO, *ends, ONE) if len(ends) == 1 else (*ends, ONE)[:3]
    steps = integers.subtract(code, ZERO, integers.divide(code, integers.subtract(code, start, stop), step))
    length = integers.select(code, integers.compare(code, operator.gt, steps, ZERO), steps, ZERO)
    length = confined(code, code.known(length, max(steps.lo, 0), length.hi), 0, 2**63 - 1, "has a vast range")
    lo = start.lo if step.lo > 0 else min(start.lo, stop.lo + 1)
    hi = start.hi if step.hi < 0 else max(start.hi, stop.hi - 1)
    return Sequence(
        length, lambda at: code.known(integers.add(code, start, integers.multiply(code, at, step)), lo, hi)
    )


def sequence(code: Code, tables: Tables, thing: object) -> Sequence:
    if isinstance(thing, Sequence):
        return thing
    if type(thing) is range:
        return span(code, *map(constant, (thing.start, thing.stop, thing.step)))
    if table := tables.of(thing):
        return Sequence(constant(table.shape[0]), functools.partial(_table_item, code, table))
    if is_row(thing) and len(thing) <= MOST_UNROLLED:
        return Sequence(constant(len(thing)), functools.partial(_row_item, code, thing))
    raise Miss(f"reads a {described(thing)} that is not a plain table of numbers")


def item(code: Code, tables: Tables, thing: object, index: object) -> object:
    """`thing[index]`."""
    if is_row(thing) and type(index) is slice:
        return thing[index]
    if isinstance(index, Int) and index.fixed and index.kinds == INT:
        index = index.lo
    if type(index) in (int, str) and type(thing) is dict and index in thing:
        return lifted(thing[index])
    if type(index) is int and is_row(thing) and -len(thing) <= index < len(thing):
        return lifted(thing[index])
    table = tables.of(thing)
    numpy = table is not None and table.numpy
    for part in map(lifted, index if numpy and type(index) is tuple else (index,)):
        items, at = sequence(code, tables, thing), as_index(part)
        if numpy and isinstance(part, Int) and bool in part.kinds:
            raise Miss("indexes an array with a bool")
        if at.lo < 0:
            from_end = integers.add(code, at, items.length)
            at = integers.select(code, integers.compare(code, operator.lt, at, ZERO), from_end, at)
        at = confined(code, at, 0, items.length.hi - 1, "indexes out of range")
        if not items.length.fixed:
            code.require(
                code.test(integers.compare(code, operator.lt, at, items.length)), "indexes out of range"
            )
        thing = items.item(at)
    return thing


def unpacked(code: Code, tables: Tables, thing: object) -> tuple[object, ...]:
    """`tuple(thing)`."""
    if is_row(thing) and len(thing) <= MOST_UNROLLED:
        return tuple(map(lifted, thing))
    items = sequence(code, tables, thing)
    if not items.length.fixed or items.length.lo > MOST_UNROLLED:
        raise Miss("unpacks a long sequence")
    return tuple(items.item(constant(at)) for at in range(items.length.lo))


def contains(code: Code, tables: Tables, thing: object, number: object) -> Int:
    members = tuple(thing) if type(thing) is set or type(thing) is frozenset else thing
    found = constant(0, BOOL)
    if not is_row(members):
        raise Miss(f"searches a {described(thing)}")
    for member in unpacked(code, tables, members):
        found = integers.bit_or(code, found, operators.compare(code, operator.eq, member, number))
    return found.typed(BOOL)


def iterator(code: Code, items: Sequence) -> Iterator:
    return Iterator(items, code.slot(0))


def advance(code: Code, loop: Iterator) -> tuple[object, Int]:
    """The next item, and whether there is one."""
    length, builder = loop.sequence.length, code.builder
    if length.hi == 0:
        return None, constant(0, BOOL)
    position = builder.load(loop.position)
    more = builder.icmp_unsigned("<", position, length.value)
    builder.store(builder.add(position, builder.zext(more, I64)), loop.position)
    at = Int(builder.select(more, position, I64(0)), 0, length.hi - 1)
    return loop.sequence.item(at), code.truth(more)
