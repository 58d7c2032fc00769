"""Writes the files of output elements as the model steps. Each type's mechanism has its format."""

import itertools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .._compile import Array
from ..elements.element import Element, positions_of
from ..elements.reading import UnknownValueError, View
from ..elements.state import Simulator
from ..model.indexing import ranges
from ..scripting.outcomes import Failed, Unknown
from .output_folder import Handle, OutputFolder

_MOST_COLUMNS = 1 << 20


class FileWriter:
    """Writes the file of one output element. A subclass gives the format.

    A reset only asks for a new file, unless ``append`` is set. The file is emptied at the next step
    that writes, and is reopened at each one unless ``leave_open`` is set (GENESIS:
    out/out_ascfile.c, AscFileOutput).
    """

    is_stepped = True
    writes_positions = False  # of its sources, in a header

    def __init__(self, simulator: Simulator, folder: OutputFolder, element: Element) -> None:
        self._simulator, self._folder, self.element = simulator, folder, element
        self._view = View(simulator.tree, element)
        self._handle: Handle | None = None
        self._flaw = ""
        # In the run of a Model, the element only stands for the script's, and has no messages.
        self.path = ""
        self.given_positions: Array | None = None

    def _path(self) -> str:
        return self.path or self.element.path

    def _source_positions(self) -> Array:
        """Return a row of x, y and z for each message."""
        if self.given_positions is not None:
            return self.given_positions
        return positions_of([message.source for message in self.element.incoming])

    @property
    def name(self) -> str:
        name = self.element.fields.get("filename", self.element.name)
        if isinstance(name, Unknown):
            raise UnknownValueError(name)
        return str(name)

    def give_up(self, cause: str) -> None:
        """A file that cannot be exact is left as far as it has come. The run goes on."""
        if not self._flaw:
            self._flaw = cause
            self._folder.given_up.append((cause, self._path()))
            name = self.element.fields.get("filename", self.element.name)
            if type(name) is str:
                self._folder.written[self._folder.locate(name)] = self._simulator.script.unknown(
                    f"the file {name}"
                )

    def attempt(self, method: str, *arguments: object) -> None:
        """Call a method, and give the file up if that meets an unknown value or fails."""
        try:
            if not self._flaw:
                getattr(self, method)(*arguments)
        except UnknownValueError as error:
            self.give_up(f"it depends on {error.unknown.origin}")
        except Failed as failure:
            self.give_up(str(failure))

    def reset(self) -> None:
        if not self._view["append"]:
            self.element.fields["initialize"] = 1

    def close(self) -> None:
        self._handle, self.element.fields["is_open"] = None, 0

    def header(self, time: float) -> bytes:
        return b""

    def begin(self, time: float) -> None:
        self._handle = self._folder.open_to_write(self.name)
        self._handle.write(self.header(time))
        self.element.fields.update(initialize=0, is_open=1)
        if not self._view["leave_open"]:
            self.close()

    def _put(self, time: float, data: bytes) -> None:
        if self._view["initialize"]:
            self.begin(time)
        handle = self._handle or self._folder.open_to_write(self.name, appends=True)
        handle.write(data)
        self._handle = handle if self._view["leave_open"] else None
        self.element.fields["is_open"] = int(self._handle is not None)

    def process(self, rows: Array) -> None:
        """Each row has the time, and every slot of every message."""
        self._put(rows.item(0), self.content(rows))

    def process_now(self) -> None:
        slots = (self._view.slot(m, k) for m in self.element.incoming for k in range(len(m.slots)))
        self.process(np.array([[self._simulator.time, *slots]]))

    def content(self, rows: Array) -> bytes:
        raise NotImplementedError

    def call(self, action: str, words: list[str]) -> None:
        if action == "RESET":
            self.reset()
        elif action == "SAVE":
            self.close()
        elif action == "PROCESS" and self.is_stepped:
            self.process_now()

    def _by_index(self, rows: Array) -> Array:
        """Order the columns of a par_ type, whose messages say where they belong.

        A column without a message keeps what any such element last put in a shared buffer (GENESIS:
        out/out_file.c, ParWriteOutput), and that is not followed.
        """
        if not self.element.mechanism.has_indexed_columns or rows.shape[1] == 1:
            return rows
        places = rows[:, 1::2].astype(np.int64)
        count = int(min(max(places.max() + 1, 0), _MOST_COLUMNS))
        if (places != places[0]).any() or not np.array_equal(
            np.unique(places[0]), np.arange(count)
        ):
            raise Failed("its messages leave columns out, which GENESIS fills with old values")
        ordered = np.empty((len(rows), 1 + count))
        ordered[:, 0], ordered[:, 1 + places[0]] = rows[:, 0], rows[:, 2::2]
        return ordered


