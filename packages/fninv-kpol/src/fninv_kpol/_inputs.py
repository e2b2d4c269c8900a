"""A caller's set of numbers, held exactly as integers times one unit.

Space: 8 bytes a row where the integers fit 64 bits, else 8 bytes for every 32 bits of the widest.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import exact_number
from fninv_kpol._algebra import common_unit
from fninv_kpol._digits import BITS, MASK, Ints, ascending, below, join, signed, split

Floats = NDArray[np.floating[Any]]

MAX_ROWS = 1 << 28
_EXACT_POWERS_OF_TEN = 23  # as doubles


class Column(NamedTuple):
    """The inputs of one member: row `i` is `digits[:, i] * unit`."""

    digits: Ints
    unit: Fraction
    binary: bool = False
    """It held floats that are not all short decimals, so they count at their binary value."""

    def number(self, row: int) -> int | Fraction:
        return exact_number(join(self.digits[:, row : row + 1])[0] * self.unit)

    def ranks(self) -> Ints:
        order, ranks = ascending(self.digits)
        by_row = np.empty_like(ranks)
        by_row[order] = ranks
        return by_row

    def inside(self, region: Any) -> NDArray[np.bool_]:
        """Which rows lie in the closed interval `(lo, hi)`."""
        ends = (None, None) if region is None else region
        if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
            raise TypeError(f"a region is an interval (lo, hi) of input values, not {region!r}")
        lo, hi = (self._end(end, open_end) for end, open_end in zip(ends, (-math.inf, math.inf), strict=True))
        if lo > hi:
            raise ValueError(f"the region from {ends[0]} to {ends[1]} has lo > hi")
        beyond = 1 << BITS * (len(self.digits) + 1)
        lo, hi = (min(max(end, -beyond), beyond) for end in (lo, hi))
        return below(self.digits, math.floor(hi) + 1) & ~below(self.digits, math.ceil(lo))

    def _end(self, end: Any, open_end: float) -> Fraction | float:
        if end is None:
            return open_end
        if not isinstance(end, np.ndarray) and end in (-math.inf, math.inf):
            return float(end)
        return read_number(end, self.binary) / self.unit


def read_number(number: Any, binary: bool) -> int | Fraction:
    """A number's exact value. Beside `binary` floats a float is read as they are, so that equals agree."""
    if binary and isinstance(number, float | np.floating) and math.isfinite(number):
        return exact_number(Fraction(*number.as_integer_ratio()))
    return exact_number(number)


def _is_long_float(number: Any) -> bool:
    if not isinstance(number, float | np.floating) or not math.isfinite(number):
        return False
    digits = np.format_float_scientific(number, trim="-").partition("e")[0].replace(".", "").lstrip("-")
    return len(digits) > np.finfo(type(number)).precision


