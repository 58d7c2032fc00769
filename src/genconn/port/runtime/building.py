"""Gives a new group of cells its values, and finds its compartments by name."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import brian2
import numpy as np

from ...brian.equations.cables import cable
from .parameter_file import is_used_in_the_port
from .settings import load_parameters, select

# What a SpatialNeuron takes from its morphology.
_OF_THE_SHAPE = "length", "diameter", "area", "volume", "distance", "r_length_1", "r_length_2"


def values_with(
    changes: Mapping[str, Any],
    values: Callable[[SimpleNamespace], dict[str, Any]],
    parameters: Sequence[str],
    beside: str,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a cell's values under some changes of its ``parameters``, and the other changes."""
    of_script = {name: value for name, value in changes.items() if name in parameters}
    several = [name for name, x in of_script.items() if isinstance(x, dict) or np.ndim(x)]
    p = load_parameters(beside, **({} if several else of_script))
    others = {name: value for name, value in changes.items() if name not in parameters}
    try:
        if several:
            keyword = _keyword_for(several[0], values, select(p, parameters))
            raise ValueError(
                f"{several[0]} takes one number, since it is a variable of the script; to give "
                "each cell its own value, set a variable of the group instead"
                + (f", as in {keyword}" if keyword else f" (see values() in {Path(beside).name})")
            )
        return values(SimpleNamespace(**select(p, parameters))), others
    except AttributeError as error:
        if error.name not in vars(p):
            raise
        raise ValueError(
            f"values() uses p.{error.name}; add {error.name} to PARAMETERS in {Path(beside).name}"
        ) from None


def _keyword_for(
    name: str, values: Callable[[SimpleNamespace], dict[str, Any]], parameters: Mapping[str, Any]
) -> str:
    """Return the keyword of make() for a value that is just the parameter ``name``, or ""."""
    marker = parameters[name] * 1.0  # a new object, which no other value is
    for key, value in values(SimpleNamespace(**{**parameters, name: marker})).items():
        if value is marker and key not in parameters:
            return f"{key}=[...]"
        for place in value if isinstance(value, dict) else ():
            if value[place] is marker:
                return f'{key}={{"{place}": [...]}}'
    return ""


def by_name(unit: Any, numbers: Mapping[str, float]) -> dict[str, Any]:
    """Give a unit to the numbers of some compartments or regions."""
    return {name: number * unit for name, number in numbers.items()}


def set_values(
    cells: Any,
    values: Mapping[str, Any],
    changes: Mapping[str, Any],
    compartments: Sequence[str] = ("",),
    regions: Sequence[str] = (),
) -> None:
    """Set a new group's variables, and make constants of the other values.

    A list of values goes round again if the group is longer. A dictionary has values by the name of
    a compartment or a region; the rest get that of "others", or keep what they have.
    """
    for name, value in changes.items():
        if not isinstance(value, dict) and np.size(value) not in (1, len(compartments), len(cells)):
            sizes = " or ".join(map(str, sorted({1, len(compartments), len(cells)})))
            raise ValueError(f"{name} has {np.size(value)} values, but needs {sizes}")
        is_constant = name in values and name not in cells.variables and not isinstance(value, dict)
        if is_constant and not brian2.have_same_dimensions(value, values[name]):
            raise ValueError(f"{name} needs the unit of {values[name]!r}")
    for name, value in (*values.items(), *changes.items()):
        _check_name(cells, name, is_the_ports=name in values)
        if name not in cells.variables:
            if isinstance(value, dict) or np.ndim(value):
                raise ValueError(
                    f"{name} is one constant for all cells; to vary it, declare it in the equations"
                )
            cells.namespace[name] = value
        elif isinstance(value, dict):
            variable = getattr(cells, name)
            spread = variable[:].reshape(-1, len(compartments)).copy()
            for place in sorted(value, key=lambda place: place != "others"):
                spread[:, _columns(place, compartments, regions)] = _column(value[place])
            variable[:] = spread.ravel()
        else:
            if np.size(value) > 1 and np.size(value) % len(compartments):
                raise ValueError(f"{name} needs a value for each of the cell's compartments")
            repeated = np.resize(np.asarray(value), len(cells)) if np.ndim(value) else float(value)
            dimensions = brian2.Quantity(value).dim
            getattr(cells, name)[:] = brian2.Quantity(repeated, dim=dimensions)


def _column(value: Any) -> Any:
    """Return one value for all cells, or one for each, in the shape of a column."""
    return brian2.Quantity(value).reshape(-1, 1)


