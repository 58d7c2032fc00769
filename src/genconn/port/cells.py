"""Writes the module of each type of cell or device, with its equations, values and ``make``."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..brian.equations.printing import sections
from ..equations.builder import EquationBuilder
from ..equations.groups import EquationGroup
from ..equations.naming import UniqueNames, last_name, without_indices
from ..formulas.expressions import Parameter
from ..step_program import assignments
from .cell_values import CellValues
from .context import PortContext
from .formatting import (
    SourceFile,
    assigned,
    bracketed,
    comment,
    docstring,
    entry,
    filled,
    remark,
    string,
    wrapped,
)
from .sizes import cell_count
from .values import MOST_LISTED, Values

MOST_LINES = 300
_DEFAULT_THRESHOLD = "{} > -20*mV"
_NOTES = {
    "_clipped": "# As GENESIS's tables do, the rates keep their last value beyond their range.",
    "to_peak": "# This factor makes the conductance peak at gmax after a spike of weight 1.",
}
_MAKE = (
    "Return n new {things}, in the state that they have before the script's first step.\n\nA "
    "keyword changes one of PARAMETERS, an entry of values(), or another variable that no "
    "equation defines."
)
_COMPARTMENT = '''
def compartment(cells, name, targets=()):
    """Return a group of one compartment of each cell, for Synapses and monitors.

    Synapses can add to its variables in SYNAPSES, and to any others in targets.
    """
    firing = {"threshold": THRESHOLD, "refractory": REFRACTORY}
    return compartment_of(cells, name, COMPARTMENTS, SYNAPSES, targets, **firing)
'''


class CellModules(NamedTuple):
    files: dict[str, SourceFile]  # by the name of the module
    makers: dict[str, str]  # for each group, the call that makes it
    equations: dict[str, str]  # for each module that has equations of its own
    values: dict[str, str]  # for each module, the entries of its values()


class _Section(NamedTuple):
    """One part's share of a module: its lines in EQUATIONS, and its entries in values()."""

    builder: EquationBuilder
    equations: str
    values: str


def modules(context: PortContext, values: dict[EquationGroup, CellValues]) -> CellModules:
    """Return the modules of some groups. One whose equations are another's imports them."""
    made = CellModules({}, {}, {}, {})
    for group, own in values.items():
        name = context.sizes.modules[group]
        module = _CellModule(context, group, own)
        twin = next(
            (other for other, text in made.equations.items() if text == module.equations), ""
        )
        made.files.update(module.files(name, twin))
        made.values[name] = module.values
        if not twin:
            made.equations[name] = module.equations
        arguments = [context.sizes.of(group), f'name="{group.name}"']
        if module.parameters:
            arguments.append(f"**select(p, {name}.PARAMETERS)")
        made.makers[group.name] = bracketed(f'"{group.name}": {name}.make', arguments, 8).lstrip()
    return made


