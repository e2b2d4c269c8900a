"""Tables whose columns have types: NumPy's `.npy` and `.npz`, and Parquet. No number passes through text.

A column of vectors, such as `embedding`, becomes the columns `embedding[1]`, `embedding[2]` and so on.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fninv._elements.containers import Array
from fninv._shell.tables.cells import Cells
from fninv._shell.tables.layout import Layout
from fninv._shell.tables.limits import (
    MAX_COLUMNS,
    check_memory,
    check_table,
    excerpt,
    extra,
    listed,
    unpacking,
)
from fninv._shell.tables.numbers import typed

if TYPE_CHECKING:
    import pyarrow

Named = tuple[str, Cells | Array]


def layout_of(found: Iterable[Named], name: str) -> Layout:
    """The layout of columns that have one length."""
    named = list(found)
    check_table(0, len(named), name)
    sizes = {len(column.starts) if isinstance(column, Cells) else len(column) for _, column in named}
    if len(sizes) > 1:
        raise ValueError(f"{name}: its columns differ in length, so it is no table")
    if not any(sizes):
        raise ValueError(f"{name} is empty")
    names, columns = zip(*named, strict=True)
    headers = [names] if any(names) else []
    return Layout(columns.__getitem__, len(columns), np.arange(sizes.pop()) + 1, headers)


def member(vector: str, number: int) -> str:
    return vector and f"{vector}[{number + 1}]"


def one_of(names: Sequence[str], sheet: str | int | None, what: str, name: str) -> str:
    """The sheet or array that is asked for: by name, in any case, or by number from 1."""
    if sheet is None and len(names) != 1:
        raise ValueError(f"{name} has {len(names)} {what}s: {listed(names)}. Pass --sheet with one of them")
    found = [each for each in names if sheet in (each, None)]
    if isinstance(sheet, str):
        found += [each for each in names if each.casefold() == sheet.strip().casefold()]
    found += [each for number, each in enumerate(names, 1) if str(number) == str(sheet)]
    if not found:
        raise ValueError(f'{name} has no {what} "{sheet}". It has: {listed(names)}')
    return found[0]


def npy_layout(data: bytes, name: str) -> Layout:
    return layout_of(_of_numpy("", _loaded(data, name), name), name)


def npz_layout(archive: zipfile.ZipFile, sheet: str | int | None, name: str) -> Layout:
    """Arrays of one length are the columns of one table, unless two of them are matrices."""

    def load(key: str) -> NDArray[np.generic]:
        with unpacking(name):
            data = archive.read(f"{key}.npy")
        return _loaded(data, name)

    keys = [file.removesuffix(".npy") for file in archive.namelist()]
    arrays = {key: load(key) for key in keys} if sheet is None and len(keys) > 1 else {}
    lengths, matrices = {a.shape[:1] for a in arrays.values()}, sum(a.ndim != 1 for a in arrays.values())
    if len(lengths) != 1 or matrices > 1:
        arrays = {"": load(one_of(keys, sheet, "array", name))}
    return layout_of((each for key, array in arrays.items() for each in _of_numpy(key, array, name)), name)


def _loaded(data: bytes, name: str) -> NDArray[np.generic]:
    if re.search(rb"'\|O'", data[:4096].partition(b"\n")[0]):
        raise ValueError(f"{name} holds Python objects, whose loading could run code. Save it as numbers")
    with unpacking(name):
        return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _of_numpy(key: str, array: NDArray[np.generic], name: str) -> Iterator[Named]:
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has the shape {array.shape}, and a table has one or two axes. Reshape it")
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _of_numpy(field, array[field], name)  # type: ignore[call-overload]
    elif array.ndim == 2:
        check_table(0, array.shape[1], name)
        for number, column in enumerate(np.ascontiguousarray(array.T)):
            yield from _of_numpy(member(key, number), column, name)
    elif array.dtype.kind in "iufM":
        yield key, array.astype(array.dtype.newbyteorder("="), copy=False)
    elif array.dtype.kind == "b":
        yield key, array.astype(np.int64)
    elif array.dtype.kind == "S":
        yield key, Cells.of_strings(array.astype("S"))
    elif array.dtype.kind == "U":
        yield key, Cells.of(array.tolist())
    else:
        raise ValueError(f"{name} holds {excerpt(str(array.dtype))}, not real numbers, dates or text")


def parquet_layout(data: bytes, decimal: str | None, name: str) -> Layout:
    parquet = extra("pyarrow.parquet", name, "Parquet", "parquet")
    with unpacking(name):
        file = parquet.ParquetFile(io.BytesIO(data))
        blocks = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        values = sum(block.column(c).num_values for block in blocks for c in range(block.num_columns))
        check_memory(32 * values, name)
        table = file.read()
        columns = zip(table.column_names, table.columns, strict=True)
        named = [each for key, column in columns for each in _of_arrow(key, column.combine_chunks(), decimal)]
    named.sort(key=lambda column: column[0] != "__index_level_0__")  # The index of pandas comes last.
    return layout_of(named, name)._replace(row_names=named[0][0] == "__index_level_0__")


def _of_arrow(key: str, column: "pyarrow.Array", decimal: str | None) -> Iterator[Named]:
    import pyarrow.compute as compute
    from pyarrow import types

    kind = column.type
    if types.is_dictionary(kind):
        yield from _of_arrow(key, column.dictionary_decode(), decimal)
    elif types.is_struct(kind):
        for field, values in zip(kind, column.flatten(), strict=True):
            yield from _of_arrow(f"{key}.{field.name}", values, decimal)
    elif hasattr(column, "value_lengths") and len(sizes := column.value_lengths().drop_null().unique()) == 1:
        for number in range(min(sizes[0].as_py(), MAX_COLUMNS + 1)):
            yield from _of_arrow(member(key, number), compute.list_element(column, number), decimal)
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_timestamp(kind) or types.is_date(kind):
        values = (column.fill_null(0) if types.is_integer(kind) else column).to_numpy(zero_copy_only=False)
        nulls = column.is_null().to_numpy(zero_copy_only=False)
        yield key, np.ma.masked_array(values, nulls) if column.null_count else values
    else:
        texts = ["" if value is None else str(value) for value in column.to_pylist()]
        yield key, Cells.of([typed(text, decimal) for text in texts] if types.is_decimal(kind) else texts)
