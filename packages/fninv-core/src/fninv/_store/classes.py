"""The classes that a stored index may name: those that an installed package lists as entry points."""

from importlib.metadata import entry_points
from typing import Any

from fninv._store.faults import require

GROUP = "fninv.encoders"


def _package(module: str) -> str:
    return module.partition(".")[0]


def name_of(cls: type) -> str | None:
    """As `package:entry`. No other package is imported to find it."""
    package = _package(cls.__module__)
    for entry in entry_points(group=GROUP):
        if _package(entry.module) == package and entry.load() is cls:
            return f"{package}:{entry.name}"
    return None


def class_named(name: Any) -> Any:
    require(isinstance(name, str) and ":" in name, "the name of a class")
    for entry in entry_points(group=GROUP):
        if f"{_package(entry.module)}:{entry.name}" == name:
            return entry.load()
    package, _, kind = name.partition(":")
    raise ValueError(
        f"this index is of the kind {kind!r}, which no installed package provides. "
        f"Install or upgrade the package that holds the module {package}"
    )
