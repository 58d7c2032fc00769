"""Judge how the nodes came to rest, and join their element trees."""

import numpy as np

from ..._display import printable
from ...connections import Step
from ...errors import GenconnError
from ...network import Network
from ..later_wiring import later_wiring
from ..populations import NodeTree, to_network
from .node import AT_PROMPT, STEPPING, Cluster, Node

_MOST_STANDS = 12


def node_trees(first: Node) -> list[NodeTree]:
    """Wait for the last node, and raise what stopped any."""
    if (cluster := first.cluster) is None:
        if first.launch.wanted_nodes is not None:
            first.script.note("--nodes (nodes=) has no effect, because the script has no paron")
        return [NodeTree(first.tree)]
    cluster.scheduler.await_all()
    if cluster.scheduler.failure is not None:
        raise cluster.scheduler.failure
    _refuse_deadlock(cluster)
    return [node_tree(cluster, node) for node in cluster.nodes]


def network_of(first: Node, trees: list[NodeTree]) -> Network:
    """Join the nodes' wiring, with a history that says how to make it again."""
    stream = first.genesis.stream
    clock = {"generator": stream.rng.generator, "seed": stream.clock_seed}
    given = {"script": first.launch.path.name, "variables": first.genesis.interpreter.pins}
    return to_network(trees, Step("import", given, clock if stream.clock_was_read else None))


def _stands(cluster: Cluster) -> str:
    nodes: dict[str, list[str]] = {}
    for k, wait in enumerate(cluster.scheduler.last_waits or ()):
        stand = "has quit" if wait is None else wait.what
        if wait is not None and wait.what != AT_PROMPT:
            stand += f" at {wait.place}"
            if not cluster.nodes[k].seat.is_listening:
                stand += " after threadsoff"
        nodes.setdefault(stand, []).append(cluster.zones.label(k))
    listed = [
        f"{'node' if len(labels) == 1 else 'each of nodes'} {_first_few(', ', labels)} {stand}"
        for stand, labels in nodes.items()
    ]
    return printable(_first_few("; ", listed))


def _first_few(separator: str, items: list[str]) -> str:
    return separator.join(items if len(items) <= _MOST_STANDS else [*items[:_MOST_STANDS], "..."])


def _refuse_deadlock(cluster: Cluster) -> None:
    """A model that is built and reset may wait for its user, at node 0's prompt or in a form."""
    last = cluster.scheduler.last_waits or []
    waits = [wait for wait in last if wait is not None and wait.what not in (AT_PROMPT, STEPPING)]
    if not waits or any(node.has_stepped for node in cluster.nodes):
        return
    is_at_prompt = last[0] is not None and last[0].what == AT_PROMPT
    has_user = is_at_prompt or all(wait.has_time_limit for wait in waits)
    if not (has_user and cluster.was_reset) or any(later_wiring(n.genesis) for n in cluster.nodes):
        raise GenconnError(f"the nodes are deadlocked: {_stands(cluster)}")
    first = cluster.nodes[0]
    first.script.note(
        f"the import ends where PGENESIS waits for its user: {_stands(cluster)}", False
    )


def node_tree(cluster: Cluster, node: Node) -> NodeTree:
    """Put the true sources in the postmaster's place."""
    for source, path in node.sent_away.items():
        if node.tree.find(source.path) is not source:
            raise GenconnError(
                printable(f"{path} was deleted, which PGENESIS cannot do to a remote source")
            )
    for message, source in node.remote_messages:
        if message in message.target.incoming:
            node.tree.messages.replace_source(message.row, source)
    rows = {source: np.frombuffer(own, np.int32) for source, own in node.remote_rows.items()}
    return NodeTree(node.tree, "@" + cluster.zones.label(node.number), rows)
