"""What a folder holds, found without its function and without the package that wrote it."""

from collections.abc import Iterator
from pathlib import Path

from fninv._engines.order.order import CycleTables
from fninv._index.tables import ShardTables
from fninv._native.packed import bytes_of
from fninv._store.faults import parsing, reading
from fninv._store.manifest import MANIFEST, UNFINISHED, Node, content_of, manifest_of, nodes_in
from fninv._store.reading import Reader, open_folder

FUNCTION = "function"


def _kind(content: Node) -> tuple[str, bool]:
    ((tag, body),) = content["file"]["holds"].items()
    if tag != "set":
        return str(body["class"]), False
    encoder = body["encoder"]
    return FUNCTION if FUNCTION in encoder else str(body["class"] or encoder["object"]["class"]), True


def kind_of(folder: Path) -> tuple[str, bool]:
    """`FUNCTION` or the name of a class, and whether it is a set."""
    with reading(folder), parsing("the manifest"):
        return _kind(content_of(folder))


def _inverters(shards: list[ShardTables]) -> Iterator[str]:
    for shard in shards:
        for order in [shard.plain, *shard.layers]:
            yield "cycles" if order and isinstance(order.inverter, CycleTables) else "chains"


def _of_sets(sets: list[Node], reader: Reader) -> dict[str, object]:
    shards = [reader.shard(node) for each in sets for node in each["shards"]]
    size = sum(each["size"] for each in sets)
    nbytes = bytes_of(shards)
    return {
        "elements": size,
        "shards": len(shards),
        "ordered": all(each["budget"]["Budget"]["ordered"] for each in sets),
        "layers": max((len(shard.layers) for shard in shards), default=0),
        "inverters": sorted(set(_inverters(shards))),
        "index_bytes": nbytes,
        "bits_per_element": round(8 * nbytes / size, 4) if size else None,
    }


def describe(folder: Path, verify: bool) -> dict[str, object]:
    """The sizes of the files are checked either way."""
    with reading(folder), parsing("the manifest"):
        content, files = open_folder(folder, verify)
        sets = list(nodes_in(content, "set"))
        return {
            "kind": _kind(content)[0],
            "format_version": manifest_of(folder)["version"],
            **(_of_sets(sets, Reader(files)) if sets else {}),
            "disk_bytes": (folder / MANIFEST).stat().st_size + sum(file.size for file in files),
            "verified": verify,
            **({"unfinished_build": True} if (folder / UNFINISHED).exists() else {}),
        }
