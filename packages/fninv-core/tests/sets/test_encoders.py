"""Tuples, regions, inexact keys and direct methods, through encoders written as a stranger would."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_core import Naive, check, contains

import fninv
from fninv.encoding import ABSENT, Bracket, Direct, Encoder, Kernel, Product, Unordered, native


@native
def blurred_sums(table, constants, rows, out):
    """The sum over `constants[0]`, off by up to `constants[1]`; absent at multiples of `constants[2]`."""
    for i in range(len(out)):
        total = noise = 0
        for member in range(len(rows)):
            total += table[0, rows[member, i]]
            noise += table[0, rows[member, i]] ** 2
        out[i] = total * constants[3] // constants[0] + noise % (constants[1] + 1)
        if constants[2] and total % constants[2] == 0:
            out[i] = ABSENT


class Listed(Direct):
    seconds, capacity = 1e-6, 24

    def __init__(self, hits):
        self.hits = hits

    def count(self, y, inclusive):
        return sum(y is None or value < y or (inclusive and value == y) for value, _ in self.hits)

    def sample(self, lo, hi, total, n, rng):
        xs = [x for value, x in self.hits if (lo is None or lo < value) and (hi is None or value < hi)]
        assert len(xs) == total
        return np.array(xs)[rng.permutation(total)[:n]].T

    def ties(self, y, positions):
        return np.array([x for value, x in self.hits if value == y])[positions].T


KEYS = {"unit": (1, 0, 1), "exact": (1, 0, 5), "blurred": (4, 2, 1), "rounded": (4, 0, 1)}


class Sums(Encoder):
    """Thirds of sums of numbers. A region is an interval of them, or a set."""

    def __init__(self, numbers, numbering, keys, gaps):
        self.numbers, self.numbering, self.keys, self.gaps = numbers, numbering, keys, gaps
        self.partial, self.exact, self.monotone = bool(gaps), keys == "exact", keys == "rounded"
        self.unit = Fraction(1, 3) if keys == "unit" else None
        self.divisor, self.error, self.factor = KEYS[keys]
        tables = [numbers[None, :size] for size in numbering.sizes]
        self.kernel = Kernel(blurred_sums, tables, [self.divisor, self.error, gaps, self.factor])

    def value(self, rows):
        total = sum(int(self.numbers[row]) for row in rows)
        return None if self.gaps and total % self.gaps == 0 else Fraction(total, 3)

    def values(self, rows):
        return [self.value(x) for x in rows.T.tolist()]

    def bracket(self, y):
        if self.keys == "unit":
            return super().bracket(y)
        key = math.floor(3 * y * self.factor / self.divisor)
        if self.monotone:
            return Bracket(key, key)
        return Bracket(key - 6, key + 6) if self.exact else Bracket(key - 1, key + self.error + 1)

    def inside(self, member, region):
        numbers = self.numbers[: self.numbering.sizes[member]].tolist()
        return np.array(
            [n in region if isinstance(region, set) else contains(region, n) for n in numbers], bool
        )

    def axes(self, member):
        return self.numbers[None, : self.numbering.sizes[member]]

    def tuples(self, rows, ordered):
        if isinstance(self.numbering, Product):
            return itertools.product(*rows)
        repeat = self.numbering.repeat
        if ordered:
            return (x for x in itertools.product(*rows) if repeat or len(set(x)) == len(x))
        choose = itertools.combinations_with_replacement if repeat else itertools.combinations
        return choose(rows[0], len(rows))

    def direct(self, rows, ordered):
        return Listed(Naive.of_tuples(self.tuples([r.tolist() for r in rows], ordered), self.value).hits)


NUMBERINGS = [Product(25, 20), Unordered(30, 2), Unordered(24, 2, True), Unordered(11, 3), Product(7, 1, 9)]
NUMBERINGS += [Unordered(7, 3, True), Product(90), Product(4, 0)]
BUDGETS = [{"bits": 4}, {"bits": 200, "boxes": True}, {"alpha": 0.5, "boxes": True}]


@st.composite
def cases(draw, methods=("index", "scan", "direct", "auto"), budgets=BUDGETS):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    numbers = rng.integers(-(spread := draw(st.sampled_from([3, 40, 10**6]))), spread, size=90)
    numbering, keys = draw(st.sampled_from(NUMBERINGS)), draw(st.sampled_from(list(KEYS)))
    encoder = Sums(numbers, numbering, keys, draw(st.sampled_from([0, 0, 3])))
    s, method = (
        fninv.ImplicitSet.from_encoder(encoder),
        draw(st.sampled_from(methods)),
    )
    if budgets and method in ("index", "auto"):
        s = s.indexed(**draw(st.sampled_from(budgets)))
    members = len(numbering.sizes)
    regions = []
    for _ in range(draw(st.sampled_from([0, 1, members]))):
        ends = sorted(rng.choice(numbers, 4).tolist())
        regions.append(
            draw(st.sampled_from([(ends[0], ends[-1]), (None, ends[2]), set(numbers[::2].tolist())]))
        )
    everything = [(None, None)]
    rows = [
        np.flatnonzero(encoder.inside(m, r)).tolist()
        for m, r in zip(range(members), itertools.cycle(regions or everything))
    ]
    naive = Naive.of_tuples(encoder.tuples(rows, len(regions) > 1), encoder.value)
    s = s.within(*regions) if regions else s
    if naive.values and draw(st.booleans()):
        ends = sorted(naive.values[i] for i in rng.integers(len(naive.values), size=2))
        s, naive = s.between(*ends), naive.between(*ends)
    if draw(st.integers(0, 3)) == 3:
        s, naive = s.distinct(), naive.distinct()
    return s.using(method), naive, method


@settings(max_examples=80)
@given(cases())
def test_every_query_agrees_with_a_sorted_list(case):
    s, naive, method = case
    with fninv.trace() as t:
        check(s, naive)
    assert method == "auto" or t.methods <= {method}


@given(cases(methods=["auto"], budgets=[]))
def test_a_listing_in_python_agrees_too(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fninv._sets.implicit_set.without_compiling", lambda size, natively, python: python())
        check(*case[:2])


@pytest.mark.parametrize("shards", [1, 3])
def test_single_queries_are_exact_where_unequal_values_share_a_key(shards):
    encoder = Sums(np.random.default_rng(0).integers(8000, size=90), Unordered(90, 2), "rounded", 7)
    naive = Naive.of_tuples(itertools.combinations(range(90), 2), encoder.value)
    s = fninv.ImplicitSet.from_encoder(encoder).indexed(8, shards=shards).using("index")
    for k in range(0, len(naive.hits), 11):
        y, between = naive.values[k], naive.values[k] + Fraction(1, 7)
        first = naive.values.index(y)
        assert (s.select(k), s.rank(y), s.invert(y)) == (naive.hits[k], first, naive.hits[first][1])
        assert (s.rank(between), s.invert(between)) == (first + naive.values.count(y), None)


def test_a_region_after_distinct_filters_the_distinct_elements():
    encoder = Sums(np.arange(20) % 7, Unordered(20, 2), "unit", 0)
    s = fninv.ImplicitSet.from_encoder(encoder).distinct()
    naive = Naive.of_tuples(itertools.combinations(range(20), 2), encoder.value).distinct()
    check(s.within((1, 6)), naive.where(lambda value, x, *_: all(row % 7 for row in x)))
    with pytest.raises(ValueError, match="within before distinct"):
        s.within((1, 6), (2, 3))


class Powers(Encoder):
    """No kernel: only exact values."""

    numbering = Product(12, 30)

    def values(self, rows):
        return [(base - 5) ** power for base, power in rows.T.tolist()]


@pytest.mark.parametrize("method", ["scan", "index"])
def test_values_alone_are_enough(method):
    naive = Naive.of_tuples(itertools.product(range(12), range(30)), lambda x: (x[0] - 5) ** x[1])
    check(fninv.ImplicitSet.from_encoder(Powers()).indexed().using(method), naive)


def test_what_an_encoder_lacks_is_named():
    s = fninv.ImplicitSet.from_encoder(Powers())
    with pytest.raises(TypeError, match="Powers has no regions"):
        s.within((0, 1))
    with pytest.raises(TypeError, match="Powers has no boxes"):
        s.indexed(boxes=True)
    with pytest.raises(ValueError, match="no direct method"):
        s.using("direct")
    with pytest.raises(ValueError, match="one for each of the 2 members, not 3"):
        s.within(None, None, None)
    with pytest.raises(ValueError, match="a tuple of 2 rows"):
        s.rank(1, 3)
