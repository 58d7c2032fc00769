"""Messages and synapses between nodes."""

import functools
from array import array
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._compile import Array
from ...elements import fields, wildcards
from ...elements.element import Element, positions_of
from ...paths import split_address
from ...rules import catalogue
from ...scripting.outcomes import Declined, Failed, Stop, Value
from ...scripting.scalars import atof
from ..commands.elements import messages
from ..commands.elements.field_access import is_in_graphics
from ..commands.synapses import wiring, wiring_options
from ..commands.table import ALL
from ..genesis import Genesis
from ..language import getopt
from ..language.command import Shortcut, Spelling
from . import races
from .commands import STARTED_AT_ONCE, command, node_of
from .node import COMMANDS, Node
from .scheduler import Awaited

Work = Callable[[], Value]
_MOST_SOURCES = 2**16 - 2  # PGENESIS numbers a node's sources in 16 bits


def _remote(name: str, start: Callable[..., Awaited]) -> None:
    def run(node: Node, words: list[str]) -> Value:
        node.joined(name)
        if (awaited := start(node, words, is_async=False)).missing:
            node.wait(awaited, f"waits for the other nodes' part of {name}")
        return "0"

    STARTED_AT_ONCE[name] = start
    command(name, on_failure="")(run)


def _addressed(node: Node, spelled: str) -> tuple[str, list[Node]]:
    path, address = split_address(spelled)
    nodes = [node] if address is None else node.named(address)
    places = node.joined(spelled).zones.places
    if any(places[each.number][1] != places[node.number][1] for each in nodes):
        raise Stop(f"{spelled[:60]} is in another zone, which makes PGENESIS abort")
    return path, nodes


def _reporting(node: Node, name: str, work: Work) -> Work:
    def run() -> None:
        try:
            work()
        except Failed as failure:
            node.script.complain(f"{name}: {failure}", failure.counts)

    return run


def _found(node: Node, path: str) -> list[Element]:
    if not (elements := wildcards.expand(node.tree, path)) and not is_in_graphics(
        node.genesis, path
    ):
        raise Failed(f"cannot find the element {path!r}")
    return elements


def _note_sources(sender: Node, sources: list[Element], receiver: Node | None) -> None:
    """Leave on each source the messages to the postmaster that PGENESIS leaves there."""
    assert sender.post is not None
    for source in sources:
        if receiver is not None:
            if source not in sender.reached:
                sender.tree.link(source, sender.post, "PAR_ACTIVE_MSG", ("0",))
            sender.reached.setdefault(source, set()).add(receiver.number)
        if source not in sender.sent_away:
            sender.tree.link(source, sender.post, "PAR_NOTIFY_DELETE", ("0",))
            sender.sent_away[source] = source.path


def _add_synapses(
    sender: Node, node: Node, sources: list[Element], targets: list[Element], i: Array, j: Array
) -> None:
    assert node.post is not None
    synapses, first = node.tree.synapses, len(node.tree.synapses)
    synapses.add_many([node.post], targets, np.zeros_like(i), j)
    used, starts = np.unique(i, return_index=True)  # they come source by source
    ends = [*starts.tolist(), len(i)]
    for k, start, stop in zip(used.tolist(), ends, ends[1:], strict=False):
        if sources[k] not in node.remote_rows:
            node.remote_rows[sources[k]] = array("i")
            node.senders[sender.number] += 1
        node.remote_rows[sources[k]].extend(range(first + start, first + stop))
    if node.senders[sender.number] > _MOST_SOURCES:
        raise Stop(f"one node has more than {_MOST_SOURCES:,} sources, which PGENESIS would mix up")
    _note_sources(sender, [sources[k] for k in used.tolist()], node)
    node.touch_synapses(races.ADD)


def _receive_messages(sender: Node, node: Node, sources: list[Element], words: list[str]) -> None:
    assert node.post is not None
    (path, kind), slots = words[:2], tuple(words[2:])
    targets = _found(node, path)
    for target in targets:
        messages.check_accepted(target, kind, slots)
    channels = [target for target in targets if target.has_synapses and kind == "SPIKE"]
    if channels:
        i, j = np.indices((len(sources), len(channels)), np.int32).reshape(2, -1)
        _add_synapses(sender, node, sources, channels, i, j)
    for target in (each for each in targets if not (each.has_synapses and kind == "SPIKE")):
        if target.kind.actions.get("ADDMSGIN") and not fields.is_graphical(target):
            raise Stop(f"a remote message to {target.path}, which may forward it, is not supported")
        for source in sources:
            node.tree.link(node.post, target, kind, slots)
            node.remote_messages.append((target.incoming[-1], source))
    _note_sources(sender, sources if targets else [], None)


