"""Choosing the keys of a column from some of its values."""

from collections.abc import Sequence
from typing import TypedDict

from fninv._elements.encoder import Value
from fninv._elements.floats import Floating
from fninv._elements.key_columns import KeyMap
from fninv._elements.keys import Anchored, Shifted, fitting_keys


class Coding(TypedDict, total=False):
    """One of these, as a stored index spells it. Integers are hexadecimal."""

    floats: bool
    offset: str
    anchors: list[str]
    """What an `Anchored` is made from, besides the probes."""


def coding_for(probed: Sequence[Value], others: Sequence[int] = ()) -> Coding:
    if float in set(map(type, probed)):
        return {"floats": True}
    keys = fitting_keys([*probed, *others])
    return {"offset": hex(keys.offset)} if isinstance(keys, Shifted) else {"anchors": list(map(hex, others))}


def key_map(coding: Coding, probed: Sequence[Value]) -> KeyMap:
    if "floats" in coding:
        return Floating()
    if "offset" in coding:
        return Shifted(int(coding["offset"], 16))
    return Anchored([*probed, *(int(text, 16) for text in coding["anchors"])])
