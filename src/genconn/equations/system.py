"""Everything that a model's equations need, before it becomes objects or source code."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..mechanisms import OF_KIND, plasticity
from ..mechanisms.spikegen import last_time_of
from ..model import CellType, Model, Part
from ..model.cells import FIRING, MEMBRANES, RULES
from ..model.protocol import Changes
from . import naming, protocols, sheets, trees
from .builder import (
    CellEquations,
    Equation,
    EquationBuilder,
    Event,
    Feed,
    NotPorted,
    PlasticityRule,
    Setting,
    plus,
)
from .groups import GENERATORS, Group, Link, Projection, Recorded
from .plain import Plain
from .regrouping import regrouped

# whole: a row is a cell. cells: beyond a few compartments, a row is one of those, with all the
# kinds of element that its cell has. mixes: a row is a compartment, with only what it has.
Layout = Literal["whole", "cells", "mixes"]
_MOST_COMPARTMENTS, _MOST_PARTS, _FEW_COMPARTMENTS = 40, 300, 3
_MOST_GROUPS = {"whole": 40, "cells": 60, "mixes": 500}
_OF_SYNAPSES = "weight", "delay"  # the targets of their changes are not elements
_STABLE = 2.7  # the most of rate x step that the classical Runge-Kutta method bears


class EquationSystem:
    """A model as groups of differential equations, with the links and synapses between them."""

    def __init__(self, model: Model, layout: Layout, takes_names: bool, lags: bool = False) -> None:
        """Without ``takes_names``, nothing of the script's text is in the equations.

        With ``lags``, only what an hsolve steps becomes a tree.
        """
        self.layout, self.units, self.lags = layout, model.units, lags
        self.dt = model.protocol.dt * self.units.time
        self.trial_starts = np.array(model.protocol.resets) * self.dt
        self._refused: dict[str, int | None] = {}
        self._watched: set[Group] = set()
        self.model, plain = model, Plain(model)
        self._named = replace(model, paths=naming.under_their_nodes(model))
        types = self._types(plain)
        self._protocol = replace(model.protocol, changes=plain.changes)
        self.synapses = plain.synapses()
        if len(types) > (most := _MOST_GROUPS[layout]):
            self._refuse(f"more than {most} types of cells and inputs")
        self._stop_if_refused()
        names = naming.Names("inputs", "wiring", "run", "data", "monitors", "sizes")
        self.groups = [
            self._group(names.new(name if takes_names else "cells"), each, takes_names)
            for name, each in zip(naming.of_groups(self._named, types), types, strict=True)
        ]
        self._term_of, self._row_of = np.full((2, len(model.paths)), -1, np.int32)
        self._terms = [
            (group, builder) for group in self.groups for builder in group.equations.terms
        ]
        for k, (_, builder) in enumerate(self._terms):
            rows = np.flatnonzero(builder.part.elements >= 0)
            (
                self._term_of[builder.part.elements[rows]],
                self._row_of[builder.part.elements[rows]],
            ) = (
                k,
                rows,
            )
        self._stop_if_refused()
        self.links = [
            link for g in self.groups for f in g.equations.feeds for link in self._links(g, f)
        ]
        self.projections = self._projections()
        for group in self.groups:
            self._settle(group)
        self._follow_protocol()
        fastest = max((group.equations.fastest_rate for group in self.groups), default=0.0)
        self.explicit_substeps = max(1, math.ceil(min(fastest * self.dt / _STABLE, 1e9)))
        self._stop_if_refused()

    def _refuse(self, cause: str, element: int | None = None) -> None:
        self._refused.setdefault(cause, element)

    @contextlib.contextmanager
    def _noting(self, part: Part) -> Iterator[None]:
        try:
            yield
        except NotPorted as cause:
            self._refuse(
                str(cause), part.elements.max() if cause.element is None else cause.element
            )

    def _stop_if_refused(self) -> None:
        if self._refused:
            raise self.refusal(self._refused)

    def refusal(self, causes: Mapping[str, int | None]) -> GenconnError:
        """Return the error that names each cause, with the path of its element if it has one."""
        paths = self.model.paths
        listed = "; ".join(c if k is None else f"{c} ({paths[k]})" for c, k in causes.items())
        return GenconnError(f"these run exactly, but are not written as equations: {listed}")

    def place(self, element: int) -> tuple[Group, EquationBuilder, int] | None:
        if self._term_of[element] < 0:
            return None
        group, builder = self._terms[self._term_of[element]]
        return group, builder, int(self._row_of[element])

    def joins(self) -> list[tuple[Group, Group, Array, Array]]:
        """Return the source, the target and the rows of each projection and each link."""
        found = [(own.source[0], own.target[0], own.i, own.j) for own in self.projections]
        return found + [link[:4] for link in self.links]

    def first_somas(self) -> list[int]:
        """Return a compartment of each group's first cell: the soma, or else the root."""
        somas = []
        for group in (group for group in self.groups if group.cell_type.has_membrane):
            parts = [group.cell_type.root, *group.cell_type.parts]
            own = [
                k for p in parts if p.kind in MEMBRANES for k in p.elements[: group.compartments]
            ]
            named = (k for k in own if "soma" in self.model.paths[k].rpartition("/")[2].lower())
            somas.append(int(next(named, own[0])))
        return somas

    def drop_idle(self) -> None:
        """Leave out the devices that nothing hears or records, such as a library's channels."""
        kept = {
            group
            for group in self.groups
            if not self.model.paths[group.cell_type.root.elements[-1]].startswith("/library/")
            and (
                group.cell_type.has_membrane
                or any(builder.kick for builder in group.equations.terms)
            )
        }
        kept |= {g for g in self.groups if any(t.part.kind in FIRING for t in g.equations.terms)}
        kept |= self._watched | {end for p in self.projections for end, _ in p[:2]}
        while more := {link.source for link in self.links if link.target in kept} - kept:
            kept |= more
        if kept:
            self.groups = [group for group in self.groups if group in kept]
            self.links = [link for link in self.links if link.target in kept]

    def recorded(self, wanted: Iterable[tuple[str, str]]) -> dict[tuple[str, str], Recorded]:
        """Find the fields at some paths, wildcards too, and keep their variables."""
        found = {}
        for path, field in wanted:
            elements = self.model.find(path)
            places = [(k, own) for k in elements if (own := self.place(k)) and own[1].has(field)]
            if not places:
                cause = f"has a variable {field} in its equations" if elements else "is stepped"
                raise GenconnError(f"record: nothing at {path!r} {cause}")
            for element, (group, builder, row) in places:
                group.open.add(name := builder.name(field))
                self._watched.add(group)
                scale = self.units.factor(builder.unit_of(field))
                found[self.model.paths[element], field] = Recorded(group, name, row, scale)
        return found

    def _is_whole(
        self, parts: Sequence[Part], tree: list[int], above: dict[int, int], homes: dict[int, int]
    ) -> bool:
        """A few compartments are written out, if no two share a channel and none is stiff."""
        if self.layout == "mixes" or len(tree) > _FEW_COMPARTMENTS:
            return False
        names = Counter(
            self.model.paths[parts[k].elements[0]].rpartition("/")[2]
            for k, home in homes.items()
            if home in tree and k != home
        )
        rates = (
            1
            / (
                parts[k].fields["Ra"]
                * np.minimum(parts[k].fields["Cm"], parts[above[k]].fields["Cm"])
            )
            for k in tree[1:]
        )
        is_slack = all(rate.max() * self.model.protocol.dt <= 1 for rate in rates)
        return len(tree) == 1 or (is_slack and max(names.values(), default=1) == 1)

    def _types(self, plain: Plain) -> list[CellType]:
        paths, types = self._named.paths, list(plain.types())
        if self.layout != "whole":
            types = [
                own
                for each in types
                for own in trees.taken_apart(
                    each, paths, self._is_whole, self.layout == "mixes", self.lags
                )
            ]
        for parts in (each.parts for each in types if self.layout == "whole"):
            if (
                sum(p.kind in MEMBRANES for p in parts) > _MOST_COMPARTMENTS
                or len(parts) > _MOST_PARTS
            ):
                cause = (
                    f"a cell of over {_MOST_COMPARTMENTS} compartments or {_MOST_PARTS} elements"
                )
                self._refuse(f"{cause}, which genconn port takes", parts[0].elements[0])
        types = regrouped([plain.with_constants(each) for each in types], paths)
        sorter, cables = sheets.Sorter(paths), list(filter(trees.is_cable, types))
        made = [each for each in types if each not in cables]
        for each in cables if self.layout == "cells" else cables[:1]:
            with self._noting(each.parts[0]):
                is_alone = self.layout == "cells"
                made += (
                    [sheets.of_cells(each, sorter)] if is_alone else sheets.by_mix(cables, sorter)
                )
        return sorted(made, key=lambda each: not each.has_membrane)

    def _group(self, name: str, cell_type: CellType, takes_names: bool) -> Group:
        parts, model = cell_type.parts, replace(self.model, protocol=self._protocol)
        is_cable = "root" in parts[0].fields
        cell = CellEquations(model, self.units, len(cell_type), is_cable, self.layout == "mixes")
        labels = (naming.of_columns if is_cable else naming.of_parts)(self._named, cell_type)
        for k, (part, label) in enumerate(zip(parts, labels, strict=True)):
            own = label if takes_names or not label else f"part{k}"
            cell.terms.append(
                EquationBuilder(cell, part, own, getattr(OF_KIND.get(part.kind), "UNITS", {}))
            )
        # A source such as a disk_in names its own outputs, so it is written before its readers.
        for builder in sorted(cell.terms, key=lambda builder: bool(builder.part.inputs)):
            with self._noting(builder.part):
                self._write(builder)
        count = len(np.unique(parts[0].fields["root"])) if is_cable else len(cell_type)
        return Group(
            name, cell_type, cell, len(cell_type) // count if self.layout == "cells" else 1
        )

    def _write(self, builder: EquationBuilder) -> None:
        kind = builder.part.kind
        if kind in GENERATORS:
            builder.event = "spike"
            builder.changes.refuse(*builder.part.fields.keys() - {"state", "activation"})
            if builder.part.inputs or len(builder.cell.terms) > 1:
                raise NotPorted(f"{kind} with a message in, or to a device")
        elif not hasattr(OF_KIND[kind], "equations"):
            raise NotPorted(kind)
        else:
            OF_KIND[kind].equations(builder)

    def _by_term(self, elements: Array) -> list[tuple[Group, EquationBuilder, Array]]:
        """Return the terms of some elements, each with the places of its elements among them."""
        owners = np.where(elements >= 0, self._term_of[elements], -1)
        return [(*self._terms[k], np.flatnonzero(owners == k)) for k in np.unique(owners) if k >= 0]

    def _links(self, target: Group, feed: Feed) -> Iterator[Link]:
        """A variable has one source. One with several becomes their sum."""
        sources = self._by_term(feed.elements)
        reader = next(builder for builder in target.equations.terms if feed.name in builder.lines)
        if (self._term_of[feed.elements[feed.elements >= 0]] < 0).any():
            self._refuse(
                f"{feed.message} messages from a solver, an axon, or mixed",
                feed.elements[(feed.elements >= 0) & (self._term_of[feed.elements] < 0)][0],
            )
        names = (
            [f"{feed.name}_{k + 1}" for k in range(len(sources))]
            if len(sources) > 1
            else [feed.name]
        )
        if len(sources) > 1:
            reader.lines |= {name: Equation(name, feed.unit) for name in names}
            reader.lines[feed.name] = Equation(feed.name, feed.unit, plus(*names))
        for (group, builder, rows), variable in zip(sources, names, strict=False):
            with self._noting(builder.part):
                if group.generator:
                    name, expression = "", self._pulse(builder, feed)
                else:
                    expression = builder.given(feed.field, feed.unit)
                    group.open.add(name := builder.variable(feed.field))
                i = self._row_of[feed.elements[rows]]
                yield Link(group, target, i, rows, variable, feed.unit, name, expression)

    def _pulse(self, builder: EquationBuilder, feed: Feed) -> str:
        """A level lasts for one step of any length. An amount is spread over it."""
        values = builder.values
        sizes = (
            values["act_val"]
            if "act_val" in values
            else (values["min_amp"] + values["max_amp"]) / 2
        )
        is_flat = "reset" not in values or (
            values["reset"].all() and not values["reset_value"].any()
        )
        if feed.field not in ("state", "activation") or (sizes != sizes[0]).any() or not is_flat:
            raise NotPorted(f"{feed.message} messages from such inputs")
        size = builder.literal(sizes[0], feed.unit)
        if feed.message == "INPUT":
            return size
        return f"{size}*{builder.literal(builder.common('h'), 'second')}/dt"

    def _rules(self) -> tuple[Array, Array, list[PlasticityRule | None]]:
        """Return for each channel the number of its set of rules, and its cell's spikegen."""
        numbers, spikes = np.zeros((2, len(self.model.paths)), np.int64)
        rules: list[PlasticityRule | None] = [None]
        for part in self.model.parts(*RULES):
            for name, changes in self._protocol.changes.items():
                if name not in _OF_SYNAPSES:
                    for element in np.intersect1d(part.elements, changes.targets)[:1]:
                        self._refuse(f"a change of a {part.kind}", element)
            for row in range(len(part.elements)):
                for _, slots in part.inputs:
                    channel, spike = (slots[k].elements[row] for k in (0, -1))  # type: ignore[index]
                    if numbers[channel]:
                        self._refuse("two sets of rules on one channel", channel)
                    numbers[channel], spikes[channel] = len(rules), spike
                rules.append(plasticity.of_rules(part, row, self.units))
        return numbers, spikes, rules

    def _projections(self) -> list[Projection]:
        synapses, found, (numbers, spikes, rules) = self.synapses, [], self._rules()
        keys = self._term_of[synapses.sources].astype(np.int64) << 40
        keys |= self._term_of[synapses.targets].astype(np.int64) << 20 | numbers[synapses.targets]
        distinct, first = np.unique(keys, return_index=True)
        for key in distinct[np.argsort(first)].tolist():
            rows = np.flatnonzero(keys == key)
            i, j = (self._row_of[ends[rows]] for ends in synapses[:2])
            source, target = self._terms[key >> 40], self._terms[key >> 20 & 0xFFFFF]
            rule, event = rules[key & 0xFFFFF] or target[1].rule, ""
            if rule is not None:
                own = {n: Setting(v[j % len(v)], unit) for n, (v, unit) in rule.parameters.items()}
                rule = rule._replace(parameters=own)
                target[0].open.update(rule.reads)
                event = (
                    self._post_event(target[0], j, spikes[synapses.targets[rows]])
                    if rule.on_post
                    else ""
                )
            delays = synapses.delays[rows].astype(float) * self.units.time
            nodes = (self.model.nodes[ends[rows]] for ends in synapses[:2])
            delays = np.maximum(delays, self.dt * (next(nodes) != next(nodes)))  # by a postmaster
            found.append(
                Projection(source, target, i, j, synapses.weights[rows], delays, rule, event)
            )
        return found

    def _post_event(self, group: Group, rows: Array, spikes: Array) -> str:
        (own, builder, _), *others = self._by_term(spikes)
        if others or own is not group or (self._row_of[spikes] != rows).any():
            self._refuse(
                "stdp_rules whose spikegen is in another compartment than its synchan", spikes[0]
            )
        return builder.event

    def _settle(self, group: Group) -> None:
        """What is named and not defined is a parameter."""
        cell = group.equations
        for builder in cell.terms:
            for name, own in builder.used.items():
                if name not in builder.lines and name not in cell.states:
                    cell.parameters[name] = builder.setting(own)
                    if own == "inject" and builder.part is group.cell_type.root:
                        group.open.add(name)
        for name, event in list(cell.events.items()):
            # Brian2 keeps the dead time of one event itself.
            if event.refractory and (name != "spike" or self.layout == "mixes"):
                last = last_time_of(name)
                cell.states.setdefault(last, Setting(np.full(cell.size, -1e9), "second"))
                next(t for t in cell.terms if t.event == name).lines[last] = Equation(
                    last, "second"
                )
                condition = f"{event.condition} and t - {last} > {event.refractory} - dt/2"
                cell.events[name] = Event(condition, f"{last} = t")

    def _follow_protocol(self) -> None:
        if self.layout == "whole" and self._protocol.resets:
            self._refuse("a reset after the first step, which genconn port takes")
        for name, (steps, targets, values) in self._protocol.changes.items():
            if name in _OF_SYNAPSES:
                self._refuse(f"a change of a {name}", self.synapses.targets[targets[0]])
                continue
            for group, builder, k in self._by_term(targets):
                with self._noting(builder.part):
                    given = Changes(steps[k], self._row_of[targets[k]], values[k])
                    protocols.follow(group, builder, name, given, self._protocol)
        for _, builder in self._terms if self._protocol.resets else ():
            with self._noting(builder.part):
                protocols.require_restarts(builder, self._protocol)
        for group in self.groups:
            protocols.drop_changes_that_restarts_make(group, self.trial_starts)
            for event in group.equations.events if self.layout != "mixes" else ():
                protocols.count_from_first_trial(group, last_time_of(event), self.trial_starts)
