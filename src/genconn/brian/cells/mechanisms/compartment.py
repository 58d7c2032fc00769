"""compartment and symcompartment: a patch of membrane, joined to its neighbours.

Parameters: Rm, Cm, Ra, Em, inject. State: Vm.
"""

from ..sites import Site

KINDS = ("compartment", "symcompartment")
_APART = True  # compartments differ so much in their messages that each is an operation


def begin(site: Site) -> None:
    """Neighbours read the voltage from before the step, so coupling is explicit."""
    if site.chanmode < 0:
        site.field("previous_state").is_scratch = site.common("period") == 1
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
        ends = {"RAXIAL": "coeff", "AXIAL": "coeff2", "CONNECTCROSS": "coeff2"}
        site.each(_APART, CHANNEL=channel, **{key: neighbour(c) for key, c in ends.items()})
    site.add("resting = single(Em / Rm); drive += single(resting + inject)")
    site.integrate("Vm", "(drive + axial) / Cm", "load / Cm")


def _row_of_a_solver(site: Site) -> None:
    """Work out the two sides of this compartment's equation. The hsolve goes on from there."""
    site.scratch("drive", "load", "right", "pivot")
    if site.is_held:
        site.each(INJECT="inject = m0")
        site.add("resting = single(Em / Rm); drive = resting + inject; load = 0")
    else:
        _inject(site)
        site.add("drive = 0; load = 0")
    if site.messages("CHANNEL"):
        site.each(_APART, CHANNEL="load += m0; drive += m1 * m0")
    if not site.is_held:
        site.add("resting = Em / Rm; drive = inject + resting + drive")
    site.add("gain = step / Cm; right = Vm + drive * gain; pivot = load * gain + diagonal")
