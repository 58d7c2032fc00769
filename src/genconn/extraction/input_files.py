"""The file of a disk_in, as the frames that it reads one after another."""

import struct
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import Simulator
from ..elements.tables import MOST_ENTRIES, Table
from ..scripting import data_flaws
from ..scripting.outcomes import Stop, Unknown
from ..scripting.scalars import scan

_HEADER = struct.Struct("<80sffii")
_TYPES = {2: "<i2", 3: "<i4", 4: "<f4", 5: "<f8"}
_LONGEST_LINE, _MOST_A_LINE = 199, 16  # the rest of a line is the next; other numbers are lost


class _Frames(NamedTuple):
    values: Array  # by frame, y and x
    fields: dict[str, float]  # which say how to read on
    is_cut: bool  # the last frame is not whole


def frames(
    simulator: Simulator, element: Element, places: list[tuple[int, int]]
) -> tuple[Table, dict[str, float]]:
    """Return the values at some places of its array, a frame after another, and how to read on."""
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
    values, own, is_cut = _of_disk_out(element, data) if is_binary else _of_text(element, text)
    _check_text(simulator, name, text)
    if is_cut:
        data_flaws.tell(
            simulator.script, "disk_in", name, "the file seems cut short: it ends within a frame"
        )
    elif not len(values):
        data_flaws.tell(simulator.script, "disk_in", name, "the file holds no frame")
    if any(x >= values.shape[2] or y >= values.shape[1] for x, y in places):
        raise Untranslated("a message from beyond the array of a disk_in")
    table = Table(max(len(values) * len(places) - 1, 1), 0.0, 1.0)
    table.values[: len(values) * len(places)] = np.transpose(
        [values[:, y, x] for x, y in places]
    ).ravel()
    return table, own | {"frame_count": len(values)}


def _check_text(simulator: Simulator, name: str, text: str) -> None:
    lines = text.splitlines()
    data_flaws.check_lines(simulator.script, "disk_in", name, lines, _MOST_A_LINE)
    for number, line in enumerate(lines, 1):
        if line[_LONGEST_LINE:].strip():
            flaw = f"as in GENESIS, a line is split after {_LONGEST_LINE} characters"
            return data_flaws.tell(simulator.script, "disk_in", name, flaw, number)
    return None


def _of_disk_out(element: Element, data: bytes) -> _Frames:
    _, _, step, count, code = _HEADER.unpack_from(data)
    start, offset = _HEADER.size + 12 * count, element.fields.get("time_offset", 0.0)
    if code not in _TYPES or count < 1 or start > len(data) or not step > 0:
        raise Untranslated("a disk_in whose file has a damaged header")
    if type(offset) is not float or offset > 0:
        raise Untranslated("a disk_in with a time_offset above 0, which reads its file's header")
    rows, left_over = divmod(len(data) - start, count * np.dtype(_TYPES[code]).itemsize)
    values = np.frombuffer(data, _TYPES[code], rows * count, start).astype(np.float32)
    return _Frames(values.reshape(rows, count, 1), {"frame_step": step}, left_over > 0)


def _of_text(element: Element, text: str) -> _Frames:
    """A frame begins on a line of its own. With ``loop``, it may go on at the file's start."""
    nx, ny = (element.fields.get(name) for name in ("nx", "ny"))
    if type(nx) is not int or type(ny) is not int or min(nx, ny) < 1 or nx * ny > MOST_ENTRIES:
        raise Untranslated("a disk_in for text, without its nx and ny")
    pieces = (
        line[k : k + _LONGEST_LINE]
        for line in text.splitlines()
        for k in range(0, len(line), _LONGEST_LINE)
    )
    lines = [numbers for piece in pieces if (numbers := scan(piece, "f" * _MOST_A_LINE))]
    loops, found, at = bool(element.fields.get("loop") and lines), [np.zeros(nx * ny)], 0
    begun: dict[int, int] = {}
    is_cut = False
    while at < len(lines) and at not in begun:
        if len(found) * nx * ny > MOST_ENTRIES:
            raise Untranslated(f"a disk_in with over {MOST_ENTRIES:,} values")
        begun[at], numbers = len(begun), []
        while len(numbers) < nx * ny and at < len(lines):
            numbers += lines[at]
            is_cut = is_cut or (at == len(lines) - 1 and len(numbers) < nx * ny)
            at = (at + 1) % len(lines) if loops else at + 1
        found.append(np.concatenate([numbers, found[-1][len(numbers) :]])[: nx * ny])
    fields = {"again": float(begun.get(at, len(begun)))}
    return _Frames(np.reshape(found[1:], (-1, ny, nx)), fields, is_cut)
