"""How a compiled engine gets keys: in batches, through a pointer, so that it compiles once for every `f`.

An element has one or more *columns* of 64-bit keys. Column 0 orders the elements. The others are
coordinates and weights: first those that the kernel writes, then those read from `Source.axes`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from fninv._elements.keys import ABSENT
from fninv._elements.numbering import unrank
from fninv._native.internals import BaseContext, Dispatcher, Signature, address_of
from fninv._native.jit import Ints, Matrix, inner, shared
from fninv._native.machine import I64, U, instruction, stack2
from fninv._native.pinned import unpin

BATCH = 1024
"""The most elements in one call: their keys stay in the first-level cache."""

_SHORTEST_RUN = 24  # Below this many rows in the last member, a call for each run costs more than it saves.
_KERNEL_ARGUMENTS = (types.int64[:, ::1], types.int64[::1], types.int64[:, ::1], types.int64[::1])


class Source(NamedTuple):
    """Elements `0..size-1`, which are the tuples numbered from `start` on. Kernels get its address."""

    size: int
    start: int
    radix: int  # address of the numbering
    last_size: int  # rows of the last member
    keys: int  # address of `Kernel.keys`, or 0
    run: int  # address of `Kernel.run`, or 0
    python: int  # address of a Python callable, for batches where `keys` is missing or raises
    table: Matrix
    constants: Ints
    bases: Ints  # the first column of `table` that belongs to each member
    labels: Ints  # where members must differ, the encoder's row for each column of `table`; else empty
    axes: Matrix  # coordinates, laid out like `table`
    written: int  # columns that the kernel writes
    columns: int  # columns in all


def kernel_address(kernel: Callable[..., None]) -> int:
    if not isinstance(kernel, Dispatcher):
        raise TypeError(f"the kernel {kernel!r} must be decorated with fninv.encoding.native")
    address = address_of(kernel, _KERNEL_ARGUMENTS)
    if kernel.overloads[_KERNEL_ARGUMENTS].signature.return_type != types.none:
        raise TypeError(f"the kernel {kernel.__name__} must write to `out` and return nothing")
    return address


@instruction(lambda address, table, constants, rows, out: types.boolean(types.int64, *_KERNEL_ARGUMENTS))
def _call_kernel(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, address: ir.Value, *arrays: ir.Value
) -> ir.Value:
    """Calls a kernel, and tells whether it returned without an exception."""
    convention = context.call_conv
    kernel = builder.inttoptr(
        address, convention.get_function_type(types.none, _KERNEL_ARGUMENTS).as_pointer()
    )
    return convention.call_function(builder, kernel, types.none, _KERNEL_ARGUMENTS, arrays)[0].is_ok


@instruction(lambda address, rows, out, count: types.none(*[types.int64] * 4))
def _call_python(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, address: ir.Value, *integers: ir.Value
) -> None:
    """Calls a Python object under the GIL. Its exception, Ctrl-C too, leaves the engine as it was raised."""
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    arguments = [python.long_from_longlong(integer) for integer in integers]
    result = python.call_function_objargs(builder.inttoptr(address, python.pyobj), arguments)
    for reference in [*arguments, result]:
        python.decref(reference)
    python.gil_release(gil)
    with builder.if_then(builder.icmp_unsigned("==", builder.ptrtoint(result, I64), I64(0)), likely=False):
        context.call_conv.return_exc(builder)


@inner
def columns_of(address: int) -> int:
    return unpin(Source, address).columns


@inner
def _find_rows(source: Source, rows: Ints) -> None:
    """Turns the elements in `rows[0]` into columns of the table."""
    for i in range(rows.shape[1]):
        rows[0, i] += source.start
    if len(rows) > 1:
        unrank(source.radix, rows)
    for member in range(1, len(rows)):
        base = source.bases[member]
        if base:
            for i in range(rows.shape[1]):
                rows[member, i] += base


@shared
def evaluate(address: int, xs: Ints, out: Ints) -> None:
    """Sets `out[c * len(xs) + i]` to column `c` of element `xs[i]`, for at most `BATCH` elements."""
    source = unpin(Source, address)
    count, members = len(xs), len(source.bases)
    rows = stack2(members, count)
    for i in range(count):
        rows[0, i] = xs[i]
    _find_rows(source, rows)
    written = out[: count * source.written]
    if not (source.keys and _call_kernel(source.keys, source.table, source.constants, rows, written)):
        _call_python(source.python, np.int64(rows.ctypes.data), np.int64(out.ctypes.data), count)
    if len(source.labels):
        for member in range(1, members):
            for earlier in range(member):
                for i in range(count):
                    if source.labels[U(rows[member, i])] == source.labels[U(rows[earlier, i])]:
                        out[i] = ABSENT
    column = source.written
    for member in range(members):
        for axis in range(len(source.axes)):
            for i in range(count):
                out[U(column * count + i)] = source.axes[axis, U(rows[member, i])]
            column += 1


@inner
def _drop_repeats(labels: Ints, rows: Ints, out: Ints) -> None:
    """Marks the tuples of a run in which a row stands twice."""
    last = labels[rows[-1, 0] :]
    for member in range(len(rows) - 1):
        label, repeated = labels[rows[member, 0]], False
        for earlier in range(member):
            repeated |= labels[rows[earlier, 0]] == label
        for i in range(len(out)):
            out[i] = ABSENT if repeated or last[i] == label else out[i]


@shared
def evaluate_range(address: int, x: int, count: int, out: Ints) -> None:
    """`evaluate` for the `count` elements from `x` on, run by run where the kernel can."""
    source = unpin(Source, address)
    last_size = source.last_size
    if source.run and source.columns == 1 and last_size >= _SHORTEST_RUN:
        rows, done = stack2(len(source.bases), 1), 0
        while done < count:
            rows[0, 0] = x + done
            _find_rows(source, rows)
            run = out[done : min(count, done + source.bases[-1] + last_size - rows[-1, 0])]
            if not _call_kernel(source.run, source.table, source.constants, rows, run):
                break
            if len(source.labels):
                _drop_repeats(source.labels, rows, run)
            done += len(run)
        if done == count:
            return
    xs = stack2(1, count)[0]
    for i in range(count):
        xs[i] = x + i
    evaluate(address, xs, out)
