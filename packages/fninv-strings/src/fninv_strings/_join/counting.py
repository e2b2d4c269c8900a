"""Counting matches without listing them, exactly at any size.

Time: linear in the lists of starts where the links form a chain or any other tree.

A member with a single link is folded into its neighbour: each start there is weighted by the weight it
can reach. Only members on a cycle of links are left to the walk. Weights are 64-bit residues. Where
the count may exceed 2^64 it is taken again under further moduli, and the Chinese remainder theorem
joins the results.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fninv_strings._join.ranks import Ranks
from fninv_strings._join.reach import UNWEIGHTED, Join, Target, prefix_sums, reach
from fninv_strings._join.walk import total_weight
from fninv_strings._shape import Links, link_from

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


def _bound(join: Join) -> int:
    """No fewer than the matches."""
    choices = [len(starts) for starts in join.lists]
    for (_, j), link in join.links.items():
        choices[j] = min(choices[j], max(link.hi - link.lo + 1, 0))
    return math.prod(choices)


def _residue(join: Join, modulus: int) -> int:
    """The count up to a multiple of `modulus`, where 0 stands for 2^64."""
    lists, links, records = join
    weights = dict.fromkeys(range(len(lists)), UNWEIGHTED)
    neighbours = {member: [i + j - member for i, j in links if member in (i, j)] for member in weights}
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
    linked = {(i, j): link_from(links, order[i], order[j]) for i, j in pairs}
    cycles = Join([lists[member] for member in order], linked, records)
    return total_weight(cycles, [weights[member] for member in order], modulus)


def steps(sizes: Sequence[int], links: Links) -> int:
    """About how many starts and partial matches `count` visits, at most, for lists of these sizes."""
    on_cycles, pairs = set(range(len(sizes))), list(links)
    while loose := {member for member in on_cycles if sum(member in pair for pair in pairs) < 2}:
        on_cycles -= loose
        pairs = [pair for pair in pairs if loose.isdisjoint(pair)]
    return sum(sizes) + math.prod(sorted(sizes[member] for member in on_cycles)[:-1])


def count(join: Join) -> int:
    """How many matches there are."""
    sizes = list(map(len, join.lists))
    if len(sizes) == 1 or not all(sizes):
        return min(sizes)
    total = 0
    for modulus, product in _moduli(_bound(join), sum(sizes)):
        residue = _residue(join, modulus % _WORD)
        total += product * ((residue - total) * pow(product, -1, modulus) % modulus)
    return total
