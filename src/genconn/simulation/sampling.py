"""What is sampled as the engine steps: the script's files and graphs, and the user's traces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice, takewhile

import numpy as np

from .. import _check
from .._compile import Array
from ..elements import fields, schedule
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import Simulator
from ..errors import GenconnError, did_you_mean
from ..extraction.described import Described
from ..extraction.routes import can_give
from ..extraction.snapshot import Snapshot, Source
from ..model import selection
from ..object_types.registry import FIRING
from ..step_program.planning import WEIGHT, Columns, Probe
from .graphs.probes import GraphProbes
from .writers import FileWriter, FileWriters

_MOST_SHOWN = 8  # voltages, where the user has named none


@dataclass(eq=False)
class SampledFile:
    """A writer's columns. Those that are numbers in their messages are not sampled."""

    writer: FileWriter
    period: int
    reader: Described
    is_field: Array  # for each column
    numbers: Array  # of the other columns
    sources: Array  # of the fields: places in the snapshot, before anything is left out
    fields: Sequence[str]
    field_of: Array

    def filled(self, samples: Array) -> Array:
        """Return the time, and each column."""
        if not len(self.numbers):
            return samples
        rows = np.empty((len(samples), 1 + len(self.is_field)))
        is_sampled = np.append(True, self.is_field)
        rows[:, is_sampled], rows[:, ~is_sampled] = samples, self.numbers
        return rows


