"""``getObject``, ``setObject`` and ``path``: what bears on links. The rest is only kept."""

import math
import re
from typing import Any, NamedTuple

from ..._display import counted
from .. import links
from ..nets import Layer, Net, Unit
from ..session import LensSession, command
from ..words import Halt, LensError, TclWord, operands
from .examples import count_of
from .groups import net_named
from .weights import BLOCK_FIELDS, block_value

_STEP = re.compile(r"[(\[,]\s*(-?\d{1,10})[)\]]?|[^\[(.]+")
_STRUCTURE = ("type", "num", "numUnits", "numGroups", "numLinks", "numIncoming", "numBlocks")
_USUAL = {"numUpdates": 100, "batchSize": 0, "learningRate": 0.1, "momentum": 0.9}


class Links(NamedTuple):
    """One link of a unit, or one block."""

    unit: Unit
    rows: slice


class Items(NamedTuple):
    size: int
    get: Any


def _of_net(session: LensSession, net: Net) -> dict[str, Any]:
    def units_of(kind: str) -> list[Unit]:
        return [unit for group in net.groups if kind in group.types for unit in group.units()]

    return {
        "name": lambda: net.name,
        "num": lambda: session.nets.index(net),
        "root": lambda: session,
        "group": lambda: net.groups,
        "input": lambda: units_of("INPUT"),
        "output": lambda: units_of("OUTPUT"),
        "numGroups": lambda: len(net.groups),
        "numUnits": lambda: sum(map(len, net.groups)),
        "numInputs": lambda: len(units_of("INPUT")),
        "numOutputs": lambda: len(units_of("OUTPUT")),
        "numLinks": lambda: net.link_count,
    }


def _home(session: LensSession, group: Layer) -> Net:
    return next(net for net in session.nets if group in net.groups)


def _of_group(session: LensSession, group: Layer) -> dict[str, Any]:
    return {
        "name": lambda: group.name,
        "num": lambda: _home(session, group).groups.index(group),
        "net": lambda: _home(session, group),
        "unit": lambda: Items(len(group), lambda k: Unit(group, k)),
        "numUnits": lambda: len(group),
        "numIncoming": lambda: sum(map(len, group.inputs)),
    }


def _of_unit(session: LensSession, unit: Unit) -> dict[str, Any]:
    def ordered(starts: Any, stops: Any) -> Items:
        session.use_order(unit)
        return Items(len(starts), lambda k: Links(unit, slice(starts[k], stops[k])))

    count = len(unit.inputs)
    return {
        "name": lambda: unit.name,
        "num": lambda: unit.k,
        "group": lambda: unit.group,
        "numIncoming": lambda: count,
        "numBlocks": lambda: int(unit.inputs["starts_block"].sum()),
        "incoming": lambda: ordered(range(count), range(1, count + 1)),
        "block": lambda: ordered(*links.blocks(unit.inputs)),
    }


def _of_links(session: LensSession, place: Links) -> dict[str, Any]:
    own = place.unit.inputs[place.rows]
    serial, k = divmod(int(own["sender"][0]), 2**32)
    groups = _home(session, place.unit.group).groups
    return {
        "unit": lambda: Unit(next(group for group in groups if group.serial == serial), k),
        "numUnits": lambda: len(own),
        "weight": lambda: float(own["weight"][0]),
        "randMean": lambda: float(own["mean"][0]),
        "randRange": lambda: float(own["range"][0]),
    }


def _of_root(session: LensSession, root: LensSession) -> dict[str, Any]:
    return {"net": lambda: session.nets, "numNetworks": lambda: len(session.nets)}


_MEMBERS: dict[type, Any] = {
    Net: _of_net,
    Layer: _of_group,
    Unit: _of_unit,
    Links: _of_links,
    LensSession: _of_root,
}


