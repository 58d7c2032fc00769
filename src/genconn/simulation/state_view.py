"""Let a script read and set fields that lie in an engine's state arrays."""

import operator
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, MutableMapping
from itertools import compress, repeat
from typing import Any

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.reading import value_of
from ..elements.state import Simulator
from ..extraction import advice
from ..extraction.described import Described, replaced
from ..extraction.snapshot import Snapshot
from ..hsolve.outputs import SHOWN
from ..hsolve.solver import OFTEN_SET, Solver
from ..model.indexing import Numbering, distinct, groups
from ..model.input_lists import named_fields
from ..model.timing import LEAST_FREQUENCY
from ..object_types import catalogue
from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Value
from ..step_program.kernel_builder import KernelBuilder, ModelKernels
from ..step_program.planning import Plan
from ..step_program.program import Scope, Variable

# Is told the addresses in float_state that are about to be read, or None for any of both arrays.
BeforeRead = Callable[[list[int] | Array | None], None]
_NOT_USED = -1  # as the run segment in which fields were last brought up to date
# These are read when the model is described, and by no kernel.
_OF_THE_STRUCTURE = frozenset(
    [
        *("has tables", "resetclock", "outclock", "calcmode", "storemode"),
        *("num_bins", "tmin", "synpath", "spikepath"),
    ]
)


class _FieldMap:
    """Says which variables of a kernel stand for the fields that a script sees.

    There are three cases. An element that is stepped by itself has a variable of the same name for
    each field. So have a solver's copies of an element's fields (``is_copy``). That element's own
    fields change only if the solver writes them back, into the variables that begin with SHOWN.

    Attributes
    ----------
    variables
        The variable behind each field.
    structural
        The fields that chose the kernel's code, with their values. A change needs new code.
    states
        Each field that stepping changes, with its address and the function that gives its type.
    lost
        The fields that change in GENESIS and are not computed here. They read as unknown.
    """

    def __init__(
        self, state_view: "StateView", kernel: KernelBuilder, described: Described, is_copy: bool
    ) -> None:
        self.state_view, known = state_view, described.element.kind.fields
        names = _variable_names(named_fields(kernel.part), described, is_copy)
        self.variables = {
            field: kernel.variables[name]
            for field, name in names.items()
            if name in kernel.variables
        }
        self.structural = {
            field: kernel.common(field)
            for field in catalogue.structural_fields_of(described.kind)
            if field in kernel.part.fields and field in names
        }
        self.states: list[tuple[str, int, Callable[[float], Value]]] = []
        for field, variable in self.variables.items():
            if variable.varies and variable.address is not None and not variable.is_scratch:
                is_integer = field in known and known[field].storage in ("int", "short")
                self.states.append((field, variable.address, _as_integer if is_integer else float))
        if is_copy and not described.uses_solver_copies:
            self.states = []  # the solver has only the terms of its matrix
        kept = {field for field, _, _ in self.states}
        changing = [] if is_copy else _changed_by_genesis(described)
        self.lost = [field for field in changing if field in known and field not in kept]


def _variable_names(fields: Iterable[str], described: Described, is_copy: bool) -> dict[str, str]:
    """Return the name of the variable behind each field."""
    is_spike_source = described.mechanism.is_spike_source
    if described.uses_solver_copies and not is_copy:
        names = {name.removeprefix(SHOWN): name for name in fields if name.startswith(SHOWN)}
        if is_spike_source:  # a solver keeps the time of the last spike in the element itself
            names["lastevent"] = "lastevent"
    else:
        names = {name: name for name in fields if not name.startswith(SHOWN)}
        if is_copy:
            names.pop("lastevent", None)
    if is_spike_source and "rate" in replaced(described.element):
        names["rate"] = "received_rate"
    return names


def _changed_by_genesis(described: Described) -> list[str]:
    """Return fields that GENESIS overwrites as it steps, and that a run may not compute."""
    element, solver = described.element, described.solver
    if not described.uses_solver_copies:
        stale = {"Im"} if described.keeps_old_current else set()
        return [*(catalogue.NOT_KEPT - stale), *replaced(element)]
    fields = ["Im"] if "Im" in described.shown else []
    is_ionic = described.mechanism.solver_role in (SolverRole.NERNST, SolverRole.GHK)
    if is_ionic and solver is not None and element in solver.shown:
        fields += ["Cin", "E", "Gk", "Ik", "Ek"]
    return fields


