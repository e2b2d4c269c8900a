"""Primer pairs from a table: a pair on each row, or one primer on each as on an order form.

The columns of primers are told by what they hold, and a header only says which is which. So titles,
notes and further columns do no harm, and a mistyped primer is an error on its line.
"""

import collections
import csv
import itertools
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from fninv_strings._sequences.codes import bare, is_primer

_SHORTEST = 8  # letters that no name or heading shares with a primer

_FORWARD, _REVERSE = "forward|fwd|for|fw|fp|left|sense|f", "reverse|rev|rv|rp|right|antisense|r"
_DIRECTED = re.compile(
    rf"(.*?)[-_. ]?(?:({_FORWARD})|{_REVERSE})[-_. ]?(?:primer|alt)?\d*"
    rf"|(?:({_FORWARD})|{_REVERSE})[-_. ](.+)",
    re.IGNORECASE,
)
_HEADINGS = {
    "forward": rf"\b({_FORWARD})(primer|seq|sequence)?\b",
    "reverse": rf"\b({_REVERSE})(primer|seq|sequence)?\b",
    "name": r"^(?!.*\b(plate|order|sales)\b).*(name|\bid\b)|^(primer )?(pair|set|assay)$",
    "subject": r"\b(gene|target|locus|marker|primer|oligo)\b",
}
_SETTINGS = {
    "--mismatches": r"^(max\w* )?mismatches$",
    "--exact-3prime": r"^exact ?(prime)?$",
    "--min-length": r"^min\w* ?(product |amplicon )?(len|length|size)( bp)?$",
    "--max-length": r"^max\w* ?(product |amplicon )?(len|length|size)( bp)?$",
}

Rows = dict[int, list[str]]
"""The cells of each row, under the number of its line."""


class Entry(NamedTuple):
    line: int
    name: str
    patterns: list[str]
    flags: list[str]


class Oligo(NamedTuple):
    line: int
    name: str
    letters: str


def _direction(name: str) -> tuple[str, bool | None]:
    """What a name such as `ACTB_F` is for, and whether it is of a forward primer."""
    if not (found := _DIRECTED.fullmatch(name)):
        return name, None
    return found[4] or found[1], bool(found[2] or found[3])


def paired(oligos: list[Oligo], file: str) -> list[Entry]:
    """Primers whose names differ only in their direction go together, and the others two by two."""
    groups: dict[str, dict[bool | None, list[Oligo]]] = collections.defaultdict(dict)
    for oligo in oligos:
        stem, forward = _direction(oligo.name)
        groups[stem].setdefault(forward, []).append(oligo)
    entries, single = [], list[Oligo]()
    for stem, group in groups.items():
        if group.keys() != {True, False}:
            single += itertools.chain(*group.values())
            continue
        pairs = list(itertools.product(group[True], group[False]))
        for first, second in pairs:
            name = stem if stem and len(pairs) == 1 else f"{first.name}..{second.name}"
            entries.append(Entry(min(first.line, second.line), name, [first.letters, second.letters], []))
    single.sort()
    for first, other in itertools.zip_longest(single[::2], single[1::2]):
        ways = _direction(first.name)[1], other and _direction(other.name)[1]
        if other is None or (ways[0] is not None and ways[0] == ways[1]):
            raise ValueError(
                f"{file}, line {first.line}: the primer {first.name or first.letters!r} has no partner. "
                "Name a pair as in X_F and X_R, or put each reverse primer after its forward one"
            )
        pair = [other, first] if ways[0] is False or ways[1] else [first, other]
        name = "..".join(oligo.name for oligo in pair) if first.name and other.name else ""
        entries.append(Entry(first.line, name, [oligo.letters for oligo in pair], []))
    if len(single) > 2:
        warnings.warn(f"{file}: {len(single)} primers are paired in the order of their lines", stacklevel=1)
    return sorted(entries)


def _is_long_primer(cell: str) -> bool:
    """Also with a mistyped letter or two, but not a word that codes happen to spell, such as Standard."""
    letters = bare(cell).upper()
    plain = sum(map(letters.count, "ACGTU")) / max(len(letters), 1)
    if is_primer(cell):
        return len(letters) >= (_SHORTEST if plain > 1 / 2 else 2 * _SHORTEST)
    return len(letters) >= _SHORTEST and plain >= 3 / 4


def _rows(text: str, separator: str) -> Rows:
    lines = text.split("\n")
    if separator.startswith(" "):
        cells = ((number, re.split(f"{separator}+", line.strip())) for number, line in enumerate(lines, 1))
    else:
        reader = csv.reader([line + "\n" for line in lines], delimiter=separator, skipinitialspace=True)
        cells = ((reader.line_num, row) for row in reader)
    return {number: [cell.strip() for cell in row] for number, row in cells if any(map(str.strip, row))}


