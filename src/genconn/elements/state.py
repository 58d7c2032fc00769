"""The state of GENESIS's simulator: its schedule, its methods of integration and its time."""

from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, Protocol

from ..scripting.outcomes import Unknown, Value
from . import schedule
from .element import Element
from .events import EventQueues
from .reading import View
from .stream import RandomStream
from .tree import ElementTree


class ReadableFiles(Protocol):
    """The script's files, as far as an element reads them. See `simulation.script_files`."""

    @property
    def written(self) -> Mapping[Path, object]: ...
    def locate(self, name: str) -> Path: ...
    def exists(self, path: Path) -> bool: ...
    def read(self, path: Path) -> str | Unknown: ...
    def read_bytes(self, path: Path) -> bytes: ...


class RunAbilities(Protocol):
    """What the run can do for a script. `extraction.purposes` has the two answers."""

    def require_script_driven(self, what: str) -> None:
        """Stop the script, unless its steps are really computed."""

    def keeps(self, tree: ElementTree, field_name: str) -> bool:
        """Return whether the run computes a field that no mechanism needs, such as Im."""


class Simulator:
    """Everything that resets, solvers and extraction need to know about a running GENESIS.

    It holds state and takes no step itself; `simulation.run_loop` does that, and advances the
    time here. An import of the wiring alone has no simulator.
    """

    def __init__(
        self,
        tree: ElementTree,
        stream: RandomStream,
        files: ReadableFiles,
        global_value: Callable[[str], Value],
        abilities: RunAbilities,
    ) -> None:
        """``global_value`` reads a variable of the script, and gives None if there is none."""
        self.tree, self.script, self.stream, self.files = tree, tree.script, stream, files
        self.global_value, self.abilities = global_value, abilities
        tree.follows_dynamics = True

        self.time = 0.0
        self.steps_since_reset = 0
        self.steps = 0  # in all, across resets
        self.events = EventQueues()

        self.tasks = list(schedule.USUAL_TASKS)  # as addtask gives them
        self.schedule: Mapping[Element, schedule.Phase] = {}  # what is stepped, in order
        self.schedule_flaw = ""  # why the tasks cannot be followed
        self.without_init: frozenset[Element] = frozenset()  # stepped, but given no INIT
        self.callers: list[Element] = []  # those in the schedule that call the script
        self._deletions_seen = 0
        # This grows with every new schedule and every change of a task, a clock or a method.
        self.settings_changed = 0

        self.methods: dict[str, int] = {}  # setmethod's number, by object type
        self.method_asked: int | None = None  # the last implicit method that was set on anything

        # As of their last reset: the cells of each element with rules of plasticity, and the number
        # of synapses on each channel whose factors a facdep_rules has set.
        self.plastic_cells: dict[Element, list[Element] | Unknown] = {}
        self.factors: dict[Element, int] = {}

        # While many elements are reset, the results that like elements can share. See `resets`.
        self.reset_results: dict[Hashable, Any] | None = None

    def method_of(self, element: Element) -> int:
        """Return the number of an element's method of integration."""
        return self.methods.get(element.kind.name, 0) if element.method is None else element.method

    def keeps(self, field_name: str) -> bool:
        """Return whether the run computes a field that only the script could want."""
        return self.abilities.keeps(self.tree, field_name)

    def reschedule(self) -> None:
        """List the elements that are stepped. One that is created later waits for the next list.

        (GENESIS: sim/sim_sched.c, Reschedule)
        """
        listed = schedule.listed(self.tree, self.tasks)
        self.schedule, self.schedule_flaw, self.without_init = listed
        self.callers = list(filter(schedule.is_caller, self.schedule))
        self.settings_changed += 1
        self._deletions_seen = self.tree.deletions

    def reschedule_after_deletions(self) -> None:
        """Make the schedule afresh if an element was deleted, which also takes in new elements.

        GENESIS does that at its prompt and at ``reclaim`` (sim/sim_delete.c, ElementReaper), but
        not within a script. The user is warned where that makes a difference.
        """
        if self.tree.deletions == self._deletions_seen:
            return
        before = self.schedule
        self.reschedule()
        if before and (new := next((each for each in self.schedule if each not in before), None)):
            self.script.note(
                f"{new.path} was made after the last reset, and is stepped from here on because "
                "another element was deleted. GENESIS does not step it until a reclaim, a "
                "resched or its prompt; add resched here to get the same result in both"
            )

    def refuse_in_model_after_step(self, what: str) -> None:
        """Refuse, in a dry run, what a Model can hold only before the first step."""
        if self.steps:
            self.abilities.require_script_driven(f"{what} after the first step")

    def reset_events(self, channel: Element) -> None:
        """Empty the queue of a channel that is reset, and start its synapses' states again."""
        if self.steps or self.events.replaced:
            self.events.clear(channel)
            self.events.were_reset.add(channel)

    def stall_events(self, channel: Element) -> None:
        """After an HPUT, the channel's hsolve has forgotten when its next event is due."""
        if channel.received:
            self.refuse_in_model_after_step("HPUT of a channel with synapses")
        self.events.stall(channel)


class ResetView(View):
    """An element's fields during its reset, which may also need the simulator."""

    __slots__ = ("simulator",)

    def __init__(self, simulator: Simulator, element: Element) -> None:
        self.tree, self.element, self.simulator = simulator.tree, element, simulator
