"""`build`, which makes Brian2 objects of a whole model, and the `Simulation` that runs them.

The objects come from `exact` for GENESIS's own update rule, and from `equations` for a method.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import brian2
import numpy as np

from .. import _check, _memory
from ..equations.system import EquationSystem
from ..errors import GenconnError, GenconnWarning, did_you_mean, warn
from ..io.runs import neo_blocks
from ..model import Model, divergence
from ..model.results import Losses
from ..model.trials import TrialSpikes, TrialTraces
from ..object_types.registry import MEMBRANES
from ..step_program import edits, intrinsics, planning
from ..step_program.layout import Layout
from . import compiling, internals, network, standalone
from .equations import integrator
from .exact.objects import ExactObjects, require_room

TARGETS = planning.TARGETS
_Objects = ExactObjects | integrator.MethodObjects


def build(
    model: Model,
    method: str | None = None,
    *,
    target: str | None = None,
    delivery: str = "genesis",
    max_events: int | None = None,
) -> "Simulation":
    """Make the Brian2 objects that step a model as GENESIS does, to the last bit.

    Parameters
    ----------
    model
        From `genconn.import_model`.
    method
        One of Brian2's integrators, such as "rk4", in place of GENESIS's own rule. The groups then
        have the differential equations that ``genconn port`` writes, and Brian2 delivers events.
    target
        "cpp_standalone", "cython" or "numpy"; by default, what Brian2 is set to. The first is
        much the fastest, and calls ``set_device`` if that device is not active.
    delivery
        "genesis" repeats how hsolve shifts and loses events. "clean" delivers each after its delay.
    max_events
        Room for this many pending events. The default suits all but extreme rates and delays.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import genconn as gc
    >>> from genconn.brian import build
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     script = pathlib.Path(folder, "input.g")
    ...     _ = script.write_text("create randomspike /a; setfield /a rate 0.2; reset; step 50")
    ...     simulation = build(gc.import_model(script), target="numpy")
    >>> simulation.run()
    >>> list(simulation.spikes)
    ['/a']
    """
    target = _chosen(target)
    make = prepare(model, target, method, delivery, max_events)
    _set_device(target)
    prefix = _free_prefix()
    with compiling.of_target(target):
        return Simulation(model, make(prefix), target, prefix)


def prepare(
    model: Model, target: str, method: str | None, delivery: str, max_events: int | None
) -> Callable[[str], _Objects]:
    """Do all of a build that can be refused, and make nothing in Brian2 yet."""
    if not isinstance(model, Model):
        raise _check.fail("build: model", "what import_model returns", model)
    max_events = planning.checked_options("build", target, delivery, max_events)
    model = edits.applied(model)
    if method is not None:
        system = EquationSystem(model, "flat", uses_script_names=False)
        integrator.check(system, method)
        return partial(integrator.MethodObjects, system, method)
    edits.require_random_stream(model)
    plan = planning.Plan(model, delivery == "clean", max_events, target != "numpy")
    layout = Layout(plan.program)
    require_room(plan)
    return partial(ExactObjects, plan, layout)


def _chosen(target: str | None) -> str:
    """Return the target that was asked for, or else the one that Brian2 is set to."""
    if not standalone.is_active():
        if target:
            return target
        with compiling.preferences():  # Brian2 chooses by compiling and loading a test module
            return internals.runtime_target()
    if target not in (None, "cpp_standalone") and not hasattr(brian2.get_device(), "is_genconns"):
        raise GenconnError(f"build: the target is {target}, but Brian2's device is cpp_standalone")
    return target or "cpp_standalone"


def _set_device(target: str) -> None:
    """Activate a device for the target. It replaces an earlier build's, but never the user's."""
    device = brian2.get_device()
    if target != "cpp_standalone":
        if standalone.is_active():
            brian2.set_device("runtime")
        return
    if not standalone.is_active() or (internals.has_run(device) and hasattr(device, "is_genconns")):
        standalone.activate()
    elif internals.has_run(device):
        raise GenconnError(
            "build: Brian2's cpp_standalone device has already run; call device.reinit() and "
            "device.activate() first"
        )
    standalone.follow_signals()


class Simulation:
    """A model as Brian2 objects.

    Attributes
    ----------
    network
        The Brian2 ``Network``. Add monitors and groups of your own to it.
    groups
        A ``NeuronGroup`` for each cell type, and "spikes", which has a row for each spike source.
    """

    def __init__(
        self,
        model: Model,
        objects: _Objects,
        target: str,
        prefix: str,
    ):
        self.model, self.target, self._objects = model, target, objects
        self.groups: dict[str, Any] = objects.groups
        self.network = network.ExactNetwork(*objects.all, name=f"{prefix}network", target=target)
        self._sources = [model.paths[k] for k in objects.sources.tolist()]
        self._dt = model.protocol.dt * objects.time_unit  # on Brian2's clock
        self.network.before, self.network.after = self._before, self._after
        self._prefix, self._device, self._losses = prefix, brian2.get_device(), Losses()
        self._steps_checked: float = 0  # up to which the voltages are known to be finite
        self._own, self._is_own_run = set(self.network.sorted_objects), False
        self._recorded: dict[tuple[str, str], tuple[Any, str, int]] = {}
        self._scales: dict[tuple[str, str], float] = {}
        self._trace_monitors: dict[tuple[str, str], tuple[Any, list[int]]] = {}

    @property
    def steps(self) -> int:
        """How many steps have been taken."""
        return round(float(self.network.t_) / self._dt)

    def locate(self, path: str, field: str = "Vm") -> list[tuple[Any, str, int]]:
        """Return the group, the variable and the row that hold a field of each element named."""
        return list(self._located(path, field).values())

    def _located(self, path: str, field: str) -> dict[int, tuple[Any, str, int]]:
        if not isinstance(path, str) or not (elements := self.model.find(path)):
            hint = did_you_mean(str(path), self.model.paths[:5000])
            raise GenconnError(f"the model has no element {path!r}; {hint}")
        found = {k: self._objects.locate(k, field) for k in elements}
        if missing := [self.model.paths[k] for k, place in found.items() if place is None]:
            raise GenconnError(f"{missing[0]} has no field {field!r} that changes in a run")
        return found  # type: ignore[return-value]

    def record(self, path: str, field: str = "Vm") -> None:
        """Record a field at the end of every step. The path may have GENESIS's wildcards."""
        if self._trace_monitors:
            raise GenconnError("record: every trace must be asked for before the first is recorded")
        if field == "field" and self.model.electrodes and not self.model.find(path):
            raise GenconnError(
                "record: the Brian2 objects of a model have no efield; run_script, NEURON and "
                "ports record one"
            )
        for element, place in self._located(path, field).items():
            key = self.model.paths[element], field
            self._recorded[key], self._scales[key] = place, self._objects.unit_of(element, field)

    def _start_traces(self) -> None:
        rows: dict[tuple[Any, str], list[int]] = {}
        for group, name, row in self._recorded.values():
            rows.setdefault((group, name), []).append(row)
        is_finer = self._objects.clock.dt_ < 0.99 * self._dt
        own_clock = {"dt": self._dt * brian2.second} if is_finer else {}
        for k, ((group, name), indices) in enumerate(rows.items()):
            monitor = brian2.StateMonitor(
                group,
                name,
                record=indices,
                when="end",
                name=f"{self._prefix}trace_{k}",
                **own_clock,
            )
            self.network.add(monitor)
            self._trace_monitors[group.name, name] = monitor, indices

    def run(self, duration: Any = None) -> None:
        """Follow the protocol for a time; by default, all its own steps.

        A bare number is in the script's unit of time.
        """
        count = self.model.steps_in(duration, self.steps)
        _memory.require("run: these traces", 32 * count * len(self._recorded))
        self._is_own_run = True
        try:
            with network.interruptible():
                options = network.progress(self.target)
                self.network.run(count * self._dt * brian2.second, namespace={}, **options)
        finally:
            self._is_own_run = False

    def _before(self, duration: Any) -> None:
        """Check that a run can start, and add the monitors for what `record` asked for."""
        if brian2.get_device() is not self._device:
            raise GenconnError("run: Brian2's device has changed since the model was built")
        if internals.has_run(self._device):
            raise GenconnError(
                "run: cpp_standalone runs only once. Build the model again; or, for several runs, "
                "use set_device with build_on_run=False, or the cython target"
            )
        if duration is not None and float(duration) and not self._is_own_run:
            self.model.steps_in(duration, self.steps)
        if not self._trace_monitors:
            self._start_traces()
        others = set(self.network.sorted_objects) - self._own
        if not self.model.units.is_time_known and any(
            isinstance(e, brian2.NeuronGroup | brian2.PoissonGroup | brian2.SpikeGeneratorGroup)
            for e in others
        ):
            warn(
                "the script's unit of time cannot be told, and is taken as "
                f"{self._objects.time_unit:g} s for the groups that were added; give import_model "
                "its time_unit",
                GenconnWarning,
            )
        if standalone.is_active() and isinstance(self._objects, ExactObjects):
            self._objects.forget_values()

    def _after(self) -> None:
        if internals.has_run(self._device):  # it may have been stopped early
            internals.forget([reached := self._objects.clock.variables["t"]])
            self.network.t_ = float(reached.get_value()[0])
        if self.target != "cpp_standalone" or internals.has_run(self._device):
            self._check()

    def _header(self, place: int) -> float:
        """Return an entry of the header of float_state. A standalone program may have to run."""
        device = self._device
        if self.target == "cpp_standalone" and not internals.has_run(device) and self.steps:
            internals.build_now(device)
        return self._objects.header(place)

    @property
    def lost_events(self) -> int:
        """How many events hsolve's queues have lost, as they do in GENESIS."""
        return int(self._header(intrinsics.LOST))

    def _check(self) -> None:
        self._losses.check(self._header(intrinsics.OVERFLOWED), self.lost_events)
        if self.steps > self._steps_checked:
            self._check_voltages()

    def _check_voltages(self) -> None:
        """Warn, once, if the run has left a voltage NaN or infinite."""
        values: dict[tuple[str, str], Any] = {}
        elements = self.model.elements(*MEMBRANES).tolist()
        voltages = np.zeros(len(elements))
        for k, element in enumerate(elements):
            if (place := self._objects.locate(element, "Vm")) is not None:
                group, name, row = place
                if (group.name, name) not in values:
                    values[group.name, name] = group.variables[name].get_value()
                voltages[k] = values[group.name, name][row]
        when = f"by time {self.steps * self.model.protocol.dt:g}"
        self._steps_checked = self.steps
        if message := divergence.message(self.model, voltages, when):
            self._steps_checked = np.inf
            warn(message, GenconnWarning)

    @property
    def spikes(self) -> TrialSpikes:
        """The spikes so far, by the path of their spikegen or randomspike."""
        self._check()
        elements, times = self._objects.spikes() if self.steps else np.empty((2, 0))
        cells = np.searchsorted(self._objects.sources, elements)
        steps = np.floor(times / self._dt + 1e-3).astype(np.int64)
        order = np.lexsort((cells, steps))
        return TrialSpikes.at_steps(
            self._sources, cells[order], steps[order], self.model.protocol, self.steps
        )

    @property
    def traces(self) -> TrialTraces:
        """What `record` asked for, by path."""
        self._check()
        steps = np.empty(0, np.int64)
        values: dict[tuple[str, str, int], Any] = {}
        for key, (monitor, rows) in self._trace_monitors.items():
            recorded = np.asarray(monitor.variables[key[1]].get_value())
            steps = np.round(monitor.variables["t"].get_value() / self._dt).astype(np.int64)
            values |= {(*key, row): recorded[:, k].copy() for k, row in enumerate(rows)}
        columns = {
            key: values.get((group.name, name, row), np.empty(0)) / self._scales[key]
            for key, (group, name, row) in self._recorded.items()
        }
        return TrialTraces.at_steps(steps, columns, self.model.protocol, self.steps)

    def to_neo(self, time_unit: Any = None) -> Any:
        """Return the spikes and traces so far as a ``neo.Block``, with a Segment for each trial.

        ``time_unit`` is "s" or "ms", for a script whose unit of time cannot be told.
        """
        return neo_blocks.to_neo(self.spikes, self.traces, self.model, time_unit)

    def __repr__(self) -> str:
        time = self.steps * self.model.protocol.dt
        return f"<Simulation on {self.target}: {len(self.groups)} groups, at {time:g}>"


def _free_prefix() -> str:
    """Return the first prefix for names that is free. With equal names, Brian2 reuses code."""
    taken = internals.names_on_device() if standalone.is_active() else set()
    prefixes = (f"genesis{k or ''}_" for k in range(len(taken) + 1))
    return next(prefix for prefix in prefixes if f"{prefix}clock" not in taken)
