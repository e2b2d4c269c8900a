"""An encoder whose keys are given, and checks of its indexes."""

import numpy as np

import fninv
from fninv.encoding import Encoder, Kernel, Product, native


@native
def read_keys(table, constants, rows, out):
    for i in range(len(out)):
        out[i] = table[0, rows[0, i]]


class Listed(Encoder):
    unit = 1

    def __init__(self, keys):
        self.keys = np.array(keys, np.int64)
        self.numbering = Product(len(keys))
        self.kernel = Kernel(read_keys, [self.keys[None]])

    def values(self, rows):
        return self.keys[rows[0]].tolist()


def indexed(keys, **budget):
    return fninv.ImplicitSet.from_encoder(Listed(keys)).indexed(**budget).using("index")


def evaluations(query, arguments):
    """The mean for one call."""
    with fninv.trace() as t:
        for argument in arguments:
            query(argument)
    return t.evaluations / len(arguments)


def check_positions(s, keys, positions):
    """Select, rank and invert, in batches and one by one, against a stable sort of all the keys."""
    xs = np.argsort(keys, kind="stable")
    ascending, found = keys[xs], s.select_many(positions)
    assert np.array_equal((found.value, found.x[:, 0]), (ascending[positions], xs[positions]))
    near = np.concatenate((found.value, found.value + 1, found.value - 1, [-(2**63), 0, 2**63 - 1]))
    ranks = np.searchsorted(ascending, near)
    at = np.minimum(ranks, len(keys) - 1)
    firsts = np.where(ascending[at] == near, xs[at], -1)
    assert np.array_equal(s.rank_many(near), ranks)
    assert np.array_equal(s.invert_many(near)[:, 0], firsts)
    for i in range(0, len(near), len(near) // 40 + 1):
        y, k = int(near[i]), int(positions[i % len(positions)])
        assert (s.rank(y), s.invert(y)) == (ranks[i], (firsts[i],) if firsts[i] >= 0 else None)
        assert (s.select(k), s.rank(ascending[k], xs[k])) == ((ascending[k], (xs[k],)), k)
