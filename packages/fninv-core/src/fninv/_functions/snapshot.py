"""Private copies of a function and of the data that it reads, so that the caller may go on changing theirs.

Copied: its globals, closure and defaults, and likewise for the functions, objects and modules of the caller's
own code that it uses. Shared: libraries, classes, read-only memory maps, and the containers and `nonlocal`
variables that it writes to, such as a cache or a counter. What was one object stays one object.
"""

import array
import collections
import copy
import functools
import operator
import sys
from collections.abc import Iterable
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from fninv._functions.installed import is_library
from fninv._functions.rule import Rule
from fninv._functions.uses import uses
from fninv._native.internals import Dispatcher

T = TypeVar("T")

_ATOMS = frozenset({int, bool, float, str, bytes, type(None)})
_MAPPINGS = (dict, collections.defaultdict, collections.OrderedDict, collections.Counter)
_CODE = ModuleType | type | FunctionType | BuiltinFunctionType | np.ufunc | Dispatcher
_DEFINED_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE
_MODULE_NAMES = ("__builtins__", "__name__", "__package__", "__spec__", "__file__")


def _is_plain(kind: type) -> bool:
    """Whether a class is the caller's own, and calling an instance does not change it."""
    if kind is SimpleNamespace:
        return True
    for base in kind.__mro__[:-1]:
        module = sys.modules.get(base.__module__)
        built_in = not base.__flags__ & _DEFINED_IN_PYTHON or base.__module__ in sys.builtin_module_names
        native = isinstance(vars(base).get("__new__"), BuiltinFunctionType)
        if built_in or native or is_library(getattr(module, "__file__", None) or ""):
            return False
        if {"__del__", "__slots__"} & vars(base).keys():
            return False
    code = getattr(kind.__call__, "__code__", None)
    return kind is not object and not (code and uses(code).changed & set(code.co_varnames[:1]))


def _is_callers(thing: object) -> bool:
    """Whether this is a module of the caller's own."""
    file = vars(thing).get("__file__") if type(thing) is ModuleType else None
    return isinstance(file, str) and not is_library(file)


def _unwrapped(function: Any) -> Any:
    """An object of the caller's own as its method `__call__`, so that the method's globals are copied too."""
    plain = _is_plain(type(function)) and isinstance(type(function).__call__, FunctionType)
    return function.__call__ if plain else function


def _is_set(cell: CellType) -> bool:
    return cell != CellType()  # An empty cell compares without a look at the other's contents.


def snapshot(rule: Rule) -> tuple[Rule, list[object], bool]:
    """The copy, its ingredients, and whether those leave out an object that we cannot look into.

    The ingredients are the code and the data, in an order that is the same in every run.
    """
    shared: dict[int, object] = {}
    while True:
        copies = _Copies(shared)
        f, key, weight = (copies.of(_unwrapped(function)) for function in (rule.f, rule.key, rule.weight))
        copied = Rule(f, tuple(map(copies.of_argument, rule.args)), key, weight)
        if not copies.torn:
            return copied, copies.ingredients, copies.opaque


