"""A blueprint's groups and rules, each as a point process that takes GENESIS's kind of step.

NEURON solves for the voltages. Before that, a mechanism advances its own variables and works out
its current. After it, the mechanism looks at its thresholds.
"""

import ast
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from genconn import GenconnError
from genconn.equations.advancing import Steps, slope
from genconn.equations.builder import EquationBuilder, PlasticityRule
from genconn.equations.groups import EquationGroup, Link
from genconn.equations.quantities import SIZES
from genconn.step_program import assignments

from .expressions import FUNCTIONS, own_name, printed
from .tables import DECLARATION, Tables

_SPECIAL = {"v": "(v * 0.001)", "dt": "(dt * 0.001)", "t": "now"}
# Set only while genconn steps, since NEURON also calls a mechanism for the program's own purposes.
RUNNING = "running"
DEFERRED = "deferred"  # the time in ms at which a threshold waits for what the script sets
JUDGE = -1  # the slot of an event that has a threshold judged now; its weight is the voltage in mV
# The conductance with which NEURON's implicit step, of that order, is one of exponential Euler.
_LAGGING = "load*int(order == 0) + order*capacity/dt*(1/exprel(-load*dt/capacity) - 1)"
ARRIVAL, FIRING = 0, 1  # what an event tells a rule


class Mechanism(NamedTuple):
    name: str
    text: str
    constants: dict[str, float]
    working: list[str]  # variables that start at 0
    slots: dict[str, int]  # what an event adds to: a channel's state, or a variable with pulses
    outputs: dict[str, str]  # where others find a name
    hears_pulses: bool = False  # of inputs that are listed beforehand


def heard(variable: str) -> str:
    """Return the variable into which the source of a link is copied."""
    return f"heard_{variable}"


def pending(slot: int) -> str:
    return f"pending{slot}"


def _printed(expression: str) -> str:
    return printed(expression, lambda name: _SPECIAL.get(name) or own_name(name))


def _listed(word: str, names: Iterable[str]) -> list[str]:
    names = list(names)
    return [f"{word} {', '.join(names[k : k + 3])}" for k in range(0, len(names), 3)]


def _block(head: str, lines: Iterable[str]) -> str:
    """NEURON reads lines of 500 characters at most."""
    inner = (
        part
        for line in lines
        for part in textwrap.wrap(line, 100, break_long_words=False, break_on_hyphens=False)
    )
    return "\n".join([f"{head} {{", *(f"    {line}" for line in inner), "}"])


def _statements(steps: Steps, first: int = 0) -> list[str]:
    return [f"{own_name(name)} = {_printed(value)}" for name, value in steps.assignments[first:]]


class _Hoisting(ast.NodeTransformer):
    """Works out once for each trial the calls that no step changes, such as a synapse's decay."""

    def __init__(self, fixed: set[str]) -> None:
        self._fixed = {*fixed, *SIZES, "dt", "clip", "exp", "exprel", "log"}
        self.found: dict[str, str] = {}

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if set(assignments.words_in(text := ast.unparse(node))) <= self._fixed:
            return ast.Name(self.found.setdefault(text, f"fixed{len(self.found)}"))
        return self.generic_visit(node)

    def lightened(self, expression: str) -> str:
        return ast.unparse(self.visit(ast.parse(expression, mode="eval")))


def _run(steps: Steps, code: Iterable[str]) -> list[str]:
    """Return the lines for statements such as ``x += 1``."""
    first = len(steps.assignments)
    for statement in filter(str.strip, code):
        left, _, right = statement.partition("=")
        name = left.strip(" +")
        steps.assign(name, steps.worked_out(f"{name} + ({right})" if "+" in left else right))
    return _statements(steps, first)


def _timed(head: str, steps: Sequence[Steps], lines: list[str], late: float) -> str:
    """A step's time is that of its start. NEURON also calls this once before the first."""
    names = ["now", *(own_name(name) for each in steps for name in each.locals)]
    guard = f"if (t > 0 && {own_name(RUNNING)} > 0) {{"
    now = f"now = floor(t/dt - {late})*dt*0.001"
    return _block(head, [f"LOCAL {', '.join(names)}", guard, now, *lines, "}"])


def _whole(
    name: str,
    head: list[str],
    variables: Iterable[str],
    constants: Iterable[str],
    blocks: list[str],
) -> str:
    own, shared = [*map(own_name, variables)], [*map(own_name, (*constants, RUNNING))]
    text = "\n\n".join(blocks)
    head = [f"POINT_PROCESS {name}", "THREADSAFE", *head, *_listed("RANGE", own)]
    parts = [
        _block("NEURON", [*head, *_listed("GLOBAL", shared)]),
        _block("PARAMETER", (f"{each} = 0" for each in (*own, *shared))),
        text,
        *(code for key, code in FUNCTIONS.items() if f"{own_name(key)}(" in text),
    ]
    return "\n\n".join(parts) + "\n"


