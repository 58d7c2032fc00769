"""Records a port's spikes and traces, and saves them as ``genconn run`` does."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import brian2
import numpy as np

from .result_files import ScriptClock, write_spikes, write_traces


class SpikeRecord:
    """A monitor of a group's spikes, with GENESIS's path for each source.

    ``paths`` is a list, or one path with ``{}`` for the cell's index, which starts at ``first``. In
    a SpatialNeuron, ``compartments`` is their number in a cell, and those in ``rows`` can fire.
    """

    def __init__(
        self,
        group: Any,
        paths: Any,
        event: str = "spike",
        compartments: int = 1,
        rows: Sequence[int] = (0,),
        first: int = 0,
    ) -> None:
        self.monitor = brian2.EventMonitor(group, event)
        self.size = len(group) // compartments * len(rows)
        self._compartments, self._rows = compartments, rows
        if isinstance(paths, str):
            paths = [paths.format(first + k) for k in range(self.size)]
        self.paths = [*paths, *(f"/{group.name}[{k}]" for k in range(len(paths), self.size))]

    @property
    def sources(self) -> Any:
        """For each spike, the place of its source in ``paths``."""
        cells, within = np.divmod(self.monitor.i[:], self._compartments)
        return cells * len(self._rows) + np.searchsorted(self._rows, within)


def check_finite(groups: Mapping[str, Any], voltages: Mapping[str, tuple[str, int]]) -> None:
    """Stop if a voltage is no longer a number, and warn if another state is not."""
    for name, (voltage, _) in voltages.items():
        for state in (voltage, *sorted(groups[name].equations.diff_eq_names)):
            if not np.isfinite(getattr(groups[name], state)[:]).all():
                said = (
                    f"{state} of {name} is no longer a number; check the parameters, or raise "
                    "SUBSTEPS in run.py"
                )
                if state == voltage:
                    raise FloatingPointError(said)
                print(f"warning: {said}", file=sys.stderr)
        if np.abs(getattr(groups[name], voltage)[:]).max() > 1 * brian2.volt:
            said = (
                f"{voltage} of {name} has passed 1 V; check that the values that you set are in "
                "the script's units"
            )
            print(f"warning: {said}", file=sys.stderr)


def _clock(p: Any) -> ScriptClock:
    starts = np.asarray(getattr(p, "TRIAL_STARTS", ())) / float(p.GENESIS_DT)
    return ScriptClock(float(p.GENESIS_DT / p.SCRIPT_UNITS[1]), starts)


def save_spikes(
    records: Iterable[SpikeRecord], file_name: str, p: Any, trial_column: bool = False
) -> None:
    """Write each spike with GENESIS's path for its source, and the start of its step."""
    found: list[tuple[float, str]] = []
    for record in records:
        steps = np.floor(record.monitor.t[:] / p.GENESIS_DT + 1e-3)
        found += zip(steps, (record.paths[k] for k in record.sources), strict=True)
    write_spikes(found, file_name, _clock(p), trial_column)


def save_traces(
    traces: Iterable[tuple[Any, float, Sequence[str]]], file_name: str, p: Any, sums: Any = None
) -> None:
    """Write a row for the end of each of GENESIS's steps.

    A trace is a StateMonitor of one variable, the script's unit for it in SI, and its headings.
    The columns of ``sums``, which is a SumRecord, come last.
    """
    header, columns = list[str](), []
    for monitor, unit, headings in traces:
        every = round(float(p.GENESIS_DT / monitor.clock.dt))
        values = getattr(monitor, f"{monitor.record_variables[0]}_")
        header += list(headings)
        columns += list(values[:, every - 1 :: every] / unit)
    substeps = round(float(p.GENESIS_DT / brian2.defaultclock.dt))
    count = len(columns[0]) if columns else int(brian2.defaultclock.timestep[:]) // substeps
    clock = _clock(p)
    if sums is not None:
        header += sums.headings
        columns += list(sums.columns(clock.in_trials(np.arange(count))[1], substeps))
    write_traces(header, columns, count, file_name, clock)
