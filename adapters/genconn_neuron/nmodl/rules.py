"""Writes a rule of plasticity as a point process, of which each synapse has an instance.

It receives the synapse's events, and passes their weights on through a POINTER to the variable in
which its channel sums them. Other pointers lead to the variables that it reads of the channel.
"""

from genconn.equations.advancing import Steps
from genconn.equations.builder import Event, PlasticityRule
from genconn.equations.dimensions import OF_UNIT, PLAIN

from ..runtime.network import TARGET_FIRED
from . import units
from .components import Component, State
from .files import StepsInPlace, Written, indented
from .stepwise import StepWriter, receiver_with_slots

KIND = "plasticity"
CHANNEL = "channel"  # the pointer to the channel's sum of weights


def component_of(rule: PlasticityRule, is_for_port: bool) -> Component:
    """Return a rule's equations. Its two events are the arrival of a spike and the target's own."""
    component = Component(KIND, is_point=True, is_stepwise=True, is_for_port=is_for_port)
    component.parameters, component.pointers = ["w", *rule.parameters], [CHANNEL, *rule.reads]
    component.dimensions = dict.fromkeys(("w", *component.pointers), PLAIN)
    component.dimensions |= {n: units.dimension_of(x.unit) for n, x in rule.parameters.items()}
    for name, unit, expression, is_state in rule.lines:
        component.dimensions[name] = units.dimension_of(unit)
        if expression and not is_state:
            component.definitions[name] = expression
        else:
            component.states[name] = State(expression)
    on_pre = "; ".join([f"{CHANNEL} += {rule.effective}", *rule.on_pre])
    component.events = [Event("", on_pre), Event("", "; ".join(rule.on_post))]
    component.wanted_names = {name: name.rpartition("_")[2] for name in rule.reads}
    component.wanted_names |= {
        name: name for name in component.dimensions if name not in rule.reads
    }
    component.remarks["w"] = "the synapse's weight, which a new trial keeps"
    return component


def written(component: Component) -> Written:
    changes = {name: state.change for name, state in component.states.items() if state.change}
    component.states.pop("w", None)  # NEURON would set a STATE back at each trial
    writer = StepWriter(component)
    arrived, moved = (
        writer.new_variable("arrived", PLAIN),
        writer.new_variable("moved", OF_UNIT["second"]),
    )
    for key, remark in ((arrived, "spikes in this step"), (moved, "when the states last moved")):
        writer.file.ranges[writer.printer.names[key]] = writer.declared(key, remark)
    writer.add_variable("fired", remark="whether the target cell has just fired")
    count, is_clocked = writer.printer.names[arrived], len(component.pointers) > 1
    moving = StepsInPlace(writer.varying)
    for name, change in changes.items():
        moving.advance(name, change, "dt" if is_clocked else f"(t - {moved})")
    moving.assign(moved, "t")
    lines = writer.statements(moving.assignments)
    if not is_clocked:  # its states then need to move only at a spike
        lines = [f"if ({count} + fired > 0) {{", *indented(lines), "}"]
    on_pre, on_post = (event.code.split(";") for event in component.events)
    for head, code in (
        (f"WHILE ({count} > 0.5)", [*on_pre, f"{arrived} += -1"]),
        ("if (fired > 0)", [*on_post, "fired = 0"]),
    ):
        steps: Steps = StepsInPlace(writer.varying)
        lines += [f"{head} {{", *indented(writer.executed(code, steps)), "}"]
    initial = writer.start_of_states([])
    initial += writer.statements((name, "0") for name in (arrived, moved, "fired"))
    blocks = [
        *writer.with_breakpoint(writer.guarded("BEFORE BREAKPOINT", lines, ""), []),
        receiver_with_slots(
            [f"if (slot == {TARGET_FIRED}) {{ fired = 1 }} else {{ {count} = {count} + 1 }}"]
        ),
    ]
    return writer.finished(initial, blocks)