def _from_integers(numbers: NDArray[Any], unit: Fraction) -> Column:
    """From an array of `int64` or of Python integers. A common factor moves into the unit."""
    if numbers.dtype != object and len(numbers) and numbers.min() == np.iinfo(np.int64).min:
        numbers = numbers.astype(object)  # Its magnitude is no int64.
    factor = abs(int(np.gcd.reduce(numbers[:64]))) if len(numbers) else 1
    if factor != 1:
        factor = abs(int(np.gcd.reduce(numbers))) or 1
        numbers = numbers // factor
    try:
        return Column(numbers.astype(np.int64)[None], unit * factor)
    except OverflowError:
        bits = max(numbers.max(), -numbers.min()).bit_length()
        return Column(signed(split(numbers.tolist(), bits // BITS + 1)), unit * factor)


def _from_numbers(numbers: Sequence[Any], name: str) -> Column:
    binary = any(map(_is_long_float, numbers))
    exact = []
    for row, number in enumerate(numbers):
        try:
            exact.append(read_number(number, binary))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}, row {row}: {error}") from None
    scale = common_unit(exact).denominator
    whole = [number.numerator * (scale // number.denominator) for number in exact]
    return _from_integers(np.array(whole, object), Fraction(1, scale))._replace(binary=binary)


def _from_binary(floats: Floats) -> Column:
    fractions, exponents = np.frexp(floats.astype(np.float64))
    mantissas = np.ldexp(fractions, 53).astype(np.int64)
    nonzero = mantissas != 0
    least = int((exponents + np.bitwise_count(mantissas ^ (mantissas - 1)) - 54)[nonzero].min())
    width = max((int(exponents[nonzero].max()) - least) // BITS + 1, 2)
    digits = np.empty((width, len(floats)), np.int64)
    for place in range(width):
        shifts = exponents - (53 + least + BITS * place)
        digits[place] = (mantissas << shifts.clip(0, BITS) >> (-shifts).clip(0, 63)) & MASK
    return Column(signed(digits), Fraction(2) ** least, binary=True)


def _from_floats(floats: Floats, name: str) -> Column:
    """Short decimals if they all are, and else the binary values."""
    if not (finite := np.isfinite(floats)).all():
        row = int(finite.argmin())
        raise ValueError(f"{name}, row {row}: {floats[row]} is not a finite number")
    if any(map(_is_long_float, floats[:64])):
        return _from_binary(floats)
    whole, places = np.zeros((2, len(floats)), np.int64)
    rest, limit = np.arange(len(floats)), 10 ** int(np.finfo(floats.dtype).precision)
    for place in range(_EXACT_POWERS_OF_TEN):
        scaled = np.rint(floats[rest].astype(np.float64).clip(-limit, limit) * 10.0**place)
        found = (abs(scaled) < limit) & ((scaled / 10.0**place).astype(floats.dtype) == floats[rest])
        whole[rest[found]], places[rest[found]], rest = scaled[found], place, rest[~found]
    if any(map(_is_long_float, floats[rest])):
        return _from_binary(floats)
    most = int(places.max())
    fits = not len(rest) and most <= 18 and float(abs(floats).max()) * 10.0**most < 2**62
    kind = np.int64 if fits else object
    extreme = [exact_number(number) for number in floats[rest]]
    scale = math.lcm(10**most, common_unit(extreme).denominator)
    numbers = whole.astype(kind) * np.array([scale // 10**place for place in range(most + 1)], kind)[places]
    numbers[rest] = [int(number * scale) for number in extreme]
    return _from_integers(numbers, Fraction(1, scale))


def _as_array(numbers: Any, name: str) -> NDArray[Any]:
    """The numbers in one dimension, with none of the rounding of NumPy's own conversion."""
    if isinstance(numbers, str | bytes | Mapping) or not isinstance(numbers, Iterable):
        raise TypeError(f"{name} must be a sequence of numbers, not {type(numbers).__name__}")
    if isinstance(numbers, range):
        if numbers[MAX_ROWS:]:
            raise ValueError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit for one set")
        small = max(abs(numbers.start), abs(numbers.stop), abs(numbers.step)) < 2**62
        steps = np.arange(len(numbers), dtype=np.int64 if small else object)
        return np.asarray(steps * numbers.step + numbers.start)
    if np.ma.isMaskedArray(numbers) and np.ma.is_masked(numbers):
        raise ValueError(f"{name}, row {np.ma.getmaskarray(numbers).argmax()}: the number is masked")
    if hasattr(numbers, "__array__"):
        return np.asarray(numbers)
    return np.fromiter(numbers, object)


def read_column(numbers: Any, name: str) -> Column:
    """A private, exact copy of a set. `name` stands in error messages.

    >>> read_column([0.5, 1.25, -3], "x")
    Column(digits=array([[  2,   5, -12]]), unit=Fraction(1, 4), binary=False)
    """
    if isinstance(numbers, Column):
        return numbers
    array = _as_array(numbers, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    if len(array) > MAX_ROWS:
        raise ValueError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit for one set")
    if not len(array):
        return Column(np.empty((1, 0), np.int64), Fraction(1))
    kinds = set(map(type, array)) if array.dtype == object else {array.dtype.type}
    if kinds == {int} or array.dtype.kind in "biu":
        wide = array.dtype == object or array.max() > np.iinfo(np.int64).max
        return _from_integers(array.astype(object if wide else np.int64), Fraction(1))
    if len(kinds) == 1 and kinds <= {float, np.float64, np.float32, np.float16}:
        return _from_floats(array.astype(kinds.pop()), name)
    if array.dtype.kind not in "fOUT":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return _from_numbers(list(array), name)
