"""Reading files as people save them. See docs/files.md."""

from fninv._shell.tables.table import Column, Rows, Table, read_table
from fninv._shell.tables.text import decode, read_bytes

__all__ = ["Column", "Rows", "Table", "decode", "read_bytes", "read_table"]
