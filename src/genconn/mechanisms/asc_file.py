"""asc_file, par_asc_file and res_asc_file: outputs that write a line of text at each step."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .._compile import Array
from ..elements.reading import UnknownValueError
from ..io.runs import bulk_text
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Failed, Unknown
from ..simulation.output_folder import encoded
from ..simulation.writers import FileWriter

_FORMAT = re.compile(r"([^%]*)%([-+ #0]*)(\d{0,3})((?:\.\d{0,3})?)l?([eEfFgG])([^%]*)", re.ASCII)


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
            raise Failed(
                f"its float_format {given[:20]!r} is not a format for one real number, such as %g"
            )
        before, flags, width, digits, letter, after = match.groups()
        one = f"{before}%{flags}{width}{digits}{letter}{after} "
        if np.isfinite(rows).all():
            significant = max(int(digits[1:] or 0), 1) if digits else 6
            is_plain_g = letter == "g" and not (before or flags.strip("0") or width or after)
            is_many = rows.size >= bulk_text.FEWEST_NUMBERS
            if is_plain_g and is_many and significant <= bulk_text.MOST_DIGITS:
                return bulk_text.rows_as_g(rows, significant)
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
            self._simulator.script.complain(f"call: the file of {self._path()} is not open")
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
        self._last = [0.0] * len(self._source_positions())

    def content(self, rows: Array) -> bytes:
        spacing, least, since = (self._view[n] for n in ("time_res", "value_res", "last_time"))
        if rows.shape[1] != 1 + len(self._last) or len(self._last) > 100:
            raise Failed("it has over 100 messages, or one was added after the last reset")
        kept = []
        for k, (time, *values) in enumerate(rows.tolist() if self._last else ()):
            moves = (abs(new - old) > least for new, old in zip(values, self._last, strict=True))
            if time - since > spacing or any(moves):
                kept.append(k)
                since, self._last = time, values
        self.element.fields["last_time"] = since
        return self._lines(rows[kept])


class TextFile(Mechanism):
    name = "asc_file"
    is_translated = False
    writer = TextWriter


class IndexedTextFile(Mechanism):
    name = "par_asc_file"
    is_translated = False
    writer = TextWriter
    has_indexed_columns = True


class SparseTextFile(Mechanism):
    name = "res_asc_file"
    is_translated = False
    writer = SparseWriter
