"""From the nodes of a manifest back to a tree of arrays and objects.

Nothing in a folder is run or unpickled. It can name only the tables of the schema, and classes that
installed packages offer for the purpose.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fninv._index.tables import ShardTables
from fninv._native.jit import Bytes
from fninv._native.threads import parallel_map
from fninv._store.arrays import ArrayFile, array_in
from fninv._store.classes import class_named
from fninv._store.faults import parsing, require
from fninv._store.manifest import Node, content_of, files_in
from fninv._store.schema import table_from

Fields = dict[str, Any]

_NO_BYTES = np.empty(0, np.uint8)


def opened(folder: Path, files: Iterable[ArrayFile], verify: bool) -> dict[ArrayFile, Bytes]:
    files = list(dict.fromkeys(files))
    return dict(zip(files, parallel_map(lambda file: file.opened(folder, verify), files), strict=True))


def open_folder(folder: Path, verify: bool) -> tuple[Node, dict[ArrayFile, Bytes]]:
    """The content of the manifest, and the bytes of its files, even while a save replaces them."""
    content = content_of(folder)
    while True:
        try:
            return content, opened(folder, files_in(content), verify)
        except FileNotFoundError:
            if content == (content := content_of(folder)):
                raise


def _object(fields: Fields) -> object:
    with parsing(f"the state of {fields.get('class')}"):
        return class_named(fields["class"]).restore(fields["state"])


class Reader:
    """`makers` turn the fields of the core's own tags into objects."""

    def __init__(
        self, files: dict[ArrayFile, Bytes], makers: Mapping[str, Callable[[Fields], object]] = {}
    ) -> None:
        self._files = files
        self.file_nodes: dict[int, Node] = {}
        """By the `id` of what each file holds."""
        self._makers: dict[str, Callable[[Fields], object]] = {"dict": dict, "object": _object, **makers}

    def item(self, node: Node, data: Bytes = _NO_BYTES) -> Any:
        """`data` is of the file that encloses the node."""
        if isinstance(node, list):
            return [self.item(each, data) for each in node]
        if not isinstance(node, dict):
            return node
        ((tag, body),) = node.items()  # `files_in` has seen that every node has this shape.
        if tag == "file":
            held = self.item(body.get("holds"), self._files[ArrayFile.of(body)])
            self.file_nodes[id(held)] = node
            return held
        if tag == "array":
            with parsing("an array"):
                return array_in(data, *body)
        fields = {name: self.item(each, data) for name, each in body.items()}
        return self._makers[tag](fields) if tag in self._makers else table_from(tag, fields)

    def shard(self, node: Node) -> ShardTables:
        tables: ShardTables = self.item(node)
        require(type(tables) is ShardTables, "a shard")
        return tables


def shard_tables(folder: Path, node: Node, verify: bool) -> ShardTables:
    return Reader(opened(folder, files_in(node), verify)).shard(node)