class _Writer:
    """Writes the NMODL blocks in which one group's mechanism takes a step and fires."""

    def __init__(self, group: EquationGroup, links: Sequence[Link], lags: bool) -> None:
        self._lags = lags
        self._group, self._cell, self.needed = group, group.equations, group.needed()
        self.emitted = emitted_by(group)
        lines = (line for name, line in group.definitions.items() if name in self.needed)
        self._defined = {x.name: x.expression for x in lines if x.expression and not x.is_state}
        unset = [
            n
            for n, x in group.definitions.items()
            if not x.expression and n not in self._cell.states
        ]
        self._kicks = {term.kick.state: term.kick.factors for term in self._cell.terms if term.kick}
        self.hoisting = _Hoisting(self._cell.parameters.keys() - group.changes.keys())
        self.slots = {state: k for k, state in enumerate(self._kicks)}
        self.pulses, self.working = [], [*map(pending, self.slots.values())]
        # A threshold that is judged between steps sees what the last step worked out.
        condition = self._cell.events[self.emitted].condition if self.emitted else ""
        judged = self._defined.keys() & assignments.words_in(condition)
        for link in links:
            if link.source.generator:
                self.pulses.append(
                    own := pending(self.slots.setdefault(link.variable, len(self.slots)))
                )
                self._defined[link.variable] = f"{own}*{link.expression}"
            else:
                is_voltage = link.name == "v" and link.source.equations.is_cable
                value = f"({(own := heard(link.variable))}{'*mV' * is_voltage})"
                self._defined[link.variable] = assignments.renamed(
                    link.expression, {link.name: value}
                )
            self.working.append(own)
        self.working += (name for name in unset if name not in self._defined)
        self._remembered = [name for name in self._cell.previous_values if name in self.needed]
        self.working += self._remembered
        kept = sorted(group.exposed | judged)
        self.outputs = {n: f"out_{n}" if n in self._defined else n for n in kept}
        self._between_steps = self._defined | {name: self.outputs[name] for name in judged}
        self.working += (own for name, own in self.outputs.items() if own != name)

    def _advance(self, steps: Steps, terms: list[EquationBuilder]) -> None:
        for term in terms:
            least = 1 if term.part.mechanism.has_gate_tables else 2  # chanmode 1 takes only gates
            is_solved = "chanmode" in term.part.fields and term.common("chanmode") >= least
            for name, _, change, _ in (line for line in term.lines.values() if line.is_state):
                if name in self._kicks:
                    sent = "*".join([*self._kicks[name], pending(self.slots[name])])
                    change = f"{change} + {sent}/dt"
                steps.advance(name, change, "dt", is_solved and not term.kick)

    def before(self) -> str:
        """As in GENESIS, pools take the currents of this step, and are seen in the next."""
        steps = Steps(self._defined, "own_")
        for earlier in self._remembered:
            steps.assign(earlier, steps.worked_out(self._cell.previous_values[earlier]))
        terms = self._group.in_step_order()
        pools = [term for term in terms if term.part.mechanism.handles_ions]
        self._advance(steps, [term for term in terms if term not in pools])
        for state in self._kicks:
            steps.assign(pending(self.slots[state]), "0")
        for name, own in self.outputs.items():
            if own != name:
                steps.assign(own, steps.worked_out(name))
        if self._cell.is_cable:
            gain = slope(self._defined["Im"], "v", self._defined)
            steps.assign("load", f"-({steps.worked_out(gain)})")
            if self._lags:
                steps.assign("load", _LAGGING)
            steps.assign("drive", f"{steps.worked_out('Im')} + load*v")
        self._advance(steps, pools)
        steps.assignments = [(n, self.hoisting.lightened(x)) for n, x in steps.assignments]
        return _timed("BEFORE BREAKPOINT", [steps], _statements(steps), 0.0)

    def after(self) -> str:
        """All conditions are judged before any event has its effect."""
        judging, events = Steps(self._defined, "own_"), self._cell.events
        truths = [
            judging.local("is_due", f"int({judging.worked_out(e.condition)})")
            for e in events.values()
        ]
        lines, used = _statements(judging), [judging]
        for k, (truth, (name, event)) in enumerate(zip(truths, events.items(), strict=True)):
            used.append(Steps(self._defined, f"event{k}_"))
            code, test = event.code.split(";"), f"{own_name(truth)} > 0"
            if name == self.emitted:
                code.append("fired += 1")
                test += f" && fabs(t - {own_name(DEFERRED)}) > dt/2"
            lines += [f"if ({test}) {{", *_run(used[-1], code), "}"]
        lines += (f"{own_name(own)} = 0" for own in self.pulses)
        return _timed("AFTER SOLVE", used, lines, 0.5) if lines else ""

    def judgement(self) -> list[str]:
        """Return what NET_RECEIVE does to judge the threshold before a step.

        GENESIS judges at the start of a step, and this mechanism at the end of the one before.
        That is the same, except before the first step and where the script sets a value.
        """
        special = _SPECIAL | {"v": "(weight * 0.001)", "t": "((floor(t/dt) - 1) * dt * 0.001)"}

        def in_place(expression: str) -> str:
            own = {name: f"({text})" for name, text in self._between_steps.items()}
            whole = assignments.renamed(expression, own)
            return printed(whole, lambda name: special.get(name) or own_name(name))

        event = self._cell.events[self.emitted]
        last, _, time = event.code.partition(" = ")
        return [
            f"if (flag == 0 && slot == {JUDGE}) {{",
            f"if ({in_place(f'int({event.condition})')} > 0) {{",
            f"{own_name(last)} = {in_place(time)}",
            "net_event(t)",
            "}",
            *(f"{own_name(own)} = 0" for own in self.pulses),
            "}",
        ]


