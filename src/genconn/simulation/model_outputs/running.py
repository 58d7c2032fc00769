"""Runs a Model on a back end, and writes the script's own files as it goes."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ...errors import GenconnError
from ...model import Spikes
from ..exact_run import TakeSegment
from ..output_folder import EarlierFiles
from .journal import refusal
from .replay import ScriptOutputs


class Sampled(Protocol):
    """A simulation that can hand its samples on: an `ExactRun`, or one in NEURON."""

    model: Any
    steps: int

    @property
    def spikes(self) -> Spikes: ...
    def sample(self, columns: Sequence[tuple[str, str]], every: int = 1) -> None: ...
    def run(self, duration: Any = None, take: TakeSegment | None = None) -> None: ...


@dataclass(frozen=True)
class Destination:
    """Where the files go, and which are left out."""

    folder: Path
    earlier: EarlierFiles = field(default_factory=EarlierFiles)
    skipped: Collection[str] = ()


class RunWithOutputs:
    """The run of a simulation from its start, with the script's files.

    Making one refuses, by name, every file that the simulation cannot give.

    Under MPI all ranks make the same calls, and only the first has the journal and writes. They
    then pass ``shared``, which calls a function on the first rank and gives all its result.
    """

    def __init__(
        self,
        simulation: Sampled,
        duration: Any,
        destination: Destination,
        shared: Callable[[Callable[[], Any]], Any] = lambda work: work(),
    ) -> None:
        self._simulation, self._duration, self._destination = simulation, duration, destination
        self._shared = shared
        self._outputs: ScriptOutputs | None = None
        refused: list[tuple[str, str]] = []
        for k, (culprit, every, count) in enumerate(shared(self._read_journal)):
            outputs = self._outputs
            columns = outputs.columns_of(outputs.probes[k]) if outputs else [("", "")] * count
            if self._objection(columns, every):
                refused.append((culprit, "" if refused else self._first_lacking(columns, every)))
        if refused:
            raise refusal(refused)

    def _objection(self, columns: Sequence[tuple[str, str]], every: int) -> str:
        """Have the simulation sample some columns. Return why it cannot, or ""."""
        try:
            self._simulation.sample(columns, every)
        except GenconnError as error:
            return str(error).removeprefix("record: ")
        return ""

    def _first_lacking(self, columns: Sequence[tuple[str, str]], every: int) -> str:
        while len(columns) > 1:
            half = len(columns) // 2
            columns = columns[:half] if self._objection(columns[:half], every) else columns[half:]
        ((path, name),) = columns
        return (
            f"it records {name} of {path}, which this run does not compute "
            f"({self._objection(columns, every)})"
        )

    def _read_journal(self) -> list[tuple[str, int, int]]:
        simulation, skipped = self._simulation, self._destination.skipped
        if simulation.steps:
            raise GenconnError(
                "the script's files must be written from the simulation's first step"
            )
        sources = simulation.spikes.paths
        self._outputs = ScriptOutputs(simulation.model, self._duration, sources, skipped)
        return [(probe.culprit, probe.every, len(probe.signals)) for probe in self._outputs.probes]

    def run(self) -> list[str]:
        """Return the names of the files in the folder; none on other ranks than the first."""
        outputs, destination = self._outputs, self._destination

        def begin() -> None:
            assert outputs is not None
            stack.enter_context(outputs.writing(destination.folder, destination.earlier))

        with contextlib.ExitStack() as stack:
            self._shared(begin)
            self._simulation.run(self._duration, outputs.take if outputs else None)
            self._shared(stack.close)
        return outputs.names if outputs else []
