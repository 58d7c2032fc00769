"""GENESIS 1's wiring: connections from axons to segments, such as a channelC2.

The commands are ``connect``, ``region_connect``, ``volume_connect``, ``delete_connection``,
``setconn`` and ``getconn``. Connections share the table of synapses, but are not messages, and an
axon numbers its newest one 0 (GENESIS: oldconn/sim/connect.c, AddConnection).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...._compile import Array
from ....elements import wildcards
from ....elements.element import Element, positions_of
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.scalars import atof, atoi, scan_int
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from ..registry import command

_INITIAL_WEIGHTS = {"synapse": 0.0, "defsynapse": 1.0}
_TYPE = "connection type"  # kept among an axon's fields, under a name that none has
_VALUES = ("weight", "delay")
Masks = list[tuple[bool, Array]]  # whether each lets a place in, and its numbers


def _initial_weight(name: str) -> float:
    if name not in _INITIAL_WEIGHTS:
        raise Stop(f"connections of the type {name[:60]!r} are not supported")
    return _INITIAL_WEIGHTS[name]


def _settle_type(axon: Element, type: str) -> None:
    if axon.fields.setdefault(_TYPE, type) != type:
        raise Failed(f"{axon.path} has connections of another type")


def _add(genesis: Genesis, axon: Element, target: Element, type: str) -> None:
    if target.has_synapses:
        raise Stop(
            f"a connection from an axon to the {target.kind.name} {target.path} is not supported"
        )
    genesis.tree.synapses.add(axon, target, _initial_weight(type))


def _ends_and_type(words: list[str]) -> tuple[str, str, str, list[str]]:
    """Read SOURCE [to] TARGET [with] TYPE, and return the words after them too."""
    rest = list(words)
    for place, filler in ((1, "to"), (2, "with")):
        if rest[place : place + 1] == [filler]:
            del rest[place]
    if len(rest) < 3:
        raise Declined("needs an axon, a target and a type of connection")
    return rest[0], rest[1], rest[2], rest[3:]


def _axon(genesis: Genesis, path: str) -> Element:
    if not (element := genesis.tree.get(path)).is_axon:
        raise Failed(f"{element.path} is not an axon")
    return element


@command("connect")
def connect(genesis: Genesis, words: list[str]) -> Value:
    source, path, type, _ = _ends_and_type(words)
    axon, target = _axon(genesis, source), genesis.tree.get(path)
    if "segment" not in target.kind.classes:
        raise Failed(f"{target.path} is not a segment")
    _settle_type(axon, type)
    _add(genesis, axon, target, type)
    return 0


def _masks(name: str, words: list[str], size: int) -> Masks:
    """Take a count, and that many masks, off the front of the words."""
    count = atoi(words.pop(0)) if words else -1
    if not 0 <= count * (size + 1) <= len(words):
        raise Stop(f"{name} has too few numbers for its masks")
    masks = []
    for _ in range(count):
        admits = atoi(words.pop(0)) == 1
        masks.append((admits, np.array([atof(words.pop(0)) for _ in range(size)], np.float32)))
    return masks


def _inside(places: Array, masks: Masks, shape: str) -> Array:
    """Return which places the masks admit. The last mask that contains a place decides.

    An ellipsoid without volume shuts out all that no later mask admits
    (GENESIS: oldconn/tools/conn_3d.c, IsElementWithinVolume).
    """
    inside = np.full(len(places), not masks)
    for admits, numbers in masks:
        a, b = numbers.reshape(2, -1)
        if shape == "region":
            contains = ((places[:, :2] >= a) & (places[:, :2] <= b)).all(axis=1)
        elif shape == "box":
            contains = ((places >= a - b) & (places <= a + b)).all(axis=1)
        elif (b <= 0).any():
            contains, admits = np.ones(len(places), bool), False
        else:
            x, y, z = (((places - a) / b) ** 2).T
            contains = x + y + z <= 1
        inside[contains] = admits
    return inside


def _connect_by_masks(name: str, shape: str, genesis: Genesis, words: list[str]) -> Value:
    """Connect axons to the segments within masks.

    Only pairs within the masks draw a number (GENESIS: oldconn/sim/connect.c, RegionConnect).
    """
    source_path, target_path, type, rest = _ends_and_type(words)
    if is_relative := rest[:1] == ["-rel"]:
        del rest[0]
    if shape != "region" and rest[:1] == ["-box"]:
        shape = rest.pop(0)[1:]
    size = 4 if shape == "region" else 6
    source_masks = _masks(name, rest, size)
    target_masks = _masks(name, rest, size)
    chance = atof(rest[0]) if rest else 1.0
    axons = [e for e in wildcards.expand(genesis.tree, source_path) if e.is_axon]
    targets = [
        e for e in wildcards.expand(genesis.tree, target_path) if "segment" in e.kind.classes
    ]
    starts, places = positions_of(axons), positions_of(targets)
    with np.errstate(all="ignore"):
        for k in np.flatnonzero(_inside(starts, source_masks, shape)).tolist():
            _settle_type(axons[k], type)
            seen = places - starts[k] if is_relative else places
            chosen = np.flatnonzero(_inside(seen, target_masks, shape))
            if not chance >= 1:
                chosen = chosen[genesis.stream.known(name)._take(len(chosen)) <= chance]
            for n in chosen.tolist():
                _add(genesis, axons[k], targets[n], type)
            genesis.script.check_time()
    return 0


command("region_connect")(partial(_connect_by_masks, "region_connect", "region"))
command("volume_connect")(partial(_connect_by_masks, "volume_connect", "ellipsoid"))


def connections_of(genesis: Genesis, axon: Element) -> Iterator[tuple[int, Element]]:
    """Yield each connection's row and target, in the axon's order."""
    synapses = genesis.tree.synapses
    return ((row, synapses.ends[synapses.target[row]]) for row in reversed(axon.sent))


@command("delete_connection")
def delete_connection(genesis: Genesis, words: list[str]) -> Value:
    axon, target = (genesis.tree.get(path, Declined) for path in operands(words, 2))
    rows = [row for row, end in connections_of(genesis, axon) if end is target and axon.is_axon]
    if not rows:
        raise Declined("there is no such connection")
    genesis.tree.synapses.remove(rows[0])
    return 0


def _selected(genesis: Genesis, axon: Element, selector: str) -> list[tuple[int, Element]]:
    """Return what follows the colon of ``axon:3``, ``axon:2-5``, ``axon:#`` or ``axon:@PATH``."""
    if not axon.is_axon or _TYPE not in axon.fields:
        raise Failed(f"{axon.path} has no connections")
    connections = list(connections_of(genesis, axon))
    if selector.startswith("#"):
        return connections
    if selector.startswith("@"):
        targets = set(wildcards.expand(genesis.tree, selector[1:]))
        if not targets:
            raise Failed(f"cannot find the element {selector[1:]!r}")
        return [entry for entry in connections if entry[1] in targets]
    first, dash, last = selector.partition("-")
    if dash:
        if scan_int(first) is None or scan_int(last) is None:
            raise Stop(f"{selector[:60]!r} is not a range of connections")
        return connections[atoi(first) : max(0, atoi(last) + 1)]
    if atoi(first) >= len(connections):
        raise Failed(f"{axon.path} has no connection {first}")
    return [connections[atoi(first)]]


