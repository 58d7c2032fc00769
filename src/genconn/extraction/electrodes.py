"""Describes the field electrodes that a dry run leaves out, so that they can still be recorded.

Nothing here refuses a script. An electrode that cannot be described gets an obstacle, which is
reported only to someone who records it.
"""

import zlib
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..elements import schedule
from ..elements.element import Element, Message
from ..elements.obstacles import Untranslated, from_unknown
from ..elements.reading import named, source_of, value_of
from ..elements.state import Simulator
from ..model.electrodes import Currents, Electrode
from ..model.indexing import Numbering, distinct, groups
from ..scripting.outcomes import Unknown
from .snapshot import Snapshot


class _Sender(NamedTuple):
    """What one CURRENT message really brings: a field that a run steps, or else a constant."""

    element: Element
    field: str
    place: int = -1  # in the snapshot, or -1 for a constant
    period: int = 1  # an hsolve writes the field back only once in so many steps
    value: float = 0.0  # of a constant


class _Senders(NamedTuple):
    """The senders of an electrode's messages. The electrodes of an array share them."""

    # These arrays have an entry for each message.
    places: Array
    values: Array
    field_of: Array  # an index into ``fields``
    ranks: Array  # in the schedule, of the sender or its hsolve
    fields: list[str]
    periods: set[int]  # of those that are stepped
    idle: str  # the first that is a constant, as in `Electrode.idle_sender`
    settable: dict[tuple[Element, str], float]  # the constants that the script may still set


