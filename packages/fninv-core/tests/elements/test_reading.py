"""Every kind of number, in every container, is read exactly or refused with its cause."""

import array
import datetime
import math
from decimal import Decimal
from fractions import Fraction

import astropy.table
import astropy.units
import containers
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fninv
from fninv.encoding import ExactColumn, as_array, as_columns, read_columns

TENTH = Fraction(1, 10)


def values(column):
    return [column.value(row) for row in range(len(column))]


def column_of(numbers):
    return read_columns([("x", numbers)])[0]


def read(numbers):
    return values(column_of(numbers))


def rows_of(table):
    return list(zip(*map(values, read_columns(as_columns(table, "table"))), strict=True))


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4"])
def test_integer_arrays_keep_the_ends_of_their_type(kind):
    ends = [np.iinfo(kind).min, 0, np.iinfo(kind).max]
    for numbers in (ends, ends[:1], ends[:2], ends[1:]):
        assert read(np.array(numbers, kind)) == numbers


@pytest.mark.parametrize(
    ("numbers", "exact"),
    [
        ([2**63, -1], [2**63, -1]),
        ([2**53 + 1, 0.5], [2**53 + 1, Fraction(1, 2)]),
        (range(9, -9, -7), [9, 2, -5]),
        (range(2**70, 2**70 + 2), [2**70, 2**70 + 1]),
        (range(5, 0), []),
        (["0.10", Decimal("1e-3"), Fraction(1, 3), np.uint8(7)], [TENTH, TENTH**3, Fraction(1, 3), 7]),
        (np.array(["1.5", "2"]), [Fraction(3, 2), 2]),
        ([0.1, 1e30, -0.0, 1e-30, 5e-324], [TENTH, 10**30, 0, TENTH**30, 5 * TENTH**324]),
        (np.array([0.1, 123.456], np.float32), [TENTH, Fraction(123456, 1000)]),
        (np.array([0.1, 6e-8], np.float16), [TENTH, 6 * TENTH**8]),
        (np.array([0.1, 2], ">f8"), [TENTH, 2]),
        (np.array(["0.1", "2"], np.longdouble), [TENTH, 2]),
        (array.array("f", [0.1]), [TENTH]),
        ([np.float32(0.1), 0.1, "1/3"], [TENTH, TENTH, Fraction(1, 3)]),
        ([0.1] * 99 + [1 / 3, 0.1], [Fraction(0.1)] * 99 + [Fraction(1 / 3), Fraction(0.1)]),
        ([0.1, 1 / 3, "0.1"], [Fraction(0.1), Fraction(1 / 3), TENTH]),
        (np.array([True, False]), [1, 0]),
        (pl.Series([2**100], dtype=pl.Int128), [2**100]),
        (pa.array([Decimal("0.1")]), [TENTH]),
        (pd.Series([3, 1], index=["mask", "compute"]), [3, 1]),
    ],
)
def test_known_numbers(numbers, exact):
    column = column_of(numbers)
    assert values(column) == values(ExactColumn.restore(column.state("_0"), "_0")) == exact


@settings(max_examples=100)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(-9, 9), max_size=6))
def test_floats_beside_a_long_one_count_at_their_binary_value(floats):
    column, _ = read_columns([("x", floats), ("y", [math.pi])])
    assert values(column) == list(map(column.read, floats)) == list(map(Fraction, floats))
    assert [integer * column.unit for integer in column.integers()] == values(column)


@settings(max_examples=100)
@given(data=st.data(), kind=st.sampled_from([np.float64, np.float32]))
def test_short_decimals_agree_with_their_text(data, kind):
    most = 10 ** np.finfo(kind).precision - 1
    pairs = data.draw(st.lists(st.tuples(st.integers(-most, most), st.integers(-30, 20)), max_size=20))
    texts = [f"{digits}e{exponent}" for digits, exponent in pairs]
    assert read(np.array(texts, kind)) == read(texts) == [Fraction(text) for text in texts]


@pytest.mark.parametrize("number", [0.1, 1234.56, 1e-20])
def test_a_widened_float32_is_the_same_number(number):
    narrow = np.array([number], np.float32)
    assert column_of(narrow).read(narrow.item()) == Fraction(str(number))
    first, second = read_columns([("x", narrow), ("y", narrow.astype(float))])
    assert values(first) == values(second)


