"""facdep_rules and facdep_rules2: short-term facilitation and depression of a synchan."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import ResetView, Simulator
from ..equations.builder import Equation, PlasticityRule
from ..model.units import Units
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Value as Operand
from ..step_program.program import Variable
from ._plasticity import plasticity_rule
from ._rules import WeightRules

# The first factor facilitates, unless use_depdep is set.
_FACDEP = """
    arrival = single(fired_at + delay)
    is_live = choose(change_weights != 0 and arrival >= 0, 1, 0)
    has_come = choose(steps >= trunc(0.5 + arrival / dt), is_live, 0)
    is_due = choose(steps < trunc(0.5 + (arrival + h) / dt), has_come, 0)
    is_visited = choose(always > 0, is_live, is_due)
    changes = choose(updated < 0, 0, is_visited)
    gap = now - updated
    plain = single(weight / single(first_factor * second_factor))
    kicked = single(choose(use_depdep != 0, first_factor * dD1, first_factor + dF))
    decay = single(exp(-gap / choose(use_depdep != 0, tau_D1, tau_F)))
    first = single(1 + single(single(choose(is_due > 0, kicked, first_factor) - 1) * decay))
    kicked = single(second_factor * choose(use_depdep != 0, dD2, dD1))
    kicked = choose(is_due > 0, kicked, second_factor)
    decay = single(exp(-gap / choose(use_depdep != 0, tau_D2, tau_D1)))
    second = single(1 + single(single(kicked - 1) * decay))
    weight = choose(changes > 0, single(single(plain * first) * second), weight)
    first_factor = choose(changes > 0, first, first_factor)
    second_factor = choose(changes > 0, second, second_factor)
    updated = choose(changes > 0, single(now), choose(is_visited > 0, arrival, updated))
"""
_RELAXED = "{0} += int(updated >= 0*second)*(1 + ({1} - 1)*exp((updated - t)/{2}) - {0})".format


class FacilitationRules(WeightRules):
    """A weight carries two factors, which each spike moves and which relax towards 1.

    They are brought up to date only when a spike arrives (GENESIS: newconn/facdep_rules.c).
    """

    name = "facdep_rules"
    idle_fields = ("debug_level",)
    statements = _FACDEP
    decays_at_every_tick = False

    def reset(self, view: ResetView) -> None:
        """Note how many synapses of each channel now have their factors set."""
        super().reset(view)
        simulator, path = view.simulator, view.element.fields.get("synpath")
        cells = simulator.plastic_cells[view.element]
        for cell in cells if isinstance(cells, list) else ():
            if (channel := view.tree.find(f"{cell.path}/{path}")) is not None:
                simulator.factors[channel] = len(channel.received)

    def check_channel(self, channel: Element, simulator: Simulator) -> None:
        if simulator.factors.get(channel) != len(channel.received):
            raise Untranslated(
                f"{self.name} that was not reset after its synapses were made, which gives NaN"
            )

    def operands(self, kernel: KernelBuilder, ends: Array) -> dict[str, Operand]:
        return {"always": Variable("always", np.full(len(ends), float(self.decays_at_every_tick)))}

    def synapse_equations(self, fields: Mapping[str, Array], units: Units) -> PlasticityRule:
        factors = [("F", "F + dF", "tau_F"), ("D1", "D1*dD1", "tau_D1"), ("D2", "D2*dD2", "tau_D2")]
        factors = factors[1:] if fields["use_depdep"][0] else factors[:2]
        own: dict[str, Any] = {"effective": "*".join(["w", *(name for name, _, _ in factors)])}
        own["first"] = {name: 1.0 for name, _, _ in factors}
        if self.decays_at_every_tick:
            changes = {name: f"(1 - {name})/{tau}" for name, _, tau in factors}
            return plasticity_rule(
                fields, units, changes, on_pre=tuple(f"{n} = {k}" for n, k, _ in factors), **own
            )
        own["first"]["updated"] = -1.0
        own["lines"] = (
            *(Equation(name, "1") for name, _, _ in factors),
            Equation("updated", "second"),
        )
        return plasticity_rule(
            fields, units, {}, on_pre=(*(_RELAXED(*each) for each in factors), "updated = t"), **own
        )


class ContinuousFacilitationRules(FacilitationRules):
    """Its factors decay at every tick of its clock (GENESIS: newconn/facdep_rules2.c)."""

    name = "facdep_rules2"
    decays_at_every_tick = True
