"""A table in a file, and the exact columns that commands take from it."""

import re
import shlex
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Ints
from fninv._shell.tables import dates as calendar
from fninv._shell.tables.cells import Cells, split
from fninv._shell.tables.choice import Choice, Name, Names
from fninv._shell.tables.layout import DATE, NUMBER, Layout, find_layout, find_separator
from fninv._shell.tables.missing import Missing, suspects
from fninv._shell.tables.numbers import assemble, decimal_mark, least_scale, read_digits, shifted, spelled
from fninv._shell.tables.text import Source, decode, name_of, read_bytes
from fninv._shell.tables.tsplib import is_tsplib, tsplib_layout

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Column(NamedTuple):
    """Numbers that are exactly `values / 10**scale`, or dates as `datetime64`.

    Numbers are `int64` where all fit, and Python integers in an array of objects otherwise.
    """

    name: str
    values: NDArray[Any]
    scale: int = 0


class Rows(NamedTuple):
    """Some columns of a table, over the rows that have a value in each of them."""

    columns: tuple[Column, ...]
    positions: Ints
    """Where each row stands among the table's rows, from 0. A dropped row keeps its place."""
    lines: Ints
    """The line of each row in the file, from 1."""
    dropped: Ints
    """The lines of the rows that lack a value."""


class _Read(NamedTuple):
    """A column over all rows, and the rows where it has no value."""

    column: Column
    absent: NDArray[np.bool_]


