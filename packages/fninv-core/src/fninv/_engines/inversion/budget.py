"""What a structure will cost, and what it says when it cannot fit."""

from typing import NamedTuple


class Forecast(NamedTuple):
    """What to expect of a structure that is not built yet."""

    nbytes: int
    peak_bytes: int  # while it is built, itself included
    build_seconds: float
    evaluations: float  # for one select, or to look up one absent key
    query_seconds: float  # likewise


class OverBudget(ValueError):
    """An index cannot be made as small as asked. `least` bytes would do."""

    def __init__(self, least: int) -> None:
        super().__init__(least)
        self.least = least
