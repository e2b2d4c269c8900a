"""The series of one call: equally long, read exactly, and each with the rows that count.

Space: one copy of each input. An x that all series share is held once.
"""

import math
import operator
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import NDArray

from fninv.encoding import ExactColumn, Floats, Ints, Mask, as_array, parallel_map, read_columns

Axis = int | Sequence[int] | None
Array = NDArray[np.generic]

_POLICIES = ("propagate", "omit", "raise")
_BLOCK_PAIRS = 1 << 20
_MISFIT = "Array shapes are incompatible for broadcasting."  # SciPy's words, which its callers match


class Block(NamedTuple):
    """Some series, one after another in `x` and `y`. The rows of each stand season by season."""

    x: ExactColumn
    y: ExactColumn
    kept: Mask  # in shape (series, rows)
    seasons: Ints  # where each season starts within a series, and the length of a series

    @classmethod
    def of(cls, x: ExactColumn, y: ExactColumn, seasons: Ints | None = None) -> "Block":
        """A single series, with the number of each row's season."""
        order, starts = _by_season(seasons, len(x))
        return cls(x[order], y[order], np.ones((1, len(x)), bool), starts)

    def single(self, series: int) -> "Block":
        """One of the series, with only its kept rows."""
        if len(self.kept) == 1 and self.kept.all():
            return self
        rows = np.flatnonzero(self.kept[series])
        x, y = (column[rows + series * self.kept.shape[1]] for column in (self.x, self.y))
        return Block(x, y, np.ones((1, len(rows)), bool), np.unique(rows.searchsorted(self.seasons)))

    def refuse(self) -> None:
        """Raises an error that says why a single series has no slope."""
        x = self.single(0).x
        if len(x) < 2:
            raise ValueError(f"too few points: a slope takes 2, and there are values for {len(x)}")
        cause = f"every x is {x.value(0)}" if len(self.seasons) == 2 else "no season has two different x"
        raise ValueError(f"there is no slope: {cause}")


def pairs_within(seasons: Ints) -> int:
    if len(seasons) == 2:
        return math.comb(seasons.item(1), 2)
    return int(np.diff(seasons) @ (np.diff(seasons) - 1)) // 2


def _by_season(seasons: Ints | None, length: int) -> tuple[Ints | slice, Ints]:
    """The order of the rows, and where the seasons start in it."""
    if seasons is None:
        return slice(None), np.array([0, length])
    return np.argsort(seasons, kind="stable"), np.unique(np.append(0, np.cumsum(np.bincount(seasons))))


def _missing(array: Array) -> Mask:
    """Which entries are NaN, NaT or `None`. The NA of pandas is neither equal nor unequal to itself."""
    if array.dtype != object:
        return np.asarray(array != array)
    found = [e is None or not ((same := e == e) is True or same is np.True_) for e in array.flat]
    return np.array(found, bool).reshape(array.shape)


def _season_numbers(seasons: object, length: int) -> Ints | None:
    if seasons is None:
        return None
    if isinstance(seasons, str | bytes | bool | set | frozenset):
        raise TypeError(f"seasons must be a period or a label for each row, not {seasons!r}")
    if not np.iterable(seasons):
        if not hasattr(seasons, "__index__") or operator.index(seasons) < 1:
            raise ValueError(f"seasons must be a whole period of 1 or more rows, or labels, not {seasons!r}")
        return np.arange(length) % min(operator.index(seasons), length + 1)
    labels = np.asarray(seasons) if hasattr(seasons, "__array__") else np.fromiter(seasons, object)
    if labels.size != length:
        raise ValueError(f"seasons has {labels.size} labels for {length} rows. They must be equally many")
    if (absent := (_missing(labels) | np.ma.getmask(cast(Array, seasons))).ravel()).any():
        raise ValueError(f"seasons, row {absent.argmax()} has no label")
    if labels.dtype != object:
        return np.unique(labels.ravel(), return_inverse=True)[1]
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels.flat))}
    return np.fromiter(map(numbers.__getitem__, labels.flat), np.int64, length)


def _entries(numbers: object, name: str) -> Array:
    if isinstance(numbers, set | frozenset):
        raise TypeError(f"{name} must be numbers in a fixed order, not a set")
    return as_array(numbers, name)


def _fitted(y: Array, x: Array | None, axis: Axis) -> tuple[Array, Array, tuple[int, ...], tuple[int, ...]]:
    """Both in shapes that broadcast, their common shape, and its axes that a series runs along."""
    if axis is None:
        if x is not None and x.size != y.size:
            raise ValueError(
                f"x has {x.size} values and y has {y.size}. They must be equally long. {_MISFIT}"
            )
        x = np.arange(y.size) if x is None else x
        return y, x.reshape(y.shape), y.shape, tuple(range(y.ndim))
    axes = normalize_axis_tuple(axis, max(y.ndim, 0 if x is None else x.ndim), "axis")
    if x is None or (x.ndim == 1 < y.ndim and len(x) == math.prod(y.shape[at] for at in axes)):
        along = [y.shape[at] for at in axes] + [1] * (y.ndim - len(axes))
        line = np.arange(math.prod(along)) if x is None else x
        x = np.moveaxis(line.reshape(along), range(len(axes)), axes)
    try:
        return y, x, np.broadcast_shapes(y.shape, x.shape), axes
    except ValueError:
        raise ValueError(
            f"x has the shape {x.shape} and y {y.shape}. They must be equally long along the axis. {_MISFIT}"
        ) from None


