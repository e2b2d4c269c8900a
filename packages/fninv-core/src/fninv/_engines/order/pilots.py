"""The record of a cell that has no bins: a perfect hash from its 64 members onto its slots, in no order.

Space: 19 bytes a cell, 2.375 bits per element, with no overflow table.
Time: one record read and four multiplications.

A member hashes to one of 18 buckets of skewed sizes, and to four positions. The bucket's one-byte *pilot*
picks one of the four and a rotation. Pilots are found for the largest bucket first. If one has none, the
cell starts again with the next *salt*, which the record's last byte holds.

The salt also says how much of `x` is hashed: nothing below `FEW_TIES`, two bits below `MANY_TIES`, and
otherwise all. So where a cell's keys all differ, a key alone leads to its slot, and where nearly all do, to
one of four. Odd bytes belong to `bins`, but for format version 1, in which every cell has pilots.
"""

import numpy as np

from fninv._native.jit import Bytes, Ints, inner, shared, signed
from fninv._native.machine import (
    U,
    at_most64,
    low_bits,
    mix,
    popcount,
    rotate_left,
    stack,
    stack_bytes,
    trailing_zeros,
)

CELL = 64
PILOTS = 18
RECORD = PILOTS + 1
FEW_TIES, MANY_TIES, _SALTS = 64, 128, 256
_FEW = 3  # repeated keys in a cell

_BUCKET_OF = (PILOTS * ((np.arange(256) + 0.5) / 256) ** 1.8).astype(np.uint8)
_LAST_OF_BUCKET = (np.searchsorted(_BUCKET_OF, np.arange(PILOTS), "right") - 1).astype(np.uint8)
_FACTORS = np.array([pow(salt + 2, 65537, 2**64 - 59) | 1 for salt in range(_SALTS)], np.uint64)
_HASHED_OF_X = np.array([0, 3 << 62, 2**64 - 1, 2**64 - 1], np.uint64)


@inner
def fingerprint(seed: int, key: int) -> np.uint64:
    return mix(key ^ seed)


@inner
def share_of_x(salt: int, x: int) -> np.uint64:
    """What `x` adds to the fingerprint of its key."""
    return U(x) * _FACTORS[U(salt)] & _HASHED_OF_X[U(salt >> 6)]  # type: ignore[no-any-return]


@inner
def _salted(salt: int, word: np.uint64) -> np.uint64:
    """The top byte picks the bucket, and four fields of six bits below it are the positions."""
    return (word ^ word >> U(32)) * _FACTORS[U(salt)]  # type: ignore[no-any-return]


@inner
def _position(hashed: np.uint64, choice: int) -> int:
    return signed(hashed >> U(32 + 6 * choice)) & 63


@inner
def slot_by_pilots(record: Bytes, salt: int, word: np.uint64) -> int:
    """The slot in its cell of the member whose fingerprint and share of `x` add up to `word`."""
    hashed = _salted(salt, word)
    pilot = signed(record[U(_BUCKET_OF[hashed >> U(56)])])
    return _position(hashed, pilot >> 6) + pilot & 63


@inner
def _place(hashes: Ints, members: np.uint64, free: np.uint64) -> tuple[int, np.uint64]:
    """A pilot that sends a bucket's members to free slots, and those slots; or -1."""
    for choice in range(4):
        rotations, taken, rest = ~U(0), U(0), members
        while rest:
            position = _position(U(hashes[U(trailing_zeros(rest))]), choice)
            rotations &= rotate_left(free, -position)
            taken |= U(1) << U(position)
            rest &= rest - U(1)
        if rotations and popcount(taken) == popcount(members):
            rotation = trailing_zeros(rotations)
            return choice << 6 | rotation, rotate_left(taken, rotation)
    return -1, U(0)


@inner
def _try_salt(fingerprints: Ints, xs: Ints, salt: int, record: Bytes) -> bool:
    hashes, top_bytes, members, by_size = stack(CELL), stack_bytes(CELL), stack(PILOTS), stack(CELL + 1)
    for i in range(len(fingerprints)):
        hashes[i] = _salted(salt, U(fingerprints[i]) + share_of_x(salt, xs[i]))
    for i in range(CELL):
        top_bytes[i] = U(hashes[i]) >> U(56)
    for size in range(CELL + 1):
        by_size[size] = 0
    largest, rest = 0, low_bits(len(fingerprints))
    for bucket in range(PILOTS):
        own = rest & at_most64(top_bytes, 0, _LAST_OF_BUCKET[bucket])
        members[bucket], record[bucket], size = own, 0, popcount(own)
        by_size[U(size)] |= 1 << bucket
        largest, rest = max(largest, size), rest ^ own
    free = low_bits(len(fingerprints))
    for size in range(largest, 0, -1):
        buckets = U(by_size[size])
        while buckets:
            bucket = trailing_zeros(buckets)
            pilot, taken = _place(hashes, U(members[U(bucket)]), free)
            if pilot < 0:
                return False
            record[U(bucket)] = pilot
            free ^= taken
            buckets &= buckets - U(1)
    record[PILOTS] = salt
    return True


@shared
def write_pilots(record: Bytes, ties: int, fingerprints: Ints, xs: Ints) -> None:
    for salt in range(0 if ties == 0 else FEW_TIES if ties <= _FEW else MANY_TIES, _SALTS, 2):
        if _try_salt(fingerprints, xs, salt, record):
            return
    raise RuntimeError("no perfect hash was found for a cell: build again with another seed")
