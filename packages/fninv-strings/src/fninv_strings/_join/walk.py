"""Backtracking through the matches in lexicographic order, a few at a time.

Space: the lists of starts, laid end to end under one rank structure, and four numbers for each level.
Time: two ranks for each partial match that is tried.

Level `j` tries only the starts that its links to all earlier levels allow. They form a few runs of its
list, with the holes of those links between them, so the last level can be counted without visiting it.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import native, parallel_map, progress, without_compiling
from fninv_strings._join import uncompiled
from fninv_strings._join.ranks import bisect, rank, ranks_of
from fninv_strings._join.reach import (
    UNWEIGHTED,
    Join,
    Target,
    prefix_sums,
    reduced,
    weight_between,
    with_partners,
)
from fninv_strings._shape import Link, implied
from fninv_strings._words import Ints, Words

_STEPS = 1 << 22  # between two chances to answer Ctrl-C
_FIRST_BATCH, _LARGEST_BATCH = 64, 1 << 15
_CURSORS = 16
_STARTS_PER_CURSOR = 1024

_LO, _HI, _HOLE_LO, _HOLE_HI, _SPARE = range(5)  # a link, as a line of an array
_NEXT, _STOP, _RESUME, _LAST, _START = range(5)  # a level of a cursor


class Tree(NamedTuple):
    """Start `x` of level `j` stands in `target` as `j * records[-1] + x`."""

    target: Target
    links: Ints  # the link from level i to a later level j is links[j, i]
    records: Ints


class Cursor(NamedTuple):
    """A place in the walk."""

    levels: Ints
    """For each level: its run of starts, the positions still to search for runs, and its present start."""
    products: Words
    """The weight of the partial match before each level; then the weight of all matches so far."""
    depth: Ints
    """One number: the level that moves next, or -1 at the end."""


@native(_nrt=False, forceinline=True)
def _enter(tree: Tree, levels: Ints, depth: int, begin: int, end: int) -> None:
    lo, hi = begin, end - 1
    for earlier in range(depth):
        start = levels[earlier, _START]
        lo = max(lo, start + tree.links[depth, earlier, _LO])
        hi = min(hi, start + tree.links[depth, earlier, _HI])
        if tree.links[depth, earlier, _SPARE]:
            turn = (end - begin) // 2 - tree.links[depth, earlier, _SPARE]
            lo, hi = max(lo, start - turn), min(hi, start + turn)
    levels[depth, _NEXT] = levels[depth, _STOP] = 0
    levels[depth, _RESUME], levels[depth, _LAST] = lo, hi


@native(_nrt=False, forceinline=True)
def _next_run(tree: Tree, levels: Ints, depth: int) -> None:
    """Steps over a hole, or takes the starts up to the next one."""
    lo, hi = levels[depth, _RESUME], levels[depth, _LAST]
    for earlier in range(depth):
        hole_lo = levels[earlier, _START] + tree.links[depth, earlier, _HOLE_LO]
        hole_hi = levels[earlier, _START] + tree.links[depth, earlier, _HOLE_HI]
        if lo <= hole_hi:
            if hole_lo <= lo:
                levels[depth, _RESUME] = hole_hi + 1
                return
            hi = min(hi, hole_lo - 1)
    base, ranks = depth * tree.records[-1], tree.target.ranks
    first = rank(ranks, base + lo)
    empty = first == len(ranks.starts) or ranks.starts[first] > base + hi
    levels[depth, _NEXT], levels[depth, _STOP] = first, first if empty else rank(ranks, base + hi + 1)
    levels[depth, _RESUME] = hi + 1


@native(_nrt=False)
def _advance(tree: Tree, cursor: Cursor, out: Ints) -> int:
    """Writes matches to the lines of `out` and returns how many. If it has none, adds up their weights."""
    levels, products, target = cursor.levels, cursor.products, tree.target
    depth, last = cursor.depth[0], len(levels) - 1
    found = begin = end = 0
    for _ in range(_STEPS):
        if depth < 0 or 0 < len(out) == found:
            break
        at, stop = levels[depth, _NEXT], levels[depth, _STOP]
        if at == stop:
            if levels[depth, _RESUME] > levels[depth, _LAST]:
                depth -= 1
            else:
                _next_run(tree, levels, depth)
        elif depth == last and not len(out):
            weight = reduced(weight_between(target, at, stop), target.modulus)
            products[-1] += reduced(products[depth] * weight, target.modulus)
            levels[depth, _NEXT] = stop
        else:
            levels[depth, _START] = target.ranks.starts[at] - depth * tree.records[-1]
            levels[depth, _NEXT] = at + 1
            if depth == last:
                for level in range(len(levels)):
                    out[found, level] = levels[level, _START]
                found += 1
                continue
            if not begin <= levels[0, _START] < end:
                record = bisect(tree.records, levels[0, _START] + 1)
                begin, end = tree.records[record - 1], tree.records[record]
            weight = weight_between(target, at, at + 1)
            products[depth + 1] = reduced(products[depth] * weight, target.modulus)
            depth += 1
            _enter(tree, levels, depth, begin, end)
    cursor.depth[0] = depth
    return found


def _tree(join: Join, sums: Words, modulus: int) -> Tree:
    members, size = len(join.lists), int(join.records[-1])
    links = np.zeros((members, members, len(Link._fields)), np.int64)
    for (i, j), link in implied(join.links, members).items():
        links[j, i] = link
    starts, at = np.empty(sum(map(len, join.lists)), np.int64), 0
    for level, listed in enumerate(join.lists):
        np.add(listed, level * size, out=starts[at : at + len(listed)])
        at += len(listed)
    ranks = ranks_of(starts, members * size, 4 * len(starts))
    return Tree(Target(ranks, sums, np.uint64(modulus)), links, join.records)


def _cursor(members: int, first: int, stop: int) -> Cursor:
    """Before the matches that begin with the starts numbered `first..stop - 1`."""
    cursor = Cursor(np.zeros((members, 5), np.int64), np.zeros(members + 1, np.uint64), np.zeros(1, np.int64))
    cursor.levels[0] = first, stop, 1, 0, 0
    cursor.products[0] = 1
    return cursor


def total_weight(join: Join, weights: Sequence[Words], modulus: int) -> int:
    """The sum over all matches of the product of their starts' weights, up to a multiple of `modulus`."""
    sums = UNWEIGHTED
    if any(map(len, weights)):
        pairs = zip(weights, join.lists, strict=True)
        sums = prefix_sums(np.concatenate([w if len(w) else np.ones(len(s), np.uint64) for w, s in pairs]))
    tree, members, size = _tree(join, sums, modulus), len(join.lists), len(join.lists[0])
    step = max(size // _CURSORS + 1, _STARTS_PER_CURSOR)
    cursors = [_cursor(members, at, min(at + step, size)) for at in range(0, size, step)]
    nowhere, total = np.empty((0, members), np.int64), 0
    with progress("counting", size) as advance:
        while cursors:
            before = sum(int(cursor.levels[0, _NEXT]) for cursor in cursors)
            parallel_map(lambda cursor: _advance(tree, cursor, nowhere), cursors)
            advance(sum(int(cursor.levels[0, _NEXT]) for cursor in cursors) - before)
            for cursor in cursors:
                total += int(cursor.products[-1])
                cursor.products[-1] = 0
            cursors = [cursor for cursor in cursors if cursor.depth[0] >= 0]
    return total


def _without_dead_ends(join: Join) -> Join:
    """Drops starts that have no partner along some link.

    Where each member is linked to at most one earlier member, as in a chain, one sweep from the back
    leaves only partial matches that can be completed.
    """
    lists = list(join.lists)
    backward = sorted(join.links, key=lambda pair: -pair[1])
    one_sweep = len({j for _, j in backward}) == len(backward)
    for _ in lists:
        before = sum(map(len, lists))
        for i, j in backward:
            lists[i] = with_partners(lists[i], join.links[i, j], join.records, lists[j])
        if one_sweep:
            break
        for i, j in reversed(backward):
            lists[j] = with_partners(lists[j], join.links[i, j].reversed(), join.records, lists[i])
        if sum(map(len, lists)) == before:
            break
    return join._replace(lists=lists)


def _walked(join: Join) -> Iterator[Ints]:
    members = len(join.lists)
    tree, cursor = _tree(join, UNWEIGHTED, 0), _cursor(members, 0, len(join.lists[0]))
    size = _FIRST_BATCH
    while cursor.depth[0] >= 0:
        out = np.empty((size, members), np.int64)
        if found := _advance(tree, cursor, out):
            yield out[:found]
            size = min(4 * size, _LARGEST_BATCH)


def _begun(rest: Iterator[Ints]) -> Iterator[Ints]:
    return itertools.chain(list(itertools.islice(rest, 1)), rest)


def batches(join: Join) -> Iterator[Ints]:
    """Every match in lexicographic order, as the lines of arrays that are never empty."""
    members = len(join.lists)
    if members > 2:  # With two members, the walk is itself the semi-join.
        join = _without_dead_ends(join)
    if not all(map(len, join.lists)):
        return iter([])
    return without_compiling(
        sum(map(len, join.lists)) // uncompiled.STARTS_PER_ELEMENT,
        lambda: _begun(_walked(join)),
        lambda: uncompiled.batches(join.lists, implied(join.links, members), join.records),
    )
