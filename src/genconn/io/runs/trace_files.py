"""Read any file of traces: a table of genconn's or a port's, genconn's NWB, or GENESIS's own."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._compile import Array
from ...errors import GenconnError, warn
from .. import failures
from ..tables.layouts import ColumnLayout, Schema
from ..tables.numbers import TIMES, NumberReader
from ..tables.rows import TableFile, header_of
from . import nwb_in, voltage_files
from .run_files import column_names

SCHEMA = Schema({"time": ["times", "t"]}, required=1, least_width=2)


class TraceFile(NamedTuple):
    """The samples of a file, in its order."""

    times: Array
    values: Array  # a row for each time
    trials: Array  # of each row, from 1
    names: list[str]  # of the columns; empty if the file has no header
    time_unit: float | None = None  # in seconds, if the file names it
    is_of_genesis: bool = False  # then a row has the time at which its step started, not ended
    relative: float = 0.0  # how far its few digits may have moved a value, as a share of it
    absolute: float = 0.0
    has_times: bool = True  # if not, the rows' numbers stand for them


def read(path: str | os.PathLike[str], decimal: str | None = None) -> TraceFile:
    with failures.about(path, "read") as file:
        if nwb_in.is_nwb(file):
            return _of_nwb(file)
        if not voltage_files.is_binary(file) and header_of(file, SCHEMA):
            return _of_table(file, decimal)
    rows, relative, absolute = voltage_files.read(path)
    if rows.shape[1] == 1:  # an asc_file with notime
        numbers, trials = 1.0 + np.arange(len(rows)), np.ones(len(rows), int)
        return TraceFile(numbers, rows, trials, [], None, True, relative, absolute, False)
    # GENESIS's times may have so few digits that they repeat within a trial.
    trials = np.cumsum(np.diff(rows[:, 0], prepend=np.inf) < 0)
    return TraceFile(rows[:, 0], rows[:, 1:], trials, [], None, True, relative, absolute)


def _of_nwb(file: Path) -> TraceFile:
    traces, time_unit = nwb_in.read_traces(file)
    trials = 1 + np.repeat(np.arange(len(traces.rows)), traces.lengths)
    values = np.column_stack(list(traces.columns.values()))
    return TraceFile(traces.times, values, trials, column_names(traces), time_unit)


def _of_table(file: Path, decimal: str | None) -> TraceFile:
    with TableFile(file, SCHEMA) as table:
        layout, numbers = table.layout, NumberReader(table.layout, decimal)
        headings = _add_columns(layout)
        scale = numbers.scale("time", TIMES)
        parts = [np.empty((0, 1 + len(headings)))]
        for rows in table:
            columns = (numbers.column(rows, heading, needs_finite=False) for heading in headings)
            parts.append(np.column_stack([numbers.column(rows, "time", scale), *columns]))
        numbers.finish()
    every = np.concatenate(parts)
    trials = np.cumsum(np.diff(every[:, 0], prepend=np.inf) <= 0)
    names = list(map(_plain, headings))
    return TraceFile(every[:, 0], every[:, 1:], trials, names, 1.0 if layout.units else None)


def _plain(heading: str) -> str:
    return heading.replace("[0]", "").removesuffix(":Vm")


def _add_columns(layout: ColumnLayout) -> list[str]:
    """Have every column beside the time read, and return their headings."""
    headings: dict[str, str] = {}
    has_paths = any(heading.startswith("/") for heading in layout.header)
    for k, heading in enumerate(layout.header, layout.width - len(layout.header)):
        if k == layout.places["time"] or (k == 0 and layout.has_row_labels):
            continue
        if has_paths and not heading.startswith("/"):
            warn(f"the column {heading!r} is not headed by a path, and was left out")
            continue
        if not heading:
            raise GenconnError(f"column {k + 1} has no heading")
        if _plain(heading) in headings:
            raise GenconnError(f"two columns are named {heading!r}")
        layout.places[heading], headings[_plain(heading)] = k, heading
    return list(headings.values())
