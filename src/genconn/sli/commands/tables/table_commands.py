"""The commands and actions that fill tables."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....elements import table_filling
from ....elements.element import Element
from ....elements.tables import CURRENT_TABLES, GATES, MOST_ENTRIES, Table
from ....object_types.mechanism import Mechanism
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.scalars import atod, atof, atoi, divide, leading_floats, truncate
from ...genesis import Genesis
from ...language.command import Command
from .. import getopt
from ..basics.text import operands
from . import table_files, timetables

_USUAL_GRID = {"size": ["3000"], "range": ["-0.1", "0.05"]}
_USUAL_PLANE = {
    "xsize": ["300"],
    "xrange": ["-0.1", "0.05"],
    "ysize": ["300"],
    "yrange": ["0", "0.01"],
}


def _built_in(element: Element) -> Mechanism:
    """GENESIS's table commands go by a type's name, so they refuse one that ``addobject`` made."""
    return element.mechanism if element.kind.name == element.kind.base else Mechanism()


def _pair_names(element: Element, gate: str) -> tuple[str, str]:
    if _built_in(element).has_rate_tables:
        return "alpha", "beta"
    if (
        not _built_in(element).has_gate_tables
        or element.mechanism.has_2d_tables
        or gate not in GATES
    ):
        raise Declined(f"{element.path} has no gate {gate[:20]!r} with tables")
    return f"{gate}_A", f"{gate}_B"


def _whole(element: Element, *names: str) -> list[Table] | None:
    """Return tables that can be worked on. If there is an unknown among them, all become so."""
    if not all(name in element.tables for name in names):
        raise Declined(f"{element.path} has no table {names[0]} yet")
    tables = [element.tables[name] for name in names]
    if all(t.is_whole and t.values.shape == (tables[0].xdivs + 1,) != (1,) for t in tables):
        return tables
    for table in tables:
        table.forget()
    return None


def _new_table(given: dict[str, list[str]]) -> Table:
    grid = _USUAL_GRID | given
    table = Table(atoi(grid["size"][0]), *map(atod, grid["range"]))  # type: ignore[arg-type]
    if not table.is_known or table.xdivs < 1:
        raise Stop(f"a table must have from 1 to {MOST_ENTRIES:,} divisions")
    return table


def _set_up(name: str, genesis: Genesis, words: list[str]) -> Value:
    (path, gate, *numbers), options = getopt.parse(words, 12, 12, {"size": 1, "range": 2})
    element = genesis.tree.get(path, Declined)
    made = {key: _new_table(dict(options)) for key in _pair_names(element, gate)}
    first, second = made.values()
    table_filling.set_up(name, first, second, list(map(atod, numbers)))
    element.add_tables(made)
    return 0


def _set_up_gate(genesis: Genesis, words: list[str]) -> Value:
    counts = {"size": 1, "range": 2, "noalloc": 0}
    (path, name, *numbers), options = getopt.parse(words, 7, 7, counts)
    element, table = genesis.tree.get(path, Declined), _new_table(dict(options))
    key = "table" if _built_in(element).single_table == "table" else None
    if _built_in(element).has_rate_tables:
        key = {"a": "alpha", "b": "beta"}.get(name[:1])
    if key is None or table.xdivs <= 9 or table.xmin >= table.xmax:
        raise Declined("needs a table or a tabgate, 10 divisions or more, and a rising range")
    if "noalloc" not in dict(options):
        element.add_tables({key: table})
    for filled in _whole(element, key) or ():
        table_filling.set_up_gate(filled, list(map(atof, numbers)), table.xmin, table.xmax)
    return 0


def _set_up_ghk(genesis: Genesis, words: list[str]) -> Value:
    counts = {"xsize": 1, "xrange": 2, "ysize": 1, "yrange": 2}
    (path, *texts), options = getopt.parse(words, 5, 5, counts)
    element, numbers, given = genesis.tree.get(path), list(map(atof, texts)), dict(options)
    if element.mechanism.allocation_table not in CURRENT_TABLES:
        raise Failed(f"{element.path} is not a tabcurrent")
    if not element.tables:
        grid = [word for name, usual in _USUAL_PLANE.items() for word in given.get(name, usual)]
        element.add_tables(element.mechanism.created_tables(["G_tab", *grid]) or {})
    slopes, currents = (element.tables[name] for name in CURRENT_TABLES)
    index, (inside, outside) = element.fields.get("Gindex", 0), numbers[2:]
    is_sound = index in (0, -1) and (index == -1 or not currents.xdivs) and (inside or outside)
    if is_sound and not (currents.xdivs and inside > 0 and outside > 0) and currents.is_whole:
        table_filling.set_up_ghk(slopes, currents, numbers)
    else:
        element.forget_tables()
    return 0


def _tweak(name: str, genesis: Genesis, words: list[str]) -> Value:
    path, gate = operands(words, 2)
    element = genesis.tree.get(path, Declined)
    if pair := _whole(element, *_pair_names(element, gate)):
        table_filling.tweak(name, *pair)
    return 0


def _duplicate(genesis: Genesis, words: list[str]) -> Value:
    path, gate = operands(words, 2)
    element = genesis.tree.get(path, Declined)
    names = ["table"] if _built_in(element).single_table == "table" else _pair_names(element, gate)
    element.add_tables({n: element.tables[n].copy() for n in names if n in element.tables})
    return 0


def _scale(genesis: Genesis, words: list[str]) -> Value:
    (path, gate, what, *texts), duplicates = getopt.parse(words, 7, 7, {"duplicate": 0})
    element, numbers = genesis.tree.get(path, Declined), list(map(atof, texts))
    if duplicates:
        _duplicate(genesis, [path, gate])
    if not numbers[0] > 0:
        raise Declined("sx must be above 0")
    if pair := _whole(element, *_pair_names(element, gate)):
        first, second = pair
        is_gate = _built_in(element).has_rate_tables  # which holds beta alone
        if is_gate:
            second.values += first.values
        table_filling.scale(first, second, what[:1], numbers)
        if is_gate:
            second.values -= first.values
    return 0


def _give(element: Element, name: str, table: Table) -> None:
    if name not in element.kind.fields or element.mechanism.has_2d_tables:
        raise Declined(f"{element.path} has no table {name[:20]!r}")
    if name not in element.tables:  # GENESIS does not note that the element has a table now
        element.fields[f"{name} is not allocated"] = 1
    element.add_tables({name: table})


def _file_to_table(genesis: Genesis, words: list[str]) -> Value:
    counts = dict.fromkeys(("table2", "table3", "xy", "skiplines", "calc_mode", "autofill"), 1)
    (file, path, first), options = getopt.parse(words, 3, 3, counts)
    given = {name: values[0] for name, values in options}
    if not genesis.files.exists(place := genesis.files.locate(file)):
        genesis.script.missing_file("file2tab", file, counts=True)
        return 0
    element = genesis.tree.get(path)
    skipped = max(atoi(given.get("skiplines", "")), 0)
    text = table_files.after_lines(genesis.files.read_known(place), skipped)
    if not (numbers := leading_floats(text)):
        raise Failed(f"{file} does not start with a number; -skiplines passes over a heading")
    names = [first, *(given[key] for key in ("table2", "table3") if key in given)]
    row = 2 if "xy" in given else len(names)
    data_flaws.check_stream(genesis.script, "file2tab", file, text, len(numbers), row, skipped)
    if "xy" not in given:
        tables = table_files.in_columns(numbers, len(names))
    elif len(names) > 1 or atoi(given["xy"]) < 1:
        raise Failed("-xy takes one table, and at least one division")
    else:
        tables = [table_files.from_points(numbers, atoi(given["xy"]))]
    if "autofill" in given:
        names.append(given["autofill"])
        tables += table_files.in_columns(list(map(float, range(len(numbers)))), 1)
    for name, table in zip(names, tables, strict=True):
        table.calc_mode = atoi(given.get("calc_mode", ""))
        _give(element, name, table)
    return 0


class _Loader:
    """``loadtab`` may spread a table's entries over several calls."""

    def __init__(self) -> None:
        self._begun: tuple[Element, str, Table] | None = None
        self._filled = 0

    def __call__(self, genesis: Genesis, words: list[str]) -> Value:
        if words and words[0][:2] in ("-c", "-e"):
            entries = words[1:]
        elif len(words) > 6:
            table = _new_table({"size": words[3:4], "range": words[4:6]})
            table.calc_mode, entries = atoi(words[2]), words[6:]
            self._begun, self._filled = (genesis.tree.get(words[0], Declined), words[1], table), 0
        else:
            raise Declined("needs an element, a table, a mode, a grid and entries")
        if self._begun is None:
            raise Failed("no table was begun")
        room = self._begun[2].values[self._filled : self._filled + len(entries)]
        room[:] = np.array(list(map(atod, entries[: len(room)])))
        self._filled += len(room)
        if self._filled > self._begun[2].xdivs or words[0].startswith("-e"):
            begun, self._begun = self._begun, None
            _give(*begun)
        return 0


