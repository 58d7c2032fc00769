"""Makes Brian2 objects of an equation system, for ``build(method=...)``."""

from typing import Any

import brian2
import numpy as np

from ... import _memory
from ..._compile import Array
from ...equations import generators
from ...equations.builder import EquationTable
from ...equations.groups import EquationGroup, GroupProjection
from ...equations.refusals import require_one_seed
from ...equations.review import review
from ...equations.system import EquationSystem
from ...errors import GenconnError, did_you_mean
from ...model import input_spikes
from ...object_types.registry import FIRING
from ..timed import single_precision, tabulated, timed_changes
from . import printing
from .random_inputs import Replay

METHODS = ("euler", "exponential_euler", "heun", "rk2", "rk4")
_BYTES_A_VALUE, _BYTES_A_SYNAPSE = 32, 100


def check(system: EquationSystem, method: str) -> None:
    """Refuse a method or a model that cannot be run in this way."""
    if method not in METHODS:
        raise GenconnError(
            f"build: there is no method {method!r}; {did_you_mean(str(method), METHODS)}"
        )
    require_one_seed(system.model, "build: a run with a method (--method)")
    review(system)
    cells = (group.equations for group in system.groups)
    values = sum(each.size * (len(each.states) + len(each.parameters)) for each in cells)
    synapses = len(system.model.synapses.sources)
    _memory.require("build: this model", _BYTES_A_VALUE * values + _BYTES_A_SYNAPSE * synapses)


def with_unit(values: Any, unit: str) -> Any:
    return values * brian2.Quantity(1, dim=brian2.Equations(f"x : {unit}")["x"].dim)


def _function(table: EquationTable) -> Any:
    ends = ([*map(with_unit, own, table.argument_units)] for own in (table.lows, table.highs))
    return tabulated(with_unit(table.values, table.unit), *ends, interpolate=table.interpolates)


