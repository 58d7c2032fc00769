"""RC: a low-pass filter.

Parameters: R, C, V0, inject. State: state.
"""

from ..sites import Site

KINDS = ("RC",)


def step(site: Site) -> None:
    site.scratch("drive")
    site.add("drive = single(inject + single(V0 / R))")
    site.each(INJECT="drive += m0")
    site.integrate("state", "drive / C", "single(1 / single(R * C))")