def commands() -> dict[str, Command]:
    runs: dict[str, Callable[[Genesis, list[str]], Value]] = {
        **{name: partial(_set_up, name) for name in ("setupalpha", "setuptau")},
        **{name: partial(_tweak, name) for name in ("tweakalpha", "tweaktau")},
        "setupgate": _set_up_gate,
        "setupghk": _set_up_ghk,
        "duplicatetable": _duplicate,
        "scaletabchan": _scale,
        "file2tab": _file_to_table,
        "loadtab": _Loader(),
    }
    return {name: Command(run) for name, run in runs.items()}


def _refine(element: Element, words: list[str]) -> None:
    names = [element.mechanism.single_table]
    if not names[0] and words:
        gate, *words = words
        names = [gate] if element.mechanism.has_rate_tables else [f"{gate}_A", f"{gate}_B"]
    if len(words) < 2 or atoi(words[0]) > MOST_ENTRIES:
        raise Declined(f"TABFILL needs a mode, and at most {MOST_ENTRIES:,} divisions")
    for name in names:
        for table in _whole(element, name) or ():
            table_filling.refine(table, atoi(words[0]), atoi(words[1]))


def _gates(element: Element) -> list[tuple[Table, Table]]:
    tables = element.tables
    return [(tables[f"{g}_A"], tables[f"{g}_B"]) for g in GATES if f"{g}_B" in tables]


