"""A build that writes each shard to its folder as soon as it is done, and resumes from those it finds there.

Space: the memory of one shard's build, however many shards there are.

`unfinished.json` lists the shards so far. An index that the folder holds already stays whole until the
last shard is written. Shards are taken over only if their checksums hold, and only by a build with the same
function or inputs, budget and seed.
"""

import contextlib
import errno
import json
import shutil
import time
from concurrent.futures import Executor
from pathlib import Path

from fninv._elements.evaluator import Evaluator
from fninv._index.budget import Budget
from fninv._index.build import Build, Span
from fninv._index.index import Index
from fninv._native.notes import warn
from fninv._native.resources import readable
from fninv._store.faults import Malformed, parsing
from fninv._store.folder import Folder
from fninv._store.manifest import UNFINISHED, Node, content_of
from fninv._store.reading import shard_tables
from fninv._store.shelf import StoredIndex
from fninv._store.writing import Writer

_PATIENCE = 10  # The list is written again only after so many times as long as that took.
_UNUSABLE = (OSError, ValueError, Malformed)


def _earlier(path: Path) -> dict[str, Node]:
    """The fields of `unfinished.json`, or none."""
    with contextlib.suppress(*_UNUSABLE), parsing(UNFINISHED):
        fields: dict[str, Node] = content_of(path, UNFINISHED)["dict"]
        if type(fields["count"]) is int and isinstance(fields["shards"], list):
            return fields
    return {}


def earlier_keys(path: Path) -> dict[str, Node] | None:
    """The state of the keys of the function whose build was cut short there."""
    with contextlib.suppress(*_UNUSABLE), parsing(UNFINISHED):
        state = _earlier(path)["heading"]["file"]["holds"]["set"]["encoder"]["function"]["state"]["dict"]
        return {"fingerprint": state["fingerprint"], "maps": [each["dict"] for each in state["maps"]]}
    return None


def _sound(folder: Path, nodes: list[Node]) -> dict[Span, Node]:
    shards = {}
    for node in nodes:
        with contextlib.suppress(*_UNUSABLE):
            tables = shard_tables(folder, node, verify=True)
            shards[tables.start, tables.stop] = node
    return shards


def _require_disk(folder: Path, nbytes: int) -> None:
    if nbytes > (free := shutil.disk_usage(folder).free):
        fault = f"the index needs {readable(nbytes)} more, and its disk has {readable(free)} free"
        raise OSError(errno.ENOSPC, fault, str(folder))


class _Resumable:
    def __init__(self, folder: Folder, heading: dict[str, object], seed: int) -> None:
        writer = Writer(folder)
        self._folder, self._seed = folder, seed
        self._heading = json.loads(json.dumps(writer.file("inputs", {"set": writer.fields(heading)})))
        self._shards: dict[Span, Node] = {}

    def resumed(self, earlier: dict[str, Node], shards: int | None) -> int | None:
        """Takes over the earlier shards if they fit, and returns how many there are to be."""
        if not earlier:
            return shards
        count: int = earlier["count"]
        if (earlier.get("heading"), earlier.get("seed"), count) == (
            self._heading,
            self._seed,
            shards or count,
        ):
            self._shards = _sound(self._folder.path, earlier["shards"])
            return count
        warn(
            f"{self._folder.path} holds an unfinished build of something else, or with other settings. "
            "It will be dropped when the first new shard is done"
        )
        return shards

    def _note(self, count: int) -> None:
        fields = {"count": count, "seed": self._seed, "heading": self._heading}
        self._folder.commit({"dict": fields | {"shards": list(self._shards.values())}}, UNFINISHED)
        self._folder.sweep()

    def run(self, build: Build, executor: Executor | None) -> Index:
        path = self._folder.path
        _require_disk(path, build.one_shard().nbytes * (build.count - len(self._shards)))
        missing = [span for span in build.spans() if span not in self._shards]
        noted, due = len(self._shards), 0.0
        try:
            with contextlib.closing(build.built(missing, self._seed, executor)) as built:
                for tables in built:
                    self._shards[tables.start, tables.stop] = Writer(self._folder).node(tables)
                    del tables
                    if (start := time.monotonic()) >= due and len(self._shards) < build.count:
                        self._note(build.count)
                        noted, due = len(self._shards), start + _PATIENCE * (time.monotonic() - start)
            nodes, file = [self._shards[span] for span in build.spans()], self._heading["file"]
            self._folder.commit({"file": file | {"holds": {"set": file["holds"]["set"] | {"shards": nodes}}}})
        except BaseException:
            if noted < len(self._shards):
                with contextlib.suppress(OSError):
                    self._note(build.count)
            raise
        shards = [shard_tables(path, node, verify=False) for node in nodes]
        return StoredIndex(build.whole, shards, build.budget, path, nodes)


def build_into(
    folder: Folder,
    heading: dict[str, object],
    whole: Evaluator,
    budget: Budget,
    shards: int | None,
    seed: int,
    executor: Executor | None,
) -> Index:
    """`heading` has the fields of the set but its shards."""
    build = _Resumable(folder, heading, seed)
    count = build.resumed(_earlier(folder.path), shards)
    return build.run(Build.of(whole, budget, count, executor, to_disk=True), executor)