class ElectrodeWatcher:
    """Describes the electrodes at the first step, and notices if the script changes them later.

    Attributes:
        electrodes: their descriptions, in the order in which GENESIS steps them.
    """

    def __init__(self, simulator: Simulator, snapshot: Snapshot) -> None:
        self._simulator, self._tree, self._snapshot = simulator, simulator.tree, snapshot
        self._elements = [each for each in snapshot.left_out if each.mechanism.is_electrode]
        self._clocks = schedule.clocks(self._tree)
        self._known_senders: dict[bytes, _Senders] = {}
        self._shared_arrays: dict[bytes, Array] = {}
        # For each electrode: the fields that the script may set, with their values.
        self._constants: dict[Element, dict[tuple[Element, str], float]] = {}
        self.electrodes = list(map(self._electrode, self._elements))
        self._known_senders, self._shared_arrays = {}, {}
        self._counters = self._read_counters()
        self._wiring = list(map(self._wiring_of, self._elements))

    def _electrode(self, element: Element) -> Electrode:
        electrode = Electrode(element.path + self._snapshot.path_ending, element.kind.base)
        try:
            return self._described(element, electrode)
        except Untranslated as cause:
            return electrode._replace(obstacle=str(cause))

    def _described(self, element: Element, electrode: Electrode) -> Electrode:
        if scripted := {"INIT", "PROCESS", "RESET"}.intersection(element.kind.actions):
            raise Untranslated(f"a {min(scripted)} action written in the script")
        store = self._tree.messages
        rows, sources, _, forms = store.columns(element)
        of_currents = [k for k in np.unique(forms).tolist() if store.forms[k].type == "CURRENT"]
        is_current = np.isin(forms, of_currents)
        rows, sources, forms = rows[is_current], sources[is_current], forms[is_current]
        distances = store.slot_numbers(rows, 1) if len(rows) else np.empty(0)
        if np.isnan(distances).any():
            raise Untranslated("distances that come from fields")
        if not distances.all():
            raise Untranslated("a distance of 0, which a reset or a RECALC would have replaced")
        scale = self._constant(element, "scale")
        weights = scale / distances

        key = sources.tobytes() + forms.tobytes()
        if key not in self._known_senders:
            self._known_senders[key] = self._senders(rows, sources, forms)
        senders = self._known_senders[key]
        self._constants[element] = {(element, "scale"): scale} | senders.settable
        return electrode._replace(
            period=self._period(element, senders.periods),
            currents=self._currents(element, senders, weights),
            offset=float((weights * senders.values).sum()),
            idle_sender=senders.idle,
        )

    def _senders(self, rows: Array, sources: Array, forms: Array) -> _Senders:
        store = self._tree.messages
        firsts, which = distinct(sources, forms)
        senders = [self._sender(store.message(row)) for row in rows[firsts].tolist()]
        idle, fields = [each for each in senders if each.place < 0], Numbering[str]()
        ranks = [self._rank_in_schedule.get(_stepper_of(each.element), -1) for each in senders]
        return _Senders(
            np.array([each.place for each in senders], np.int32)[which],
            np.array([each.value for each in senders])[which],
            fields.of(each.field for each in senders)[which],
            np.array(ranks, np.int32)[which],
            list(fields),
            {each.period for each in senders if each.place >= 0},
            f"{idle[0].field} of {idle[0].element.path}" if idle else "",
            {(each.element, each.field): each.value for each in idle if self._can_be_set(each)},
        )

    def _sender(self, message: Message) -> _Sender:
        slot = source_of(message, 0)
        if isinstance(slot, float):
            raise Untranslated("a CURRENT message with a constant instead of a field")
        element, field = slot
        if element in self._snapshot.left_out:
            raise Untranslated(f"a CURRENT message from the {element.kind.base} {element.path}")
        place, solver = self._snapshot.stepped.place_of.get(element, -1), element.solver
        if place < 0 and self._tree.find(element.path) is not element:
            raise Untranslated("a message from another PGENESIS node")
        if place < 0 or field in element.added:
            return _Sender(element, field, value=self._constant(element, field))
        if solver is None:
            return _Sender(element, field, place)
        if solver.plan.mode < 2:
            if field == "Im" and element in solver.row_of:
                # (GENESIS: hines/h_calc.c, do_hcalc)
                if not solver.plan.reads_messages[solver.row_of[element]]:
                    return _Sender(element, field, value=self._constant(element, field))
                if any(each.source.solver is not solver for each in named(element, "RAXIAL")):
                    raise Untranslated(f"the Im of {element.path}, whose RAXIAL hsolve ignores")
            return _Sender(element, field, place)

        period = 1
        if not message.source.mechanism.is_solver:  # it reads what the solver writes back
            is_shown = element in solver.shown and (solver.plan.mode > 2 or field == "Vm")
            outclock = 0 if solver.plan.mode == 2 else self._constant(solver.element, "outclock")
            in_solver = solver.written_back(element).get(field) if is_shown else None
            if in_solver is None or outclock not in self._clocks:
                return _Sender(element, field, value=self._constant(element, field))
            if in_solver == "0":
                return _Sender(element, field)
            if in_solver == "unknown" or not element.mechanism.is_updated_by_solver:
                raise Untranslated(f"the {field} of a {element.kind.base} in an hsolve")
            period = self._clocks[int(outclock)].period
            field = in_solver if in_solver.startswith("given_") else field
        if field.startswith("given_") and solver.plan.mode == 5:
            raise Untranslated(
                "a channel's current in chanmode 5, which hsolve divides by its size"
            )
        return _Sender(element, field.removeprefix("given_"), place, period)

    def _constant(self, element: Element, field: str) -> float:
        value = value_of(self._tree, element, field)
        if isinstance(value, Unknown):
            raise Untranslated(from_unknown(value))
        return float(value)

    def _can_be_set(self, sender: _Sender) -> bool:
        """Return whether a constant is the script's own, and not a state that an hsolve hides."""
        return sender.element not in self._snapshot.stepped or sender.field in sender.element.added

    def _period(self, element: Element, periods: set[int]) -> int:
        """Return how often the field changes: at its own clock's ticks, or at the outclock's."""
        own = self._clocks[element.clock].period
        if not any(own % period for period in periods):
            return own
        if len(periods) > 1 or min(periods) % own:
            raise Untranslated(
                "a clock that is neither a multiple nor a divisor of an hsolve's outclock"
            )
        return min(periods)

    def _currents(
        self, element: Element, senders: _Senders, weights: Array
    ) -> tuple[Currents, ...]:
        """Divide the messages whose senders are stepped by their field and their moment."""
        is_later = senders.ranks > self._rank_in_schedule[element]
        stepped, found = np.flatnonzero(senders.places >= 0), []
        for same in groups(distinct(senders.field_of[stepped], is_later[stepped])[1]):
            chosen = stepped[same]
            numbers = senders.places[chosen] + self._snapshot.first_number
            numbers = self._shared_arrays.setdefault(numbers.tobytes(), numbers)
            field = senders.fields[senders.field_of[chosen[0]]]
            found.append(Currents(field, numbers, weights[chosen], bool(is_later[chosen[0]])))
        return tuple(found)

    @cached_property
    def _rank_in_schedule(self) -> dict[Element, int]:
        return {element: rank for rank, element in enumerate(self._simulator.schedule)}

    # Changes after the first step

    def _read_counters(self) -> Hashable:
        tree = self._tree
        return tree.relinks, tree.changed_distances, self._simulator.settings_changed

    def _wiring_of(self, element: Element) -> Hashable:
        """Return the electrode's clock, and a checksum of its messages with their distances."""
        if element not in self._simulator.schedule:
            return None
        store = self._tree.messages
        rows = store.columns(element).rows
        distances = store.slot_numbers(rows, 1) if len(rows) else rows
        clock = schedule.clocks(self._tree).get(element.clock)
        return clock, zlib.crc32(rows.tobytes() + distances.tobytes())

    def collect(self) -> None:
        """Give an obstacle to each electrode that the script has changed since the last step."""
        counters, self._counters = self._counters, self._read_counters()
        for k, element in enumerate(self._elements):
            if self.electrodes[k].obstacle:
                continue
            changed = [
                f"the {field} of {owner.path}"
                for (owner, field), value in self._constants[element].items()
                if value_of(self._tree, owner, field) != value
            ]
            if counters != self._counters and self._wiring_of(element) != self._wiring[k]:
                changed.append("its messages, its distances or its clock")
            if changed:
                cause = f"a change of {changed[0]} after the first step"
                self.electrodes[k] = Electrode(*self.electrodes[k][:2], obstacle=cause)


def _stepper_of(element: Element) -> Element:
    return element if element.solver is None else element.solver.element
