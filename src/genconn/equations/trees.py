"""Take apart what messages have joined: into cells, each a tree, and the devices around them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._compile import Array
from ..model.cells import FROM_PARENT, MEMBRANES, CellType, Input, Part, Slot
from .plain import UNSOLVED, subset

HOME = "HOME"  # in a cable, a message that names each part's compartment
_AXIAL = ("AXIAL", "RAXIAL", "CONNECTCROSS", "PARENT")
_SIGNALS = ("pulsegen", "funcgen", "diffamp", "PID", "RC")
_OF_A_CABLE = ("Vm", "Em", "Rm", "Cm", "Ra", "inject", "h", "period", "cable_mode")
IsWhole = Callable[[Sequence[Part], list[int], dict[int, int], dict[int, int]], bool]


def _senders(part: Part, *names: str) -> list[int]:
    return [m.slots[0].part for m in part.inputs if m.message in names and m.slots[0].part >= 0]


def _parents(parts: Sequence[Part]) -> dict[int, int]:
    """Return the links that are a cable's. Any others stay messages."""
    below: dict[int, list[int]] = {}
    above = {}
    for k, part in enumerate(parts):
        for parent in _senders(part, *FROM_PARENT)[:1] if part.kind in MEMBRANES else ():
            back = [m.slots[0] for m in parts[parent].inputs if m.message == "RAXIAL"]
            if _senders(part, "PARENT"):
                above[k] = parent
            elif any(s[:2] == ("Ra", k) for s in back) and parts[parent].kind == part.kind:
                below.setdefault(parent, []).append(k)
    for parent, children in below.items():
        if parts[parent].kind == "compartment" or _meet_at_a_point(parts, parent, children):
            above |= dict.fromkeys(children, parent)
    return above


def _meet_at_a_point(parts: Sequence[Part], parent: int, children: list[int]) -> bool:
    total = sum(1 / parts[k].fields["Ra"] for k in (parent, *children))
    ends = [(parts[parent], "coeff"), *((parts[k], "coeff2") for k in children)]
    return all(np.allclose(p.fields[end], p.fields["Ra"] * total / 2, rtol=1e-4) for p, end in ends)


def _trees(parts: Sequence[Part], above: dict[int, int]) -> list[list[int]]:
    """Each is depth first. A ring is cut open."""
    below: dict[int, list[int]] = {}
    for k, parent in above.items():
        below.setdefault(parent, []).append(k)
    membranes = [k for k, part in enumerate(parts) if part.kind in MEMBRANES]
    trees, seen = [], set()
    for root in sorted(membranes, key=lambda k: k in above):
        if root not in seen:
            above.pop(root, None)
            order, waiting = [], [root]
            while waiting:
                order.append(k := waiting.pop())
                seen.add(k)
                waiting += sorted((c for c in below.get(k, ()) if c not in seen), reverse=True)
            trees.append(order)
    return trees


def _homes(parts: Sequence[Part], paths: Sequence[str]) -> dict[int, int]:
    """A part belongs to the compartment that gets its current, or else to the one that holds it."""
    by_path = {paths[p.elements[0]]: k for k, p in enumerate(parts) if p.kind in MEMBRANES}
    homes = {k: k for k in by_path.values()}
    for k in by_path.values():
        homes |= {own: k for own in _senders(parts[k], "CHANNEL") if own not in homes}
    for k, part in enumerate(parts):
        holder = paths[part.elements[0]]
        while holder and holder not in by_path:
            holder = holder.rpartition("/")[0]
        if holder:
            homes.setdefault(k, by_path[holder])
    return homes


def _clusters(parts: Sequence[Part], homes: dict[int, int]) -> Iterator[tuple[list[int], set[int]]]:
    """Yield the other parts, as far as messages join them, and the compartments they touch."""
    near: dict[int, set[int]] = {k: set() for k in range(len(parts)) if k not in homes}
    for k, part in enumerate(parts) if near else ():
        for other in {slot.part for _, slots in part.inputs for slot in slots} - {-1}:
            near.get(k, set()).add(other)
            near.get(other, set()).add(k)
    seen: set[int] = set()
    for start in (k for k in near if k not in seen):
        members = [start]
        for k in members:
            members += sorted(near[k].intersection(near).difference(members))
        seen.update(members)
        yield sorted(members), {homes[o] for k in members for o in near[k] if o in homes}