def _expressions(cells: Any) -> dict[str, str]:
    """Return the expression of each variable that a non-differential equation defines."""
    found = {n: x.expr.code for n, x in cells.equations.items() if x.type == "subexpression"}
    if cells.subexpression_updater is not None:  # those that are constant over a step
        code = cells.subexpression_updater.abstract_code
        found |= dict(line.split(" = ", 1) for line in code.splitlines())
    return found


def _check_name(cells: Any, name: str, is_the_ports: bool) -> None:
    """Refuse a name whose value would have no effect on the cells.

    ``is_the_ports`` says whether the name comes from values(), and not from a keyword of make().
    """
    if name in cells.variables:
        is_of_the_tree = isinstance(cells, brian2.SpatialNeuron) and name in _OF_THE_SHAPE
        if name not in cells.equations or name in _expressions(cells) or is_of_the_tree:
            raise ValueError(
                f"{name} follows from the equations or the morphology, so it cannot be set; "
                "change those instead"
            )
    elif not (is_the_ports and is_used_in_the_port(name)):
        brians = brian2.DEFAULT_FUNCTIONS | brian2.DEFAULT_CONSTANTS | brian2.DEFAULT_UNITS
        if name not in cells.equations.identifiers or name in brians:
            raise ValueError(f"{name} is not a parameter or a variable of {cells.name}")


def _columns(place: str, compartments: Sequence[str], regions: Sequence[str]) -> Any:
    if place == "others":
        return slice(None)
    for names in (regions, compartments):
        if len(found := np.flatnonzero(np.array(list(names), str) == place)):
            return found
    raise ValueError(f"the cell has no compartment or region {place!r}")


class _Evaluator(dict[str, Any]):
    """The values of a group's names in SI. Each is worked out when it is first needed."""

    def __init__(self, expressions: Mapping[str, str], look_up: Callable[[str], Any]) -> None:
        self._expressions, self._look_up = expressions, look_up

    def __missing__(self, name: str) -> Any:
        if name in self._expressions:
            self[name] = self.evaluate(self._expressions[name])
            return self[name]
        known = brian2.DEFAULT_FUNCTIONS | brian2.DEFAULT_CONSTANTS | brian2.DEFAULT_UNITS
        value = self._look_up(name)
        value = known.get(name, 0.0) if value is None else value  # noise and t are 0
        if isinstance(value, brian2.Function):
            return value.pyfunc
        return np.asarray(value.value if hasattr(value, "value") else value, float)

    def evaluate(self, expression: str) -> Any:
        with np.errstate(all="ignore"):
            return eval(" ".join(expression.split()), {"__builtins__": {}}, self)


def steady_state(
    gate: str, change: str, expressions: Mapping[str, str], look_up: Callable[[str], Any]
) -> Any:
    """Return the value at which a gate's rate of ``change``, which is linear in it, is 0."""
    rates = []
    for value in (0.0, 1.0):
        evaluator = _Evaluator(expressions, look_up)
        evaluator[gate] = value
        rates.append(evaluator.evaluate(change))
    with np.errstate(all="ignore"):
        return rates[0] / (rates[0] - rates[1])


def start_at_rest(cells: Any, gates: Sequence[str], unless: Mapping[str, Any]) -> None:
    """Set gates to their steady state, as GENESIS's reset does, unless they were given a value."""
    lines, expressions = cells.user_equations, _expressions(cells)

    def look_up(name: str) -> Any:
        if name in cells.variables and name not in ("t", "dt"):
            return getattr(cells, f"{name}_")[:]
        return cells.namespace.get(name)

    for gate in gates:
        if gate not in unless:
            setattr(cells, gate, steady_state(gate, lines[gate].expr.code, expressions, look_up))


def read_compartments(table: Any) -> dict[str, tuple[Any, ...]]:
    """Return the dictionary that `morphology` takes, from an array of records."""
    return {name: (parent or None, *sizes) for name, parent, *sizes in table.tolist()}


def morphology(compartments: Mapping[str, Sequence[Any]], copies: int, **options: Any) -> Any:
    """Return the morphology of some copies of a cell, for one SpatialNeuron.

    For each compartment there is its parent, its length and its diameter in um, and perhaps the x,
    y and z of its far end. Parents come before their children, depth first.
    """
    places = {name: k for k, name in enumerate(compartments)}
    parents = [-1 if row[0] is None else places[row[0]] for row in compartments.values()]
    sizes = np.array([row[1:] for row in compartments.values()], float) * 1e-6
    ends = sizes[:, 2:] if sizes.shape[1] > 2 else None
    return cable(parents, sizes[:, 0], sizes[:, 1], copies=copies, ends=ends, **options)


