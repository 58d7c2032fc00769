"""efield and efield2: electrodes that record the potential outside the cells."""

import math

import numpy as np

from ..elements.element import Element, is_constant
from ..elements.obstacles import Untranslated
from ..elements.reading import named
from ..elements.state import ResetView, Simulator
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class FieldElectrode(Mechanism):
    """Its ``field`` is the sum of currents over their distances, times ``scale``.

    A reset writes each distance into the second slot of its message (GENESIS: device/efield.c,
    ExtracellularRecordingElectrode).
    """

    name = "efield"
    is_device = True
    is_meter = is_costly = True

    def reset(self, view: ResetView) -> None:
        view.set(field=0.0)
        self.recalculate(view)

    def recalculate(self, view: ResetView) -> None:
        rows, distances = [], []
        for message in named(view.element, "CURRENT"):
            source = message.source
            if self._measures_distance_to(source) and is_constant(message.slots[1]):
                x, y, z = view.element.offset_to(source.x, source.y, source.z)
                distance = math.sqrt(x * x + y * y + z * z) or 1e-30
                rows.append(message.row)
                distances.append(distance)
        if view.tree.messages.set_distances(np.array(rows), np.array(distances)):
            view.tree.changed_distances += 1

    def _measures_distance_to(self, source: Element) -> bool:
        return True

    def describe(self, described: Described, simulator: Simulator) -> None:
        if not all(isinstance(slots[1], float) for _, slots in described.links):
            raise Untranslated("an efield whose distances are fields")

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("total")
        kernel.add("total = 0")
        kernel.for_each_message(CURRENT="total += m0 / m1")
        kernel.add("field = total * scale")


class SolverFieldElectrode(FieldElectrode):
    """It keeps the distance that comes with a message from an hsolve.

    (GENESIS: device/efield2.c, ExtracellularRecordingElectrode_hs)
    """

    name = "efield2"

    def _measures_distance_to(self, source: Element) -> bool:
        return not source.mechanism.is_solver
