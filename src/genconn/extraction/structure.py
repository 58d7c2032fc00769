"""Tell whether a script has changed what is stepped, and not only values."""

from collections.abc import Hashable

from ..elements import schedule
from ..elements.state import Simulator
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
        self._counters = self._read_counters()
        self._aspects = self._read_aspects()
        self.note_tables()

    def note_tables(self) -> None:
        """Accept the tables as they are now."""
        tables = {table for described in self._snapshot.all for table in described.tables.values()}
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
        simulator, tree, stepped = self._simulator, self._tree, self._snapshot.stepped
        clocks = schedule.clocks(tree)
        scheduled, readers, senders, clock_steps = self._snapshot.purpose.scrutinised(
            simulator, list(stepped), clocks
        )
        distances = tree.changed_distances if any(e.mechanism.is_costly for e in stepped) else 0
        solvers = [element.solver for element in stepped if element.mechanism.is_solver]
        return {
            "the elements that are stepped": (
                *scheduled,
                *simulator.tasks,
                *(s.lost for s in solvers),
            ),
            "messages": (
                *(tuple(e.incoming) for e in readers),
                *(tuple(e.outgoing) for e in senders),
                distances,
            ),
            "synapses": (
                *(bytes(element.received) for element in stepped if element.has_synapses),
                *(bytes(element.sent) for element in stepped if element.is_axon),
            ),
            "clocks": (
                clock_steps,
                *(clocks.get(element.clock) for element in readers),
                *(len(solver.plan.table_ratios) for solver in solvers),
            ),
            "methods or solvers": tuple((simulator.method_of(e), e.solver) for e in stepped),
            "the cells of rules of plasticity": tuple(
                tuple(cells) if isinstance(cells, list) else None
                for cells in simulator.plastic_cells.values()
            ),
            "the synapses of facdep_rules": frozenset(simulator.factors.items()),
            "fields whose values cannot be known": tuple(
                name
                for name in tree.unknown_fields
                if name == "table"
                or any(name in described.values for described in stepped.values())
            ),
        }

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
