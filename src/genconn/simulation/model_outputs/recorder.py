"""Notes in a journal what a script does to its output elements, in a dry run."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...elements import schedule
from ...elements.element import Element, Message, positions_of
from ...elements.obstacles import Untranslated
from ...elements.reading import UnknownValueError, View
from ...elements.state import Simulator
from ...extraction.snapshot import Snapshot, Source
from ...object_types.registry import EVENT_BUFFERS, FIRING
from ...scripting.outcomes import Unknown, Value
from .columns import ColumnReader, require_earlier_sources
from .journal import Entry, Journal, Output, Verb, is_named
from .recording_folder import RecordingFolder
from .signal_notes import SignalNotes

# The origins of the unknown values that no run could give either.
_NOT_RESULTS = ("the result of ", "a shell command", "the environment ", "a property of PGENESIS")
_POSTMASTER = "/post"  # in PGENESIS, it sends whatever comes from another node


@dataclass(frozen=True)
class OutputRequest:
    """Asks a dry run for a journal of the script's files."""

    # The Model is only for the exact run, and may have elements and fields that equations lack.
    is_exact: bool = False
    skipped: Collection[str] = ()  # output elements whose sources the Model need not keep


class _ReportingFields(dict[str, Value]):
    __slots__ = ("report",)
    report: Callable[[str, Value], None]

    def __setitem__(self, name: str, value: Value) -> None:
        super().__setitem__(name, value)
        self.report(name, value)

    def update(self, *given: Any, **more: Value) -> None:  # type: ignore[override]
        for name, value in dict(*given, **more).items():
            self[name] = value


class RecordedWriter:
    """Stands for the `FileWriter` of one output element, and notes what is asked of it."""

    def __init__(self, owner: "NodeOutputs", element: Element) -> None:
        self._owner, self.element = owner, element
        assert element.mechanism.writer is not None
        self.format = element.mechanism.writer
        outputs = owner.journal.outputs
        self.number, self.path = len(outputs), element.path + owner.ending
        outputs.append(Output(element.kind.base, element.name, self.path, owner.folder.node))
        self.period, self.signals = 0, list[int]()
        self._noted: dict[Verb, list[Any]] = {Verb.SAMPLE: [0, []], Verb.LISTEN: []}
        self._may_begin_file = True
        fields = _ReportingFields(element.stored_fields)
        fields.report = self._note_field
        element.fields = fields
        for name, value in fields.items():
            self._note_field(name, value)

    def note(self, verb: Verb, *arguments: Any) -> None:
        self._owner.note(verb, self.number, *arguments)

    def note_if_new(self, verb: Verb, *arguments: Any) -> None:
        if self._noted.get(verb) != list(arguments):
            self._noted[verb] = list(arguments)
            self.note(verb, *arguments)

    def _note_field(self, name: str, value: Value) -> None:
        self._may_begin_file |= name == "initialize"
        if isinstance(value, Unknown):
            self.note(Verb.SET, name, None, value.origin)
        elif isinstance(value, str | int | float):
            self.note(Verb.SET, name, value)

    def describe(self) -> None:
        """Note what the header of a file says of the element's clock and sources."""
        element, owner = self.element, self._owner
        step = owner.simulator.tree.clocks.get(element.clock, 0.0)
        positions = []
        if self.format.writes_positions:
            sources = [owner.apparent_source(message) for message in element.incoming]
            positions = positions_of(sources).ravel().tolist()
        step = math.nan if isinstance(step, Unknown) else step
        self.note_if_new(Verb.DESCRIBE, step, len(element.incoming), positions)

    def expect_file(self) -> None:
        element = self.element
        default = element.name if element.mechanism.file_field == "filename" else ""
        name = element.stored_fields.get(element.mechanism.file_field, default)
        if type(name) is str and name:
            unknown = self._owner.simulator.script.unknown(f"the file {name}")
            self._owner.folder.expect(name, unknown, self.path)

    def before_steps(self) -> None:
        if self.period and self._may_begin_file:
            self._may_begin_file = False
            self.describe()
        if self.period or self._noted[Verb.LISTEN]:
            self.expect_file()

    def give_up(self, cause: str) -> None:
        self.note(Verb.GIVE_UP, cause)

    def attempt(self, method: str, *arguments: Any) -> None:
        """Note a reset, or a ``call`` with its action and words."""
        self.describe()
        if method == "reset":
            self._may_begin_file = True
            self.note(Verb.RESET)
            return
        action, words = arguments
        if action != "PROCESS":
            self.note(Verb.CALL, self._owner.simulator.time, action, list(words))
        elif self.format.is_stepped:
            self._owner.write_row(self)
        if action in ("PROCESS", "OUT_OPEN", "OPEN"):
            self.expect_file()

    def slots(self) -> Iterator[tuple[Message, int]]:
        for message in self.element.incoming:
            if not message.carries_events:
                yield from ((message, k) for k in range(len(message.slots)))


