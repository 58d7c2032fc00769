"""What ``setfield`` does with all entries of a table at once: copying, sharing and arithmetic."""

import operator
from collections.abc import Callable

import numpy as np

from .._compile import Array
from ..scripting.outcomes import Value
from ..scripting.scalars import atof
from .element import Element
from .tables import InterpolationTable
from .tree import ElementTree

_OPERATIONS: dict[str, Callable[[Array, Array], Array]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "=": lambda old, new: new,
}


def table_at(tree: ElementTree, text: str) -> InterpolationTable | None:
    """Return the table at a path such as ``/channel/X_A``, if it is known and has one axis."""
    path, _, name = text.rpartition("/")
    element = tree.find(path or ".")
    table = None if element is None else element.tables.get(name)
    return table if table is not None and table.is_complete and table.values.ndim == 1 else None


def assign(tree: ElementTree, element: Element, name: str, value: Value) -> bool:
    """Carry out a ``setfield`` on a table. Return False for a form that genconn does not follow.

    These are the forms of ``name`` and ``value`` (GENESIS: olf/new_interp.c, SetTable):

        ``&&table``     ``&path/table``      share the other table
        ``&&table``     ``path/table``       replace the table with a copy of the other
        ``table``       ``path/table``       copy the entries that both have
        ``table``       ``=+=operand``       add a number or a table; likewise - * / and =
    """
    if type(value) is not str:
        return False
    if name.startswith("&&"):
        if (source := table_at(tree, value.removeprefix("&"))) is None:
            return False
        if not value.startswith("&"):
            values = source.values
            source = InterpolationTable(source.xdivs, source.xmin, source.xmax)
            source.values[:] = values[: source.xdivs + 1]
        element.add_tables({name[2:]: source})
        return True
    symbol, operand = (value[1:2], value[3:]) if value.startswith("=") else ("=", value)
    table = element.tables.get(name)
    if table is None or not table.is_complete or table.values.ndim > 1 or symbol not in _OPERATIONS:
        return False
    count, new = table.xdivs + 1, np.array([atof(operand)])
    if "/" in operand or not value.startswith("="):
        if (source := table_at(tree, operand)) is None:
            return False
        count = min(count, source.xdivs + 1)
        new = source.values[:count]
    with np.errstate(all="ignore"):
        table.values[:count] = _OPERATIONS[symbol](table.values[:count], new)
    table.changed()
    return True