@command("setconn")
def setconn(genesis: Genesis, words: list[str]) -> Value:
    items = getopt.parse(words, 2, None, {})[0]
    path, colon, selector = (items.pop(0) if len(items) % 2 else ".").partition(":")
    axons = wildcards.expand(genesis.tree, path)
    if not axons:
        raise Failed(f"cannot find the element {path!r}")
    for name, text in zip(items[::2], items[1::2], strict=True):
        if name not in _VALUES:
            raise Failed(f"a connection has no field {name!r}")
        for axon in axons:
            for row, _ in _selected(genesis, axon, selector if colon else "#"):
                getattr(genesis.tree.synapses, name)[row] = atof(text)
    return 1


@command("getconn", is_harmless=True, on_failure=None)
def getconn(genesis: Genesis, words: list[str]) -> Value:
    full_path, name = operands(words, 2)
    path, colon, selector = full_path.partition(":")
    if not colon or (not selector.startswith("@") and not set("#-").isdisjoint(selector)):
        raise Failed("needs one connection")
    for row, target in _selected(genesis, genesis.tree.get(path), selector):
        if name in _VALUES:
            return genesis.text_of(getattr(genesis.tree.synapses, name)[row])
        if name == "target":
            return target.path
        return genesis.script.unknown(f"the field {name} of {full_path}")
    return None
