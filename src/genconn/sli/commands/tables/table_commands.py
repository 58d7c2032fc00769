"""Commands that fill the tables of channels, gates and table elements.

They are ``setupalpha``, ``setuptau``, ``setupgate``, ``setupghk``, ``tweakalpha``, ``tweaktau``,
``duplicatetable``, ``scaletabchan``, ``file2tab`` and ``loadtab``. tests/data/runs/tables.g pins
several of them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....elements import table_filling
from ....elements.element import Element
from ....elements.tables import CURRENT_TABLES, GATES, MOST_ENTRIES, InterpolationTable
from ....object_types.mechanism import Mechanism
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.scalars import atod, atof, atoi, leading_floats
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Command
from ..basics.text import operands
from . import table_files

_DEFAULT_GRID = {"size": ["3000"], "range": ["-0.1", "0.05"]}
_DEFAULT_GRID_2D = {
    "xsize": ["300"],
    "xrange": ["-0.1", "0.05"],
    "ysize": ["300"],
    "yrange": ["0", "0.01"],
}


def _built_in_mechanism(element: Element) -> Mechanism:
    """Return an element's mechanism, or an empty one if ``addobject`` made its type.

    These commands go by the type's name, so they refuse an extended object
    (GENESIS: olf/new_interp.c, ScaleTabchan and its like).
    """
    return element.mechanism if element.kind.name == element.kind.base else Mechanism()


def _pair_names(element: Element, gate: str) -> tuple[str, str]:
    """Return the names of a gate's two tables."""
    if _built_in_mechanism(element).has_rate_tables:
        return "alpha", "beta"
    if (
        not _built_in_mechanism(element).has_gate_tables
        or element.mechanism.has_2d_tables
        or gate not in GATES
    ):
        raise Declined(f"{element.path} has no gate {gate[:20]!r} with tables")
    return f"{gate}_A", f"{gate}_B"


def known_tables(element: Element, *names: str) -> list[InterpolationTable] | None:
    """Return 1-D tables of one size whose entries are known. Otherwise make them all unknown."""
    if not all(name in element.tables for name in names):
        raise Declined(f"{element.path} has no table {names[0]} yet")
    tables = [element.tables[name] for name in names]
    divisions = tables[0].xdivs
    if divisions != 0 and all(t.is_complete and t.values.shape == (divisions + 1,) for t in tables):
        return tables
    for table in tables:
        table.forget()
    return None


def _new_table(given: dict[str, list[str]]) -> InterpolationTable:
    grid = _DEFAULT_GRID | given
    table = InterpolationTable(atoi(grid["size"][0]), *map(atod, grid["range"]))  # type: ignore[arg-type]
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
    key = "table" if _built_in_mechanism(element).single_table == "table" else None
    if _built_in_mechanism(element).has_rate_tables:
        key = {"a": "alpha", "b": "beta"}.get(name[:1])
    if key is None or table.xdivs <= 9 or table.xmin >= table.xmax:
        raise Declined("needs a table or a tabgate, 10 divisions or more, and an increasing range")
    if "noalloc" not in dict(options):
        element.add_tables({key: table})
    for filled in known_tables(element, key) or ():
        table_filling.set_up_gate(filled, list(map(atof, numbers)), table.xmin, table.xmax)
    return 0


def _set_up_ghk(genesis: Genesis, words: list[str]) -> Value:
    counts = {"xsize": 1, "xrange": 2, "ysize": 1, "yrange": 2}
    (path, *texts), options = getopt.parse(words, 5, 5, counts)
    element, numbers, given = genesis.tree.get(path), list(map(atof, texts)), dict(options)
    if element.mechanism.allocation_table not in CURRENT_TABLES:
        raise Failed(f"{element.path} is not a tabcurrent")
    if not element.tables:
        grid = [
            word for name, default in _DEFAULT_GRID_2D.items() for word in given.get(name, default)
        ]
        element.add_tables(element.mechanism.created_tables(["G_tab", *grid]) or {})
    slopes, currents = (element.tables[name] for name in CURRENT_TABLES)
    index = element.fields.get("Gindex", 0)
    inside, outside = numbers[2:]
    is_valid = index in (0, -1) and (index == -1 or not currents.xdivs) and (inside or outside)
    # A table over a concentration needs one of the two as 0 (GENESIS: olf/tabcurrent.c, SetupGHK).
    if is_valid and not (currents.xdivs and inside > 0 and outside > 0) and currents.is_complete:
        table_filling.set_up_ghk(slopes, currents, numbers)
    else:
        element.forget_tables()
    return 0


