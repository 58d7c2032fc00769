"""`build`, which makes Brian2 objects of a whole model, and the `Simulation` that runs them.

The objects come from `exact` for GENESIS's own update rule, and from `equations` for a method.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import brian2
import numpy as np

from .. import _check, _memory
from .._display import counted
from ..equations.refusals import too_many_messages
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
    """Build a whole GENESIS model as Brian2 objects, which you can run and add your own to.

    By default the objects use GENESIS's update rule, and reproduce its results bit for bit. They
    are not meant to be edited; for equations that you can edit, use `genconn.port.write`.

    Parameters
    ----------
    model
        The model, from `genconn.import_model`.
    method
        One of Brian2's integration methods to use instead of GENESIS's update rule: "euler",
        "exponential_euler", "heun", "rk2" or "rk4". The groups then have the differential equations
        that ``genconn port`` writes, Brian2 delivers the spikes, and the results are not exact.
    target
        Brian2's code generation target: "cpp_standalone", "cython" or "numpy". The default is the
        one that Brian2 is set to. "cpp_standalone" is much the fastest; `build` calls
        ``set_device`` for it if that device is not active.
    delivery
        How synaptic events reach cells in an hsolve. "genesis" shifts and loses events as GENESIS
        does, and "clean" delivers each event after its delay.
    max_events
        How many synaptic events can be pending at once. The default is enough except at extreme
        rates and delays.

    Returns
    -------
    Simulation
        The model's Brian2 objects, ready to record and run.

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
    with compiling.of_target(target), _refusing_long_sums(model, method is not None):
        return Simulation(model, make(prefix), target, prefix)


@contextlib.contextmanager
def _refusing_long_sums(model: Model, has_method: bool) -> Iterator[None]:
    """Name the cause if Brian2's parser overflows the stack on a method's equations."""
    try:
        yield
    except (RecursionError, brian2.BrianObjectException) as error:
        if has_method and isinstance(error.__cause__ or error, RecursionError):
            raise too_many_messages(model) from None
        raise


def prepare(
    model: Model, target: str, method: str | None, delivery: str, max_events: int | None
) -> Callable[[str], _Objects]:
    """Do all of a build that can be refused, and make nothing in Brian2 yet."""
    if not isinstance(model, Model):
        raise _check.fail("build: model", "a Model, as import_model returns", model)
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
        raise GenconnError(
            f"build: the target is {target}, but Brian2's device is cpp_standalone; leave the "
            "target out, or call set_device('runtime') first"
        )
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
    """A simulation runs a model's Brian2 objects, and collects its spikes and traces.

    You get one from `build`. Call `record` for each trace that you want, then `run`, and then read
    `spikes` and `traces`.

    Attributes
    ----------
    network
        The Brian2 ``Network``. You can add your own monitors and groups to it.
    groups
        A dictionary with a ``NeuronGroup`` for each cell type, and the group "spikes", which has a
        row for each spike source.
    model
        The model that was built.
    target
        Brian2's code generation target.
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
        """The number of time steps that have been simulated so far."""
        return round(float(self.network.t_) / self._dt)

    def locate(self, path: str, field: str = "Vm") -> list[tuple[Any, str, int]]:
        """Find where Brian2 stores a field of some elements, for your own monitors or synapses.

        Parameters
        ----------
        path
            The path of the elements, which may contain GENESIS's wildcards.
        field
            GENESIS's name for the field.

        Returns
        -------
        list of tuple
            For each element: its Brian2 group, the name of the variable, and its index there.
        """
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
        """Record a field of some elements at the end of every time step, for `traces`.

        Call it before the first run.

        Parameters
        ----------
        path
            The path of the elements, which may contain GENESIS's wildcards.
        field
            GENESIS's name for the field.
        """
        if self._trace_monitors:
            raise GenconnError(
                "record: the model has already run with other traces; call record for every trace "
                "before the first run"
            )
        if field == "field" and self.model.electrodes and not self.model.find(path):
            raise GenconnError(
                "record: the Brian2 objects of a model have no efield; record it with run_script, "
                "in NEURON or in a port"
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
        """Simulate the model, and apply the script's protocol as it runs.

        A further call continues the run. The target "cpp_standalone" can run only once, unless you
        have called ``set_device`` with ``build_on_run=False``.

        Parameters
        ----------
        duration
            How long to simulate: a Brian2 quantity, or a number in the script's unit of time. The
            default is as long as the script runs.
        """
        count = self.model.steps_in(duration, self.steps)
        _memory.require("run: these traces", 32 * count * len(self._recorded))
        self._is_own_run = True
        try:
            has_method = isinstance(self._objects, integrator.MethodObjects)
            with network.interruptible(), _refusing_long_sums(self.model, has_method):
                options = network.progress(self.target)
                self.network.run(count * self._dt * brian2.second, namespace={}, **options)
        finally:
            self._is_own_run = False

    def _before(self, duration: Any) -> None:
        """Check that a run can start, and add the monitors for what `record` asked for."""
        if brian2.get_device() is not self._device:
            raise GenconnError(
                "run: Brian2's device has changed since the model was built; build it again"
            )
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
                "the script's unit of time cannot be inferred, so it is assumed to be "
                f"{self._objects.time_unit:g} s for the groups that you added; pass time_unit to "
                "import_model",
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
        """The number of synaptic events that the hsolves have lost so far, as in GENESIS."""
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
        """The spike times so far, in the script's unit, by the path of each spike source."""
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
        """The traces that `record` asked for, in the script's units, by path."""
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

        Parameters
        ----------
        time_unit
            "s" or "ms". It is needed only if the script's unit of time cannot be inferred.
        """
        return neo_blocks.to_neo(self.spikes, self.traces, self.model, time_unit)

    def __repr__(self) -> str:
        time = self.steps * self.model.protocol.dt
        return f"<Simulation on {self.target}: {counted(len(self.groups), 'group')}, at {time:g}>"


def _free_prefix() -> str:
    """Return the first prefix for names that is free. With equal names, Brian2 reuses code."""
    taken = internals.names_on_device() if standalone.is_active() else set()
    prefixes = (f"genesis{k or ''}_" for k in range(len(taken) + 1))
    return next(prefix for prefix in prefixes if f"{prefix}clock" not in taken)
