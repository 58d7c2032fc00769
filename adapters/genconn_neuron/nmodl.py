"""Writes each group of equations, and each plasticity rule, as an NMODL point process.

A group's mechanism steps as GENESIS does, and leaves only the voltages to NEURON. Before NEURON
solves for those, it advances its states and computes its current. Afterwards it tests its events.
"""

import ast
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from genconn import GenconnError
from genconn.equations.advancing import Steps
from genconn.equations.builder import EquationBuilder, PlasticityRule
from genconn.equations.groups import EquationGroup, Link
from genconn.equations.quantities import SIZES
from genconn.step_program import assignments

from .blocks import (
    IN_SI,
    block,
    declarations,
    executed,
    expression_in_si,
    net_receive,
    point_process,
    statements,
    step_block,
)
from .expressions import nmodl_name, printed
from .tables import DECLARATION, Tables

DEFERRED = "deferred"  # the time in ms at which a threshold waits for what the script sets
JUDGE = -1  # the slot of an event that has a threshold judged now; its weight is the voltage in mV
# The conductance with which NEURON's implicit step, of that order, is one of exponential Euler.
_LAGGING = "load*int(order == 0) + order*capacity/dt*(1/exprel(-load*dt/capacity) - 1)"
ARRIVAL, FIRING = 0, 1  # a rule's slots: a spike has arrived, or the target cell has fired


class NmodlMechanism(NamedTuple):
    """An NMODL file, and what the code that builds a model must know of it."""

    name: str
    text: str
    constants: dict[str, float]  # the values of its GLOBAL variables
    working: list[str]  # variables beside those of the equations, which start at 0
    # A NetCon's second weight is a slot. It chooses the variable to which its events add.
    slots: dict[str, int]
    outputs: dict[str, str]  # for each variable that others read, the NMODL variable that has it
    receives_pulses: bool = False  # whether a message comes from an input with listed spikes


def incoming(variable: str) -> str:
    """Return the variable into which the source of a link is copied."""
    return f"heard_{variable}"


def pending(slot: int) -> str:
    """Return the variable that sums the weights of the events that a slot has received."""
    return f"pending{slot}"


class _Hoisting(ast.NodeTransformer):
    """Works out once for each trial the calls that no step changes, such as a synapse's decay."""

    def __init__(self, fixed: set[str]) -> None:
        self._fixed = {*fixed, *SIZES, "dt", "clip", "exp", "exprel", "log"}
        self.found: dict[str, str] = {}

    def visit_Call(self, node: ast.Call) -> ast.AST:
        text = ast.unparse(node)
        if set(assignments.words_in(text)) <= self._fixed:
            return ast.Name(self.found.setdefault(text, f"fixed{len(self.found)}"))
        return self.generic_visit(node)

    def hoisted(self, expression: str) -> str:
        return ast.unparse(self.visit(ast.parse(expression, mode="eval")))


