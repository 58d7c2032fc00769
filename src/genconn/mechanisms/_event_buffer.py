"""The base of the mechanisms that keep their recent events, in the table ``events``."""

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


class EventKeeper(Mechanism):
    """It keeps the events of the last ``tmin``, in the form that `step_program.rings` describes."""

    has_own_tables = True

    def reset(self, view: ResetView) -> None:
        view.set(oldest=0.0, newest=0.0)
        allocate_events(view)

    def writes_tables(self, element: Element) -> bool:
        return True

    def describe(self, described: Described, simulator: Simulator) -> None:
        needed = 2 * _most_events(View(simulator.tree, described.element))
        if "events" not in described.tables or needed > len(described.tables["events"].values):
            raise Untranslated(f"a {self.name} that spans more steps than at its reset")

def _most_events(view: View) -> int:
    steps = divide(view["tmin"], view.h)
    return int(min(max(steps, view["size"], 0), MOST_ENTRIES)) + 2 * rings.GROWTH

def allocate_events(view: View) -> None:
    """Give an element an empty table, with space for an event in every step of its ``tmin``."""
    entries = 2 * (_most_events(view) + rings.GROWTH)
    view.element.add_tables({"events": Table(entries - 1, 0.0, 1.0)})
