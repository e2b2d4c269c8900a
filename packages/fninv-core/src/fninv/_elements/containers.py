"""Any container as NumPy arrays, with nothing rounded and no mask lost. See docs/numbers.md.

No other library is imported: each is known by what its types offer. Attributes are looked up on the type,
because a frame also answers to the names of its columns.
"""

import array as standard
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv._elements.numbers import unwrapped

Array = NDArray[Any]

_SHORT_INTEGERS = 10**15  # As floats, these are short decimals and exact too.
_TEXT = str | bytes | bytearray


def _offers(data: object, *names: str) -> bool:
    return all(hasattr(type(data), name) for name in names)


def _loaded(data: Any) -> Any:
    """What a lazy or labelled container stands for."""
    if _offers(data, "compute"):  # Dask, xarray
        data = data.compute()
    if _offers(data, "collect", "collect_schema"):  # a lazy frame of polars
        data = data.collect()
    if _offers(data, "variable", "data"):  # xarray
        data = data.data
    if _offers(data, "struct", "is_null") and hasattr(data.dtype, "fields"):  # records in polars
        data = data.struct.unnest()
    return data.toarray() if _offers(data, "toarray") else data


def _named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """The labels and columns of a frame, a table or a structured array. Each column keeps its own type."""
    if _offers(data, "iloc", "columns"):
        return list(data.items())
    if _offers(data, "columns") and (_offers(data, "column_names") or _offers(data, "get_columns")):
        labels = data.column_names if _offers(data, "column_names") else data.columns
        return list(zip(labels, data.columns if _offers(data, "column_names") else data, strict=True))
    labels = getattr(getattr(data, "dtype", None), "names", None)
    labels = data.colnames if _offers(data, "colnames") else labels
    return None if labels is None else [(label, data[label]) for label in labels]


def _objects(entries: Iterable[Any]) -> Array:
    return np.fromiter(entries, object)


def _masked(array: Array, mask: Any) -> Array:
    return np.ma.array(array, mask=mask) if np.any(mask) else array


def narrowest(integers: Array) -> Array:
    """Python's integers as `int64` or `uint64`, where one of those holds them all."""
    least, most = (integers.min(), integers.max()) if integers.size else (0, 0)
    if least >= -(2**63) and most < 2**63:
        return integers.astype(np.int64)
    return integers.astype(np.uint64) if least >= 0 and most < 2**64 else integers


def _stacked(parts: Sequence[Array], name: str, axis: int = 0) -> Array:
    for row, part in enumerate(parts):
        if part.shape != parts[0].shape:
            mine, first = (f"{len(p)} coordinates" if p.ndim else "a single value" for p in (part, parts[0]))
            raise ValueError(f"{name}, row {row} has {mine}, but row 0 has {first}")
    values = [np.ma.getdata(part) for part in parts]
    if len({part.dtype for part in parts}) > 1:
        values = [_objects(part.flat).reshape(part.shape) for part in values]
    masks = [np.ma.getmaskarray(part) for part in parts] if any(map(np.ma.isMA, parts)) else None
    return _masked(np.stack(values, axis), masks and np.stack(masks, axis))


def _is_container(kind: type) -> bool:
    if issubclass(kind, np.generic):
        return issubclass(kind, np.void)
    return not issubclass(kind, _TEXT) and (issubclass(kind, Iterable) or hasattr(kind, "__array__"))


def _check_series(rows: Sequence[Any], name: str) -> None:
    """A list of pandas series is rows, as it is for pandas. Columns would give wrong answers."""
    labels = rows[0].index
    if any(not row.index.equals(labels) for row in rows):
        raise ValueError(f"the rows of {name} have different labels. Pass a DataFrame")
    named = all(isinstance(row.name, str) for row in rows) and not any(isinstance(x, str) for x in labels[:1])
    if named and len(labels) > len(rows):
        raise ValueError(
            f"{name} is a list of Series, which counts as rows, but {rows[0].name!r} looks like a column. "
            "Pass a DataFrame, or a mapping of columns"
        )


def _from_rows(rows: Array, kinds: set[type], name: str) -> Array:
    if all(issubclass(kind, list | tuple) for kind in kinds) and len(set(map(len, rows))) == 1:
        skipped = int(getattr(rows[0], "_fields", ())[:1] == ("Index",))  # by pandas' `itertuples`
        entries = itertools.chain.from_iterable((row[1:] for row in rows) if skipped else rows)
        flat = _from_objects(_objects(entries), name)
        return flat.reshape(len(rows), len(rows[0]) - skipped, *flat.shape[1:])
    if all(hasattr(kind, "iloc") for kind in kinds):
        _check_series(rows.tolist(), name)
    parts = []
    for number, row in enumerate(rows):
        if isinstance(row, Mapping | Set) or (_offers(row, "unit") and row.unit):
            raise TypeError(f"{name}, row {number}: expected plain numbers, not {type(row).__name__}")
        single = not _is_container(type(row))
        parts.append(_objects([row]).reshape(()) if single else as_array(row, f"{name}, row {number}"))
    stacked = _stacked(parts, name)
    return as_array(stacked, name) if stacked.dtype == object else stacked


