"""The element tree as it is now, laid out in an engine."""

from collections.abc import Callable
from typing import NamedTuple

from .. import model
from .._compile import Array
from ..elements import schedule
from ..elements.element import Element
from ..elements.state import Simulator
from ..extraction import advice
from ..extraction.described import Described
from ..extraction.grouping import Grouping
from ..extraction.leaving_out import draws
from ..extraction.purposes import Purpose
from ..extraction.snapshot import Snapshot
from ..extraction.structure import Structure
from ..model import divergence
from ..model.cells import STATIC
from ..network import Network
from ..object_types import catalogue, kinds
from ..random.genesis_kernels import LONG_LAG
from ..step_program import intrinsics
from .engines import EngineOptions, LoadedModel, SegmentOutput
from .sampling import Sampling
from .state_view import BeforeRead, StateView
from .synapse_view import CarriedState, SynapseView


class WatchedSpans(NamedTuple):
    """The parts of the state arrays whose reads are not announced by a `BeforeRead`."""

    always_read: list[slice]  # of float_state, after each run segment
    streams: list[tuple[slice, slice]]  # of float_state and int_state


def _has_frequency(described: Described) -> bool:
    is_channel = described.mechanism.takes_spikes and not described.uses_solver_copies
    return is_channel and "frequency" in described.values


def _has_growing_table(described: Described) -> bool:
    is_table = "table_end" in described.values and described.kind != STATIC
    return is_table and described.element.writes_tables