def _receiving(lines: list[str]) -> str:
    """Without an INITIAL block of its own, NEURON would clear each connection's slot."""
    return _block("NET_RECEIVE (weight, slot)", ["INITIAL { slot = slot }", *lines])


def _receiver(writer: _Writer) -> list[str]:
    lines = [
        f"if (flag == 0 && slot == {k}) {{ {own} = {own} + weight }}"
        for k, own in ((k, own_name(pending(k))) for k in writer.slots.values())
    ]
    if writer.emitted:  # a count, as a spikegen fires again while it stays above its threshold
        lines += [
            *writer.judgement(),
            "if (flag == 2) { net_event(t) }",
            "if (flag > 0) {",
            "q_told = q_fired",
            "WATCH (q_fired > q_told + 0.5) 2",
            "}",
        ]
    return [_receiving(lines)] if lines else []


def emitted_by(group: EquationGroup) -> str:
    events = [term.event for term in group.builders if term.event]
    if len(events) > 1:
        term = next(term for term in group.builders if term.event == events[1])
        path = group.equations.model.paths[term.part.elements.max()]
        raise GenconnError(
            f"NEURON: two spikegens on one compartment or device are not translated ({path})"
        )
    return events[0] if events else ""


def of_group(
    name: str, group: EquationGroup, links: Sequence[Link], tables: Tables, lags: bool
) -> Mechanism:
    """``links`` are those that it hears. With ``lags``, rows may step by exponential Euler."""
    cell, writer = group.equations, _Writer(group, links, lags)
    emitted = writer.emitted
    parameters = [own for own in cell.parameters if own in writer.needed]
    constants = {n: float(cell.parameters[n].values[0]) for n in parameters if group.is_constant(n)}
    working = [
        *writer.working,
        *["load", "drive"] * cell.is_cable,
        *["fired", "told", DEFERRED] * bool(emitted),
    ]
    variables = [n for n in (*cell.states, *parameters) if n not in constants and n != "v"]
    variables += ["order", "capacity"] * lags
    blocks = [_block("ASSIGNED", ["v", "dt", *["i"] * cell.is_cable]), DECLARATION, writer.before()]
    current = "i = (q_load*v*0.001 - q_drive)*1e9"
    blocks += [_block("BREAKPOINT", [current] * cell.is_cable), writer.after()]
    fixed = writer.hoisting.found
    variables += fixed.values()
    start = [f"{own_name(own)} = {_printed(call)}" for call, own in fixed.items()]
    blocks.append(_block("INITIAL", [*start, *["net_send(0, 1)"] * bool(emitted)]))
    blocks += _receiver(writer)
    blocks += (tables.function(*each) for each in cell.tables.items() if each[0] in writer.needed)
    head = ["NONSPECIFIC_CURRENT i"] * cell.is_cable
    text = _whole(name, head, [*variables, *working], constants, list(filter(None, blocks)))
    return Mechanism(
        name, text, constants, working, writer.slots, writer.outputs, bool(writer.pulses)
    )


def of_rule(name: str, rule: PlasticityRule) -> Mechanism:
    """One instance is one synapse. It points at its channel, and at what it reads of its cell."""
    defined: Mapping[str, str] = {
        x.name: x.expression for x in rule.lines if x.expression and not x.is_state
    }
    moving, sending, learning = (Steps(defined, f"own{k}_") for k in range(3))
    for line in (line for line in rule.lines if line.is_state):
        moving.advance(line.name, line.expression, "dt" if rule.reads else "(t - moved)")
    moving.assign("moved", "t")
    lines = _statements(moving)
    lines = lines if rule.reads else ["if (q_arrived + q_fired > 0) {", *lines, "}"]
    on_pre = [f"channel += {rule.effective}", *rule.on_pre, "arrived += -1"]
    lines += ["WHILE (q_arrived > 0.5) {", *_run(sending, on_pre), "}"]
    lines += ["if (q_fired > 0) {", *_run(learning, [*rule.on_post, "fired = 0"]), "}"]
    pointers = list(map(own_name, ("channel", *rule.reads)))
    kept = (line.name for line in rule.lines if line.name not in defined and line.name != "w")
    working = ["arrived", "fired", "moved", *kept]
    hearing = f"if (slot == {FIRING}) {{ q_fired = 1 }} else {{ q_arrived = q_arrived + 1 }}"
    blocks = [
        _block("ASSIGNED", ["dt", *pointers]),
        _timed("BEFORE BREAKPOINT", [moving, sending, learning], lines, 0.0),
        _block("BREAKPOINT", []),
        _receiving([hearing]),
    ]
    text = _whole(name, _listed("POINTER", pointers), ["w", *rule.parameters, *working], (), blocks)
    return Mechanism(name, text, {}, working, {}, {})
