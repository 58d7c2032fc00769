"""Writes what a script does to its cells: pulses of current, changes between steps, and trials."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.builder import PulseTrain
from ..equations.groups import EquationGroup, TimedValues
from ..equations.protocols import formulas_of
from ..equations.system import EquationSystem
from ..formulas.expressions import ZERO
from .cell_values import CellValues
from .context import PortContext
from .formatting import assigned, bracketed, comment, remark
from .sizes import cell_count, order_by_cell
from .values import Values

_MOST_MOMENTS = 16  # that are written as pairs of a time and a value


class Injection(NamedTuple):
    """A train of current pulses into some rows of a group."""

    path: str  # of the script's device
    pulses: PulseTrain
    target: EquationGroup
    variable: str
    rows: Array


def take_injections(system: EquationSystem, recorded: set[EquationGroup]) -> list[Injection]:
    """Remove the devices that only inject pulses of current, and return what they do."""
    found: list[Injection] = []
    for device in list(system.groups):
        links = [link for link in system.links if link.source is device]
        is_simple = len(device.cell_type) == 1 and all(
            builder.pulses for builder in device.builders
        )
        if not (links and is_simple) or device.changes or device in recorded:
            continue
        injections: list[Injection] = []
        for link in links:
            sender = next(builder for builder in device.builders if link.name in builder.used)
            receiver = next(b for b in link.target.builders if link.variable in b.lines)
            inject = receiver.variable_if_used("inject")
            taken = {
                *link.target.changes,
                *(x.variable for x in found + injections if x.target is link.target),
            }
            is_only = link.variable == f"{inject}_input" and inject not in taken
            if is_only and inject and sender.pulses and sender.used[link.name] == "output":
                path = system.model.paths[sender.part.elements[0]]
                injections.append(Injection(path, sender.pulses, link.target, inject, link.j))
        if len(injections) == len(links):
            for link, injection in zip(links, injections, strict=True):
                _drop_input(link.target, link.variable)
                link.target.exposed.add(injection.variable)
            system.groups.remove(device)
            system.links = [link for link in system.links if link.source is not device]
            found += injections
    return found


def _drop_input(group: EquationGroup, variable: str) -> None:
    for builder in group.builders:
        builder.lines.pop(variable, None)
        for name, equation in builder.lines.items():
            expression = re.sub(rf" \+ {variable}(?=[ )]|$)", "", equation.expression)
            builder.lines[name] = equation._replace(expression=expression)


class _ProtocolWriter:
    """Writes the statements of a port's function ``protocol``."""

    def __init__(self, context: PortContext) -> None:
        self._context, self._system, self._data = context, context.system, context.data
        self.lines: list[str] = []

    def _rows(self, group: EquationGroup, rows: Array, name: str) -> str:
        """Return an expression for some rows, which follows the number of cells if it can."""
        sizes, order = self._context.sizes, order_by_cell(group, rows)
        if order is None:
            return sizes.same_cells(group, rows, self._data, name)
        return sizes.in_each_cell(
            group, rows[order][: len(rows) // cell_count(group)], self._data, name
        )

    def exceptions(self, group: EquationGroup, values: CellValues) -> None:
        for name, (rows, own) in values.exceptions.items():
            key = f"{group.name}_{name}"
            listed = self._context.sizes.same_cells(group, rows, self._data, f"{key}_cells")
            is_a_list = listed.startswith(("[", "rows_of"))
            self.lines += [
                comment(f"The script sets a different {name} in a few cells of {group.name}.", 4),
                assigned("some", listed if is_a_list else f"list({listed})"),
                assigned(
                    f'groups["{group.name}"].{name}[some]', self._context.values.listed(key, own)
                ),
            ]

    def injection(self, injection: Injection) -> None:
        (times, levels), write = injection.pulses, self._context.values.formula
        unused = set() if times["width2"] != ZERO else {"level2"}
        arguments = ["p", f"level1={write(levels['level1'], 'amp')}"]
        for name, formula in (*times.items(), *levels.items()):
            if name in ("delay1", "width1") or (
                formula != ZERO and name not in {*unused, "level1"}
            ):
                arguments.append(f"{name}={write(formula, 'second' if name in times else 'amp')}")
        group, variable = injection.target, injection.variable
        rows = self._rows(group, injection.rows, f"{group.name}_{variable}_cells")
        self.lines += [
            comment(f"The current from {remark(injection.path)}", 4),
            bracketed("current = pulses", arguments),
            bracketed(
                "objects += set_at", [f'groups["{group.name}"]', f'"{variable}"', rows, "current"]
            ),
        ]

    def changes(self, group: EquationGroup, name: str, change: TimedValues) -> None:
        builder = next((each for each in group.builders if name in each.used), None)
        formulas = formulas_of(builder, builder.used[name], change) if builder else ()
        values, key = Values.of(change.values, change.unit, formulas), f"{group.name}_{name}"
        head = [f'groups["{group.name}"]', f'"{name}"']
        self.lines.append(comment(f"The script sets {name} between its steps.", 4))
        moments = np.unique(change.times)
        chosen = [np.flatnonzero(change.times == moment) for moment in moments[: _MOST_MOMENTS + 1]]
        rows = np.sort(change.rows[chosen[0]])
        if len(moments) <= _MOST_MOMENTS and all(
            values.rows(own).are_alike and np.array_equal(np.sort(change.rows[own]), rows)
            for own in chosen
        ):
            pairs = [
                f"({self._context.timing.at(moment)}, {self._context.values.one(values, own[0])})"
                for moment, own in zip(moments.tolist(), chosen, strict=True)
            ]
            self.lines.append(bracketed("changes = ", pairs, ends="[]"))
            self.lines.append(
                bracketed(
                    "objects += set_at", [*head, self._rows(group, rows, f"{key}_cells"), "changes"]
                )
            )
            return
        times, count, order = change.times, cell_count(group), order_by_cell(group, change.rows)
        if order is not None and all(_is_repeated(x[order], count) for x in (times, values.codes)):
            # Every cell gets the same changes, so only the first cell's are listed.
            first = order[: len(order) // count]
            times, values, rows = times[first], values.rows(first), change.rows[first]
            cells = self._context.sizes.in_each_cell(group, rows, self._data, f"{key}_cells")
        else:
            cells = self._context.sizes.same_cells(group, change.rows, self._data, f"{key}_cells")
        self.lines += [
            assigned("rows", cells),
            assigned("times", self._context.timing.all_of(f"{key}_times", times)),
            assigned("values", self._context.values.listed(f"{key}_values", values)),
            "    times, values = (np.resize(np.asarray(x), len(rows)) for x in (times, values))",
            bracketed("objects += timed_changes", [*head, "times", "rows", "values"]),
        ]


def _is_repeated(values: Array, count: int) -> bool:
    """Return whether an array consists of ``count`` equal pieces."""
    pieces = values.reshape(count, -1)
    return bool((pieces == pieces[0]).all())


def function(
    context: PortContext, values: Mapping[EquationGroup, CellValues], injections: list[Injection]
) -> str:
    """Return the function ``protocol`` of a port's inputs.py, or "" if the script does nothing."""
    writer = _ProtocolWriter(context)
    for group, own in values.items():
        writer.exceptions(group, own)
    for injection in injections:
        writer.injection(injection)
    for group in values:
        needed = group.needed()
        for name, change in group.changes.items():
            if name in needed:
                writer.changes(group, name, change)
    if len(context.system.trial_starts):
        writer.lines.append(
            comment("Each trial begins with a reset, which restores the initial state.", 4)
        )
        for group in values:
            writer.lines.append(f'    objects += restart(groups["{group.name}"], p.TRIAL_STARTS)')
    if not writer.lines:
        return ""
    about = (
        '    """Do to the cells what the script does, and return the Brian2 objects for that."""'
    )
    return "\n".join(
        ["def protocol(groups, p):", about, "    objects = []", *writer.lines, "    return objects"]
    )
