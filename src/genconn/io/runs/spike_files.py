"""Read spikes, as GENESIS, NEST, BMTK and people write them."""

import itertools
import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _memory, paths
from ..._compile import Array
from ...errors import GenconnError, did_you_mean, import_extra, warn
from ...model import Spikes
from ...model.trains import SpikeTrains
from .. import failures
from ..decoding import lines_of, open_text
from ..tables.fields import NUMBER, is_comment
from ..tables.layouts import Schema
from ..tables.numbers import TIMES, NumberReader
from ..tables.rows import TableFile
from . import nwb_in, trial_files

SCHEMA = Schema(
    {
        "cell": [
            *("cells", "cellid", "neuron", "neuronid", "sender", "senders", "id", "gid", "gids"),
            *("index", "i", "nodeid", "nodeids", "source", "path"),
        ],
        "time": ["times", "t", "spiketime", "spiketimes", "timestamp", "timestamps"],
        "population": [],
        "trial": [],
    },
    required=2,
    text_columns=1,
    unnamed=2,
    labels=("population", "trial"),
)
# The number of a source, from 1, and a time (GENESIS: out/spike_history.c, SpikeHistory).
SPIKEHISTORY = re.compile(r"(?=[ \d]{6} |\d{7}) *[1-9]\d* {5}\d+\.\d{6}\s*")
_LONGEST_TRACE_LINE = 1 << 24
_LINES_LOOKED_AT, _MOST_NAMED = 20, 1 << 20
_OWN_HEADERS = ["cell", "time"], ["cell", "time", "trial"]


class SpikeFile(NamedTuple):
    """The spikes of a file, in its order."""

    cells: Array
    times: Array
    trials: Array | None = None  # as the file numbers them; genconn counts from 1
    durations: Sequence[float] = ()  # of the trials, if they are known
    paths: Sequence[str] = ()  # of the cells, if they were read by path
    is_of_genconn: bool = False
    time_unit: float | None = None  # of the times as they are here, in seconds, if the file says it
    has_header: bool = False  # GENESIS's files have none
    lists_silent_cells: bool = False

    def scaled(self, factor: float) -> "SpikeFile":
        durations = [factor * duration for duration in self.durations]
        return self._replace(times=self.times * factor, durations=durations)

    def rows(self, kept: Array) -> "SpikeFile":
        trials = None if self.trials is None else self.trials[kept]
        return self._replace(cells=self.cells[kept], times=self.times[kept], trials=trials)

    def among(self, wanted: Sequence[str]) -> "SpikeFile":
        """Return the spikes of some paths, numbered in that order."""
        kept = Spikes(self.paths, self.cells, np.arange(len(self.cells))).among(wanted)
        return self.rows(kept.times)._replace(cells=kept.cells, paths=kept.paths)

    def numbered(self, wanted: str) -> "SpikeFile":
        """Return the spikes of one array of paths, with each cell's index for its number."""
        index = _index_by_path(set(self.paths), wanted)
        cells = np.array([index.get(path, -1) for path in self.paths], np.int64)[self.cells]
        named = {k: path for path, k in index.items()}
        in_order = [named.get(k, "") for k in range(min(max(named), _MOST_NAMED) + 1)]
        return self._replace(cells=cells, paths=in_order).rows(cells >= 0)

    def trains(self) -> SpikeTrains:
        duration = sum(self.durations) or None
        return SpikeTrains(self.cells, self.times, duration=duration, trials=self.trials)


@dataclass(frozen=True)
class SpikeFileHints:
    """What the user says of a file; see `genconn.compare.read_spikes`."""

    time_unit: float | None
    first_cell: int | None
    cells: str
    threshold: float | None
    columns: Sequence[str | None] | None
    header: bool | None
    by_path: bool = False  # number paths as they come, and not by their indices
    decimal: str | None = None


def read_by_path(path: str | os.PathLike[str]) -> SpikeFile:
    """Read a file as it is. Cells that it names by their paths keep those."""
    return read(path, SpikeFileHints(None, None, "", None, None, None, by_path=True))


def read(path: str | os.PathLike[str], hints: SpikeFileHints) -> SpikeFile:
    """Read a file of spikes, whose format is recognised by its content.

    It may be genconn's NWB, SONATA's HDF5, an asc_file with a column for each cell, the times of an
    event_tofile, or a table of cells and times, as a spikehistory is.
    """
    with failures.about(path, "read") as file:
        if nwb_in.is_hdf5(file):
            return _of_nwb(file, hints) if nwb_in.is_nwb(file) else _of_sonata(file, hints)
        with open_text(file) as text:
            lines = (
                x for x in lines_of(text, _LONGEST_TRACE_LINE) if x.strip() and not is_comment(x)
            )
            start = list(itertools.islice(lines, _LINES_LOOKED_AT))
        if not start:  # a silent run
            return SpikeFile(np.empty(0, np.int32), np.empty(0))
        if "time_step" in start[0].split():
            raise GenconnError(
                "its times are counted in time steps, whose size it does not give; record "
                "without time_in_steps"
            )
        if hints.columns is None and all(
            NUMBER.fullmatch(w) and "," not in w for x in start for w in x.split()
        ):
            if hints.threshold is not None or is_asc_file(start):
                return _of_traces(file, hints)
            if all(len(line.split()) == 1 and "." in line for line in start):  # event_tofile
                times = np.concatenate([rows[:, 0] for rows in _numbers_of(file)])
                return SpikeFile(np.zeros(len(times), np.int32), times * (hints.time_unit or 1.0))
        return _of_table(file, hints, all(map(SPIKEHISTORY.fullmatch, start)))


