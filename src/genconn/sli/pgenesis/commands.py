"""PGENESIS's commands that start nodes, name them, call them and make them wait."""

import contextvars
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from ..._display import counted
from ...elements.element import Element
from ...object_types import kinds
from ...paths import split_address
from ...scripting.outcomes import Declined, Stop, Value
from ...scripting.scalars import atoi
from ..commands.table import ALL
from ..genesis import Genesis
from ..language import getopt
from ..language.command import Command
from .node import COMMANDS, Cluster, Node
from .scheduler import Awaited
from .zones import Zones

Run = Callable[[Node, list[Any]], Value]

_STARTING = "executable nodes execdir nice startup altsimrc silent debug output dbgout"
_PARON = {
    **dict.fromkeys(_STARTING.split(), 1),
    **dict.fromkeys(("batch", "parallel", "farm"), 0),
    "mixed": getopt.ANY_NUMBER,
}
_POST = kinds.described(
    "post",
    {
        "classes": "postmaster",
        "int": """mynode myzone nnodes nzones totalnodes remote_info delete_msgs delete_elts
            copy_elts sync_before_step min_delay remote_error_report perfmon""",
        "float": "msg_hang_time pvm_hang_time xupdate_period xmin xmax ymin ymax zmin zmax",
        "derived": "remote_info sync_before_step msg_hang_time pvm_hang_time xupdate_period",
        "messages": "PAR_NOTIFY_DELETE:0:1 PAR_ACTIVE_MSG:-1:1",
    },
)
_HIGHEST_BARRIER, _UNNUMBERED, _OF_RESET, _OF_PAROFF, _OF_STEP = 24, 0, -1, -2, -3
_EVERY_ZONE = -1
# With async, these begin at once on the asking node. They take ``is_async``, and give a future.
STARTED_AT_ONCE: dict[str, Callable[..., Awaited]] = {}


def node_of(genesis: Genesis) -> Node:
    assert genesis.node is not None, "the commands of PGENESIS need a node"
    return genesis.node


def command(*names: str, **traits: Any) -> Callable[[Run], Run]:
    """Register a command of PGENESIS, which is given the node in place of the `Genesis`."""

    def register(run: Run) -> Run:
        on_host = Command(lambda genesis, words: run(node_of(genesis), words), **traits)
        COMMANDS.update(dict.fromkeys(names, on_host))
        return run

    return register


def _zones(node: Node, words: list[str]) -> Zones:
    options = getopt.parse(words, 0, 0, _PARON)[1]
    given = dict(options)
    count = atoi(given["nodes"][0]) if "nodes" in given else node.launch.wanted_nodes
    if count is None:
        raise Stop("paron leaves the number of nodes to mpirun; give it with --nodes (nodes=)")
    most, wanted = node.script.limits.nodes, node.launch.wanted_nodes
    if not 1 <= count <= most:
        raise Stop(
            f"paron asks for {counted(count, 'node')}, but the number must be from 1 to {most:,} "
            "(Limits.nodes)"
        )
    if wanted not in (None, count):
        raise Stop(
            f"paron asks for {counted(count, 'node')}, so --nodes (nodes=) cannot be {wanted}"
        )
    if "startup" in given:
        node.script.note(
            "paron: -startup is ignored, as it is under MPI; every node runs this script"
        )
    zonings = (each for each in options if each[0] in ("parallel", "farm", "mixed"))
    name, numbers = next(zonings, ("farm", []))
    if len(numbers) % 2 or (name == "mixed" and not numbers):
        raise Declined("-mixed takes pairs of numbers")
    return Zones(count, [count, 1] if name == "parallel" else list(map(atoi, numbers)))


def _start_peers(first: Node, zones: Zones) -> None:
    """As under MPI, each runs the script from its first line."""
    cluster = Cluster(zones)
    peers = [first.launch.make_peer(first) for _ in zones.places[1:]]
    for node in (first, *peers):
        node.join(cluster)

    def live(node: Node) -> None:
        node.seat.turn.acquire()
        node.live()

    def cut_short() -> None:
        for node in cluster.nodes:
            node.script.cut_short()

    cluster.scheduler.defer_interrupts(cut_short)
    for peer in peers:
        run = contextvars.copy_context().run
        try:
            threading.Thread(target=run, args=(live, peer), name="genconn", daemon=True).start()
        except RuntimeError:
            cluster.scheduler.drop(peer.number)
            raise Stop(f"this machine cannot start a thread for node {peer.number}") from None


@command("paron")
def paron(node: Node, words: list[str]) -> Value:
    if node.post is not None:
        return 1
    try:
        zones = _zones(node, words)
    except Declined as error:
        raise Stop(f"paron: {error}") from None
    if node.cluster is None:
        _start_peers(node, zones)
    elif zones.places != node.cluster.zones.places:
        raise Stop("the nodes do not all give paron the same nodes and zones")
    number, zone = zones.places[node.number]
    node.post = node.tree.recent = Element(_POST, "post")
    node.post.fields.update(
        mynode=number,
        myzone=zone,
        nnodes=len(zones.members[zone]),
        nzones=len(zones.members),
        totalnodes=len(zones.places),
    )
    node.tree.attach(node.tree.root, node.post)
    return 1


def _own(field: str, node: Node, words: list[str]) -> Value:
    return node.post.fields[field] if node.post else 0


for _name in ("mynode", "myzone", "nnodes", "nzones", "ntotalnodes"):
    command(_name, is_harmless=True)(partial(_own, _name.replace("ntotal", "total")))
command("mytotalnode", is_harmless=True)(lambda node, words: node.number if node.post else 0)


