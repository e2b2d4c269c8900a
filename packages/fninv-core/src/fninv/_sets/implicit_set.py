"""The public type: how a set is made, narrowed to a view, and indexed."""

import copy
import itertools
import operator
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self, TypeVar

from fninv._elements.cluster import adapted
from fninv._elements.encoder import Encoder, Value
from fninv._elements.evaluator import Evaluator
from fninv._engines.inversion.budget import Forecast
from fninv._engines.ranges.regions import tuples_inside
from fninv._functions.function import Function
from fninv._index.budget import Budget
from fninv._index.build import Build, build_index, checked_shards
from fninv._index.index import Index
from fninv._native.first_run import without_compiling
from fninv._sets.backing import Backing
from fninv._sets.conditions import Conditions, closed_range
from fninv._sets.cuts import BOTTOM, TOP, Cut, ExactWay
from fninv._sets.distinct import Distinct
from fninv._sets.listing import Listing
from fninv._sets.planner import Planner
from fninv._sets.sequence import SortedArray
from fninv._sets.served import served
from fninv._sets.shortcut import Shortcut
from fninv._store.building import build_into, earlier_keys
from fninv._store.classes import name_of
from fninv._store.folder import writing
from fninv._store.writing import sampled_keys, save

R = TypeVar("R")

METHODS = ("auto", "index", "scan", "direct")


def _checked_executor(executor: object) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        hint = ". For a Dask client, pass client.get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}"
        )
    return executor and adapted(executor)


