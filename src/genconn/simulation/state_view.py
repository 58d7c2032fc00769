"""Keep the elements' fields and an engine's pool alike, at a cost only for those that are used."""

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
from ..object_types import catalogue
from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Value
from ..step_program.kernel_builder import LEAST_FREQUENCY, KernelBuilder
from ..step_program.planning import Plan
from ..step_program.program import Scope, Variable

# These are read when the model is described, and by no rule.
_OF_THE_STRUCTURE = frozenset(
    [
        *("has tables", "resetclock", "outclock", "calcmode", "storemode"),
        *("num_bins", "tmin", "synpath", "spikepath"),
    ]
)


class _Side:
    """How the fields of a site's elements, or their solvers' copies of them, lie in the pool."""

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
            names["rate"] = "heard_rate"
        self.shape = {
            n: kernel.common(n) for n in catalogue.shape_of(each.kind) if n in fields and n in names
        }
        self.variables = {
            n: kernel.variables[own] for n, own in names.items() if own in kernel.variables
        }
        self.states: list[tuple[str, int, Callable[[float], Value]]] = [
            (
                name,
                v.address,
                _whole
                if getattr(kind.fields.get(name), "storage", "") in ("int", "short")
                else float,
            )
            for name, v in self.variables.items()
            if v.varies and v.address is not None and not v.is_scratch
        ]
        lost = [] if is_copy else [*catalogue.NOT_KEPT.intersection(kind.fields)]
        if each.uses_solver_copies and not is_copy:
            is_shown = each.solver is not None and each.element in each.solver.shown
            lost = ["Im"] * ("Im" in each.shown)
            lost += ["Cin", "E", "Gk", "Ik", "Ek"] * (
                is_shown and each.mechanism.solver_role in (SolverRole.NERNST, SolverRole.GHK)
            )
        elif not is_copy:
            lost = [n for n in lost if n != "Im" or not each.keeps_old_current] + replaced(
                each.element
            )
        kept = {name for name, _, _ in self.states}
        self.lost = [name for name in lost if name not in kept and name in kind.fields]


def _whole(value: float) -> Value:
    return int(value) if abs(value) < 2**31 else -(2**31)


class Mirrored(MutableMapping[str, Value]):
    """An element's fields. They are read from the pool when they are first used after a turn."""

    __slots__ = ("each", "plain", "row", "segment", "side")

    def __init__(self, plain: Mapping[str, Value], each: Described, side: _Side, row: int) -> None:
        self.plain: Any = plain
        self.each, self.side, self.row, self.segment = each, side, row, 0

    def fresh(self) -> dict[str, Value]:
        side, plain = self.side, self.plain
        if self.segment != (state_view := side.state_view).segment:
            self.segment, float_state, row = state_view.segment, state_view.float_state, self.row
            for name, address, convert in side.states:
                plain[name] = convert(float_state[address + row])
            for name in side.lost:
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
        self.side.state_view.written[id(self), name] = self

    def __delitem__(self, name: str) -> None:
        del self.fresh()[name]
        self.side.state_view.written[id(self), name] = self

    def __iter__(self) -> Iterator[str]:
        return iter(self.fresh())

    def __len__(self) -> int:
        return len(self.fresh())


class StateView:
    def __init__(
        self, simulator: Simulator, snapshot: Snapshot, plan: Plan, float_state: Array
    ) -> None:
        self._simulator, self.segment = simulator, 0
        self.float_state: Any = float_state.data  # which is quicker with single numbers
        self.written: dict[tuple[int, str], Mirrored] = {}
        self.needs_settling = True
        self.started_drawing: list[Described] = []
        self._all: list[tuple[Mirrored, Any]] = []
        self._unknowns: dict[str, Value] = {}
        sides: dict[Hashable, _Side] = {}
        rows = plan.kernels.row_of.tolist()

        def mirrored(fields: Mapping[str, Value], each: Described, held: Any) -> Mirrored:
            kernel = plan.kernels.kernel(number := snapshot.number[each])
            is_shown = each.solver is not None and each.element in each.solver.shown
            key = kernel, held is not None, each.element.kind.name, is_shown, each.keeps_old_current
            if key not in sides:
                sides[key] = _Side(self, kernel, each, held is not None)
            self._all.append((Mirrored(fields, each, sides[key], rows[number]), held))
            return self._all[-1][0]

        for element, each in snapshot.stepped.items():
            element.fields = mirrored(element.fields, each, None)
            if each.solver is not None and element in (held := each.solver.copies):
                held[element] = mirrored(held[element], each, held)
                if not each.uses_solver_copies:  # then the solver has only the terms of its matrix
                    held[element].side.states = []  # type: ignore[attr-defined]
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
        """Put what the script has set into the pool. Return False if that takes another layout."""
        written, self.written, fits = self.written, {}, True
        for (_, name), fields in written.items():
            side, value = fields.side, fields.plain.get(name)
            if name in OFTEN_SET and fields.each.uses_solver_copies:
                advice.on_unheard(self._simulator, fields.each.element, name)
            if name in side.shape:
                fits &= type(value) in (int, float) and value == side.shape[name]
            elif name in _OF_THE_STRUCTURE:
                fits &= (
                    name in fields.each.values
                    and value is not None
                    and type(value) in (int, float)
                    and value == fields.each.values[name]
                )
            elif (variable := side.variables.get(name)) is not None and not variable.is_scratch:
                fits &= self._set(variable, fields.row, value)
                if fits and name == "frequency" and fields.each.element.is_channel:
                    fits = self._draws_already(fields, variable, value)
        for each, name, variable, row in self._statics:
            fits &= self._set(variable, row, value_of(self._simulator.tree, each.element, name))
        return fits

    def _draws_already(self, fields: Mirrored, variable: Variable, frequency: float) -> bool:
        was_idle = variable.values[fields.row] <= LEAST_FREQUENCY
        return fields.each.uses_solver_copies or not (was_idle and frequency > LEAST_FREQUENCY)

    def _set(self, variable: Variable, row: int, value: Value) -> bool:
        if type(value) is not float and type(value) is not int:
            return False
        if variable.scope is not Scope.OWN:
            return bool(value == variable.values[row])
        if variable.address is not None:
            is_new = self.float_state[variable.address + row] != value
            self.float_state[variable.address + row] = float(
                value
            )  # even if equal: a zero has a sign
            self.needs_settling = self.needs_settling or (bool(is_new) and not variable.varies)
        return True

    def close(self) -> None:
        """Give the elements plain fields again, up to date."""
        for fields, held in self._all:
            if held is None:
                fields.each.element.fields = fields.fresh()
            else:
                held[fields.each.element] = fields.fresh()
        self.float_state.release()
