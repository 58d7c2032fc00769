"""Finds the variables of NEURON from which field potentials and membrane currents are summed."""

from collections.abc import Iterator, Mapping

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations import fields
from genconn.equations.builder import MembraneCurrent
from genconn.equations.dimensions import OF_UNIT
from genconn.equations.groups import EquationGroup
from genconn.equations.membrane_currents import Quantity

from . import values
from .nmodl.components import ELECTRODE, NONSPECIFIC, Placement
from .nmodl.splitting import has_passive_leak, without_mask
from .placing import Address, Placer, needs_injection, numbers_of
from .runtime.cells import PASSIVE
from .runtime.sums import Sums, Term

_AMP = OF_UNIT["amp"]
# A summand is a variable of the equations, or else the current of a mechanism that has only that.
_Summand = str | MembraneCurrent


class SumTranslation:
    """Translates recorded sums in two stages, before and after the mechanisms are written.

    Making one has the equations keep the variables that the sums need. `sums` then finds them.
    """

    def __init__(self, recorded: fields.RecordedSums) -> None:
        self._sums = recorded.sums
        self._terms = [(term, list(_summands(term))) for term in recorded.terms()]

    def sums(self, placer: Placer, placements: Mapping[EquationGroup, list[Placement]]) -> Sums:
        terms = []
        for term, summands in self._terms:
            group = term.component.group
            for summand in summands:
                address, sign, rows = _located(placer, placements[group], group, summand)
                chosen = np.isin(term.rows, rows) if rows is not None else np.s_[:]
                power, to_si = address.area_power, sign / address.from_si
                if len(numbers := numbers_of(group)[term.rows[chosen]]):
                    sums, weights = term.sums[chosen], term.weights[chosen] * to_si
                    is_early = term.moment is fields.Moment.BEFORE and not _lags(term)
                    terms.append(Term(address.variable, numbers, sums, weights, power, is_early))
        return Sums(
            [(each.path, each.field) for each in self._sums],
            terms,
            np.array([each.period for each in self._sums], np.int64),
            np.array([each.offset for each in self._sums]),
        )


def _lags(term: fields.Term) -> bool:
    """Return whether a term is a formula of other elements, as NEURON has those before the step."""
    cell = term.component.group.equations
    is_formula = isinstance(term.quantity, str) and term.summands[0] not in cell.states
    return is_formula and bool(cell.is_cable or cell.external_inputs)


def _summands(term: fields.Term) -> Iterator[_Summand]:
    group, membrane = term.component
    is_current = isinstance(term.quantity, Quantity)
    currents = {x.expression: x for x in group.equations.currents} if is_current else {}
    for expression in term.summands:
        current, name = currents.get(expression), expression
        if current is not None and current.sender in (None, membrane):
            yield current
            continue
        if current is not None and current.sender and not expression.isidentifier():
            number = group.equations.currents.index(current)
            name = current.sender.define(current.sender.variable(f"I{number}"), "amp", expression)
        if not (is_current and name == "inject"):  # exposing that would give every row an IClamp
            group.exposed.add(name)
        yield name


def _located(
    placer: Placer, placements: list[Placement], group: EquationGroup, summand: _Summand
) -> tuple[Address, int, Array | None]:
    """Return where NEURON has a summand, its sign there, and the rows that have it if not all."""
    if isinstance(summand, str):
        rows = None
        if summand == "inject" and group.equations.is_cable:
            rows = np.flatnonzero(needs_injection(group, values.of_variable(group, summand)))
        return placer.addresses(group, summand)[0], 1, rows
    if summand.message == "EREST" and has_passive_leak(group):
        return Address((PASSIVE, "i"), _AMP, is_per_area=True), -1, None
    wanted = summand.expression, without_mask(summand.expression)
    for placement in placements:
        currents = placement.component.currents
        if len(currents) != 1 or currents[0].carrier not in (ELECTRODE, NONSPECIFIC):
            continue
        if currents[0].expression in wanted:
            address = Address(
                (placer.label(placement), "i"), _AMP, not placement.component.is_point
            )
            return address, 1 if currents[0].carrier == ELECTRODE else -1, placement.rows
    path = group.equations.model.paths[numbers_of(group)[0]]
    raise GenconnError(
        f"record: NEURON does not keep the current from a {summand.message} message to {path} "
        "separate from others, so its membrane current cannot be recorded"
    )
