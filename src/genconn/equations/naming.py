"""Derives identifiers for groups and parts from the paths of their elements."""

import keyword
import re
from collections import Counter
from collections.abc import Sequence

from ..model.cells import CellType
from ..model.whole import Model
from ..object_types.registry import MEMBRANES
from ..paths import split, split_node

_LONGEST = 32


def safe(text: str) -> str:
    """Return an identifier of letters, digits and single underscores that starts with a letter."""
    name = "_".join(re.findall(r"[A-Za-z0-9]+", text))[:_LONGEST].rstrip("_")
    return name if name[:1].isalpha() and not keyword.iskeyword(name) else f"n{name}"


class UniqueNames:
    """Hands out names that differ in more than their case, since some become file names."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def take(self, *names: str) -> None:
        self._taken.update(map(str.lower, names))

    def new(self, wanted: str) -> str:
        """Return the wanted name, with ``_2``, ``_3``, ... appended if it is taken."""
        name, k = wanted, 1
        while name.lower() in self._taken:
            k += 1
            name = f"{wanted}_{k}"
        self._taken.add(name.lower())
        return name


def last_name(path: str) -> str:
    return path.rpartition("/")[2]


def without_indices(path: str) -> str:
    """Return the path of all elements like one, as GENESIS's wildcard has it."""
    return re.sub(r"\[\d+\]", "[]", path)


def under_their_nodes(model: Model) -> tuple[str, ...]:
    """Return the model's paths, with ``/node2/cell`` for PGENESIS's ``/cell@2``.

    The path of an element then begins with that of its parent.
    """
    if not (model.context.has_nodes if model.context else model.nodes.any()):
        return model.paths
    return tuple(f"/node{node}{path}" for path, node in map(split_node, model.paths))


def of_groups(paths: Sequence[str], cell_types: list[CellType]) -> list[str]:
    """Return a name for each group. Cells of the same name also get the name of their layer."""
    names = [_of_group(paths, cell_type, with_layer=False) for cell_type in cell_types]
    return [
        name if names.count(name) == 1 else _of_group(paths, cell_type, with_layer=True)
        for name, cell_type in zip(names, cell_types, strict=True)
    ]


def _of_group(paths: Sequence[str], cell_type: CellType, with_layer: bool) -> str:
    root = cell_type.root
    names = split(paths[root.elements[0]])[0][1:]
    count = 2 if with_layer else 1
    is_generic = names[-1] in ("spike", "soma", "input")
    if root.mechanism.is_compartment or is_generic:
        # Such a name says little. A cell is named by its parent, and a device by both.
        if len(names) > 1 and cell_type.has_membrane:
            names = names[:-1]
        else:
            count += 1
    return safe("_".join(names[-count:]))


def _names_in(path: str) -> list[str]:
    return path.replace("[", "").replace("]", "").split("/")[1:]


def of_parts(paths: Sequence[str], cell_type: CellType) -> list[str]:
    """Return a label for each part of a flat cell: its path within the cell.

    If the cell has only one compartment, that has no label, and is left out of the others'.
    """
    root = cell_type.root
    has_one_membrane = sum(part.kind in MEMBRANES for part in cell_type.parts) <= 1
    is_root_bare = has_one_membrane and (cell_type.has_membrane or len(cell_type.parts) == 1)
    cell_path = _names_in(paths[root.elements[0]])
    if not has_one_membrane:
        cell_path.pop()
    labels, unique = [], UniqueNames()
    for part in cell_type.parts:
        if part is root and is_root_bare:
            labels.append("")
            continue
        names = _names_in(paths[part.elements[0]])
        if names[: len(cell_path)] == cell_path:
            inner = names[len(cell_path) :] or names[-1:]
        else:
            inner = names[-2:] if has_one_membrane else names[-3:]
        labels.append(unique.new(safe("_".join(inner))))
    return labels


def of_cable_parts(paths: Sequence[str], cable: CellType) -> list[str]:
    """Return a label for each part of a cable: the most common path within the compartment."""
    labels, unique = [""], UniqueNames()
    compartments = cable.parts[0].elements
    for part in cable.parts[1:]:
        names: Counter[str] = Counter()
        for row in (part.elements >= 0).nonzero()[0][:1000].tolist():
            path, compartment = paths[part.elements[row]], paths[compartments[row]]
            is_inside = path.startswith(compartment + "/")
            names[path.removeprefix(compartment) if is_inside else last_name(path)] += 1
        labels.append(unique.new(safe(names.most_common(1)[0][0])))
    return labels