def _tweak(name: str, genesis: Genesis, words: list[str]) -> Value:
    """Convert tables of alpha and beta, or of tau and the steady state, to those of A and B."""
    path, gate = operands(words, 2)
    element = genesis.tree.get(path, Declined)
    if pair := known_tables(element, *_pair_names(element, gate)):
        table_filling.tweak(name, *pair)
    return 0


def _duplicate(genesis: Genesis, words: list[str]) -> Value:
    """Give an element copies of tables that it shares with its prototype."""
    path, gate = operands(words, 2)
    element = genesis.tree.get(path, Declined)
    names = (
        ["table"]
        if _built_in_mechanism(element).single_table == "table"
        else _pair_names(element, gate)
    )
    element.add_tables({n: element.tables[n].copy() for n in names if n in element.tables})
    return 0


def _scale(genesis: Genesis, words: list[str]) -> Value:
    (path, gate, what, *texts), duplicates = getopt.parse(words, 7, 7, {"duplicate": 0})
    element, numbers = genesis.tree.get(path, Declined), list(map(atof, texts))
    if duplicates:
        _duplicate(genesis, [path, gate])
    if not numbers[0] > 0:
        raise Declined("sx must be above 0")
    if pair := known_tables(element, *_pair_names(element, gate)):
        first, second = pair
        is_gate = _built_in_mechanism(element).has_rate_tables  # it holds beta, not alpha + beta
        if is_gate:
            second.values += first.values
        table_filling.scale(first, second, what[:1], numbers)
        if is_gate:
            second.values -= first.values
    return 0


def _install(element: Element, name: str, table: InterpolationTable) -> None:
    if name not in element.kind.fields or element.mechanism.has_2d_tables:
        raise Declined(f"{element.path} has no table {name[:20]!r}")
    if name not in element.tables:  # the element's flag for an allocated table stays 0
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
        raise Failed(f"{file} does not start with a number; -skiplines skips a heading")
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
        _install(element, name, table)
    return 0


class _LoadTab:
    """``loadtab``, which remembers an unfinished table for calls with ``-continue`` or ``-end``.

    (GENESIS: olf/new_interp.c, LoadTab)
    """

    def __init__(self) -> None:
        self._begun: tuple[Element, str, InterpolationTable] | None = None
        self._filled = 0

    def __call__(self, genesis: Genesis, words: list[str]) -> Value:
        if words and words[0][:2] in ("-c", "-e"):
            entries = words[1:]
        elif len(words) > 6:
            table = _new_table({"size": words[3:4], "range": words[4:6]})
            table.calc_mode, entries = atoi(words[2]), words[6:]
            self._begun = genesis.tree.get(words[0], Declined), words[1], table
            self._filled = 0
        else:
            raise Declined("needs an element, a table, a mode, a grid and entries")
        if self._begun is None:
            raise Failed("there is no table to continue")
        element, name, table = self._begun
        slots = table.values[self._filled : self._filled + len(entries)]
        slots[:] = np.array(list(map(atod, entries[: len(slots)])))
        self._filled += len(slots)
        if self._filled > table.xdivs or words[0].startswith("-e"):
            self._begun = None
            _install(element, name, table)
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
        "loadtab": _LoadTab(),
    }
    return {name: Command(run) for name, run in runs.items()}
