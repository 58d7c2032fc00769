"""What is sampled as the engine steps: the script's files and graphs, and the user's traces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _check
from .._compile import Array
from ..elements import fields, schedule
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import Simulator
from ..errors import GenconnError, did_you_mean
from ..extraction.described import Described
from ..extraction.snapshot import Snapshot, Source, can_give
from ..model import selection
from ..object_types.registry import FIRING
from ..step_program.planning import WEIGHT, Probe
from .graphs.probes import GraphProbes
from .writers import FileWriter, FileWriters

_MOST_SHOWN = 8  # voltages, where the user has named none


@dataclass(eq=False)
class SampledFile:
    """A writer's columns. Those that are numbers in their messages are not sampled."""

    writer: FileWriter
    period: int
    reader: Described
    sources: list[Source]

    def filled(self, samples: Array) -> Array:
        """Return the time, and each column."""
        if samples.shape[1] > len(self.sources):
            return samples
        own = [self.reader.values[n] if each is self.reader else 0 for each, n in self.sources]
        rows = np.tile(np.array([0, *own], float), (len(samples), 1))
        rows[:, [True, *(each is not self.reader for each, _ in self.sources)]] = samples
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
        if self.columns == []:
            return []
        by_path = (
            {e.path: each for e, each in snapshot.stepped.items()}
            if self._asked or self._default
            else {}
        )
        if self.columns is None:
            self.columns = list(dict.fromkeys(self._matched(by_path)))
        found = [(by_path.get(path), name) for path, name in self.columns]
        return [(each, name) if each and _is_kept(each, name) else None for each, name in found]

    def _matched(self, by_path: dict[str, Described]) -> Iterator[tuple[str, str]]:
        paths, kinds = list(by_path), [each.kind for each in by_path.values()]
        index = selection.PathIndex(paths if self._asked else [], kinds)
        for pattern, name in self._asked:
            if not (found := index.find(pattern)):
                hint = did_you_mean(pattern, paths[:5000])
                raise GenconnError(f"the model has no element {pattern!r}; {hint}")
            for k in found:
                if not _is_kept(each := by_path[paths[k]], name):
                    cause = f": {each.obstacle}" if each.obstacle else ""
                    raise GenconnError(f"{paths[k]} has no field {name!r} that a run keeps{cause}")
                yield paths[k], name
        if self._default and not self._asked:
            membranes = [
                path
                for path, each in by_path.items()
                if each.mechanism.is_membrane and "Vm" in each.values
            ]
            somas = [path for path in membranes if "soma" in path.rpartition("/")[2].lower()]
            # A raster says enough of a network, but not of a few cells, or of cells without one.
            if sum(map(_fires_in_a_cell, by_path.values())) <= _MOST_SHOWN:
                yield from ((path, "Vm") for path in (somas[:_MOST_SHOWN] or membranes[-1:]))


def _fires_in_a_cell(each: Described) -> bool:
    parent = each.element.parent
    is_in_a_cell = parent is not None and parent.is_compartment
    return each.kind in FIRING and is_in_a_cell and bool(each.element.incoming)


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
        clocks = schedule.clocks(self._simulator.tree)
        for element in self._simulator.schedule:
            writer = self._writers.of(element)
            if writer is not None and writer.is_stepped and element.clock in clocks:
                self._add(snapshot, writer, clocks[element.clock].period)
        self.traces = self._traced.sources(snapshot)
        sampled = (s for file in self.files for s in file.sources if s[0] is not file.reader)
        plotted = self.graphs.watch(snapshot) if self.graphs else []
        return [*sampled, *plotted, *filter(None, self.traces)]

    def _add(self, snapshot: Snapshot, writer: FileWriter, period: int) -> None:
        element, order = writer.element, self._simulator.schedule
        reader = Described(element, element.kind.base, schedule.Phase.OUTPUT)
        try:
            reader.links = list(map(snapshot.describer.link_of, element.incoming))
        except Untranslated as cause:
            reader.obstacle = str(cause)
        sources = [source for _, slots in snapshot.resolved(reader) for source in slots]
        if order[element] != schedule.Phase.OUTPUT:
            places = {each: k for k, each in enumerate(order)}
            if any(places.get(each.element, -1) > places[element] for each, _ in sources):
                reader.obstacle = "a message from what is stepped after it"
        self.files.append(SampledFile(writer, period, reader, sources))

    def probes(self, snapshot: Snapshot, synapse_rows: Array) -> list[Probe]:
        """Return the probes of the files that can be written, of the graphs, and of the traces."""

        def column(each: Described, name: str) -> tuple[int, str]:
            if each.kind == "static" or (part := fields.synapse_part(name)) is None:
                return snapshot.number[each], name
            row = each.element.received[part[0]]
            if row not in synapse_rows:
                raise Untranslated("a synapse whose source is not stepped")
            return int(np.searchsorted(synapse_rows, row)), WEIGHT

        def locate(reader: Described, sources: list[Source]) -> list[tuple[int, str]]:
            _require_all(snapshot, reader, sources)
            return [column(*source) for source in sources]

        probes, files, self.files = [], self.files, []
        for file in files:
            own = [source for source in file.sources if source[0] is not file.reader]
            try:
                probes.append(Probe(file.period, locate(file.reader, own)))
                self.files.append(file)
            except Untranslated as cause:
                file.writer.give_up(f"{cause} is not translated")
        if self.graphs:
            probes += self.graphs.probes(locate)
        self.traces = [s if s and s[0] in snapshot.number else None for s in self.traces]
        if self.traces:
            probes.append(Probe(1, [column(*source) for source in self.traces if source]))
        return probes


def _require_all(snapshot: Snapshot, reader: Described, sources: list[Source]) -> None:
    left_out: dict[Element, str] = snapshot.left_out
    causes = (left_out.get(each.element, "") for each, _ in sources if each.kind != "static")
    if cause := reader.obstacle or next(filter(None, causes), ""):
        raise Untranslated(cause)
