"""The decorators that make native code. `cache` keeps it on disk."""

import contextlib
import functools
import hashlib
import importlib
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from llvmlite import binding
from numba.core import cgutils
from numba.extending import intrinsic, typeof_impl
from numpy.typing import NDArray

from fninv._native.cache import KernelCache

Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


@overload
def native(function: F, /) -> F: ...
@overload
def native(**options: Any) -> Callable[[F], F]: ...
def native(function: F | None = None, /, **options: Any) -> Any:
    """`numba.njit` that releases the GIL and caches safely. It takes `njit`'s options.

    Where no cache folder is writable, the function is compiled in each process.
    """
    if function is None:
        return lambda function: native(function, **options)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    with contextlib.suppress(RuntimeError):
        compiled._cache = KernelCache(compiled)
    return compiled


def bare(function: F) -> F:
    """An engine kernel. It cannot allocate, so it counts no references and leaks none when `f` raises."""
    return native(_nrt=False)(function)


class _Pinned(tuple[Any, ...]):
    _numba_type_: Any
    structure: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return pinned, (self.structure,)


typeof_impl.register(_Pinned, lambda stand_in, _: stand_in._numba_type_)


def pinned(structure: T) -> T:
    """A named tuple as an argument for kernels only. It spares each call the look at all of its types."""
    stand_in = _Pinned(cast(tuple[Any, ...], structure))
    stand_in.structure, stand_in._numba_type_ = structure, numba.typeof(structure)
    return cast(T, stand_in)


_NATIVE_ONLY = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inner(function: F) -> F:
    """A small step of an engine kernel: inlined there, and never called from Python."""
    return cast(F, numba.njit(forceinline=True, **_NATIVE_ONLY)(function))


_steps: dict[tuple[str, str], Any] = {}


def _link(module: str, name: str, arguments: tuple[Any, ...]) -> tuple[str, Any]:
    """Compiles or loads a shared step. Returns the symbol under which kernels call it, and its signature."""
    importlib.import_module(module)
    step = _steps[module, name]
    step.compile(arguments)
    compiled = step.overloads[arguments]
    symbol = f"{module}.{name}.{hashlib.sha256(str(arguments).encode()).hexdigest()[:16]}"
    binding.add_symbol(symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    return symbol, compiled.signature


def shared(function: F) -> F:
    """A whole batch's step that several engine kernels call, and Python never does.

    It is compiled and cached on its own, and called by name. Numba would compile it again in each caller.
    """
    name = function.__module__, function.__qualname__
    _steps[name] = native(**_NATIVE_ONLY)(function)

    def typed(_: Any, *given: Any) -> Any:
        arguments = tuple(map(numba.types.unliteral, given))
        symbol, signature = _link(*name, arguments)

        def call(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            context.active_code_library._reload_init.add(functools.partial(_link, *name, arguments))
            convention, result = context.call_conv, signature.return_type
            kind = convention.get_function_type(result, arguments)
            step = cgutils.get_or_insert_function(builder.module, kind, symbol)
            values = cgutils.unpack_tuple(builder, packed[0])
            status, value = convention.call_function(builder, step, result, arguments, values)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        return signature.return_type(numba.types.StarArgTuple.from_types(arguments)), call

    typed.__name__, typed.__module__ = function.__name__, function.__module__
    step = intrinsic(typed)
    step.kernel = _steps[name]
    return cast(F, step)
