"""A short account of a run, as text for the command line and as HTML for notebooks and reports."""

from collections.abc import Sequence
from functools import cached_property
from html import escape
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted, html_table, printable, text_table
from . import activity
from .field_units import time_unit_of
from .results import Traces
from .trials import TrialSpikes
from .whole import Model

_MOST_POPULATIONS, _MOST_TRIALS, _MOST_TRACES, _MOST_FILES = 20, 12, 10, 6
_MOST_RATE_COLUMNS = 4


class _Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: list[list[str]]
    left_out: str  # says how many rows are not shown, if any


def _more(count: int, most: int, noun: str) -> str:
    return f"and {counted(count - most, f'more {noun}')}" if count > most else ""


class RunSummary:
    """What ran and for how long, the spikes and rates by population and by trial, and the traces.

    It needs only the counts of the spikes, so it also serves a run that has not kept them. A rate
    is the mean of a population's members, silent ones included. It is in Hz, unless the script's
    unit of time is not known.
    """

    def __init__(
        self,
        model: Model | None,
        spikes: TrialSpikes,
        traces: Traces,
        *,
        script: str = "",
        steps: int = 0,
        files: Sequence[str] = (),
    ) -> None:
        self._model, self._spikes, self._traces = model, spikes, traces
        self._script, self._steps, self._files = script or "The script", steps, files
        self._time = time_unit_of(model)
        self._populations = activity.populations(model, spikes.paths)
        self._rate_unit = "Hz" if self._time.is_known else "per unit of time"

    def text(self) -> str:
        paragraphs = [printable(self._headline())]
        for table in self._tables():
            lines = text_table(table.header, table.rows), table.left_out
            paragraphs.append("\n".join(filter(None, lines)))
        if notes := self._notes():
            paragraphs.append("\n".join(map(printable, notes)))
        return "\n\n".join(paragraphs)

    def html(self) -> str:
        parts = [f"<p><b>{escape(self._headline())}</b></p>"]
        for table in self._tables():
            parts.append(html_table(table.caption, table.header, table.rows))
            if table.left_out:
                parts.append(f"<p>{escape(table.left_out)}</p>")
        parts += (f"<p>{escape(note)}</p>" for note in self._notes())
        return f"<div>{''.join(parts)}</div>"

    __repr__, _repr_html_ = text, html

    def _headline(self) -> str:
        if not self._steps:
            return f"{self._script} took no step."
        durations = self._spikes.durations
        extent = counted(self._steps, "step")
        if len(durations) > 1:
            extent = f"{counted(len(durations), 'trial')}, {extent}"
        length = f"{sum(durations):g} {self._time.symbol or 'units of time'}"
        said = f"{self._script} ran for {length} ({extent})"
        spikes = int(self._spikes.counts.spikes.sum())
        if self._has_only_inputs():  # "0 spikes" would suggest that the cells were silent
            return f"{said} and gave {counted(spikes, 'input spike')}." if spikes else f"{said}."
        return f"{said} and gave {counted(spikes, 'spike')}."

    def _has_only_inputs(self) -> bool:
        return all(population.role == activity.INPUT for population in self._populations)

    def _notes(self) -> list[str]:
        notes = []
        if self._steps and not self._time.is_known:
            notes.append(
                "genconn cannot tell whether the script is in s or in ms; give time_unit "
                "(--time-unit)."
            )
        if self._steps and self._has_only_inputs():
            notes.append("No spikegen receives input from a cell, so no cell's spikes are listed.")
        if self._steps:
            notes += self._missed_action_potentials()
        if caveat := self._spikes.caveat():
            notes.append(caveat)
        if any(population.role == activity.UNKNOWN for population in self._populations):
            notes.append(
                "A source's role is unknown if the script created it after the first step."
            )
        if self._files:
            more = _more(len(self._files), _MOST_FILES, "file")
            notes.append(f"Files: {', '.join(self._files[:_MOST_FILES])} {more}".rstrip())
        return notes

    def _missed_action_potentials(self) -> list[str]:
        """Say where a compartment has more action potentials than its spike detector has spikes."""
        notes = []
        for (path, _), found in self._ranges.items():
            if not found.action_potentials:
                continue
            sources = self._spikes.paths
            detectors = [k for k, source in enumerate(sources) if source.rpartition("/")[0] == path]
            missed = found.action_potentials - self._spikes_by_source[detectors].sum()
            # The run can end between a rise of the voltage and its spike, in each trial.
            if len(detectors) == 1 and missed > len(self._spikes.durations):
                notes.append(
                    f"{sources[detectors[0]]} missed {missed:,} of the "
                    f"{found.action_potentials:,} action potentials in {path}; check its thresh, "
                    "and its dead time abs_refract."
                )
        return notes

    @cached_property
    def _spikes_by_source(self) -> Array:
        counts = self._spikes.counts
        return np.bincount(counts.cells, counts.spikes, len(self._spikes)).astype(np.int64)

    @cached_property
    def _ranges(self) -> dict[tuple[str, str], activity.TraceRange]:
        return {
            (path, field): activity.trace_range(self._model, self._traces, path, field)
            for path, field in list(self._traces.columns)[:_MOST_TRACES]
        }

    def _tables(self) -> list[_Table]:
        if not self._steps:
            return []
        tables = self._by_population(), self._by_trial(), self._recorded()
        return [table for table in tables if table.rows]

    def _rate(self, spikes: float, size: int, duration: float) -> str:
        return f"{spikes / size / (duration * self._time.factor):.4g}" if duration else "-"

    def _by_population(self) -> _Table:
        by_source, duration = self._spikes_by_source, sum(self._spikes.durations)
        rows = []
        for name, role, members in self._populations[:_MOST_POPULATIONS]:
            spikes = by_source[members]
            numbers = (f"{n:,}" for n in (len(members), (spikes == 0).sum(), spikes.sum()))
            rows.append([name, role, *numbers, self._rate(spikes.sum(), len(members), duration)])
        header = "Population", "Role", "Size", "Silent", "Spikes", f"Rate ({self._rate_unit})"
        more = _more(len(self._populations), _MOST_POPULATIONS, "population")
        return _Table("Spikes by population", header, rows, more)

    def _by_trial(self) -> _Table:
        """Give each population's rate in each trial. Many populations are pooled by their roles."""
        counts, durations = self._spikes.counts, self._spikes.durations
        groups: dict[str, list[int]] = {}
        is_pooled = len(self._populations) > _MOST_RATE_COLUMNS
        for name, role, members in self._populations:
            label = f"all of role {role}" if role == activity.UNKNOWN else f"all {role}s"
            groups.setdefault(label if is_pooled else name, []).extend(members)
        shown = durations[:_MOST_TRIALS] if len(durations) > 1 and groups else ()
        rows = []
        for trial, duration in enumerate(shown, 1):
            kept = counts.trials == trial
            spikes = np.bincount(counts.cells[kept], counts.spikes[kept], len(self._spikes))
            rates = (
                self._rate(spikes[each].sum(), len(each), duration) for each in groups.values()
            )
            rows.append([str(trial), f"{duration:g}", *rates])
        rate_labels = (f"{name} ({self._rate_unit})" for name in groups)
        header = "Trial", self._time.label("Duration"), *rate_labels
        return _Table("Rates by trial", header, rows, _more(len(durations), _MOST_TRIALS, "trial"))

    def _recorded(self) -> _Table:
        rows = []
        for (path, field), found in self._ranges.items():
            count = "" if found.action_potentials is None else f"{found.action_potentials:,}"
            extremes = f"{found.lowest:.4g}", f"{found.highest:.4g}"
            rows.append([path, found.unit.label(field), *extremes, count])
        header = ["Recorded", "Field", "Lowest", "Highest", "Action potentials"]
        if not any(row[-1] for row in rows):
            header, rows = header[:-1], [row[:-1] for row in rows]
        more = _more(len(self._traces.columns), _MOST_TRACES, "field")
        return _Table("Recorded fields", header, rows, more)
