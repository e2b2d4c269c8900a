"""What programs can see of fninv: names, arguments, defaults and flags, as JSON data.

`python tests/surface.py > tests/released/VERSION.json` records a release.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import typing
from importlib import metadata

import fninv
import fninv_geometry
import fninv_strings

MODULES = (
    "fninv",
    "fninv.commands",
    "fninv.encoding",
    "fninv.tables",
    "fninv_geometry",
    "fninv_kpol",
    "fninv_strings",
)
BUILT_IN = (object, tuple, BaseException, Exception)
MACHINERY = set(vars(type("Plain", (), {}))) | {
    *("__abstractmethods__", "__annotations__", "__match_args__", "__orig_bases__", "__parameters__"),
    *("__slots__", "__init__", "__new__", "__getnewargs__", "__getstate__", "__reduce__", "__repr__"),
    *("__class_getitem__", "__init_subclass__", "__dataclass_fields__", "__dataclass_params__"),
    *("__firstlineno__", "__static_attributes__", "__replace__"),
}


def unnamed_results():
    """Objects that calls return, whose classes have no public name."""
    with fninv.trace() as trace:
        pass
    return {
        "trace()": trace,
        "estimate()": fninv.ImplicitSet(lambda x: x, 10).estimate(),
        "theilslopes()": fninv_geometry.theilslopes([0, 1, 3]),
        "collinearity()": fninv_geometry.collinearity([(0, 1)], [(1, 2)]),
        "TextIndex.indexed()": fninv_strings.TextIndex("abab").indexed(),
    }


def spelled(default):
    return "a function" if inspect.isfunction(default) else repr(default)


def parameters(function):
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [spelled(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """Each public attribute of a class, with its parameters if it is a method."""
    names = {name for base in cls.__mro__ if base not in BUILT_IN for name in vars(base)}
    names |= {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    public = (name for name in names if name[0] != "_" or (name[:2] == "__" and name not in MACHINERY))
    found = {name: getattr(cls, name, None) for name in sorted(public)}
    methods = {name for name, item in found.items() if inspect.isroutine(item) and callable(item)}
    return {name: parameters(item) if name in methods else None for name, item in found.items()}


def described(item, made_by_callers=True):
    if not inspect.isclass(item):
        called = callable(item) and not typing.get_origin(item)
        return {"parameters": parameters(item)} if called else {"value": repr(item)}
    description = {"members": members(item)}
    if made_by_callers:
        description["parameters"] = parameters(item)
    if hasattr(item, "_fields"):
        description["unpacks"] = list(item._fields)
    if inspect.isabstract(item):
        description["abstract"] = sorted(item.__abstractmethods__)
    return description


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        found |= {f"{module.__name__}.{name}": described(getattr(module, name)) for name in module.__all__}
    return found | {call: described(type(result), False) for call, result in unnamed_results().items()}


def flags(command):
    parser = argparse.ArgumentParser()
    command.configure(parser)
    found, position = {}, 0
    for action in parser._actions:
        position += not action.option_strings
        for flag in action.option_strings or [f"argument {position}"]:
            found[flag] = {
                "values": action.nargs,
                "default": repr(action.default),
                "required": action.required,
                "choices": action.choices and sorted(map(str, action.choices)),
            }
    return found


def commands():
    entries = metadata.entry_points(group="fninv.commands")
    return {name: flags(entries[name].load()) for name in sorted(entries.names)}


def stored_classes():
    return sorted(metadata.entry_points(group="fninv.encoders").names)


if __name__ == "__main__":
    sections = {"names": names(), "commands": commands()}
    lines = (
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        + "\n}"
        for title, items in sections.items()
    )
    print("{" + ",\n".join(lines) + f',\n"stored classes": {json.dumps(stored_classes())}}}')
