"""spikehistory: an output that writes the source and the time of each spike."""

from collections.abc import Sequence

import numpy as np

from .._compile import Array
from ..io.runs import bulk_text
from ..object_types.mechanism import Mechanism
from ..simulation.output_folder import encoded
from ..simulation.writers import FileWriter


class SpikeWriter(FileWriter):
    """spikehistory, whose file is begun by the first spike after a reset.

    A source is numbered by its message, from 1 (GENESIS: out/spike_history.c, SpikeHistory).
    """

    is_stepped = False

    def name_sources(self, paths: Sequence[str]) -> None:
        """Take the path of each message's source. This is called for each new layout."""
        self._sources = paths
        self._labels: dict[bool, Array] = {}

    def note(self, messages: Array, times: Array) -> None:
        """Write spikes, each of which is given by its place among the element's messages."""
        names_sources = bool(self._view["ident_toggle"])
        if names_sources not in self._labels:
            numbers = (f"{number:6d}" for number in range(1, len(self._sources) + 1))
            texts = self._sources if names_sources else numbers
            self._labels[names_sources] = np.array(list(map(encoded, texts)), object)
        labels = self._labels[names_sources][messages]
        self._put(times.item(0), bulk_text.spike_lines(labels, times, "     {:.6f}\n".format))


class SpikeHistoryFile(Mechanism):
    name = "spikehistory"
    is_translated = False
    writer = SpikeWriter
    lists_spikes = True
