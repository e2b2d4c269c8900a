"""Finding the first element of each image, in a stream that is sorted by value.

Space: the distinct images of one value, and a hash table over them and one batch.
"""

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._native.jit import Ints, Mask, bare
from fninv._native.machine import U


def images(evaluator: Evaluator, xs: Ints) -> Ints:
    """Lines of integers that are equal just where the images `f(x)` are."""
    encoder, columns = evaluator.encoder, list(evaluator.encoder._columns.coordinates)
    if encoder._keys_tell_images:
        return evaluator.columns(xs)[columns]
    lines = (encoder._column_values(column, evaluator.rows(xs)) for column in columns)
    texts = [repr([number + 0 for number in image]).encode() for image in zip(*lines, strict=True)]
    words = -(-max(map(len, texts), default=1) // 8)
    return np.ascontiguousarray(np.array(texts, f"S{8 * words}").view(np.int64).reshape(len(xs), words).T)


@bare
def _mark_new(images: Ints, levels: Ints, table: Ints, kept: Mask) -> None:
    count, mask = len(kept), U(len(table) - 1)
    for i in range(count):
        kept[i] = True
        if (i == 0 or levels[i - 1] != levels[i]) and (i == count - 1 or levels[i + 1] != levels[i]):
            continue
        slot = U(0)
        for line in range(len(images)):
            slot = (slot ^ (slot >> U(32)) ^ U(images[line, i])) * U(0x9E3779B97F4A7C15)
        slot = (slot >> U(32)) & mask
        while kept[i] and table[slot]:
            same = True
            for line in range(len(images)):
                same &= images[line, i] == images[line, table[slot] - 1]
            kept[i] = not same
            slot = (slot + U(1)) & mask
        if kept[i]:
            table[slot] = i + 1


class SeenImages:
    def __init__(self) -> None:
        self.seen = np.empty((0, 0), np.int64)
        """The images of the last value so far."""

    def new(self, levels: Ints, images: Ints) -> Mask:
        """Which elements of the next batch are new. `levels` are equal where values are."""
        if not len(levels):
            return np.empty(0, bool)
        earlier, lines = self.seen.shape[1], max(len(self.seen), len(images))
        images = np.hstack([np.pad(part, ((0, lines - len(part)), (0, 0))) for part in (self.seen, images)])
        levels = np.append(np.full(earlier, levels[0]), levels)
        kept = np.empty(len(levels), bool)
        table = np.zeros(2 << len(levels).bit_length(), np.int64)
        _mark_new(np.ascontiguousarray(images), levels, table, kept)
        self.seen = images[:, kept & (levels == levels[-1])]
        return kept[earlier:]
