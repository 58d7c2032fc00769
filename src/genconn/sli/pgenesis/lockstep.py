"""A PGENESIS script as one Model: each node has its own dry run, and they keep pace."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ... import model
from ...extraction.grouping import Grouping
from ...extraction.snapshot import Snapshot
from ...object_types import kinds
from ...scripting.outcomes import Stop, Value
from ...simulation.dry_run import DryRun
from ..commands.simulation import stepping
from ..genesis import CommandTable, Genesis
from ..language.command import Command
from . import COMMANDS, Node, commands, completion
from .scheduler import Awaited


def table(serial: CommandTable) -> CommandTable:
    """Return the commands of a dry run, with those of PGENESIS."""
    return replace(serial, commands={**serial.commands, **COMMANDS.maps[0], "step": Command(_step)})


def dry_run_of(node: Node) -> DryRun:
    run = node.genesis.loop.run
    assert isinstance(run, DryRun)
    return run


def _step(genesis: Genesis, words: list[str]) -> Value:
    node, (count, duration) = commands.node_of(genesis), stepping.steps_asked(genesis, words)
    if node.cluster is None:
        genesis.loop.step(count, duration)
        return 1
    node.has_stepped = True
    if not dry_run_of(node).has_started:
        commands.meet_for_step(node)
        _start_all(node)
    try:
        genesis.loop.step(count, duration)
    finally:
        _keep_pace(node)
    return 1


def _keep_pace(node: Node) -> None:
    """Let the nodes that have taken the fewest steps go on, and wait until this one is of them."""
    node.pace = pace = Awaited(1)
    least = min(peer.genesis.steps for peer in node.peers)
    for peer in node.peers:
        if peer.pace is not None and peer.genesis.steps == least:
            peer.pace.missing, peer.pace = 0, None
    if pace.missing and node.cluster and node.cluster.scheduler.failure is None:
        node.wait(pace, "waits for the other nodes to step")


def _start_all(node: Node) -> None:
    """Take the model as it is now, on all nodes at once."""
    if (cluster := node.cluster) is None or dry_run_of(node).has_started:
        return
    if len(cluster.zones.members) > 1:
        raise Stop(
            "a script with several zones (paron -farm) is several separate runs, which is not "
            "supported"
        )
    for message, _ in (each for peer in cluster.nodes for each in peer.remote_messages):
        base = message.target.kind.base
        if not kinds.is_passive(base):
            raise Stop(
                f"a {message.type} message from another node, to {message.target.path}, is not "
                "supported; only spikes are"
            )
    node_trees = [completion.node_tree(cluster, peer) for peer in cluster.nodes]
    network = completion.network_of(cluster.nodes[0], node_trees)
    for peer in cluster.nodes:
        if outputs := dry_run_of(peer).outputs:
            targets = [message.target for message, _ in peer.remote_messages]
            outputs.note_remote_targets(targets, cluster.has_lookahead)
    snapshots = list(map(_snapshot, cluster.nodes))
    grouping = _joined(snapshots, cluster.zones.label)
    number = {
        element: snapshot.first_number + place
        for snapshot in snapshots
        for place, element in enumerate(snapshot.all.elements)
    }
    for peer, snapshot in zip(cluster.nodes, snapshots, strict=True):
        snapshot.remote = [
            (np.frombuffer(rows, np.int32).copy(), number[source])
            for source, rows in peer.remote_rows.items()
            if source in number
        ]
        dry_run_of(peer).start(network, snapshot, grouping)


def _snapshot(node: Node) -> Snapshot:
    snapshot = dry_run_of(node).snapshot()
    is_refused = snapshot.all.with_mechanism(lambda mechanism: not mechanism.runs_in_pgenesis)
    if is_refused.any():
        first = snapshot.all[int(is_refused.argmax())]
        raise Stop(f"a {first.kind} in PGENESIS is not supported ({first.element.path})")
    return snapshot


def finish(first: Node) -> model.Model:
    """Return the model of all nodes, once their scripts have ended."""
    _start_all(first)
    models = [dry_run_of(node).finish(node.genesis.loop) for node in first.peers]
    return models[0] if first.cluster is None else _merged(models)


def _joined(snapshots: list[Snapshot], label: Callable[[int], str]) -> Grouping:
    """Group the cells of all nodes into types together."""
    count = 0
    for node, snapshot in enumerate(snapshots):
        snapshot.all.add_value(model.cells.NODE, float(node), len(snapshot.stepped))
        snapshot.first_number, count = count, count + len(snapshot.all)
    return Grouping(snapshots, [f"@{label(node)}" for node in range(len(snapshots))])


def _merged(models: list[model.Model]) -> model.Model:
    """Join models that have the same cells, each with its own synapses, changes and stream."""
    protocols = [each.protocol for each in models]
    if len({(p.dt, p.steps, p.resets) for p in protocols}) > 1:
        raise Stop("the nodes do not all take the same steps and resets")
    streams = [stream for each in protocols for stream in each.streams]
    if any(stream.step for stream in streams):
        raise Stop("in PGENESIS, a random stream that starts after the first step is not supported")
    found: dict[str, list[model.Changes]] = {}
    first = 0
    for each in models:
        for name, own in each.protocol.changes.items():
            shift = first if name in ("weight", "delay") else 0
            found.setdefault(name, []).append(own._replace(targets=own.targets + shift))
        first += len(each.synapses.sources)
    changes = {}
    for name, parts in found.items():
        columns = list(map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(columns[0], kind="stable")
        changes[name] = model.Changes(*(column[order] for column in columns))
    limited = [each for each in protocols if each.known_steps is not None]
    protocol = replace(
        min(limited, key=lambda each: each.known_steps or 0, default=protocols[0]),
        changes=changes,
        streams=tuple((p.streams or streams)[0] for p in protocols) if streams else (),
    )
    columns = list(map(np.concatenate, zip(*(each.synapses for each in models), strict=True)))
    synapses = model.Synapses(*columns)
    electrodes = tuple(electrode for each in models for electrode in each.electrodes)
    return replace(models[0], synapses=synapses, protocol=protocol, notes={}, electrodes=electrodes)