def _filled(array: Array, kept: Mask) -> Array:
    """Entries that no series keeps get a stand-in, so that an error names the caller's own row."""
    if 0 < kept.size == np.count_nonzero(kept):
        return array.ravel()
    shape = (1,) * (kept.ndim - array.ndim) + array.shape
    kept = np.asarray(kept.any(tuple(at for at, size in enumerate(shape) if size == 1), keepdims=True))
    return (
        np.where(kept, array, array.flat[kept.argmax()]).ravel() if kept.any() else np.zeros(array.size, int)
    )


def _like(column: ExactColumn, raw: Array) -> ExactColumn:
    """Some of its rows. One huge entry need not make all blocks wide."""
    return ExactColumn(ExactColumn.of(raw).raw if raw.dtype == object else raw, column.unit, column.reading)


class Series:
    """With no `axis`, all entries are one series. A series that a NaN spoils keeps no row."""

    def __init__(self, y: object, x: object, axis: Axis, nan_policy: str, seasons: object = None) -> None:
        if nan_policy not in _POLICIES:
            raise ValueError(f'nan_policy must be "propagate", "omit" or "raise", not {nan_policy!r}')
        ys, xs, self._shape, self._axes = _fitted(
            _entries(y, "y"), None if x is None else _entries(x, "x"), axis
        )
        self._lone = axis is None
        self._others = tuple(at for at in range(len(self._shape)) if at not in self._axes)
        self._lengths = [math.prod(self._shape[at] for at in axes) for axes in (self._others, self._axes)]
        kept, arrays = np.ones(self._shape, bool), {}
        for name, array in (("y", ys), ("x", xs)):
            if isinstance(array, np.ma.MaskedArray):
                kept &= ~np.ma.getmaskarray(array)
            arrays[name] = np.asarray(array)
        self._spoiled = self._leave_out_missing(arrays, kept, nan_policy)
        flat = "" if len(self._shape) < 2 else " (flattened)"
        self._columns = read_columns([(name + flat, _filled(arrays[name], kept)) for name in "xy"])
        self._order, self._seasons = _by_season(_season_numbers(seasons, self._lengths[1]), self._lengths[1])
        self._kept = self._lines(kept)
        self._raws = [
            self._lines(column.raw.reshape(arrays[name].shape))
            for name, column in zip("xy", self._columns, strict=True)
        ]

    def _leave_out_missing(self, arrays: dict[str, Array], kept: Mask, nan_policy: str) -> Mask:
        """Changes `kept`, and returns which series are spoiled."""
        spoiled = np.zeros(self._lengths[0], bool)
        for name, array in arrays.items():
            if array.dtype.kind in "biu" or not np.count_nonzero(absent := _missing(array) & kept):
                continue
            if nan_policy == "raise":
                place = np.unravel_index(absent.argmax(), absent.shape)
                raise ValueError(
                    f"The input contains nan values: {name}, row {', '.join(map(str, place))} is "
                    f"{np.broadcast_to(array, absent.shape)[place]}. "
                    'To skip such rows, pass nan_policy="omit"'
                )
            if nan_policy == "propagate":
                absent = np.asarray(absent.any(self._axes, keepdims=True))
                spoiled |= absent.ravel()
            kept &= ~absent
        return spoiled

    def _lines(self, array: Array) -> Array:
        """In shape (series, rows)."""
        whole = array if array.shape == self._shape else np.broadcast_to(array, self._shape)
        return whole.transpose(self._others + self._axes).reshape(self._lengths)

    def _block(self, chosen: slice) -> Block:
        x, y = (
            _like(column, raw[chosen, self._order].ravel())
            for raw, column in zip(self._raws, self._columns, strict=True)
        )
        return Block(x, y, np.ascontiguousarray(self._kept[chosen, self._order]), self._seasons)

    def results(self, compute: Callable[[Block], Floats], fields: int, slope: int, keepdims: bool) -> Floats:
        """`compute` gives a line for each field, of which that of the `slope` is NaN where there is none."""
        count, length = self._lengths
        step = max(_BLOCK_PAIRS // max(pairs_within(self._seasons), length, 1), 1)
        starts = range(0, count if length else 0, step)
        parts = parallel_map(lambda start: compute(self._block(slice(start, start + step))), starts)
        found = np.concatenate(parts, axis=1) if parts else np.full((fields, count), np.nan)
        if lacking := np.count_nonzero(np.isnan(found[slope]) & ~self._spoiled):
            if self._lone:
                self._block(slice(None)).refuse()
            warnings.warn(
                f"{lacking:,} of {count:,} series have no slope, for lack of two values with different x. "
                "Their results are NaN",
                RuntimeWarning,
                stacklevel=3,
            )
        shape = [1 if at in self._axes else size for at, size in enumerate(self._shape)]
        return found.reshape(fields, *(shape if keepdims else [shape[at] for at in self._others]))
