"""Hand what the steps have given to the script's files, and to the user."""

import os
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..model import Traces
from ..object_types.registry import EVENT_BUFFERS, FIRING
from .engines import SegmentOutput
from .run_results import History, RunResults
from .stepped_tree import SteppedTree
from .writers import FileWriter, FileWriters


class RunSegment(NamedTuple):
    """The steps between two pauses of the engine, with what they gave."""

    output: SegmentOutput
    first: int  # its step since the last reset
    times: Array  # at the start of each step, as GENESIS sums them
    start: float  # of the first, as a multiple of the step
    dt: float


class Recording:
    """Hands the samples and spikes of one `SteppedTree` to the files and to the `RunResults`."""

    def __init__(
        self,
        stepped: SteppedTree,
        writers: FileWriters,
        results: RunResults,
        columns: Sequence[tuple[str, str]],
    ) -> None:
        self._files, self._results, self._columns = stepped.sampling.files, results, columns
        self._graphs = stepped.sampling.graphs
        self._has_column = [True, *(source is not None for source in stepped.sampling.traces)]
        self._paths, snapshot = stepped.model.paths, stepped.snapshot
        self._cell_of = np.zeros(len(self._paths), np.int64)
        self._receivers: dict[int, list[tuple[FileWriter, int]]] = {}
        numbers: dict[Element, dict[object, int]] = {}
        writer_of: dict[Element, FileWriter | None] = {}
        firing = stepped.model.elements(*FIRING).tolist()
        self._cell_of[firing] = results.number_sources([self._paths[k] for k in firing])
        for k in firing:
            for message in snapshot.all.elements[k].outgoing:
                is_silent = message.source.kind.base in EVENT_BUFFERS
                if not (target := message.target).mechanism.lists_spikes or is_silent:
                    continue
                if target not in numbers:
                    numbers[target] = {m: n for n, m in enumerate(target.incoming, 1)}
                    history = results.histories.setdefault(target, History([], results.spike_count))
                    history.name = os.path.basename(str(target.fields.get("filename", target.name)))
                    history.sources = [m.source.path for m in target.incoming]
                    writer_of[target] = writers.of(target)
                if (writer := writer_of[target]) is not None:
                    self._receivers.setdefault(k, []).append((writer, numbers[target][message]))
        receiving = (writer for own in self._receivers.values() for writer, _ in own)
        self._writers = [*dict.fromkeys(receiving), *(file.writer for file in self._files)]

    def shares_files(self) -> bool:
        """Return whether two writers have one file, and so must alternate step by step."""
        names = [
            w.element.fields.get("filename", w.element.name)
            for w in self._writers
            if w.element.mechanism.file_field == "filename"
        ]
        return len(names) > 1 and len(set(map(str, names))) < len(names)

    def take(self, segment: RunSegment, waiting: Collection[Element] = ()) -> None:
        """The writers that are ``waiting`` take the last step after a script_out."""
        output, results = segment.output, self._results
        end = segment.start + (segment.first + len(segment.times)) * segment.dt
        results.durations[len(results.trials)] = end
        if len(output.spike_steps):
            steps = output.spike_steps - segment.first
            results.add_spikes(self._cell_of[output.spike_sources], self._moments(segment, steps))
            if self._receivers:
                self._write_spikes(output.spike_sources.tolist(), segment.times[steps].tolist())
        for file, samples in zip(self._files, output.samples, strict=False):
            if len(rows := samples[:-1] if file.writer.element in waiting else samples):
                file.writer.attempt("process", file.filled(rows))
        if self._graphs:
            self._graphs.take(output.samples[len(self._files) :])
        if self._columns:
            rows = np.full((len(segment.times), len(self._has_column)), np.nan)
            rows[:, self._has_column] = output.samples[-1]
            times = self._moments(segment, np.arange(len(rows))) + segment.dt
            results.add_traces(Traces(times, dict(zip(self._columns, rows.T[1:], strict=True))))

    def _moments(self, segment: RunSegment, steps: Array) -> Array:
        return segment.start + (segment.first + steps) * segment.dt

    def _write_spikes(self, sources: list[int], times: list[float]) -> None:
        events: dict[FileWriter, list[tuple[int, str, float]]] = {}
        is_shared = self.shares_files()
        for source, time in zip(sources, times, strict=True):
            for writer, number in self._receivers.get(source, ()):
                if is_shared:
                    writer.attempt("note", [(number, self._paths[source], time)])
                else:
                    events.setdefault(writer, []).append((number, self._paths[source], time))
        for writer, own in events.items():
            writer.attempt("note", own)
