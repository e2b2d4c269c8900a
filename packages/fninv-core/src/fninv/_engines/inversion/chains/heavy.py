"""Heavy keys, kept apart so that no function defeats the chains.

Space: 64 + 3.5 log2(n) bits for a piece.
Time: two dependent reads for an element whose key is light, and a binary search among its key's pieces
for one whose key is heavy.

The preimages of a heavy key are cut by `x` into *pieces*, each stored with its first and last `x` and its
count. A piece is *dense* if it holds an element for every `2^reach` values of `x` that it spans. Its span
is then cheaper to evaluate than its elements are to look up, so it needs no chains and joins its dense
neighbours. Any other piece is cut into equal *strips* of about one element, and each strip is a label.
"""

from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY
from fninv._elements.source import evaluate
from fninv._engines.inversion.labels import Labels
from fninv._native.jit import Bytes, Ints, bare, inner, signed
from fninv._native.machine import U, leading_zeros, mix, multiply_high, prefetch
from fninv._native.packed import packed_bytes, read_packed, write_packed
from fninv._native.pinned import Pinned, unpin

DENSE = -1
HEAVY_SECONDS = 1e-8  # what heavy keys add to a step
_PIECE_STRIDE = 0x2545F4914F6CDD1D
_OWN = 0x5851F42D4C957F2D

_FIRST, _LAST, _COUNT = range(3)


class Heavy(NamedTuple):
    """Pieces, sorted by the hash of their key and then by `x`."""

    width: int
    reach: int
    buckets: int
    directory: Bytes  # packed: the first piece in each bucket of hashes
    keys: Ints
    fields: Bytes  # packed: first `x`, last `x` and count


NO_HEAVY = Heavy(1, 0, 0, np.empty(0, np.uint8), np.empty(0, np.int64), np.empty(0, np.uint8))


def piece_bytes(size: int) -> float:
    return 8 + 3.5 * size.bit_length() / 8


@inner
def _bucket(heavy: Heavy, key: int) -> int:
    return signed(multiply_high(mix(U(key)), U(heavy.buckets)))


@inner
def _field(heavy: Heavy, piece: int, field: int) -> int:
    return read_packed(heavy.fields, heavy.width, 3 * piece + field)


@inner
def _prefetch_directory(heavy: Heavy, key: int) -> None:
    prefetch(heavy.directory, _bucket(heavy, key) * heavy.width >> 3)


@inner
def _prefetch_pieces(heavy: Heavy, key: int) -> None:
    piece = read_packed(heavy.directory, heavy.width, _bucket(heavy, key))
    prefetch(heavy.keys, piece)
    prefetch(heavy.fields, 3 * piece * heavy.width >> 3)


@inner
def _rank(heavy: Heavy, key: int, x: int) -> int:
    """How many pieces do not start after this element."""
    bucket, hashed = _bucket(heavy, key), mix(U(key))
    lo = read_packed(heavy.directory, heavy.width, bucket)
    hi = read_packed(heavy.directory, heavy.width, bucket + 1)
    while lo < hi:
        middle = (lo + hi) >> 1
        other = heavy.keys[U(middle)]
        if _field(heavy, middle, _FIRST) <= x if other == key else mix(U(other)) < hashed:
            lo = middle + 1
        else:
            hi = middle
    return lo


@inner
def piece_of(heavy: Heavy, key: int, x: int) -> int:
    """The piece that holds an element, or -1 if its key is light."""
    piece = _rank(heavy, key, x) - 1
    return piece if piece >= 0 and heavy.keys[U(piece)] == key else -1


@inner
def strip_shift(heavy: Heavy, piece: int) -> int:
    """`x >> shift` numbers the piece's strips, unless the shift is `DENSE`."""
    span, count = _field(heavy, piece, _LAST) - _field(heavy, piece, _FIRST), _field(heavy, piece, _COUNT)
    return DENSE if span >> heavy.reach < count else leading_zeros(U(count)) - leading_zeros(U(span))


@bare
def _ranks(heavy: Heavy, keys: Ints, x: int, out: Ints) -> None:
    for i in range(len(keys)):
        out[i] = _rank(heavy, keys[i], x)


