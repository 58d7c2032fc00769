"""The file of a disk_in, as the frames that it reads one after another."""

import struct
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import Simulator
from ..elements.tables import MOST_ENTRIES, InterpolationTable
from ..scripting import data_flaws
from ..scripting.outcomes import Stop, Unknown
from ..scripting.scalars import scan

_HEADER = struct.Struct("<80sffii")
_TYPES = {2: "<i2", 3: "<i4", 4: "<f4", 5: "<f8"}
# Two quirks of the text format: the rest of a longer line counts as the next line, and further
# numbers on a line are lost (GENESIS: olf/disk_in.c, DiskIn).
_LONGEST_LINE, _MOST_A_LINE = 199, 16


class _Frames(NamedTuple):
    values: Array  # by frame, y and x
    fields: dict[str, float]  # which say how to read on
    is_cut: bool  # the last frame is incomplete


def frames(
    simulator: Simulator, element: Element, places: list[tuple[int, int]]
) -> tuple[InterpolationTable, dict[str, float]]:
    """Return a table of the values at some (x, y) of a disk_in's array, frame after frame.

    With it come the fields that tell the disk_in's step how to go through the frames.
    """
    name = element.fields.get("filename")
    if type(name) is not str or not simulator.files.exists(path := simulator.files.locate(name)):
        raise Untranslated("a disk_in whose file is missing")
    try:
        data = b"" if path in simulator.files.written else simulator.files.read_bytes(path)
        is_binary = data.startswith(b"FMT1") and len(data) >= _HEADER.size
        text = "" if is_binary else simulator.files.read(path)
    except Stop as cause:
        raise Untranslated(str(cause)) from None
    if isinstance(text, Unknown):
        raise Untranslated(f"a disk_in whose file is from {text.origin}")
    values, fields, is_cut = _of_disk_out(element, data) if is_binary else _of_text(element, text)
    _check_text(simulator, name, text)
    if is_cut:
        data_flaws.tell(
            simulator.script, "disk_in", name, "the file seems cut short: it ends within a frame"
        )
    elif not len(values):
        data_flaws.tell(simulator.script, "disk_in", name, "the file contains no frame of data")
    if any(x >= values.shape[2] or y >= values.shape[1] for x, y in places):
        raise Untranslated("a message from an index outside the array of a disk_in")
    table = InterpolationTable(max(len(values) * len(places) - 1, 1), 0.0, 1.0)
    entries = np.transpose([values[:, y, x] for x, y in places]).ravel()
    table.values[: len(values) * len(places)] = entries
    return table, fields | {"frame_count": len(values)}


def _check_text(simulator: Simulator, name: str, text: str) -> None:
    lines = text.splitlines()
    data_flaws.check_lines(simulator.script, "disk_in", name, lines, _MOST_A_LINE)
    for number, line in enumerate(lines, 1):
        if line[_LONGEST_LINE:].strip():
            flaw = f"as in GENESIS, a line is split after {_LONGEST_LINE} characters"
            return data_flaws.tell(simulator.script, "disk_in", name, flaw, number)
    return None


def _of_disk_out(element: Element, data: bytes) -> _Frames:
    """Read the binary format FMT1, which a disk_out writes."""
    _, _, step, count, code = _HEADER.unpack_from(data)
    start, offset = _HEADER.size + 12 * count, element.fields.get("time_offset", 0.0)
    if code not in _TYPES or count < 1 or start > len(data) or not step > 0:
        raise Untranslated("a disk_in whose file has a damaged header")
    if not isinstance(offset, float) or offset > 0:
        raise Untranslated("a disk_in with a time_offset above 0, which reads its file's header")
    rows, left_over = divmod(len(data) - start, count * np.dtype(_TYPES[code]).itemsize)
    values = np.frombuffer(data, _TYPES[code], rows * count, start).astype(np.float32)
    return _Frames(values.reshape(rows, count, 1), {"frame_step": step}, left_over > 0)


def _of_text(element: Element, text: str) -> _Frames:
    """Read text. Each frame begins on a new line. With ``loop``, it may go on at the start."""
    nx, ny = (element.fields.get(name) for name in ("nx", "ny"))
    if type(nx) is not int or type(ny) is not int or min(nx, ny) < 1 or nx * ny > MOST_ENTRIES:
        raise Untranslated("a disk_in that reads text, but whose nx and ny are not set")
    pieces = (
        line[k : k + _LONGEST_LINE]
        for line in text.splitlines()
        for k in range(0, len(line), _LONGEST_LINE)
    )
    lines = [numbers for piece in pieces if (numbers := scan(piece, "f" * _MOST_A_LINE))]
    loops = bool(element.fields.get("loop") and lines)
    frames_read = [np.zeros(nx * ny)]  # an incomplete frame keeps the values of the one before
    line_number = 0
    frame_at: dict[int, int] = {}  # by its first line; frames repeat once a line recurs
    is_cut = False
    while line_number < len(lines) and line_number not in frame_at:
        if len(frames_read) * nx * ny > MOST_ENTRIES:
            raise Untranslated(f"a disk_in with over {MOST_ENTRIES:,} values")
        frame_at[line_number], numbers = len(frame_at), []
        while len(numbers) < nx * ny and line_number < len(lines):
            numbers += lines[line_number]
            is_cut = is_cut or (line_number == len(lines) - 1 and len(numbers) < nx * ny)
            line_number = (line_number + 1) % len(lines) if loops else line_number + 1
        frames_read.append(np.concatenate([numbers, frames_read[-1][len(numbers) :]])[: nx * ny])
    fields = {"again": float(frame_at.get(line_number, len(frame_at)))}
    return _Frames(np.reshape(frames_read[1:], (-1, ny, nx)), fields, is_cut)