def _as_integer(value: float) -> Value:
    return int(value) if abs(value) < 2**31 else -(2**31)


class ViewedFields(MutableMapping[str, Value]):
    """An element's fields, which are read from the engine when first used after a run segment."""

    __slots__ = ("field_map", "place", "plain", "row", "segment")

    def __init__(self, plain: Mapping[str, Value], place: int, field_map: _FieldMap, row: int):
        """``plain`` may be shared with other elements, so it is copied at the first use."""
        self.plain: Any = plain
        self.place, self.field_map, self.row, self.segment = place, field_map, row, _NOT_USED

    def fresh(self) -> dict[str, Value]:
        field_map = self.field_map
        if self.segment != (state_view := field_map.state_view).segment:
            if self.segment == _NOT_USED:
                self.plain = dict(self.plain)
            self.segment = state_view.segment
            if self.segment:
                self._read_states()
        return self.plain  # type: ignore[no-any-return]

    def _read_states(self) -> None:
        field_map, plain, row = self.field_map, self.plain, self.row
        state_view = field_map.state_view
        if state_view.before_read and field_map.states:
            state_view.before_read([address + row for _, address, _ in field_map.states])
        for name, address, convert in field_map.states:
            plain[name] = convert(state_view.float_state[address + row])
        for name in field_map.lost:
            plain[name] = state_view.unknown(name)

    def __getitem__(self, name: str) -> Value:
        return self.fresh()[name]

    def get(self, name: str, default: Value = None) -> Value:
        return self.fresh().get(name, default)

    def __contains__(self, name: object) -> bool:
        return name in self.fresh()

    def __setitem__(self, name: str, value: Value) -> None:
        self.fresh()[name] = value
        self.field_map.state_view.written[id(self), name] = self

    def __delitem__(self, name: str) -> None:
        del self.fresh()[name]
        self.field_map.state_view.written[id(self), name] = self

    def __iter__(self) -> Iterator[str]:
        return iter(self.fresh())

    def __len__(self) -> int:
        return len(self.fresh())


