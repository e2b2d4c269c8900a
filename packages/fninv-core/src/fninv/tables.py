"""Reading files as people save them. See docs/files.md."""

from fninv._tables.table import Column, Rows, Table, read_table
from fninv._tables.text import decode, read_bytes

__all__ = ["Column", "Rows", "Table", "decode", "read_bytes", "read_table"]
