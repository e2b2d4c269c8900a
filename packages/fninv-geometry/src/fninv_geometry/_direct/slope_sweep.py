"""Slope selection. A point's line is its residual `y - t * x`, and two of them cross at the pair's slope."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fninv.encoding import ExactColumn, Ints, Operands, Rational
from fninv_geometry._direct.sorting import Arrangement, arranged
from fninv_geometry._direct.sweep import Lines, Sweep
from fninv_geometry._encoder import PointEncoder
from fninv_geometry._grid import same_as_previous, spread


def by_residual(
    points: Operands, places: Ints, rise: int, run: int, groups: Ints | None = None
) -> Arrangement:
    """The points by `y - x * rise / run`, for a positive `run`."""
    return arranged(lambda p, q: (q[1] - p[1]) * run - (q[0] - p[0]) * rise, points, places, groups)


def _is_narrow(column: ExactColumn) -> bool:
    return column.raw.dtype == np.int64 and spread(column) < 1 << 31


def lined_up(x: ExactColumn, y: ExactColumn, starts: Ints) -> Ints | slice:
    """The order of the points by x and then by y, within the groups at `starts`. If they have it, a slice."""
    before, after = x.raw[:-1], x.raw[1:]
    falls = (after < before) | ((after == before) & (y.raw[1:] < y.raw[:-1]))
    falls[starts[1:] - 1] = False
    if not falls.any():
        return slice(None)
    order = None if _is_narrow(x) and _is_narrow(y) else np.argsort(x.raw)
    if order is None or same_as_previous(x.raw[order]).any():
        across, up = (axis.raw - axis.extremes[0] if _is_narrow(axis) else axis.ranks() for axis in (x, y))
        order = np.argsort(across << 31 | up)
    return (
        order if len(starts) == 1 else order[np.argsort(starts.searchsorted(order, "right"), kind="stable")]
    )


class SlopeSweep(Sweep):
    """With `groups`, each a start and a stop among the rows, only points of one group make a pair."""

    def __init__(
        self, encoder: PointEncoder, rows: Sequence[Ints], ordered: bool, groups: Ints | None = None
    ) -> None:
        super().__init__(encoder, rows, ordered)
        self._groups = np.array([[0, len(self.places)]]) if groups is None else groups
        self.seconds = 1e-4 + 2e-8 * len(self.places)

    @cached_property
    def _sorted(self) -> tuple[Lines, Operands]:
        """The points by x, and then by y."""
        whole = len(self.places) == len(self.encoder.grid[0])
        x, y = self.encoder.grid if whole else (axis[self.places] for axis in self.encoder.grid)
        order = lined_up(x, y, self._groups[:, 0])
        x, y = x[order], y[order]
        points = self.encoder.operands if whole and isinstance(order, slice) else Operands([x, y])
        bundles = np.cumsum(~(same_as_previous(x.raw) & self.everything().tied), dtype=np.int32) - 1
        return Lines(self.places[order], None if self.sides is None else self.sides[order], bundles), points

    @property
    def lines(self) -> Lines:
        return self._sorted[0]

    def arrange(self, y: Rational) -> Arrangement:
        return by_residual(
            self._sorted[1], np.arange(len(self.places)), *self.encoder.result(y), self._groups
        )

    def everything(self) -> Arrangement:
        numbers, tied = super().everything()
        tied[self._groups[1:, 0]] = False
        return Arrangement(numbers, tied)
