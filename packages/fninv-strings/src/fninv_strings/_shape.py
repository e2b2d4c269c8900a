"""Where the patterns of a match may stand: `gap`, `distance` and `windows`, checked and in one form."""

import itertools
import math
import numbers
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

FAR = 2**60
"""An open end. It lies beyond any text, and a few of them add up within 64 bits."""

Text = str | bytes | bytearray
Interval = int | Sequence[int | None]
Gap = Interval | Sequence[Interval]
Distance = Interval | Mapping[tuple[int, int], Interval]
Windows = Sequence[Interval | None]
Each = int | Sequence[int]
"""One number for all patterns, or one for each."""


class Link(NamedTuple):
    """The differences `y - x` allowed between two starts: `lo..hi`, but not `hole_lo..hole_hi`."""

    lo: int = -FAR
    hi: int = FAR
    hole_lo: int = FAR
    hole_hi: int = -FAR
    spare: int = 0
    """If positive, `|y - x| + spare` may not exceed one turn of an unrolled circular record."""

    def reversed(self) -> "Link":
        """The same link, seen from `y`."""
        return Link(-self.hi, -self.lo, -self.hole_hi, -self.hole_lo, self.spare)

    def shifted(self, by: int) -> "Link":
        return Link(self.lo + by, self.hi + by, self.hole_lo + by, self.hole_hi + by, self.spare)

    def narrowed(self, lo: int, hi: int) -> "Link":
        """Only the differences within `lo..hi`. A hole is kept only where it splits them in two."""
        lo, hi = max(self.lo, lo), min(self.hi, hi)
        if self.hole_lo <= lo <= self.hole_hi:
            lo = self.hole_hi + 1
        if self.hole_lo <= hi <= self.hole_hi:
            hi = self.hole_lo - 1
        if lo < self.hole_lo <= self.hole_hi < hi:
            return Link(lo, hi, self.hole_lo, self.hole_hi, self.spare)
        return Link(lo, hi, spare=self.spare)

    def pieces(self) -> list[tuple[int, int]]:
        """The allowed differences, as disjoint intervals."""
        if self.hole_lo <= self.hole_hi:
            return [(self.lo, self.hole_lo - 1), (self.hole_hi + 1, self.hi)]
        return [(self.lo, self.hi)] if self.lo <= self.hi else []


Links = dict[tuple[int, int], Link]
"""A link for some pairs of members `(i, j)`, always with `i < j`."""


class Shape(NamedTuple):
    """The length of each pattern, links that connect all their starts, and a window for each start."""

    lengths: Sequence[int]
    links: Links
    windows: Sequence[tuple[int, int]]

    def mirrored(self) -> "Shape":
        """The shape as it lies on the plus strand when it is read on the minus strand."""
        last = len(self.lengths) - 1
        links = {
            (last - j, last - i): link.shifted(self.lengths[j] - self.lengths[i]).narrowed(-FAR, FAR)
            for (i, j), link in self.links.items()
        }
        return Shape(self.lengths[::-1], links, self.windows[::-1])


def link_from(links: Links, i: int, j: int) -> Link:
    """The link from member `i` to member `j`, in either order."""
    return links.get((i, j), Link()) if i < j else links.get((j, i), Link()).reversed()


def implied(links: Links, members: int) -> Links:
    """A link for every pair, narrowed by the links along every path between the two (Floyd-Warshall)."""
    if members < 3:
        return {pair: links.get(pair, Link()) for pair in itertools.combinations(range(members), 2)}
    most = np.full((members, members), FAR)
    for (i, j), link in links.items():
        most[i, j], most[j, i] = link.hi, -link.lo
    for via in range(members):
        most = np.clip(most[:, via, None] + most[via], -FAR, most)
    bound = most.tolist()
    pairs = itertools.combinations(range(members), 2)
    return {(i, j): links.get((i, j), Link()).narrowed(-bound[j][i], bound[i][j]) for i, j in pairs}


def _connected(links: Links, members: int) -> Links:
    """With open links to the members that no others reach. They keep a match within one record."""
    group = list(range(members))
    for i, j in links:
        old, new = max(group[i], group[j]), min(group[i], group[j])
        group = [new if name == old else name for name in group]
    return links | {(0, first): Link() for first in sorted(set(group))[1:]}


def whole_number(number: object, what: str) -> int:
    if type(number) is int:
        return number
    if isinstance(number, numbers.Real) and not isinstance(number, bool) and float(number).is_integer():
        return operator.index(math.floor(number))
    raise TypeError(f"{what} takes whole numbers, not {number!r}")


