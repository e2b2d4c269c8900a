"""What lets an exact answer pass where a float does: in NumPy's functions and in format strings."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Self

import numpy as np

_COMPARISONS = {np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal}
_ARITHMETIC = {np.add, np.subtract, np.multiply, np.divide, np.negative, np.absolute, np.square, np.power}
_ARITHMETIC |= {np.minimum, np.maximum, np.floor, np.ceil, np.trunc}
_SEARCHES = {np.searchsorted, np.isin, np.array_equal}


def _converted(item: object, exact: bool) -> object:
    """An argument for NumPy. Scalars become arrays of objects, or else all exact numbers become floats."""
    if type(item) is list or type(item) is tuple:
        return type(item)(_converted(each, exact) for each in item)
    if exact:
        return np.array(item, object) if isinstance(item, Scalar) else item
    if isinstance(item, Scalar | Fraction) or _holds_objects(item):
        return np.asarray(item).astype(float)[()]
    return item


def _holds_objects(item: object) -> bool:
    return isinstance(item, np.ndarray) and item.dtype == object


def _call(
    function: Callable[..., object], arguments: Sequence[object], options: Mapping[str, object], exact: bool
) -> object:
    options = {name: item if name == "out" else _converted(item, exact) for name, item in options.items()}
    return function(*(_converted(item, exact) for item in arguments), **options)


class Scalar:
    """An exact number. In NumPy it stays exact in comparisons, and in arithmetic with other exact numbers."""

    __slots__ = ()
    imag = 0

    @property
    def real(self) -> Self:
        return self

    def conjugate(self) -> Self:
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> object:
        rational = all(
            _holds_objects(x) or isinstance(x, Scalar | int | Fraction | np.integer) for x in inputs
        )
        exact = ufunc in _COMPARISONS or (rational and ufunc in _ARITHMETIC)
        return _call(getattr(ufunc, method), inputs, options, exact)

    def __array_function__(
        self,
        function: Callable[..., object],
        _: object,
        arguments: Sequence[object],
        options: Mapping[str, object],
    ) -> object:
        if function in _SEARCHES or any(map(_holds_objects, arguments)):
            with contextlib.suppress(TypeError):
                return _call(function, arguments, options, True)
        return _call(function, arguments, options, False)

    def __format__(self, spec: str) -> str:
        return format(_converted(self, False), spec) if spec else str(self)


def _in_floats(ufunc: np.ufunc) -> Callable[..., object]:
    return lambda *numbers: ufunc(*map(float, numbers))


_METHODS = """arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt cos cosh deg2rad degrees exp exp2
expm1 fabs fmod hypot log log10 log1p log2 rad2deg radians rint sin sinh sqrt tan tanh"""
for _name in _METHODS.split():  # On an array of objects, NumPy calls the method of a function's name.
    setattr(Scalar, _name, _in_floats(getattr(np, _name)))


class Ratio(Scalar, Fraction):  # type: ignore[misc]
    """A `Fraction` that comes from roots. It passes where they do, so that no call fails by chance."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(Fraction(self))


def _closed(name: str) -> Callable[..., object]:
    def operation(*numbers: object) -> object:
        result = getattr(Fraction, name)(*numbers)
        return Ratio(result) if type(result) is Fraction else result

    return operation


for _name in ("neg", "pos", "abs", "pow", "add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv"):
    setattr(Ratio, f"__{_name}__", _closed(f"__{_name}__"))
