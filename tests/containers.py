"""The same numbers, in the containers of the libraries that people hold them in."""

import collections

import astropy.table
import astropy.utils.masked
import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr


def _named(rows):
    return {f"c{number}": list(column) for number, column in enumerate(zip(*rows, strict=True))}


COLUMNS = {
    "tuple": tuple,
    "generator": lambda x: (number for number in x),
    "deque": collections.deque,
    "array": np.array,
    "objects": lambda x: np.array(x, object),
    "masked array": np.ma.array,
    "pandas": lambda x: pd.Series(x, index=range(len(x), 0, -1)),
    "nullable": pd.array,
    "categories": lambda x: pd.Series(x, dtype="category"),
    "polars": pl.Series,
    "arrow": pa.array,
    "arrow chunks": lambda x: pa.chunked_array([x[:1], x[1:]]),
    "arrow scalars": lambda x: list(pa.array(x)),
    "xarray": xr.DataArray,
    "xarray scalars": lambda x: list(xr.DataArray(x)),
    "dask": lambda x: dask.array.from_array(np.array(x), chunks=2),
    "dask series": lambda x: dask.dataframe.from_pandas(pd.Series(x)),
    "astropy": astropy.table.Column,
}

TABLES = {
    "generator of generators": lambda rows: (iter(row) for row in rows),
    "array": np.array,
    "list of arrays": lambda rows: list(np.array(rows)),
    "records": np.rec.fromrecords,
    "list of records": lambda rows: list(np.rec.fromrecords(rows)),
    "mapping": _named,
    "pandas": pd.DataFrame,
    "iterrows": lambda rows: [row for _, row in pd.DataFrame(rows).iterrows()],
    "named iterrows": lambda rows: (row for _, row in pd.DataFrame(_named(rows)).rename(str).iterrows()),
    "itertuples": lambda rows: pd.DataFrame(_named(rows)).itertuples(),
    "series of rows": pd.Series,
    "polars": lambda rows: pl.DataFrame(_named(rows)),
    "lazy polars": lambda rows: pl.LazyFrame(_named(rows)),
    "polars lists": lambda rows: pl.Series(list(map(list, rows))),
    "arrow": lambda rows: pa.table(_named(rows)),
    "arrow lists": pa.array,
    "xarray": lambda rows: xr.DataArray(np.array(rows)),
    "dataset": lambda rows: xr.Dataset({name: ("row", column) for name, column in _named(rows).items()}),
    "dask": lambda rows: dask.array.from_array(np.array(rows), chunks=1),
    "dask frame": lambda rows: dask.dataframe.from_pandas(pd.DataFrame(_named(rows))),
    "astropy": lambda rows: astropy.table.Table(_named(rows)),
    "astropy rows": lambda rows: list(astropy.table.Table(_named(rows))),
}


def _astropy(numbers, mask):
    return astropy.utils.masked.Masked(np.array(numbers), mask=mask)


MASKED = {
    "numpy": lambda x, mask: np.ma.array(x, mask=mask),
    "list of numpy": lambda x, mask: list(np.ma.array(x, mask=mask)),
    "astropy": _astropy,
    "list of astropy": lambda x, mask: list(_astropy(x, mask)),
    "astropy column": lambda x, mask: astropy.table.MaskedColumn(x, mask=mask),
    "astropy in xarray": lambda x, mask: xr.DataArray(_astropy(x, mask)),
    "dask": lambda x, mask: dask.array.ma.masked_array(np.array(x), np.array(mask)),
}
