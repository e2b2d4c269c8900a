"""A perfect hash from the 64 members of a cell onto its 64 slots, by hash-and-displace.

Space: 19 bytes a cell, 2.375 bits per element, with no overflow table.
Time: one record read and four multiplications.

A member hashes to one of 18 buckets of skewed sizes, and to four positions. The bucket's one-byte *pilot*
picks one of the four and a rotation. Pilots are found for the largest bucket first. If one has none, the
cell starts again with the next *salt*, which the record's last byte holds.

The salt also says how much of `x` is hashed: nothing below `FEW_TIES`, two bits below `MANY_TIES`, and
otherwise all. So where a cell's keys all differ, a key alone leads to its slot, and where nearly all do, to
one of four.
"""

from typing import Any

import numpy as np

from fninv._cells.fences import record_at
from fninv._native.jit import Bytes, Ints, bare, inner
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
def fingerprint(seed: int, key: int) -> Any:
    return mix(key ^ seed)


@inner
def share_of_x(salt: int, x: int) -> Any:
    """What `x` adds to the fingerprint of its key."""
    return U(x) * _FACTORS[U(salt)] & _HASHED_OF_X[U(salt >> 6)]


@inner
def _salted(salt: int, word: Any) -> Any:
    """The top byte picks the bucket, and four fields of six bits below it are the positions."""
    return (word ^ word >> U(32)) * _FACTORS[U(salt)]


@inner
def _position(hashed: Any, choice: Any) -> Any:
    return np.int64(hashed >> U(32 + 6 * choice)) & 63


@inner
def salt_of(lines: Bytes, cell: int) -> int:
    return np.int64(lines[U(record_at(RECORD, cell) + PILOTS)])  # type: ignore[return-value]


@inner
def slot_of(lines: Bytes, cell: int, salt: int, word: Any) -> int:
    """The slot of the member whose fingerprint and share of `x` add up to `word`."""
    hashed = _salted(salt, word)
    pilot = np.int64(lines[U(record_at(RECORD, cell) + _BUCKET_OF[hashed >> U(56)])])
    return cell * CELL + ((_position(hashed, pilot >> 6) + pilot) & 63)  # type: ignore[no-any-return]


def mean_walks(lines: Bytes, cells: Ints) -> float:
    """How many slots it takes to look up a key in these cells."""
    salts = lines[record_at.py_func(RECORD, cells) + PILOTS]  # type: ignore[attr-defined]
    return float(np.select([salts < FEW_TIES, salts < MANY_TIES], [1, 4], CELL).mean())


@inner
def _place(hashes: Ints, members: Any, free: Any) -> tuple[int, Any]:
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


@bare
def write_records(seed: int, lines: Bytes, position: int, keys: Ints, xs: Ints) -> None:
    """Finds the records of the cells from `position` on, from their members in sorted order."""
    scratch = stack(CELL)
    for first in range(0, len(keys), CELL):
        fingerprints, ties = scratch[: min(CELL, len(keys) - first)], 0
        for i in range(first + 1, first + len(fingerprints)):
            ties += keys[U(i)] == keys[U(i - 1)]
        for i in range(len(fingerprints)):
            fingerprints[i] = fingerprint(seed, keys[U(first + i)])
        record = lines[record_at(RECORD, (position + first) // CELL) :]
        for salt in range(0 if ties == 0 else FEW_TIES if ties <= _FEW else MANY_TIES, _SALTS):
            if _try_salt(fingerprints, xs[first:], salt, record):
                break
        else:
            raise RuntimeError("no perfect hash was found for a cell: build again with another seed")
