"""Which of the first rows name the columns, and where the data starts."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv._native.notes import warn
from fninv._shell.tables.kinds import EMPTY, NUMBER, TEXT, VALUES, Sample
from fninv._shell.tables.limits import excerpt

Row = Sequence[str]

_STAND_IN = re.compile(
    r"[<>\u2264\u2265][^>]*|n[./]?d\.?|b[dq]l|trace|not (detected|measured|available|recorded)|no data", re.I
)
_LABEL = re.compile(
    r"(\w+[ _])?(id|name|label|item|country|region|state|city|station|site|sample|category|year|date)", re.I
)
_RDB_FORMAT = re.compile(r"\d*[sdn]", re.I)
_YEAR = re.compile(r"(1[789]\d\d|20\d\d|2100)((0[1-9]|1[0-2])([0-3]\d)?)?")
"""Perhaps with a month and a day."""


class Header(NamedTuple):
    rows: list[Row]
    """The rows that name the columns, the likeliest first."""
    start: int
    """The first row of data."""
    row_names: bool | None = False
    """Whether the first column only names the rows, or `None` if it may."""


def is_word(text: str, kind: str) -> bool:
    """A cell that starts like a number, or stands for one below a detection limit, is no word."""
    return kind == TEXT and not re.match(r"[-+.]?\d", text) and not _STAND_IN.fullmatch(text)


def counts_rows(texts: Row) -> bool:
    return any(list(texts) == [str(first + row) for row in range(len(texts))] for first in (0, 1))


def find_header(sample: Sample, kinds: Row, declared: bool | None, name: str) -> Header:
    top = _Top(sample, kinds, name)
    first = [""] * (len(kinds) - len(sample.rows[0])) + sample.rows[0]
    found = top.guess() if declared is None else Header([first], 1) if declared else Header([], 0)
    rows: list[Row] = [row[: len(kinds)] for row in found.rows]
    if not rows and top.only_first_is_quoted(found.start):
        return Header(rows, found.start, counts_rows(top.below(found.start, 0)) or None)
    unnamed = bool(rows) and len(kinds) > 1 and not any(row[0] for row in rows)
    return Header(rows, found.start, unnamed or found.row_names)


class _Top:
    """The first rows, held against the kinds of the columns."""

    def __init__(self, sample: Sample, kinds: Row, name: str) -> None:
        self.grid, self.rows, self.cells = sample.grid, sample.rows, sample.kinds
        self.lines, self.fitting = sample.grid.lines.tolist(), sample.fitting
        self.kinds, self.name = kinds, name
        self.columns = [column for column, kind in enumerate(kinds) if kind in VALUES]

    def has_values(self, row: int) -> bool:
        return row in self.fitting and any(self.cells[row][c] == self.kinds[c] for c in self.columns)

    def is_data(self, row: int) -> bool:
        return self.has_values(row) and all(
            self.cells[row][c] in (self.kinds[c], EMPTY) for c in self.columns
        )

    def words(self, row: int) -> int:
        """Over a column of numbers, a date is a word too."""
        texts, cells = self.rows[row], self.cells[row]
        return sum(
            is_word(texts[c], cells[c]) or (self.kinds[c] == NUMBER and cells[c] not in (NUMBER, TEXT, EMPTY))
            for c in self.columns
        )

    def is_header(self, row: int) -> bool:
        if row not in self.fitting or self.has_values(row) or self.grid.filled[row] == 1 < len(self.kinds):
            return False
        return self.words(row) > 0 or (row > 0 and all(map(_RDB_FORMAT.fullmatch, self.rows[row])))

    def is_title(self, row: int) -> bool:
        """Words, unless they start like the rows and have as many values, as a row that is ragged does."""
        cells = self.cells[row]
        like_data = cells[0] == self.kinds[0] and sum(kind in VALUES for kind in cells) >= len(self.columns)
        if self.has_values(row) or (like_data and self.lines[row + 1] == self.lines[row] + 1):
            return False
        if row in self.fitting and any(_STAND_IN.fullmatch(self.rows[row][c]) for c in self.columns):
            return False
        return any(map(is_word, self.rows[row], cells))

    def below(self, start: int, column: int) -> list[str]:
        return [self.rows[row][column] for row in self.fitting if row >= start]

    def only_first_is_quoted(self, start: int) -> bool:
        """R puts the names of rows in quotes, and no numbers."""
        body = self.grid.take(np.array([row for row in self.fitting if row >= start], np.int64))
        others = [c for c in self.columns[1:] if self.kinds[c] == NUMBER]
        quoted = self.kinds[0] == NUMBER and bool(others) and body.column(0).quoted().all()
        return bool(quoted and not body.column(others[0]).quoted().any())

    def guess(self) -> Header:
        rows, lines = self.rows, self.lines
        if not self.columns:
            return Header([rows[0]], 1) if len(rows) == 1 else Header([], self.fitting[0])
        data = next(filter(self.is_data, range(len(rows))), len(rows) - 1)
        candidates = list(filter(self.is_header, range(data)))
        if not candidates and len(self.kinds) > 1:
            # Details of an export can look like data, but an empty line and the header follow them.
            later = range(data + 1, min(len(rows) - 1, 30))
            candidates = [row for row in later if lines[row] > lines[row - 1] + 1 and self.is_header(row)][:1]
            if candidates:
                self.say(f"line {lines[candidates[0]]} is read as the header, and all above it is skipped")
        if candidates:
            return self.of_words(candidates)
        start = data
        while start and not self.is_title(start - 1):
            start -= 1
        if self.has_values(start):
            verdict = self.numbers_are_names(start)
            if verdict or 2 * self.words(start) > len(self.columns):
                self.say(f"line {lines[start]} is read as the header")
                return Header([rows[start]], start + 1)
            if verdict is None or self.words(start):
                raise ValueError(
                    f"{self.name}, line {lines[start]} may be a header or a row of values. "
                    f"Pass {f'--skip {lines[start] - 1} with ' if start else ''}--header or --no-header"
                )
        return self.under_a_title(start) if start else Header([], 0)

    def of_words(self, candidates: list[int]) -> Header:
        """The last run of rows of words: names, with their groups above or their units below."""
        named = [candidates.pop()]
        while candidates and self.lines[candidates[-1]] == self.lines[named[0]] - 1:
            named.insert(0, candidates.pop())
        start, names = named[-1] + 1, [self.rows[named[-1]][c] for c in self.columns]
        if len(set(names) - {""}) < len(names) and self.has_values(start) and self.numbers_are_names(start):
            named, start = [*named, start], start + 1
        named = [
            row for row in named if row == named[0] or not all(map(_RDB_FORMAT.fullmatch, self.rows[row]))
        ]
        named.sort(key=lambda row: -len({text for text in self.rows[row] if re.match(r"\w", text)}))
        if any(self.grid.filled[row] == len(self.kinds) for row in named[1:]):
            self.say(f"lines {self.lines[min(named)]} to {self.lines[max(named)]} are all read as the header")
        elif len(self.kinds) == 1 and re.search(r"\d\d", text := self.rows[named[0]][0]):
            self.say(f'line {self.lines[named[0]]}, "{excerpt(text)}", is read as the header')
        return Header([self.rows[row] for row in named], start)

    def numbers_are_names(self, row: int) -> bool | None:
        """Whether the numbers in the first row name their columns, or `None` if they may.

        Three signs count: they run like years or like the columns of a data frame; a label or an empty corner
        stands beside them; and the numbers below are of another sort.
        """
        texts, later = self.rows[row], [each for each in self.fitting if each > row]
        columns = [c for c in self.columns if self.cells[row][c] == NUMBER]
        if not later or not columns:
            return False
        numbers = [texts[c] for c in columns]
        body = [text for c in columns for text in self.below(row + 1, c)]
        others = [texts[c] for c, kind in enumerate(self.kinds) if kind == TEXT]
        index = self.below(row + 1, 0)
        corner, label = not texts[0] and all(index), any(map(_LABEL.fullmatch, others))
        run, several = _run(numbers), len(numbers) > 1
        years = sum(bool(_YEAR.fullmatch(text)) for text in body) / len(body)
        apart = not any(text.lstrip("-").isdigit() for text in body)
        if several and run and all(run == _run([self.rows[each][c] for c in columns]) for each in later[:3]):
            run = None
        if not run:
            unlike = (all(map(_YEAR.fullmatch, numbers)) and not years) or (counts_rows(numbers) and apart)
            doubt = several and (label or (others and unlike))
            return None if doubt or (corner and (self.kinds[0] != NUMBER or counts_rows(index))) else False
        if corner or label or (several and self.words(row)):
            return True
        if run == "count":
            return None if apart and (several or any(t.endswith(".0") for t in body)) else False
        if not several:
            return None if others and not any(re.fullmatch(r"[12]\d{3}", text) for text in body) else False
        if others and not years:
            return True
        span = len(numbers) == 2 and abs(int(numbers[0]) - int(numbers[1])) > 1
        return False if span and years > 0.5 else None

    def under_a_title(self, start: int) -> Header:
        """R writes a header with no cell above the names of the rows."""
        title, first = self.rows[start - 1], [self.rows[row][0] for row in self.fitting if self.is_data(row)]
        doubt: bool | None = False
        if len(title) == len(self.kinds) - 1 and len(set(first)) == len(first):
            quoted = self.grid.take(slice(start - 1, start + 1)).column(0).quoted().all()
            if quoted or (len(title) > 1 and (self.kinds[0] != NUMBER or counts_rows(first))):
                return Header([["", *title]], start)
            if all(re.fullmatch("[1-9][0-9]*", text) for text in first):
                cells = self.grid.cells
                blanks = chr(cells.data[cells.ends[self.grid.first_cells[start]]]).isspace()
                doubt = None if len(title) > 1 or (blanks and counts_rows(first)) else False
        if self.grid.filled[start - 1] > 1:
            warn(
                f"{self.name}, line {self.lines[start - 1]} is skipped as a title: it has "
                f"{self.grid.filled[start - 1]} fields and the rows have {len(self.kinds)}. "
                "If it is the header, pass --header or check --separator"
            )
        return Header([], start, doubt)

    def say(self, guess: str) -> None:
        warn(f"{self.name}: {guess}. If that is wrong, pass --skip, --header or --no-header")


def _run(texts: Row) -> str | None:
    """Whether whole numbers run like years, or count from zero."""
    if not all(re.fullmatch("[0-9]{1,8}", text) for text in texts):
        return None
    numbers = list(map(int, texts))
    if numbers == list(range(len(numbers))):
        return "count"
    steps = [after - before for before, after in itertools.pairwise(numbers)]
    steady = all(0 < step <= 25 for step in steps) or all(0 < -step <= 25 for step in steps)
    return "years" if all(map(_YEAR.fullmatch, texts)) and (steady or len(numbers) > 3) else None
