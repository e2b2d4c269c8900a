"""The manifest: JSON that names the format and its version, and holds its own checksum."""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fninv._store.arrays import NAME, ArrayFile
from fninv._store.faults import damaged, parsing, require

FORMAT, VERSION = "fninv index", 2
MANIFEST, UNFINISHED = "manifest.json", "unfinished.json"
PARTIAL = "fninv.partial"
"""The file that is being written."""

Node = Any
"""JSON data, as docs/format.md describes it. What is read from a folder may be anything."""

_OPENING = re.compile(rb'\s*{\s*"format"\s*:\s*"%b"' % FORMAT.encode())


def _compact(node: Node) -> bytes:
    return json.dumps(node, separators=(",", ":")).encode()


def sealed(content: Node, version: int = VERSION) -> bytes:
    digest = hashlib.sha256(_compact(content)).hexdigest()
    return _compact({"format": FORMAT, "version": version, "sha256": digest, "content": content})


def is_ours(name: str) -> bool:
    """Whether only fninv would give a file this name."""
    return name == PARTIAL or bool(NAME.fullmatch(name))


def is_manifest(file: Path) -> bool:
    """Whether fninv wrote the file, be it sound or not."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return bool(_OPENING.match(stream.read(100)))


def _absent(folder: Path) -> Exception:
    if not folder.exists():
        return FileNotFoundError(f"there is no index at {folder}: no such folder")
    if not folder.is_dir():
        return NotADirectoryError(f"{folder} is a file, and an index is a folder")
    if (folder / UNFINISHED).exists():
        return ValueError(f"the build in {folder} is unfinished. Run it again, and it will resume")
    if any(is_ours(file.name) for file in folder.iterdir()):
        return damaged(
            folder, f"{MANIFEST} is missing, as after a save that was cut short", FileNotFoundError
        )
    return FileNotFoundError(f"{folder} is not an index: it has no {MANIFEST}")


def content_of(folder: Path, name: str = MANIFEST) -> Node:
    return manifest_of(folder, name)["content"]


def manifest_of(folder: Path, name: str = MANIFEST) -> Node:
    try:
        text = (folder / name).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise _absent(folder) from None
    manifest, cut_short = None, False
    try:
        manifest = json.loads(text)
    except json.JSONDecodeError as error:
        at_end = error.pos > len(text) - len("false") and not error.msg.startswith("Extra")
        cut_short = at_end or error.msg.startswith("Unterminated")
    except (ValueError, RecursionError):
        pass
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        if not (is_manifest(folder / name) or any(is_ours(file.name) for file in folder.iterdir())):
            raise ValueError(f"{folder} is not an index: its {name} belongs to something else")
        raise damaged(folder, f"{name} is {'truncated' if cut_short else 'altered'}")
    version = manifest.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"the index in {folder} has format version {version}, which is newer than this release of fninv "
            f"reads ({VERSION}). Upgrade fninv"
        )
    if (
        type(version) is not int
        or version < 1
        or _compact(manifest) != sealed(manifest.get("content"), version)
    ):
        raise damaged(folder, f"{name} is altered: its checksum differs")
    return manifest


def nodes_in(node: Node, tag: str) -> Iterator[Node]:
    """The body of every node with this tag, at any depth."""
    if isinstance(node, dict):
        require(len(node) == 1, "a node of the manifest")
        ((node_tag, body),) = node.items()
        if node_tag == tag:
            yield body
        node = [] if node_tag == "array" else list(body.values())
    for item in node if isinstance(node, list) else ():
        yield from nodes_in(item, tag)


def files_in(node: Node) -> list[ArrayFile]:
    with parsing("the manifest"):
        return list(map(ArrayFile.of, nodes_in(node, "file")))
