"""Writes a script's files while a back end runs its Model, by repeating the journal."""

import contextlib
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..._compile import Array
from ...archives.relocation import Relocation
from ...elements.element import Element
from ...elements.state import Simulator
from ...elements.stream import RandomStream
from ...elements.tree import ElementTree
from ...errors import GenconnError, ScriptWarning, warn
from ...extraction.purposes import ForModel
from ...model import Model
from ...scripting.limits import Limits
from ...scripting.outcomes import Failed, Stop, Unknown
from ...scripting.report import Report
from ...scripting.running_script import RunningScript
from ..output_folder import EarlierFiles, Handle, OutputFolder, made_root
from ..writers import FileWriter, SpikeRoutes, share_a_file
from .journal import FIRED, Entry, Journal, Verb, is_named, refusal
from .signals import Columns, SignalProbe, SignalValues, ticks

_MOST_VALUES = 1 << 21  # that are made into rows at a time
_OF_NODES = (Verb.ENTER, Verb.OPEN, Verb.WRITE, Verb.MAKE_FOLDER, Verb.COPY, Verb.REMOVE)


@dataclass(eq=False)
class _Output:
    """An output element, and what it writes at present."""

    writer: FileWriter
    period: int = 0
    columns: Columns | None = None
    messages: Sequence[Sequence[Any]] = ()  # of a spikehistory, as `Verb.LISTEN` gives them
    last_row: Array | None = None  # which waits for a script_out


