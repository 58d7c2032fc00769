"""The model as it is now, laid out in an engine. It serves until its structure changes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import model
from .._compile import Array
from ..elements import schedule
from ..elements.element import Element
from ..elements.state import Simulator
from ..extraction import advice
from ..extraction.grouping import Grouping
from ..extraction.purposes import Purpose
from ..extraction.snapshot import Snapshot, draws
from ..extraction.structure import Structure
from ..model import divergence
from ..model.results import Losses
from ..network import Network
from ..object_types import catalogue, kinds
from ..step_program import intrinsics
from ..step_program.engine import MakeEngine
from ..step_program.layout import Layout
from ..step_program.planning import Plan, Probe
from .sampling import Sampling
from .state_view import StateView
from .synapse_view import Carried, SynapseMirror


@dataclass(frozen=True)
class Options:
    make_engine: MakeEngine
    is_sequential: bool = True
    is_clean: bool = False
    most_events: int | None = None
    time_unit: float | None = None


class Taken(NamedTuple):
    """What some steps gave."""

    samples: list[Array]  # of each tap: a row for each tick, which begins with the time
    spike_steps: Array  # since the last reset
    spike_sources: Array  # places in the model's paths


class Session:
    def __init__(
        self,
        simulator: Simulator,
        purpose: Purpose,
        options: Options,
        sampling: Sampling,
        carried: Carried,
    ) -> None:
        self._simulator, self.sampling = simulator, sampling
        snapshot = self.snapshot = Snapshot(simulator, purpose, sampling.watch)
        advice.give(simulator, snapshot)
        resting = self._keep_drawing(carried.drew)
        self._draws = any(map(draws, snapshot.stepped.values()))
        grouping, (rows, synapses) = Grouping(snapshot), snapshot.synapses()
        self.clocks = schedule.clocks(simulator.tree)
        streams = (self._stream(),) if self._draws else ()
        protocol = model.Protocol(self.clocks[0].dt, 0, {}, streams, ())
        self.model = grouping.as_model(Network(), synapses, protocol, options.time_unit)
        self._taps: list[Probe] = sampling.probes(snapshot, rows)
        plan = self._plan = Plan(
            self.model, options.is_clean, options.most_events, options.is_sequential, self._taps
        )
        self.most_steps, layout = plan.most_steps, Layout(plan.program)
        engine = self.engine = options.make_engine(
            layout, plan.program.float_state.size, plan.program.int_state.size
        )
        plan.fill(engine.float_state, engine.int_state)
        self._voltages = plan.program.addresses(plan.voltages)
        self._mirror = StateView(simulator, snapshot, plan, engine.float_state)
        self.synapses = SynapseMirror(simulator, carried, snapshot, rows, plan, engine)
        self._mark = simulator.stream.rng._mark()
        self._structure = Structure(simulator, snapshot)
        self._tables = {
            t: plan.kernels.written_tables.get(k) for k, t in grouping.written_tables.items()
        }
        for table, start in self._tables.items():
            if start is not None:
                table.values = engine.float_state[start : start + table.xdivs + 1]
        self._growing = [
            e
            for e, each in snapshot.stepped.items()
            if "table_end" in each.values and e.writes_tables
        ]
        for element, frequency in resting.items():
            element.fields["frequency"] = frequency

    def doubt_left_out(self) -> None:
        """GENESIS would now step what is left out here, so its states can no longer be known."""
        for element in self.snapshot.left_out:
            element.forget_states()
            if element.mechanism.is_translated and not element.mechanism.is_solver:
                doubt = self._simulator.script.unknown(
                    f"the state of {element.path}, which is not run,"
                )
                names = catalogue.states_of(element.kind.base).intersection(element.kind.fields)
                element.fields.update(dict.fromkeys(names, doubt))
            elif not kinds.is_passive(element.kind.base):
                cause = kinds.introduced(element.kind)
                doubt = self._simulator.script.unknown(
                    f"the state of {element.path}, which is of {cause},"
                )
                names = element.kind.states.intersection(element.kind.fields)
                element.fields.update(dict.fromkeys(names, doubt))
            if element.writes_tables:
                element.forget_tables()

    def _keep_drawing(self, drew: set[Element]) -> dict[Element, float]:
        """A channel that once had a frequency keeps its place among those that draw."""
        resting = {}
        for element, each in self.snapshot.stepped.items():
            if element.is_channel and not each.uses_solver_copies and "frequency" in each.values:
                if draws(each):
                    drew.add(element)
                elif element in drew:
                    resting[element], each.values["frequency"] = each.values["frequency"], 1.0
        return resting

    def _stream(self) -> model.Stream:
        rng = self._simulator.stream.known("the run")
        ahead, state = rng._frozen()
        return model.Stream(0, rng.generator, ahead, (*state,), 0, 0)

    def catch_up(self) -> bool:
        """Take in what the script has changed. Return False if that needs another session."""
        if self._structure.change() or not self._mirror.push() or not self.synapses.push_values():
            return False
        if self._draws and self._simulator.stream.known("the run")._mark() != self._mark:
            stream, (slot,) = self._stream(), self._plan.streams
            if len(stream.ahead) > slot.room:
                return False
            slot.write(self.engine.float_state, self.engine.int_state, stream)
        return True

    def start(self, steps: int) -> None:
        simulator, plan, engine = self._simulator, self._plan, self.engine
        self.synapses.set_step(simulator.steps_since_reset)
        self.synapses.push_events()
        engine.float_state[intrinsics.NOW], engine.int_state[intrinsics.NOTED] = (
            simulator.time,
            plan.first_noted,
        )
        if self._taps:
            engine.float_state[plan.cursors.address :][: len(self._taps)] = plan.buffers
        engine.start(steps, self._mirror.needs_settling)
        self._mirror.needs_settling = False

    def finish(self) -> Taken:
        plan, float_state, int_state = self._plan, self.engine.float_state, self.engine.int_state
        self.engine.wait()
        self._mirror.segment += 1
        self.synapses.stepped()
        if self._draws:
            rng = self._simulator.stream.rng
            rng._go_on_from(*plan.streams[0].read(float_state, int_state))
            self._mark = rng._mark()
        for element in self._growing:
            if (end := element.fields.get("table_end")) is not None:
                element.tables["table"].xmax = end
        samples = [
            float_state[plan.buffers[k] : int(float_state[(plan.cursors.address or 0) + k])]
            .reshape(-1, 1 + len(probe.columns))
            .copy()
            for k, probe in enumerate(self._taps)
        ]
        noted = int_state[plan.first_noted : int_state[intrinsics.NOTED]].astype(np.int64)
        return Taken(samples, noted[::2], noted[1::2])

    def require_no_overflow(self) -> None:
        if self.engine.float_state[intrinsics.OVERFLOWED]:
            Losses().check(True, 0)

    def divergence(self, when: str) -> str:
        """Return a warning if some voltage is NaN or infinite, and else ""."""
        return divergence.message(self.model, self.engine.float_state[self._voltages], when)

    def close(self) -> None:
        self._mirror.close()
        self.synapses.close()
        for table in self._tables:
            table.values = table.values.copy()
        self.engine.close()
