"""Run a command on a ``Synapses``: take what it needs out of Brian2, and put the result in."""

from collections.abc import Mapping
from typing import Any

from ... import _check
from ...connections import Connections
from ...random import as_stream
from ...rules import catalogue
from ...rules.pairs.finder import NO_OWN_CELL
from ...rules.reader import GivenOptions
from ...rules.values.formulas import Path
from .. import standalone
from . import placing
from .access import Wiring


def run(command: str, synapses: Any, options: Mapping[str, Any]) -> None:
    run_on(Wiring(command, synapses), options)


def run_on(wiring: Wiring, options: Mapping[str, Any]) -> None:
    command, given = wiring.command, dict(options)
    if given.get("rng") is None:
        given["rng"] = standalone.default_rng()
    known = wiring.given_positions(given)
    with as_stream(command, given["rng"])._undone_on_error():
        (_connect if command in catalogue.DIMENSIONS else _edit)(wiring, known, given)
    wiring.note(positions=known)


def _connect(wiring: Wiring, known: dict[str, Any], given: dict[str, Any]) -> None:
    name = given.pop("variable", None)
    if name is None and "w" in wiring.own_variables():
        name = "w" if wiring.synapses.variables["w"].dtype_str.startswith("float") else None
    weights = None if name is None else wiring.weights(name)

    needed = catalogue.needs_positions(wiring.command, given)
    sources, destinations = (wiring.positions(known, end, needed[end]) for end in (0, 1))
    (source, source_start), (target, target_start) = map(placing.whole_of, wiring.groups)
    own_offset = target_start - source_start if source.id == target.id else NO_OWN_CELL

    c = catalogue.pair_rule(wiring.command, sources, destinations, given, own_offset).build()
    rows = wiring.append(c)
    # GENESIS's weight of 1 is a multiplier; 1 siemens would be absurd.
    if weights and len(c) and weights.variable.dim.is_dimensionless:
        wiring.write(weights, 1.0, rows)


def _edit(wiring: Wiring, known: dict[str, Any], given: dict[str, Any]) -> None:
    command = wiring.command
    kind = catalogue.FLAVOURS[command].column
    if kind == "weight":
        column = wiring.weights(given.pop("variable", "w"))
    else:
        column = wiring.delays(given.pop("pathway", "pre"))
    options = GivenOptions(command, given, catalogue.OPTIONS[command])
    if not wiring.was_connected:
        raise wiring.problem("is not connected yet; call a connect command first")

    by_distance = any(catalogue.needs_positions(command, given))
    ends = [wiring.positions(known, end, True) if by_distance else None for end in (0, 1)]
    c = Connections._unchecked(*wiring.indices(), wiring.shape, *ends)
    c.history, c.partial = list(wiring.facts.history), wiring.facts.partial
    if command == "normalizeweights" or options.flag("add"):
        c._store(kind, wiring.read(column, Path(c, options, quiet=True).rows))
    rows = catalogue.edit(command, c, given, column.unit if kind == "weight" else _check.ANY)
    values = c._column(kind) if rows is None else c._column(kind)[rows]
    if kind == "delay":
        wiring.check_delays(values)
    wiring.write(column, values, rows)
    wiring.note(history=tuple(c.history))
