"""A perfect hash from the 64 members of a cell onto its 64 slots, by hash-and-displace.

Space: 19 bytes a cell, 2.375 bits per element, with no overflow table.
Time: one record read and two multiplications.

A member hashes to one of 18 buckets of skewed sizes, and to four positions. The bucket's one-byte *pilot*
picks one of the four and a rotation. Pilots are found for the largest bucket first. If one has none, the
cell starts again with the next *salt*, which the record's last byte holds.

Where a cell's keys all differ the hash ignores `x`, so a key alone leads to its slot.
"""

from typing import Any

import numpy as np

from fninv._native.jit import Bytes, Ints, bare, inner
from fninv._native.machine import (
    U,
    low_bits,
    mix,
    multiply_high,
    popcount,
    rotate_left,
    stack,
    trailing_zeros,
)

CELL = 64
PILOTS = 18
RECORD = PILOTS + 1
TIED = 128
"""Set in a record's last byte if keys repeat in the cell. The bits below it are the salt."""

_BUCKET_OF = (PILOTS * ((np.arange(256) + 0.5) / 256) ** 1.8).astype(np.uint8)


@inner
def _fingerprint(seed: int, key: int, x: int, last_byte: int) -> Any:
    return mix(key ^ seed) + U(x & -(last_byte >> 7)) * U(0x9E3779B97F4A7C15)


@inner
def _salted(fingerprint: Any, last_byte: int) -> Any:
    """The low byte picks the bucket, and four fields of six bits above it are the positions."""
    factor = U(0xD6E8FEB86659FD93) * U(2 * last_byte + 1)
    return multiply_high(fingerprint, factor) ^ (fingerprint * factor >> U(32))


@inner
def _position(hashed: Any, choice: int) -> Any:
    return np.int64(hashed >> U(8 + 6 * choice)) & 63


@inner
def slot_of(records: Bytes, seed: int, cell: int, key: int, x: int) -> int:
    last_byte = np.int64(records[U(cell * RECORD + PILOTS)])
    hashed = _salted(_fingerprint(seed, key, x, last_byte), last_byte)
    pilot = np.int64(records[U(cell * RECORD + _BUCKET_OF[hashed & U(255)])])
    return cell * CELL + ((_position(hashed, pilot >> 6) + pilot) & 63)  # type: ignore[no-any-return]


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
def _try_salt(fingerprints: Ints, last_byte: int, record: Bytes) -> bool:
    hashes, members, by_size = stack(CELL), stack(PILOTS), stack(CELL + 1)
    for bucket in range(PILOTS):
        members[bucket] = 0
    for size in range(CELL + 1):
        by_size[size] = 0
    for i in range(len(fingerprints)):
        hashes[i] = _salted(U(fingerprints[i]), last_byte)
        members[U(_BUCKET_OF[U(hashes[i] & 255)])] |= 1 << i
    largest = 0
    for bucket in range(PILOTS):
        size = popcount(U(members[bucket]))
        by_size[U(size)] |= 1 << bucket
        largest = max(largest, size)
        record[bucket] = 0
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
    record[PILOTS] = last_byte
    return True


@bare
def write_records(seed: int, keys: Ints, xs: Ints, records: Bytes) -> None:
    """Finds the records of consecutive cells, from their members in sorted order."""
    scratch = stack(CELL)
    for first in range(0, len(keys), CELL):
        fingerprints, tied = scratch[: min(CELL, len(keys) - first)], 0
        for i in range(first + 1, first + len(fingerprints)):
            tied |= TIED * (keys[U(i)] == keys[U(i - 1)])
        for i in range(len(fingerprints)):
            fingerprints[i] = _fingerprint(seed, keys[U(first + i)], xs[U(first + i)], tied)
        record = records[first // CELL * RECORD :]
        for salt in range(TIED):
            if _try_salt(fingerprints, tied | salt, record):
                break
        else:
            raise RuntimeError("no perfect hash was found for a cell: build again with another seed")