class StateView:
    """The link between the fields of all stepped elements and an engine's state array.

    It puts a `ViewedFields` in place of each element's fields, so a run segment costs nothing for
    an element that the script does not touch. What the script sets waits in ``written`` for `push`.
    """

    def __init__(
        self, simulator: Simulator, snapshot: Snapshot, plan: Plan, float_state: Array
    ) -> None:
        self._simulator, self.segment = simulator, 0
        self.float_state: Any = float_state.data  # which is quicker with single numbers
        self.written: dict[tuple[int, str], ViewedFields] = {}
        self.needs_settling = True  # a parameter has changed, so constants must be worked out again
        self.before_read: BeforeRead | None = None
        self._records, self._unknowns = snapshot.all, dict[str, Value]()
        # Elements with one field map: their rows in its kernel, and their fields or their copies.
        self._own: list[tuple[list[Element], Array, list[ViewedFields]]] = []
        self._copies: list[tuple[list[Solver], list[Element], Array, list[ViewedFields]]] = []
        for places, described in self._alike(snapshot, plan.kernels):
            self._view(places, described, plan.kernels)
        self._statics = [
            (described, name, plan.kernels.kernel(k).field(name), plan.kernels.row_of.item(k))
            for described in snapshot.static.values()
            for k in [described.place]
            for name in described.values
        ]

    def _alike(self, snapshot: Snapshot, kernels: ModelKernels) -> list[tuple[Array, Described]]:
        """Return the places of the stepped elements that share field maps, and one's record."""
        count, (examples, which) = len(snapshot.stepped), snapshot.all.examples()
        sorts = Numbering[Hashable]().of(map(_sort, examples))[which[:count]]
        firsts, sort_of = distinct(kernels.kernel_of[:count], sorts)
        records = map(snapshot.all.__getitem__, firsts.tolist())
        return list(zip(groups(sort_of), records, strict=True))

    def _view(self, places: Array, described: Described, kernels: ModelKernels) -> None:
        """Put views in the place of some like elements' fields, and of their solvers' copies."""
        kernel, rows, listed = kernels.kernel(places[0]), kernels.row_of[places], places.tolist()
        elements = list(map(self._records.elements.__getitem__, listed))
        field_map = _FieldMap(self, kernel, described, is_copy=False)
        stored = [element.stored_fields for element in elements]
        views = list(map(ViewedFields, stored, listed, repeat(field_map), rows.tolist()))
        for element, view in zip(elements, views, strict=True):
            element.stored_fields = view
        self._own.append((elements, rows, views))
        if described.solver is not None and described.element in described.solver.copies:
            field_map = _FieldMap(self, kernel, described, is_copy=True)
            solvers = self._records.solvers(listed)
            stored = [s.copies[element] for s, element in zip(solvers, elements, strict=True)]
            views = list(map(ViewedFields, stored, listed, repeat(field_map), rows.tolist()))
            for solver, element, view in zip(solvers, elements, views, strict=True):
                solver.copies[element] = view
            self._copies.append((solvers, elements, rows, views))

    def unknown(self, name: str) -> Value:
        if name not in self._unknowns:
            self._unknowns[name] = self._simulator.script.unknown(
                f"the field {name}, which genconn does not compute,"
            )
        return self._unknowns[name]

    def push(self) -> bool:
        """Give the engine what the script has set. Return False if that needs new code."""
        written, self.written, fits = self.written, {}, True
        for (_, name), fields in written.items():
            field_map, value = fields.field_map, fields.plain.get(name)
            described = self._records[fields.place]
            # A script often sets a field in vain, when a solver steps its own copy of it.
            if name in OFTEN_SET and described.uses_solver_copies:
                advice.on_ignored_setting(self._simulator, described.element, name)
            if name in field_map.structural:
                fits &= type(value) in (int, float) and value == field_map.structural[name]
            elif name in _OF_THE_STRUCTURE:
                fits &= (
                    name in described.values
                    and value is not None
                    and type(value) in (int, float)
                    and value == described.values[name]
                )
            elif (
                variable := field_map.variables.get(name)
            ) is not None and not variable.is_scratch:
                fits &= self._set(variable, fields.row, value)
                if fits and name == "frequency" and described.element.has_synapses:
                    fits = described.uses_solver_copies or _draws_already(fields, variable, value)
        for described, name, variable, row in self._statics:
            fits &= self._set(
                variable, row, value_of(self._simulator.tree, described.element, name)
            )
        return fits

    def _set(self, variable: Variable, row: int, value: Value) -> bool:
        """Store a value. Return False if it is unknown, or the code was made for the old one."""
        if type(value) is not float and type(value) is not int:
            return False
        if variable.scope is not Scope.OWN:
            return bool(value == variable.values[row])
        if variable.address is not None:
            is_new = self.float_state[variable.address + row] != value
            # An equal value is written too, since a zero has a sign.
            self.float_state[variable.address + row] = float(value)
            self.needs_settling = self.needs_settling or (bool(is_new) and not variable.varies)
        return True

    def close(self) -> None:
        """Give the elements plain fields again, up to date."""
        for elements, rows, views in self._own:
            for element, fields in zip(elements, self._final_fields(rows, views), strict=True):
                element.stored_fields = fields
        for solvers, elements, rows, views in self._copies:
            final = self._final_fields(rows, views)
            for solver, element, fields in zip(solvers, elements, final, strict=True):
                solver.copies[element] = fields
        self.float_state.release()

    def _final_fields(self, rows: Array, views: list[ViewedFields]) -> list[Any]:
        """Return what `ViewedFields.fresh` would for each view, reading a column at a time."""
        field_map, final = views[0].field_map, [view.plain for view in views]
        if not self.segment or not (field_map.states or field_map.lost):
            return final
        is_stale = [view.segment != self.segment for view in views]
        final = [dict(own) if stale else own for own, stale in zip(final, is_stale, strict=True)]
        stale, float_state = list(compress(final, is_stale)), np.asarray(self.float_state)
        columns: dict[str, Iterable[Value]] = {}
        for name, address, convert in field_map.states:
            column = float_state[address + rows[is_stale]].tolist()
            columns[name] = column if convert is float else map(convert, column)
        columns |= {name: repeat(self.unknown(name)) for name in field_map.lost}
        for name, values in columns.items():
            deque(map(operator.setitem, stale, repeat(name), values), 0)
        return final


def _draws_already(fields: ViewedFields, variable: Variable, frequency: float) -> bool:
    """Return False if a channel must now join those that draw random numbers."""
    return not variable.values[fields.row] <= LEAST_FREQUENCY < frequency


def _sort(described: Described) -> Hashable:
    """Return what the elements of one kernel must have in common to share their field maps."""
    element, solver = described.element, described.solver
    if solver is None:
        return element.kind.name
    in_solver = element in solver.shown, element in solver.copies, described.keeps_old_current
    return element.kind.name, *in_solver
