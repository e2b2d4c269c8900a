"""Choosing the way for each query.

The cost of a scan and of a direct method is known beforehand. That of an index is not, because value and
box can be correlated. So each part of the index gets an allowance, the cost of the next way, and gives up
as soon as it foresees or has spent more. The answer then costs at most about twice the better of the two.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from fninv._elements.encoder import Direct
from fninv._elements.numbering import MAX_SIZE
from fninv._elements.remote import worker_count
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._elements.trace import note_method
from fninv._engines.allowance import GiveUp, within_allowance
from fninv._engines.ranges.restriction import Restriction
from fninv._engines.scan.scan import scan_seconds
from fninv._engines.way import Numbers
from fninv._index.index import Index
from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints
from fninv._sets.cuts import BOTTOM, MOST_FOUND, TOP, Cut, ExactWay, Found
from fninv._sets.direct import DirectWay, select_seconds
from fninv._sets.exact import Exact
from fninv._sets.shortcut import Shortcut

R = TypeVar("R")

_LEAST_ALLOWANCE = 1.5e-4  # No way is much quicker than this, once Python has had its share.
_BRIEF_PASS = 2e-3  # To beat such a scan, a direct method is not worth compiling.
_DAY = 86400
_LONGEST_SCAN = 31 * _DAY
_ELEMENT_SECONDS = 3e-8  # to collect and sort one element of a scan


class Query(NamedTuple):
    """A query's cost: passes of a scan and the elements that it sorts; counts and selects of a `Direct`."""

    passes: float = 1
    sorted: int = 0
    counts: int = 0
    selects: float = 0
    lookup: bool = False  # It is about single values, so it needs no order.
    first_found: bool = False  # Any element answers it.
    shared: bool = False  # A `Direct` gets all its thresholds or positions at once.


def _one_value(lo: Cut, hi: Cut) -> bool:
    return not (lo.side or hi.side) and bool(lo.value == hi.value)


def _searching_passes(ys: Numbers) -> float:
    """A scan searches among the thresholds for each element."""
    return min(len(ys), 2) + math.log2(len(ys)) * 4


