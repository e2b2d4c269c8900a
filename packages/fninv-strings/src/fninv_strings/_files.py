"""Files as text, whatever their compression, encoding and line ends."""

import os

from fninv.tables import decode, read_bytes

Source = str | os.PathLike[str]


def name_of(path: Source) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def read_text(path: Source, encoding: str | None) -> str:
    return decode(read_bytes(path), encoding, name=path)
