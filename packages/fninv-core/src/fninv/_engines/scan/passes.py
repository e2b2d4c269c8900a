"""Whole passes over a range of `x`, on every core. Each is a plain function, so a worker can run it too.

`windows` is a stack as in `sweep`: the range that is asked about, then the box.
"""

import threading

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.marks import NOTHING, Elements
from fninv._elements.totals import NO_TOTALS, Totals
from fninv._engines.scan.sorting import at_positions, in_order
from fninv._engines.scan.sweep import count_in, list_in, tasks
from fninv._native.jit import Ints

Span = tuple[int, int]


def count(evaluator: Evaluator, span: Span, windows: Ints) -> tuple[int, int]:
    """How many of the box's elements are below the range, and how many inside it."""
    counts = evaluator.map(lambda task: count_in(evaluator, windows, task), tasks(evaluator, span))
    return sum(below for below, _ in counts), sum(inside for _, inside in counts)


def collect(evaluator: Evaluator, span: Span, windows: Ints, room: int) -> tuple[int, int, Elements | None]:
    """`count`, and the elements inside by ascending `x` if they are at most `room`."""
    held: list[int] = []

    def task(piece: Span) -> tuple[int, int, list[Elements]]:
        if sum(held) > room:
            return *count_in(evaluator, windows, piece), []
        below, inside, parts = 0, 0, []
        for under, found in list_in(evaluator, windows, piece):
            below, inside = below + under, inside + len(found)
            held.append(len(found))
            if sum(held) <= room:
                parts.append(found.copy())
        return below, inside, parts

    results = evaluator.map(task, tasks(evaluator, span))
    below, inside = sum(result[0] for result in results), sum(result[1] for result in results)
    return (
        below,
        inside,
        NOTHING.joined([part for result in results for part in result[2]]) if inside <= room else None,
    )


def earliest(evaluator: Evaluator, span: Span, windows: Ints) -> Elements:
    """The element with the smallest `x`, or none. The pass stops there."""
    found: dict[int, Elements] = {}

    def task(piece: Span) -> None:
        if not (found and min(found.copy()) < piece[0]):
            _, elements = next(list_in(evaluator, windows, piece, room=0))
            if len(elements):
                found[piece[0]] = elements[:1]

    evaluator.map(task, tasks(evaluator, span))
    return found[min(found)] if found else NOTHING


def first_few(evaluator: Evaluator, span: Span, windows: Ints, limit: int, reverse: bool) -> Elements:
    """The first `limit` elements, or the last, in ascending order.

    Whenever twice as many are held, the range shrinks to the better half. Tasks run in a shuffled order,
    so that it shrinks as fast on sorted values as on random ones.
    """
    windows, lock = windows.copy(), threading.Lock()
    parts: list[Elements] = []
    held = 0

    def by_x() -> Elements:
        parts.sort(key=lambda part: part.xs[0])
        return NOTHING.joined(parts)

    def keep(found: Elements) -> None:
        nonlocal held
        parts.append(found)
        held += len(found)
        if held > 2 * limit + 64:
            bound = at_positions(by_x(), np.array([held - limit if reverse else limit])).before(0)
            windows[0, 1 + 2 * (not reverse) :][:2] = bound
            parts[:] = filter(len, [part[part.precede(bound) != reverse] for part in parts])
            held = limit

    def task(piece: Span) -> None:
        with lock:
            narrowed = windows.copy()
        for _, found in list_in(evaluator, narrowed, piece, room=min(max(limit, 1 << 11), 1 << 18)):
            if len(found):
                with lock:
                    keep(found.copy())
                    narrowed[0] = windows[0]

    pieces = tasks(evaluator, span)
    evaluator.map(task, sorted(pieces, key=lambda piece: hash((piece[0], 1))))
    return in_order(by_x())[-limit:] if reverse else in_order(by_x())[:limit]


def totals(evaluator: Evaluator, span: Span, windows: Ints) -> Totals:
    """Of the keys in the first window's column."""

    def task(piece: Span) -> Totals:
        return NO_TOTALS.merged(
            Totals.of(found.keys) for _, found in list_in(evaluator, windows, piece, 1 << 14)
        )

    return NO_TOTALS.merged(evaluator.map(task, tasks(evaluator, span)))
