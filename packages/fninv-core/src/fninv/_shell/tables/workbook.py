"""A sheet of an `.xlsx` workbook as delimited text, a line for each row, whose layout is still to find."""

import csv
import datetime
import io
import warnings

from fninv._shell.tables.arrays import one_of
from fninv._shell.tables.cells import NO_SEPARATOR
from fninv._shell.tables.limits import check_table, extra, unpacking
from fninv._shell.tables.numbers import typed


def sheet_text(data: bytes, sheet: str | int | None, decimal: str | None, name: str) -> bytes:
    """Formulas give the values that were saved with them."""
    openpyxl = extra("openpyxl", name, "a workbook", "xlsx")
    with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
        with unpacking(name):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            for each in sheets.values():
                each.reset_dimensions()  # Some writers declare too few.
            if sheet is None:
                sheets = {
                    title: each
                    for title, each in sheets.items()
                    if each.sheet_state == "visible"
                    and any(v is not None for row in each.values for v in row)
                }
        if not sheets:
            raise ValueError(f"{name} is empty")
        chosen = sheets[one_of(list(sheets), sheet, "sheet", name)]
        with unpacking(name):
            rows = [_texts(row, decimal) for row in chosen.values]
    width = max(map(len, rows), default=0)
    check_table(len(rows), width, name)
    text = io.StringIO()
    csv.writer(text, delimiter=NO_SEPARATOR, lineterminator="\n").writerows(
        row + [""] * (width - len(row)) for row in rows
    )
    return text.getvalue().encode(errors="replace")


def _texts(row: tuple[object, ...], decimal: str | None) -> list[str]:
    last = max((place for place, value in enumerate(row) if value is not None), default=-1)
    return [_text(value, decimal) for value in row[: last + 1]]


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return typed(repr(value), decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else " ".join(str(value).splitlines())
