"""`fninv distances`, `areas`, `hyperplanes` and `slopes`."""

import argparse
import warnings
from collections.abc import Sequence

import fninv
from fninv.commands import Command, answer, open_table
from fninv.tables import exact_columns
from fninv_geometry._commands import plots
from fninv_geometry._commands.files import POINTS, PointFile, add_point_flags, labels_in, open_points
from fninv_geometry._input.points import Points
from fninv_geometry._sets.areas import triangle_areas
from fninv_geometry._sets.distances import METRICS, distances
from fninv_geometry._sets.hyperplanes import hyperplane_distances
from fninv_geometry._sets.slopes import slopes


def labels_of(hit: fninv.Hit, files: Sequence[PointFile]) -> dict[str, list[str]]:
    """The labels of the points behind a hit, for one file or for one for each member."""
    members = [(files[member % len(files)].labels, row) for member, row in enumerate(hit.x)]
    labels = [labels[row] for labels, row in members if labels]
    return {"labels": labels} if labels else {}


def _answer(s: fninv.ImplicitSet, args: argparse.Namespace, *files: PointFile) -> dict[str, object]:
    rows = files[0].rows if len(files) == 1 else [file.rows for file in files]
    return answer(s, args, rows=rows, describe=lambda hit: labels_of(hit, files))


def _configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=POINTS)
    add_point_flags(parser)


def _configure_distances(parser: argparse.ArgumentParser) -> None:
    _configure(parser)
    parser.add_argument("other", metavar="OTHER", nargs="?", help="measure from FILE's points to these")
    parser.add_argument(
        "--metric",
        choices=METRICS,
        default=METRICS[0],
        help="as in SciPy; haversine gives kilometres on the globe",
    )
    parser.add_argument("--no-zeros", action="store_true", help="leave out the pairs of equal points")
    plots.add_plot_flag(parser, "the distribution, with the answers marked")


def _run_distances(args: argparse.Namespace) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* on a plane")  # The metric decides that.
        paths = [args.file, args.other] if args.other else [args.file]
        files = open_points(args, paths, 2 if args.metric == "haversine" else None)
    s = distances(
        files[0].points, files[1].points if args.other else None, args.metric, zeros=not args.no_zeros
    )
    results = _answer(s, args, *files)
    if args.plot:
        view = s.within(*args.box) if args.box else s
        view = view.between(*args.between) if args.between else view
        plots.distribution(view.distinct() if args.distinct else view, results, args)


def _run_areas(args: argparse.Namespace) -> None:
    (file,) = open_points(args, [args.file], 2)
    _answer(triangle_areas(file.points), args, file)


def _run_hyperplanes(args: argparse.Namespace) -> None:
    (file,) = open_points(args, [args.file])
    _answer(hyperplane_distances(file.points), args, file)


def _configure_slopes(parser: argparse.ArgumentParser) -> None:
    _configure(parser)
    parser.add_argument("--x", metavar="COLUMN", help="read a series, as trend does; dates count in days")
    parser.add_argument("--y", metavar="COLUMN", help="the values of that series")


def _run_slopes(args: argparse.Namespace) -> None:
    if args.x is None and args.y is None:
        (file,) = open_points(args, [args.file], 2)
    elif args.columns:
        raise ValueError("name the columns either with --columns or with --x and --y")
    else:
        table = open_table(args, args.file)
        rows = table.series(args.x, args.y)
        file = PointFile(Points(exact_columns(rows.columns)), rows, labels_in(table, rows, args.label))
    _answer(slopes(file.points), args, file)


distances_command = Command(
    "Distances between the pairs of a set of points, or between two sets.",
    """
    fninv distances cities.tsp --median --select 0 --rank 100
    fninv distances homes.csv wells.csv --between :500 --count --plot near.png
    """,
    _configure_distances,
    _run_distances,
)

areas_command = Command(
    "Areas of the triangles on a set of points.",
    """
    fninv areas points.csv --median --select -1
    fninv areas points.csv --between 0:0 --count
    """,
    _configure,
    _run_areas,
)

hyperplanes_command = Command(
    "Distances from the origin to the lines, planes or hyperplanes that points span.",
    "fninv hyperplanes atoms.csv --columns x,y,z --box 0:20,0:20,-9:9 --select 0",
    _configure,
    _run_hyperplanes,
)

slopes_command = Command(
    "Slopes of the lines through the pairs of a set of points.",
    "fninv slopes nile.csv --median --rank 0 --box 1900:,:",
    _configure_slopes,
    _run_slopes,
)
