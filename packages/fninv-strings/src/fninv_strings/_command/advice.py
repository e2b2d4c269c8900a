"""Notes on primer pairs: their side products, and why one gives no product.

That is told by where each primer binds alone, and by what change would give a product.
"""

import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from fninv_strings._command.questions import Question
from fninv_strings._find.pattern import Pattern
from fninv_strings._genome.match import GenomeMatch
from fninv_strings._genome.readings import Pair, Reading, on_strands
from fninv_strings._genome.search import Searches
from fninv_strings._matches import Matches
from fninv_strings._sequences.codes import mirrored
from fninv_strings._sequences.records import Sequences
from fninv_strings._shape import FAR

Trial = tuple[str, str]
"""Which primer binds alone, or "" for a product of both; and after what change, or "" for none."""

_PRIMERS = "forward", "reverse"
_MOST_NAMED = 20  # primer pairs


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _reversed(primer: Pattern) -> Pattern:
    return primer._replace(masks=primer.masks[::-1].copy())


def _turned(primer: Pattern) -> Pattern:
    return primer._replace(masks=mirrored(primer).masks)


_SLIPS: dict[str, Callable[[Pattern], Pattern]] = {
    "reverse-complemented": _turned,
    "reversed": _reversed,
    "complemented": lambda primer: _turned(_reversed(primer)),
}


def _both(pair: Pair, change: Callable[[Pattern], Pattern]) -> Pair:
    return pair._replace(forward=change(pair.forward), reverse=change(pair.reverse))


def _looser(pair: Pair) -> Iterator[tuple[str, Pair]]:
    """The changes that help a primer to bind, the slightest first."""
    most = max(pair.forward.budget, pair.reverse.budget)
    if most and (pair.forward.exact_stop or pair.reverse.exact_stop):
        yield "without --exact-3prime", _both(pair, lambda primer: Pattern(*primer[:3]))
    for budget in [most + 1] if most else [1, 2]:
        yield f"with --mismatches {budget}", _both(pair, functools.partial(Pattern._replace, budget=budget))


def _changes(pair: Pair) -> Iterator[tuple[str, Pair]]:
    yield from _looser(pair)
    for how, slip in _SLIPS.items():
        forward, reverse = slip(pair.forward), slip(pair.reverse)
        yield f"with the reverse primer {how}", pair._replace(reverse=reverse)
        yield f"with the forward primer {how}", pair._replace(forward=forward)
        yield f"with both primers {how}", pair._replace(forward=forward, reverse=reverse)
    if pair.strand != "both":
        yield "on the other strand", pair._replace(strand="both")
    if pair.min_length:
        yield "without --min-length", pair._replace(min_length=0)
    if pair.max_length < FAR // 10:
        yield f"with --max-length {10 * pair.max_length}", pair._replace(max_length=10 * pair.max_length)


def _trials(pair: Pair) -> dict[Trial, list[Reading]]:
    """The searches whose counts `_advice` needs."""
    searches = {("", change): changed.products() for change, changed in _changes(pair)}
    for change, changed in ("", pair), *_looser(pair), ("if it were reversed", _both(pair, _reversed)):
        for which, primer in zip(_PRIMERS, changed[:2], strict=True):
            searches[which, change] = on_strands([primer], primer.alone, "both")
    return searches


def _sites(which: str, counts: Mapping[Trial, int]) -> str:
    by_change = {change: count for (primer, change), count in counts.items() if primer == which}
    change = next((change for change, count in by_change.items() if count), None)
    if change is None:
        return f"The {which} primer binds nowhere, not even {list(by_change)[-2]} or reversed"
    sites = _counted(by_change[change], "site")
    if change:
        return f"The {which} primer binds nowhere, but would at {sites} {change}"
    return f"The {which} primer binds alone at {sites}"


def _advice(counts: Mapping[Trial, int]) -> str:
    ways = [f"{_counted(n, 'product')} {how}" for (primer, how), n in counts.items() if n and not primer]
    way_out = [f"There would be {', or '.join(ways[:2])}"] if ways else []
    return ". ".join([_sites(which, counts) for which in _PRIMERS] + way_out)


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


class Outcomes:
    """Which of the primer pairs among some searches have no product, and how many of a single primer."""

    def __init__(self, asked: Sequence[Question]) -> None:
        self._pairs = [one for one in asked if one.flags.primers]
        self._empty = {number: one for number, one in enumerate(asked) if one.flags.primers}
        self._side_counts = [0] * len(self._pairs)
        self.side_searches = [[] if q.flags.single_primer else q.pair().side_products() for q in self._pairs]

    def add(self, asked: Sequence[Matches[GenomeMatch]], sides: Sequence[Matches[GenomeMatch]]) -> None:
        """The matches in one more part."""
        self._empty = {number: one for number, one in self._empty.items() if not asked[number].count()}
        self._side_counts = [n + more.count() for n, more in zip(self._side_counts, sides, strict=True)]

    def notes(self, again: Iterable[Sequences] | None) -> Iterator[str]:
        """`again` gives the parts once more, if that can be done."""
        if total := sum(self._side_counts):
            sides = zip(self._pairs, self._side_counts, strict=True)
            each = _some([f"{question.name_in_sequences}: {count:,}" for question, count in sides if count])
            more, each = _counted(total, "more product"), f" ({each})" * (len(self._pairs) > 1)
            yield f"{more} with the same primer at both ends{each}. --single-primer adds them"
        empty = list(self._empty.values())
        if empty and again is not None:
            advised, empty = empty[:_MOST_NAMED], empty[_MOST_NAMED:]
            wanted = [_trials(question.pair()) for question in advised]
            searches = Searches([search for tried in wanted for search in tried.values()], "auto")
            with warnings.catch_warnings(action="ignore"):  # Those on the files were given the first time.
                by_part = [[one.count() for one in searches.put_to(part)] for part in again]
            totals = map(sum, zip(*by_part, strict=True))
            for question, tried in zip(advised, wanted, strict=True):
                reasons = _advice(dict(zip(tried, totals, strict=False)))
                yield f"no product for {question.name_in_sequences}. {reasons}"
        if empty:
            way_out = "search a file, which can be read twice" if again is None else "search for fewer pairs"
            yield f"no product for {_some([one.name_in_sequences for one in empty])}. To learn why, {way_out}"
