"""Writes a port's modules of cells and devices.

Groups with the same equations form a *family*, and share a module. That has the equations, the
constants, and a function that makes each group.
"""

import enum
import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..brian.equations.printing import sections, unshadow
from ..equations.builder import EquationBuilder, Setting
from ..equations.groups import EquationGroup, is_alike
from ..equations.naming import UniqueNames
from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from . import spatial
from .cell_values import ValueWriter
from .data import PortData
from .formatting import bracketed, module, remark, string, wrapped
from .sizes import PopulationSizes, cell_count

MOST_LINES = 300
_TITLES = {"parameters": "Parameters", "first_state": "The state after reset"}
_MOST_SECTION_LINES = MOST_LINES - 30


class _Shortening(enum.IntEnum):
    """What is moved out of a module that is too long. Each level includes those before it."""

    NOTHING = 0
    STATES = 1  # the initial states go to data.npz
    CHANNELS = 2  # the channels and pools go to modules of their own
    PARAMETERS = 3  # the parameters that are no constants go to data.npz


class _Section(NamedTuple):
    """One part's share of a module: its lines in EQUATIONS, and its entries in PARAMETERS."""

    builder: EquationBuilder
    equations: str
    parameters: str


def _family_key(group: EquationGroup) -> Hashable:
    """Return a key that is equal for groups which can share a module."""
    cell = group.equations
    tables = tuple((n, t.values.tobytes(), *t[1:]) for n, t in cell.tables.items())
    return tuple(group.definitions.values()), tuple(cell.events.items()), tables, cell.is_cable


def _share_constants(family: list[EquationGroup]) -> None:
    """Give the groups of a family the same constants: those parameters in which all agree."""
    first, exposed = family[0], set().union(*(group.exposed for group in family))
    per_row = {
        name
        for name in first.equations.parameters
        if not all(g.is_constant(name) for g in family)
        or not is_alike(np.array([g.equations.parameters[name].values[0] for g in family]))
    }
    for group in family:
        group.exposed, group.per_row = exposed, per_row
        group.time_varying = {name for member in family for name in member.changes}


