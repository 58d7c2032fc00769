"""Makes the step program of a Model, by asking the mechanism of each of its parts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _check
from .._compile import Array
from ..errors import GenconnError, did_you_mean
from ..model.cells import STATIC, CellType
from ..model.input_lists import senders_outside
from ..model.whole import Model
from ..object_types.registry import FIRING, MEMBRANES, RANDOM_SOURCES
from . import intrinsics, queues, streams
from .events import Events
from .kernel_builder import ModelKernels
from .program import Domain, Gather, Program, Stage, own

TARGETS = ("cpp_standalone", "cython", "numpy")
WEIGHT = "the weight"
_DELIVERIES = ("genesis", "clean")
_MOST_AT_ONCE = 2000  # operations, for a back end that runs each on all indices at once
# Limits on the code for wide cell types, in parts and messages, which keep compilation short.
_MOST_IN_A_WIDE_CELL, _MOST_WIDE, _MOST_WIDE_TYPES = 250, 500, 12
_FEWEST_WIDE_WITH_SCRIPT = 16
_SAMPLE_CAPACITY, _SPIKE_CAPACITY, _MOST_STEPS_A_SEGMENT = 1 << 19, 1 << 20, 1 << 16


class Columns(Sequence[tuple[int, str]]):
    """The columns of a probe as arrays, since an output file may have very many."""

    def __init__(self, places: Array, names: Sequence[str], name_of: Array) -> None:
        self.places, self.names, self.name_of = places, names, name_of

    @classmethod
    def of(cls, columns: Sequence[tuple[int, str]]) -> "Columns":
        if isinstance(columns, Columns):
            return columns
        names = {name: k for k, name in enumerate(dict.fromkeys(name for _, name in columns))}
        pairs = np.array([(place, names[name]) for place, name in columns], np.intp).reshape(-1, 2)
        return cls(pairs[:, 0], list(names), pairs[:, 1])

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        return self.places.item(index), self.names[self.name_of[index]]


class Probe(NamedTuple):
    """Fields that are sampled at the end of every so many steps, after the time."""

    period: int
    columns: Sequence[tuple[int, str]]  # places in Model.paths, and fields; or synapses and WEIGHT


def checked_options(caller: str, target: str, delivery: str, max_events: int | None) -> int | None:
    for name, value, choices in (("target", target, TARGETS), ("delivery", delivery, _DELIVERIES)):
        if value not in choices:
            hint = did_you_mean(str(value), choices)
            raise GenconnError(f"{caller}: there is no {name} {value!r}; {hint}")
    if max_events is None:
        return None
    return _check.whole(f"{caller}: max_events", max_events, 1, 2**29)


def _stage(cell_type: CellType, is_source: Array) -> Stage:
    """Return the stage in which a type's parts are stepped.

    Cells read the output that a device had in the step before. A meter comes after what it reads.
    """
    for part in cell_type.parts if not cell_type.has_membrane else ():
        for outside in senders_outside(part):
            if (is_source[outside] & (outside < part.elements)).any():
                return Stage.METERS
    are_devices = all(part.mechanism.is_device for part in cell_type.parts)
    return Stage.DEVICES if are_devices else Stage.CELLS


def _wide_types(types: Sequence[CellType], fewest: int) -> list[CellType]:
    """Choose the cell types whose code is written out for a whole cell.

    That is the fastest, but the code grows with the cell, so the most numerous types choose first.
    """
    wide: list[CellType] = []
    budget = _MOST_WIDE
    for each in sorted(types, key=lambda each: -len(each)):
        parts = [part for part in each.parts if part.kind != STATIC]
        if len(each) < fewest or len(parts) > _MOST_IN_A_WIDE_CELL:
            continue
        count = len(parts) + sum(len(part.inputs) for part in parts if part.kind in MEMBRANES)
        fits = 0 < count <= min(budget, _MOST_IN_A_WIDE_CELL) and len(wide) < _MOST_WIDE_TYPES
        if fits and all(len(part.inputs) <= 24 for part in parts):
            wide.append(each)
            budget -= count
    return wide


class Plan:
    """The step program of a model, with the addresses at which its inputs and results lie.

    With ``probes``, the program samples those fields and notes every spike in buffers, which hold
    ``most_steps`` steps. A script may then read and set any field between run segments. Without
    them it is for `build`, where Brian2's monitors do the recording.

    ``is_clean`` delivers each event exactly after its delay, without hsolve's quirks.
    ``most_events`` is the capacity for pending events. Without ``is_sequential``, a back end may
    work on all indices of an operation at once. ``writes`` is the model's protocol: what to store
    before which step.
    """

    def __init__(
        self,
        model: Model,
        is_clean: bool,
        most_events: int | None,
        is_sequential: bool = True,
        probes: Sequence[Probe] | None = None,
    ) -> None:
        self.model, self.program = model, Program()
        types, is_script_driven = (*model.cell_types, *model.inputs), probes is not None
        is_source = np.ones(len(model.paths), bool)
        is_source[model.elements(STATIC, *RANDOM_SOURCES)] = False
        stages = {each: _stage(each, is_source) for each in types}
        fewest = _FEWEST_WIDE_WITH_SCRIPT if is_script_driven else 1
        self.wide = _wide_types(types, fewest) if is_sequential else types
        self.kernels = ModelKernels(model, self.program, stages, self.wide, is_script_driven)
        self.events = Events(self.kernels, is_clean)
        self.writes: list[tuple[Array, Array, Array]] = []  # steps, addresses, values
        self.streams = [
            streams.StreamSpace(self.program, len(s.ahead)) for s in model.protocol.streams
        ]
        if model.nodes.any():
            self.kernels.stream_starts = np.array([slot.start for slot in self.streams], float)
        self._follow_changes()
        self._write_steps()
        if not is_sequential and len(self.program.operations) > _MOST_AT_ONCE:
            raise GenconnError(
                "build: these cells are too large for the numpy target, which cannot loop over a "
                "cell's compartments; use the cython or cpp_standalone target"
            )
        self.voltages = self.kernels.gather(model.elements(*MEMBRANES), "Vm")
        self.sources = model.elements(*FIRING)
        self.events.route(self.sources)
        if probes is not None:
            self._add_outputs(probes)
        self._end_the_step()
        for slot, stream in zip(self.streams, model.protocol.streams, strict=True):
            if stream.step:
                self._write_header(
                    np.array([stream.step]), intrinsics.STREAM, np.array([slot.start])
                )
            else:
                self.program.header.values[intrinsics.STREAM] = slot.start
        room = queues.NODE * (most_events or self.events.room())
        first = self.program.int_state.leave(room)
        self.program.counters[[intrinsics.FRESH, intrinsics.END]] = first, (first + room) % 2**31

    def fill(self, float_state: Array, int_state: Array) -> None:
        """Put the state before the first step into state arrays of zeros."""
        self.program.float_state.fill(float_state)
        self.program.int_state.fill(int_state)
        for slot, stream in zip(self.streams, self.model.protocol.streams, strict=True):
            slot.write(float_state, int_state, stream)

    def _write_steps(self) -> None:
        kernels = self.kernels
        if not kernels.is_script_driven:  # the user's own Brian2 objects may inject current
            for cell_type in self.model.cell_types:
                kernels.kernel(cell_type.root.elements[0]).field("inject").varies = True
        for kernel in kernels.all:
            kernel.part.mechanism.begin(kernel)
            kernel.end()
        for kernel in kernels.all:
            mechanism = kernel.part.mechanism
            if kernel.uses_solver_copies:
                mechanism.step_in_solver(kernel)
            else:
                mechanism.step(kernel)
            mechanism.finish(kernel)
        for kernel in kernels.all:
            kernel.part.mechanism.step_synapses(kernel, self.events)

    def _add_outputs(self, probes: Sequence[Probe]) -> None:
        """Add the operations that note spikes and take samples, and the buffers for those."""
        program, count = self.program, len(self.sources)
        load = sum((1 + len(probe.columns)) / probe.period for probe in probes)
        self.most_steps = int(
            max(16, min(_SAMPLE_CAPACITY / (1 + load), _SPIKE_CAPACITY / (1 + count)))
        )
        self.most_steps = min(self.most_steps, _MOST_STEPS_A_SEGMENT)
        self.first_noted = program.int_state.leave(2 * count * self.most_steps)
        if count:
            fired, source = self.kernels.gather(self.sources, "fired"), own("source", self.sources)
            text = "done = note(fired > 0, source)"
            program.add(Domain(count), Stage.OUTPUT, text, fired=fired, source=source)
        firsts, buffers = [], []
        for probe in probes:
            period, columns = probe.period, Columns.of(probe.columns)
            places = np.full(1 + len(columns), intrinsics.NOW)
            for number in np.unique(columns.name_of).tolist():
                name, rows = columns.names[number], np.flatnonzero(columns.name_of == number)
                elements = columns.places[rows]
                is_weight = name == WEIGHT
                found = (
                    self.events.state("weight", elements)
                    if is_weight
                    else self.kernels.gather(elements, name)
                )
                places[1 + rows] = program.addresses(found)
            firsts.append(program.int_state.reserve(places))
            buffers.append(program.float_state.leave(len(places) * (self.most_steps // period + 1)))
        self.buffers, self.cursors = np.array(buffers, np.int64), own("cursor", np.array(buffers))
        lists = {"every": [probe.period for probe in probes], "first": firsts}
        lists["count"] = [1 + len(probe.columns) for probe in probes]
        given = {name: own(name, np.array(values)) for name, values in lists.items()}
        text = "cursor = sample(every, first, count, cursor)"
        program.add(Domain(len(probes)), Stage.OUTPUT, text, 1, cursor=self.cursors, **given)

    def _end_the_step(self) -> None:
        program, periods = self.program, self.kernels.gather(self.sources, "period").values
        if len(slow := self.sources[periods > 1]):  # or a spike would last until the next tick
            fired = self.kernels.gather(slow, "fired")
            program.add(Domain(len(slow)), Stage.CLOCK, "fired = 0", fired=fired)
        places = {"time": intrinsics.NOW, "count": intrinsics.STEP}
        clock = {name: Gather.of(program.header, np.array([at])) for name, at in places.items()}
        dt = np.array([self.model.protocol.dt])
        program.add(Domain(1), Stage.CLOCK, "time += dt; count += 1", 1, dt=dt, **clock)

    def _write(self, steps: Array, target: Gather, values: Array) -> None:
        for variable, _, _ in target.pieces:
            variable.varies = True
        self.writes.append((steps, self.program.addresses(target), values))

    def _write_header(self, steps: Array, place: int, values: Array) -> None:
        self._write(steps, Gather.of(self.program.header, np.full(len(steps), place)), values)

    def _follow_changes(self) -> None:
        """Turn the protocol's changes and resets into writes to the state arrays."""
        for name, (steps, targets, values) in self.model.protocol.changes.items():
            if name == "weight":
                self._write(steps, self.events.state("weight", targets), values)
            elif name == "delay":
                delays = self.events.in_steps(targets, values)
                self._write(steps, Gather.of(self.events.delays, targets), delays)
                if self.events.of_axons.any():
                    self._write(steps, Gather.of(self.events.lags, targets), values)
            else:
                self._write(steps, self.kernels.gather(targets, name), values)
        if len(resets := np.array(self.model.protocol.resets, np.int64)):
            for place in (intrinsics.NOW, intrinsics.STEP):
                self._write_header(resets, place, np.zeros(len(resets)))