def _from_objects(entries: Array, name: str) -> Array:
    """Objects in one dimension, in the plainest type that changes none of them."""
    kinds = set(map(type, entries))
    if any(hasattr(kind, "as_py") for kind in kinds):
        return _from_objects(_objects(map(unwrapped, entries)), name)
    if any(map(_is_container, kinds)):
        return _from_rows(entries, kinds, name)
    if kinds <= {int}:
        return narrowest(entries)
    if len(kinds) == 1 and isinstance(entries[0], np.generic) and entries[0].dtype.kind in "biuf":
        return entries.astype(entries[0].dtype)
    if kinds <= {int, float, np.int64, np.float64} and not kinds <= {int, np.int64}:
        integers = [] if kinds == {float} else [entry for entry in entries if not isinstance(entry, float)]
        if all(-_SHORT_INTEGERS < integer < _SHORT_INTEGERS for integer in integers):
            return entries.astype(np.float64)
    return entries


def _from_column(data: Any) -> Array:
    """NumPy alone would turn integers with nulls into floats, and dates with a zone into objects."""
    dtype = getattr(data, "dtype", None)
    if _offers(data, "isna") and not isinstance(dtype, np.dtype):  # pandas
        data = getattr(data, "array", data)
        data = data.tz_convert(None) if getattr(dtype, "tz", None) else data
        data = data.to_timestamp() if _offers(data, "to_timestamp") else data
    if str(dtype) in ("Int128", "UInt128"):  # polars
        return _objects(data)
    array = np.asarray(data)
    for test, drop in ("isna", "dropna"), ("is_null", "drop_nulls"), ("is_null", "drop_null"):
        if not isinstance(dtype, np.dtype) and _offers(data, test, drop) and array.ndim == 1:
            nulls = np.asarray(getattr(data, test)(), bool)
            if nulls.any() and (present := np.asarray(getattr(data, drop)())).dtype.kind not in "fmM":
                array = np.full(len(nulls), None)
                array[~nulls] = present
    return array


def as_array(data: object, name: str = "the array") -> Array:
    """Any container of numbers as a NumPy array of the same shape, which may share its memory.

    Where one NumPy type would change a number, the array holds objects. Nulls are NaN, NaT or `None`.
    If an entry is masked, the result is a masked array. Errors call the container `name`.

    >>> as_array(x / 2 for x in range(3)), as_array([2**53 + 1, 0.5])
    (array([0. , 0.5, 1. ]), array([9007199254740993, 0.5], dtype=object))
    """
    if type(data) is np.ndarray and data.dtype.kind not in "OV":
        return data
    if type(data) is list and set(map(type, data)) == {float}:
        return np.array(data)
    given: Any = _loaded(data)
    if isinstance(given, _TEXT | Mapping) or not (_is_container(type(given)) or _offers(given, "__array__")):
        raise TypeError(f"{name} must be a sequence of numbers, not {type(given).__name__}")
    if columns := _named_columns(given):
        parts = [c if _is_container(type(c)) else np.array(c) for _, c in columns]
        return _stacked([as_array(part, name) for part in parts], name, -1)
    if isinstance(given, range) and max(map(abs, (given.start, given.stop, given.step))) < 2**62:
        return np.arange(len(given)) * given.step + given.start
    offered = _offers(given, "__array__") or isinstance(given, standard.array | memoryview)
    array = _from_column(given) if offered else _objects(given)
    mask = getattr(given, "mask", False) if offered else False
    mask = np.broadcast_to(mask if isinstance(mask, np.ndarray | np.bool_) else False, array.shape)
    if array.dtype != object or mask.any():
        return _masked(array, mask)
    flat = _from_objects(array.ravel(), name)
    return flat.reshape(array.shape + flat.shape[1:])


def as_columns(data: object, name: str = "the rows") -> list[tuple[str, object]]:
    """The columns of rows, of a frame or of a mapping of columns, for `read_columns`.

    Each comes with a name for errors. Plain numbers are one column.

    >>> as_columns([(1, 0.5), (2, 1.5)], "points")
    [('points, column 0', array([1., 2.])), ('points, column 1', array([0.5, 1.5]))]
    """
    given = _loaded(data)
    columns = list(given.items()) if isinstance(given, Mapping) else _named_columns(given)
    if columns is None:
        if isinstance(given, _TEXT | Set) or not _is_container(type(given)):
            raise TypeError(f"{name} must be rows of numbers in a fixed order, not {type(given).__name__}")
        array = given if isinstance(given, np.ndarray) and _offers(given, "unit") else as_array(given, name)
        if array.ndim not in (1, 2):
            raise ValueError(f"{name} must have one row for each point, not the shape {array.shape}")
        columns = list(enumerate(array.T if array.ndim == 2 else [array]))
    return [(f"{name}, column {label}", column) for label, column in columns]


def unmasked(data: object, name: str = "the array") -> Array:
    """`as_array`, where every entry must count."""
    array = as_array(data, name)
    if np.ma.isMA(array):
        row = np.argwhere(np.ma.getmaskarray(array).reshape(array.shape or 1))[0, 0]
        raise ValueError(f"{name}, row {row}: the value is masked. Drop or fill masked entries")
    return array


def listed(data: Any) -> list[Any] | None:
    """The items of a short container, such as a box or an interval. `None` for anything else."""
    if isinstance(data, list | tuple):
        return list(data)
    if isinstance(data, Mapping | Set) or not _is_container(type(data)) or getattr(data, "ndim", 1) == 0:
        return None
    return list(as_array(data) if _offers(data, "__array__") and not _offers(data, "unit") else data)
