"""Divides the equations of one group into the components that become NEURON's mechanisms.

Each current into the membrane, each event and each pool is the *root* of a component, which takes
all the variables that its root depends on. A parameter or a formula can be in several components,
as a Nernst potential is in each channel that uses it. A state can be in only one, so components
that share a state are merged. The one boundary is that between pools and everything else: what
crosses it stays *foreign*, and `ions` then finds a way for it.
"""

import ast
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from genconn import GenconnError
from genconn.equations import naming
from genconn.equations.builder import TRIAL_START, EquationBuilder, Event, MembraneCurrent
from genconn.equations.dimensions import OF_UNIT, PLAIN, Dimension
from genconn.equations.groups import EquationGroup, Link
from genconn.equations.system import EquationSystem
from genconn.model.indexing import joined_sets
from genconn.step_program import assignments

from ..runtime.cells import INJECT, PASSIVE
from . import units
from .components import ELECTRODE, NONSPECIFIC, Component, Current, Placement, Slot, State
from .expressions import TO_DENSITY, parsed

_COUPLINGS = {"GAP": "gap_junction", "INJECT": "injection", "EREST": "leak"}
# NEURON's customary names for some fields of a channel.
_CUSTOMARY = {"Gbar": "gbar", "Gk": "g", "Ek": "erev"}
_OF_COUPLINGS = {OF_UNIT["volt"]: "v_other", OF_UNIT["ohm"]: "resistance", OF_UNIT["amp"]: "amp"}
_PASSIVE = "leak*(Em - v)"  # which NEURON's own mechanism pas takes
_OF_NEURON = "v", "Em", "inject"  # they need no mechanism of ours to be recorded


def has_passive_leak(group: EquationGroup) -> bool:
    return group.equations.currents[0].expression == _PASSIVE


def without_mask(current: str) -> str:
    """Return a gap junction's current without the factor that is 0 in rows that lack the junction.

    In NEURON, its point process is placed only in the compartments that have it.
    """
    return re.sub(r"^has_\w+\*", "", current)


def received(link: Link) -> str:
    """Return the target's variable that takes a link's value or pulses, in the source's unit."""
    return link.variable if link.expression == link.name else f"{link.variable}__sent"


def sent(link: Link) -> str:
    """Return the source's variable that a link copies. A current or a conductance is absolute."""
    is_absolute = not source_dimension(link).siemens or not link.source.equations.is_cable
    return link.name if is_absolute or link.name in _OF_NEURON else f"{link.name}__total"


def source_dimension(link: Link) -> Dimension:
    owner = next(builder for builder in link.source.builders if link.name in builder.used)
    return units.dimension_of(owner.unit_of(owner.used[link.name]))


def pending(builder: EquationBuilder, label: str = "") -> str:
    """Return the variable that sums the weights of a synaptic channel's events."""
    return f"{builder.label}__pending_{label}".strip("_")


@dataclass(eq=False)
class _Root:
    """Something that must be computed, with all the variables that it needs."""

    builder: EquationBuilder
    is_pool: bool
    current: MembraneCurrent | None = None
    event: str = ""
    output: str = ""  # a variable that is read from outside the component
    variables: dict[str, None] = field(default_factory=dict)  # in the order in which they are met
    foreign: dict[str, None] = field(default_factory=dict)