class _CellModule:
    """Writes the module of one group. A long one has its channels and pools in further modules."""

    def __init__(self, context: PortContext, group: EquationGroup, values: CellValues) -> None:
        self._context, self._group, self._values = context, group, values
        self._cell, self._shape, self._needed = group.equations, values.shape, group.needed()
        self._paths = context.system.model.paths
        self._written: set[str] = set()
        self._sections = self._write_sections()
        self.equations = _joined(self._sections)
        self.values = "\n".join(section.values for section in self._sections if section.values)
        names = set(re.findall(r"\bp\.(\w+)", self.values))
        self.parameters = self._with_their_sources(names)

    def _with_their_sources(self, names: set[str]) -> list[str]:
        """Return some of the script's parameters, and those from which they derive."""
        script = self._context.system.script
        found: set[Parameter] = set()
        for parameter in reversed(script.used()):
            if script.name(parameter) in names or parameter in found:
                found |= {parameter, *script.definition(parameter).parameters}
        return list(dict.fromkeys(script.name(x) for x in sorted(found, key=lambda x: x.order)))

    # The equations and their values

    def _title(self, builder: EquationBuilder) -> str:
        element = last_name(self._paths[builder.part.elements.max()])
        is_root = self._cell.is_cable and not builder.label
        name = "The membrane" if is_root else builder.label or remark(element.partition("[")[0])
        return f"# {name} ({builder.part.kind})"

    def _write_sections(self) -> list[_Section]:
        lines, found, notes = dict(sections(self._group, keeps_all=False)), [], dict(_NOTES)
        for builder in dict.fromkeys([*lines, *self._group.builders]):
            own, title, equations = lines.get(builder, []), self._title(builder), []
            for line in own:
                keys = [key for key in notes if key in line.partition(" = ")[0]]
                equations += [*map(notes.pop, keys), wrapped(line)]
            names = ["Cm", "Ri"] if self._shape and not builder.label else []
            names += [*builder.used, *builder.lines, *re.findall(r"\w+", " ".join(own))]
            entries = [text for name in names if (text := self._entry(name, builder))]
            found.append(
                _Section(
                    builder,
                    "\n".join([title, *equations]) if own else "",
                    "\n".join([f"        {title}", *entries]) if entries else "",
                )
            )
        return found

    def _entry(self, name: str, builder: EquationBuilder) -> str:
        """Return the entry in values() for a name that a part uses, unless it needs none."""
        context, group, values = self._context, self._group, self._values.usual.get(name)
        script = context.system.script
        is_of_another = any(name in b.used for b in group.builders) and name not in builder.used
        if name in self._written or is_of_another:
            return ""
        self._written.add(name)
        if name in self._cell.tables:
            return context.data.table(group.name, name, self._cell.tables[name])
        if name == "single":
            return entry(name, "single_precision()", 8)
        if name in script.in_equations and values is None:
            return entry(name, f"p.{script.name(script.in_equations[name].data)}", 8)
        is_constant = name in self._cell.parameters and group.is_constant(name)
        if values is None or (values.are_zero and not is_constant):
            return ""
        compartments = self._shape.names if self._shape else ()
        key = f"{group.name}_{name}"
        return entry(
            name, context.values.in_a_cable(key, values, compartments, self._values.regions, 8), 8
        )

    # What a network needs to know

    def _soma(self) -> tuple[EquationBuilder, int] | None:
        system = self._context.system
        places = filter(None, map(system.locate, system.first_somas()))
        return next(
            ((builder, row) for group, builder, row in places if group is self._group), None
        )

    def _synapses(self) -> dict[str, list[str]]:
        """Return the variable to which a spike adds, with its compartments, for each channel."""
        found = {}
        for builder in self._group.builders:
            if builder.event_increment and builder.event_increment.state in self._needed:
                rows = np.flatnonzero(builder.part.elements[: self._group.compartments] >= 0)
                names = [self._shape.names[row] for row in rows] if self._shape else []
                found[builder.event_increment.state] = names
        return found

    def _fires_by_itself(self) -> bool:
        """Return whether the script's threshold also serves the group of one compartment."""
        spike, definitions = self._cell.events.get("spike"), self._group.definitions
        words = assignments.words_in(spike.condition) if spike and self._shape else []
        return spike is not None and not any(word in definitions for word in words)

    def _interface(self) -> list[str]:
        """Return the constants that name the soma, the threshold and the synaptic targets."""
        soma, spike, lines = self._soma(), self._cell.events.get("spike"), []
        if soma is None:
            return []
        voltage = soma[0].variable("Vm")
        lines.append(f"SOMA = {string(self._shape.names[soma[1]] if self._shape else voltage)}")
        if spike and self._fires_by_itself():
            lines += [
                assigned("THRESHOLD", string(spike.condition), 0),
                f'REFRACTORY = "{spike.refractory}"',
            ]
        else:
            lines.append(
                f'THRESHOLD = "{_DEFAULT_THRESHOLD.format(voltage)}"  # not from the script'
            )
            lines.append("REFRACTORY = THRESHOLD")
        if synapses := self._synapses():
            where = ", and the compartments that have it" if self._shape else ""
            lines.append(
                comment(
                    f"The variable of each synaptic channel to which a spike adds its weight{where}"
                )
            )
            lines.append(self._targets(synapses))
        else:
            lines.append(f"SYNAPSES = {'{}' if self._shape else '[]'}  # no synaptic channels")
        return ["\n".join(lines)]

    def _targets(self, synapses: dict[str, list[str]]) -> str:
        if not self._shape:
            return bracketed("SYNAPSES = ", map(string, synapses), 0, "[]")
        entries = []
        for variable, names in synapses.items():
            text = f"[{', '.join(map(string, names))}]"
            if len(names) > 5:
                text = self._context.data.stored(f"{self._group.name}_{variable}", np.array(names))
            entries.append(f"    {string(variable)}: {text},")
        return "\n".join(["SYNAPSES = {", *entries, "}"])

    def _regions(self) -> list[str]:
        if not (regions := self._values.regions):
            return []
        counts = ", ".join(f"{name} ({count:,})" for name, count in Counter(regions).items())
        about = f"The region of each compartment, named after its commonest compartments: {counts}"
        stored = self._context.data.stored(f"{self._group.name}_regions", np.array(regions))
        return [f"{comment(about)}\nREGIONS = {stored}"]

    # make

    def _morphology(self) -> str:
        shape, data, key = self._shape, self._context.data, self._group.name
        assert shape is not None
        arguments = ["COMPARTMENTS", "copies=n"]
        if shape.symmetric.any():
            arguments.append(f"symmetric={data.value(f'{key}_symmetric', shape.symmetric > 0)}")
        if not np.allclose(ratios := shape.resistance, 1, rtol=1e-6):
            ratios = ratios[0] if (ratios == ratios[0]).all() else ratios.ravel()
            listed = self._context.values.listed(f"{key}_resistance", Values.of(ratios, "1"))
            text = f"resistance={listed}"
            arguments.append(filled(text, 12) if len(text) > 3 * MOST_LISTED else text)
        return bracketed("morphology", arguments, 8).lstrip()

    def _make(self) -> str:
        cell, shape, is_cell = self._cell, self._shape, self._soma() is not None
        options = [self._morphology() if shape else "n", "equations", "method=method"]
        spike = cell.events.get("spike")
        if is_cell and (not shape or self._fires_by_itself()):
            options += ["threshold=THRESHOLD", "refractory=REFRACTORY"]
        elif spike:
            options += [f"threshold={string(spike.condition)}", f'refractory="{spike.refractory}"']
        others = {name: event for name, event in cell.events.items() if name != "spike"}
        if others:
            pairs = (f'"{name}": {string(event.condition)}' for name, event in others.items())
            options.append(bracketed("events=", pairs, 8, "{}").lstrip())
        default = f'name="{self._group.name}*"'
        signature = [
            "n=1",
            "*",
            default,
            "equations=EQUATIONS",
            "method=one_by_one",
            "**parameters",
        ]
        lines = [
            bracketed("def make", signature, 0, "():"),
            docstring(_MAKE.format(things="cells" if is_cell else "devices"), 4),
            "    usual, changes = values_with(parameters, values, PARAMETERS, __file__)",
            bracketed(
                f"cells = {'SpatialNeuron' if shape else 'NeuronGroup'}",
                [*options, "namespace={}", "name=name"],
            ),
        ]
        for event_name, event in others.items():
            if event.code:
                lines.append(bracketed("cells.run_on_event", map(string, (event_name, event.code))))
        if shape:
            lines.append(
                f"    stagger(cells{'' if shape.is_trapezoid else ', crank_nicolson=False'})"
            )
        places = ["COMPARTMENTS"] if shape else []
        places += ["REGIONS"] if self._values.regions else []
        lines.append(bracketed("set_values", ["cells", "usual", "changes", *places]))
        if self._values.gates:
            lines.append("    start_at_rest(cells, GATES, unless=changes)")
        return "\n".join([*lines, "    return cells"])

    def _summary(self) -> str:
        group, count = self._group, cell_count(self._group)
        path = self._paths[group.cell_type.root.elements[-group.compartments]]
        membranes = [builder for builder in group.builders if builder.part.mechanism.is_membrane]
        if group.compartments * len(membranes) > 1:
            path = path.rpartition("/")[0] or path
        thing = "cell" if membranes else "device"
        text = f"The {thing} {remark(path)}."
        if count > 1:
            text = f"The script's {count:,} {thing}s at {remark(without_indices(path))}."
        if self._shape:
            text += (
                f"\n\nmake(n) returns a SpatialNeuron of n cells, each of {group.compartments:,} "
                "compartments. The equations apply to all of them; where a channel is absent, its "
                "density is 0. To connect cells or record from them, take one compartment of "
                "each:\n\n    cells = make(10)\n    somas = compartment(cells, SOMA)\n\nIn "
                "values(), the keys of a dictionary are names of compartments or regions. "
                'Compartments that it does not name get the value of "others", or 0.'
            )
        elif membranes:
            voltages = " and ".join(builder.variable("Vm") for builder in membranes)
            text += "\n\nmake(n) returns a NeuronGroup of n cells. The membrane potential is "
            text += f"{voltages}."
        return text

    def files(self, name: str, twin: str) -> dict[str, SourceFile]:
        """Return the module, and any that are split off it. ``twin`` has the same equations."""
        kept, others = self._sections, dict[str, list[_Section]]()
        length = sum(x.equations.count("\n") + x.values.count("\n") + 3 for x in kept)
        if length > MOST_LINES - 90 and not twin:
            kept, others = kept[:1], _divided(kept[1:], name, self._context.sizes.modules.values())
        blocks = self._interface()
        if self._shape:
            blocks += [self._values.compartments(self._context.data), *self._regions()]
        blocks.append(f"EQUATIONS = {twin}.EQUATIONS" if twin else _equations(kept, list(others)))
        if gates := self._values.gates:
            blocks.append(_names("GATES", "The gates, which start at their steady state", gates))
        about = "The variables of parameters.py that this module uses"
        blocks += [
            _names("PARAMETERS", about, self.parameters),
            _values(kept, list(others)),
            self._make(),
        ]
        if self._shape:
            blocks.append(_COMPARTMENT.strip())
        files = {name: SourceFile(self._summary(), blocks, [*others, twin])}
        for key, part in others.items():
            files[key] = SourceFile(
                f"More equations and values of the cell in {name}.py.",
                [_equations(part, []), _values(part, [])],
            )
        return files


