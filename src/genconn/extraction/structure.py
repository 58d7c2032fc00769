"""Tell whether a script has changed what is stepped, and not only values."""

from collections.abc import Hashable

from ..elements import schedule
from ..elements.state import Simulator
from .snapshot import Snapshot


class Structure:
    def __init__(self, simulator: Simulator, snapshot: Snapshot) -> None:
        self._simulator, self._world, self._snapshot = simulator, simulator.tree, snapshot
        self._root, self._marks, self._whole = (
            simulator.tree.root,
            self._cheap_marks(),
            self._in_full(),
        )
        self.note_tables()

    def note_tables(self) -> None:
        tables = {table for each in self._snapshot.all for table in each.tables.values()}
        self._tables, self._revisions = list(tables), [table.revision for table in tables]

    def _cheap_marks(self) -> Hashable:
        tree, simulator = self._world, self._simulator
        counts = (
            tree.relinks,
            len(tree.synapses),
            tree.synapses.removals,
            simulator.settings_changed,
        )
        sizes = len(tree.doubtful_fields), len(simulator.factors)
        return *counts, *sizes, tree.changed_distances

    def _in_full(self) -> dict[str, Hashable]:
        simulator, tree, stepped = self._simulator, self._world, self._snapshot.stepped
        clocks = schedule.clocks(tree)
        runs, readers, sources, clock_steps = self._snapshot.purpose.scrutinised(
            simulator, list(stepped), clocks
        )
        distances = tree.changed_distances if any(e.mechanism.is_costly for e in stepped) else 0
        solvers = [element.solver for element in stepped if element.mechanism.is_solver]
        return {
            "the elements that are stepped": (*runs, *simulator.tasks, *(s.lost for s in solvers)),
            "messages": (
                *(tuple(e.incoming) for e in readers),
                *(tuple(e.outgoing) for e in sources),
                distances,
            ),
            "synapses": (
                *(bytes(element.received) for element in stepped if element.is_channel),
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
                for name in tree.doubtful_fields
                if name == "table" or any(name in each.values for each in stepped.values())
            ),
        }

    def change(self) -> str:
        """Return what has changed, or ""."""
        if self._world.root is not self._root:
            return "all elements"
        if (marks := self._cheap_marks()) != self._marks:
            for what, state in self._in_full().items():
                if state != self._whole[what]:
                    return what
            self._marks = marks
        return "a table" if [table.revision for table in self._tables] != self._revisions else ""
