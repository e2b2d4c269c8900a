"""Finding the table in a text: its separator, its header, where its rows start and what its columns hold.

The guesses rest on the first rows. Every row is then checked against them, so a wrong guess is an error.
"""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv._tables.cells import Grid, split
from fninv._tables.dates import TIME, looks_like_date
from fninv._tables.missing import Missing
from fninv._tables.numbers import decimal_mark, spelled

NUMBER, DATE, CLOCK, TEXT, EMPTY = "number", "date", "time", "text", "empty"

_SAMPLE_ROWS = 200
_SAMPLE_BYTES = 1 << 18
_TOTAL = re.compile(r"(grand )?totals?:?|sum|mean|average", re.I)
_TWO_VALUES = re.compile(r"[-+.\d][-+./:\d]* +[-+.]*\d+")

Row = Sequence[str]


class Layout(NamedTuple):
    body: Grid
    """The rows of data. Each has a cell for every column."""
    headers: Sequence[Row]
    """The rows that name the columns, the likeliest first."""
    kinds: Sequence[str]
    mark: str | None
    """The decimal mark, if the first rows show it."""


def kind_of(text: str, missing: Missing) -> str:
    if text in missing:
        return EMPTY
    if spelled(text, ".") is not None or spelled(text, ",") is not None:
        return NUMBER
    return DATE if looks_like_date(text) else CLOCK if TIME.fullmatch(text) else TEXT


