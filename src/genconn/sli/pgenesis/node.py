"""One node of PGENESIS. Until ``paron``, it is a plain GENESIS."""

import contextlib
import itertools
from array import array
from collections import ChainMap, Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...elements.element import Element, Message
from ...paths import split_address
from ...scripting.outcomes import Abort, Declined, Finished, Place, Stepped, Stop, Unknown, Value
from ..commands.table import ALL
from ..genesis import THEN, Genesis
from ..language.command import Command
from ..language.parse_cache import Pieces
from ..language.scanner import Scanner
from . import races
from .scheduler import Awaited, Over, RemoteWork, Scheduler, Wait
from .zones import Zones

COMMANDS: ChainMap[str, Command] = ChainMap({}, ALL)
AT_PROMPT, STEPPING = "has ended its script", "is at its first step"
_MOST_RESULT = 499  # characters


class Launch(NamedTuple):
    """What ``mpirun`` would be told: how to start every node."""

    path: Path  # of the script
    wanted_nodes: int | None
    serial: Mapping[str, Command]  # the commands as they are without PGENESIS
    make_peer: Callable[["Node"], "Node"]  # takes the first node


class Cluster:
    """What the nodes share."""

    def __init__(self, zones: Zones) -> None:
        self.zones, self.scheduler = zones, Scheduler(len(zones.places))
        self.nodes: list[Node] = []
        self.barriers: dict[tuple[int, int], Awaited] = {}
        self.calls = itertools.count(1)
        self.elements = self.synapses = 0  # of all nodes, as of each one's last wait
        self.was_reset = False
        self.has_lookahead = False  # some node may run ahead of those that send to it
        self.parsed: Pieces = {}


