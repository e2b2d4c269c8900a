"""Compiled kernels on disk, in the folders where numba would keep them.

An entry is one file: a checksum, the `stamp` of the source, and the code. It appears by a rename, so it is
whole or absent however many processes write it. An entry with another stamp or a wrong checksum is compiled
again and replaced, and a write that fails costs only a compilation.
"""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from fninv._native.first_run import note_miss
from fninv._native.internals import BaseContext, CompileResult, DiskCache, Dispatcher
from fninv._native.stamp import stamp

_DIGEST = 32  # bytes


class KernelCache(DiskCache):
    def __init__(self, kernel: Dispatcher) -> None:
        super().__init__(kernel)
        self._kernel, self._name = kernel, kernel.py_func.__qualname__
        self._stamp: bytes | None = None  # of the compilation under way; numba runs one at a time

    def _entries(self, signature: object, context: BaseContext) -> Iterator[Path]:
        """Kernels from one factory differ only in their closures, so each of their stamps has a file."""
        function = self._kernel.py_func
        owner = function.__module__, self._name, self._stamp if function.__closure__ else None
        key = repr((owner, str(signature), context.codegen().magic_tuple()))
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__.strip('<>')}"
        file = f"{name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.{self.python}.nbc"
        return (Path(folder, file) for folder in self.folders())

    def load_overload(self, sig: object, target_context: BaseContext) -> CompileResult | None:
        self._stamp = stamp(self._kernel)
        # Symbols are named after the function, and the first of a name wins: other code needs another name.
        self._kernel.py_func.__qualname__ = f"{self._name}_{(self._stamp or uuid.uuid4().bytes)[:6].hex()}"
        # Unpickling imports the modules of the argument types, which may have moved, and can raise anything.
        for entry in self._entries(sig, target_context):
            with contextlib.suppress(Exception):
                data = entry.read_bytes()
                checksum, body = data[:_DIGEST], data[_DIGEST:]
                if body[:_DIGEST] == self._stamp and hashlib.sha256(body).digest() == checksum:
                    return self.unpacked(body[_DIGEST:], sig, target_context)
        note_miss()
        return None

    def save_overload(self, sig: object, data: CompileResult) -> None:
        if self._stamp is None or self._stamp != stamp(self._kernel) or not (code := self.packed(sig, data)):
            return
        body = self._stamp + code
        for entry in self._entries(sig, data.target_context):
            passing = entry.with_suffix(f".{uuid.uuid4().hex}.tmp")
            with contextlib.suppress(OSError):
                try:
                    entry.parent.mkdir(parents=True, exist_ok=True)
                    passing.write_bytes(hashlib.sha256(body).digest() + body)
                    os.replace(passing, entry)
                    return
                finally:
                    passing.unlink(missing_ok=True)
