"""The tables that a stored index may hold, and the check of their fields against their annotations."""

import types
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from fninv._engines.inversion.chains.cover import CoverTables
from fninv._engines.inversion.chains.heavy import Heavy
from fninv._engines.inversion.chains.keys import KeyTables
from fninv._engines.inversion.cycles.pointers import Pointers
from fninv._engines.order.fences import Fences, Stages
from fninv._engines.order.guide import Guide
from fninv._engines.order.order import ChainTables, CycleTables, OrderTables
from fninv._engines.order.representatives import Representatives
from fninv._engines.order.summaries import Summaries
from fninv._engines.ranges.shape import Shape
from fninv._index.budget import Budget
from fninv._index.tables import ShardTables
from fninv._store.faults import require

_OF_CYCLES = CycleTables, Pointers
_OF_CHAINS = ChainTables, CoverTables, Heavy, KeyTables
_OF_ORDERS = Fences, Guide, OrderTables, Representatives, Stages, Summaries
TABLES: dict[str, Any] = {
    table.__name__: table for table in (Budget, Shape, ShardTables, *_OF_CYCLES, *_OF_CHAINS, *_OF_ORDERS)
}
"""Their names and the names of their fields are part of the format."""
_HINTS = {name: get_type_hints(table) for name, table in TABLES.items()}

_NAMES_IN_VERSION_1 = {"CellTables": "ChainTables", "Firsts": "Representatives", "Slabs": "Stages"}


def _upgraded(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a table of format version 1, as they are now. No array changes."""
    if name == "Fences" and fields.keys().isdisjoint({"bins", "bitmap"}):
        return fields | {"bins": 1, "bitmap": 0}
    if name == "ShardTables":
        return {"representatives" if field == "firsts" else field: item for field, item in fields.items()}
    if name == "Pointers":
        return {"post_bits": -1} | fields
    pointers, stride = fields.get("pointers"), fields.get("stride")
    if isinstance(pointers, Pointers) and pointers.post_bits == -1 and type(stride) is int:
        return fields | {"pointers": pointers._replace(post_bits=min(max(stride.bit_length() - 4, 0), 3))}
    return fields


def _fits(item: object, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if isinstance(hint, types.UnionType):
        return any(_fits(item, option) for option in arguments)
    if origin is list:
        return type(item) is list and all(_fits(each, arguments[0]) for each in item)
    if origin is np.ndarray:
        return type(item) is np.ndarray and item.dtype == get_args(arguments[1])[0]
    return type(item) is hint and (not isinstance(item, int) or -(2**63) <= item < 2**63)


def table_from(tag: str, fields: dict[str, Any]) -> object:
    name = _NAMES_IN_VERSION_1.get(tag, tag)
    require(name in TABLES, f"the tag {tag!r}")
    hints, fields = _HINTS[name], _upgraded(name, fields)
    require(fields.keys() == hints.keys(), f"the list of fields of {name}")
    for field, hint in hints.items():
        require(_fits(fields[field], hint), f"{name}.{field}")
    return TABLES[name](**fields)
