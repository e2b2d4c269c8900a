"""The sizes beyond which a file is refused, and how much of a file a message may quote."""

import contextlib
import importlib
from collections.abc import Iterable, Iterator
from types import ModuleType

from fninv._native.resources import readable, require_memory

MAX_BYTES = 4 * 10**9
MAX_LINE = 16 * 10**6
MAX_COLUMNS = 100_000
MAX_JSON_VALUES = 40 * 10**6
MAX_DIGITS = 10_000
MAX_EXPONENT = 1000
"""A larger power of ten would make every number in its column that wide."""

_MAX_RATIO = 100
_ANY_RATIO_UP_TO = 100 * 10**6
_BYTES_PER_CELL = 64


def check_memory(nbytes: int, name: str) -> None:
    require_memory(nbytes, f"Reading {name}", "Keep only the columns that you need")


def check_size(size: int, packed: int, name: str) -> None:
    """`packed` bytes of the file have given `size` bytes of content."""
    if size > max(_ANY_RATIO_UP_TO, _MAX_RATIO * packed):
        raise ValueError(
            f"{name} unpacks to over {readable(_ANY_RATIO_UP_TO)} and over {_MAX_RATIO} times its size, "
            "which is the limit. If it is real data, unpack it first"
        )
    if size > MAX_BYTES:
        raise ValueError(f"{name} holds over {readable(MAX_BYTES)}, which is the limit")
    check_memory(size, name)


def check_lines(data: bytes, name: str) -> None:
    at = 0
    while len(data) - at > MAX_LINE:
        end = max(data.rfind(mark, at, at + MAX_LINE + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            line = 1 + max(data.count(mark, 0, at) for mark in (b"\n", b"\r"))
            raise ValueError(f"{name}, line {line} is longer than {readable(MAX_LINE)}, which is the limit")
        at = end + 1


def check_table(rows: int, columns: int, name: str) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(f"{name} has over {MAX_COLUMNS:,} columns, which is the limit")
    check_memory(_BYTES_PER_CELL * rows * columns, name)


def excerpt(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[:most] + "..."


def listed(texts: Iterable[str]) -> str:
    return excerpt(", ".join(excerpt(text, 30) for text in texts), 160)


def extra(module: str, name: str, kind: str, feature: str) -> ModuleType:
    """The library for a format that not everyone needs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f"{name} is {kind}, which needs the extra fninv[{feature}]. "
            f"Install it with: pip install {package}"
        ) from None


@contextlib.contextmanager
def unpacking(name: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file, with no narrower common base."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{name} is damaged or cut short: {excerpt(str(error), 120)}") from None
