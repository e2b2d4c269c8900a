"""From a set, or from any object with a state, to the nodes of a manifest and the files that they name."""

import hashlib
import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import probe_points
from fninv._functions.encoder import FunctionEncoder
from fninv._index.budget import Budget
from fninv._index.tables import ShardTables, tables_of
from fninv._sets.implicit_set import ImplicitSet
from fninv._store.arrays import Pack
from fninv._store.classes import GROUP, name_of
from fninv._store.folder import Folder, writing
from fninv._store.schema import TABLES


def sampled_keys(whole: Evaluator) -> str:
    """A digest that changes if a release of an encoder gives other keys than its index was sorted by."""
    return hashlib.sha256(whole.columns(probe_points(whole.size)).tobytes()).hexdigest()


class Writer:
    """Makes the nodes for one file, whose arrays it collects."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._pack = folder, Pack()

    def file(self, role: str, node: Any) -> Any:
        return {"file": {**self._folder.add(role, self._pack)._asdict(), "holds": node}}

    def node(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return {"array": self._pack.add(item)}
        if isinstance(item, np.bool_ | np.integer | np.floating):
            item = item.item()
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if type(item) in TABLES.values():
            return {type(item).__name__: self._fields(item._asdict())}
        if isinstance(item, list | tuple):
            return [self.node(each) for each in item]
        if isinstance(item, Mapping):
            return {"dict": self._fields(item)}
        return self._set(item) if isinstance(item, ImplicitSet) else self._object(item)

    def _fields(self, fields: Mapping[Any, Any]) -> dict[str, Any]:
        if strange := [name for name in fields if not isinstance(name, str)]:
            raise TypeError(f"the keys in a state must be str, not {strange[0]!r}")
        return {name: self.node(item) for name, item in fields.items()}

    def _object(self, item: Any) -> Any:
        if isinstance(item, FunctionEncoder):
            return {"function": self._fields({"size": item.numbering.size, "state": item.state()})}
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

    def heading(self, s: ImplicitSet, whole: Evaluator, budget: Budget) -> dict[str, Any]:
        """All of a set's node but its shards."""
        encoder: Encoder = whole.encoder
        own = itertools.takewhile(lambda cls: cls is not ImplicitSet, type(s).__mro__)
        return {
            "class": next(filter(None, map(name_of, own)), None),
            "size": whole.size,
            "encoder": self._object(encoder),
            "keys": None if isinstance(encoder, FunctionEncoder) else sampled_keys(whole),
            "budget": self.node(budget),
            "notes": self.node(s._notes),
        }

    def _set(self, s: ImplicitSet) -> Any:
        s._require_whole()
        if (index := s._base.index) is None:
            raise ValueError("this set has no index to save: call indexed() first")
        heading = self.heading(s, index.whole, index.budget)
        shards = [shard_node(self._folder, tables_of(shard)) for shard in index.shards]
        return {"set": {**heading, "shards": shards}}


def shard_node(folder: Folder, tables: ShardTables) -> Any:
    writer = Writer(folder)
    return writer.file("shard", writer.node(tables))


def save(item: Any, path: str | os.PathLike[str]) -> None:
    """Stores an object in a folder, from which `fninv.load` makes it again.

    `item.state()` returns a mapping from names to NumPy arrays, JSON data, indexed `ImplicitSet`s, other
    such objects, and lists and mappings of these. The class method `restore(state)` gets it back, with
    lists for tuples, and with its arrays mapped from the disk. The class must be an entry point in the
    group `fninv.encoders`.
    """
    if not (isinstance(item, ImplicitSet) or hasattr(item, "state")):
        raise TypeError(f"a {type(item).__name__} cannot be saved: it defines no state")
    with writing(Path(path)) as folder:
        writer = Writer(folder)
        folder.commit(writer.file("inputs", writer.node(item)))
