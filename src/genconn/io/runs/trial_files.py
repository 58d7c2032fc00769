"""The small file that lies beside a spike file which pools several trials.

``spikes.csv`` has only the columns ``cell,time``. ``spikes.csv.trials`` says how many of its rows
belong to each trial, and how long each trial was. It has the spike file's checksum, so that it is
never applied to other spikes than its own.
"""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._compile import Array
from ...errors import GenconnError, warn
from ...model.trials import TrialSpikes
from .. import atomic, failures

_MARK = "# The rows of the spike file are in the order of these trials. Its SHA-256 is "
_HEADER = "trial,spikes,duration"


def _beside(spike_file: Path) -> Path:
    return spike_file.with_name(spike_file.name + ".trials")


def _first_line(spike_file: Path) -> str:
    with spike_file.open("rb") as raw:
        return _MARK + hashlib.file_digest(raw, "sha256").hexdigest()


def _is_ours(file: Path) -> bool:
    if not os.path.isfile(file):
        return False
    with file.open("rb") as raw:
        return raw.read(len(_MARK)) == _MARK.encode()


def spike_file_of(name: str) -> Path | None:
    """Return the spike file that a list of trials belongs to, or None if it is no such list."""
    with failures.about(name, "read") as file:
        return file.with_suffix("") if file.suffix == ".trials" and _is_ours(file) else None


def write(spikes: TrialSpikes, spike_file: Path, batch: atomic.Batch) -> Path | None:
    """Write the list of trials, and return its name; None if a file of the user's has that name."""
    with failures.about(_beside(spike_file), "write") as file:
        if os.path.lexists(file) and not _is_ours(file):
            return None
        trials, _, of_each_cell = spikes.counts
        counts = np.bincount(trials, of_each_cell, len(spikes.durations) + 1).astype(int).tolist()
        rows = [f"{k},{counts[k]},{length:.12g}" for k, length in enumerate(spikes.durations, 1)]
        lines = [_first_line(batch.current(spike_file)), _HEADER, *rows, ""]
        batch.claim(file, "the list of trials")
        batch.stage(file).write_bytes("\n".join(lines).encode())
    return file


def remove(spike_file: Path, batch: atomic.Batch) -> None:
    """Remove an earlier run's list of trials, when its spike file is replaced."""
    if _is_ours(file := _beside(spike_file)):
        batch.remove(file)


def read(spike_file: Path, count: int) -> tuple[Array | None, Sequence[float]]:
    """Return the trial of each of the ``count`` spikes, and the trials' durations, if known."""
    if not _is_ours(file := _beside(spike_file)):
        return None, ()
    first, *lines = file.read_text("utf-8", "replace").splitlines()
    if first != _first_line(spike_file):
        warn(f"{file} is ignored, because {spike_file.name} has changed since it was written")
        return None, ()
    try:
        rows = [line.split(",") for line in lines[1:] if line]
        counts = [int(spikes) for _, spikes, _ in rows]
        durations = [float(duration) for _, _, duration in rows]
    except ValueError:
        counts = []
    if not counts or min(counts) < 0 or sum(counts) != count:
        raise GenconnError(f"{file.name}, which lists its trials, is damaged; delete that file")
    return np.repeat(1 + np.arange(len(counts)), counts), durations
