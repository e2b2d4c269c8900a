"""Arrays of fixed-width integers of up to 57 bits, packed into bytes."""

import numpy as np

from fninv._native.jit import Bytes, inner, signed
from fninv._native.machine import U, load_word


def packed_bytes(count: int, width: int) -> int:
    """Room for `count` integers, padded so that a read may take a whole word."""
    return (count * width + 7) // 8 + 8


def aligned_zeros(nbytes: int) -> Bytes:
    """Bytes that start with a cache line."""
    spare = np.zeros(nbytes + 63, np.uint8)
    return spare[-spare.ctypes.data % 64 :][:nbytes]


def bytes_of(structure: object) -> int:
    """The bytes of all arrays in a structure of tuples and lists."""
    if isinstance(structure, np.ndarray):
        return structure.nbytes
    return sum(map(bytes_of, structure)) if isinstance(structure, tuple | list) else 0


@inner
def read_packed(data: Bytes, width: int, i: int) -> int:
    bit = i * width
    return signed((load_word(data, bit >> 3) >> U(bit & 7)) & ((U(1) << U(width)) - U(1)))


@inner
def write_packed(data: Bytes, width: int, i: int, value: int) -> None:
    """Sets an integer that is still zero. Neighbours share bytes, so one thread writes at a time."""
    bit = i * width
    word = U(value) << U(bit & 7)
    for byte in range(8):
        data[U((bit >> 3) + byte)] |= np.uint8(word >> U(8 * byte))
