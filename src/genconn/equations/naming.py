"""Safe names for groups and parts, from the script's own."""

import keyword
import re
from collections import Counter

from .. import paths
from ..model.cells import MEMBRANES, CellType
from ..model.whole import Model
from ..paths import split_node

_LONGEST = 32


def safe(text: str) -> str:
    """Return letters, digits and single underscores, starting with a letter."""
    name = "_".join(re.findall(r"[A-Za-z0-9]+", text))[:_LONGEST].rstrip("_")
    return name if name[:1].isalpha() and not keyword.iskeyword(name) else f"n{name}"


class Names:
    """Names differ in more than their case, since some become file names."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def take(self, *names: str) -> None:
        self._taken.update(map(str.lower, names))

    def new(self, wanted: str) -> str:
        name, k = wanted, 1
        while name.lower() in self._taken:
            name = f"{wanted}_{(k := k + 1)}"
        self._taken.add(name.lower())
        return name


def under_their_nodes(model: Model) -> tuple[str, ...]:
    """Return the paths with a node of PGENESIS first, so that each begins with its holder's."""
    if not model.nodes.any():
        return model.paths
    return tuple(f"/node{node}{path}" for path, node in map(split_node, model.paths))


def _steps(model: Model, element: int) -> list[str]:
    return [step.replace("[", "").replace("]", "") for step in model.paths[element].split("/")[1:]]


def of_groups(model: Model, types: list[CellType]) -> list[str]:
    """Cells of one name are told apart by their layers."""
    names = [_of_group(model, each, False) for each in types]
    pairs = zip(names, types, strict=True)
    return [name if names.count(name) == 1 else _of_group(model, own, True) for name, own in pairs]


def _of_group(model: Model, cell_type: CellType, with_layer: bool) -> str:
    root = cell_type.root
    names = paths.split(model.paths[root.elements[0]])[0][1:]
    is_part = root.kind in ("compartment", "symcompartment") or names[-1] in (
        "spike",
        "soma",
        "input",
    )
    if is_part and len(names) > 1 and cell_type.has_membrane:
        names, is_part = names[:-1], False
    return safe("_".join(names[-1 - is_part - with_layer :]))


def of_parts(model: Model, cell_type: CellType) -> list[str]:
    """In a cell of one membrane, that needs no name, and its channels need only their own."""
    root, labels = cell_type.root, []
    is_alone = sum(part.kind in MEMBRANES for part in cell_type.parts) <= 1
    own = _steps(model, root.elements[0])
    top = own if is_alone else own[:-1]
    names = Names()
    for part in cell_type.parts:
        steps = _steps(model, part.elements[0])
        inner = steps[len(top) :] if steps[: len(top)] == top else steps[-3 + is_alone :]
        is_bare = (
            part is root and is_alone and (cell_type.has_membrane or len(cell_type.parts) == 1)
        )
        labels.append("" if is_bare else names.new(safe("_".join(inner or steps[-1:]))))
    return labels


def of_columns(model: Model, sheet: CellType) -> list[str]:
    """Each kind of element has the name that most of them have, and that of its channel if any."""
    labels, names = [""], Names()
    for part in sheet.parts[1:]:
        rows = (part.elements >= 0).nonzero()[0][:1000].tolist()
        pairs = (
            (model.paths[part.elements[k]], model.paths[sheet.parts[0].elements[k]]) for k in rows
        )
        own = (
            p.removeprefix(home) if p.startswith(home + "/") else p.rpartition("/")[2]
            for p, home in pairs
        )
        labels.append(names.new(safe(Counter(own).most_common(1)[0][0])))
    return labels
