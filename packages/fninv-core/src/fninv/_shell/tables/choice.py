"""Which columns are meant: those that a user names, or the evident ones. Anything else is an error."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence

from fninv._shell.tables.layout import CLOCK, DATE, EMPTY, NUMBER, Layout

Name = str | int
Names = Name | Sequence[Name]

_SERIAL = re.compile(r"#|(.* )?id|index|idx|serial|node|row|no\.?|nr\.?|unnamed: 0")
_AXES = (
    ("x", "y", "z"),
    ("x", "y"),
    ("easting", "northing"),
    ("lon|long|lng|longitude", "lat|latitude"),
)
_CALENDARS = (("year|yr", "month|mon?", "day|dy"), ("year|yr", "month|mon?"), ("year|yr",), ("time|t",))


def _folded(name: str) -> str:
    return " ".join(re.sub("[-_]", " ", unicodedata.normalize("NFKC", name).casefold()).split())


class Choice:
    """Picks columns, counted from 0 here and from 1 for users."""

    def __init__(self, layout: Layout, source: str) -> None:
        self._layout, self._source = layout, source
        self._kinds = layout.kinds
        header = layout.headers[0] if layout.headers else [""] * len(layout.kinds)
        self.names = tuple(name or str(column + 1) for column, name in enumerate(header))
        self._aliases = [
            {_folded(row[column]) for row in layout.headers} for column in range(len(layout.kinds))
        ]
        serials = {column for column, name in enumerate(header) if _SERIAL.fullmatch(_folded(name))}
        if layout.headers and not header[0]:
            serials.add(0)  # The index of a data frame.
        self._numbers = [
            column for column, kind in enumerate(layout.kinds) if kind == NUMBER and column not in serials
        ] or [column for column, kind in enumerate(layout.kinds) if kind == NUMBER]

    def find(self, name: Name) -> int:
        """A name as written comes first, then a name in any case, then a number."""
        if isinstance(name, str):
            for matches in (
                [c for c, known in enumerate(self.names) if known == name],
                [c for c, aliases in enumerate(self._aliases) if _folded(name) in aliases - {""}],
            ):
                if len(matches) > 1:
                    numbers = " and ".join(str(column + 1) for column in matches)
                    raise ValueError(f'{self._source}: columns {numbers} are each "{name}". Give a number')
                if matches:
                    return matches[0]
        if re.fullmatch(r"[0-9]{1,9}", str(name).strip()) and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise ValueError(f'{self._source} has no column "{name}". {self._listing()}')

    def find_all(self, names: Names) -> list[int]:
        """Several columns: a sequence, or one text with commas between the names."""
        if isinstance(names, str) and not any(_folded(names) in aliases for aliases in self._aliases):
            names = [name.strip() for name in names.split(",")]
        return [self.find(name) for name in ([names] if isinstance(names, str | int) else names)]

    def values(self, flag: str) -> int:
        candidates = self._numbers or [c for c, kind in enumerate(self._kinds) if kind != EMPTY]
        if len(candidates) != 1:
            raise self._unclear("which column to read", flag)
        return self._announced(candidates, flag)[0]

    def points(self, dimensions: int | None, flag: str, counts_rows: Callable[[int], bool]) -> list[int]:
        columns = next(filter(None, map(self._named, _AXES)), None)
        if columns is None:
            columns = self._numbers
            if self._layout.headers:
                stems = {re.sub(r"\d+$", "", _folded(self.names[column])) for column in columns}
                evident = len(columns) <= 2 or len(columns) == dimensions or len(stems) == 1
            else:
                evident = len(columns) <= 2 or not counts_rows(columns[0])
            # A column of text may be a coordinate that is spelled in some way that we do not read.
            if not evident or not columns or (len(columns) == 1 and len(self._filled()) > 1):
                raise self._unclear("which columns are the coordinates", flag)
        if dimensions not in (None, len(columns)):
            raise self._unclear(f"which {dimensions} columns are the coordinates", flag)
        if self._named(_AXES[-1]) == columns:
            warnings.warn(
                f"{self._source}: longitude and latitude are read as x and y on a plane, in degrees",
                stacklevel=3,
            )
            return columns
        return columns if self._named(_AXES[0][: len(columns)]) else self._announced(columns, flag)

    def series(self, x: Names | None, y: Name | None) -> tuple[list[int], int]:
        """The columns that make up x, none if x is the row's position, and the column of y."""
        ys = self._named(["y"]) if y is None else [self.find(y)]
        xs = self._time(ys) if x is None else self.find_all(x)
        others = [column for column in self._numbers if column not in xs + ys]
        if not ys:
            if not xs and len(others) == 2:
                xs = [others.pop(0)]
            if len(others) != 1:
                raise self._unclear("which column is y", "--y" if xs else "--x and --y")
            ys = [others.pop()]
        if not xs and len(self._filled()) > 1:
            if len(others) != 1:
                raise self._unclear("which column is x", "--x")
            xs = others
        if x is None or y is None:
            self._announced(xs + ys, "--x and --y")
        return xs, ys[0]

    def _time(self, taken: list[int]) -> list[int]:
        dates = [column for column, kind in enumerate(self._kinds) if kind == DATE]
        if len(dates) > 1 and not self._named(["x"]):
            raise self._unclear("which column is x", "--x")
        if dates and list(self._kinds[dates[0] + 1 : dates[0] + 2]) == [CLOCK]:
            dates.append(dates[0] + 1)
        guesses = self._named(["x"]), dates, self._named(["date"]), *map(self._named, _CALENDARS)
        return next((columns for columns in guesses if columns and not set(columns) & set(taken)), [])

    def _named(self, patterns: Sequence[str]) -> list[int]:
        """The one column for each pattern, perhaps with a unit after its name; or none at all."""
        matches = [
            [
                column
                for column, aliases in enumerate(self._aliases)
                if any(re.fullmatch(rf"({pattern})( ?[(\[].*)?", alias) for alias in aliases)
            ]
            for pattern in patterns
        ]
        return [found[0] for found in matches] if all(len(found) == 1 for found in matches) else []

    def _filled(self) -> list[int]:
        return [column for column, kind in enumerate(self._kinds) if kind != EMPTY]

    def _announced(self, columns: list[int], flag: str) -> list[int]:
        if len(columns) < len(self._filled()):
            names = ", ".join(self.names[column] for column in columns)
            plural = "s" * (len(columns) > 1)
            warnings.warn(
                f"{self._source}: using column{plural} {names}. For others, pass {flag}", stacklevel=4
            )
        return columns

    def _listing(self) -> str:
        if not self._layout.headers:
            return f"It has no header, and its first row is: {', '.join(self._layout.body.row(0)[:30])}"
        return f"Its columns are: {', '.join(self.names[:30])}{', ...' * (len(self.names) > 30)}"

    def _unclear(self, question: str, flag: str) -> ValueError:
        return ValueError(
            f"{self._source}: cannot tell {question}. Pass {flag}, by name or by number from 1. "
            + self._listing()
        )
