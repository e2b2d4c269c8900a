"""From a budget to an index: its shards, what to expect of them, and their builds.

Shards are ranges of `x` of equal size, each with its share of the budget. They are built one after another
on every core, or side by side on an executor with one thread each.
"""

import contextlib
import operator
from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from fninv._elements.evaluator import Evaluator
from fninv._elements.remote import on_workers, worker_count
from fninv._engines.inversion.budget import Forecast, OverBudget
from fninv._index.budget import Budget
from fninv._index.index import Index
from fninv._index.plan import plan_shard
from fninv._index.shard import build_shard
from fninv._index.tables import ShardTables
from fninv._native.progress import progress
from fninv._native.resources import free_memory, require_memory

Span = tuple[int, int]

LARGEST_SHARD = 1 << 32

_SMALLEST_SHARD = 1 << 14  # unless the caller asks for more shards
_MOST_FOR_WORKERS = 16  # Every shard slows every query, so more takes the caller's word.
_MOST_FOR_MEMORY = 64  # times the usual number


def _fewest_shards(size: int) -> int:
    return -(-size // LARGEST_SHARD)


def _usual_shards(size: int) -> int:
    """Where one cannot do, half the largest: a build's working memory is twice that of its shard."""
    return _fewest_shards(size if size <= LARGEST_SHARD else 2 * size)


def checked_shards(size: int, shards: int | None) -> int | None:
    if shards is None:
        return None
    if isinstance(shards, bool) or not hasattr(shards, "__index__"):
        raise TypeError(f"shards must be an integer, not {type(shards).__name__} {shards!r}")
    if shards < (least := max(1, _fewest_shards(size))):
        reason = f", since one holds at most 2^32 of the {size:,} elements" if least > 1 else ""
        raise ValueError(f"shards must be at least {least:,}{reason}, not {shards}")
    return min(operator.index(shards), size)


class Build(NamedTuple):
    """The build of an index of `count` shards."""

    whole: Evaluator
    budget: Budget
    count: int  # type: ignore[assignment]

    @classmethod
    def of(
        cls,
        whole: Evaluator,
        budget: Budget,
        shards: int | None,
        executor: Executor | None = None,
        to_disk: bool = False,
    ) -> "Build":
        """By default the fewest shards that keep the workers busy or, on the way to a disk, fit in memory."""
        build = cls(whole, budget, _usual_shards(whole.size) if shards is None else shards)
        if shards is not None or not whole.size:
            return build
        if executor is not None:
            wanted = min(worker_count(executor), _MOST_FOR_WORKERS, whole.size // _SMALLEST_SHARD)
            for count in range(wanted, build.count, -1):
                with contextlib.suppress(ValueError):  # The budget is too small to be divided so.
                    build._replace(count=count).one_shard()
                    return build._replace(count=count)
        elif to_disk:
            most = min(_MOST_FOR_MEMORY * build.count, whole.size // _SMALLEST_SHARD)
            room = free_memory() * 0.8
            while 2 * build.count <= most and build.one_shard().peak_bytes > room:
                build = build._replace(count=2 * build.count)
        return build

    def spans(self) -> list[Span]:
        size, count = self.whole.size, self.count
        return [(size * number // count, size * (number + 1) // count) for number in range(count)]

    def _share(self, span: Span) -> Budget:
        return self.budget.share(span[1] - span[0], self.whole.size)

    def _refusal(self, error: OverBudget) -> ValueError:
        size = self.whole.size
        return self.budget.refusal(size, -(-error.least * size // (size // self.count)))

    def one_shard(self) -> Forecast:
        if not self.count:
            return Forecast(0, 0, 0.0, 0.0, 0.0)
        span = 0, self.whole.size // self.count
        try:
            return plan_shard(self.whole.part(*span), self._share(span)).forecast
        except OverBudget as error:
            raise self._refusal(error) from None

    def forecast(self) -> Forecast:
        one = self.one_shard()
        nbytes = one.nbytes * self.count
        return Forecast(
            nbytes, one.peak_bytes + nbytes - one.nbytes, *(self.count * cost for cost in one[2:])
        )

    def built(
        self, spans: Sequence[Span], seed: int, executor: Executor | None
    ) -> Generator[ShardTables, None, None]:
        """The shards of these spans. None is kept here once it is handed over."""
        jobs = [(self.whole.part(*span), self._share(span), seed) for span in spans]
        results = (
            (build_shard(*job) for job in jobs)
            if executor is None
            else on_workers(executor, build_shard, jobs)
        )
        total = sum(stop - start for start, stop in spans)
        bar = progress("shards", total if len(spans) > 1 else 0, coarse=True)
        try:
            with contextlib.closing(results), bar as advance:
                for tables in results:
                    advance(tables.stop - tables.start)
                    yield tables
                    del tables
        except OverBudget as error:
            raise self._refusal(error) from None


def build_index(build: Build, seed: int, executor: Executor | None) -> Index:
    forecast = build.forecast()
    require_memory(
        forecast.peak_bytes if executor is None else forecast.nbytes,
        f"An index of {build.whole.size:,} elements",
        "Give it a smaller budget, or a path to build it on disk, or query without an index.",
    )
    return Index(build.whole, list(build.built(build.spans(), seed, executor)), build.budget)