def taken_apart(
    cell_type: CellType, paths: Sequence[str], is_whole: IsWhole, keeps_loops: bool, lags: bool
) -> Iterator[CellType]:
    """A cell that ``is_whole`` keeps its messages. The others become cables.

    With ``keeps_loops``, devices that read and drive one compartment, as a clamp, join it.
    With ``lags``, compartments that no solver steps hear one another only by messages.
    """
    parts = cell_type.parts
    if not cell_type.has_membrane:
        yield cell_type
        return
    above, homes = _parents(parts), _homes(parts, paths)
    trees = _trees(parts, above)
    tree_of = {k: number for number, tree in enumerate(trees) for k in tree}
    wholes = [parts[t[0]].kind == "izcell" or is_whole(parts, t, above, homes) for t in trees]
    for members, touched in list(_clusters(parts, homes)):
        owners = {tree_of[k] for k in touched}
        is_signal = any(parts[k].kind in _SIGNALS for k in members)
        if keeps_loops and any(
            s.part in homes for k in members for m in parts[k].inputs for s in m.slots
        ):
            is_signal = False
        if len(owners) == 1 and (wholes[min(owners)] or (len(touched) == 1 and not is_signal)):
            homes |= dict.fromkeys(members, min(touched))
        else:
            yield CellType(cell_type.name, subset(parts, members))
    if lags:
        above = {k: up for k, up in above.items() if parts[k].common("cable_mode") != UNSOLVED}
    held: list[list[int]] = [[] for _ in trees]
    for k, home in sorted(homes.items()):
        held[tree_of[home]].append(k)
    for tree, members, stays_whole in zip(trees, held, wholes, strict=True):
        if stays_whole:
            yield CellType(cell_type.name, subset(parts, members))
            continue
        own = list(parts)
        for k in members:
            part = _in_a_cable(parts, k, above, tree[0]) if k in tree_of else parts[k]
            own[k] = replace(part, inputs=(*part.inputs, Input(HOME, (Slot("Vm", homes[k]),))))
        others = [k for k in members if k not in tree_of]
        yield CellType(cell_type.name, subset(own, tree + others))


def _in_a_cable(parts: Sequence[Part], k: int, above: dict[int, int], root: int) -> Part:
    part, parent = parts[k], above.get(k)
    is_symmetric, size = part.kind == "symcompartment", len(part.elements)
    fields: dict[str, Array] = {
        **{n: v for n, v in part.fields.items() if n.startswith("slot") or n in _OF_A_CABLE},
        "is_symmetric": np.full(size, float(is_symmetric)),
        "parent": np.full(size, -1.0) if parent is None else parts[parent].elements.astype(float),
        "root": parts[root].elements.astype(float),
    }
    inputs = [] if parent is None else [Input("PARENT", (Slot("Vm", parent),))]
    for name, slots in part.inputs:
        other = slots[-1].part
        is_of_the_tree = {
            "PARENT": True,
            "AXIAL": other == parent,
            "RAXIAL": above.get(other) == k and slots[0][:2] == ("Ra", other),
            "CONNECTCROSS": parent is not None and above.get(other) == parent,
        }
        if name not in _AXIAL:
            inputs.append(Input(name, slots))
        elif not is_of_the_tree[name]:
            resistance = slots[0] if len(slots) > 1 else Slot("Ra", k)
            if resistance.part >= 0 and (is_symmetric or resistance.field == "Ra"):
                end = part.fields["coeff" if name == "RAXIAL" else "coeff2"] if is_symmetric else 1
                key = f"slot_of_gap{len(inputs)}"
                fields[key] = parts[resistance.part].fields[resistance.field] * end
                resistance = Slot(key, k)
            inputs.append(Input("GAP", (slots[-1], resistance)))
    return Part("compartment", part.elements, fields, {}, tuple(inputs))


def is_cable(cell_type: CellType) -> bool:
    return any(each.message == HOME for each in cell_type.parts[0].inputs)
