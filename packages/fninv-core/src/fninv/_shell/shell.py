"""Finding a subcommand, running it, and turning what goes wrong into one message and an exit status."""

import argparse
import contextlib
import difflib
import io
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from typing import NamedTuple, NoReturn

from fninv._shell.output import FORMS, note, printable

_MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141
_REFUSALS = (
    ValueError,
    TypeError,
    IndexError,
    ArithmeticError,
    OSError,
    MemoryError,
    ImportError,
    RuntimeError,
)


class Command(NamedTuple):
    """A subcommand. An entry point in the group `fninv.commands` refers to it and gives it its name."""

    summary: str
    """One line, for the list of commands and the top of `--help`."""
    example: str
    """One or more command lines, for the end of `--help`."""
    configure: Callable[[argparse.ArgumentParser], object]
    run: Callable[[argparse.Namespace], object]
    """Raises `ValueError` for a user's mistake, and calls `warnings.warn` for what the user should know."""
    opens: tuple[str, ...] = ()
    """The stored objects, by entry point name, whose folder `fninv query` hands on to this command."""


class HandOver(Exception):
    """The arguments are for the command that `args[0]` names."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, name: str, command: Command) -> None:
        super().__init__(
            f"fninv {name}",
            description=command.summary,
            epilog="example:\n" + textwrap.indent(textwrap.dedent(command.example).strip(), "  "),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.configure(self)
        flags = self._option_string_actions
        if "--json" in flags and "--output" not in flags:  # A command may have an --output of its own.
            group = next(group for group in self._action_groups if flags["--json"] in group._group_actions)
            purpose = "print the results in this form; csv is a table for a spreadsheet"
            group.add_argument("--output", dest="output_form", choices=FORMS, help=purpose)
        # What starts with one dash and is no flag is a value: -5:-1, -1e3, -x*y.
        self._negative_number_matcher = re.compile(r"-(?!-)")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See {self.prog} --help")


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs `fninv` with these arguments, or with the process's, and returns the exit status."""
    try:
        with _terminal_manners():
            _dispatch(list(sys.argv[1:] if arguments is None else arguments))
            sys.stdout.flush()
    except SystemExit as stop:
        if not isinstance(stop.code, int):
            raise
        return stop.code
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except Exception as error:
        # A note marks an exception from the user's own code. Any other kind is a fault of ours.
        if os.environ.get("FNINV_TRACEBACK") or not (
            isinstance(error, _REFUSALS) or hasattr(error, "__notes__")
        ):
            raise
        note(_message(error))
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        return _MISTAKE
    return 0


def _dispatch(arguments: list[str]) -> None:
    entries = metadata.entry_points(group="fninv.commands")
    name = arguments[0] if arguments else "--help"
    if name in ("-h", "--help"):
        print(_overview(entries))
    elif name == "--version":
        print("fninv", metadata.version("fninv-core"))
    elif name in entries.names:
        command: Command = entries[name].load()
        try:
            args = _Parser(name, command).parse_intermixed_args(arguments[1:])
        except HandOver as other:
            _dispatch([other.args[0], *arguments[1:]])
        else:
            if form := getattr(args, "output_form", None):
                if args.json and form != "json":
                    raise ValueError(f"give --json or --output {form}, not both")
                args.json = form == "json"
            command.run(args)
    else:
        close = difflib.get_close_matches(name, entries.names, n=1)
        hint = (
            f"Did you mean {close[0]}?" if close else f"The commands are: {', '.join(sorted(entries.names))}"
        )
        raise ValueError(f'there is no command "{name}". {hint}')


def _overview(entries: metadata.EntryPoints) -> str:
    lines = ["usage: fninv COMMAND ...", "", "A sorted array that you never store.", "", "commands:"]
    for name in sorted(entries.names):
        try:
            summary = entries[name].load().summary
        except ImportError as error:
            summary = printable(f"(cannot be loaded: {error})")
        lines.append(f"  {name:<13}{summary}")
    return "\n".join([*lines, "", "example:", "  fninv demo", "  fninv function --help"])


@contextlib.contextmanager
def _terminal_manners() -> Iterator[None]:
    """Warnings are one line each, and no character or length of integer makes printing fail."""

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        note(str(message))

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            yield
    finally:
        sys.set_int_max_str_digits(digits)


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would complain if that failed."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _message(error: Exception) -> str:
    if notes := getattr(error, "__notes__", None):
        return f"{type(error).__name__}: {error} ({'; '.join(notes)})"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename is not None else error.strerror
    return str(error) or ("out of memory" if isinstance(error, MemoryError) else type(error).__name__)
