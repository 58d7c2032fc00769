"""One rank's share as NEURON's objects."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from genconn._compile import Array

from . import nmodl, ranks
from .expressions import own_name
from .shares import Cables, Learning, Rows, Share, Synapses
from .tables import STEM

_SIDE = math.sqrt(100 / math.pi)  # um, of a cylinder of 100 um**2
_CM = 1e12  # its uF/cm**2 for a farad
_RA = 1e-6 / (0.01 * (_SIDE / 2) / (math.pi * _SIDE**2 / 4))  # its ohm*cm for an ohm in each half


class Built:
    """One rank's sections, mechanisms and connections."""

    def __init__(self, share: Share, stem: str) -> None:
        self._h, self._context = ranks.simulator()
        self.share, self.stem, self._dt = share, stem, share.dt * 1e3
        self.sections: dict[int, Any] = {}
        self.points: dict[int, Any] = {}
        self.made: list[tuple[Rows, list[Any]]] = []
        self.connections: list[Any] = []
        self.listeners: dict[int, list[tuple[Any, float]]] = {}
        self._context.gid_clear()
        self._grow()
        for own in share.synapses:
            self._connect(own, [self.points[k] for k in own.targets.tolist()])
        for each in share.learning:
            self._learn(each)
        for rows, points in self.made:
            self.set_values(rows.numbers, points, rows.parameters)
            self.set_constants(rows, rows.constants)
        self._copy()

    def _grow(self) -> None:
        """Sections are all joined before any gets a value, or NEURON orders them each time."""
        h, context = self._h, self._context
        cables = [(rows.numbers.tolist(), rows.cables) for rows in self.share.rows if rows.cables]
        # A device too has a section, since NEURON copies only from a section's first of a kind.
        self.sections = {k: h.Section() for rows in self.share.rows for k in rows.numbers.tolist()}
        for numbers, own in cables:
            for k, parent, is_halved in zip(
                numbers, own.parents.tolist(), own.are_symmetric.tolist(), strict=True
            ):
                if parent >= 0:
                    self.sections[k].connect(self.sections[parent](1 if is_halved else 0.5))
        for numbers, own in cables:
            self._size(numbers, own)
        for rows in self.share.rows:
            self.points |= zip(rows.numbers.tolist(), self._place(rows), strict=True)
            for k in rows.numbers.tolist() if rows.emits else ():
                context.set_gid2node(k, context.id())
                self.connections.append(h.NetCon(self.points[k], None))
                context.cell(k, self.connections[-1])
        self._local = {
            k for rows in self.share.rows if rows.is_everywhere for k in rows.numbers.tolist()
        }

    def _size(self, numbers: list[int], own: Cables) -> None:
        near = np.where(own.resistances > 0, own.resistances, 1.0) / (1 + own.are_symmetric)
        for k, cm, ra in zip(
            numbers, (own.capacities * _CM).tolist(), (near * _RA).tolist(), strict=True
        ):
            section = self.sections[k]
            section.L, section.diam, section.cm, section.Ra = _SIDE, _SIDE, cm, ra

    def _place(self, rows: Rows) -> list[Any]:
        make = getattr(self._h, rows.mechanism.replace(STEM, self.stem))
        points = [make(self.sections[k](0.5)) for k in rows.numbers.tolist()]
        self.made.append((rows, points))
        return points

    def set_values(
        self, numbers: Array, points: Iterable[Any], values: Mapping[str, Array]
    ) -> None:
        for name, column in values.items():
            if name == "v":
                for k, value in zip(numbers.tolist(), column.tolist(), strict=True):
                    # Not the section's own v, which sets its 0 end too: that is its parent's node.
                    self.sections[k](0.5).v = self.sections[k](1).v = value * 1e3
            else:
                own = own_name(name)
                for point, value in zip(points, column.tolist(), strict=True):
                    setattr(point, own, value)

    def set_constants(self, rows: Rows, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            setattr(self._h, f"{own_name(name)}_{rows.mechanism.replace(STEM, self.stem)}", value)

    def pointer(self, number: int, name: str) -> Any:
        if name == "v":
            return self.sections[number](0.5)._ref_v
        return getattr(self.points[number], f"_ref_{own_name(name)}")

    def _connect(self, own: Synapses, targets: list[Any], slot: int | None = None) -> None:
        join: Callable[[Any, Any], Any] = self._h.NetCon
        between, slot = self._context.gid_connect, own.slot if slot is None else slot
        columns = (
            own.sources.tolist(),
            targets,
            own.weights.tolist(),
            (own.delays * self._dt).tolist(),
        )
        for source, target, weight, delay in zip(*columns, strict=True):
            if own.are_listed:
                self.listeners.setdefault(source, []).append((made := join(None, target), delay))
            else:
                made = (
                    join(self.points[source], target)
                    if source in self._local
                    else between(source, target)
                )
                made.delay = delay
            weights = made.weight
            weights[0], weights[1] = weight, slot
            self.connections.append(made)

    def _learn(self, own: Learning) -> None:
        points = self._place(own.rows)
        self._connect(own.synapses, points, nmodl.ARRIVAL)
        for k, point in zip(own.rows.numbers.tolist(), points, strict=True):
            for name, variable in own.reads.items():
                setattr(point, f"_ref_{own_name(name)}", self.pointer(k, variable))
            if own.hears_target:
                self.connections.append(made := self._h.NetCon(self.points[k], point))
                made.delay, made.weight[1] = 0, nmodl.FIRING

    def _copy(self) -> None:
        for numbers, variable, keys in self.share.sent:
            for k, key in zip(numbers.tolist(), keys.tolist(), strict=True):
                self._context.source_var(self.pointer(k, variable), key, sec=self.sections[k])
        for numbers, variable, keys in self.share.heard:
            for k, key in zip(numbers.tolist(), keys.tolist(), strict=True):
                self._context.target_var(self.points[k], self.pointer(k, variable), key)

    def close(self) -> None:
        self._context.gid_clear()
        for holder in (self.listeners, self.connections, self.made, self.points, self.sections):
            holder.clear()
