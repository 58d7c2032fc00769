"""Judge how the nodes came to rest, and join their worlds."""

import numpy as np

from ..._display import printable
from ...connections import Step
from ...errors import GenconnError
from ...network import Network
from ..later_wiring import later_wiring
from ..populations import Share, to_network
from .node import AT_PROMPT, STEPPING, Cluster, Node

_MOST_STANDS = 12


def shares(first: Node) -> list[Share]:
    """Wait for the last node, and raise what stopped any."""
    if (cluster := first.cluster) is None:
        if first.launch.wanted_nodes is not None:
            first.script.note(
                "the number of nodes that was given is not used: the script has no paron"
            )
        return [Share(first.tree)]
    cluster.turns.await_all()
    if cluster.turns.failure is not None:
        raise cluster.turns.failure
    _refuse_deadlock(cluster)
    return [share(cluster, node) for node in cluster.nodes]


def network_of(first: Node, shares: list[Share]) -> Network:
    """Join the nodes' wiring, with a history that says how to make it again."""
    stream = first.host.stream
    clock = {"generator": stream.rng.generator, "seed": stream.clock_seed}
    given = {"script": first.launch.path.name, "variables": first.host.interpreter.pins}
    return to_network(shares, Step("import", given, clock if stream.clock_was_read else None))


def _stands(cluster: Cluster) -> str:
    nodes: dict[str, list[str]] = {}
    for k, wait in enumerate(cluster.turns.last_waits or ()):
        stand = "has quit" if wait is None else wait.what
        if wait is not None and wait.what != AT_PROMPT:
            stand += f" at {wait.place}" + " after threadsoff" * (
                not cluster.nodes[k].seat.is_listening
            )
        nodes.setdefault(stand, []).append(cluster.zones.label(k))
    listed = [
        f"node {', '.join(own[:_MOST_STANDS])}{', ...' * (len(own) > _MOST_STANDS)} {stand}"
        for stand, own in nodes.items()
    ]
    return printable("; ".join(listed[:_MOST_STANDS]) + "; ..." * (len(listed) > _MOST_STANDS))


def _refuse_deadlock(cluster: Cluster) -> None:
    """A model that is built and reset may wait for its user, at node 0's prompt or in a form."""
    last = cluster.turns.last_waits or []
    waits = [wait for wait in last if wait is not None and wait.what not in (AT_PROMPT, STEPPING)]
    if not waits or any(node.has_stepped for node in cluster.nodes):
        return
    is_at_prompt = last[0] is not None and last[0].what == AT_PROMPT
    has_user = is_at_prompt or all(wait.has_time_limit for wait in waits)
    if not (has_user and cluster.was_reset) or any(later_wiring(n.host) for n in cluster.nodes):
        raise GenconnError(f"the nodes wait on one another for ever: {_stands(cluster)}")
    first = cluster.nodes[0]
    first.script.note(
        f"the import ends where PGENESIS waits for its user: {_stands(cluster)}", False
    )


def share(cluster: Cluster, node: Node) -> Share:
    """Put the true sources in the postmaster's place."""
    for source, path in node.sent_away.items():
        if node.tree.find(source.path) is not source:
            raise GenconnError(
                printable(f"{path} was deleted, which PGENESIS cannot do to a remote source")
            )
    for message, source in node.remote_messages:
        message.source = source
    rows = {source: np.frombuffer(own, np.int32) for source, own in node.remote_rows.items()}
    return Share(node.tree, "@" + cluster.zones.label(node.number), rows)
