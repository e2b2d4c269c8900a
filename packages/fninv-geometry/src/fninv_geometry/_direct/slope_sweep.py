"""Slope selection. A point's line is its residual `y - t * x`, and two of them cross at the pair's slope."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fninv_geometry._direct.residuals import Residuals
from fninv_geometry._direct.sorting import Arrangement
from fninv_geometry._direct.sweep import Lines, Sweep, same_as_previous
from fninv_geometry._encoder import PointEncoder
from fninv_geometry._native import Ints


class SlopeSweep(Sweep):
    def __init__(self, encoder: PointEncoder, rows: Sequence[Ints], ordered: bool) -> None:
        super().__init__(encoder, rows, ordered)
        self.seconds = 1e-4 + 2e-8 * len(self.places)

    @cached_property
    def _sorted(self) -> tuple[Lines, Residuals]:
        x, y = (axis[self.places] for axis in self.encoder.grid)
        order: Any = slice(None)
        if not (x.raw[1:] > x.raw[:-1]).all():
            order = Residuals(x, y).lexicographic().order if self.encoder.partial else np.argsort(x.raw)
        x, y = x[order], y[order]
        bundles = np.cumsum(~same_as_previous(x.raw), dtype=np.int32) - 1
        sides = None if self.sides is None else self.sides[order]
        return Lines(self.places[order], sides, bundles), Residuals(x, y)

    @property
    def lines(self) -> Lines:
        return self._sorted[0]

    def arrange(self, y: Any) -> Arrangement:
        return self._sorted[1].at(*self.encoder.result(y))
