"""Writes a port's spikes.csv and traces.csv as ``genconn run`` does. It needs no simulator."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np


class ScriptClock:
    """GENESIS's step in the script's unit, and the steps at which later trials start."""

    def __init__(self, dt: float, trial_starts: Any) -> None:
        self.dt, self.starts = dt, np.round(np.append(0, trial_starts)).astype(int)

    def in_trials(self, steps: Any) -> tuple[Any, Any]:
        """Return the trial of each of some steps, and its number within that trial."""
        trials = np.searchsorted(self.starts, steps, "right") - 1
        return trials, steps - self.starts[trials]


def _write(file_name: str, header: Iterable[str], rows: Iterable[Any]) -> None:
    """Write a CSV file. An earlier run's file is replaced only once the new one is complete."""
    unfinished = Path(f"{file_name}.unfinished")
    with open(unfinished, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
    unfinished.replace(file_name)


def write_spikes(
    spikes: Iterable[tuple[float, str]], file_name: str, clock: ScriptClock, trial_column: bool
) -> None:
    """Write spikes, each of which is a step and GENESIS's path for its source."""
    found = sorted(spikes)
    trials, steps = clock.in_trials(np.array([step for step, _ in found]))
    columns = {
        "cell": [path.replace("[0]", "") for _, path in found],
        "time": [f"{time:.12g}" for time in steps * clock.dt],
    }
    if trial_column:
        columns["trial"] = trials + 1
    _write(file_name, columns, zip(*columns.values(), strict=True))
    print(f"wrote {len(found):,} spike{'' if len(found) == 1 else 's'} to {file_name}")
    if len(clock.starts) > 1 and not trial_column:
        print("the file combines all trials; set TRIAL_COLUMN = True in run.py to tell them apart")


def write_traces(
    headings: Sequence[str], columns: Sequence[Any], count: int, file_name: str, clock: ScriptClock
) -> None:
    """Write a row for the end of each of ``count`` time steps."""
    ends = clock.in_trials(np.arange(count))[1] * clock.dt + clock.dt
    times = (f"{time:.12g}" for time in ends)
    _write(file_name, ["time", *headings], zip(times, *columns, strict=True))
