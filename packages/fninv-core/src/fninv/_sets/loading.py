"""Opening a stored index: the sets and functions among its nodes."""

import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._elements.numbering import MAX_SIZE
from fninv._functions.function import Function
from fninv._functions.members import Members
from fninv._index.budget import Budget
from fninv._index.tables import ShardTables
from fninv._sets.implicit_set import ImplicitSet
from fninv._store.bounds import check_shards
from fninv._store.classes import class_named
from fninv._store.faults import parsing, reading, require
from fninv._store.reading import Fields, Reader, open_folder
from fninv._store.shelf import StoredIndex
from fninv._store.writing import sampled_keys


def _is_function_state(state: Any) -> bool:
    """Checked apart from `Function.encoder`, which passes on whatever `f` raises."""
    with parsing("the state of a function"):
        numbers = [
            [e["offset"]] if "offset" in e else [] if "floats" in e else e["anchors"] for e in state["maps"]
        ]
        texts = [state["fingerprint"], state["recipe"], state["checksum"] or ""]
        are_hex = all(re.fullmatch("-?0x[0-9a-f]+", text) for text in itertools.chain(*numbers))
        return are_hex and bool(numbers) and all(isinstance(text, str) for text in texts)


def _function(fields: Fields, function: Callable[[int, bool, Members | None], Function]) -> Encoder:
    require(fields.keys() == {"size", "state"} and type(fields["size"]) is int, "the size of a function")
    require(
        0 <= fields["size"] <= MAX_SIZE and _is_function_state(fields["state"]), "the state of a function"
    )
    state, members = fields["state"], None
    with parsing("the rows of a function"):
        vectorized = bool(state.get("vectorized"))
        if "members" in state:
            members = Members.restore(state["members"], vectorized)
            require(members.numbering.size == fields["size"], "the size of a function")
    encoder = function(fields["size"], vectorized, members).encoder(state)
    require(len(state["maps"]) == encoder._rule.columns, "the state of a function")
    return encoder


def _set(fields: Fields, verify: bool, folder: Path, reader: Reader) -> ImplicitSet:
    names = ("class", "size", "encoder", "keys", "budget", "notes", "shards")
    require(tuple(fields) == names, "the list of fields of a set")
    name, size, encoder, keys, budget, notes, shards = fields.values()
    cls = ImplicitSet if name is None else class_named(name)
    require(isinstance(notes, dict), "a note")
    require(issubclass(cls, ImplicitSet) and isinstance(encoder, Encoder), "the class of a set")
    require(isinstance(budget, Budget) and size == encoder.numbering.size, "the size of a set")
    require(isinstance(shards, list) and all(type(s) is ShardTables for s in shards), "a shard")
    whole = Evaluator(encoder)
    if keys is not None and keys != sampled_keys(whole):
        raise ValueError(
            f"the installed {type(encoder).__name__} sorts by other keys than the one that built this "
            "index. Build the index again"
        )
    check_shards(shards, whole, deep=verify)
    nodes = [reader.file_nodes.get(id(tables)) for tables in shards]
    require(all(nodes), "the file of a shard")
    s: ImplicitSet = cls.from_encoder(encoder)
    s._notes = notes
    return s._view(s._conditions, index=StoredIndex(whole, shards, budget, folder, nodes))


def load(
    path: str | os.PathLike[str],
    f: Callable[..., object] | None = None,
    args: tuple[object, ...] = (),
    key: Callable[..., object] | None = None,
    weight: Callable[..., object] | None = None,
    *,
    verify: bool = True,
) -> Any:
    """The set, or other object, that was saved in a folder. Its arrays stay on the disk until they are read.

    A function is not stored: pass the same `f`, `args`, `key` and `weight` again. Others are refused.
    `verify=False` skips the checksums, which read every byte; use it only on files that you trust.
    """
    folder, functions = Path(path), list[Function]()

    def function(size: int, vectorized: bool, members: Members | None) -> Function:
        if f is None:
            raise ValueError(
                "this is the index of a function, which is not stored with it. "
                "Pass the same f again, with its args, key and weight: load(path, f)"
            )
        if members and key is not None:
            raise ValueError("this is an index of tuples, which have no key")
        functions.append(Function(f, members or size, args, key, weight, vectorized))
        return functions[-1]

    with reading(folder):
        content, files = open_folder(folder, verify)
        require(isinstance(content, dict) and "file" in content, "the manifest")
        makers = {
            "function": lambda fields: _function(fields, function),
            "set": lambda fields: _set(fields, verify, folder, reader),
        }
        reader: Reader = Reader(files, makers)
        item = reader.item(content)
    if not functions and (f is not None or args != () or key is not None or weight is not None):
        raise ValueError(f"the index in {folder} carries its own inputs: load it without a function")
    return item