def share_a_file(writers: Sequence[FileWriter]) -> bool:
    """Return whether two writers have one file, and so must alternate step by step."""
    names = [
        w.element.fields.get("filename", w.element.name)
        for w in writers
        if w.element.mechanism.file_field == "filename"
    ]
    return len(names) > 1 and len(set(map(str, names))) < len(names)


class SpikeRoutes:
    """Hands each spike to the spikehistories that have a message from its source."""

    def __init__(self, writers: list[FileWriter], routes: Array, source_count: int) -> None:
        """A route is a source, a writer and a place among its messages. They come by source."""
        self.writers = writers
        self._first_route = np.searchsorted(routes[:, 0], np.arange(source_count + 1))
        self._route_writers, self._route_messages = routes[:, 1], routes[:, 2]

    def write(self, sources: Array, times: Array) -> None:
        firsts = self._first_route[sources]
        counts = self._first_route[sources + 1] - firsts
        spikes = np.repeat(np.arange(len(sources)), counts)
        if not len(spikes):
            return
        routes = ranges(firsts, counts)
        if len(self.writers) > 1 and not share_a_file(self.writers):  # then each writes only once
            order = np.argsort(self._route_writers[routes], kind="stable")
            routes, spikes = routes[order], spikes[order]
        writers, messages = self._route_writers[routes], self._route_messages[routes]
        changes = np.flatnonzero(writers[1:] != writers[:-1]) + 1
        for start, stop in itertools.pairwise([0, *changes.tolist(), len(routes)]):
            writer = self.writers[writers[start]]
            writer.attempt("note", messages[start:stop], times[spikes[start:stop]])


class OutputElement(Protocol):
    """What a command can ask of an output element."""

    def attempt(self, method: str, *arguments: object) -> None: ...
    def give_up(self, cause: str) -> None: ...


class OutputElements(Protocol):
    """A script's output elements, as its commands see them.

    `FileWriters` write their files. In a dry run, `model_outputs.recorder` takes notes instead.
    """

    are_wanted: bool  # whether the user has asked for the files

    def of(self, element: Element) -> OutputElement | None: ...

    def note_unknown(self, name: str, unknown: Unknown) -> None:
        """A command has met an unknown value in writing a file."""


class FileWriters:
    """The writer of each output element, made when it is first needed.

    Without a folder of outputs there are none, and their files are not written.
    """

    def __init__(self, simulator: Simulator, folder: OutputFolder, are_wanted: bool) -> None:
        self._simulator, self._folder, self.are_wanted = simulator, folder, are_wanted
        self._of: dict[Element, FileWriter] = {}
        self.passed_over: set[Element] = set()

    def note_unknown(self, name: str, unknown: Unknown) -> None:
        """The command has warned of it, and no run could do better."""

    def of(self, element: Element) -> FileWriter | None:
        base, make = element.kind.base, element.mechanism.writer
        if element.mechanism.has_unwritten_file and self.are_wanted:
            self._simulator.script.report.note_once(
                self._simulator.script.where, f"the files of a {base} are not written"
            )
        if make is None:
            return None
        if not self.are_wanted:
            self._pass_over(element)
            return None
        if element not in self._of:
            self._of[element] = make(self._simulator, self._folder, element)
        return self._of[element]

    def _pass_over(self, element: Element) -> None:
        name = element.fields.get(element.mechanism.file_field)
        self.passed_over.add(element)
        if type(name) is str:
            unknown = self._simulator.script.unknown(
                f"the file {name}, which is written only with --outputs,"
            )
            self._folder.written[self._folder.locate(name)] = unknown

    def discard(self, element: Element) -> None:
        self._of.pop(element, None)
