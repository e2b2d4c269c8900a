"""Finding the heavy keys: one pass over the sorted order, and a choice of how many to keep.

Space: what `sorted_waves` holds, and twice the pieces that fit the budget.

A key is kept with all of its pieces or not at all.
"""

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import END, START
from fninv._engines.inversion.chains.heavy import NO_HEAVY, Heavy, piece_bytes, stored
from fninv._engines.scan.waves import sorted_waves
from fninv._native.jit import Ints
from fninv._native.progress import progress

MOST_SHARE = 0.75
"""Of the budget."""
STRIP_CROWDING = 2.2
"""How many elements share the strip of an element, if the piece is evenly spread."""

_FEWEST = 4


def _run_starts(keys: Ints) -> Ints:
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))


def _cut(keys: Ints, xs: Ints, fewest: int, longest: int) -> tuple[Ints, float]:
    """A wave's pieces, as lines of keys, firsts, lasts and counts; and the squared counts of its other keys.

    The first and the last key may go on in another wave, so they always get pieces.
    """
    starts = _run_starts(keys)
    counts = np.diff(starts, append=len(keys))
    taken = counts >= fewest
    taken[[0, -1]] = True
    squares = float(np.square(counts, where=~taken, out=np.zeros_like(counts)).sum())
    starts, counts = starts[taken], counts[taken]
    each = -(-counts // longest)
    ordinals = np.arange(each.sum()) - np.repeat(np.cumsum(each) - each, each)
    firsts = np.repeat(starts, each) + ordinals * longest
    stops = np.minimum(firsts + longest, np.repeat(starts + counts, each))
    return np.array([keys[firsts], xs[firsts], xs[stops - 1], stops - firsts]), squares


def _joined(pieces: Ints, reach: int) -> Ints:
    """Each dense piece takes in those after it that stay dense with the gap counted in."""
    keys, firsts, lasts, counts = pieces
    dense = (lasts - firsts) >> reach < counts
    joins = (keys[1:] == keys[:-1]) & dense[:-1] & (np.diff(lasts) >> reach < counts[1:])
    starts = np.flatnonzero(np.append(True, ~joins))
    ends = np.append(starts[1:], len(keys)) - 1
    return np.array([keys[starts], firsts[starts], lasts[ends], np.add.reduceat(counts, starts)])


def _totals(pieces: Ints) -> Ints:
    """For each piece, the count of its whole key."""
    starts = _run_starts(pieces[0])
    return np.repeat(np.add.reduceat(pieces[3], starts), np.diff(starts, append=pieces.shape[1]))


def _heaviest(evaluator: Evaluator, most: int, reach: int) -> tuple[Ints, float]:
    """At most `most` pieces, of all keys from some count up; and the squared counts of the other keys."""
    size, fewest, squares = evaluator.size, _FEWEST, 0.0
    longest = max(16, -(-4 * size // most))  # Keys of several pieces then fill at most half of the room.
    parts: list[Ints] = []

    def prune(finished: bool) -> None:
        nonlocal fewest, squares
        pieces = _joined(np.hstack(parts), reach)
        totals = _totals(pieces)
        if not finished:
            totals[pieces[0] == pieces[0, -1]] = size + 1
        if len(totals) > most:
            fewest = max(fewest, min(int(np.partition(totals, -most - 1)[-most - 1]), size) + 1)
        light = totals < fewest
        squares += float(totals[light].astype(float) @ pieces[3, light])
        parts[:] = [pieces[:, ~light]]

    with progress("counting", size) as advance:
        for wave in sorted_waves(evaluator, [(0, START, END)], size, 1):
            pieces, others = _cut(wave.keys, wave.xs, fewest, longest)
            parts.append(pieces)
            squares += others
            if sum(part.shape[1] for part in parts) > 2 * most:
                prune(finished=False)
            advance(len(wave))
    prune(finished=True)
    return parts[0], squares


def find_heavy(evaluator: Evaluator, nbytes: int, reach: int, spared: int) -> Heavy:
    """The keys that gain more from their share of `nbytes` than the chains would, which keep `spared`."""
    size = evaluator.size
    most = int((min(MOST_SHARE * nbytes, max(nbytes - spared, nbytes / 4)) - 32) / piece_bytes(size))
    if most < 1:
        return NO_HEAVY
    pieces, squares = _heaviest(evaluator, most, reach)
    if pieces.shape[1] == 0:
        return NO_HEAVY
    totals = _totals(pieces)
    order = np.argsort(-totals, kind="stable")
    totals, (_, firsts, lasts, counts) = totals[order], pieces[:, order]
    dense = (lasts - firsts) >> reach < counts

    def running(terms: np.ndarray) -> np.ndarray:
        return np.append(0, np.cumsum(terms))

    # Entry `i` is about keeping the first `i` pieces. A lookup costs crowding * log(length)^3 / room^2.
    light = squares + running((totals.astype(float) * counts)[::-1])[::-1]
    crowding = light + running(np.where(dense, 1, STRIP_CROWDING) * counts)
    room = nbytes - piece_bytes(size) * np.arange(len(totals) + 1)
    chained = size - running(dense * counts)
    costs = crowding * np.log1p(16 * chained / room) ** 3 / room**2
    if squares == 0:  # With every key kept, only listings need the chains.
        costs[-1] /= 2
    whole_keys = np.append(_run_starts(pieces[0, order]), len(totals))
    kept = whole_keys[np.argmin(costs[whole_keys])]
    return stored(pieces[:, order[:kept]], size, reach) if kept else NO_HEAVY
