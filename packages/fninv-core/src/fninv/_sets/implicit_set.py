"""The public type: how a set is made, narrowed to a view, and indexed."""

import copy
import operator
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

from fninv._elements.encoder import Encoder
from fninv._functions.encoder import Function
from fninv._index.budget import Budget
from fninv._index.build import Job, build_index, checked_shards
from fninv._inversion.choice import Forecast
from fninv._sets.base import Base, Whole
from fninv._sets.conditions import Conditions, closed_range
from fninv._sets.queries import Queries
from fninv._ways.cuts import BOTTOM, TOP, Cut
from fninv._ways.way import Way

R = TypeVar("R")

METHODS = ("auto", "index", "scan", "direct")


def _checked_executor(executor: Any) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        hint = ". For a Dask client, pass client.get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}"
        )
    return executor


class ImplicitSet(Queries):
    """The elements `0..size-1`, in the order of `(value, x)`, where the value comes from `f(x, *args)`.

    `f` returns an integer of any sign and width, or a tuple of them. For a tuple, `key(*coordinates)` is
    the value; by default it is the last coordinate. `weight(*coordinates)` is what `aggregate` sums.
    Nothing is stored and every query works; `indexed` makes them fast. Sets and views never change, and
    threads may share them.

    >>> s = ImplicitSet(lambda x: x * x % 1009, 1000).indexed(bits=4)
    >>> s.select(500), s.rank(100), list(s.preimages(100))
    (Hit(value=507, x=81), 100, [10, 999])
    """

    def __init__(
        self,
        f: Callable[..., Any],
        size: int,
        args: tuple[Any, ...] = (),
        key: Callable[..., Any] | None = None,
        weight: Callable[..., Any] | None = None,
    ) -> None:
        self._start(Base(Function(f, size, args, key, weight)))

    def _start(self, base: Base) -> Self:
        self._base, self._conditions, self._lo, self._hi, self._total = base, Conditions(), BOTTOM, TOP, None
        self._ways: dict[Whole, Way] = {}
        self._notes: dict[str, Any] = {}  # What a command stores with the index.
        return self

    @classmethod
    def from_encoder(cls, encoder: Encoder) -> Self:
        """The set of an encoder's tuples. See `fninv.encoding`."""
        if not isinstance(encoder, Encoder):
            raise TypeError(f"expected a fninv.encoding.Encoder, not {type(encoder).__name__}")
        return cls.__new__(cls)._start(Base(encoder))

    @property
    def _encoder(self) -> Encoder:
        return self._base.encoder

    def _ask(self, job: Callable[[Way], R]) -> R:
        def run(whole: Whole) -> R:
            if whole not in self._ways:
                self._ways[whole] = self._base.way(whole, self._conditions)
            return job(self._ways[whole])

        return self._base.run(run)

    def _view(
        self, conditions: Conditions, lo: Cut = BOTTOM, hi: Cut = TOP, base: Base | None = None
    ) -> Self:
        view = copy.copy(self)
        view._base, view._conditions, view._total = base or self._base, conditions, None
        view._lo, view._hi = self._clipped(lo, hi)
        view._ways = self._ways if conditions is self._conditions and base is None else {}
        return view

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_ways": {}}

    @property
    def _is_narrowed(self) -> bool:
        conditions, ends = self._conditions, (self._lo, self._hi)
        return bool(conditions.box or conditions.masks or conditions.distinct or ends != (BOTTOM, TOP))

    def __repr__(self) -> str:
        index = f"an index of {self.nbytes:,} bytes" if self._base.index else "no index"
        view = "view of an " if self._is_narrowed else ""
        return f"<{view}ImplicitSet of size {self._base.size:,} with {index}>"

    def between(self, lo: Any, hi: Any) -> Self:
        """The view of the elements with `lo <= value <= hi`. `None` leaves an end open."""
        return self._view(self._conditions, *closed_range(self._encoder, lo, hi))

    def within(self, *regions: Any) -> Self:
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

        Scans run on the `executor`, if there is one.
        """
        if method not in METHODS:
            raise ValueError(f'the method must be "auto", "index", "scan" or "direct", not {method!r}')
        if method == "index" and self._base.index is None:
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
        if operator.index(seed) < 0:
            raise ValueError(f"seed must be at least 0, not {seed}")
        workers = _checked_executor(executor)
        count = checked_shards(self._base.size, shards)
        budget = Budget.of(self._base.size, bits, memory, alpha, ordered, boxes, count or 1)
        if path is None:
            index = self._base.run(
                lambda whole: build_index(Job.of(whole(), budget, count, workers), int(seed), workers)
            )
        else:
            from fninv._store.building import build_into

            self._require_whole()
            index = build_into(Path(path), self, budget, count, int(seed), workers)
        return self._view(self._conditions, base=Base(index.whole.encoder, index))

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
        count = checked_shards(self._base.size, shards)
        budget = Budget.of(self._base.size, bits, memory, alpha, ordered, boxes, count or 1)
        return self._base.run(lambda whole: Job.of(whole(), budget, count).forecast())

    @property
    def nbytes(self) -> int:
        """Every byte of the index, or 0 if there is none."""
        return self._base.index.nbytes if self._base.index else 0

    def save(self, path: str | os.PathLike[str]) -> None:
        """Stores the index in a folder, for `fninv.load`, with the inputs but never a function.

        An index that is there already is replaced in one step. Any other folder must be empty.
        """
        from fninv._store.saving import save

        save(self, path)

    def _require_whole(self) -> None:
        if self._is_narrowed:
            raise ValueError(
                "this is a view, and a stored index holds the whole set. Store the set that it came from, "
                "and call between, within and distinct after loading"
            )
