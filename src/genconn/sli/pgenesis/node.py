"""One node of PGENESIS. Until ``paron``, it is a plain GENESIS."""

import contextlib
import itertools
from array import array
from collections import ChainMap, Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...elements.element import Element, Message
from ...scripting.outcomes import Abort, Declined, Finished, Place, Stepped, Stop, Unknown, Value
from ..commands.table import ALL
from ..genesis import Host
from ..language.command import Command, Shortcut, Spelling
from ..language.parse_cache import Pieces, SharingParser
from ..language.parser import Parser
from ..language.scanner import Scanner
from . import races
from .scheduler import Awaited, Over, Request, Turns, Wait
from .zones import Zones

COMMANDS: ChainMap[str, Command] = ChainMap({}, ALL)
AT_PROMPT, STEPPING = "has ended its script", "is at its first step"
_MOST_RESULT = 499  # characters


class Cluster:
    """What the nodes share."""

    def __init__(self, zones: Zones) -> None:
        self.zones, self.turns = zones, Turns(len(zones.places))
        self.nodes: list[Node] = []
        self.barriers: dict[tuple[int, int], Awaited] = {}
        self.calls = itertools.count(1)
        self.elements = self.synapses = 0  # of all nodes, as of each one's last wait
        self.was_reset = False


class Node(Host):
    script: Path
    wanted_nodes: int | None = None  # as for mpirun
    make_peer: Callable[[], "Node"]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.number = 0
        self.serial: Mapping[str, Command] = ALL  # what its commands are without PGENESIS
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
        self.parsed: Pieces = {}

    def parser_of(self, scanner: Scanner) -> Parser:
        if self.cluster is None:
            return super().parser_of(scanner)
        return SharingParser(scanner, self, self.parsed)

    def join(self, cluster: Cluster) -> None:
        self.cluster, self.number = cluster, len(cluster.nodes)
        self.seat, self.actor = cluster.turns.seats[self.number], (self.number,)
        self.is_node = True
        cluster.nodes.append(self)

    def joined(self, command: str) -> Cluster:
        if self.cluster is None or self.post is None:
            raise Stop(f"{command} is a PGENESIS command, and needs paron first")
        return self.cluster

    def live(self) -> None:
        """Run the script, and then serve the other nodes for as long as any can go on."""
        try:
            if self.cluster is None or not self.cluster.turns.is_over:
                self._make_room()
                self.run(self.script)
                if (
                    not (self.has_quit or (self.cluster and self.cluster.turns.is_over))
                    or not self.cluster
                ):
                    self.after_script()
            while self.cluster is not None and not (self.has_quit or self.cluster.turns.is_over):
                with self.placing_errors(), contextlib.suppress(Finished):
                    self.wait(Awaited(1), STEPPING if self.has_stepped else AT_PROMPT)
        except BaseException as error:
            if self.cluster is None:
                raise
            self.cluster.turns.fail(error)
        if self.cluster is not None:
            self._account()
            self.cluster.turns.leave(self.seat)

    def after_script(self) -> None:
        """What its user does at the prompt."""

    def placed(self) -> str:
        if self.cluster is None:
            return super().placed()
        return f"{self.where}, on node {self.cluster.zones.label(self.number)}"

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
        if (mark := self.stream.rng._mark()) != self._stream_mark:
            self._stream_mark = mark
            if self.races.clashes(self.actor, races.DRAW):
                self.note_race("a node draws random numbers for several nodes at once")

    def touch_synapses(self, use: str) -> None:
        if self.cluster is not None and self.races.clashes(self.actor, use):
            self.note_race("a node edits synapses while other nodes make or edit them")

    def note_race(self, cause: str) -> None:
        self.report.note_once(
            self.where,
            f"PGENESIS's own network is not repeatable, as {cause}; "
            "genconn takes one of the possible orders, and always the same",
        )

    def wait(self, awaited: Awaited, what: str, *, is_timed: bool = False, **options: Any) -> int:
        assert self.cluster is not None
        self._account()
        self.races.has_waited = True
        try:
            wait = Wait(awaited, what, self.where, is_timed)
            return self.cluster.turns.wait(self.seat, wait, **options)
        except Over:
            raise (Finished() if self.cluster.turns.failure else Stepped(self.where)) from None
        finally:
            self._make_room()

    def named(self, address: str) -> list["Node"]:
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
            serve = node._server(work, (*stem, node.number), self.where, awaited)
            self.cluster.turns.send(node.seat, Request(serve, runs_script))
        return awaited

    def _server(
        self, work: Callable[[], Value], actor: races.Actor, place: Place, awaited: Awaited
    ) -> Callable[[], None]:
        def serve() -> None:
            try:
                with self._acting(actor, place):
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
        own = self.actor, self.where
        self.actor, self.where = actor, place
        self._make_room()
        try:
            with self.placing_errors():
                try:
                    yield
                except Abort as error:
                    raise Stop(f"{error}, in a request from another node") from None
        except Stepped as stepped:
            stepped.place = own[1]
            raise
        finally:
            self._account()
            self.actor, self.where = own

    def text_result(self, name: str, words: list[Value]) -> Value:
        result = self.call_by_name(name, list(words), True)
        text = (
            "" if result is None or (type(result) is list and not result) else self.text_of(result)
        )
        return text if type(text) is Unknown else text[:_MOST_RESULT]

    def call_remotely(self, spelled: str, words: list[Value]) -> Value:
        name, has_address, address = spelled.partition("@")
        nodes = self.named(address) if has_address else [self]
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
        return self.unknown(f"the last reply to {spelled[:60]}")

    def _own_share(self) -> races.Actor:
        """Its own part of a call runs at the same time as the others'."""
        self._account()
        return (*self.actor, self._last_call, self.number)

    def _not_a_command(self, name: str, words: list[Value], is_statement: bool) -> Value:
        if "@" not in name:
            return super()._not_a_command(name, words, is_statement)
        self.joined(name)
        return self.command("rcommand", [name, *words])

    def shortcut(self, name: str, words: Spelling) -> Shortcut | None:
        """Only the command itself sees whether the order of a channel's synapses matters."""
        usual = super().shortcut(name, words)
        if usual is None or self.cluster is None or name not in ("setfield", "getfield"):
            return usual
        if not any(field is None or field.startswith("synapse") for field in words[1::2]):
            return usual
        if name == "getfield" or len(words) > 3:
            return None
        own, quick = self.races, usual.function

        def put(path: Value, field: Value, value: Value) -> Value:
            if own.order_is_open and type(field) is str and field[:8] == "synapse[":
                return self.command(name, [path, field, value])
            return quick(path, field, value)

        return Shortcut(put)
