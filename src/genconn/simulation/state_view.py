"""Let a script read and set fields that lie in an engine's state arrays."""

from collections.abc import Callable, Hashable, Iterator, Mapping, MutableMapping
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

# These are read when the model is described, and by no kernel.
_OF_THE_STRUCTURE = frozenset(
    [
        *("has tables", "resetclock", "outclock", "calcmode", "storemode"),
        *("num_bins", "tmin", "synpath", "spikepath"),
    ]
)


class _FieldLayout:
    """Where the fields of a kernel's elements, or their solvers' copies, lie in the state array."""

    def __init__(
        self, state_view: "StateView", kernel: KernelBuilder, each: Described, is_copy: bool
    ) -> None:
        self.state_view, kind, fields = state_view, each.element.kind, kernel.part.fields
        names = {name: name for name in fields if not name.startswith(SHOWN)}
        if each.uses_solver_copies and not is_copy:
            names = {name.removeprefix(SHOWN): name for name in fields if name.startswith(SHOWN)}
            names |= {"lastevent": "lastevent"} if each.mechanism.is_spike_source else {}
        elif is_copy:  # the element has its own
            names.pop("lastevent", None)
        if each.mechanism.is_spike_source and "rate" in replaced(each.element):
            names["rate"] = "received_rate"
        self.shape = {
            n: kernel.common(n)
            for n in catalogue.structural_fields_of(each.kind)
            if n in fields and n in names
        }
        self.variables = {
            n: kernel.variables[own] for n, own in names.items() if own in kernel.variables
        }
        self.states: list[tuple[str, int, Callable[[float], Value]]] = []
        for name, variable in self.variables.items():
            if variable.varies and variable.address is not None and not variable.is_scratch:
                is_whole = getattr(kind.fields.get(name), "storage", "") in ("int", "short")
                self.states.append((name, variable.address, _whole if is_whole else float))
        # The fields that change in GENESIS and are not computed here. They read as unknown.
        lost = [] if is_copy else [*catalogue.NOT_KEPT.intersection(kind.fields)]
        if each.uses_solver_copies and not is_copy:
            is_shown = each.solver is not None and each.element in each.solver.shown
            lost = ["Im"] if "Im" in each.shown else []
            if is_shown and each.mechanism.solver_role in (SolverRole.NERNST, SolverRole.GHK):
                lost += ["Cin", "E", "Gk", "Ik", "Ek"]
        elif not is_copy:
            lost = [n for n in lost if n != "Im" or not each.keeps_old_current] + replaced(
                each.element
            )
        kept = {name for name, _, _ in self.states}
        self.lost = [name for name in lost if name not in kept and name in kind.fields]


def _whole(value: float) -> Value:
    return int(value) if abs(value) < 2**31 else -(2**31)


class ViewedFields(MutableMapping[str, Value]):
    """An element's fields, which are read from the engine when first used after a run segment."""

    __slots__ = ("each", "layout", "plain", "row", "segment")

    def __init__(
        self, plain: Mapping[str, Value], each: Described, layout: _FieldLayout, row: int
    ) -> None:
        self.plain: Any = plain
        self.each, self.layout, self.row, self.segment = each, layout, row, 0

    def fresh(self) -> dict[str, Value]:
        layout, plain = self.layout, self.plain
        if self.segment != (state_view := layout.state_view).segment:
            self.segment, float_state, row = state_view.segment, state_view.float_state, self.row
            for name, address, convert in layout.states:
                plain[name] = convert(float_state[address + row])
            for name in layout.lost:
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
        self.layout.state_view.written[id(self), name] = self

    def __delitem__(self, name: str) -> None:
        del self.fresh()[name]
        self.layout.state_view.written[id(self), name] = self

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
        self.needs_settling = True
        self.started_drawing: list[Described] = []
        self._all: list[tuple[ViewedFields, Any]] = []
        self._unknowns: dict[str, Value] = {}
        layouts: dict[Hashable, _FieldLayout] = {}
        rows = plan.kernels.row_of.tolist()

        def viewed(fields: Mapping[str, Value], each: Described, copies: Any) -> ViewedFields:
            kernel = plan.kernels.kernel(number := snapshot.number[each])
            is_shown = each.solver is not None and each.element in each.solver.shown
            key = (
                kernel,
                copies is not None,
                each.element.kind.name,
                is_shown,
                each.keeps_old_current,
            )
            if key not in layouts:
                layouts[key] = _FieldLayout(self, kernel, each, copies is not None)
            self._all.append((ViewedFields(fields, each, layouts[key], rows[number]), copies))
            return self._all[-1][0]

        for element, each in snapshot.stepped.items():
            element.fields = viewed(element.fields, each, None)
            if each.solver is not None and element in (copies := each.solver.copies):
                copies[element] = viewed(copies[element], each, copies)
                if not each.uses_solver_copies:  # then the solver has only the terms of its matrix
                    copies[element].layout.states = []  # type: ignore[attr-defined]
        self._statics = [
            (each, name, plan.kernels.kernel(k := snapshot.number[each]).field(name), rows[k])
            for each in snapshot.static.values()
            for name in each.values
        ]

    def unknown(self, name: str) -> Value:
        if name not in self._unknowns:
            self._unknowns[name] = self._simulator.script.unknown(
                f"the field {name}, which no run keeps,"
            )
        return self._unknowns[name]

    def push(self) -> bool:
        """Give the engine what the script has set. Return False if that takes another layout."""
        written, self.written, fits = self.written, {}, True
        for (_, name), fields in written.items():
            layout, value = fields.layout, fields.plain.get(name)
            if name in OFTEN_SET and fields.each.uses_solver_copies:
                advice.on_ignored_setting(self._simulator, fields.each.element, name)
            if name in layout.shape:
                fits &= type(value) in (int, float) and value == layout.shape[name]
            elif name in _OF_THE_STRUCTURE:
                fits &= (
                    name in fields.each.values
                    and value is not None
                    and type(value) in (int, float)
                    and value == fields.each.values[name]
                )
            elif (variable := layout.variables.get(name)) is not None and not variable.is_scratch:
                fits &= self._set(variable, fields.row, value)
                if fits and name == "frequency" and fields.each.element.has_synapses:
                    fits = self._draws_already(fields, variable, value)
        for each, name, variable, row in self._statics:
            fits &= self._set(variable, row, value_of(self._simulator.tree, each.element, name))
        return fits

    def _draws_already(self, fields: ViewedFields, variable: Variable, frequency: float) -> bool:
        was_idle = variable.values[fields.row] <= LEAST_FREQUENCY
        return fields.each.uses_solver_copies or not (was_idle and frequency > LEAST_FREQUENCY)

    def _set(self, variable: Variable, row: int, value: Value) -> bool:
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
                fields.each.element.fields = fields.fresh()
            else:
                copies[fields.each.element] = fields.fresh()
        self.float_state.release()