class ScriptOutputs:
    """The files of one run of a Model.

    Making one refuses what is known to be impossible. Then let the back end sample the `probes`,
    and within `writing`, give `take` each run segment. The writers and the rules for earlier files
    are those of a script-driven run.
    """

    def __init__(
        self, model: Model, duration: Any, sources: Sequence[str], skipped: Collection[str] = ()
    ) -> None:
        """``sources`` are the paths of the spike sources, as the back end numbers them."""
        self._journal = journal = Journal.of(model)
        self._protocol, self._skipped = model.protocol, skipped
        self._cell_of = {path: k for k, path in enumerate(sources)}
        # A run for a given time cuts the script off in its last step.
        self._last_moment = 2 * model.steps_in(duration) - (duration is not None)
        self._check_skipped()
        refused = [each for each in journal.refusals if self._counts(each.moment, each.culprit)]
        if refused:
            raise refusal([(each.culprit, each.cause) for each in refused])
        self._entries = [each for each in journal.entries if self._is_wanted(each)]
        needed = self._needed_signals()
        self.probes = self._probes(needed)
        totals = [number for number in needed if journal.signals[number].total]
        self._values = SignalValues(
            journal.signals, self.probes, model.protocol, totals, self._cell_of
        )
        self.names: list[str] = []  # of the files, once they are written
        self._played = self._step = 0  # how many entries and steps are done with
        self._time = 0.0
        self._outputs: dict[int, _Output] = {}
        self._handles: dict[int, Handle] = {}
        self._routes: SpikeRoutes | None = None

    def _check_skipped(self) -> None:
        journal = self._journal
        known = [each.path for each in journal.outputs]
        known += [culprit for _, culprit in journal.places.values()]
        known += [each.culprit for each in journal.refusals]
        for pattern in self._skipped:
            if not any(is_named(name, [pattern]) for name in known):
                raise GenconnError(f"the script has no output element or file {pattern!r} to skip")

    def _counts(self, moment: int, culprit: str) -> bool:
        return moment <= self._last_moment and not is_named(culprit, self._skipped)

    def _is_wanted(self, entry: Entry) -> bool:
        if entry.verb == Verb.SAMPLE and entry.moment >= self._last_moment:
            return False  # no step follows
        if entry.verb == Verb.VALUE or entry.verb in _OF_NODES:
            return entry.moment <= self._last_moment
        return self._counts(entry.moment, self._journal.outputs[entry.subject].path)

    def _needed_signals(self) -> dict[int, str]:
        """Return the signals that the files need, each with the first output that does."""
        journal, found = self._journal, dict[int, str]()

        def add(numbers: list[int], culprit: str) -> None:
            for number in numbers:
                if number not in found:
                    if (total := journal.signals[number].total) is not None:
                        add(total.terms, culprit)
                    found[number] = culprit

        for _, verb, subject, arguments in self._entries:
            if verb == Verb.SAMPLE:
                add(arguments[1], journal.outputs[subject].path)
            elif verb == Verb.WRITE_ROW:
                numbers = [each[0] for each in arguments[1] if isinstance(each, list)]
                add(numbers, journal.outputs[subject].path)
        return found

    def _probes(self, needed: dict[int, str]) -> list[SignalProbe]:
        found: dict[tuple[str, int], list[int]] = {}
        for number, culprit in needed.items():
            signal = self._journal.signals[number]
            if signal.field not in ("", FIRED) and signal.total is None:
                found.setdefault((culprit, signal.every), []).append(number)
        return [SignalProbe(*key, np.array(numbers)) for key, numbers in found.items()]

    def columns_of(self, probe: SignalProbe) -> list[tuple[str, str]]:
        """Return the path and the field of each of a probe's signals."""
        signals = map(self._journal.signals.__getitem__, probe.signals.tolist())
        return [(each.path, each.field) for each in signals]

    @contextlib.contextmanager
    def writing(self, root: Path, earlier: EarlierFiles) -> Iterator[None]:
        """Write under a folder, while the block runs the model. Then finish the files."""
        script = RunningScript(Limits(), Report(strict=False, examples=1))
        self._tree = ElementTree(script, str)
        self._first_folder = folder = self._folder(made_root(root), earlier)
        self._folders = [folder]
        self._simulator = Simulator(self._tree, RandomStream(), folder, lambda _: None, ForModel())
        told: dict[str, None] = {}
        folder.tell = told.setdefault
        try:
            with _as_our_errors():
                for place, (moment, culprit) in self._journal.places.items():
                    if self._counts(moment, culprit):  # found now, and not hours into a run
                        folder.require_free(folder.root / place)
                # Each node starts where the first one does.
                nodes = [each.node for each in self._journal.outputs]
                nodes += [each.subject for each in self._entries if each.verb in _OF_NODES]
                self._folders += [folder.for_peer() for _ in range(max(nodes, default=0))]
            yield
            with _as_our_errors():
                self._play(self._last_moment)
        except (KeyboardInterrupt, SystemExit) as stop:
            if folder.has_files_in_place():
                stop.add_note(f"the script's new files in {root} are incomplete")
            raise
        finally:
            folder.flush()
        self.names = folder.written_names()
        for text in told:
            warn(text, ScriptWarning)
        script.report.emit()
        folder.warn_of_given_up()

    def _folder(self, root: Path, earlier: EarlierFiles) -> OutputFolder:
        own, working, home, remap = self._journal.folders
        folder = OutputFolder(Path(own), [], Limits().file_size, Path(working) if working else None)
        folder.root, folder.environment["PWD"] = root, home
        moved = {PurePosixPath(old): Path(new) for old, new in remap.items()}
        folder.relocation = Relocation(remap=moved)
        folder.begin(earlier)
        return folder

    def take(self, end: int, samples: Sequence[Array], cells: Array, steps: Array) -> None:
        """Write the run segment that ends before a step.

        ``samples`` ends with an array for each probe, with a row for each of its ticks. The spikes
        are the new ones, each given by its source and its step, counted across resets.
        """
        self._values.take(end, samples[len(samples) - len(self.probes) :], cells, steps)
        resets = self._protocol.resets
        with _as_our_errors(), np.errstate(all="ignore"):
            while (first := self._step) < end:
                self._play(2 * first)
                later = resets[np.searchsorted(resets, first) :][:2]
                if first in later:
                    self._time = 0.0
                stops = [step for step in later if step > first]
                if self._played < len(self._entries):
                    stops.append((self._entries[self._played].moment + 1) // 2)
                self._write_steps(first, min(end, first + self._longest_stretch(), *stops))
                self._play(2 * self._step - 1)
            self._first_folder.flush()

    def _active(self) -> list[_Output]:
        return [each for each in self._outputs.values() if each.period or each.messages]

    def _longest_stretch(self) -> int:
        active = self._active()
        if share_a_file([each.writer for each in active]):
            return 1
        load = sum(len(each.columns.signals) / each.period for each in active if each.columns)
        return max(1, int(_MOST_VALUES / (1 + load + self._values.load)))

    def _write_steps(self, first: int, end: int) -> None:
        """Write a stretch of steps, within which the script does nothing."""
        increments = np.full(1 + end - first, self._protocol.dt)
        increments[0] = self._time
        times = np.add.accumulate(increments)  # GENESIS's time is a running sum
        self._values.begin(end)
        self._write_spikes(first, end, times)
        waiting = set()
        for k in range(self._played, len(self._entries)):
            if (entry := self._entries[k]).moment >= 2 * end:
                break
            if entry.verb == Verb.AMEND_ROW:
                waiting.add(self._outputs[entry.subject])
        for output in self._active():
            if output.columns and len(steps := ticks(self._protocol, first, end, output.period)):
                values = self._values.rows(output.columns, steps)
                rows = np.column_stack([times[steps - first], values])
                if output in waiting:
                    rows, output.last_row = rows[:-1], rows[-1:]
                if len(rows):
                    output.writer.attempt("process", rows)
        self._values.end(end)
        self._step, self._time = end, times.item(-1)

    def _write_spikes(self, first: int, end: int, times: Array) -> None:
        """In each step, the spikes that other nodes fired in the step before come first."""
        routes, count = self._spike_routes(), len(self._cell_of)
        if not routes.writers:
            return
        own_cells, own_steps = self._values.spikes(first, end)
        # A reset drops the spikes that are on their way to another node.
        earliest = first if first in self._protocol.resets else first - 1
        remote_cells, remote_steps = self._values.spikes(earliest, end - 1)
        steps = np.append(remote_steps + 1, own_steps)
        order = np.argsort(steps, kind="stable")
        routes.write(np.append(count + remote_cells, own_cells)[order], times[steps[order] - first])

    def _spike_routes(self) -> SpikeRoutes:
        """Each source has a second number, after all the first ones, for its messages to nodes."""
        if self._routes is None:
            histories = [each for each in self._outputs.values() if each.messages]
            count, routes = len(self._cell_of), []
            for k, history in enumerate(histories):
                for message, (_, path, delay) in enumerate(history.messages):
                    if path is not None:
                        routes.append((self._cell_of[path] + delay * count, k, message))
            writers = [each.writer for each in histories]
            table = np.array(sorted(routes), np.int64).reshape(-1, 3)
            self._routes = SpikeRoutes(writers, table, 2 * count)
        return self._routes

    def _play(self, moment: int) -> None:
        """Repeat the entries up to a moment."""
        entries = self._entries
        while self._played < len(entries) and (entry := entries[self._played]).moment <= moment:
            self._played += 1
            if entry.verb == Verb.VALUE:
                self._values.latest[entry.subject] = entry.arguments[0]
            elif entry.verb in _OF_NODES:
                self._repeat_command(self._folders[entry.subject], entry.verb, entry.arguments)
            else:
                self._repeat_on(self._output(entry.subject), entry.verb, entry.arguments)

    def _repeat_command(self, folder: OutputFolder, verb: str, arguments: list[Any]) -> None:
        match verb, arguments:
            case Verb.ENTER, [path]:
                folder.change_folder(Path(path))
            case Verb.OPEN, [number, name, appends]:
                name = os.devnull if is_named(name, self._skipped) else name
                self._handles[number] = folder.open_to_write(name, appends)
            case Verb.WRITE, [number, text]:
                self._handles[number].write(text.encode("latin-1"))
            case Verb.MAKE_FOLDER, [name]:
                folder.make_folder(name)
            case Verb.COPY, [path, name]:
                # A spikehistory without a spike has made no file.
                if Path(path) in folder.made and not is_named(name, self._skipped):
                    folder.copy(Path(path), name)
            case Verb.REMOVE, [path]:
                folder.remove(Path(path))

    def _output(self, number: int) -> _Output:
        """Return an output, whose writer works on an element that stands for the script's."""
        if number not in self._outputs:
            kind, name, path, node = self._journal.outputs[number]
            element = Element(self._tree.kinds[kind], name)
            element.clock = 1 + number
            assert element.mechanism.writer is not None
            writer = element.mechanism.writer(self._simulator, self._folders[node], element)
            writer.path = path
            self._outputs[number] = _Output(writer)
        return self._outputs[number]

    def _repeat_on(self, output: _Output, verb: str, arguments: list[Any]) -> None:
        writer, element = output.writer, output.writer.element
        match verb, arguments:
            case Verb.SET, [name, value]:
                element.fields[name] = value
            case Verb.SET, [name, _, origin]:
                unknown = element.fields[name] = Unknown("", self._simulator.script.where)
                unknown.origin = origin
            case Verb.DESCRIBE, [step, count, positions]:
                self._tree.clocks[element.clock] = step
                places = np.array(positions or [0.0] * 3 * count, np.float32)
                writer.given_positions = places.reshape(-1, 3)
            case Verb.RESET, []:
                writer.attempt("reset")
            case Verb.CALL, [time, action, words]:
                self._simulator.time = time
                writer.attempt("call", action, words)
            case Verb.GIVE_UP, [cause]:
                writer.give_up(cause)
            case Verb.SAMPLE, [period, signals]:
                output.period = period
                output.columns = self._values.columns(signals) if period else None
            case Verb.LISTEN, messages:
                output.messages, self._routes = messages, None
                writer.attempt("name_sources", [label for label, _, _ in messages])
            case Verb.WRITE_ROW, [time, items]:
                signals = self._values.columns([e[0] for e in items if isinstance(e, list)])
                sampled = iter(self._values.rows(signals, np.array([self._step - 1]))[0].tolist())
                row = [next(sampled) if isinstance(each, list) else each for each in items]
                writer.attempt("process", np.array([[time, *row]]))
            case Verb.AMEND_ROW, changes if output.last_row is not None:
                for column, value in changes:
                    output.last_row[0, 1 + column] = value
                writer.attempt("process", output.last_row)
                output.last_row = None


@contextlib.contextmanager
def _as_our_errors() -> Iterator[None]:
    """There is no script whose line an error could name."""
    try:
        yield
    except (Stop, Failed) as error:
        raise GenconnError(str(error)) from None
