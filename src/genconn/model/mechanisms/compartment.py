"""compartment and symcompartment: a patch of membrane, joined to its neighbours.

Parameters: Rm, Cm, Ra, Em, inject. State: Vm. It gives Im only where that is read.
"""

import re

import numpy as np

from ..._compile import Array
from ..cells import Fields
from ..formulas.terms import Line, NotPorted, Term, plus
from ..stepping.sites import Site

_MEMBRANE = Fields(replaced="INJECT:inject EREST:Em", is_integrated=True)
KINDS = {"compartment": _MEMBRANE, "symcompartment": _MEMBRANE}
UNITS = {"Vm": "volt", "Em": "volt", "Rm": "ohm", "Ra": "ohm", "Cm": "farad", "inject": "amp"}
_WITH_OWN_CURRENT = re.compile(r"chan|Mg_block|ghk|tabcurrent|ddsyn")
_ENDS = {"RAXIAL": "coeff", "AXIAL": "coeff2", "CONNECTCROSS": "coeff2"}
_APART = True  # compartments differ so much in their messages that each is an operation


def begin(site: Site) -> None:
    """Neighbours read the voltage from before the step, so coupling is explicit."""
    if site.chanmode < 0:
        is_passing = site.common("period") == 1 and not site.sites.takes_turns
        site.field("previous_state").is_scratch = is_passing
        site.add("previous_state = Vm")


def _inject(site: Site) -> None:
    """Messages replace the field."""
    if site.messages("INJECT"):
        site.scratch("injected")
        site.add("injected = 0")
        site.each(INJECT="injected += m0")
        site.add("inject = single(injected)")
    site.take_over(Em="EREST")


def step(site: Site) -> None:
    if site.chanmode >= 0:
        _row_of_a_solver(site)
        return
    site.scratch("drive", "load", "axial")
    _inject(site)
    if "Im" in site.part.fields:
        _membrane_current(site)
    site.add("leak = 1 / Rm; drive = 0; axial = 0; load = leak")
    channel = "drive += m1 * m0; load += m0"
    if site.part.kind == "compartment":
        site.each(
            _APART,
            CHANNEL=channel,
            RAXIAL="g = 1 / m0; axial += m1 / m0; load += g",
            AXIAL="g = 1 / Ra; axial += m0 / Ra; load += g",
        )
    else:
        neighbour = "r = m0 * {}; g = 1 / r; drive += m1 / r; load += g".format
        site.each(_APART, CHANNEL=channel, **{key: neighbour(c) for key, c in _ENDS.items()})
    site.add("resting = single(Em / Rm); drive += single(resting + inject)")
    site.integrate("Vm", "(drive + axial) / Cm", "load / Cm")


def _membrane_current(site: Site) -> None:
    """It is the sum of what flows in along the cell, and of INJECT messages."""
    flow = "Im = single(Im + ({} - Vm) / {})".format
    flows = {"RAXIAL": flow("m1", "m0"), "AXIAL": flow("m0", "Ra")}
    if site.part.kind == "symcompartment":
        flows = {key: flow("m1", f"(m0 * {end})") for key, end in _ENDS.items()}
    site.add("Im = 0")
    site.each(_APART, INJECT="Im = single(Im + m0)", **flows)


def _solved_membrane_current(site: Site) -> None:
    if site.is_held:
        site.add("resting = single(Em / Rm); Im = resting - Vm / Rm")
        site.add("given_leak = Im" if "given_leak" in site.part.fields else "")
        site.each(_APART, PUMP="Im += m0", CHANNEL="Im += m0 * (m1 - Vm)")
    else:
        site.add("Im = 0")
        site.each(_APART, INJECT="Im += m0", NEIGHBOUR="Im += (m0 - Vm) / single(m1 * m2)")
        site.add("Im = single(Im)")


def _row_of_a_solver(site: Site) -> None:
    """Work out the two sides of this compartment's equation. The hsolve goes on from there."""
    site.scratch("drive", "load", "right", "pivot")
    if "Im" in site.part.fields:
        _solved_membrane_current(site)
    if site.is_held:
        site.each(INJECT="inject = m0")
        site.add("resting = single(Em / Rm); drive = resting + inject; load = 0")
    else:
        _inject(site)
        site.add("drive = 0; load = 0")
    if site.messages("PUMP", "CHANNEL"):
        site.each(_APART, PUMP="drive += m0", CHANNEL="load += m0; drive += m1 * m0")
    if not site.is_held:
        site.add("resting = Em / Rm; drive = inject + resting + drive")
    site.add("gain = step / Cm; right = Vm + drive * gain; pivot = load * gain + diagonal")


def currents(term: Term) -> list[str]:
    """Return the currents that CHANNEL and INJECT messages bring into a membrane."""
    found = []
    for message in term.messages("CHANNEL"):
        channel = term.source(message)
        voltages = channel.messages("VOLTAGE") if channel else []
        is_usual = channel and _WITH_OWN_CURRENT.search(channel.part.kind) and voltages
        if (
            channel
            and is_usual
            and channel.source(voltages[-1]) is term
            and [slot.field for slot in message.slots] == ["Gk", "Ek"]
        ):
            current = channel.name("Ik")
        else:
            conductance, potential = term.sent(message, "siemens"), term.sent(message, "volt", 1)
            current = f"{conductance}*({potential} - {term.name('Vm')})"
        found.append(term.where_sent(message, current))
    return found


