"""diffamp: a difference, amplified and clipped.

Parameters: gain, saturation, plus, minus. It gives output.
"""

from ..sites import Site

KINDS = ("diffamp",)


def step(site: Site) -> None:
    site.scratch("upper", "lower")
    site.add("upper = plus; lower = minus")
    site.each(PLUS="upper += m0", MINUS="lower += m0", GAIN="gain = single(m0)")
    site.add("""
        free = gain * (upper - lower)
        floored = choose(free < -saturation, -saturation, free)
        output = choose(free > saturation, saturation, floored)
    """)
