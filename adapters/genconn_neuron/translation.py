"""A model as NEURON's mechanisms, and as a share for each rank. Only the first rank has this."""

from collections.abc import Iterator, Mapping

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations.groups import EquationGroup, GroupProjection, Link, RecordedVariable
from genconn.equations.simplification import UNSOLVED, matching_pairs
from genconn.equations.system import EquationSystem
from genconn.errors import GenconnWarning, warn
from genconn.model import timing

from . import dealing, nmodl
from .dealing import EVERYWHERE, Numbering
from .inputs import Inputs
from .shares import Cables, Changes, Copies, Learning, Rows, Share, Synapses
from .tables import STEM, Tables

LEAST_DELAY = 2  # steps, which NEURON needs between ranks


def _modes(group: EquationGroup) -> Array:
    is_cable = group.equations.is_cable
    return group.cell_type.parts[0].fields["cable_mode"] if is_cable else np.empty(0)


class Translation:
    """Turns a blueprint into NMODL, assigns its cells to ranks, and makes each rank's share."""

    def __init__(
        self,
        system: EquationSystem,
        recorded: Mapping[tuple[str, str], RecordedVariable],
        ranks: int,
        lengthens: bool,
    ) -> None:
        self._system, self._recorded, self._ranks = system, recorded, ranks
        self._numbering = numbering = Numbering(system)
        self._free = dealing.free_groups(system)
        self._owners = dealing.deal(system, numbering, self._free, ranks)
        self._groups = [group for group in system.groups if not group.generator]
        self._needed = {group: group.needed() for group in self._groups}  # for every share
        modes = np.concatenate([[], *map(_modes, self._groups)])
        self._is_trapezoid = bool((modes > 0).any() if system.keeps_axial_lag else modes.any())
        tables, rules = Tables(), dict[str, nmodl.Mechanism]()
        self._mechanisms = {
            group: nmodl.of_group(
                f"{STEM}_cells{k}",
                group,
                [x for x in system.links if x.target is group],
                tables,
                self._lags(group),
            )
            for k, group in enumerate(self._groups)
        }
        self._rules = {}
        for k, own in enumerate(system.projections):
            if own.rule:  # NEURON goes by their names, and a rule must come before its channel
                made = nmodl.of_rule(f"{STEM}_a_rule{len(rules)}", own.rule)
                self._rules[k] = rules.setdefault(nmodl.of_rule(STEM, own.rule).text, made)
        self.texts = {
            each.name: each.text for each in (*self._mechanisms.values(), *rules.values())
        }
        self.texts[f"{STEM}_table_values"] = tables.text()
        self.inputs = Inputs(system, numbering)
        self._synapses = [self._projected(own) for own in system.projections]
        self._check_delays(lengthens)
        self._synapses += self._pulses()
        self._keys = self._keys_of_links()
        self.emitters = np.full(numbering.count, -1, np.int64)  # each row's element that fires
        for group in self._groups:
            for term in (term for term in group.builders if term.event):
                self.emitters[numbering.of(group)] = term.part.elements

    def element_of(self, row: int) -> int:
        """Return the compartment or device of a row."""
        elements = [group.cell_type.parts[0].elements for group in self._system.groups]
        return int(np.concatenate(elements)[row])

    def _lags(self, group: EquationGroup) -> bool:
        return self._system.keeps_axial_lag and UNSOLVED in _modes(group)

    def _projected(self, own: GroupProjection) -> Synapses:
        (source, _), (target, channel) = own.source, own.target
        starts, unit = self._numbering.starts, self._system.units.time
        assert channel.kick is not None
        h, period = (channel.values[name][own.j] for name in ("h", "period"))
        delays = timing.delay_steps(own.delays / unit, h) * period
        if not (delays >= 0).all():
            path = self._system.model.paths[channel.part.elements[own.j[~(delays >= 0)][0]]]
            raise GenconnError(f"a synapse of {path} has a delay below 0")
        slot = self._mechanisms[target].slots[channel.kick.state]
        ends = starts[source] + own.i.astype(np.int64), starts[target] + own.j.astype(np.int64)
        return Synapses(*ends, own.weights, delays, slot, bool(source.generator))

    def _check_delays(self, lengthens: bool) -> None:
        """All short delays are lengthened, so that the number of ranks changes no result."""
        short = crossing = 0
        for own in self._synapses:
            sources, targets = self._owners[own.sources], self._owners[own.targets]
            is_short = (own.delays < LEAST_DELAY) & (sources >= 0)
            short += int(is_short.sum())
            crossing += int((is_short & (sources != targets)).sum())
            if lengthens:
                own.delays[is_short] = LEAST_DELAY
        least = f"{LEAST_DELAY} steps ({LEAST_DELAY * self._system.model.protocol.dt:g})"
        if lengthens and short:
            warn(f"{short:,} delays are lengthened to {least}", GenconnWarning)
        elif crossing:
            raise GenconnError(
                f"{crossing:,} synapses between ranks have a delay below {least}, which NEURON "
                "cannot send; use one rank, or lengthen_delays (--lengthen-delays)"
            )

    def _pulses(self) -> Iterator[Synapses]:
        """Yield what else hears of listed spikes: messages of their sources, and backgrounds."""
        starts = self._numbering.starts
        for link in (link for link in self._system.links if link.source.generator):
            # A spikegen hears a randomspike that is stepped before it within the same step. Here
            # it looks at the end of the step before, so such a spike must come a step early.
            reader = next(t for t in link.target.builders if link.variable in t.lines)
            delays = np.zeros(len(link.j))
            if reader.event and not link.source.plays_spike_times:
                senders = link.source.cell_type.parts[0].elements[link.i]
                delays[senders < reader.part.elements[link.j]] = -1
            sources = starts[link.source] + link.i
            yield self._listed(sources, link.target, link.j, link.variable, delays)
        for each in self.inputs.backgrounds:
            yield self._listed(*each, 0)

    def _listed(
        self, sources: Array, target: EquationGroup, rows: Array, name: str, delay: Array | float
    ) -> Synapses:
        ones, slot = np.ones(len(rows)), self._mechanisms[target].slots[name]
        return Synapses(
            sources, self._numbering.starts[target] + rows, ones, delay * ones, slot, True
        )

    def _keys_of_links(self) -> dict[tuple[EquationGroup, str], int]:
        keys, count = {}, 0
        for link in self._system.links:
            if not link.source.generator and (link.source, link.name) not in keys:
                keys[link.source, link.name] = count
                count += len(link.source.cell_type) * (
                    self._ranks if link.source in self._free else 1
                )
        return keys

    def _is_on(self, numbers: Array, rank: int) -> Array:
        return np.isin(self._owners[numbers], (rank, EVERYWHERE))

    def _rows(self, group: EquationGroup, rank: int) -> Rows:
        cell, mechanism, numbers = (
            group.equations,
            self._mechanisms[group],
            self._numbering.of(group),
        )
        own, cables, factor = self._is_on(numbers, rank), None, self._system.units.factor
        names = (cell.parameters.keys() & self._needed[group]) - mechanism.constants.keys()
        states = {name: np.zeros(own.sum()) for name in mechanism.working}
        states |= {name: setting.values[own] for name, setting in cell.states.items()}
        for term in cell.terms:  # what others read before its first step
            for name in term.used.keys() & mechanism.outputs.keys() - cell.states.keys() - names:
                states[mechanism.outputs[name]] = term.setting(term.used[name]).values[own]
        if cell.is_cable:
            fields = group.cell_type.parts[0].fields
            cables = Cables(
                self._numbering.named_by(group, "parent")[own],
                fields["Cm"][own] * factor("farad"),
                fields["Ra"][own] * factor("ohm"),
                fields["is_symmetric"][own] > 0,
            )
            is_sound = (cables.capacities > 0) & ((cables.resistances > 0) | (cables.parents < 0))
            for element in group.cell_type.parts[0].elements[own][~is_sound][:1]:
                path = self._system.model.paths[element]
                raise GenconnError(f"NEURON needs every Cm and Ra above 0, unlike those of {path}")
        parameters = {name: cell.parameters[name].values[own] for name in sorted(names)}
        if cables and self._lags(group):
            orders = (1.0 + self._is_trapezoid) * (_modes(group)[own] == UNSOLVED)
            parameters |= {"order": orders, "capacity": cables.capacities}
        is_free = group in self._free
        emits = bool(nmodl.emitted_by(group)) and not (is_free and rank)
        return Rows(
            mechanism.name,
            numbers[own],
            mechanism.constants,
            parameters,
            states,
            cables,
            emits,
            is_free,
            bool(nmodl.emitted_by(group)),
            mechanism.hears_pulses,
        )

    def _learning(self, k: int, synapses: Synapses, own: Array) -> Learning:
        projection, mechanism = self._system.projections[k], self._rules[k]
        rule = projection.rule
        assert rule is not None
        parameters = {name: each.values[own] for name, each in rule.parameters.items()}
        states = {name: np.full(own.sum(), rule.first.get(name, 0.0)) for name in mechanism.working}
        parameters["w"] = synapses.weights
        rows = Rows(mechanism.name, synapses.targets, {}, parameters, states, None, False, False)
        outputs = self._mechanisms[projection.target[0]].outputs
        reads = {"channel": nmodl.pending(synapses.slot)} | {n: outputs[n] for n in rule.reads}
        return Learning(synapses, rows, reads, bool(projection.post_event))

    def _copies(self, link: Link, rows: Array, rank: int) -> Array:
        first = self._keys[link.source, link.name]
        return first + rows + len(link.source.cell_type) * rank * (link.source in self._free)

    def _links(self, rank: int) -> tuple[list[Copies], list[Copies]]:
        starts, heard = self._numbering.starts, []
        wanted: dict[tuple[EquationGroup, str], tuple[Link, Array]] = {}
        for link in (link for link in self._system.links if not link.source.generator):
            own = self._is_on(targets := starts[link.target] + link.j, rank)
            heard.append(
                Copies(
                    targets[own], nmodl.heard(link.variable), self._copies(link, link.i[own], rank)
                )
            )
            rows = link.i[own] if link.source in self._free else link.i
            earlier = wanted.get(key := (link.source, link.name), (link, rows))[1]
            wanted[key] = link, np.union1d(earlier, rows)
        sent = []
        for (group, name), (link, rows) in wanted.items():
            rows = rows[self._is_on(starts[group] + rows, rank)]
            variable = self._mechanisms[group].outputs[name]
            sent.append(Copies(starts[group] + rows, variable, self._copies(link, rows, rank)))
        return sent, heard

    def _changes(self, rank: int) -> Iterator[Changes]:
        for group in self._groups:
            for name in sorted(group.changes.keys() & self._needed[group]):
                times, rows, values, _ = group.changes[name]
                own = self._is_on(numbers := self._numbering.starts[group] + rows, rank)
                steps = np.round(times / self._system.dt).astype(np.int64)
                yield Changes(name, steps[own], numbers[own], values[own])
        for link in self._system.links:
            if link.name in link.source.changes and link.name in link.source.equations.states:
                yield self._heard_changes(link, rank)

    def _heard_changes(self, link: Link, rank: int) -> Changes:
        """NEURON copies a state to its readers after each step, but not when the script sets it."""
        times, rows, values, _ = link.source.changes[link.name]
        which, readers = matching_pairs(rows, link.i)
        numbers = self._numbering.starts[link.target] + link.j[readers]
        own = self._is_on(numbers, rank)
        steps = np.round(times[which] / self._system.dt).astype(np.int64)
        sent = values[which] * (1e3 if link.name == "v" else 1.0)
        return Changes(nmodl.heard(link.variable), steps[own], numbers[own], sent[own])

    def moments(self) -> Array:
        """Return the steps before which something is set, on any rank."""
        times = [
            own.times for g in self._groups for n, own in g.changes.items() if n in self._needed[g]
        ]
        steps = np.round(np.concatenate([[], *times]) / self._system.dt).astype(np.int64)
        return np.union1d(steps, np.array(self._system.model.protocol.resets, np.int64))

    def share(self, rank: int) -> Share:
        plain, learning = [], []
        for k, whole in enumerate(self._synapses):
            own = self._is_on(whole.targets, rank)
            part = Synapses(*(column[own] for column in whole[:4]), *whole[4:])  # type: ignore[call-arg,arg-type]
            if k in self._rules:
                learning.append(self._learning(k, part, own))
            else:
                plain.append(part)
            if part.are_listed:
                self.inputs.send(part.sources, rank)
        recorded = [
            (column, number, self._mechanisms[group].outputs[name])
            for column, (group, name, row, _) in enumerate(self._recorded.values())
            if max(self._owners[number := self._numbering.starts[group] + row], 0) == rank
        ]
        return Share(
            self._system.dt,
            self._is_trapezoid,
            [self._rows(group, rank) for group in self._groups],
            plain,
            learning,
            *self._links(rank),
            list(self._changes(rank)),
            recorded,
        )
