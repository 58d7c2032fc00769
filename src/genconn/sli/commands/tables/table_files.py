"""The formats of table files: the text that ``file2tab`` reads, and TABSAVE's binary files."""

import itertools
import struct

import numpy as np

from ....elements.tables import InterpolationTable
from ....scripting.outcomes import Failed, Stop
from ....scripting.scalars import divide, f32


def after_lines(text: str, skipped_lines: int) -> str:
    lines = text.split("\n", skipped_lines)
    return lines[-1] if len(lines) > skipped_lines else ""


def in_columns(numbers: list[float], count: int) -> list[InterpolationTable]:
    """Deal numbers out to ``count`` tables, row by row and in single precision."""
    rows = len(numbers) // count
    tables = [InterpolationTable(rows - 1, 0.0, 1.0) for _ in range(count)]
    for k, table in enumerate(tables):
        table.values[:] = list(map(f32, numbers[k : rows * count : count]))
    return tables


def from_points(numbers: list[float], divisions: int) -> InterpolationTable:
    """Interpolate (x, y) pairs onto an even grid.

    An x that lowers the grid's minimum, as the first does, never raises its maximum
    (GENESIS: olf/new_interp.c, FileToTab).
    """
    low, high = 1e10, -1e10
    for x in map(f32, numbers[::2]):
        if x < low:
            low = x
        elif x > high:
            high = x
    points = list(zip(numbers[::2], numbers[1::2], strict=False))
    if high <= low or not points:
        raise Failed("the file's x values span no range")
    table = InterpolationTable(divisions, low, high)
    if table.is_known:
        k, x = 0, low
        for (x0, y0), (x1, y1) in itertools.pairwise(points):
            while k <= divisions and x0 <= x < x1:
                fraction = f32((x - x0) / (x1 - x0))
                table.values[k] = y0 * (1.0 - fraction) + y1 * fraction
                k, x = k + 1, x + table.dx
        table.values[k:] = points[-1][1]
    return table


class _BinaryReader:
    def __init__(self, data: bytes) -> None:
        self._data, self._next, self.order = data, 0, "<"

    def take(self, codes: str) -> tuple[float, ...]:
        size = struct.calcsize(self.order + codes)
        if self._next + size > len(self._data):
            raise Stop("the table file ends too early; it may be damaged")
        self._next += size
        return struct.unpack_from(self.order + codes, self._data, self._next - size)

    def expect(self, number: int, what: str) -> None:
        if self.take("i")[0] != number:
            raise Failed(f"the file and the element differ in their {what}")


def as_binary(type_code: int, gates: list[tuple[InterpolationTable, InterpolationTable]]) -> bytes:
    """Return the file that TABSAVE writes, in version 4 of the format."""
    parts = [struct.pack("=bdii", 4, 4.0, type_code, len(gates))]
    for a, b in gates:
        axes = [(a.xdivs, a.xmin, a.xmax, a.dx), (a.ydivs, a.ymin, a.ymax, a.dy)][: a.values.ndim]
        used = tuple(slice(axis[0] + 1) for axis in axes)
        parts.append(struct.pack("=ii", len(axes), 2))
        parts += (struct.pack("=iddd", *axis) for axis in axes)
        parts.append(np.stack([a.values[used], b.values[used]], -1).tobytes())
    return b"".join(parts)


def read_binary(
    data: bytes, type_code: int, gates: list[tuple[InterpolationTable, InterpolationTable]]
) -> None:
    """Fill the tables of each gate from a file of TABSAVE's.

    Version 4 has the number 4.0 in its header, which tells the byte order
    (GENESIS: olf/tabfiles.c, TabChannel_READ).
    """
    file = _BinaryReader(data)
    version = next((byte for _ in range(4) if (byte := file.take("b")[0]) > 0), 0)
    if not 1 <= version <= 4:
        raise Failed("the file is not a table file")
    if version == 4 and file.take("d")[0] != 4.0:
        file.order = ">"
    file.expect(type_code, "type")
    file.expect(len(gates), "number of gates")
    for pair in gates:
        shape = pair[0].values.shape
        file.expect(len(shape), "number of axes")
        if version > 1:
            file.expect(2, "number of tables")
        for axis, size in zip("xy", shape, strict=False):
            file.expect(size - 1, "size")
            low, high, step = file.take("ddd")
            grid = {f"{axis}min": low, f"{axis}max": high, f"d{axis}": step}
            for table in pair:
                vars(table).update(grid, **{f"invd{axis}": divide(1.0, step)})
        count = pair[0].values.size
        if version == 1 and len(shape) == 1:  # these files lack the last entry
            count -= 1
        both = np.array(file.take(f"{2 * count}d"))
        for k, table in enumerate(pair):
            table.values.reshape(-1)[:count] = both[k::2]
            table.changed()
