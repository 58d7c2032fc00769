"""Compare spike trains from any source."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _check, _display, _memory
from .._compile import Array
from ..errors import EmptyWarning, GenconnError, warn
from ..io.runs import spike_files
from ..model.trains import SpikeTrains, as_spike_trains
from . import by_path, offsets
from .statistics import Distributions


def read_spikes(
    path: str | os.PathLike[str],
    *,
    time_unit: float | None = None,
    first_cell: int | None = None,
    cells: str = "",
    threshold: float | None = None,
    columns: Sequence[str | None] | None = None,
    header: bool | None = None,
) -> SpikeTrains:
    """Read a file of spikes, and return them as `SpikeTrains`.

    The file can be a table of cells and times, or a spike file of GENESIS, NEST, BMTK, SONATA or
    genconn.

    Parameters
    ----------
    path
        The name of the file.
    time_unit
        The file's unit of time in seconds, unless the file names one. The default is 1, or 1e-3 for
        NEST, BMTK and SONATA.
    first_cell
        The file's number for cell 0. The default is 0, or 1 for the files of a GENESIS
        ``spikehistory`` and of NEST.
    cells
        The population or array to read, if the file has several, as in "/net/cell[]/soma/spike".
    threshold
        For an ``asc_file`` of voltages, the value whose upward crossings count as spikes.
    columns, header
        The name of each column ("cell", "time", "trial" or None), and whether the first row is a
        header.
    """
    what = "read_spikes: "
    told = spike_files.SpikeFileHints(
        None if time_unit is None else _check.positive(what + "time_unit", time_unit, _check.TIME),
        None if first_cell is None else _check.whole(what + "first_cell", first_cell),
        cells,
        None if threshold is None else _check.number(what + "threshold", threshold, _check.ANY),
        columns,
        header,
    )
    return spike_files.read(path, told).trains()


class Divergence(NamedTuple):
    """The earliest spike that one side has and the other lacks."""

    time: float
    cell: int
    only_in: str


@dataclass(frozen=True, repr=False)
class SpikeReport:
    """This is the result of `compare_spikes`. Print it for a summary.

    ``rates``, ``intervals`` and ``cvs`` each have the two sides' ``means`` and ``sds``, and the
    Kolmogorov-Smirnov ``distance`` between their distributions.

    Attributes
    ----------
    names, trains
        The names of the two sides, and their spikes.
    duration
        The time in seconds over which the rates are taken. If the sides differ, it is the longer.
    first_divergence
        The earliest spike that only one side has, with its ``time`` in seconds, its ``cell``, and
        the side's name as ``only_in``. It is None if no spike differs.
    divergent_trial
        The trial of that spike, if there are several.
    rates
        The cells' firing rates, in Hz.
    count_correlation
        The correlation of the cells' spike counts, or NaN if they do not vary.
    intervals, cvs
        The interspike intervals in seconds, and each cell's coefficient of variation of them.
    paths
        The paths of the cells, if they are known.
    notes
        Lines that say what was compared, and what the rates are based on.
    explanation
        Lines that say what is known of the cause, if the sides first differ by one time step.
    """

    names: tuple[str, str]
    trains: tuple[SpikeTrains, SpikeTrains]
    duration: float
    first_divergence: Divergence | None
    rates: Distributions
    count_correlation: float
    intervals: Distributions
    cvs: Distributions
    paths: tuple[str, ...] = ()
    divergent_trial: int | None = None
    notes: tuple[str, ...] = ()
    explanation: tuple[str, ...] = ()

    @property
    def identical(self) -> bool:
        """Whether no spike differs. That is also true of two silent runs; see `is_empty`."""
        return self.first_divergence is None

    @property
    def is_empty(self) -> bool:
        """Whether neither side has a spike, so that nothing was compared."""
        return not any(map(len, self.trains))

    def __repr__(self) -> str:
        sides = " against ".join(self.names)
        if self.is_empty:
            return f"{sides}: nothing was compared, as neither has a spike"
        verdict = "identical spikes"
        if first := self.first_divergence:
            cell = (
                _display.printable(self.paths[first.cell]) if self.paths else f"cell {first.cell}"
            )
            trial = "" if self.divergent_trial is None else f" of trial {self.divergent_trial}"
            when = f"{first.time * 1e3:.6g} ms{trial}"
            verdict = f"first divergence at {when}: {cell} fires only in {first.only_in}"
        rows = [
            ["spikes", *(f"{len(train):,}" for train in self.trains), ""],
            self.rates.row("rate (Hz)"),
            self.intervals.row("interval (ms)", 1e3),
            self.cvs.row("CV of intervals"),
        ]
        table = _display.text_table(("", *self.names, "KS distance"), rows)
        correlation = f"correlation of the cells' spike counts: {self.count_correlation:.4f}"
        return "\n".join(
            [f"{sides}: {verdict}", *self.explanation, table, correlation, *self.notes]
        )

    def plot(self, ax: Any = None) -> Any:
        """Overlay the two rasters on the matplotlib axes ``ax`` or on new ones."""
        from ..plot import rasters

        return rasters(
            dict(zip(self.names, self.trains, strict=True)), ax=ax, mark=self.first_divergence
        )


def compare_spikes(
    first: Any,
    second: Any,
    *,
    names: tuple[str, str] = ("first", "second"),
    duration: float | None = None,
    tolerance: float = 1e-6,
) -> SpikeReport:
    """Compare two sets of spikes one by one and by their statistics, and return a `SpikeReport`.

    The spikes of a genconn run, also those from ``to_neo``, are matched by path with another run's.
    They are also matched by path with a file of paths, for the arrays of elements that the file
    has. Where both sides know their trials, a spike must be in the same trial too. Each Segment of
    a Neo Block is a trial.

    Parameters
    ----------
    first, second
        Each is a run's spikes, a `SpikeTrains`, a tuple (cells, times), a list or dict of each
        cell's times (also Neo's), a Neo Block or Segment, a Brian2 SpikeMonitor, a NEST
        spike_recorder or its events, or a file that `read_spikes` can read.
    names
        What the report calls the two sides.
    duration
        The length of the run in seconds, for the rates. By default it is taken from a side that
        knows it. If neither does, the rates end at the last spike, and the report says so.
    tolerance
        The largest difference, in seconds, at which two spike times count as equal.
    """
    tolerance = _check.number("compare_spikes: tolerance", tolerance, _check.TIME)
    if duration is not None:
        duration = _check.number("compare_spikes: duration", duration, _check.TIME)
    if (duration is not None and duration <= 0) or tolerance < 0:
        raise GenconnError("compare_spikes: duration must be above 0, and tolerance 0 or more")
    first, second, paths, of_paths = by_path.aligned(first, second)
    trains = _as_trains(first), _as_trains(second)
    size = max(train.size for train in trains)
    _memory.require(f"compare_spikes: {size:,} cells", 128 * size)
    if not any(map(len, trains)):
        warn("compare_spikes: neither side has a spike, so nothing was compared", EmptyWarning)

    counts = [np.bincount(train.cells, minlength=size) for train in trains]
    varies = size > 1 and all(count.std() for count in counts)
    durations, of_rates = _durations(trains, duration)
    trials, of_trials = _common_trials(trains, names)
    divergence, trial = _first_divergence(trains, trials, names, tolerance)
    (intervals_a, cvs_a), (intervals_b, cvs_b) = map(_intervals, trains, trials)
    notes = [f"cells compared: {size:,}, spike by spike, to within {tolerance * 1e3:g} ms"]
    notes += filter(None, (*of_paths, of_trials, of_rates))
    if not any(train.is_size_known for train in trains):
        notes.append(
            "the number of cells is not known, so silent cells may be missing from the rates"
        )
    return SpikeReport(
        names,
        trains,
        max(durations),
        divergence,
        Distributions.of(counts[0] / durations[0], counts[1] / durations[1]),
        float(np.corrcoef(counts[0], counts[1])[0, 1]) if varies else np.nan,
        Distributions.of(intervals_a, intervals_b),
        Distributions.of(cvs_a, cvs_b),
        paths,
        trial,
        tuple(notes),
        tuple(offsets.explain(trains, names, (first, second))) if divergence else (),
    )


def _as_trains(value: Any) -> SpikeTrains:
    if isinstance(value, str | os.PathLike):
        return read_spikes(value)
    return as_spike_trains("compare_spikes", value)


def _durations(trains: Sequence[SpikeTrains], given: float | None) -> tuple[list[float], str]:
    """Return the time over which each side's rates are taken, and a line that says so."""
    known = [train.duration for train in trains if train.duration is not None]
    if given is None and not known:
        end = max(map(_until_the_last_spike, trains)) or 1.0
        return [end, end], (
            f"the length of the run is not known, so the rates are too high: they end at the last "
            f"spike, after {end:g} s. Pass duration= for the true ones"
        )
    durations = [given or train.duration or known[0] for train in trains]
    shown = " and ".join(dict.fromkeys(f"{each:g} s" for each in durations))
    return durations, f"the rates are over {shown}"


