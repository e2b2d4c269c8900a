"""Which character stands between the cells of a text."""

import re

from fninv._shell.tables.cells import NO_SEPARATOR, split
from fninv._shell.tables.header import is_word
from fninv._shell.tables.kinds import DATE, NUMBER, TEXT, Sample, kind_of
from fninv._shell.tables.limits import excerpt

_HEAD = 1 << 16
_TWO_VALUES = re.compile(r"[-+.\d][-+./:\d]* +[-+.]*\d+")


def find_separator(text: bytes, decimal: str | None, comments: bool, name: str) -> str:
    """Tab, semicolon, bar and comma count in that order, if they cut values out of most rows; else blanks."""
    head = _head(text, comments)
    marks = [mark for mark in "\t;|," if mark.encode() in head]
    *samples, blanks = (Sample(split(head, mark, comments=comments).rows) for mark in [*marks, " "])
    cutting = {
        mark: sample for mark, sample in zip(marks, samples, strict=True) if _cuts(mark, sample, blanks)
    }
    if cutting:
        mark = next(
            (mark for mark, sample in cutting.items() if _rows_of_values(sample)), next(iter(cutting))
        )
        if mark != "," or not _commas_are_decimal(head, cutting[mark], blanks, decimal, name):
            return mark
    if blanks.width > 1 and not _one_phrase(blanks):
        return " "
    for mark, sample in zip(marks, samples, strict=True):  # One column, whose rows may end in a separator.
        if sample.width == 1 and sample.grid.counts[-1] > sample.grid.filled[-1]:
            return mark
    return NO_SEPARATOR


def _head(text: bytes, comments: bool) -> bytes:
    """Whole lines from the top: beyond any opening comments, and at least three more."""
    opening = re.match(rb"(?:#.*\n|\n)*+" if comments else rb"\n*", text)
    start = opening.end() if opening else 0
    end = start + _HEAD
    for _ in range(3):
        end = text.find(b"\n", end) + 1 or len(text)
    return text[start:end]


def _rows_of_values(sample: Sample) -> int:
    return int(sample.valued[sample.fitting].sum())


def _cuts(mark: str, sample: Sample, blanks: Sample) -> bool:
    """Not if the mark stands only in titles, notes and quotes, around rows that blanks cut values out of."""
    values, rows = _rows_of_values(sample), [row for row in blanks.fitting if blanks.valued[row]]
    if sample.width < 2 or values >= max(len(rows), 1):
        return sample.width > 1
    marked = sum(mark == "\t" or mark in "".join(blanks.unquoted(row)) for row in rows)
    return 2 * len(sample.fitting) >= len(sample.rows) and (blanks.width < 2 or 2 * marked >= len(rows))


def _one_phrase(blanks: Sample) -> bool:
    """Whether whole lines are values, whose blanks separate nothing: `31 Jan 2024`, `12 %` or `1 000`."""
    rows = [row for row in blanks.fitting if blanks.valued[row]]
    lines = [" ".join(blanks.rows[row]) for row in rows]
    kinds, cells = set(map(kind_of, lines)), {kind for row in rows for kind in blanks.kinds[row]}
    if kinds == {NUMBER}:
        return TEXT in cells or any(re.search(r"\d 0\d\d", line) for line in lines)
    return kinds == {DATE} and DATE not in cells and re.search(r"(\d{4}|:\d\d)$", lines[-1]) is not None


def _commas_are_decimal(head: bytes, commas: Sample, blanks: Sample, decimal: str | None, name: str) -> bool:
    first = commas.fitting[0]
    if b'",' in head or b',"' in head or not re.search(r"\d", "".join(commas.rows[first])):
        return False  # The commas stand beside quotes, or in the header too.
    cells = [cell for row in blanks.rows[first:] for cell in row if "," in cell]
    if not cells or not all(kind_of(cell) == NUMBER for cell in cells):
        return False
    if decimal == "," or any(_TWO_VALUES.fullmatch(cell) for row in commas.rows[first:] for cell in row):
        return True
    lines = blanks.grid.lines
    if first - 1 not in blanks.fitting or commas.grid.lines[first] > lines[first - 1] + 1:
        return False
    if not any(map(is_word, blanks.rows[0], blanks.kinds[0])):
        return False  # With no header, a row without a comma may as well be one that lost a field.
    if blanks.width > 1 or len(cells) < len(lines) - first or any(re.search(r",0\d", c) for c in cells):
        return True
    raise ValueError(
        f'{name}: "{excerpt(cells[0])}" may be one number under a header, or two under a title. '
        "Pass --decimal , or --separator ,"
    )