def _joined(parts: list[_Section]) -> str:
    return "\n\n".join(section.equations for section in parts if section.equations)


def _equations(parts: list[_Section], others: list[str]) -> str:
    added = "".join(f"\nEQUATIONS += {name}.EQUATIONS" for name in others)
    return f'EQUATIONS = """\n{_joined(parts)}\n"""{added}'


def _values(parts: list[_Section], others: list[str]) -> str:
    entries = [section.values for section in parts if section.values]
    entries += (f"        **{name}.values(p)," for name in others)
    about = (
        '    """Return the constants and the initial state. A variable that is not here is 0."""'
    )
    body = "\n".join(["    return {", *entries, "    }"]) if entries else "    return {}"
    return f"def values(p):\n{about}\n{body}"


def _names(constant: str, about: str, names: list[str]) -> str:
    """Return the definition of a list of names, with several on each line."""
    text = assigned(constant, f"[{', '.join(map(string, names))}]", 0)
    return f"{comment(about)}\n{text}"


def _divided(moved: list[_Section], name: str, taken: Iterable[str]) -> dict[str, list[_Section]]:
    """Divide sections among modules of channels and of pools, keeping their order of stepping."""
    modules: dict[str, list[_Section]] = {}
    names = UniqueNames(*taken)
    key, topic, lines_left = "", "", 0
    for section in moved:
        size = section.equations.count("\n") + section.values.count("\n") + 3
        wanted = "pools" if section.builder.part.mechanism.handles_ions else "channels"
        if size > lines_left or (wanted != topic and section.equations):
            key, topic, lines_left = names.new(f"{name}_{wanted}"), wanted, MOST_LINES - 30
        modules.setdefault(key, []).append(section)
        lines_left -= size
    return modules