def _injected(term: Term) -> list[str]:
    """Messages replace the field."""
    is_sent = np.zeros(term.cell.size, bool)
    for message in term.messages("INJECT"):
        elements, rows = message.slots[0].elements, term.reaches(message)
        if rows is not None:
            is_sent |= rows > 0
        else:
            is_sent |= True if elements is None else elements >= 0
    term.values["inject"] = np.where(is_sent, 0.0, term.values["inject"])
    term.changes.ignore("inject", rows=is_sent)
    return [term.name("inject"), *term.total("INJECT", "amp"), *term.total("PUMP", "amp")]


def _neighbours(term: Term) -> list[tuple[str, str, Array]]:
    """Return each neighbour's voltage, and the resistance to it as an expression and numbers."""
    found = []
    for message in term.messages("AXIAL", "RAXIAL", "CONNECTCROSS"):
        other, is_own = term.source(message), len(message.slots) == 1
        resistance = term.name("Ra") if is_own else term.sent(message, "ohm")
        owner = term if is_own or other is None else other
        values = owner.values.get("Ra" if is_own else message.slots[0].field, term.values["Ra"])
        if term.part.kind == "symcompartment":
            end = "coeff" if message.message == "RAXIAL" else "coeff2"
            resistance, values = f"({resistance}*{term.name(end)})", values * term.values[end]
        found.append((term.sent(message, "volt", len(message.slots) - 1), resistance, values))
    return found if term.common("chanmode") < 0 else _neighbours_in_a_solver(term)


def _neighbours_in_a_solver(term: Term) -> list[tuple[str, str, Array]]:
    def parent_of(each: Term) -> Term | None:
        return next((each.source(message) for message in each.messages("PARENT")), None)

    parent, found = parent_of(term), []
    children = [each for each in term.cell.terms if parent_of(each) is term]
    if term.part.kind == "compartment":
        pairs = [*[(parent, term)] * (parent is not None), *((each, each) for each in children)]
        return [(a.name("Vm"), b.name("Ra"), b.values["Ra"]) for a, b in pairs if a]
    near = [parent, *(e for e in term.cell.terms if parent_of(e) is parent and e is not term)]
    for end, others in (("coeff", children), ("coeff2", near if parent else [])):
        ratios = [term.values["Ra"] / each.values["Ra"] for each in others if each]
        share = sum(ratios, np.ones(term.cell.size)) / 2
        for each in filter(None, others):
            resistance = f"({each.name('Ra')}*{term.parameter(end, '1', share)})"
            found.append((each.name("Vm"), resistance, each.values["Ra"] * share))
    return found


def _of_a_cable(term: Term) -> None:
    """Its neighbours in the tree are the simulator's business. GAP joins it to any others."""
    own = term.name("Vm")
    term.changes.refuse("Rm", "Cm", "Ra", "coeff", "coeff2")
    term.cell.states[own] = term.setting("Vm")
    if any(term.reaches(message) is not None for message in term.messages("EREST")):
        raise NotPorted("EREST messages to some compartments of a cell")
    leak = term.parameter("leak", "siemens", 1 / term.values["Rm"])
    flows = [f"{leak}*({term.last('EREST', 'volt', 'Em')} - {own})", *currents(term)]
    for message in term.messages("GAP"):
        flow = f"({term.sent(message, 'volt')} - {own})/{term.sent(message, 'ohm', 1)}"
        flows.append(term.where_sent(message, flow))
    term.lines["Im"] = Line("Im", "amp/meter**2", f"({plus(*flows, *_injected(term))})/area")


def _require_a_fresh_matrix(term: Term) -> None:
    """Only a reset takes a new Rm or Cm into an hsolve's matrix, whose diagonal shows it."""
    fields = term.part.fields

    def without_leak(rows: Array, rm: Array, cm: Array, diagonal: Array) -> Array:
        return diagonal - fields["step"][rows] / (rm * cm)

    def is_fresh(rows: Array, *later: Array) -> Array:
        first = without_leak(rows, *(fields[name][rows] for name in names))
        return np.isclose(without_leak(rows, *later), first, rtol=1e-10, atol=0)

    names = "Rm", "Cm", "diagonal"
    term.changes.require(names, is_fresh)
    term.changes.refuse("Ra")


def equations(term: Term) -> None:
    if term.cell.is_cable:
        _of_a_cable(term)
        return
    if term.common("chanmode") >= 0:
        _require_a_fresh_matrix(term)
    own, neighbours = term.name("Vm"), _neighbours(term)
    leak = f"({term.last('EREST', 'volt', 'Em')} - {own})/{term.name('Rm')}"
    axial = [f"({voltage} - {own})/{resistance}" for voltage, resistance, _ in neighbours]
    term.add("dVm/dt = (inflow)/Cm", inflow=plus(leak, *currents(term), *axial, *_injected(term)))
    load = 1 / term.values["Rm"] + sum(2 / values for _, _, values in neighbours)
    term.note_rate(load / term.values["Cm"])