def _save(genesis: Genesis, element: Element, name: str) -> None:
    gates = _gates(element)
    is_known = all(a.is_whole and b.is_whole and a.values.shape == b.values.shape for a, b in gates)
    if gates and not (
        is_known
        and genesis.files.keep(
            name, table_files.as_binary(element.mechanism.table_file_code, gates)
        )
    ):
        genesis.files.written[genesis.files.locate(name)] = genesis.script.unknown(
            "the action TABSAVE"
        )


def _read(genesis: Genesis, element: Element, name: str) -> None:
    if not genesis.files.exists(place := genesis.files.locate(name)):
        genesis.script.missing_file("TABREAD", name, counts=True)
        return
    gates = _gates(element)
    if place in genesis.files.written or not all(a.is_whole and b.is_whole for a, b in gates):
        element.forget_tables()
        return
    data = genesis.files.read_bytes(place)
    try:
        table_files.read_binary(data, element.mechanism.table_file_code, gates)
    except Failed as failure:
        raise Failed(f"TABREAD: {name}: {failure}") from None
    except Stop as cause:
        raise Stop(f"TABREAD: {name}: {cause}") from None


def _sum_up(genesis: Genesis, element: Element, words: list[str]) -> None:
    """The action TABOP leaves in output one number for a stretch of the table."""
    table = element.tables.get("table")
    if table is None or not words:
        return
    if not table.is_whole or table.values.ndim > 1:
        element.fields["output"] = genesis.script.unknown("the action TABOP")
        return
    first, last, low, high = 0, table.xdivs, table.xmin, table.xmax
    if len(words) >= 3:
        count = atoi(words[3]) if len(words) == 4 else table.xdivs
        if not 0 < count <= table.xdivs:
            return genesis.script.caution("TABOP is given more divisions than the table has")
        density, low, high = divide(count, high - low), atof(words[1]), atof(words[2])
        first, last = (
            min(max(truncate((x - table.xmin) * density), 0), count) for x in (low, high)
        )
        if first >= last:
            return element.fields.update(output=table.values.item(first), input=-1.0)
    own = table.values[first : max(last, first + 1)]
    results: dict[str, Callable[[], float]] = {
        "a": lambda: divide(np.add.accumulate(own).item(-1), last - first),
        "m": own.min,
        "M": own.max,
        "r": lambda: own.min() - own.max(),  # as GENESIS has it
        "s": lambda: divide(table.values.item(last) - own.item(0), high - low),
        "S": lambda: np.sqrt(np.add.accumulate(np.append(0, own[1:] * own[1:]))[-1]),
    }
    if (result := results.get(words[0][:1])) is None:
        return genesis.script.caution(f"TABOP has no operation {words[0][:20]!r}")
    element.fields["output"] = float(result())
    return None


def follow_action(genesis: Genesis, element: Element, action: str, words: list[str]) -> bool:
    is_followed = action in element.mechanism.table_actions
    if action == "TABFILL" and is_followed:
        _refine(element, words)
    elif action == "TABCREATE" and element.mechanism.plays_spike_times and words:
        timetables.hold(element, [0.0] * min(max(atoi(words[0]), 0), MOST_ENTRIES - 1))
    elif action == "TABREAD" and is_followed and len(words) == 1:
        _read(genesis, element, words[0])
    elif action == "TABSAVE" and is_followed and len(words) == 1:
        _save(genesis, element, words[0])
    elif action == "TABDELETE" and is_followed:
        element.forget_tables()
        element.tables = {}
    elif action == "TABOP":
        _sum_up(genesis, element, words)
    else:
        return action.startswith("CALC_")
    return True
