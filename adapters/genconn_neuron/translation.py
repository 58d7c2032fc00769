"""Translates a model's equations into NMODL files and a `Plan`."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations import generators, protocols
from genconn.equations.builder import EquationBuilder
from genconn.equations.dimensions import OF_UNIT
from genconn.equations.groups import EquationGroup, GroupProjection, Link, RecordedVariable
from genconn.equations.simplification import matching_pairs
from genconn.equations.system import EquationSystem
from genconn.model import timing

from . import inputs, plan, values
from .nmodl import ions, rules, splitting, units
from .nmodl.components import Placement
from .nmodl.library import MechanismLibrary
from .placing import Placer, numbers_of
from .plan import Plan, Values
from .runtime.network import Variable
from .runtime.recording import Column
from .runtime.sums import Sums
from .sums import SumTranslation


def alone(part: object) -> list[object]:
    return [part]


class Translation:
    """Translates an `EquationSystem` into NMODL mechanisms, and then into a `Plan` that uses them.

    The mechanisms are in ``library``, where they can be renamed before `make_plan` is called.
    If each MPI rank translates its own cells, ``gather`` must give every rank what all of them pass
    it. ``is_free`` says whether hoc can take a name.
    """

    def __init__(
        self,
        system: EquationSystem,
        is_free: Callable[[str], bool],
        gather: ions.Gather = alone,
    ) -> None:
        self._system = system
        groups = [group for group in system.groups if not group.generator]
        self._placements = {g: splitting.GroupSplitter(system, g).placements() for g in groups}
        ions.connect(list(self._placements.values()), gather)
        self._rules = {
            k: rules.component_of(projection.rule, not system.repeats_details)
            for k, projection in enumerate(system.projections)
            if projection.rule
        }
        has_axial_lag = any(map(system.has_axial_lag, groups))
        self.library = MechanismLibrary(
            list(self._placements.values()), self._rules.values(), has_axial_lag, gather, is_free
        )
        cables = (g.cell_type.parts[0].fields["cable_mode"] for g in groups if g.equations.is_cable)
        modes = np.concatenate([[], *cables])
        wants_trapezoid = (modes > 0).any() if system.keeps_axial_lag else modes.any()
        self._is_trapezoid = any(gather(bool(wants_trapezoid)))

    def make_plan(self) -> Plan:
        system = self._system
        self._placer = placer = Placer(system, self._placements, self.library, self._is_trapezoid)
        made = Plan(system.dt * 1e3, self._is_trapezoid, placer.populations, placer.couplings)
        made.spike_sources = list(self._spike_sources())
        made.synapses = [self._synapses(k, x) for k, x in enumerate(system.projections)]
        made.synapses += self._pulses()
        made.synapses += self._backgrounds()
        made.links = [x for link in system.links if link.name for x in self._links(link)]
        made.changes = list(self._changes())
        copied = (numbers_of(group) for group in _independent(system) if not group.generator)
        made.copied = np.concatenate([made.copied, *copied])
        return made

    def variable(self, group: EquationGroup, name: str) -> Variable:
        """Return where NEURON has a variable of the equations. Call `make_plan` first."""
        return self._placer.addresses(group, name)[0].variable

    def column(self, key: Hashable, recorded: RecordedVariable, every: int = 1) -> Column:
        """Return how to record a variable in the script's units. Call `make_plan` first."""
        group, name, row, scale = recorded
        if group.generator:
            raise GenconnError("record: NEURON records only the spikes of an input, not its fields")
        address, number = self._placer.addresses(group, name)[0], int(numbers_of(group)[row])
        to_script = 1 / (address.from_si * scale)
        return Column(key, number, address.variable, to_script, address.area_power, every)

    def sums(self, recorded: SumTranslation) -> Sums:
        """Return how to record field potentials and membrane currents. Call `make_plan` first."""
        return recorded.sums(self._placer, self._placements)

    # Synapses

    def _spike_sources(self) -> Iterator[plan.SpikeSources]:
        for group, placements in self._placements.items():
            for placement in (x for x in placements if x.component.emitted is not None):
                component = placement.component
                yield plan.SpikeSources(
                    self._placer.label(placement),
                    numbers_of(group),
                    self._emitter(placement).part.elements.astype(np.int64),
                    any(not slot.states for slot in component.slots),
                )

    @staticmethod
    def _emitter(placement: Placement) -> EquationBuilder:
        return next(x for x in placement.group.builders if x.event == placement.event)

    def _slot(self, group: EquationGroup, pending: str) -> Iterator[tuple[Placement, int]]:
        """Yield the mechanisms that sum some events in a variable, each with its slot for them."""
        for placement in self._placer.holders(group, pending):
            yield placement, [slot.pending for slot in placement.component.slots].index(pending)

    def _synapses(self, index: int, projection: GroupProjection) -> plan.Synapses:
        (source, spikegen), (target, channel) = projection.source, projection.target
        ((placement, slot),) = self._slot(target, splitting.pending(channel))
        return plan.Synapses(
            spikegen.part.elements[projection.i].astype(np.int64),
            self._placer.label(placement),
            numbers_of(target)[projection.j],
            self._column(projection, "weight"),
            self._delays(projection),
            bool(source.generator),
            slot,
            self._plasticity(index, projection, placement) if projection.rule else None,
        )

    def _column(self, projection: GroupProjection, name: str) -> Values:
        """Return the weights or the delays, with the formulas that the script gave them."""
        script = self._system.script
        in_si, unit = (
            (projection.weights, "1") if name == "weight" else (projection.delays, "second")
        )
        formulas = script.of_synapses(name, projection.places, in_si / script.units.factor(unit))
        return values.converted(script, in_si, formulas, OF_UNIT[unit])

    def _delays(self, projection: GroupProjection) -> Values:
        """Return delays that `Network.connect` rounds to GENESIS's own numbers of steps."""
        system, channel = self._system, projection.target.builder
        h, period = (channel.values[name][projection.j] for name in ("h", "period"))
        steps = timing.delay_steps(projection.delays / system.units.time, h) * period
        if not (steps >= 0).all():
            path = system.model.paths[channel.part.elements[projection.j[~(steps >= 0)][0]]]
            raise GenconnError(f"a synapse of {path} has a delay below 0")
        given = self._column(projection, "delay")
        is_same = np.array_equal(timing.delay_steps(given.numbers, system.dt * 1e3), steps)
        return given if system.script.trace and is_same else Values(steps * system.dt * 1e3)

    def _plasticity(
        self, index: int, projection: GroupProjection, target: Placement
    ) -> plan.Plasticity:
        rule, (group, channel) = projection.rule, projection.target
        assert rule is not None
        script, bound = self._system.script, self.library.bound(self._rules[index])
        own = {}
        for name, (in_si, unit) in rule.parameters.items():
            formulas = script.of_field(channel.part.elements[projection.j], name)
            pairs = zip(formulas, (in_si / script.units.factor(unit)).tolist(), strict=True)
            formulas = [script.giving(*pair) for pair in pairs] if any(formulas) else []
            own[bound.names[name]] = values.converted(script, in_si, formulas, OF_UNIT[unit])
        for name, in_neuron in bound.initial_names.items():
            in_si = np.full(len(projection.j), rule.first.get(name, 0.0))
            own[in_neuron] = values.converted(
                script, in_si, [], self._rules[index].dimensions[name]
            )
        pending = self._placer.in_placement(target, splitting.pending(channel))
        pointers = {bound.names[rules.CHANNEL]: pending.variable}
        for name in rule.reads:
            pointers[bound.names[name]] = self._placer.addresses(group, name)[0].variable
        spikegens = (x for x in self._placements[group] if x.event == projection.post_event)
        spikegen = self._placer.label(next(spikegens)) if projection.post_event else ""
        return plan.Plasticity(bound.mechanism.name, own, pointers, spikegen)

    def _pulses(self) -> Iterator[plan.Synapses]:
        """Yield the connections that carry listed spikes as the pulses of messages."""
        for link in (link for link in self._system.links if link.source.generator):
            # A spikegen sees a randomspike that is stepped before it within the same step. Here
            # it looks at the end of the step before, so such a spike must come a step early.
            reader = next(x for x in link.target.builders if link.variable in x.lines)
            senders, delays = numbers_of(link.source)[link.i], np.zeros(len(link.j))
            if reader.event and not link.source.plays_spike_times:
                delays[senders < reader.part.elements[link.j]] = -self._system.dt * 1e3
            pending = splitting.received(link)
            yield from self._listed(senders, link.target, link.j, pending, 1.0, delays)

    def _backgrounds(self) -> Iterator[plan.Synapses]:
        """Yield the connections for the events of a channel's frequency or RAND_ACTIVATION."""
        for node in range(len(self._system.model.protocol.streams)):
            for own in generators.random_inputs(self._system, node):
                if own.builder.event_increment:
                    pending = splitting.pending(own.builder, own.label if own.factor else "")
                    sources = inputs.sources_of(own)
                    yield from self._listed(sources, own.group, own.rows, pending, own.weights, 0.0)

    def _listed(
        self,
        sources: Array,
        target: EquationGroup,
        rows: Array,
        pending: str,
        weights: Array | float,
        delays: Array | float,
    ) -> Iterator[plan.Synapses]:
        columns = [Values(np.ones(len(rows)) * column) for column in (weights, delays)]
        for placement, slot in self._slot(target, pending):
            label, numbers = self._placer.label(placement), numbers_of(target)[rows]
            yield plan.Synapses(sources, label, numbers, columns[0], columns[1], True, slot)

    # Other messages, and the protocol

    def _links(self, link: Link) -> Iterator[plan.Link]:
        source = self._placer.addresses(link.source, splitting.sent(link))[0].variable
        sources, targets = numbers_of(link.source)[link.i], numbers_of(link.target)[link.j]
        for address in self._placer.addresses(link.target, splitting.received(link)):
            yield plan.Link(source, sources, address.variable, targets)

    def _changed(self, group: EquationGroup, name: str) -> tuple[Array, Array, Values]:
        """Return the steps, the rows and the values with which the script sets a variable."""
        change, script = group.changes[name], self._system.script
        builder = next((each for each in group.builders if name in each.used), None)
        formulas = protocols.formulas_of(builder, builder.used[name], change) if builder else []
        own = values.converted(script, change.values, formulas, units.dimension_of(change.unit))
        return np.round(change.times / self._system.dt).astype(np.int64), change.rows, own

    def _changes(self) -> Iterator[plan.Change]:
        placer = self._placer
        for group in self._placements:
            for name in sorted(group.changes):
                for address in placer.settable(group, name):
                    steps, rows, own = self._changed(group, name)
                    own = placer.in_units_of(address, group, own, rows)
                    yield plan.Change(address.variable, numbers_of(group)[rows], steps, own)
        # NEURON copies a variable to its readers after each step, but not when the script sets it.
        for link in self._system.links:
            if link.name in link.source.changes and link.name in link.source.equations.states:
                steps, rows, own = self._changed(link.source, link.name)
                which, readers = matching_pairs(rows, link.i)
                numbers = numbers_of(link.target)[link.j[readers]]
                for address in placer.addresses(link.target, splitting.received(link)):
                    yield plan.Change(address.variable, numbers, steps[which], own[which])


def _independent(system: EquationSystem) -> set[EquationGroup]:
    """Return the devices that depend on no cell and no synapse. Each rank can have a copy."""
    ends = [(source, target) for source, target, _, _ in system.joins()]
    dependent = {group for group in system.groups if group.cell_type.has_membrane}
    dependent |= {projection.target.group for projection in system.projections}
    while more := {target for source, target in ends if source in dependent} - dependent:
        dependent |= more
    return set(system.groups) - dependent