class _Copies:
    def __init__(self, shared: dict[int, object]) -> None:
        self._shared = shared
        self._copies: dict[int, tuple[object, Any]] = {key: (thing, thing) for key, thing in shared.items()}
        self._modules: dict[int, ModuleType] = {}
        self._visited: set[tuple[int, frozenset[str]]] = set()
        self.ingredients: list[object] = []
        self.opaque = self.torn = False
        """Torn: something was copied for one function before another proved to write to it."""

    def of(self, thing: T) -> T:
        if type(thing) in _ATOMS or isinstance(thing, np.generic | range):
            return self._used(thing)
        if id(thing) not in self._copies:
            self._note(thing, thing)  # A container that holds itself ends here.
            self._note(thing, self._copy(thing))
        copied: T = self._copies[id(thing)][1]
        return copied

    def of_argument(self, thing: object) -> object:
        """An item of `args` is copied whatever its class, if it can be."""
        copied = self.of(thing)
        kept = isinstance(thing, np.ndarray | tuple | Dispatcher) or id(thing) in self._shared
        if kept or copied is not thing:
            return copied
        try:
            return copy.deepcopy(thing)
        except (TypeError, ValueError, copy.Error):  # a lock, a file, a module
            return thing

    def _used(self, ingredient: T) -> T:
        self.ingredients.append(ingredient)
        return ingredient

    def _note(self, thing: object, copied: object) -> None:
        self._copies[id(thing)] = thing, copied

    def _share(self, thing: object) -> None:
        self.torn |= id(thing) in self._copies and id(thing) not in self._shared
        self._shared[id(thing)] = thing
        self._note(thing, thing)

    def _all(self, things: Iterable[T]) -> list[T]:
        items = list(things)
        return self._used(items) if _ATOMS.issuperset(map(type, items)) else list(map(self.of, items))

    def _copy(self, thing: Any) -> Any:
        kind = type(thing)
        if isinstance(thing, np.memmap) and thing.mode == "r":
            return self._used(thing)
        if hasattr(kind, "__array__") and hasattr(kind, "__deepcopy__"):
            return self._used(copy.deepcopy(thing))
        if kind in (bytearray, array.array):
            return self._used(copy.copy(thing))
        if kind in (set, frozenset):
            before, items = len(self.ingredients), self._all(thing)
            self.ingredients[before:] = [frozenset(items)]  # Their order may differ from run to run.
            return copy.copy(thing) if all(map(operator.is_, items, thing)) else kind(items)
        if kind in (list, tuple):
            return kind(self._all(thing))
        if kind is collections.deque:
            return kind(self._all(thing), thing.maxlen)
        if isinstance(thing, tuple) and hasattr(kind, "_make"):
            return kind._make(self._all(thing))
        if kind in _MAPPINGS:
            copied = copy.copy(thing)
            copied.clear()
            for key, item in zip(self._all(thing), self._all(thing.values()), strict=True):
                copied[key] = item
            return copied
        if kind is functools.partial:
            return kind(self.of(thing.func), *self.of(thing.args), **self.of(thing.keywords))
        if kind is MethodType:
            return MethodType(self.of(thing.__func__), self.of(thing.__self__))
        if kind is FunctionType and not is_library(thing.__code__.co_filename):
            return self._function(thing)
        if isinstance(thing, Dispatcher):
            self.of(thing.py_func)  # For its ingredients alone.
        elif _is_plain(kind):
            copied = object.__new__(kind) if kind is not SimpleNamespace else kind()
            self._note(thing, copied)
            vars(copied).update(self.of(vars(thing)))
            self.ingredients += [getattr(member, "__code__", None) for member in vars(kind).values()]
            return copied
        self.opaque |= not isinstance(thing, _CODE)
        return thing

    def _module(self, source: dict[str, object]) -> ModuleType:
        """The private twin of a module. It starts empty."""
        if id(source) not in self._modules:
            module = self._modules[id(source)] = ModuleType("")
            vars(module).update({name: source[name] for name in _MODULE_NAMES if name in source})
        return self._modules[id(source)]

    def _take(self, source: dict[str, object], names: set[str], attributes: set[str]) -> None:
        """Copies these globals to the twin; and of those that are modules, these attributes."""
        twin = vars(self._module(source))
        for name in sorted(names & source.keys()):
            thing = source[name]
            if not _is_callers(thing) or id(thing) in self._shared:
                twin[name] = self.of(thing)
                continue
            module = twin[name] = self._module(vars(thing))
            self._note(thing, thing)
            vars(module)["__getattr__"] = functools.partial(getattr, thing)
            if (visit := (id(thing), frozenset(attributes))) not in self._visited:
                self._visited.add(visit)
                self._take(vars(thing), attributes, attributes)

    def _cell(self, cell: CellType) -> CellType:
        return self._copies.setdefault(id(cell), (cell, CellType()))[1]  # type: ignore[no-any-return]

    def _function(self, function: FunctionType) -> FunctionType:
        code, source = self._used(function.__code__), function.__globals__
        read, assigned, changed, attributes = uses(code)
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        for name in changed & read & source.keys():
            self._share(source[name])
        for name, cell in cells.items():
            if name in assigned:
                self._share(cell)
            elif name in changed and _is_set(cell):
                self._share(cell.cell_contents)
        names = vars(self._module(source))
        copied = FunctionType(code, names, function.__name__, None, tuple(map(self._cell, cells.values())))
        self._note(function, copied)
        copied.__qualname__, copied.__module__ = function.__qualname__, function.__module__
        copied.__defaults__ = self.of(function.__defaults__)
        copied.__kwdefaults__ = self.of(function.__kwdefaults__)
        vars(copied).update(vars(function))
        self._take(source, set(source) if read & {"eval", "exec", "globals"} else read, attributes)
        for cell in cells.values():
            if id(cell) not in self._shared and _is_set(cell):
                self._cell(cell).cell_contents = self.of(cell.cell_contents)
        return copied