@bare
def _describe(heavy: Heavy, pieces: Ints, out: Ints) -> None:
    for i in range(len(pieces)):
        for field in range(3):
            out[field, i] = _field(heavy, pieces[i], field)
        out[3, i] = strip_shift(heavy, pieces[i])


def pieces_of_keys(heavy: Heavy, keys: Ints) -> Ints:
    """Two lines: where the pieces of each key start and stop. A light key has none."""
    out = np.zeros((2, len(keys)), np.int64)
    if len(heavy.keys):
        _ranks(heavy, keys, -1, out[0])
        _ranks(heavy, keys, MAX_KEY, out[1])
    return out


def described(heavy: Heavy, pieces: Ints) -> Ints:
    """Four lines: the first `x`, the last `x`, the count and the shift of each piece."""
    out = np.empty((4, len(pieces)), np.int64)
    _describe(heavy, pieces, out)
    return out


class _KeyLabels(NamedTuple):
    source: int
    heavy: Heavy


@bare
def _label_by_key(tables: int, xs: Ints, out: Ints) -> None:
    source, heavy = unpin(_KeyLabels, tables)
    evaluate(source, xs, out)
    if len(heavy.keys):
        for i in range(len(xs)):
            _prefetch_directory(heavy, out[i])
        for i in range(len(xs)):
            _prefetch_pieces(heavy, out[i])
        for i in range(len(xs)):
            piece = piece_of(heavy, out[i], xs[i])
            if piece >= 0:
                shift = strip_shift(heavy, piece)
                out[i] = xs[i] + _OWN if shift == DENSE else (piece + 1) * _PIECE_STRIDE + (xs[i] >> shift)


def key_labels(evaluator: Evaluator, heavy: Heavy) -> Labels:
    """An element's key, unless that is heavy: then its strip or, in a dense piece, a label of its own.

    Chains pass through the latter without merging. Two keys may share a label, so check what is found.
    """
    tables = Pinned(_KeyLabels(evaluator.source.address, heavy))
    return Labels(evaluator, _label_by_key, tables, HEAVY_SECONDS * (len(heavy.keys) > 0))


def strip_labels(piece: int, strips: Ints) -> Ints:
    labels: Ints = np.array([piece + 1]) * _PIECE_STRIDE + strips  # An array wraps as native code does.
    return labels


@bare
def mark_dense(heavy: Heavy, keys: Ints, start: int, marks: Ints) -> None:
    """Marks the elements of dense pieces, given the keys from `start` on."""
    for i in range(len(keys)):
        _prefetch_directory(heavy, keys[min(i + 16, len(keys) - 1)])
        _prefetch_pieces(heavy, keys[min(i + 8, len(keys) - 1)])
        piece = piece_of(heavy, keys[i], start + i)
        if piece >= 0 and strip_shift(heavy, piece) == DENSE:
            marks[(start + i) >> 6] |= 1 << ((start + i) & 63)


@bare
def _pack(numbers: Ints, width: int, data: Bytes) -> None:
    for i in range(len(numbers)):
        write_packed(data, width, i, numbers[i])


@bare
def _hash_keys(heavy: Heavy, keys: Ints, hashes: Ints, buckets: Ints) -> None:
    for i in range(len(keys)):
        hashes[i], buckets[i] = mix(U(keys[i])), _bucket(heavy, keys[i])


def _packed(numbers: Ints, width: int) -> Bytes:
    data = np.zeros(packed_bytes(len(numbers), width), np.uint8)
    _pack(numbers, width, data)
    return data


def stored(pieces: Ints, size: int, reach: int) -> Heavy:
    """From lines of keys, firsts, lasts and counts. The pieces of a key ascend."""
    heavy = NO_HEAVY._replace(width=size.bit_length(), reach=reach, buckets=pieces.shape[1] // 2 + 1)
    hashes, buckets = np.empty((2, pieces.shape[1]), np.int64)
    _hash_keys(heavy, pieces[0].copy(), hashes, buckets)
    order = np.argsort(hashes.view(np.uint64), kind="stable")
    return heavy._replace(
        directory=_packed(np.searchsorted(buckets[order], np.arange(heavy.buckets + 1)), heavy.width),
        keys=pieces[0, order],
        fields=_packed(pieces[1:, order].T.ravel(), heavy.width),
    )
