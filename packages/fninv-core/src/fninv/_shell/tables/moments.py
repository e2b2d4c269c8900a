"""What a shape of date or time means: which of its digits are the year, the hour or the offset."""

import functools
import re
from collections.abc import Mapping
from typing import NamedTuple

Span = tuple[int, int]
"""A stretch of a cell's digits."""
Fields = Mapping[str, Span | int]
"""By letter: year, month, day, quarter, ISO week, `u` for the day in it, `j` for the day in the year."""

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
MONTHS = {name[:size]: n for n, name in enumerate(_MONTHS.split(), 1) for size in (3, 9)} | {"sept": 9}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|at|on|[\u5e74\u6708\u65e5]"
)
_CLOCK = re.compile(
    r"""(?:(?<![a-z])t|(?<!0))
    (?P<time> 00?[:h]00?(?:[:m]00?(?:[.,]0+)?s?)? | (?<=t)(?:0{6}(?:[.,]0+)?|0{1,4}) | 00?(?=\ ?[ap]\.?m) )
    (?![0:]|\.0) (?:\ ?(?P<half>[ap])\.?m\.?(?![a-z]))?
    (?:\ *\(?
      (?:(?:utc|gmt|ut|z)?\ ?(?P<sign>[-+])(?P<offset>00?(?::?00)?)(?!0)(?:\ [a-z]{3,5}$|\[.*\])?
        |(?P<zone>[a-z]+(?:/[a-z_-]+)+|(?!jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec|on)[a-z]{1,5}\b))
      \)?(?:\ \([^0]*\))?
    )?""",
    re.I | re.X,
)
_FIGURES = re.compile(r"0+([-/.]) ?0+\1 ?0+\.?|0{4}[-/]00?|00?[-/]0{4}|0{4}-000|0{8}")

# A date is a row of tokens: Y has four digits, N three, n two and i one; M is a month's name, and the rest
# are letters as written. Each form names the fields of its numbers, in each of the ORDERS if they differ.
_FORMS = {
    "Y[niM][ni]": "ymd",
    "[ni][ni]Y": "dmy mdy -",
    "[ni]MY": "dmy",
    "M[ni][Yn]": "mdy",
    "[ni][ni]n": "dmy mdy ymd",
    "[ni]Mn": "dmy dmy ymd",
    "nMi": "- - ymd",
    "n[ni]i": "- - ymd",
    "Ym?[niM]": "ym",
    "[niM]Y": "my",
    "Mn": "my my md",
    "nM": "dm dm ym",
    "Yq[ni]|nqi": "yq",
    "qi[Yn]|iq[Yn]": "qy",
    "Yw[ni]": "yw",
    "Yw[ni]i": "ywu",
    "w[ni]Y": "wy",
    "YN|Yd[Nni]": "yj",
}


class Clock(NamedTuple):
    parts: tuple[Span, ...]
    """The hour, and as many of the minute, the second and its fraction as are written."""
    half: str
    """`a` or `p` for a clock of twelve hours."""
    sign: int
    offset: tuple[Span, ...]
    zone: str


class Moment(NamedTuple):
    orders: Mapping[str, Fields]
    """The fields of the date, in each order that it can have. Empty for a time of day alone."""
    clock: Clock | None


def _spans(shape: str, start: int, stop: int) -> tuple[Span, ...]:
    """The runs of digits in a time. One that is written without colons is cut into pairs."""
    spans: list[Span] = []
    for run in re.finditer("0+", shape[start:stop]):
        first = shape.count("0", 0, start + run.start())
        last = first + len(run[0])
        cuts = [] if spans else range(last - 2, first, -2)[::-1]
        spans += zip([first, *cuts], [*cuts, last], strict=True)
    return tuple(spans)


@functools.lru_cache(4096)
def moment(shape: str) -> Moment | None:
    """
    >>> moment("00 Jan 0000").orders["dmy"]
    {'d': (0, 2), 'm': 1, 'y': (2, 6)}
    """
    if len(shape) > 100 or "0" not in shape:
        return None
    clock, rest = None, shape
    if found := _CLOCK.search(shape):
        sign = {"+": 1, "-": -1, None: 0}[found["sign"]]
        parts, offset = (_spans(shape, *found.span(name)) for name in ("time", "offset"))
        clock = Clock(parts, (found["half"] or "").lower(), sign, offset, found["zone"] or "")
        rest = shape[: found.start()] + " " * len(found[0]) + shape[found.end() :]
        if not rest.strip():
            return Moment({}, clock) if re.search(":|m", shape, re.I) else None
    tokens, fields = _tokens(shape, rest.lower())
    figures = _FIGURES.fullmatch(re.sub("[a-z]", "", rest.lower()).strip(" ,:-"))
    if re.fullmatch("[YNni]*", tokens) and not figures and "\u5e74" not in shape:
        return None
    for form, meanings in _FORMS.items():
        if re.fullmatch(form, tokens):
            orders = zip(ORDERS, (meanings.split() * 3)[:3], strict=True)
            return Moment({o: dict(zip(m, fields, strict=True)) for o, m in orders if m != "-"}, clock)
    return None


def is_date(shape: str) -> bool:
    return (spelled := moment(shape)) is not None and bool(spelled.orders)


def _tokens(shape: str, date: str) -> tuple[str, list[Span | int]]:
    tokens = ""
    fields: list[Span | int] = []
    for token in re.finditer(r"0+|[^\W\d_]+|[^ ,./:'-]", date):
        first, word = shape.count("0", 0, token.start()), token[0]
        if word == "0" * 8:
            tokens += "Ynn"
            fields += [(first, first + 4), (first + 4, first + 6), (first + 6, first + 8)]
        elif word[0] == "0":
            tokens += {1: "i", 2: "n", 3: "N", 4: "Y"}.get(len(word), "?")
            fields.append((first, first + len(word)))
        elif word in MONTHS:
            tokens += "M"
            fields.append(MONTHS[word])
        elif not _FILLER.fullmatch(word):
            tokens += word if word in ("q", "w", "m", "d") else "?"
    return tokens, fields