def _is_series(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def interval(value: object, what: str, least: int = 0) -> tuple[int, int]:
    """A closed interval from `(lo, hi)` or a single number. An open `lo` is `least`."""
    ends = value if _is_series(value) else (value, value)
    if len(ends) != 2:
        raise ValueError(f"{what} must be (lo, hi) or one number, not {value!r}")
    lo = least if ends[0] is None or ends[0] == -math.inf else whole_number(ends[0], what)
    hi = max(lo, FAR) if ends[1] is None or ends[1] == math.inf else whole_number(ends[1], what)
    if lo > hi:
        raise ValueError(f"{what} runs from {lo} to {hi}: lo is greater than hi")
    return max(-FAR, min(lo, FAR)), max(-FAR, min(hi, FAR))


def for_each(given: object, patterns: int, what: str) -> list[int]:
    """A count for each pattern, from one number for all of them or one for each."""
    counts = (
        [whole_number(one, what) for one in given]
        if _is_series(given)
        else [whole_number(given, what)] * patterns
    )
    if len(counts) != patterns:
        raise ValueError(
            f"{what} takes one number, or one for each of the {patterns} patterns, not {len(counts)}"
        )
    if min(counts) < 0:
        raise ValueError(f"{what} cannot be negative, and {min(counts)} is")
    return counts


def _gap_links(lengths: Sequence[int], gap: object) -> Links:
    count = len(lengths) - 1
    if not count:
        raise ValueError("a gap needs two patterns, and there is only one")
    each = _is_series(gap) and (any(map(_is_series, gap)) or (isinstance(gap, list) and len(gap) != 2))
    gaps = gap if each and _is_series(gap) else [gap] * count
    if not each and count == 2 and isinstance(gap, list) and gap[0] != gap[1]:
        lo, hi = gap
        raise ValueError(
            f"gap={gap} is ambiguous: write ({lo}, {hi}) for one interval, "
            f"or [({lo}, {lo}), ({hi}, {hi})] for two exact gaps"
        )
    if len(gaps) != count:
        raise ValueError(f"{count + 1} patterns need {count} gap{'s' * (count > 1)}, not {len(gaps)}")
    links = {}
    for i, one in enumerate(gaps):
        lo, hi = interval(one, "gap")
        if lo < (least := -min(lengths[i], lengths[i + 1])):
            raise ValueError(
                f"a gap of {lo} would put patterns {i} and {i + 1} out of order: the least is {least}. "
                "To allow either order, give a distance"
            )
        links[i, i + 1] = Link(lo + lengths[i], min(hi + lengths[i], FAR))
    return links


def _distances(members: int, distance: object) -> dict[tuple[int, int], tuple[int, int]]:
    if not isinstance(distance, Mapping):
        if members != 2:
            raise ValueError(
                f"a bare distance needs two patterns, not {members}: say which two it joins, "
                "as in {(0, 2): (lo, hi)}"
            )
        distance = {(0, 1): distance}
    found: dict[tuple[int, int], tuple[int, int]] = {}
    for pair, value in distance.items():
        numbered = sorted(whole_number(i, "a pair of patterns") for i in pair) if _is_series(pair) else []
        if len(numbered) != 2 or not 0 <= numbered[0] < numbered[1] < members:
            raise ValueError(f"a distance joins two different patterns from 0 to {members - 1}, not {pair!r}")
        lo, hi = interval(value, "distance")
        if lo < 0:
            raise ValueError(f"a distance cannot be negative, and {lo} is: it counts in either direction")
        before = found.get((numbered[0], numbered[1]), (lo, hi))
        found[numbered[0], numbered[1]] = max(lo, before[0]), min(hi, before[1])
    return found


def _windows(members: int, windows: object) -> list[tuple[int, int]]:
    if windows is None:
        return [(0, FAR)] * members
    if not _is_series(windows) or not all(window is None or _is_series(window) for window in windows):
        raise TypeError(f"windows must be a list with (lo, hi) or None for each pattern, not {windows!r}")
    if len(windows) != members:
        raise ValueError(f"give one window for each of the {members} patterns, not {len(windows)}")
    found = [interval(window, f"window {i}") for i, window in enumerate(windows)]
    if (least := min(found)[0]) < 0:
        raise ValueError(f"positions count from 0, so a window cannot start at {least}")
    return found


def pattern_list(patterns: Iterable[Text]) -> list[Text]:
    """The caller's patterns as a list, none of them empty."""
    if isinstance(patterns, str | bytes | bytearray):
        raise TypeError(f"patterns must be a list: write [{patterns!r}] for a single one")
    if isinstance(patterns, set | frozenset):
        raise TypeError("patterns must be a list: a set has no order")
    listed = list(patterns)
    if not listed:
        raise ValueError("give at least one pattern")
    for i, pattern in enumerate(listed):
        if not isinstance(pattern, str | bytes | bytearray):
            raise TypeError(f"pattern {i} is {type(pattern).__name__}, not str or bytes")
        if not pattern:
            raise ValueError(f"pattern {i} is empty")
    return listed


def shape_of(
    lengths: Sequence[int], gap: Gap | None, distance: Distance | None, windows: Windows | None
) -> Shape:
    """The shape that the caller's arguments describe.

    >>> shape_of([2, 2], (0, 4), None, None).links[0, 1].pieces()
    [(2, 6)]
    >>> shape_of([2, 2], None, (3, 5), None).links[0, 1].pieces()
    [(-5, -3), (3, 5)]
    """
    links = {} if gap is None else _gap_links(lengths, gap)
    if distance is not None:
        for pair, (lo, hi) in _distances(len(lengths), distance).items():
            links[pair] = Link(-hi, hi, 1 - lo, lo - 1).narrowed(*links.get(pair, Link())[:2])
    if gap is None:
        links = _connected(links, len(lengths))
    return Shape(lengths, links, _windows(len(lengths), windows))
