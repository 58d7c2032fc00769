"""`one_by_one`, the integration method with which a port takes its steps."""

import itertools
import re
from typing import Any

import brian2

from ...equations.advancing import Steps


def one_by_one(equations: Any, variables: Any = None, method_options: Any = None) -> str:
    """Integrate a Brian2 group by exponential Euler, one variable after another, as ports do.

    Pass it as a group's ``method``. The variables are updated in the order of their equations. Each
    sees the new values of those before it, as in GENESIS, so voltages and gates leapfrog. That is
    accurate to second order, and stable at any time step. Several voltages in a row, those of
    coupled compartments, take half a step in that order and half a step back. A variable that
    decays by itself, as ``-x/tau``, takes half a step before all others and half after.

    Noise terms (``xi``) are drawn once a step and held over it. For noise that depends on the
    state, that is Stratonovich's interpretation, as in Brian2's own methods.

    >>> from brian2 import NeuronGroup
    >>> from genconn.brian import one_by_one
    >>> cells = NeuronGroup(1, "dx/dt = (1 - x)/ms : 1", method=one_by_one)
    """
    defined = {n: e.expr.code for n, e in equations.items() if e.type == "subexpression"}
    states = [each for each in equations.values() if each.type == "differential equation"]
    steps = Steps(defined, "_own_")
    for noise in sorted(equations.stochastic_variables):
        steps.assign(noise, "randn()/sqrt(dt)")
    decaying = [x for x in states if re.match(rf"-{x.varname}/\w+", x.expr.code)]
    states = [each for each in states if not any(each is other for other in decaying)]
    for each in decaying:
        steps.advance(each.varname, each.expr.code, "(dt/2)")
    for is_voltage, run in itertools.groupby(states, lambda each: each.dim is brian2.volt.dim):
        own = list(run)
        substeps = [(each, "dt") for each in own]
        if is_voltage and len(own) > 1:
            out = [(each, "(dt/2)") for each in own[:-1]]
            substeps = [*out, substeps[-1], *reversed(out)]
        for each, step in substeps:
            steps.advance(each.varname, each.expr.code, step)
    for each in decaying:
        steps.advance(each.varname, each.expr.code, "(dt/2)")
    return "\n".join(f"{name} = {value}" for name, value in steps.assignments)
