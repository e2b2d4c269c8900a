"""The paper's structure for gapped search: the core's range index over tuples of suffixes.

Space: the budget, which is spread over the `n ** d` tuples of `d` suffixes of a text of length `n`.
Time: one range count for two patterns. For more, one for each run of values that the links allow.

A pattern is an interval of the suffix array, so the patterns of a search are a box. The value of a tuple
has one digit for each start after the first: its signed offset from the first. The paper gives every
distance and every window a coordinate of its own, which takes tens of thousands of layers for three
patterns. Here the distances share the value, and windows are tested on the tuples in the box.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import fninv
from fninv.encoding import Encoder, Ints, Kernel, Product, native
from fninv_strings._find.suffix_array import Suffixes
from fninv_strings._shape import FAR, Shape, implied, link_from, whole_number

_MOST_PATTERNS = 6  # Beyond this, the table of allowed values outgrows the index.
_MOST_TUPLES = 2**50
_LISTED_PER_COUNT = 2048  # Listing this many tuples takes about as long as one range count.
_LISTED_AT_ONCE = 1 << 21
_BATCH = 1 << 15


@native
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    reach = constants[0]
    for i in range(len(out)):
        first, key = table[0, np.uint64(rows[0, i])], 0
        for member in range(1, len(rows)):
            key = key * (2 * reach + 1) + table[0, np.uint64(rows[member, i])] - first + reach
        out[i] = key


class Region(NamedTuple):
    """The suffixes numbered `first..stop - 1` that start from `lo` to `hi`."""

    first: int
    stop: int
    lo: int = 0
    hi: int = FAR


class SuffixTuples(Encoder):
    unit = 1

    def __init__(self, suffixes: Suffixes, members: int) -> None:
        self._starts, self._members = np.array(suffixes, np.int64), members
        self.numbering = Product(*[len(suffixes)] * members)
        self.kernel = Kernel(_keys, [self._starts[None]] * members, [len(suffixes) - 1])

    def __reduce__(self) -> tuple[object, ...]:
        return SuffixTuples, (self._starts, self._members)

    def values(self, rows: Ints) -> Sequence[int]:
        starts, reach = self._starts[rows], len(self._starts) - 1
        digits = starts[1:] - starts[0] + reach
        values: list[int] = ((2 * reach + 1) ** np.arange(len(digits))[::-1] @ digits).tolist()
        return values

    def inside(self, member: int, region: Region) -> NDArray[np.bool_]:
        mask, starts = np.zeros(len(self._starts), np.bool_), self._starts[region.first : region.stop]
        mask[region.first : region.stop] = (region.lo <= starts) & (starts <= region.hi)
        return mask

    def axes(self, member: int) -> Ints:
        return np.arange(len(self._starts))[None]

    def state(self) -> Mapping[str, object]:
        return {"starts": self._starts, "members": self._members}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        return cls(state["starts"], state["members"])


def _too_large(length: int, members: int, need: str) -> MemoryError:
    return MemoryError(
        f"the paper's index for {members} patterns in a text of length {length:,} covers "
        f"{length**members:.2g} tuples and needs {need}. It is for short texts: every search works without it"
    )


class TupleIndex(NamedTuple):
    tuples: fninv.ImplicitSet
    members: int
    count_seconds: float
    """About how long one range count takes."""

    @classmethod
    def build(cls, suffixes: Suffixes, patterns: int, budget: Mapping[str, Any], **how: Any) -> "TupleIndex":
        if not 2 <= (members := whole_number(patterns, "patterns")) <= _MOST_PATTERNS:
            raise ValueError(f"the paper's index serves from 2 to {_MOST_PATTERNS} patterns, not {members}")
        if len(suffixes) ** members > _MOST_TUPLES:
            raise _too_large(len(suffixes), members, "more memory than there is")
        tuples = fninv.ImplicitSet.from_encoder(SuffixTuples(suffixes, members))
        forecast = tuples.estimate(**budget, boxes=True)
        try:
            return cls(tuples.indexed(**budget, boxes=True, **how), members, forecast.query_seconds)
        except MemoryError:
            need = f"{forecast.peak_bytes / 1e9:,.1f} GB of memory, more than is free"
            raise _too_large(len(suffixes), members, need) from None


class TupleSearch:
    """One search as a box and some runs of values. `ranges` has each pattern's interval of `suffixes`."""

    def __init__(self, index: TupleIndex, suffixes: Suffixes, ranges: Sequence[Ints], shape: Shape) -> None:
        self._index, self._suffixes, self._ranges, self._windows = index, suffixes, ranges, shape.windows
        self._links, self._reach = implied(shape.links, len(ranges)), len(suffixes) - 1

    @property
    def seconds(self) -> float:
        """About how long `count` takes."""
        return self._index.count_seconds * math.prod(
            self._width(self._order[0], m) for m in self._order[1:-1]
        )

    def count(self) -> int:
        return sum(
            view.count() if whole else sum(map(len, self._listed(view))) for view, whole in self._views()
        )

    def batches(self) -> Iterator[Ints]:
        """The index finds matches in the order of their values, so all are listed and sorted first."""
        sizes = [len(self._suffixes)] * len(self._ranges)
        listed = (starts for view, _ in self._views() for starts in self._listed(view))
        numbers = np.concatenate([np.empty(0, np.int64), *(np.ravel_multi_index(s.T, sizes) for s in listed)])
        numbers.sort()
        for at in range(0, len(numbers), _BATCH):
            yield np.column_stack(np.unravel_index(numbers[at : at + _BATCH], sizes))

    def _width(self, i: int, j: int) -> int:
        link = link_from(self._links, i, j).narrowed(-self._reach, self._reach)
        return sum(hi - lo + 1 for lo, hi in link.pieces())

    @cached_property
    def _order(self) -> list[int]:
        """The pattern for each member of a tuple. Narrow links lead, which leaves the fewest runs."""

        def widths(order: Sequence[int]) -> tuple[int, list[int]]:
            each = [self._width(order[0], member) for member in order[1:]]
            return math.prod(each[:-1]), each

        return list(min(itertools.permutations(range(len(self._ranges))), key=widths))

    @cached_property
    def _allowed(self) -> NDArray[np.bool_]:
        """Whether the links allow each value, once the digits of members without a pattern are dropped."""
        span = np.arange(-self._reach, self._reach + 1, dtype=np.int32)
        offsets: list[Any] = [0, *np.ix_(*[span] * (len(self._order) - 1))]
        allowed = np.ones([len(span)] * (len(self._order) - 1), np.bool_)
        for i, j in itertools.combinations(range(len(self._order)), 2):
            link = link_from(self._links, self._order[i], self._order[j]).narrowed(-self._reach, self._reach)
            between = offsets[j] - offsets[i]
            allowed &= (link.lo <= between) & (between <= link.hi)
            allowed &= (between < link.hole_lo) | (link.hole_hi < between)
        return allowed.ravel()

    @property
    def _spare_values(self) -> int:
        """How many values differ only in the members that have no pattern."""
        return int((2 * self._reach + 1) ** (self._index.members - len(self._ranges)))

    def _views(self) -> list[tuple[fninv.ImplicitSet, bool]]:
        """Disjoint views that hold every match, each with whether it holds nothing else."""
        if not all(map(len, self._ranges)):
            return []
        regions = [Region._make([*self._ranges[m][0].tolist(), *self._windows[m]]) for m in self._order]
        # A member without a pattern is pinned to one suffix, so that each match is one tuple.
        pinned = [Region(0, 1)] * (self._index.members - len(regions))
        box = self._index.tuples.using("index").within(*regions, *pinned)
        edges = np.flatnonzero(np.diff(self._allowed, prepend=False, append=False)) * self._spare_values
        runs = edges.reshape(-1, 2).tolist()
        if len(runs) > 2:
            hull = box.between(runs[0][0], runs[-1][1] - 1)
            windowed = any(region[2:] != (0, FAR) for region in regions)  # Then a count lists them anyway.
            if windowed or hull.count() < len(runs) * _LISTED_PER_COUNT:
                return [(hull, False)]
        return [(box.between(lo, stop - 1), True) for lo, stop in runs]

    def _listed(self, view: fninv.ImplicitSet) -> Iterator[Ints]:
        """The matches in a view, as lines of starts."""
        size, members = view.count(), np.argsort(self._order)
        for at in range(0, size, _LISTED_AT_ONCE):
            values, rows = view.select_many(np.arange(at, min(at + _LISTED_AT_ONCE, size)))
            yield self._suffixes[rows[self._allowed[values // self._spare_values]][:, members]]
