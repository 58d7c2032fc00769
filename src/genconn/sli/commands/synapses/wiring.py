"""The 15 wiring commands, such as ``volumeconnect`` and ``planarweight``, and ``fileconnect``.

The rules and their quirks are in `genconn.rules`. This module finds the elements that the paths
match, and carries positions and values between the element tree and the rules.
tests/data/scripts/wiring.g pins the results.
"""

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...._compile import Array
from ...._display import counted
from ....connections import Connections, Step
from ....elements import wildcards
from ....elements.element import Element, positions_of
from ....elements.synapses import rows_of
from ....errors import EmptyWarning, holding_warnings
from ....rules import catalogue
from ....rules.pairs import few
from ....rules.values.formulas import Flavour
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.scalars import atod, atof, f32, scan_float
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Command
from ..registry import ALL, command
from . import wiring_options

_NOISES = {"uniform", "gaussian", "exponential"}


def _number(genesis: Genesis, text: str) -> float:
    if scan_float(text) is None:
        genesis.script.report.complain(
            genesis.script.where, f"{text[:60]!r} is not a number, and counts as 0", counts=False
        )
    return atod(text)


@contextlib.contextmanager
def _warnings_at_this_line(genesis: Genesis) -> Iterator[None]:
    with holding_warnings() as warnings:
        yield
    for message, category in warnings:
        if not genesis.is_node or category is not EmptyWarning:  # one node's part may well be empty
            genesis.script.report.note(genesis.script.where, message, category)


def _expand(genesis: Genesis, name: str, path: str, only_enabled: bool) -> list[Element]:
    elements = wildcards.expand(genesis.tree, path, only_enabled)
    if not elements:
        genesis.script.report.note(
            genesis.script.where,
            f"{name}: {path} matches no {'enabled ' if only_enabled else ''}element, so the "
            "command does nothing; check the path",
            EmptyWarning,
        )
    return elements


def _channels(genesis: Genesis, name: str, elements: list[Element]) -> list[Element]:
    if other := next((element for element in elements if not element.has_synapses), None):
        genesis.script.complain(f"{name}: {other.path} is not a synaptic channel")
    return [element for element in elements if element.has_synapses]


def require_masks(keywords: dict[str, Any]) -> None:
    for end in ("source", "dest"):
        if end + "mask" not in keywords and end + "hole" not in keywords:
            raise Failed("needs at least one source mask and one destination mask")
        keywords.setdefault(end + "mask", [])


def _connect(name: str, genesis: Genesis, words: list[str]) -> Value:
    paths, keywords = wiring_options.parse(name, words, partial(_number, genesis))
    if len(paths) != 2:
        raise Declined("needs a source path and a destination path")
    require_masks(keywords)
    connect(genesis, name, paths, keywords)
    return 0


def connect(genesis: Genesis, name: str, paths: list[str], keywords: dict[str, Any]) -> None:
    """Add the synapses of a ``...connect`` command."""
    sources, targets = (_expand(genesis, name, path, False) for path in paths)
    if not (sources and targets):
        return
    sources = [element for element in sources if "spiking" in element.kind.classes]
    targets, synapses = _channels(genesis, name, targets), genesis.tree.synapses
    i, j, step = pairs(genesis, name, positions_of(sources), positions_of(targets), keywords)
    synapses.add_many(sources, targets, i, j)
    if step is not None:
        genesis.tree.provenance.record(step, np.arange(len(synapses) - len(i), len(synapses)))


def pairs(
    genesis: Genesis, name: str, sources: Array, targets: Array, keywords: dict[str, Any]
) -> tuple[Array, Array, Step | None]:
    """Return the indices of each pair's source and target, source by source.

    The third result is the command's record for the history, or None on a node of PGENESIS.
    """
    if (probability := keywords.get("probability", 1.0)) < 0:
        keywords["probability"] = 0.0
    keywords["rng"] = (
        genesis.stream.known(name) if probability < 1 or "decay" in keywords else genesis.stream.rng
    )
    are_few = name == "volumeconnect" and len(sources) * len(targets) <= few.MOST_PAIRS
    if are_few and genesis.is_node:
        return *few.pairs(sources, targets, keywords), None
    keywords["max_synapses"] = genesis.tree.synapses.most - len(genesis.tree.synapses)
    with _warnings_at_this_line(genesis):
        rule = catalogue.pair_rule(name, sources, targets, keywords)
        batches = []
        for batch in rule.batches():
            batches.append(batch)
            genesis.script.check_time()
        connections = rule.wrap(batches)
    return connections.i, connections.j, None if genesis.is_node else connections.history[-1]


def _flavour(name: str) -> Flavour:
    return catalogue.FLAVOURS.get(name) or catalogue.OF_PGENESIS[name]


def _edit(name: str, genesis: Genesis, words: list[str]) -> Value:
    paths, keywords = wiring_options.parse(name, words, partial(_number, genesis))
    by_source = _flavour(name).version == 1
    if len(paths) < (1 if by_source or name == "syndelay" else 2):
        needed = "a source path" if by_source else "a source path and a destination path"
        raise Declined(f"needs {needed}")
    edit(genesis, name, paths, keywords)
    return 0


def numbers(genesis: Genesis, path: str | None) -> Array | None:
    """Return the numbers by which the table of synapses refers to a path's elements."""
    if path is None:
        return None
    return np.array([e.number for e in wildcards.expand(genesis.tree, path, True)], np.int32)


