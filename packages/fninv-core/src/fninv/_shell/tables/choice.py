"""Which columns are meant: those that a user names, or the evident ones. Anything else is an error."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

from fninv._native.notes import warn
from fninv._shell.tables.header import counts_rows
from fninv._shell.tables.kinds import EMPTY, NUMBER
from fninv._shell.tables.layout import Layout
from fninv._shell.tables.limits import excerpt, listed
from fninv._shell.tables.missing import Missing

Name = str | int
Names = Name | Sequence[Name]

_SERIAL = re.compile(
    r"#|(.* )?id|index|idx|serial|node|row( ?names?| ?n(o|r|umber))?|no\.?|nr\.?"
    r"|(site|station) no|unnamed: 0(\.\d)?|\.\.\.1|level 0"
)
_AXES = (
    ("x", "y", "z"),
    ("x", "y"),
    ("easting", "northing"),
    ("lon|long|lng|longitude", "lat|latitude"),
)


def folded(name: str) -> str:
    return " ".join(re.sub("[-_]", " ", unicodedata.normalize("NFKC", name[:1000]).casefold()).split())


class Columns:
    """The columns of a table by name and by kind, counted from 0 here and from 1 for users."""

    def __init__(self, layout: Layout, source: str, missing: Missing) -> None:
        self.layout, self.source, self.missing = layout, source, missing
        self._header = layout.headers[0] if layout.headers else [""] * layout.width
        self.names = tuple(name or str(column + 1) for column, name in enumerate(self._header))
        self._aliases = [
            {folded(row[column]) for row in layout.headers} - {""} for column in range(layout.width)
        ]

    @cached_property
    def kinds(self) -> list[str]:
        return [self.layout.kind(column, self.missing) for column in range(self.layout.width)]

    @cached_property
    def filled(self) -> list[int]:
        """The columns that hold anything but the names of the rows."""
        return [c for c, kind in enumerate(self.kinds) if kind != EMPTY and (c or not self.layout.row_names)]

    @cached_property
    def numbers(self) -> list[int]:
        """The columns of numbers, leaving aside those that number the rows if there are others."""
        columns = [column for column in self.filled if self.kinds[column] == NUMBER]
        return [
            column for column in columns if not _SERIAL.fullmatch(folded(self._header[column]))
        ] or columns

    def without(self, names: Sequence[Name]) -> "Columns":
        """The same columns, of which these count as empty."""
        rest, aside = Columns(self.layout, self.source, self.missing), set(map(self.find, names))
        rest.kinds = [EMPTY if column in aside else kind for column, kind in enumerate(self.kinds)]
        return rest

    def _called(self, name: Name) -> list[int]:
        """A name as written comes first, then a name in any case."""
        if not isinstance(name, str) or not name:
            return []
        alias = folded(name)
        exact = [column for column, known in enumerate(self._header) if known == name]
        return exact or [column for column, aliases in enumerate(self._aliases) if alias in aliases]

    def find(self, name: Name) -> int:
        matches = self._called(name)
        if len(matches) > 1:
            numbers = excerpt(" and ".join(str(column + 1) for column in matches))
            raise ValueError(f'{self.source}: columns {numbers} are each "{name}". Give a number')
        if matches:
            return matches[0]
        if re.fullmatch(r"[0-9]{1,9}", str(name).strip()) and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise ValueError(f'{self.source} has no column "{name}". {self._listing()}')

    def split(self, names: Names) -> Sequence[Name]:
        """Several columns: a sequence, or one text with commas between the names."""
        if isinstance(names, str) and not self._called(names):
            return [name.strip() for name in names.split(",")]
        return [names] if isinstance(names, str | int) else names

    def find_all(self, names: Names) -> list[int]:
        """The name of a vector stands for all its members. Numbers are all names, or all places."""
        names, found = self.split(names), []
        if all(re.fullmatch("[0-9]{1,9}", str(name)) and 0 < int(name) <= len(self.names) for name in names):
            names = names if all(map(self._called, names)) else list(map(int, names))
        for name in names:
            vector = [] if self._called(name) else self.matching(re.escape(folded(str(name))) + r"\[\d+\]")
            found += vector or [self.find(name)]
        return found

    def matching(self, pattern: str) -> list[int]:
        """The columns with such a name, perhaps with a unit after it."""
        name = re.compile(rf"({pattern})( ?[(\[].*)?")
        return [column for column, aliases in enumerate(self._aliases) if any(map(name.fullmatch, aliases))]

    def named(self, *patterns: str) -> list[int]:
        """The one column for each pattern, or none at all."""
        matches = list(map(self.matching, patterns))
        return [found[0] for found in matches] if all(len(found) == 1 for found in matches) else []

    def values(self, flag: str) -> int:
        candidates = self.numbers or self.filled or [0] * (self.layout.width == 1)
        if len(candidates) != 1:
            raise self.unclear("which column to read", flag)
        return self.announced(candidates, flag)[0]

    def points(self, dimensions: int | None, flag: str) -> list[int]:
        columns = next(filter(None, (self.named(*axes) for axes in _AXES)), None)
        if columns is None:
            columns = self.numbers
            # A column of text may be a coordinate that is spelled in some way that we do not read.
            if not columns or len(columns) == 1 < len(self.filled) or not self._evident(columns, dimensions):
                raise self.unclear("which columns are the coordinates", flag)
        if dimensions not in (None, len(columns)):
            raise self.unclear(f"which {dimensions} columns are the coordinates", flag)
        if self.named(*_AXES[-1]) == columns:
            warn(f"{self.source}: longitude and latitude are read as x and y on a plane, in degrees")
            return columns
        return columns if self.named(*_AXES[0][: len(columns)]) else self.announced(columns, flag)

    def _evident(self, columns: list[int], dimensions: int | None) -> bool:
        if self.layout.row_names is None:
            return len(columns) == dimensions
        if self.layout.headers:
            stems = {re.sub(r"\[?\d+\]?$", "", folded(self.names[column])) for column in columns}
            return len(stems) == 1 or len(columns) in (2, dimensions)
        first = self.layout.cells(columns[0], slice(100)).texts()
        return len(columns) <= 2 or not self.layout.separator or not counts_rows(first)

    def announced(self, columns: list[int], flag: str) -> list[int]:
        if not {*self.filled} <= {*columns}:
            names, plural = listed(self.names[column] for column in columns), "s" * (len(columns) > 1)
            warn(f"{self.source}: using column{plural} {names}. For others, pass {flag}")
        return columns

    def _listing(self) -> str:
        if self.layout.headers:
            return f"Its columns are: {listed(self.names)}"
        first = (self.layout.cells(column, slice(1)).text(0) for column in range(min(self.layout.width, 60)))
        return f"It has no header, and its first row is: {listed(first)}"

    def unclear(self, question: str, flag: str) -> ValueError:
        return ValueError(
            f"{self.source}: cannot tell {question}. Pass {flag}, by name or by number from 1. "
            + self._listing()
        )