class _Sample:
    """The first rows of a grid, and the number of columns that most of them fit."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid.take(slice(_SAMPLE_ROWS))
        self.rows = [self.grid.row(row) for row in range(len(self.grid.lines))]
        votes: Counter[int] = Counter()
        for row, filled in zip(self.rows, self.grid.filled.tolist(), strict=True):
            weight = 4 if re.search(r"\d", "".join(row)) else 3
            votes.update(dict.fromkeys(range(filled, len(row) + 1), weight))
        self.width = max(votes, key=lambda width: (votes[width], self.fits(-1, width), -width), default=0)

    def fits(self, row: int, width: int | None = None) -> bool:
        return bool(self.grid.filled[row] <= (width or self.width) <= self.grid.counts[row])

    @property
    def first(self) -> int:
        return next(row for row in range(len(self.rows)) if self.fits(row))


def find_separator(text: bytes, decimal: str | None, name: str) -> str:
    """Tab, semicolon, bar and comma count in that order, if they cut most rows; else blanks do."""
    head = text[: text.find(b"\n", _SAMPLE_BYTES) + 1 or None]
    for separator in "\t;|":
        if separator.encode() in head and _Sample(split(head, separator)).width > 1:
            return separator
    if b"," in head and (commas := _Sample(split(head, ","))).width > 1:
        if not _commas_are_decimal(head, commas, decimal, name):
            return ","
    elif (blanks := _Sample(split(head, " "))).width == 1 or _one_phrase(blanks):
        # One column. A separator that stands in a few rows makes them ragged, which is reported.
        rows = _Sample(split(head, "\n")).rows
        return next((s for s in "\t;" if rows and s in rows[-1][0]), "\x1f")
    return " "


def _one_phrase(blanks: _Sample) -> bool:
    """Whether whole lines are dates, whose blanks separate nothing."""
    last = " ".join(blanks.rows[-1]) if blanks.rows else ""
    return bool(re.fullmatch(r".*(\d{4}|:\d\d)", last)) and looks_like_date(last) and blanks.width <= 3


def _commas_are_decimal(head: bytes, commas: _Sample, decimal: str | None, name: str) -> bool:
    if b'",' in head or b',"' in head:
        return False
    blanks = _Sample(split(head, " "))
    last = [cell for cell in blanks.rows[-1] if "," in cell]
    if not all(spelled(cell, ",") is not None or spelled(cell, ".") is not None for cell in last):
        return False
    if not re.search(r"\d", "".join(commas.rows[commas.first])):
        return False  # The header has commas too.
    if decimal == "," or any(_TWO_VALUES.fullmatch(cell) for cell in commas.rows[-1]):
        return True
    above = commas.first - 1
    if above < 0 or not blanks.fits(above):
        return False
    if decimal is None:
        warnings.warn(
            f"{name}: the header has no commas, so those below it are read as parts of numbers. "
            "If they separate columns, pass --separator ,",
            stacklevel=2,
        )
    return True


def find_layout(grid: Grid, separator: str, header: bool | None, missing: Missing, name: str) -> Layout:
    if len(grid.lines) == 0:
        raise ValueError(f"{name} is empty")
    sample = _Sample(grid)
    width = int(grid.filled[0]) if header else sample.width
    cells = [[kind_of(text, missing) for text in row] for row in sample.rows]
    fitting = [row for row in range(len(cells)) if sample.fits(row, width)]
    kinds = _column_kinds([cells[row] for row in fitting], width)
    if header is None:
        named, start = _find_header(sample, cells, kinds, name)
    else:
        named, start = ([0], 1) if header else ([], 0)
    headers = [sample.rows[row][:width] for row in named]
    body = _without_total(grid.take(slice(start, None)), name)
    _check_widths(body, width, name)
    if len(body.lines) == 0:
        raise ValueError(f"{name} has a header but no rows")
    if not headers and header is None:
        headers = _commented_header(body, separator, width, missing)
    _check_comments(body, separator, width, name)
    kinds = _column_kinds(cells[start : start + len(body.lines)], width)
    rows = sample.rows[start : start + len(body.lines)]
    numbers = (row[column] for row in rows for column in range(width) if kinds[column] == NUMBER)
    return Layout(body, headers, kinds, decimal_mark(numbers))


def _column_kinds(rows: Sequence[Row], width: int) -> list[str]:
    """A column holds values if a third of its cells do, so that a few faults cannot pass it off as text."""
    kinds = []
    for column in range(width):
        votes = Counter(row[column] for row in rows if row[column] != EMPTY)
        kind = max((NUMBER, DATE, CLOCK), key=votes.__getitem__)
        kinds.append(EMPTY if not votes else kind if 3 * votes[kind] >= votes.total() else TEXT)
    return kinds


def _find_header(sample: _Sample, cells: Sequence[Row], kinds: Row, name: str) -> tuple[list[int], int]:
    """The rows that name the columns, and the first row of data."""
    columns = [column for column, kind in enumerate(kinds) if kind in (NUMBER, DATE)]
    lines = sample.grid.lines
    if not columns:
        return ([0], 1) if len(cells) == 1 and sample.fits(0) else ([], sample.first)

    def is_data(row: int) -> bool:
        return sample.fits(row) and all(cells[row][c] in (kinds[c], EMPTY) for c in columns)

    def has_values(row: int) -> bool:
        return sample.fits(row) and any(cells[row][c] == kinds[c] for c in columns)

    def is_header(row: int) -> bool:
        words = (sample.rows[row][c] for c in columns if cells[row][c] == TEXT)
        return sample.fits(row) and not has_values(row) and any(not re.match(r"[-+.]?\d", w) for w in words)

    data = next((row for row in range(len(cells)) if is_data(row) and has_values(row)), len(cells) - 1)
    # Details of an export can look like data, but an empty line and the header follow them.
    for row in range(data + 1, min(len(cells) - 1, 30)):
        if TEXT in kinds and lines[row] > lines[row - 1] + 1 and is_header(row) and len(columns) < len(kinds):
            data = row + 1
            break
    candidates = [row for row in range(data) if is_header(row)]
    if candidates:
        named = [candidates.pop()]
        while candidates and lines[candidates[-1]] == lines[named[0]] - 1:
            named.insert(0, candidates.pop())
        start = named[-1] + 1
        named.sort(key=lambda row: -len({text for text in sample.rows[row] if re.match(r"\w", text)}))
        if any(sample.grid.filled[row] == sample.width for row in named[1:]):
            warnings.warn(
                f"{name}: lines {lines[min(named)]} to {lines[max(named)]} are all read as the header. "
                "If only one is, pass --header, and --skip for the lines above it",
                stacklevel=2,
            )
        return named, start
    start = data
    while start and (sample.fits(start - 1) or TEXT not in cells[start - 1]):
        start -= 1
    if start < data and sample.fits(start) and not is_data(start) and has_values(start):
        raise ValueError(
            f"{name}, line {lines[start]} has both words and values, so it may be a header or a row. "
            f"Pass {f'--skip {lines[start] - 1} with ' if start else ''}--header or --no-header"
        )
    if start and sample.grid.filled[start - 1] > 1:
        warnings.warn(
            f"{name}, line {lines[start - 1]} is skipped as a title: it has {sample.grid.filled[start - 1]} "
            f"fields and the rows have {sample.width}. If it is the header, check --separator",
            stacklevel=2,
        )
    return [], start


def _without_total(body: Grid, name: str) -> Grid:
    if len(body.lines) > 1 and (label := next(filter(_TOTAL.fullmatch, body.row(-1)), None)):
        column = body.row(-1).index(label)
        if not any(_TOTAL.fullmatch("".join(body.row(row)[column : column + 1])) for row in (0, -2)):
            warnings.warn(f'{name}, line {body.lines[-1]}: the "{label}" row is left out', stacklevel=2)
            return body.take(slice(-1))
    return body


def _check_widths(body: Grid, width: int, name: str) -> None:
    ragged = np.flatnonzero((body.filled > width) | (body.counts < width))
    if len(ragged):
        row = ragged[0]
        raise ValueError(
            f"{name}, line {body.lines[row]} has {body.counts[row]} field{'s' * int(body.counts[row] != 1)}, "
            f"but the table has {width}. Mend the line, or pass --separator, --decimal or --skip"
        )


def _comment_cells(grid: Grid, start: int, separator: str) -> list[str]:
    line = grid.cells.data[start : start + _SAMPLE_BYTES].tobytes().partition(b"\n")[0]
    comment = split(line.lstrip(b"#"), separator)
    return comment.row(0) if len(comment.lines) else []


def _commented_header(body: Grid, separator: str, width: int, missing: Missing) -> list[Row]:
    """The last comment above the rows names the columns if it has a word for each, as NumPy writes it."""
    above = body.comments[body.comments < body.cells.starts[body.firsts[0]]]
    words = _comment_cells(body, above[-1], separator) if len(above) else []
    named = len(words) == width and all(kind_of(word, missing) in (TEXT, EMPTY) for word in words)
    return [words] if named else []


def _check_comments(body: Grid, separator: str, width: int, name: str) -> None:
    """A row whose first cell starts with `#`, such as a colour, must not vanish unremarked."""
    for start in body.comments[body.comments > body.cells.starts[body.firsts[0]]][:_SAMPLE_ROWS].tolist():
        cells = _comment_cells(body, start, separator)
        if len(cells) == width > 1 and any(spelled(cell, ".") is not None for cell in cells[1:]):
            warnings.warn(
                f'{name}: rows that start with #, such as "#{cells[0]}", are skipped as comments. '
                "To keep one, put its first field in quotes",
                stacklevel=2,
            )
            return
