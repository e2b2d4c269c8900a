"""From a caller's containers to exact columns, with one reading for all their floats. See docs/numbers.md.

Time: a few passes over arrays of integers, floats and dates. Other objects are read one by one.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from fninv._elements.column import NARROW, ExactColumn, compact
from fninv._elements.containers import Array, unmasked
from fninv._elements.dates import TICK, counted, ticks_of
from fninv._elements.numbers import Rational, Reading, read_number, short_decimal
from fninv._native.jit import Ints

Floats = NDArray[np.floating[Any]]

_CHUNK = 1 << 14
_EXACT_POWERS = 23  # of ten, as doubles


def _of_rationals(rationals: Sequence[Rational]) -> ExactColumn:
    common = math.lcm(*{number.denominator for number in rationals})
    integers = [number.numerator * (common // number.denominator) for number in rationals]
    return ExactColumn.of(np.array(integers, object), Fraction(1, common))


def _bit_range(floats: Floats) -> tuple[int, int]:
    """The place of the lowest set bit of any float, and one above the highest."""
    least, most = math.inf, 0.0
    for at in range(0, len(floats), _CHUNK):
        words = (sizes := np.abs(floats[at : at + _CHUNK])).view(np.int64)
        lowest_bits = sizes - ((words & (words - 1)) * (words << 12 != 0)).view(np.float64)
        least, most = min(least, lowest_bits.min(where=sizes > 0, initial=math.inf)), max(most, sizes.max())
    return (math.frexp(least)[1] - 1, math.frexp(most)[1]) if most else (0, 0)


def _binary(floats: Floats) -> ExactColumn:
    raw = floats.astype(np.float64)
    lowest, highest = _bit_range(raw)
    if highest - lowest <= 62:
        raw = (raw * 2.0**-lowest if abs(lowest) < 1000 else np.ldexp(raw, -lowest)).astype(np.int64)
    return ExactColumn(raw, Fraction(1 << max(lowest, 0), 1 << max(-lowest, 0)))


def _decimal(floats: Floats) -> ExactColumn | None:
    """The floats as decimals, if all are short. Each pass tries one number of places on those still left."""
    probe = []
    for number in floats[:: len(floats) // 7 + 1]:
        if (decimal := short_decimal(number)) is None:
            return None
        probe.append(decimal)
    likely = max((-int(number.normalize().as_tuple().exponent) for number in probe if number), default=0)
    info, left = np.finfo(floats.dtype), np.arange(len(floats))
    found: list[tuple[int, Ints, Ints]] = []
    for places in dict.fromkeys([min(max(likely, 0), _EXACT_POWERS - 1), *range(_EXACT_POWERS)]):
        rest = floats[left] if found else floats
        with np.errstate(over="ignore"):
            tried = np.rint(np.multiply(rest, float(10**places), dtype=np.float64))
            fits = (tried / float(10**places)).astype(floats.dtype) == rest
        fits &= (abs(tried) < 10.0**info.precision) & ((abs(rest) >= info.tiny) | (rest == 0))
        if not found and fits.all():
            return ExactColumn(tried.astype(np.int64), Fraction(1, 10**places))
        found.append((places, left[fits], tried[fits].astype(np.int64)))
        if not len(left := left[~fits]):
            break
    if any(short_decimal(number) is None for number in floats[left]):
        return None
    extreme = _of_rationals([read_number(number, "float64") for number in floats[left]])
    found = [part for part in found if len(part[1])]
    scale = math.lcm(extreme.unit.denominator, *(10**places for places, _, _ in found))
    narrow = not len(left) and scale < NARROW and float(abs(floats).max()) * scale < NARROW / 2
    integers = np.empty(len(floats), np.int64 if narrow else object)
    for places, rows, whole in found:
        integers[rows] = whole.astype(integers.dtype) * (scale // 10**places)
    integers[left] = extreme.integers() * (scale // extreme.unit.denominator)
    return ExactColumn.of(integers, Fraction(1, scale))


def _one_by_one(entries: Array, name: str, reading: Reading) -> ExactColumn:
    rationals: list[Rational] = []
    first = None
    for row, entry in enumerate(entries.tolist() if entries.dtype.kind in "UT" else entries):
        try:
            time = None if isinstance(entry, int | float | Fraction) else ticks_of(entry)
            number, kind = time or (read_number(entry, reading), "number")
            if kind != (first := first or kind):
                raise ValueError(f"{entry!r} is a {kind}, but row 0 is a {first}")
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}, row {row}: {error}") from None
        rationals.append(number)
    column = _of_rationals(rationals)
    return column if first == "number" else replace(column, unit=TICK, dates=first != "duration").in_unit()


def _checked(data: object, name: str) -> Array:
    array = unmasked(data, name)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must have one dimension, a number for each row, not the shape {array.shape}"
        )
    if not len(array):
        return np.empty(0, np.int64)
    if array.dtype.kind not in "biufmMOUT":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.ascontiguousarray(array, array.dtype if array.dtype.isnative else array.dtype.newbyteorder())
    if array.dtype.kind in "fmM" and not (finite := np.isfinite(array)).all():
        raise ValueError(f"{name}, row {finite.argmin()}: {array[finite.argmin()]} is not a finite number")
    return array


def _check_units(inputs: Sequence[tuple[str, Any]]) -> None:
    """Units are dropped, so two columns that measure the same thing must agree in them."""
    units = {data.unit: name for name, data in inputs if hasattr(getattr(data, "unit", 0), "is_equivalent")}
    for one, other in itertools.combinations(units, 2):
        if one != other and one.is_equivalent(other):
            raise ValueError(
                f"{units[one]} is in {one} and {units[other]} in {other}. "
                "Convert them to one unit, or pass their plain values"
            )


def _is_plain(array: Array) -> bool:
    return array.dtype.kind == "f" and array.dtype.itemsize <= 8


def _floats_of(array: Array) -> list[Floats]:
    """The finite floats of a column, in one array for each of their types."""
    if array.dtype != object:
        return [array] if array.dtype.kind == "f" else []
    kinds = [kind for kind in set(map(type, array)) if issubclass(kind, float | np.floating)]
    parts = [np.array([entry for entry in array if type(entry) is kind]) for kind in kinds]
    return [part[np.isfinite(part)] for part in parts]


def _widened(floats: Floats, reading: Reading) -> bool:
    """Whether one of them equals a narrower float that stands for another decimal."""
    with np.errstate(over="ignore"):
        shared = floats[(floats.astype(reading) == floats) & (floats % 1 != 0)]
    return any(read_number(x, reading) != read_number(x, "float64") for x in np.unique(shared))


def _decimals(arrays: Sequence[Array]) -> tuple[Reading, dict[int, ExactColumn]]:
    """The reading of a set and, unless that is binary, its arrays of floats as decimals, by their `id`."""
    parts, decimals = [part for array in arrays for part in _floats_of(array)], {}
    for part in parts:
        if _is_plain(part) and (column := _decimal(part)) is not None:
            decimals[id(part)] = column
        elif _is_plain(part) or any(short_decimal(number) is None for number in part):
            return "binary", {}
    size = min([8, *(part.itemsize for part in parts)])
    reading = cast(Reading, f"float{8 * size}")
    if size < 8 and any(_widened(part, reading) for part in parts if part.itemsize > size):
        return "binary", {}
    return reading, decimals


def read_columns(inputs: Iterable[tuple[str, object]]) -> list[ExactColumn]:
    """Exact copies of all the columns of one set. Each input is a name for errors, and a container.

    Their floats count as decimals if all of them are short decimals, and otherwise at their binary value.
    An `ExactColumn` stays as it is.

    >>> x, y = read_columns([("x", [0.1, 2]), ("y", ["1/3", 10**20])])
    >>> x.value(0), y.value(0), x.read(0.1)
    (Fraction(1, 10), Fraction(1, 3), Fraction(1, 10))
    >>> x, y = read_columns([("x", [0.1, 2]), ("y", [1 / 3])])
    >>> x.value(0) == x.read(0.1) == Fraction(0.1)
    True
    """
    inputs = list(inputs)
    _check_units(inputs)
    arrays = {id(data): (name, data) for name, data in reversed(inputs) if not isinstance(data, ExactColumn)}
    checked = {key: _checked(data, name) for key, (name, data) in reversed(arrays.items())}
    reading, decimals = _decimals(list(checked.values()))

    def column(name: str, array: Array) -> ExactColumn:
        if _is_plain(array):
            return _binary(array) if reading == "binary" else decimals[id(array)]
        if array.dtype.kind in "mM":
            try:
                counts, ticks = counted(array)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            return ExactColumn(compact(counts), ticks * TICK, dates=array.dtype.kind == "M")
        if array.dtype.kind in "biu" or (array.dtype == object and set(map(type, array)) == {int}):
            return ExactColumn.of(array)
        return _one_by_one(array, name, reading)

    read = {key: replace(column(arrays[key][0], checked.pop(key)), reading=reading) for key in list(checked)}
    return [data if isinstance(data, ExactColumn) else read[id(data)] for _, data in inputs]
