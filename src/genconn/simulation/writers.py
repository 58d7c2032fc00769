"""The elements that write files as the model steps, byte for byte as GENESIS's do."""

import math
import re
import struct
from collections.abc import Sequence

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.reading import UnknownValueError, View
from ..elements.state import Simulator
from ..scripting.outcomes import Failed, Unknown
from ..scripting.scalars import f32
from .output_folder import Handle, OutputFolder, encoded

_FORMAT = re.compile(r"([^%]*)%([-+ #0]*)(\d{0,3})((?:\.\d{0,3})?)l?([eEfFgG])([^%]*)", re.ASCII)
_FLOAT = 4  # GENESIS's number for the type
_MOST_COLUMNS = 1 << 20


class FileWriter:
    """Writes the file of one output element. A subclass gives the format.

    A reset only asks for a new file, unless ``append`` is set. The file is emptied at the next step
    that writes, and is reopened at each one unless ``leave_open`` is set (GENESIS:
    out/out_ascfile.c, AscFileOutput).
    """

    is_stepped = True

    def __init__(self, simulator: Simulator, folder: OutputFolder, element: Element) -> None:
        self._simulator, self._folder, self.element = simulator, folder, element
        self._view = View(simulator.tree, element)
        self._handle: Handle | None = None
        self._flaw = ""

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
            self._folder.given_up.append((cause, self.element.path))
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
        except UnknownValueError as doubt:
            self.give_up(f"it depends on {doubt.unknown.origin}")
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
        if not self.element.kind.base.startswith("par_") or rows.shape[1] == 1:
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


class TextWriter(FileWriter):
    """asc_file, which puts a space after every number, even a line's last.

    The time is that at the start of the step (GENESIS: out/out_ascfile.c, AscWriteOutput).
    """

    def content(self, rows: Array) -> bytes:
        rows = self._by_index(rows)
        return self._lines(rows[:, 1:] if self._view["notime"] else rows)

    def _lines(self, rows: Array) -> bytes:
        given = self.element.fields.get("float_format", "%g")
        if isinstance(given, Unknown):
            raise UnknownValueError(given)
        if (match := _FORMAT.fullmatch(given)) is None:
            raise Failed(f"its float_format {given[:20]!r} is not that of one real number")
        before, flags, width, digits, letter, after = match.groups()
        one = f"{before}%{flags}{width}{digits}{letter}{after} "
        if np.isfinite(rows).all():
            return encoded((one * rows.shape[1] + "\n") * len(rows) % tuple(rows.ravel().tolist()))

        def text(value: float) -> str:  # C prints the sign of a NaN, and pads neither with zeros
            if math.isfinite(value):
                return one % value
            word = f"%{flags.replace('0', '')}{letter}" % math.copysign(math.inf, value)
            word = word if math.isinf(value) else word.replace("inf", "nan").replace("INF", "NAN")
            alignment = "-" if "-" in flags else ""
            return f"{before}%{alignment}{width}s{after} " % word

        return encoded("".join("".join(map(text, row)) + "\n" for row in rows.tolist()))

    def call(self, action: str, words: list[str]) -> None:
        if action == "OUT_OPEN":
            self.begin(0.0)
        elif action != "OUT_WRITE":
            super().call(action, words)
        elif self._handle is None:
            self._simulator.script.complain(f"call: the file of {self.element.path} is not open")
        else:
            self._handle.write(encoded("".join(f"{word} " for word in words) + "\n"))


class SparseWriter(TextWriter):
    """res_asc_file, which writes a row only when enough time has passed, or a value has moved.

    It has room for 100 values, which are counted at the reset (GENESIS: out/res_ascfile.c,
    ResAscWriteOutput and ResAscFileOutput).
    """

    _last: Sequence[float] = ()

    def reset(self) -> None:
        super().reset()
        spacing = self._view["time_res"]
        self.element.fields["last_time"] = -2 * spacing if spacing > 0 else -1000.0
        self._last = [0.0] * len(self.element.incoming)

    def content(self, rows: Array) -> bytes:
        spacing, least, since = (self._view[n] for n in ("time_res", "value_res", "last_time"))
        if rows.shape[1] != 1 + len(self._last) or len(self._last) > 100:
            raise Failed("it has over 100 messages, or got one after the last reset")
        kept = []
        for k, (time, *values) in enumerate(rows.tolist() if self._last else ()):
            moves = (abs(new - old) > least for new, old in zip(values, self._last, strict=True))
            if time - since > spacing or any(moves):
                kept.append(k)
                since, self._last = time, values
        self.element.fields["last_time"] = since
        return self._lines(rows[kept])


class BinaryWriter(FileWriter):
    """disk_out, which writes singles and no times (GENESIS: out/out_file.c, WriteOutput)."""

    def header(self, time: float) -> bytes:
        sources = [message.source for message in self.element.incoming]
        places = np.array([(each.x, each.y, each.z) for each in sources], np.float32)
        sizes = struct.pack("=80sffii", b"FMT1", time, self._view.h, len(sources), _FLOAT)
        return sizes + places.tobytes()

    def content(self, rows: Array) -> bytes:
        with np.errstate(over="ignore"):
            return self._by_index(rows)[:, 1:].astype(np.float32).tobytes()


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


OF_KIND: dict[str, type[FileWriter]] = {
    **dict.fromkeys(("asc_file", "par_asc_file"), TextWriter),
    **dict.fromkeys(("disk_out", "par_disk_out"), BinaryWriter),
    "res_asc_file": SparseWriter,
    "event_tofile": EventWriter,
    "spikehistory": SpikeWriter,
}
_NOT_WRITTEN = ("diskio", "xviewdata")


class FileWriters:
    """The writer of each output element, made when it is first needed.

    Without a folder of outputs there are none, and their files are passed over.
    """

    def __init__(self, simulator: Simulator, folder: OutputFolder, are_wanted: bool) -> None:
        self._simulator, self._folder, self._are_wanted = simulator, folder, are_wanted
        self._of: dict[Element, FileWriter] = {}
        self.passed_over: set[Element] = set()

    def knows(self, element: Element) -> bool:
        return element.kind.base in OF_KIND

    def of(self, element: Element) -> FileWriter | None:
        base = element.kind.base
        if base in _NOT_WRITTEN and self._are_wanted:
            self._simulator.script.report.note_once(
                self._simulator.script.where, f"the files of a {base} are not written"
            )
        if base not in OF_KIND:
            return None
        if not self._are_wanted:
            self._pass_over(element)
            return None
        if element not in self._of:
            self._of[element] = OF_KIND[base](self._simulator, self._folder, element)
        return self._of[element]

    def _pass_over(self, element: Element) -> None:
        name = element.fields.get("fname" if element.kind.base == "event_tofile" else "filename")
        self.passed_over.add(element)
        if type(name) is str:
            doubt = self._simulator.script.unknown(
                f"the file {name}, which is written only with --outputs,"
            )
            self._folder.written[self._folder.locate(name)] = doubt

    def discard(self, element: Element) -> None:
        self._of.pop(element, None)
