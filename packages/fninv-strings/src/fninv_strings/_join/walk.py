"""Going through the matches in lexicographic order: depth first, and a batch of partial matches at a time.

Space: the lists of starts with their ranks, and one batch for each member.
Time: two ranks for each partial match that is tried. A count does not visit the last member's starts.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from fninv.encoding import Ints, native, parallel_map, progress, without_compiling
from fninv_strings._join.ranks import Ranks, bisect, ranks_of
from fninv_strings._join.reach import Join, prefix_sums, with_partners
from fninv_strings._join.runs import Runs, runs, runs_in_numpy
from fninv_strings._shape import implied
from fninv_strings._words import Words

_BATCH = 1 << 16  # starts, of all members together. So each step is a small job for `without_compiling`.


@native(_nrt=False)
def _extend(partial: Ints, runs: Runs, ends: Ints, starts: Ints, number: int, out: Ints) -> None:
    run = bisect(ends, number + 1)
    for i in range(out.shape[1]):
        while ends[run] <= number + i:
            run += 1
        for member in range(len(partial)):
            out[member, i] = partial[member, np.uint64(runs.column[run])]
        out[-1, i] = starts[np.uint64(runs.stop[run] - ends[run] + number + i)]


class _Longer:
    """Some partial matches, each with every start of its runs. They are numbered, and come in batches."""

    def __init__(self, partial: Ints, runs: Runs, starts: Ints) -> None:
        self._partial, self._runs, self._starts = partial, runs, starts
        self._ends = np.add.accumulate(runs.stop - runs.first)
        self.numbers = range(0, self._ends[-1] if len(self._ends) else 0, _BATCH // (len(partial) + 1) + 1)

    def batch(self, number: int) -> Ints:
        partial, runs, ends, starts = self._partial, self._runs, self._ends, self._starts
        out = np.empty((len(partial) + 1, min(self.numbers.step, self.numbers.stop - number)), np.int64)

        def in_numpy() -> None:
            numbers = number + np.arange(out.shape[1])
            run = ends.searchsorted(numbers, "right")
            out[:-1], out[-1] = partial[:, runs.column[run]], starts[runs.stop[run] - ends[run] + numbers]

        without_compiling(0, lambda: _extend(partial, runs, ends, starts, number, out), in_numpy)
        return out


class _Walk:
    def __init__(self, join: Join) -> None:
        self._lists, self._records = join.lists, join.records
        self._links, self._ranks = implied(join.links, len(join.lists)), dict[int, Ranks]()

    def runs(self, partial: Ints) -> Runs:
        member = len(partial)
        links = [self._links[earlier, member] for earlier in range(member)]
        starts, records = self._lists[member], self._records

        def natively() -> Runs:
            if member not in self._ranks:
                self._ranks[member] = ranks_of(starts, int(records[-1]), 2 * sum(map(len, self._lists)))
            return runs(partial, links, records, self._ranks[member])

        return without_compiling(0, natively, lambda: runs_in_numpy(partial, links, records, starts))

    def longer(self, partial: Ints) -> _Longer:
        return _Longer(partial, self.runs(partial), self._lists[len(partial)])

    def partial_matches(self, members: int) -> Iterator[Ints]:
        """Those of the first members, as the columns of arrays that are never empty."""
        first = self._lists[0]
        stack: list[Iterator[Ints]] = [(first[None, at : at + _BATCH] for at in range(0, len(first), _BATCH))]
        while stack:
            if (partial := next(stack[-1], None)) is None:
                stack.pop()
            elif len(partial) == members:
                yield partial
            else:
                longer = self.longer(partial)
                stack.append(map(longer.batch, longer.numbers))


def total_weight(join: Join, weights: Sequence[Words], modulus: int) -> int:
    """The sum over all matches of the product of their starts' weights, up to a multiple of `modulus`.

    There are three members or more.
    """
    walk, sums, passed = _Walk(join), prefix_sums(weights[-1]), 0

    def reduced(numbers: Words) -> Words:
        return numbers % np.uint64(modulus) if modulus else numbers

    def weight(longer: _Longer, number: int) -> int:
        nonlocal passed
        last = walk.runs(partial := longer.batch(number))
        step = max(int(join.lists[0].searchsorted(partial[0, -1])) - passed, 0)
        passed += step
        advance(step)
        products = reduced(last.weights(sums))
        for starts, of_starts, chosen in zip(join.lists, weights, partial, strict=False):
            if len(of_starts):
                products = reduced(products * of_starts[starts.searchsorted(chosen[last.column])])
        return int(products.sum())

    every = map(walk.longer, walk.partial_matches(len(weights) - 2))
    with progress("counting", len(join.lists[0])) as advance:
        return sum(sum(parallel_map(functools.partial(weight, longer), longer.numbers)) for longer in every)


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


def batches(join: Join) -> Iterator[Ints]:
    """Every match in lexicographic order, as the lines of arrays that are never empty."""
    if len(join.lists) > 2:  # With two members, the walk is itself the semi-join.
        join = _without_dead_ends(join)
    if all(map(len, join.lists)):
        yield from (batch.T for batch in _Walk(join).partial_matches(len(join.lists)))
