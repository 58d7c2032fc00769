"""A PGENESIS script as one model: each node plays its own protocol, and they keep pace."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import model
from ...extraction.grouping import Grouping
from ...extraction.snapshot import Snapshot
from ...network import Network
from ...object_types import kinds
from ...scripting.outcomes import Stop, Value
from ...simulation.dry_run import Run
from ..commands.simulation import stepping as serial
from ..commands.simulation.stepping import THEN, ModelHost
from ..language.command import Command
from ..language.scanner import Scanner
from ..populations import Share
from ..turns.commands import restoring_ahead
from . import COMMANDS, Node, commands, completion
from .scheduler import Awaited

# PGENESIS's schedule steps these in another way, and random has no stream for each node.
_SCHEDULED_OTHERWISE = ("random", "PID", "fixbuffer", "difbuffer", "dif2buffer")


def table() -> dict[str, Command]:
    own = serial.table() | restoring_ahead()
    return own | COMMANDS.maps[0] | {"step": own["step"]}  # type: ignore[operator]


class ModelNode(Node, ModelHost):
    """Until ``paron``, it is a plain GENESIS."""

    then = ""  # for the first node
    join_worlds: Callable[[list[Share]], Network]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.serial = serial.table()
        self._pace: Awaited | None = None

    @property
    def peers(self) -> list["ModelNode"]:
        return self.cluster.nodes if self.cluster else [self]  # type: ignore[return-value]

    def after_script(self) -> None:
        text, self.then = self.then, ""
        if text and not self.is_cut_off:
            self.run(Scanner(text + "\n", THEN))

    def take_steps(self, count: int, duration: float | None) -> None:
        if self.cluster is None:
            super().take_steps(count, duration)
            return
        self.has_stepped = True
        if self._run is None:
            commands.meet_for_step(self)
            self.start_all()
        try:
            super().take_steps(count, duration)
        finally:
            self._keep_pace()

    def _keep_pace(self) -> None:
        self._pace = own = Awaited(1)
        least = min(node.steps for node in self.peers)
        for node in self.peers:
            if node._pace is not None and node.steps == least:
                node._pace.missing, node._pace = 0, None
        if own.missing and self.cluster and self.cluster.turns.failure is None:
            self.wait(own, "waits for the other nodes to step")

    def ask(self, works: Sequence[tuple[Node, Callable[[], Value]]], **options: Any) -> Awaited:
        def in_step(node: Any, work: Callable[[], Value], steps: int) -> Value:
            if node.steps != steps:
                raise Stop("a call to a node that is in the middle of its steps is not translated")
            return work()

        checked = [(node, partial(in_step, node, work, self.steps)) for node, work in works]
        return super().ask(checked, **options)

    def start_all(self) -> None:
        """Take the model as it is now, on all nodes at once."""
        if self.cluster is None or self._run is not None:
            return
        if len(self.cluster.zones.members) > 1:
            raise Stop(
                "several zones, as of paron -farm, are separate runs, and are not translated"
            )
        for message, _ in (each for node in self.peers for each in node.remote_messages):
            base = message.target.kind.base
            if base not in kinds.OUTPUTS and base not in kinds.GRAPHICS:
                raise Stop(
                    f"a {message.type} message from another node, to {message.target.path}, is not "
                    "translated; only spikes are"
                )
        network = self.peers[0].join_worlds([completion.share(self.cluster, n) for n in self.peers])
        snapshots = [node._snapshot() for node in self.peers]
        grouping = _joined(snapshots, self.cluster.zones.label)
        number = {each.element: k for each, k in grouping.number.items()}
        for node, own in zip(self.peers, snapshots, strict=True):
            own.number = grouping.number
            own.remote = [
                (np.frombuffer(rows, np.int32).copy(), number[source])
                for source, rows in node.remote_rows.items()
                if source in number
            ]
            node._run = Run(node, self.until, self.time_unit, network, (own, grouping))

    def _snapshot(self) -> Snapshot:
        self.reap()
        snapshot = Snapshot(self)
        for each in snapshot.all:
            if each.kind in _SCHEDULED_OTHERWISE:
                raise Stop(f"a {each.kind} in PGENESIS is not translated ({each.element.path})")
        return snapshot

    def finish_all(self) -> model.Model:
        self.start_all()
        models = [node.started.finish() for node in self.peers]
        return models[0] if self.cluster is None else _merged(models)


def _joined(snapshots: list[Snapshot], label: Callable[[int], str]) -> Grouping:
    whole = copy.copy(snapshots[0])
    whole.all = [each for own in snapshots for each in own.all]
    whole.number = {each: k for k, each in enumerate(whole.all)}
    whole.stepped = {key: each for own in snapshots for key, each in own.stepped.items()}
    whole.readings = {key: each for own in snapshots for key, each in own.readings.items()}
    nodes = {each: k for k, own in enumerate(snapshots) for each in own.all}
    for each in whole.stepped.values():
        each.values[model.cells.NODE] = float(nodes[each])
    return Grouping(whole, {each: f"@{label(k)}" for each, k in nodes.items()})


def _merged(models: list[model.Model]) -> model.Model:
    """They have the same cells already. Each has its own synapses, changes and random stream."""
    protocols = [each.protocol for each in models]
    if len({(p.dt, p.steps, p.resets) for p in protocols}) > 1:
        raise Stop("the nodes do not all take the same steps and resets")
    streams = [stream for each in protocols for stream in each.streams]
    if any(stream.step for stream in streams):
        raise Stop(
            "in PGENESIS, a random stream that starts after the first step is not translated"
        )
    found: dict[str, list[model.Changes]] = {}
    first = 0
    for each in models:
        for name, own in each.protocol.changes.items():
            shift = first * (name in ("weight", "delay"))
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
    return replace(models[0], synapses=model.Synapses(*columns), protocol=protocol, notes={})
