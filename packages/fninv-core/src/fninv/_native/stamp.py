"""The stamp of a native function: a digest of everything that its machine code is made from.

It is taken from the objects in memory, which are what numba compiles, and never from files, which may have
changed since the import. It covers the bytecode, the options, and every global, closure variable and default
that the code names, down through all the functions that those lead to.
"""

import enum
import functools
import hashlib
import inspect
import re
import sys
import weakref
from types import CodeType, FunctionType, ModuleType
from typing import TypeGuard

import llvmlite
import numba
import numpy as np

from fninv._native.internals import Dispatcher, Intrinsic, definition_of, overloads_of

_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_COVERED_BY_VERSIONS = frozenset({"llvmlite", "numba", "numpy", *sys.stdlib_module_names})
_CONSTANTS = int, float, complex, str, bytes, set, frozenset, np.generic, enum.Enum
_first_seen: weakref.WeakKeyDictionary[FunctionType, bytes] = weakref.WeakKeyDictionary()


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _COVERED_BY_VERSIONS


def _is_own(item: object) -> TypeGuard[FunctionType]:
    return isinstance(item, FunctionType) and not _is_library(item.__globals__.get("__name__"))


@functools.cache
def _code(code: CodeType) -> tuple[str, list[str]]:
    """What a code object does, wherever it stands in its file, and the names that it uses."""
    parts = [_code(item) if isinstance(item, CodeType) else (_constant(item), []) for item in code.co_consts]
    arguments = code.co_varnames, code.co_argcount, code.co_kwonlyargcount, code.co_freevars
    text = repr((code.co_code, code.co_names, arguments, [text for text, _ in parts]))
    return hashlib.sha256(text.encode()).hexdigest(), [
        *code.co_names,
        *(n for _, names in parts for n in names),
    ]


def _constant(item: object) -> str:
    if isinstance(item, set | frozenset):
        return repr(sorted(map(_constant, item)))
    return f"{type(item).__name__} {hex(item) if type(item) is int else repr(item)}"


class _Reading:
    """One function's own ingredients as text, and the functions among them."""

    def __init__(self, function: FunctionType) -> None:
        self.functions: list[FunctionType] = []
        (code, self._names), self._seen = _code(function.__code__), set[int]()
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        named = {name: function.__globals__[name] for name in self._names if name in function.__globals__}
        replacements = [each for item in named.values() if _is_own(item) for each in overloads_of(item)]
        defaults = function.__defaults__, function.__kwdefaults__
        self.text = code + self._spelled((defaults, cells, named, replacements))

    def _spelled(self, item: object) -> str:
        if item is None or isinstance(item, _CONSTANTS):
            return _constant(item)
        if isinstance(item, tuple | list):
            return f"{getattr(item, '_fields', '')}({','.join(map(self._spelled, item))})"
        if isinstance(item, dict):
            return self._spelled(list(item.items()))
        if isinstance(item, np.ndarray):
            return f"{item.dtype} {item.shape} {hashlib.sha256(item.tobytes()).hexdigest()}"
        if isinstance(item, Dispatcher):
            return f"{item.targetoptions} {item.locals} {self._spelled(item.py_func)}"
        if isinstance(item, Intrinsic):
            return self._spelled(definition_of(item))
        if _is_own(item):
            self.functions.append(item)
            return "function"
        if id(item) in self._seen:
            return "again"
        self._seen.add(id(item))
        return self._container(item)

    def _container(self, item: object) -> str:
        if isinstance(item, ModuleType):
            members = {} if _is_library(item.__name__) else vars(item)
            return item.__name__ + self._spelled(
                [(name, members[name]) for name in self._names if name in members]
            )
        if isinstance(item, functools.partial):
            return self._spelled((item.func, item.args, item.keywords))
        if isinstance(item, property):
            return self._spelled(item.fget)
        if isinstance(item, type) and not _is_library(item.__module__):
            if issubclass(item, tuple):
                fields = getattr(item, "_fields", ()), inspect.get_annotations(item)
                return item.__qualname__ + self._spelled(fields)
            members = {
                name: member for name, member in vars(item).items() if name not in ("__doc__", "__dict__")
            }
            return self._spelled((item.__bases__, members))
        for inner in ("__wrapped__", "__func__", "func"):
            if hasattr(item, inner) and not isinstance(item, type):
                return self._spelled(getattr(item, inner))
        state = (
            ""
            if _is_library(type(item).__module__)
            else self._spelled((type(item), getattr(item, "__dict__", 0)))
        )
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(item)) + state


def stamp(kernel: Dispatcher) -> bytes | None:
    """`None` if an ingredient has changed in this process: compiled callees may then hold its old value."""
    digest = hashlib.sha256(repr((_VERSIONS, numba.config.BOUNDSCHECK, kernel.targetoptions)).encode())
    pending, numbers = [kernel.py_func], dict[FunctionType, int]()
    while pending:
        function = pending.pop()
        digest.update(b"%d;" % numbers.get(function, -1))
        if function not in numbers:
            numbers[function] = len(numbers)
            reading = _Reading(function)
            text_hash = hashlib.sha256(reading.text.encode(errors="replace")).digest()
            if _first_seen.setdefault(function, text_hash) != text_hash:
                return None
            digest.update(text_hash)
            pending += reading.functions
    return digest.digest()