class ImplicitSet(SortedArray):
    """The elements `0..size-1`, in the order of `(value, x)`, where the value comes from `f(x, *args)`.

    `f` returns a float, an integer of any width, or a tuple of those. For a tuple, `key(*coordinates)` is
    the value; by default it is the last coordinate. `weight(*coordinates)` is what `aggregate` sums.
    With `vectorized`, all three take and return arrays, with an entry for each `x`.
    Nothing is stored and every query works; `indexed` makes them fast. Sets and views never change, and
    threads may share them.

    >>> s = ImplicitSet(lambda x: x * x % 1009, 1000).indexed(bits=4)
    >>> s.select(500), s.rank(100), list(s.preimages(100))
    (Hit(value=507, x=81), 100, [10, 999])
    """

    def __init__(
        self,
        f: Callable[..., object],
        size: int,
        args: tuple[object, ...] = (),
        key: Callable[..., object] | None = None,
        weight: Callable[..., object] | None = None,
        *,
        vectorized: bool = False,
    ) -> None:
        self._start(Backing(Function(f, size, args, key, weight, vectorized)))

    def _start(self, backing: Backing) -> Self:
        self._backing = backing
        self._conditions = Conditions()
        self._lo = BOTTOM
        self._hi = TOP
        self._total = None
        self._ways: dict[Evaluator, ExactWay] = {}
        self._notes: dict[str, Any] = {}  # What a command stores with the index.
        return self

    @classmethod
    def from_encoder(cls, encoder: Encoder) -> Self:
        """The set of an encoder's tuples. See `fninv.encoding`."""
        if not isinstance(encoder, Encoder):
            raise TypeError(f"expected a fninv.encoding.Encoder, not {type(encoder).__name__}")
        return cls.__new__(cls)._start(Backing(encoder))

    @property
    def _encoder(self) -> Encoder:
        return self._backing.whole.encoder

    def _plan(self, whole: Evaluator) -> ExactWay:
        """The plan of this view, which those that `between` makes of it share."""
        if whole not in self._ways:
            conditions, index = self._conditions, served(self._backing.index, self._conditions.executor)
            restriction, masks = conditions.restriction(whole), conditions.masks_after_distinct
            way = Planner(restriction, index, conditions.method, conditions.executor)
            if not conditions.distinct:
                self._ways[whole] = way
            else:
                counted = (
                    index and conditions.method in ("auto", "index") and index.counts_distinct(restriction)
                )
                stored = Planner(restriction, index, "index", distinct=True) if counted else None
                self._ways[whole] = Distinct(
                    way, stored, None if masks is None else partial(tuples_inside, masks)
                )
        return self._ways[whole]

    def _ask(self, job: Callable[[ExactWay], R]) -> R:
        def answer(whole: Evaluator) -> R:
            way, conditions = self._plan(whole), self._conditions
            if self._backing.index or conditions.method != "auto" or conditions.executor:
                return job(way)
            return without_compiling(way.visited, lambda: job(way), lambda: job(self._in_python(whole)))

        return self._backing.run(answer)

    def _in_python(self, whole: Evaluator) -> ExactWay:
        if not isinstance(self._ways[whole], Listing):
            self._ways[whole] = Listing(whole.encoder, self._conditions)
        return self._ways[whole]

    @cached_property
    def _shortcut(self) -> Shortcut | None:  # type: ignore[override]
        index = self._backing.index
        way = self._plan(index.whole) if index and not self._is_narrowed else None
        return way.shortcut if isinstance(way, Planner) else None

    def _view(
        self, conditions: Conditions, lo: Cut = BOTTOM, hi: Cut = TOP, index: Index | None = None
    ) -> Self:
        view = copy.copy(self)
        view._backing = Backing(index) if index else self._backing
        view._conditions = conditions
        view._total = None
        view._lo, view._hi = self._clipped(lo, hi)
        view._ways = self._ways if conditions is self._conditions and index is None else {}
        return view

    def __getstate__(self) -> dict[str, object]:
        return {name: item for name, item in vars(self).items() if name != "_shortcut"} | {"_ways": {}}

    @property
    def _is_narrowed(self) -> bool:
        conditions, ends = self._conditions, (self._lo, self._hi)
        return bool(conditions.box or conditions.masks or conditions.distinct or ends != (BOTTOM, TOP))

    def __repr__(self) -> str:
        index = f"an index of {self.nbytes:,} bytes" if self._backing.index else "no index"
        view = "view of an " if self._is_narrowed else ""
        return f"<{view}ImplicitSet of size {self._backing.size:,} with {index}>"

    def between(self, lo: Value, hi: Value) -> Self:
        """The view of the elements with `lo <= value <= hi`. `None` leaves an end open."""
        return self._view(self._conditions, *closed_range(self._encoder, lo, hi))

    def within(self, *regions: object) -> Self:
        """The view of the elements in a box, which lists `(lo, hi)` or `None` for each coordinate of `f`.

        Where elements are tuples of rows, give one region for all members, or one for each. In the second
        case every order of an unordered tuple that fits the regions is an element of its own.
        """
        return self._view(*self._conditions.within(self._encoder, regions))

    def distinct(self) -> Self:
        """The view that keeps, of the elements in this one, the smallest `x` for each distinct `f(x)`."""
        return self._view(replace(self._conditions, distinct=True))

    def using(self, method: str, executor: Executor | None = None) -> Self:
        """The view that is answered only by "index", "scan" or "direct", or by the cheapest with "auto".

        Scans run on the `executor`, if there is one. If it is Dask's, its workers also keep the shards of a
        stored index, and answer for them.
        """
        if method not in METHODS:
            raise ValueError(f'the method must be "auto", "index", "scan" or "direct", not {method!r}')
        if method == "index" and self._backing.index is None:
            raise ValueError("this set has no index: call indexed() first")
        if method == "direct" and type(self._encoder).direct is Encoder.direct:
            raise ValueError('this set has no direct method: use "scan", or "index" after indexed()')
        return self._view(replace(self._conditions, method=method, executor=_checked_executor(executor)))

    def indexed(
        self,
        bits: float | None = None,
        *,
        memory: int | str | None = None,
        alpha: float | None = None,
        ordered: bool = True,
        boxes: bool = False,
        seed: int = 0,
        executor: Executor | None = None,
        shards: int | None = None,
        path: str | os.PathLike[str] | None = None,
    ) -> Self:
        """The same elements with an index. On a view, it covers the whole set.

        The budget is `bits` per element (4 by default, 16 with boxes), or `memory` in all, or the paper's
        `alpha`, for queries of about `size ** alpha` evaluations. `ordered=False` serves only lookups of
        single values, and does so faster. `boxes=True` adds the layers for `within`.

        `shards` cuts `x` into so many ranges, which the `executor` builds side by side; every query asks
        them all. With a `path`, each is written there when it is done, and the result is a stored index
        that need not fit in memory. The same call resumes a build that was cut short.
        """
        if (seed := operator.index(seed)) < 0:
            raise ValueError(f"seed must be at least 0, not {seed}")
        workers = _checked_executor(executor)
        count = checked_shards(self._backing.size, shards)
        budget = Budget.of(self._backing.size, bits, memory, alpha, ordered, boxes, count or 1)
        if path is None:
            index = self._backing.run(
                lambda whole: build_index(Build.of(whole, budget, count, workers), seed, workers)
            )
            return self._view(self._conditions, index=index)
        self._require_whole()
        with writing(Path(path)) as folder:
            # An earlier build may have widened the keys of a function, and its shards are sorted by those.
            resumed = self._encoder._with_keys(earlier_keys(folder.path))
            index = (Backing(resumed) if resumed else self._backing).run(
                lambda whole: build_into(
                    folder, self._heading(whole, budget), whole, budget, count, seed, workers
                )
            )
        return self._view(self._conditions, index=index)

    def estimate(
        self,
        bits: float | None = None,
        *,
        memory: int | str | None = None,
        alpha: float | None = None,
        ordered: bool = True,
        boxes: bool = False,
        shards: int | None = None,
    ) -> Forecast:
        """What to expect of `indexed` with this budget, without building anything.

        The result has `nbytes`, the build's `peak_bytes` and `build_seconds`, and the `evaluations` and
        `query_seconds` of one query: a lookup, a select or, with boxes, a count.
        """
        count = checked_shards(self._backing.size, shards)
        budget = Budget.of(self._backing.size, bits, memory, alpha, ordered, boxes, count or 1)
        return self._backing.run(lambda whole: Build.of(whole, budget, count).forecast())

    @property
    def nbytes(self) -> int:
        """Every byte of the index, or 0 if there is none."""
        return self._backing.index.nbytes if self._backing.index else 0

    def save(self, path: str | os.PathLike[str]) -> None:
        """Stores the index in a folder, for `fninv.load`, with the inputs but never a function.

        An index that is there already is replaced in one step. Any other folder must be empty.
        """
        save(self, path)

    def _heading(self, whole: Evaluator, budget: Budget) -> dict[str, object]:
        """All that is stored of a set but its shards."""
        subclasses = itertools.takewhile(lambda cls: cls is not ImplicitSet, type(self).__mro__)
        return {
            "class": next(filter(None, map(name_of, subclasses)), None),
            "size": whole.size,
            "encoder": whole.encoder,
            "keys": None if hasattr(whole.encoder, "_stored") else sampled_keys(whole),
            "budget": budget,
            "notes": self._notes,
        }

    def _stored(self) -> tuple[str, dict[str, object]]:
        self._require_whole()
        if (index := self._backing.index) is None:
            raise ValueError("this set has no index to save: call indexed() first")
        return "set", {**self._heading(index.whole, index.budget), "shards": index.shards}

    def _require_whole(self) -> None:
        if self._is_narrowed:
            raise ValueError(
                "this is a view, and a stored index holds the whole set. Store the set that it came from, "
                "and call between, within and distinct after loading"
            )