def _step(session: LensSession, owner: Any, step: str | int) -> Any:
    """Return None for what genconn does not keep."""
    if isinstance(owner, list):
        owner = Items(len(owner), owner.__getitem__)
    if isinstance(owner, Items):
        if not isinstance(step, int) or not 0 <= step < owner.size:
            raise LensError(f"{step} is not a valid index for {counted(owner.size, 'item')}")
        return owner.get(step)
    if type(owner) in _MEMBERS and (get := _MEMBERS[type(owner)](session, owner).get(step)):
        return get()
    if isinstance(owner, Net | Layer):
        usual = _USUAL if isinstance(owner, Net) else dict.fromkeys(BLOCK_FIELDS, math.nan)
        return {**usual, **owner.values}.get(str(step))
    return None


def _owner(session: LensSession, path: str) -> tuple[Any, str | int]:
    """Return what holds a path's last step, and that step."""
    steps = [int(match[1]) if match[1] else match[0] for match in _STEP.finditer(path)]
    if not steps:
        return None, ""
    net, first = session.current, str(steps[0])
    is_indexed = len(steps) > 1 and isinstance(steps[1], int)
    owner: Any = session if first in ("net", "numNetworks") or net is None else net
    if len(steps) > 1 and not is_indexed and first != "root":  # it starts with a name
        named = (each for each in session.nets if each.name == first)
        owner = next(named, None) or (net and (net.find(first) or net.find_unit(first)))
        if owner is None and session.example_counts.get(first) is not None:
            owner = {"numExamples": session.example_counts[first]}
        is_of_examples = first in (*session.example_counts, "trainingSet", "testingSet")
        if owner is None and steps[-1] in (*BLOCK_FIELDS, "weight", "name") and not is_of_examples:
            raise LensError(f"there is no network, group or unit {first[:60]!r}")
        steps = steps[1:]
    elif net is None and first in BLOCK_FIELDS:
        raise LensError("there is no current network")
    for step in steps[:-1]:
        owner = owner if owner is session and step == "root" else _step(session, owner, step)
    return owner, steps[-1]


@command("getObject")
def get_object(session: LensSession, words: list[TclWord]) -> object:
    owner, last = _owner(session, words[0] if words else "")
    value = owner.get(last) if isinstance(owner, dict) else _step(session, owner, last)
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.7g}"
    if isinstance(value, int | str):
        return value
    return session.unknown(f"the value of {' '.join(words)[:60]}")


@command("setObject")
def set_object(session: LensSession, words: list[TclWord]) -> object:
    if len(operands(words, 1, 2)) == 1:
        return get_object(session, words)
    (owner, name), value = _owner(session, words[0]), words[1]
    if name in _STRUCTURE and owner is not None:
        raise Halt(f"setting {name} is not supported")
    if name == "name" and isinstance(owner, Unit):
        owner.group.unit_names[owner.k] = str(value)
    elif name == "name" and isinstance(owner, Net | Layer):
        owner.name = str(value)
    elif isinstance(owner, Links) and name in (*BLOCK_FIELDS, "weight"):
        owner.unit.inputs[BLOCK_FIELDS.get(str(name), name)][owner.rows] = block_value(value)
    elif isinstance(owner, Net | Layer) and name in BLOCK_FIELDS:
        owner.values[str(name)] = block_value(value)
    else:
        session.report.passed_over["settings of training and display"] += 1
        if isinstance(owner, Net | Layer):
            owner.values[str(name)] = str(value)
    return value


@command("path")
def path(session: LensSession, words: list[TclWord]) -> str:
    option, name = operands(words, 2)
    if option[:2] == "-n":
        return f"root.net({session.nets.index(net_named(session, name))})"
    if option[:2] == "-s":
        count_of(session, name)
        return f"root.set({list(session.example_counts).index(name)})"
    if option[:2] == "-g":
        return f"group({session.net.groups.index(session.net.group(name))})"
    if option[:2] != "-u":
        raise LensError("the option must be -network, -group, -unit or -set")
    unit = session.net.unit(name)
    return f"group({session.net.groups.index(unit.group)}).unit({unit.k})"
