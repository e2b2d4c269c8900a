"""Back pointers: a sparse map from marked posts to posts. A *post* is a slot whose low bits are clear.

Space: log2(posts) bits a pointer, one bit a post, and 32 bits for each *group* of 2,048 slots.
Time: one read to test a post, and a second for its pointer.

A group has a bitmap of its marked posts and the number of its first pointer. They lie in an array of the
caller's, `pitch` bytes apart, so that they can stand beside whatever a step reads for those slots anyway.

Format version 1 has *lists* instead: each 256 posts list the low bytes of their marked ones, in no order, and
find their list through a 16-bit offset from a base for every 256 lists. They are read, and never written.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Bytes, Ints, bare, inner, signed
from fninv._native.machine import U, equal32, load_word, low_bits, popcount, prefetch, trailing_zeros
from fninv._native.packed import packed_bytes, read_packed, write_packed

GROUP_BITS = 11
_NUMBER_BYTES = 4
_AHEAD = 16

Posts = NDArray[np.uint32]


class Pointers(NamedTuple):
    post_bits: int
    width: int
    targets: Bytes  # packed
    bases: Ints = np.empty(0, np.int64)  # This and the next two are the lists, or empty.
    offsets: NDArray[np.uint16] = np.empty(0, np.uint16)
    low_bytes: Bytes = np.empty(0, np.uint8)


class Bitmaps(NamedTuple):
    data: Bytes  # from the first group's number on
    pitch: int


def post_count(size: int, post_bits: int) -> int:
    return -(-size >> post_bits)


def bitmap_bytes(size: int, post_bits: int) -> int:
    """The room that each group needs."""
    return _NUMBER_BYTES + -(-post_count(min(size, 1 << GROUP_BITS), post_bits) // 8)


def target_bytes(size: int, post_bits: int, count: int) -> int:
    return packed_bytes(count, (post_count(size, post_bits) - 1).bit_length())


@inner
def _bit_of(pitch: int, post_bits: int, post: int) -> tuple[int, int]:
    """Where the post's group starts, and its bit in the bitmap."""
    return (post >> GROUP_BITS - post_bits) * pitch, post & (1 << GROUP_BITS - post_bits) - 1


@inner
def _list_start(pointers: Pointers, post: int) -> int:
    return pointers.bases[U(post >> 16)] + signed(pointers.offsets[U(post >> 8)])  # type: ignore[no-any-return]


@inner
def prefetch_list(pointers: Pointers, post: int) -> None:
    prefetch(pointers.low_bytes, _list_start(pointers, post))


@inner
def number_in_list(pointers: Pointers, post: int) -> int:
    at, stop = _list_start(pointers, post), _list_start(pointers, post + 256)
    while at < stop:
        matches = equal32(pointers.low_bytes, at, np.uint8(post & 255)) & low_bits(stop - at)
        if matches:
            return at + trailing_zeros(matches)  # type: ignore[no-any-return]
        at += 32
    return -1


@inner
def is_marked(bitmaps: Bitmaps, post_bits: int, post: int) -> int:
    at, bit = _bit_of(bitmaps.pitch, post_bits, post)
    return signed(bitmaps.data[U(at + _NUMBER_BYTES + (bit >> 3))]) >> (bit & 7) & 1


@inner
def number_in_bitmap(bitmaps: Bitmaps, post_bits: int, post: int) -> int:
    """How many marks come before a post."""
    at, bit = _bit_of(bitmaps.pitch, post_bits, post)
    number = signed(load_word(bitmaps.data, at) & U(0xFFFFFFFF))
    for first in range(0, bit, 64):
        number += popcount(load_word(bitmaps.data, at + _NUMBER_BYTES + (first >> 3)) & low_bits(bit - first))
    return number


@inner
def target(pointers: Pointers, number: int) -> int:
    """The slot that a pointer leads to."""
    return read_packed(pointers.targets, pointers.width, number) << pointers.post_bits


@bare
def _mark(bitmaps: Bitmaps, post_bits: int, posts: Posts) -> None:
    for i in range(len(posts)):
        soon, _ = _bit_of(bitmaps.pitch, post_bits, signed(posts[min(i + _AHEAD, len(posts) - 1)]))
        prefetch(bitmaps.data, soon + _NUMBER_BYTES)
        at, bit = _bit_of(bitmaps.pitch, post_bits, signed(posts[i]))
        bitmaps.data[U(at + _NUMBER_BYTES + (bit >> 3))] |= 1 << (bit & 7)


@bare
def _number(bitmaps: Bitmaps, post_bits: int, posts: Posts) -> None:
    for i in range(len(posts)):
        soon, _ = _bit_of(bitmaps.pitch, post_bits, signed(posts[min(i + _AHEAD, len(posts) - 1)]))
        prefetch(bitmaps.data, soon)
        posts[i] = number_in_bitmap(bitmaps, post_bits, signed(posts[i]))


@bare
def _point(data: Bytes, width: int, numbers: Posts, targets: Posts) -> None:
    for i in range(len(numbers)):
        prefetch(data, signed(numbers[min(i + _AHEAD, len(numbers) - 1)]) * width >> 3)
        write_packed(data, width, signed(numbers[i]), signed(targets[i]))


def groups_in(bitmaps: Bitmaps, size: int, post_bits: int) -> tuple[Bytes, Ints]:
    """A view of each group's number, and what the numbers should be, with the count of all marks last."""
    shape = post_count(size, GROUP_BITS), bitmap_bytes(size, post_bits)
    groups = np.lib.stride_tricks.as_strided(bitmaps.data, shape, (bitmaps.pitch, 1))
    marks = np.bitwise_count(groups[:, _NUMBER_BYTES:]).sum(axis=1, dtype=np.int64)
    return groups[:, :_NUMBER_BYTES], np.append(0, np.cumsum(marks))


def pack_pointers(size: int, post_bits: int, bitmaps: Bitmaps, parts: Sequence[Posts]) -> Pointers:
    """Each part has two lines: marked posts, which are overwritten, and the posts that they point to."""
    for posts, _ in parts:
        _mark(bitmaps, post_bits, posts)
    stored, numbers = groups_in(bitmaps, size, post_bits)
    stored.view("<u4")[:, 0] = numbers[:-1]
    width = (post_count(size, post_bits) - 1).bit_length()
    targets = np.zeros(packed_bytes(int(numbers[-1]), width), np.uint8)
    for posts, back in parts:
        _number(bitmaps, post_bits, posts)
        _point(targets, width, posts, back)
    return Pointers(post_bits, width, targets)
