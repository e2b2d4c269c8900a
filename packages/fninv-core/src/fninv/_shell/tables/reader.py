"""Telling a file's format from its content, and running the stages that lead from there to a table."""

import io
import re
import zipfile
from collections.abc import Iterable

from fninv._native.notes import warn
from fninv._shell.tables.arrays import npy_layout, npz_layout, parquet_layout
from fninv._shell.tables.cells import NO_SEPARATOR, split
from fninv._shell.tables.layout import Layout, find_layout
from fninv._shell.tables.limits import check_lines, check_size, check_table, unpacking
from fninv._shell.tables.missing import Missing
from fninv._shell.tables.moments import ORDERS
from fninv._shell.tables.records import is_json, json_layout
from fninv._shell.tables.separator import find_separator
from fninv._shell.tables.source import Source, name_of, read_bytes
from fninv._shell.tables.table import Table
from fninv._shell.tables.text import decode
from fninv._shell.tables.tsplib import is_tsplib, tsplib_layout
from fninv._shell.tables.workbook import sheet_text
from fninv._shell.tables.zones import zone_named

DATES = (*ORDERS, "none")
TOTALS = ("drop", "keep")

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def read_table(
    path: Source,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    missing: str | Iterable[str] = (),
    header: bool | None = None,
    skip: int = 0,
    comments: bool | None = None,
    totals: str | None = None,
    zone: str | None = None,
    sheet: str | int | None = None,
    data: bytes | None = None,
) -> Table:
    """Reads a table in any format of docs/files.md, from a file or from standard input for `"-"`.

    Each option is the command flag of the same name, and is worked out from the file if left open.
    `data` is the content, if `read_bytes` has read it already; `path` then only names it.
    Faults and ambiguities raise `ValueError`. What the user should know, such as dropped rows, is a warning.
    """
    separator = _SEPARATORS.get(separator or "", separator)
    if separator is not None and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise ValueError(f"--separator takes one ASCII character, tab or space, not {separator!r}")
    chosen = ("decimal", decimal, ".,"), ("dates", dates, DATES), ("totals", totals, TOTALS)
    for flag, given, choices in chosen:
        if given not in (None, *choices):
            raise ValueError(f"--{flag} takes {' or '.join(choices)} and not {given!r}")
    if skip < 0:
        raise ValueError(f"--skip takes a number of lines, not {skip}")
    if zone is not None and zone_named(zone) is None:
        raise ValueError(
            f"--zone takes an offset such as -06:00 or a name such as Asia/Kolkata, not {zone!r}"
        )
    name, markers = name_of(path), Missing([missing] if isinstance(missing, str) else missing)
    found, implied_separator = _opened(
        read_bytes(path) if data is None else data, name, encoding, decimal, sheet
    )
    if isinstance(found, bytes):
        text = b"".join(found.split(b"\n", skip)[skip:]) if skip else found
        if is_tsplib(text):
            found = tsplib_layout(b"\n" * skip + text, name)
        else:
            if declared := re.match(rb'"?sep=([^\n"\x80-\xff])"?\n', text):
                separator, text = separator or declared[1].decode(), text[declared.end() - 1 :]
            separator = (
                implied_separator or separator or find_separator(text, decimal, comments is not False, name)
            )
            if len(text) > 1 << 26:
                check_table(text.count(b"\n") + text.count(separator.encode()), 1, name)
            lines = split(text, separator, skip + 1, comments is not False)
            found = find_layout(
                lines, separator, name, markers, header=header, comments=comments, totals=totals
            )
    elif skip or header not in (None, bool(found.headers)) or totals == "drop":
        warn(f"{name} declares its own rows and columns, so --skip, --header and --totals do not apply")
    return Table(found, name, markers, decimal, dates, None if zone is None else zone_named(zone))


def _opened(
    data: bytes, name: str, encoding: str | None, decimal: str | None, sheet: str | int | None
) -> tuple[Layout | bytes, str | None]:
    """The layout of a format that declares one, or else UTF-8 text, with its separator if that is known."""
    if data.startswith(b"PK\x03\x04"):
        with unpacking(name):
            archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(sum(file.file_size for file in archive.infolist()), len(data), name)
        if "xl/workbook.xml" in archive.namelist():
            return sheet_text(data, sheet, decimal, name), NO_SEPARATOR
        if all(file.endswith(".npy") for file in archive.namelist()):
            return npz_layout(archive, sheet, name), None
        raise ValueError(f"{name} is a zip archive, but no .xlsx or .npz. Unpack it, or save it as CSV")
    if data.startswith(b"\x93NUMPY"):
        return npy_layout(data, name), None
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15"):
        return parquet_layout(data, decimal, name), None
    if is_json(data):
        return json_layout(decode(data, encoding, name=name), decimal, name), None
    check_lines(data, name)
    text = decode(data, encoding, name=name).rstrip("\x1a\0").encode(errors="replace")
    if re.match(rb"\s*<[?!a-zA-Z]\w+.*>\s*<", text[:4096]):
        raise ValueError(f"{name} is markup, not a table of rows and columns")
    return text, None
