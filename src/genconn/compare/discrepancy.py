"""Measures how two runs of one model differ, in the terms that a verdict uses."""

import enum
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model import Model, Spikes, firing, trials
from .runs import NEAR, Run, agreement, counts, peaks

LONGEST_LAG = 0.02  # seconds; a spike without a partner counts as this far from one
_FEW_CELLS = 8


class Counted(enum.Enum):
    """What is counted in a model's runs."""

    ACTION_POTENTIALS = enum.auto()  # in the recorded voltages
    CELLS_SPIKES = enum.auto()  # those of a few spikegens, which are compared one by one
    NETWORK_SPIKES = enum.auto()  # those of many, which are compared by their statistics

    @property
    def noun(self) -> str:
        return "action potential" if self is Counted.ACTION_POTENTIALS else "spike"


class Discrepancy(NamedTuple):
    """How far a run is from a reference, in SI. The defaults are those of two silent runs."""

    counted: Counted
    expected: int = 0  # the reference's spikes
    found: int = 0  # the run's
    unpaired: int = 0  # each cell's missing or extra spikes, summed
    shift: float = 0.0  # the largest, among the spikes that both runs have
    lag: float = 0.0  # the mean time from a spike to the cell's nearest in the other run
    correlation: float = np.nan  # of the cells' counts
    # The largest root mean square difference of a voltage without action potentials, and the range
    # of that voltage. The first is NaN if there is none, and infinite if any voltage is not finite.
    voltage: float = np.nan
    swing: float = 0.0


def _voltages(model: Model, reference: Run, other: Run) -> list[Array]:
    """Return each recorded voltage in volts, with a row for each of the two runs."""
    pairs = []
    for key in (key for key in reference[1].columns if key[1] == "Vm"):
        steps = min(len(run[1][key]) for run in (reference, other))
        pair = np.array([run[1][key][:steps] for run in (reference, other)])
        pairs.append(pair * model.units.voltage)
    return pairs


def what_to_count(model: Model, exact: Run, other: Run) -> Counted:
    """Choose spikegens' spikes, unless there are none or they misrepresent a few cells' firing.

    A spikegen fires on a level, so it can fire several times in one action potential.
    """
    cells = firing.of_cells(model)
    fired = [len(run[0].among(cells).times) for run in (exact, other)]
    voltages = _voltages(model, exact, exact)
    if not any(fired):
        return Counted.ACTION_POTENTIALS
    if len(cells) <= len(voltages):
        risen = sum(len(peaks(*pair)[0]) for pair in voltages)
        if risen and risen != fired[0]:
            return Counted.ACTION_POTENTIALS
    return Counted.CELLS_SPIKES if len(cells) <= _FEW_CELLS else Counted.NETWORK_SPIKES


def _trains(spikes: Spikes, time_unit: float) -> list[Array]:
    """Return each cell's spike times, in seconds since the start of the first trial."""
    times = trials.elapsed(spikes) * time_unit
    return np.split(times[np.lexsort((times, spikes.cells))], np.cumsum(counts(spikes))[:-1])


def _to_nearest(train: Array, other: Array) -> Array:
    """Return the time from each spike of a train to the nearest of another."""
    padded = np.concatenate([[-np.inf], other, [np.inf]])
    after = np.searchsorted(padded, train)
    return np.minimum(padded[after] - train, train - padded[after - 1])


def discrepancy(model: Model, reference: Run, other: Run, counted: Counted) -> Discrepancy:
    """Compare two runs whose voltages are sampled at the model's step. Inputs are left out."""
    dt = model.protocol.dt * model.units.time
    trains, quiet = [], []
    for pair in _voltages(model, reference, other):
        if not np.isfinite(pair).all():
            quiet.append((np.inf, 0.0))
        elif any(map(len, risen := peaks(*pair))):
            trains.append((risen[0] * dt, risen[1] * dt))
        else:
            quiet.append((np.sqrt(np.mean((pair[0] - pair[1]) ** 2)), np.ptp(pair[0])))
    if counted is not Counted.ACTION_POTENTIALS:
        cells = firing.of_cells(model)
        sides = (_trains(run[0].among(cells), model.units.time) for run in (reference, other))
        trains = list(zip(*sides, strict=True))
    end, unpaired, largest, lags = len(reference[1].times) * dt, 0, 0.0, 0.0
    for first, second in trains:
        shorter, longer = sorted((first, second), key=len)
        # The partner of a spike just before the end may come just after it.
        extra = int(np.count_nonzero(longer[len(shorter) :] < end - NEAR))
        shifts = _to_nearest(shorter, longer) if extra else longer[: len(shorter)] - shorter
        unpaired += extra
        largest = max(largest, float(np.abs(shifts).max(initial=0)))
        for nearest in _to_nearest(first, second), _to_nearest(second, first):
            lags += float(np.minimum(nearest, LONGEST_LAG).sum())
    expected, found = (np.array([len(pair[k]) for pair in trains], int) for k in (0, 1))
    voltage, swing = max(quiet, default=(np.nan, 0.0))
    return Discrepancy(
        counted,
        expected=int(expected.sum()),
        found=int(found.sum()),
        unpaired=unpaired,
        shift=largest,
        lag=lags / max(int(expected.sum() + found.sum()), 1),
        correlation=agreement(expected, found)[1],
        voltage=float(voltage),
        swing=float(swing),
    )
