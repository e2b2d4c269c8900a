"""Finding the table in a text: its separator, its header, where its rows start and what its columns hold.

The guesses rest on the first rows. Every row is then checked against them, so a wrong guess is an error.
"""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv._shell.tables.cells import Grid, split
from fninv._shell.tables.dates import TIME, looks_like_date
from fninv._shell.tables.missing import Missing
from fninv._shell.tables.numbers import decimal_mark, spelled

NUMBER, DATE, CLOCK, TEXT, EMPTY = "number", "date", "time", "text", "empty"

_NO_SEPARATOR = "\x1f"
_USUAL_MARKERS = Missing(())
_SAMPLE_ROWS = 200
_SAMPLE_BYTES = 1 << 18
_TOTAL = re.compile(r"(grand )?totals?:?|sum|mean|average", re.I)
_UNBOUNDED = re.compile(r"[-+]?(inf(inity)?|\u221e|[\d.]+e[-+]?\d+)", re.I)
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
    separator: str


def kind_of(text: str, missing: Missing = _USUAL_MARKERS) -> str:
    if text in missing:
        return EMPTY
    if spelled(text, ".") is not None or spelled(text, ",") is not None or _UNBOUNDED.fullmatch(text):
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

    def has_values(self) -> bool:
        return any(kind_of(text) in (NUMBER, DATE) for row in self.rows[-20:] for text in row)

    def ends_in_separator(self) -> bool:
        return self.width == 1 and bool(self.grid.counts[-1] > self.grid.filled[-1])

    @property
    def first(self) -> int:
        return next(row for row in range(len(self.rows)) if self.fits(row))


def find_separator(text: bytes, decimal: str | None, name: str) -> str:
    """Tab, semicolon, bar and comma count in that order, if they cut values out of most rows; else blanks."""
    head = text[: text.find(b"\n", _SAMPLE_BYTES) + 1 or None]
    samples = {mark: _Sample(split(head, mark)) for mark in "\t;|," if mark.encode() in head}
    cutting = [mark for mark, sample in samples.items() if sample.width > 1]
    if cutting:
        mark = next((mark for mark in cutting if samples[mark].has_values()), cutting[0])
        if mark != "," or not _commas_are_decimal(head, samples[mark], decimal, name):
            return mark
    blanks = _Sample(split(head, " "))
    if blanks.width > 1 and not _one_phrase(blanks):
        return " "
    # One column, whose rows may each end in a separator.
    return next((mark for mark, sample in samples.items() if sample.ends_in_separator()), _NO_SEPARATOR)


def _one_phrase(blanks: _Sample) -> bool:
    """Whether whole lines are dates, whose blanks separate nothing."""
    last = " ".join(blanks.rows[-1]) if blanks.rows else ""
    return bool(re.fullmatch(r".*(\d{4}|:\d\d)", last)) and looks_like_date(last) and blanks.width <= 3


def _commas_are_decimal(head: bytes, commas: _Sample, decimal: str | None, name: str) -> bool:
    if b'",' in head or b',"' in head:
        return False
    blanks = _Sample(split(head, " "))
    if not re.search(r"\d", "".join(commas.rows[commas.first])):
        return False  # The header has commas too.
    cells = [cell for row in blanks.rows[commas.first :] for cell in row if "," in cell]
    if not cells or not all(kind_of(cell) == NUMBER for cell in cells):
        return False
    if decimal == "," or any(_TWO_VALUES.fullmatch(cell) for cell in commas.rows[-1]):
        return True
    above, lines = commas.first - 1, blanks.grid.lines
    if above < 0 or not blanks.fits(above) or commas.grid.lines[commas.first] > lines[above] + 1:
        return False
    if not _has_words(blanks.rows[0], [kind_of(cell) for cell in blanks.rows[0]]):
        return False  # With no header, a row without a comma may as well be one that lost a field.
    if (
        blanks.width > 1
        or len(cells) < len(lines) - commas.first
        or any(re.search(r",0\d", c) for c in cells)
    ):
        return True
    raise ValueError(
        f'{name}: "{cells[0]}" may be one number under a header, or two under a title. '
        "Pass --decimal , or --separator ,"
    )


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
    headers: list[Row] = [sample.rows[row][:width] for row in named]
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
    return Layout(body, headers, kinds, decimal_mark(numbers), separator)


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
        if not sample.fits(row) or has_values(row) or sample.grid.filled[row] == 1 < sample.width:
            return False
        return _has_words([sample.rows[row][c] for c in columns], [cells[row][c] for c in columns])

    data = next((row for row in range(len(cells)) if is_data(row) and has_values(row)), len(cells) - 1)
    candidates = [row for row in range(data) if is_header(row)]
    if not candidates and sample.width > 1:
        # Details of an export can look like data, but an empty line and the header follow them.
        later = range(data + 1, min(len(cells) - 1, 30))
        candidates = [row for row in later if lines[row] > lines[row - 1] + 1 and is_header(row)][:1]
        if candidates:
            _doubt(f"{name}: line {lines[candidates[0]]} is read as the header, and all above it is skipped")
    if candidates:
        named = [candidates.pop()]
        while candidates and lines[candidates[-1]] == lines[named[0]] - 1:
            named.insert(0, candidates.pop())
        start = named[-1] + 1
        named.sort(key=lambda row: -len({text for text in sample.rows[row] if re.match(r"\w", text)}))
        if any(sample.grid.filled[row] == sample.width for row in named[1:]):
            _doubt(f"{name}: lines {lines[min(named)]} to {lines[max(named)]} are all read as the header")
        elif sample.width == 1 and re.search(r"\d\d", sample.rows[named[0]][0]):
            _doubt(f'{name}: line {lines[named[0]]}, "{sample.rows[named[0]][0]}", is read as the header')
        return named, start
    start = data
    while start and (has_values(start - 1) or not _has_words(sample.rows[start - 1], cells[start - 1])):
        start -= 1
    if has_values(start) and not is_data(start):
        if 2 * sum(cells[start][c] == TEXT for c in columns) > len(columns):
            _doubt(f"{name}: line {lines[start]} is read as the header")
            return [start], start + 1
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


def _has_words(row: Row, kinds: Row) -> bool:
    """A cell that starts like a number is no word, even if it is no number either."""
    return any(
        kind == TEXT and not re.match(r"[-+.]?\d", text) for text, kind in zip(row, kinds, strict=True)
    )


def _doubt(guess: str) -> None:
    warnings.warn(f"{guess}. If that is wrong, pass --skip, --header or --no-header", stacklevel=3)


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
