"""Choosing the keys of a column from some of its values, and spelling that choice for a stored index."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from fninv._elements.encoder import Value
from fninv._elements.floats import WHOLE, Floating, nearest_float
from fninv._elements.key_columns import KeyMap
from fninv._elements.keys import Anchored, Shifted, fitting_keys
from fninv._functions.rule import Number, X
from fninv._native.digits import Floats

Coding = int | tuple[int, ...] | Literal["floats"]
"""The offset of a `Shifted`, what an `Anchored` is made from besides the probes, or `Floating`."""


def coding_for(probed: Sequence[Value], others: tuple[int, ...] = ()) -> Coding:
    if float in set(map(type, probed)):
        return "floats"
    keys = fitting_keys([*probed, *others])
    return keys.offset if isinstance(keys, Shifted) else others


def key_map(coding: Coding, probed: Sequence[Value]) -> KeyMap:
    if coding == "floats":
        return Floating()
    return Shifted(coding) if isinstance(coding, int) else Anchored([*probed, *coding])


def spelled(coding: Coding) -> dict[str, object]:
    if coding == "floats":
        return {"floats": True}
    return {"offset": hex(coding)} if isinstance(coding, int) else {"anchors": list(map(hex, coding))}


def read(spelling: Mapping[str, Any]) -> Coding:
    if "floats" in spelling:
        return "floats"
    if "offset" in spelling:
        return int(spelling["offset"], 16)
    return tuple(int(text, 16) for text in spelling["anchors"])


def as_floats(values: Sequence[Number], xs: Sequence[X]) -> Floats:
    """The values of a column that holds floats. An integer among them must equal one."""
    if int in set(map(type, values)):
        for x, value in zip(xs, values, strict=True):
            if abs(value) > WHOLE and nearest_float(value) != value:
                raise TypeError(
                    f"the function returns floats, and at x = {x} an integer that no float equals. "
                    "Return only floats or only integers"
                )
    return np.array(values, np.float64)
