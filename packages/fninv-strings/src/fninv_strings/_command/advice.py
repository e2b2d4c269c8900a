"""Why a primer pair gives no product: where each primer binds alone, and what change would give one."""

import functools
from collections.abc import Callable, Iterator, Mapping

from fninv_strings._find.pattern import Pattern
from fninv_strings._genome.readings import Pair, Reading, on_strands
from fninv_strings._sequences.codes import mirrored
from fninv_strings._shape import FAR

Trial = tuple[str, str]
"""Which primer binds alone, or "" for a product of both; and after what change, or "" for none."""

_PRIMERS = "forward", "reverse"


def counted(count: int, noun: str) -> str:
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


def trials(pair: Pair) -> dict[Trial, list[Reading]]:
    """The searches whose counts `advice` needs."""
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
    if change:
        return f"The {which} primer binds nowhere, but would at {counted(by_change[change], 'site')} {change}"
    return f"The {which} primer binds alone at {counted(by_change[change], 'site')}"


def advice(counts: Mapping[Trial, int]) -> str:
    ways = [f"{counted(n, 'product')} {change}" for (primer, change), n in counts.items() if n and not primer]
    way_out = [f"There would be {', or '.join(ways[:2])}"] if ways else []
    return ". ".join([_sites(which, counts) for which in _PRIMERS] + way_out)
