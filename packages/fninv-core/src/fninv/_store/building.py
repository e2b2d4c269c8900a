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
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from fninv._elements.evaluator import Evaluator
from fninv._index.budget import Budget
from fninv._index.build import Job
from fninv._index.index import Index
from fninv._index.shard import Span
from fninv._native.resources import readable
from fninv._sets.base import Base
from fninv._sets.implicit_set import ImplicitSet
from fninv._store.faults import Malformed, parsing
from fninv._store.folder import Folder, writing
from fninv._store.loading import shard_tables
from fninv._store.manifest import UNFINISHED, content_of
from fninv._store.saving import Writer, shard_node

_PATIENCE = 10  # The list is written again only after so many times as long as that took.
_UNUSABLE = (OSError, ValueError, Malformed)


def _earlier(path: Path) -> dict[str, Any]:
    """The fields of `unfinished.json`, or none."""
    with contextlib.suppress(*_UNUSABLE), parsing(UNFINISHED):
        fields: dict[str, Any] = content_of(path, UNFINISHED)["dict"]
        if type(fields["count"]) is int and isinstance(fields["shards"], list):
            return fields
    return {}


def _with_earlier_keys(base: Base, earlier: dict[str, Any]) -> Base:
    """A build may have widened the keys of a function, and its shards are sorted by those."""
    with contextlib.suppress(*_UNUSABLE), parsing(UNFINISHED):
        state = earlier["heading"]["file"]["holds"]["set"]["encoder"]["function"]["state"]["dict"]
        maps = [each["dict"] for each in state["maps"]]
        return base.with_keys({"fingerprint": state["fingerprint"], "maps": maps})
    return base


def _sound(folder: Path, nodes: list[Any]) -> dict[Span, Any]:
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


class _Build:
    def __init__(self, folder: Folder, s: ImplicitSet, whole: Evaluator, budget: Budget, seed: int) -> None:
        writer = Writer(folder)
        self._folder, self._seed = folder, seed
        heading = writer.file("inputs", {"set": writer.heading(s, whole, budget)})
        self._heading = json.loads(json.dumps(heading))
        self._shards: dict[Span, Any] = {}

    def resumed(self, earlier: dict[str, Any], shards: int | None) -> int | None:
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
        warnings.warn(
            f"{self._folder.path} holds an unfinished build of something else, or with other settings. "
            "It will be dropped when the first new shard is done",
            stacklevel=1,
        )
        return shards

    def _note(self, count: int) -> None:
        fields = {"count": count, "seed": self._seed, "heading": self._heading}
        self._folder.commit({"dict": fields | {"shards": list(self._shards.values())}}, UNFINISHED)
        self._folder.sweep()

    def run(self, job: Job, executor: Executor | None) -> Index:
        path = self._folder.path
        _require_disk(path, job.one_shard().nbytes * (job.count - len(self._shards)))
        missing = [span for span in job.spans() if span not in self._shards]
        noted, due = len(self._shards), 0.0
        try:
            with contextlib.closing(job.built(missing, self._seed, executor)) as built:
                for tables in built:
                    self._shards[tables.start, tables.stop] = shard_node(self._folder, tables)
                    del tables
                    if (start := time.monotonic()) >= due and len(self._shards) < job.count:
                        self._note(job.count)
                        noted, due = len(self._shards), start + _PATIENCE * (time.monotonic() - start)
            nodes, file = [self._shards[span] for span in job.spans()], self._heading["file"]
            self._folder.commit({"file": file | {"holds": {"set": file["holds"]["set"] | {"shards": nodes}}}})
        except BaseException:
            if noted < len(self._shards):
                with contextlib.suppress(OSError):
                    self._note(job.count)
            raise
        return Index.of(job.whole, [shard_tables(path, node, verify=False) for node in nodes], job.budget)


def build_into(
    path: Path, s: ImplicitSet, budget: Budget, shards: int | None, seed: int, executor: Executor | None
) -> Index:
    with writing(path) as folder:
        earlier = _earlier(path)

        def attempt(whole: Callable[[], Evaluator]) -> Index:
            """Runs again if the keys have to widen, and the earlier shards are then of no use."""
            nonlocal earlier
            build = _Build(folder, s, whole(), budget, seed)
            count, earlier = build.resumed(earlier, shards), {}
            return build.run(Job.of(whole(), budget, count, executor, to_disk=True), executor)

        return _with_earlier_keys(s._base, earlier).run(attempt)