class NodeOutputs:
    """Follows the output elements of one element tree. It takes the place of `FileWriters`.

    The nodes of PGENESIS each have one, and share the journal. They take their steps in turn, so
    the values of a signal are noted by the node that has its element.
    """

    are_wanted = True

    def __init__(
        self,
        simulator: Simulator,
        folder: RecordingFolder,
        request: OutputRequest,
        first: "NodeOutputs | None" = None,
    ) -> None:
        self.simulator, self.folder, self._request = simulator, folder, request
        self.journal: Journal = first.journal if first else Journal(folder.starting_folders())
        self._peers: list[NodeOutputs] = first._peers if first else []
        folder.journal, folder.node, folder.now = self.journal, len(self._peers), self._now
        self._peers.append(self)
        simulator.tree.on_delete = self._discard
        self._writers: dict[Element, RecordedWriter] = {}
        self._snapshot: Snapshot | None = None
        self._reader = ColumnReader(simulator, request.is_exact)
        self._counters: Hashable = None  # of the tree, when the columns were last worked out
        self._is_within_step = False
        self._outputs_and_callers: list[Element] = []  # in the order of a step
        self._hearing_other_nodes: set[Element] = set()
        self._has_lookahead = False
        self._signals = SignalNotes(simulator, self.journal, self._now)

    @property
    def ending(self) -> str:
        return self._signals.ending

    def _now(self) -> int:
        return 2 * self.simulator.steps - self._is_within_step

    def note(self, verb: Verb, subject: int, *arguments: Any) -> None:
        self.journal.entries.append(Entry(self._now(), verb, subject, list(arguments)))

    def of(self, element: Element) -> RecordedWriter | None:
        if element.mechanism.has_unwritten_file:
            script = self.simulator.script
            text = f"the files of a {element.kind.base} are not written"
            script.report.note_once(script.where, text)
        if element.mechanism.writer is None:
            return None
        if element not in self._writers:
            self._writers[element] = RecordedWriter(self, element)
        return self._writers[element]

    def note_unknown(self, name: str, unknown: Unknown) -> None:
        """Refuse a file into which a command puts a result, since the script is not there then."""
        if self.simulator.steps and not unknown.origin.startswith(_NOT_RESULTS):
            self.journal.refuse(
                self._now(), name, f"the script needs {unknown.origin}, which only the run can give"
            )

    def _discard(self, element: Element) -> None:
        if (writer := self._writers.pop(element, None)) is not None:
            writer.note_if_new(Verb.SAMPLE, 0, [])
            writer.note_if_new(Verb.LISTEN)

    def _owner_of(self, element: Element) -> "NodeOutputs":
        if len(self._peers) == 1:
            return self
        root = element
        while root.parent is not None:
            root = root.parent
        return next((peer for peer in self._peers if peer.simulator.tree.root is root), self)

    def apparent_source(self, message: Message) -> Element:
        """Return the element that GENESIS has as a message's source."""
        if self._owner_of(message.source) is self:
            return message.source
        return self.simulator.tree.find(_POSTMASTER) or message.source

    def _ticking(self) -> dict[RecordedWriter, int]:
        """Return the writers that the schedule steps, with their periods."""
        clocks, found = schedule.clocks(self.simulator.tree), {}
        for element in self.simulator.schedule:
            mechanism = element.kind.mechanism
            writer = self.of(element) if mechanism.writer or mechanism.has_unwritten_file else None
            if writer is not None and writer.format.is_stepped and element.clock in clocks:
                found[writer] = clocks[element.clock].period
        return found

    def watch(self, snapshot: Snapshot) -> list[Source]:
        """Return the fields that a snapshot of this node must keep for the files of all nodes."""
        self._reader.note_clocks()
        found = []
        for peer in self._peers:
            for writer in dict.fromkeys([*peer._ticking(), *peer._writers.values()]):
                if is_named(writer.path, self._request.skipped):
                    continue
                for message, slot in writer.slots():
                    is_own = self._owner_of(message.source) is self
                    if is_own and message.source not in self._hearing_other_nodes:
                        found.append(self._reader.to_keep(snapshot, message, slot))
        return list(filter(None, found))

    def note_remote_targets(self, targets: list[Element], has_lookahead: bool) -> None:
        """Take the elements that get messages from other nodes. A Model has no such messages."""
        self._has_lookahead = has_lookahead
        while targets:
            if (element := targets.pop()) not in self._hearing_other_nodes:
                self._hearing_other_nodes.add(element)
                targets += element.targets

    def start(self, snapshot: Snapshot) -> None:
        """Take the snapshot of the Model. Once all nodes have theirs, work out every column."""
        self._snapshot = snapshot
        if all(peer._snapshot is not None for peer in self._peers):
            for peer in self._peers:
                peer._lay_out()

    def before_steps(self) -> None:
        """Note what the script has changed, while it can still see the states that it has set."""
        self._lay_out()
        for writer in self._writers.values():
            writer.before_steps()
        self._signals.note_values()

    def _lay_out(self) -> None:
        """Work out again when each output writes and what, if the script may have changed that."""
        simulator, tree = self.simulator, self.simulator.tree
        if (counters := (tree.relinks, simulator.settings_changed)) == self._counters:
            return
        self._reader.note_clocks()
        ticking = self._ticking()
        listed = {*self._writers, *simulator.callers}
        self._outputs_and_callers = list(filter(listed.__contains__, simulator.schedule))
        for end in tree.messages.ends:
            if end.kind.mechanism.lists_spikes and end.incoming:
                self.of(end)
        for writer in self._writers.values():
            try:
                if writer.element.mechanism.lists_spikes:
                    writer.note_if_new(Verb.LISTEN, *map(self._listened, writer.element.incoming))
                    continue
                period = ticking.get(writer, 0)
                writer.period, writer.signals = 0, []
                if period:
                    writer.describe()
                    require_earlier_sources(simulator, writer.element)
                    signals = [self._signal(writer.path, *slot, period) for slot in writer.slots()]
                    writer.period, writer.signals = period, signals
                writer.note_if_new(Verb.SAMPLE, writer.period, writer.signals)
            except Untranslated as cause:
                self.journal.refuse(self._now(), writer.path, str(cause))
        self._counters = counters

    def _source_node(self, message: Message) -> tuple["NodeOutputs", Snapshot]:
        if self.ending and message.source.path == _POSTMASTER:
            raise Untranslated("it gets a message from another node after the first step")
        owner = self._owner_of(message.source)
        if owner is not self and self._has_lookahead:
            raise Untranslated(
                "after setlookahead, what other nodes send to it may be out of date by any amount"
            )
        assert owner._snapshot is not None
        return owner, owner._snapshot

    def _listened(self, message: Message) -> list[Any]:
        """A spike reaches another node in the next step, and then comes from the postmaster."""
        source, (owner, snapshot) = message.source, self._source_node(message)
        base = source.kind.base
        fires = base in FIRING and base not in EVENT_BUFFERS and source in snapshot.stepped
        path = source.path + owner.ending if fires and not message.is_forwarded else None
        return [self.apparent_source(message).path, path, int(owner is not self)]

    def _signal(self, culprit: str, message: Message, slot: int, period: int) -> int:
        """Return the signal of a column that is written every so many steps."""
        owner, snapshot = self._source_node(message)
        try:
            reading = owner._reader.reading(snapshot, message, slot)
            if isinstance(reading, float):
                return self._signals.of_number(reading)
            if reading.element in owner._hearing_other_nodes:
                raise Untranslated("a message to it from another node is not supported")
            lag = int(owner is not self)
            if lag and reading.field == "previous_state":
                raise Untranslated("another node gets it in the middle of a step")
            element = reading.element
            is_total = reading.field == "output" and element.mechanism.total_operations
            if is_total and element in snapshot.left_out:
                term = partial(owner._signal, culprit)
                return owner._signals.of_total(element, period, lag, culprit, term)
            is_on_its_ticks = not lag and period % reading.hold == 0
            if not reading.is_sampled and reading.hold > 1 and not is_on_its_ticks:
                raise Untranslated("its hsolve updates it on a slower clock")
            every = period if is_on_its_ticks else reading.hold
            return owner._signals.of_field(reading, every, lag, culprit, self._counters is None)
        except Untranslated as cause:
            where = f"{message.slots[slot]} of {message.source.path}{owner.ending}"
            raise Untranslated(f"it records {where}, but {cause}") from None

    def write_row(self, writer: RecordedWriter) -> None:
        """Note the row that a ``call`` of PROCESS writes."""
        view, row = View(self.simulator.tree, writer.element), list[Any]()
        try:
            for message, slot in writer.slots():
                if self.apparent_source(message).path == _POSTMASTER and self.ending:
                    raise Untranslated("the script calls its PROCESS, and it reads another node")
                try:
                    row.append(view.slot(message, slot))
                except UnknownValueError as error:
                    signal = (
                        self._signal(writer.path, message, slot, 1) if self.simulator.steps else -1
                    )
                    if signal < 0 or not self.journal.signals[signal].field:
                        raise Untranslated(f"it depends on {error.unknown.origin}") from None
                    row.append([signal])
        except Untranslated as cause:
            self.journal.refuse(self._now(), writer.path, str(cause))
        else:
            writer.note(Verb.WRITE_ROW, self.simulator.time, row)

    def within_step(self, due: list[Element], call: Callable[[Element], None]) -> None:
        """Call the script for some elements, at the end of a step.

        An output that comes after such an element in the schedule gets what the script has set.
        """
        step, count = self.simulator.steps_since_reset, len(self.journal.entries)
        ticking = {e: w for e, w in self._writers.items() if w.period and step % w.period == 0}
        order = self._outputs_and_callers
        later = [each for each in order[order.index(due[0]) :] if each in ticking or each in due]
        self._is_within_step = True
        try:
            for element in later:
                if element not in ticking:
                    call(element)
                elif (new := self._newly_set(ticking[element])) or len(
                    self.journal.entries
                ) > count:
                    ticking[element].note(Verb.AMEND_ROW, *new)
        finally:
            self._is_within_step = False

    def _newly_set(self, writer: RecordedWriter) -> list[tuple[int, float]]:
        view, found = View(self.simulator.tree, writer.element), []
        for column, (signal, slot) in enumerate(zip(writer.signals, writer.slots(), strict=False)):
            if self._owner_of(slot[0].source) is self:
                try:
                    if (value := view.slot(*slot)) != self._signals.constants.get(signal):
                        found.append((column, value))
                except UnknownValueError:  # so it is still what the step has made it
                    pass
        return found