def _ignore(name: str, node: Node, words: list[Value]) -> Value:
    node.script.report.ignore("managing nodes", name)
    return node.script.unknown("a property of PGENESIS's run")


for _name in ("rshowmsg", "perfstats", "mypvmid", "npvmcpu", "showlookahead", "getlookahead"):
    command(_name, is_harmless=True, takes_unknown=True)(partial(_ignore, _name))


@command("setlookahead", is_harmless=True, takes_unknown=True)
def set_lookahead(node: Node, words: list[Value]) -> Value:
    if node.cluster is not None:
        node.cluster.has_lookahead = True
    return _ignore("setlookahead", node, words)


def _meet(node: Node, is_of_all: bool, number: int, what: str, is_timed: bool = False) -> None:
    if node.cluster is None or node.post is None:
        return
    zones, barriers = node.cluster.zones, node.cluster.barriers
    zone = _EVERY_ZONE if is_of_all else zones.places[node.number][1]
    if (size := len(zones.places if is_of_all else zones.members[zone])) == 1:
        return
    awaited = barriers.get((zone, number))
    if awaited is None or not awaited.missing:
        awaited = barriers[zone, number] = Awaited(size)
    elif any(wait.awaited is awaited for wait in node.seat.waits):
        raise Stop(
            f"the node enters {what} while it is already waiting in it, which makes PGENESIS abort"
        )
    awaited.missing -= 1
    node.wait(awaited, f"waits in {what}", is_timed=is_timed)
    node.races.pass_barrier()


def meet_for_step(node: Node) -> None:
    _meet(node, False, _OF_STEP, "step")


def _barrier(name: str, node: Node, words: list[str]) -> Value:
    number = atoi(words[0]) if words else _UNNUMBERED
    number = number if 1 <= number <= _HIGHEST_BARRIER else _UNNUMBERED
    what = f"{name} {number}" if number else name
    _meet(node, name == "barrierall", number, what, is_timed=len(words) > 1)
    return 0


for _name in ("barrier", "barrierall"):
    command(_name)(partial(_barrier, _name))


@command("paroff")
def paroff(node: Node, words: list[str]) -> Value:
    _meet(node, True, _OF_PAROFF, "paroff")
    return 1


@command("reset")
def reset(node: Node, words: list[str]) -> Value:
    result = node.launch.serial["reset"].run(node.genesis, words)
    if node.cluster is not None and node.post is not None and node.post.enabled:
        _meet(node, False, _OF_RESET, "reset")
        node.cluster.was_reset = True
    return result


@command("step", takes_unknown=True)
def step(node: Node, words: list[Value]) -> Value:
    node.has_stepped = True
    return ALL["step"].run(node.genesis, words)


@command("quit", "exit", takes_unknown=True)
def finish(node: Node, words: list[Value]) -> Value:
    node.has_quit = True
    return ALL["quit"].run(node.genesis, words)


@command("deleteall")
def deleteall(node: Node, words: list[str]) -> Value:
    if node.post is not None:
        raise Stop("deleteall after paron would delete PGENESIS's postmaster")
    return ALL["deleteall"].run(node.genesis, words)


@command("rcommand", takes_unknown=True, on_failure="0")
def call_remotely(node: Node, words: list[Value]) -> Value:
    if not words or type(words[0]) is not str:
        raise Stop("a remote call needs the name of a command")
    node.joined(words[0])
    return node.call_remotely(words[0], words[1:])


@command("async", takes_unknown=True, on_failure="0")
def call_without_waiting(node: Node, words: list[Value]) -> Value:
    node.joined("async")
    if not words or type(words[0]) is not str:
        raise Stop("async needs the name of a command")
    (name, address), rest = split_address(words[0]), words[1:]
    known = [word if type(word) is str else None for word in rest]
    if known[-2:-1] == ["-reduce"]:  # PGENESIS ignores these options
        rest = rest[:-2]
    elif known[-1:] in (["-scalar"], ["-complete"]):
        rest = rest[:-1]
    nodes = [node] if address is None else node.named(address)
    if nodes == [node] and name in STARTED_AT_ONCE and None not in known:
        awaited = STARTED_AT_ONCE[name](node, rest, is_async=True)
    else:
        works = [(each, partial(each.text_result, name, rest)) for each in nodes]
        awaited = node.ask(works, runs_script=True, is_async=True)
    future = next(reversed(node.futures), 0) + 1
    node.futures[future] = awaited
    return str(future)


@command("waiton", on_failure="0")
def waiton(node: Node, words: list[str]) -> Value:
    node.joined("waiton")
    if words == ["all"]:
        waiting = list(node.futures.values())
    elif len(words) == 1 and atoi(words[0]) in node.futures:
        waiting = [node.futures.pop(atoi(words[0]))]
    else:
        raise Declined("needs the word all, or a value that async returned")
    for awaited in waiting:
        if awaited.missing:
            node.wait(awaited, f"waits in waiton {words[0]}")
    return "0"


def _listen(is_on: bool, node: Node, words: list[str]) -> Value:
    if node.post is not None:
        node.seat.is_listening = is_on
    return 1


def _serve_now(most: float, node: Node, words: list[str]) -> Value:
    if node.post is None:
        return 0
    old, node.seat.is_listening = node.seat.is_listening, True
    try:
        served = node.wait(Awaited(0), "serves others", most_served=most)
    finally:
        node.seat.is_listening = old
    return served if most == 1 else 1


command("threadson")(partial(_listen, True))
command("threadsoff")(partial(_listen, False))
command("clearthread")(partial(_serve_now, 1))
command("clearthreads")(partial(_serve_now, float("inf")))
