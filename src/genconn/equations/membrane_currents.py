"""Writes the membrane current of a compartment as a sum of the variables of its equations.

There are two such currents, and both belong to the voltages with which a step begins.

``i_membrane`` is the physical one: all that leaves the cell through the compartment's membrane,
capacitive and ionic. By Kirchhoff's law it equals what comes in from the neighbouring compartments
and from electrodes, which is how it is written here.

``Im`` is GENESIS's field, whose meaning depends on what steps the compartment:

- Without an hsolve, and in chanmodes 0 and 1, it is ``i_membrane`` without the field ``inject``.
  INJECT messages do count (GENESIS: segment/compartment.c, Compartment; hines/h_calc.c, do_hcalc).
- In chanmodes 4 and 5 it is the current *into* the cell through the leak, the channels and the
  pumps. It has no capacitive part (GENESIS: hines/hines_chip.c).
- In chanmodes 2 and 3 it is not computed.
"""

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model.indexing import ranges
from .builder import EquationBuilder
from .groups import Component, ElementIndex
from .system import EquationSystem

GENESIS_CURRENT, PHYSICAL_CURRENT = "Im", "i_membrane"
_IONIC = "EREST", "CHANNEL", "PUMP"


class Quantity(enum.Enum):
    """What one term of a membrane current reads of a compartment."""

    TREE_VOLTAGE = "v"  # which drives the axial currents of a tree that the simulator solves
    NEIGHBOURS = "I_axial"  # the currents that other axial messages bring
    INJECTED = "I_injected"
    IONIC = "I_ionic"


class Weights(NamedTuple):
    """Sparse weights: each entry adds a weight, times a value of an element, to one sum."""

    sums: Array
    elements: Array
    weights: Array

    def only(self, chosen: Array) -> "Weights":
        return Weights(*(column[chosen] for column in self))


def summands(quantity: Quantity, membrane: EquationBuilder) -> tuple[str, ...]:
    """Return the expressions of a compartment's equations that add up to a quantity."""
    if quantity is Quantity.TREE_VOLTAGE:
        return (membrane.variable("Vm"),)
    messages = {Quantity.NEIGHBOURS: ("GAP",), Quantity.INJECTED: ("INJECT",)}.get(quantity, _IONIC)
    currents = membrane.cell.currents if membrane.cell.is_cable else membrane.currents
    found = [current.expression for current in currents if current.message in messages]
    if quantity is Quantity.INJECTED:  # `inject` is 0 where there is a message
        found.insert(0, membrane.variable("inject"))
    return tuple(found)


class MembraneCurrents:
    """Expands weighted membrane currents into weighted quantities of compartments."""

    def __init__(self, system: EquationSystem, index: ElementIndex) -> None:
        count = len(system.model.paths)
        self.chanmodes = np.full(count, -1, np.int8)  # by element
        for part in system.model.parts():
            if part.mechanism.is_compartment:
                self.chanmodes[part.elements] = part.chanmode
        self._receives_current = np.zeros(count, bool)
        self._parents = np.full(count, -1, np.int32)
        self._resistances, self._is_symmetric = np.ones(count), np.zeros(count, bool)
        for _, builder in filter(_is_compartment, index.components):
            elements, fields = builder.part.elements, builder.part.fields
            self._receives_current[elements] = builder.rows_that_receive("INJECT")
            if builder.cell.is_cable:
                self._parents[elements] = fields["parent"]
                self._resistances[elements] = fields["Ra"] * system.units.factor("ohm")
                self._is_symmetric[elements] = fields["is_symmetric"] > 0
        self._links = _axial_links(self._parents, self._resistances, self._is_symmetric)

    def expanded(self, field: str, currents: Weights) -> Iterator[tuple[Quantity, Weights]]:
        """Yield the terms of some weighted currents. ``field`` says which of the two is meant."""
        has_inject = np.ones(len(currents.elements), bool)
        if field == GENESIS_CURRENT:
            is_ionic = self.chanmodes[currents.elements] >= 4
            yield Quantity.IONIC, currents.only(is_ionic)
            currents = currents.only(~is_ionic)
            has_inject = self._receives_current[currents.elements]
        yield Quantity.INJECTED, currents.only(has_inject)
        yield Quantity.NEIGHBOURS, currents
        yield Quantity.TREE_VOLTAGE, self._of_voltages(currents)

    def _of_voltages(self, currents: Weights) -> Weights:
        """Return the weights of the voltages that give the axial currents within trees."""
        receivers, neighbours, conductances = self._links
        firsts = np.searchsorted(receivers, currents.elements, "left")
        counts = np.searchsorted(receivers, currents.elements, "right") - firsts
        links = ranges(firsts, counts)
        weights = np.repeat(currents.weights, counts) * conductances[links]
        return Weights(
            np.tile(np.repeat(currents.sums, counts), 2),
            np.append(neighbours[links], receivers[links]),
            np.append(weights, -weights),
        )


def _is_compartment(component: Component) -> bool:
    return component.builder.part.mechanism.is_compartment


def _axial_links(
    parents: Array, resistances: Array, is_symmetric: Array
) -> tuple[Array, Array, Array]:
    """Return each compartment, each of its neighbours in a tree, and the conductance between them.

    They are sorted by the first. An asymmetric compartment has all of its Ra towards its parent.
    Symmetric ones have half of it towards each branch point, where every two are then neighbours.
    """
    children = np.flatnonzero(parents >= 0)
    plain, halved = children[~is_symmetric[children]], children[is_symmetric[children]]
    receivers, neighbours = [plain, parents[plain]], [parents[plain], plain]
    conductances = [1 / resistances[plain]] * 2

    # A branch point is known by the parent that ends in it, and has an arm for each compartment.
    above = np.unique(parents[halved])
    points, arms = np.append(above, parents[halved]), np.append(above, halved)
    order = np.argsort(points, kind="stable")
    points, arms = points[order], arms[order]
    of_arms = 2 / resistances[arms]
    firsts = np.searchsorted(points, points, "left")
    counts = np.searchsorted(points, points, "right") - firsts
    one, other = np.repeat(np.arange(len(arms)), counts), ranges(firsts, counts)
    one, other = one[one != other], other[one != other]
    totals = np.bincount(firsts, of_arms)[firsts[one]]
    receivers.append(arms[one])
    neighbours.append(arms[other])
    conductances.append(of_arms[one] * of_arms[other] / totals)

    order = np.lexsort((np.concatenate(neighbours), np.concatenate(receivers)))
    return tuple(np.concatenate(x)[order] for x in (receivers, neighbours, conductances))  # type: ignore[return-value]
