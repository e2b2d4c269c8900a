"""What the columns of an encoder mean: which of them are coordinates, and which one is the weight.

Only a plain function has more than the column that orders its elements.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import Shifted
from fninv._elements.numbers import Rational
from fninv._functions.encoder import FunctionEncoder
from fninv._native.jit import Ints


class WeightKeys(NamedTuple):
    """A weight is `(key + offset) * unit`."""

    column: int
    offset: int
    unit: Rational


def weight_column(encoder: Encoder) -> int:
    return encoder.weight_column if isinstance(encoder, FunctionEncoder) else 0


def weight_keys(encoder: Encoder) -> WeightKeys | None:
    """How weights can be summed as keys, if they can."""
    if isinstance(encoder, FunctionEncoder):
        keys = encoder.maps[encoder.weight_column]
        return WeightKeys(encoder.weight_column, keys.offset, 1) if isinstance(keys, Shifted) else None
    return None if encoder.unit is None else WeightKeys(0, encoder.offset, encoder.unit)


def weights(encoder: Encoder, rows: Ints, values: Callable[[], Sequence[Any]]) -> Sequence[Any]:
    """The exact weights of some tuples, which are their `values()` where there is no weight."""
    if isinstance(encoder, FunctionEncoder) and encoder.weight_column:
        return encoder.column_values(encoder.weight_column, rows[0])
    return values()


def image_columns(encoder: Encoder) -> list[int]:
    """The coordinates of `f(x)` that the value leaves open."""
    return [c for c in encoder.coordinate_columns if c] if isinstance(encoder, FunctionEncoder) else []


def exact_image_keys(encoder: Encoder) -> bool:
    """Whether equal keys in all columns mean equal images."""
    if isinstance(encoder, FunctionEncoder):
        return all(isinstance(encoder.maps[c], Shifted) for c in (0, *encoder.coordinate_columns))
    return encoder._decisive


def images(evaluator: Evaluator, xs: Ints) -> Ints:
    """Lines of integers that are equal just where the images `f(x)` are."""
    encoder = evaluator.encoder
    assert isinstance(encoder, FunctionEncoder)
    columns = list(encoder.coordinate_columns)
    if exact_image_keys(encoder):
        return evaluator.columns(xs)[columns]
    texts = [
        repr(image).encode() for image in zip(*(encoder.column_values(c, xs) for c in columns), strict=True)
    ]
    words = -(-max(map(len, texts), default=1) // 8)
    return np.ascontiguousarray(np.array(texts, f"S{8 * words}").view(np.int64).reshape(len(xs), words).T)


def cut_columns(evaluator: Evaluator) -> list[int]:
    """The columns that layers cut into slabs. A sibling's evaluator must have been made with `axes`."""
    source = evaluator.source
    return image_columns(evaluator.encoder) or list(range(source.written, source.columns))
