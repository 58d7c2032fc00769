"""Makes the rows of output elements from the samples and spikes of a run."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._compile import Array
from ...model import Protocol
from .journal import FIRED, Signal, Total


class SignalProbe(NamedTuple):
    """Signals that a back end samples together."""

    culprit: str  # the output element that is the first to need them
    every: int
    signals: Array


class Columns(NamedTuple):
    """The signals of an output element, sorted by how their values are found."""

    signals: Array
    sampled: list[tuple[int, int, Array]]  # a probe, a lag, and the columns that have both
    totals: list[tuple[int, int]]  # each column that a calculator gives, with its signal
    firing: Array  # the columns that mark spikes
    in_single: Array  # those that are rounded to single precision


class _Calculator(NamedTuple):
    total: Total
    every: int  # its output is needed only once in so many steps
    terms: Columns
    operations: list[tuple[np.ufunc, slice]]  # each for some of the terms in a row


_OPERATIONS: dict[str, np.ufunc] = {
    name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide")
}


def _runs(names: Sequence[str]) -> list[tuple[np.ufunc, slice]]:
    found, first = [], 0
    for name, same in itertools.groupby(names):
        found.append((_OPERATIONS[name], slice(first, first := first + len(list(same)))))
    return found


def ticks(protocol: Protocol, first: int, end: int, period: int) -> Array:
    """Return the steps of a range in which a clock ticks. It starts again at each reset."""
    resets = protocol.resets
    later = resets[np.searchsorted(resets, first, "right") : np.searchsorted(resets, end)]
    start = max((0, *resets[: np.searchsorted(resets, first, "right")][-1:]))
    starts = [first + (start - first) % period, *later]
    ranges = [np.arange(a, b, period) for a, b in zip(starts, [*later, end], strict=True)]
    return np.concatenate(ranges)


class SignalValues:
    """The values of a journal's signals, in the run segment that a back end has just given.

    A signal has the value of its latest sample, or of the journal's latest entry for it. The
    steps of a segment must be gone through in order, with `begin` before each stretch and `end`
    after it.
    """

    def __init__(
        self,
        signals: Sequence[Signal],
        probes: Sequence[SignalProbe],
        protocol: Protocol,
        totals: Sequence[int],
        cell_of: Mapping[str, int],
    ) -> None:
        """``totals`` are the signals to work out, each after its terms.

        ``cell_of`` has the number that the back end gives each spike source.
        """
        self._probes, self._protocol, self._source_count = probes, protocol, len(cell_of)
        self.latest = np.full(len(signals), np.nan)  # as of the start of the present stretch
        self._probe_of, self._place_in_probe = np.full((2, len(signals)), -1)
        for k, probe in enumerate(probes):
            self._probe_of[probe.signals] = k
            self._place_in_probe[probe.signals] = np.arange(len(probe.signals))
        self._lags = np.array([each.lag for each in signals], int)
        self._is_single = np.array([each.is_single for each in signals], bool)
        self._amplitudes = np.array([each.amplitude for each in signals], int)
        cells = [cell_of[each.path] if each.field == FIRED else -1 for each in signals]
        self._cells = np.array(cells, int)
        self._first = 0  # the step at which the present stretch starts
        self._samples: Sequence[Array] = ()
        self._sample_steps: dict[int, Array] = {}  # by the period
        # The spikes from the step before the present stretch on, in the order of their steps.
        self._spike_cells, self._spike_steps = np.empty((2, 0), np.int64)
        self._calculators: dict[int, _Calculator] = {}
        for number in totals:
            total, every = signals[number].total, signals[number].every
            assert total is not None
            terms = self.columns(total.terms)
            self._calculators[number] = _Calculator(total, every, terms, _runs(total.operations))
        self._outputs: dict[int, tuple[Array, Array]] = {}  # their steps and values in the stretch

    @property
    def load(self) -> float:
        """How many values the calculators read in a step, on average."""
        return sum(len(each.total.terms) / each.every for each in self._calculators.values())

    def columns(self, numbers: Sequence[int]) -> Columns:
        signals = np.array(numbers, int)
        probes, lags = self._probe_of[signals], self._lags[signals]
        pairs = np.unique(np.column_stack([probes, lags])[probes >= 0], axis=0).tolist()
        sampled = [(k, lag, np.flatnonzero((probes == k) & (lags == lag))) for k, lag in pairs]
        firing, in_single = self._cells[signals] >= 0, self._is_single[signals]
        totals = [(k, number) for k, number in enumerate(numbers) if number in self._calculators]
        return Columns(signals, sampled, totals, np.flatnonzero(firing), np.flatnonzero(in_single))

    def take(self, end: int, samples: Sequence[Array], cells: Array, steps: Array) -> None:
        """Take the samples and the new spikes of the segment up to a step."""
        periods = {probe.every for probe in self._probes}
        self._sample_steps = {p: ticks(self._protocol, self._first, end, p) for p in periods}
        self._samples = samples
        for probe, rows in zip(self._probes, samples, strict=True):
            if rows.shape != (len(self._sample_steps[probe.every]), len(probe.signals)):
                raise RuntimeError(f"the samples for {probe.culprit} have the shape {rows.shape}")
        kept = self._spike_steps >= self._first - 1
        cells = np.append(self._spike_cells[kept], cells).astype(np.int64)
        steps = np.append(self._spike_steps[kept], steps).astype(np.int64)
        order = np.lexsort((cells, steps))
        self._spike_cells, self._spike_steps = cells[order], steps[order]

    def spikes(self, first: int, end: int) -> tuple[Array, Array]:
        """Return the sources and the steps of the spikes in a range of steps."""
        chosen = slice(*np.searchsorted(self._spike_steps, [first, end]))
        return self._spike_cells[chosen], self._spike_steps[chosen]

    def rows(self, columns: Columns, steps: Array) -> Array:
        """Return the values at the ends of some steps of the present stretch, or the one before."""
        signals = columns.signals
        rows = np.tile(self.latest[signals], (len(steps), 1))
        for probe, lag, chosen in columns.sampled:
            taken_at = self._sample_steps[self._probes[probe].every]
            last = np.searchsorted(taken_at, steps - lag, "right") - 1
            is_new = last >= np.searchsorted(taken_at, self._first)
            places = self._place_in_probe[signals[chosen]]
            rows[np.ix_(is_new, chosen)] = self._samples[probe][np.ix_(last[is_new], places)]
        for column, number in columns.totals:
            taken_at, values = self._outputs.get(number, (steps[:0], steps[:0]))
            last = np.searchsorted(taken_at, steps - self._lags[number], "right") - 1
            rows[last >= 0, column] = values[last[last >= 0]]
        if len(columns.firing):
            rows[:, columns.firing] = self._spike_marks(signals[columns.firing], steps)
        with np.errstate(over="ignore"):
            rows[:, columns.in_single] = rows[:, columns.in_single].astype(np.float32)
        return rows

    def _spike_marks(self, signals: Array, steps: Array) -> Array:
        cells, fired_at = self.spikes(steps.item(0) - 1, steps.item(-1) + 1)
        wanted = (steps[:, None] - self._lags[signals]) * self._source_count + self._cells[signals]
        has_fired = np.isin(wanted, fired_at * self._source_count + cells)
        return np.where(has_fired, self.latest[self._amplitudes[signals]], 0.0)

    def begin(self, end: int) -> None:
        """Begin a stretch that ends before a step, and work out what the calculators give in it."""
        for number, calculator in self._calculators.items():
            steps = ticks(self._protocol, self._first, end, calculator.every)
            self._outputs[number] = steps, self._calculated(calculator, steps, end)

    def _calculated(self, calculator: _Calculator, steps: Array, end: int) -> Array:
        """Return a calculator's output in some steps, with its terms taken in GENESIS's order."""
        total, outputs = calculator.total, np.empty(len(steps))
        if not len(own_ticks := ticks(self._protocol, self._first, end, total.period)):
            return outputs
        start, carried = self.latest[[total.start, total.carried]].tolist()
        if total.is_memoryless and own_ticks[0] not in steps:
            carried = start
        restarts = np.zeros(len(steps), bool)
        if total.reset_period:
            restarts = np.isin(steps, ticks(self._protocol, self._first, end, total.reset_period))
        for k, terms in enumerate(self.rows(calculator.terms, steps) if len(steps) else ()):
            for operation, chosen in calculator.operations:
                carried = operation.accumulate(np.append(carried, terms[chosen]))[-1]
            outputs[k] = carried
            carried = start if restarts[k] else carried
        self.latest[total.carried] = carried
        return outputs

    def end(self, end: int) -> None:
        """End the present stretch before a step."""
        for number, (_, values) in self._outputs.items():
            if len(values):
                self.latest[number] = values[-1]
        self._outputs.clear()
        for probe, rows in zip(self._probes, self._samples, strict=True):
            first, stop = np.searchsorted(self._sample_steps[probe.every], [self._first, end])
            if stop > first:
                self.latest[probe.signals] = rows[stop - 1]
        self._first = end