class _MechanismWriter:
    """Writes the NMODL blocks in which one group's mechanism takes a step and fires."""

    def __init__(self, group: EquationGroup, links: Sequence[Link], keeps_axial_lag: bool) -> None:
        self._keeps_axial_lag = keeps_axial_lag
        self._group, self._cell, self.needed = group, group.equations, group.needed()
        self.emitted = emitted_by(group)
        needed = (equation for name, equation in group.definitions.items() if name in self.needed)
        self._defined = {x.name: x.expression for x in needed if x.expression and not x.is_state}
        unset = [
            n
            for n, x in group.definitions.items()
            if not x.expression and n not in self._cell.states
        ]
        self._increments = {
            builder.event_increment.state: builder.event_increment.factors
            for builder in group.builders
            if builder.event_increment
        }
        self.hoisting = _Hoisting(self._cell.parameters.keys() - group.changes.keys())
        self.slots = {state: k for k, state in enumerate(self._increments)}
        self.pulses: list[str] = []
        self.working = [*map(pending, self.slots.values())]
        # A threshold that is judged between steps sees what the last step worked out.
        condition = self._cell.events[self.emitted].condition if self.emitted else ""
        judged = self._defined.keys() & assignments.words_in(condition)
        for link in links:
            self._define_input(link)
        self.working += (name for name in unset if name not in self._defined)
        self._previous = [name for name in self._cell.previous_values if name in self.needed]
        self.working += self._previous
        kept = sorted(group.exposed | judged)
        self.outputs = {n: f"out_{n}" if n in self._defined else n for n in kept}
        self._between_steps = self._defined | {name: self.outputs[name] for name in judged}
        self.working += (output for name, output in self.outputs.items() if output != name)

    def _define_input(self, link: Link) -> None:
        """Define a link's variable by the pulses that have arrived, or by the copied value."""
        if link.source.generator:
            variable = pending(self.slots.setdefault(link.variable, len(self.slots)))
            self.pulses.append(variable)
            expression = f"{variable}*{link.expression}"
        else:
            variable = incoming(link.variable)
            is_in_mv = link.name == "v" and link.source.equations.is_cable
            value = f"({variable}*mV)" if is_in_mv else f"({variable})"
            expression = assignments.renamed(link.expression, {link.name: value})
        self._defined[link.variable] = expression
        self.working.append(variable)

    def _advance(self, steps: Steps, builders: list[EquationBuilder]) -> None:
        """Advance the states of some parts. Under an hsolve, most take the trapezoidal rule."""
        for builder in builders:
            # In chanmode 1, the solver takes over only tabulated gates.
            least = 1 if builder.part.mechanism.has_gate_tables else 2
            is_solved = "chanmode" in builder.part.fields and builder.common("chanmode") >= least
            for name, _, change, is_state in builder.lines.values():
                if not is_state:
                    continue
                if name in self._increments:
                    sent = "*".join([*self._increments[name], pending(self.slots[name])])
                    change = f"{change} + {sent}/dt"
                steps.advance(name, change, "dt", is_solved and not builder.event_increment)

    def before(self) -> str:
        """Return the block that advances the states, and linearises Im as drive - load*v.

        As in GENESIS, pools take the currents of this step, and are seen in the next.
        """
        steps = Steps(self._defined, "own_")
        for previous in self._previous:
            steps.assign(previous, steps.worked_out(self._cell.previous_values[previous]))
        builders = self._group.in_step_order()
        pools = [builder for builder in builders if builder.part.mechanism.handles_ions]
        self._advance(steps, [builder for builder in builders if builder not in pools])
        for state in self._increments:
            steps.assign(pending(self.slots[state]), "0")
        for name, output in self.outputs.items():
            if output != name:
                steps.assign(output, steps.worked_out(name))
        if self._cell.is_cable:
            gain = steps.slope(self._defined["Im"], "v")
            steps.assign("load", f"-({steps.worked_out(gain)})")
            if self._keeps_axial_lag:
                steps.assign("load", _LAGGING)
            steps.assign("drive", f"{steps.worked_out('Im')} + load*v")
        self._advance(steps, pools)
        steps.assignments = [(n, self.hoisting.hoisted(x)) for n, x in steps.assignments]
        return step_block("BEFORE BREAKPOINT", [steps], statements(steps), 0.0)

    def after(self) -> str:
        """Return the block for events. It tests all conditions before any event takes effect."""
        judging, events = Steps(self._defined, "own_"), self._cell.events
        truths = [
            judging.local("is_due", f"int({judging.worked_out(e.condition)})")
            for e in events.values()
        ]
        lines, used = statements(judging), [judging]
        for k, (truth, (name, event)) in enumerate(zip(truths, events.items(), strict=True)):
            used.append(Steps(self._defined, f"event{k}_"))
            code, test = event.code.split(";"), f"{nmodl_name(truth)} > 0"
            if name == self.emitted:
                code.append("fired += 1")
                test += f" && fabs(t - {nmodl_name(DEFERRED)}) > dt/2"
            lines += [f"if ({test}) {{", *executed(used[-1], code), "}"]
        lines += (f"{nmodl_name(pulse)} = 0" for pulse in self.pulses)
        return step_block("AFTER SOLVE", used, lines, 0.5) if lines else ""

    def judgement(self) -> list[str]:
        """Return what NET_RECEIVE does to judge the threshold before a step.

        GENESIS judges at the start of a step, and this mechanism at the end of the one before.
        That is the same, except before the first step and where the script sets a value.
        """
        special = IN_SI | {"v": "(weight * 0.001)", "t": "((floor(t/dt) - 1) * dt * 0.001)"}

        def in_place(expression: str) -> str:
            definitions = {name: f"({text})" for name, text in self._between_steps.items()}
            written_out = assignments.renamed(expression, definitions)
            return printed(written_out, lambda name: special.get(name) or nmodl_name(name))

        event = self._cell.events[self.emitted]
        last, _, time = event.code.partition(" = ")
        return [
            f"if (flag == 0 && slot == {JUDGE}) {{",
            f"if ({in_place(f'int({event.condition})')} > 0) {{",
            f"{nmodl_name(last)} = {in_place(time)}",
            "net_event(t)",
            "}",
            *(f"{nmodl_name(pulse)} = 0" for pulse in self.pulses),
            "}",
        ]


def _receiver(writer: _MechanismWriter) -> list[str]:
    """Return the NET_RECEIVE block, if the mechanism receives or emits spikes."""
    lines = []
    for slot in writer.slots.values():
        total = nmodl_name(pending(slot))
        lines.append(f"if (flag == 0 && slot == {slot}) {{ {total} = {total} + weight }}")
    if writer.emitted:  # a count, as a spikegen fires again while it stays above its threshold
        lines += [
            *writer.judgement(),
            "if (flag == 2) { net_event(t) }",
            "if (flag > 0) {",
            "q_told = q_fired",
            "WATCH (q_fired > q_told + 0.5) 2",
            "}",
        ]
    return [net_receive(lines)] if lines else []


