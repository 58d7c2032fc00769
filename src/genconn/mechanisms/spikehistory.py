"""spikehistory: an output that writes the source and the time of each spike."""

from collections.abc import Sequence

from ..object_types.mechanism import Mechanism
from ..simulation.output_folder import encoded
from ..simulation.writers import FileWriter


class SpikeWriter(FileWriter):
    """spikehistory, whose file is begun by the first spike after a reset.

    A source is numbered by its message, from 1 (GENESIS: out/spike_history.c, SpikeHistory).
    """

    is_stepped = False

    def note(self, events: Sequence[tuple[int, str, float]]) -> None:
        """Each event has the number of its message, the path of its source, and its time."""
        if self._view["ident_toggle"]:
            lines = [f"{path}     {time:.6f}\n" for _, path, time in events]
        else:
            lines = [f"{number:6d}     {time:.6f}\n" for number, _, time in events]
        self._put(events[0][2], encoded("".join(lines)))


class SpikeHistoryFile(Mechanism):
    name = "spikehistory"
    is_translated = False
    writer = SpikeWriter
    lists_spikes = True