def recorded(entries: Sequence[str | tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the path and the field of each entry of the option ``record``."""
    found = []
    for entry in [entries] if isinstance(entries, str) else entries:
        parts = (*entry.rsplit(":", 1), "Vm")[:2] if isinstance(entry, str) else entry
        if not isinstance(parts, tuple | list) or list(map(type, parts)) != [str, str]:
            raise _check.fail("record", "paths, or pairs of a path and a field", entry)
        found.append((parts[0], parts[1]))
    return found


class Traced:
    """The fields that the user has asked for. Wildcards are matched at the first step."""

    def __init__(self, asked: Sequence[tuple[str, str]], default: bool = False) -> None:
        self._asked, self._default = asked, default
        self.columns: list[tuple[str, str]] | None = None

    def sources(self, snapshot: Snapshot) -> list[Source | None]:
        if self.columns is None:
            self.columns = list(dict.fromkeys(self._matched(snapshot)))
        if not self.columns:
            return []
        place_of = dict(zip(snapshot.paths, range(len(snapshot.paths)), strict=True))
        found: list[Source | None] = []
        for path, name in self.columns:
            each = snapshot.all[place_of[path]] if path in place_of else None
            found.append((each, name) if each and _is_kept(each, name) else None)
        return found

    def _matched(self, snapshot: Snapshot) -> Iterator[tuple[str, str]]:
        if not self._asked:
            yield from ((path, "Vm") for path in (_shown(snapshot) if self._default else ()))
            return
        paths, (examples, which) = snapshot.paths, snapshot.all.examples()
        index = selection.PathIndex(paths, [examples[k].kind for k in which[: len(paths)].tolist()])
        for pattern, name in self._asked:
            if not (found := index.find(pattern)):
                hint = did_you_mean(pattern, paths[:5000])
                raise GenconnError(f"the model has no element {pattern!r}; {hint}")
            for k in found:
                if not _is_kept(each := examples[which[k]], name):
                    cause = f": {each.obstacle}" if each.obstacle else ""
                    raise GenconnError(
                        f"{paths[k]} has no field {name!r} that can be recorded{cause}"
                    )
                yield paths[k], name


def _shown(snapshot: Snapshot) -> list[str]:
    """Return the paths of the voltages that are recorded if the user has named none.

    A raster says enough of a network, but not of a few cells, or of cells without one.
    """
    records = snapshot.all
    firing = filter(_fires_in_a_cell, records.elements_in(records.mask(lambda e: e.kind in FIRING)))
    if len(list(islice(firing, _MOST_SHOWN + 1))) > _MOST_SHOWN:
        return []
    has_voltage = records.mask(lambda each: each.mechanism.is_membrane and "Vm" in each.values)
    membranes = list(compress(snapshot.paths, has_voltage.tolist()))
    somas = [path for path in membranes if "soma" in path.rpartition("/")[2].lower()]
    return somas[:_MOST_SHOWN] or membranes[-1:]


def _fires_in_a_cell(source: Element) -> bool:
    return source.parent is not None and source.parent.is_compartment and bool(source.incoming)


def _is_kept(each: Described, name: str) -> bool:
    return not each.obstacle and not name.startswith("given_") and can_give(each, name)


class Sampling:
    """Chooses the probes of one `SteppedTree`: for the files, the graphs and the user's traces.

    `watch` names the fields while the model is described, so that they are kept. `probes` then says
    where they lie. A file whose columns cannot be computed is given up, and the run goes on.
    """

    def __init__(
        self, simulator: Simulator, writers: FileWriters, traced: Traced, graphs: GraphProbes | None
    ) -> None:
        self._simulator, self._writers, self._traced = simulator, writers, traced
        self.graphs = graphs
        self.files: list[SampledFile] = []
        self.traces: list[Source | None] = []

    def watch(self, snapshot: Snapshot) -> list[Source]:
        clocks, writers = schedule.clocks(self._simulator.tree), []
        for element in self._simulator.schedule:
            if not (element.kind.mechanism.writer or element.kind.mechanism.has_unwritten_file):
                continue
            writer = self._writers.of(element)
            if writer is not None and writer.is_stepped and element.clock in clocks:
                writers.append((writer, clocks[element.clock].period))
        if writers:
            self._add_files(snapshot, writers)
        self.traces = self._traced.sources(snapshot)
        plotted = self.graphs.watch(snapshot) if self.graphs else []
        return [*plotted, *filter(None, self.traces)]

    def _add_files(self, snapshot: Snapshot, writers: list[tuple[FileWriter, int]]) -> None:
        elements = [writer.element for writer, _ in writers]
        readers = [Described(each, each.kind.base, schedule.Phase.OUTPUT) for each in elements]
        readings = snapshot.sample_for(readers)
        names = [form.field or "" for form in readings.forms]
        is_field = readings.where(lambda form: form.field is not None)
        is_number = readings.where(lambda form: form.is_number)
        ends = np.cumsum(readings.counts).tolist()
        stretches = map(slice, [0, *ends], ends)
        for (writer, period), reader, own in zip(writers, readers, stretches, strict=False):
            fields, numbers = is_field[own], is_number[own]
            sources = readings.sources[own][fields]
            if self._reads_what_follows(snapshot, reader.element, sources):
                reader.obstacle = "a message from an element that is stepped after it"
            columns = fields[fields | numbers], readings.numbers[own][numbers]
            field_of = readings.form_of[own][fields]
            self.files.append(
                SampledFile(writer, period, reader, *columns, sources, names, field_of)
            )

    def _reads_what_follows(self, snapshot: Snapshot, file: Element, sources: Array) -> bool:
        """Only a schedule of the script's own can put a file before a part of the model."""
        order = self._simulator.schedule
        if order[file] == schedule.Phase.OUTPUT:
            return False
        later = set(takewhile(lambda each: each is not file, reversed(list(order))))
        return any(snapshot.all.elements[k] in later for k in np.unique(sources).tolist())

    def probes(self, snapshot: Snapshot, synapse_rows: Array) -> list[Probe]:
        """Return the probes of the files that can be written, of the graphs, and of the traces."""

        def column(each: Described, name: str) -> tuple[int, str]:
            if each.kind == "static" or (part := fields.synapse_part(name)) is None:
                return each.place, name
            row = each.element.received[part[0]]
            if row not in synapse_rows:
                raise Untranslated("a synapse whose source is not stepped")
            return int(np.searchsorted(synapse_rows, row)), WEIGHT

        def locate(reader: Described, sources: list[Source]) -> list[tuple[int, str]]:
            _require_all(snapshot, reader, sources)
            return [column(*source) for source in sources]

        def columns_of(file: SampledFile) -> Sequence[tuple[int, str]]:
            if file.reader.obstacle:
                raise Untranslated(file.reader.obstacle)
            columns = Columns(snapshot.final_places(file.sources), file.fields, file.field_of)
            names = (file.fields[k] for k in np.unique(file.field_of).tolist())
            if not any(map(fields.synapse_part, names)):
                return columns
            return [column(snapshot.all[place], name) for place, name in columns]

        probes, files, self.files = [], self.files, []
        for file in files:
            try:
                probes.append(Probe(file.period, columns_of(file)))
                self.files.append(file)
            except Untranslated as cause:
                file.writer.give_up(f"{cause} is not supported")
        if self.graphs:
            probes += self.graphs.probes(locate)
        self.traces = [s if s and s[0].place >= 0 else None for s in self.traces]
        if self.traces:
            probes.append(Probe(1, [column(*source) for source in self.traces if source]))
        return probes


def _require_all(snapshot: Snapshot, reader: Described, sources: list[Source]) -> None:
    left_out: dict[Element, str] = snapshot.left_out
    causes = (left_out.get(each.element, "") for each, _ in sources if each.kind != "static")
    if cause := reader.obstacle or next(filter(None, causes), ""):
        raise Untranslated(cause)
