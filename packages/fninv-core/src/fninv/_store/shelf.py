"""An index that remembers its folder, so that other processes can open some of its shards for themselves."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from fninv._elements.cluster import SentOnce
from fninv._elements.evaluator import Evaluator
from fninv._index.budget import Budget
from fninv._index.index import Index
from fninv._index.tables import ShardTables
from fninv._store.bounds import check_shard
from fninv._store.faults import reading
from fninv._store.manifest import Node
from fninv._store.reading import shard_tables

Slot = tuple[str, int]
"""A worker's address, and one of its threads."""


class Shelf(SentOnce):
    """Where the shards are. A worker's copy holds those of its slots."""

    def __init__(self, whole: Evaluator, budget: Budget, folder: Path, nodes: Sequence[Node]) -> None:
        self._whole, self._budget, self._folder, self._nodes = whole, budget, folder.absolute(), nodes
        self._tables: dict[Slot, dict[int, ShardTables]] = {}
        self._indexes: dict[Slot, tuple[list[int], Index]] = {}

    def opened(self, number: int) -> ShardTables | None:
        """Checked in full, which also brings it into the page cache. `None` if its file is out of reach."""
        with contextlib.suppress(OSError), reading(self._folder):
            tables = shard_tables(self._folder, self._nodes[number], verify=True)
            check_shard(tables, self._whole, self._whole.with_axes() if tables.shape else self._whole, True)
            return tables
        return None

    def put(self, slot: Slot, number: int, tables: ShardTables) -> None:
        self._tables.setdefault(slot, {})[number] = tables

    def index(self, slot: Slot, numbers: list[int]) -> Index | list[int]:
        """The index of these shards, or those that must be `put` first. The slot lets go of any others."""
        if (held := self._indexes.get(slot)) and held[0] == numbers:
            return held[1]
        found = {n: self._tables.get(slot, {}).get(n) or self.opened(n) for n in numbers}
        present = self._tables[slot] = {number: tables for number, tables in found.items() if tables}
        if len(present) < len(numbers):
            return [number for number in numbers if number not in present]
        self._indexes[slot] = numbers, (index := Index(self._whole, list(present.values()), self._budget))
        return index


class StoredIndex(Index):
    """It pickles as a plain one, with its arrays."""

    def __init__(
        self, whole: Evaluator, shards: Sequence[ShardTables], budget: Budget, folder: Path, nodes: list[Node]
    ) -> None:
        super().__init__(whole, shards, budget)
        self.shelf = Shelf(whole, budget, folder, nodes)
        self.owners: list[Slot | None] = [None] * len(shards)
        """The slot that served each shard last."""
