"""Removes from a model what only serves GENESIS's way of stepping it.

An hsolve rewires the messages of its members, and an axon only carries spikes. Without those, a
mechanism needs one set of equations, whether or not an hsolve solves its element.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._compile import Array
from ..model.cells import STATIC, CellType, Input, Part, Slot
from ..model.protocol import Changes
from ..model.whole import Model, Synapses
from ..object_types.mechanism import SolverRole
from ..object_types.registry import AXONS, EVENT_BUFFERS, PLASTICITY_RULES, SOLVERS, mechanism_of
from .builder import CONSTANT

# A compartment's field cable_mode is 1 for Crank-Nicolson, 0 for backward Euler, or else this.
UNSOLVED = -1.0
CRANK_NICOLSON = 11  # the number of that method in setmethod
# The prefix of a field that holds a constant for a message, until `with_constants` renames it.
SLOT_CONSTANT = "slot"
# The slots that some messages have without an hsolve.
_SLOTS = {
    **dict.fromkeys(("DIFF_UP", "DIFF_DOWN"), ("C", "thick")),
    **dict.fromkeys(("BDIFF_UP", "BDIFF_DOWN"), ("Bfree", "thick")),
    "BUFFER": ("kBf", "kBb", "Bfree", "Bbound"),
}
_SHELL_MESSAGES = {"I_Ca": "INFLUX", "fI_Ca": "FINFLUX"}


def subset(parts: Sequence[Part], chosen: Sequence[int]) -> tuple[Part, ...]:
    """Return the chosen parts. Their messages from the other parts now come from outside."""
    new_index = {k: new for new, k in enumerate(chosen)}

    def moved(slot: Slot) -> Slot:
        if slot.elements is not None:
            return slot
        if slot.part in new_index:
            return Slot(slot.field, new_index[slot.part])
        return Slot(slot.field, -1, parts[slot.part].elements)

    def inputs(part: Part) -> tuple[Input, ...]:
        return tuple(Input(name, tuple(map(moved, slots))) for name, slots in part.inputs)

    return tuple(replace(parts[k], inputs=inputs(parts[k])) for k in chosen)


def matching_pairs(keys: Array, entries: Array) -> tuple[Array, Array]:
    """Return the indices of every key and entry that are equal, in the order of the keys."""
    order = np.argsort(entries, kind="stable")
    first = np.searchsorted(entries[order], keys, "left")
    end = np.searchsorted(entries[order], keys, "right")
    which = np.repeat(np.arange(len(keys)), end - first)
    return which, order[first[which] + np.arange(len(which)) - np.searchsorted(which, which)]


@np.errstate(all="ignore")
def _effective_thickness(parts: Sequence[Part], k: int, neighbour: int, way: str) -> Array:
    """Return the thickness of a neighbouring shell that gives an hsolve's rate of diffusion.

    The solver can take a distance from the wrong shell; `genconn.hsolve.calcium` repeats that.
    """
    fields, actual = parts[k].fields, parts[neighbour].fields["thick"]
    solver = next(part for part in parts[k:] if part.mechanism.is_solver)
    step = solver.common("h")
    if solver.common("method") == CRANK_NICOLSON:
        step /= 2
    distance = 2 * step * fields["D"] * fields[f"surf_{way}"] / (fields["vol"] * fields[way])
    is_right = np.isclose(distance, fields["thick"] + actual, 1e-5, 0) | ~np.isfinite(distance)
    return np.where(is_right, actual, distance - fields["thick"])


class SimplifiedModel:
    """Gives a model's cells, synapses and changes as they would be without hsolves and axons.

    `cell_types` and `with_constants` copy fields from one element to another. They update
    ``changes`` to match, so read that after calling them.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._parts = model, list(model.parts())
        self._part_of, self._row_of = np.zeros((2, len(model.paths)), np.int32)
        for k, part in enumerate(self._parts):
            self._part_of[part.elements] = k
            self._row_of[part.elements] = np.arange(len(part.elements))
        self._is_static = np.zeros(len(model.paths), bool)
        self._is_static[model.elements("static")] = True
        self.changes = dict(model.protocol.changes)
        self.copies: dict[tuple[int, str], tuple[int, str]] = {}  # as `ScriptParameters` has them

    def _values(self, elements: Array, name: str) -> Array:
        """Return a field of any elements. It is 0 for those that lack it."""
        found, part_numbers = np.zeros(len(elements)), self._part_of[elements]
        for k in np.unique(part_numbers).tolist():
            if name in self._parts[k].fields:
                chosen = part_numbers == k
                found[chosen] = self._parts[k].fields[name][self._row_of[elements[chosen]]]
        return found

    def _drop_changes(self, elements: Array, name: str) -> None:
        if (changes := self.changes.get(name)) is not None:
            is_kept = ~np.isin(changes.targets, elements)
            self.changes[name] = Changes(*(column[is_kept] for column in changes))

    def _copy_changes(self, sources: Array, field: str, receivers: Array, copy: str) -> None:
        """Let the field ``copy`` of each receiver change whenever ``field`` of its source does."""
        if self.model.trace is not None:
            pairs = zip(sources.tolist(), receivers.tolist(), strict=True)
            self.copies |= {(receiver, copy): (source, field) for source, receiver in pairs}
        if (changes := self.model.protocol.changes.get(field)) is None:
            return
        which, rows = matching_pairs(changes.targets, sources)
        if len(which):
            added = changes.steps[which], receivers[rows], changes.values[which]
            old = self.changes.get(copy, [column[:0] for column in added])
            self.changes[copy] = Changes(*map(np.concatenate, zip(old, added, strict=True)))

    def cell_types(self) -> Iterator[CellType]:
        """Yield the types of cells and inputs, with only the parts that get equations."""
        for cell_type in (*self.model.cell_types, *self.model.inputs):
            parts = list(cell_type.parts)
            solver_mode = 1.0
            for k in reversed(range(len(parts))):  # a solver follows its members
                if parts[k].mechanism.is_solver:
                    solver_mode = float(parts[k].common("method") == CRANK_NICOLSON)
                elif parts[k].mechanism.is_compartment:
                    mode = solver_mode if parts[k].common("chanmode") >= 0 else UNSOLVED
                    added = {"cable_mode": np.full(len(cell_type), mode)}
                    parts[k] = replace(parts[k], fields=parts[k].fields | added)
            parts = [self._without_solver(parts, k) for k in range(len(parts))]
            parts = [replace(p, tables={}) if p.kind in EVENT_BUFFERS else p for p in parts]
            left_out = (*SOLVERS, *AXONS, STATIC, *PLASTICITY_RULES)
            if chosen := [k for k, part in enumerate(parts) if part.kind not in left_out]:
                yield CellType(cell_type.name, subset(parts, chosen))

    def _without_solver(self, parts: Sequence[Part], k: int) -> Part:
        """Return a solver's member with the messages that it would have without the solver."""
        part = parts[k]
        if "chanmode" not in part.fields or part.common("chanmode") < 2 or part.mechanism.is_solver:
            return part
        fields = dict(part.fields)
        inputs: list[Input] = []
        # Under a solver, each INJECT overwrites the last (GENESIS: hines/hines_msgs.c, h_in_msgs).
        overwritten = [message for message in part.inputs if message.message == "INJECT"][:-1]
        for message in part.inputs:
            name, slots = message
            source = slots[0].part
            sender = mechanism_of(parts[source].kind if source >= 0 else STATIC)
            if name == "EK" and not sender.computes_potential and source != k:
                # The solver keeps one Ek for the sender and the receiver.
                fields["Ek"] = parts[source].fields["Ek"]
                self._drop_changes(part.elements, "Ek")
                self._copy_changes(parts[source].elements, "Ek", part.elements, "Ek")
            is_idle = name == "EK" and (source == k or not sender.computes_potential)
            if is_idle or name == "BOUND" or any(message is other for other in overwritten):
                continue
            if name in ("fGk", "DOMAIN"):
                name, slots = name.replace("fGk", "fI_Ca"), (Slot("Ik", source), slots[1])
            elif name == "CHANNEL":
                slots = slots[0], Slot("Ek", source)
            elif name in _SLOTS:
                slots = tuple(Slot(field, source) for field in _SLOTS[name])
                if "DIFF" in name:
                    way = "down" if name.endswith("UP") else "up"
                    fields[f"{SLOT_CONSTANT}_{way}"] = _effective_thickness(parts, k, source, way)
                    slots = slots[0], Slot(f"{SLOT_CONSTANT}_{way}", k)
            elif name in ("PUMP", "STORE") and sender.pump_slots and slots[0].field != "Ik":
                name, slots = sender.name.upper(), tuple(Slot(f, source) for f in sender.pump_slots)
                if part.mechanism.solver_role is SolverRole.STORE:
                    inputs += (m for m in parts[source].inputs if m.message == "CONCEN")
            elif name == "STORE":
                continue
            if part.mechanism.solver_role is SolverRole.SHELL:
                name = _SHELL_MESSAGES.get(name, name)
            inputs.append(Input(name, slots))
        return replace(part, fields=fields, inputs=tuple(inputs))

    def with_constants(self, cell_type: CellType) -> CellType:
        """Where a message sends a field that no step changes, copy the field to the receiver.

        It then becomes a parameter, and needs no link between groups.
        """
        parts = [self._part_with_constants(cell_type.parts, k) for k in range(len(cell_type.parts))]
        return replace(cell_type, parts=tuple(parts))

    def _part_with_constants(self, parts: Sequence[Part], k: int) -> Part:
        part, inputs = parts[k], []
        counts: Counter[str] = Counter()
        fields = {n: values for n, values in part.fields.items() if not n.startswith(SLOT_CONSTANT)}
        for name, slots in part.inputs:
            new_slots = list(slots)
            for n, (field, source, elements) in enumerate(slots):
                is_constant = field == "thick" or field.startswith(SLOT_CONSTANT)
                if elements is not None and (field == "Ra" or self._is_static[elements].all()):
                    is_constant = True
                if not is_constant:
                    continue
                counts[name] += 1
                copy = f"{CONSTANT}{name.lower()}{counts[name]}"
                if field.startswith(SLOT_CONSTANT):
                    fields[copy] = part.fields[field]
                else:
                    sources = parts[source].elements if elements is None else elements
                    fields[copy] = self._values(sources, field)
                    self._copy_changes(sources, field, part.elements, copy)
                new_slots[n] = Slot(copy, k)
            inputs.append(Input(name, tuple(new_slots)))
        return replace(part, fields=fields, inputs=tuple(inputs))

    def synapses(self) -> Synapses:
        """Return the synapses, with each axon replaced by the spike buffer that drives it.

        An axon delivers a pulse. That becomes one event of the same area, in the pulse's middle.
        """
        sources, targets, weights, delays = self.model.synapses
        buffer_of = np.full(len(self.model.paths), -1, np.int32)
        for cell_type in (*self.model.cell_types, *self.model.inputs):
            for part in (p for p in cell_type.parts if p.mechanism.is_axon and p.inputs):
                _, sender, elements = part.inputs[-1].slots[0]
                if elements is None:
                    elements = cell_type.parts[sender].elements
                buffer_of[part.elements] = elements
        rows = np.flatnonzero(buffer_of[sources] >= 0)
        if not len(rows):
            return self.model.synapses
        axons, buffers = sources[rows], buffer_of[sources[rows]]
        h = self._values(axons, "h")
        width = h * np.maximum(np.ceil(self._values(axons, "duration") / h - 0.1), 1)
        mean_amp = (self._values(buffers, "min_amp") + self._values(buffers, "max_amp")) / 2
        height = self._values(buffers, "output_amp") + mean_amp
        sources, weights, delays = sources.copy(), weights.copy(), delays.copy()
        sources[rows] = buffers
        weights[rows] = weights[rows] * height * width
        delays[rows] += self._values(axons, "latency") + (width - h) / 2
        return Synapses(sources, targets, weights, delays)
