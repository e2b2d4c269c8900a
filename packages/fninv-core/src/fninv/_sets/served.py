"""A stored, sharded index whose shards stay on Dask workers. The caller reads none of them.

Each thread of the cluster is dealt some shards, and keeps them from one query to the next. When a worker is
lost, its shards go to the others and the current batch is asked again.
"""

import collections
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Generic, NamedTuple, TypeVar

from fninv._elements.cluster import Cluster, SentOnce
from fninv._elements.evaluator import Evaluator
from fninv._elements.remote import WorkerLost, on_chosen_workers
from fninv._engines.allowance import GiveUp, seconds_left, spend, within_allowance
from fninv._engines.ranges.restriction import Restriction
from fninv._engines.union import Team, Union
from fninv._engines.way import Engine
from fninv._index.index import MOST_COPIES, Index
from fninv._store.shelf import Shelf, Slot, StoredIndex

R = TypeVar("R")

_ROUND_SECONDS = 0.02
_SPARE_LOSSES = 8  # Beyond these and one for each shard, the query itself is what kills the workers.


class _Reply(NamedTuple, Generic[R]):
    answer: list[R]
    """Empty if the engine gave up, or lacks shards."""
    seconds_left: float = math.inf
    lacking: Sequence[int] = ()


class _View(SentOnce):
    """What a planner asks of an index. A worker's copy keeps the engine of each of its slots."""

    def __init__(self, shelf: Shelf, structure: str, restriction: Restriction) -> None:
        self._shelf, self._structure, self._restriction = shelf, structure, restriction
        self._engines: dict[Slot, tuple[Index, Engine]] = {}

    def reply(
        self, slot: Slot, shards: list[int], question: Callable[[Engine], R], seconds: float
    ) -> _Reply[R]:
        if isinstance(index := self._shelf.index(slot, shards), list):
            return _Reply([], lacking=index)

        def answer() -> _Reply[R]:
            if not (held := self._engines.get(slot)) or held[0] is not index:
                held = self._engines[slot] = index, index.engine(self._structure, self._restriction, False)[1]
            return _Reply([question(held[1])], seconds_left())

        try:
            return within_allowance(seconds, answer)
        except GiveUp:
            return _Reply([])


def dealt(owners: Sequence[Slot | None], slots: Sequence[Slot]) -> list[Slot]:
    """A slot for each shard. A shard moves only if its slot is gone, or has more than its share."""
    share, loads = -(-len(owners) // len(slots)), collections.Counter(dict.fromkeys(slots, 0))
    staying: dict[int, Slot] = {}
    for shard, owner in enumerate(owners):
        if owner and owner in loads and loads[owner] < share:
            staying[shard] = owner
            loads[owner] += 1
    for shard in sorted(set(range(len(owners))) - staying.keys()):
        staying[shard] = min(slots, key=loads.__getitem__)
        loads[staying[shard]] += 1
    return [staying[shard] for shard in range(len(owners))]


class _Team:
    def __init__(self, index: StoredIndex, cluster: Cluster, view: _View) -> None:
        while not (threads := cluster.threads()):
            time.sleep(0.2)
        slots = [
            (worker, n)
            for n in range(max(threads.values()))
            for worker in sorted(threads)
            if n < threads[worker]
        ]
        self._index, self._cluster, self._view = index, cluster, view
        self._shards: dict[Slot, list[int]] = {}
        index.owners[:] = owners = dealt(index.owners, slots)
        for shard, slot in enumerate(owners):
            self._shards.setdefault(slot, []).append(shard)
        self.size = len(self._shards)

    def ask(self, questions: Sequence[Callable[[Engine], R]]) -> list[R]:
        left, index = seconds_left(), self._index
        jobs = [
            (slot[0], (self._view, slot, shards, question, left))
            for (slot, shards), question in zip(self._shards.items(), questions, strict=True)
        ]
        replies: list[_Reply[R]] = on_chosen_workers(self._cluster, _View.reply, jobs)
        lacking = [
            (slot, shard)
            for slot, reply in zip(self._shards, replies, strict=True)
            for shard in reply.lacking
        ]
        for slot, shard in lacking:  # The worker cannot see the folder.
            tables = index.shelf.opened(shard) or index.shards[shard]
            on_chosen_workers(self._cluster, Shelf.put, [(slot[0], (index.shelf, slot, shard, tables))])
        if lacking:
            return self.ask(questions)
        if not all(reply.answer for reply in replies):
            raise GiveUp
        if left < math.inf:
            spend(left - min(reply.seconds_left for reply in replies))
        return [reply.answer[0] for reply in replies]


class _Workers(Union):
    def __init__(
        self, index: StoredIndex, cluster: Cluster, structure: str, restriction: Restriction
    ) -> None:
        self._index, self._cluster, self.ordered = index, cluster, structure != "lookup"
        self._view = _View(index.shelf, structure, restriction)

    def together(self, job: Callable[[Team], R]) -> R:
        losses = 0
        while True:
            team = _Team(self._index, self._cluster, self._view)
            try:
                return job(team)
            except WorkerLost:
                if (losses := losses + 1) > _SPARE_LOSSES + len(self._index.shards):
                    raise


class _Served(Index):
    local = False

    def __init__(self, index: StoredIndex, cluster: Cluster) -> None:
        super().__init__(index.whole, index.shards, index.budget)
        self._stored, self._cluster = index, cluster

    def box_seconds(self, first_found: bool) -> float:
        return _ROUND_SECONDS

    def engine(self, structure: str, restriction: Restriction, distinct: bool) -> tuple[Evaluator, Engine]:
        """Each worker renames its own elements, so only the evaluator is wanted here."""
        if restriction.copies > MOST_COPIES:
            raise GiveUp
        workers = _Workers(self._stored, self._cluster, structure, restriction)
        return restriction.renamed(workers)[0], workers


def served(index: Index | None, executor: Executor | None) -> Index | None:
    """The index on the workers of the executor, if it can be there."""
    if isinstance(index, StoredIndex) and isinstance(executor, Cluster) and len(index.shards) > 1:
        return _Served(index, executor)
    return index
