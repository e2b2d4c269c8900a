"""What is said of a stored index that cannot be trusted."""

import contextlib
from collections.abc import Iterator
from pathlib import Path


class Malformed(Exception):
    """Checksums agree, but the named thing is not as this release writes it."""


def require(condition: object, what: str) -> None:
    if not condition:
        raise Malformed(what)


def damaged(folder: Path, fault: str, kind: type[Exception] = ValueError) -> Exception:
    return kind(f"the index in {folder} is damaged: {fault}. Copy it again, or build it again")


@contextlib.contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Turns whatever a strange manifest raises into one error."""
    try:
        yield
    except Malformed as error:
        raise damaged(folder, f"{error} is not valid") from None


@contextlib.contextmanager
def parsing(what: str) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Malformed(what) from error
