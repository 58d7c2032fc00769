"""facdep_rules and facdep_rules2: short-term facilitation and depression of a synchan."""

import functools, math, re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar
import numpy as np
from .._compile import Array
from ..elements import schedule, wildcards
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import UnknownValueError, View, named, value_of
from ..elements.shapes import PI
from ..elements.state import ResetView, Simulator
from ..elements.tables import CURRENT_TABLES, GATES, MOST_ENTRIES, Table
from ..equations import rates
from ..equations.builder import Equation, EquationBuilder, Event, EventIncrement, NotPorted, PlasticityRule, Setting, plus, raised
from ..equations.quantities import number
from ..extraction.described import Described
from ..hsolve.members import Link
from ..hsolve.solver import Solver
from ..model import timing
from ..model.cells import Part
from ..model.units import Units
from ..object_types.kinds import CONSTANTS
from ..object_types.mechanism import Mechanism, Names, SolverRole
from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import atod, atoi, divide, exp, f32, log, quotient
from ..scripting.values import power
from ..step_program import assignments, lookups, rings
from ..step_program.events import Events
from ..step_program.kernel_builder import LEAST_FREQUENCY, Given, KernelBuilder
from ..step_program.program import Domain, Stage, Variable, own

from ..step_program.program import Value as Operand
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
    idle_fields: Names = ("debug_level",)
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
            raise Untranslated(f"{self.name} that was not reset after its synapses, which gives NaN")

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
        own["lines"] = (*(Equation(name, "1") for name, _, _ in factors), Equation("updated", "second"))
        return plasticity_rule(
            fields, units, {}, on_pre=(*(_RELAXED(*each) for each in factors), "updated = t"), **own
        )

class ContinuousFacilitationRules(FacilitationRules):
    """Its factors decay at every tick of its clock (GENESIS: newconn/facdep_rules2.c)."""

    name = "facdep_rules2"
    decays_at_every_tick = True
