"""Find the first difference between two files of spikes, for ``genconn diff``."""

import re
from collections.abc import Sequence

import numpy as np

from .. import paths
from .._display import counted
from ..errors import GenconnError
from ..io import failures
from ..io.runs import spike_files
from ..io.runs.spike_files import SpikeFile, SpikeFileHints
from ..model.trains import SpikeTrains
from .file_diff import OWN_TIME_PRECISION, FileDiff, only_in_one, time_scales
from .spikes import compare_spikes

# GENESIS writes a time in single precision, with six decimals.
_GENESIS_DECIMALS, _SINGLE_PRECISION = 0.51e-6, 2.0**-24


def diff(
    names: tuple[str, str], hints: SpikeFileHints, tolerance: float | None, may_be_silent: bool
) -> FileDiff:
    """Compare two files spike by spike. ``tolerance`` is by default their precision.

    Two silent files are refused, unless the caller has something else of theirs to compare.
    """
    files, notes = [spike_files.read(name, hints) for name in names], list[str]()
    scales = time_scales([file.time_unit for file in files], names, notes)
    files = [file.scaled(scale) for file, scale in zip(files, scales, strict=True)]
    for k, file in enumerate(files):
        if file.trials is not None and not file.trials.all():  # its trials count from 0
            files[k] = file._replace(trials=file.trials + 1)
    differences = _of_runs(files, names)
    if all(file.paths or not len(file.times) for file in files) and not hints.cells:
        files = _by_path(files, names, notes)
    else:
        files = _by_number(files, names, hints.cells, notes)
    if not any(len(file.times) for file in files):
        if may_be_silent:
            return FileDiff("neither file has a spike", differences, notes)
        raise GenconnError("no verdict: nothing was compared, as neither file has a spike")
    if tolerance is None:
        tolerance = max(map(_precision, files))

    first, second = (SpikeTrains(file.cells, file.times, trials=file.trials) for file in files)
    report = compare_spikes(first, second, names=("0", "1"), tolerance=tolerance)
    has_trials = all(file.trials is not None for file in files)
    if divergence := report.first_divergence:
        time, cell, side = divergence.time, divergence.cell, int(divergence.only_in)
        trial = report.divergent_trial
        if trial is None and (trials := files[side].trials) is not None and has_trials:
            trial = int(trials[0])
        differences.insert(0, _described(files, names, side, trial, cell, time, tolerance))
    has_several = any(x.trials is not None and x.trials.max(initial=1) > 1 for x in files)
    for file, name in zip(files, names, strict=True):
        if file.trials is None and (has_several or (np.diff(file.times) < 0).any()):
            notes.append(f"{name} does not tell its trials apart, so all trials were pooled")
    counts = " and ".join(dict.fromkeys(f"{len(file.times):,}" for file in files))
    compared = counted(1, "spike") if counts == "1" else f"{counts} spikes"
    return FileDiff(f"{compared}, with a time tolerance of {tolerance:.2g}", differences, notes)


def _precision(file: SpikeFile) -> float:
    latest = float(np.abs(file.times).max(initial=sum(file.durations)))
    if file.has_header:
        return OWN_TIME_PRECISION * latest
    return _GENESIS_DECIMALS + _SINGLE_PRECISION * latest


def _of_runs(files: Sequence[SpikeFile], names: Sequence[str]) -> list[str]:
    """Return how the trials and the silent sources differ, where both files list them."""
    first, second = (file.durations for file in files)
    lines = []
    if first and second and len(first) != len(second):
        lines.append(f"{names[0]} has {counted(len(first), 'trial')}, and {names[1]} {len(second)}")
    for trial, (a, b) in enumerate(zip(first, second, strict=False), 1):
        if abs(a - b) > OWN_TIME_PRECISION * sum(first):
            lines.append(f"trial {trial} lasts {a:.10g} in {names[0]}, and {b:.10g} in {names[1]}")
            break
    if all(file.lists_silent_cells for file in files):
        lines += only_in_one("spike source", [file.paths for file in files], names)
    return lines


def _left_out(old: SpikeFile, new: SpikeFile, name: str, why: str, notes: list[str]) -> None:
    if count := len(old.times) - len(new.times):
        notes.append(f"not compared: {counted(count, 'spike')} of {name}, {why}")


def _by_path(files: list[SpikeFile], names: Sequence[str], notes: list[str]) -> list[SpikeFile]:
    """Number the paths of both files alike.

    genconn lists all sources, but a spikehistory only those that the script has connected to it.
    """
    common = list(dict.fromkeys(path for file in files for path in file.paths))
    histories = [file for file in files if file.paths and not file.has_header]
    if len(histories) == 1:
        arrays = paths.families(histories[0].paths)
        common = [path for path in common if paths.split(path)[0] in arrays]
    found = []
    for file, name in zip(files, names, strict=True):
        found.append(file.among(common))
        _left_out(file, found[-1], name, "of arrays that the other file does not name", notes)
    return found


def _by_number(
    files: list[SpikeFile], names: Sequence[str], cells: str, notes: list[str]
) -> list[SpikeFile]:
    """Give the paths of one array their indices, to fit a file that numbers its cells.

    A path with an index stands for that source alone, as in the file of an event_tofile.
    """
    found = []
    for file, name in zip(files, names, strict=True):
        if not file.paths:
            found.append(file)
        elif re.search(r"\[\d", cells):
            found.append(file.among([cells]))
        else:
            with failures.about(name, "compare"):
                found.append(file.numbered(cells))
        _left_out(file, found[-1], name, "from sources outside --cells", notes)
    return found


def _described(
    files: Sequence[SpikeFile],
    names: Sequence[str],
    side: int,
    trial: int | None,
    cell: int,
    time: float,
    tolerance: float,
) -> str:
    """Set the spike that only one ``side`` has against the same cell's next one in the other."""
    trains = []
    for file in files:
        is_in_trial = True if trial is None else file.trials == trial
        trains.append(np.sort(file.times[(file.cells == cell) & is_in_trial]))
    own, other = trains[side], np.append(trains[1 - side], np.full(len(trains[side]), np.inf))
    nth = int(np.argmax(other[: len(own)] - own > tolerance))
    first, second = (f"at {x[nth]:.10g}" if nth < len(x) else "missing" for x in trains)
    known = (file.paths[cell] for file in files if cell < len(file.paths))
    source = next(filter(None, known), f"cell {cell} (counted from 0)")
    when = f"time {time:.10g}" if trial is None else f"trial {trial}, time {time:.10g}"
    return (
        f"first difference: {when}: spike {nth + 1:,} of {source} is {first} in {names[0]}, "
        f"and {second} in {names[1]}"
    )
