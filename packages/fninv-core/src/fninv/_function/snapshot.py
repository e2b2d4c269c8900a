"""Private copies of a function and of the data that it reads, so that the caller may go on changing theirs.

Copied: arrays and containers among its globals, closure and defaults, and likewise for the functions and
objects of the caller's own code that it uses. Shared: modules, libraries, read-only memory maps, and whatever
the function itself writes to, such as a cache or a counter.
"""

import array
import copy
import dis
import functools
import itertools
import sys
import sysconfig
from collections.abc import Iterator
from types import CellType, CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), "<frozen")
_ATOMS = frozenset({int, bool, float, str, bytes, type(None)})
_CHANGING_METHODS = {"add", "append", "clear", "extend", "insert", "pop", "remove", "setdefault", "update"}
_DEFINED_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE
_MODULE_NAMES = ("__builtins__", "__name__", "__package__", "__spec__", "__file__")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(256)
def _uses(outer: CodeType) -> tuple[set[str], set[str], set[str]]:
    """The globals that code reads, the variables that it assigns, and those whose contents it changes."""
    read, assigned, changed = set(), set(), set()
    for code in _nested(outer):
        steps = list(dis.get_instructions(code))
        loads = {}
        for step, following in itertools.pairwise(steps):
            # `a[i] = ...` and `a.b = ...` start at the same place in the source as the `a` in them.
            place = step.positions and (step.positions.lineno, step.positions.col_offset)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                read.add(step.argval)
            if step.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")):
                name = loads[place] = step.argval[-1] if isinstance(step.argval, tuple) else step.argval
                if following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval in _CHANGING_METHODS:
                    changed.add(name)
            elif step.opname in ("STORE_SUBSCR", "STORE_SLICE", "STORE_ATTR") and place in loads:
                changed.add(loads[place])
            elif step.opname == "STORE_GLOBAL" or (
                step.opname == "STORE_DEREF" and step.argval in outer.co_freevars
            ):
                assigned.add(step.argval)
    return read, assigned, changed


def assigned_outside(function: FunctionType) -> set[str]:
    """The `global` and `nonlocal` variables that a function assigns."""
    return _uses(function.__code__)[1]


def _is_plain(kind: type) -> bool:
    """Whether a class is the caller's own, and calling an instance does not change it."""
    if kind is SimpleNamespace:
        return True
    for base in kind.__mro__[:-1]:
        module = sys.modules.get(base.__module__)
        built_in = not base.__flags__ & _DEFINED_IN_PYTHON or base.__module__ in sys.builtin_module_names
        if built_in or (getattr(module, "__file__", None) or "").startswith(_LIBRARIES):
            return False
        if {"__del__", "__slots__"} & vars(base).keys():
            return False
    code = getattr(kind.__call__, "__code__", None)
    return kind is not object and not (code and _uses(code)[2] & set(code.co_varnames[:1]))


def _is_set(cell: CellType) -> bool:
    return cell != CellType()  # An empty cell compares without a look at the other's contents.


class Snapshot:
    """Copies things. What was one object stays one object."""

    def __init__(self) -> None:
        self._copies: dict[int, tuple[Any, Any]] = {}

    def of(self, thing: Any) -> Any:
        if type(thing) in _ATOMS:
            return thing
        if id(thing) not in self._copies:
            self._note(thing, thing)  # A container that holds itself ends here.
            self._note(thing, self._copy(thing))
        return self._copies[id(thing)][1]

    def of_argument(self, thing: Any) -> Any:
        """An item of `args` is copied whatever its class, if it can be."""
        copied = self.of(thing)
        if copied is not thing or isinstance(thing, np.ndarray | tuple):
            return copied
        try:
            return copy.deepcopy(thing)
        except (TypeError, ValueError, copy.Error):  # a lock, a file, a module
            return thing

    def _note(self, thing: Any, copied: Any) -> None:
        self._copies[id(thing)] = thing, copied

    def _copy(self, thing: Any) -> Any:
        kind = type(thing)
        if isinstance(thing, np.ndarray):
            return thing if isinstance(thing, np.memmap) and thing.mode == "r" else copy.deepcopy(thing)
        if kind in (bytearray, array.array, set):
            return copy.copy(thing)
        if kind in (list, tuple):
            return kind(thing if _ATOMS.issuperset(map(type, thing)) else map(self.of, thing))
        if isinstance(thing, tuple) and hasattr(kind, "_make"):
            return kind._make(map(self.of, thing))
        if kind is dict:
            return {key: self.of(item) for key, item in thing.items()}
        if kind is functools.partial:
            return kind(self.of(thing.func), *self.of(thing.args), **self.of(thing.keywords))
        if kind is MethodType:
            return MethodType(self.of(thing.__func__), self.of(thing.__self__))
        if kind is FunctionType:
            return thing if thing.__code__.co_filename.startswith(_LIBRARIES) else self._function(thing)
        if _is_plain(kind):
            copied = object.__new__(kind) if kind is not SimpleNamespace else kind()
            self._note(thing, copied)
            vars(copied).update(self.of(vars(thing)))
            return copied
        return thing

    def _function(self, function: FunctionType) -> FunctionType:
        code, source = function.__code__, function.__globals__
        read, assigned, changed = _uses(code)
        live = bool(assigned - set(code.co_freevars) or read & {"eval", "exec", "globals"})
        names = source if live else {name: source[name] for name in _MODULE_NAMES if name in source}
        old = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        cells = {name: cell if name in assigned | changed else CellType() for name, cell in old.items()}
        copied = FunctionType(code, names, function.__name__, None, tuple(cells.values()))
        self._note(function, copied)
        copied.__qualname__, copied.__module__ = function.__qualname__, function.__module__
        copied.__defaults__ = self.of(function.__defaults__)
        copied.__kwdefaults__ = self.of(function.__kwdefaults__)
        vars(copied).update(vars(function))
        for name in () if live else read & source.keys():
            names[name] = source[name] if name in changed else self.of(source[name])
        for name, cell in cells.items():
            if cell is not old[name] and _is_set(old[name]):
                cell.cell_contents = self.of(old[name].cell_contents)
        return copied
