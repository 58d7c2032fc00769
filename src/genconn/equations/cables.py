"""Splits a cell type into its trees of compartments and the devices around them.

A `CellType` of the model holds everything that messages join, which can be several cells and their
stimulators. A *cable* is one tree whose voltages the simulator solves for together, so that its
axial messages are replaced by a parent for each compartment. In this module, integers are indices
into ``parts``.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._compile import Array
from ..model.cells import FROM_PARENT, CellType, Input, Part, Slot
from ..object_types.registry import MEMBRANES
from .simplification import SLOT_CONSTANT, UNSOLVED, subset

IN_COMPARTMENT = "IN_COMPARTMENT"  # a made-up message, from its compartment to each part of a cable
MOST_DEVICES = 100  # in one of NEURON's mechanisms or compartments
_AXIAL = ("AXIAL", "RAXIAL", "CONNECTCROSS", "PARENT")
_CABLE_FIELDS = ("Vm", "Em", "Rm", "Cm", "Ra", "inject", "h", "period", "cable_mode")
# Given the parts, a tree, and the results of `_parents` and `_compartments`, is a cable needless?
StaysFlat = Callable[[Sequence[Part], list[int], dict[int, int], dict[int, int]], bool]


def _senders(part: Part, *names: str) -> list[int]:
    return [m.slots[0].part for m in part.inputs if m.message in names and m.slots[0].part >= 0]


def _parents(parts: Sequence[Part]) -> dict[int, int]:
    """Return the parent of each compartment that has one.

    Axial messages count only if they run both ways and describe a cable. Others stay messages.
    """
    children_of: dict[int, list[int]] = {}
    parent_of = {}
    for k, part in enumerate(parts):
        senders = _senders(part, *FROM_PARENT) if part.kind in MEMBRANES else []
        if senders:
            parent = senders[0]
            back = [m.slots[0] for m in parts[parent].inputs if m.message == "RAXIAL"]
            if _senders(part, "PARENT"):
                parent_of[k] = parent
            elif any(s[:2] == ("Ra", k) for s in back) and parts[parent].kind == part.kind:
                children_of.setdefault(parent, []).append(k)
    for parent, children in children_of.items():
        if not parts[parent].mechanism.is_symmetric or _meet_at_a_point(parts, parent, children):
            parent_of |= dict.fromkeys(children, parent)
    return parent_of


def _meet_at_a_point(parts: Sequence[Part], parent: int, children: list[int]) -> bool:
    """Return whether the coefficients of symcompartments are those of one branch point."""
    total = sum(1 / parts[k].fields["Ra"] for k in (parent, *children))
    ends = [(parts[parent], "coeff"), *((parts[k], "coeff2") for k in children)]
    return all(np.allclose(p.fields[end], p.fields["Ra"] * total / 2, rtol=1e-4) for p, end in ends)


def _trees(parts: Sequence[Part], parent_of: dict[int, int]) -> list[list[int]]:
    """Return each tree's compartments, depth first. A ring is cut open, in ``parent_of`` too."""
    children_of: dict[int, list[int]] = {}
    for k, parent in parent_of.items():
        children_of.setdefault(parent, []).append(k)
    membranes = [k for k, part in enumerate(parts) if part.kind in MEMBRANES]
    trees, seen = [], set()
    for root in sorted(membranes, key=lambda k: k in parent_of):
        if root not in seen:
            parent_of.pop(root, None)
            order, waiting = [], [root]
            while waiting:
                k = waiting.pop()
                order.append(k)
                seen.add(k)
                waiting += sorted(set(children_of.get(k, ())) - seen, reverse=True)
            trees.append(order)
    return trees


def _compartments(parts: Sequence[Part], paths: Sequence[str]) -> dict[int, int]:
    """Return each part's compartment: the one that gets its current, or else its ancestor."""
    by_path = {paths[p.elements[0]]: k for k, p in enumerate(parts) if p.kind in MEMBRANES}
    compartment_of = {k: k for k in by_path.values()}
    for k in by_path.values():
        compartment_of |= {c: k for c in _senders(parts[k], "CHANNEL") if c not in compartment_of}
    for k, part in enumerate(parts):
        ancestor = paths[part.elements[0]]
        while ancestor and ancestor not in by_path:
            ancestor = ancestor.rpartition("/")[0]
        if ancestor:
            compartment_of.setdefault(k, by_path[ancestor])
    return compartment_of


def _device_clusters(
    parts: Sequence[Part], compartment_of: dict[int, int]
) -> Iterator[tuple[list[int], set[int]]]:
    """Yield each connected set of parts outside compartments, and the compartments it touches."""
    neighbours: dict[int, set[int]] = {
        k: set() for k in range(len(parts)) if k not in compartment_of
    }
    if not neighbours:
        return
    for k, part in enumerate(parts):
        for other in {slot.part for _, slots in part.inputs for slot in slots} - {-1}:
            neighbours.get(k, set()).add(other)
            neighbours.get(other, set()).add(k)
    seen: set[int] = set()
    for start in (k for k in neighbours if k not in seen):
        members = [start]
        for k in members:
            members += sorted(neighbours[k].intersection(neighbours).difference(members))
        seen.update(members)
        touched = {compartment_of[o] for k in members for o in neighbours[k] if o in compartment_of}
        yield sorted(members), touched


