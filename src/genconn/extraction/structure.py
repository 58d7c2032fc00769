"""Tell whether a script has changed what is stepped, and not only values."""

from collections.abc import Callable, Hashable
from operator import attrgetter

import numpy as np

from ..elements import schedule
from ..elements.element import Element
from ..elements.state import Simulator
from ..object_types.mechanism import Mechanism
from .snapshot import Snapshot


class Structure:
    """Remembers all that a snapshot depends on, apart from the values of fields.

    While that stays the same, a run can go on with new values. Once it has changed, a script-driven
    run takes a new snapshot, and a dry run refuses the script.

    A script may call ``step`` very often, so the test has two levels. A few counters tell whether
    anything may have changed, and only then are elements, messages and synapses compared in full.
    """

    def __init__(self, simulator: Simulator, snapshot: Snapshot) -> None:
        self._simulator, self._tree, self._snapshot = simulator, simulator.tree, snapshot
        self._root = simulator.tree.root
        self._is_costly = bool(self._stepped_with(lambda mechanism: mechanism.is_costly))
        self._hsolves = self._stepped_with(lambda mechanism: mechanism.is_solver)
        self._channels = self._stepped_with(lambda mechanism: mechanism.takes_spikes)
        self._sources = self._stepped_with(lambda mechanism: mechanism.is_spike_source)
        self._axons = self._stepped_with(lambda mechanism: mechanism.is_axon)
        self._counters = self._read_counters()
        self._aspects = self._read_aspects()
        self.note_tables()

    def _stepped_with(self, test: Callable[[Mechanism], bool]) -> list[Element]:
        records = self._snapshot.all
        return records.elements_in(records.with_mechanism(test))

    def note_tables(self) -> None:
        """Accept the tables as they are now."""
        examples, _ = self._snapshot.all.examples()
        tables = {table for described in examples for table in described.tables.values()}
        self._tables, self._revisions = list(tables), [table.revision for table in tables]

    def _read_counters(self) -> Hashable:
        tree, simulator = self._tree, self._simulator
        return (
            tree.relinks,
            len(tree.synapses),
            tree.synapses.removals,
            simulator.settings_changed,
            len(tree.unknown_fields),
            len(simulator.factors),
            tree.changed_distances,
        )

    def _read_aspects(self) -> dict[str, Hashable]:
        """Return each aspect of the structure, under the words by which a message names it."""
        simulator, tree, records = self._simulator, self._tree, self._snapshot.all
        stepped, clocks = self._snapshot.stepped.place_of, schedule.clocks(tree)
        scheduled, readers, has_spike_messages, clock_steps = self._snapshot.purpose.scrutinised(
            simulator, stepped, clocks
        )
        senders = self._sources if has_spike_messages else []
        distances = tree.changed_distances if self._is_costly else 0
        solvers = [element.solver for element in self._hsolves]
        return {
            "the elements that are simulated": (
                *scheduled,
                *simulator.tasks,
                *(s.lost for s in solvers),
            ),
            "messages": (self._rows_of_messages(readers, senders), distances),
            "synapses": (
                *[bytes(element.received) for element in self._channels],
                *[bytes(element.sent) for element in self._axons],
            ),
            "clocks": (
                clock_steps,
                *map(clocks.get, map(attrgetter("clock"), readers)),
                *(len(solver.plan.table_ratios) for solver in solvers),
            ),
            "methods or solvers": (
                *map(simulator.method_of, stepped),
                *map(attrgetter("solver"), stepped),
            ),
            "the cells that plasticity rules apply to": tuple(
                tuple(cells) if isinstance(cells, list) else None
                for cells in simulator.plastic_cells.values()
            ),
            "the synapses of facdep_rules": frozenset(simulator.factors.items()),
            "fields with unknown values": tuple(
                name
                for name in tree.unknown_fields
                if name == "table"
                or records.mask(lambda each, name=name: name in each.values)[: len(stepped)].any()  # type: ignore[misc]
            ),
        }

    def _rows_of_messages(self, readers: list[Element], senders: list[Element]) -> bytes:
        """Return the rows of the messages to some elements and from some others."""
        store = self._tree.messages
        # The last entry is for the elements that have no serial number.
        is_reader, is_sender = np.zeros((2, len(store.ends) + 1), bool)
        is_reader[[element.serial for element in readers]] = True
        is_sender[[element.serial for element in senders]] = True
        rows, sources, targets, _ = store.columns()
        return rows[is_reader[targets] | is_sender[sources]].tobytes()

    def change(self) -> str:
        """Return what has changed, or ""."""
        if self._tree.root is not self._root:
            return "all elements"
        if (counters := self._read_counters()) != self._counters:
            for what, state in self._read_aspects().items():
                if state != self._aspects[what]:
                    return what
            self._counters = counters
        return "a table" if [table.revision for table in self._tables] != self._revisions else ""