def is_asc_file(lines: list[str]) -> bool:
    """Return whether some lines of numbers are an asc_file's.

    That ends each number with a blank, and starts each line with a time on its clock's grid.
    """
    if len(lines) < 3 or not all(line.rstrip("\n").endswith(" ") for line in lines):
        return False
    times, *values = np.loadtxt(lines, ndmin=2).T
    if not values or (len(values) == 1 and values[0].all() and not (times % 1).any()):
        return False  # times alone, or cells and times
    steps = np.diff(times)
    return bool(steps.min() > 0 and np.ptp(steps) < 0.01 * steps.min())


def _numbers_of(file: Path) -> Iterator[Array]:
    """Yield the rows of a table of numbers, about a megabyte of text at a time."""
    with open_text(file) as text:
        lines = (x for x in lines_of(text, _LONGEST_TRACE_LINE) if x.strip() and not is_comment(x))
        while first := next(lines, None):
            yield np.loadtxt([first, *itertools.islice(lines, (1 << 20) // len(first))], ndmin=2)


def _of_traces(file: Path, hints: SpikeFileHints) -> SpikeFile:
    """Read an asc_file that has, after the time, a spikegen's state or a voltage for each cell."""
    cells, times, last, levels = [], [], None, None
    for rows in _numbers_of(file):
        values = rows[:, 1:]
        if hints.threshold is None:
            highest = values.max(axis=0)
            levels = highest if levels is None else np.where(levels == 0, highest, levels)
            fired = values != 0
            if (values < 0).any() or (fired & (values != levels)).any():
                raise GenconnError(
                    "it is an asc_file of continuous values, not of the states of spikegens"
                    + failures.advice(
                        "; to take upward crossings of a threshold as spikes, pass threshold="
                    )
                )
        else:
            above = values > hints.threshold
            fired = above & ~np.vstack([above[:1] if last is None else last, above[:-1]])
            last = above[-1:]
        steps, columns = np.nonzero(fired)
        cells.append(columns)
        times.append(rows[steps, 0] * (hints.time_unit or 1.0))
    return SpikeFile(np.concatenate(cells), np.concatenate(times))


def _several(populations: Collection[str]) -> GenconnError:
    remedy = failures.advice(
        "choose one with cells=", "choose one with --cells", "give a file that has only one of them"
    )
    return GenconnError(f"it has spikes of {', '.join(sorted(populations)[:5])}; {remedy}")


def _chosen(names: Collection[str], wanted: str) -> str:
    """Return the population that is wanted, or else the only one."""
    if wanted and wanted not in names:
        raise GenconnError(f"it has no spikes of {wanted!r}; {did_you_mean(wanted, names)}")
    if not wanted and len(names) > 1:
        raise _several(names)
    return wanted or next(iter(names), "")


def _of_nwb(file: Path, hints: SpikeFileHints) -> SpikeFile:
    """Read by path, the times are the script's, as in genconn's tables. Otherwise they are in s."""
    spikes, unit = nwb_in.read_spikes(file)
    found = SpikeFile(
        *(spikes.cells, spikes.times, spikes.trials, spikes.durations, spikes.paths),
        is_of_genconn=True,
        time_unit=unit,
        has_header=True,
        lists_silent_cells=True,
    )
    return found if hints.by_path else found.numbered(hints.cells).scaled(unit)


def _of_sonata(file: Path, hints: SpikeFileHints) -> SpikeFile:
    with import_extra("h5py", "sonata").File(file, "r") as opened:
        if "spikes" not in opened:
            raise GenconnError("it is an HDF5 file, but has no SONATA spikes")
        group = opened["spikes"]
        if not len(group):
            return SpikeFile(np.empty(0, np.int32), np.empty(0))
        if "timestamps" not in group:  # the older layout has no populations
            group = group[_chosen(list(group), hints.cells)]
        times = group["timestamps"]
        _memory.require(f"its {len(times):,} spikes", 64 * len(times))
        unit = times.attrs.get("units")
        unit = unit.decode() if isinstance(unit, bytes) else unit
        if unit is not None and unit not in TIMES:
            raise GenconnError(
                f"its times have the unit {unit!r}, which genconn does not know; use s, ms or us"
            )
        scale = (hints.time_unit or 1e-3) if unit is None else 10.0 ** TIMES[unit]
        cells = group["node_ids" if "node_ids" in group else "gids"][:].astype(np.int64)
        cells -= hints.first_cell or 0
        return SpikeFile(cells, times[:] * scale, time_unit=1.0, has_header=True)


def _of_table(file: Path, hints: SpikeFileHints, is_spikehistory: bool) -> SpikeFile:
    """Read a table with a row for each spike. A cell is given by its number or by its path."""
    names: list[str] = []
    groups: list[str] = []
    labels: list[str] = []
    lines: list[int] = []
    parts: list[Array] = [np.empty(0)]
    with TableFile(file, SCHEMA, hints.columns, hints.header) as table:
        layout, numbers = table.layout, NumberReader(table.layout, hints.decimal)
        is_of_nest = layout.writer == "NEST" or layout.has("senders", "times")
        if is_of_nest and layout.spare_columns:
            raise GenconnError(
                "it is from a NEST device that records more than spikes; give the file of a "
                "spike_recorder"
            )
        in_ms = is_of_nest or layout.has("timestamps", "nodeids")
        scale = numbers.scale("time", TIMES, hints.time_unit or (1e-3 if in_ms else 1.0))
        for rows in table:
            names += rows.texts("cell")
            groups += rows.texts("population") if "population" in layout.places else ()
            labels += rows.texts("trial") if "trial" in layout.places else ()
            lines += rows.lines
            parts.append(numbers.column(rows, "time", scale))
        numbers.finish()
    times = np.concatenate(parts)
    trials, durations = _trials(file, labels, len(times))

    def rows_of(cells: Array, kept: Array | slice) -> SpikeFile:
        kept_trials = None if trials is None else trials[kept]
        return SpikeFile(
            *(cells[kept], times[kept], kept_trials, [scale * x for x in durations]),
            time_unit=1.0 if in_ms or "time" in layout.units else None,
            has_header=bool(layout.header),
        )

    has_paths = all(name.startswith("/") for name in set(names))
    if has_paths and hints.by_path:
        plain = {name: name.replace("[0]", "") for name in dict.fromkeys(names)}
        index = {path: k for k, path in enumerate(dict.fromkeys(plain.values()))}
        found = rows_of(np.array([index[plain[name]] for name in names], np.int64), slice(None))
        return found._replace(paths=list(index), is_of_genconn=layout.header in _OWN_HEADERS)
    if has_paths and names:
        index = _index_by_path(set(names), hints.cells)
        cells = np.array([index.get(name, -1) for name in names])
        return rows_of(cells, cells >= 0)
    if names and names[0].startswith("/"):
        k = next(k for k, name in enumerate(names) if not name.startswith("/"))
        raise GenconnError(
            f"line {lines[k]}: the cell must be a path, as in line {lines[0]}, got {names[k]!r}"
        )
    first = hints.first_cell
    if first is None:
        first = 1 if is_of_nest or is_spikehistory else 0
    number_of = {name: paths.whole_number(name) for name in dict.fromkeys(names)}
    for name, number in number_of.items():
        if number is None or number < first:
            raise GenconnError(
                f"line {lines[names.index(name)]}: the cell must be a whole number from {first}, "
                f"got {name!r}"
            )
    cells = np.array([number_of[name] for name in names], np.int64) - first
    if layout.writer == "R" and hints.first_cell is None and cells.all():
        warn(
            "this table seems to come from R, which counts from 1, and it has no cell 0; "
            + failures.advice(
                "pass first_cell=1 (or first_cell=0 to confirm that it counts from 0)",
                "its cells are taken to count from 0",
            )
        )
    chosen = np.array(groups) == _chosen(set(groups), hints.cells) if groups else slice(None)
    return rows_of(cells, chosen)


def _trials(file: Path, labels: list[str], count: int) -> tuple[Array | None, Sequence[float]]:
    """Return each spike's trial, from a column or from the file beside, and the trials' lengths."""
    if not labels:
        return trial_files.read(file, count)
    number_of = {label: paths.whole_number(label) for label in dict.fromkeys(labels)}
    for label, number in number_of.items():
        if number is None:
            warn(f"{file}: the trial {label!r} is not a whole number, so all trials are pooled")
            return None, ()
    return np.array([number_of[label] for label in labels], np.int64), ()


def _index_by_path(names: set[str], wanted: str) -> dict[str, int]:
    """Number the paths of one array of cells by their indices. Other paths are left out."""
    found = {}
    for steps, members in paths.families(names).items():
        levels = paths.array_levels(indices for indices, _ in members)
        found[paths.pattern(steps, levels)] = steps, levels, members
    if wanted:
        wanted_steps = paths.split(wanted.replace("[]", ""))[0]
        chosen = [entry for entry in found.values() if entry[0] == wanted_steps]
        if not chosen:
            raise GenconnError(f"it has no spikes of {wanted!r}; {did_you_mean(wanted, found)}")
    else:
        chosen = list(found.values())
    if len(chosen) > 1:
        raise _several(found)
    _, levels, members = chosen[0]
    if sum(levels) > 1:
        raise GenconnError(
            f"paths such as {members[-1][1]!r} have several indices, so genconn cannot tell which "
            "one numbers the cells"
        )
    return {path: max(indices) for indices, path in members}
