"""Queries on several engines that share no element, and that are asked together, in rounds.

Time: one round for all but a select, which takes about six for a whole batch of positions. In each, one
engine selects an element for each position and all of them rank it. Space: a few elements of each engine
for each position.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Protocol, TypeVar

import numpy as np

from fninv._elements.evaluator import UnstableFunction
from fninv._elements.marks import NOTHING, Elements, Mark, spread
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._engines.way import Engine
from fninv._native.jit import Ints, Matrix
from fninv._native.progress import progress

R = TypeVar("R")

_BATCH = 1 << 15
_NEAR = 32  # So many elements of each engine are cheaper to list than another round.


class Team(Protocol):
    size: int

    def ask(self, questions: Sequence[Callable[[Engine], R]]) -> list[R]:
        """Each engine's answer to its own question."""


def _all(team: Team, question: Callable[[Engine], R]) -> list[R]:
    return team.ask([question] * team.size)


def _select(lo: Mark, hi: Mark, total: int, ks: Ints) -> Callable[[Engine], Elements]:
    return methodcaller("select", lo, hi, total, ks) if len(ks) else methodcaller("report", lo, lo, 1)


def _candidates(known: Matrix, ks: Ints) -> tuple[Matrix, Matrix, Matrix]:
    """For each position and each engine: where it may start and stop there, and a guess between the two.

    A line of `known` has, for one mark, how many elements of each engine come before it.
    """
    ranks = known.sum(axis=1)
    line = ranks.searchsorted(ks, "right") - 1
    first, last = known[line], known[line + 1]
    before, after = (ks - ranks[line])[:, None], (ranks[line + 1] - ks)[:, None]
    guess = first + ((last - first) * (before / (before + after))).astype(np.int64)
    return np.maximum(first, last - after), np.minimum(last, first + before + 1), guess


def _selected(team: Team, lo: Mark, hi: Mark, ks: Ints) -> Elements:
    totals: list[int] = _all(team, methodcaller("count", lo, hi))
    if ks[-1] >= sum(totals):
        raise UnstableFunction

    def at(positions: Sequence[Ints]) -> Elements:
        questions = [_select(lo, hi, *in_shard) for in_shard in zip(totals, positions, strict=True)]
        return NOTHING.joined(team.ask(questions)).in_order()

    known, rng, rounds = np.array([[0] * team.size, totals]), np.random.default_rng(0), 0
    while True:
        starts, stops, guesses = _candidates(known, ks)
        if not len(wide := np.flatnonzero((stops - starts).max(axis=1) > _NEAR)):
            break
        wide, rounds = wide[np.unique(ks[wide] // _NEAR, return_index=True)[1]], rounds + 1
        widths = (stops - starts)[wide]
        asked = ((widths > _NEAR) * widths * (1 + rng.random(widths.shape))).argmax(axis=1)
        start, stop, guess = (places[wide, asked] for places in (starts, stops, guesses))
        # Interpolation can creep, so after a while every other round bisects.
        guess = (start + stop) // 2 if rounds > 4 and rounds % 2 else np.clip(guess, start + 1, stop - 1)
        pivots = at([np.unique(guess[asked == engine]) for engine in range(team.size)])
        marks = [lo, *zip(pivots.keys.tolist(), pivots.xs.tolist(), strict=True)]
        counts: list[Ints] = _all(team, methodcaller("counts", marks))
        more = np.unique(np.vstack([known, np.cumsum(counts, axis=1).T]), axis=0)
        if len(more) == len(known) or (np.diff(more, axis=0) < 0).any():
            raise UnstableFunction
        known = more
    # Starts and stops ascend with the positions, so each range need only go on from the one before it.
    onward = np.maximum(starts, np.vstack([starts[:1], stops[:-1]]))
    listed = list(map(spread, onward.T, stops.T))
    passed = sum(ranks.searchsorted(start) - start for ranks, start in zip(listed, starts.T, strict=True))
    return at(listed)[ks + passed]


class Union(Engine):
    nothing = NOTHING

    @abstractmethod
    def together(self, job: Callable[[Team], R]) -> R:
        """Runs a job that may be begun again, on a team that divides the elements in another way."""

    def _each(self, method: str, *arguments: object) -> list[R]:
        return self.together(lambda team: _all(team, methodcaller(method, *arguments)))

    def _in_batches(self, job: Callable[[Ints], R], numbers: Ints) -> list[R]:
        results = []
        with progress("asking the workers", len(numbers)) as advance:
            for at in range(0, len(numbers), _BATCH):
                results.append(job(numbers[at : at + _BATCH]))
                advance(_BATCH)
        return results

    def count(self, lo: Mark, hi: Mark) -> int:
        return sum(self._each("count", lo, hi))

    def counts(self, bounds: Sequence[Mark]) -> Ints:
        return np.asarray(np.sum(self._each("counts", bounds), axis=0))

    def ranks(self, lo: Mark, hi: Mark, ys: Ints) -> Ints:
        parts = self._in_batches(lambda batch: np.sum(self._each("ranks", lo, hi, batch), axis=0), ys)
        return np.concatenate([ys[:0], *parts])

    def totals(self, lo: Mark, hi: Mark) -> Totals | None:
        parts: list[Totals | None] = self._each("totals", lo, hi)
        return None if None in parts else NO_TOTALS.merged(filter(None, parts))

    def any(self, lo: Mark, hi: Mark) -> Elements:
        return NOTHING.joined(self._each("any", lo, hi))[:1]

    def report(self, lo: Mark, hi: Mark, limit: int, reverse: bool = False) -> Elements:
        found = NOTHING.joined(self._each("report", lo, hi, limit, reverse)).in_order()
        return found[:: -1 if reverse else 1][:limit]

    def invert(self, ys: Ints) -> tuple[Elements, Ints]:
        def earliest(batch: Ints) -> Elements:
            parts: list[tuple[Elements, Ints]] = self._each("invert", batch)
            found = NOTHING.joined([elements for elements, _ in parts]).in_order()
            return found[np.unique(found.keys, return_index=True)[1]]

        found = NOTHING.joined(self._in_batches(earliest, ys))
        return found, ys.searchsorted(found.keys)

    def select(self, lo: Mark, hi: Mark, total: int, ks: Ints) -> Elements:
        if not self.ordered:
            return super().select(lo, hi, total, ks)
        return NOTHING.joined(
            self._in_batches(lambda batch: self.together(lambda team: _selected(team, lo, hi, batch)), ks)
        )
