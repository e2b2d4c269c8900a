"""Printing the answers to several searches in their order, although a file comes in parts.

The matches of the first search, and all those in the last part, are printed as they are found. The
others wait in a temporary file.
"""

import argparse
import collections
import itertools
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from fninv.commands import show
from fninv_strings._command.listing import Item, is_named
from fninv_strings._command.questions import Question
from fninv_strings._matches import Matches

M = TypeVar("M")

_ITEMS_AT_ONCE = 256
_IN_MEMORY = 1 << 24  # bytes of waiting output


class Answers(NamedTuple, Generic[M]):
    """The matches of each search in one part, and how to print them."""

    matches: Sequence[Matches[M]]
    items: Callable[[Question, Iterator[M]], Iterator[Item]]
    last: bool


def _chunks(
    parts: Iterable[Answers[M]], asked: Sequence[Question], limit: int | None, wait: bool
) -> Iterator[list[Item]]:
    """With `wait`, nothing comes before the last part is read."""
    listed, waiting = [0] * len(asked), collections.defaultdict[int, list[int]](list)
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as spool:

        def waited(search: int) -> Iterator[list[Item]]:
            for at in waiting.pop(search, []):
                spool.seek(at)
                yield pickle.load(spool)

        for matches, items_of, last in parts:
            for i, question in enumerate(asked):
                if last:
                    yield from waited(i)
                items = items_of(question, matches[i].report(None if limit is None else limit - listed[i]))
                while chunk := list(itertools.islice(items, _ITEMS_AT_ONCE)):
                    listed[i] += len(chunk)
                    if last or not (i or wait):
                        yield chunk
                    else:
                        waiting[i].append(spool.tell())
                        pickle.dump(chunk, spool)
            del matches, items_of, items  # The part goes before the next is read.
        for i in sorted(waiting):  # The last file had no part.
            yield from waited(i)


def print_answers(
    parts: Iterable[Answers[M]], asked: Sequence[Question], names: Sequence[str], args: argparse.Namespace
) -> None:
    counts = [0] * len(asked)

    def counted(part: Answers[M]) -> Answers[M]:
        for i, matches in enumerate(part.matches if args.count else []):
            counts[i] += matches.count()
        return part

    listing = not args.count or args.report or args.limit is not None
    chunks = _chunks(map(counted, parts), asked, args.limit if listing else 0, args.count)
    chunks = itertools.chain([next(chunks, [])], chunks)  # The counts are whole once the first has come.
    results: dict[str, object] = {}
    if args.count:
        each = [{"query": name, "value": count} for name, count in zip(names, counts, strict=True)]
        results["count"] = each if is_named(args) else counts[0]
    if listing and args.json:
        results["report"] = itertools.chain.from_iterable(chunks)
    show(args, results)
    for chunk in chunks:
        sys.stdout.write("".join(map(str, chunk)))
