"""The nodes of a TSPLIB file, as a table with the columns `node`, `x`, `y` and perhaps `z`."""

import re

import numpy as np

from fninv._native.notes import warn
from fninv._shell.tables.cells import split
from fninv._shell.tables.layout import Layout
from fninv._shell.tables.limits import excerpt

_KEYWORD = re.compile(rb"^[ \t]*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE[ \t]*:)", re.M | re.I)
_NODES = re.compile(rb"^[ \t]*NODE_COORD_SECTION[ \t:]*\n", re.M | re.I)
_END = re.compile(rb"\n[ \t]*(EOF|[A-Z_]+_SECTION|```)", re.I)
_EUCLIDEAN = ("EUC_2D", "EUC_3D", "CEIL_2D")


def is_tsplib(text: bytes) -> bool:
    return _KEYWORD.search(text, 0, 1 << 14) is not None


def tsplib_layout(text: bytes, name: str) -> Layout:
    nodes = _NODES.search(text)
    if nodes is None:
        raise ValueError(f"{name} is a TSPLIB file with no NODE_COORD_SECTION, so it holds no points")
    head = text[: nodes.end()].decode().upper()
    keywords = {
        key: excerpt(value) for key, value in re.findall(r"^[ \t]*(\w+)[ \t]*:[ \t]*(\S+)", head, re.M)
    }
    end = _END.search(text, nodes.end() - 1)
    body = split(text[nodes.end() : end.start() + 1 if end else None], " ", head.count("\n") + 1).rows
    count = len(body.lines)
    if count == 0 or keywords.get("DIMENSION", str(count)).lstrip("0") != str(count):
        raise ValueError(f"{name} lists {count} nodes, but its DIMENSION is {keywords.get('DIMENSION')}")
    metric = keywords.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    solid = metric.endswith("3D") or keywords.get("NODE_COORD_TYPE") == "THREED_COORDS"
    names = ["node", "x", "y", "z"][: 3 + solid]
    for row in np.flatnonzero(body.counts != len(names))[:1]:
        raise ValueError(f"{name}, line {body.lines[row]}: expected the fields {', '.join(names)}")
    if metric not in _EUCLIDEAN:
        warn(
            f"{name} has EDGE_WEIGHT_TYPE {metric}. Its coordinates are read as plain Euclidean ones, "
            "so distances are not the instance's edge weights"
        )
    return Layout(body.column, len(names), body.lines, [names], " ")
