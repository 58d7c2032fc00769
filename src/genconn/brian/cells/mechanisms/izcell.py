"""izcell: Izhikevich's neuron, by a step of second order.

Parameters: A, B, C, D, Vmax, coeff0, coeff1, coeff2, inject. States: Vm, u.
"""

from ..sites import Site

KINDS = ("izcell",)


def step(site: Site) -> None:
    site.scratch("current")
    site.add("current = inject")
    site.each(INJECT="current += m0", CHANNEL="current += m0 * (m1 - Vm)")
    site.add("""
        dv = Vm * (coeff2 * Vm + coeff1) + coeff0 - u + current
        du = A * (B * Vm - u)
        Vm += h * dv * (1 + h * (coeff2 * Vm + coeff1 / 2)) - h * h * du / 2
        u += h * du + h * h * A * (B * dv - du)
        state = choose(Vm >= Vmax, 1, 0)
        Vm = choose(state > 0, C, Vm)
        u = choose(state > 0, u + D, u)
    """)
