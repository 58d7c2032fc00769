"""Read back the NWB files that `nwb_out` writes, with their times as the script had them."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import _memory
from ..._compile import Array
from ...errors import GenconnError, import_extra
from ...model.trials import TrialSpikes, TrialTraces


class _Opened(NamedTuple):
    content: Any  # the file, as h5py gives it
    time_unit: float  # the script's, in seconds
    starts: Array  # of the trials, in seconds
    stops: Array


def is_hdf5(file: Path) -> bool:
    with file.open("rb") as raw:
        return raw.read(4) == b"\x89HDF"


def is_nwb(file: Path) -> bool:
    if not is_hdf5(file):
        return False
    extra = "nwb" if file.suffix.lower() == ".nwb" else "sonata"
    with import_extra("h5py", extra).File(file, "r") as content:
        return "nwb_version" in content.attrs


@contextlib.contextmanager
def _opened(file: Path) -> Iterator[_Opened]:
    with import_extra("h5py", "nwb").File(file, "r") as content:
        try:
            time_unit = float(json.loads(content["general/notes"][()])["script_time_unit"])
        except (KeyError, ValueError, TypeError):
            raise GenconnError(
                "it is an NWB file that genconn did not write; read it with pynwb or Neo"
            ) from None
        trials = content["intervals/trials"]
        yield _Opened(content, time_unit, trials["start_time"][:], trials["stop_time"][:])


def contents(file: Path) -> tuple[bool, bool]:
    """Return whether a file has spike sources, and whether it has traces."""
    with _opened(file) as opened:
        return "units" in opened.content, len(opened.content["acquisition"]) > 0


def read_spikes(file: Path) -> tuple[TrialSpikes, float]:
    """Return the spikes in the order of the run, and their unit of time in seconds."""
    with _opened(file) as (content, time_unit, starts, stops):
        if "units" not in content:
            raise GenconnError("it has no spike sources")
        units = content["units"]
        _memory.require("its spikes", 64 * len(units["spike_times"]))
        paths, times = list(units["path"].asstr()[:]), units["spike_times"][:]
        counts = np.diff(units["spike_times_index"][:].astype(np.int64), prepend=0)
    order = np.argsort(times, kind="stable")
    cells, times = np.repeat(np.arange(len(paths)), counts)[order], times[order]
    trials = np.searchsorted(starts, times, "right")
    times = (times - starts[trials - 1]) / time_unit
    return TrialSpikes(
        paths, cells, times, trials, ((stops - starts) / time_unit).tolist()
    ), time_unit


def read_traces(file: Path) -> tuple[TrialTraces, float]:
    """Return the traces in the script's units, and their unit of time in seconds."""
    with _opened(file) as (content, time_unit, starts, _):
        names = json.loads(content["general/notes"][()])["traces"]
        if not names:
            raise GenconnError("it has no recorded fields")
        every = [content["acquisition"][name] for name in names]
        _memory.require("its traces", 16 * sum(len(series["data"]) for series in every))
        columns = {}
        for series in every:
            path, _, field = series.attrs["comments"].rpartition(":")
            columns[path, field] = series["data"][:]
        if "timestamps" in (first := every[0]):
            times = first["timestamps"][:]
        else:
            start = first["starting_time"]
            times = start[()] + np.arange(len(first["data"])) / start.attrs["rate"]
        counts = content["intervals/trials/samples"][:]
    times = (times - np.repeat(starts, counts)) / time_unit
    return TrialTraces(times, columns, (np.cumsum(counts) - counts).tolist()), time_unit
