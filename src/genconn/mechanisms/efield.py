"""efield and efield2: electrodes that record the potential outside the cells."""

import numpy as np

from .._compile import Array
from ..elements.element import positions_of
from ..elements.message_store import MessageStore
from ..elements.obstacles import Untranslated
from ..elements.slots import is_constant
from ..elements.state import ResetView, Simulator
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program import weighted_sums
from ..step_program.kernel_builder import KernelBuilder


class FieldElectrode(Mechanism):
    """Its ``field`` is the sum of currents over their distances, times ``scale``.

    A reset writes each distance into the second slot of its message (GENESIS: device/efield.c,
    ExtracellularRecordingElectrode).
    """

    name = "efield"
    is_device = True
    is_meter = is_costly = is_electrode = True

    def reset(self, view: ResetView) -> None:
        view.set(field=0.0)
        self.recalculate(view)

    def recalculate(self, view: ResetView) -> None:
        store, element = view.tree.messages, view.element
        rows, sources, _, form_of = store.columns(element)
        takes_distance = np.zeros(len(store.forms), bool)
        for number in np.flatnonzero(np.bincount(form_of)).tolist():
            message, slots, _ = store.forms[number]
            if message == "CURRENT":
                takes_distance[number] = slots[1] is None or is_constant(slots[1])
        is_measured = takes_distance[form_of] & self._measures_distance_to(store, sources)
        # The offsets are in single precision, and their squares in double.
        offsets = _positions(view, sources[is_measured]) - positions_of([element])
        x, y, z = offsets.astype(float).T
        distances = np.sqrt(x * x + y * y + z * z)
        if store.set_distances(rows[is_measured], np.where(distances == 0, 1e-30, distances)):
            view.tree.changed_distances += 1

    def _measures_distance_to(self, store: MessageStore, sources: Array) -> Array:
        return np.ones(len(sources), bool)

    def describe(self, described: Described, simulator: Simulator) -> None:
        if not all(isinstance(slots[1], float) for _, slots in described.links):
            raise Untranslated("an efield whose distances come from fields")

    def step(self, kernel: KernelBuilder) -> None:
        if weighted_sums.has_matrix(kernel):
            kernel.add("field = total * scale", total=weighted_sums.sums_of_quotients(kernel))
            return
        kernel.scratch("total")
        kernel.add("total = 0")
        kernel.for_each_message(CURRENT="total += m0 / m1")
        kernel.add("field = total * scale")


def _positions(view: ResetView, sources: Array) -> Array:
    """The electrodes of an array have the same sources, which a reset looks up only once."""
    results = view.simulator.reset_results
    last = results and results.get(_positions)
    if not last or not np.array_equal(last[0], sources):
        last = sources, view.tree.messages.positions(sources)
        if results is not None:
            results[_positions] = last
    return last[1]  # type: ignore[no-any-return]


class SolverFieldElectrode(FieldElectrode):
    """It keeps the distance that comes with a message from an hsolve.

    (GENESIS: device/efield2.c, ExtracellularRecordingElectrode_hs)
    """

    name = "efield2"

    def _measures_distance_to(self, store: MessageStore, sources: Array) -> Array:
        distinct, which = np.unique(sources, return_inverse=True)
        ends = map(store.ends.__getitem__, distinct.tolist())
        return np.array([not end.kind.mechanism.is_solver for end in ends], bool)[which]
