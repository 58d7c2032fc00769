"""How far runs of one model are from a reference."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted, printable
from ..model import Model, Spikes, Traces, firing, trials

Run = tuple[Spikes, Traces]
NEAR = 1e-3  # seconds
HEADINGS = ("Cells' spikes", "Change", "Correlation", "Within 1 ms", "First peak", "Voltage")
LEGEND = (
    "Each row is compared with the exact run. Change is the change in the number of spikes. "
    "Correlation is that of the cells' spike counts. Within 1 ms is the fraction of the exact "
    "run's spikes for which the same cell fires within 1 ms. First peak is the largest shift of "
    "a recorded compartment's first action potential. Voltage is the root mean square difference "
    "of the recorded voltages. Even a small shift of the action potentials makes it large."
)
_MOST_NAMED = 8
_LEAST_PEAK, _PEAK_LEVEL = 0.05, 0.6  # volts, and a share of the range


class Distance(NamedTuple):
    """How far a run is from the reference, in SI.

    A value is NaN where there is nothing to measure. It is infinite where only one of the runs has
    an action potential, or where a voltage is no longer a number.
    """

    spikes: int
    change: float
    correlation: float
    near: float
    first_peak: float
    voltage: float

    def shown(self) -> list[str]:
        values = *self[:4], self.first_peak * 1e3, self.voltage * 1e3
        forms = "{:,}", "{:+.1%}", "{:.3f}", "{:.1%}", "{:.3g} ms", "{:.3g} mV"
        shown = [
            "" if np.isnan(x) else form.format(x) for x, form in zip(values, forms, strict=True)
        ]
        if np.isinf(self.first_peak):
            shown[4] = "in one run only"
        if np.isinf(self.voltage):
            shown[5] = "not a number"
        return shown


def counts(spikes: Spikes) -> Array:
    return np.bincount(spikes.cells, minlength=len(spikes))


def agreement(first: Array, second: Array) -> tuple[float, float]:
    """Return the change of the sum of some counts, and their correlation."""
    change = second.sum() / first.sum() - 1 if first.any() else np.nan
    is_varied = len(first) > 1 and first.std() and second.std()
    return change, np.corrcoef(first, second)[0, 1] if is_varied else np.nan


def peaks(first: Array, second: Array) -> list[Array]:
    """Return the steps at which action potentials rise in two traces, which are in volts."""
    active = next((trace for trace in (first, second) if np.ptp(trace) > _LEAST_PEAK), None)
    level = np.inf if active is None else active.min() + _PEAK_LEVEL * np.ptp(active)
    return [np.flatnonzero((v[:-1] < level) & (v[1:] >= level)) for v in (first, second)]


def _share_near(first: Spikes, second: Spikes, window: float) -> float:
    if not len(first.times):
        return np.nan
    times = [first.times, second.times]
    if all(isinstance(own, trials.TrialSpikes) for own in (first, second)):
        times = [trials.elapsed(first), trials.elapsed(second)]
    span = max(own.max(initial=0) for own in times) + 4 * window
    wanted, found = first.cells * span + times[0], second.cells * span + times[1]
    low, high = (np.searchsorted(np.sort(found), wanted + x * window) for x in (-1.001, 1.001))
    return float(np.mean(high > low))


def distance(model: Model, reference: Run, other: Run) -> Distance:
    """Only the spikes of cells count, since inputs are the same on all sides."""
    cells = firing.of_cells(model)
    first, second, units = reference[0].among(cells), other[0].among(cells), model.units
    shifts: list[float] = []
    squares: list[float] = []
    for key in (key for key in reference[1].columns if key[1] == "Vm"):
        steps = min(len(run[1][key]) for run in (reference, other))
        ours, theirs = (run[1][key][:steps] * units.voltage for run in (reference, other))
        if not (np.isfinite(ours).all() and np.isfinite(theirs).all()):
            squares.append(np.inf)
            continue
        squares.append(float(np.mean((ours - theirs) ** 2)))
        if all(map(len, both := peaks(ours, theirs))):
            shifts.append(abs(both[0][0] - both[1][0]) * model.protocol.dt * units.time)
        elif any(map(len, both)):
            shifts.append(np.inf)
    return Distance(
        len(second.times),
        *agreement(counts(first), counts(second)),
        _share_near(first, second, NEAR / units.time),
        max(shifts, default=np.nan),
        float(np.sqrt(np.mean(squares))) if squares else np.nan,
    )


def scope(model: Model, reference: Run, seconds: float, has_own_draws: bool = False) -> str:
    """Say what the distances from a reference are measured on, and how much of it there is."""
    cells, inputs = (reference[0].among(own(model)) for own in (firing.of_cells, firing.of_inputs))
    somas = [path for path, field in reference[1].columns if field == "Vm"]
    listed = ", ".join(somas[:_MOST_NAMED]) + (", ..." if len(somas) > _MOST_NAMED else "")
    said = [f"The runs last {seconds:g} s."]
    if len(cells.times):
        said.append(f"The spikes of {counted(len(cells), 'cell')} are compared.")
        if silent := int((counts(cells) == 0).sum()):
            said.append(f"In the exact run, {counted(silent, 'cell')} never fired.")
    elif len(cells):
        said.append("No cell fires in the exact run.")
    else:
        said.append("No spikegen receives input from a cell.")
    if len(inputs):
        why = "" if has_own_draws else ", since they are the same in all runs"
        said.append(
            f"The model's inputs ({counted(len(inputs.times), 'spike')}) are left out{why}."
        )
    if somas:
        said.append(f"The voltage is compared in the most active cell of each type: {listed}.")
    else:
        said.append("No voltage is compared, as the model has no compartment.")
    return printable(" ".join(said))


def table(distances: Mapping[str, Distance]) -> tuple[Sequence[str], list[list[str]]]:
    """Return headings and rows, without the columns that are empty."""
    rows = [[name, *own.shown()] for name, own in distances.items()]
    kept = [k for k in range(1 + len(HEADINGS)) if any(row[k].strip("0") for row in rows)]
    return [("Run", *HEADINGS)[k] for k in kept], [[row[k] for k in kept] for row in rows]
