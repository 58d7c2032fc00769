"""Writes a component as a NEURON modeller would: with a DERIVATIVE block, which cnexp solves."""

import ast

from genconn.equations.quantities import SIZES
from genconn.step_program import assignments

from .components import ELECTRODE, Component
from .expressions import parsed
from .files import ComponentWriter, StepsInPlace, Written, block


def fits(component: Component) -> bool:
    """Return whether cnexp can solve a component: each state is linear, and stands alone."""
    texts = [*component.definitions.values(), *(x.expression for x in component.currents)]
    texts += (state.change for state in component.states.values())
    if component.is_stepwise or component.previous_values or len(component.slots) > 1:
        return False
    if not {"t", "dt"}.isdisjoint(assignments.words_in(" ".join(texts))):
        return False
    if any(slot.factor or not slot.states for slot in component.slots):
        return False
    for name, state in component.states.items():
        others = [word for word in assignments.words_in(state.change) if word != name]
        if not state.change or not component.depends_on(*others).isdisjoint(component.states):
            return False
        # NMODL's solver reads only plain arithmetic.
        if not SIZES.keys().isdisjoint(others) or _degree(parsed(state.change), name) > 1:
            return False
    return True


def _degree(node: ast.expr, name: str) -> int:
    """Return the power of a variable in an expression; above 1 for anything but arithmetic."""
    match node:
        case ast.Name() | ast.Constant():
            return int(getattr(node, "id", "") == name)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _degree(operand, name)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            return max(_degree(left, name), _degree(right, name))
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _degree(left, name) + _degree(right, name)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _degree(left, name) + 2 * _degree(right, name)
    return 2


class _Writer(ComponentWriter):
    """Writes the NMODL file of a component for which `fits` holds."""

    def _currents(self) -> list[str]:
        """Return the statements that compute the currents, and all that they need."""
        steps = StepsInPlace(self.varying)
        for carrier, inward in self.carriers().items():
            if carrier == ELECTRODE:  # which alone is positive inward
                value = inward
            elif ohmic := self.ohmic(inward):
                value = "{}*(v - {})".format(*ohmic)
            else:
                value = f"-({inward})"
            steps.assign(self.declare_current(carrier), steps.worked_out(value))
        if not self.component.is_pool:
            self.publish(steps)
        return self.statements(steps.assignments)

    def written(self) -> Written:
        component, printer = self.component, self.printer
        rates, after = StepsInPlace(self.varying), StepsInPlace(self.varying)
        changes = [
            f"{printer.names[name]}' = {printer.text(rates.worked_out(state.change))}"
            for name, state in component.states.items()
        ]
        rate_lines = self.statements(rates.assignments)
        has_v = "v" in component.depends_on(*(value for _, value in rates.assignments))
        refresh = [f"rates({'v' * has_v})"] * bool(rate_lines)
        if component.is_pool:
            self.publish(after)
        published = self.statements(after.assignments)
        initial = self.start_of_states(refresh) + published
        solve = ["SOLVE states METHOD cnexp"] * bool(changes)
        blocks = [block("BREAKPOINT", solve + self._currents() + published * (not changes))]
        if changes:
            blocks.append(block("DERIVATIVE states", refresh + changes + published))
        if rate_lines:
            blocks.append(block(f"PROCEDURE rates({'v (mV)' * has_v})", rate_lines))
        for slot in component.slots:
            names = map(printer.names.__getitem__, slot.states)
            blocks.append(block("NET_RECEIVE (weight)", (f"{x} = {x} + weight" for x in names)))
        return self.finished(initial, blocks)


def written(component: Component) -> Written:
    return _Writer(component).written()
