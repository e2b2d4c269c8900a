"""From a tree of arrays to the nodes of a manifest and the files that they name.

An object gives its tree by `state()`. The core's own give a tag and their fields by `_stored()`.
"""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import probe_points
from fninv._index.tables import ShardTables
from fninv._store.arrays import Pack
from fninv._store.classes import GROUP, name_of
from fninv._store.folder import Folder, writing
from fninv._store.manifest import Node
from fninv._store.schema import TABLES


def sampled_keys(whole: Evaluator) -> str:
    """A digest that changes if a release of an encoder gives other keys than its index was sorted by."""
    return hashlib.sha256(whole.columns(probe_points(whole.size)).tobytes()).hexdigest()


class Writer:
    """Makes the nodes for one file, whose arrays it collects."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._pack = folder, Pack()

    def file(self, role: str, node: Node) -> Node:
        return {"file": {**self._folder.add(role, self._pack)._asdict(), "holds": node}}

    def node(self, item: object) -> Node:
        if isinstance(item, np.ndarray):
            return {"array": self._pack.add(item)}
        if isinstance(item, np.bool_ | np.integer | np.floating):
            item = item.item()
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if isinstance(item, ShardTables):
            writer = Writer(self._folder)
            return writer.file("shard", {"ShardTables": writer.fields(item._asdict())})
        if type(item) in TABLES.values() and hasattr(item, "_asdict"):
            return {type(item).__name__: self.fields(item._asdict())}
        if isinstance(item, list | tuple):
            return [self.node(each) for each in item]
        if isinstance(item, Mapping):
            return {"dict": self.fields(item)}
        if hasattr(item, "_stored"):
            tag, fields = item._stored()
            return {tag: self.fields(fields)}
        return self._object(item)

    def fields(self, fields: Mapping[str, object]) -> dict[str, Node]:
        if strange := [name for name in fields if not isinstance(name, str)]:
            raise TypeError(f"the keys in a state must be str, not {strange[0]!r}")
        return {name: self.node(item) for name, item in fields.items()}

    def _object(self, item: object) -> Node:
        kind = type(item).__name__
        if not hasattr(item, "state"):
            raise TypeError(
                f"a {kind} cannot be saved: a state holds arrays, JSON data, indexed sets, "
                "and objects with `state` and `restore`"
            )
        state = item.state()
        if (name := name_of(type(item))) is None:
            raise TypeError(f"{kind} cannot be saved: its package must list it as an entry point in {GROUP}")
        return {"object": {"class": name, "state": self.node(state)}}


def save(item: object, path: str | os.PathLike[str]) -> None:
    """Stores an object in a folder, from which `fninv.load` makes it again.

    `item.state()` returns a mapping from names to NumPy arrays, JSON data, indexed `ImplicitSet`s, other
    such objects, and lists and mappings of these. The class method `restore(state)` gets it back, with
    lists for tuples, and with its arrays mapped from the disk. The class must be an entry point in the
    group `fninv.encoders`.
    """
    if not (hasattr(item, "_stored") or hasattr(item, "state")):
        raise TypeError(f"a {type(item).__name__} cannot be saved: it defines no state")
    with writing(Path(path)) as folder:
        writer = Writer(folder)
        folder.commit(writer.file("inputs", writer.node(item)))
