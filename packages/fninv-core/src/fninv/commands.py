"""The `fninv` command, and what a package needs to add a subcommand to it. See docs/commands.md."""

from fninv._commands.files import add_file_flags, open_table
from fninv._commands.flags import add_query_flags, interval
from fninv._commands.output import printable, show
from fninv._commands.queries import answer
from fninv._commands.shell import Command, main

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
