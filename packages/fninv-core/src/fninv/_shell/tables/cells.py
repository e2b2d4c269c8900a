"""Cutting UTF-8 text into rows and cells, by array operations on the places of its separators and quotes.

Space: two offsets for each cell, beside the text. No cell becomes a Python object until it is asked for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._native.jit import Bytes, Ints, Mask

Strings = NDArray[np.bytes_]

NO_SEPARATOR = "\x1f"
_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _BACKTICK = b'\t\n "#`'
_PADDING = b"\n" * 8
"""Ends every text: a cell can be fetched in whole words, and the byte before the first is a newline."""
_ERRORS = (b"#N/A", b"#DIV/0!", b"#VALUE!", b"#REF!", b"#NAME?", b"#NUM!", b"#NULL!", b"#SPILL!", b"#CALC!")


class Cells(NamedTuple):
    """Stretches of a text, without their quotes and the blanks around them."""

    data: Bytes
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        encoded = [text.encode(errors="replace") for text in texts]
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        ends = np.cumsum(lengths + 1) - 1
        return cls(np.frombuffer(b"\n".join(encoded) + _PADDING, np.uint8), ends - lengths, ends)

    @classmethod
    def of_strings(cls, strings: Strings) -> "Cells":
        stride = strings.itemsize + 1
        starts = np.arange(len(strings)) * stride
        data = np.frombuffer(strings.astype(f"S{stride}").tobytes() + _PADDING, np.uint8)
        return cls(data, starts, starts + np.strings.str_len(strings))

    def take(self, which: Ints | Mask | slice) -> "Cells":
        return Cells(self.data, self.starts[which], self.ends[which])

    def quoted(self) -> Mask:
        return np.asarray(self.data[self.starts - 1] == _QUOTE)

    def text(self, row: int) -> str:
        return self.take(slice(row, row + 1)).texts()[0]

    def texts(self) -> list[str]:
        view = self.data.data
        return [
            str(view[start:end], "utf-8", "replace").replace('""', '"', -quoted).strip()
            for start, end, quoted in zip(
                self.starts.tolist(), self.ends.tolist(), self.quoted().tolist(), strict=True
            )
        ]

    def letters(self, width: int) -> Bytes:
        """A row of `width` bytes from the start of each cell, whatever follows it."""
        data = self.data
        if (short := int(self.starts.max(initial=0)) + width - len(data)) > 0:
            data = np.pad(data, (0, short))
        windows = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
        return windows[self.starts].view(np.uint8).reshape(-1, width)

    def strings(self, most: int) -> Strings:
        """The cells as NumPy's strings, cut after `most` bytes."""
        lengths = self.ends - self.starts
        width = min(most, int(lengths.max(initial=1)))
        return (self.letters(width) * (np.arange(width) < lengths[:, None])).view(f"S{width}").ravel()


class Grid(NamedTuple):
    """Row `r` has `counts[r]` cells from `first_cells[r]`, and is empty from `filled[r]` on."""

    cells: Cells
    first_cells: Ints
    counts: Ints
    filled: Ints
    lines: Ints

    def take(self, rows: Ints | Mask | slice) -> "Grid":
        return Grid(
            self.cells, self.first_cells[rows], self.counts[rows], self.filled[rows], self.lines[rows]
        )

    def row(self, row: int, most: int | None = None) -> list[str]:
        first, count = self.first_cells[row], self.counts[row]
        return self.cells.take(slice(first, first + min(count, most or count))).texts()

    def column(self, column: int) -> Cells:
        return self.cells.take(self.first_cells + column)

    def fit(self, width: int) -> Mask:
        return (self.filled <= width) & (width <= self.counts)


class Lines(NamedTuple):
    """The lines of a text, by what they hold."""

    rows: Grid
    comments: Grid
    empty: Ints


