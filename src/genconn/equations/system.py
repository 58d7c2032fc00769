"""Assembles a model's `EquationSystem`, which is the input of every back end that has equations."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..model import CellType, Model
from ..model.protocol import Changes
from ..object_types.registry import FIRING, GENERATORS, MEMBRANES, RANDOM_SOURCES
from . import connecting, naming, protocols, random_messages
from .builder import (
    CellEquations,
    Equation,
    EquationBuilder,
    Event,
    NotPorted,
    Setting,
    last_time_of,
)
from .groups import ElementIndex, EquationGroup, Location, RecordedVariable
from .layout import GroupLayout, cell_types_in
from .refusals import Refusals, not_recordable
from .script_parameters import ScriptParameters
from .simplification import UNSOLVED, SimplifiedModel

_PORT_MODULES = "inputs", "wiring", "run", "parameters", "support"  # no group has these names
_STABILITY_LIMIT = 2.7  # the largest rate x step that classical Runge-Kutta can take


class EquationSystem:
    """A model as groups of differential equations, with the links and synapses between them.

    If anything in the model has no equations, the constructor raises a `GenconnError` that lists
    the causes. A back end then calls `recorded`, `drop_idle` and `review.review`, in that order.

    Parameters
    ----------
    model
        The model, whose values are in the script's units. The system's are in SI.
    layout
        What a row of a group is; see the module `layout`.
    uses_script_names
        Name groups and variables after the script's elements. Otherwise they are numbered, and no
        text of the script is in the equations.
    keeps_axial_lag
        Solve only those compartments as a tree that an hsolve solves. The others exchange their
        voltages by messages, a step late, as in GENESIS.
    script
        Lets the equations use the formulas and the parameters of the model's trace, as a port's
        do. Without it, NEURON's equations repeat GENESIS's tables and roundings.
    """

    def __init__(
        self,
        model: Model,
        layout: GroupLayout,
        uses_script_names: bool,
        keeps_axial_lag: bool = False,
        script: ScriptParameters | None = None,
    ) -> None:
        self.script = script or ScriptParameters(model)
        self.repeats_details = layout == "by_channels" and script is None
        model = _without_unknown_reset(model)
        self.model, self.units = model, model.units
        self.layout, self.keeps_axial_lag = layout, keeps_axial_lag
        self.dt = model.protocol.dt * self.units.time
        self.trial_starts = np.array(model.protocol.resets) * self.dt  # all but the first
        self._recorded_groups: set[EquationGroup] = set()
        self._refusals = refusals = Refusals(model.paths, layout)

        simplified, paths = SimplifiedModel(model), naming.under_their_nodes(model)
        cell_types = cell_types_in(layout, simplified, paths, keeps_axial_lag, refusals)
        refusals.raise_if_any()

        self.script.copies = simplified.copies
        self._protocol = replace(model.protocol, changes=simplified.changes)
        self.groups = self._write_groups(cell_types, paths, uses_script_names)
        self._index = ElementIndex(self.groups, len(model.paths))
        refusals.raise_if_any()

        known = random_messages.KnownValues(self._index, self._protocol)
        for group, builder in self._index.components:
            with refusals.catching(builder.part):
                random_messages.write(group, builder, known)
        refusals.raise_if_any()

        self.synapses = simplified.synapses()
        connected = replace(model, protocol=self._protocol, synapses=self.synapses)
        self.links = connecting.links(self.groups, self._index, refusals)
        self.projections = connecting.projections(connected, self._index, refusals)
        for group in self.groups:
            _collect_parameters(group)
            self._write_dead_times(group)
        self._follow_protocol()
        refusals.raise_if_any()

        # How many steps an explicit method needs for each of GENESIS's, to be stable.
        fastest = max((group.equations.fastest_rate for group in self.groups), default=0.0)
        self.explicit_substeps = max(1, math.ceil(min(fastest * self.dt / _STABILITY_LIMIT, 1e9)))

    @property
    def has_statistical_inputs(self) -> bool:
        """Whether the simulator draws some random events, so that none are GENESIS's very own."""
        return any(group.drawn_by_simulator for group in self.groups)

    def locate(self, element: int) -> Location | None:
        """Return where an element of the model is, or None if it has no equations."""
        return self._index.locate(element)

    @property
    def index(self) -> ElementIndex:
        """Where all elements are, for work on arrays of them."""
        return self._index

    def keep(self, group: EquationGroup) -> None:
        """Keep a group from being dropped as idle, since a recording needs it."""
        self._recorded_groups.add(group)

    def joins(self) -> list[tuple[EquationGroup, EquationGroup, Array, Array]]:
        """Return the source, the target and their rows, for each projection and each link."""
        found = [(p.source.group, p.target.group, p.i, p.j) for p in self.projections]
        return found + [(link.source, link.target, link.i, link.j) for link in self.links]

    def first_somas(self) -> list[int]:
        """Return a compartment of each group's first cell: the soma, or else the root."""
        paths, somas = self.model.paths, []
        for compartments in self._first_cells():
            named = (k for k in compartments if "soma" in naming.last_name(paths[k]).lower())
            somas.append(next(named, compartments[0]))
        return somas

    def _first_cells(self) -> Iterator[list[int]]:
        """Yield the compartments of each type's first cell, with the root before the others."""
        cables: dict[float, dict[float, int]] = {}  # NEURON's groups each have only some of them
        for group in (each for each in self.groups if each.cell_type.has_membrane):
            first = group.cell_type.parts[0]
            if "cable" in first.fields:
                places = first.fields["cable"], first.fields["position"], first.elements
                for cable, position, element in zip(*(x.tolist() for x in places), strict=True):
                    cables.setdefault(cable, {}).setdefault(position, element)
                continue
            membranes = (
                x for x in (group.cell_type.root, *group.cell_type.parts) if x.kind in MEMBRANES
            )
            yield [k for part in membranes for k in part.elements[: group.compartments].tolist()]
        for _, by_position in sorted(cables.items()):
            yield [element for _, element in sorted(by_position.items())]

    def recorded(
        self, wanted: Iterable[tuple[str, str]]
    ) -> dict[tuple[str, str], RecordedVariable]:
        """Find the variables for pairs of a path and a field, and keep them from being dropped.

        A path may have wildcards. The result has a key for each element that matches.
        """
        found = {}
        for path, field in wanted:
            elements, has_match = self.model.find(path), False
            for element in elements:
                if variable := self.recorded_in(element, field):
                    found[self.model.paths[element], field], has_match = variable, True
            if not has_match:
                cause = not_recordable(field, bool(elements))
                raise GenconnError(f"record: nothing at {path!r} {cause}")
        return found

    def recorded_in(self, element: int, field: str) -> RecordedVariable | None:
        """Do as `recorded` does, for one element. Return None if it has no such variable."""
        location = self.locate(element)
        if location is None or location.builder.variable_if_used(field) is None:
            return None
        group, builder, row = location
        name = builder.variable(field)
        group.exposed.add(name)
        self._recorded_groups.add(group)
        return RecordedVariable(group, name, row, self.units.factor(builder.unit_of(field)))

    def drop_idle(self) -> None:
        """Leave out the groups that nothing uses or records, such as the prototypes in /library."""
        kept = set(self._recorded_groups)
        for group in self.groups:
            path = self.model.paths[group.cell_type.root.elements[-1]]
            is_cell = group.cell_type.has_membrane or any(b.event_increment for b in group.builders)
            fires = any(t.part.kind in FIRING for t in group.builders)
            if fires or (is_cell and not path.startswith("/library/")):
                kept.add(group)
        for projection in self.projections:
            kept |= {projection.source.group, projection.target.group}
        needs = [(link.target, link.source) for link in self.links] + self._sharing_cells()
        while needed := {other for group, other in needs if group in kept} - kept:
            kept |= needed
        if kept or self.model.context:  # a share may well be idle, where the whole is not
            self.groups = [group for group in self.groups if group in kept]
            self.links = [link for link in self.links if link.target in kept]

    def _sharing_cells(self) -> list[tuple[EquationGroup, EquationGroup]]:
        """Return pairs of groups that have compartments of the same cells, in both orders."""
        first_with: dict[float, EquationGroup] = {}
        pairs = []
        for group in self.groups:
            for cable in np.unique(group.cell_type.parts[0].fields.get("cable", [])).tolist():
                first = first_with.setdefault(cable, group)
                pairs += [(first, group), (group, first)]
        return pairs

    def has_axial_lag(self, group: EquationGroup) -> bool:
        """Return whether a group's compartments step by exponential Euler, each on its own."""
        if not (self.keeps_axial_lag and group.equations.is_cable):
            return False
        return bool(group.cell_type.parts[0].fields["cable_mode"][0] == UNSOLVED)

    def _write_groups(
        self, cell_types: list[CellType], paths: tuple[str, ...], uses_script_names: bool
    ) -> list[EquationGroup]:
        names, groups = naming.UniqueNames(*_PORT_MODULES), []
        for name, cell_type in zip(naming.of_groups(paths, cell_types), cell_types, strict=True):
            # Only the compartments of a cable have the field "root".
            is_cable = "root" in cell_type.parts[0].fields
            labels = (naming.of_cable_parts if is_cable else naming.of_parts)(paths, cell_type)
            if not uses_script_names:
                name = "cells"
                labels = [f"part{k}" if label else "" for k, label in enumerate(labels)]
            equations = self._write_equations(cell_type, labels, is_cable)
            compartments = 1
            if is_cable and self.layout == "spatial":
                compartments = len(cell_type) // len(np.unique(cell_type.parts[0].fields["root"]))
            groups.append(EquationGroup(names.new(name), cell_type, equations, compartments))
        return groups

    def _write_equations(
        self, cell_type: CellType, labels: list[str], is_cable: bool
    ) -> CellEquations:
        """Give each part a builder, and let its mechanism write."""
        model = replace(self.model, protocol=self._protocol)
        cell = CellEquations(
            model,
            self.units,
            len(cell_type),
            self.script,
            is_cable,
            repeats_details=self.repeats_details,
            is_for_neuron=self.layout == "by_channels",
            changed_fields=self.model.changed_fields if self.repeats_details else frozenset(),
        )
        for part, label in zip(cell_type.parts, labels, strict=True):
            cell.builders.append(EquationBuilder(cell, part, label, part.mechanism.units))
        # A source such as a disk_in names its own outputs, so it is written before its readers.
        for builder in sorted(cell.builders, key=lambda builder: bool(builder.part.inputs)):
            with self._refusals.catching(builder.part):
                _call_mechanism(builder)
        return cell

    def _write_dead_times(self, group: EquationGroup) -> None:
        """Make the refractory period a part of each event's condition.

        The exception is Brian2's event "spike", for which Brian2 keeps the period itself.
        """
        cell = group.equations
        for name, event in list(cell.events.items()):
            if event.refractory and (name != "spike" or self.layout == "by_channels"):
                last = last_time_of(name)
                cell.states.setdefault(last, Setting(np.full(cell.size, -1e9), "second"))
                emitter = next(builder for builder in group.builders if builder.event == name)
                emitter.lines[last] = Equation(last, "second")
                # Half a step is forgiven (GENESIS: newconn/spikegen.c, Spikegen).
                condition = f"{event.condition} and t - {last} > {event.refractory} - dt/2"
                cell.events[name] = Event(condition, f"{last} = t")

    def _follow_protocol(self) -> None:
        """Fill the groups' ``changes`` with what the script sets between its steps."""
        protocol, refusals = self._protocol, self._refusals
        if self.layout == "flat" and protocol.resets:
            refusals.add("a reset after the first step, which a port (genconn port) supports")
        for name, (steps, targets, values) in protocol.changes.items():
            if name in connecting.SYNAPSE_FIELDS:
                refusals.add(
                    f"a change of a synapse's {name} after the first step",
                    self.synapses.targets[targets[0]],
                )
                continue
            for (group, builder), chosen in self._index.by_component(targets):
                by_row = Changes(steps[chosen], self._index.row_of[targets[chosen]], values[chosen])
                with refusals.catching(builder.part):
                    protocols.follow(group, builder, name, by_row, protocol)
        if protocol.resets:
            for _, builder in self._index.components:
                with refusals.catching(builder.part):
                    protocols.require_restarts(builder, protocol)
        for group in self.groups:
            protocols.drop_changes_that_restarts_make(group, self.trial_starts)
            if self.layout != "by_channels":  # NEURON's time starts again with each trial
                for event in group.equations.events:
                    protocols.count_from_first_trial(group, last_time_of(event), self.trial_starts)


