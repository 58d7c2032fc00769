"""``echo``, ``openfile``, ``closefile``, ``writefile`` and ``tab2file``, as a run has them.

They print, or write to the output folder. An unknown value is written as ?, with a warning.
"""

import re
from collections.abc import Callable

import numpy as np

from ....scripting.outcomes import Declined, Failed, Unknown, Value
from ....scripting.report import Harmless
from ....scripting.scalars import atoi
from ....simulation.output_folder import Handle, encoded
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from . import text_files

_FORMAT = re.compile(r"[^%]*%-?\d{0,4}(\.\d{0,4})?s[^%]*", re.ASCII)
_OPTIONS = {"nonewline": 0, "format": 1}


def _line(words: list[Value], options: list[tuple[str, list[str]]]) -> str:
    given = dict(options)
    texts = [word if type(word) is str else "?" for word in words]
    end = "" if "nonewline" in given else "\n"
    if "format" not in given:
        return " ".join(texts) + end
    if type(format := given["format"][0]) is not str or not _FORMAT.fullmatch(format):
        raise Failed("-format takes one %s, with an optional width")
    return "".join(format % text for text in texts) + end


def _note_unknown(genesis: Genesis, words: list[Value], name: str) -> None:
    for word in words:
        if isinstance(word, Unknown):
            genesis.script.note(
                f"{name} contains a ? instead of a value that genconn cannot know: {word.origin}"
            )
            genesis.files.written[genesis.files.locate(name)] = word
            genesis.outputs_in_use.note_unknown(name, word)
            return


def echo(genesis: Genesis, words: list[Value]) -> Value:
    genesis.show(_line(*getopt.parse(words, 0, None, _OPTIONS)))
    for word in words:
        if isinstance(word, Unknown):
            text = f"echo prints ? for a value that genconn cannot know: {word.origin}"
            genesis.script.note_harmless(Harmless.ECHO, text)
    return 0


def echo_to(genesis: Genesis, words: list[Value], name: str, appends: bool) -> Value:
    """Follow an ``echo`` that is redirected to a file."""
    handle = genesis.output_folder.open_to_write(name, appends)
    handle.write(encoded(_line(*getopt.parse(words, 0, None, _OPTIONS))))
    _note_unknown(genesis, words, name)
    return 0


def openfile(genesis: Genesis, words: list[str]) -> Value:
    name, mode = operands(words, 2)
    genesis.output_folder.handles.pop(name, None)
    if mode.startswith("r"):
        return text_files.openfile(genesis, words)
    if mode[:1] not in ("w", "a"):
        raise Failed(f"there is no mode {mode[:20]!r}")
    genesis.files.open.pop(name, None)
    genesis.output_folder.handles[name] = genesis.output_folder.open_to_write(
        name, mode.startswith("a")
    )
    return 1


def closefile(genesis: Genesis, words: list[str]) -> Value:
    genesis.output_folder.handles.pop(operands(words, 1)[0], None)
    return text_files.closefile(genesis, words)


def writefile(genesis: Genesis, words: list[Value]) -> Value:
    """Write a line.

    Printing an empty word counts as a failure, so the line ends there, without a line break
    (GENESIS: sim/sim_file.c, do_writefile).
    """
    (name, *items), options = getopt.parse(words, 1, None, _OPTIONS)
    if isinstance(name, Unknown):
        genesis.script.note(f"writefile is skipped: the name of its file depends on {name.origin}")
        return 0
    handle: Handle | None = genesis.output_folder.handles.get(name)
    if handle is None:
        raise Failed(f"the file {name!r} is not open for writing")
    empty = next((k for k, item in enumerate(items) if type(item) is str and not item), None)
    if empty is not None and "format" not in dict(options):
        handle.write(encoded(_line([*items[:empty], ""], [("nonewline", [])])))
        raise Failed("as in GENESIS, writing stops at an empty word, and no line break is written")
    handle.write(encoded(_line(items, options)))
    _note_unknown(genesis, items, name)
    return 1


def table_to_file(genesis: Genesis, words: list[str]) -> Value:
    """Write tables as columns, or as alpha, beta, tau or minf by the first letter of ``-mode``.

    The mode alpha writes only one row unless ``-nentries`` is given
    (GENESIS: olf/new_interp.c, TabToFile).
    """
    counts = {"table2": 1, "table3": 1, "mode": 1, "nentries": 1, "overwrite": 0}
    (name, path, first), options = getopt.parse(words, 3, 3, counts)
    given = {key: "".join(values) for key, values in options}
    element, mode = genesis.tree.get(path, Declined), given.get("mode", "y")[:1]
    names = [first, *(given[key] for key in ("table2", "table3") if key in given)]
    if (mode in "atxi" and len(names) > 1) or (mode in "bm" and "table2" not in given):
        raise Declined(f"the mode {mode} takes {'two tables' if mode in 'bm' else 'one table'}")
    if not all(key in element.tables and key in element.kind.fields for key in names):
        raise Declined(f"{element.path} lacks one of those tables")
    if "table2" not in given:  # then -table3 is ignored too
        names = [first]
    tables = [element.tables[key] for key in names]
    most, last = atoi(given.get("nentries", "0")), min(table.xdivs for table in tables)
    if not all(t.is_complete and t.values.ndim == 1 for t in tables) or (
        mode == "a" and most > last
    ):
        genesis.script.note(
            f"{name} is not written: the table {first} of {element.path} cannot be computed"
        )
        genesis.files.written[genesis.files.locate(name)] = genesis.script.unknown("tab2file")
        return 0
    count = max(1 + (most if 0 < most < last or mode == "a" else last), 0)
    a = tables[0].values[:count]
    b = tables[1].values[:count] if len(tables) > 1 else a
    grid = tables[1] if mode == "b" else tables[0]
    x = grid.xmin + grid.dx * np.arange(count)
    forms: dict[str, Callable[[], tuple[str, list[Value]]]] = {
        "a": lambda: ("%f  %f\n", [x, a]),
        "b": lambda: ("%f\t%f\n", [x, b - a]),
        "t": lambda: ("%f\t%f\n", [x, 1 / a]),
        "m": lambda: ("%f\t%f\n", [x, a / b]),
        "i": lambda: ("%d\t%f\n", [np.arange(count), a]),
        "x": lambda: ("%f\t%f\n", [x, a]),
    }
    plain = "\t".join(["%g"] * len(tables)) + "\n", [table.values[:count] for table in tables]
    with np.errstate(all="ignore"):
        line, columns = forms[mode]() if mode in forms else plain
    text = line * count % tuple(np.transpose(columns).ravel().tolist())
    genesis.output_folder.open_to_write(name, "overwrite" not in given).write(encoded(text))
    return 0
