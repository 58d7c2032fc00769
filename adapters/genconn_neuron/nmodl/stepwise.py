"""Writes a component that takes GENESIS's own steps, and leaves only the voltage to NEURON.

Before NEURON solves for the voltages, the mechanism advances its states and computes its current,
whose conductance it then holds for the step. Afterwards it tests its events. A pool is advanced
afterwards too, with the currents of that step, so that channels see it in the next.
"""

import ast
from collections.abc import Iterable

from genconn.equations.advancing import Steps
from genconn.equations.dimensions import OF_UNIT
from genconn.equations.quantities import SIZES
from genconn.step_program import assignments

from ..runtime.network import TEST_THRESHOLD
from .components import ELECTRODE, NONSPECIFIC, Component
from .expressions import TO_DENSITY, parsed
from .files import ComponentWriter, Declared, StepsInPlace, Written, block, comment, indented

TOTAL_LOAD = "total_load"  # a pointer to the sum of the conductances in its compartment
# With this, the user's program may turn the variable step on for itself between genconn's runs.
AFTER_CVODE = " METHOD after_cvode"
_FIXED_STEP_ONLY = (
    comment("It does nothing, but makes NEURON refuse a variable step, which would be wrong here.")
    + "\nPROCEDURE fixed_step_only() {\n}"
)
_ABOUT_SPIKES = (
    "This block sends the spikes that AFTER SOLVE has counted. They are counted, since GENESIS "
    "fires again and again while it stays above the threshold, and a WATCH sees only crossings. An "
    "event whose second weight is {slot} has the threshold tested before a trial's first step, or "
    "after the script has set a value; its first weight is the voltage."
)


class _Hoisting(ast.NodeTransformer):
    """Moves to INITIAL the calls that no step changes, such as a synapse's decay in one step."""

    def __init__(self, writer: ComponentWriter) -> None:
        self._writer = writer
        self._fixed = {*writer.component.fixed, *writer.constants, *SIZES, "dt"}
        self.found: dict[str, str] = {}

    def visit_Call(self, node: ast.Call) -> ast.AST:
        text = ast.unparse(node)
        if not set(assignments.words_in(text)) <= self._fixed or "rand(" in text:
            return self.generic_visit(node)
        if text not in self.found:
            printer = self._writer.printer
            key = self._writer.new_variable("per_step", printer.dimension(node))
            self._writer.file.assigned[printer.names[key]] = self._writer.declared(key)
            self.found[text] = key
        return ast.Name(self.found[text])

    def applied(self, steps: Steps) -> list[tuple[str, str]]:
        return [(name, ast.unparse(self.visit(parsed(x)))) for name, x in steps.assignments]


class StepWriter(ComponentWriter):
    """Adds the blocks that run once in each step."""

    has_step_blocks = True

    def __init__(self, component: Component) -> None:
        super().__init__(component)
        self.printer.names["t"] = "now"

    def with_locals(self, lines: list[str], late: str, others: Iterable[str] = ()) -> list[str]:
        """Declare local variables. "now" is GENESIS's time, which is that at the step's start."""
        names = list(others)
        if "now" in assignments.words_in(" ".join(lines)):
            names, lines = ["now", *names], [f"now = floor(t/dt{late})*dt", *lines]
        return [f"LOCAL {', '.join(names)}"] * bool(names) + lines

    def guarded(self, head: str, lines: list[str], late: str, others: Iterable[str] = ()) -> str:
        """Return a block that does nothing when NEURON calls it outside a step."""
        if not lines:
            return ""
        self.file.can_pause = True
        guarded = ["if (t > 0 && paused == 0) {", *indented(lines), "}"]
        return block(head, self.with_locals(guarded, late, others))

    def with_breakpoint(self, before: str, currents: list[str]) -> list[str]:
        """Return the block that takes the step, if there is one, and BREAKPOINT."""
        if not (before and self.component.is_for_port):
            return [before, block("BREAKPOINT", currents)]
        return [before, block("BREAKPOINT", ["SOLVE fixed_step_only", *currents]), _FIXED_STEP_ONLY]

    def executed(self, code: Iterable[str], steps: Steps) -> list[str]:
        """Add statements such as ``x += 1`` to ``steps``, and return their lines."""
        first = len(steps.assignments)
        for statement in filter(str.strip, code):
            left, _, right = statement.partition("=")
            name = left.strip(" +")
            steps.assign(name, steps.worked_out(f"{name} + ({right})" if "+" in left else right))
        return self.local_statements(steps, first)

    def local_statements(self, steps: Steps, first: int = 0) -> list[str]:
        """Return statements that keep definitions in local variables, which this names."""
        printer, lines = self.printer, []
        for name, value in steps.assignments[first:]:
            if name in steps.locals:
                defined = name.partition("__")[2].rpartition("_")[0]
                wanted = f"{printer.names.get(defined, defined)}_now"
                key = self.new_variable(wanted, printer.dimension(parsed(value)))
                printer.names[name] = printer.names[key]
            lines += self.statements([(name, value)])
        return lines