def _without_unknown_reset(model: Model) -> Model:
    """Leave out a last reset that the dry run could not follow, with the part of it that it did.

    A reset draws by the rate that a RATE message last brought, which only a real run knows.
    """
    protocol = model.protocol
    is_driven = any(part.inputs for part in model.parts(*RANDOM_SOURCES))
    is_driven = model.context.has_driven_inputs if model.context else is_driven
    if not is_driven or protocol.known_steps not in protocol.resets[-1:]:
        return model
    changes = {}
    for name, change in protocol.changes.items():
        if (is_earlier := change.steps < protocol.resets[-1]).any():
            changes[name] = Changes(*(column[is_earlier] for column in change))
    return replace(model, protocol=replace(protocol, changes=changes, resets=protocol.resets[:-1]))


def _call_mechanism(builder: EquationBuilder) -> None:
    kind = builder.part.kind
    if kind in GENERATORS:
        builder.event = "spike"
        builder.changes.refuse(*builder.part.fields.keys() - {"state", "activation"})
        for message in builder.part.inputs:
            if message.message != "RATE":
                raise NotPorted(f"a {message.message} message to a {kind}")
        if len(builder.cell.builders) > 1:
            raise NotPorted(f"a {kind} with a message to a device")
    elif not builder.part.mechanism.has_equations:
        raise NotPorted(kind)
    else:
        builder.part.mechanism.equations(builder)


def _collect_parameters(group: EquationGroup) -> None:
    """Make a parameter of every variable that is used and not defined."""
    cell = group.equations
    for builder in group.builders:
        for name, field in builder.used.items():
            if name not in builder.lines and name not in cell.states:
                cell.parameters[name] = builder.setting(field)
                is_root = builder.part is group.cell_type.root
                if field == "inject" and is_root and not cell.is_for_neuron:
                    group.exposed.add(name)  # so that a user can inject a current