@given(
    numbers=st.lists(st.integers(-3, 3) | st.integers(), min_size=1)
    | st.lists(st.floats(-1e300, 1e300), min_size=1).map(lambda floats: [*floats, math.pi]),
    nudge=st.sampled_from([0, Fraction(1, 999), 2**3000]),
)
def test_order_and_intervals(numbers, nudge):
    column, exact = column_of(numbers), list(map(Fraction, numbers))
    assert [end * column.unit for end in column.extremes] == [min(exact), max(exact)]
    assert column.ranks().tolist() == [sorted(set(exact)).index(number) for number in exact]
    assert values(column.in_unit()) == values(column.in_unit(column.unit / 6)) == exact
    lo, hi = min(exact[0], exact[-1]) - nudge, max(exact[0], exact[-1]) + nudge
    assert column.inside((lo, hi)).tolist() == [lo <= number <= hi for number in exact]
    assert column.inside((hi, None)).tolist() == [hi <= number for number in exact]
    assert column.inside((-math.inf, lo)).tolist() == [number <= lo for number in exact]


@pytest.mark.parametrize("container", containers.COLUMNS)
def test_a_column_in_any_container(container):
    for numbers in ([2**60 + 1, -3, 0], [0.1, -2.5, 7.0], [0.1, 1 / 3, 1e-9]):
        assert read(containers.COLUMNS[container](numbers)) == read(numbers)


@pytest.mark.parametrize("container", containers.TABLES)
def test_rows_in_any_container(container):
    for rows in ([(0, 0, 0, 0), (3, 4, 0, 2**60 + 1)], [(0.1, 2.0), (0.5, 1 / 3), (1.0, 1.0)]):
        assert rows_of(containers.TABLES[container](rows)) == rows_of(rows)


def test_the_columns_of_a_frame_keep_their_own_types():
    columns = {"unit": [2**60 + 1, 1], "mask": np.float32([0.1, 2])}
    records = pl.DataFrame(columns).to_struct()
    for frame in (pd.DataFrame, pl.DataFrame, pa.table, astropy.table.Table, lambda _: records):
        assert rows_of(frame(columns)) == rows_of(as_array(frame(columns))) == [(2**60 + 1, TENTH), (1, 2)]


@pytest.mark.parametrize("container", containers.MASKED)
def test_a_mask_is_honoured_whoever_made_it(container):
    masked = containers.MASKED[container]
    assert np.ma.getmaskarray(as_array(masked([1, 2, 3], [0, 1, 0]))).tolist() == [False, True, False]
    assert read(masked([1, 2, 3], [0, 0, 0])) == [1, 2, 3]
    with pytest.raises(ValueError, match="column 1, row 2: the value is masked"):
        rows_of(masked([[1, 2], [3, 4], [5, 6]], [[0, 0], [0, 0], [0, 1]]))
    s = fninv.ImplicitSet(abs, 9)
    for query in (s.rank_many, s.invert_many, s.select_many, lambda ends: s.within([ends])):
        with pytest.raises(ValueError, match="masked"):
            query(masked([1, 2], [0, 1]))


@pytest.mark.parametrize(
    "make",
    [pl.Series, pa.array, lambda x: pd.Series(x, dtype="Int64"), lambda x: pd.array(x, "int64[pyarrow]")],
)
def test_a_null_rounds_no_integer(make):
    assert as_array(make([2**60 + 1, None])).tolist() == [2**60 + 1, None]


