"""Translates a model for NEURON. This runs on rank 0 alone."""

from collections.abc import Iterator, Mapping

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations.groups import EquationGroup, GroupProjection, Link, RecordedVariable
from genconn.equations.simplification import UNSOLVED, matching_pairs
from genconn.equations.system import EquationSystem
from genconn.errors import GenconnWarning, warn
from genconn.model import timing

from . import decomposition, nmodl
from .decomposition import EVERYWHERE, RowNumbering
from .inputs import InputSpikes
from .partition import (
    CableProperties,
    Instances,
    Partition,
    PlasticSynapses,
    ScheduledValues,
    SynapseList,
    Transfers,
)
from .tables import STEM, Tables

LEAST_DELAY = 2  # steps, which NEURON needs between ranks


def _modes(group: EquationGroup) -> Array:
    """Return the field cable_mode of a group's rows, which is empty for devices."""
    is_cable = group.equations.is_cable
    return group.cell_type.parts[0].fields["cable_mode"] if is_cable else np.empty(0)


class Translation:
    """Turns an `EquationSystem` into NMODL, assigns its cells to ranks, and makes their partitions.

    ``texts`` has the NMODL by file name, and `partition` gives what one rank builds. With
    ``lengthens``, delays that are too short for NEURON are lengthened instead of refused.
    """

    def __init__(
        self,
        system: EquationSystem,
        recorded: Mapping[tuple[str, str], RecordedVariable],
        ranks: int,
        lengthens: bool,
    ) -> None:
        self._system, self._recorded, self._ranks = system, recorded, ranks
        self._numbering = numbering = RowNumbering(system)
        self._replicated = decomposition.replicated_groups(system)
        self._owners = decomposition.assign_ranks(system, numbering, self._replicated, ranks)
        self._groups = [group for group in system.groups if not group.generator]
        self._needed = {group: group.needed() for group in self._groups}  # for every share
        modes = np.concatenate([[], *map(_modes, self._groups)])
        self._is_trapezoid = bool((modes > 0).any() if system.keeps_axial_lag else modes.any())
        tables, rules = Tables(), dict[str, nmodl.NmodlMechanism]()
        self._mechanisms = {}
        for k, group in enumerate(self._groups):
            links = [link for link in system.links if link.target is group]
            self._mechanisms[group] = nmodl.of_group(
                f"{STEM}_cells{k}", group, links, tables, self._has_axial_lag(group)
            )
        self._rules = {}  # by the index of a projection; those with like rules share a mechanism
        for k, projection in enumerate(system.projections):
            if (
                projection.rule
            ):  # NEURON goes by their names, and a rule must come before its channel
                made = nmodl.of_rule(f"{STEM}_a_rule{len(rules)}", projection.rule)
                self._rules[k] = rules.setdefault(nmodl.of_rule(STEM, projection.rule).text, made)
        self.texts = {
            mechanism.name: mechanism.text
            for mechanism in (*self._mechanisms.values(), *rules.values())
        }
        self.texts[f"{STEM}_table_values"] = tables.text()
        self.inputs = InputSpikes(system, numbering)
        self._synapses = [self._synapses_of(projection) for projection in system.projections]
        self._check_delays(lengthens)
        self._synapses += self._pulses()
        self._keys = self._keys_of_links()
        self.emitters = np.full(numbering.count, -1, np.int64)  # each row's element that fires
        for group in self._groups:
            for builder in (builder for builder in group.builders if builder.event):
                self.emitters[numbering.of(group)] = builder.part.elements

    def element_of(self, row: int) -> int:
        """Return the compartment or device of a row."""
        elements = [group.cell_type.parts[0].elements for group in self._system.groups]
        return int(np.concatenate(elements)[row])

    def _has_axial_lag(self, group: EquationGroup) -> bool:
        """Return whether a group has compartments that step by exponential Euler."""
        return self._system.keeps_axial_lag and UNSOLVED in _modes(group)

    def _synapses_of(self, projection: GroupProjection) -> SynapseList:
        (source, _), (target, channel) = projection.source, projection.target
        starts, unit = self._numbering.starts, self._system.units.time
        assert channel.event_increment is not None
        h, period = (channel.values[name][projection.j] for name in ("h", "period"))
        delays = timing.delay_steps(projection.delays / unit, h) * period
        if not (delays >= 0).all():
            path = self._system.model.paths[channel.part.elements[projection.j[~(delays >= 0)][0]]]
            raise GenconnError(f"a synapse of {path} has a delay below 0")
        slot = self._mechanisms[target].slots[channel.event_increment.state]
        ends = (
            starts[source] + projection.i.astype(np.int64),
            starts[target] + projection.j.astype(np.int64),
        )
        return SynapseList(*ends, projection.weights, delays, slot, bool(source.generator))

    def _check_delays(self, lengthens: bool) -> None:
        """Refuse delays that are too short to go between ranks, or else lengthen them.

        Those within a rank are lengthened too, so that the number of ranks changes no result.
        """
        short = crossing = 0
        for synapses in self._synapses:
            sources, targets = self._owners[synapses.sources], self._owners[synapses.targets]
            is_short = (synapses.delays < LEAST_DELAY) & (sources >= 0)
            short += int(is_short.sum())
            crossing += int((is_short & (sources != targets)).sum())
            if lengthens:
                synapses.delays[is_short] = LEAST_DELAY
        least = f"{LEAST_DELAY} steps ({LEAST_DELAY * self._system.model.protocol.dt:g})"
        if lengthens and short:
            warn(f"{short:,} delays are lengthened to {least}", GenconnWarning)
        elif crossing:
            raise GenconnError(
                f"{crossing:,} synapses between ranks have a delay below {least}, which NEURON "
                "cannot send; use one rank, or lengthen_delays (--lengthen-delays)"
            )

    def _pulses(self) -> Iterator[SynapseList]:
        """Yield the connections that carry listed spikes as messages, or as backgrounds."""
        starts = self._numbering.starts
        for link in (link for link in self._system.links if link.source.generator):
            # A spikegen sees a randomspike that is stepped before it within the same step. Here
            # it looks at the end of the step before, so such a spike must come a step early.
            reader = next(t for t in link.target.builders if link.variable in t.lines)
            delays = np.zeros(len(link.j))
            if reader.event and not link.source.plays_spike_times:
                senders = link.source.cell_type.parts[0].elements[link.i]
                delays[senders < reader.part.elements[link.j]] = -1
            sources = starts[link.source] + link.i
            yield self._listed(sources, link.target, link.j, link.variable, 1.0, delays)
        for background in self.inputs.backgrounds:
            yield self._listed(*background, delay=0)

    def _listed(
        self,
        sources: Array,
        target: EquationGroup,
        rows: Array,
        name: str,
        weight: Array | float,
        delay: Array | float,
    ) -> SynapseList:
        ones, slot = np.ones(len(rows)), self._mechanisms[target].slots[name]
        return SynapseList(
            sources, self._numbering.starts[target] + rows, weight * ones, delay * ones, slot, True
        )

    def _keys_of_links(self) -> dict[tuple[EquationGroup, str], int]:
        """Return the first transfer key of each variable that a link reads."""
        keys, count = {}, 0
        for link in self._system.links:
            if not link.source.generator and (link.source, link.name) not in keys:
                keys[link.source, link.name] = count
                count += len(link.source.cell_type) * (
                    self._ranks if link.source in self._replicated else 1
                )
        return keys

    def _is_on(self, numbers: Array, rank: int) -> Array:
        return np.isin(self._owners[numbers], (rank, EVERYWHERE))

    def _instances(self, group: EquationGroup, rank: int) -> Instances:
        """Return a group's rows on a rank, with their values."""
        cell, mechanism = group.equations, self._mechanisms[group]
        numbers = self._numbering.of(group)
        is_local, cables, factor = self._is_on(numbers, rank), None, self._system.units.factor
        names = (cell.parameters.keys() & self._needed[group]) - mechanism.constants.keys()
        states = {name: np.zeros(is_local.sum()) for name in mechanism.working}
        states |= {name: setting.values[is_local] for name, setting in cell.states.items()}
        for builder in group.builders:  # what others read before its first step
            for name in builder.used.keys() & mechanism.outputs.keys() - cell.states.keys() - names:
                states[mechanism.outputs[name]] = builder.setting(builder.used[name]).values[
                    is_local
                ]
        if cell.is_cable:
            fields = group.cell_type.parts[0].fields
            cables = CableProperties(
                self._numbering.named_by(group, "parent")[is_local],
                fields["Cm"][is_local] * factor("farad"),
                fields["Ra"][is_local] * factor("ohm"),
                fields["is_symmetric"][is_local] > 0,
            )
            is_sound = (cables.capacities > 0) & ((cables.resistances > 0) | (cables.parents < 0))
            if not is_sound.all():
                element = group.cell_type.parts[0].elements[is_local][~is_sound][0]
                path = self._system.model.paths[element]
                raise GenconnError(f"NEURON needs every Cm and Ra above 0, unlike those of {path}")
        parameters = {name: cell.parameters[name].values[is_local] for name in sorted(names)}
        if cables and self._has_axial_lag(group):
            order = 2.0 if self._is_trapezoid else 1.0
            orders = np.where(_modes(group)[is_local] == UNSOLVED, order, 0.0)
            parameters |= {"order": orders, "capacity": cables.capacities}
        is_replicated = group in self._replicated
        has_threshold = bool(nmodl.emitted_by(group))
        return Instances(
            mechanism.name,
            numbers[is_local],
            mechanism.constants,
            parameters,
            states,
            cables,
            emits=has_threshold and (rank == 0 or not is_replicated),
            is_replicated=is_replicated,
            has_threshold=has_threshold,
            receives_pulses=mechanism.receives_pulses,
        )

    def _plastic(self, k: int, synapses: SynapseList, is_local: Array) -> PlasticSynapses:
        projection, mechanism = self._system.projections[k], self._rules[k]
        rule = projection.rule
        assert rule is not None
        parameters = {name: setting.values[is_local] for name, setting in rule.parameters.items()}
        states = {
            name: np.full(is_local.sum(), rule.first.get(name, 0.0)) for name in mechanism.working
        }
        parameters["w"] = synapses.weights
        instances = Instances(mechanism.name, synapses.targets, {}, parameters, states)
        outputs = self._mechanisms[projection.target.group].outputs
        reads = {"channel": nmodl.pending(synapses.slot)} | {n: outputs[n] for n in rule.reads}
        return PlasticSynapses(synapses, instances, reads, bool(projection.post_event))

    def _transfer_keys(self, link: Link, rows: Array, rank: int) -> Array:
        first = self._keys[link.source, link.name]
        if link.source in self._replicated:  # each rank's copy has keys of its own
            first += rank * len(link.source.cell_type)
        return first + rows

    def _transfers(self, rank: int) -> tuple[list[Transfers], list[Transfers]]:
        """Return the outgoing and the incoming ends of the links, on one rank."""
        starts, incoming = self._numbering.starts, []
        wanted: dict[tuple[EquationGroup, str], tuple[Link, Array]] = {}
        for link in (link for link in self._system.links if not link.source.generator):
            targets = starts[link.target] + link.j
            is_local = self._is_on(targets, rank)
            incoming.append(
                Transfers(
                    targets[is_local],
                    nmodl.incoming(link.variable),
                    self._transfer_keys(link, link.i[is_local], rank),
                )
            )
            rows = link.i[is_local] if link.source in self._replicated else link.i
            key = link.source, link.name
            earlier = wanted[key][1] if key in wanted else rows
            wanted[key] = link, np.union1d(earlier, rows)
        outgoing = []
        for (group, name), (link, rows) in wanted.items():
            rows = rows[self._is_on(starts[group] + rows, rank)]
            variable = self._mechanisms[group].outputs[name]
            outgoing.append(
                Transfers(starts[group] + rows, variable, self._transfer_keys(link, rows, rank))
            )
        return outgoing, incoming

    def _changes(self, rank: int) -> Iterator[ScheduledValues]:
        for group in self._groups:
            for name in sorted(group.changes.keys() & self._needed[group]):
                times, rows, values, _ = group.changes[name]
                numbers = self._numbering.starts[group] + rows
                is_local = self._is_on(numbers, rank)
                steps = np.round(times / self._system.dt).astype(np.int64)
                yield ScheduledValues(name, steps[is_local], numbers[is_local], values[is_local])
        for link in self._system.links:
            if link.name in link.source.changes and link.name in link.source.equations.states:
                yield self._incoming_changes(link, rank)

    def _incoming_changes(self, link: Link, rank: int) -> ScheduledValues:
        """Repeat the changes of a link's source in its targets.

        NEURON copies a state to its readers after each step, but not when the script sets it.
        """
        times, rows, values, _ = link.source.changes[link.name]
        which, readers = matching_pairs(rows, link.i)
        numbers = self._numbering.starts[link.target] + link.j[readers]
        is_local = self._is_on(numbers, rank)
        steps = np.round(times[which] / self._system.dt).astype(np.int64)
        sent = values[which] * (1e3 if link.name == "v" else 1.0)
        return ScheduledValues(
            nmodl.incoming(link.variable), steps[is_local], numbers[is_local], sent[is_local]
        )

    def pauses(self) -> Array:
        """Return the steps before which something is set on any rank, or a trial starts."""
        times = [
            change.times
            for g in self._groups
            for n, change in g.changes.items()
            if n in self._needed[g]
        ]
        steps = np.round(np.concatenate([[], *times]) / self._system.dt).astype(np.int64)
        return np.union1d(steps, np.array(self._system.model.protocol.resets, np.int64))

    def partition(self, rank: int) -> Partition:
        static, plastic = [], []
        for k, synapses in enumerate(self._synapses):
            is_local = self._is_on(synapses.targets, rank)
            local = synapses._replace(
                sources=synapses.sources[is_local],
                targets=synapses.targets[is_local],
                weights=synapses.weights[is_local],
                delays=synapses.delays[is_local],
            )
            if k in self._rules:
                plastic.append(self._plastic(k, local, is_local))
            else:
                static.append(local)
            if local.are_listed:
                self.inputs.send(local.sources, rank)
        recorded = []
        for column, (group, name, row, _) in enumerate(self._recorded.values()):
            number = self._numbering.starts[group] + row
            if max(self._owners[number], 0) == rank:  # rank 0 records a replicated device
                recorded.append((column, number, self._mechanisms[group].outputs[name]))
        return Partition(
            self._system.dt,
            self._is_trapezoid,
            [self._instances(group, rank) for group in self._groups],
            static,
            plastic,
            *self._transfers(rank),
            list(self._changes(rank)),
            recorded,
        )
