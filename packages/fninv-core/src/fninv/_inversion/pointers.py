"""Back pointers: a sparse map from marked posts to posts.

Space: 8 + log2(n) bits a pointer, plus 1/16 bit for each of the n posts.
Time: two dependent reads to test a post, and a third for its pointer.

Posts fall in groups of 256. A group lists the low bytes of its marked posts, in no order, and one vector
comparison searches 32 of them. Groups find their lists through 16-bit offsets from a base for every 256.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv._native.jit import Bytes, Ints, bare, inner
from fninv._native.machine import U, equal32, low_bits, prefetch, trailing_zeros
from fninv._native.packed import packed_bytes, read_packed, write_packed

_AHEAD = 16


class Pointers(NamedTuple):
    width: int
    bases: Ints
    offsets: np.ndarray  # uint16
    low_bytes: Bytes
    targets: Bytes  # packed


def _groups(size: int) -> int:
    return -(-size // 256) + 1


def _width(size: int) -> int:
    return (size - 1).bit_length()


def pointer_bytes(size: int, count: int) -> int:
    """The size of `count` pointers among `size` posts."""
    return 2 * _groups(size) + 8 * -(-_groups(size) // 256) + count + 32 + packed_bytes(count, _width(size))


@inner
def list_start(pointers: Pointers, group: int) -> int:
    return pointers.bases[U(group >> 8)] + np.int64(pointers.offsets[U(group)])  # type: ignore[no-any-return]


@inner
def find(pointers: Pointers, post: int) -> int:
    """The number of the post's pointer, or -1 if it is not marked."""
    at, stop = list_start(pointers, post >> 8), list_start(pointers, (post >> 8) + 1)
    while at < stop:
        matches = equal32(pointers.low_bytes, at, np.uint8(post & 255)) & low_bits(stop - at)
        if matches:
            return at + trailing_zeros(matches)  # type: ignore[no-any-return]
        at += 32
    return -1


@inner
def target(pointers: Pointers, number: int) -> int:
    return read_packed(pointers.targets, pointers.width, number)


@bare
def _count(posts: Ints, counts: Ints) -> None:
    for i in range(len(posts)):
        counts[U((posts[i] >> 8) + 1)] += 1


@bare
def _fill(posts: Ints, targets: Ints, next_free: Ints, pointers: Pointers) -> None:
    for i in range(len(posts)):
        prefetch(next_free, posts[min(i + 2 * _AHEAD, len(posts) - 1)] >> 8)
        soon = next_free[U(posts[min(i + _AHEAD, len(posts) - 1)] >> 8)]
        prefetch(pointers.low_bytes, soon)
        prefetch(pointers.targets, soon * pointers.width >> 3)
        at = next_free[U(posts[i] >> 8)]
        next_free[U(posts[i] >> 8)] += 1
        pointers.low_bytes[U(at)] = posts[i] & 255
        write_packed(pointers.targets, pointers.width, at, targets[i])


def pack_pointers(size: int, parts: Sequence[Ints]) -> Pointers:
    """Each part has two lines: marked posts, and the posts that they point to."""
    starts = np.zeros(_groups(size), np.int64)
    for posts, _ in parts:
        _count(posts, starts)
    np.cumsum(starts, out=starts)
    count, width, bases = int(starts[-1]), _width(size), starts[::256].copy()
    offsets = starts.astype(np.uint16) - np.repeat(bases.astype(np.uint16), 256)[: len(starts)]
    low_bytes, targets = np.zeros(count + 32, np.uint8), np.zeros(packed_bytes(count, width), np.uint8)
    pointers = Pointers(width, bases, offsets, low_bytes, targets)
    for posts, back in parts:
        _fill(posts, back, starts, pointers)
    return pointers
