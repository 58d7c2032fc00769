"""``genconn run --against``: compare a run's spikes with a file that GENESIS wrote.

A verdict says what was compared and how much. Where nothing could be compared there is no verdict,
but an error. `value_verdicts` does the same for voltages and other sampled values.
"""

import argparse
from pathlib import Path

import numpy as np

from .. import compare, paths
from .._compile import Array
from .._display import counted, printable
from ..errors import GenconnError
from ..io import atomic
from ..io.runs.spike_files import SpikeFile
from ..model import Model, Spikes, firing, selection
from ..model.trials import TrialSpikes
from ..simulation.run_results import History
from ..sli.running import Result
from .results import DIFFERS, SAME, draw

_SPIKEHISTORY_DIGITS = 5.1e-7  # it prints six decimals


def is_cut_short(given: argparse.Namespace) -> bool:
    """Return whether the user has ended the run early, so that the file may go on beyond it."""
    return given.time is not None


def status(is_same: bool, result: Result, given: argparse.Namespace) -> int:
    """Return the exit status of a comparison, unless a later reset may explain the difference."""
    if not is_same and result.may_reset_later and is_cut_short(given):
        raise GenconnError(
            f"no verdict: the script may reset after {result.ended_at}, which would restart "
            f"{given.against}; run it to its end, without --time"
        )
    return SAME if is_same else DIFFERS


def _chosen(pattern: str, every: list[str], model: Model) -> list[str]:
    kinds = dict(zip(model.paths, model.kinds, strict=True))
    found = selection.PathIndex(every, [kinds.get(path, "") for path in every]).find(pattern)
    if not found:
        example = f"; the model's spike sources include {every[0]}" if every else ""
        raise GenconnError(f"--cells: {pattern!r} matches no spike source{example}")
    return [every[k] for k in found]


def _sources(
    file: SpikeFile, result: Result, model: Model, given: argparse.Namespace
) -> tuple[list[str], History | None]:
    """Return the spike sources that the file is taken to record, and the element that wrote it."""
    every, name = list(result.spikes.paths), Path(given.against).name
    chosen = None if given.cells is None else _chosen(given.cells, every, model)
    histories = [each for each in result.histories if each.name == name] or result.histories
    if file.is_of_genconn or file.paths:
        fitting = [each for each in histories if set(file.paths) <= set(each.sources)]
        history = max(fitting, key=lambda each: len(each.sources), default=None)
        if history is not None and not file.is_of_genconn:
            return chosen or history.sources, history
        # A file names only the sources that fired. One of genconn's would have named any cell.
        arrays, inputs = paths.families(file.paths), set(firing.of_inputs(model))
        recorded = [
            path
            for path in every
            if paths.split(path)[0] in arrays or (file.is_of_genconn and path not in inputs)
        ]
        return chosen or list(dict.fromkeys([*recorded, *file.paths])) or every, None
    # A spikehistory numbers the messages that it is sent.
    history = next(
        (each for each in histories if len(histories) == 1 or each.sources == chosen), None
    )
    if chosen is None and history is not None:
        chosen = history.sources
    elif chosen is None and (len(paths.families(every)) == 1 or not len(file.times)):
        chosen = every
    if chosen is None:
        raise GenconnError(
            "--against: the file numbers its cells, and genconn cannot tell which spike sources "
            "they are; list them all with --cells PATH"
        )
    if (count := file.cells.max(initial=-1) + 1) > len(chosen):
        raise GenconnError(
            f"--against: the file numbers {counted(count, 'cell')} or more, but was matched with "
            f"only {counted(len(chosen), 'spike source')}; list them all with --cells PATH"
        )
    return chosen, history


def _since_restart(
    spikes: TrialSpikes, sources: list[str], theirs: Spikes, history: History | None
) -> tuple[TrialSpikes, int]:
    """Return the spikes that a file of GENESIS's should still hold, and the first trial of those.

    Unless a spikehistory appends, the first spike after a reset starts its file again (GENESIS:
    out/spike_history.c, SpikeHistory).
    """
    ours = spikes.among(sources)
    if not len(ours.times):
        return ours, 1
    if history is not None and history.name:  # a Model does not keep a file's name or settings
        if not history.first_spike:
            return ours, 1
        since = spikes.where(np.arange(len(spikes.times)) >= history.first_spike).among(sources)
        if len(since.times):
            return since, int(since.trials[0])
    elif len(theirs.times) == len(ours.times) or (np.diff(theirs.times) < 0).any():
        return ours, 1
    return ours.where(ours.trials == ours.trials[-1]), int(ours.trials[-1])


