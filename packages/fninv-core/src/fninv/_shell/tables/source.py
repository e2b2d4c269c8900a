"""From a path to bytes. A file's content says what it is; its name never does."""

import contextlib
import importlib
import io
import os
import re
import sys

from fninv._shell.tables.limits import check_size, unpacking

Source = str | os.PathLike[str]

_COMPRESSIONS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2",
    rb"\xfd7zXZ\x00": "lzma",
    rb"\x28\xb5\x2f\xfd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}
_BLOCK = 1 << 22


def name_of(path: Source) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else os.fspath(path)


def read_bytes(path: Source) -> bytes:
    """The content of a file, or of standard input for `"-"`, with gzip, bzip2, xz or zstd undone."""
    name = name_of(path)
    with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        size = 0 if path == "-" else os.fstat(file.fileno()).st_size  # A pipe has none, and may have no end.
        check_size(size, size, name)
        content = io.BytesIO(file.read(size))
        content.seek(0, os.SEEK_END)
        while block := file.read(_BLOCK):
            content.write(block)
            check_size(content.tell(), content.tell(), name)
    data = content.getvalue()
    module = next((module for magic, module in _COMPRESSIONS.items() if re.match(magic, data)), None)
    return _unpacked(data, module, name) if module else data


def _unpacked(data: bytes, module: str, name: str) -> bytes:
    packed, content = io.BytesIO(data), io.BytesIO()
    with importlib.import_module(module).open(packed) as file:
        while True:
            with unpacking(name):
                if not content.write(file.read(_BLOCK)):
                    return content.getvalue()
            check_size(content.tell(), packed.tell(), name)