class Node:
    """The part of a `Genesis` that makes it a node of PGENESIS.

    It runs the script on a thread of its own, asks other nodes to do work, and serves their
    requests while it waits. It also keeps the true sources of what other nodes send to it.
    """

    def __init__(self, genesis: Genesis, launch: Launch) -> None:
        genesis.node = self
        self.genesis, self.launch, self.tree, self.script = (
            genesis,
            launch,
            genesis.tree,
            genesis.script,
        )
        self.number = 0
        self.then = ""  # script text that its user gives at the prompt
        self.pace: Awaited | None = None  # set while it waits for the others to step
        self.cluster: Cluster | None = None
        self.post: Element | None = None  # from its own paron on
        self.actor: races.Actor = (0,)
        self.races = races.Races()
        self.has_quit = self.has_stepped = False
        self.futures: dict[int, Awaited] = {}
        # Here, what other nodes send comes from /post. These keep the true sources.
        self.remote_rows: dict[Element, array[int]] = {}
        self.senders: Counter[int] = Counter()  # how many of those sources each node has
        self.remote_messages: list[tuple[Message, Element]] = []
        self.reached: dict[Element, set[int]] = {}  # the other nodes that each source fires to
        self.sent_away: dict[Element, str] = {}  # every source of a remote message, and its path
        self._stream_mark: Any = None
        self._counted, self._last_call = (0, 0), 0

    def join(self, cluster: Cluster) -> None:
        self.cluster, self.number = cluster, len(cluster.nodes)
        self.seat, self.actor = cluster.scheduler.seats[self.number], (self.number,)
        self.script.node_label = cluster.zones.label(self.number)
        self.genesis.interpreter.shared_parses = cluster.parsed
        cluster.nodes.append(self)

    def joined(self, command: str) -> Cluster:
        """Return the cluster, or stop at a command that comes before ``paron``."""
        if self.cluster is None or self.post is None:
            raise Stop(f"{command} is a PGENESIS command, and needs paron first")
        return self.cluster

    def live(self) -> None:
        """Run the script, and then serve the other nodes for as long as any can go on."""
        try:
            if self.cluster is None or not self.cluster.scheduler.is_over:
                self._make_room()
                self.genesis.interpreter.run(self.launch.path)
                if (
                    not (self.has_quit or (self.cluster and self.cluster.scheduler.is_over))
                    or not self.cluster
                ):
                    self._run_prompt()
            while self.cluster is not None and not (
                self.has_quit or self.cluster.scheduler.is_over
            ):
                with self.script.placing_errors(), contextlib.suppress(Finished):
                    self.wait(Awaited(1), STEPPING if self.has_stepped else AT_PROMPT)
        except BaseException as error:
            if self.cluster is None:
                raise
            self.cluster.scheduler.fail(error)
        if self.cluster is not None:
            self._account()
            self.cluster.scheduler.leave(self.seat)

    @property
    def peers(self) -> list["Node"]:
        """All nodes, this one among them."""
        return self.cluster.nodes if self.cluster else [self]

    def _run_prompt(self) -> None:
        text, self.then = self.then, ""
        if text and not self.genesis.loop.is_cut_off:
            self.genesis.interpreter.run(Scanner(text + "\n", THEN))
        elif text:
            self.genesis.note_unused_then()

    def _make_room(self) -> None:
        """The limits hold for all nodes together."""
        if self.cluster is not None:
            self.tree.elsewhere = self.cluster.elements - self._counted[0]
            self.tree.synapses.leave_room(self.cluster.synapses - self._counted[1])

    def _account(self) -> None:
        """Called whenever the node stops working, or begins to work for another."""
        assert self.cluster is not None
        counted = self.tree.element_count, len(self.tree.synapses)
        self.cluster.elements += counted[0] - self._counted[0]
        self.cluster.synapses += counted[1] - self._counted[1]
        self._counted = counted
        if (mark := self.genesis.stream.rng._mark()) != self._stream_mark:
            self._stream_mark = mark
            if self.races.clashes(self.actor, races.DRAW):
                self.note_race("a node draws random numbers for several nodes at once")

    def touch_synapses(self, use: str) -> None:
        if self.cluster is not None and self.races.clashes(self.actor, use):
            self.note_race("a node edits synapses while other nodes make or edit them")

    def note_race(self, cause: str) -> None:
        self.script.report.note_once(
            self.script.where,
            f"in PGENESIS this network is not repeatable, because {cause}; genconn always uses "
            "the same one of the possible orders",
        )

    def wait(self, awaited: Awaited, what: str, *, is_timed: bool = False, **options: Any) -> int:
        """Serve other nodes until ``awaited`` is complete. Return how many requests that took."""
        assert self.cluster is not None
        self._account()
        self.races.has_waited = True
        try:
            wait = Wait(awaited, what, self.script.where, is_timed)
            return self.cluster.scheduler.wait(self.seat, wait, **options)
        except Over:
            raise (
                Finished() if self.cluster.scheduler.failure else Stepped(self.script.where)
            ) from None
        finally:
            self._make_room()

    def named(self, address: str) -> list["Node"]:
        """Return the nodes that an address, the text after ``@``, names."""
        cluster = self.joined(f"@{address}")
        if not (numbers := cluster.zones.named(self.number, address)):
            raise Declined(f"@{address[:60]} names no node")
        return [cluster.nodes[k] for k in numbers]

    def ask(
        self,
        works: Sequence[tuple["Node", Callable[[], Value]]],
        *,
        runs_script: bool = False,
        is_async: bool = False,
    ) -> Awaited:
        """Have each node do its work at its next wait."""
        assert self.cluster is not None
        awaited, call = Awaited(len(works)), next(self.cluster.calls)
        self._last_call = call
        stem = (-call, 0) if is_async else (*self.actor, call)
        for node, work in works:
            serve = node._server(work, (*stem, node.number), self, awaited)
            self.cluster.scheduler.send(node.seat, RemoteWork(serve, runs_script))
        return awaited

    def _server(
        self, work: Callable[[], Value], actor: races.Actor, asker: "Node", awaited: Awaited
    ) -> Callable[[], None]:
        place, steps = asker.script.where, asker.genesis.steps

        def serve() -> None:
            try:
                with self._acting(actor, place):
                    if self.genesis.steps != steps:
                        raise Stop(
                            "a call to a node that is in the middle of its steps is not supported"
                        )
                    awaited.results.append(work())
            except Stepped:
                raise  # the reply would come after the step
            except Finished:
                awaited.missing -= 1
                raise
            awaited.missing -= 1

        return serve

    @contextlib.contextmanager
    def _acting(self, actor: races.Actor, place: Place) -> Iterator[None]:
        own = self.actor, self.script.where
        self.actor, self.script.where = actor, place
        self._make_room()
        try:
            with self.script.placing_errors():
                try:
                    yield
                except Abort as error:
                    raise Stop(f"{error}, in a request from another node") from None
        except Stepped as stepped:
            stepped.place = own[1]
            raise
        finally:
            self._account()
            self.actor, self.script.where = own

    def text_result(self, name: str, words: list[Value]) -> Value:
        result = self.genesis.interpreter.call_by_name(name, list(words), True)
        text = (
            ""
            if result is None or (type(result) is list and not result)
            else self.genesis.text_of(result)
        )
        return text if type(text) is Unknown else text[:_MOST_RESULT]

    def call_remotely(self, spelled: str, words: list[Value]) -> Value:
        """Run ``name@address`` on its nodes, and wait for their replies."""
        name, address = split_address(spelled)
        nodes = [self] if address is None else self.named(address)
        others = [(n, lambda n=n: n.text_result(name, words)) for n in nodes if n is not self]
        if not others:
            return self.text_result(name, words)
        awaited = self.ask(others, runs_script=True)
        if nodes[0] is self:
            own, self.actor = self.actor, self._own_share()
            try:
                self.text_result(name, words)
            finally:
                self._account()
                self.actor = own
        self.wait(awaited, f"waits for {spelled[:60]}")
        last = awaited.results[-1] if awaited.results else ""
        if all(type(each) is str and each == last for each in awaited.results):
            return last
        return self.script.unknown(f"the last reply to {spelled[:60]}")

    def _own_share(self) -> races.Actor:
        """Its own part of a call runs at the same time as the others'."""
        self._account()
        return (*self.actor, self._last_call, self.number)
