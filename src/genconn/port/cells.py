"""The modules of cells and of devices. Groups with the same equations share one."""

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
from .data import Data
from .settings import Settings
from .sizes import Sizes, count_of
from .source import bracketed, module, remark, string, wrapped

MOST_LINES = 300
_TITLES = {"parameters": "Parameters", "first_state": "The state after reset"}
# How a module that is too long gives way, step by step: its first state goes to data.npz, its
# channels to modules of their own, and then its other values to data.npz.
_PLAIN, _NO_STATES, _DIVIDED, _NO_VALUES = range(4)
_MOST_SECTION_LINES = MOST_LINES - 30


class _Section(NamedTuple):
    term: EquationBuilder
    equations: str
    parameters: str


def _kinship(group: EquationGroup) -> Hashable:
    cell = group.equations
    tables = tuple((n, t.values.tobytes(), *t[1:]) for n, t in cell.tables.items())
    return tuple(group.definitions.values()), tuple(cell.events.items()), tables, cell.is_cable


def _share(kin: list[EquationGroup]) -> None:
    """What differs between them is no constant."""
    first, opened = kin[0], set().union(*(group.exposed for group in kin))
    varied = {
        name
        for name in first.equations.parameters
        if not all(g.is_constant(name) for g in kin)
        or not is_alike(np.array([g.equations.parameters[name].values[0] for g in kin]))
    }
    for group in kin:
        group.exposed, group.per_row = opened, varied
        group.time_varying = {name for each in kin for name in each.changes}


