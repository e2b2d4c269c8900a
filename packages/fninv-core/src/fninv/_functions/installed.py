"""Telling the files of libraries from the caller's own code."""

import functools
import os
import sys
import sysconfig
from importlib import machinery
from pathlib import Path

_PYTHON = (*(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")), "<frozen")
_SITES = {"site-packages", "dist-packages"}


@functools.cache
def _installed_in(folder: Path) -> set[str]:
    """The files and folders that an installer has put there, as with `pip install --target`."""
    records = (record.read_text(errors="replace") for record in folder.glob("*.dist-info/RECORD"))
    return {line.partition(",")[0].partition("/")[0] for text in records for line in text.splitlines()}


@functools.cache
def is_library(file: str) -> bool:
    """The source of an editable install is the caller's own."""
    if file.startswith(_PYTHON) or file.endswith(tuple(machinery.EXTENSION_SUFFIXES)):
        return True
    if _SITES & {*(path := Path(file)).parts}:
        return True
    folders = {Path(os.path.abspath(entry)) for entry in sys.path}
    return any(
        each.name in _installed_in(each.parent) for each in (path, *path.parents) if each.parent in folders
    )
