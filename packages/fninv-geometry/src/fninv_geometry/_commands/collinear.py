"""`fninv collinear`."""

import argparse
import itertools
import re
from collections.abc import Callable, Iterator
from fractions import Fraction

import fninv
from fninv.commands import Command, answer
from fninv.encoding import exact_number
from fninv_geometry._commands.files import POINTS, PointFile, add_point_flags, open_points
from fninv_geometry._commands.sets import labels_of
from fninv_geometry._sets.collinearity import Collinearity, collinearity

Record = Callable[[fninv.Hit | None], dict[str, object]]

_NUMBER = r"\s*[-+]?(\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?)\s*"


def _numbers(form: str) -> Callable[[str], tuple[str, list[int | Fraction]]]:
    def read(text: str) -> tuple[str, list[int | Fraction]]:
        parts = text.split(",")
        if len(parts) != len(form.split(",")) or not all(re.fullmatch(_NUMBER, part, re.I) for part in parts):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not of the form {form}, in numbers such as -2.5 or 1/3"
            )
        return text, [exact_number(part) for part in parts]

    return read


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", metavar="FIRST", help=POINTS)
    add("second", metavar="SECOND", help="the second set, which may be the same file")
    add("--line", metavar="A,B,C", type=_numbers("A,B,C"), help="the query line Ax + By = C (default: x = 0)")
    for name, purpose in {
        "through": "how many pairs are collinear with this point, and one of them; --report lists them",
        "above": "the first spanned line that is met on going up from this point",
        "below": "the same, going down",
    }.items():
        add(f"--{name}", metavar="X,Y", type=_numbers("X,Y"), action="append", default=[], help=purpose)
    add("--queries", metavar="FILE", help="list the points of this file that are collinear with some pair")
    add_point_flags(parser)


def _matches(s: Collinearity, queries: PointFile, record: Record) -> Iterator[dict[str, object]]:
    points = [queries.points.point(row) for row in range(len(queries.points))]
    for point, (i, j) in zip(points, s.through_many(points).tolist(), strict=True):
        if i >= 0:
            yield {"point": point} | _pair(record(s._crossings.hit(0, (i, j))))


def _pair(record: dict[str, object]) -> dict[str, object]:
    return {name: field for name, field in record.items() if name != "value"}


def _run(args: argparse.Namespace) -> None:
    paths = [args.first, args.second, *filter(None, [args.queries])]
    first, second, *others = open_points(args, paths, 2)
    files, queries = [first, second], next(iter(others), None)

    def own(s: Collinearity, record: Record) -> dict[str, object]:
        sets = [(text, point, s.through(point)) for text, point in args.through]
        results: dict[str, object] = {
            "through": [
                {"query": text, "value": each.count()} | _pair(record(each.any())) for text, _, each in sets
            ],
            "above": [{"query": text} | record(s.above(point)) for text, point in args.above],
            "below": [{"query": text} | record(s.below(point)) for text, point in args.below],
        }
        if queries:
            results["matches"] = itertools.islice(_matches(s, queries, record), args.limit)
        if sets and (args.report or args.limit is not None):
            results["report"] = (
                {"point": point} | _pair(record(hit))
                for _, point, each in sets
                for hit in each.report(args.limit)
            )
        return {name: result for name, result in results.items() if result}

    about_points = {"count": False, "report": False, "limit": None} if args.through or queries else {}
    answer(
        collinearity(files[0].points, files[1].points, args.line and args.line[1]),
        argparse.Namespace(**vars(args) | about_points),
        rows=[file.rows for file in files],
        describe=lambda hit: labels_of(hit, files),
        own=own if about_points or args.above or args.below else None,
    )


command = Command(
    "Pairs from two sets of points that are collinear with a query point.",
    """
    fninv collinear masts.csv peaks.csv --through 0,2100 --above 0,2100
    fninv collinear masts.csv peaks.csv --line 1,-1,0 --queries places.csv --bits 4
    """,
    _configure,
    _run,
)