def emitted_by(group: EquationGroup) -> str:
    """Return the name of the event that is a group's spike, or "". NEURON allows only one."""
    events = [builder.event for builder in group.builders if builder.event]
    if len(events) > 1:
        builder = next(builder for builder in group.builders if builder.event == events[1])
        path = group.equations.model.paths[builder.part.elements.max()]
        raise GenconnError(
            f"NEURON: two spikegens on one compartment or device are not translated ({path})"
        )
    return events[0] if events else ""


def of_group(
    name: str, group: EquationGroup, links: Sequence[Link], tables: Tables, keeps_axial_lag: bool
) -> NmodlMechanism:
    """Return the mechanism of a group, which is the target of ``links``.

    With ``keeps_axial_lag``, a row's parameter "order" can make its voltage take exponential Euler.
    """
    cell, writer = group.equations, _MechanismWriter(group, links, keeps_axial_lag)
    emitted = writer.emitted
    parameters = [n for n in cell.parameters if n in writer.needed]
    constants = {n: float(cell.parameters[n].values[0]) for n in parameters if group.is_constant(n)}
    working = list(writer.working)
    if cell.is_cable:
        working += ["load", "drive"]
    if emitted:
        working += ["fired", "told", DEFERRED]
    variables = [n for n in (*cell.states, *parameters) if n not in constants and n != "v"]
    if keeps_axial_lag:
        variables += ["order", "capacity"]
    head, assigned, current = [], ["v", "dt"], []
    if cell.is_cable:  # Im is drive - load*v in amps, and NEURON's i is outward and in nA
        head.append("NONSPECIFIC_CURRENT i")
        assigned.append("i")
        current.append("i = (q_load*v*0.001 - q_drive)*1e9")
    blocks = [block("ASSIGNED", assigned), DECLARATION, writer.before()]
    blocks += [block("BREAKPOINT", current), writer.after()]
    hoisted = writer.hoisting.found
    variables += hoisted.values()
    initial = [f"{nmodl_name(n)} = {expression_in_si(call)}" for call, n in hoisted.items()]
    if emitted:
        initial.append("net_send(0, 1)")  # which starts the WATCH in NET_RECEIVE
    blocks.append(block("INITIAL", initial))
    blocks += _receiver(writer)
    blocks += (tables.function(n, table) for n, table in cell.tables.items() if n in writer.needed)
    text = point_process(name, head, [*variables, *working], constants, list(filter(None, blocks)))
    return NmodlMechanism(
        name, text, constants, working, writer.slots, writer.outputs, bool(writer.pulses)
    )


def of_rule(name: str, rule: PlasticityRule) -> NmodlMechanism:
    """Return the mechanism of a plasticity rule, which has an instance for each synapse.

    That has POINTERs to its channel's input, and to the variables that it reads of its cell.
    """
    defined: Mapping[str, str] = {
        x.name: x.expression for x in rule.lines if x.expression and not x.is_state
    }
    moving, sending, learning = (Steps(defined, f"own{k}_") for k in range(3))
    for equation in (equation for equation in rule.lines if equation.is_state):
        moving.advance(equation.name, equation.expression, "dt" if rule.reads else "(t - moved)")
    moving.assign("moved", "t")
    lines = statements(moving)
    if not rule.reads:  # its states then need to move only at a spike
        lines = ["if (q_arrived + q_fired > 0) {", *lines, "}"]
    on_pre = [f"channel += {rule.effective}", *rule.on_pre, "arrived += -1"]
    lines += ["WHILE (q_arrived > 0.5) {", *executed(sending, on_pre), "}"]
    lines += ["if (q_fired > 0) {", *executed(learning, [*rule.on_post, "fired = 0"]), "}"]
    pointers = list(map(nmodl_name, ("channel", *rule.reads)))
    states = (
        equation.name
        for equation in rule.lines
        if equation.name not in defined and equation.name != "w"
    )
    working = ["arrived", "fired", "moved", *states]
    on_event = f"if (slot == {FIRING}) {{ q_fired = 1 }} else {{ q_arrived = q_arrived + 1 }}"
    blocks = [
        block("ASSIGNED", ["dt", *pointers]),
        step_block("BEFORE BREAKPOINT", [moving, sending, learning], lines, 0.0),
        block("BREAKPOINT", []),
        net_receive([on_event]),
    ]
    text = point_process(
        name, declarations("POINTER", pointers), ["w", *rule.parameters, *working], (), blocks
    )
    return NmodlMechanism(name, text, {}, working, {}, {})
