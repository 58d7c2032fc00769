"""`BaseDraft`, a port in memory, which can be tried out before it is written."""

import abc
import math
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ..equations.fields import RecordedSums, Sum, is_sum
from ..equations.groups import RecordedVariable
from ..equations.refusals import require_one_seed, too_many_messages
from ..equations.script_parameters import ParameterPlan, ScriptParameters
from ..equations.system import EquationSystem
from ..errors import GenconnError, GenconnWarning
from ..io.runs import spike_files
from ..model import Model, Spikes, Traces, firing
from ..model.trials import TrialSpikes, trial_durations
from .data import PortData
from .formatting import SourceFile

_TOO_DEEP = re.compile(r"^RecursionError|too many nested parentheses", re.MULTILINE)


def names_of_fields(model: Model) -> set[str]:
    """Return the names that the elements' own variables have in equations."""
    names = {f"{gate}_{x}" for gate in "XYZ" for x in ("alpha", "beta", "tau", "inf")}
    for part in {part.kind: part for part in model.parts()}.values():
        names |= {*part.fields, *part.mechanism.units}
    return names


class BaseDraft(abc.ABC):
    """The source code and data of a port to some simulator, which can be run in a scratch folder.

    ``time`` is its duration in the script's unit, or None for the script's own. ``substeps`` is the
    number of the simulator's steps for each of GENESIS's; `reporting` may raise it before `files`
    is called for the last time. `settled` makes a draft that gives the parameters names and units.
    """

    simulator: str
    # `_write` sets these.
    script: ScriptParameters
    system: EquationSystem
    data: PortData
    departures: list[tuple[str, str]]
    has_traces: bool
    closing_note: str  # what run.py says at its end; may be empty
    sums: list[Sum]  # the field potentials and membrane currents that it records

    def __init__(
        self,
        model: Model,
        time: float | None,
        record: Sequence[tuple[str, str]],
        plan: ParameterPlan | None = None,
        is_self_contained: bool = False,
    ) -> None:
        require_one_seed(model, "a port")
        self.model, self.time, self._record = model, time, record
        self.is_self_contained, self.substeps = is_self_contained, 1
        self._write(plan or ParameterPlan())

    @abc.abstractmethod
    def _write(self, plan: ParameterPlan) -> None:
        """Make the model's equations, and the port's code and data."""

    def _recordings(self) -> tuple[dict[tuple[str, str], RecordedVariable], RecordedSums]:
        """Have `system` keep the variables and the sums for traces.csv, and set ``has_traces``."""
        model, system, record = self.model, self.system, self._record
        has_no_spike_source = not firing.of_cells(model)
        if has_no_spike_source and not record:  # or it would save no result
            record = [(model.paths[soma], "Vm") for soma in system.first_somas()]
        self.has_traces, sums = bool(record), RecordedSums(system)
        recorded = system.recorded(entry for entry in record if not is_sum(entry[1]))
        for path, field in record:
            if is_sum(field):
                sums.add(path, field)
        self.sums, self.closing_note = sums.sums, ""
        if has_no_spike_source and system.first_somas():
            has_voltages = any(field == "Vm" for _, field in recorded)
            self.closing_note = (
                "the cells have no spike source (spikegen), so spikes.csv does not list their "
                "action potentials; their voltages are in "
                + ("traces.csv" if has_voltages else "figure.png")
            )
        return recorded, sums

    @abc.abstractmethod
    def sources(self) -> dict[str, SourceFile]:
        """Return the Python modules that hold the model."""

    def other_code(self) -> list[str]:
        """Return the texts beside `sources` that hold something of the model."""
        return []

    @abc.abstractmethod
    def files(self) -> dict[str, bytes]:
        """Return the content of each file, by its path within the port."""

    @abc.abstractmethod
    def _command(self, time: float, somas: Sequence[int]) -> list[str]:
        """Return Python's arguments for a run that saves some voltages, in volts, in voltages.npy.

        They are those at the end of GENESIS's steps. Its spikes.csv must give each spike's trial.
        """

    @property
    def by_cell_type(self) -> EquationSystem:
        """The model's equations with a group for each type of cell, which the report goes by."""
        return self.system

    def like(self, model: Model, plan: ParameterPlan) -> Self:
        """Return a draft with the same options. It does not repeat this one's warnings."""
        with warnings.catch_warnings(action="ignore", category=GenconnWarning):
            draft = type(self)(model, self.time, self._record, plan, self.is_self_contained)
        draft.substeps = self.substeps
        return draft

    def settled(self) -> Self:
        """Draft the port again, until its use of the parameters agrees with its plan for them."""
        draft = self
        while (plan := draft.script.settled()) != draft.script.plan and draft.script.trace:
            draft = draft.like(draft.model, plan)
        return draft

    def run(
        self, folder: Path, time: float, somas: Sequence[int] | None = None
    ) -> tuple[Spikes, Traces]:
        """Run the port in a new process, as its user will. Return its spikes and some voltages.

        ``somas`` has one compartment of each group of cells: by default, the first cell's soma.
        """
        system, steps = self.system, self.system.model.protocol
        somas = self.by_cell_type.first_somas() if somas is None else somas
        for name, content in self.files().items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)
        command = [sys.executable, "-B", *self._command(time, somas)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode and self.simulator == "Brian2" and _TOO_DEEP.search(done.stderr):
            raise too_many_messages(system.model)
        if done.returncode and "compilation failed" in done.stderr:
            first = re.search(r".*(error|not found|No such file).*", done.stderr)
            raise GenconnError(
                "the port could not be compiled, so it was not written; check that make and a C++ "
                f"compiler are installed ({first[0][:300] if first else 'there was no message'})"
            )
        if done.returncode:
            causes = re.findall(r"(?m)^[\w.]*(?:Error|: error:).*", done.stderr) or [
                "it was stopped"
            ]
            raise GenconnError(
                f"the port failed its test run, so it was not written: {causes[0][:300]}"
            )
        found = spike_files.read_by_path(folder / "spikes.csv")
        trials = np.empty(0, int) if found.trials is None else found.trials
        durations = trial_durations(steps, math.ceil(time / steps.dt))
        spikes = TrialSpikes(found.paths, found.cells, found.times, trials, durations)
        rows = np.load(folder / "voltages.npy") / system.units.voltage
        columns = {(system.model.paths[k], "Vm"): row for k, row in zip(somas, rows, strict=True)}
        times = steps.times(np.arange(rows.shape[-1])) + steps.dt
        return spikes, Traces(times, columns)


class PortWriter(NamedTuple):
    """What writes the ports of one simulator. The functions take its own kind of draft."""

    draft: type[BaseDraft]
    readme: Callable[[Any, list[str], str], str]  # also given the files' names, and the verdict
    requirements: Callable[[Any], str]
