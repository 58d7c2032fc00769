"""Read the values that GENESIS's asc_file and disk_out have sampled."""

import itertools
import os
import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _memory
from ..._compile import Array
from ..._display import counted
from ...errors import GenconnError
from .. import failures
from ..decoding import open_text
from ..tables.fields import is_comment
from . import nwb_in, spike_files

_HEADER = struct.Struct("=80sffii")  # label, start time, step, number of elements, data type
_FLOAT = 4  # the data type of single precision
_NUMBER = re.compile(r"[-+]?(?:(\d*)\.?(\d*)([eE][-+]?\d+)?|nan|inf)", re.ASCII)
_LINES_LOOKED_AT, _LONGEST_LINE, _USUAL_DIGITS = 200, 1 << 24, 6


class SampledValues(NamedTuple):
    """The rows of a file, and the error that its limited precision may have put into a value."""

    rows: Array  # each begins with the time, unless the script has left that out
    relative: float  # how far a value may be from the true one, as a share of it
    absolute: float


def first_lines(file: Path) -> list[str]:
    """Return the first lines of a file that hold data."""
    with open_text(file) as text:
        lines = iter(lambda: text.readline(_LONGEST_LINE), "")
        filled = (line for line in lines if line.strip() and not is_comment(line))
        return list(itertools.islice(filled, _LINES_LOOKED_AT))


def is_binary(file: Path) -> bool:
    with file.open("rb") as raw:
        return raw.read(5) == b"FMT1\0"


def holds_voltages(path: str | os.PathLike[str]) -> bool:
    """Tell a file of sampled values from one of spikes, which may be a table of numbers too."""
    with failures.about(path, "read") as file:
        if is_binary(file):
            return True
        if nwb_in.is_hdf5(file):
            return False
        lines = first_lines(file)
        words = [word for line in lines for word in line.split()]
        if not words or not all(map(_NUMBER.fullmatch, words)):
            return False
        if any(word.startswith("-") for word in words):
            return True
        first, width = [line.split()[0] for line in lines], len(lines[0].split())
        if width == 1:  # the times of an event_tofile
            return False
        has_cells = width == 2 and all(float(word).is_integer() for word in first)
        if has_cells and not spike_files.is_asc_file(lines):
            return False
        rows = _of_asc_file(file).rows
    is_on_a_clock = len(rows) == 1 or (np.diff(rows[:, 0]) > 0).mean() >= 0.5
    return bool(is_on_a_clock) and not _are_states(rows[:, 1:])


def _are_states(values: Array) -> bool:
    """A spikegen's state is 0, but for the steps in which it fires."""
    has_two_levels = ((values == 0) | (values == values.max(axis=0))).all()
    return bool(has_two_levels and values.any() and not values.all())


def read(path: str | os.PathLike[str]) -> SampledValues:
    with failures.about(path, "read") as file:
        _memory.require("its values", 4 * file.stat().st_size)
        return _of_disk_out(file) if is_binary(file) else _of_asc_file(file)


def _of_disk_out(file: Path) -> SampledValues:
    """Read the binary format FMT1: a header, a position for each element, and rows of singles.

    (GENESIS: out/out_file.c, SetupFile)
    """
    data = file.read_bytes()
    _, start, step, count, kind = _HEADER.unpack_from(data.ljust(_HEADER.size, b"\0"))
    if kind != _FLOAT or not 0 < 12 * count <= len(data) - _HEADER.size:
        raise GenconnError(
            "its header is not that of a disk_out file; it may be damaged, or come from a "
            "machine with another byte order"
        )
    values = np.frombuffer(data, np.float32, (len(data) - _HEADER.size) // 4, _HEADER.size)
    values = values[3 * count : len(values) // count * count].reshape(-1, count)
    if not len(values):
        raise GenconnError("it has the header of a disk_out, but no values")
    return SampledValues(
        np.column_stack([start + step * np.arange(len(values)), values]), 2.0**-24, 0.0
    )


def _flaw(file: Path) -> str:
    """Say where a file stops being a table of numbers."""
    width = 0
    with open_text(file) as text:
        for number, line in enumerate(text, 1):
            if is_comment(line) or not (words := line.split()):
                continue
            if odd := next((word for word in words if not _NUMBER.fullmatch(word)), None):
                return f"line {number}: {odd[:40]!r} is not a number"
            if len(words) != (width := width or len(words)):
                return f"line {number} has {counted(len(words), 'column')}, not {width}"
    return "it is not a table of numbers" if width else "it has no numbers"


def _of_asc_file(file: Path) -> SampledValues:
    """Read a table of numbers, and infer from their digits how precisely they were printed."""
    numbers = [_NUMBER.fullmatch(word) for line in first_lines(file) for word in line.split()]
    if not numbers or not all(numbers):
        raise GenconnError(_flaw(file))
    with open_text(file) as text:
        try:
            rows = np.loadtxt((x for x in text if x.strip() and not is_comment(x)), ndmin=2)
        except ValueError:
            raise GenconnError(_flaw(file)) from None
    parts = [(n[1] or "", n[2] or "", n[3]) for n in numbers if n]
    decimals = {len(after) for _, after, _ in parts}
    if len(decimals) == 1 and min(decimals) and not any(exponent for _, _, exponent in parts):
        return SampledValues(rows, 0.0, 0.5 * 10.0 ** -min(decimals))
    digits = max(len((before + after).lstrip("0")) for before, after, _ in parts)
    if len(decimals) > 1 or decimals == {0}:  # %g, which drops the zeros at a number's end
        digits = max(digits, _USUAL_DIGITS)
    return SampledValues(rows, 5 * 10.0 ** -max(digits, 1), 0.0)