class Table:
    """What `read_table` found. A column is a name in any case, or a number from 1."""

    source: str
    """What messages call the file."""
    names: tuple[str, ...]
    """The names of the columns. One that has none goes by its number."""

    def __init__(
        self, layout: Layout, source: str, missing: Missing, decimal: str | None, dates: str | None
    ) -> None:
        self._layout, self._missing, self._decimal, self._order = layout, missing, decimal, dates
        self._choice = Choice(layout, source)
        self.source, self.names = source, self._choice.names

    def numbers(self, column: Name | None = None, *, flag: str = "--column") -> Rows:
        """One column of numbers: by default, the only one. Messages say that `flag` chooses it."""
        index = self._choice.values(flag) if column is None else self._choice.find(column)
        return self._kept([self._numbers(index)])

    def points(
        self, columns: Names | None = None, *, dimensions: int | None = None, flag: str = "--columns"
    ) -> Rows:
        """Columns of coordinates, all with the same scale: by default, the evident ones."""
        if columns is None:
            chosen = self._choice.points(dimensions, flag, self._counts_rows)
        else:
            chosen = self._choice.find_all(columns)
            if dimensions not in (None, len(chosen)):
                raise ValueError(f"{flag} names {len(chosen)} of the {dimensions} columns that are needed")
        rows = self._kept([self._numbers(index, refused="nan") for index in chosen])
        scale = max(column.scale for column in rows.columns)
        alike = (Column(c.name, shifted(c.values, scale - c.scale), scale) for c in rows.columns)
        return rows._replace(columns=tuple(alike))

    def series(self, x: Names | None = None, y: Name | None = None) -> Rows:
        """The columns x and y: by default, the evident ones. In a table of one column, x is the position.

        x holds numbers or dates. It may name several columns: year, month and day, or date and time.
        """
        xs, index = self._choice.series(x, y)
        return self._kept([self._abscissas(xs), self._numbers(index)])

    def text(self, column: Name) -> list[str]:
        """A column as it is written, for every row. `Rows.positions` index it."""
        return self._cells(self._choice.find(column)).texts()

    def _cells(self, index: int) -> Cells:
        return self._layout.body.column(index)

    def _where(self, row: int, name: str) -> str:
        label = name if name.isdigit() else f'"{name}"'
        return f"{self.source}, line {self._layout.body.lines[row]}, column {label}"

    def _counts_rows(self, index: int) -> bool:
        texts = self._cells(index).take(slice(100)).texts()
        return any(texts == [str(first + row) for row in range(len(texts))] for first in (0, 1))

    def _mark(self, index: int, cells: Cells) -> str:
        """The column's decimal mark: as declared, as the column shows it, or as its neighbours do."""
        texts = cells.take(slice(None, None, len(cells.starts) // 1000 + 1)).texts()
        if mark := self._decimal or decimal_mark(texts) or self._layout.mark:
            return mark
        odd = cells.take(np.flatnonzero(~read_digits(cells, ".", thousands=False).plain)).distinct()[0]
        if mark := decimal_mark(odd):
            return mark
        # Any mark that is left has three digits after it. A point there is in doubt only on other signs.
        unsure = next((text for text in odd + texts if re.search(r"\d[.,]\d{3}$", text)), None)
        if unsure is None or spelled(unsure, ",") is None:
            return "."
        signs = (self._layout.separator == ";") + any(re.fullmatch(r"-?\d{3}", text) for text in texts)
        doubt = (
            f"{self._where(cells.texts().index(unsure), self.names[index])}: "
            f'the mark in "{unsure}" may stand before decimals or between thousands'
        )
        if "," in unsure or signs == 2:
            raise ValueError(f"{doubt}. Name the decimal mark: --decimal , or --decimal .")
        if signs:
            warnings.warn(
                f"{doubt}. It is read as decimals; if that is wrong, pass --decimal ,", stacklevel=4
            )
        return "."

    def _numbers(self, index: int, refused: str | None = None) -> _Read:
        """`refused` is a usual marker that counts as missing here only if it was declared."""
        name, cells = self.names[index], self._cells(index)
        mark = self._mark(index, cells)
        digits = read_digits(cells, mark)
        absent = cells.starts == cells.ends
        odd = np.flatnonzero(~digits.plain & ~absent)
        texts, which = cells.take(odd).distinct()
        meanings = [None if text in self._missing else spelled(text, mark) for text in texts]
        for number, (text, meaning) in enumerate(zip(texts, meanings, strict=True)):
            undeclared = text.casefold() == refused and refused not in self._missing.declared
            if undeclared or (meaning is None and text not in self._missing):
                raise ValueError(f"{self._where(odd[which == number][0], name)}: {_not_a_number(text, mark)}")
        absent[odd] = np.array([meaning is None for meaning in meanings], np.bool_)[which]
        present = ~absent[odd]
        others = np.array(meanings, object)[which[present]]
        integers, scale = assemble(digits, dict(zip(odd[present].tolist(), others, strict=True)))
        return _Read(Column(name, integers, scale), absent | self._missing.among(integers, scale))

    def _abscissas(self, indexes: Sequence[int]) -> _Read:
        size = len(self._layout.body.lines)
        if not indexes:
            return _Read(Column("row", np.arange(size)), np.zeros(size, np.bool_))
        name = ",".join(self.names[index] for index in indexes)
        kinds = {self._layout.kinds[index] for index in indexes}
        cells = [self._cells(index) for index in indexes]
        dates, joiner = np.full(size, "NaT", "datetime64[us]"), "-" if kinds == {NUMBER} else " "
        if len(indexes) == 1 and kinds == {DATE}:
            dates = calendar.read_iso(cells[0])
        elif len(indexes) == 1:
            return self._numbers_or_days(indexes[0])
        odd = np.flatnonzero(np.isnat(dates))
        parts = zip(*(column.take(odd).texts() for column in cells), strict=True)
        texts = {
            row: joiner.join(part)
            for row, part in zip(odd.tolist(), parts, strict=True)
            if not any(map(self._missing.__contains__, part))
        }
        rows = list(texts)
        dates[rows] = calendar.read_spelled(
            list(texts.values()), self._order, lambda row: self._where(rows[row], name)
        )
        for marker in filter(calendar.looks_like_date, self._missing.declared):
            dates[np.array(cells[0].texts()) == marker] = "NaT"
        return _Read(Column(name, dates), np.isnat(dates))

    def _numbers_or_days(self, index: int) -> _Read:
        """Numbers such as 20240131 are days if they all can be: as numbers they jump at each month's end."""
        (name, integers, scale), absent = read = self._numbers(index)
        days = None if scale else calendar.read_compact(np.where(absent, 19700101, integers))
        if days is not None and not absent.all():
            warnings.warn(f'{self.source}: column "{name}" is read as dates, YYYYMMDD', stacklevel=4)
            return _Read(Column(name, days), absent)
        if name.casefold() == "date":
            warnings.warn(f'{self.source}: column "{name}" holds plain numbers, not dates', stacklevel=4)
        return read

    def _kept(self, reads: Sequence[_Read]) -> Rows:
        lines = self._layout.body.lines
        absent = np.logical_or.reduce([read.absent for read in reads])
        positions, dropped = np.flatnonzero(~absent), lines[absent]
        if len(positions) == 0:
            names = ", ".join(read.column.name for read in reads)
            raise ValueError(f"{self.source}: every row lacks a value in the columns {names}")
        if len(dropped):
            warnings.warn(
                f"{self.source}: dropped {len(dropped):,} of {len(lines):,} rows for a missing value, "
                f"the first at line {dropped[0]}",
                stacklevel=3,
            )
        columns = []
        for (name, values, scale), _ in reads:
            if values.dtype.kind == "M":
                columns.append(Column(name, calendar.coarsest(values[positions])))
                continue
            columns.append(Column(name, *least_scale(values[positions], scale)))
            for text, rows in suspects(columns[-1].values, columns[-1].scale):
                warnings.warn(
                    f"{self._where(positions[rows[0]], name)}: {text} looks like a marker for a missing "
                    f"value, but counts as a number ({len(rows):,} in all). "
                    f"To skip such rows, pass --missing {text}",
                    stacklevel=3,
                )
        return Rows(tuple(columns), positions, lines[positions], dropped)


def _not_a_number(text: str, mark: str) -> str:
    shown = text if len(text) <= 60 else text[:60] + "..."
    if spelled(text, ".,".replace(mark, "")) is not None:
        return f'"{shown}" is not a number with the decimal mark "{mark}". Mend it, or pass --decimal'
    if re.fullmatch(r"[-+]?[\d.,]+[eE][-+]?\d+", text):
        return f'"{shown}" has too large an exponent'
    return f'"{shown}" is not a number. To skip such rows, pass --missing {shlex.quote(shown)}'


def read_table(
    path: Source,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    missing: str | Iterable[str] = (),
    header: bool | None = None,
    skip: int = 0,
) -> Table:
    """Reads delimited text or TSPLIB, perhaps compressed, from a file or from standard input for `"-"`.

    Each option is the command flag of the same name, and is worked out from the file if left open.
    Faults and ambiguities raise `ValueError`. What the user should know, such as dropped rows, is a warning.
    """
    separator = _SEPARATORS.get(separator or "", separator)
    if separator is not None and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise ValueError(f"--separator takes one ASCII character, tab or space, not {separator!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"--decimal takes . or , and not {decimal!r}")
    if dates not in (None, *calendar.ORDERS):
        raise ValueError(f"--dates takes one of {', '.join(calendar.ORDERS)}, not {dates!r}")
    if skip < 0:
        raise ValueError(f"--skip takes a number of lines, not {skip}")
    name, markers = name_of(path), Missing([missing] if isinstance(missing, str) else missing)
    text = decode(read_bytes(path), encoding, name=path).rstrip("\x1a\0").encode(errors="replace")
    if skip:
        text = b"".join(text.split(b"\n", skip)[skip:])
    if is_tsplib(text):
        return Table(tsplib_layout(b"\n" * skip + text, name), name, markers, decimal, dates)
    if re.match(rb'\s*(\{\s*"|\[\s*[\[{]|<[?!a-zA-Z]\w+.*>\s*<)', text):
        raise ValueError(f"{name} is JSON or markup, not a table of rows and columns")
    if declared := re.match(rb'"?sep=([^\n"\x80-\xff])"?\n', text):
        separator, text = separator or declared[1].decode(), text[declared.end() - 1 :]
    separator = separator or find_separator(text, decimal, name)
    layout = find_layout(split(text, separator, skip + 1), separator, header, markers, name)
    return Table(layout, name, markers, decimal, dates)
