"""One small index of each kind, and the questions that it must answer as its unstored twin does."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import fninv
import fninv_geometry as geometry
import fninv_kpol as kpol
import fninv_strings as strings

NUMBERS = [x**3 % 1009 - 300 for x in range(48)]
POINTS = [(x * x % 101, x**3 % 103) for x in range(60)]
SPACE = [(x, y, x * y % 17) for x, y in POINTS[:20]]
TEXT = "".join("ACGT"[x * x * x % 211 % 4] for x in range(200))


def spread(x):
    return x * x * 2654435761 % 1000003


def crowded(x):
    return x % 3 if x % 5 == 0 or x < 500 else spread(x)


def wide(x):
    return (x * x % 101 << 100) - spread(x)


def point(x):
    return x * x % 89, x % 7


def ask_in_order(s):
    size = s.count()
    hits = [s.select(k) for k in range(0, size, size // 9)]
    return size, hits, [s.rank(hit.value) for hit in hits], s.between(hits[2].value, hits[5].value).count()


def ask_lookups(s):
    return [list(s.preimages(y))[:40] for y in (0, 2, 3, *map(crowded, range(501, 520)))]


def ask_boxes(s):
    return ask_in_order(s.within([(9, 70), None])), s.distinct().count(), s.aggregate("sum")


def ask_gapped(patterns):
    return lambda text, method: list(text.gapped(patterns, gap=(0, 30)).using(method).report())


def forced(ask):
    return lambda s, method: ask(s.using(method))


class Kind(NamedTuple):
    make: Callable[[], Any]
    budget: dict[str, Any] | None
    ask: Callable[[Any, str], Any] = forced(ask_in_order)
    function: Callable[[int], Any] | None = None

    def built(self):
        return self.make() if self.budget is None else self.make().indexed(**self.budget)

    def answers(self, stored):
        return self.ask(stored, "direct" if self.budget is None else "index")

    def expected(self):
        return self.ask(self.make(), "scan")


def of_function(f, size, ask=ask_in_order, **budget):
    return Kind(lambda: fninv.ImplicitSet(f, size), budget, forced(ask), f)


BITS = {"bits": 8}
KINDS = {
    "cycles": of_function(spread, 140_000, bits=3.6),
    "chains": of_function(spread, 8000, bits=2),
    "lookup": of_function(crowded, 12_000, ask_lookups, bits=2, ordered=False),
    "layers": of_function(point, 2000, ask_boxes, bits=24, boxes=True),
    "shards": of_function(wide, 2000, bits=12, shards=3),
    "sums": Kind(lambda: kpol.sums([Fraction(n, 10) for n in NUMBERS], choose=2), BITS),
    "polynomial": Kind(lambda: kpol.polynomial("x**9 - y", x=NUMBERS, y=range(40)), BITS),
    "distances": Kind(
        lambda: geometry.distances(POINTS),
        {"bits": 80, "boxes": True},
        forced(lambda s: ask_in_order(s.within([(5, 90), (10, None)]))),
    ),
    "areas": Kind(lambda: geometry.triangle_areas(POINTS[:20]), BITS),
    "slopes": Kind(lambda: geometry.slopes([(x / 7, y) for x, y in POINTS]), BITS),
    "hyperplanes": Kind(lambda: geometry.hyperplane_distances(SPACE), BITS),
    "collinearity": Kind(
        lambda: geometry.collinearity(POINTS[:30], POINTS[30:]),
        {"bits": 12},
        forced(lambda s: (ask_in_order(s), list(s.through((0, s.select(300).value)).report()))),
    ),
    "birange": Kind(lambda: strings.birange(NUMBERS), BITS),
    "text": Kind(lambda: strings.TextIndex(TEXT + "é", ignore_case=True), None, ask_gapped(["ac", "GT"])),
    "text_tuples": Kind(lambda: strings.TextIndex(TEXT[:50]), {"bits": 16}, ask_gapped(["A", "G"])),
    "genome": Kind(
        lambda: strings.Genome({"a": TEXT, "b": TEXT[::-1]}, circular="b"), None, ask_gapped(["AMG", "TT"])
    ),
}