def _until_the_last_spike(train: SpikeTrains) -> float:
    if train.trials is None:
        return float(train.times.max(initial=0))
    _, latest = np.unique(train.trials[::-1], return_index=True)
    return float(train.times[::-1][latest].sum())


def _common_trials(trains: Sequence[SpikeTrains], names: Sequence[str]) -> tuple[list[Array], str]:
    """Return each side's trials, or zeros unless both know theirs, and a line that says which."""
    known = [train.trials for train in trains if train.trials is not None]
    count = len(np.unique(np.concatenate([np.empty(0, int), *known])))
    if len(known) == len(trains) and count > 1:
        return known, f"the spikes are from {count:,} trials, which were compared one by one"
    pooled = [np.zeros(len(train), np.int32) for train in trains]
    if count < 2:
        return pooled, ""
    other = names[0] if trains[0].trials is None else names[1]
    return pooled, f"{count:,} trials were pooled, as {other} does not tell its trials apart"


def _by_cell_and_trial(train: SpikeTrains, trials: Array) -> tuple[Array, Array]:
    """Return a sorted key for each spike's cell and trial, and the spikes' times in that order."""
    keys = train.cells.astype(np.int64) << 32 | trials
    order = np.argsort(keys, kind="stable")
    return keys[order], train.times[order]


