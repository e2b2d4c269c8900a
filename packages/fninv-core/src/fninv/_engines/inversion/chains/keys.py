"""Lookups on chains: every preimage of a key, or the certainty that there is none.

Space: the budget, of which heavy keys take at most three quarters.
Time: one search for a light key, and none for the count or the first preimage of a heavy one. To list
a heavy key costs about one search for each preimage that is listed, or less where they lie densely.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY
from fninv._engines.inversion.budget import Forecast, OverBudget
from fninv._engines.inversion.chains.census import MOST_SHARE, STRIP_CROWDING, find_heavy
from fninv._engines.inversion.chains.cover import Cover, CoverTables, build_cover, forecast, no_marks
from fninv._engines.inversion.chains.ends import PADDING
from fninv._engines.inversion.chains.heavy import (
    DENSE,
    HEAVY_SECONDS,
    NO_HEAVY,
    Heavy,
    described,
    key_labels,
    mark_dense,
    piece_bytes,
    pieces_of_keys,
    strip_labels,
)
from fninv._engines.inversion.chains.sizing import Outlook, Sizing
from fninv._engines.inversion.labels import STEP_SECONDS, Crowds
from fninv._engines.scan.sweep import list_in, stacked, tasks
from fninv._engines.scan.waves import sorting_seconds, working_bytes
from fninv._native.jit import Ints
from fninv._native.packed import bytes_of
from fninv._native.threads import pieces

_HARMLESS_CROWDING = 3  # A random function of the elements to themselves has 2.
_HEAVY_COPIES = 5  # in the sample
_MOST_ASKED = 1 << 20


class KeyTables(NamedTuple):
    heavy: Heavy
    cover: CoverTables


def sampled_keys(evaluator: Evaluator) -> Crowds:
    return Crowds.sampled(evaluator.size, lambda xs: evaluator.columns(xs)[0])


def _needs_census(crowds: Crowds) -> bool:
    return crowds.crowding() >= _HARMLESS_CROWDING or bool(crowds.copies.max() >= _HEAVY_COPIES)


def outlook_within(sizing: Sizing, nbytes: int) -> Outlook:
    """For chains that cover every element. Raises `OverBudget` if there are none."""
    outlook = sizing.plan(sizing.size, nbytes - PADDING)
    if outlook is None:
        raise OverBudget(sizing.least_bytes * 4 // 3)
    return outlook


def lookup_forecast(evaluator: Evaluator, crowds: Crowds, nbytes: int) -> Forecast:
    """It is rough where keys are heavy."""
    size, step = evaluator.size, evaluator.seconds + STEP_SECONDS
    crowding, heavy_bytes, census = crowds.crowding(), 0, _needs_census(crowds)
    if census:
        crowding = crowds.crowding(below=_HEAVY_COPIES)
        heavy_keys = int(np.count_nonzero(crowds.copies >= _HEAVY_COPIES))
        if crowding > _HARMLESS_CROWDING and size / crowding * piece_bytes(size) < MOST_SHARE * nbytes:
            heavy_keys, crowding = int(size / crowding), STRIP_CROWDING
        heavy_bytes = int(min(heavy_keys * piece_bytes(size), nbytes / 2))
        step += HEAVY_SECONDS * (heavy_bytes > 0)
    sizing = Sizing(size, crowding)
    least = outlook_within(sizing, nbytes * 3 // 4 if census else nbytes)  # The census may take a quarter.
    outlook = sizing.plan(size, nbytes - PADDING - heavy_bytes) or least
    chains = forecast(sizing, outlook, step, evaluator.threads)
    if not census:
        return chains
    return chains._replace(
        nbytes=min(nbytes, heavy_bytes + chains.nbytes),
        peak_bytes=max(chains.peak_bytes + heavy_bytes + size // 8, working_bytes(size) + 9 * nbytes),
        build_seconds=chains.build_seconds + sorting_seconds(evaluator),
    )


def _dense_elements(evaluator: Evaluator, heavy: Heavy) -> Ints | None:
    shifts = described(heavy, np.arange(len(heavy.keys)))[3]
    if (shifts != DENSE).all():
        return None
    marks = no_marks(evaluator.size)
    step = 64 * min(evaluator.task_size(64 * (evaluator.seconds + HEAVY_SECONDS)), 1 << 12)
    evaluator.map(
        lambda piece: mark_dense(heavy, evaluator.columns(np.arange(*piece))[0], piece[0], marks),
        pieces(0, evaluator.size, step),
    )
    return marks


def build_lookup(evaluator: Evaluator, crowds: Crowds, nbytes: int, seed: int) -> KeyTables:
    """`crowds` is a sample of the keys."""
    size, heavy, exempt = evaluator.size, NO_HEAVY, None
    if _needs_census(crowds):
        sizing = Sizing(size, 1)
        reach = int(math.log2(2 * outlook_within(sizing, nbytes).evaluations + 1))
        heavy = find_heavy(evaluator, nbytes, min(reach, size.bit_length()), sizing.least_bytes)
    labels = key_labels(evaluator, heavy)
    if len(heavy.keys):
        crowds, exempt = Crowds.sampled(size, labels.of), _dense_elements(evaluator, heavy)
    return KeyTables(heavy, build_cover(labels, crowds.crowding(), nbytes - bytes_of(heavy), seed, exempt))


class ChainLookup:
    """A `Lookup`."""

    def __init__(self, evaluator: Evaluator, tables: KeyTables) -> None:
        self.evaluator, self.tables = evaluator, tables
        self.cover = Cover(key_labels(evaluator, tables.heavy), tables.cover)

    def lookup_seconds(self, keys: int) -> float:
        return self.cover.seconds(keys)

    @cached_property
    def _all_heavy(self) -> bool:
        """Then a key without pieces is absent, and needs no search."""
        heavy = self.tables.heavy
        return (
            len(heavy.keys) > 0
            and int(described(heavy, np.arange(len(heavy.keys)))[2].sum()) == self.evaluator.size
        )

    def _find(self, labels: Ints) -> tuple[Ints, Ints]:
        """The keys and the ascending `x`s of the elements with these labels."""
        found, xs = self.cover.find(labels)
        return self.evaluator.columns(xs)[0] if len(self.tables.heavy.keys) and len(xs) else found, xs

    def _with_key(self, key: int, labels: Ints, start: int, stop: int) -> Ints:
        keys, xs = self._find(labels)
        return xs.compress((keys == key) & (start <= xs) & (xs < stop))

    def _light(self, key: int, start: int, stop: int) -> Ints:
        return self._with_key(key, np.array([] if self._all_heavy else [key], np.int64), start, stop)

    def _pieces(self, key: int) -> tuple[int, Ints]:
        """The number of the key's first piece, and the description of them all."""
        (first,), (stop,) = pieces_of_keys(self.tables.heavy, np.array([key])).tolist()
        lines = (
            described(self.tables.heavy, np.arange(first, stop))
            if first < stop
            else np.empty((4, 0), np.int64)
        )
        return first, lines

    def first_preimages(self, keys: Ints) -> Ints:
        if len(keys) == 1:  # Sorting out a batch would take as long as a short search.
            return np.append(self.preimages(int(keys[0]), 0, self.evaluator.size, 1, False), -1)[:1]
        keys, xs = np.ascontiguousarray(keys), np.full(len(keys), -1)
        starts, stops = pieces_of_keys(self.tables.heavy, keys)
        heavy = starts < stops
        if heavy.any():
            xs[heavy] = described(self.tables.heavy, starts[heavy])[0]
        light = np.flatnonzero(~heavy & (not self._all_heavy))
        for start, stop in pieces(0, len(light), _MOST_ASKED):
            askers = light[start:stop]
            found, found_xs = self._find(np.unique(keys[askers], return_counts=True)[0])
            found, earliest = np.unique(found, return_index=True)
            if len(found):
                places = np.minimum(np.searchsorted(found, keys[askers]), len(found) - 1)
                xs[askers] = np.where(found[places] == keys[askers], found_xs[earliest[places]], -1)
        return xs

    def count_preimages(self, key: int) -> int:
        return int(self._pieces(key)[1][2].sum()) or len(self._light(key, 0, self.evaluator.size))

    def preimages(self, key: int, start: int, stop: int, limit: int, reverse: bool) -> Ints:
        order, (number, lines) = -1 if reverse else 1, self._pieces(key)
        if lines.size == 0:
            return self._light(key, start, stop)[::order][:limit]
        parts, needed = [np.empty(0, np.int64)], limit
        for piece in np.flatnonzero((lines[0] < stop) & (lines[1] >= start))[::order].tolist():
            first, last, count, shift = lines[:, piece].tolist()
            lo, hi, growth = max(first, start), min(last + 1, stop), 1
            while needed > 0 and lo < hi:
                if hi > last if reverse else lo == first:  # The ends of a piece are stored.
                    span, xs = 1, np.array([last if reverse else first])
                else:
                    span = min(hi - lo, growth * (needed + 1) * ((last - first) // count + 1))
                    at, growth = hi - span if reverse else lo, 2 * growth
                    xs = self._in_piece(key, number + piece, shift, at, at + span)
                parts.append(xs[::order][:needed])
                needed -= len(parts[-1])
                lo, hi = (lo, hi - span) if reverse else (lo + span, hi)
            if needed <= 0:
                break
        return np.concatenate(parts)

    def _in_piece(self, key: int, piece: int, shift: int, start: int, stop: int) -> Ints:
        if shift != DENSE:
            strips = np.arange(start >> shift, ((stop - 1) >> shift) + 1)
            return self._with_key(key, strip_labels(piece, strips), start, stop)
        evaluator, window = self.evaluator, stacked([(0, (key, 0), (key, MAX_KEY))])
        parts = evaluator.map(
            lambda task: [found.xs.copy() for _, found in list_in(evaluator, window, task)],
            tasks(evaluator, (start, stop)),
        )
        return np.concatenate([xs for part in parts for xs in part])
