"""The query flags that the subcommands share, and the syntax of their values."""

import argparse
import math
import re
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any, TypeVar

from fninv._elements.encoder import Value
from fninv._elements.numbers import Written, exact_number
from fninv._shell.tables.limits import MAX_EXPONENT

T = TypeVar("T")
Number = int | Fraction | float


def number(text: str) -> Number:
    """An exact number from `12`, `-.5`, `1e3` or `26/7`, or an infinity."""
    if re.fullmatch(r"[-+]?inf(inity)?", text, re.I):
        return float(text)
    if (exponent := re.search(r"e[-+]?([\d_]+)\s*$", text, re.I)) and int(exponent[1]) > MAX_EXPONENT:
        raise ValueError(f"the exponent of {text!r} is beyond {MAX_EXPONENT}")
    return exact if isinstance(exact := exact_number(text), int) else Written(exact)


def integer(text: str) -> int:
    """An integer, also from `1e9`, `2**30` or `2^30`."""
    if power := re.fullmatch(r"(\d+)(?:\*\*|\^)(\d{1,3})", text):
        return int(int(power[1]) ** int(power[2]))
    if not isinstance(whole := number(text), int):
        raise ValueError(f"{text!r} is not a whole number")
    return whole


def natural(text: str) -> int:
    if (whole := integer(text)) < 0:
        raise ValueError(f"{text} is negative")
    return whole


def positive(text: str) -> float:
    if not 0 < (amount := number(text)) < 1e300:
        raise ValueError(f"{text} is not a positive number")
    return float(amount)


def interval(text: str, value: Callable[[str], Value] = number) -> tuple[Value | None, Value | None]:
    """The closed interval `LO:HI`, with `None` for an end that is left out. `value` reads each end.

    >>> interval("-5:-1"), interval(":0.5")
    ((-5, -1), (None, Fraction(1, 2)))
    """
    if text.count(":") != 1:
        raise ValueError(f"{text!r} is not an interval. Write LO:HI, LO: or :HI")
    lo, hi = (value(end.strip()) if end.strip() else None for end in text.split(":"))
    if lo is not None and hi is not None and lo > hi:
        raise ValueError(f"the interval {text} ends before it starts")
    return None if lo == -math.inf else lo, None if hi == math.inf else hi


def box(text: str) -> list[tuple[Number | None, Number | None]]:
    return [interval(side) for side in text.split(",")]


def checked(read: Callable[[str], T]) -> Callable[[str], T]:
    """`read` as the type of a flag: argparse then shows its message, and not one of its own."""

    def convert(text: str) -> T:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def _quantile(text: str) -> Number:
    if not 0 <= (q := number(text)) <= 1:
        raise ValueError(f"{text} is not between 0 and 1")
    return q


def add_query_flags(
    parser: argparse.ArgumentParser,
    *,
    value: Callable[[str], Value] = number,
    region: Callable[[str], object] = box,
    only: Collection[str] | None = None,
    without: Collection[str] = (),
) -> None:
    """Adds the flags that `answer` reads. `value` reads a Y or an end of `--between`; `region`, a `--box`.

    `only` and `without` name flags without their dashes. A flag that is left out keeps its default, so a
    command's own flag of the same name needs another `dest`.
    """

    def switch(purpose: str) -> dict[str, Any]:
        return {"action": "store_true", "default": False, "help": purpose}

    def once(metavar: str, read: Callable[[str], object], purpose: str) -> dict[str, Any]:
        return {"metavar": metavar, "type": checked(read), "default": None, "help": purpose}

    def repeated(metavar: str, read: Callable[[str], object], purpose: str) -> dict[str, Any]:
        return once(metavar, read, purpose) | {"action": "append", "default": []}

    def typed(read: Callable[[str], object]) -> Callable[[str], tuple[str, object]]:
        return lambda text: (text, read(text))

    y, ways = typed(value), ("auto", "index", "scan", "direct")
    groups = {
        "queries": {
            "count": switch("how many elements there are"),
            "select": repeated("K", typed(integer), "the element at position K from 0; -1 is the largest"),
            "rank": repeated("Y", y, "how many values are below Y"),
            "median": switch("the median value"),
            "quantile": repeated("Q", typed(_quantile), "the value at Q, from 0 to 1"),
            "invert": repeated("Y", y, "an element with the value Y"),
            "predecessor": repeated("Y", y, "an element with the largest value up to Y"),
            "successor": repeated("Y", y, "an element with the smallest value from Y up"),
            "report": switch("list the elements in ascending order"),
            "limit": once("N", natural, "list at most N"),
        },
        "restrictions": {
            "between": once("LO:HI", lambda text: interval(text, value), "only values from LO to HI"),
            "box": repeated("LO:HI,...", region, "only this region; repeat it to give one for each member"),
            "distinct": switch("only one element for each value"),
        },
        "method": {
            "using": {
                "choices": ways,
                "default": "auto",
                "help": "how to answer (default: the cheapest way)",
            },
            "bits": once("B", positive, "build an index of B bits per element"),
            "memory": once("SIZE", str, "build an index of this size, such as 200MB"),
            "alpha": once("A", lambda text: float(number(text)), "build an index with the paper's trade-off"),
            "lookup-only": switch("build a smaller index, which only inverts"),
            "boxes": switch("build an index that also serves --box"),
            "shards": once("N", natural, "build the index in N parts, which need less memory"),
            "save": once("DIR", str, "keep the index in this folder"),
            "scheduler": once("ADDRESS", str, "build, scan and serve shards on this Dask cluster"),
        },
        "output": {"json": switch("print the results as one JSON object")},
    }
    if unknown := {*(only or ()), *without}.difference(*groups.values()):
        raise KeyError(f"there are no query flags {sorted(unknown)}")
    for title, flags in groups.items():
        group = parser.add_argument_group(title)
        for name, options in flags.items():
            if name in without or (only is not None and name not in only):
                parser.set_defaults(**{name.replace("-", "_"): options["default"]})
            else:
                group.add_argument(f"--{name}", **options)
