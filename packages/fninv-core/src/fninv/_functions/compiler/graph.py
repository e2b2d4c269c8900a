"""A function's statements and the jumps between them, as numba reads them from its bytecode."""

import inspect
from types import FunctionType
from typing import NamedTuple

from fninv._functions.uses import uses
from fninv._native.internals import blocks_of, live_variables, statements

_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


class Graph(NamedTuple):
    blocks: dict[int, statements.Block]
    """Each comes after all that lead to it, but for the jumps back to `heads`."""
    heads: set[int]
    live: dict[int, set[str]]
    """The variables that may be read from each block on."""


def _ordered(blocks: dict[int, statements.Block]) -> tuple[list[int], set[int]]:
    """The labels in reverse postorder, and those that a later one jumps to."""
    finished: dict[int, None] = {}
    heads, path = set(), [min(blocks)]
    while path:
        targets = blocks[path[-1]].terminator.get_targets()
        heads.update(set(targets) & set(path))
        if fresh := [label for label in targets if label not in finished and label not in path]:
            path.append(max(fresh))
        else:
            finished[path.pop()] = None
    return list(reversed(finished)), heads


def graph_of(function: FunctionType) -> Graph | str:
    """Or why there is none."""
    code, name = function.__code__, function.__name__
    if assigned := uses(code).assigned:
        return f"assigns to {min(assigned)}, outside {name}"
    if code.co_flags & _SUSPENDS:
        return f"uses the generator {name}"
    if code.co_exceptiontable:
        return f"has a try, a with or a comprehension in {name}"
    # A bare copy, or numba would take the parameters of a function that this one wraps.
    bare = FunctionType(code, function.__globals__, name, None, function.__closure__)
    try:
        blocks = blocks_of(bare)
    except Exception as error:
        return f"has code in {name} that numba cannot read ({str(error).strip().splitlines()[0]})"
    labels, heads = _ordered(blocks)
    return Graph({label: blocks[label] for label in labels}, heads, live_variables(blocks))
