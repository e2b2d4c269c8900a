"""From the nodes of a manifest back to sets and objects.

Nothing in a folder is run or unpickled. It can name only the tables of the schema, and classes that
installed packages offer for the purpose.
"""

import itertools
import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._elements.numbering import MAX_SIZE
from fninv._functions.encoder import Function
from fninv._index.budget import Budget
from fninv._index.index import Index
from fninv._index.tables import ShardTables
from fninv._native.jit import Bytes
from fninv._native.threads import parallel_map
from fninv._sets.base import Base
from fninv._sets.implicit_set import ImplicitSet
from fninv._store.arrays import ArrayFile, array_in
from fninv._store.bounds import check_shards
from fninv._store.classes import class_named
from fninv._store.faults import parsing, reading, require
from fninv._store.manifest import content_of, files_in
from fninv._store.saving import sampled_keys
from fninv._store.schema import TABLES, table_from

_NO_BYTES = np.empty(0, np.uint8)


def opened(folder: Path, files: Iterable[ArrayFile], verify: bool) -> dict[ArrayFile, Bytes]:
    files = list(dict.fromkeys(files))
    return dict(zip(files, parallel_map(lambda file: file.opened(folder, verify), files), strict=True))


def open_folder(folder: Path, verify: bool) -> tuple[Any, dict[ArrayFile, Bytes]]:
    """The content of the manifest, and the bytes of its files, even while a save replaces them."""
    content = content_of(folder)
    while True:
        try:
            return content, opened(folder, files_in(content), verify)
        except FileNotFoundError:
            if content == (content := content_of(folder)):
                raise


def _is_function_state(state: Any) -> bool:
    """Checked apart from `Function.encoder`, which passes on whatever `f` raises."""
    with parsing("the state of a function"):
        numbers = [[each["offset"]] if "offset" in each else each["anchors"] for each in state["maps"]]
        texts = [state["fingerprint"], state["recipe"], state["checksum"] or ""]
        are_hex = all(re.fullmatch("-?0x[0-9a-f]+", text) for text in itertools.chain(*numbers))
        return are_hex and bool(numbers) and all(isinstance(text, str) for text in texts)


class Reader:
    def __init__(
        self, files: dict[ArrayFile, Bytes], verify: bool, function: Callable[[int], Function] | None = None
    ) -> None:
        self._files, self._verify, self._of_size = files, verify, function
        self.used_function = False

    def item(self, node: Any, data: Bytes = _NO_BYTES) -> Any:
        """`data` is of the file that encloses the node."""
        if isinstance(node, list):
            return [self.item(each, data) for each in node]
        if not isinstance(node, dict):
            return node
        ((tag, body),) = node.items()  # `files_in` has seen that every node has this shape.
        if tag == "file":
            return self.item(body.get("holds"), self._files[ArrayFile.of(body)])
        if tag == "array":
            with parsing("an array"):
                return array_in(data, *body)
        fields = {name: self.item(each, data) for name, each in body.items()}
        if tag in TABLES:
            return table_from(tag, fields)
        require(tag in ("dict", "object", "function", "set"), f"the tag {tag!r}")
        return fields if tag == "dict" else getattr(self, f"_{tag}")(fields)

    def shard(self, node: Any) -> ShardTables:
        tables: ShardTables = self.item(node)
        require(type(tables) is ShardTables, "a shard")
        return tables

    def _object(self, fields: dict[str, Any]) -> Any:
        with parsing(f"the state of {fields.get('class')}"):
            return class_named(fields["class"]).restore(fields["state"])

    def _function(self, fields: dict[str, Any]) -> Encoder:
        if self._of_size is None:
            raise ValueError(
                "this is the index of a function, which is not stored with it. "
                "Pass the same f again, with its args, key and weight: load(path, f)"
            )
        self.used_function = True
        require(fields.keys() == {"size", "state"} and type(fields["size"]) is int, "the size of a function")
        require(
            0 <= fields["size"] <= MAX_SIZE and _is_function_state(fields["state"]), "the state of a function"
        )
        encoder = self._of_size(fields["size"]).encoder(fields["state"])
        require(len(encoder.maps) == encoder._columns, "the state of a function")
        return encoder

    def _set(self, fields: dict[str, Any]) -> ImplicitSet:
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
        check_shards(shards, whole, deep=self._verify)
        index = Index.of(whole, shards, budget)
        s: ImplicitSet = cls.from_encoder(encoder)
        s._notes = notes
        return s._view(s._conditions, base=Base(encoder, index))


def shard_tables(folder: Path, node: Any, verify: bool) -> ShardTables:
    return Reader(opened(folder, files_in(node), verify), verify).shard(node)


def load(
    path: str | os.PathLike[str],
    f: Callable[..., Any] | None = None,
    args: tuple[Any, ...] = (),
    key: Callable[..., Any] | None = None,
    weight: Callable[..., Any] | None = None,
    *,
    verify: bool = True,
) -> Any:
    """The set, or other object, that was saved in a folder. Its arrays stay on the disk until they are read.

    A function is not stored: pass the same `f`, `args`, `key` and `weight` again. Others are refused.
    `verify=False` skips the checksums, which read every byte; use it only on files that you trust.
    """
    folder = Path(path)
    given = f is not None or args != () or key is not None or weight is not None
    with reading(folder):
        content, files = open_folder(folder, verify)
        reader = Reader(
            files, verify, None if f is None else partial(Function, f, args=args, key=key, weight=weight)
        )
        require(isinstance(content, dict) and "file" in content, "the manifest")
        item = reader.item(content)
    if given and not reader.used_function:
        raise ValueError(f"the index in {folder} carries its own inputs: load it without a function")
    return item
