"""Tells the user which curves are missing from a script's graphs, or why there are none at all."""

import re
from collections import Counter
from collections.abc import Sequence

from ...._display import counted, printable
from ....elements.obstacles import listed
from ....model.graphs import Graph
from ...genesis import Genesis
from ...language.syntax import Global
from .graphing import display_of

_TURNS_GRAPHICS_ON = re.compile(
    r".*graphics.*|(do|use|show|with|make|[bix])?_?(graphs?|xodus|display|plot(s|ting)?|gui|xout)"
    r"_?(on|flag|mode|out|output)?",
    re.I,
)
_TURNS_GRAPHICS_OFF = re.compile(r"batch|^no_?(graph|x$|display|plot)", re.I)
_NOT_DRAWN = ("xcell", "xview", "xfastplot", "xtree")
_MOST_NAMED = 4


def missing_curves(graphs: Sequence[Graph]) -> str:
    """Return a warning that names the curves which could not be computed, or "" if none."""
    found = [(why, f"{each.path}/{name}") for each in graphs for name, why in each.missing.items()]
    return printable(f"some curves are missing or end early: {listed(found)}") if found else ""


def why_no_curves(genesis: Genesis) -> str:
    """Return an explanation, with what to try, for a run in which no graph got a curve."""
    elements = list(genesis.tree.root.enabled_tree())
    kinds = Counter(element.kind.base for element in elements)
    has_messages = any(e.incoming for e in elements if e.kind.base in ("xgraph", "xplot"))
    if has_messages and not genesis.steps:
        sentences = [
            "the script takes no step. Give --time, or call the function that runs it with --then"
        ]
    else:
        graphs = counted(kinds["xgraph"], "xgraph")
        state = f"nothing is plotted in its {graphs}" if kinds["xgraph"] else "it makes no xgraph"
        sentences = [f"the script has run, but {state}"]
        if switches := _switches(genesis):
            sentences.append(f"A variable may turn its graphics on: try {' or '.join(switches)}")
        elif display_of(genesis).was_asked_for:
            sentences.append(
                "It checks for a display with xgetstat, and genconn has none: call the function "
                "that makes its graphs with --then"
            )
        elif kinds["xbutton"]:
            sentences.append("One of its buttons may add the plots: call its function with --then")
    if others := [kind for kind in _NOT_DRAWN if kinds[kind]]:
        sentences.append(f"Its displays of the type {' and '.join(others)} are not drawn")
    sentences.append("--record with --plot draws any field of the model")
    return printable(f"no graph got a curve: {'. '.join(sentences)}.")


def _switches(genesis: Genesis) -> list[str]:
    """Return a ``--set`` option for each global variable that seems to keep the graphics off."""
    found = []
    for name, variable in genesis.interpreter.symbols.items():
        if not isinstance(variable, Global) or type(variable.value) not in (int, float):
            continue
        if _TURNS_GRAPHICS_OFF.search(name):
            if variable.value == 1:
                found.append(f"--set {name}=0")
        elif _TURNS_GRAPHICS_ON.fullmatch(name) and variable.value == 0:
            found.append(f"--set {name}=1")
    return sorted(found, key=lambda option: "graphics" not in option.lower())[:_MOST_NAMED]
