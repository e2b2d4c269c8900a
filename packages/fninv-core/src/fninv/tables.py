"""Reading files as people save them. See docs/files.md."""

from fninv._shell.tables.reader import read_table
from fninv._shell.tables.source import read_bytes
from fninv._shell.tables.table import Column, Rows, Table, exact_columns
from fninv._shell.tables.text import decode

__all__ = ["Column", "Rows", "Table", "decode", "exact_columns", "read_bytes", "read_table"]
