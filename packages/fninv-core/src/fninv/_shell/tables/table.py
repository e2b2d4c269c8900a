"""A table in a file, and the exact columns that commands take from it."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fninv._elements.column import ExactColumn
from fninv._elements.containers import Array
from fninv._elements.reading import read_columns
from fninv._native.jit import Ints, Mask
from fninv._native.notes import warn
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.choice import Columns, Name, Names, folded
from fninv._shell.tables.dates import coarsest, read_dates
from fninv._shell.tables.kinds import DATE, NUMBER
from fninv._shell.tables.layout import Layout
from fninv._shell.tables.limits import excerpt, listed
from fninv._shell.tables.missing import Missing, suspects
from fninv._shell.tables.moments import is_date
from fninv._shell.tables.numbers import Fault, Hints, is_number, least_scale, read_numbers, shifted, skip_it
from fninv._shell.tables.packed import looks_packed, packed_dates
from fninv._shell.tables.parts import joined
from fninv._shell.tables.series import Roles, choose_series
from fninv._shell.tables.zones import Zone


class Column(NamedTuple):
    """Numbers that are exactly `values / 10**scale`, or dates as `datetime64`.

    Numbers are `int64` where all fit, and Python integers in an array of objects otherwise.
    The floats of a NumPy or Parquet file stay floats of their own width, with the scale 0.
    """

    name: str
    values: Array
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


def exact_columns(columns: Iterable[Column]) -> list[ExactColumn]:
    """All the columns of one set as its encoder takes them, with one reading for their floats."""
    return read_columns(
        (name, values if values.dtype.kind in "fM" else ExactColumn.of(values, Fraction(1, 10**scale)))
        for name, values, scale in columns
    )


class _Read(NamedTuple):
    """A column over all rows, and the rows where it has no value."""

    column: Column
    absent: Mask


class Table:
    """What `read_table` found. A column is a name in any case, or a number from 1."""

    source: str
    """What messages call the file."""
    names: tuple[str, ...]
    """The names of the columns. One that has none goes by its number."""

    def __init__(
        self,
        layout: Layout,
        source: str,
        missing: Missing,
        decimal: str | None,
        dates: str | None,
        zone: Zone | None = None,
    ) -> None:
        self._layout, self._missing = layout, missing
        self._decimal, self._order, self._zone = decimal, dates, zone
        self._columns = Columns(layout, source, missing)
        self.source, self.names = source, self._columns.names

    def numbers(self, column: Name | None = None, *, flag: str = "--column") -> Rows:
        """One column of numbers: by default, the only one. Messages say that `flag` chooses it."""
        index = self._columns.values(flag) if column is None else self._columns.find(column)
        return self._kept([self._numbers(index)])

    def points(
        self, columns: Names | None = None, *, dimensions: int | None = None, flag: str = "--columns"
    ) -> Rows:
        """Columns of coordinates, all but floats with the same scale: by default, the evident ones."""
        if columns is None:
            chosen = self._columns.points(dimensions, flag)
        else:
            chosen = self._columns.find_all(columns)
            if dimensions not in (None, len(chosen)):
                raise ValueError(f"{flag} names {len(chosen)} of the {dimensions} columns that are needed")
        rows = self._kept([self._numbers(index, nan=False) for index in chosen])
        scale = max(column.scale for column in rows.columns)
        alike = (
            c if c.values.dtype.kind == "f" else Column(c.name, shifted(c.values, scale - c.scale), scale)
            for c in rows.columns
        )
        return rows._replace(columns=tuple(alike))

    def series(self, x: Names | None = None, y: Name | None = None, *, aside: Sequence[Name] = ()) -> Rows:
        """The columns x and y: by default, the evident ones. In a table of one column, x is the position.

        x holds numbers or dates. It may name several columns: year, month and day, or date and time.
        The columns `aside` hold labels, so they are never evidently x or y on their own.
        """
        roles, index = choose_series(self._columns.without(aside) if aside else self._columns, x, y)
        return self._kept([self._abscissas(roles) if roles else self._places(), self._numbers(index)])

    def text(self, column: Name) -> list[str]:
        """A column as it is written, for every row. `Rows.positions` index it."""
        return self._layout.cells(self._columns.find(column)).texts()

    def _line(self, row: int) -> str:
        return f"{'line' if self._layout.separator else 'row'} {self._layout.lines[row]}"

    def _where(self, row: int, name: str) -> str:
        label = name if name.isdigit() else f'"{excerpt(name)}"'
        return f"{self.source}, {self._line(row)}, column {label}"

    @contextlib.contextmanager
    def _reading(self, cells: Cells, name: str) -> Iterator[None]:
        """Says where a fault stands."""
        try:
            yield
        except Fault as fault:
            text = excerpt(cells.text(fault.row))
            raise ValueError(f'{self._where(fault.row, name)}: "{text}" {fault.cause}') from None

    @functools.cached_property
    def _some_numbers(self) -> list[str]:
        columns = [c for c, kind in enumerate(self._columns.kinds) if kind == NUMBER]
        written = [c for c in columns if isinstance(self._layout.column(c), Cells)]
        return [text for column in written for text in self._layout.spread(column)]

    def _numbers(self, index: int, *, nan: bool = True) -> _Read:
        """Without `nan`, NaN counts as missing only if it was declared."""
        name, found, scale = self.names[index], self._layout.column(index), 0
        values: Array
        if isinstance(found, Cells) or found.dtype.kind == "M":
            cells = self._layout.cells(index)
            hints = Hints(self._layout.separator, lambda: self._some_numbers)
            present, absent = self._missing.present(cells, is_number, nan=nan)
            with self._reading(cells, name):
                values, scale = read_numbers(cells, present, self._decimal, hints)
        else:
            values, absent = np.ma.getdata(found), np.ma.getmaskarray(found)
            if values.dtype.kind != "f":
                values = values.astype(object if values.dtype == np.uint64 else np.int64)
            elif not (finite := np.isfinite(values)).all():
                absent = absent | (np.isnan(values) & (nan or "nan" in self._missing.declared))
                for text in self._missing.declared & {"inf", "-inf"}:
                    absent |= values == float(text)
                for row in np.flatnonzero(~finite & ~absent)[:1]:
                    text = str(values[row])
                    raise ValueError(f"{self._where(row, name)}: {text} is not a number. {skip_it(text)}")
        return _Read(Column(name, values, scale), absent | self._missing.among(values, scale))

    def _places(self) -> _Read:
        """An empty line stands for a missing value, unless every row is followed by the same number."""
        lines, gaps = self._layout.lines, self._layout.gaps
        before = np.searchsorted(gaps, lines)
        if len(lines) > 2 and not np.ptp(np.diff(before)):
            before[:] = 0
        elif len(gaps):
            warn(f"{self.source}: empty lines count as missing values, the first at line {gaps[0]}")
        return _Read(Column("row", np.arange(len(lines)) + before), np.zeros(len(lines), np.bool_))

    def _abscissas(self, roles: Roles) -> _Read:
        name, (first, *more) = ",".join(self.names[index] for index in roles.values()), roles.values()
        found = self._layout.column(first)
        if not more and self._layout.kind(first, self._missing) != DATE:
            return self._numbers_or_dates(first)
        if not more and not isinstance(found, Cells):
            dates = np.ma.getdata(found)
            return _Read(Column(name, dates), np.ma.getmaskarray(found) | np.isnat(dates))
        parts = {role: self._layout.cells(index) for role, index in roles.items()}
        cells = joined(parts) if more else parts["date"]
        for part in parts.values() if more else ():  # A date that lacks a part is missing.
            lacking = self._missing.present(part, bool)[1]
            cells.ends[lacking] = cells.starts[lacking]
        present, absent = self._missing.present(cells, is_date)
        order = None if self._order == "none" else self._order
        with self._reading(cells, name):
            return _Read(Column(name, read_dates(cells, present, order, self._zone, self.source)), absent)

    def _numbers_or_dates(self, index: int) -> _Read:
        (name, values, scale), absent = read = self._numbers(index)
        if self._order == "none" or absent.all():
            return read
        whole = values[~absent]
        if whole.dtype.kind != "f":
            whole, scale = least_scale(whole, scale)
        if whole.dtype != object and np.all((np.abs(whole) < 2.0**53) & (whole % 1 == 0)):
            if packed := packed_dates(whole := whole.astype(np.int64), scale, folded(name), self._order):
                dates = np.zeros(len(values), "datetime64[us]")
                form, dates[~absent] = packed
                guess = f'column "{excerpt(name)}" is read as dates, {form}'
                warn(f"{self.source}: {guess}. For numbers, pass --dates none")
                return _Read(Column(name, dates), absent)
            if not scale and looks_packed(whole, folded(name)):
                raise ValueError(
                    f'{self.source}: not all numbers in "{excerpt(name)}" are dates with the year first. '
                    "Pass --dates dmy, mdy or ymd, or --dates none for plain numbers"
                )
        if name.casefold() == "date":
            warn(f'{self.source}: column "{name}" holds plain numbers, not dates')
        return read

    def _kept(self, reads: Sequence[_Read]) -> Rows:
        lines = self._layout.lines
        absent = np.logical_or.reduce([read.absent for read in reads])
        positions, dropped = np.flatnonzero(~absent), lines[absent]
        if len(positions) == 0:
            names = listed(read.column.name for read in reads)
            raise ValueError(f"{self.source}: every row lacks a value in the columns {names}")
        if len(dropped):
            warn(
                f"{self.source}: dropped {len(dropped):,} of {len(lines):,} rows for a missing value, "
                f"the first at {self._line(int(absent.argmax()))}"
            )
        columns = []
        for (name, values, scale), _ in reads:
            values = values[positions] if len(dropped) else values
            if values.dtype.kind == "M":
                columns.append(Column(name, coarsest(values)))
                continue
            values, scale = (values.copy(), 0) if values.dtype.kind == "f" else least_scale(values, scale)
            columns.append(Column(name, values, scale))
            for text, rows in suspects(values, scale):
                warn(
                    f"{self._where(positions[rows[0]], name)}: {excerpt(text)} looks like a marker for a "
                    f"missing value, but counts as a number ({len(rows):,} in all). {skip_it(text)}"
                )
        return Rows(tuple(columns), positions, lines[positions], dropped)
