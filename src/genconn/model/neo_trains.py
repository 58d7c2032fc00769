"""Take the spikes out of Neo's Blocks, Segments and lists of SpikeTrains, without importing Neo."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ..errors import GenconnError
from .trials import TrialSpikes


class NeoSpikes(NamedTuple):
    """Spikes in seconds. Unless they have paths, the sources are named by their places."""

    spikes: TrialSpikes
    has_paths: bool
    script_time_unit: float | None  # in seconds, if genconn has made the trains


def _seconds(quantity: Any) -> Any:
    return np.asarray(quantity.magnitude, float) * float(quantity.units.rescale("s").magnitude)


def _path(train: Any) -> str:
    """Return the path that ``to_neo`` has given a train, or else ""."""
    path = getattr(train, "annotations", {}).get("path")
    return path if isinstance(path, str) and path.startswith("/") else ""


def _trains_by_trial(value: Any) -> list[list[Any]] | None:
    """A list of trains without paths is left to the caller, like any list of each cell's times."""
    is_list = isinstance(value, list | tuple) or type(value).__name__ == "SpikeTrainList"
    if hasattr(type(value), "segments"):  # a NEST recorder would look the name up itself
        value = list(value.segments)
    elif hasattr(type(value), "spiketrains"):
        value = [value]
    elif not (is_list and len(value)):
        return None
    if all(hasattr(type(segment), "spiketrains") for segment in value):
        return [list(segment.spiketrains) for segment in value]
    return [list(value)] if all(map(_path, value)) else None


def _timing(trials: list[list[Any]]) -> tuple[list[float], list[float]]:
    """Return the time from which each trial counts, and their durations if the trains agree.

    Segments that follow each other on one clock count from their own starts, as trials do.
    """
    starts, durations, is_agreed = [], [], True
    for trains in trials:
        own_starts = np.array([_seconds(train.t_start) for train in trains] or [0.0])
        lengths = np.array([_seconds(train.t_stop) for train in trains] or [0.0]) - own_starts
        starts.append(float(own_starts.min()))
        durations.append(float(lengths.max()))
        is_agreed &= bool(np.ptp(lengths) < 1e-9)
    is_one_clock = len(trials) > 1 and (np.diff(starts) > 0).all()
    return starts if is_one_clock else [0.0] * len(trials), durations if is_agreed else []


def of_neo(caller: str, value: Any) -> NeoSpikes | None:
    """Return the spikes of a Neo object, with a trial for each Segment; None for anything else."""
    if (trials := _trains_by_trial(value)) is None:
        return None
    if not (every := list(itertools.chain(*trials))):
        raise GenconnError(f"{caller}: this Neo {type(value).__name__} has no SpikeTrain")
    keys = [list(map(_path, trains)) for trains in trials]
    has_paths = all(all(own) and len(set(own)) == len(own) for own in keys)
    if not has_paths:
        if len(set(map(len, trials))) > 1:
            raise GenconnError(
                f"{caller}: the Segments have different numbers of SpikeTrains, so their cells "
                "cannot be matched; give a silent cell an empty train"
            )
        keys = [list(map(str, range(len(trains)))) for trains in trials]
    places = {key: k for k, key in enumerate(dict.fromkeys(itertools.chain(*keys)))}
    origins, durations = _timing(trials)

    counts = list(map(len, every))
    cells = np.repeat([places[key] for key in itertools.chain(*keys)], counts)
    numbers = np.repeat(np.repeat(np.arange(len(trials)), list(map(len, trials))), counts)
    times = np.concatenate(list(map(_seconds, every))) - np.array(origins)[numbers]
    spikes = TrialSpikes(list(places), cells, times, numbers + 1, durations)
    return NeoSpikes(spikes, has_paths, every[0].annotations.get("script_time_unit"))