def _split(text: str) -> Rows:
    """By the separator that brings out the most whole primers. A blank comes last: primers may hold some."""

    def primers(rows: Rows) -> int:
        return sum(is_primer(cell) * (len(cell) + 1) for row in rows.values() if len(row) > 1 for cell in row)

    return max((_rows(text, separator) for separator in ("\t", ",", ";", "|", "  ", " ")), key=primers)


def _headed(header: list[str], heading: str, columns: Sequence[int]) -> list[int]:
    spaced = [re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", cell).lower().strip() for cell in header]
    return [column for column in columns if column < len(header) and re.search(heading, spaced[column])]


def _primer_columns(header: list[str], columns: list[int], file: str) -> list[int]:
    """The columns of the forward and the reverse primers, or the one column of both."""
    forward, reverse = (_headed(header, _HEADINGS[way], columns) for way in ("forward", "reverse"))
    if len(forward) == len(reverse) == 1 and forward != reverse:
        return forward + reverse
    if len(columns) > 2:
        raise ValueError(
            f"{file} has sequences in columns {', '.join(str(column + 1) for column in columns)}. "
            'Head one of them "forward" and one "reverse"'
        )
    if len(columns) == 1 and forward != reverse:
        raise ValueError(f"{file} has no column of {'reverse' if forward else 'forward'} primers")
    return columns[::-1] if not forward and reverse == columns[:1] else columns


def _layout(rows: Rows, file: str) -> tuple[list[str], list[int], Rows]:
    """The header, if any, the columns of primers, and the rows that should have some."""
    body = {number: row for number, row in rows.items() if not row[0].startswith("#")}
    is_long = any(_is_long_primer(cell) for row in body.values() for cell in row)
    holds = _is_long_primer if is_long else lambda cell: len(cell) > 2 and is_primer(cell)
    cells = [
        (number, column) for number, row in body.items() for column, cell in enumerate(row) if holds(cell)
    ]
    if not cells:
        raise ValueError(f"{file} holds no primer: each row should have a name and two primers")
    first, columns = cells[0][0], sorted({column for _, column in cells})
    above = [row for number, row in rows.items() if number < first and all(row[c] for c in columns)]
    header = above[-1] if above else []
    columns = _primer_columns(header, columns, file)

    def is_data(row: list[str]) -> bool:
        is_remark = len(row) > 1 and not any(row[1:]) and not holds(row[0])
        return row != header and not is_remark and any(row[column] for column in columns)

    return header, columns, {number: row for number, row in body.items() if number >= first and is_data(row)}


def _names(header: list[str], columns: list[int], rows: list[list[str]]) -> list[str]:
    """From a column that is headed as one of names, or else the first with words, or else row numbers."""
    others = [column for column in range(len(rows[0])) if column not in columns]
    filled = [column for column in others if all(row[column] for row in rows)]
    worded = [column for column in filled if any(re.search(r"[^\W\d]", row[column]) for row in rows)]
    ways = [column for column in worded if all(_direction(row[column])[0] == "" for row in rows)]
    named = _headed(header, _HEADINGS["name"], others) + _headed(header, _HEADINGS["subject"], filled)
    named = [column for column in named + worded + filled[:1] * (0 in filled) if column not in ways]
    return ["_".join(row[column] for column in named[:1] + ways[: len(columns) == 1]) for row in rows]


def entries_in_table(text: str, file: str) -> list[Entry]:
    try:
        rows = _split(text)
    except csv.Error as error:
        raise ValueError(f"{file} is no table of primers: {error}") from None
    width = max(map(len, rows.values()), default=0)
    header, columns, rows = _layout({n: row + [""] * (width - len(row)) for n, row in rows.items()}, file)
    named = list(zip(rows, _names(header, columns, list(rows.values())), rows.values(), strict=True))
    if len(columns) == 1:
        return paired([Oligo(number, name, row[columns[0]]) for number, name, row in named], file)
    if not header and all(re.fullmatch(r"\d+ \d+", " ".join(row[3:])) for row in rows.values()):
        warnings.warn(
            f'{file}: columns 4 and 5 are ignored. To use them, head them "min length" and "max length"',
            stacklevel=1,
        )
    settings = {
        flag: c for flag, heading in _SETTINGS.items() for c in _headed(header, heading, range(width))
    }
    return [
        Entry(
            number,
            name,
            [row[c] for c in columns],
            [f"{flag}={row[c]}" for flag, c in settings.items() if row[c]],
        )
        for number, name, row in named
    ]
