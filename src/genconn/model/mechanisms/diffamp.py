"""diffamp: a difference, amplified and clipped.

Parameters: gain, saturation, plus, minus. It gives output.
"""

from ..cells import Fields
from ..formulas.terms import Term, plus
from ..stepping.sites import Site

KINDS = {"diffamp": Fields(replaced="GAIN:gain", is_device=True)}
UNITS = {"output": "1", "gain": "1", "saturation": "1", "plus": "1", "minus": "1"}


def step(site: Site) -> None:
    site.scratch("upper", "lower")
    site.add("upper = plus; lower = minus")
    site.each(PLUS="upper += m0", MINUS="lower += m0", GAIN="gain = single(m0)")
    site.add("""
        free = gain * (upper - lower)
        floored = choose(free < -saturation, -saturation, free)
        output = choose(free > saturation, saturation, floored)
    """)


def equations(term: Term) -> None:
    offsets = [name for name in ("plus", "minus") if term.matters(name)]
    added = [*term.total("PLUS", "1"), *(term.name(n) for n in offsets if n == "plus")]
    taken = [*term.total("MINUS", "1"), *(term.name(n) for n in offsets if n == "minus")]
    difference = plus(*added or ["0"], *(f"-{each}" for each in taken))
    term.add(
        "output = clip(factor*difference, -saturation, saturation)",
        factor=term.last("GAIN", "1", "gain"),
        difference=f"({difference})" if " " in difference else difference,
    )