class Planner(ExactWay):
    """The elements of a restriction. With `distinct`, those that the index's summaries count as distinct.

    It measures the ways and makes them once, as they are first needed. A query only weighs their costs.
    """

    most_listed = MOST_FOUND

    def __init__(
        self,
        restriction: Restriction,
        index: Index | None,
        method: str,
        executor: Executor | None = None,
        distinct: bool = False,
    ) -> None:
        self.whole = restriction.whole
        self._restriction = restriction
        self._method = method
        self._executor = executor
        self._index, self._distinct = index if method in ("auto", "index") else None, distinct
        self._ways: dict[str, ExactWay] = {}
        self.nothing, self.size = Found.none(self.whole.encoder), None if distinct else restriction.size
        self.visited = restriction.tuples
        self.first_batch = 16 if self._index and self._index.budget.ordered else 1 << 14

    @cached_property
    def shortcut(self) -> Shortcut | None:
        """Where the plain order wins every single query, and one native call can answer it."""
        index = self._index
        if not (
            index
            and index.local
            and index.ordered
            and index.shards
            and self._restriction.everything
            and index.plain.on_cycles
            and (self.whole.encoder.monotone or self.whole.encoder._decisive)
        ):
            return None
        seconds = sum(order.seconds(order.bin_size) for order in index.plain.orders)
        return (
            Shortcut(index)
            if seconds <= max(self._without_index(Query(counts=1))[1], _LEAST_ALLOWANCE)
            else None
        )

    @cached_property
    def _direct(self) -> Direct | None:
        if self._method == "auto" and self._pass_seconds < _LEAST_ALLOWANCE:
            return None
        return self._restriction.direct()

    @cached_property
    def _pass_seconds(self) -> float:
        tuples = self._restriction.tuples
        if self.whole.size > MAX_SIZE:
            return tuples * 1e-9 if tuples <= MAX_SIZE else math.inf
        return scan_seconds(self.whole, tuples, 1 + len(self._restriction.windows))

    @cached_property
    def _select_seconds(self) -> float:
        return select_seconds(self._direct, self._restriction.tuples) if self._direct else math.inf

    def _on(self, name: str, job: Callable[[ExactWay], R]) -> R:
        return job(self._ways[name] if name in self._ways else self._ways.setdefault(name, self._make(name)))

    def _make(self, name: str) -> ExactWay:
        if name == "direct" and self._restriction.tuples:
            if self._direct is None:
                raise ValueError('the direct method of this set cannot serve this view: use using("auto")')
            return DirectWay(self.whole.encoder, self._direct)
        if (
            name in ("scan", "direct") or self._index is None
        ):  # With no tuples there is nothing for either to do.
            return Exact(*self._restriction.scan(self._executor))
        return Exact(*self._index.engine(name, self._restriction, self._distinct))

    def _without_index(self, query: Query) -> tuple[str, float]:
        """The way to take if the index gives up, and its cost."""
        if self._method != "auto":
            return self._method, math.inf
        scan = (
            query.passes * self._pass_seconds + min(query.sorted, self._restriction.tuples) * _ELEMENT_SECONDS
        )
        if self._direct is None:
            return "scan", scan
        further = self._direct.further if query.shared else 1
        counts, selects = (min(n, 1 + (n - 1) * further) for n in (query.counts, query.selects))
        direct = counts * self._direct.seconds + selects * self._select_seconds
        return ("direct", direct) if direct < scan else ("scan", scan)

    def _attempts(self, index: Index, query: Query, allowance: float) -> Iterator[tuple[str, float]]:
        """What to try first, each with its allowance: the parts of the index, as a rule."""
        if query.first_found and self._method == "auto" and self._restriction.windows:
            yield "scan", 0.0
        if not (index.budget.ordered or query.lookup):
            return
        if not index.ordered:
            yield "lookup", allowance
        elif self._restriction.everything:
            yield "order", allowance
        elif index.layered:
            yield "filtered order", min(allowance, index.box_seconds(query.first_found))
            yield "layers", allowance
        else:
            yield "filtered order", allowance

    def _run(self, query: Query, job: Callable[[ExactWay], R]) -> R:
        fallback, seconds = self._without_index(query)
        if self._index:
            for name, allowance in self._attempts(self._index, query, max(seconds, _LEAST_ALLOWANCE)):
                try:
                    result = within_allowance(allowance, partial(self._on, name, job))
                except GiveUp:
                    continue
                note_method(*((name,) if name == "scan" else ("index", name)))
                return result
            if fallback == "index":
                raise ValueError(self._index.refusal(self._restriction))
        if self._method == "auto" and fallback == "direct" and self._pass_seconds < _BRIEF_PASS:
            return without_compiling(0, partial(self._by, "direct", job), partial(self._by, "scan", job))
        return self._by(fallback, job)

    def _by(self, name: str, job: Callable[[ExactWay], R]) -> R:
        long = self._method == "auto" and name == "scan" and self._pass_seconds > _DAY
        result = self._unless_endless(job) if long else self._on(name, job)
        note_method(name)
        return result

    def _unless_endless(self, job: Callable[[ExactWay], R]) -> R:
        """Refuses a scan of over a month, unless its opening finds the answer."""
        workers = worker_count(self._executor) / self.whole.threads if self._executor else 1
        seconds = self._pass_seconds / workers
        if seconds <= _LONGEST_SCAN or self._restriction.tuples > MAX_SIZE:
            return self._on("scan", job)
        with contextlib.suppress(GiveUp):
            return within_allowance(0, partial(self._on, "scan", job))
        days = seconds / _DAY
        raise ValueError(
            f"a scan of {self._restriction.tuples:,} elements would take about "
            f"{f'{days:,.0f} days' if days < 730 else f'{days / 365:,.0f} years'}. Narrow the set, or run it "
            'all the same with using("scan"), which is --using scan in a command'
        )

    def count(self, lo: Cut, hi: Cut) -> int:
        free = self._method == "auto" or (self._index is not None and not self._index.budget.ordered)
        if free and self.size is not None and (lo, hi) == (BOTTOM, TOP):
            return self.size
        query = Query(counts=1 if lo.side or hi.side else 2, lookup=_one_value(lo, hi))
        return self._run(query, lambda way: way.count(lo, hi))

    def select(self, lo: Cut, hi: Cut, total: int, ks: Numbers) -> Found:
        spread = min(len(ks), 1 + int(ks[-1] - ks[0]) // (1 << 16))
        sorted_ = min(total, spread * int(4 * min(total, MAX_SIZE) ** (2 / 3)))
        query = Query(
            min(spread, 4) + 0.2 + (sorted_ / (1 << 21) if len(ks) > 256 else sorted_ > 1 << 21),
            sorted_,
            0,
            spread,
            _one_value(lo, hi),
            shared=len(ks) <= 256,
        )
        return self._run(query, lambda way: way.select(lo, hi, total, ks))

    def _listing(self, lo: Cut, hi: Cut, limit: int) -> Query:
        one = _one_value(lo, hi)
        capacity = (
            self._direct.capacity if limit > 1 << 12 and self._method == "auto" and self._direct else limit
        )
        return Query(1, limit, 3, 0 if one else max(1, limit / capacity), one)

    def report(self, lo: Cut, hi: Cut, limit: int, reverse: bool = False) -> Found:
        return self._run(self._listing(lo, hi, limit), lambda way: way.report(lo, hi, limit, reverse))

    def counts(self, bounds: Sequence[Cut]) -> Numbers:
        query = Query(3, counts=len(bounds), shared=True, lookup=_one_value(bounds[0], bounds[-1]))
        return self._run(query, lambda way: way.counts(bounds))

    def listing(self, lo: Cut, hi: Cut) -> Iterator[Found]:
        """The way is settled by its first batch. An index foresees the cost of them all."""

        def opened(way: ExactWay) -> Iterator[Found]:
            batches = iter(way.listing(lo, hi))
            return itertools.chain(list(itertools.islice(batches, 1)), batches)

        whole = (lo, hi) == (BOTTOM, TOP)
        if whole and self._method == "auto" and self._restriction.everything and self._pass_seconds < _DAY:
            note_method("scan")
            return self._on("scan", opened)
        return self._run(Query(counts=4, lookup=_one_value(lo, hi)), opened)

    def any(self, lo: Cut, hi: Cut) -> Found:
        return self._run(self._listing(lo, hi, 1)._replace(first_found=True), lambda way: way.any(lo, hi))

    def ranks(self, lo: Cut, hi: Cut, ys: Numbers) -> Numbers:
        query = Query(_searching_passes(ys), counts=len(ys) + 1, shared=True, lookup=_one_value(lo, hi))
        return self._run(query, lambda way: way.ranks(lo, hi, ys))

    def invert(self, ys: Numbers) -> tuple[Found, Ints]:
        return self._run(
            Query(_searching_passes(ys), counts=3 * len(ys), lookup=True), lambda way: way.invert(ys)
        )

    def totals(self, lo: Cut, hi: Cut) -> Totals:
        def job(way: ExactWay) -> Totals:
            return way.totals(lo, hi) or NO_TOTALS.merged(map(Found.totals, way.listing(lo, hi)))

        return self._run(
            Query(3, selects=1 + self._restriction.tuples / (1 << 16), lookup=_one_value(lo, hi)), job
        )
