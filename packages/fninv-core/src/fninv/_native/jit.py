"""The decorators that make native code. `cache` keeps it on disk."""

import contextlib
import functools
import hashlib
import importlib
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, overload

import numpy as np
from llvmlite import binding, ir
from numba import types
from numpy.typing import NDArray

from fninv._native.cache import KernelCache
from fninv._native.first_run import kernels
from fninv._native.internals import (
    BaseContext,
    CallableIntrinsic,
    LoopCompiler,
    PartCompiler,
    Signature,
    address_of,
    before_loading,
    cgutils,
    dispatcher,
    emit_call,
)

Ints = NDArray[np.int64]
Matrix = Annotated[Ints, 2]
"""Two-dimensional, for the fields of a `Pinned` structure."""
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
signed = cast(Callable[[object], int], np.int64)
"""In native code, any integer as the signed one that `int` stands for there."""

F = TypeVar("F", bound=Callable[..., Any])


@overload
def native(function: F, /) -> F: ...
@overload
def native(**options: Any) -> Callable[[F], F]: ...
def native(function: F | None = None, /, **options: Any) -> Any:
    """`numba.njit` that releases the GIL and caches safely. It takes `njit`'s options.

    A function with no source file is compiled in each process.
    """
    if function is None:
        return lambda function: native(function, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    if options.get("_nrt") is False:  # It cannot allocate, so it is a plain loop of ours.
        options |= {"no_cfunc_wrapper": True, "pipeline_class": LoopCompiler}
        if options.get("no_cpython_wrapper"):
            return dispatcher(function, **options | {"pipeline_class": PartCompiler})
    compiled = dispatcher(function, **options)
    kernels.add(compiled)
    with contextlib.suppress(RuntimeError):
        KernelCache(compiled)
    return compiled


def bare(function: F) -> F:
    """An engine kernel. It cannot allocate, so it counts no references and leaks none when `f` raises."""
    return native(_nrt=False)(function)


def inner(function: F) -> F:
    """A small step of an engine kernel: inlined there, and never called from Python."""
    return native(_nrt=False, forceinline=True, no_cpython_wrapper=True)(function)


def _link(module: str, name: str, arguments: tuple[types.Type, ...]) -> tuple[str, Signature]:
    """Compiles or loads a shared kernel. Returns the symbol under which others call it, and its signature."""
    kernel = getattr(importlib.import_module(module), name).kernel
    symbol = f"{module}.{name}.{hashlib.sha256(str(arguments).encode()).hexdigest()[:16]}"
    binding.add_symbol(symbol, address_of(kernel, arguments))
    return symbol, kernel.overloads[arguments].signature


def shared(function: F) -> F:
    """A `bare` kernel at the top of its module, that other kernels call for a whole batch.

    It is compiled and cached on its own, and called by name. Numba would compile it again in each caller.
    """
    name = function.__module__, function.__name__

    def typed(_: object, *given: types.Type) -> tuple[Signature, Callable[..., ir.Value]]:
        arguments = tuple(map(types.unliteral, given))
        symbol, signature = _link(*name, arguments)

        def call(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, packed: list[ir.Value]
        ) -> ir.Value:
            before_loading(context, functools.partial(_link, *name, arguments))
            kind = context.call_conv.get_function_type(signature.return_type, arguments)
            code = cgutils.get_or_insert_function(builder.module, kind, symbol)
            return emit_call(context, builder, code, signature, cgutils.unpack_tuple(builder, packed[0]))

        return signature.return_type(types.StarArgTuple.from_types(arguments)), call

    return cast(F, CallableIntrinsic(bare(function), typed))
