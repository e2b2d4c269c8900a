"""A table as named columns over numbered rows, whatever its format, and how to find one in a text.

The guesses about a text rest on its first and last rows. Every row is then checked against them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fninv._elements.containers import Array
from fninv._native.jit import Ints
from fninv._shell.tables.cells import Cells, Grid, Lines
from fninv._shell.tables.footer import without_footer
from fninv._shell.tables.header import Row, find_header
from fninv._shell.tables.kinds import (
    DATE,
    EMPTY,
    NUMBER,
    SAMPLE_CELLS,
    SAMPLE_ROWS,
    TEXT,
    VALUES,
    Sample,
    column_kind,
    kind_of,
)
from fninv._shell.tables.limits import check_table, excerpt
from fninv._shell.tables.missing import Missing
from fninv._shell.tables.numbers import is_number


class Layout(NamedTuple):
    column: Callable[[int], Cells | Array]
    """An array, perhaps masked, where the file holds a column as numbers or times."""
    width: int
    lines: Ints
    """The line of each row, or its number from 1 where a format has no lines."""
    headers: Sequence[Row] = ()
    """The rows that name the columns, the likeliest first."""
    separator: str = ""
    row_names: bool | None = False
    """Whether the first column only names the rows, or `None` if it may."""
    gaps: Sequence[int] | Ints = ()
    """The empty lines among the rows."""

    def cells(self, column: int, rows: slice = slice(None)) -> Cells:
        """A column as text."""
        found = self.column(column)
        if isinstance(found, Cells):
            return found.take(rows)
        values = np.ma.getdata(found)[rows]
        if values.dtype.kind == "f" and np.all(np.abs(values) < 2.0**15) and not (values % 1).any():
            values = values.astype(np.int64)
        strings = (np.datetime_as_string(values, "auto") if values.dtype.kind == "M" else values).astype("S")
        return Cells.of_strings(np.where(np.ma.getmaskarray(found)[rows], b"", strings))

    def spread(self, column: int) -> list[str]:
        """Cells from all over a column: all of them, unless the table is large."""
        step = max(len(self.lines) // 1000, len(self.lines) * self.width // SAMPLE_CELLS) + 1
        return self.cells(column, slice(None, None, step)).texts()

    def kind(self, column: int, missing: Missing) -> str:
        found = self.column(column)
        if not isinstance(found, Cells):
            return DATE if found.dtype.kind == "M" else NUMBER
        kind = column_kind(kind_of(text, missing) for text in self.spread(column))
        if kind == EMPTY:  # Its few values may lie anywhere.
            kind = column_kind(kind_of(group.shape) for group in missing.present(found, is_number)[0])
        return kind


def find_layout(
    text: Lines,
    separator: str,
    name: str,
    missing: Missing,
    *,
    header: bool | None,
    comments: bool | None,
    totals: str | None,
) -> Layout:
    if len(text.rows.lines) == 0:
        raise ValueError(f"{name} is empty{_only_comments(text)}")
    sample = Sample(text.rows, missing)
    if header and sample.grid.counts[0] != sample.width - 1:  # R writes no cell above the names of the rows.
        sample.width = int(sample.grid.filled[0])
    check_table(0, sample.width, name)
    kinds = sample.column_kinds()
    headers, start, row_names = find_header(sample, kinds, header, name)
    if start == len(text.rows.lines):
        raise ValueError(f"{name} has a header but no rows{_only_comments(text)}")
    body = without_footer(text.rows.take(slice(start, None)), kinds, missing, totals, name)
    for row in np.flatnonzero(~body.fit(len(kinds)))[:1]:
        raise ValueError(
            f"{name}, line {body.lines[row]} has {body.counts[row]} field{'s' * int(body.counts[row] != 1)}, "
            f"but the table has {len(kinds)}. Mend the line, or pass --separator, --decimal or --skip"
        )
    if comments is None:
        top = text.rows.lines[start - 1] if start else 0
        _check_comments(text.comments.take(text.comments.lines > top), kinds, missing, name)
    if not headers and header is None:
        headers = _commented_header(
            text.comments.take(text.comments.lines < body.lines[0]), len(kinds), separator
        )
    gaps = text.empty[(body.lines[0] < text.empty) & (text.empty < body.lines[-1])]
    return Layout(body.column, len(kinds), body.lines, headers, separator, row_names, gaps)


def _only_comments(text: Lines) -> str:
    return ". If the lines that start with # are rows, pass --no-comments" * bool(len(text.comments.lines))


def _commented_header(above: Grid, width: int, separator: str) -> list[Row]:
    """The last comment above the rows names the columns if it has a word for each, as NumPy writes it."""
    if len(above.lines) == 0:
        return []
    first, *rest = above.row(-1, width + 2)
    words = [first.lstrip("#").strip().strip('"'), *rest]
    words = words[separator == " " and not words[0] :]
    named = len(words) == width and all(kind_of(word) in (TEXT, EMPTY) for word in words)
    return [words] if named and first.startswith("#") else []


def _check_comments(comments: Grid, kinds: Row, missing: Missing, name: str) -> None:
    """A line such as `#1,6` or `#f00,6` that has the cells of a row must not vanish."""
    comments = comments.take(comments.fit(len(kinds)))
    columns = [column for column, kind in enumerate(kinds) if column and kind in VALUES]
    for row in range(min(len(comments.lines), SAMPLE_ROWS)):
        texts = comments.row(row, len(kinds))
        first = texts[0][1:]
        like_a_cell = first and (kinds[0] == TEXT or (first[0] != " " and kind_of(first) == kinds[0]))
        if like_a_cell and any(kind_of(texts[c], missing) == kinds[c] for c in columns):
            raise ValueError(
                f'{name}, line {comments.lines[row]} starts with "{excerpt(texts[0])}", and may be a comment '
                "or a row. Pass --comments or --no-comments"
            )
