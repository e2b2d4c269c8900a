"""The flags that settle what a file leaves open."""

import argparse

from fninv._shell.tables.dates import ORDERS
from fninv._shell.tables.table import Table, read_table
from fninv._shell.tables.text import Source

_OPTIONS = ("encoding", "separator", "decimal", "dates", "missing", "header", "skip")


def add_file_flags(parser: argparse.ArgumentParser, *, table: bool = True) -> None:
    """Adds `--encoding` and, for a `table`, the other options of `read_table`. It adds no file argument."""
    group = parser.add_argument_group("files", "A file may be compressed, and - is standard input.")
    add = group.add_argument
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 (default: detected)")
    if not table:
        return
    add("--separator", metavar="CHAR", help="between fields: a character, tab or space (default: detected)")
    add("--decimal", metavar="MARK", help="the decimal mark, a point or a comma (default: detected)")
    add("--dates", choices=ORDERS, help="the order of day, month and year (default: detected)")
    add("--missing", metavar="TEXT", action="append", default=[], help="drop rows with this value; repeats")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--skip", metavar="N", type=int, default=0, help="ignore the first N lines")


def open_table(args: argparse.Namespace, path: Source) -> Table:
    """`read_table` with the flags of `add_file_flags`."""
    return read_table(path, **{option: getattr(args, option) for option in _OPTIONS})