class SteppedTree:
    """One layout of the element tree in an engine, which serves until the structure changes.

    It extracts a Model from the tree, loads that, and links the elements' fields, synapses, tables
    and random stream to the engine. Before a run segment, `catch_up` takes in the values that the
    script has set. `close` gives the elements their states back, for the next layout.
    """

    def __init__(
        self,
        simulator: Simulator,
        purpose: Purpose,
        options: EngineOptions,
        sampling: Sampling,
        carried: CarriedState,
    ) -> None:
        self._simulator, self.sampling = simulator, sampling
        self._on_stream: Callable[[list[Array]], list[Array]] | None = None
        snapshot = self.snapshot = Snapshot(simulator, purpose, sampling.watch)
        advice.give(simulator, snapshot)
        resting = self._keep_drawing(carried.drew)
        self._draws = snapshot.draws()
        grouping, (rows, synapses) = Grouping([snapshot]), snapshot.synapses()
        snapshot.forget_messages()
        self.clocks = schedule.clocks(simulator.tree)
        streams = (self._stream(),) if self._draws else ()
        protocol = model.Protocol(self.clocks[0].dt, 0, {}, streams, ())
        self.model = grouping.as_model(Network(), synapses, protocol, options.time_unit)
        self._loaded = LoadedModel(self.model, sampling.probes(snapshot, rows), options)
        plan, engine = self._plan, self.engine = self._loaded.plan, self._loaded.engine
        self.most_steps = plan.most_steps
        self._voltages = plan.program.addresses(plan.voltages)
        self._fields = StateView(simulator, snapshot, plan, engine.float_state)
        self.synapses = SynapseView(simulator, carried, snapshot, rows, plan, engine)
        self._mark = simulator.stream.rng._mark()
        self._structure = Structure(simulator, snapshot)
        self._tables = {
            t: plan.kernels.written_tables.get(k) for k, t in grouping.written_tables.items()
        }
        for table, start in self._tables.items():
            if start is not None:
                table.values = engine.float_state[start : start + table.xdivs + 1]
        self._growing = snapshot.all.elements_in(snapshot.all.mask(_has_growing_table))
        for element, frequency in resting.items():
            element.fields["frequency"] = frequency

    def watch_reads(
        self, before_read: BeforeRead, on_stream: Callable[[list[Array]], list[Array]]
    ) -> WatchedSpans:
        """Have a function called before each read of a state, so that a checkpoint can follow it.

        The random stream then stays in the engine until the script uses it. Its arrays go through
        ``on_stream``, which may replace them.
        """
        self._fields.before_read = self.synapses.before_read = before_read
        self._on_stream = on_stream
        always_read = [slice(0, intrinsics.HEADER)]
        for table, start in self._tables.items():
            if start is not None:
                always_read.append(slice(start, start + table.xdivs + 1))
        return WatchedSpans(always_read, [stream.spans for stream in self._plan.streams])

    def forget_left_out(self) -> None:
        """GENESIS would now step what is left out here, so its states can no longer be known."""
        for element in self.snapshot.left_out:
            element.forget_states()
            if element.mechanism.is_translated and not element.mechanism.is_solver:
                unknown = self._simulator.script.unknown(
                    f"the state of {element.path}, which is not simulated,"
                )
                names = catalogue.states_of(element.kind.base).intersection(element.kind.fields)
                element.fields.update(dict.fromkeys(names, unknown))
            elif not kinds.is_passive(element.kind.base):
                cause = kinds.introduced(element.kind)
                unknown = self._simulator.script.unknown(
                    f"the state of {element.path}, which is not simulated because of {cause},"
                )
                names = element.kind.states.intersection(element.kind.fields)
                element.fields.update(dict.fromkeys(names, unknown))
            if element.writes_tables:
                element.forget_tables()

    def _keep_drawing(self, drew: set[Element]) -> dict[Element, float]:
        """A channel that once had a frequency keeps its place among those that draw."""
        resting, records = {}, self.snapshot.all
        has_frequency = records.mask(_has_frequency)
        is_drawing = records.mask(draws)
        for element in drew.intersection(records.elements_in(has_frequency & ~is_drawing)):
            values = self.snapshot.stepped[element].values
            resting[element], values["frequency"] = values["frequency"], 1.0
        drew.update(records.elements_in(has_frequency & is_drawing))
        return resting

    def _stream(self) -> model.Stream:
        rng = self._simulator.stream.known("the run")
        ahead, state = rng._frozen()
        return model.Stream(0, rng.generator, ahead, (*state,), 0, 0)

    def catch_up(self) -> bool:
        """Take in what the script has changed. Return False if that needs another layout."""
        if self._structure.change() or not self._fields.push() or not self.synapses.push_values():
            return False
        script_stream = self._simulator.stream
        if script_stream.before_use is not None and script_stream.unknown_draw is None:
            return True  # the engine still has the stream
        if self._draws and script_stream.known("the run")._mark() != self._mark:
            stream, (slot,) = self._stream(), self._plan.streams
            if len(stream.ahead) > slot.room:
                return False
            slot.write(self.engine.float_state, self.engine.int_state, stream)
        return True

    def start(self, steps: int) -> None:
        self.synapses.set_step(self._simulator.steps_since_reset)
        self.synapses.push_events()
        self.engine.float_state[intrinsics.NOW] = self._simulator.time
        self._loaded.start(steps, self._fields.needs_settling)
        self._fields.needs_settling = False

    def finish(self) -> SegmentOutput:
        """Wait for the run segment, and let the script see its states, weights and draws."""
        output = self._loaded.finish()
        self._fields.segment += 1
        self.synapses.stepped()
        if self._draws and self._on_stream:
            self._simulator.stream.before_use = self._hand_back_stream
        elif self._draws:
            self._hand_back_stream()
        for element in self._growing:
            if (end := element.fields.get("table_end")) is not None:
                element.tables["table"].xmax = end
        self._loaded.require_no_overflow()
        return output

    def _hand_back_stream(self) -> None:
        stream = self._simulator.stream
        stream.before_use = None
        ahead, state = self._plan.streams[0].read(self.engine.float_state, self.engine.int_state)
        if self._on_stream:
            # Beyond its last words, a register of SPRNG's is scratch space.
            ahead, *kept = self._on_stream([ahead, *(array[:LONG_LAG] for array in state)])
            for array, words in zip(state, kept, strict=True):
                array[: len(words)], array[len(words) :] = words, 0
        stream.rng._go_on_from(ahead, state)
        self._mark = stream.rng._mark()

    def divergence(self, when: str) -> str:
        """Return a warning if some voltage is NaN or infinite, and else ""."""
        return divergence.message(self.model, self.engine.float_state[self._voltages], when)

    def close(self) -> None:
        if self._simulator.stream.before_use is not None:
            self._hand_back_stream()
        if self._fields.before_read:
            self._fields.before_read(None)
        self._fields.close()
        self.synapses.close()
        for table in self._tables:
            table.values = table.values.copy()
        self.engine.close()
