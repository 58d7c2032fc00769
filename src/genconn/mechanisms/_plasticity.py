"""What the plastic mechanisms share: statements and equations that each synapse has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._compile import Array
from ..equations.builder import Equation, PlasticityRule, Setting
from ..model.units import Units
from ..step_program import assignments
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Domain, Stage
from ..step_program.program import Value as Operand

NEVER = 1e9  # a time constant, or a limit, that stands for none


def synapses_onto(kernel: KernelBuilder) -> tuple[Array, Array]:
    """Return the synapses onto a kernel's channels, and the channel of each."""
    targets = kernel.kernels.model.synapses.targets
    synapses = np.flatnonzero(np.isin(targets, kernel.part.elements))
    return synapses, targets[synapses]


def on_synapses(
    kernel: KernelBuilder,
    events: Events,
    stage: Stage,
    text: str,
    rows: Array,
    owners: Array,
    **more: Operand,
) -> None:
    """Add statements that run once for each of the synapses ``rows``.

    A name in them is one of ``more``, a state of the synapse, or a field of its entry of
    ``owners``.
    """
    program, bound = kernel.kernels.program, dict(more)
    for name in assignments.names_in(assignments.parse(text)):
        if name in events.STATES:
            bound[name] = events.state(name, rows)
        elif name not in bound and (name in kernel.part.fields or name in kernel.variables):
            bound[name] = kernel.kernels.gather(owners, name)
    if len(rows):
        program.add(Domain(len(rows)), stage, text, int(kernel.common("period")), **bound)


def plasticity_rule(
    fields: Mapping[str, Array], units: Units, changes: dict[str, str], **own: Any
) -> PlasticityRule:
    """Return the equations of a synapse. ``changes`` has the derivative of each of its states.

    Its parameters are those of the ``fields`` that the equations name.
    """
    lines = (*own.pop("lines", ()), *(Equation(n, "1", text, True) for n, text in changes.items()))
    texts = [*(line.expression for line in lines), *own["on_pre"], *own.get("on_post", ())]
    names = assignments.words_in(" ".join([*texts, own.get("effective", "")]))
    parameters = {}
    for name in (name for name in names if name in fields):
        unit = "second" if "tau" in name else "Hz" if name.endswith("rate") else "1"
        values = np.where(fields[name] > 0, fields[name], NEVER) if "tau" in name else fields[name]
        parameters[name] = Setting(values * units.factor(unit), unit)
    return PlasticityRule(lines, own.pop("first", {}), parameters, **own)