DAYS = ["1970-01-02", "1970-01-03T12:00"]
TIMES = [datetime.datetime.fromisoformat(day) for day in DAYS]
ZONED = pd.DatetimeIndex(TIMES, tz="UTC").tz_convert("Asia/Tokyo")


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        np.array(DAYS),
        np.array(DAYS, "datetime64[ns]"),
        ["1970-01-02T00:00Z", "1970-01-03 07:00:00.000-05:00"],
        ["1970-W01-5", TIMES[1]],
        [np.datetime64(day) for day in DAYS],
        [TIMES[0].date(), TIMES[1]],
        ZONED,
        ZONED.to_series(),
        list(ZONED),
        ZONED.to_series().convert_dtypes(dtype_backend="pyarrow"),
        pd.PeriodIndex(TIMES, freq="h"),
        pd.Series(pd.PeriodIndex(TIMES, freq="h")),
        list(pd.PeriodIndex(TIMES, freq="h")),
        pl.Series(TIMES).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo"),
        pa.array(TIMES),
        pa.array(DAYS),
    ],
)
def test_dates_count_in_days(dates):
    column = column_of(dates)
    assert values(column) == [1, Fraction(5, 2)]
    assert column.inside(("1970-01-03", pd.Period("1971"))).tolist() == [False, True]
    with pytest.raises(ValueError, match="a date or a number"):
        column.inside(("1970", None))


def test_months_durations_and_nanoseconds():
    assert read(["1970-02"]) == read(pd.PeriodIndex(["1970-02"], freq="M")) == [31]
    assert read([datetime.timedelta(hours=6), pd.Timedelta(1), np.timedelta64(1, "W")]) == [
        Fraction(1, 4),
        Fraction(1, 86400 * 10**9),
        7,
    ]
    assert read(["1500-01-01", "1970-01-01T00:00:00.000000001"]) == [-171664, Fraction(1, 86400 * 10**9)]


@pytest.mark.parametrize(
    ("numbers", "error", "cause"),
    [
        ([1.0, math.nan], ValueError, "x, row 1: nan is not a finite number"),
        ([2**60, math.inf], ValueError, "x, row 1: inf"),
        ([1, "n.d."], ValueError, "x, row 1: 'n.d.'"),
        ([1, None], TypeError, "x, row 1: expected a number"),
        (pl.Series([1, None]), TypeError, "x, row 1: expected a number"),
        (pd.to_datetime(["2020-01-01", None]), ValueError, "x, row 1: NaT"),
        ([TIMES[0], pd.NaT], ValueError, "x, row 1: NaT"),
        (["2020-01-01", "2020"], ValueError, "row 1: '2020' is a number, but row 0 is a date"),
        (["2020-01-01T00:00Z", "2020-01-02"], ValueError, "but row 0 is a date with a time zone"),
        (["2020-02-30"], ValueError, "is no date"),
        (["01/02/2020"], ValueError, "not a finite number"),
        (np.array([1], "timedelta64[M]"), ValueError, "no fixed length"),
        ([[1, 2], [3, 4]], ValueError, "one dimension"),
        (np.array([1j]), TypeError, "real numbers"),
        ([1 * astropy.units.km, 1 * astropy.units.m], TypeError, "row 0: expected plain numbers"),
        ("123", TypeError, "sequence of numbers"),
        (5, TypeError, "sequence of numbers"),
    ],
)
def test_bad_numbers_name_their_cause(numbers, error, cause):
    with pytest.raises(error, match=cause):
        column_of(numbers)


FRAME = pd.DataFrame({"x": [1, 2, 3], "y": [4, 5, 6]})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([FRAME.x, FRAME.y], "'x' looks like a column"),
        ([FRAME.iloc[0], FRAME.iloc[1][::-1]], "different labels"),
        (FRAME.to_dict("records"), "row 0: expected plain numbers, not dict"),
        ([(1, 2), 3], "row 1 has a single value, but row 0 has 2"),
        (astropy.table.QTable([[1] * astropy.units.km, [1] * astropy.units.m]), "is in km and"),
    ],
)
def test_uncertain_rows_are_refused(table, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        rows_of(table)


@pytest.mark.parametrize("container", containers.COLUMNS)
def test_queries_take_any_container(container):
    s, make = fninv.ImplicitSet(lambda x: 2**60 + x, 9), containers.COLUMNS[container]
    assert s.rank_many(make([2**60 + 3, 0])).tolist() == [3, 0]
    assert s.invert_many(make([2**60 + 3, 0])).tolist() == [3, -1]
    assert s.select_many(make([2, -1])).x.tolist() == [2, 8]
    assert s.within([make([2**60 + 1, 2**60 + 2])]).count() == 2
    assert s.rank(next(iter(make([2**60 + 3])))) == 3
