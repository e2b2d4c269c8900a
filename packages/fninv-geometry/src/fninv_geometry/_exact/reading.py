"""From a caller's numbers to a column, with nothing rounded.

Floats that are all short decimals count as those decimals, and otherwise at their binary value.
Dates count in days from 1970, and durations in days.
"""

import datetime
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import exact_number
from fninv_geometry._exact.column import NARROW, Column
from fninv_geometry._exact.root import Rational, simplest

_TIMES = (datetime.date, np.datetime64)
_DURATIONS = (datetime.timedelta, np.timedelta64)


def as_array(numbers: Any) -> NDArray[Any]:
    """Numbers as an array. Where NumPy would round a list to one type, the array holds objects."""
    if getattr(getattr(numbers, "dtype", None), "tz", None) is not None:
        return np.asarray(getattr(numbers, "array", numbers).tz_convert(None))
    if getattr(numbers, "hasnans", False) and not isinstance(numbers.dtype, np.dtype):
        return np.asarray(numbers.to_numpy(object, na_value=None))
    array = np.asarray(numbers, None if hasattr(numbers, "__array__") else object)
    if array.dtype != object:
        return array
    kinds = set(map(type, array.flat))
    if len(kinds) == 1 and issubclass(kind := next(iter(kinds)), float | np.floating):
        return array.astype(kind)
    if kinds and all(issubclass(kind, _TIMES) for kind in kinds):
        return np.array([_time(time) for time in array.flat]).reshape(array.shape)
    if kinds and all(issubclass(kind, _DURATIONS) for kind in kinds):
        return np.array([_duration(duration) for duration in array.flat]).reshape(array.shape)
    return array


def _time(time: Any) -> Any:
    if hasattr(time, "to_datetime64"):
        return time.to_datetime64()
    if getattr(time, "tzinfo", None):
        time = time.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(time)


def _duration(duration: Any) -> Any:
    return duration.to_timedelta64() if hasattr(duration, "to_timedelta64") else np.timedelta64(duration)


def _is_true(answer: Any) -> bool:
    return answer is True or answer is np.True_


def missing(array: NDArray[Any]) -> NDArray[np.bool_]:
    """Which entries are NaN, NaT or `None`."""
    if array.dtype == object:
        # The NA of pandas is neither equal nor unequal to itself.
        return np.array([entry is None or not _is_true(entry == entry) for entry in array], bool)
    return np.asarray(array != array)


def read_column(numbers: Any, name: str) -> Column:
    """A column that shares nothing with `numbers`. Errors call it `name`."""
    array = as_array(numbers)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one number for each row, not an array of shape {array.shape}")
    if np.ma.is_masked(numbers):
        raise ValueError(f"{name}, row {np.ma.getmaskarray(numbers).argmax()}: the value is masked")
    kind = array.dtype.kind
    if kind in "fmM" and not (finite := np.isfinite(array)).all():
        raise ValueError(f"{name}, row {finite.argmin()}: {array[finite.argmin()]} is not a finite number")
    if kind in "biu":
        return Column.of_integers(array)
    if kind == "f":
        return _read_floats(array)
    if kind in "mM":
        return _read_times(array, name)
    if kind in "OUT":
        return _read_objects(array.tolist(), name)
    raise TypeError(f"{name} must hold real numbers, not {array.dtype}")


def read_number(column: Column, number: Any) -> Rational:
    """A number to compare with a column, read as that was: a float equals the row that was made from it."""
    if isinstance(number, _TIMES + _DURATIONS):
        return read_column([number], "the time").value(0)
    if column.binary and isinstance(number, float | np.floating) and np.isfinite(number):
        return simplest(Fraction(*number.as_integer_ratio()))
    return exact_number(number)


def _read_times(times: NDArray[Any], name: str) -> Column:
    tick, count = np.datetime_data(times.dtype)
    if tick in "YM" and times.dtype.kind == "M":
        return _read_times(times.astype("datetime64[D]"), name)
    seconds: dict[str, Any] = {"W": 604800, "D": 86400, "h": 3600, "m": 60}
    seconds |= {
        unit: Fraction(1, 1000**k) for k, unit in enumerate(["s", "ms", "us", "ns", "ps", "fs", "as"])
    }
    if tick not in seconds:
        raise ValueError(f"{name}: {times.dtype} has no fixed length in days")
    return Column.of_integers(times.astype(np.int64), Fraction(seconds[tick] * count, 86400))


def _is_short(number: Any) -> bool:
    digits = np.format_float_scientific(abs(number), trim="-").partition("e")[0].replace(".", "")
    return len(digits) <= np.finfo(number.dtype).precision


def _read_floats(floats: NDArray[Any]) -> Column:
    if floats.dtype.itemsize > 8:
        if all(map(_is_short, floats)):
            return Column.of_rationals([exact_number(number) for number in floats])
        return Column.of_rationals([Fraction(*number.as_integer_ratio()) for number in floats], True)
    probe = floats[:: len(floats) // 13 + 1]
    decimals = _read_decimals(floats) if all(map(_is_short, probe)) else None
    return Column.of_binary(floats.astype(np.float64)) if decimals is None else decimals


def _read_decimals(floats: NDArray[Any]) -> Column | None:
    """The floats as decimals, if all are short. Arrays can try powers of ten, exact up to 10^22."""
    integers, places = np.zeros(len(floats), np.int64), np.zeros(len(floats), np.int64)
    left, limit = np.arange(len(floats)), 10.0 ** np.finfo(floats.dtype).precision
    for place in range(23):
        with np.errstate(over="ignore"):
            tried = np.rint(floats[left].astype(np.float64) * float(10**place))
            fits = (np.abs(tried) < limit) & ((tried / float(10**place)).astype(floats.dtype) == floats[left])
        integers[left[fits]], places[left[fits]] = tried[fits], place
        left = left[~fits]
        if not len(left):
            break
    if not all(map(_is_short, floats[left])):
        return None
    rest = Column.of_rationals([exact_number(number) for number in floats[left]])
    most = int(places.max(initial=0))
    while 10**most % rest.unit.denominator:
        most += 1
    powers = np.array([10**k for k in range(most + 1)], object)
    if not len(left) and most < 19 and np.abs(floats).max(initial=0).item() * 10**most < NARROW / 2:
        powers = powers.astype(np.int64)
    scaled = integers * powers[most - places]
    scaled[left] = rest.integers() * (10**most // rest.unit.denominator)
    return Column.of_integers(scaled, Fraction(1, 10**most))


def _read_objects(entries: list[Any], name: str) -> Column:
    if set(map(type, entries)) <= {int}:
        return Column.of_integers(np.array(entries, object))
    rationals = []
    for row, entry in enumerate(entries):
        try:
            rationals.append(exact_number(entry))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}, row {row}: {error}") from None
    floats = {row: entry for row, entry in enumerate(entries) if isinstance(entry, float | np.floating)}
    binary = not all(_is_short(np.asarray(entry)[()]) for entry in floats.values())
    if binary:
        for row, entry in floats.items():
            rationals[row] = Fraction(*entry.as_integer_ratio())
    return Column.of_rationals(rationals, binary)
