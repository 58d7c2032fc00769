"""Hand what the steps have given to the script's files, and to the user."""

import os
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..object_types.registry import EVENT_BUFFERS, FIRING
from .engines import SegmentOutput
from .run_results import History, RunResults
from .stepped_tree import SteppedTree
from .writers import FileWriter, FileWriters, SpikeRoutes, share_a_file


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
        paths, firing = stepped.model.paths, stepped.model.elements(*FIRING).tolist()
        self._cell_of = np.zeros(len(paths), np.int64)
        self._cell_of[firing] = results.number_sources([paths[k] for k in firing])
        self._spike_writers: list[FileWriter] = []
        routes = self._routes(stepped, writers)
        self._spike_routes = SpikeRoutes(self._spike_writers, routes, len(paths))
        self._writers = [*self._spike_writers, *(file.writer for file in self._files)]

    def _routes(self, stepped: SteppedTree, writers: FileWriters) -> Array:
        """Return each message to a spikehistory as its source, its writer and its place there.

        They are in the order of their sources, and then of their creation.
        """
        snapshot, paths = stepped.snapshot, stepped.model.paths
        store, place_of = snapshot.messages, snapshot.stepped.place_of
        is_sent = np.array([not form.is_forwarded for form in store.forms], bool)
        fires = np.zeros(len(paths) + 1, bool)  # the last is for a source that is not stepped
        fires[stepped.model.elements(*FIRING)] = True
        fires[stepped.model.elements(*EVENT_BUFFERS)] = False
        histories = []
        for history in [end for end in store.ends if end.kind.mechanism.lists_spikes]:
            rows, serials, _, form_of = store.columns(history)
            distinct, source_of = np.unique(serials, return_inverse=True)
            ends = [store.ends[serial] for serial in distinct.tolist()]
            places = [place_of.get(end, -1) for end in ends]
            sources = np.array(places, np.int64)[source_of]
            if len(messages := np.flatnonzero(fires[sources] & is_sent[form_of])):
                named = [paths[k] if k >= 0 else e.path for k, e in zip(places, ends, strict=True)]
                own = np.stack([sources[messages], rows[messages], messages], axis=1)
                first = own[own[:, 0].argmin(), :2].tolist()
                histories.append((first, history, np.array(named, object)[source_of].tolist(), own))

        found = [np.empty((0, 4), np.int64)]
        for _, history, source_paths, own in sorted(histories, key=lambda entry: entry[0]):
            self._note_history(history, source_paths)
            if (writer := writers.of(history)) is not None:
                writer.attempt("name_sources", source_paths)
                found.append(np.column_stack([own, np.full(len(own), len(self._spike_writers))]))
                self._spike_writers.append(writer)
        routes = np.concatenate(found)
        return routes[np.lexsort((routes[:, 1], routes[:, 0]))][:, [0, 3, 2]]

    def _note_history(self, element: Element, sources: list[str]) -> None:
        results = self._results
        history = results.histories.setdefault(element, History([], results.spike_count))
        history.name = os.path.basename(str(element.fields.get("filename", element.name)))
        history.sources = sources

    def shares_files(self) -> bool:
        return share_a_file(self._writers)

    def take(self, segment: RunSegment, waiting: Collection[Element] = ()) -> None:
        """The writers that are ``waiting`` take the last step after a script_out."""
        output, results = segment.output, self._results
        end = segment.start + (segment.first + len(segment.times)) * segment.dt
        results.durations[len(results.trials)] = end
        if len(output.spike_steps):
            steps = output.spike_steps - segment.first
            results.add_spikes(self._cell_of[output.spike_sources], self._moments(segment, steps))
            if self._spike_writers:
                self._spike_routes.write(output.spike_sources, segment.times[steps])
        for file, samples in zip(self._files, output.samples, strict=False):
            if len(rows := samples[:-1] if file.writer.element in waiting else samples):
                file.writer.attempt("process", file.filled(rows))
        if self._graphs:
            self._graphs.take(output.samples[len(self._files) :])
        if self._columns:
            rows = np.full((len(segment.times), len(self._has_column)), np.nan)
            rows[:, self._has_column] = output.samples[-1]
            rows[:, 0] = self._moments(segment, np.arange(len(rows))) + segment.dt
            results.add_traces(rows, self._columns)

    def _moments(self, segment: RunSegment, steps: Array) -> Array:
        return segment.start + (segment.first + steps) * segment.dt
