"""Many arrays in one `.npy` file of bytes, which is named after its checksum.

Space: 128 bytes a file, and up to 63 an array, so that each starts with a cache line.

One file for a whole shard keeps the open files and memory maps few, however many layers it has.
"""

import hashlib
import io
import itertools
import math
import mmap
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fninv._elements.containers import Array
from fninv._native.jit import Bytes
from fninv._native.packed import aligned_zeros
from fninv._store.faults import Malformed, damaged, require

NAME = re.compile(r"(inputs|shard)-[0-9a-f]{16}\.npy")

_DTYPE = re.compile(r"[<|]([biufcSU]\d{1,9}|[mM]8(\[\w+\])?)")
_ALIGNMENT = 64
_CHUNK = 1 << 22
_LEAST_MAPPED = 1 << 20  # A smaller file is read, which keeps no file open.


def _header(nbytes: int) -> bytes:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|u1", "fortran_order": False, "shape": (nbytes,)})
    return header.getvalue()


class Pack:
    """The arrays that will share a file."""

    def __init__(self) -> None:
        self.nbytes = 0
        self._arrays: dict[int, tuple[int, Array]] = {}

    def add(self, array: Array) -> list[object]:
        """Where the array will lie, and its type and shape. One that is added twice is stored once."""
        dtype = array.dtype.newbyteorder("<").str
        if not _DTYPE.fullmatch(dtype) or isinstance(array, np.ma.MaskedArray):
            raise TypeError(f"an array of {array.dtype} cannot be saved: only plain numbers and text can")
        if id(array) not in self._arrays:
            self._arrays[id(array)] = self.nbytes, array
            self.nbytes += array.nbytes + -array.nbytes % _ALIGNMENT
        return [self._arrays[id(array)][0], dtype, list(array.shape)]

    def chunks(self) -> Iterator[bytes | memoryview]:
        yield _header(self.nbytes)
        for _, array in self._arrays.values():
            data = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
            yield from (data[at : at + _CHUNK].data for at in range(0, len(data), _CHUNK))
            yield bytes(-len(data) % _ALIGNMENT)


class ArrayFile(NamedTuple):
    """What the manifest says of a file."""

    name: str
    nbytes: int
    """Without the header."""
    sha256: str

    @classmethod
    def of(cls, node: Any) -> "ArrayFile":
        file = cls(node["name"], node["nbytes"], node["sha256"])
        require(isinstance(file.name, str) and NAME.fullmatch(file.name), "the name of a file")
        require(type(file.nbytes) is int and file.nbytes >= 0, "the size of a file")
        require(isinstance(file.sha256, str), "the checksum of a file")
        return file

    @property
    def size(self) -> int:
        return len(_header(self.nbytes)) + self.nbytes

    def opened(self, folder: Path, verify: bool) -> Bytes:
        """The bytes after the header. Writing to them never reaches the file."""
        header = _header(self.nbytes)
        try:
            file = open(folder / self.name, "rb")  # noqa: SIM115
        except FileNotFoundError:
            raise damaged(folder, f"{self.name} is missing", FileNotFoundError) from None
        with file:
            if (size := os.fstat(file.fileno()).st_size) != self.size:
                fault = "truncated" if size < self.size else "altered"
                raise damaged(folder, f"{self.name} is {fault}: it has {size:,} bytes, not {self.size:,}")
            if verify and hashlib.file_digest(file, "sha256").hexdigest() != self.sha256:
                raise damaged(folder, f"{self.name} is altered: its checksum differs")
            file.seek(0)
            if file.read(len(header)) != header:
                raise damaged(folder, f"{self.name} is altered: its header differs")
            if self.nbytes < _LEAST_MAPPED:
                data = aligned_zeros(self.nbytes)
                file.readinto(data.data)
                return data
            mapped = _mapped(file.fileno())
            if self.name.startswith("shard") and not verify and hasattr(mmap, "MADV_RANDOM"):
                mapped.madvise(
                    mmap.MADV_RANDOM
                )  # A walk needs single pages, and no check will read them all.
            return np.frombuffer(mapped, np.uint8, offset=len(header))


def _mapped(descriptor: int) -> mmap.mmap:
    """Copy on write, since kernels are compiled for writable arrays. No memory is reserved for copies."""
    if sys.platform != "linux":
        return mmap.mmap(descriptor, 0, access=mmap.ACCESS_COPY)
    no_reserve = getattr(mmap, "MAP_NORESERVE", 0x4000)
    return mmap.mmap(descriptor, 0, flags=mmap.MAP_PRIVATE | no_reserve)


def array_in(data: Bytes, offset: Any, dtype: Any, shape: Any) -> Array:
    require(isinstance(dtype, str) and _DTYPE.fullmatch(dtype), "the type of an array")
    require(all(type(n) is int and n >= 0 for n in itertools.chain([offset], shape)), "the shape of an array")
    stop = offset + math.prod(shape) * np.dtype(dtype).itemsize
    if offset % _ALIGNMENT or stop > len(data):
        raise Malformed("the place of an array")
    array: Array = data[offset:stop].view(dtype).reshape(shape)
    return array
