"""Spike trains by cell number, made from what simulators and people hold in memory."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _check
from .._compile import Array
from .._display import counted
from ..errors import GenconnError
from .neo_trains import of_neo
from .results import Spikes
from .trials import TrialSpikes


class SpikeTrains:
    """This class stores spikes as two arrays, ``cells`` and ``times``, sorted by time.

    Parameters
    ----------
    cells
        The cell that fired each spike, counted from 0.
    times
        The time of each spike, in seconds.
    size, duration
        The number of cells, and the length of the run in seconds. Firing rates need both, and the
        spikes alone show neither, so give them if you know them.
    trials
        The trial of each spike, for a run in which a reset restarts the time.
    """

    def __init__(
        self,
        cells: ArrayLike,
        times: ArrayLike,
        size: int | None = None,
        *,
        duration: float | None = None,
        trials: ArrayLike | None = None,
    ) -> None:
        most = _check.MAX_CELLS if size is None else _check.whole("SpikeTrains: size", size)
        cells = _check.indices("SpikeTrains: cells", cells, most)
        times = _check.real_array("SpikeTrains: times", times, _check.TIME).astype(np.float64)
        if times.shape != cells.shape or not np.isfinite(times).all():
            raise _check.fail("SpikeTrains: times", counted(len(cells), "finite number"), times)
        order = np.lexsort((cells, times))
        self.cells, self.times = cells[order], times[order]
        self.size = int(cells.max(initial=-1)) + 1 if size is None else most
        self.is_size_known = size is not None
        self.duration: float | None = None
        if duration is not None:
            self.duration = _check.positive("SpikeTrains: duration", duration, _check.TIME)
        self.trials: Array | None = None
        if trials is not None:
            trials = _check.indices("SpikeTrains: trials", trials)
            if trials.shape != cells.shape:
                raise _check.fail(
                    "SpikeTrains: trials", counted(len(cells), "whole number"), trials
                )
            self.trials = trials[order]

    def __len__(self) -> int:
        return len(self.times)

    def by_cell(self) -> tuple[Array, Array]:
        """Return the arrays of cells and of times, sorted by cell and then by time."""
        order = np.argsort(self.cells, kind="stable")
        return self.cells[order], self.times[order]

    def __repr__(self) -> str:
        return f"<SpikeTrains: {counted(len(self), 'spike')} from {counted(self.size, 'cell')}>"


def _of_nest_events(
    caller: str,
    events: Mapping[str, Any],
    senders: Array | None = None,
    duration: float | None = None,
) -> SpikeTrains:
    """Number the cells as ``senders`` lists them, or else from NEST's first node."""
    if events.keys() - {"senders", "times", "offsets"}:
        raise GenconnError(f"{caller}: these NEST events are not those of a spike_recorder")
    ids, times = np.asarray(events["senders"], np.int64), np.asarray(events["times"], float)
    if "offsets" in events:
        times = times * sys.modules["nest"].resolution - events["offsets"]
    if senders is None or not np.isin(ids, senders).all():  # NEST does not list links of devices
        return SpikeTrains(ids - 1, times * 1e-3, duration=duration)
    return SpikeTrains(np.searchsorted(senders, ids), times * 1e-3, len(senders), duration=duration)


def _of_nest_recorder(caller: str, recorder: Any) -> SpikeTrains:
    status, nest = recorder.get() if len(recorder) == 1 else {}, sys.modules["nest"]
    if status.get("record_to") != "memory" or "record_from" in status:
        raise GenconnError(
            f"{caller}: needs one NEST spike_recorder that records to memory; if yours records to "
            "a file, pass the file's name"
        )
    inputs = nest.GetConnections(target=recorder)
    senders = np.unique(inputs.get("source") if len(inputs) else [])
    recorded = min(status["stop"], nest.biological_time - status["origin"]) - status["start"]
    duration = recorded * 1e-3 if recorded > 0 else None
    return _of_nest_events(caller, recorder.events, senders, duration)


def _of_monitor(monitor: Any) -> SpikeTrains:
    """A monitor keeps no duration, but its clock stands at the end of the last run."""
    times, now = np.asarray(monitor.t_[:]), float(monitor.clock.t_[:])
    is_of_this_run = now > times.max(initial=0)
    duration = now if is_of_this_run else None
    return SpikeTrains(np.asarray(monitor.i[:]), times, len(monitor.source), duration=duration)


def _of_trains(caller: str, by_cell: Mapping[Any, Any], size: int | None) -> SpikeTrains:
    """A dict may hold Neo's trains, which have units and know how long they are."""
    trains, lengths = [], set()
    for train in by_cell.values():
        if hasattr(train, "t_stop"):
            lengths.add(float((train.t_stop - train.t_start).rescale("s")))
        seconds = train.rescale("s").magnitude if hasattr(train, "rescale") else train
        trains.append(_check.real_array(f"{caller}: a train", seconds, _check.TIME))
    if any(train.ndim != 1 for train in trains):
        raise GenconnError(f"{caller}: each cell's train must be a flat list of times")
    cells = np.repeat(_check.indices(f"{caller}: cells", list(by_cell)), list(map(len, trains)))
    duration = (lengths.pop() or None) if len(lengths) == 1 else None
    return SpikeTrains(cells, np.concatenate([np.empty(0), *trains]), size, duration=duration)


def as_spike_trains(caller: str, value: Any) -> SpikeTrains:
    """Convert any of the things that `genconn.compare.compare_spikes` takes, but for a file."""
    if isinstance(value, SpikeTrains):
        return value
    if (found := of_neo(caller, value)) is not None:
        value = found.spikes
    if isinstance(value, TrialSpikes):
        duration = sum(value.durations) or None
        return SpikeTrains(
            value.cells, value.times, len(value), duration=duration, trials=value.trials
        )
    if isinstance(value, Spikes):
        return SpikeTrains(value.cells, value.times, len(value))
    if type(value).__name__ == "NodeCollection":
        return _of_nest_recorder(caller, value)
    if isinstance(value, Mapping) and "senders" in value:
        return _of_nest_events(caller, value)
    if hasattr(value, "spike_trains"):  # a Brian2 SpikeMonitor
        return _of_monitor(value)
    if isinstance(value, tuple) and len(value) == 2:
        return SpikeTrains(*value)
    if isinstance(value, Mapping):
        return _of_trains(caller, value, None)
    if not hasattr(value, "__len__") or isinstance(value, np.ndarray | str):
        wanted = (
            "SpikeTrains, (cells, times), a list or dict of trains, a Neo Block, a SpikeMonitor or "
            "a file"
        )
        raise _check.fail(f"{caller}: spikes", wanted, value)
    return _of_trains(caller, dict(enumerate(value)), len(value))
