"""event_tofile: an output that writes the times at which its input is at a threshold."""

import numpy as np

from .._compile import Array
from ..elements.reading import UnknownValueError
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Unknown
from ..scripting.scalars import f32
from ..simulation.output_folder import encoded
from ..simulation.writers import FileWriter


class EventWriter(FileWriter):
    """event_tofile, which notes every step in which an input is at or above its threshold.

    The time is in single precision, and a reset opens the file (GENESIS: device/event_tofile.c,
    Event_tofile).
    """

    def reset(self) -> None:
        name = self.element.fields.get("fname", "")
        if isinstance(name, Unknown):
            raise UnknownValueError(name)
        self._handle = self._folder.open_to_write(name) if name else None
        self.element.fields["open"] = int(bool(name))

    def close(self) -> None:
        self._handle, self.element.fields["open"] = None, 0

    def process(self, rows: Array) -> None:
        if self._handle is not None and self._view["open"]:
            times = rows[np.nonzero(rows[:, 1:] >= self._view["threshold"])[0], 0]
            self._handle.write(encoded("".join(f"{f32(time):f}\n" for time in times.tolist())))

    def call(self, action: str, words: list[str]) -> None:
        super().call({"OPEN": "RESET", "CLOSE": "SAVE", "SAVE": ""}.get(action, action), words)


class EventFile(Mechanism):
    name = "event_tofile"
    is_translated = False
    writer = EventWriter
    file_field = "fname"
