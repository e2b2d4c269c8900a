"""Telling whether a function is the one that a stored index was built from.

Three digests, cheapest first. The *fingerprint*, of the probes' values, must agree. If the *recipe*, of the
code and its data, agrees too and leaves nothing out, that settles it. Otherwise the *checksum* does, which is
of every key and so costs a scan. An index too large for that scan has none.
"""

import hashlib
import sys
from collections.abc import Iterable
from types import CodeType
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._functions.rule import Batch, Number, Rule
from fninv._native.jit import Ints, bare
from fninv._native.machine import U, mix
from fninv._native.threads import pieces

PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
"""Bytecode, and so a recipe, is comparable only within this."""

_MOST_SUMMED, _MOST_SUMMED_IN_PYTHON = 1 << 30, 1 << 20


class Probes(NamedTuple):
    """A fixed sample of the elements, and their columns."""

    batch: list[list[int]]
    table: list[list[Number]]

    def part(self, span: slice) -> "Probes":
        return Probes([line[span] for line in self.batch], [column[span] for column in self.table])


def other_function(evidence: str) -> ValueError:
    return ValueError(
        f"this is not the function that the index was built from: {evidence}. "
        "Pass the same f, args, key and weight, or build the index again"
    )


def check_unchanged(rule: Rule, batch: Batch, before: list[list[Number]], now: list[list[Number]]) -> None:
    """`now` may go on beyond `before`."""
    for old, new in zip(before, now, strict=True):
        if old != new[: len(old)]:
            at = next(at for at, value in enumerate(old) if value != new[at])
            detail = f" from {old[at]} to {new[at]}" if max(abs(old[at]), abs(new[at])) < 10**80 else ""
            raise UnstableFunction(
                f"f changed its answer {rule.place(batch, at)}{detail}: "
                "f, key and weight must return the same value for the same x every time"
            )


def fingerprint(size: int, rule: Rule, probes: Probes) -> str:
    rows = zip(*probes.table, strict=True)
    values = " ".join(
        value.hex() if isinstance(value, float) else hex(value) for row in rows for value in row
    )
    return hashlib.sha256(f"{size} {rule.coordinate_columns} {values}".encode()).hexdigest()


def _spelled(thing: object) -> bytes:
    """Text that is the same in every process. Of an unknown object, it has only the class."""
    if isinstance(thing, CodeType):
        return thing.co_code + _spelled((thing.co_names, thing.co_consts))
    if isinstance(thing, set | frozenset):
        return b"{%b}" % b",".join(sorted(map(_spelled, thing)))
    if isinstance(thing, list | tuple):
        return b"(%b)" % b",".join(map(_spelled, thing))
    if isinstance(thing, int):
        return b"%x" % thing
    if isinstance(thing, float | str | range | np.generic):
        return repr(thing).encode(errors="replace")
    if not hasattr(thing, "__array__") and not hasattr(thing, "typecode"):
        return bytes(thing) if isinstance(thing, bytes | bytearray) else type(thing).__name__.encode()
    data = np.asarray(thing)
    if data.dtype.hasobject:
        return _spelled(data.tolist())
    digest = hashlib.sha256(np.ascontiguousarray(data).reshape(-1).view(np.uint8).data).digest()
    return f"{data.dtype} {data.shape}".encode() + digest


def recipe(ingredients: Iterable[object]) -> str:
    return f"{PYTHON} {hashlib.sha256(_spelled(list(ingredients))).hexdigest()}"


@bare
def _summed(keys: Ints, salt: int) -> np.uint64:
    total = U(0)
    for i in range(len(keys)):
        total += mix(U(keys[i]) + U(salt + i) * U(0x9E3779B97F4A7C15))
    return total


def can_sum(size: int, native: bool) -> bool:
    return size <= (_MOST_SUMMED if native else _MOST_SUMMED_IN_PYTHON)


def checksum(evaluator: Evaluator) -> str:
    total = 0
    for start, stop in pieces(0, evaluator.size, 1 << 20):
        keys = evaluator.columns(np.arange(start, stop))
        total += int(_summed(keys.ravel(), start * len(keys)))
    return f"{total % 2**64:016x}"