def _trials_by_order(times: Array, ours: TrialSpikes, first: int, is_cut: bool) -> Array:
    """Give a trial to each row of a file that lists its spikes in the order of the run.

    A time that falls proves a reset, but after a reset the times need not fall. Where the run's
    own times do not, a trial ends when it has as many rows as the run has spikes in it.
    """
    last, row = len(ours.durations), 0
    ends = np.append(np.flatnonzero(np.diff(times) < 0) + 1, len(times))
    trials = np.full(len(times), last + 1)
    for trial in range(first, last + 1):
        if row == len(times):
            break
        end = int(ends[np.searchsorted(ends, row, "right")])
        start, following = np.searchsorted(ours.trials, [trial, trial + 1])
        expected = row + int(following - start)
        if following == len(ours.times):  # a run that is cut short may not have reached the next
            is_unmarked = is_cut or start == following
        else:
            is_unmarked = start == following or ours.times[following] >= ours.times[following - 1]
        if trial < last and is_unmarked:
            end = min(end, expected)
        trials[row:end], row = trial, end
    return trials


def _in_seconds(spikes: TrialSpikes, model: Model) -> TrialSpikes:
    times = spikes.times * model.units.time
    return TrialSpikes(spikes.paths, spikes.cells, times, spikes.trials, ())


def of_spikes(
    file: SpikeFile, result: Result, given: argparse.Namespace, batch: atomic.Batch
) -> int:
    """Print how a run's spikes compare with those of a file, and return the exit status."""
    spikes, model, name = result.spikes, result.model, given.against
    assert isinstance(spikes, TrialSpikes) and model is not None  # the run has taken steps
    sources, history = _sources(file, result, model, given)
    dt, last, notes = model.protocol.dt, len(spikes.durations), []
    tolerance = max(dt / 2, _SPIKEHISTORY_DIGITS)

    trials = np.ones(len(file.times), int) if file.trials is None else file.trials
    trials = trials + 1 if trials.min(initial=1) == 0 else trials
    theirs = TrialSpikes(file.paths or sources, file.cells, file.times, trials, ()).among(sources)
    if count := len(file.times) - len(theirs.times):
        notes.append(
            f"not compared: {counted(count, 'spike')} of the file, from sources outside --cells"
        )
    ours, first = spikes.among(sources), 1
    if count := len(spikes.times) - len(ours.times):
        notes.append(
            f"not compared: {counted(count, 'spike')} of the run, from sources that the file does "
            "not seem to record; --cells PATH chooses the sources"
        )
    if file.trials is None and not file.is_of_genconn:
        ours, first = _since_restart(spikes, sources, theirs, history)
    if first > 1:
        notes.append(f"not compared: the trials before trial {first}, as a reset restarts the file")
    if file.trials is None and (first < last or result.may_reset_later):
        theirs.trials = _trials_by_order(theirs.times, ours, first, is_cut_short(given))
        if first < last:
            notes.append(
                "the file does not name trials, so they were inferred from the order of its rows"
            )
    elif file.trials is None:
        theirs.trials = np.full(len(theirs.times), last)

    is_after_the_end = theirs.times >= spikes.durations[-1] - dt / 2
    is_later = (theirs.trials > last) | ((theirs.trials == last) & is_after_the_end)
    later = counted(int(is_later.sum()), "spike")
    if is_later.any() and is_cut_short(given):
        notes.append(f"not compared: {later} of the file after --time")
        theirs = theirs.where(~is_later)
    elif is_later.any():
        notes.append(
            f"the file has {later} after the end of the run; give --time to compare only up to "
            "that time"
        )
    if not len(ours.times) and not len(theirs.times):
        raise GenconnError(
            f"no verdict: nothing was compared, as neither {name} nor the run has a spike of the "
            f"{counted(len(sources), 'source')} within {model.units.format_time(result.duration)}"
        )

    duration = sum(spikes.durations[first - 1 :])
    report = compare.compare_spikes(
        _in_seconds(ours, model),
        _in_seconds(theirs, model),
        names=("genconn", "the file" if file.is_of_genconn else "GENESIS"),
        duration=duration * model.units.time,
        tolerance=tolerance * model.units.time,
    )
    verdict = status(report.identical, result, given)
    trials_compared = f" in trials {first} to {last}" if first < last else ""
    span = model.units.format_time(duration)
    heading = f"compared: {counted(len(sources), 'spike source')}, over {span}{trials_compared}"
    print(printable(f"{heading}, with {name}"), *notes, report, sep="\n")
    if given.plot:
        draw(report.plot, given.plot, batch)
    return verdict
