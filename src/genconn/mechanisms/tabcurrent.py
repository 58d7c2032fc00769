"""tabcurrent: a current and its slope, from tables over the voltage and a concentration.

Parameter: Gbar, to which channels may add. It gives Gk, Ik and Ek.
"""

from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder
from .tabchannel import AXES, places_of, size_of

KINDS = {"tabcurrent": Fields("Gindex", "Ek", unsupported="DOMAINCONC")}
UNITS = {"Gk": "siemens", "Ik": "amp", "Ek": "volt", "Gbar": "siemens", "slope": "1"}


def step(kernel: KernelBuilder) -> None:
    v = kernel.last("VOLTAGE")
    at = {"v": v, "c": kernel.last("CONCEN"), "d": kernel.last("CONCEN2")}
    *x, y = (at[axis] for axis in AXES.get(int(kernel.common("Gindex")), "v"))
    kernel.scratch("size")
    kernel.add("size = Gbar")
    kernel.each(ADD_GBAR="size = m0 + size")
    for name in kernel.part.tables:
        lookups.look_up(kernel, name, name, x[0] if x else 0.0, y)
    if kernel.uses_solver_copies:
        kernel.add("Gk = size * G_tab; Ek = E_tab; Ik = Gk * (Ek - v)", v=v)
    else:
        kernel.add("Gk = size * G_tab; Ik = size * I_tab")
        kernel.add("Ek = choose(abs(G_tab) > 1e-29, single((I_tab + G_tab * v) / G_tab), Ek)", v=v)


def equations(builder: EquationBuilder) -> None:
    """A solver's table E_tab has the voltage at which the tangent crosses 0."""
    v = builder.last("VOLTAGE", "volt")
    places = places_of(builder, AXES.get(int(builder.common("Gindex")), "v"), v)
    builder.add("slope = found", found=builder.looked_up("G_tab", "1", *places))
    builder.add("Gk = size*slope", size=size_of(builder))
    if "E_tab" in builder.part.tables:
        builder.add(
            "Ek = found\nIk = Gk*(Ek - v)", found=builder.looked_up("E_tab", "volt", *places), v=v
        )
    else:
        found = builder.looked_up("I_tab", "volt", *places)
        builder.add(
            "Ik = size*found\nEk = v + found/slope", size=size_of(builder), found=found, v=v
        )