def _runs(mask: Mask) -> tuple[Ints, Ints]:
    """Where each run of `True` starts and ends."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


class _Blanks:
    """Steps over the blanks of a text, however many there are."""

    def __init__(self, text: bytes, data: Bytes, separator: int) -> None:
        self._data = data
        self._blanks = [blank for blank in (b" " if separator == _TAB else b" \t") if blank in text]

    def among(self, letters: Bytes) -> Mask:
        found = np.zeros(len(letters), np.bool_)
        for blank in self._blanks:
            found |= letters == blank
        return found

    def skip(self, places: Ints, step: int) -> Ints:
        """From each place, the nearest one forwards (1) or backwards (-1) that holds no blank."""
        if not self._blanks:
            return places
        moving = self.among(self._data[places])
        if not moving.any():
            return places
        places = places + step * moving
        further = np.flatnonzero(self.among(self._data[places]))
        if len(further):
            starts, ends = _runs(self.among(self._data))
            run = np.searchsorted(starts, places[further], "right") - 1
            places[further] = ends[run] if step > 0 else starts[run] - 1
        return places


def _quotations(data: Bytes, separator: int, blanks: _Blanks) -> tuple[Ints, Ints]:
    """The quotes that open and close cells. One that stands anywhere else is only a character.

    Doubled quotes cancel out, so a cell that one odd run of quotes opens can only be closed by the next.
    """
    quotes = np.flatnonzero(data == _QUOTE)
    starts, ends = quotes[data[quotes - 1] != _QUOTE], quotes[data[quotes + 1] != _QUOTE]
    odd = (ends - starts) & 1 == 0
    opens, closes = starts[odd][:-1], ends[odd][1:]

    def borders(places: Ints, step: int) -> Mask:
        letters = data[places if separator == _SPACE else blanks.skip(places, step)]
        return np.asarray((letters == separator) | (letters == _NEWLINE) | blanks.among(letters))

    possible = borders(opens - 1, -1) & borders(closes + 1, 1)
    if len(hashes := np.flatnonzero(data == _HASH)):  # A quote in a comment reaches no further than its line.
        newlines = np.flatnonzero(data == _NEWLINE)
        comments = np.searchsorted(newlines, hashes[data[blanks.skip(hashes - 1, -1)] == _NEWLINE])
        line = np.searchsorted(newlines, opens)
        possible &= (newlines[line] > closes) | ~np.isin(line, comments)
    if (possible[1:] & possible[:-1]).any():  # The quote that closes a cell opens none.
        numbers = np.arange(len(possible))
        possible &= (numbers - np.maximum.accumulate(np.where(possible, -1, numbers))) & 1 == 1
    return opens[possible], closes[possible]


def _cuts(text: bytes, data: Bytes, separator: int, blanks: _Blanks) -> tuple[Ints, Ints]:
    """The places at which cells end, and those of the line ends inside cells."""
    content = data[: len(text) + (not text.endswith(b"\n"))]
    if separator == _SPACE:
        cutting = blanks.among(content)
        cutting[:-1] &= ~cutting[1:] & (content[1:] != _NEWLINE)
    else:
        cutting = content == separator
    cutting |= content == _NEWLINE
    cuts = np.flatnonzero(cutting)
    if _QUOTE not in text:
        return cuts, cuts[:0]
    opens, closes = _quotations(data, separator, blanks)
    cutting[:] = False
    cutting[opens] = cutting[closes] = True
    inside = np.logical_xor.accumulate(cutting, out=cutting)[cuts]
    hidden = cuts[inside]
    return cuts[~inside], hidden[data[hidden] == _NEWLINE]


def split(text: bytes, separator: str, line: int = 1, comments: bool = True) -> Lines:
    """Cuts a text whose first line is `line`. A space as `separator` stands for any run of blanks."""
    data = np.frombuffer(text + _PADDING, np.uint8)
    blanks = _Blanks(text, data, ord(separator))
    cuts, broken = _cuts(text, data, ord(separator), blanks)
    starts, last = np.append(0, cuts[:-1] + 1), data[cuts] == _NEWLINE
    ends = np.maximum(blanks.skip(cuts - 1, -1) + 1, starts)
    if separator == " ":  # An indent is no cell.
        kept = (starts < ends) | last
        starts, ends, last = starts[kept], ends[kept], last[kept]
    else:
        starts = np.minimum(blanks.skip(starts, 1), ends)
    stops = np.flatnonzero(last) + 1
    first_cells = np.append(0, stops[:-1])
    counts, openings = stops - first_cells, Cells(data, starts[first_cells], ends[first_cells])
    lines = line + np.arange(len(first_cells))
    if len(broken):
        lines += np.searchsorted(broken, openings.starts)
    if separator == " " and comments and b"# " in text:  # A remark after the data.
        remarks = np.flatnonzero((data[starts] == _HASH) & (data[starts + 1] == _SPACE))[::-1]
        rows = np.searchsorted(first_cells, remarks, "right") - 1
        counts[rows] = np.where(remarks > first_cells[rows], remarks - first_cells[rows], counts[rows])
    if _QUOTE in text:
        quoted = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)
        starts, ends = starts + quoted, ends - quoted
    filled = counts
    if (starts == ends).any():
        reach = np.maximum.accumulate(np.where(starts < ends, np.arange(1, len(starts) + 1), 0))
        filled = np.maximum(reach[first_cells + counts - 1] - first_cells, 0)
    grid = Grid(Cells(data, starts, ends), first_cells, counts, filled, lines)
    commented = _comments(openings) if comments else np.zeros(len(first_cells), np.bool_)
    kept = (filled > 0) & ~commented
    return Lines(grid if kept.all() else grid.take(kept), grid.take(commented), lines[filled == 0])


def _comments(openings: Cells) -> Mask:
    """`#` or a code fence opens a comment, but a spreadsheet's `#N/A` or `#DIV/0!` is a cell."""
    first = openings.data[openings.starts]
    found = np.asarray((first == _HASH) | (first == _BACKTICK))
    words = openings.take(found).strings(8)
    found[found] = np.strings.startswith(words, b"``") | ((first[found] == _HASH) & ~np.isin(words, _ERRORS))
    return found
