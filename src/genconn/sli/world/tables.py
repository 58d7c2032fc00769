"""Interpolation tables, which scripts also use as arrays. Copies of an element share its tables."""

import re

from ..outcomes import Unknown, Value
from ..scalars import atod, atoi
from .elements import Element

_ENTRY = re.compile(r"table\[(\d{1,9})\](\[\d+\])?", re.ASCII)
_LIMITS = {"xmin": atod, "xmax": atod, "xdivs": atoi}
_ZEROS = "->"  # how many entries the table was made with; those never set are 0


def get(element: Element, name: str) -> Value:
    """Return what a name such as "X_A->table[3]" holds, or None if that is not known."""
    head, _, part = name.partition("->")
    table = element.tables.get(head, {})
    if part not in table and (entry := _ENTRY.fullmatch(part)) and not entry[2]:
        return 0.0 if int(entry[1]) < table.get(_ZEROS, 0) else None
    return table.get(part)


def put(element: Element, name: str, value: str | Unknown) -> None:
    head, _, part = name.partition("->")
    if head not in element.tables:
        element.tables = {**element.tables, head: {}}
    table = element.tables[head]
    if part in _LIMITS or _ENTRY.fullmatch(part):
        table[part] = value if isinstance(value, Unknown) else _LIMITS.get(part, atod)(value)
    elif part != "calc_mode":  # a scale or an offset changes every entry
        table.clear()


def create(element: Element, words: list[str]) -> None:
    """Follow the action TABCREATE, which leaves earlier copies their old tables."""
    if element.kind.base == "table" and len(words) == 3:
        heads = ["table"]
    elif element.kind.base == "tabchannel" and len(words) == 4 and words[0] in ("X", "Y", "Z"):
        heads = [f"{words[0]}_A", f"{words[0]}_B"]
    else:
        forget(element)
        return
    xdivs, xmin, xmax = atoi(words[-3]), atod(words[-2]), atod(words[-1])
    made = {"xdivs": xdivs, "xmin": xmin, "xmax": xmax, _ZEROS: xdivs + 1}
    element.tables = {**element.tables, **{head: dict(made) for head in heads}}


def forget(element: Element) -> None:
    """After a command that we do not follow, neither the element nor its copies are known."""
    for table in element.tables.values():
        table.clear()
    element.tables = {}
