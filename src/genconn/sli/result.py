"""The result of an exact run of a script."""

import os
from dataclasses import dataclass, field
from typing import Any

from ..io import atomic
from ..io.runs import exporting
from ..model import Model, Spikes, Traces
from ..model.graphs import Graph
from ..model.run_summary import RunSummary
from ..model.trials import TrialSpikes, TrialTraces
from ..simulation.run_results import History
from .controls import Controls


@dataclass(frozen=True, repr=False)
class Result:
    """The result of `run_script`. Print it for a summary.

    Attributes
    ----------
    spikes
        The spikes of every spike source. Time starts again at each reset, which begins a new trial.
    traces
        The fields that ``record`` named, at every time step.
    steps, duration
        The number of time steps and the simulated time, both summed over all trials. The time is in
        the script's unit.
    files
        The names of the files that the script wrote in the folder ``outputs``.
    lost_events
        The number of synaptic events that hsolve's queues lost, as they do in GENESIS.
    model
        The model at the first step, without its network and protocol, or None if there was no step.
    graphs
        The script's XODUS graphs with their curves, if you gave ``graphs=True``.
    notes
        ``notes["warnings"]`` lists the warnings, including the harmless ones, and
        ``notes["passed_over"]`` counts the commands that were ignored.
    """

    spikes: Spikes
    traces: Traces
    steps: int
    duration: float
    files: list[str]
    lost_events: int
    model: Model | None  # as it was at the first step, without its network and protocol
    spike_count: int
    trials: list[int]  # the first spike of each
    histories: list[History]
    ended_at: str  # where the script was cut off, if it was
    may_reset_later: bool
    last_time: float  # since the last reset
    is_unchecked: bool = False  # a dry run has ended where the script needs results
    files_passed_over: int = 0  # because no folder was given for them
    controls: Controls = field(default_factory=Controls)  # the buttons that the script has made
    notes: dict[str, Any] = field(default_factory=dict)
    graphs: tuple[Graph, ...] = ()

    @property
    def buttons(self) -> dict[str, str]:
        """The script text of each button, by its path, for ``then``. Empty if a step was taken."""
        choices = () if self.steps else self.controls.choices
        return {choice.path: choice.text for choice in choices if choice.kind == "xbutton"}

    @property
    def script(self) -> str:
        """The name of the script's file."""
        return str(self.notes.get("script") or exporting.script_of(self.model))

    def summary(self) -> RunSummary:
        """Return a summary of the model, its spikes and its recordings, as text or as HTML."""
        spikes, traces = self._by_trial()
        return RunSummary(
            self.model, spikes, traces, script=self.script, steps=self.steps, files=self.files
        )

    def to_neo(self, time_unit: Any = None) -> Any:
        """Return the spikes and traces as a ``neo.Block``, with a Segment for each trial.

        A trial is the part of the run between two resets. Every Segment has a SpikeTrain for each
        spike source, also for a silent one, and an AnalogSignal for each recorded field.

        Parameters
        ----------
        time_unit
            "s" or "ms", if genconn cannot tell the script's unit of time from its numbers.
        """
        from ..io.runs import neo_blocks

        return neo_blocks.to_neo(*self._by_trial(), self.model, time_unit, self.script)

    def to_nwb(
        self,
        path: str | os.PathLike[str],
        time_unit: Any = None,
        *,
        command: str = "",
        batch: atomic.Batch | None = None,
    ) -> None:
        """Save the spikes, trials and traces as an NWB file. If that fails, an old file is kept.

        Parameters
        ----------
        path
            The name of the file, which must end in ``.nwb``.
        time_unit
            As for `to_neo`.
        command
            The command that made the run, which is stored in the file as its provenance.
        batch
            Used by genconn's command line, which puts all its files in place at the end.
        """
        from ..io.runs import nwb_out

        options = {"time_unit": time_unit, "script": self.script, "command": command}
        nwb_out.write(*self._by_trial(), self.model, path, batch, **options)

    def _by_trial(self) -> tuple[TrialSpikes, TrialTraces]:
        assert isinstance(self.spikes, TrialSpikes)
        if isinstance(self.traces, TrialTraces):
            return self.spikes, self.traces
        return self.spikes, TrialTraces(self.traces.times, self.traces.columns, [0])

    def __repr__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
