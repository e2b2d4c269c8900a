"""Counting matches without listing them, exactly at any size.

Time: linear in the lists of starts where the links form a chain or any other tree.

A member with a single link is folded into its neighbour: each start there is weighted by the weight it
can reach. Only members on a cycle of links are left to backtracking. Weights are 64-bit residues. Where
the count may exceed 2^64 it is taken again under further moduli, and the Chinese remainder theorem
joins the results.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fninv.encoding import without_compiling
from fninv_strings._join import uncompiled
from fninv_strings._join.ranks import Ranks
from fninv_strings._join.reach import UNWEIGHTED, Join, Target, prefix_sums, reach
from fninv_strings._join.walk import total_weight
from fninv_strings._shape import FAR, Links, components, implied, link_from

_WORD = 2**64


def _moduli(bound: int, longest: int) -> Iterator[tuple[int, int]]:
    """Coprime moduli whose product exceeds `bound`, each with the product of those before it."""
    yield _WORD, 1
    product = _WORD
    # Neither a product of two residues nor the sum of a list of them may overflow.
    modulus = min(2**32, _WORD // longest)
    while product <= bound:
        modulus -= 1
        if math.gcd(modulus, product) == 1:
            yield modulus, product
            product *= modulus


def _bound(join: Join, members: Sequence[int]) -> int:
    """No fewer than the matches of some members."""
    choices = [len(starts) for starts in join.lists]
    for (_, j), link in join.links.items():
        choices[j] = min(choices[j], max(link.hi - link.lo + 1, 0))
    return math.prod(choices[member] for member in members)


def _residue(join: Join, members: list[int], modulus: int) -> int:
    """The count of some linked members, up to a multiple of `modulus`, where 0 stands for 2^64."""
    lists, links, records = join
    weights = dict.fromkeys(members, UNWEIGHTED)
    neighbours: dict[int, list[int]] = {member: [] for member in members}
    for i, j in links:
        if i in neighbours:
            neighbours[i].append(j)
            neighbours[j].append(i)
    while leaves := [member for member, others in neighbours.items() if len(others) == 1]:
        leaf = max(leaves, key=lambda member: len(lists[member]))
        (stem,) = neighbours.pop(leaf)
        neighbours[stem].remove(leaf)
        target = Target(Ranks(lists[leaf]), prefix_sums(weights.pop(leaf)), np.uint64(modulus))
        link, factors = link_from(links, stem, leaf), weights[stem]
        if len(neighbours) == 1:
            return reach(lists[stem], link, records, target, factors, UNWEIGHTED)
        weights[stem] = factors if len(factors) else np.empty(len(lists[stem]), np.uint64)
        reach(lists[stem], link, records, target, factors, weights[stem])
    order = sorted(neighbours, key=lambda member: len(lists[member]))
    pairs = itertools.combinations(range(len(order)), 2)
    linked = implied({(i, j): link_from(links, order[i], order[j]) for i, j in pairs}, len(order))
    cycles, reordered = Join([lists[m] for m in order], linked, records), [weights[m] for m in order]
    return without_compiling(
        FAR if modulus else _bound(cycles, range(len(order) - 1)) // uncompiled.STARTS_PER_ELEMENT,
        lambda: total_weight(cycles, reordered, modulus),
        lambda: uncompiled.total_weight(*cycles, reordered, prefix_sums(reordered[-1])),
    )


def _count_linked(join: Join, members: list[int]) -> int:
    if len(members) == 1:
        return len(join.lists[members[0]])
    total = 0
    for modulus, product in _moduli(_bound(join, members), sum(map(len, join.lists))):
        residue = _residue(join, members, modulus % _WORD)
        total += product * ((residue - total) * pow(product, -1, modulus) % modulus)
    return total


def steps(sizes: Sequence[int], links: Links) -> int:
    """About how many starts and partial matches `count` visits, at most, for lists of these sizes."""
    on_cycles, pairs = set(range(len(sizes))), list(links)
    while loose := {member for member in on_cycles if sum(member in pair for pair in pairs) < 2}:
        on_cycles -= loose
        pairs = [pair for pair in pairs if loose.isdisjoint(pair)]
    return sum(sizes) + math.prod(sorted(sizes[member] for member in on_cycles)[:-1])


def count(join: Join) -> int:
    """How many matches there are. If there are several records, links must join all the members."""
    if not all(map(len, join.lists)):
        return 0
    return math.prod(_count_linked(join, members) for members in components(join.links, len(join.lists)))