def _own_part(node: Node, work: Work, is_async: bool) -> list[tuple[Node, Work]]:
    """Add the node's own synapses now, or under async return that work for its next wait."""
    if is_async:
        return [(node, work)]
    work()
    node.touch_synapses(races.ADD)
    return []


def _add_message(node: Node, words: list[str], is_async: bool) -> Awaited:
    items = getopt.parse(words, 3, None, {})[0]
    path, nodes = _addressed(node, items[1])
    works: list[tuple[Node, Work]] = []
    if nodes[0] is node:
        own = partial(node.genesis.interpreter.command, "addmsg", [items[0], path, *items[2:]])
        works += _own_part(node, own, is_async)
    if others := [each for each in nodes if each is not node]:
        sources = _found(node, items[0])
        for source in sources:
            messages.check_fields(source, tuple(items[3:]))
        for each in others:
            work = partial(_receive_messages, node, each, sources, [path, *items[2:]])
            works.append((each, _reporting(each, "raddmsg", work)))
    return node.ask(works, runs_script=is_async, is_async=is_async)


@functools.lru_cache(256)
def _parsed(name: str, words: tuple[str, ...]) -> dict[str, Any]:
    """Unlike their serial twins, these read their numbers in single precision."""
    return wiring_options.parse(name, words, atof)[1]


def _split(name: str, words: list[str], least: int) -> tuple[list[str], dict[str, Any]]:
    count = next((k for k, word in enumerate(words) if getopt.is_option(word)), len(words))
    if not least <= count <= 2:
        destination = " and a destination path" if least == 2 else ""
        raise Declined(f"needs a source path{destination}")
    return words[:count], dict(_parsed(name, tuple(words[count:])))


def _receive_connection(
    sender: Node,
    node: Node,
    sources: tuple[list[Element], Array],
    path: str,
    keywords: dict[str, Any] | None,
) -> None:
    targets = _found(node, path)
    if stray := next((target for target in targets if not target.has_synapses), None):
        raise Failed(f"{stray.path} is not a synaptic channel")
    if keywords is not None:
        i, j, _ = wiring.pairs(
            node.genesis, "volumeconnect", sources[1], positions_of(targets), keywords
        )
        if len(i):
            _add_synapses(sender, node, sources[0], targets, i, j)


def _connect(node: Node, words: list[str], is_async: bool) -> Awaited:
    """For another node, -probability is drawn once, and decides on all of its synapses or none."""
    (source_path, spelled), keywords = _split("volumeconnect", words, 2)
    wiring.require_masks(keywords)
    path, nodes = _addressed(node, spelled)
    works: list[tuple[Node, Work]] = []
    if nodes[0] is node:
        own = partial(
            wiring.connect, node.genesis, "volumeconnect", [source_path, path], dict(keywords)
        )
        works += _own_part(node, own, is_async)
    others = [each for each in nodes if each is not node]
    sources = _senders(node, source_path, keywords) if others else []
    places, chance = positions_of(sources), keywords.pop("probability", 1.0)
    keywords |= {"sourcemask": None, "sourcehole": None}
    if sources and 0 < chance < 1:
        node.script.report.note_once(
            node.script.where,
            "rvolumeconnect draws -probability once for each other node, as PGENESIS does: "
            "between two nodes it makes all of the synapses, or none",
            may_matter=False,
        )
    for each in others if sources else ():
        is_made = chance >= 1 or node.genesis.stream.known("rvolumeconnect").random() <= chance
        rule = dict(keywords) if is_made else None
        work = partial(_receive_connection, node, each, (sources, places), path, rule)
        works.append((each, _reporting(each, "rvolumeconnect", work)))
    return node.ask(works, is_async=is_async)


