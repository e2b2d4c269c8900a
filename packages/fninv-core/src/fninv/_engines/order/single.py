"""One select, rank or lookup on the shards of a plain order on cycles, each in one native call.

They take the address of `Table`, and return last the steps that they took. That is negative if a walk went
astray, or if there is no room here for what they would list.
"""

from typing import NamedTuple

from fninv._elements.keys import MAX_KEY, MIN_KEY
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
    sink,
)
from fninv._engines.order.seeking import FLOOR, enclose, seek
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


@inner
def _widen(table: Matrix, lines: Ints, runs: Matrix, wider: Matrix, keys: Ints, xs: Ints) -> tuple[int, int]:
    """Stretches the `runs` over the `wider` ones, and sorts their new elements in among those listed.

    Returns how many are listed then, and the steps.
    """
    count = steps = 0
    for i in range(len(table)):
        count += runs[1, i] - runs[0, i]
    parts = stack2(3, 2)
    for i in range(len(table)):
        start, stop = min(runs[0, i], wider[0, i]), max(runs[1, i], wider[1, i])
        added = stop - start - (runs[1, i] - runs[0, i])
        if added:
            parts[0, 0] = parts[0, 1] = lines[i]
            parts[1, 0], parts[2, 0], parts[1, 1], parts[2, 1] = start, runs[0, i], runs[1, i], stop
            room = count + added <= len(keys)
            taken = list_runs(table, parts[0], parts[1], parts[2], keys[count:], xs[count:]) if room else -1
            if taken < 0:
                return 0, -1
            for place in range(count, count + added):
                sink(keys, xs, 0, place)
            runs[0, i], runs[1, i], count, steps = start, stop, count + added, steps + taken
    return count, steps


@bare
def select_one(address: int, k: int, inexact: bool, rows: Matrix) -> tuple[int, bool, int]:
    """Writes the tuple at position `k` to `rows`. Returns its key, and whether no other order is possible.

    It lists the bins of a likely mark. The element that then seems to be at `k` is so, once its own bin in
    every shard has been listed too.
    """
    (table, lines, radix), shards = unpin(Table, address), len(unpin(Table, address).table)
    room = min(4 * CELL * shards, _MOST_LISTED)
    runs, wider, keys, xs = stack2(2, shards), stack2(2, shards), stack(room), stack(room)
    if shards == 1:
        _, wider[0, 0], wider[1, 0] = bin_of_position(table[0, CELLS], k)
    else:
        floor = k - 3 * shards // 4  # About so much of each bin lies before a mark.
        (key, x), _ = seek(table, (MIN_KEY, 0), (MAX_KEY, MAX_KEY), FLOOR, floor, (shards >> 2, MAX_KEY))
        bins_of_mark(table, key, x, wider)
    for i in range(shards):
        runs[0, i] = runs[1, i] = wider[0, i]
    listed, steps, settled = -1, 0, shards == 1
    while True:
        (count, taken), place = _widen(table, lines, runs, wider, keys, xs), k
        for i in range(shards):
            place -= runs[0, i]
        found, steps = 0 <= place < count, steps + taken
        if taken < 0 or (settled and not found):
            return 0, False, -1
        if found and (settled or count == listed):
            break
        floor, ceiling = bins_of_mark(table, keys[place], xs[place], wider) if found else (0, 0)
        settled, listed = not floor <= k < ceiling, count
        if settled:  # The guess was far off, as among ties, so take the bins that surely hold `k`.
            enclose(table, k, k, wider)
    rows[0, 0] = xs[place]
    unrank(radix, rows)
    return keys[place], not inexact or _alone(table, runs, keys[:count], keys[place]), steps


@bare
def rank_one(address: int, key: int) -> tuple[int, int]:
    table, lines, _ = unpin(Table, address)
    runs, keys, xs = stack2(2, len(table)), stack(CELL), stack(CELL)
    (rank, _), steps = bins_of_mark(table, key, 0, runs), 0
    for i in range(len(table)):
        taken = list_runs(table, lines[i : i + 1], runs[0, i:], runs[1, i:], keys, xs)
        count = runs[1, i] - runs[0, i]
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
            own[0, i] = shard
            own[1, i] = runs[i, 0]
            own[2, i] = runs[i, 1]
            count = count + runs[i, 1] - runs[i, 0]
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
