"""The tables that a stored index may hold, and the check of their fields against their annotations."""

import types
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from fninv._cells.fences import Fences, Slabs
from fninv._cells.guide import Guide
from fninv._index.budget import Budget
from fninv._index.firsts import Firsts
from fninv._index.tables import OrderTables, ShardTables
from fninv._inversion.chains.cells import CellTables
from fninv._inversion.chains.cover import CoverTables
from fninv._inversion.chains.heavy import Heavy
from fninv._inversion.chains.keys import KeyTables
from fninv._inversion.cycles import CycleTables
from fninv._inversion.pointers import Pointers
from fninv._order.summaries import Summaries
from fninv._ranges.shape import Shape
from fninv._store.faults import require

TABLES: dict[str, Any] = {
    table.__name__: table
    for table in (
        Budget,
        CellTables,
        CoverTables,
        CycleTables,
        Fences,
        Firsts,
        Guide,
        Heavy,
        KeyTables,
        OrderTables,
        Pointers,
        Shape,
        ShardTables,
        Slabs,
        Summaries,
    )
}
"""Their names and the names of their fields are part of the format."""

_HINTS = {name: get_type_hints(table) for name, table in TABLES.items()}


def _fits(item: Any, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if isinstance(hint, types.UnionType):
        return any(_fits(item, option) for option in arguments)
    if origin is list:
        return type(item) is list and all(_fits(each, arguments[0]) for each in item)
    if origin is np.ndarray:
        return type(item) is np.ndarray and item.dtype == get_args(arguments[1])[0]
    return type(item) is hint and (hint is not int or -(2**63) <= item < 2**63)


def table_from(name: str, fields: dict[str, Any]) -> Any:
    hints = _HINTS[name]
    require(fields.keys() == hints.keys(), f"the list of fields of {name}")
    for field, hint in hints.items():
        require(_fits(fields[field], hint), f"{name}.{field}")
    return TABLES[name](**fields)
