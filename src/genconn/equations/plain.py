"""Take out of a model what is only GENESIS's way of stepping it: solvers, axons, idle senders."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._compile import Array
from ..model.cells import BUFFERS, RULES, CellType, Input, Part, Slot
from ..model.protocol import Changes
from ..model.whole import Model, Synapses
from .builder import CONSTANT

UNSOLVED = -1.0  # a compartment's cable_mode; under a solver, 1 for Crank-Nicolson and else 0
_WITH_CHANGING_POTENTIAL = ("tabcurrent", "ghk", "nernst")
# The usual slots of what a solver sends in its own way.
_OF_PUMPS = {"taupump": ("kP", "Ceq"), "mmpump": ("vmax", "Kd"), "hillpump": ("vmax", "Kd", "Hill")}
_SLOTS = {
    **dict.fromkeys(("DIFF_UP", "DIFF_DOWN"), ("C", "thick")),
    **dict.fromkeys(("BDIFF_UP", "BDIFF_DOWN"), ("Bfree", "thick")),
    "BUFFER": ("kBf", "kBb", "Bfree", "Bbound"),
}
_OF_A_SHELL = {"I_Ca": "INFLUX", "fI_Ca": "FINFLUX"}


def subset(parts: Sequence[Part], chosen: Sequence[int]) -> tuple[Part, ...]:
    """Return some parts. What they read of the others now comes from outside."""
    place = {k: new for new, k in enumerate(chosen)}

    def moved(slot: Slot) -> Slot:
        if slot.elements is not None:
            return slot
        if slot.part in place:
            return Slot(slot.field, place[slot.part])
        return Slot(slot.field, -1, parts[slot.part].elements)

    def inputs(part: Part) -> tuple[Input, ...]:
        return tuple(Input(name, tuple(map(moved, slots))) for name, slots in part.inputs)

    return tuple(replace(parts[k], inputs=inputs(parts[k])) for k in chosen)


def matching_pairs(keys: Array, entries: Array) -> tuple[Array, Array]:
    """Return the places of every key and entry that are equal, in the order of the keys."""
    order = np.argsort(entries, kind="stable")
    first = np.searchsorted(entries[order], keys, "left")
    end = np.searchsorted(entries[order], keys, "right")
    which = np.repeat(np.arange(len(keys)), end - first)
    return which, order[first[which] + np.arange(len(which)) - np.searchsorted(which, which)]


@np.errstate(all="ignore")
def _thickness_in_force(parts: Sequence[Part], k: int, neighbour: int, way: str) -> Array:
    """Return the thickness of a neighbouring shell that gives an hsolve's rate of diffusion.

    The solver can take a distance from the wrong shell; see `sli.dynamics.solver_calcium`.
    """
    fields, true = parts[k].fields, parts[neighbour].fields["thick"]
    solver = next(part for part in parts[k:] if part.kind == "hsolve")
    step = solver.common("h") / 2 if solver.common("method") == 11 else solver.common("h")
    distance = 2 * step * fields["D"] * fields[f"surf_{way}"] / (fields["vol"] * fields[way])
    is_true = np.isclose(distance, fields["thick"] + true, 1e-5, 0) | ~np.isfinite(distance)
    return np.where(is_true, true, distance - fields["thick"])


class Plain:
    """Gives a model's cells, synapses and changes as they would be without solvers and axons."""

    def __init__(self, model: Model) -> None:
        self._model, self._parts = model, list(model.parts())
        self._part_of, self._row_of = np.zeros((2, len(model.paths)), np.int32)
        for k, part in enumerate(self._parts):
            self._part_of[part.elements] = k
            self._row_of[part.elements] = np.arange(len(part.elements))
        self._is_static = np.zeros(len(model.paths), bool)
        self._is_static[model.elements("static")] = True
        self.changes = dict(model.protocol.changes)

    def values(self, elements: Array, name: str) -> Array:
        found, owners = np.zeros(len(elements)), self._part_of[elements]
        for k in np.unique(owners).tolist():
            own = self._parts[k].fields.get(name)
            found[owners == k] = 0 if own is None else own[self._row_of[elements[owners == k]]]
        return found

    def _disregard(self, elements: Array, name: str) -> None:
        if (changes := self.changes.get(name)) is not None:
            is_kept = ~np.isin(changes.targets, elements)
            self.changes[name] = Changes(*(column[is_kept] for column in changes))

    def _follow(self, sources: Array, name: str, readers: Array, own: str) -> None:
        """Let a field of the readers change whenever one of their sources does."""
        if (changes := self._model.protocol.changes.get(name)) is None:
            return
        which, rows = matching_pairs(changes.targets, sources)
        if len(which):
            added = changes.steps[which], readers[rows], changes.values[which]
            old = self.changes.get(own, [column[:0] for column in added])
            self.changes[own] = Changes(*map(np.concatenate, zip(old, added, strict=True)))

    def types(self) -> Iterator[CellType]:
        for cell_type in (*self._model.cell_types, *self._model.inputs):
            parts = list(cell_type.parts)
            is_trapezoid = 1.0
            for k in reversed(range(len(parts))):  # a solver follows its members
                if parts[k].kind == "hsolve":
                    is_trapezoid = float(parts[k].common("method") == 11)
                elif parts[k].kind.endswith("compartment"):
                    mode = is_trapezoid if parts[k].common("chanmode") >= 0 else UNSOLVED
                    own = {"cable_mode": np.full(len(cell_type), mode)}
                    parts[k] = replace(parts[k], fields=parts[k].fields | own)
            parts = [self._unsolved(parts, k) for k in range(len(parts))]
            parts = [replace(p, tables={}) if p.kind in BUFFERS else p for p in parts]
            left_out = ("hsolve", "axon", "static", *RULES)
            if chosen := [k for k, part in enumerate(parts) if part.kind not in left_out]:
                yield CellType(cell_type.name, subset(parts, chosen))

    def _unsolved(self, parts: Sequence[Part], k: int) -> Part:
        """Give a solver's member the messages that it would have without the solver."""
        part = parts[k]
        if "chanmode" not in part.fields or part.common("chanmode") < 2 or part.kind == "hsolve":
            return part
        fields, inputs = dict(part.fields), list[Input]()
        injected = [each for each in part.inputs if each.message == "INJECT"][:-1]  # it heeds one
        for each in part.inputs:
            (name, slots), source = each, each.slots[0].part
            kind = parts[source].kind if source >= 0 else ""
            if name == "EK" and kind not in _WITH_CHANGING_POTENTIAL and source != k:
                fields["Ek"] = parts[source].fields["Ek"]
                self._disregard(part.elements, "Ek")  # the solver keeps one Ek for both
                self._follow(parts[source].elements, "Ek", part.elements, "Ek")
            is_idle = name == "EK" and (source == k or kind not in _WITH_CHANGING_POTENTIAL)
            if is_idle or name == "BOUND" or any(each is other for other in injected):
                continue
            if name in ("fGk", "DOMAIN"):
                name, slots = name.replace("fGk", "fI_Ca"), (Slot("Ik", source), slots[1])
            elif name == "CHANNEL":
                slots = slots[0], Slot("Ek", source)
            elif name in _SLOTS:
                slots = tuple(Slot(own, source) for own in _SLOTS[name])
                if "DIFF" in name:
                    way = "down" if name.endswith("UP") else "up"
                    fields[f"slot_{way}"] = _thickness_in_force(parts, k, source, way)
                    slots = slots[0], Slot(f"slot_{way}", k)
            elif name in ("PUMP", "STORE") and kind in _OF_PUMPS and slots[0].field != "Ik":
                name, slots = kind.upper(), tuple(Slot(own, source) for own in _OF_PUMPS[kind])
                if part.kind == "concpool":
                    inputs += (m for m in parts[source].inputs if m.message == "CONCEN")
            elif name == "STORE":
                continue
            inputs.append(
                Input(_OF_A_SHELL.get(name, name) if part.kind == "difshell" else name, slots)
            )
        return replace(part, fields=fields, inputs=tuple(inputs))

    def with_constants(self, cell_type: CellType) -> CellType:
        """What a message brings from a field that no step changes becomes the reader's own."""
        parts = [self._constants(cell_type.parts, k) for k in range(len(cell_type.parts))]
        return replace(cell_type, parts=tuple(parts))

    def _constants(self, parts: Sequence[Part], k: int) -> Part:
        part, inputs, counts = parts[k], [], Counter[str]()
        fields = {name: own for name, own in part.fields.items() if not name.startswith("slot")}
        for name, slots in part.inputs:
            own = list(slots)
            for n, (field, source, elements) in enumerate(slots):
                is_outer = elements is not None and (
                    field == "Ra" or self._is_static[elements].all()
                )
                if not (is_outer or field == "thick" or field.startswith("slot")):
                    continue
                counts[name] += 1
                key = f"{CONSTANT}{name.lower()}{counts[name]}"
                if field.startswith("slot"):
                    fields[key] = part.fields[field]
                else:
                    sources = parts[source].elements if elements is None else elements
                    fields[key] = self.values(sources, field)
                    self._follow(sources, field, part.elements, key)
                own[n] = Slot(key, k)
            inputs.append(Input(name, tuple(own)))
        return replace(part, fields=fields, inputs=tuple(inputs))

    def synapses(self) -> Synapses:
        """An axon's pulse becomes an event of its buffer: of the same area, in its middle."""
        sources, targets, weights, delays = self._model.synapses
        buffer_of = np.full(len(self._model.paths), -1, np.int32)
        for cell_type in (*self._model.cell_types, *self._model.inputs):
            for part in (p for p in cell_type.parts if p.kind == "axon" and p.inputs):
                _, place, elements = part.inputs[-1].slots[0]
                own = cell_type.parts[place].elements if elements is None else elements
                buffer_of[part.elements] = own
        if not len(rows := np.flatnonzero(buffer_of[sources] >= 0)):
            return self._model.synapses
        axons, buffers = sources[rows], buffer_of[sources[rows]]
        h, value = self.values(axons, "h"), self.values
        span = h * np.maximum(np.ceil(value(axons, "duration") / h - 0.1), 1)
        height = (
            value(buffers, "output_amp")
            + (value(buffers, "min_amp") + value(buffers, "max_amp")) / 2
        )
        sources, weights, delays = sources.copy(), weights.copy(), delays.copy()
        sources[rows], weights[rows] = buffers, weights[rows] * height * span
        delays[rows] += value(axons, "latency") + (span - h) / 2
        return Synapses(sources, targets, weights, delays)
