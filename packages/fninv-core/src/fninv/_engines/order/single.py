"""One select, rank or lookup on the shards of a plain order on cycles, each in one native call.

They take the address of `Table`, and return last the steps that they took. That is negative if a walk went
astray, or if there is no room here for what they would list.
"""

from typing import NamedTuple

from fninv._elements.keys import MAX_KEY
from fninv._elements.numbering import unrank
from fninv._engines.order.pilots import CELL
from fninv._engines.order.runs import (
    CELLS,
    LOOKUP_RUNS,
    bin_of_mark,
    bin_of_position,
    bins_of_mark,
    count_before,
    list_runs,
    local_x,
    runs_of_key,
)
from fninv._engines.order.seeking import enclose, merge_to
from fninv._native.jit import Ints, Matrix, bare, inner
from fninv._native.machine import stack, stack2
from fninv._native.pinned import unpin

_MOST_LISTED = 1 << 13


class Table(NamedTuple):
    table: Matrix
    lines: Ints  # from 0 up, one for each shard
    radix: int


@inner
def _alone(table: Matrix, runs: Matrix, keys: Ints, key: int) -> bool:
    """Whether the listed elements and the bins show that only one element has the key."""
    count = 0
    for i in range(len(keys)):
        count += keys[i] == key
    for i in range(len(table) if count == 1 else 0):
        for end in range(2):
            start, stop = bin_of_mark(table[i, CELLS], 0, key, local_x(table[i], end * MAX_KEY))
            count += start < runs[0, i] or stop > runs[1, i]
    return count == 1


@bare
def select_one(address: int, k: int, inexact: bool, rows: Matrix) -> tuple[int, bool, int]:
    """Writes the tuple at position `k` to `rows`. Returns its key, and whether no other order is possible."""
    table, lines, radix = unpin(Table, address)
    runs, listed, wanted, count = stack2(2, len(table)), stack2(2, len(table)), stack(1), 0
    if len(table) == 1:
        _, runs[0, 0], runs[1, 0] = bin_of_position(table[0, CELLS], k)
    wanted[0] = k - (runs[0, 0] if len(table) == 1 else enclose(table, k, k, runs))
    for i in range(len(table)):
        listed[0, i], count = count, count + max(runs[1, i] - runs[0, i], 0)
        listed[1, i] = count
    if not 0 <= wanted[0] < count <= _MOST_LISTED:
        return 0, False, -1
    keys, xs = stack(count), stack(count)
    steps = list_runs(table, lines, runs[0], runs[1], keys, xs)
    if steps < 0:
        return 0, False, -1
    merge_to(keys, xs, listed[0], listed[1], wanted)
    rows[0, 0] = xs[wanted[0]]
    unrank(radix, rows)
    return keys[wanted[0]], not inexact or _alone(table, runs, keys, keys[wanted[0]]), steps


@bare
def rank_one(address: int, key: int) -> tuple[int, int]:
    table, lines, _ = unpin(Table, address)
    runs, keys, xs = stack2(2, len(table)), stack(CELL), stack(CELL)
    (rank, _), steps = bins_of_mark(table, key, 0, runs), 0
    for i in range(len(table)):
        taken, count = (
            list_runs(table, lines[i : i + 1], runs[0, i:], runs[1, i:], keys, xs),
            runs[1, i] - runs[0, i],
        )
        if taken < 0:
            return 0, -1
        rank, steps = rank + count_before(keys[:count], xs[:count], key, 0), steps + taken
    return rank, steps


@bare
def invert_one(address: int, key: int, rows: Matrix) -> tuple[bool, int]:
    """Writes the first tuple with the key to `rows`, and tells whether there is one."""
    table, _, radix = unpin(Table, address)
    runs, own, keys, xs, steps = stack2(LOOKUP_RUNS, 2), stack2(3, LOOKUP_RUNS), stack(CELL), stack(CELL), 0
    for shard in range(len(table)):
        runs_of_key(table[shard], key, runs)
        count, first = 0, MAX_KEY
        for i in range(LOOKUP_RUNS):
            own[0, i], own[1, i], own[2, i], count = (
                shard,
                runs[i, 0],
                runs[i, 1],
                count + runs[i, 1] - runs[i, 0],
            )
        taken = list_runs(table, own[0], own[1], own[2], keys, xs)
        if taken < 0:
            return False, -1
        for i in range(count):
            first = min(first, xs[i]) if keys[i] == key else first
        steps += taken
        if first < MAX_KEY:
            rows[0, 0] = first
            unrank(radix, rows)
            return True, steps
    return False, steps
