"""The actions on tables that ``call`` reaches: TABFILL, TABSAVE, TABREAD, TABOP and their like."""

from collections.abc import Callable

import numpy as np

from ....elements import table_filling
from ....elements.element import Element
from ....elements.tables import GATES, MOST_ENTRIES, InterpolationTable
from ....scripting.outcomes import Declined, Failed, Stop
from ....scripting.scalars import atof, atoi, divide, truncate
from ...genesis import Genesis
from . import table_files, timetables
from .table_commands import known_tables


def _refine(element: Element, words: list[str]) -> None:
    """Follow TABFILL, which interpolates a table onto another number of divisions."""
    names = [element.mechanism.single_table]
    if not names[0] and words:
        gate, *words = words
        names = [gate] if element.mechanism.has_rate_tables else [f"{gate}_A", f"{gate}_B"]
    if len(words) < 2 or atoi(words[0]) > MOST_ENTRIES:
        raise Declined(f"TABFILL needs a mode, and at most {MOST_ENTRIES:,} divisions")
    for name in names:
        for table in known_tables(element, name) or ():
            table_filling.refine(table, atoi(words[0]), atoi(words[1]))


def _gates(element: Element) -> list[tuple[InterpolationTable, InterpolationTable]]:
    tables = element.tables
    return [(tables[f"{g}_A"], tables[f"{g}_B"]) for g in GATES if f"{g}_B" in tables]


def _save(genesis: Genesis, element: Element, name: str) -> None:
    gates = _gates(element)
    is_known = all(
        a.is_complete and b.is_complete and a.values.shape == b.values.shape for a, b in gates
    )
    if not gates:
        return
    files, type_code = genesis.files, element.mechanism.table_file_code
    if not (is_known and files.keep(name, table_files.as_binary(type_code, gates))):
        files.written[files.locate(name)] = genesis.script.unknown("the action TABSAVE")


def _read(genesis: Genesis, element: Element, name: str) -> None:
    if not genesis.files.exists(place := genesis.files.locate(name)):
        genesis.script.missing_file("TABREAD", name, counts=True)
        return
    gates = _gates(element)
    if place in genesis.files.written or not all(a.is_complete and b.is_complete for a, b in gates):
        element.forget_tables()
        return
    data = genesis.files.read_bytes(place)
    try:
        table_files.read_binary(data, element.mechanism.table_file_code, gates)
    except Failed as failure:
        raise Failed(f"TABREAD: {name}: {failure}") from None
    except Stop as cause:
        raise Stop(f"TABREAD: {name}: {cause}") from None


def _summarize(genesis: Genesis, element: Element, words: list[str]) -> None:
    """Follow TABOP, which sets ``output`` to a statistic of a stretch of the table.

    The operations are the average (a), minimum (m), maximum (M), range (r), slope (s) and root of
    the sum of squares (S). The range comes out negative, and S leaves out the first entry
    (GENESIS: olf/table.c, TableFunc).
    """
    table = element.tables.get("table")
    if table is None or not words:
        return
    if not table.is_complete or table.values.ndim > 1:
        element.fields["output"] = genesis.script.unknown("the action TABOP")
        return
    first, last = 0, table.xdivs
    low, high = table.xmin, table.xmax
    if len(words) >= 3:
        count = atoi(words[3]) if len(words) == 4 else table.xdivs
        if not 0 < count <= table.xdivs:
            genesis.script.caution("TABOP asks for more divisions than the table has")
            return
        density = divide(count, high - low)
        low, high = atof(words[1]), atof(words[2])
        first, last = (
            min(max(truncate((x - table.xmin) * density), 0), count) for x in (low, high)
        )
        if first >= last:
            element.fields.update(output=table.values.item(first), input=-1.0)
            return
    entries = table.values[first : max(last, first + 1)]
    results: dict[str, Callable[[], float]] = {
        "a": lambda: divide(np.add.accumulate(entries).item(-1), last - first),
        "m": entries.min,
        "M": entries.max,
        "r": lambda: entries.min() - entries.max(),
        "s": lambda: divide(table.values.item(last) - entries.item(0), high - low),
        "S": lambda: np.sqrt(np.add.accumulate(np.append(0, entries[1:] * entries[1:]))[-1]),
    }
    if (result := results.get(words[0][:1])) is None:
        genesis.script.caution(f"TABOP has no operation {words[0][:20]!r}")
    else:
        element.fields["output"] = float(result())


def follow_action(genesis: Genesis, element: Element, action: str, words: list[str]) -> bool:
    """Carry out an action on tables, and return False if it is not one of these."""
    is_followed = action in element.mechanism.table_actions
    if action == "TABFILL" and is_followed:
        _refine(element, words)
    elif action == "TABCREATE" and element.mechanism.plays_spike_times and words:
        timetables.set_times(element, [0.0] * min(max(atoi(words[0]), 0), MOST_ENTRIES - 1))
    elif action == "TABREAD" and is_followed and len(words) == 1:
        _read(genesis, element, words[0])
    elif action == "TABSAVE" and is_followed and len(words) == 1:
        _save(genesis, element, words[0])
    elif action == "TABDELETE" and is_followed:
        element.forget_tables()
        element.tables = {}
    elif action == "TABOP":
        _summarize(genesis, element, words)
    else:
        return action.startswith("CALC_")
    return True
