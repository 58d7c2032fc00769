"""Let a script read and set fields that lie in an engine's state arrays."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, MutableMapping
from typing import Any

from .._compile import Array
from ..elements.reading import value_of
from ..elements.state import Simulator
from ..extraction import advice
from ..extraction.described import Described, replaced
from ..extraction.snapshot import Snapshot
from ..hsolve.outputs import SHOWN
from ..hsolve.solver import OFTEN_SET
from ..model.timing import LEAST_FREQUENCY
from ..object_types import catalogue
from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Value
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.planning import Plan
from ..step_program.program import Scope, Variable

# Is told the addresses in float_state that are about to be read, or None for any of both arrays.
BeforeRead = Callable[[list[int] | Array | None], None]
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
        names = _variable_names(kernel.part.fields, described, is_copy)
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

    __slots__ = ("described", "field_map", "plain", "row", "segment")

    def __init__(
        self, plain: Mapping[str, Value], described: Described, field_map: _FieldMap, row: int
    ) -> None:
        self.plain: Any = plain
        self.described, self.field_map, self.row, self.segment = described, field_map, row, 0

    def fresh(self) -> dict[str, Value]:
        field_map, plain = self.field_map, self.plain
        if self.segment != (state_view := field_map.state_view).segment:
            self.segment, float_state, row = state_view.segment, state_view.float_state, self.row
            if state_view.before_read and field_map.states:
                state_view.before_read([address + row for _, address, _ in field_map.states])
            for name, address, convert in field_map.states:
                plain[name] = convert(float_state[address + row])
            for name in field_map.lost:
                plain[name] = state_view.unknown(name)
        return plain  # type: ignore[no-any-return]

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
        self._all: list[tuple[ViewedFields, Any]] = []
        self._unknowns: dict[str, Value] = {}
        field_maps: dict[Hashable, _FieldMap] = {}
        rows = plan.kernels.row_of.tolist()

        def viewed(fields: Mapping[str, Value], described: Described, copies: Any) -> ViewedFields:
            kernel = plan.kernels.kernel(number := snapshot.number[described])
            is_shown = described.solver is not None and described.element in described.solver.shown
            key = (
                kernel,
                copies is not None,
                described.element.kind.name,
                is_shown,
                described.keeps_old_current,
            )
            if key not in field_maps:
                field_maps[key] = _FieldMap(self, kernel, described, copies is not None)
            self._all.append(
                (ViewedFields(fields, described, field_maps[key], rows[number]), copies)
            )
            return self._all[-1][0]

        for element, described in snapshot.stepped.items():
            element.fields = viewed(element.fields, described, None)
            if described.solver is not None and element in (copies := described.solver.copies):
                copies[element] = viewed(copies[element], described, copies)
                if (
                    not described.uses_solver_copies
                ):  # then the solver has only the terms of its matrix
                    copies[element].field_map.states = []  # type: ignore[attr-defined]
        self._statics = [
            (
                described,
                name,
                plan.kernels.kernel(k := snapshot.number[described]).field(name),
                rows[k],
            )
            for described in snapshot.static.values()
            for name in described.values
        ]

    def unknown(self, name: str) -> Value:
        if name not in self._unknowns:
            self._unknowns[name] = self._simulator.script.unknown(
                f"the field {name}, which no run keeps,"
            )
        return self._unknowns[name]

    def push(self) -> bool:
        """Give the engine what the script has set. Return False if that needs new code."""
        written, self.written, fits = self.written, {}, True
        for (_, name), fields in written.items():
            field_map, value = fields.field_map, fields.plain.get(name)
            # A script often sets a field in vain, when a solver steps its own copy of it.
            if name in OFTEN_SET and fields.described.uses_solver_copies:
                advice.on_ignored_setting(self._simulator, fields.described.element, name)
            if name in field_map.structural:
                fits &= type(value) in (int, float) and value == field_map.structural[name]
            elif name in _OF_THE_STRUCTURE:
                fits &= (
                    name in fields.described.values
                    and value is not None
                    and type(value) in (int, float)
                    and value == fields.described.values[name]
                )
            elif (
                variable := field_map.variables.get(name)
            ) is not None and not variable.is_scratch:
                fits &= self._set(variable, fields.row, value)
                if fits and name == "frequency" and fields.described.element.has_synapses:
                    fits = self._draws_already(fields, variable, value)
        for described, name, variable, row in self._statics:
            fits &= self._set(
                variable, row, value_of(self._simulator.tree, described.element, name)
            )
        return fits

    def _draws_already(self, fields: ViewedFields, variable: Variable, frequency: float) -> bool:
        """Return False if a channel must now join those that draw random numbers."""
        was_idle = variable.values[fields.row] <= LEAST_FREQUENCY
        return fields.described.uses_solver_copies or not (was_idle and frequency > LEAST_FREQUENCY)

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
        for fields, copies in self._all:
            if copies is None:
                fields.described.element.fields = fields.fresh()
            else:
                copies[fields.described.element] = fields.fresh()
        self.float_state.release()
