"""`Model`, which holds the cell types, the synapses and the protocol of a script."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import _display
from .. import paths as _paths
from .._compile import Array
from ..errors import GenconnError
from ..network import Network
from ..object_types.registry import SOLVERS
from . import description
from .anatomy import GEOMETRY, Anatomy, is_prototype
from .anatomy import of as anatomy_of
from .cells import NODE, STATIC, CellType, Part, Synapses, Table, describe_solver
from .context import Context
from .electrodes import Electrode
from .members import Members
from .protocol import SYNAPSE_FIELDS, Protocol
from .selection import PathIndex
from .survey import Survey
from .trace import Trace
from .units import UnitEvidence, Units

__all__ = ["Model", "Synapses"]

_MOST_ROWS = 20
_MOST_STEPS = 2**31 - 2


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model contains everything that a run of a GENESIS script needs, as plain data.

    `genconn.import_model` makes one, and the package `genconn.model` explains its parts. Values are
    in the script's own units. An element is identified by its index in ``paths``.

    Attributes
    ----------
    network
        The wiring alone, as populations and projections.
    paths
        The path of each element, in the order in which GENESIS updates them.
    cell_types
        The cells, grouped by their structure.
    inputs
        The spike sources and devices that belong to no cell, grouped in the same way.
    tables
        The look-up tables of gates and other elements.
    synapses
        The connections that carry spikes.
    protocol
        The time step, and what the script does between its steps.
    notes
        A dict of what the import has to report.
    time_unit
        The script's unit of time in seconds, if you gave it. Otherwise `units` infers it.
    electrodes
        The field electrodes. They only measure, and are not in ``paths``.
    """

    network: Network
    paths: tuple[str, ...]
    cell_types: tuple[CellType, ...]
    inputs: tuple[CellType, ...]
    tables: tuple[Table, ...]
    synapses: Synapses
    protocol: Protocol
    notes: dict[str, Any] = field(default_factory=dict)
    geometry: Array | None = None  # a row for each element; `anatomy` is the way to read it
    time_unit: float | None = None
    unedited: object = None  # lets `step_program.edits` tell what a user has changed
    trace: Trace | None = None  # the formulas behind its numbers, if it was imported with them
    electrodes: tuple[Electrode, ...] = ()
    context: Context | None = None  # if it has only some of a larger model's elements

    @cached_property
    def anatomy(self) -> Anatomy:
        """The cells as trees of compartments, and the kinds of their channels."""
        unknown = np.broadcast_to(np.float32("nan"), (len(self.paths), len(GEOMETRY)))
        sizes = unknown if self.geometry is None else self.geometry
        return anatomy_of(self.paths, self.cell_types, sizes)

    @cached_property
    def units(self) -> Units:
        """The script's units, which are inferred from its values and from ``time_unit``."""
        return self.unit_evidence.units(self.protocol.dt, self.time_unit)

    @cached_property
    def unit_evidence(self) -> UnitEvidence:
        """What the sizes of the fields show of the script's units."""
        return self.context.unit_evidence if self.context else UnitEvidence.of(self.parts())

    def parts(self, *kinds: str) -> Iterator[Part]:
        """Yield each `Part` of the given object types, or every part if you give none."""
        for cell_type in (*self.cell_types, *self.inputs):
            yield from (part for part in cell_type.parts if not kinds or part.kind in kinds)

    def elements(self, *kinds: str) -> Array:
        """Return the indices in ``paths`` of the elements of the given object types, or of all."""
        found = [own for kind, own in self._elements_by_kind.items() if not kinds or kind in kinds]
        return np.sort(np.concatenate([np.empty(0, np.int32), *found]))

    @cached_property
    def _elements_by_kind(self) -> dict[str, Array]:
        found: dict[str, list[Array]] = {}
        for part in self.parts():
            found.setdefault(part.kind, []).append(part.elements)
        return {kind: np.concatenate(arrays) for kind, arrays in found.items()}

    def steps_in(self, duration: Any, taken: int = 0) -> int:
        """Return the number of time steps in a run that follows ``taken`` earlier steps.

        ``duration`` is in the script's unit, or a Brian2 time. None means the rest of the script's
        own steps.
        """
        protocol = self.protocol
        if duration is None:
            if protocol.steps <= taken:
                raise GenconnError(
                    "run: the script's own steps have all been taken; give a duration"
                )
            return protocol.steps - taken
        count = round(min(self.units.time_of("run: duration", duration) / protocol.dt, 1e18))
        if not 1 <= count <= _MOST_STEPS - taken:
            raise GenconnError(
                f"run: a duration of {duration} is {_display.counted(count, 'step')} of "
                f"{self.units.format_time(protocol.dt)}, but a run takes from 1 to "
                f"{_MOST_STEPS:,} steps"
            )
        if protocol.known_steps is not None and taken + count > protocol.known_steps:
            raise GenconnError(
                f"run: the model can run only until {protocol.known_steps * protocol.dt:g}, as "
                f"{protocol.limit}"
            )
        return count

    def paths_of(self, *kinds: str) -> list[str]:
        """Return the paths of the elements of the given object types."""
        return [self.paths[k] for k in self.elements(*kinds).tolist()]

    @cached_property
    def nodes(self) -> Array:
        """The PGENESIS node that simulates each element. It is 0 throughout for a serial script."""
        nodes = np.zeros(len(self.paths), np.int32)
        for part in self.parts():
            if part.has_field(NODE):
                nodes[part.elements] = part.fields[NODE]
        return nodes

    def find(self, path: str) -> list[int]:
        """Return the indices in ``paths`` of the elements that a GENESIS wildcard path matches."""
        return self._path_index.find(path)

    @cached_property
    def _path_index(self) -> PathIndex:
        return PathIndex(self.paths, self.kinds)

    @cached_property
    def kinds(self) -> list[str]:
        """The object type of each element."""
        kinds = np.empty(len(self.paths), object)
        for kind, elements in self._elements_by_kind.items():
            kinds[elements] = kind
        return list(kinds)

    @cached_property
    def changed_fields(self) -> frozenset[tuple[str, str]]:
        """The pairs of an object type and a field that the protocol sets in some element."""
        kinds, kind_of = list(self._elements_by_kind), np.zeros(len(self.paths), np.int16)
        for number, elements in enumerate(self._elements_by_kind.values()):
            kind_of[elements] = number
        found = set(self.context.changed_fields if self.context else ())
        for name, changes in self.protocol.changes.items():
            if name not in SYNAPSE_FIELDS:
                found.update((kinds[k], name) for k in np.unique(kind_of[changes.targets]))
        return frozenset(found)

    def survey(self) -> Survey:
        """Return the cells, channels and projections, grouped as a modeller would name them."""
        members = Members(self.paths, (*self.cell_types, *self.inputs), self.tables, self.units)
        return Survey(members, self.anatomy, self.synapses, self.network, self.protocol, self.notes)

    def info(self, everything: bool = False) -> description.Description:
        """Return the description that ``genconn info`` prints.

        Long tables are cut short, unless ``everything`` is true.
        """
        return description.of_model(self.survey(), everything)

    def _repr_html_(self) -> str:
        return self.info().as_html()

    def __repr__(self) -> str:
        protocol, changed = self.protocol, ", ".join(list(self.protocol.changes)[:_MOST_ROWS])
        taken = _display.counted(protocol.steps, "step") if protocol.steps else "no step of its own"
        steps = f"{self.describe_time_step()}; the script takes {taken}"
        if changed:
            steps += f", and changes {changed}"
        return f"{self.describe()}\n{steps}"

    def describe_time_step(self) -> str:
        """Return a line that gives the time step and its unit."""
        return f"Time step: {self.units.format_time(self.protocol.dt)}"

    def describe(self) -> str:
        """Return a table of the model's cells and inputs. `info` says much more."""
        cells = [each for each in self.anatomy.cells if not is_prototype(each.name)]
        rows = [(_short(each.name), len(each), each.describe()) for each in cells]
        prototypes = {path for each in self.anatomy.cells for path in each.paths}
        prototypes = set(filter(is_prototype, prototypes))
        input_count = 0
        for each in self.inputs:
            if all(part.kind == STATIC for part in each.parts):  # it only holds numbers
                continue
            # Like elements are of one type, whether they are prototypes or not.
            paths = [self.paths[k] for k in each.parts[0].elements.tolist()]
            prototypes.update(filter(is_prototype, paths))
            if used := [path for path in paths if not is_prototype(path)]:
                name = each.name if len(used) == len(paths) else _paths.summary(used)
                rows.append((_short(name), len(used), each.describe()))
                input_count += len(used)
        counts = sum(map(len, cells)), input_count, len(self.synapses.sources)
        shown = [(name, f"{count:,}", parts) for name, count, parts in rows[:_MOST_ROWS]]
        lines = [
            f"Model: {', '.join(map(_display.counted, counts, ('cell', 'input', 'synapse')))}",
            _display.text_table(("Name", "Count", "Made of"), shown),
        ]
        if len(rows) > _MOST_ROWS:
            lines.append(f"and {len(rows) - _MOST_ROWS:,} more")
        if prototypes:
            count = _display.counted(len(prototypes), "prototype")
            lines.append(f"GENESIS also simulates {count} in /library, which is not disabled")
        solvers = Counter(map(describe_solver, self.parts(*SOLVERS)))
        if solvers:
            lines.append(f"Solved by {'; '.join(solvers)}")
        return "\n".join(lines)


def _short(name: str) -> str:
    return name.partition(",")[0] + ",..." if "," in name and len(name) > 40 else name
