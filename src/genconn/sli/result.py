"""What the run of a script gives back."""

from dataclasses import dataclass, field
from typing import Any

from ..model import Model, Spikes, Traces
from ..model.graphs import Graph
from ..simulation.run_results import History
from .controls import Controls


@dataclass(frozen=True, repr=False)
class Result:
    """What a script's run gave.

    Attributes
    ----------
    spikes, traces
        As those of a `Simulation`. Time starts again at each reset.
    steps, duration
        How far it ran, across resets.
    files
        The names of those that the script wrote, in the folder of outputs.
    lost_events
        How many events hsolve's queues have lost, as they do in GENESIS.
    graphs
        The script's XODUS graphs with their curves, if the run was asked for them.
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
    files_passed_over: int = 0  # for want of a folder of outputs
    controls: Controls = field(default_factory=Controls)  # the buttons that the script has made
    notes: dict[str, Any] = field(default_factory=dict)
    graphs: tuple[Graph, ...] = ()

    @property
    def buttons(self) -> dict[str, str]:
        """By path, the script text of each button, if the script has taken no step of its own."""
        choices = () if self.steps else self.controls.choices
        return {choice.path: choice.text for choice in choices if choice.kind == "xbutton"}

    def __repr__(self) -> str:
        return (
            f"<Result: {self.spike_count:,} spikes in {self.duration:g}, {len(self.files):,} files>"
        )