def modules(
    system: EquationSystem, data: PortData, sizes: PopulationSizes
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the text of each file, and for each group the call that makes it."""
    groups = [group for group in system.groups if not group.generator]
    shapes = {g: spatial.structural_fields_of(system, g) for g in groups if g.equations.is_cable}
    families: dict[Hashable, list[EquationGroup]] = {}
    for group in groups:
        key = _family_key(group), frozenset(group.equations.parameters)
        families.setdefault(key, []).append(group)
    texts, makers, names = dict[str, str](), dict[str, str](), UniqueNames()
    is_unsettled = True  # sharing and unshadowing can each turn more constants into variables
    while is_unsettled:
        for family in families.values():
            _share_constants(family)
        is_unsettled = unshadow(system)
    for family in families.values():
        stem = family[0].name.lower()
        ending = "cell" if family[0].cell_type.has_membrane else "device"
        # With its ending, the name cannot hide a module of Python's.
        name = names.new(stem if ending in stem else f"{stem}_{ending}")
        for level in _Shortening:
            trial_data = data.copy()
            files = _CellModule(system, family, shapes, trial_data, sizes, level).sources(name)
            if files[name].count("\n") <= MOST_LINES:
                break
        data.take(trial_data)
        names.take(*files)
        texts |= {f"{key}.py": text for key, text in files.items()}
        makers |= {group.name: f"{name}.{_maker(group, family)}()" for group in family}
    return texts, {group.name: makers[group.name] for group in groups}


def _maker(group: EquationGroup, family: list[EquationGroup]) -> str:
    return "make" if len(family) == 1 else f"make_{group.name.lower()}"


class _CellModule:
    """Writes the module of one family, with as much moved out of it as ``level`` says."""

    def __init__(
        self,
        system: EquationSystem,
        family: list[EquationGroup],
        shapes: dict[EquationGroup, spatial.CableShape],
        data: PortData,
        sizes: PopulationSizes,
        level: _Shortening,
    ) -> None:
        self._system, self._family, self._shapes, self._data = system, family, shapes, data
        self._sizes, self._level, self._first = sizes, level, family[0]
        self._needed = family[0].needed()
        self._helpers: list[str] = []

    def _title(self, builder: EquationBuilder) -> str:
        element = self._system.model.paths[builder.part.elements.max()].rpartition("/")[2]
        is_root = self._first.equations.is_cable and not builder.label
        name = "membrane" if is_root else builder.label or remark(element.partition("[")[0])
        return f"# {name}: {builder.part.kind}"

    def _sections(self) -> list[_Section]:
        group, cell, found = self._first, self._first.equations, []
        lines = dict(sections(group, keeps_all=False))
        tables = {name: table for name, table in cell.tables.items() if name in self._needed}
        functions = {"single": '    "single": single_precision(),'}
        for builder in dict.fromkeys([*lines, *group.builders]):
            used = [n for n in builder.used if n in cell.parameters and n in self._needed]
            entries = [
                f'    "{n}": {quantity(cell.parameters[n].values[0], cell.parameters[n].unit)},'
                for n in filter(group.is_constant, used)
            ]
            for name in re.findall(r"\w+", " ".join(lines.get(builder, ()))):
                if name in tables:
                    entries.append(self._data.table(group.name, name, tables.pop(name)))
                elif name in functions:
                    entries.append(functions.pop(name))
            title = self._title(builder)
            text = "\n".join([title, *map(wrapped, lines[builder])]) if builder in lines else ""
            parameters = "\n".join([f"    {title}", *entries]) if entries else ""
            found.append(_Section(builder, text, parameters))
        return found

    def _creation(self, size: str, name: str, ri: str) -> list[str]:
        """Return the lines that create the Brian2 group. The arguments are source code."""
        cell = self._first.equations
        options = [size, "EQUATIONS"]
        if cell.is_cable:
            options.append(f"Ri={ri}")
        options.append("method=one_by_one")
        if spike := cell.events.get("spike"):
            options += [f"threshold={string(spike.condition)}", f'refractory="{spike.refractory}"']
        others = {name: event for name, event in cell.events.items() if name != "spike"}
        if others:
            pairs = (f'"{name}": {string(event.condition)}' for name, event in others.items())
            options.append(bracketed("events=", pairs, 8, "{}").lstrip())
        options += ["namespace=PARAMETERS", f"name={name}"]
        kind = "SpatialNeuron" if cell.is_cable else "NeuronGroup"
        lines = [bracketed(f"cells = {kind}", options)]
        for event_name, event in others.items():
            if event.code:
                lines.append(bracketed("cells.run_on_event", map(string, (event_name, event.code))))
        return lines

    def _values(self, group: EquationGroup) -> dict[str, dict[str, Setting]]:
        """Return the parameters that are no constants, and the initial states, unless all 0."""
        cell, shape = group.equations, self._shapes.get(group)
        per_row = {"Cm": Setting(shape.cm, "farad/meter**2")} if shape else {}
        per_row |= {
            name: setting
            for name, setting in cell.parameters.items()
            if name in self._needed and not group.is_constant(name)
        }
        both = zip(_TITLES, (per_row, cell.states), strict=True)
        return {
            key: {n: s for n, s in settings.items() if s.values.any()} for key, settings in both
        }

    def _make(self, group: EquationGroup) -> str:
        """Return the function that makes one group."""
        system, shape, values = self._system, self._shapes.get(group), self._values(group)
        writer = ValueWriter(system, group, self._data, self._sizes)
        is_alone, lines = len(self._family) == 1, [f"def {_maker(group, self._family)}():"]
        if shape:
            columns = [setting.values for setting in values["parameters"].values()]
            writer.find_regions(columns, "" if is_alone else f"_of_{group.name.lower()}")
            lines.append(writer.morphology(shape))
        size, name = "morphology" if shape else self._sizes.of(group), f'"{group.name}"'
        ri = quantity(shape.ri, "ohm*meter") if shape else ""
        arguments = filter(None, (size, name, ri))
        lines += (
            self._creation(size, name, ri) if is_alone else [bracketed("cells = new", arguments)]
        )
        if shape:
            option = "" if shape.is_trapezoid else ", crank_nicolson=False"
            lines.append(f"    stagger(cells{option})")
        levels = _Shortening.PARAMETERS, _Shortening.STATES
        for (key, settings), level in zip(values.items(), levels, strict=True):
            if not settings:
                continue
            lines.append(f"    # {_TITLES[key]}; what is not set is 0")
            if self._level >= level:
                lines += writer.from_data(key, settings)
            else:
                for variable, setting in settings.items():
                    lines += writer.assignment(variable, setting)
        if len(starts := system.trial_starts):
            times = self._data.listed(f"{group.name}_trial_starts", starts)
            lines.append(f"    cells.contained_objects.extend(restart(cells, {times} * second))")
        self._helpers += writer.helpers()
        return "\n".join([*lines, *writer.changes(self._needed), "    return cells"])

    def _summary(self) -> str:
        sentences = []
        for group in self._family[:4]:
            root = group.cell_type.root.elements[-group.compartments]
            last = remark(self._system.model.paths[root])
            count = cell_count(group)
            cells = f"{count:,} alike, up to {last}" if count > 1 else last
            sentences.append(f"{group.name}: {cells}.")
        text, cell = " ".join(sentences), self._first.equations
        if cell.is_cable:
            text += (
                f"\n\nThe equations hold in all {self._first.compartments:,} compartments."
                " Where a channel is absent, its density is 0."
            )
        if any(builder.event_increment for builder in self._first.builders):
            text += "\n\nA spike adds its weight to a channel's X. With 1, Gk peaks at gmax."
        return text

    def sources(self, name: str) -> dict[str, str]:
        """Return the text of the module, and of any that are split off it, by their names."""
        kept, others = self._sections(), dict[str, list[_Section]]()
        if self._level >= _Shortening.CHANNELS:
            kept, others = kept[:1], _divided(kept[1:], name)
        makers = [self._make(group) for group in self._family]
        if len(self._family) > 1:
            arguments = "morphology, name, Ri" if self._first.equations.is_cable else "size, name"
            lines = self._creation(arguments.partition(",")[0], "name", "Ri")
            makers.insert(0, "\n".join([f"def new({arguments}):", *lines, "    return cells"]))
        blocks = _definitions(kept, list(others))
        files = {name: module(self._summary(), [*blocks, *self._helpers, *makers], others)}
        about = f"Part of the equations of {name}.py."
        return files | {key: module(about, _definitions(part, [])) for key, part in others.items()}


def _definitions(kept: list[_Section], others: list[str]) -> list[str]:
    """Return the definitions of EQUATIONS and PARAMETERS, which include the ``others``' too."""
    equations = "\n\n".join(section.equations for section in kept if section.equations)
    entries = [section.parameters for section in kept if section.parameters]
    entries += (f"    **{name}.PARAMETERS," for name in others)
    return [
        f'EQUATIONS = """\n{equations}\n"""'
        + "".join(f"\nEQUATIONS += {n}.EQUATIONS" for n in others),
        "\n".join(["PARAMETERS = {", *entries, "}"]) if entries else "PARAMETERS = {}",
    ]


def _divided(moved: list[_Section], name: str) -> dict[str, list[_Section]]:
    """Divide sections among modules of channels and of pools, keeping their order of stepping."""
    modules: dict[str, list[_Section]] = {}
    names = UniqueNames()
    key, topic, lines_left = "", "", 0
    for section in moved:
        size = section.equations.count("\n") + section.parameters.count("\n") + 3
        wanted = "pools" if section.builder.part.mechanism.handles_ions else "channels"
        if size > lines_left or (wanted != topic and section.equations):
            key, topic, lines_left = names.new(f"{name}_{wanted}"), wanted, _MOST_SECTION_LINES
        modules.setdefault(key, []).append(section)
        lines_left -= size
    return modules