class _Writer(StepWriter):
    """Writes the NMODL file of a channel, a pool or a device that takes GENESIS's own steps.

    `written` joins its blocks: the update of the states, the currents, the tests of thresholds, and
    NET_RECEIVE.
    """

    def __init__(self, component: Component) -> None:
        super().__init__(component)
        self._hoisting = _Hoisting(self)
        self._pulses = [slot.pending for slot in component.slots if not slot.states]
        self._currents: list[tuple[str, str]] = []
        self._spike = None if component.emitted is None else component.events[component.emitted]
        arriving = {*component.inputs, *self._pulses}
        # A definition that only converts what a message brings is never held for a step.
        self._of_messages = {
            name: f"({expression})"
            for name, expression in component.definitions.items()
            if any(x.endswith("__sent") and x in arriving for x in assignments.words_in(expression))
        }

    def _advance(self, steps: Steps) -> None:
        component = self.component
        for name, variable in component.previous_values.items():
            steps.assign(name, steps.worked_out(variable))
        for name, (change, is_trapezoid, *_) in component.states.items():
            for slot in (slot for slot in component.slots if name in slot.states):
                change += f" + {'*'.join(filter(None, (slot.factor, slot.pending)))}/dt"
            if change:
                steps.advance(name, change, "dt", is_trapezoid)
        for slot in (slot for slot in component.slots if slot.states):
            steps.assign(slot.pending, "0")
        self.publish(steps)
        for name in assignments.words_in(self._spike.condition if self._spike else ""):
            if name not in self._of_messages:
                steps.worked_out(name)

    def _hold_currents(self, steps: Steps) -> None:
        """Compute the currents at the start of the step, and how they follow v within it."""
        carriers = self.carriers()
        total = " + ".join(carriers.values())
        names = {carrier: self.declare_current(carrier) for carrier in carriers}
        if len(carriers) == 1 and (ohmic := self.ohmic(total)):
            load, potential = map(steps.worked_out, ohmic)
            (carrier,) = carriers
            if carrier in (NONSPECIFIC, ELECTRODE):
                sign = "-" if carrier == ELECTRODE else ""
                self._currents = [(names[carrier], f"{sign}{load}*(v - {potential})")]
                self._add_load(steps, load)
                return
        elif slope := steps.slope(total, "v"):
            load = "load"
            self.add_variable(load, OF_UNIT["siemens"])
            steps.assign(load, f"-({steps.worked_out(slope)})")
        else:
            load = ""
        # An ion's current stays as it was at the step's start, which is what GENESIS's pools take.
        following = ELECTRODE if set(carriers) == {ELECTRODE} else NONSPECIFIC
        values = {}
        for carrier, inward in carriers.items():
            held = self.new_variable("inward", OF_UNIT["amp"])
            self.file.assigned[self.printer.names[held]] = self.declared(held)
            steps.assign(held, steps.worked_out(inward))
            values[names[carrier]] = held if carrier == ELECTRODE else f"-{held}"
        if load:
            self.add_variable("v_start", OF_UNIT["volt"])
            steps.assign("v_start", "v")
            name, change = self.declare_current(following), f"{load}*(v - v_start)"
            sign = "-" if following == ELECTRODE else "+"
            values[name] = f"{values[name]} {sign} {change}" if name in values else change
            self._add_load(steps, load)
        self._currents = list(values.items())

    def _add_load(self, steps: Steps, load: str) -> None:
        if self.component.has_axial_lag:
            self.file.interface.append(f"POINTER {TOTAL_LOAD}")
            self.file.assigned[TOTAL_LOAD] = Declared(" (S/cm2)")
            per_area = f"{load}*{TO_DENSITY}" if self.component.is_point else load
            steps.assign(TOTAL_LOAD, f"{TOTAL_LOAD} + {per_area}")

    def _events(self) -> str:
        """Return the block for events. It tests all conditions before any event takes effect."""
        component, printer = self.component, self.printer
        used = [Steps(self.varying, "judged__")]
        conditions = [used[0].worked_out(event.condition) for event in component.events]
        if len(conditions) > 1:
            conditions = [f"{used[0].local('is_due', f'int({x})')} > 0" for x in conditions]
        lines = self.local_statements(used[0])
        for k, (condition, event) in enumerate(zip(conditions, component.events, strict=True)):
            used.append(Steps(self.varying, f"event{k}__"))
            test, code = printer.text(condition), event.code.split(";")
            if k == component.emitted:
                test = f"({test}) && fabs((t - deferred)/dt) > 0.5"
                code.append("fired += 1")
            lines += [f"if ({test}) {{", *indented(self.executed(code, used[-1])), "}"]
        lines += self._cleared_pulses()
        names = [printer.names[name] for steps in used for name in steps.locals]
        return self.guarded("AFTER SOLVE", lines, " - 0.5", names)

    def _cleared_pulses(self) -> list[str]:
        return self.statements((pulse, "0") for pulse in self._pulses)

    def _threshold_test(self) -> list[str]:
        """Return what NET_RECEIVE does to test the threshold before a step.

        GENESIS tests at the start of a step, and this mechanism at the end of the one before.
        That is the same, except before the first step and where the script sets a value.
        """
        assert self._spike is not None
        printer, usual = self.printer, dict(self.printer.names)
        printer.names |= {"v": "(weight*1 (mV))", "t": "((floor(t/dt) - 1)*dt)"}
        test = printer.text(assignments.renamed(self._spike.condition, self._of_messages))
        effects = self.executed(self._spike.code.split(";"), Steps({}, ""))
        printer.names = usual
        inner = [f"if ({test}) {{", *indented([*effects, "net_event(t)"]), "}"]
        return [
            f"if (flag == 0 && slot == {TEST_THRESHOLD}) {{",
            *indented(inner + self._cleared_pulses()),
            "}",
        ]

    def _receiver(self) -> str:
        """Return the NET_RECEIVE block, if the mechanism receives or emits spikes."""
        totals = [self.printer.names[slot.pending] for slot in self.component.slots]
        lines = [f"{total} = {total} + weight" for total in totals]
        if len(lines) < 2 and not self._spike:
            return block("NET_RECEIVE (weight)", lines) if lines else ""
        lines = [f"if (flag == 0 && slot == {k}) {{ {line} }}" for k, line in enumerate(lines)]
        if not self._spike:
            return receiver_with_slots(lines)
        lines += [
            *self._threshold_test(),
            "if (flag == 2) { net_event(t) }",
            "if (flag > 0) {",
            *indented(["told = fired", "WATCH (fired > told + 0.5) 2"]),
            "}",
        ]
        return f"{comment(_ABOUT_SPIKES.format(slot=TEST_THRESHOLD))}\n{receiver_with_slots(lines)}"

    def _initial(self) -> list[str]:
        component, steps = self.component, StepsInPlace(self.varying)
        for name in component.previous_values:
            steps.assign(name, steps.worked_out(component.previous_values[name]))
        for slot in component.slots:
            steps.assign(slot.pending, "0")
        if component.is_pool:
            self.publish(steps)
        for name in () if component.is_pool else component.primed:
            if name in self.varying:
                steps.assign(name, self.initial_value(name))
        usual, self.printer.names["t"] = self.printer.names["t"], "t"
        lines = self.start_of_states([]) + self.statements(steps.assignments)
        lines += self.statements((name, call) for call, name in self._hoisting.found.items())
        self.printer.names["t"] = usual
        if self._spike:
            lines += ["fired = 0", "deferred = 0", "net_send(0, 1)  : starts the WATCH"]
        return lines

    def written(self) -> Written:
        component, steps = self.component, StepsInPlace(self.varying)
        if self._spike:
            self.add_variable("fired", remark="the number of spikes so far")
            self.add_variable("told", remark="the number of spikes that have been sent")
            self.add_variable(
                "deferred", OF_UNIT["second"], "the threshold is not tested at this time"
            )
        self._advance(steps)
        if component.is_pool:
            now = StepsInPlace(self.varying)
            for carrier, inward in self.carriers().items():
                value = now.worked_out(inward if carrier == ELECTRODE else f"-({inward})")
                now.assign(self.declare_current(carrier), value)
            lines = self.with_locals(self.statements(self._hoisting.applied(steps)), " - 0.5")
            method = "" if component.is_for_port else AFTER_CVODE
            solving = [f"SOLVE advance{method}", *self.statements(now.assignments)]
            blocks = [block("BREAKPOINT", solving), block("PROCEDURE advance()", lines)]
        else:
            if component.currents:
                self._hold_currents(steps)
            before = self.guarded(
                "BEFORE BREAKPOINT", self.statements(self._hoisting.applied(steps)), ""
            )
            blocks = self.with_breakpoint(before, self.statements(self._currents))
        blocks += [self._events(), self._receiver()]
        return self.finished(self._initial(), blocks)


def receiver_with_slots(lines: list[str]) -> str:
    """Return NET_RECEIVE. Without its INITIAL block, NEURON would clear each connection's slot."""
    return block("NET_RECEIVE (weight, slot)", ["INITIAL { slot = slot }", *lines])


def written(component: Component) -> Written:
    return _Writer(component).written()