class GroupSplitter:
    """Finds the components of one group. `placements` returns them."""

    def __init__(self, system: EquationSystem, group: EquationGroup) -> None:
        self._system, self._group, self._cell = system, group, group.equations
        self._places = {builder: k for k, builder in enumerate(group.builders)}
        self._owners: dict[str, EquationBuilder] = {}
        self._dimensions: dict[str, Dimension] = {}
        self._expressions: dict[str, str] = {}  # of states and definitions
        self._unset: set[str] = set()
        self._slots: dict[str, tuple[EquationBuilder, Slot]] = {}
        outgoing = [link for link in system.links if link.source is group]
        self._sent = {sent(link): link.name for link in outgoing}  # each with its original
        self._incoming = [link for link in system.links if link.target is group]
        self._read_equations()
        self._read_links()
        self._read_synapses()
        self._events = {
            name: Event(*map(self._tidied, event)) for name, event in self._cell.events.items()
        }

    # The group's variables

    def _read_equations(self) -> None:
        cell, script = self._cell, self._system.script
        for builder in self._group.builders:
            for name, field_name in builder.used.items():
                self._declare(name, builder, units.dimension_of(builder.unit_of(field_name)))
        for name, leaf in script.in_equations.items():
            self._dimensions.setdefault(name, script.dimension(leaf.data)._replace(meter=0))
        for builder in self._group.builders:
            for name, unit, expression, _ in list(builder.lines.values()):
                if name in ("Im", TRIAL_START):
                    continue
                self._declare(name, builder, units.dimension_of(unit))
                if expression:
                    self._expressions[name] = self._tidied(expression, builder)
                elif name not in cell.states:
                    self._unset.add(name)
        for name, variable in cell.previous_values.items():
            self._declare(name, self._owners[variable], self._dimensions[variable])
            self._expressions[name] = variable

    def _declare(self, name: str, owner: EquationBuilder, dimension: Dimension) -> None:
        self._owners[name], self._dimensions[name] = owner, dimension

    def _tidied(self, expression: str, owner: EquationBuilder | None = None) -> str:
        """Drop the start of the trial, which is 0 in NEURON, and name each look-up in a table."""
        expression = " ".join(expression.replace(f"(t - {TRIAL_START})", "t").split())
        if owner is None or self._cell.tables.keys().isdisjoint(assignments.calls_in(expression)):
            return expression
        tree = parsed(expression)
        lookups = [
            node
            for node in ast.walk(tree)
            if isinstance(node, ast.Call) and ast.unparse(node.func) in self._cell.tables
        ]
        expression = ast.unparse(tree)
        for call in (ast.unparse(node) for node in lookups if node is not tree):
            table = call.partition("(")[0]
            name = f"{table}__entry"
            if self._expressions.setdefault(name, call) == call:
                self._declare(name, owner, units.dimension_of(self._cell.tables[table].unit))
                expression = expression.replace(call, name)
        return expression

    def _read_links(self) -> None:
        for name, original in self._sent.items():
            if name != original:
                self._declare(name, self._owners[original], self._dimensions[original])
                self._expressions[name] = original
        for link in self._incoming:
            if (name := received(link)) == link.variable:
                continue
            owner = self._owners[link.variable]
            self._unset.discard(link.variable)
            if link.source.generator:
                self._declare(name, owner, PLAIN)
                self._slots[name] = owner, Slot(name)
                self._expressions[link.variable] = f"{name}*{link.expression}"
            else:
                self._declare(name, owner, source_dimension(link))
                self._unset.add(name)
                value = assignments.renamed(link.expression, {link.name: name})
                self._expressions[link.variable] = value

    def _read_synapses(self) -> None:
        """Give each synaptic channel a slot, and another for random events of a varying size."""
        kinds = [(builder, "", "") for builder in self._group.builders if builder.event_increment]
        kinds += [(x.builder, x.label, x.factor) for x in self._group.known_rates if x.factor]
        for builder, label, factor in kinds:
            assert builder.event_increment is not None
            state, factors = builder.event_increment
            states = tuple(filter(None, (state, builder.second_increment)))
            name = pending(builder, label)
            self._declare(name, builder, PLAIN)
            self._slots[name] = (
                builder,
                Slot(name, states, "*".join(filter(None, (*factors, factor)))),
            )

    def _is_state(self, name: str) -> bool:
        return name in self._cell.states and not (name == "v" and self._cell.is_cable)

    def _is_computed_by_pool(self, name: str) -> bool | None:
        """Return whether a pool computes a variable; None if any component may have a copy."""
        owner = self._owners.get(name)
        if owner is None or not self._cell.is_cable or name == "v":
            return None
        is_field = name in owner.used and name in self._expressions
        is_input = any(name == incoming.name for incoming in self._cell.external_inputs)
        if self._is_state(name) or (is_field and not is_input):
            return owner.part.mechanism.handles_ions
        return None

    # Roots

    def _root(self, builder: EquationBuilder, texts: Iterable[str], **what: object) -> _Root:
        is_pool = self._cell.is_cable and builder.part.mechanism.handles_ions
        root = _Root(builder, is_pool, **what)  # type: ignore[arg-type]
        waiting = assignments.words_in(" ".join(texts))[::-1]
        while waiting:
            name = waiting.pop()
            is_of_neuron = name == "v" and self._cell.is_cable
            if name in root.variables or name not in self._dimensions or is_of_neuron:
                continue
            if self._is_computed_by_pool(name) not in (None, is_pool):
                root.foreign[name] = None
                continue
            root.variables[name] = None
            waiting += assignments.words_in(self._expressions.get(name, ""))[::-1]
            for slot_name, (_, slot) in self._slots.items():
                if name in slot.states:
                    waiting += [*slot.states, slot_name, *assignments.words_in(slot.factor)]
        return root

    def _roots(self) -> list[_Root]:
        group, membrane = self._group, self._group.builders[0]
        roots = []
        for current in (x for x in self._cell.currents if x.expression != _PASSIVE):
            if current.message == "GAP":
                current = current._replace(expression=without_mask(current.expression))
            roots.append(
                self._root(current.sender or membrane, [current.expression], current=current)
            )
        for name, event in self._events.items():
            words = assignments.words_in(event.code) or assignments.words_in(event.condition)
            owner = next((b for b in group.builders if b.event == name), None)
            roots.append(self._root(owner or self._owners[words[0]], event, event=name))
        for builder in group.builders:
            is_stepped = builder.event_increment or builder.part.mechanism.handles_ions
            states = [name for name, line in builder.lines.items() if line.is_state]
            if states and (is_stepped or not self._cell.is_cable):
                roots.append(self._root(builder, states))
        outputs = [*sorted(group.exposed), *self._sent]
        outputs += (name for root in roots for name in root.foreign)
        seen = set(_OF_NEURON if self._cell.is_cable else ())
        for name in outputs:  # the list grows
            if name not in seen and name in self._owners:
                seen.add(name)
                roots.append(self._root(self._owners[name], [name], output=name))
                outputs += roots[-1].foreign
        return roots

    def _merged(self, roots: list[_Root]) -> list[list[_Root]]:
        """Join the roots that share a state, and let an output join its element's component."""
        if not self._cell.is_cable:
            return [roots]
        sharing: list[tuple[int, int]] = []
        first_with: dict[str, int] = {}
        for k, root in enumerate(roots):
            states = filter(self._is_state, root.variables)
            sharing += ((first_with.setdefault(state, k), k) for state in states)
        sets = _sets(roots, sharing)
        homes: dict[tuple[EquationBuilder, bool], int] = {}
        is_output = [all(roots[k].output for k in members) for members in sets]
        for members, _ in sorted(zip(sets, is_output, strict=True), key=lambda pair: pair[1]):
            for builder in self._elements([roots[k] for k in members]):
                homes.setdefault((builder, roots[members[0]].is_pool), members[0])
        for first, *_ in itertools.compress(sets, is_output):
            sharing.append((homes[roots[first].builder, roots[first].is_pool], first))
        return [[roots[k] for k in members] for members in _sets(roots, sharing)]

    def _elements(self, roots: list[_Root]) -> set[EquationBuilder]:
        names = (name for root in roots for name in root.variables if name in self._owners)
        found = {
            self._owners[name] for name in names if self._is_computed_by_pool(name) is not None
        }
        return found | {root.builder for root in roots}

    def _members(self, roots: list[_Root]) -> list[EquationBuilder]:
        """Return the elements whose equations a component has, other than the compartment."""
        found = self._elements(roots) - set(self._group.builders[: self._cell.is_cable])
        return sorted(found, key=self._places.__getitem__)

    # Components

    def placements(self) -> list[Placement]:
        labels = naming.UniqueNames(INJECT, PASSIVE)
        merged = self._merged(self._roots())
        found = [self._placement(roots, labels) for roots in merged]
        homes = {
            root.output: placement
            for roots, placement in zip(merged, found, strict=True)
            for root in roots
        }
        for roots, placement in zip(merged, found, strict=True):
            placement.foreign = {x: (homes[x], x) for root in roots for x in root.foreign}
        return found

    def _placement(self, roots: list[_Root], labels: naming.UniqueNames) -> Placement:
        members = self._members(roots)
        main = _main_element(members, roots) or self._group.builders[0]
        message = roots[0].current.message if roots[0].current else ""
        kind = main.part.kind if members else _COUPLINGS.get(message, "current")
        component = Component(
            kind, is_pool=roots[0].is_pool, is_for_port=not self._cell.repeats_details
        )
        self._add_variables(component, roots)
        self._add_roots(component, roots)
        self._choose_form(component, roots, members)
        component.helpers = sorted({x.part.kind for x in members if x is not main} - {kind})
        self._name_variables(component, members, main)
        if not component.is_point and not component.is_pool:
            has_tables = any(builder.part.tables for builder in members)
            own = [name for name in component.parameters if name not in self._owners]
            component.identity = " ".join(own if has_tables else [main.label.rstrip("0123456789_")])
        if self._cell.is_cable:
            label = labels.new(main.label if members else kind)
        else:
            label = naming.safe(self._group.name)
        event = next((x.event for x in roots if x.event and x.event == x.builder.event), "")
        placement = Placement(self._group, component, label, main, event)
        own_links = [x.j for x in self._incoming if received(x) in component.dimensions]
        if kind in ("gap_junction", "injection") and own_links:
            placement.rows = np.unique(np.concatenate(own_links))
            for name in (*component.parameters, *component.inputs, *component.definitions):
                is_sent = name.endswith("__sent")
                wanted = _OF_COUPLINGS.get(component.dimensions[name], "signal")
                component.wanted_names[name] = "signal" if is_sent else wanted
        return placement

    def _add_variables(self, component: Component, roots: list[_Root]) -> None:
        cell, foreign = self._cell, {name for root in roots for name in root.foreign}
        for name in dict.fromkeys(x for root in roots for x in (*root.variables, *root.foreign)):
            component.dimensions[name] = self._dimensions[name]
            expression = self._expressions.get(name, "")
            if name in foreign:
                continue
            for table in (x for x in assignments.calls_in(expression) if x in cell.tables):
                component.tables[table] = cell.tables[table]
                component.dimensions[table] = units.dimension_of(cell.tables[table].unit)
            is_remembered = component.is_pool or not cell.is_cable
            if name in cell.previous_values and is_remembered:
                component.previous_values[name] = expression
            elif name in self._slots:
                component.slots.append(self._slots[name][1])
            elif name in self._unset:
                component.inputs.append(name)
            elif expression and not self._is_state(name):
                component.definitions[name] = expression
            elif not self._is_state(name):
                component.parameters.append(name)
        component.slots.sort(key=lambda slot: not slot.states)  # a synapse's own events come first
        own = {name for root in roots for name in root.variables}
        for builder in self._group.in_step_order():
            for name in builder.lines:
                if name in own and self._is_state(name):
                    component.states[name] = self._state(builder, name)

    def _state(self, builder: EquationBuilder, name: str) -> State:
        # In chanmode 1, the solver takes over only tabulated gates.
        least = 1 if builder.part.mechanism.has_gate_tables else 2
        is_solved = "chanmode" in builder.part.fields and builder.common("chanmode") >= least
        is_increment = bool(builder.second_increment) and builder.used.get(name) in ("A", "B")
        return State(
            self._expressions.get(name, ""),
            is_trapezoid=is_solved and not builder.event_increment,
            is_gate=name in builder.gates and not self._cell.repeats_details,
            starts_at_zero=is_increment,
        )

    def _add_roots(self, component: Component, roots: list[_Root]) -> None:
        for root in roots:
            if root.current:
                is_injected = root.current.message in ("GAP", "INJECT")
                carrier = ELECTRODE if is_injected else NONSPECIFIC
                component.currents.append(Current(self._tidied(root.current.expression), carrier))
            elif root.event:
                if root.builder.event == root.event:
                    self._require_no_spike(component, root.builder)
                    component.emitted = len(component.events)
                component.events.append(self._events[root.event])
            elif root.output in component.definitions:
                component.outputs.append(root.output)
        component.is_link_source = any(root.output in self._sent for root in roots)
        rules = (x.rule for x in self._system.projections if x.target.group is self._group)
        early = {*self._sent, *self._sent.values()}
        early.update(name for rule in rules if rule for name in rule.reads)
        if component.emitted is not None:
            early.update(assignments.words_in(component.events[component.emitted].condition))
        for name in component.definitions:
            if name in early and self._field_of(name):
                component.primed.append(name)

    def _field_of(self, name: str) -> str:
        """Return the field of GENESIS's element that a variable stands for, if there is one."""
        owner = self._owners.get(name)
        field_name = owner.used.get(name.removesuffix("__total"), "") if owner else ""
        return field_name if owner and field_name in owner.values else ""

    def _require_no_spike(self, component: Component, builder: EquationBuilder) -> None:
        if component.emitted is not None:
            path = self._system.model.paths[builder.part.elements.max()]
            raise GenconnError(
                f"NEURON cannot have two spikegens that read the same channel or device ({path}); "
                "the exact run (genconn run) supports that"
            )

    def _choose_form(
        self, component: Component, roots: list[_Root], members: list[EquationBuilder]
    ) -> None:
        """Decide on a point process or a density, and on GENESIS's steps or a DERIVATIVE block."""
        cell, group = self._cell, self._group
        is_injected = any(current.carrier == ELECTRODE for current in component.currents)
        has_traffic = component.slots or component.events or component.inputs
        component.is_point = bool(has_traffic or is_injected or not cell.is_cable)
        component.is_link_source &= component.is_point and cell.is_cable
        for name in (x for x in component.definitions if x.endswith("__total")):
            if not component.is_point:
                component.definitions[name] += f"/{TO_DENSITY}" * component.dimensions[name].siemens
                component.in_other_units.append(name)
        is_plastic = any(x.rule and x.target.builder in members for x in self._system.projections)
        is_signal = any(builder.part.mechanism.is_signal for builder in members)
        component.is_stepwise = bool(
            cell.repeats_details or not cell.is_cable or is_plastic or is_signal or component.events
        )
        if cell.is_cable and component.currents and not component.is_pool:
            component.has_axial_lag = self._system.has_axial_lag(group)
        constants = [
            expression
            for expression in component.definitions.values()
            if component.depends_on(expression)
            <= {*component.parameters, *component.definitions} | units.OF_NAME.keys()
        ]
        early = component.depends_on(*constants, *(x.change for x in component.states.values()))
        component.fixed = [x for x in component.parameters if x in early and x not in group.changes]

    def _name_variables(
        self, component: Component, members: list[EquationBuilder], main: EquationBuilder
    ) -> None:
        """Name variables after their fields, with an element's label only where that is needed."""
        owners = {name: self._owners[name] for name in component.dimensions if name in self._owners}
        fields = {name: owner.used[name] for name, owner in owners.items() if name in owner.used}
        counts = Counter(fields.values())
        for name in component.dimensions:
            wanted = re.sub(r"_table__entry$|(?<=_clipped)\d+$", "", name)
            if main.label and (name in owners or name in component.tables):
                wanted = wanted.removeprefix(f"{main.label}_")
            is_of_helper = name in fields and owners[name] in members and owners[name] is not main
            if is_of_helper and counts[fields[name]] == 1 and not component.is_pool:
                kind, own = owners[name].part.kind, fields[name]
                wanted = own if not own.islower() and len(own) > 1 else f"{kind}_{own}"
            component.wanted_names[name] = wanted
        for field_name, customary in _CUSTOMARY.items() if component.currents else ():
            like = [name for name, own in fields.items() if own == field_name]
            for name in sorted(like, key=lambda name: name not in component.parameters)[:1]:
                component.wanted_names[name] = customary
                component.remarks[name] = f"{field_name} in GENESIS"


def _sets(roots: list[_Root], pairs: list[tuple[int, int]]) -> list[list[int]]:
    """Return the indices of the roots in each set that some pairs join, all in rising order."""
    ends = np.array(pairs, np.intp).reshape(-1, 2).T
    found: dict[int, list[int]] = {}
    for k, label in enumerate(joined_sets(np.arange(len(roots)), *ends).tolist()):
        found.setdefault(label, []).append(k)
    return list(found.values())


def _main_element(members: list[EquationBuilder], roots: list[_Root]) -> EquationBuilder | None:
    """Return the element that names a component, such as a channel among its gates."""
    choices = (
        *(builder for builder in members if builder.event_increment),
        *(builder for builder in members if builder.part.mechanism.has_conductance),
        *(root.builder for root in roots if root.builder in members and root.event),
        *(builder for builder in members if builder.part.mechanism.density_is_per_volume),
        *(builder for builder in members if builder.part.mechanism.is_fitted_as_shell),
        *(root.builder for root in roots if root.builder in members),
    )
    return choices[0] if choices else None