def split(
    cell_type: CellType,
    paths: Sequence[str],
    stays_flat: StaysFlat,
    joins_clamps: bool,
    keeps_axial_lag: bool,
) -> Iterator[CellType]:
    """Yield a cell type for each tree, and for each cluster of devices that belongs to no tree.

    A tree that ``stays_flat`` keeps its messages, and the others become cables. With
    ``joins_clamps``, devices that both read and drive one compartment become parts of it. With
    ``keeps_axial_lag``, compartments that no hsolve solves get no parent, and keep their messages;
    the field ``parent_in_shape`` still gives the tree.
    """
    parts = cell_type.parts
    if not cell_type.has_membrane:
        yield cell_type
        return
    parent_of, compartment_of = _parents(parts), _compartments(parts, paths)
    trees = _trees(parts, parent_of)
    tree_of = {k: number for number, tree in enumerate(trees) for k in tree}
    are_flat = [
        not parts[t[0]].mechanism.is_compartment or stays_flat(parts, t, parent_of, compartment_of)
        for t in trees
    ]
    clusters = list(_device_clusters(parts, compartment_of))
    devices_at = Counter(k for members, touched in clusters for k in [*touched] * len(members))
    for members, touched in clusters:
        touched_trees = {tree_of[k] for k in touched}
        is_signal = any(parts[k].mechanism.is_signal for k in members)
        senders = (s.part for k in members for m in parts[k].inputs for s in m.slots)
        if joins_clamps and any(sender in compartment_of for sender in senders):
            is_signal = False
        is_huge = joins_clamps and any(devices_at[k] > MOST_DEVICES for k in touched)
        is_local = len(touched) == 1 and not is_signal and not is_huge
        if len(touched_trees) == 1 and (are_flat[min(touched_trees)] or is_local):
            compartment_of |= dict.fromkeys(members, min(touched))
        else:
            yield CellType(cell_type.name, subset(parts, members))
    in_the_tree = parent_of
    if keeps_axial_lag:
        parent_of = {
            k: up for k, up in parent_of.items() if parts[k].common("cable_mode") != UNSOLVED
        }
    members_of: list[list[int]] = [[] for _ in trees]
    for k, compartment in sorted(compartment_of.items()):
        members_of[tree_of[compartment]].append(k)
    for tree, members, is_flat in zip(trees, members_of, are_flat, strict=True):
        if is_flat:
            yield CellType(cell_type.name, subset(parts, members))
            continue
        cable = list(parts)
        for k in members:
            part = _in_a_cable(parts, k, parent_of, tree[0]) if k in tree_of else parts[k]
            if keeps_axial_lag and k in tree_of:
                part.fields["parent_in_shape"] = _elements_or_none(parts, in_the_tree.get(k))
            marker = Input(IN_COMPARTMENT, (Slot("Vm", compartment_of[k]),))
            cable[k] = replace(part, inputs=(*part.inputs, marker))
        others = [k for k in members if k not in tree_of]
        yield CellType(cell_type.name, subset(cable, tree + others))


def _elements_or_none(parts: Sequence[Part], k: int | None) -> Array:
    return np.full(len(parts[0].elements), -1.0) if k is None else parts[k].elements.astype(float)


def _in_a_cable(parts: Sequence[Part], k: int, parent_of: dict[int, int], root: int) -> Part:
    """Return a compartment as a member of a cable.

    The axial messages that the tree accounts for are dropped. The others become GAP messages, which
    carry a voltage and a resistance.
    """
    part, parent = parts[k], parent_of.get(k)
    is_symmetric, size = part.mechanism.is_symmetric, len(part.elements)
    fields: dict[str, Array] = {
        **{
            n: v
            for n, v in part.fields.items()
            if n.startswith(SLOT_CONSTANT) or n in _CABLE_FIELDS
        },
        "is_symmetric": np.full(size, float(is_symmetric)),
        "parent": _elements_or_none(parts, parent),
        "root": parts[root].elements.astype(float),
    }
    inputs = [] if parent is None else [Input("PARENT", (Slot("Vm", parent),))]
    for name, slots in part.inputs:
        other = slots[-1].part
        is_of_the_tree = {
            "PARENT": True,
            "AXIAL": other == parent,
            "RAXIAL": parent_of.get(other) == k and slots[0][:2] == ("Ra", other),
            "CONNECTCROSS": parent is not None and parent_of.get(other) == parent,
        }
        if name not in _AXIAL:
            inputs.append(Input(name, slots))
        elif not is_of_the_tree[name]:
            resistance = slots[0] if len(slots) > 1 else Slot("Ra", k)
            if resistance.part >= 0 and (is_symmetric or resistance.field == "Ra"):
                end = part.fields["coeff" if name == "RAXIAL" else "coeff2"] if is_symmetric else 1
                key = f"{SLOT_CONSTANT}_of_gap{len(inputs)}"
                fields[key] = parts[resistance.part].fields[resistance.field] * end
                resistance = Slot(key, k)
            inputs.append(Input("GAP", (slots[-1], resistance)))
    return Part("compartment", part.elements, fields, {}, tuple(inputs))


def is_cable(cell_type: CellType) -> bool:
    return any(message.message == IN_COMPARTMENT for message in cell_type.parts[0].inputs)
