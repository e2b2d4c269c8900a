"""Laying the back pointers of a permutation, as close together as a budget allows.

Space: a bit for each post and 8 bytes for each pointer, besides the result.
Time: one step for each element.

All cycles are walked at once from *anchors*, the slots at multiples of a power of two, and then the few short
ones that hold no anchor.
"""

import bisect

import numpy as np

from fninv._elements.evaluator import UnstableFunction
from fninv._engines.inversion.cycles.pointers import (
    GROUP_BITS,
    Bitmaps,
    Pointers,
    Posts,
    bitmap_bytes,
    pack_pointers,
    post_count,
    target_bytes,
)
from fninv._engines.inversion.cycles.walks import POSTLESS, Spacing, lay_pointers
from fninv._engines.inversion.labels import LANES, Labels
from fninv._native.jit import Ints
from fninv._native.progress import progress
from fninv._native.threads import pieces

LONGEST_STRIDE = 1024
MOST_POST_BITS = 8


def _spacing(stride: int, post_bits: int) -> Spacing:
    """Each anchor wastes half a pointer, so they stand far apart."""
    return Spacing(stride, post_bits, stride.bit_length() + 4)


def _mean_gap(stride: int, post_bits: int) -> float:
    """The stride, less the steps back to its last post, plus those on to the next where it holds none."""
    apart = 1 << post_bits
    postless = stride / apart * (1 - 1 / apart) ** stride
    return stride - (apart - 1) + postless * (stride / 2 + 2 * apart - 1)


def mean_steps(stride: int, post_bits: int) -> float:
    """To invert a slot: the gap around it, which is more likely to be a long one."""
    gap = _mean_gap(stride, post_bits)
    return gap + ((1 << post_bits) - 1 << post_bits) / gap


def most_pointers(size: int, stride: int, post_bits: int) -> int:
    """Chance and short cycles may add a few; the build checks."""
    anchors = post_count(size, _spacing(stride, post_bits).anchor_bits)
    return min(post_count(size, post_bits), int(size / _mean_gap(stride, post_bits)) + anchors)


def pointer_bytes(size: int, stride: int, post_bits: int) -> int:
    return target_bytes(size, post_bits, most_pointers(size, stride, post_bits))


def stride_within(size: int, post_bits: int, room: int) -> int:
    """The least stride whose pointers fit in `room` bytes, or one past the longest."""
    strides = range(3 * (1 << post_bits) - 2, LONGEST_STRIDE + 1)
    fitting = bisect.bisect(strides, False, key=lambda stride: pointer_bytes(size, stride, post_bits) <= room)
    return strides.start + fitting


def best_spacing(size: int, room: int) -> Spacing | None:
    """The one with the fewest steps for which pointers and bitmaps fit in `room` bytes, if any."""
    groups = post_count(size, GROUP_BITS)
    choices = [
        (stride_within(size, post_bits, room - groups * bitmap_bytes(size, post_bits)), post_bits)
        for post_bits in range(MOST_POST_BITS + 1)
    ]
    fitting = [choice for choice in choices if choice[0] <= LONGEST_STRIDE]
    return _spacing(*min(fitting, key=lambda choice: mean_steps(*choice))) if fitting else None


def _walk_all(labels: Labels, spacing: Spacing) -> tuple[list[Posts], int]:
    """The marks with the ones before them, and the longest walk from one to the next."""
    evaluator, size, posts = labels.evaluator, labels.size, post_count(labels.size, spacing.post_bits)
    apart, visited = 1 << spacing.anchor_bits, np.zeros(-(-posts // 64), np.int64)

    def lay(origins: Ints) -> tuple[Posts, int, int]:
        # A walk's length is geometric with mean `apart`: this much room runs out with odds below e^-60.
        room = min(size, (2 * len(origins) + 64) * int(apart / _mean_gap(*spacing[:2]) + 2))
        out = np.empty((2, room + LANES), np.uint32)
        marks, steps, longest = lay_pointers(labels.native, spacing, origins, visited, out)
        labels.note(steps)
        if marks < 0:
            raise UnstableFunction
        advance(steps)
        return out[:, :marks].copy(), steps, longest

    with progress("linking", size) as advance:
        # A task ends on its longest walk with idle lanes, so it is several times the usual length.
        in_task = 8 * evaluator.task_size(apart * labels.seconds)
        in_task = min(in_task, max(LANES, -(-size // (apart * evaluator.threads))))
        results = evaluator.map(lambda task: lay(np.arange(*task, apart)), pieces(0, size, apart * in_task))
        visited[-1] |= -1 << (posts % 64) if posts % 64 else 0
        for word in np.flatnonzero(visited != -1).tolist():
            while (missing := ~int(visited[word]) % 2**64) != 0:
                results.append(lay(np.array([word * 64 + missing.bit_length() - 1 << spacing.post_bits])))
    parts, steps, longest = zip(*results, strict=True)
    # These lie on cycles without a post. Each such cycle is short, but a regular `f` can make many.
    if (unseen := size - sum(steps)) < 0:
        raise UnstableFunction
    return list(parts), max(min(unseen, POSTLESS << spacing.post_bits), *longest)


def lay_within(
    labels: Labels, bitmaps: Bitmaps, post_bits: int, room: int
) -> tuple[int, int, Pointers] | None:
    """The stride, the longest walk, and pointers of at most `room` bytes, if there are any such."""
    stride = stride_within(labels.size, post_bits, room)
    while stride <= LONGEST_STRIDE:
        parts, longest = _walk_all(labels, _spacing(stride, post_bits))
        if target_bytes(labels.size, post_bits, sum(part.shape[1] for part in parts)) <= room:
            return stride, longest, pack_pointers(labels.size, post_bits, bitmaps, parts)
        stride += 1 + stride // 8
    return None
