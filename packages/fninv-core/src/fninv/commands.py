"""The `fninv` command, and what a package needs to add a subcommand to it. See docs/commands.md."""

from fninv._shell.files import add_file_flags, open_table
from fninv._shell.flags import add_query_flags, interval
from fninv._shell.output import printable, show
from fninv._shell.queries import answer
from fninv._shell.shell import Command, main

__all__ = [
    "Command",
    "add_file_flags",
    "add_query_flags",
    "answer",
    "interval",
    "main",
    "open_table",
    "printable",
    "show",
]
