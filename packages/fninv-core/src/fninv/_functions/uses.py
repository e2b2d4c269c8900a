"""What a function reads and writes outside itself, as far as its bytecode shows."""

import dis
import functools
import itertools
from collections.abc import Iterator
from types import CodeType
from typing import NamedTuple

_CHANGING_METHODS = {"add", "append", "clear", "extend", "insert", "pop", "remove", "setdefault", "update"}


class Uses(NamedTuple):
    read: set[str]
    """Globals."""
    assigned: set[str]
    """`global` and `nonlocal` variables."""
    changed: set[str]
    """Variables whose contents it changes."""
    attributes: set[str]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(256)
def uses(outer: CodeType) -> Uses:
    found = Uses(set(), set(), set(), set())
    for code in _nested(outer):
        loads = {}
        for step, following in itertools.pairwise(dis.get_instructions(code)):
            # `a[i] = ...` and `a.b = ...` start at the same place in the source as the `a` in them.
            place = step.positions and (step.positions.lineno, step.positions.col_offset)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                found.read.add(step.argval)
            if step.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")):
                name = loads[place] = step.argval[-1] if isinstance(step.argval, tuple) else step.argval
                if following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval in _CHANGING_METHODS:
                    found.changed.add(name)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                found.attributes.add(step.argval)
            elif step.opname in ("STORE_SUBSCR", "STORE_SLICE", "STORE_ATTR") and place in loads:
                found.changed.add(loads[place])
            elif step.opname == "STORE_GLOBAL" or (
                step.opname == "STORE_DEREF" and step.argval in outer.co_freevars
            ):
                found.assigned.add(step.argval)
    return found