class MethodObjects:
    """The Brian2 groups, synapses and monitors that integrate an equation system."""

    def __init__(self, system: EquationSystem, method: str, prefix: str) -> None:
        self._system, self._prefix, self._method = system, prefix, method
        step = system.dt / system.explicit_substeps * brian2.second
        self.clock = brian2.Clock(step, name=f"{prefix}clock")
        self.time_unit = system.units.time
        self.all: list[Any] = []
        self._of: dict[EquationGroup, Any] = {}
        while printing.unshadow(system):
            pass
        self._replay = self._random_inputs()
        for group in system.groups:
            if group.plays_spike_times:
                cells, times = generators.timetable(system, group)
                self._of[group] = brian2.SpikeGeneratorGroup(
                    len(group.cell_type), cells, times * brian2.second, clock=self.clock
                )
            elif not group.generator:
                self._of[group] = self._cells(group, method)
        self.all += self._of.values()
        self.groups = {group.cell_type.name: made for group, made in self._of.items()}
        self._connect()
        self.sources = system.model.elements(*FIRING)
        self._monitors = [
            (brian2.EventMonitor(self._of[group], builder.event), builder.part.elements)
            for group in system.groups
            for builder in group.builders
            if builder.part.kind in FIRING
        ]
        self.all += (monitor for monitor, _ in self._monitors)

    def _random_inputs(self) -> Replay | None:
        self._drawings = generators.random_inputs(self._system)
        if not self._drawings:
            return None
        sources = [each.source for each in self._drawings]
        rng = input_spikes.stream_at(
            *input_spikes.stream_recipe(generators.stream_of(self._system))
        )
        replay = Replay(sources, self._system.dt, rng, clock=self.clock)
        for drawing, made in zip(self._drawings, replay.groups, strict=True):
            if drawing.group.generator:
                self._of[drawing.group] = made
        return replay

    def _cells(self, group: EquationGroup, method: str) -> Any:
        cell = group.equations
        text = "\n".join(line for _, lines in printing.sections(group, True) for line in lines)
        namespace = {name: _function(table) for name, table in cell.tables.items()}
        namespace["single"] = single_precision()
        needed = group.needed(keeps_all=True)
        settings = dict(cell.states)
        for name, setting in cell.parameters.items():
            if group.is_constant(name):
                namespace[name] = with_unit(setting.values[0], setting.unit)
            elif name in needed:
                settings[name] = setting
        spike = cell.events.get("spike")
        made = brian2.NeuronGroup(
            cell.size,
            text,
            method=method,
            threshold=spike and spike.condition,
            refractory=spike.refractory if spike else False,
            events={
                name: event.condition for name, event in cell.events.items() if name != "spike"
            },
            namespace=namespace,
            clock=self.clock,
            name=self._prefix + group.name,
        )
        for name, event in cell.events.items():
            if event.code:
                made.run_on_event(name, event.code)
        for name, (values, unit) in settings.items():
            setattr(made, name, with_unit(values, unit))
        for name, (times, cells, values, _) in group.changes.items():
            if name in made.variables:
                self.all += timed_changes(made, name, times, cells, values)
        return made

    def _synapses(
        self, source: Any, target: EquationGroup, i: Array, j: Array, **options: Any
    ) -> Any:
        self.all.append(brian2.Synapses(source, self._of[target], clock=self.clock, **options))
        self.all[-1].connect(i=i, j=j)
        return self.all[-1]

    def _project(self, own: GroupProjection) -> None:
        parameters = own.rule.parameters if own.rule else {}
        varied = printing.varied_of(own)
        namespace = {n: with_unit(v[0], u) for n, (v, u) in parameters.items() if n not in varied}
        made = self._synapses(
            self._of[own.source[0]],
            own.target[0],
            own.i,
            own.j,
            on_event=printing.events_of(own),
            namespace=self._of[own.target[0]].namespace | namespace,
            method=self._method,
            **printing.synapse_texts(own, varied),
        )
        made.w, made.delay = own.weights, own.delays * brian2.second
        first = own.rule.first if own.rule else {}
        made.set_states(
            {**first, **{name: parameters[name].values for name in varied}}, units=False
        )

    def _connect(self) -> None:
        for link in self._system.links:
            texts = printing.link_texts(link)
            source = self._of[link.source]
            self._synapses(
                source, link.target, link.i, link.j, namespace=source.namespace or {}, **texts
            )
            if link.source.generator:
                self._of[link.target].run_regularly(
                    f"{link.variable} = 0*{link.variable}", when="after_thresholds"
                )
        for projection in self._system.projections:
            self._project(projection)
        for drawing, made in zip(
            self._drawings, self._replay.groups if self._replay else (), strict=True
        ):
            group, rows = drawing.group, drawing.rows
            if not group.generator:
                texts = {"model": "w : 1", "on_pre": printing.on_random_event(drawing)}
                texts["namespace"] = self._of[group].namespace
                synapses = self._synapses(made, group, np.arange(len(rows)), rows, **texts)
                synapses.w = drawing.weights
                self.all.append(made)

    def header(self, place: int) -> float:
        """Brian2's own queues lose nothing, and grow as they must."""
        return 0.0

    def spikes(self) -> tuple[Array, Array]:
        """Return each spike's element, and its time in seconds."""
        elements = [own[monitor.i[:]] for monitor, own in self._monitors]
        times = [monitor.t_[:] for monitor, _ in self._monitors]
        return np.concatenate([np.empty(0, int), *elements]), np.concatenate([np.empty(0), *times])

    def locate(self, element: int, field: str) -> tuple[Any, str, int] | None:
        if (place := self._system.locate(element)) is None:
            return None
        group, builder, row = place
        name = builder.variable_if_used(field)
        return (self._of[group], name, row) if name and name in self._of[group].variables else None

    def unit_of(self, element: int, field: str) -> float:
        place = self._system.locate(element)
        return self._system.units.factor(place[1].unit_of(field)) if place else 1.0
