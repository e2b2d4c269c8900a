"""`fninv query` and `fninv info`: the commands on a stored index."""

import argparse
from importlib import metadata
from pathlib import Path

import fninv
from fninv._shell.flags import add_query_flags, checked
from fninv._shell.function import load_function
from fninv._shell.origins import rows_of
from fninv._shell.output import show
from fninv._shell.queries import answer
from fninv._shell.shell import Command, HandOver
from fninv._store.description import FUNCTION, describe, kind_of
from fninv._store.manifest import content_of, files_in
from fninv._store.reading import opened

_BUILDING = ("bits", "memory", "alpha", "lookup-only", "boxes", "shards", "save")


def _folder_of_a_set(text: str) -> str:
    """Hands other objects on while the flags are read, since their own flags would be refused first."""
    kind, is_set = kind_of(Path(text))
    if not is_set:
        package, _, name = kind.partition(":")
        for entry in metadata.entry_points(group="fninv.commands"):
            if entry.module.split(".")[0] == package and name in entry.load().opens:
                raise HandOver(entry.name)
        raise ValueError(
            f"{text} holds a {name} of {package}, which no command asks. Open it with fninv.load"
        )
    return text


def _configure_query(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=checked(_folder_of_a_set), help="from --save")
    parser.add_argument(
        "--function", metavar="FILE.py:NAME", help="for the index of a function, the same again"
    )
    parser.add_argument("--no-verify", action="store_true", help="trust the files, and skip their checksums")
    add_query_flags(parser, without=_BUILDING)


def _region(s: fninv.ImplicitSet, box: list[object]) -> object:
    """One interval is a box in one dimension, or itself where the set takes no box."""
    if len(box) == 1:
        try:
            s.within(box)
        except (TypeError, ValueError):
            return box[0]
    return box


def _query(args: argparse.Namespace) -> None:
    needed = kind_of(Path(args.folder))[0] == FUNCTION
    if needed and not args.function:
        raise ValueError(
            f"{args.folder} is the index of a function, which is not stored with it. "
            "Name it again with --function FILE.py:NAME"
        )
    if args.function and not needed:
        raise ValueError(f"{args.folder} carries its own inputs: leave out --function")
    function = load_function(args.function) if needed else None
    files = files_in(content_of(folder := Path(args.folder))) if args.scheduler else []
    inputs = [file for file in files if file.name.startswith("inputs")]
    served = len(files) - len(inputs) > 1  # Each worker checks its own shards.
    if served and not args.no_verify:
        opened(folder, inputs, verify=True)
    s = fninv.load(args.folder, function, verify=not (args.no_verify or served))
    args.box = args.box if needed else [_region(s, box) for box in args.box]
    answer(s, args, rows=rows_of(s))


def _configure_info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="from --save")
    parser.add_argument("--verify", action="store_true", help="read every byte, and compare the checksums")
    add_query_flags(parser, only=["json"])


query_command = Command(
    "Queries on a stored index.",
    """
    fninv distances cities.tsp --bits 4 --save cities.index
    fninv query cities.index --median --between :500 --count
    fninv query genome.index TTGACA TATAAT --gap 15:19
    """,
    _configure_query,
    _query,
)

info_command = Command(
    "What a stored index holds, and whether it is whole.",
    "fninv info cities.index --verify",
    _configure_info,
    lambda args: show(args, describe(Path(args.folder), args.verify)),
)
