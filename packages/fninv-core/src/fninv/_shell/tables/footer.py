"""Which of the last rows are no data: notes under the table, and rows that sum it up."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from fninv._native.notes import warn
from fninv._shell.tables.cells import Grid
from fninv._shell.tables.kinds import CLOCK, EMPTY, NUMBER, SAMPLE_ROWS, TEXT, VALUES, kind_of
from fninv._shell.tables.limits import excerpt
from fninv._shell.tables.missing import Missing
from fninv._shell.tables.numbers import Fault, is_number, read_numbers

_TOTAL = r"(grand |sub-?|overall )?totals?"
_SUMMARY = re.compile(
    rf"({_TOTAL}|sum|mean|average|avg|median|minimum|maximum|st((an)?d(ard)?)?\.? ?dev(iation)?|std|variance"
    r"|summe|gesamt|insgesamt|mittelwert|totale|totaal|moyenne|\u0438\u0442\u043e\u0433\u043e|\u5408[\u8ba1\u8a08])"
    r"\.?( \(.*\))? ?:?",
    re.I,
)
_STATISTIC = re.compile(
    r"(?P<least>min(imum)?\W*)|(?P<most>max(imum)?\W*)|(?P<count>(count|n)\W*)"
    r"|(?P<mean>.*\b(mean|average)\b.*)|(?P<sum>.*\b(totals?|sum|all|overall)\b.*)|(sd|se|range|mode|\d\d%)\W*",
    re.I,
)
"""Labels that may also be names."""
_CLUES = np.frombuffer(b"totaotal", np.uint32)
"""How a label with the word starts or ends."""
_LONGEST_SUMMARY = 12
_NOTE = re.compile(
    r"(data )?(sources?|(foot)?notes?|quelle|fuente|copyright) ?:|\u00a9"
    r"|last (updated?|modified)\b|(generated|retrieved|exported|downloaded|printed)( on| at| by|:)",
    re.I,
)


def without_footer(body: Grid, kinds: Sequence[str], missing: Missing, totals: str | None, name: str) -> Grid:
    """The rows of data. `totals` says what becomes of summaries; without it, any in doubt are refused."""
    end = size = len(body.lines)
    while end > max(1, size - SAMPLE_ROWS) and _is_note(body, end - 1, kinds, missing):
        end -= 1
    if end < size:
        text = excerpt(" ".join(body.row(end, 20)).strip())
        warn(f'{name}, line {body.lines[end]}: the footer "{text}" is left out')
        body = body.take(slice(end))
    if totals == "keep":
        return body
    summaries = _last_summaries(body, kinds, missing, totals, name)
    rest = body.take(slice(min(summaries, default=end)))
    inner = _inner_totals(rest, kinds, missing) | _unmarked_total(rest, kinds, missing)
    if inner and not totals:
        raise _doubt(body, *next(iter(inner.items())), name)
    for row, label in sorted((summaries | inner).items())[:10]:
        warn(f'{name}, line {body.lines[row]}: the "{label}" row is left out')
    return body.take(np.delete(np.arange(end), [*summaries, *inner])) if summaries or inner else body


def _is_note(body: Grid, row: int, kinds: Sequence[str], missing: Missing) -> bool:
    """Words with no value where the table has values. A row that only has a faulty value is no note."""
    texts = body.row(row, len(kinds) + 20)
    cells, first = [kind_of(text, missing) for text in texts], next(filter(None, texts), "")[:200]
    fits = body.filled[row] <= len(kinds) <= body.counts[row]
    if _NOTE.match(first) or (not fits and re.fullmatch(r"[-=_*]{3,}", first)):
        return True
    if kind_of(first, missing) != TEXT or not re.search(r"[^\W\d]{3}", " ".join(texts)[:200]):
        return False
    if kinds[0] in VALUES and not fits:
        return True
    if any(cell == kind for cell, kind in zip(cells, kinds, strict=False) if kind in VALUES):
        return False
    prose = len(first.split()) > 1
    return not fits or (
        kinds[0] in VALUES and texts[0] != "" and (prose or body.filled[row] == 1 < len(kinds))
    )


def _last_summaries(
    body: Grid, kinds: Sequence[str], missing: Missing, totals: str | None, name: str
) -> dict[int, str]:
    """The last rows that are labelled as summaries. The block starts at a label that is no name."""
    size, top = len(body.lines), len(body.lines)
    labels: dict[int, str] = {}
    for row in range(size - 1, max(0, size - SAMPLE_ROWS), -1):
        texts = [text[:200] for text in body.row(row, len(kinds))]
        cells = [kind_of(text, missing) for text in texts]
        column = next((c for c, text in enumerate(texts) if _SUMMARY.fullmatch(text)), None)
        column = (cells.index(TEXT) if TEXT in cells else 0) if column is None else column
        label, above = texts[column], body.take(slice(max(0, row - SAMPLE_ROWS), row))
        others = above.take(above.fit(len(kinds))).column(column).texts()
        keyed = cells[0] in VALUES  # A row with a date or a number of its own is seldom a summary.
        sure = re.fullmatch(_TOTAL, label, re.I) if keyed else _SUMMARY.fullmatch(label)
        if not label or label in others or not (sure or _STATISTIC.fullmatch(label)):
            break
        labels[row] = excerpt(label)
        top = row if sure or (column == 0 and kinds[0] in VALUES) else top
    if top == 1 and any(map(_SUMMARY.fullmatch, body.row(0, 1))):
        return {}  # A table of statistics.
    for row in range(min(labels, default=top), top):
        if _sums_up(labels[row], body.take(slice(row + 1)), kinds, missing):
            if not totals and row + 1 == top:
                raise _doubt(body, row, labels[row], name)
            break
        del labels[row]
    return labels


def _doubt(body: Grid, row: int, label: str, name: str) -> ValueError:
    return ValueError(
        f'{name}, line {body.lines[row]}: the "{label}" row may sum up others. '
        "Pass --totals drop or --totals keep"
    )


def _numbers(rows: Grid, kinds: Sequence[str], missing: Missing) -> Iterator[tuple[list[int], int, int]]:
    """For some columns of numbers: those above the last row, the one in it, and their scale."""
    rows = rows.take(rows.fit(len(kinds)))
    for column in [c for c, kind in enumerate(kinds) if kind == NUMBER][:20]:
        present, absent = missing.present(cells := rows.column(column), is_number)
        try:
            integers, scale = read_numbers(cells, present, None)
        except Fault:
            continue
        if len(absent) and not absent[-1]:
            yield integers[:-1][~absent[:-1]].tolist(), int(integers[-1]), scale


def _sums_up(label: str, rows: Grid, kinds: Sequence[str], missing: Missing) -> bool:
    """Whether in some column the last number is, within rounding, what its label says of the others."""
    if not (statistic := _STATISTIC.fullmatch(label)) or not (what := statistic.lastgroup):
        return False
    for others, last, scale in _numbers(rows, kinds, missing):
        if len(others) > 1:
            values = {"least": min(others), "most": max(others), "count": len(others) * 10**scale}
            values |= {"sum": sum(others), "mean": Fraction(sum(others), len(others))}
            if 100 * abs(last - values[what]) <= (abs(values[what]) if what in ("sum", "mean") else 0):
                return True
    return False


def _unmarked_total(body: Grid, kinds: Sequence[str], missing: Missing) -> dict[int, str]:
    """A last row that is the exact sum of the others: with no name or key, or too large for chance."""
    last, near = len(body.lines) - 1, body.take(slice(-SAMPLE_ROWS, None))
    label = body.row(last, 1)[0]
    if len(kinds) < 2 or kind_of(label, missing) in (*VALUES, CLOCK) or kinds[0] == EMPTY:
        return {}
    named = bool(label) and kinds[0] == TEXT
    if not any(
        sum(others) <= total > max(others, default=total)
        for others, total, _ in _numbers(near, kinds, missing)
    ):
        return {}
    sums = [
        total == sum(others) and len(others) > 1 + named and (total >= 100 or not named)
        for others, total, _ in _numbers(body, kinds, missing)
    ]
    return {last: excerpt(label)} if any(sums) else {}


def _inner_totals(body: Grid, kinds: Sequence[str], missing: Missing) -> dict[int, str]:
    """Totals above or among the rows, by the first column that is not empty.

    A label such as `North total` or `Mean` may be a name, so its row must sum up the run of rows above it.
    """
    column = next((column for column, kind in enumerate(kinds) if kind != EMPTY), 0)
    cells = body.cells.take(body.first_cells + np.minimum(column, body.counts - 1))
    ends = cells._replace(starts=np.maximum(cells.starts, cells.ends - 4))
    starts, ends_with = (part.letters(4).view(np.uint32).ravel() | 0x20202020 for part in (cells, ends))
    suspects = np.flatnonzero(np.isin(starts, _CLUES) | np.isin(ends_with, _CLUES))
    suspects = np.union1d(suspects, np.arange(len(starts))[-_LONGEST_SUMMARY:])
    labels = {
        row: text[:200] for row, text in zip(suspects.tolist(), cells.take(suspects).texts(), strict=True)
    }
    found: dict[int, str] = {}
    top, tries = 0, _LONGEST_SUMMARY
    for row, label in labels.items():
        plain = _SUMMARY.fullmatch(label)
        if not (plain or re.search(r"\btotal\b", label, re.I)):
            continue
        run = body.take(slice(top, row + 1))
        sums = tries > 0 and (_sums_up(label, run, kinds, missing) or (found and row == top + 1))
        if sums and plain and not found and _ends_the_table(row, labels, len(starts)):
            return {later: excerpt(labels[later]) for later in range(row, len(starts))}
        if sums or re.fullmatch(_TOTAL, label, re.I):
            found[row], top = excerpt(label), row + 1
        tries -= not sums
    return found if len(found) < len(body.lines) else {}


def _ends_the_table(row: int, labels: dict[int, str], size: int) -> bool:
    """Whether a summary of all the rows above it has only a few below it, which are then summaries too."""
    alone = not any("total" in label.lower() for later, label in labels.items() if later > row)
    return size - row <= _LONGEST_SUMMARY and alone and not labels[row].lower().startswith("sub")
