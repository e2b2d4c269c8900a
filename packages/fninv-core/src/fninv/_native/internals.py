"""All that fninv uses of numba and llvmlite beyond their documented interfaces. A test holds it so.

Before a new version of numba is allowed, this is what to check against it.
"""

import importlib
import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from types import FunctionType, SimpleNamespace
from typing import NoReturn

import numba
from llvmlite import binding, ir
from llvmlite.binding import ffi
from numba.core import analysis, bytecode, caching, cgutils, serialize
from numba.core import ir as statements
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic as Intrinsic
from numba.core.interpreter import Interpreter
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.types import Type
from numba.core.typing import Signature
from numba.core.typing.templates import builtin_registry

__all__ = [
    "BaseContext",
    "CompileResult",
    "Dispatcher",
    "Intrinsic",
    "JITCodeLibrary",
    "Signature",
    "cgutils",
    "cpu_target",
    "global_compiler_lock",
    "statements",
]


def _refuse_to_compile(_: object) -> NoReturn:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, and the kernels of fninv exist only as native code. Unset it for this job"
    )


def dispatcher(function: Callable[..., object], **options: object) -> Dispatcher:
    """`numba.njit`. Under `NUMBA_DISABLE_JIT` fninv still imports, and a kernel says why it cannot run."""
    if not numba.config.DISABLE_JIT:
        return numba.njit(**options)(function)
    kernel = CPUDispatcher(function, targetoptions=options)
    kernel.compile = _refuse_to_compile
    return kernel


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised as one module. Numba would first optimise each of its functions alone."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class _Unfinished(_Whole):
    """Code that is only ever linked into a caller, and optimised there."""

    @property
    def codegen(self) -> object:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class LoopCompiler(Compiler):  # type: ignore[misc]
    """For plain loops. It leaves out the passes for closures, `with` blocks and array expressions."""

    library: type[_Whole] = _Whole
    _NEEDLESS = "with_lifting", "inline_closure_likes", "nopython_rewrites"

    def define_pipelines(self) -> list[object]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in self._NEEDLESS]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: FunctionType) -> CompileResult:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(LoopCompiler):
    """For a part of kernels. Numba's own would optimise it and make machine code that nobody calls."""

    library = _Unfinished


def compiler_locks() -> "tuple[threading.RLock, ...]":
    """LLVM's and numba's, which a compilation takes in the reverse order."""
    return ffi.lib._lock._lock, global_compiler_lock._lock


def address_of(kernel: Dispatcher, arguments: tuple[Type, ...]) -> int:
    """Where the code for these types of arguments starts, once it is compiled or loaded."""
    kernel.compile(arguments)
    compiled = kernel.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def emit_call(
    context: BaseContext,
    builder: ir.IRBuilder,
    code: ir.Value,
    signature: Signature,
    values: Sequence[ir.Value],
) -> ir.Value:
    """Calls compiled code, and passes its exception on."""
    status, value = context.call_conv.call_function(
        builder, code, signature.return_type, signature.args, values
    )
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return value


def before_loading(context: BaseContext, step: Callable[[], object]) -> None:
    """The code that is being compiled needs this step whenever it comes from the cache."""
    context.active_code_library._reload_init.add(step)


class CallableIntrinsic(Intrinsic):  # type: ignore[misc]
    """An intrinsic in native code, and its `kernel` in Python."""

    def __init__(self, kernel: Dispatcher, definition: Callable[..., object]) -> None:
        super().__init__(kernel.__name__, definition)
        self.kernel = kernel
        self._register()

    def __call__(self, *arguments: object) -> object:
        return self.kernel(*arguments)


def definition_of(intrinsic: Intrinsic) -> object:
    return getattr(intrinsic, "kernel", intrinsic._defn)


def overloads_of(function: FunctionType) -> Iterator[object]:
    """What native code runs in place of a plain function."""
    for replaced, kind in builtin_registry.globals:
        if replaced is function:
            yield from (getattr(template, "_overload_func", None) for template in kind.templates)


def compiled_for(kernel: Dispatcher, arguments: tuple[Type, ...]) -> CompileResult | None:
    """The code that a call from Python runs. A kernel with declared signatures may convert its arguments."""
    if kernel._can_compile:
        kernel.compile(arguments)
    elif fitting := kernel.typingctx.resolve_overload(kernel, kernel.nopython_signatures, arguments, {}):
        arguments = tuple(fitting.args)
    return kernel.overloads.get(arguments)


class _UsualFolder:
    """Numba's first choice, whether or not it can be written: another user may have filled it."""

    @staticmethod
    def from_function(function: FunctionType, file: str) -> object:
        kind = caching.UserProvidedCacheLocator if numba.config.CACHE_DIR else caching.InTreeCacheLocator
        return kind(function, file) if os.path.exists(file) else None


class _Packing(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_UsualFolder,)


class DiskCache(caching.FunctionCache):  # type: ignore[misc]
    """Takes the place of a kernel's cache. A subclass has `load_overload` and `save_overload`.

    Raises `RuntimeError` for a function that has no source file.
    """

    _impl_class = _Packing

    def __init__(self, kernel: Dispatcher) -> None:
        super().__init__(kernel.py_func)
        self.python = self._impl.filename_base.rpartition(".")[2]
        kernel._cache = self

    def folders(self) -> Iterator[str]:
        """The usual one, and then the user's own."""
        yield self.cache_path
        function = self._py_func
        yield caching.UserWideCacheLocator(function, function.__code__.co_filename).get_cache_path()

    def packed(self, signature: object, code: CompileResult) -> bytes | None:
        cachable = self._impl.check_cachable(code)
        return serialize.dumps((signature, self._impl.reduce(code))) if cachable else None

    def unpacked(self, data: bytes, signature: object, context: BaseContext) -> CompileResult | None:
        # Numba's own first imports all that it could compile, SciPy too. Finished code needs only these.
        importlib.import_module("numba.cpython.hashing")
        rtsys.initialize(context)
        stored, code = pickle.loads(data)
        return self._impl.rebuild(context, code) if stored == signature else None


class _Reader(Interpreter):  # type: ignore[misc]
    def _remove_unused_temporaries(self) -> None:
        """Numba's own loses a value that is used twice, as in `(a := b + 1) > 0`."""


def blocks_of(function: FunctionType) -> dict[int, statements.Block]:
    """A function's bytecode as blocks of statements, by their labels."""
    identity = bytecode.FunctionIdentity.from_function(function)
    return dict(_Reader(identity).interpret(bytecode.ByteCode(identity)).blocks)


def live_variables(blocks: dict[int, statements.Block]) -> dict[int, set[str]]:
    usage, jumps = analysis.compute_use_defs(blocks), analysis.compute_cfg_from_blocks(blocks)
    return dict(analysis.compute_live_map(jumps, blocks, usage.usemap, usage.defmap))
