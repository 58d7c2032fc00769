"""What genconn knows of the object types that it does not run.

Scripts can create these, and cell files can place them. A run leaves one out if nothing reads it,
and otherwise refuses the model. To translate one, move it to a module of its own.
"""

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


class _Untranslated(Mechanism):
    is_translated = False

class Neutral(_Untranslated):
    """A plain container, which does nothing unless a script adds actions to it."""

    name = "neutral"
    is_container = True
    solver_role = SolverRole.PLACEHOLDER

class ScriptOutput(_Untranslated):
    """The run loop calls its ``command`` between steps (GENESIS: out/out_script.c)."""

    name = "script_out"
    calls_script = True

class AxonLink(_Untranslated):
    name = "axonlink"
    is_axon = True

class GradedBuffer(_Untranslated):
    name = "graded"
    voltage_message = "INPUT"

class _Conductance(_Untranslated):
    sends_conductance = True
    voltage_message = "VOLTAGE"

class ChannelA(_Conductance):
    name = "channelA"

class ChannelB(_Conductance):
    name = "channelB"

class OdorChannel(_Conductance):
    name = "receptor2"
    density_field = "gmax"
    can_be_saved = False

class ManuelConductance(_Untranslated):
    name = "manuelconduct"
    density_field = "gmax"

class OdorReceptor(_Untranslated):
    name = "receptor"
    can_be_saved = False

class ReactionPool(_Untranslated):
    name = "rxnpool"
    can_be_saved = False

class _Stochastic(_Untranslated):
    always_draws = True

class SodiumPores(_Stochastic):
    name = "Napores"

class PotassiumPores(_Stochastic):
    name = "Kpores"

class GillespieSolver(_Stochastic):
    name = "gsolve"