def _first_divergence(
    trains: Sequence[SpikeTrains], trials: list[Array], names: tuple[str, str], tolerance: float
) -> tuple[Divergence | None, int | None]:
    """Set each cell's nth spike of a trial against the other side's. Return the trial too."""
    sides, found = list(map(_by_cell_and_trial, trains, trials)), []
    for (keys, times), (other_keys, other_times), name in zip(
        sides, sides[::-1], names, strict=True
    ):
        nth = np.arange(len(keys)) - np.searchsorted(keys, keys)
        places = np.searchsorted(other_keys, keys) + nth
        places[places >= np.searchsorted(other_keys, keys, "right")] = -1
        lonely = np.flatnonzero(np.append(other_times, np.inf)[places] - times > tolerance)
        if len(lonely):
            cells, own_trials = np.divmod(keys[lonely], 1 << 32)
            k = np.lexsort((times[lonely], own_trials))[0]
            found.append(
                (int(own_trials[k]), Divergence(float(times[lonely[k]]), int(cells[k]), name))
            )
    if not found:
        return None, None
    trial, divergence = min(found)
    return divergence, trial if any(own.any() for own in trials) else None


def _intervals(train: SpikeTrains, trials: Array) -> tuple[Array, Array]:
    keys, times = _by_cell_and_trial(train, trials)
    same = np.diff(keys) == 0
    # Rounded, so that the last bits of two simulators' clocks do not count as a difference.
    gaps, owners = np.diff(times)[same].round(9), keys[1:][same] >> 32
    count, total, squares = (np.bincount(owners, weights) for weights in (None, gaps, gaps**2))
    enough = (count >= 2) & (total > 0)
    cvs = np.sqrt(np.maximum(squares[enough] * count[enough] / total[enough] ** 2 - 1, 0))
    return gaps, cvs