def edit(genesis: Genesis, name: str, paths: list[str], keywords: dict[str, Any]) -> None:
    """Set weights or delays.

    The first version of each command visits the sources, and the later ones visit the channels.
    That decides the order of the random draws.
    """
    by_source = _flavour(name).version == 1
    listed = [_expand(genesis, name, path, True) for path in paths]
    if not by_source:
        listed.reverse()
    visited = listed[0]
    allowed = None
    if len(listed) == 2:
        allowed = np.array([element.number for element in listed[1]], np.int32)
    if by_source:
        visited = [element for element in visited if not element.is_axon]
    elif name == "normalizeweights":
        visited = _channels(genesis, name, visited)
    else:
        visited = [element for element in visited if element.has_synapses]
    side = "sent" if by_source else "received"
    if not genesis.is_node or any(getattr(element, side) for element in visited):
        for batch in _without_repeats(visited):
            edit_rows(genesis, name, keywords, *rows_of(batch, side), positions_of(batch), allowed)


def _without_repeats(elements: list[Element]) -> Iterator[list[Element]]:
    """Split a list wherever an element recurs, so that one listed twice is edited twice."""
    batch: dict[Element, None] = {}
    for element in elements:
        if element in batch:
            yield list(batch)
            batch = {}
        batch[element] = None
    yield list(batch)


def edit_rows(
    genesis: Genesis,
    name: str,
    keywords: dict[str, Any],
    rows: Array,
    visited_index: Array,
    places: Array,
    allowed: Array | None,
) -> None:
    """Apply a command to some rows of the table of synapses.

    ``places`` has the positions of the visited elements, and ``visited_index`` tells which of them
    each row belongs to. If ``allowed`` is given, only rows whose other end is in it are edited.
    """
    synapses, flavour = genesis.tree.synapses, _flavour(name)
    by_source = flavour.version == 1
    keywords["rng"] = (
        genesis.stream.known(name) if _NOISES & keywords.keys() else genesis.stream.rng
    )
    others = synapses.read("target" if by_source else "source", rows)
    if allowed is not None:
        chosen = np.isin(others, allowed)
        rows, visited_index, others = rows[chosen], visited_index[chosen], others[chosen]
    distinct, other = np.unique(others, return_inverse=True)
    ends = [
        (visited_index, places),
        (other, positions_of([synapses.ends[k] for k in distinct.tolist()])),
    ]
    (i, sources), (j, targets) = ends if by_source else ends[::-1]
    with _warnings_at_this_line(genesis):
        connections = Connections(i, j, source_positions=sources, dest_positions=targets)
        connections._store(flavour.column, synapses.read(flavour.column, rows))
        if name == "volumedelay3":
            _warn_of_delay3(genesis, connections, keywords)
        catalogue.edit(name, connections, keywords)
    synapses.write(flavour.column, rows, connections._column(flavour.column))
    if not genesis.is_node:
        genesis.tree.provenance.record(connections.history[-1], rows)


def _warn_of_delay3(genesis: Genesis, connections: Connections, keywords: dict[str, Any]) -> None:
    used = [f"-{name}" for name in ("pbc", "add") if name in keywords]
    if "radial" in keywords and "planar" not in keywords:
        flat, solid = connections.copy(), connections.copy()
        for probe, planar in ((flat, True), (solid, False)):
            catalogue.edit("volumedelay3", probe, {"radial": keywords["radial"], "planar": planar})
        if not np.array_equal(flat.delay, solid.delay):
            used.append("z")
    if used:
        genesis.script.note(
            f"volumedelay3 uses {' and '.join(used)}, which GENESIS 2.4 usually ignores because "
            "of a bug; genconn follows GENESIS's manual, so these delays may differ from those "
            "of a GENESIS run"
        )


for _name in wiring_options.COMMANDS:
    ALL[_name] = Command(partial(_connect if _name in catalogue.DIMENSIONS else _edit, _name))


@command("fileconnect")
def fileconnect(genesis: Genesis, words: list[str]) -> Value:
    """Add synapses from a file of weights, which has a row for each destination.

    Only a weight above 1e-20 makes a synapse, so a negative one makes none
    (GENESIS: newconn/connect.c, do_fileconnect).
    """
    (*paths, name), options = getopt.parse(words, 3, 3, {"wtscale": 1})
    scale = atod(options[-1][1][0]) if options else 1.0
    file = genesis.files.locate(name)
    if not genesis.files.exists(file):
        raise Stop(f"fileconnect: there is no file {file}")
    sources, targets = (_expand(genesis, "fileconnect", path, False) for path in paths)
    targets = _channels(genesis, "fileconnect", targets)
    content = genesis.files.read_known(file)
    needed, texts = len(sources) * len(targets), content.split()
    if len(texts) < needed or not all(map(data_flaws.is_number, texts[:needed])):
        other = data_flaws.first_other_word(content)
        cause = f": in line {other[0]}, {data_flaws.not_a_number(other[1])}" if other else ""
        raise Stop(
            f"fileconnect: {name} does not start with the {counted(needed, 'number')} that it "
            f"needs{cause}"
        )
    for k, text in enumerate(texts[:needed]):
        source, weight = sources[k % len(sources)], f32(atof(text) * scale)
        if weight > f32(1e-20) and "spiking" in source.kind.classes:
            genesis.tree.synapses.add(source, targets[k // len(sources)], weight)
    return 0