def _senders(node: Node, path: str, keywords: dict[str, Any]) -> list[Element]:
    sources = [each for each in _found(node, path) if "spiking" in each.kind.classes]
    masks = {name: keywords.get(name) for name in ("sourcemask", "sourcehole")}
    i = wiring.pairs(
        node.genesis, "volumeconnect", positions_of(sources), np.zeros((1, 3), "f"), masks
    )[0]
    return [sources[k] for k in i.tolist()]


def _edit_remote(
    node: Node,
    name: str,
    keywords: dict[str, Any],
    sources: tuple[list[Element], Array],
    path: str | None,
) -> None:
    rows_by_source = [node.remote_rows[source] for source in sources[0]]
    rows = np.frombuffer(b"".join(map(bytes, rows_by_source)), np.int32)
    own = np.repeat(np.arange(len(rows_by_source), dtype=np.int32), list(map(len, rows_by_source)))
    wiring.edit_rows(
        node.genesis,
        name,
        dict(keywords),
        rows,
        own,
        sources[1],
        wiring.numbers(node.genesis, path),
    )
    node.touch_synapses(races.EDIT)


def _edit(name: str, node: Node, words: list[str], is_async: bool) -> Awaited:
    """Each node sets its own synapses, and draws their noise from its own stream."""
    paths, keywords = _split(name[1:], words, 1)
    wiring.edit(node.genesis, name, paths, dict(keywords))
    by_node: dict[int, list[Element]] = {}
    for source in wildcards.expand(node.tree, paths[0], True):
        for number in node.reached.get(source, ()):
            by_node.setdefault(number, []).append(source)
    works, nodes, path = [], node.joined(name).nodes, paths[1] if paths[1:] else None
    for number, sources in sorted(by_node.items()):
        ends = sources, positions_of(sources)
        works.append(
            (nodes[number], partial(_edit_remote, nodes[number], name, keywords, ends, path))
        )
    return node.ask(works, is_async=is_async)


_remote("raddmsg", _add_message)
_remote("rvolumeconnect", _connect)
for _name in catalogue.OF_PGENESIS:
    _remote(_name, partial(_edit, _name))


def _edit_channels(name: str, node: Node, words: list[str]) -> Value:
    """These go through a channel's synapses in their order, whichever node they come from."""
    drawn = node.genesis.stream.rng._mark()
    result = ALL[name].run(node.genesis, words)
    node.touch_synapses(races.EDIT_ALL)
    if name == "normalizeweights" or drawn != node.genesis.stream.rng._mark():
        _note_order(node, words[0])
    return result


def _access(name: str, genesis: Genesis, words: list[Value]) -> Value:
    node = genesis.node  # without `node_of`, as loops come here for every setfield
    assert node is not None
    if node.races.order_is_open and any(type(w) is str and w[:8] == "synapse[" for w in words):
        has_path = len(words) % 2 == (1 if name == "setfield" else 0)
        _note_order(node, words[0] if has_path else ".")
    return node.launch.serial[name].run(node.genesis, words)


def _shortcut(name: str, genesis: Genesis, words: Spelling) -> Shortcut | None:
    """Only the command itself sees whether the order of a channel's synapses matters."""
    serial = ALL[name].shortcut
    usual = serial(genesis, words) if serial else None
    if usual is None or not genesis.is_node:
        return usual
    if name == "setfield" and len(words) % 2 == 0:  # it has no path
        return None
    if not any(field is None or field.startswith("synapse") for field in words[1::2]):
        return usual
    if name == "getfield" or len(words) > 3:
        return None
    own, quick = node_of(genesis).races, usual.function

    def put(path: Value, field: Value, value: Value) -> Value:
        if own.order_is_open and type(field) is str and field[:8] == "synapse[":
            return genesis.interpreter.command(name, [path, field, value])
        return quick(path, field, value)

    return Shortcut(put)


def _note_order(node: Node, path: Value) -> None:
    if node.races.order_is_open and node.post is not None and type(path) is str:
        column, post = node.tree.synapses.source, node.post.number
        rows = (row for each in wildcards.expand(node.tree, path) for row in each.received)
        if any(column[row] == post for row in rows):
            node.note_race("synapses from several nodes reach a channel in any order")


for _name in ("syndelay", "normalizeweights"):
    command(_name)(partial(_edit_channels, _name))
for _name in ("setfield", "getfield"):
    COMMANDS[_name] = replace(
        ALL[_name], run=partial(_access, _name), shortcut=partial(_shortcut, _name)
    )
