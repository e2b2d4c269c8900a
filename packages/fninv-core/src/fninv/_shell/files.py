"""The flags that settle what a file leaves open."""

import argparse

from fninv._shell.tables.reader import DATES, TOTALS, read_table
from fninv._shell.tables.source import Source
from fninv._shell.tables.table import Table

_OPTIONS = [name for name in read_table.__kwdefaults__ or () if name != "data"]


def add_file_flags(parser: argparse.ArgumentParser, *, table: bool = True) -> None:
    """Adds `--encoding` and, for a `table`, the other options of `read_table`. It adds no file argument."""
    group = parser.add_argument_group("files", "A file may be compressed, and - is standard input.")
    add, either = group.add_argument, argparse.BooleanOptionalAction
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 (default: detected)")
    if not table:
        return
    add("--separator", metavar="CHAR", help="between fields: a character, tab or space (default: detected)")
    add("--decimal", metavar="MARK", help="the decimal mark, a point or a comma (default: detected)")
    add("--dates", choices=DATES, help="the order of day, month and year; none keeps 202401 a number")
    add("--missing", metavar="TEXT", action="append", default=[], help="drop rows with this value; repeats")
    add("--header", action=either, help="whether the first row names the columns")
    add("--skip", metavar="N", type=int, default=0, help="ignore the first N lines")
    add("--comments", action=either, help="whether a line that starts with # is a comment")
    add("--totals", choices=TOTALS, help="what becomes of rows such as Total and Mean")
    add("--zone", metavar="ZONE", help="of times with no zone or an ambiguous one: -06:00, Asia/Kolkata")
    add("--sheet", metavar="NAME", help="the sheet of an .xlsx or the array of an .npz, by name or from 1")


def open_table(args: argparse.Namespace, path: Source, *, data: bytes | None = None) -> Table:
    """`read_table` with the flags of `add_file_flags`."""
    return read_table(
        path, data=data, **{name: getattr(args, name) for name in _OPTIONS if hasattr(args, name)}
    )
