"""Number the cells of two sets of spikes alike, where they are known by their paths."""

import os
from typing import Any

from .. import paths
from ..io.runs import spike_files
from ..model import Spikes
from ..model.trains import SpikeTrains
from ..model.trials import TrialSpikes


def read(path: str | os.PathLike[str]) -> Spikes | SpikeTrains:
    """Return a file's spikes by path, or by number if it numbers its cells."""
    file = spike_files.read_by_path(path)
    if not file.paths:
        return file.trains()
    if file.trials is None:
        return Spikes(file.paths, file.cells, file.times)
    return TrialSpikes(file.paths, file.cells, file.times, file.trials, file.durations)


def _with_paths(value: Any) -> Any:
    return read(value) if isinstance(value, str | os.PathLike) else value


def aligned(first: Any, second: Any) -> tuple[Any, Any, tuple[str, ...], int]:
    """Return both sides, the paths of their cells, and how many spikes were left out."""
    if not isinstance(first, Spikes) and not isinstance(second, Spikes):
        return first, second, (), 0
    a, b = _with_paths(first), _with_paths(second)
    if not (isinstance(a, Spikes) and isinstance(b, Spikes)):
        return a, b, (), 0
    common = list(dict.fromkeys((*a.paths, *b.paths)))
    for given, found in ((first, a), (second, b)):
        if given is not found:  # a file has only the sources that a script chose to record
            arrays = paths.families(found.paths)
            common = [path for path in common if paths.split(path)[0] in arrays]
    kept = a.among(common), b.among(common)
    left_out = len(a.times) + len(b.times) - sum(len(side.times) for side in kept)
    return *kept, tuple(common), left_out