def modules(
    system: EquationSystem, data: Data, sizes: Sizes
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the files, and for each group the call that makes it."""
    groups = [group for group in system.groups if not group.generator]
    shapes = {g: spatial.shaped(system, g) for g in groups if g.equations.is_cable}
    families: dict[Hashable, list[EquationGroup]] = {}
    for group in groups:
        key = _kinship(group), frozenset(group.equations.parameters)
        families.setdefault(key, []).append(group)
    texts, makers, names = dict[str, str](), dict[str, str](), UniqueNames()
    is_unsettled = True
    while is_unsettled:
        for kin in families.values():
            _share(kin)
        is_unsettled = unshadow(system)
    for kin in families.values():
        stem = kin[0].name.lower()
        ending = "cell" if kin[0].cell_type.has_membrane else "device"
        name = names.new(stem if ending in stem else f"{stem}_{ending}")  # hides none of Python's
        for level in (_PLAIN, _NO_STATES, _DIVIDED, _NO_VALUES):
            own = data.copy()
            files = _Module(system, kin, shapes, own, sizes, level).sources(name)
            if files[name].count("\n") <= MOST_LINES:
                break
        data.take(own)
        names.take(*files)
        texts |= {f"{key}.py": text for key, text in files.items()}
        makers |= {group.name: f"{name}.{_maker(group, kin)}()" for group in kin}
    return texts, {group.name: makers[group.name] for group in groups}


def _maker(group: EquationGroup, kin: list[EquationGroup]) -> str:
    return "make" if len(kin) == 1 else f"make_{group.name.lower()}"


class _Module:
    """Writes the source of the groups that share one set of equations."""

    def __init__(
        self,
        system: EquationSystem,
        kin: list[EquationGroup],
        shapes: dict[EquationGroup, spatial.Shape],
        data: Data,
        sizes: Sizes,
        level: int,
    ) -> None:
        self._system, self._kin, self._shapes, self._data = system, kin, shapes, data
        self._sizes, self._level, self._first = sizes, level, kin[0]
        self._needed = kin[0].needed()
        self._helpers: list[str] = []

    def _title(self, term: EquationBuilder) -> str:
        own = self._system.model.paths[term.part.elements.max()].rpartition("/")[2]
        is_root = self._first.equations.is_cable and not term.label
        name = "membrane" if is_root else term.label or remark(own.partition("[")[0])
        return f"# {name}: {term.part.kind}"

    def _sections(self) -> list[_Section]:
        group, cell, found = self._first, self._first.equations, []
        lines = dict(sections(group, keeps_all=False))
        tables = {name: own for name, own in cell.tables.items() if name in self._needed}
        functions = {"single": '    "single": single_precision(),'}
        for term in dict.fromkeys([*lines, *cell.terms]):
            own = [n for n in term.used if n in cell.parameters and n in self._needed]
            entries = [
                f'    "{n}": {quantity(cell.parameters[n].values[0], cell.parameters[n].unit)},'
                for n in filter(group.is_constant, own)
            ]
            for name in re.findall(r"\w+", " ".join(lines.get(term, ()))):
                if name in tables:
                    entries.append(self._data.table(group.name, name, tables.pop(name)))
                elif name in functions:
                    entries.append(functions.pop(name))
            title = self._title(term)
            text = "\n".join([title, *map(wrapped, lines[term])]) if term in lines else ""
            found.append(
                _Section(term, text, "\n".join([f"    {title}", *entries]) * bool(entries))
            )
        return found

    def _creation(self, size: str, name: str, ri: str) -> list[str]:
        cell = self._first.equations
        options = [size, "EQUATIONS", *[f"Ri={ri}"] * cell.is_cable, "method=one_by_one"]
        if spike := cell.events.get("spike"):
            options += [f"threshold={string(spike.condition)}", f'refractory="{spike.refractory}"']
        others = {name: event for name, event in cell.events.items() if name != "spike"}
        if others:
            pairs = (f'"{name}": {string(event.condition)}' for name, event in others.items())
            options.append(bracketed("events=", pairs, 8, "{}").lstrip())
        options += ["namespace=PARAMETERS", f"name={name}"]
        kind = "SpatialNeuron" if cell.is_cable else "NeuronGroup"
        lines = [bracketed(f"cells = {kind}", options)]
        for event, own in others.items():
            if own.code:
                lines.append(bracketed("cells.run_on_event", map(string, (event, own.code))))
        return lines

    def _values(self, group: EquationGroup) -> dict[str, dict[str, Setting]]:
        cell, shape = group.equations, self._shapes.get(group)
        varied = {"Cm": Setting(shape.cm, "farad/meter**2")} if shape else {}
        varied |= {
            name: setting
            for name, setting in cell.parameters.items()
            if name in self._needed and not group.is_constant(name)
        }
        both = zip(_TITLES, (varied, cell.states), strict=True)
        return {key: {n: s for n, s in own.items() if s.values.any()} for key, own in both}

    def _make(self, group: EquationGroup) -> str:
        system, shape, values = self._system, self._shapes.get(group), self._values(group)
        own = Settings(system, group, self._data, self._sizes)
        is_alone, lines = len(self._kin) == 1, [f"def {_maker(group, self._kin)}():"]
        if shape:
            columns = [each.values for each in values["parameters"].values()]
            own.find_regions(columns, f"_of_{group.name.lower()}" * (not is_alone))
            lines.append(own.morphology(shape))
        size, name = "morphology" if shape else self._sizes.of(group), f'"{group.name}"'
        ri = quantity(shape.ri, "ohm*meter") if shape else ""
        given = filter(None, (size, name, ri))
        lines += self._creation(size, name, ri) if is_alone else [bracketed("cells = new", given)]
        if shape:
            lines.append(f"    stagger(cells{', crank_nicolson=False' * (not shape.is_trapezoid)})")
        for (key, settings), level in zip(values.items(), (_NO_VALUES, _NO_STATES), strict=True):
            lines += [f"    # {_TITLES[key]}; what is not set is 0"] * bool(settings)
            if settings and self._level >= level:
                lines += own.from_data(key, settings)
            else:
                lines += (text for each in settings.items() for text in own.assignment(*each))
        if len(starts := system.trial_starts):
            times = self._data.listed(f"{group.name}_trial_starts", starts)
            lines.append(f"    cells.contained_objects.extend(restart(cells, {times} * second))")
        self._helpers += own.helpers()
        return "\n".join([*lines, *own.changes(self._needed), "    return cells"])

    def _summary(self) -> str:
        said = []
        for group in self._kin[:4]:
            root = group.cell_type.root.elements[-group.compartments]
            last = remark(self._system.model.paths[root])
            count = count_of(group)
            said.append(f"{group.name}: {f'{count:,} alike, up to ' * (count > 1)}{last}.")
        text, cell = " ".join(said), self._first.equations
        if cell.is_cable:
            text += (
                f"\n\nThe equations hold in all {self._first.compartments:,} compartments."
                " Where a channel is absent, its density is 0."
            )
        if any(term.kick for term in cell.terms):
            text += "\n\nA spike adds its weight to a channel's X. With 1, Gk peaks at gmax."
        return text

    def sources(self, name: str) -> dict[str, str]:
        own, others = self._sections(), dict[str, list[_Section]]()
        if self._level >= _DIVIDED:
            own, others = own[:1], _divided(own[1:], name)
        makers = [self._make(group) for group in self._kin]
        if len(self._kin) > 1:
            given = "morphology, name, Ri" if self._first.equations.is_cable else "size, name"
            lines = self._creation(given.partition(",")[0], "name", "Ri")
            makers.insert(0, "\n".join([f"def new({given}):", *lines, "    return cells"]))
        blocks = _definitions(own, list(others))
        files = {name: module(self._summary(), [*blocks, *self._helpers, *makers], others)}
        about = f"Part of the equations of {name}.py."
        return files | {key: module(about, _definitions(part, [])) for key, part in others.items()}


def _definitions(own: list[_Section], others: list[str]) -> list[str]:
    equations = "\n\n".join(each.equations for each in own if each.equations)
    entries = [each.parameters for each in own if each.parameters]
    entries += (f"    **{name}.PARAMETERS," for name in others)
    return [
        f'EQUATIONS = """\n{equations}\n"""'
        + "".join(f"\nEQUATIONS += {n}.EQUATIONS" for n in others),
        "\n".join(["PARAMETERS = {", *entries, "}"]) if entries else "PARAMETERS = {}",
    ]


def _divided(own: list[_Section], name: str) -> dict[str, list[_Section]]:
    """They keep their order, which is that of their steps."""
    modules: dict[str, list[_Section]] = {}
    names, key, topic, room = UniqueNames(), "", "", 0
    for each in own:
        size = each.equations.count("\n") + each.parameters.count("\n") + 3
        wanted = "pools" if each.term.part.mechanism.handles_ions else "channels"
        if size > room or (wanted != topic and each.equations):
            key, topic, room = names.new(f"{name}_{wanted}"), wanted, _MOST_SECTION_LINES
        modules.setdefault(key, []).append(each)
        room -= size
    return modules
