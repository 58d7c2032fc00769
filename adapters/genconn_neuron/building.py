"""Creates NEURON's objects for one rank's partition."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from genconn._compile import Array

from . import nmodl, ranks
from .expressions import nmodl_name
from .partition import CableProperties, Instances, Partition, PlasticSynapses, SynapseList
from .tables import STEM

_SIDE = math.sqrt(100 / math.pi)  # um, of a cylinder of 100 um**2
_CM = 1e12  # its uF/cm**2 for a farad
_RA = 1e-6 / (0.01 * (_SIDE / 2) / (math.pi * _SIDE**2 / 4))  # its ohm*cm for an ohm in each half


class RankObjects:
    """One rank's sections, point processes and connections.

    Each row is a Section of one segment, with one point process that holds all its channels. Every
    section has the same size, and its cm and Ra are scaled to give GENESIS's absolute values.
    ``stem`` names the model's compiled library, and begins the names of its mechanisms.
    """

    def __init__(self, partition: Partition, stem: str) -> None:
        self._h, self._context = ranks.simulator()
        self.partition, self.stem, self._dt = partition, stem, partition.dt * 1e3
        self.sections: dict[int, Any] = {}  # by row number
        self.points: dict[int, Any] = {}  # the point process of each row
        self.placed: list[tuple[Instances, list[Any]]] = []
        self.connections: list[Any] = []
        # For each input whose spikes are listed: its NetCons, each with its delay in ms.
        self.input_connections: dict[int, list[tuple[Any, float]]] = {}
        self._context.gid_clear()
        self._create_rows()
        for synapses in partition.synapses:
            self._connect(synapses, [self.points[k] for k in synapses.targets.tolist()])
        for plastic in partition.plastic:
            self._connect_plastic(plastic)
        for instances, points in self.placed:
            self.set_values(instances.numbers, points, instances.parameters)
            self.set_constants(instances, instances.constants)
        self._register_transfers()

    def _create_rows(self) -> None:
        """Create the sections and their point processes, and give each spike source its gid.

        All sections are joined before any gets a value, or NEURON would order them again each time.
        """
        h, context = self._h, self._context
        cables = [
            (instances.numbers.tolist(), instances.cables)
            for instances in self.partition.instances
            if instances.cables
        ]
        # A device too has a section, since NEURON copies only from a section's first of a kind.
        self.sections = {
            k: h.Section()
            for instances in self.partition.instances
            for k in instances.numbers.tolist()
        }
        for numbers, properties in cables:
            for k, parent, is_halved in zip(
                numbers, properties.parents.tolist(), properties.are_symmetric.tolist(), strict=True
            ):
                if parent >= 0:
                    self.sections[k].connect(self.sections[parent](1 if is_halved else 0.5))
        for numbers, properties in cables:
            self._set_passive(numbers, properties)
        for instances in self.partition.instances:
            self.points |= zip(instances.numbers.tolist(), self._place(instances), strict=True)
            if not instances.emits:
                continue
            for k in instances.numbers.tolist():
                context.set_gid2node(k, context.id())
                self.connections.append(h.NetCon(self.points[k], None))
                context.cell(k, self.connections[-1])
        self._replicated = {
            k
            for instances in self.partition.instances
            if instances.is_replicated
            for k in instances.numbers.tolist()
        }

    def _set_passive(self, numbers: list[int], properties: CableProperties) -> None:
        """Set Cm and Ra. A symcompartment has half its Ra on each side of its middle."""
        per_half = np.where(properties.resistances > 0, properties.resistances, 1.0) / np.where(
            properties.are_symmetric, 2, 1
        )
        for k, cm, ra in zip(
            numbers, (properties.capacities * _CM).tolist(), (per_half * _RA).tolist(), strict=True
        ):
            section = self.sections[k]
            section.L, section.diam, section.cm, section.Ra = _SIDE, _SIDE, cm, ra

    def _place(self, instances: Instances) -> list[Any]:
        make = getattr(self._h, instances.mechanism.replace(STEM, self.stem))
        points = [make(self.sections[k](0.5)) for k in instances.numbers.tolist()]
        self.placed.append((instances, points))
        return points

    def set_values(
        self, numbers: Array, points: Iterable[Any], values: Mapping[str, Array]
    ) -> None:
        """Set variables of some rows. ``points`` are their point processes."""
        for name, column in values.items():
            if name == "v":
                for k, value in zip(numbers.tolist(), column.tolist(), strict=True):
                    # Not the section's own v, which sets its 0 end too: that is its parent's node.
                    self.sections[k](0.5).v = self.sections[k](1).v = value * 1e3
            else:
                attribute = nmodl_name(name)
                for point, value in zip(points, column.tolist(), strict=True):
                    setattr(point, attribute, value)

    def set_constants(self, instances: Instances, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            setattr(
                self._h, f"{nmodl_name(name)}_{instances.mechanism.replace(STEM, self.stem)}", value
            )

    def pointer(self, number: int, name: str) -> Any:
        """Return NEURON's reference to a variable of a row."""
        if name == "v":
            return self.sections[number](0.5)._ref_v
        return getattr(self.points[number], f"_ref_{nmodl_name(name)}")

    def _connect(self, synapses: SynapseList, targets: list[Any], slot: int | None = None) -> None:
        net_con, gid_connect = self._h.NetCon, self._context.gid_connect
        slot = synapses.slot if slot is None else slot
        columns = (
            synapses.sources.tolist(),
            targets,
            synapses.weights.tolist(),
            (synapses.delays * self._dt).tolist(),
        )
        for source, target, weight, delay in zip(*columns, strict=True):
            if synapses.are_listed:
                connection = net_con(None, target)
                self.input_connections.setdefault(source, []).append((connection, delay))
            elif source in self._replicated:
                connection = net_con(self.points[source], target)
                connection.delay = delay
            else:
                connection = gid_connect(source, target)
                connection.delay = delay
            weights = connection.weight
            weights[0], weights[1] = weight, slot
            self.connections.append(connection)

    def _connect_plastic(self, plastic: PlasticSynapses) -> None:
        points = self._place(plastic.instances)
        self._connect(plastic.synapses, points, nmodl.ARRIVAL)
        for k, point in zip(plastic.instances.numbers.tolist(), points, strict=True):
            for name, variable in plastic.reads.items():
                setattr(point, f"_ref_{nmodl_name(name)}", self.pointer(k, variable))
            if plastic.needs_target_spikes:
                connection = self._h.NetCon(self.points[k], point)
                self.connections.append(connection)
                connection.delay, connection.weight[1] = 0, nmodl.FIRING

    def _register_transfers(self) -> None:
        """Register both ends of the variables that are copied between rows."""
        for numbers, variable, keys in self.partition.outgoing:
            for k, key in zip(numbers.tolist(), keys.tolist(), strict=True):
                self._context.source_var(self.pointer(k, variable), key, sec=self.sections[k])
        for numbers, variable, keys in self.partition.incoming:
            for k, key in zip(numbers.tolist(), keys.tolist(), strict=True):
                self._context.target_var(self.points[k], self.pointer(k, variable), key)

    def close(self) -> None:
        self._context.gid_clear()
        for holder in (
            self.input_connections,
            self.connections,
            self.placed,
            self.points,
            self.sections,
        ):
            holder.clear()
