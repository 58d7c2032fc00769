"""The volumes and surfaces of shells, and of the buffers within them."""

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


def _sizes(view: View) -> dict[str, float]:
    """Return the volume and the outer and inner surfaces, as far as the shape has them."""
    shape, outer, length = view["shape_mode"], view["dia"] / 2, view["len"]
    inner = max(outer - view["thick"], 0.0)
    if shape == CONSTANTS["SHELL"] and length > 0:
        volume = (outer * outer - inner * inner) * length * PI
        up, down = (2 * radius * length * PI for radius in (outer, inner))
    elif shape == CONSTANTS["SHELL"]:
        volume = 4 / 3 * (outer * outer * outer - inner * inner * inner) * PI
        up, down = (4 * radius * radius * PI for radius in (outer, inner))
    elif shape == CONSTANTS["SLAB"]:
        volume, up, down = outer * outer * view["thick"] * PI, outer * outer * PI, outer * outer * PI
    else:
        return {}
    return {"vol": volume, "surf_up": up, "surf_down": down}


def measure_store(view: View) -> None:
    """Work out the volume of an element that has no diffusion."""
    if view["shape_mode"] == CONSTANTS["TUBE"]:
        radius = view["dia"] / 2
        view.set(vol=radius * radius * view["len"] * PI)
    else:
        view.set(vol=_sizes(view).get("vol", view["vol"]))

def measure_shell(view: View) -> None:
    """Work out the sizes of an element that diffusion joins to others.

    That happens only at the first reset. At later ones, each surface shrinks to that of the
    neighbour which it faces (GENESIS: concen/difshell.c, DifShell).
    """
    if not view["initialized"]:
        view.set(**_sizes(view), initialized=1)
    else:
        for way, own, facing in (("UP", "surf_down", "surf_up"), ("DOWN", "surf_up", "surf_down")):
            for message in named(view.element, f"DIFF_{way}", f"BDIFF_{way}"):
                other = View(view.tree, message.source)
                if message.source.kind.base != view.element.kind.base:  # GENESIS misreads it
                    raise view.doubt(f"diffusion from the {message.source.kind.name} into")
                if other["initialized"] and other[facing] < view[own]:
                    view.set(**{own: other[facing]})
        view.set(initialized=2)

