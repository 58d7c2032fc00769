"""Number the cells of two sets of spikes alike, where they are known by their paths."""

import os
from typing import Any, NamedTuple

from .. import paths
from .._display import counted
from ..io import failures
from ..io.runs import nwb_in, spike_files
from ..io.runs.spike_files import SpikeFile
from ..model import Spikes
from ..model.neo_trains import of_neo
from ..model.trains import SpikeTrains, as_spike_trains
from ..model.trials import TrialSpikes


def _of_file(file: SpikeFile) -> Spikes | SpikeTrains:
    """Return a file's spikes by path, or by number if it numbers its cells."""
    if not file.paths:
        return file.trains()
    if file.trials is None:
        return Spikes(file.paths, file.cells, file.times)
    return TrialSpikes(file.paths, file.cells, file.times, file.trials, file.durations)


def _is_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_nwb(value: Any) -> bool:
    if not _is_file(value):
        return False
    with failures.about(value, "read") as file:
        return nwb_in.is_nwb(file)


class _Side(NamedTuple):
    """One side of a comparison, read as far as is needed to know its paths and its unit."""

    spikes: Any
    is_in_seconds: bool = False  # for certain, since it came with a unit
    script_time_unit: float | None = None  # in seconds, if genconn has noted it there
    is_partial: bool = False  # a file has only the sources that a script chose to record


def _read(value: Any) -> _Side:
    file = spike_files.read_by_path(value)
    if file.lists_silent_cells:  # it is genconn's NWB
        return _Side(_of_file(file.scaled(file.time_unit or 1)), True, file.time_unit)
    return _Side(_of_file(file), file.time_unit is not None, is_partial=True)


def _side(value: Any) -> _Side:
    if (found := of_neo("compare_spikes", value)) is None:
        return _read(value) if _is_nwb(value) else _Side(value)
    spikes = found.spikes if found.has_paths else as_spike_trains("compare_spikes", found.spikes)
    return _Side(spikes, True, found.script_time_unit)


def _in_seconds(spikes: Spikes, unit: float) -> Spikes:
    if not isinstance(spikes, TrialSpikes):
        return Spikes(spikes.paths, spikes.cells, spikes.times * unit)
    durations = [duration * unit for duration in spikes.durations]
    return TrialSpikes(spikes.paths, spikes.cells, spikes.times * unit, spikes.trials, durations)


def aligned(first: Any, second: Any) -> tuple[Any, Any, tuple[str, ...], list[str]]:
    """Return both sides, the paths of their cells, and notes on what was done to match them."""
    sides, notes = [_side(first), _side(second)], []
    if any(isinstance(side.spikes, Spikes) for side in sides):
        sides = [_read(side.spikes) if _is_file(side.spikes) else side for side in sides]
    a, b = (side.spikes for side in sides)
    if not (isinstance(a, Spikes) and isinstance(b, Spikes)):
        return a, b, (), []
    common = list(dict.fromkeys((*a.paths, *b.paths)))
    for side in sides:
        if side.is_partial:
            arrays = paths.families(side.spikes.paths)
            common = [path for path in common if paths.split(path)[0] in arrays]
    kept = [a.among(common), b.among(common)]
    if left_out := len(a.times) + len(b.times) - sum(len(side.times) for side in kept):
        notes.append(
            f"not compared: {counted(left_out, 'spike')}, of arrays that the file does not name"
        )
    # A run's own spikes and its tables are in the script's unit, which Neo and NWB have noted.
    for k, (side, other) in enumerate(zip(sides, sides[::-1], strict=True)):
        if not side.is_in_seconds and (unit := other.script_time_unit or 1) != 1:
            kept[k] = _in_seconds(kept[k], unit)
            notes.append(
                f"times without a unit were assumed to be in the script's unit, {unit:g} s"
            )
    return kept[0], kept[1], tuple(common), notes
