"""Selection in a union of sorted lists, however they interleave."""

import bisect

import numpy as np
import pytest

from fninv._elements.marks import END, NOTHING, START, Elements
from fninv._engines.union import Union
from fninv._engines.way import Engine


class Sorted(Engine):
    nothing = NOTHING

    def __init__(self, elements):
        self.elements = elements.in_order()

    def place(self, mark):
        return bisect.bisect_left(range(len(self.elements)), mark, key=self.elements.before)

    def count(self, lo, hi):
        return self.place(hi) - self.place(lo)

    def report(self, lo, hi, limit, reverse=False):
        return self.elements[self.place(lo) : self.place(hi)][:: -1 if reverse else 1][:limit]

    def select(self, lo, hi, total, ks):
        return self.elements[self.place(lo) + ks]


class Together(Union):
    def __init__(self, engines):
        self.engines, self.size, self.rounds = engines, len(engines), 0

    def together(self, job):
        return job(self)

    def ask(self, questions):
        self.rounds += 1
        return [question(engine) for question, engine in zip(questions, self.engines, strict=True)]


SHAPES = {
    "mixed": lambda xs: xs * 2654435761 % 1000003,
    "ascending": lambda xs: xs,
    "descending": lambda xs: -xs,
    "tied": lambda xs: xs % 3,
    "lopsided": lambda xs: (xs * 2654435761 % 1000003) ** (1 + xs // 40_000),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("members", [1, 2, 7])
def test_select_walks_the_merged_order(shape, members):
    rng, xs = np.random.default_rng(members), np.arange(100_000)
    everything = Elements(SHAPES[shape](xs), xs)
    parts = np.split(xs, np.sort(rng.integers(len(xs), size=members - 1)))
    union, merged = Together([Sorted(everything[part]) for part in parts]), everything.in_order()
    for lo, hi, expected in (START, END, merged), (merged.before(900), merged.before(-9), merged[900:-9]):
        total = len(expected)
        for ks in [0], [total - 1], [total // 3], np.unique(rng.integers(total, size=60)), range(500, 900):
            ks, union.rounds = np.array(ks), 0
            assert union.select(lo, hi, total, ks).xs.tolist() == expected.xs[ks].tolist()
            assert union.rounds < 60
