"""Which of the last rows are no data: notes under the table, and rows that sum it up."""

import re
import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fninv._shell.tables.cells import Grid
from fninv._shell.tables.kinds import EMPTY, NUMBER, SAMPLE_ROWS, TEXT, VALUES, kind_of
from fninv._shell.tables.limits import excerpt
from fninv._shell.tables.missing import Missing
from fninv._shell.tables.numbers import Fault, read_numbers

_TOTAL = r"(grand |sub-?|overall )?totals?"
_SUMMARY = re.compile(
    rf"({_TOTAL}|sum|mean|average|avg|median|minimum|maximum|st(an)?d(ard)?\.? ?dev(iation)?|std|variance"
    r"|summe|gesamt|insgesamt|mittelwert|totale|totaal|moyenne|\u0438\u0442\u043e\u0433\u043e|\u5408[\u8ba1\u8a08])"
    r"\.?( \(.*\))? ?:?",
    re.I,
)
_STATISTIC = re.compile(
    r"(?P<least>min(imum)?\W*)|(?P<most>max(imum)?\W*)|(?P<count>(count|n)\W*)"
    r"|(?P<mean>.*\b(mean|average)\b.*)|(?P<sum>.*\b(totals?|sum|all|overall)\b.*|)|(sd|se|range|mode|\d\d%)\W*",
    re.I,
)
"""Labels that may also be names."""
_NOTE = re.compile(r"(data )?(sources?|(foot)?notes?|quelle|fuente|copyright) ?:|\u00a9", re.I)


def without_footer(body: Grid, kinds: Sequence[str], missing: Missing, totals: str | None, name: str) -> Grid:
    """The rows of data. `totals` says what becomes of summaries; without it, any in doubt are refused."""
    end = size = len(body.lines)
    while end > max(1, size - SAMPLE_ROWS) and _is_note(body, end - 1, kinds, missing):
        end -= 1
    if end < size:
        text = excerpt(" ".join(body.row(end, 20)).strip())
        warnings.warn(f'{name}, line {body.lines[end]}: the footer "{text}" is left out', stacklevel=2)
        body = body.take(slice(end))
    if totals == "keep":
        return body
    summaries = _last_summaries(body, kinds, missing, totals, name)
    inner = _inner_totals(body.take(slice(min(summaries, default=end))), kinds)
    if inner and not totals:
        raise _doubt(body, *next(iter(inner.items())), name)
    for row, label in sorted((summaries | inner).items())[:10]:
        warnings.warn(f'{name}, line {body.lines[row]}: the "{label}" row is left out', stacklevel=2)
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
    prose = len(first.split()) > 2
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
        if label in others or not (sure or (_STATISTIC.fullmatch(label) and (label or all(others)))):
            break
        if not label and kinds[0] != TEXT:
            break
        labels[row] = excerpt(label)
        top = row if sure or (label and column == 0 and kinds[0] in VALUES) else top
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


def _sums_up(label: str, rows: Grid, kinds: Sequence[str], missing: Missing) -> bool:
    """Whether in some column the last number is, within rounding, what its label says of the others."""
    rows, statistic = rows.take(rows.fit(len(kinds))), _STATISTIC.fullmatch(label)
    for column in [c for c, kind in enumerate(kinds) if kind == NUMBER][:20]:
        cells, absent = rows.column(column), np.ones(len(rows.lines), np.bool_)
        try:
            integers, scale = read_numbers(cells, missing.present(cells, absent), None)
        except Fault:
            continue
        others = integers[:-1][~absent[:-1]].tolist()
        if statistic and statistic.lastgroup and len(others) > 1 and not absent[-1]:
            values = {"least": min(others), "most": max(others), "count": len(others) * 10**scale}
            values |= {"sum": sum(others), "mean": Fraction(sum(others), len(others))}
            value, exact = values[statistic.lastgroup], statistic.lastgroup not in ("sum", "mean")
            if 100 * abs(int(integers[-1]) - value) <= (0 if exact else abs(value)):
                return True
    return False


def _inner_totals(body: Grid, kinds: Sequence[str]) -> dict[int, str]:
    """Totals above or among the rows, by the first column that is not empty."""
    column = next((column for column, kind in enumerate(kinds) if kind != EMPTY), 0)
    cells = body.cells.take(body.firsts + np.minimum(column, body.counts - 1))
    some = np.flatnonzero(cells.data[cells.ends - 1] | 32 == ord("l"))
    some = some[cells.data[cells.ends[some] - 3] | 32 == ord("t")]
    labels = dict(zip(some.tolist(), cells.take(some).texts(), strict=True))
    found = {row: label for row, label in labels.items() if re.fullmatch(_TOTAL, label, re.I)}
    return found if len(found) < len(body.lines) else {}