def compartment_of(
    cells: Any,
    name: str,
    compartments: Sequence[str],
    synapses: Mapping[str, Sequence[str]],
    targets: Sequence[str],
    **threshold: str,
) -> Any:
    """Return a group with one compartment of each cell. It runs wherever ``cells`` runs.

    Its ``rows`` are the compartments' indices in ``cells``. It shows their variables, but cannot
    set them, since Brian2's C++ device sets the wrong element of a linked variable.

    Nor can Brian2's Synapses reach a linked variable. So the group has its own variable for each of
    ``targets`` and of the compartment's ``synapses``, and passes on what arrives within the step.
    """
    rows = _columns(name, compartments, ())[0] + np.arange(0, len(cells), len(compartments))
    own = {*targets, *(variable for variable, places in synapses.items() if name in places)}
    if unknown := own - set(cells.equations):
        raise ValueError(f"{cells.name} has no variable {unknown.pop()}")
    lines, links = [], {}
    for variable, line in cells.equations.items():
        is_brians = variable in ("lastspike", "not_refractory")
        if is_brians or "shared" in line.flags or "_private" in f"{variable} {line.expr}":
            continue
        unit = "1" if line.dim.is_dimensionless else repr(line.dim)
        if line.type == "subexpression":
            lines.append(f"{variable} = {line.expr} : {unit}")
            continue
        links[f"{variable}_in_cell"] = variable
        lines.append(f"{variable}_in_cell : {unit} (linked)")
        if variable in own:
            lines.append(f"{variable} : {unit}")
        elif variable not in synapses:
            lines.append(f"{variable} = {variable}_in_cell : {unit}")
    group = brian2.NeuronGroup(
        len(rows), "\n".join(lines), namespace=cells.namespace, clock=cells.clock, **threshold
    )
    for link, variable in links.items():
        setattr(group, link, brian2.linked_var(cells, variable, index=rows))
    for variable in sorted(own):
        passing = f"{variable}_in_cell += {variable}\n{variable} = 0*{variable}"
        group.run_regularly(passing, when="after_synapses")
    group.add_attribute("rows")
    group.rows = rows
    cells.contained_objects.append(group)
    return group


def rows_of(cell: ModuleType, *names: str) -> list[int]:
    """Return the indices of some compartments in one cell. ``cell`` is that cell's module."""
    return [int(_columns(name, cell.COMPARTMENTS, ())[0]) for name in names]


def place_of(cell: ModuleType, name: str) -> tuple[int, int]:
    """Return the index of a compartment in its cell, and the cell's number of compartments."""
    return rows_of(cell, name)[0], len(cell.COMPARTMENTS)


def in_each_cell(rows: Any, compartments: int, count: int) -> Any:
    """Return the rows of the same compartments in all cells."""
    return (np.arange(count)[:, None] * compartments + rows).ravel()


def same_cells(rows: Any, columns: int, grid: Sequence[int], compartments: int = 1) -> Any:
    """Return some cells' rows in ``grid``, given their rows in a grid ``columns`` wide."""
    cells, within = np.divmod(rows, compartments)
    y, x = np.divmod(cells, columns)
    if x.max() >= grid[0] or y.max() >= grid[1]:
        raise ValueError(
            "the grid is too small to contain a cell that the script treats individually; make "
            "the grid larger"
        )
    return (y * grid[0] + x) * compartments + within


def require_sizes(groups: Mapping[str, Any], **sizes: int) -> None:
    """Stop unless some groups have the lengths for which their synapses are listed."""
    for name, size in sizes.items():
        if len(groups[name]) != size:
            raise ValueError(
                f"the synapses of {name} are listed for the script's number of cells; to change "
                "that number, replace the list with a wiring rule in wiring.py"
            )


def as_in_genesis(positions: Any, rounded: Any) -> Any:
    """Return GENESIS's rounding of some positions, which decides the pairs at a region's edge.

    Once the positions have been changed, it no longer applies, and they are returned as they are.
    """
    scale = np.abs(rounded).max()
    is_same = positions.shape == rounded.shape and np.allclose(positions, rounded, 0, 1e-5 * scale)
    return rounded if is_same else positions
