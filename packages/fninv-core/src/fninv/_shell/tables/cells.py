"""Cutting UTF-8 text into rows and cells, in one native pass.

Space: two offsets for each cell, beside the text. No cell becomes a Python object until it is asked for.
Comment lines and rows with nothing in them are left out. Every row knows its line in the file.
"""

from typing import NamedTuple

import numpy as np

from fninv._native.jit import Bytes, Ints, inner, native

_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _BACKTICK = b'\t\n "#`'
_BANG, _QUESTION, _SLASH, _N, _Z = b"!?/NZ"


class Cells(NamedTuple):
    """Stretches of a text, without their quotes and the blanks around them."""

    data: Bytes
    starts: Ints
    ends: Ints

    def take(self, which: Ints | slice) -> "Cells":
        return Cells(self.data, self.starts[which].copy(), self.ends[which].copy())

    def texts(self) -> list[str]:
        view = self.data.data
        return [
            str(view[start:end], "utf-8").replace('""', '"').strip()
            for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        ]

    def distinct(self) -> tuple[list[str], Ints]:
        """The different texts as they first appear, and which of them each cell has."""
        lengths = self.ends - self.starts
        keys = -1 - np.arange(len(lengths))
        short = np.flatnonzero(lengths < 8)  # Such a cell is its own key, so only one of its kind is decoded.
        starts, lengths, packed = self.starts[short], lengths[short], lengths[short] << 56
        for place in range(lengths.max(initial=0)):
            packed |= (
                self.data.take(starts + place, mode="clip") * (place < lengths).astype(np.int64)
            ) << 8 * place
        keys[short] = packed
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        known: dict[str, int] = {}
        numbers = np.empty_like(order)
        numbers[order] = [known.setdefault(text, len(known)) for text in self.take(firsts[order]).texts()]
        return list(known), numbers[which]


class Grid(NamedTuple):
    """Rows of cells. Row `r` has `counts[r]` cells from `firsts[r]`, and is empty from `filled[r]` on."""

    cells: Cells
    firsts: Ints
    counts: Ints
    filled: Ints
    lines: Ints
    comments: Ints
    """The offset of each comment line."""

    def take(self, rows: slice) -> "Grid":
        by_row = self.firsts, self.counts, self.filled, self.lines
        firsts, counts, filled, lines = (array[rows] for array in by_row)
        return Grid(self.cells, firsts, counts, filled, lines, self.comments)

    def row(self, row: int) -> list[str]:
        return self.cells.take(slice(self.firsts[row], self.firsts[row] + self.counts[row])).texts()

    def column(self, column: int) -> Cells:
        return self.cells.take(self.firsts + column)


@inner
def _skip_blanks(data: Bytes, at: int, separator: int) -> int:
    while data[at] == _SPACE or (data[at] == _TAB and separator != _TAB):
        at += 1
    return at


@inner
def _is_comment(data: Bytes, at: int) -> bool:
    """`#` or a code fence opens a comment, but a spreadsheet's `#N/A` or `#DIV/0!` is a cell."""
    if data[at] != _HASH:
        return bool(data[at] == _BACKTICK and data[at + 1] == _BACKTICK)
    if data[at + 1] == _N and data[at + 2] == _SLASH:
        return False
    at += 1
    while _SLASH <= data[at] <= _Z and data[at] != _QUESTION:
        at += 1
    return bool(data[at] != _BANG and data[at] != _QUESTION)


@inner
def _ends_cell(byte: int, separator: int) -> bool:
    return byte in (separator, _NEWLINE) or (separator == _SPACE and byte == _TAB)


@inner
def _closing_quote(data: Bytes, at: int, separator: int) -> int:
    """Where the quoted cell that opens at `at` closes, or -1 if that quote is only a character."""
    at += 1
    while at < len(data):
        if data[at] == _QUOTE:
            if data[at + 1] != _QUOTE:
                after = at + 1 if separator == _SPACE else _skip_blanks(data, at + 1, separator)
                return at if _ends_cell(data[after], separator) else -1
            at += 1
        at += 1
    return -1


@native(_nrt=False)
def _split(grid: Grid, separator: int, line: int) -> tuple[int, int]:
    """Fills the grid from text that ends in a newline. Returns the numbers of rows and of comments."""
    data, starts, ends = grid.cells
    at = cell = row = comments = 0
    while at < len(data):
        at = _skip_blanks(data, at, separator)
        first, filled = cell, 0
        grid.lines[row] = line
        if _is_comment(data, at):
            grid.comments[comments] = at
            comments += 1
        else:
            while True:
                end = _closing_quote(data, at, separator) if data[at] == _QUOTE else -1
                if end >= 0:
                    start = at + 1
                    for inside in range(start, end):
                        line += data[inside] == _NEWLINE
                    at = end + 1
                else:
                    start = at
                    while not _ends_cell(data[at], separator):
                        at += 1
                    end = at
                    while end > start and (data[end - 1] == _SPACE or data[end - 1] == _TAB):
                        end -= 1
                starts[cell], ends[cell] = start, end
                cell += 1
                if end > start:
                    filled = cell - first
                at = _skip_blanks(data, at, separator)
                if data[at] == _NEWLINE:
                    break
                if separator != _SPACE:
                    at = _skip_blanks(data, at + 1, separator)
                elif data[at] == _HASH and data[at + 1] == _SPACE:
                    break
        if filled:
            grid.firsts[row], grid.counts[row], grid.filled[row] = first, cell - first, filled
            row += 1
        while data[at] != _NEWLINE:
            at += 1
        at += 1
        line += 1
    return row, comments


def split(text: bytes, separator: str, line: int = 1) -> Grid:
    """The grid of a text whose first line is `line`. A space as `separator` stands for any run of blanks."""
    data = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    rows = np.count_nonzero(data == _NEWLINE)
    cells = rows + (len(data) // 2 if separator == " " else np.count_nonzero(data == ord(separator)))
    grid = Grid(Cells(data, *np.empty((2, cells), np.int64)), *np.empty((5, rows), np.int64))
    kept, comments = _split(grid, ord(separator), line)
    return grid.take(slice(kept))._replace(comments=grid.comments[:comments])
