"""Ca_concen: a pool that currents fill, and that decays to its base level.

Parameters: tau, B, Ca_base. States: Ca, and C, its excess over the base.
"""

from ..sites import Site

KINDS = ("Ca_concen",)


def step(site: Site) -> None:
    site.scratch("flux")
    site.add("flux = 0")
    if site.is_held:
        site.each(
            I_Ca="flux += m0",
            fI_Ca="flux += m1 * m0",
            fGk="flux += m1 * m0 * (m2 - m3)",
            BASE="Ca_base = m0",
        )
        site.add("""
            damping = 1 + h / (2 * tau)
            gain = h * B
            Ca = Ca_base + ((Ca - Ca_base) * (2 - damping) + flux * gain) / damping
        """)
        return
    site.each(
        I_Ca="flux = single(flux + m0)",
        fI_Ca="flux = single(flux + m0 * m1)",
        INCREASE="flux = single(flux + abs(m0))",
        DECREASE="flux = single(flux - abs(m0))",
        BASE="Ca_base = m0",
    )
    site.integrate("C", "single(B * flux)", "single(1 / tau)")
    site.add("Ca = Ca_base + C")
